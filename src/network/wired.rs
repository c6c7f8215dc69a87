//! The synapses of one group that end on one shard, with their weights and delays drawn.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::delays::InheritedDelay;
use super::spec::{Group, Network, Seeds};
use super::values::SynapseList;
use super::wiring::{ConnectionRule, Incoming};
use crate::control::memory;
use crate::engine::param::Param;
use crate::engine::param::names::Names;
use crate::engine::random::Key;
use crate::engine::time::{Clock, Millis, Steps};
use crate::syntax::Invalid;

/// The longest delay, in steps.
pub(crate) const LONGEST_DELAY: u64 = 1_000_000;
/// The purpose of the weights' random numbers.
const WEIGHT: &str = "weight";

/// A value for each synapse. One that all share is stored once.
#[derive(Clone, Debug)]
pub(crate) enum PerSynapse<T> {
    Shared(T),
    Each(Vec<T>),
}

impl<T: Copy> PerSynapse<T> {
    #[inline]
    pub(crate) fn at(&self, synapse: usize) -> T {
        match self {
            Self::Shared(value) => *value,
            Self::Each(values) => values[synapse],
        }
    }

    /// Gives each synapse's place in `all` its value.
    pub(super) fn write(&self, all: &mut [T]) {
        match self {
            Self::Shared(value) => all.fill(*value),
            Self::Each(values) => all.copy_from_slice(values),
        }
    }
}

/// Synapses in their canonical order: by target, and then as the rule made them.
pub(crate) struct Wired<Weights = PerSynapse<f64>> {
    /// The indices of this shard's targets.
    pub targets: Range<usize>,
    /// It keeps the edges' own values and places only if the group is tracked.
    pub incoming: Incoming,
    pub weights: Weights,
    /// In steps.
    pub delays: PerSynapse<u32>,
    /// The same for each of the group's inherited delays that is given as it was written.
    pub inherited_delays: Vec<PerSynapse<u32>>,
    pub census: Census,
}

/// Weights that cannot be refused are missing, so that those of all groups are never in memory at once.
pub(crate) type Unweighted = Wired<Option<PerSynapse<f64>>>;

/// What all shards must know of each other's synapses in a group.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Census {
    pub count: usize,
    pub most_per_target: usize,
    pub least_delay: u32,
    /// Inherited delays that were drawn count too.
    pub greatest_delay: u32,
    /// The delays that were rounded to whole steps.
    pub rounded: usize,
    /// The drawn delays that were raised to the least allowed.
    pub raised: usize,
}

impl Census {
    pub(crate) const EMPTY: Self = Self {
        count: 0,
        most_per_target: 0,
        least_delay: u32::MAX,
        greatest_delay: 0,
        rounded: 0,
        raised: 0,
    };

    pub(crate) fn join(self, other: Self) -> Self {
        Self {
            count: self.count + other.count,
            most_per_target: self.most_per_target.max(other.most_per_target),
            least_delay: self.least_delay.min(other.least_delay),
            greatest_delay: self.greatest_delay.max(other.greatest_delay),
            rounded: self.rounded + other.rounded,
            raised: self.raised + other.raised,
        }
    }

    fn note_delay(&mut self, delay: u32) {
        self.least_delay = self.least_delay.min(delay);
        self.greatest_delay = self.greatest_delay.max(delay);
    }
}

impl Wired {
    pub(crate) fn new(
        network: &Network,
        group: &Group,
        (seeds, clock): (Seeds, &Clock),
        targets: Range<usize>,
    ) -> Result<Self, Invalid> {
        let wired = Unweighted::draw(network, group, (seeds, clock), targets)?;
        Ok(wired.with_weights(group, seeds, &mut Vec::new()))
    }

    /// The synapses that end on the target in `slot`.
    #[inline]
    pub(crate) fn row(&self, slot: usize) -> Range<usize> {
        self.incoming.row(slot)
    }
}

impl Unweighted {
    pub(crate) fn draw(
        network: &Network,
        group: &Group,
        (seeds, clock): (Seeds, &Clock),
        targets: Range<usize>,
    ) -> Result<Self, Invalid> {
        let inherited = (group.inherited_delays.iter()).filter_map(InheritedDelay::written);
        let mut values = inherited.clone().chain([&group.weight, &group.delay]);
        // Finding the names would take longer than wiring a small group, in every trial.
        let is_pairwise = matches!(group.rule, ConnectionRule::Pairwise(_));
        let mut names = match is_pairwise || values.clone().any(Param::is_given) {
            true => network.synapse_names(group, seeds)?,
            false => Names::default(),
        };
        let mut incoming = (network.wiring(group, seeds)).incoming(targets.clone(), &names)?;
        let mut first_synapse = 0;
        if names.list.is_none() && values.any(Param::has_list) {
            // Only the whole group tells where this shard's part of the list lies.
            let whole = network.incoming(group, seeds)?;
            (first_synapse, names.list) = (
                whole.offsets[targets.start],
                Some((whole.sources.len(), "synapse")),
            );
        }
        let synapses = SynapseList {
            incoming: &incoming,
            names: &names,
            first_target: targets.start,
            first_synapse,
        };
        let degrees = incoming.offsets.windows(2).map(|row| row[1] - row[0]);
        let mut census = Census {
            count: incoming.sources.len(),
            most_per_target: degrees.max().unwrap_or(0),
            ..Census::EMPTY
        };
        if u32::try_from(census.count).is_err() {
            let cause = format!("gives one thread more than {} synapses", u32::MAX);
            return Err(Invalid::new("rule", cause));
        }
        let key = group.key(seeds);
        // Only a tracked group's values are ever drawn again, so another's own weights can be reused.
        let has_own = !incoming.weights.is_empty();
        let scale = (group.weight.as_number()).filter(|_| has_own && !group.tracked);
        let cannot_wait = scale.is_none() && (has_own || group.weight.is_given());
        let weights = cannot_wait.then(|| draw_weights(&synapses, key, &group.weight));
        let mut weights = (weights.transpose()).map_err(|invalid| invalid.under("weight"))?;
        let delays_of = |delay: &Param, census: &mut Census| {
            draw_delays(&synapses, group, delay, key, clock, census)
                .map_err(|invalid| invalid.under("delay"))
        };
        let delays = delays_of(&group.delay, &mut census)?;
        let (mut inherited_delays, mut earlier) = (Vec::new(), Census::EMPTY);
        for delay in inherited {
            let delays = delays_of(delay, &mut earlier);
            inherited_delays.push(delays.map_err(InheritedDelay::explain)?);
        }
        census.greatest_delay = census.greatest_delay.max(earlier.greatest_delay);
        if !group.tracked {
            let mut own = std::mem::take(&mut incoming.weights);
            if let Some(scale) = scale {
                own.iter_mut().for_each(|weight| *weight *= scale);
                weights = Some(PerSynapse::Each(own));
            }
            (incoming.delays, incoming.edges) = (Vec::new(), Vec::new());
        }
        Ok(Self {
            targets,
            incoming,
            weights,
            delays,
            inherited_delays,
            census,
        })
    }

    /// Draws the missing weights. If they differ, it takes `room` for them.
    pub(super) fn with_weights(self, group: &Group, seeds: Seeds, room: &mut Vec<f64>) -> Wired {
        let shared = group.weight.as_number().map(PerSynapse::Shared);
        let weights = self.weights.or(shared).unwrap_or_else(|| {
            let synapses = SynapseList {
                incoming: &self.incoming,
                names: &Names::default(),
                first_target: self.targets.start,
                first_synapse: 0,
            };
            room.clear();
            memory::make_room(room, self.census.count);
            let key = group.key(seeds).named(WEIGHT);
            synapses.for_each_drawn_row(&group.weight, key, |row| room.extend_from_slice(row));
            PerSynapse::Each(std::mem::take(room))
        });
        Wired {
            targets: self.targets,
            incoming: self.incoming,
            weights,
            delays: self.delays,
            inherited_delays: self.inherited_delays,
            census: self.census,
        }
    }
}

/// `weight`, times each edge's own.
pub(super) fn draw_weights(
    synapses: &SynapseList,
    key: Key,
    weight: &Param,
) -> Result<PerSynapse<f64>, Invalid> {
    let incoming = synapses.incoming;
    if let Some(weight) = weight.as_number().filter(|_| incoming.weights.is_empty()) {
        return Ok(PerSynapse::Shared(weight));
    }
    let mut weights = memory::reserved(incoming.sources.len());
    synapses.for_each_row(weight, key.named(WEIGHT), |row| {
        weights.extend_from_slice(row)
    })?;
    for (weight, own) in weights.iter_mut().zip(&incoming.weights) {
        *weight *= own;
    }
    Ok(PerSynapse::Each(weights))
}

/// For a `time` that is below the `least` allowed, or else too long.
#[cold]
fn refuse_delay(time: Millis, least: Option<Millis>) -> String {
    match least {
        Some(least) => format!("an edge's delay is {time}; the least allowed is {least}"),
        None => format!("a delay of {time} is over the limit of {LONGEST_DELAY} steps"),
    }
}

/// `delay` plus each edge's own, in whole steps.
fn draw_delays(
    synapses: &SynapseList,
    group: &Group,
    delay: &Param,
    key: Key,
    clock: &Clock,
    census: &mut Census,
) -> Result<PerSynapse<u32>, Invalid> {
    let own = &synapses.incoming.delays;
    if let Some(delay) = delay.as_number().filter(|_| own.is_empty()) {
        let steps = clock.nearest(Millis(delay)).0 as u32;
        census.note_delay(steps);
        return Ok(PerSynapse::Shared(steps));
    }
    let (least, may_be_raised) = (clock.millis(group.least_delay), delay.is_continuous());
    let (mut delays, mut refusal) = (memory::reserved(synapses.incoming.sources.len()), None);
    let (clock, least_steps) = (*clock, group.least_delay.0);
    synapses.for_each_row(delay, key.named("delay"), |row| {
        // A copy of the census stays in registers.
        let (mut counted, first) = (*census, delays.len());
        delays.resize(first + row.len(), 0);
        for (synapse, (stored, drawn)) in (first..).zip(delays[first..].iter_mut().zip(row)) {
            let time = Millis(drawn + own.get(synapse).unwrap_or(&0.0));
            let Steps(nearest) = clock.nearest(time);
            let is_raised = (time.0 < least.0 - 0.5 * clock.dt().0) | (nearest < least_steps);
            if !may_be_raised && is_raised || nearest > LONGEST_DELAY {
                refusal.get_or_insert_with(|| refuse_delay(time, is_raised.then_some(least)));
            }
            *stored = std::hint::select_unpredictable(is_raised, least_steps, nearest) as u32;
            counted.rounded += usize::from((time.0 / clock.dt().0 - nearest as f64).abs() > 1e-6);
            counted.raised += usize::from(is_raised);
            counted.note_delay(*stored);
        }
        *census = counted;
    })?;
    refusal.map_or(Ok(PerSynapse::Each(delays)), |cause| {
        Err(Invalid::new("", cause))
    })
}
