//! Delivery of spikes along short runs of synapses that have weights of their own.
//!
//! The end of each such run would be a mispredicted branch. So runs are padded to whole cache
//! lines, and a step goes through one list of lines.

use std::marker::PhantomData;

use super::runs::{Due, Weighted};
use crate::control::lanes::{LANES, Lanes};
use crate::control::memory::{self, prefetch_item};
use crate::network::history::Spike;
use crate::network::places::Place;
use crate::network::release::Release;
use crate::network::rows::Rows;

/// A line is asked for while so many before it are delivered.
const LINES_AHEAD: usize = 48;
/// The same for the place where a spike's run starts.
const SPIKES_AHEAD: usize = 24;
/// Adding it changes no bit.
const PADDING: f64 = -0.0;
const NO_SLOT: u32 = u32::MAX;

pub(super) struct Lines<P> {
    /// The weights of some synapses, and then their places.
    lines: Vec<Lanes>,
    /// Their slots, if the group is tracked.
    slots: Vec<[u32; LANES]>,
    /// It starts with the lines that single spikes have reached in this step, so many of them.
    due: Vec<u32>,
    due_count: usize,
    place: PhantomData<P>,
}

const fn per_line(place_bytes: usize) -> usize {
    size_of::<Lanes>() / (size_of::<f64>() + place_bytes)
}

/// The bytes that lines take, if they suit so many `synapses` in runs of this mean length, with so
/// many different `delays`. Many delays are seldom equally common, so most runs would be padding.
pub(in crate::network) fn bytes_in_lines(
    synapses: f64,
    mean_run: f64,
    delays: usize,
    place_bytes: usize,
) -> Option<f64> {
    /// A larger group is limited by memory anyway, and the padding would add a third to that.
    const MOST_SYNAPSES: f64 = 2e7;
    let per_line = per_line(place_bytes) as f64;
    let lines = synapses / per_line * (1.0 + (per_line - 1.0) / 2.0 / mean_run);
    let suits = synapses <= MOST_SYNAPSES && delays <= 8 && (5.0..48.0).contains(&mean_run);
    suits.then_some(lines * size_of::<Lanes>() as f64)
}

impl<P: Place> Lines<P> {
    const SYNAPSES: usize = per_line(size_of::<P>());

    /// From sorted `synapses` and their `slots`. The runs of `rows` are then runs of lines.
    pub(super) fn new(rows: &mut Rows, synapses: &[Weighted<P>], slots: &[u32]) -> Self {
        let count = (rows
            .whole_runs()
            .map(|run| run.len().div_ceil(Self::SYNAPSES)))
        .sum();
        let (mut lines, mut line_slots) = (memory::reserved(count), Vec::new());
        // Padding must not reach one place again and again, or each sum would wait for the last.
        let mut spare = synapses.iter().cycle();
        rows.move_runs(|run| {
            for own in synapses[run.clone()].chunks(Self::SYNAPSES) {
                let mut line = Lanes::splat(PADDING);
                let (weights, places) = line.0.split_at_mut(Self::SYNAPSES);
                let places: &mut [P] = bytemuck::cast_slice_mut(places);
                for (index, (weight, place)) in weights.iter_mut().zip(places).enumerate() {
                    match own.get(index) {
                        Some(synapse) => (*weight, *place) = (synapse.weight, synapse.place),
                        None => *place = spare.next().map_or(P::default(), |it| it.place),
                    }
                }
                lines.push(line);
            }
            let own = slots.get(run).unwrap_or_default().chunks(Self::SYNAPSES);
            let padded = |own: &[u32]| std::array::from_fn(|it| *own.get(it).unwrap_or(&NO_SLOT));
            line_slots.extend(own.map(padded));
            lines.len()
        });
        Self {
            lines,
            slots: line_slots,
            due: Vec::with_capacity(count + 2 * LINES_AHEAD),
            due_count: 0,
            place: PhantomData,
        }
    }

    /// Takes new `weights`, by slot.
    pub(super) fn reweigh(&mut self, weights: &[f64]) {
        for (line, slots) in self.lines.iter_mut().zip(&self.slots) {
            for (weight, slot) in line.0[..Self::SYNAPSES].iter_mut().zip(slots) {
                *weight = *weights.get(*slot as usize).unwrap_or(&PADDING);
            }
        }
    }

    #[inline(always)]
    fn synapses(line: &Lanes) -> impl Iterator<Item = (P, f64)> {
        let (weights, places) = line.0.split_at(Self::SYNAPSES);
        let places: &[P] = bytemuck::cast_slice(places);
        (0..Self::SYNAPSES).map(move |index| (places[index], weights[index]))
    }

    /// Forgets the lines that were [listed](Self::list).
    #[inline(always)]
    pub(super) fn clear(&mut self) {
        self.due_count = 0;
    }

    /// Lists the lines that `spikes` reach with the delay of `band`. Returns whether all are single.
    #[inline(never)]
    pub(super) fn list(&mut self, spikes: &[Spike], rows: &Rows, band: usize) -> bool {
        /// So many are written at a time, however many are meant.
        const AT_ONCE: usize = 8;
        let (starts, bands) = rows.starts_by_source(band);
        let start_of = |spike: &Spike| spike.unit as usize * bands;
        (spikes.iter().take(SPIKES_AHEAD)).for_each(|it| prefetch_item(starts, start_of(it)));
        let (mut due, mut count, mut others) = (&mut self.due[..], self.due_count, 0);
        let mut later = spikes.get(SPIKES_AHEAD..).unwrap_or_default().iter();
        for spike in spikes {
            if let Some(later) = later.next() {
                prefetch_item(starts, start_of(later));
            }
            others |= spike.count.to_bits() ^ 1_f32.to_bits();
            let (mut first, end) = (starts[start_of(spike)], starts[start_of(spike) + 1]);
            let end = count + (end - first) as usize;
            if due.len() < end + LINES_AHEAD {
                self.due.resize(end + 2 * LINES_AHEAD, 0);
                due = &mut self.due;
            }
            loop {
                let lines: [u32; AT_ONCE] = std::array::from_fn(|it| first + it as u32);
                due[count..][..AT_ONCE].copy_from_slice(&lines);
                (first, count) = (first + AT_ONCE as u32, count + AT_ONCE);
                if count >= end {
                    break;
                }
            }
            count = end;
        }
        self.due_count = count;
        others == 0
    }

    /// Gives a single spike to each line that is listed.
    #[inline(never)]
    pub(super) fn add_listed(&self, release: Option<&Release>, mut add: impl FnMut(P, f64)) {
        let (lines, slots, due) = (
            &self.lines[..],
            &self.slots[..],
            &self.due[..self.due_count],
        );
        let later = self.due.get(LINES_AHEAD..).unwrap_or_default();
        for line in due.iter().take(LINES_AHEAD) {
            prefetch_item(lines, *line as usize);
        }
        let pairs = due.iter().zip(later).map(|(now, later)| {
            prefetch_item(lines, *later as usize);
            (*now as usize, *later as usize)
        });
        let Some(release) = release else {
            for (line, _) in pairs {
                Self::synapses(&lines[line]).for_each(|(place, weight)| add(place, weight));
            }
            return;
        };
        for (line, later) in pairs {
            prefetch_item(slots, later);
            let mut amounts = [Lanes::ZERO];
            (release.key).fill_chosen(&slots[line], release.chance, 1.0, &mut amounts);
            for ((place, weight), amount) in Self::synapses(&lines[line]).zip(amounts[0].0) {
                add(place, weight * amount);
            }
        }
    }

    /// The slower way, for any counts of spikes.
    #[inline(never)]
    pub(super) fn add_runs(
        &self,
        due: &[Due],
        release: Option<&Release>,
        mut add: impl FnMut(P, f64),
    ) {
        for run in due {
            for line in run.start as usize..run.end as usize {
                for (index, (place, weight)) in Self::synapses(&self.lines[line]).enumerate() {
                    if weight.to_bits() != PADDING.to_bits() {
                        let passed = |release: &Release| {
                            release.transmitted(run.amount, self.slots[line][index] as usize)
                        };
                        add(place, weight * release.map_or(run.amount, passed));
                    }
                }
            }
        }
    }
}
