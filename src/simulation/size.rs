//! How large a run is, worked out before anything is allocated, and how many threads it merits.

pub(crate) use super::footprint::{memory, memory_of_rank, memory_of_shard};
use crate::control::lanes::LANES;
use crate::network::spec::{Channel, Group};
use crate::ranks::machine;
use crate::scenario::plan::Plan;
use crate::{Error, Ranks, Result};

const MOST_THREADS: usize = 1024;
/// With less state than this for each, threads would spend longer waiting than working.
const BYTES_PER_THREAD: f64 = 100_000.0;
/// With less than this for each, shards that take turns on one thread are much slower than one shard.
const BYTES_PER_TURN: f64 = 500_000.0;
/// A step of the smallest model is as much work as a pass over so much state.
const LEAST_BYTES_PER_MODEL: f64 = 64.0;
/// The same for a synapse that works in every step.
const BYTES_PER_GRADED_SYNAPSE: f64 = 16.0;
/// The same for a spike's arrival, and for one that rules see.
const BYTES_PER_ARRIVAL: f64 = 64.0;
const BYTES_PER_PLASTIC_ARRIVAL: f64 = 1000.0;
/// In Hz. The true rates are not known before the run.
const USUAL_RATE: f64 = 10.0;

/// How many threads to run on. The results are the same for any number.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Threads {
    /// As many as the network can keep busy, up to one for each core. A small network takes only
    /// the cores that are free when it is built.
    #[default]
    Auto,
    /// As many as the network can keep busy, up to this number.
    AtMost(usize),
    /// This number, even if fewer would be faster.
    Exactly(usize),
}

impl Threads {
    /// The most that may be used.
    pub(crate) fn limit(self) -> Result<usize> {
        match self {
            Self::Auto => Ok(std::thread::available_parallelism().map_or(1, usize::from)),
            Self::AtMost(count @ 1..=MOST_THREADS) | Self::Exactly(count @ 1..=MOST_THREADS) => {
                Ok(count)
            }
            Self::AtMost(count) | Self::Exactly(count) => Err(Error::input(format!(
                "threads: must be from 1 to {MOST_THREADS}, not {count}"
            ))),
        }
    }

    /// The most that one rank may use, if it leaves room for those that share its cores.
    pub(crate) fn limit_on(self, ranks: &Ranks) -> Result<usize> {
        match self {
            Self::Auto => Ok((self.limit()? / (ranks.on_same_cores + 1)).max(1)),
            _ => self.limit(),
        }
    }

    pub(crate) fn choose(self, plan: &Plan) -> Result<usize> {
        self.choose_on(plan, &Ranks::default())
    }

    /// The number for this one of the `ranks`.
    pub(crate) fn choose_on(self, plan: &Plan, ranks: &Ranks) -> Result<usize> {
        let limit = self.limit_on(ranks)?;
        if let Self::Exactly(_) = self {
            return Ok(limit);
        }
        let populations = plan.network.populations.iter();
        let groups = plan.network.groups.iter();
        let mut state: f64 = groups.map(|group| delivery_bytes(plan, group)).sum();
        for ((index, population), channels) in populations.clone().enumerate().zip(channels(plan)) {
            let models = model_bytes(plan, index, channels).map(|b| b.max(LEAST_BYTES_PER_MODEL));
            state += population.size as f64 * models.sum::<f64>();
        }
        let blocks = populations
            .map(|p| p.size.div_ceil(LANES))
            .max()
            .unwrap_or(1);
        let merited = ((state / BYTES_PER_THREAD) as usize).min(blocks);
        let chosen = (merited / ranks.count()).clamp(1, limit);
        let affordable = ((state / BYTES_PER_TURN) as usize).max(1);
        Ok(
            match self == Self::Auto && ranks.count() == 1 && affordable < chosen {
                true => machine::free_cores(chosen).max(affordable),
                false => chosen,
            },
        )
    }
}

/// The state that a pass could cover in the time of a group's step, if threads can share that.
fn delivery_bytes(plan: &Plan, group: &Group) -> f64 {
    let [source, target] = [group.from, group.to].map(|end| &plan.network.populations[end]);
    let arrivals = plan.clock.per_step(USUAL_RATE).min(1.0);
    let each = match (
        source.ports.spiking && group.takes_arrivals,
        &group.plasticity[..],
    ) {
        _ if target.size <= LANES || !plan.network.crosses(group) => return 0.0,
        (false, _) => BYTES_PER_GRADED_SYNAPSE,
        (true, []) => arrivals * BYTES_PER_ARRIVAL,
        (true, _) => arrivals * BYTES_PER_PLASTIC_ARRIVAL,
    };
    each * expected_synapses(plan, group)
}

/// The mean number of a group's synapses.
pub(crate) fn expected_synapses(plan: &Plan, group: &Group) -> f64 {
    plan.network.wiring(group, plan.seeds).expected_synapses()
}

/// The input channels of each population, whose units all get as many as the one that needs most.
pub(crate) fn channels(plan: &Plan) -> Vec<usize> {
    let populations = &plan.network.populations;
    let (mut shared, mut each) = (vec![1; populations.len()], vec![0.0; populations.len()]);
    for group in &plan.network.groups {
        let (to, width) = (group.to, group.outputs.len());
        match group.channel {
            Channel::Shared(first) => shared[to] = shared[to].max(first + width),
            Channel::Named(_) => {}
            Channel::Each => {
                let wiring = plan.network.wiring(group, plan.seeds);
                each[to] += wiring.expected_most_per_target() * width as f64;
            }
        }
    }
    let fed = shared.into_iter().zip(each);
    let fed = fed.map(|(shared, each): (usize, f64)| shared.saturating_add(each as usize));
    let all = populations.iter().zip(fed);
    all.map(|(spec, fed)| spec.ports.inputs.unwrap_or(fed))
        .collect()
}

/// The memory that each model of a collection needs for a unit with so many input `channels`.
pub(super) fn model_bytes(
    plan: &Plan,
    collection: usize,
    channels: usize,
) -> impl Iterator<Item = f64> {
    let models = plan.network.models(collection).iter();
    models.map(move |checked| checked.model.bytes_per_unit(&plan.clock, channels))
}
