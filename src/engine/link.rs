//! How a network is divided into shards, and how the shards talk.
//!
//! A shard is what one thread simulates: a consecutive share of every population, and the
//! synapses that end there. Shards share nothing but messages.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering};
use std::sync::{Arc, PoisonError, RwLock};
use std::task::Poll;
use std::time::{Duration, Instant};

use crate::control::memory::{prefetch_item, prefetch_to_write};

/// One of the shards of a network.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Partition {
    pub index: usize,
    pub count: usize,
}

impl Partition {
    /// The units that it holds of a population of `size`. Populations of one size are divided
    /// alike, so one-to-one synapses never leave a shard.
    pub(crate) fn of(self, size: usize) -> Range<usize> {
        let start = |index: usize| (size * index).div_ceil(self.count);
        start(self.index)..start(self.index + 1)
    }
}

/// A shard's connection to all shards.
pub(crate) trait Link: Send + Sync {
    /// May send the `message` of the next [`all_gather`](Self::all_gather) ahead of it, so that
    /// it travels while the shard does other work.
    fn post(&mut self, _message: &[u64]) {}

    /// Sends `message` to all, and shows `read` the index and the message of every shard, its own
    /// included, in order. Every shard must call it equally often.
    fn all_gather(&mut self, message: &[u64], read: &mut dyn FnMut(usize, &[u64]));
}

/// Lets the other shards of this thread [post](Link::post) theirs, once this one has.
pub(crate) fn give_way() -> impl Future<Output = ()> {
    let mut has_waited = false;
    std::future::poll_fn(move |_| match std::mem::replace(&mut has_waited, true) {
        true => Poll::Ready(()),
        false => Poll::Pending,
    })
}

/// A message this short lies beside its round, and needs no lock. The first six words share a
/// cache line with the round, and so arrive with it.
const SHORT: usize = 62;

/// Cache lines of its own keep one thread's writes from slowing another's reads.
#[repr(C, align(128))]
struct Mailbox {
    round: AtomicU64,
    length: AtomicUsize,
    short: [AtomicU64; SHORT],
    long: RwLock<Vec<u64>>,
}

impl Default for Mailbox {
    fn default() -> Self {
        Self {
            round: AtomicU64::new(0),
            length: AtomicUsize::new(0),
            short: [const { AtomicU64::new(0) }; SHORT],
            long: RwLock::default(),
        }
    }
}

impl Mailbox {
    fn write(&self, message: &[u64], round: u64) {
        if message.len() <= SHORT {
            for (place, word) in self.short.iter().zip(message) {
                place.store(*word, Ordering::Relaxed);
            }
        } else {
            let mut long = self.long.write().unwrap_or_else(PoisonError::into_inner);
            long.clear();
            long.extend_from_slice(message);
        }
        self.length.store(message.len(), Ordering::Relaxed);
        self.round.store(round, Ordering::Release);
    }

    /// One word in each cache line that a message of this `length` takes.
    fn lines(&self, length: usize) -> impl Iterator<Item = &AtomicU64> {
        self.short[..length.clamp(1, SHORT)]
            .iter()
            .rev()
            .step_by(8)
            .chain([&self.round])
    }

    /// The round must have been seen.
    fn read(&self, read: impl FnOnce(&[u64])) {
        match self.length.load(Ordering::Relaxed) {
            length @ ..=SHORT => {
                let mut words = [0; SHORT];
                for (word, own) in words[..length].iter_mut().zip(&self.short) {
                    *word = own.load(Ordering::Relaxed);
                }
                read(&words[..length]);
            }
            _ => read(&self.long.read().unwrap_or_else(PoisonError::into_inner)),
        }
    }
}

/// What a thread unwinds with when the one that it waits for has panicked.
pub(crate) struct Abandoned;

/// The mailboxes of the shards of one process.
pub(crate) struct Hub {
    /// Two for each thread, used in turn. A thread can be at most one round ahead of another.
    mailboxes: Vec<[Mailbox; 2]>,
    broken: AtomicBool,
    /// The nanoseconds that all have spent in long waits, and those after which they stop.
    waited: AtomicU64,
    patience: AtomicU64,
    /// The step before which they stop.
    end: AtomicU64,
}

impl Hub {
    pub(crate) fn new(threads: usize) -> Arc<Self> {
        Arc::new(Self {
            mailboxes: (0..threads).map(|_| Default::default()).collect(),
            broken: AtomicBool::new(false),
            waited: AtomicU64::new(0),
            patience: AtomicU64::new(u64::MAX),
            end: AtomicU64::new(0),
        })
    }

    /// Has the shards run until the step `end`, or until their long waits add up to `patience`.
    pub(crate) fn start(&self, end: u64, patience: Option<Duration>) {
        let patience = patience.map_or(u64::MAX, |time| time.as_nanos() as u64);
        self.patience.store(patience, Ordering::Relaxed);
        self.waited.store(0, Ordering::Relaxed);
        self.end.store(end, Ordering::Relaxed);
    }

    /// The sum of the long waits since the [`start`](Self::start).
    pub(crate) fn waited(&self) -> Duration {
        Duration::from_nanos(self.waited.load(Ordering::Relaxed))
    }

    /// The step before which all stop. A shard that has lost patience brings it forward to
    /// `earliest`, which the others must not reach before they have had its next message.
    #[inline(always)]
    pub(crate) fn end(&self, earliest: u64) -> u64 {
        if self.waited.load(Ordering::Relaxed) > self.patience.load(Ordering::Relaxed) {
            self.end.fetch_min(earliest, Ordering::Relaxed);
        }
        self.end.load(Ordering::Relaxed)
    }

    /// Frees the threads that wait for one that has panicked.
    pub(crate) fn abandon(&self) {
        self.broken.store(true, Ordering::Relaxed);
    }

    /// Spins first, since a wait is mostly shorter than a system call. Then it gives way, in case
    /// the awaited thread needs this core.
    fn wait(&self, mailbox: &Mailbox, round: u64) {
        let (mut tries, mut gave_way) = (0_u32, None);
        while mailbox.round.load(Ordering::Acquire) < round {
            tries = tries.saturating_add(1);
            match tries {
                ..1500 => std::hint::spin_loop(),
                1500 => gave_way = Some(Instant::now()),
                1501..20_000 => std::thread::yield_now(),
                _ => std::thread::sleep(Duration::from_micros(100)),
            }
            if self.broken.load(Ordering::Relaxed) {
                std::panic::resume_unwind(Box::new(Abandoned));
            }
        }
        if let Some(since) = gave_way {
            (self.waited).fetch_add(since.elapsed().as_nanos() as u64, Ordering::Relaxed);
        }
    }
}

/// One thread's end of a [`Hub`].
pub(crate) struct ThreadLink {
    hub: Arc<Hub>,
    thread: usize,
    round: u64,
    is_posted: bool,
}

impl ThreadLink {
    pub(crate) fn new(hub: &Arc<Hub>, thread: usize) -> Self {
        Self {
            hub: Arc::clone(hub),
            thread,
            round: 0,
            is_posted: false,
        }
    }
}

impl Link for ThreadLink {
    fn post(&mut self, message: &[u64]) {
        if !std::mem::replace(&mut self.is_posted, true) {
            self.round += 1;
            self.hub.mailboxes[self.thread][(self.round % 2) as usize].write(message, self.round);
        }
    }

    fn all_gather(&mut self, message: &[u64], read: &mut dyn FnMut(usize, &[u64])) {
        self.post(message);
        self.is_posted = false;
        let turn = (self.round % 2) as usize;
        // A line takes hundreds of cycles from one core to another, so all travel at once.
        let likely = message.len() + 2;
        for mailboxes in &self.hub.mailboxes {
            let lines = mailboxes[turn].lines(likely);
            lines.for_each(|word| prefetch_item(std::slice::from_ref(word), 0));
        }
        for (thread, mailboxes) in self.hub.mailboxes.iter().enumerate() {
            if thread == self.thread {
                read(thread, message);
            } else {
                self.hub.wait(&mailboxes[turn], self.round);
                mailboxes[turn].read(|theirs| read(thread, theirs));
            }
        }
        // All have read the last round's message, since they have posted this one's.
        let next = &self.hub.mailboxes[self.thread][1 - turn];
        next.lines(likely).for_each(prefetch_to_write);
    }
}
