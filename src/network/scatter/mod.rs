//! Event-driven delivery, along runs of synapses that share a source and a delay.
//!
//! It is limited by memory. So a step first lists all runs of synapses that something has reached,
//! and can then fetch each ahead of its use.

mod bit_matrix;
mod calendar;
mod lines;
mod runs;

use std::mem::take;

use super::delays::Period;
use super::history::{Frame, History};
use super::places::{Place, Reach};
use super::release::Release;
use super::rows::{Bands, Rows, Shape};
use super::wired::{PerSynapse, Wired};
use crate::control::lanes::Lanes;
use crate::control::memory;
use bit_matrix::BitMatrix;
pub(super) use bit_matrix::bytes_per_row;
use calendar::{Calendar, LEAST_DELAYS};
use lines::Lines;
pub(super) use lines::bytes_in_lines;
use runs::{
    Due, LONGEST_SHORT_RUN, Weighted, add_released, add_shared, add_shared_short, add_weighted,
};

/// The places that stay in the fastest cache while all runs are added to them.
const PLACES_PER_TILE: usize = 2560;
/// Shorter runs would not repay being found.
const LEAST_RUN_IN_TILE: f64 = 48.0;

pub(super) struct Scatter<P> {
    rows: Rows,
    storage: Storage<P>,
    reach: Reach,
    /// The slot of each synapse, if the group is tracked.
    slots: Vec<u32>,
    /// The runs that something has reached in this step.
    due: Vec<Due>,
    /// The same, as rows of a matrix.
    due_rows: Vec<u32>,
    has_short_runs: bool,
    calendar: Option<Box<Calendar>>,
}

enum Storage<P> {
    /// Places in the inlet. A dense group has them as a matrix too.
    Shared {
        places: Vec<P>,
        weight: f64,
        matrix: Option<BitMatrix<P>>,
    },
    Weighted(Vec<Weighted<P>>),
    Lines(Lines<P>),
}

/// Into how many tiles an inlet with so many `places` is cut.
pub(super) fn tiles(places: usize, mean_run: f64) -> usize {
    let most = (mean_run / LEAST_RUN_IN_TILE) as usize;
    places.div_ceil(PLACES_PER_TILE).min(most).max(1)
}

impl<P: Place> Scatter<P> {
    /// For an inlet of this `width`. `place` gives a synapse's place there, from its index and its
    /// target's slot. Only one that `is_tracked` can fail, or take new weights.
    pub(super) fn new(
        wired: &Wired,
        history: &History,
        width: usize,
        is_tracked: bool,
        place: impl Fn(usize, usize) -> usize,
        keys: &mut Vec<u32>,
    ) -> Self {
        let (sources, bands) = (history.units.clone(), Bands::of(wired));
        let (length, mean_run) = (wired.targets.len() * width, bands.mean_run(wired, &sources));
        let tiles = tiles(length, mean_run);
        let count = wired.census.count as f64;
        let suits_lines = history.lists_spikes()
            && bytes_in_lines(count, mean_run, bands.count(), size_of::<P>()).is_some();
        let runs = sources.len().saturating_mul(tiles * bands.count());
        let (shape, mut slots) = (
            Shape {
                sources,
                bands,
                tiles,
            },
            Vec::new(),
        );
        let listed = is_tracked.then_some(&mut slots);
        let place = |synapse, slot| P::of(place(synapse, slot));
        let (rows, reach, storage) = match wired.weights {
            PerSynapse::Shared(weight) => {
                let (rows, places) = Rows::new(wired, shape, listed, place, keys);
                let whole_runs = rows.whole_runs().map(|run| &places[run]);
                let matrix = (history.lists_spikes() && width == 1)
                    .then(|| BitMatrix::new(whole_runs, length, mean_run))
                    .flatten();
                let reach = Reach::of(places.iter().copied());
                (
                    rows,
                    reach,
                    Storage::Shared {
                        places,
                        weight,
                        matrix,
                    },
                )
            }
            PerSynapse::Each(ref weights) => {
                let synapse = |synapse: usize, slot| Weighted {
                    weight: weights[synapse],
                    place: place(synapse, slot),
                };
                let (mut rows, synapses) = Rows::new(wired, shape, listed, synapse, keys);
                let reach = Reach::of(synapses.iter().map(|it| it.place));
                let storage = match suits_lines {
                    true => Storage::Lines(Lines::new(&mut rows, &synapses, &take(&mut slots))),
                    false => Storage::Weighted(synapses),
                };
                (rows, reach, storage)
            }
        };
        let has_matrix = matches!(
            storage,
            Storage::Shared {
                matrix: Some(_),
                ..
            }
        );
        let suits_calendar = history.lists_spikes()
            && rows.delays.len() >= LEAST_DELAYS
            && rows.has_table()
            && tiles == 1
            && !has_matrix;
        Self {
            calendar: suits_calendar.then(|| Box::new(Calendar::new(&rows, wired.census.count))),
            rows,
            storage,
            reach,
            slots,
            due: Vec::with_capacity(runs.min(wired.census.count)),
            due_rows: Vec::new(),
            has_short_runs: (4.0..=LONGEST_SHORT_RUN).contains(&(mean_run / tiles as f64)),
        }
    }

    /// Takes new `weights`, by slot.
    pub(super) fn reweigh(&mut self, weights: &[f64]) {
        let of_slots = self.slots.iter().map(|slot| weights[*slot as usize]);
        match (&mut self.storage, weights.first()) {
            (Storage::Shared { weight, .. }, Some(first))
                if weights.iter().all(|it| it == first) =>
            {
                *weight = *first
            }
            (Storage::Shared { places, .. }, _) => {
                let mut synapses = memory::reserved(places.len());
                let pairs = of_slots.zip(places.iter().copied());
                synapses.extend(pairs.map(|(weight, place)| Weighted { weight, place }));
                self.storage = Storage::Weighted(synapses);
            }
            (Storage::Weighted(synapses), _) => {
                (synapses.iter_mut().zip(of_slots)).for_each(|(it, weight)| it.weight = weight);
            }
            (Storage::Lines(lines), _) => lines.reweigh(weights),
        }
    }

    /// Adds what one `output` of the sources brings at `step` to `inlet`.
    #[inline(always)]
    pub(super) fn deliver(
        &mut self,
        (history, step): (&History, u64),
        (period, release): (&Period, Option<&Release>),
        output: usize,
        inlet: &mut [Lanes],
    ) {
        self.reach.must_fit(bytemuck::cast_slice(inlet));
        if release.is_none() && self.count_spikes(history, step, period, inlet) {
            return;
        }
        // SAFETY: every place is within the reach, which fits the inlet.
        let add = unsafe { adder(bytemuck::cast_slice_mut(inlet)) };
        if let Storage::Lines(lines) = &mut self.storage {
            lines.clear();
            let mut bands = self.rows.delays.iter().enumerate();
            let are_single = bands.all(|(band, wired)| {
                match period.delay(*wired).map(|it| history.sent(step, it)) {
                    Some(Frame::Spikes(spikes)) => lines.list(spikes, &self.rows, band),
                    _ => true,
                }
            });
            if are_single {
                return lines.add_listed(release, add);
            }
        }
        let (rows, due) = (&self.rows, &mut self.due);
        let is_listed = self.calendar.as_mut().is_some_and(|calendar| {
            let ends = [rows.delays[0], rows.delays[rows.delays.len() - 1]];
            let is_as_wired = |wired: u32| period.delay(wired) == Some(wired.into());
            ends.into_iter().all(is_as_wired) && calendar.list(rows, history, step, due)
        });
        if !is_listed {
            self.find_due(history, step, period, output);
        }
        if !self.due.is_empty() {
            self.add_due(release, add);
        }
    }

    /// Delivers through the matrix, if there is one and the step suits it. Returns whether it has.
    #[inline(always)]
    fn count_spikes(
        &mut self,
        history: &History,
        step: u64,
        period: &Period,
        inlet: &mut [Lanes],
    ) -> bool {
        let Storage::Shared {
            weight,
            matrix: Some(matrix),
            ..
        } = &self.storage
        else {
            return false;
        };
        let (rows, bands) = (&mut self.due_rows, self.rows.delays.len() as u32);
        rows.clear();
        for (band, &wired) in (0..).zip(&self.rows.delays) {
            if let Some(Frame::Spikes(spikes)) =
                period.delay(wired).map(|it| history.sent(step, it))
            {
                // Only equal terms can be added in any order.
                if spikes.iter().any(|spike| spike.count != 1.0) {
                    return false;
                }
                rows.extend(spikes.iter().map(|spike| spike.unit * bands + band));
            }
        }
        if !matrix.suits(rows.len()) {
            return false;
        }
        self.due.clear();
        let repeats = rows.iter().map(|row| matrix.repeats_of(*row));
        self.due.extend(repeats.filter(|run| run.start < run.end));
        matrix.add(rows, *weight, inlet);
        // SAFETY: the repeats are among the places, whose reach fits the inlet.
        let add = unsafe { adder(bytemuck::cast_slice_mut(inlet)) };
        add_shared_short(&self.due, &matrix.repeats, *weight, add);
        true
    }

    /// Lists the runs that one `output` of the sources reaches at `step`.
    #[inline(always)]
    fn find_due(&mut self, history: &History, step: u64, period: &Period, output: usize) {
        let (rows, due) = (&self.rows, &mut self.due);
        due.clear();
        for tile in 0..rows.tiles {
            for (band, &wired) in rows.delays.iter().enumerate() {
                let Some(frame) = period.delay(wired).map(|delay| history.sent(step, delay)) else {
                    continue;
                };
                frame.for_each(
                    history.units.len(),
                    output,
                    #[inline(always)]
                    |source, amount| {
                        rows.prefetch(source, band, tile);
                        let (start, end) = (source as u32, (band * rows.tiles + tile) as u32);
                        due.push(Due { start, end, amount });
                    },
                );
            }
        }
        // So far each holds a source and a place in its row, so that all look-ups are on their way.
        let mut kept = 0;
        for index in 0..due.len() {
            let Due { start, end, amount } = due[index];
            let run = rows.run(start as usize, end as usize);
            let (start, end) = (run.start as u32, run.end as u32);
            due[kept] = Due { start, end, amount };
            kept += usize::from(start != end);
        }
        due.truncate(kept);
    }

    #[inline(always)]
    fn add_due(&self, release: Option<&Release>, add: impl FnMut(P, f64)) {
        let (due, slots) = (&self.due[..], &self.slots[..]);
        match (&self.storage, release) {
            (Storage::Shared { places, weight, .. }, None) if self.has_short_runs => {
                add_shared_short(due, places, *weight, add);
            }
            (Storage::Shared { places, weight, .. }, None) => add_shared(due, places, *weight, add),
            (Storage::Shared { places, weight, .. }, Some(release)) => {
                let arrival = |place, value| (place, value);
                add_released(due, (places, slots), (release, *weight), arrival, add);
            }
            (Storage::Weighted(synapses), None) => add_weighted(due, synapses, add),
            (Storage::Weighted(synapses), Some(release)) => {
                let arrival = |it: Weighted<P>, amount| (it.place, it.weight * amount);
                add_released(due, (synapses, slots), (release, 1.0), arrival, add);
            }
            (Storage::Lines(lines), release) => lines.add_runs(due, release, add),
        }
    }
}

/// Adds an arrival to a place of `inlet`.
///
/// # Safety
/// Every place that it is given must lie within `inlet`.
#[inline(always)]
unsafe fn adder<P: Place>(inlet: &mut [f64]) -> impl FnMut(P, f64) {
    #[inline(always)]
    move |place, arrival| {
        // SAFETY: the caller's promise.
        *unsafe { inlet.get_unchecked_mut(place.get()) } += arrival;
    }
}
