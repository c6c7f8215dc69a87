//! What a population emitted in its last steps.
//!
//! Signals wait out their delay here, at the sender, and are delivered only when due. So a spike
//! in flight is stored once, however many synapses it will cross.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::control::field::Field;
use crate::control::lanes::{LANES, Lanes, vectorised};
use crate::engine::signals::Outputs;

/// The spikes of one unit in one step.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Spike {
    /// Counted from the first unit that the history covers.
    pub unit: u32,
    pub count: f32,
}

/// The outputs of one step.
#[derive(Clone, Debug)]
pub(crate) enum Frame {
    /// Sorted by unit.
    Spikes(Vec<Spike>),
    /// It has a spare block of zeros, which padding can point at.
    Values(Field),
}

impl Frame {
    /// Calls `visit` with each of `units` whose `output` is not zero, in order.
    #[inline(always)]
    pub(super) fn for_each(&self, units: usize, output: usize, mut visit: impl FnMut(usize, f64)) {
        match self {
            Self::Spikes(spikes) => {
                for spike in spikes {
                    visit(spike.unit as usize, spike.count.into());
                }
            }
            Self::Values(values) => {
                for unit in 0..units {
                    let value = values.at(unit, output);
                    if value != 0.0 {
                        visit(unit, value);
                    }
                }
            }
        }
    }

    /// Replaces the contents of a frame of values with `outputs`, whose spare lanes are zero.
    #[inline(always)]
    fn copy_values(&mut self, outputs: &Field) {
        if let Self::Values(values) = self {
            values.lanes_mut()[..outputs.lanes().len()].copy_from_slice(outputs.lanes());
        }
    }
}

#[inline(always)]
fn list_spikes(outputs: &[Lanes], spikes: &mut Vec<Spike>) {
    /// The blocks that are searched together.
    const BLOCKS: usize = 8;
    /// So many of their spikes are listed at a time, if there are any. That costs less than a
    /// mispredicted branch after the last.
    const AT_ONCE: usize = 6;
    spikes.clear();
    let (chunks, rest) = outputs.as_chunks::<BLOCKS>();
    for (chunk, blocks) in chunks.iter().enumerate() {
        let mut fired = 0_u64;
        for (block, lanes) in blocks.iter().enumerate() {
            fired |= u64::from(lanes.mask_not_zero()) << (block * LANES);
        }
        let length = spikes.len() + fired.count_ones() as usize;
        while fired != 0 {
            let mut next = [Spike {
                unit: 0,
                count: 0.0,
            }; AT_ONCE];
            for spike in &mut next {
                let place = fired.trailing_zeros() as usize % (BLOCKS * LANES);
                fired &= fired.wrapping_sub(1);
                spike.unit = (chunk * BLOCKS * LANES + place) as u32;
                spike.count = blocks[place / LANES].0[place % LANES] as f32;
            }
            spikes.extend_from_slice(&next);
        }
        spikes.truncate(length);
    }
    for (block, lanes) in (chunks.len() * BLOCKS..).zip(rest) {
        let mut fired = lanes.mask_not_zero();
        while fired != 0 {
            let lane = fired.trailing_zeros() as usize;
            fired &= fired - 1;
            spikes.push(Spike {
                unit: (block * LANES + lane) as u32,
                count: lanes.0[lane] as f32,
            });
        }
    }
}

/// An output that is not zero and may still be in flight.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct InFlight {
    /// The steps since it was sent, 1 or more.
    pub age: u32,
    pub unit: u32,
    pub output: u32,
    pub value: f64,
}

/// A ring of frames for some consecutive units.
#[derive(Clone, Debug)]
pub(crate) struct History {
    pub units: Range<usize>,
    outputs: usize,
    greatest_delay: u64,
    frames: Vec<Frame>,
    /// It changes whenever frames that have been sent do.
    pub(super) revision: u64,
}

impl History {
    /// `outputs` is `None` for a history that lists spikes.
    pub(super) fn new(units: Range<usize>, outputs: Option<usize>, greatest_delay: u64) -> Self {
        /// Room for so many spikes is reserved, so that a step need not allocate.
        const RESERVED: usize = 1 << 22;
        let depth = (greatest_delay as usize + 1).next_power_of_two();
        let frame = |_| match outputs {
            None => Frame::Spikes(Vec::with_capacity(
                (units.len() + LANES).min(RESERVED / depth),
            )),
            Some(width) => Frame::Values(Field::zeros(Self::zero_unit(units.len()) + 1, width)),
        };
        Self {
            frames: (0..depth).map(frame).collect(),
            outputs: outputs.unwrap_or(1),
            greatest_delay,
            units,
            revision: 0,
        }
    }

    pub(super) fn lists_spikes(&self) -> bool {
        matches!(self.frames[0], Frame::Spikes(_))
    }

    /// The unit whose value is always zero, in a graded history of so many `units`.
    pub(super) fn zero_unit(units: usize) -> usize {
        units.next_multiple_of(LANES)
    }

    /// What was sent `delay` steps before `step`. Before the start, that is nothing.
    #[inline(always)]
    pub(crate) fn sent(&self, step: u64, delay: u64) -> &Frame {
        &self.frames[step.wrapping_sub(delay) as usize & (self.frames.len() - 1)]
    }

    #[inline(always)]
    pub(super) fn frame_mut(&mut self, step: u64) -> &mut Frame {
        let last = self.frames.len() - 1;
        &mut self.frames[step as usize & last]
    }

    /// What may still be delivered at `step` or later.
    pub(super) fn in_flight(&self, step: u64) -> Vec<InFlight> {
        let mut found = Vec::new();
        for age in 1..=self.greatest_delay {
            for output in 0..self.outputs {
                self.sent(step, age)
                    .for_each(self.units.len(), output, |unit, value| {
                        found.push(InFlight {
                            age: age as u32,
                            unit: (self.units.start + unit) as u32,
                            output: output as u32,
                            value,
                        });
                    });
            }
        }
        found
    }

    /// Replaces the contents. Within each age, `in_flight` is sorted by unit.
    pub(super) fn restore(&mut self, step: u64, in_flight: &[InFlight]) {
        self.revision += 1;
        for frame in &mut self.frames {
            match frame {
                Frame::Spikes(spikes) => spikes.clear(),
                Frame::Values(values) => values.lanes_mut().fill(Lanes::ZERO),
            }
        }
        for sent in in_flight {
            let (unit, output) = (sent.unit as usize, sent.output as usize);
            let is_due = (1..=self.greatest_delay).contains(&sent.age.into());
            if is_due && self.units.contains(&unit) && output < self.outputs {
                let unit = unit - self.units.start;
                match self.frame_mut(step.wrapping_sub(sent.age.into())) {
                    Frame::Spikes(spikes) => spikes.push(Spike {
                        unit: unit as u32,
                        count: sent.value as f32,
                    }),
                    Frame::Values(values) => *values.at_mut(unit, output) = sent.value,
                }
            }
        }
    }
}

/// One population's outputs on their way, as one shard knows them.
pub(crate) struct Sender {
    /// Of this shard's units. It is missing if nothing reads it.
    pub own: Option<History>,
    /// Of all units, if other shards hold some that are needed here.
    pub(super) all: Option<History>,
    /// The steps that have been sent, and those of them that have been exchanged.
    pub(super) sent: u64,
    pub(super) exchanged: u64,
    /// The spikes that this shard's units have fired. Graded units have no count.
    pub spikes: Option<f64>,
}

impl Sender {
    /// The history that a group reads, which depends on whether it `crosses` between shards.
    #[inline(always)]
    pub(super) fn history(&self, crosses: bool) -> Option<&History> {
        self.all.as_ref().filter(|_| crosses).or(self.own.as_ref())
    }

    /// Sends the `outputs` of `step`, and returns the first slot whose output is not finite.
    #[inline(always)]
    pub(super) fn send(&mut self, step: u64, outputs: &mut Outputs) -> Option<usize> {
        self.sent = step + 1;
        if outputs.is_listed
            && let Some(total) = &mut self.spikes
        {
            match self.own.as_mut().map(|own| own.frame_mut(step)) {
                Some(Frame::Spikes(spikes)) => {
                    spikes.clear();
                    spikes.extend(outputs.fired.iter().map(|&unit| Spike { unit, count: 1.0 }));
                }
                Some(frame) => frame.copy_values(&outputs.values),
                None => {}
            }
            *total += outputs.fired.len() as f64;
            return None;
        }
        let outputs = &mut outputs.values;
        let frame = self.own.as_mut().map(|own| own.frame_mut(step));
        // In one kernel, since a vector that is stored in pieces is slow to load whole.
        let total = vectorised(
            #[inline(always)]
            || {
                outputs.clear_spare_lanes();
                match frame {
                    Some(Frame::Spikes(spikes)) => {
                        list_spikes(outputs.lanes(), spikes);
                        spikes.iter().map(|spike| f64::from(spike.count)).sum()
                    }
                    // One block is copied sooner than a function is called.
                    Some(Frame::Values(values)) if outputs.lanes().len() == 1 => {
                        values.lanes_mut()[0] = outputs.lanes()[0];
                        outputs.sum()
                    }
                    Some(frame) => {
                        frame.copy_values(outputs);
                        outputs.sum()
                    }
                    None => outputs.sum(),
                }
            },
        );
        if !total.is_finite() {
            return outputs.first_not_finite();
        }
        if let Some(spikes) = &mut self.spikes {
            *spikes += total;
        }
        None
    }

    /// What this shard's units have in flight before `step`.
    pub(crate) fn in_flight(&self, step: u64) -> Vec<InFlight> {
        self.own
            .as_ref()
            .map_or(Vec::new(), |own| own.in_flight(step))
    }

    /// Goes on from `step`, with what the whole population has in flight.
    pub(crate) fn restore(&mut self, step: u64, in_flight: &[InFlight]) {
        (self.sent, self.exchanged) = (step, step);
        for history in self.own.iter_mut().chain(&mut self.all) {
            history.restore(step, in_flight);
        }
    }
}
