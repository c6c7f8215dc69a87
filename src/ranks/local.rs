//! Ranks that are threads of one process.

use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Mutex};

use super::{Ranks, Transport};
use crate::engine::link::{Hub, Link, ThreadLink};

const PANICKED: &str = "another rank panicked";

struct Local {
    hub: Arc<Hub>,
    link: Mutex<ThreadLink>,
    /// It is dropped to free the first rank from waiting for this one.
    to_first: Mutex<Option<Sender<Vec<u8>>>>,
    /// By rank. Only the first has any.
    from: Mutex<Vec<Receiver<Vec<u8>>>>,
}

impl Ranks {
    /// So many ranks within this process, each for a thread of your own. They divide a run as
    /// MPI's do, so they show whether a model of yours works on a cluster.
    pub fn in_process(count: usize) -> Vec<Self> {
        let hub = Hub::new(count);
        let (senders, mut receivers): (Vec<_>, Vec<_>) =
            (0..count).map(|_| mpsc::channel()).unzip();
        let rank = |(index, sender)| {
            let local = Local {
                hub: Arc::clone(&hub),
                link: Mutex::new(ThreadLink::new(&hub, index)),
                to_first: Mutex::new(Some(sender)),
                from: Mutex::new(std::mem::take(&mut receivers)),
            };
            Self::new(index, count, local)
        };
        senders.into_iter().enumerate().map(rank).collect()
    }
}

impl Transport for Local {
    fn all_gather(&self, words: &[u64], all: &mut Vec<u64>) {
        all.clear();
        let mut link = self.link.lock().expect(PANICKED);
        link.all_gather(words, &mut |_, words| all.extend_from_slice(words));
    }

    fn send_to_first(&self, bytes: Vec<u8>) {
        if let Some(sender) = &*self.to_first.lock().expect(PANICKED) {
            // If the first rank is gone, the next gathering finds that out.
            let _ = sender.send(bytes);
        }
    }

    fn receive(&self, rank: usize) -> Vec<u8> {
        let receivers = self.from.lock().expect(PANICKED);
        receivers[rank].recv().expect(PANICKED)
    }

    fn abort(&self, _: &str) {
        self.hub.abandon();
        if let Ok(mut sender) = self.to_first.lock() {
            *sender = None;
        }
    }
}
