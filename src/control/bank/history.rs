//! Writes each step's row of history, and applies the filters to the latest rows.

use super::{Bank, DEFAULT, SCALAR};
use crate::control::field::Field;
use crate::control::gain;
use crate::control::lanes::{Lanes, vectorised};
use crate::control::shape::{Options, Shape};

/// Decaying means and covariances are cleared of denormals once in so many steps.
const FLUSH_INTERVAL: u64 = 256;

/// What a block of controllers is told at step t. It is asked only what its options need.
pub(crate) trait Observation {
    /// `y_t` on a channel.
    fn input(&self, block: usize, channel: usize) -> Lanes;
    /// `u_{t-1}`.
    fn last_output(&self, block: usize) -> Lanes;
    /// What `u_{t-1}` would have been without chance.
    fn expected_output(&self, block: usize) -> Lanes;
    /// 1 if the controller acted at t - 1.
    fn acted(&self, block: usize) -> Lanes;
    /// 1 if `y_t` is the first input of an episode.
    fn starts_episode(&self, block: usize) -> Lanes;
}

impl Bank {
    /// Takes in a step's inputs, and with them the sample that they complete.
    #[inline(always)]
    pub(crate) fn observe(&mut self, seen: &impl Observation) {
        if self.pending as usize == self.longest_batch {
            self.add_pending(false);
        }
        vectorised(
            #[inline(always)]
            || match self.shape {
                shape if shape.is_simple() => self.write_row(&SCALAR, seen),
                shape => self.write_row(&shape, seen),
            },
        );
        if self.shape.signals() > self.shape.channels + 1 {
            self.complete_row(seen);
        }
        self.rows += 1;
        self.pending += u64::from(self.has_samples());
        if self.rows.is_multiple_of(FLUSH_INTERVAL) {
            self.mean.flush_negligible();
        }
        if self.rows.is_multiple_of(FLUSH_INTERVAL * 4) {
            self.covariance.flush_below(gain::LEAST_VARIANCE);
            self.mean_gain.flush_negligible();
        }
    }

    /// Writes the inputs and the output.
    #[inline(always)]
    fn write_row(&mut self, shape: &Shape, seen: &impl Observation) {
        let next = self.next_row();
        let (channels, tuning) = (shape.channels, &self.tuning);
        // A plain mean at first. The first row holds no output yet.
        let plain_input = Lanes::splat(1.0 / (self.rows + 1) as f64);
        let plain_output = Lanes::splat(1.0 / self.rows.max(1) as f64);
        let rows = self.history[next].lanes_mut();
        let means = self.mean.lanes_mut().chunks_exact_mut(channels + 1);
        for (block, (row, mean)) in rows
            .chunks_exact_mut(shape.signals())
            .zip(means)
            .enumerate()
        {
            let output = seen.last_output(block);
            if tuning.center {
                let forgetting = Lanes::ONE - tuning.discount.block(block);
                let rate = forgetting.at_least(plain_input);
                for channel in 0..channels {
                    row[channel] = centred(seen.input(block, channel), &mut mean[channel], rate);
                }
                let rate = forgetting.at_least(plain_output);
                row[channels] = centred(output, &mut mean[channels], rate);
            } else {
                for (channel, input) in row[..channels].iter_mut().enumerate() {
                    *input = seen.input(block, channel) - tuning.setpoint.block(block);
                }
                row[channels] = output;
            }
        }
    }

    /// Writes what the options add to the row.
    #[inline(never)]
    fn complete_row(&mut self, seen: &impl Observation) {
        let next = self.next_row();
        self.find_recent(self.shape.taps());
        let mut rows = std::mem::take(&mut self.history[next]);
        vectorised(
            #[inline(always)]
            || {
                for block in 0..rows.blocks() {
                    self.complete_block(block, seen, rows.block_mut(block));
                }
            },
        );
        self.history[next] = rows;
        if self.shape.options.restarts {
            self.restart_if_alarmed(next);
        }
    }

    /// The recent rows are those before this `row`.
    #[inline(always)]
    fn complete_block(&mut self, block: usize, seen: &impl Observation, row: &mut [Lanes]) {
        let (shape, options) = (self.shape, self.shape.options);
        let mut goes_on = Lanes::ONE;
        if options.region {
            row[shape.acted_column()] = seen.acted(block);
        }
        if options.breaks {
            goes_on = Lanes::ONE - seen.starts_episode(block);
            let needed = Lanes::splat(shape.rows_to_first_sample() as f64);
            let unbroken = &mut self.unbroken.lanes_mut()[block];
            *unbroken = (*unbroken * goes_on + 1.0).at_most(needed);
            row[shape.whole_column()] = unbroken.if_at_least(needed, Lanes::ONE, Lanes::ZERO);
        }
        if options.chance {
            row[shape.chance_column()] = seen.last_output(block) - seen.expected_output(block);
        }
        if options.deviations {
            let resting = self.resting(block);
            let drive = self.filtered(
                &shape,
                block,
                #[inline(always)]
                |tap| resting.tap(tap),
            );
            row[shape.deviation_column()] = row[shape.channels] - drive;
        }
        if let Some(basis) = &self.tuning.basis {
            let before = &self.history[self.recent[0]].block(block)[shape.basis_column()..];
            let (signals, states) = row.split_at_mut(shape.basis_column());
            for (state, before) in states.iter_mut().zip(before) {
                *state = *before * goes_on;
            }
            let (of_inputs, of_output) = states.split_at_mut(shape.channels * shape.feedforward);
            for (states, input) in of_inputs.chunks_exact_mut(shape.feedforward).zip(&*signals) {
                basis.advance(*input, states);
            }
            basis.advance(signals[shape.channels] * goes_on, of_output);
        }
    }

    /// Where in the ring the next row goes.
    #[inline(always)]
    fn next_row(&self) -> usize {
        match self.history.len() as u64 {
            depth if depth.is_power_of_two() => (self.rows & (depth - 1)) as usize,
            depth => (self.rows % depth) as usize,
        }
    }

    #[inline(always)]
    pub(super) fn find_recent(&mut self, rows: usize) {
        let depth = self.history.len();
        let oldest = self.next_row() + depth - rows;
        let wrap = |row: usize| if row < depth { row } else { row - depth };
        self.recent.clear();
        self.recent.extend((oldest..oldest + rows).map(wrap));
    }

    /// Writes `K z_t` for each controller.
    pub(crate) fn drive(&mut self, drive: &mut Field) {
        self.find_recent(self.shape.taps());
        vectorised(
            #[inline(always)]
            || match self.shape {
                SCALAR => self.apply_filters(&SCALAR, drive),
                shape
                    if shape.is_simple()
                        && shape.feedforward == shape.feedback
                        && shape.taps() == DEFAULT.feedback =>
                {
                    self.apply_even_filters::<{ DEFAULT.feedback }>(drive);
                }
                // Saying so takes the loop over channels out of the commonest case.
                shape if shape.is_simple() => {
                    let simple = Shape {
                        channels: 1,
                        options: Options::NONE,
                        ..shape
                    };
                    self.apply_filters(&simple, drive);
                }
                shape => self.apply_filters(&shape, drive),
            },
        );
    }

    #[inline(always)]
    fn apply_filters(&self, shape: &Shape, drive: &mut Field) {
        let gains = self.gain.lanes().chunks_exact(shape.states());
        for (block, (drive, gain)) in drive.lanes_mut().iter_mut().zip(gains).enumerate() {
            *drive = self.filtered(
                shape,
                block,
                #[inline(always)]
                |tap| gain[tap],
            );
        }
    }

    /// For a simple shape whose two filters have so many `TAPS` each.
    #[inline(always)]
    fn apply_even_filters<const TAPS: usize>(&self, drive: &mut Field) {
        let drive = drive.lanes_mut();
        let gains = &self.gain.lanes().as_chunks::<TAPS>().0.as_chunks::<2>().0[..drive.len()];
        let mut rows: [&[[Lanes; 2]]; TAPS] = [&[]; TAPS];
        for (age, row) in rows.iter_mut().enumerate() {
            *row = &self.history[self.recent[TAPS - 1 - age]]
                .lanes()
                .as_chunks()
                .0[..drive.len()];
        }
        for (block, (drive, [feedforward, feedback])) in drive.iter_mut().zip(gains).enumerate() {
            let mut sum = Lanes::ZERO;
            for age in 0..TAPS {
                sum += feedforward[age] * rows[age][block][0];
                sum += feedback[age] * rows[age][block][1];
            }
            *drive = sum;
        }
    }

    /// The state that the recent rows hold, times a `gain`.
    #[inline(always)]
    fn filtered(&self, shape: &Shape, block: usize, gain: impl Fn(usize) -> Lanes) -> Lanes {
        let (signals, channels) = (shape.signals(), shape.channels);
        let mut sum = Lanes::ZERO;
        for (age, &row) in self.recent[..shape.taps()].iter().rev().enumerate() {
            let row = &self.history[row].lanes()[block * signals..][..signals];
            if shape.options.laguerre {
                for (tap, state) in row[shape.basis_column()..].iter().enumerate() {
                    sum += gain(tap) * *state;
                }
                continue;
            }
            if age < shape.feedforward {
                for (channel, input) in row[..channels].iter().enumerate() {
                    sum += gain(channel * shape.feedforward + age) * *input;
                }
            }
            if age < shape.feedback {
                sum += gain(channels * shape.feedforward + age) * row[channels];
            }
        }
        sum
    }

    #[inline(always)]
    fn resting(&self, block: usize) -> gain::Resting<'_> {
        gain::Resting {
            taps: &self.tuning.resting,
            block,
        }
    }
}

/// Moves `mean` toward `value`, and takes it off.
#[inline(always)]
fn centred(value: Lanes, mean: &mut Lanes, rate: Lanes) -> Lanes {
    *mean += (value - *mean) * rate;
    (value - *mean).flushed()
}
