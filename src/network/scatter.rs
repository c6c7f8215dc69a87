//! Event-driven delivery through synapses that never change.

use std::ops::Range;

use super::history::History;
use super::places::Place;
use super::rows::Rows;
use super::wired::{PerSynapse, Wired};
use crate::control::memory::prefetch;

/// A run is fetched from memory while so many before it are delivered.
const RUNS_AHEAD: usize = 6;
/// The CPU notices by itself that a run goes on beyond so many cache lines.
const LINES_AHEAD: usize = 12;

pub(super) struct Scatter<P> {
    rows: Rows,
    /// Places in the inlet.
    targets: Vec<P>,
    weights: PerSynapse<f64>,
    /// The runs of synapses that something has reached in this step, and how much.
    due: Vec<Due>,
}

impl<P: Place> Scatter<P> {
    /// `place` gives a synapse's place in the inlet, from its index and its target's slot.
    pub(super) fn new(
        wired: &Wired,
        sources: Range<usize>,
        place: impl Fn(usize, usize) -> usize,
    ) -> Self {
        let mut targets = vec![P::default(); wired.census.count];
        let mut weights = match &wired.weights {
            PerSynapse::Shared(weight) => PerSynapse::Shared(*weight),
            PerSynapse::Each(weights) => PerSynapse::Each(vec![0.0; weights.len()]),
        };
        let rows = Rows::new(wired, sources.clone(), |position, synapse, slot| {
            targets[position] = P::of(place(synapse, slot));
            if let PerSynapse::Each(weights) = &mut weights {
                weights[position] = wired.weights.at(synapse);
            }
        });
        Self {
            due: Vec::with_capacity(targets.len().min(sources.len() * rows.delays.len())),
            rows,
            targets,
            weights,
        }
    }

    /// Adds what is due at `step` from one `output` of the sources to `inlet`.
    pub(super) fn deliver(
        &mut self,
        history: &History,
        step: u64,
        output: usize,
        inlet: &mut [f64],
    ) {
        // Finding all runs first lets their memory be fetched ahead of its use.
        self.due.clear();
        for (band, &delay) in self.rows.delays.iter().enumerate() {
            history.sent(step, delay.into()).for_each(
                history.units.len(),
                output,
                #[inline(always)]
                |source, amount| {
                    let run = self.rows.run(source, band);
                    if !run.is_empty() {
                        self.due.push((run.start as u32..run.end as u32, amount));
                    }
                },
            );
        }
        match &self.weights {
            PerSynapse::Shared(weight) => add_shared(&self.due, &self.targets, *weight, inlet),
            PerSynapse::Each(weights) => add_each(&self.due, &self.targets, weights, inlet),
        }
    }
}

type Due = (Range<u32>, f64);

/// Calls `deliver` with each run in turn, and `fetch` with it a little earlier.
#[inline(always)]
fn pipelined(
    due: &[Due],
    fetch: impl Fn(Range<usize>),
    mut deliver: impl FnMut(Range<usize>, f64),
) {
    let widen = |run: &Range<u32>| run.start as usize..run.end as usize;
    due.iter()
        .take(RUNS_AHEAD)
        .for_each(|(run, _)| fetch(widen(run)));
    for (index, (run, amount)) in due.iter().enumerate() {
        if let Some((later, _)) = due.get(index + RUNS_AHEAD) {
            fetch(widen(later));
        }
        deliver(widen(run), *amount);
    }
}

#[inline(never)]
fn add_shared<P: Place>(due: &[Due], targets: &[P], weight: f64, inlet: &mut [f64]) {
    let fetch = |run: Range<usize>| prefetch(&targets[run], LINES_AHEAD);
    pipelined(due, fetch, |run, amount| {
        let arrival = weight * amount;
        let (fours, rest) = targets[run].as_chunks::<4>();
        for four in fours {
            four.iter()
                .for_each(|target| inlet[target.get()] += arrival);
        }
        rest.iter()
            .for_each(|target| inlet[target.get()] += arrival);
    });
}

#[inline(never)]
fn add_each<P: Place>(due: &[Due], targets: &[P], weights: &[f64], inlet: &mut [f64]) {
    let fetch = |run: Range<usize>| {
        prefetch(&targets[run.clone()], LINES_AHEAD);
        prefetch(&weights[run], LINES_AHEAD);
    };
    pipelined(due, fetch, |run, amount| {
        for (target, weight) in targets[run.clone()].iter().zip(&weights[run]) {
            inlet[target.get()] += weight * amount;
        }
    });
}
