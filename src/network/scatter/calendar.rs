//! The runs that spikes in flight will reach, by the step in which they do.
//!
//! With many delays, looking a spike's run up anew in every step misses the caches every time. So its
//! whole row is read once. This follows from the history, and is not state.

use super::runs::Due;
use crate::control::memory::prefetch;
use crate::network::history::{Frame, History};
use crate::network::rows::Rows;

/// With fewer delays, a row is a cache line or two, and is looked up in few steps.
pub(super) const LEAST_DELAYS: usize = 12;
/// After a burst that it cannot hold, it is tried again so many steps later.
const PAUSE: u64 = 256;

pub(super) struct Calendar {
    /// A ring. A step's runs are in the reverse of their order: by delay, and then by source.
    steps: Vec<Vec<Due>>,
    /// The step that it is ready for, and the revision of the history that it was read from.
    next: Option<(u64, u64)>,
    /// The runs that it has taken room for, and how many it may.
    room: usize,
    most_room: usize,
    paused: std::ops::Range<u64>,
}

impl Calendar {
    /// For these `rows`, which hold so many `synapses`.
    pub(super) fn new(rows: &Rows, synapses: usize) -> Self {
        let longest = rows.delays.last().map_or(0, |delay| *delay as usize);
        Self {
            steps: vec![Vec::new(); (longest + 1).next_power_of_two()],
            next: None,
            room: 0,
            // A byte for each synapse, or what is never missed.
            most_room: (synapses / size_of::<Due>()).max(1 << 14),
            paused: 0..0,
        }
    }

    /// Lists the runs that are `due` at `step`. Returns false if they have to be looked up.
    #[inline(never)]
    pub(super) fn list(
        &mut self,
        rows: &Rows,
        history: &History,
        step: u64,
        due: &mut Vec<Due>,
    ) -> bool {
        let ([least, .., longest], false) = (&rows.delays[..], self.paused.contains(&step)) else {
            return false;
        };
        let mut oldest = *least;
        if self.next.take() != Some((step, history.revision)) {
            self.steps.iter_mut().for_each(Vec::clear);
            oldest = *longest;
        }
        if !(*least..=oldest)
            .rev()
            .all(|age| self.enter(rows, history, step, age))
        {
            self.steps.fill(Vec::new());
            (self.room, self.paused) = (0, step..step.saturating_add(PAUSE));
            return false;
        }
        let last = self.steps.len() - 1;
        due.clear();
        due.extend(self.steps[step as usize & last].drain(..).rev());
        self.next = Some((step + 1, history.revision));
        true
    }

    /// Enters the runs that are yet to be reached by the spikes that have this `age` at `step`.
    /// Returns false if that takes too much room.
    #[inline(always)]
    fn enter(&mut self, rows: &Rows, history: &History, step: u64, age: u32) -> bool {
        let Frame::Spikes(spikes) = history.sent(step, age.into()) else {
            return false;
        };
        let (first, last) = (
            rows.delays.partition_point(|it| *it < age),
            self.steps.len() - 1,
        );
        let (starts, bands) = rows.starts_by_source(first);
        let row = |unit: u32| &starts[unit as usize * bands..][..=bands - first];
        spikes.iter().for_each(|spike| prefetch(row(spike.unit), 8));
        for spike in spikes.iter().rev() {
            let (row, amount) = (row(spike.unit), spike.count.into());
            for (&[start, end], delay) in row.array_windows().zip(&rows.delays[first..]) {
                let runs = &mut self.steps[(step + u64::from(delay - age)) as usize & last];
                if runs.len() == runs.capacity() {
                    self.room -= runs.capacity();
                    runs.reserve(1);
                    self.room += runs.capacity();
                }
                // An empty run is taken off again, which costs less than a branch.
                runs.push(Due { start, end, amount });
                runs.truncate(runs.len() - usize::from(start == end));
            }
            if self.room > self.most_room {
                return false;
            }
        }
        true
    }
}
