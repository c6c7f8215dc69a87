//! Joins the shards of all ranks. In each rank, the first thread carries the messages of all.

use std::sync::Arc;

use super::{Connection, Ranks};
use crate::engine::link::{Hub, Link, ThreadLink};

/// Adds `message` to `words`, behind its length.
pub(super) fn pack(message: &[u64], words: &mut Vec<u64>) {
    words.push(message.len() as u64);
    words.extend_from_slice(message);
}

/// The messages that were packed into `words`.
pub(super) fn unpack(mut words: &[u64]) -> impl Iterator<Item = &[u64]> {
    std::iter::from_fn(move || {
        let (length, rest) = words.split_first()?;
        let message;
        (message, words) = rest.split_at(*length as usize);
        Some(message)
    })
}

/// The link of one `thread` of this rank, whose threads meet at `hub`.
pub(crate) fn join(ranks: &Ranks, hub: &Arc<Hub>, thread: usize) -> Box<dyn Link> {
    let threads = ThreadLink::new(hub, thread);
    match &ranks.connection {
        None => Box::new(threads),
        Some(connection) => Box::new(RankLink {
            threads,
            connection: (thread == 0).then(|| Arc::clone(connection)),
            outgoing: Vec::new(),
            incoming: Vec::new(),
        }),
    }
}

struct RankLink {
    threads: ThreadLink,
    /// Only the first thread has it, which is the one that started MPI.
    connection: Option<Arc<Connection>>,
    outgoing: Vec<u64>,
    incoming: Vec<u64>,
}

impl Link for RankLink {
    fn all_gather(&mut self, message: &[u64], read: &mut dyn FnMut(usize, &[u64])) {
        self.outgoing.clear();
        self.threads.all_gather(message, &mut |_, message| {
            if self.connection.is_some() {
                pack(message, &mut self.outgoing);
            }
        });
        if let Some(connection) = &self.connection {
            connection.all_gather(&self.outgoing, &mut self.incoming);
        }
        // The other threads post nothing here.
        self.threads.all_gather(&self.incoming, &mut |_, all| {
            for (shard, message) in unpack(all).enumerate() {
                read(shard, message);
            }
        });
    }
}
