//! A scenario in memory, stepping.
//!
//! The network is divided into shards, one for each thread. Each is a `bevy_ecs` world with its
//! own sequence of systems, and they meet only to exchange outputs. They run a stretch of
//! steps at a time. Between stretches all stand at the same step with nothing left to exchange,
//! and that is when samples are merged, faults are compared and state can be saved.
//! Under MPI, each rank holds some consecutive shards.

pub(crate) mod capacity;
mod event_queue;
mod footprint;
pub(crate) mod graph;
mod initial;
mod rehearsal;
mod restore;
mod saving;
mod shard;
mod shards;
mod sharing;
pub(crate) mod size;
pub(crate) mod snapshot;
mod spawning;
mod stepping;
mod takeover;
mod variables;

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use bevy_ecs::world::World;

pub use size::Threads;
pub use snapshot::Snapshot;
pub(crate) use stepping::order;

use crate::control::instructions;
use crate::engine::population::{Population, SideBySide};
use crate::engine::time::Steps;
use crate::engine::watch::Fault;
use crate::network::layout::Layout;
use crate::network::spec::Seeds;
use crate::ranks;
use crate::record::recorder::{Recorder, RecorderSpec, Samples};
use crate::record::recording::Recording;
use crate::scenario::plan::Plan;
use crate::{Error, Ranks, Result, Scenario};
use shards::Shards;

/// A run that diverges goes on for at most so many steps before it is noticed.
const LONGEST_STRETCH: u64 = 16_384;

/// A network that is ready to step. Its recordings stay in memory until they are taken.
///
/// ```
/// use neuroloop::{Scenario, Simulation, Threads};
///
/// let scenario = Scenario::parse(
///     r#"Scenario(
///         version: 1,
///         duration: 3.0,
///         plants: {"leak": (size: 1, model: Linear(a: [[0.5]], initial: 8.0))},
///         record: {"x": (from: "leak", variable: "x")},
///     )"#,
/// )?;
/// let recordings = Simulation::new(&scenario, Threads::Auto)?.finish()?;
/// assert_eq!(recordings["x"].values(), [8.0, 4.0, 2.0]);
/// # Ok::<(), neuroloop::Error>(())
/// ```
pub struct Simulation {
    pub(crate) plan: Arc<Plan>,
    pub(crate) layout: Layout,
    pub(crate) seeds: Seeds,
    shards: Shards,
    /// The steps completed.
    step: u64,
    /// By recorder.
    pub(crate) recordings: Vec<Recording>,
    /// By population, on all ranks together.
    spikes: Vec<Option<f64>>,
    /// What ended the run.
    fault: Option<Fault>,
    /// False after a restart has failed.
    is_built: bool,
}

impl Simulation {
    /// Wires the network and spawns its units.
    ///
    /// A network that would not fit in memory is refused before any of it is allocated.
    pub fn new(scenario: &Scenario, threads: Threads) -> Result<Self> {
        Self::on_ranks(scenario, threads, &Ranks::default())
    }

    /// This rank's part of the network. Only the first rank gets recordings.
    pub(crate) fn on_ranks(scenario: &Scenario, threads: Threads, ranks: &Ranks) -> Result<Self> {
        ranks.agree(instructions::check().map_err(Error::input))?;
        let plan = Arc::clone(&scenario.plan);
        let may_use_fewer = !matches!(threads, Threads::Exactly(_));
        let threads = ranks.gather(threads.choose_on(&plan, ranks))?;
        let needs = size::memory_of_rank(&plan, threads[ranks.index()], threads.iter().sum());
        ranks.agree(capacity::check_memory(needs, ranks, || {
            capacity::network(&plan)
        }))?;
        let mut simulation = Self {
            shards: Shards::new(&plan, &threads, ranks, may_use_fewer)?,
            layout: Layout::default(),
            seeds: plan.seeds,
            step: 0,
            recordings: Vec::new(),
            spikes: Vec::new(),
            fault: None,
            is_built: false,
            plan,
        };
        simulation.restart()?;
        Ok(simulation)
    }

    /// Starts again from step 0, with the same random numbers and empty recordings. It is much
    /// cheaper than a new simulation.
    pub fn restart(&mut self) -> Result<()> {
        self.restart_as(self.seeds.trial)
    }

    /// As [`restart`](Self::restart), with the wiring and the random numbers of this `trial`.
    pub fn restart_as(&mut self, trial: u64) -> Result<()> {
        self.seeds.trial = trial;
        (self.step, self.fault, self.is_built) = (0, None, false);
        let (plan, seeds) = (&Arc::clone(&self.plan), self.seeds);
        let locate = |invalid| plan.locate(&invalid);
        let censuses = (self.shards).all(|shard| shard.wire(plan, seeds).map_err(locate))?;
        let layout = Layout::new(&plan.network, &censuses).map_err(locate)?;
        (self.shards).all(|shard| shard.populate(plan, &layout, seeds).map_err(locate))?;
        self.layout = layout;
        let recorders = &self.shards.local[0].recorders;
        let recording = |(spec, recorder): (&RecorderSpec, &Recorder)| {
            Recording::new(spec, self.size(spec.collection), recorder.width)
        };
        self.recordings = self
            .plan
            .recorders
            .iter()
            .zip(recorders)
            .map(recording)
            .collect();
        self.count_spikes();
        (plan.start_from.as_ref()).map_or(Ok(()), |start| self.start_from(start))?;
        self.is_built = true;
        Ok(())
    }

    fn check_built(&self) -> Result<()> {
        let refusal = || Error::input("there is no network, since the last restart failed");
        self.is_built.then_some(()).ok_or_else(refusal)
    }

    /// The number of a collection's units or synapses.
    pub(crate) fn size(&self, collection: usize) -> usize {
        match self.plan.network.group_index(collection) {
            Some(group) => self.layout.groups[group].census.count,
            None => self.plan.network.populations[collection].size,
        }
    }

    /// Whether its units stand for trials, and have been given random numbers as if they did not.
    pub(crate) fn has_spoiled_trials(&self) -> bool {
        self.shards.local.iter().any(|shard| {
            let all = shard.entities.iter();
            let all = all.filter_map(|entity| shard.world.get::<Population>(*entity));
            all.flat_map(|it| &it.side_by_side)
                .any(SideBySide::is_spoiled)
        })
    }

    /// The steps completed.
    pub fn step(&self) -> Steps {
        Steps(self.step)
    }

    /// The number of threads that it runs on.
    pub fn threads(&self) -> usize {
        self.shards.total
    }

    /// Makes so many more `steps`, also past the scenario's duration.
    ///
    /// After a divergence, a failed system or a refused event, the recordings end before that step, and no more can
    /// be made until a [`restore`](Self::restore) or a [`restart`](Self::restart).
    pub fn advance(&mut self, steps: Steps) -> Result<()> {
        self.check_built()?;
        let end = self.step.saturating_add(steps.0);
        while self.step < end && self.fault.is_none() {
            self.stretch(end.min(self.step + LONGEST_STRETCH))?;
        }
        self.check_sound()
    }

    /// The error that ended the run, if one has.
    fn check_sound(&self) -> Result<()> {
        self.check_built()?;
        self.fault.clone().map_or(Ok(()), |fault| Err(fault.into()))
    }

    fn stretch(&mut self, end: u64) -> Result<()> {
        let faults = self.shards.run_until(end)?;
        self.fault = faults.into_iter().flatten().min();
        let steps = self.step..self.fault.as_ref().map_or(end, |found| found.step);
        for recorder in 0..self.plan.recorders.len() {
            self.merge_samples(recorder, steps.clone());
        }
        self.count_spikes();
        self.step = steps.end;
        Ok(())
    }

    /// Adds what all shards sampled during `steps` to the first rank's recording.
    fn merge_samples(&mut self, recorder: usize, steps: Range<u64>) {
        let own = self
            .shards
            .local
            .iter()
            .map(|shard| &shard.recorders[recorder].samples);
        let own = own.filter(|samples| !samples.values.is_empty());
        let mut others: Vec<Samples> = Vec::new();
        self.shards.ranks.funnel(
            || ranks::encode(&Vec::from_iter(own.clone())),
            |bytes| others.extend(ranks::decode::<Vec<Samples>>(&bytes)),
        );
        if self.shards.ranks.is_first() {
            let (spec, all) = (&self.plan.recorders[recorder], own.chain(&others));
            self.recordings[recorder].extend(spec, &self.plan.clock, steps, &Vec::from_iter(all));
        }
    }

    fn count_spikes(&mut self) {
        let fired = |population: usize| -> Option<f64> {
            let traffic = (self.shards.local.iter()).map(|shard| &shard.traffic);
            traffic.map(|own| own.senders[population].spikes).sum()
        };
        let populations = 0..self.plan.network.populations.len();
        let own: Vec<Option<f64>> = populations.clone().map(fired).collect();
        let all = self.shards.ranks.exchange(own);
        let total = |population: usize| all.iter().map(|rank| rank[population]).sum();
        self.spikes = populations.map(total).collect();
    }

    /// Runs to the end of the scenario's duration, and takes the recordings.
    pub fn finish(&mut self) -> Result<BTreeMap<String, Recording>> {
        let needs = self.recorded_bytes(self.plan.duration);
        capacity::check_memory(needs, &self.shards.ranks, || "the recordings".to_owned())?;
        self.advance(Steps(self.plan.duration.0.saturating_sub(self.step)))?;
        Ok(self.take_recordings())
    }

    /// What the recorders, other than those of spikes, will take from now until the step `end`.
    pub(crate) fn recorded_bytes(&self, end: Steps) -> f64 {
        let lengths = self.recordings.iter().map(|r| r.row_length() as f64);
        capacity::recorded_bytes(&self.plan, self.step..end.0, lengths)
    }

    /// What each recorder has sampled since the recordings were last taken.
    pub fn take_recordings(&mut self) -> BTreeMap<String, Recording> {
        let names = self.plan.recorders.iter().map(|spec| spec.name.clone());
        names
            .zip(self.recordings.iter_mut().map(Recording::take))
            .collect()
    }

    /// Each thread's world, in the order of the units that they hold. Use them to query units or
    /// to attach components between steps.
    pub fn worlds(&mut self) -> impl Iterator<Item = &mut World> {
        self.shards.local.iter_mut().map(|shard| {
            shard.shows_arrivals = true;
            &mut shard.world
        })
    }

    /// The mean spike rate of a population's units so far, in Hz, if they spike.
    pub(crate) fn rate(&self, population: usize) -> Option<f64> {
        let spikes = self.spikes[population]?;
        // After a divergence, the shards have counted a few steps more than were completed.
        let steps = self.shards.local[0].clock().step.max(1);
        Some(spikes / self.size(population) as f64 / self.plan.clock.per_step(steps as f64))
    }
}
