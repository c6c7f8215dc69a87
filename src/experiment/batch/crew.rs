//! The ranks and threads that share a round, and how many of them fit in memory.

use std::ops::Range;
use std::panic::resume_unwind;
use std::sync::atomic::{AtomicU64, Ordering};

use indicatif::DecimalBytes;

use super::Study;
use super::trial::{Outcome, Rig};
use crate::ranks::machine;
use crate::{Error, Ranks, Result, Threads};

/// Each thread takes about so many pieces of a round, so that all end together.
const PIECES: u64 = 32;
/// The points along a range whose memory is estimated.
const SIZED_POINTS: usize = 4;

pub(super) struct Crew<'a> {
    study: Study<'a>,
    pub ranks: Ranks,
    workers: Vec<Worker>,
    /// The number of workers of each rank.
    counts: Vec<u64>,
}

pub(super) struct Worker {
    /// More than one only when there are fewer trials at once than threads.
    threads: usize,
    /// Of the point that it last worked on.
    rig: Option<Rig>,
}

impl Worker {
    fn rig(&mut self, study: Study, point: usize) -> Result<&mut Rig> {
        let kept = self.rig.take().filter(|rig| rig.point == point);
        let rig = kept.map_or_else(|| Rig::new(study, point, Threads::AtMost(self.threads)), Ok);
        Ok(self.rig.insert(rig?))
    }

    /// Frees its memory for another simulation, and gives the threads for that.
    pub(super) fn lend_threads(&mut self) -> Threads {
        self.rig = None;
        Threads::AtMost(self.threads)
    }
}

impl<'a> Crew<'a> {
    pub(super) fn new(
        study: Study<'a>,
        threads: Threads,
        ranks: &Ranks,
        notes: &mut Vec<String>,
    ) -> Result<Self> {
        let workers = ranks.agree(Self::hire(study, threads, ranks, notes))?;
        Ok(Self {
            study,
            ranks: ranks.clone(),
            counts: ranks.exchange(workers.len() as u64),
            workers,
        })
    }

    /// This rank's workers.
    fn hire(
        study: Study,
        threads: Threads,
        ranks: &Ranks,
        notes: &mut Vec<String>,
    ) -> Result<Vec<Worker>> {
        let (limit, batch) = (threads.limit_on(ranks)?, study.batch);
        let jobs = batch.total().max(batch.sweep.points() as u64);
        let wanted = jobs.div_ceil(ranks.count() as u64).min(limit as u64) as usize;
        let mut needed = 0.0_f64;
        for point in batch.sweep.sample(SIZED_POINTS) {
            needed = needed.max(Rig::memory(study, point, limit / wanted)?);
        }
        let found = || machine::memory(ranks.on_same_machine + 1).map(|(bytes, _)| bytes);
        let count = fitting(wanted, needed, machine::stated_memory()?.or_else(found))?;
        if count < wanted {
            notes.push(format!(
                "A trial needs about {}, so only {count} ran at a time.",
                DecimalBytes(needed as u64)
            ));
        }
        let worker = |_| Worker {
            threads: limit / count,
            rig: None,
        };
        Ok((0..count).map(worker).collect())
    }

    /// The workers of all ranks.
    pub(super) fn all_workers(&self) -> u64 {
        self.counts.iter().sum()
    }

    /// This rank's part of a `round`, in proportion to its workers.
    pub(super) fn own_part(&self, round: Range<u64>) -> Range<u64> {
        let start = |rank: usize| {
            let before: u64 = self.counts[..rank].iter().sum();
            round.start + ((round.end - round.start) * before).div_ceil(self.all_workers())
        };
        start(self.ranks.index())..start(self.ranks.index() + 1)
    }

    /// The threads that run at the first point.
    pub(super) fn threads(&self) -> usize {
        let rig = self.workers[0].rig.as_ref();
        self.workers.len() * rig.map_or(1, |rig| rig.simulation().threads())
    }

    pub(super) fn first_rig(&mut self) -> Result<&mut Rig> {
        self.workers[0].rig(self.study, 0)
    }

    /// The outcomes of the trials with these `numbers`, in order. They depend on nothing else.
    pub(super) fn outcomes(&mut self, numbers: Range<u64>) -> Result<Vec<Outcome>> {
        let study = self.study;
        let own = self.share(self.own_part(numbers), |worker, number| {
            let (point, trial) = study.locate(number);
            let outcome = worker.rig(study, point)?.run(study.batch, trial);
            outcome.map_err(|error| match error {
                Error::Input(cause) => {
                    Error::input(format!("in trial {trial} of point {point}: {cause}"))
                }
                other => other,
            })
        });
        Ok(self.ranks.gather(own)?.into_iter().flatten().collect())
    }

    /// Does `work` on this rank for each of the `numbers`. Returns the results in order, or the first error.
    pub(super) fn share<T: Send>(
        &mut self,
        numbers: Range<u64>,
        work: impl Fn(&mut Worker, u64) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let length = numbers.end - numbers.start;
        let piece = (length / (PIECES * self.workers.len() as u64)).max(1);
        let next = AtomicU64::new(numbers.start);
        let take_pieces = |worker: &mut Worker| {
            let starts = std::iter::repeat_with(|| next.fetch_add(piece, Ordering::Relaxed));
            let pieces = starts
                .take_while(|start| *start < numbers.end)
                .map(|start| {
                    let results = (start..numbers.end.min(start + piece)).map(|n| work(worker, n));
                    (start, results.collect::<Result<Vec<T>>>())
                });
            pieces.collect::<Vec<_>>()
        };
        let (own, others) = self.workers.split_at_mut(1);
        let mut pieces = std::thread::scope(|scope| {
            // The pieces of a thread that cannot start fall to the others.
            let spawn =
                |worker| std::thread::Builder::new().spawn_scoped(scope, || take_pieces(worker));
            let threads: Vec<_> = others.iter_mut().flat_map(spawn).collect();
            let mut pieces = take_pieces(&mut own[0]);
            for thread in threads {
                pieces.extend(thread.join().unwrap_or_else(|panic| resume_unwind(panic)));
            }
            pieces
        });
        pieces.sort_by_key(|(start, _)| *start);
        let mut results = Vec::with_capacity(length as usize);
        for (_, piece) in pieces {
            results.extend(piece?);
        }
        Ok(results)
    }
}

/// How many of the `wanted` trials at a time fit, when each has `needed` so many bytes.
fn fitting(wanted: usize, needed: f64, free: Option<f64>) -> Result<usize> {
    match free {
        Some(free) if needed > free => Err(Error::input(format!(
            "one trial needs about {} of memory, and {} is free",
            DecimalBytes(needed as u64),
            DecimalBytes(free as u64)
        ))),
        Some(free) => Ok(wanted.min((free / needed) as usize)),
        None => Ok(wanted),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fewer_trials_run_at_once_when_memory_is_short() {
        assert_eq!(fitting(8, 3e9, Some(1e10)).unwrap(), 3);
        assert_eq!(fitting(2, 3e9, Some(1e10)).unwrap(), 2);
        assert!(fitting(2, 3e10, Some(1e10)).is_err());
    }
}
