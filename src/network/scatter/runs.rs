//! Adds the runs of synapses that something has reached, one synapse after another.

use crate::control::lanes::{LANES, Lanes};
use crate::control::memory::{prefetch, prefetch_item};
use crate::network::places::Place;
use crate::network::release::Release;

/// A run is fetched from memory while so many before it are delivered.
const RUNS_AHEAD: usize = 4;
/// The same for runs with weights, which are mostly short.
const SHORT_RUNS_AHEAD: usize = 16;
/// The CPU notices by itself that a run goes on beyond so many cache lines.
const LINES_AHEAD: usize = 12;

/// A run, and what has reached it.
#[derive(Clone, Copy)]
pub(super) struct Due {
    pub start: u32,
    pub end: u32,
    pub amount: f64,
}

/// Beside its place, a weight costs no cache miss of its own.
#[derive(Clone, Copy, Default)]
#[repr(C, packed)]
pub(super) struct Weighted<P> {
    pub weight: f64,
    pub place: P,
}

impl Due {
    #[inline(always)]
    fn of<'a, T>(&self, list: &'a [T]) -> &'a [T] {
        &list[self.start as usize..self.end as usize]
    }

    /// Asks for the run. A fixed number of lines costs less than the branch that would spare some.
    #[inline(always)]
    fn fetch<T>(&self, list: &[T]) {
        let (start, last) = (self.start as usize, self.end as usize - 1);
        let in_line = 64 / size_of::<T>();
        for line in 0..5 {
            prefetch_item(list, last.min(start + line * in_line));
        }
        if last > start + 6 * in_line {
            prefetch(&self.of(list)[5 * in_line..], LINES_AHEAD - 5);
        }
        prefetch_item(list, last);
    }
}

#[inline(never)]
pub(super) fn add_shared<P: Place>(
    due: &[Due],
    places: &[P],
    weight: f64,
    mut add: impl FnMut(P, f64),
) {
    /// The places in a cache line, or in two.
    const LINE: usize = 32;
    for run in due.iter().take(RUNS_AHEAD) {
        prefetch(run.of(places), LINES_AHEAD);
    }
    for (index, run) in due.iter().enumerate() {
        let mut later = due.get(index + RUNS_AHEAD).unwrap_or(run).of(places);
        let (arrival, (lines, rest)) = (weight * run.amount, run.of(places).as_chunks::<LINE>());
        // A line is asked for as one is used, since a burst would stall the CPU.
        for line in lines {
            prefetch_item(later, 0);
            later = &later[LINE.min(later.len())..];
            line.iter().for_each(|place| add(*place, arrival));
        }
        prefetch(later, LINES_AHEAD);
        rest.iter().for_each(|place| add(*place, arrival));
    }
}

/// Up to this mean length, [`add_shared_short`] is the faster.
pub(super) const LONGEST_SHORT_RUN: f64 = 96.0;

/// As [`add_shared`], with one mispredicted branch for each run in place of four. No run may be empty.
#[inline(never)]
pub(super) fn add_shared_short<P: Place>(
    due: &[Due],
    places: &[P],
    weight: f64,
    mut add: impl FnMut(P, f64),
) {
    /// So many are added at a time.
    const PIECE: usize = 8;
    let fetch = |run: &Due| {
        let (start, last) = (run.start as usize, run.end as usize - 1);
        for line in 0..3 {
            prefetch_item(places, last.min(start + line * 64 / size_of::<P>()));
        }
        prefetch_item(places, last);
    };
    let last = due.len().saturating_sub(1);
    (0..RUNS_AHEAD).for_each(|index| due.get(index.min(last)).map_or((), fetch));
    for (index, run) in due.iter().enumerate() {
        fetch(&due[last.min(index + RUNS_AHEAD)]);
        let (arrival, (pieces, rest)) = (weight * run.amount, run.of(places).as_chunks::<PIECE>());
        for piece in pieces {
            piece.iter().for_each(|place| add(*place, arrival));
        }
        // Those beyond the end of the run get -0, which changes no bit.
        let Some(piece) = places[run.end as usize - rest.len()..].first_chunk::<PIECE>() else {
            rest.iter().for_each(|place| add(*place, arrival));
            continue;
        };
        let values = [[arrival; PIECE], [-0.0; PIECE]];
        for (place, value) in piece
            .iter()
            .zip(&values.as_flattened()[PIECE - rest.len()..][..PIECE - 1])
        {
            add(*place, *value);
        }
    }
}

/// No run may be empty.
#[inline(never)]
pub(super) fn add_weighted<P: Place>(
    due: &[Due],
    synapses: &[Weighted<P>],
    mut add: impl FnMut(P, f64),
) {
    for run in due.iter().take(SHORT_RUNS_AHEAD) {
        run.fetch(synapses);
    }
    for (index, run) in due.iter().enumerate() {
        if let Some(later) = due.get(index + SHORT_RUNS_AHEAD) {
            later.fetch(synapses);
        }
        for synapse in run.of(synapses) {
            add(synapse.place, synapse.weight * run.amount);
        }
    }
}

/// A synapse that fails adds 0, which costs less than leaving it out. What passes is multiplied by
/// the `factor`, and `arrival` says where a synapse takes that, and what it makes of it.
#[inline(never)]
pub(super) fn add_released<P: Place, T: Copy>(
    due: &[Due],
    (synapses, slots): (&[T], &[u32]),
    (release, factor): (&Release, f64),
    arrival: impl Fn(T, f64) -> (P, f64),
    mut add: impl FnMut(P, f64),
) {
    /// The numbers of so many synapses are drawn together.
    const PIECE: usize = 64;
    let mut add = move |synapse: T, amount: f64| {
        let (place, value) = arrival(synapse, amount);
        add(place, value);
    };
    let fetch = |first: usize, end: usize| {
        for line in 0..=PIECE * size_of::<u32>() / 64 {
            prefetch_item(slots, end.min(first + line * 64 / size_of::<u32>()));
        }
        for line in 0..=PIECE * size_of::<T>() / 64 {
            prefetch_item(synapses, end.min(first + line * 64 / size_of::<T>()));
        }
    };
    let mut amounts = [Lanes::ZERO; PIECE / LANES];
    for (index, run) in due.iter().enumerate() {
        let later = due.get(index + RUNS_AHEAD).unwrap_or(run);
        let (synapses, slots) = (run.of(synapses), run.of(slots));
        if !release.is_all_or_none(run.amount) {
            for (synapse, slot) in synapses.iter().zip(slots) {
                add(
                    *synapse,
                    factor * release.transmitted(run.amount, *slot as usize),
                );
            }
            continue;
        }
        let (mut ahead, last) = (later.start as usize, later.end as usize - 1);
        for (synapses, slots) in synapses.chunks(PIECE).zip(slots.chunks(PIECE)) {
            fetch(ahead, last);
            ahead += PIECE;
            (release.key).fill_chosen(slots, release.chance, factor * run.amount, &mut amounts);
            let (blocks, rest) = synapses.as_chunks::<LANES>();
            for (block, amounts) in blocks.iter().zip(&amounts) {
                (0..LANES).for_each(|lane| add(block[lane], amounts.0[lane]));
            }
            for (lane, synapse) in rest.iter().enumerate() {
                add(*synapse, amounts[blocks.len()].0[lane]);
            }
        }
    }
}
