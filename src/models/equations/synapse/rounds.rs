//! Sorts a step's spikes into rounds, in each of which all synapses can act at once.
//!
//! Mostly there is one. A synapse with several spikes acts in several, and so do the synapses of a
//! target whose variable they read and change.

use super::levels::{Layout, Level, Listed};
use crate::control::memory::prefetch;
use crate::prelude::*;

/// Each is a round, so without a limit a wild rate would fill the memory.
const MOST_SPIKES: f64 = 10_000.0;
/// The CPU notices by itself that a target's weights go on beyond so many cache lines.
const LINES_AHEAD: usize = 8;

#[derive(Default)]
pub(super) struct Round {
    pub listed: Listed,
    /// For each synapse, the number of its arrival.
    pub arrivals: Vec<u32>,
}

/// What two spikes must not have in common if they are to be in one round.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Conflict {
    /// Each synapse is listed once anyway.
    None,
    Synapse,
    Target,
}

#[derive(Default)]
pub(super) struct Rounds {
    rounds: Vec<Round>,
    length: usize,
    /// By synapse or by target: the rounds that it has had. All are 0 between steps.
    taken: Vec<u32>,
    /// The slot and the count of each target that has spiked.
    spiked: Vec<(usize, f64)>,
}

/// Some spikes at one synapse.
#[derive(Clone, Copy)]
struct Spikes {
    synapse: usize,
    target: usize,
    count: f64,
}

impl Rounds {
    #[inline]
    pub(super) fn all(&self) -> &[Round] {
        &self.rounds[..self.length]
    }

    pub(super) fn plan_arrivals(
        &mut self,
        (group, layout): (&Synapses, &Layout),
        conflict: Conflict,
    ) -> Result<(), String> {
        let arrivals = group.arrivals();
        if conflict != Conflict::None || arrivals.iter().any(|it| it.amount != 1.0) {
            let spikes = arrivals.iter().map(|it| Spikes {
                synapse: it.synapse,
                target: it.target,
                count: it.amount,
            });
            return self.plan(spikes, conflict);
        }
        self.length = 0;
        let round = self.round(0);
        let Listed {
            synapses,
            targets,
            runs,
            runs_of,
            ..
        } = &mut round.listed;
        *runs_of = Some(Level::Source);
        runs.extend(
            group
                .first_arrivals()
                .filter_map(|first| arrivals.element_offset(first)),
        );
        synapses.extend(arrivals.iter().map(|it| it.synapse as u32));
        targets.extend(arrivals.iter().map(|it| it.target as u32));
        layout.note_source_rows(&mut round.listed);
        round.arrivals.extend(0..arrivals.len() as u32);
        Ok(())
    }

    /// For the spikes of the group's `targets`.
    pub(super) fn plan_spikes(
        &mut self,
        targets: &Outputs,
        (synapses, layout): (&Synapses, &Layout),
        conflict: Conflict,
    ) -> Result<(), String> {
        let mut spiked = std::mem::take(&mut self.spiked);
        spiked.clear();
        targets.spikes().for_each(|(target, count)| {
            let span = synapses.onto(target);
            prefetch(
                layout.source_rows.get(span.clone()).unwrap_or_default(),
                LINES_AHEAD,
            );
            prefetch(&synapses.weights()[span], LINES_AHEAD);
            spiked.push((target, count));
        });
        let outcome = self.plan_spiked(&spiked, synapses, conflict);
        self.spiked = spiked;
        outcome
    }

    #[inline]
    fn plan_spiked(
        &mut self,
        spiked: &[(usize, f64)],
        synapses: &Synapses,
        conflict: Conflict,
    ) -> Result<(), String> {
        if conflict != Conflict::None || spiked.iter().any(|(_, count)| *count != 1.0) {
            let spikes = spiked.iter().flat_map(|&(target, count)| {
                synapses.onto(target).map(move |synapse| Spikes {
                    synapse,
                    target,
                    count,
                })
            });
            return self.plan(spikes, conflict);
        }
        self.length = 0;
        for &(target, _) in spiked {
            let span = synapses.onto(target);
            if span.is_empty() {
                continue;
            }
            let listed = &mut self.round(0).listed;
            listed.runs_of = Some(Level::Target);
            listed.runs.push(listed.synapses.len());
            listed.synapses.extend(span.start as u32..span.end as u32);
            listed.targets.resize(listed.synapses.len(), target as u32);
        }
        Ok(())
    }

    fn plan(
        &mut self,
        all: impl Iterator<Item = Spikes> + Clone,
        conflict: Conflict,
    ) -> Result<(), String> {
        self.length = 0;
        if let Some(Spikes { count, .. }) = all.clone().find(|it| it.count > MOST_SPIKES) {
            return Err(format!(
                "a synapse has {count} spikes in one step, and can take {MOST_SPIKES}"
            ));
        }
        let key = |spikes: &Spikes| match conflict {
            Conflict::None => None,
            Conflict::Synapse => Some(spikes.synapse),
            Conflict::Target => Some(spikes.target),
        };
        for (number, spikes) in all.clone().enumerate() {
            let (mut first, count) = (0, spikes.count as u32);
            if let Some(key) = key(&spikes) {
                self.taken.resize(self.taken.len().max(key + 1), 0);
                first = self.taken[key];
                self.taken[key] += count;
            }
            for index in first..first + count {
                let round = self.round(index as usize);
                round.listed.push(spikes.synapse, spikes.target);
                round.arrivals.push(number as u32);
            }
        }
        for key in all.filter_map(|spikes| key(&spikes)) {
            self.taken[key] = 0;
        }
        Ok(())
    }

    /// The round with this `index`, which is at most that of the next new one.
    #[inline(always)]
    fn round(&mut self, index: usize) -> &mut Round {
        if index == self.length {
            if index == self.rounds.len() {
                self.rounds.push(Round::default());
            }
            self.length += 1;
            self.rounds[index].listed.clear();
            self.rounds[index].arrivals.clear();
        }
        &mut self.rounds[index]
    }
}
