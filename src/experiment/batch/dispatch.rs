//! Hands out the trials of a round to ranks and threads, as many at a time as fit in memory.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};

use indicatif::DecimalBytes;

use super::Study;
use super::trial::{Outcome, TrialRunner};
use crate::ranks::machine;
use crate::workers::Workers;
use crate::{Error, Ranks, Result, Threads};

/// Each thread takes about so many pieces of a round, so that all end together.
const PIECES: u64 = 32;
/// The points along a range whose memory is estimated.
const SIZED_POINTS: usize = 4;

pub(super) struct Dispatcher<'a> {
    study: Study<'a>,
    pub ranks: Ranks,
    workers: Vec<Worker>,
    pool: Workers,
    /// The number of workers of each rank.
    counts: Vec<u64>,
}

pub(super) struct Worker {
    /// More than one only when there are fewer trials at once than threads.
    threads: usize,
    /// The trials that it may run side by side.
    at_a_time: u64,
    /// Of the point that it last worked on.
    runner: Option<TrialRunner>,
}

impl Worker {
    fn runner(&mut self, study: Study, point: usize) -> Result<&mut TrialRunner> {
        let kept = self.runner.take().filter(|runner| runner.point == point);
        let runner = kept.map_or_else(
            || TrialRunner::new(study, point, Threads::AtMost(self.threads), self.at_a_time),
            Ok,
        );
        Ok(self.runner.insert(runner?))
    }

    /// Frees its memory for another simulation, and gives the threads for that.
    pub(super) fn release(&mut self) -> Threads {
        self.runner = None;
        Threads::AtMost(self.threads)
    }
}

impl<'a> Dispatcher<'a> {
    pub(super) fn new(
        study: Study<'a>,
        threads: Threads,
        ranks: &Ranks,
        notes: &mut Vec<String>,
    ) -> Result<Self> {
        let workers = ranks.agree(Self::of_this_rank(study, threads, ranks, notes))?;
        Ok(Self {
            study,
            ranks: ranks.clone(),
            counts: ranks.exchange(workers.len() as u64),
            pool: ranks.agree(Workers::new(workers.len()))?,
            workers,
        })
    }

    /// This rank's workers.
    fn of_this_rank(
        study: Study,
        threads: Threads,
        ranks: &Ranks,
        notes: &mut Vec<String>,
    ) -> Result<Vec<Worker>> {
        let (limit, batch) = (threads.limit_on(ranks)?, study.batch);
        let jobs = batch.total().max(batch.sweep.points() as u64);
        let wanted = jobs.div_ceil(ranks.count() as u64).min(limit as u64) as usize;
        let (mut needed, mut at_a_time) = (0.0_f64, batch.trials);
        for point in batch.sweep.sample(SIZED_POINTS) {
            let estimate = TrialRunner::estimate(study, point, limit / wanted)?;
            needed = needed.max(estimate.bytes);
            // So many trials of a larger network would make a round too long.
            at_a_time = at_a_time.min(estimate.most_at_a_time);
        }
        let found = || machine::memory(ranks.on_same_machine + 1).map(|(bytes, _)| bytes);
        let count = fitting(wanted, needed, machine::stated_memory()?.or_else(found))?;
        if count < wanted {
            notes.push(format!(
                "A trial needs about {}, so only {count} ran at a time.",
                DecimalBytes(needed as u64)
            ));
        }
        let each = batch.total().div_ceil((count * ranks.count()) as u64);
        let worker = |_| Worker {
            threads: limit / count,
            at_a_time: at_a_time.min(each).max(1),
            runner: None,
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
        let runner = self.workers[0].runner.as_ref();
        self.workers.len() * runner.map_or(1, |runner| runner.simulation().threads())
    }

    /// How many trials of a point a worker is given at a time.
    pub(super) fn trials_at_a_time(&self) -> u64 {
        self.workers[0].at_a_time
    }

    pub(super) fn first_runner(&mut self) -> Result<&mut TrialRunner> {
        self.workers[0].runner(self.study, 0)
    }

    /// The outcomes of the trials with these `numbers`, in order. They depend on nothing else.
    pub(super) fn outcomes(&mut self, numbers: Range<u64>) -> Result<Vec<Outcome>> {
        let (study, at_a_time) = (self.study, self.trials_at_a_time());
        // Each lot lies within one point.
        let (mut lots, Range { mut start, end }) = (Vec::new(), self.own_part(numbers));
        while start < end {
            let left_in_point = study.batch.trials - start % study.batch.trials;
            let count = at_a_time.min(left_in_point).min(end - start);
            lots.push((start, count));
            start += count;
        }
        let own = self.share(0..lots.len() as u64, |worker, lot| {
            let (number, count) = lots[lot as usize];
            let (point, first) = study.locate(number);
            let outcomes = worker
                .runner(study, point)
                .map(|it| it.run(study.batch, first, count));
            outcomes?.map_err(|(trial, error)| match error {
                Error::Input(cause) => {
                    Error::input(format!("in trial {trial} of point {point}: {cause}"))
                }
                other => other,
            })
        });
        Ok(self
            .ranks
            .gather(own)?
            .into_iter()
            .flatten()
            .flatten()
            .collect())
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
        let by_worker = self.pool.each(&mut self.workers, take_pieces);
        let mut pieces = Vec::from_iter(by_worker.into_iter().flatten());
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
