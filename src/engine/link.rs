//! How a network is divided into shards, and how the shards talk.
//!
//! A shard is what one thread simulates: a consecutive share of every population, and the
//! synapses that end there. Shards share nothing but messages.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, PoisonError, RwLock};
use std::time::Duration;

/// One of the shards of a network.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Share {
    pub index: usize,
    pub count: usize,
}

impl Share {
    /// The units that it holds of a population of `size`. Populations of one size are divided
    /// alike, so one-to-one synapses never leave a shard.
    pub(crate) fn of(self, size: usize) -> Range<usize> {
        let start = |index: usize| (size * index).div_ceil(self.count);
        start(self.index)..start(self.index + 1)
    }
}

/// A shard's connection to all shards.
pub(crate) trait Link: Send + Sync {
    /// Sends `message` to all, and shows `read` the index and the message of every shard, its own
    /// included, in order. Every shard must call it equally often.
    fn all_gather(&mut self, message: &[u64], read: &mut dyn FnMut(usize, &[u64]));
}

/// A cache line of its own keeps one thread's writes from slowing another's reads.
#[derive(Default)]
#[repr(align(128))]
struct Mailbox {
    round: AtomicU64,
    message: RwLock<Vec<u64>>,
}

/// The mailboxes of the threads of one process.
pub(crate) struct Hub {
    /// Two for each thread, used in turn. A thread can be at most one round ahead of another.
    mailboxes: Vec<[Mailbox; 2]>,
    broken: AtomicBool,
}

impl Hub {
    pub(crate) fn new(threads: usize) -> Arc<Self> {
        Arc::new(Self {
            mailboxes: (0..threads).map(|_| Default::default()).collect(),
            broken: AtomicBool::new(false),
        })
    }

    /// Frees the threads that wait for one that has panicked.
    pub(crate) fn abandon(&self) {
        self.broken.store(true, Ordering::Relaxed);
    }

    /// Spins first, since a wait is mostly shorter than a system call. Then it gives way, in case
    /// the awaited thread needs this core.
    fn wait(&self, mailbox: &Mailbox, round: u64) {
        let mut tries = 0_u32;
        while mailbox.round.load(Ordering::Acquire) < round {
            tries = tries.saturating_add(1);
            match tries {
                ..400 => std::hint::spin_loop(),
                400..20_000 => std::thread::yield_now(),
                _ => std::thread::sleep(Duration::from_micros(100)),
            }
            assert!(
                !self.broken.load(Ordering::Relaxed),
                "another thread panicked"
            );
        }
    }
}

/// One thread's end of a [`Hub`].
pub(crate) struct ThreadLink {
    hub: Arc<Hub>,
    thread: usize,
    round: u64,
}

impl ThreadLink {
    pub(crate) fn new(hub: &Arc<Hub>, thread: usize) -> Self {
        Self {
            hub: Arc::clone(hub),
            thread,
            round: 0,
        }
    }
}

impl Link for ThreadLink {
    fn all_gather(&mut self, message: &[u64], read: &mut dyn FnMut(usize, &[u64])) {
        self.round += 1;
        let turn = (self.round % 2) as usize;
        let own = &self.hub.mailboxes[self.thread][turn];
        let mut posted = own.message.write().unwrap_or_else(PoisonError::into_inner);
        posted.clear();
        posted.extend_from_slice(message);
        drop(posted);
        own.round.store(self.round, Ordering::Release);
        for (thread, mailboxes) in self.hub.mailboxes.iter().enumerate() {
            if thread == self.thread {
                read(thread, message);
            } else {
                self.hub.wait(&mailboxes[turn], self.round);
                let theirs = mailboxes[turn].message.read();
                read(thread, &theirs.unwrap_or_else(PoisonError::into_inner));
            }
        }
    }
}
