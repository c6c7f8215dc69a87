//! Adds the runs of synapses that something has reached, one synapse after another.

use crate::control::lanes::{LANES, Lanes, vectorised};
use crate::control::memory::{prefetch, prefetch_item};
use crate::network::places::Place;
use crate::network::release::Release;

/// A run is fetched from memory while so many before it are delivered.
const RUNS_AHEAD: usize = 4;
/// The same for runs with weights, which are mostly short.
const SHORT_RUNS_AHEAD: usize = 16;
/// The CPU notices by itself that a run goes on beyond so many cache lines.
const LINES_AHEAD: usize = 12;
/// The synapses that [`add_short`] copies at a time, and those of the longest run that it copies.
const PIECE: usize = 6;
const SHORT_RUN: usize = 4 * PIECE;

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

    /// Asks for the run, and for at `least` so many items. A fixed number of lines costs less than
    /// the branch that would spare some.
    #[inline(always)]
    fn fetch<T>(&self, list: &[T], least: usize) {
        let start = self.start as usize;
        let last = (self.end as usize).max(start + least) - 1;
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

/// Each of the `due` runs, once it has been on its way from memory for a while. None may be empty.
#[inline(always)]
fn for_each_fetched<T>(due: &[Due], list: &[T], least: usize, mut visit: impl FnMut(&Due)) {
    for run in due.iter().take(SHORT_RUNS_AHEAD) {
        run.fetch(list, least);
    }
    for (index, run) in due.iter().enumerate() {
        if let Some(later) = due.get(index + SHORT_RUNS_AHEAD) {
            later.fetch(list, least);
        }
        visit(run);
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

#[inline(never)]
pub(super) fn add_weighted<P: Place>(
    due: &[Due],
    synapses: &[Weighted<P>],
    mut add: impl FnMut(P, f64),
) {
    for_each_fetched(due, synapses, 1, |run| {
        for synapse in run.of(synapses) {
            add(synapse.place, synapse.weight * run.amount);
        }
    });
}

/// Whether [`add_short`] is the faster for runs of this mean length, with so many different
/// `delays`. Many delays are seldom equally common, so their runs differ too much.
pub(super) fn are_short(mean_run: f64, delays: usize) -> bool {
    delays <= 8 && (PIECE as f64..SHORT_RUN as f64 / 1.5).contains(&mean_run)
}

/// As [`add_weighted`], for spikes on short runs. The end of each would be a mispredicted branch,
/// so they are first joined, by a fixed number of copies that overlap.
#[inline(never)]
pub(super) fn add_short<P: Place>(
    due: &[Due],
    synapses: &[Weighted<P>],
    mut add: impl FnMut(P, f64),
) {
    /// So many are added at a time.
    const ENOUGH: usize = 128;
    let (mut joined, mut length) = ([Weighted::<P>::default(); ENOUGH + SHORT_RUN], 0);
    let mut add_all = std::convert::identity(
        #[inline(always)]
        move |synapses: &[Weighted<P>], amount: f64| {
            for synapse in synapses {
                add(synapse.place, synapse.weight * amount);
            }
        },
    );
    vectorised(
        #[inline(always)]
        move || {
            for_each_fetched(
                due,
                synapses,
                PIECE,
                #[inline(always)]
                |run| {
                    let own = (run.end - run.start) as usize;
                    match synapses[run.start as usize..].first_chunk::<SHORT_RUN>() {
                        Some(from) if own <= SHORT_RUN && run.amount == 1.0 => {
                            // What lies beyond the run has not been fetched.
                            let (to, last) = (
                                &mut joined[length..][..SHORT_RUN],
                                own.saturating_sub(PIECE),
                            );
                            for first in [0, PIECE.min(last), (2 * PIECE).min(last), last] {
                                to[first..first + PIECE]
                                    .copy_from_slice(&from[first..first + PIECE]);
                            }
                            length += own;
                            if length >= ENOUGH {
                                add_all(&joined[..std::mem::take(&mut length)], 1.0);
                            }
                        }
                        _ => {
                            add_all(&joined[..std::mem::take(&mut length)], 1.0);
                            add_all(run.of(synapses), run.amount);
                        }
                    }
                },
            );
            add_all(&joined[..length], 1.0);
        },
    );
}

/// A synapse that fails adds 0, which costs less than leaving it out.
#[inline(never)]
pub(super) fn add_released<P: Place, T: Copy>(
    due: &[Due],
    (synapses, slots): (&[T], &[u32]),
    release: Release,
    weighted: impl Fn(T) -> Weighted<P>,
    mut add: impl FnMut(P, f64),
) {
    let fetch = std::convert::identity(
        #[inline(always)]
        move |synapse: u32| {
            prefetch_item(slots, synapse as usize);
            prefetch_item(synapses, synapse as usize);
        },
    );
    vectorised(
        #[inline(always)]
        move || {
            for (index, run) in due.iter().enumerate() {
                let later = due.get(index + RUNS_AHEAD).unwrap_or(run);
                let (mut synapses, mut slots) = (run.of(synapses), run.of(slots));
                let (mut ahead, sent) = (later.start, Lanes::splat(run.amount));
                while release.is_all_or_none(run.amount)
                    && let Some(block) = synapses.first_chunk::<LANES>()
                    && let Some(units) = slots.first_chunk()
                {
                    fetch(ahead);
                    ahead = later.end.min(ahead + LANES as u32);
                    let kept = release.key.keep_chosen(*units, release.chance, sent);
                    for (synapse, amount) in block.iter().zip(kept.0) {
                        let synapse = weighted(*synapse);
                        add(synapse.place, synapse.weight * amount);
                    }
                    (synapses, slots) = (&synapses[LANES..], &slots[LANES..]);
                }
                fetch(ahead);
                fetch(later.end - 1);
                for (synapse, slot) in synapses.iter().zip(slots) {
                    let synapse = weighted(*synapse);
                    let amount = release.transmitted(run.amount, *slot as usize);
                    add(synapse.place, synapse.weight * amount);
                }
            }
        },
    );
}
