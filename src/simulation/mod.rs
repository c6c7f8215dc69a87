//! A scenario in memory, stepping.
//!
//! The network is divided into shards, one for each thread. Each is a `bevy_ecs` world with its
//! own single-threaded schedule, and they meet only to exchange outputs. They run a stretch of
//! steps at a time. Between stretches all stand at the same step with nothing left to exchange,
//! and that is when samples are merged, faults are compared and state can be saved.

mod agenda;
pub(crate) mod graph;
mod shard;
pub(crate) mod size;
pub(crate) mod snapshot;
mod team;

use std::collections::BTreeMap;
use std::sync::Arc;

use bevy_ecs::world::World;

pub(crate) use shard::systems;
pub use size::Threads;

use crate::engine::time::Steps;
use crate::network::layout::Layout;
use crate::network::spec::Seeds;
use crate::network::traffic::Traffic;
use crate::record::recorder::{Recorder, RecorderSpec, Recorders, Samples};
use crate::record::recording::Recording;
use crate::scenario::plan::Plan;
use crate::{Divergence, Error, Result, Scenario};
use shard::Shard;
use team::Team;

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
    team: Team,
    /// The steps completed.
    step: u64,
    /// By recorder.
    pub(crate) recordings: Vec<Recording>,
    divergence: Option<Divergence>,
}

impl Simulation {
    /// Wires the network and spawns its units.
    pub fn new(scenario: &Scenario, threads: Threads) -> Result<Self> {
        let plan = Arc::clone(&scenario.plan);
        let mut simulation = Self {
            team: Team::new(&plan, threads.choose(&plan)?),
            layout: Layout::default(),
            seeds: plan.seeds,
            step: 0,
            recordings: Vec::new(),
            divergence: None,
            plan,
        };
        simulation.restart(simulation.seeds.trial)?;
        Ok(simulation)
    }

    /// Starts again from step 0, as this `trial`. It is much cheaper than a new simulation.
    pub(crate) fn restart(&mut self, trial: u64) -> Result<()> {
        self.seeds.trial = trial;
        (self.step, self.divergence) = (0, None);
        let (plan, seeds) = (&self.plan, self.seeds);
        let censuses = self.team.each(|shard| shard.wire(plan, seeds))?;
        let censuses: Result<Vec<_>, _> = censuses.into_iter().collect();
        let layout = censuses.and_then(|censuses| Layout::new(&plan.network, &censuses));
        let layout = layout.map_err(|invalid| plan.locate(&invalid))?;
        let populated = self
            .team
            .each(|shard| shard.populate(plan, &layout, seeds))?;
        let populated: Result<(), _> = populated.into_iter().collect();
        populated.map_err(|invalid| plan.locate(&invalid))?;
        self.layout = layout;
        let recorders = &self.team.shards[0].world.resource::<Recorders>().0;
        let recording = |(spec, recorder): (&RecorderSpec, &Recorder)| {
            Recording::new(spec, self.size(spec.holder), recorder.width)
        };
        self.recordings = self
            .plan
            .recorders
            .iter()
            .zip(recorders)
            .map(recording)
            .collect();
        Ok(())
    }

    /// The number of a holder's units or synapses.
    pub(crate) fn size(&self, holder: usize) -> usize {
        match self.plan.network.group_index(holder) {
            Some(group) => self.layout.groups[group].census.count,
            None => self.plan.network.populations[holder].size,
        }
    }

    /// The steps completed.
    pub fn step(&self) -> Steps {
        Steps(self.step)
    }

    /// The number of threads that it runs on.
    pub fn threads(&self) -> usize {
        self.team.shards.len()
    }

    /// Makes so many more `steps`, also past the scenario's duration.
    ///
    /// After a divergence the recordings end before the step that diverged, and no more can be made.
    pub fn advance(&mut self, steps: Steps) -> Result<()> {
        let end = self.step.saturating_add(steps.0);
        while self.step < end && self.divergence.is_none() {
            self.stretch(end.min(self.step + LONGEST_STRETCH))?;
        }
        self.divergence
            .clone()
            .map_or(Ok(()), |found| Err(Error::Diverged(found)))
    }

    fn stretch(&mut self, end: u64) -> Result<()> {
        let outcomes = self.team.each(|shard| shard.run_until(end))?;
        let faults: Result<Vec<_>, _> = outcomes.into_iter().collect();
        let faults = faults.map_err(|invalid| self.plan.locate(&invalid))?;
        self.divergence = faults
            .into_iter()
            .flatten()
            .min()
            .map(|fault| fault.divergence);
        let steps = self.step..self.divergence.as_ref().map_or(end, |found| found.step);
        for (index, spec) in self.plan.recorders.iter().enumerate() {
            let shards: Vec<&Samples> = self
                .team
                .shards
                .iter()
                .map(|shard| shard.samples(index))
                .collect();
            self.recordings[index].extend(spec, &self.plan.clock, steps.clone(), &shards);
        }
        self.step = steps.end;
        Ok(())
    }

    /// Runs to the end of the scenario's duration, and takes the recordings.
    pub fn finish(&mut self) -> Result<BTreeMap<String, Recording>> {
        self.advance(Steps(self.plan.duration.0.saturating_sub(self.step)))?;
        Ok(self.take_recordings())
    }

    /// What each recorder has sampled since the recordings were last taken.
    pub fn take_recordings(&mut self) -> BTreeMap<String, Recording> {
        let names = self.plan.recorders.iter().map(|spec| spec.name.clone());
        names
            .zip(self.recordings.iter_mut().map(Recording::take))
            .collect()
    }

    /// The present value of a variable of a population, as a recording with one row.
    ///
    /// A synapse group can be read if it has a recorder, an event or a plasticity rule.
    pub fn read(&mut self, from: &str, variable: &str) -> Result<Recording> {
        let network = &self.plan.network;
        let found = network.find_variable(("from", from), variable);
        let (holder, variable) = found.map_err(|invalid| Error::input(invalid.message))?;
        let spec = RecorderSpec {
            name: String::new(),
            holder,
            variable,
            every: Steps(1),
            units: None,
        };
        if spec.is_spikes() || network.group(holder).is_some_and(|group| !group.tracked) {
            return Err(Error::input(format!(
                "`{}` of \"{from}\" needs a recorder",
                spec.variable.name
            )));
        }
        let sampled: Vec<Recorder> = self
            .team
            .shards
            .iter_mut()
            .map(|shard| shard.sample(&spec))
            .collect();
        let mut recording = Recording::new(&spec, self.size(holder), sampled[0].width);
        recording.extend_rows(
            1,
            &sampled
                .iter()
                .map(|recorder| &recorder.samples)
                .collect::<Vec<_>>(),
        );
        Ok(recording)
    }

    /// Each thread's world, in the order of the units that they hold. Use them to query units or
    /// to attach components between steps.
    pub fn worlds(&mut self) -> impl Iterator<Item = &mut World> {
        self.team.shards.iter_mut().map(|shard| &mut shard.world)
    }

    /// The mean spike rate of a population's units so far, in Hz, if they spike.
    pub(crate) fn rate(&self, population: usize) -> Option<f64> {
        let spikes = |shard: &Shard| shard.world.resource::<Traffic>().senders[population].spikes;
        let spikes: f64 = self.team.shards.iter().map(spikes).sum::<Option<f64>>()?;
        // After a divergence, the shards have counted a few steps more than were completed.
        let steps = self.team.shards[0].clock().step.max(1);
        Some(spikes / self.size(population) as f64 / self.plan.clock.per_step(steps as f64))
    }
}
