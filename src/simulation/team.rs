//! The shards of one process, and the threads that run them.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;

use super::shard::Shard;
use crate::engine::link::{Hub, Share, ThreadLink};
use crate::scenario::plan::Plan;
use crate::{Error, Result};

pub(super) struct Team {
    pub shards: Vec<Shard>,
    hub: Arc<Hub>,
}

impl Team {
    pub(super) fn new(plan: &Plan, count: usize) -> Self {
        let hub = Hub::new(count);
        let shard = |index| {
            let link = (count > 1).then(|| Box::new(ThreadLink::new(&hub, index)) as _);
            Shard::new(plan, Share { index, count }, link)
        };
        Self {
            shards: (0..count).map(shard).collect(),
            hub,
        }
    }

    /// Does `work` on every shard at once, the first on this thread.
    pub(super) fn each<T: Send>(
        &mut self,
        work: impl Fn(&mut Shard) -> T + Sync,
    ) -> Result<Vec<T>> {
        let (first, others) = self.shards.split_at_mut(1);
        if others.is_empty() {
            return Ok(vec![work(&mut first[0])]);
        }
        // If a user's system panics, the other threads must not wait for it.
        let guarded = |shard| {
            catch_unwind(AssertUnwindSafe(|| work(shard))).inspect_err(|_| self.hub.abandon())
        };
        std::thread::scope(|scope| {
            let spawn = |shard| std::thread::Builder::new().spawn_scoped(scope, || guarded(shard));
            let threads: Vec<_> = match others.iter_mut().map(spawn).collect() {
                Ok(threads) => threads,
                Err(cause) => {
                    self.hub.abandon();
                    return Err(Error::input(format!(
                        "cannot start so many threads: {cause}"
                    )));
                }
            };
            let own = guarded(&mut first[0]);
            let theirs = threads.into_iter().map(|thread| thread.join().flatten());
            let outcomes: Result<Vec<T>, _> = [own].into_iter().chain(theirs).collect();
            Ok(outcomes.unwrap_or_else(|panic| resume_unwind(panic)))
        })
    }
}
