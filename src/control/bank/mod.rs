//! Many controllers of one shape, side by side: their histories, covariances and gains.

mod learning;

use nalgebra::DMatrix;

use super::covariance::Plan;
use super::field::{Field, PerUnit, StateVisitor};
use super::gain;
use super::lanes::{LANES, Lanes, vectorised};
use super::shape::{Lookahead, Shape, triangle};

/// Longer batches save no more time, and cost memory.
pub(crate) const LONGEST_BATCH: usize = 64;
/// Decaying means and covariances are cleared of denormals once in so many steps.
const FLUSH_INTERVAL: u64 = 256;
/// The condition number of a singular covariance: all that f64 can resolve.
const SINGULAR: f64 = 1.0 / f64::EPSILON;

/// The paper's neuron. Its loops are so short that it gets kernels with the sizes built in.
const SCALAR: Shape = Shape {
    channels: 1,
    feedforward: 1,
    feedback: 0,
    lookahead: Lookahead::Next(1),
    gated: false,
};

/// The settings that can change while a controller runs.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Tuning {
    /// γ: the share of the covariances that survives a sample.
    pub discount: PerUnit,
    pub effort: PerUnit,
    /// The samples up to which the rule is the paper's. `None` keeps it so for ever.
    pub blend: Option<f64>,
    pub center: bool,
    pub setpoint: PerUnit,
}

/// One step's news for one block.
pub(crate) trait Observation {
    /// `y_t` on a channel.
    fn input(&self, block: usize, channel: usize) -> Lanes;
    /// `u_{t-1}`.
    fn last_output(&self, block: usize) -> Lanes;
    /// Whether the controller acted at t - 1. Only gated ones are asked.
    fn acted(&self, block: usize) -> Lanes;
}

#[derive(Clone, Debug)]
pub(crate) struct Bank {
    shape: Shape,
    tuning: Tuning,
    plan: Plan,
    longest_batch: usize,
    /// A ring of rows, with the running mean or the setpoint taken off.
    history: Vec<Field>,
    /// The rows seen so far.
    rows: u64,
    /// The complete samples that are not yet in the covariances.
    pending: u64,
    /// Where the rows in use lie in the ring, oldest first.
    recent: Vec<usize>,
    scratch: Vec<Lanes>,
    covariance: Field,
    /// The sums of the samples' discounts, and of their squares.
    samples: Field,
    pub mean: Field,
    pub gain: Field,
    pub holds: Field,
    /// The lag that is steered, in steps. 0 while `Find` has found no loop.
    pub lag: Field,
}

impl Bank {
    /// Controllers that start from `gain`, and add their samples `longest_batch` at a time.
    pub(crate) fn new(shape: Shape, tuning: Tuning, gain: Field, longest_batch: usize) -> Self {
        let units = gain.units();
        let longest_batch = longest_batch.clamp(1, LONGEST_BATCH);
        let depth = shape.window() + longest_batch - 1;
        let lag = match shape.lookahead {
            Lookahead::Find(_) => 0.0,
            _ => shape.reach() as f64,
        };
        let batch_scratch = depth * shape.signals() + 2 * longest_batch;
        Self {
            shape,
            tuning,
            plan: Plan::new(&shape),
            longest_batch,
            history: Vec::from_iter((0..depth).map(|_| Field::zeros(units, shape.signals()))),
            rows: 0,
            pending: 0,
            recent: Vec::with_capacity(depth),
            scratch: vec![Lanes::ZERO; batch_scratch.max(gain::scratch_len(&shape))],
            covariance: Field::zeros(units, shape.entries()),
            samples: Field::zeros(units, 2),
            mean: Field::zeros(units, shape.channels + 1),
            gain,
            holds: Field::zeros(units, 1),
            lag: Field::from_fn(units, 1, |_, _| lag),
        }
    }

    /// The memory that one controller takes.
    pub(crate) fn bytes_per_unit(shape: &Shape, longest_batch: usize) -> f64 {
        let history = (shape.window() + longest_batch.min(LONGEST_BATCH)) * shape.signals();
        // As `Shape::entries`, for a shape that may yet be refused as too large to count.
        let (row, targets) = (shape.states() as f64 + 2.0, shape.targets() as f64);
        let entries = row * ((row - 1.0) / 2.0 + targets);
        8.0 * (entries + (history + shape.states() + shape.channels + 5) as f64)
    }

    pub(crate) fn shape(&self) -> &Shape {
        &self.shape
    }

    /// Whether a sample has been completed.
    pub(crate) fn has_samples(&self) -> bool {
        self.rows >= self.shape.rows_to_first_sample() as u64
    }

    /// Changes the settings for the samples to come.
    pub(crate) fn retune(&mut self, tuning: Tuning) {
        if self.pending > 0 && tuning != self.tuning {
            self.add_pending(false);
        }
        self.tuning = tuning;
    }

    /// Takes in a step's inputs, and with them the sample that they complete.
    #[inline(always)]
    pub(crate) fn observe(&mut self, news: &impl Observation) {
        if self.pending as usize == self.longest_batch {
            self.add_pending(false);
        }
        vectorised(
            #[inline(always)]
            || match self.shape {
                Shape {
                    channels: 1,
                    gated: false,
                    ..
                } => self.write_row(&SCALAR, news),
                shape => self.write_row(&shape, news),
            },
        );
        self.rows += 1;
        self.pending += u64::from(self.has_samples());
        if self.rows.is_multiple_of(FLUSH_INTERVAL) {
            self.mean.flush_negligible();
        }
        if self.rows.is_multiple_of(FLUSH_INTERVAL * 4) {
            self.covariance.flush_below(gain::LEAST_VARIANCE);
        }
    }

    #[inline(always)]
    fn write_row(&mut self, shape: &Shape, news: &impl Observation) {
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
            let output = news.last_output(block);
            if tuning.center {
                let forgetting = Lanes::ONE - tuning.discount.block(block);
                for channel in 0..channels {
                    let input = news.input(block, channel);
                    let rate = forgetting.at_least(plain_input);
                    row[channel] = centred(input, &mut mean[channel], rate);
                }
                let rate = forgetting.at_least(plain_output);
                row[channels] = centred(output, &mut mean[channels], rate);
            } else {
                for (channel, input) in row[..channels].iter_mut().enumerate() {
                    *input = news.input(block, channel) - tuning.setpoint.block(block);
                }
                row[channels] = output;
            }
            if shape.gated {
                row[channels + 1] = news.acted(block);
            }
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
    fn find_recent(&mut self, rows: usize) {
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
                // Saying so takes the loop over channels out of the commonest case.
                shape @ Shape {
                    channels: 1,
                    gated: false,
                    ..
                } => {
                    self.apply_filters(
                        &Shape {
                            channels: 1,
                            gated: false,
                            ..shape
                        },
                        drive,
                    );
                }
                shape => self.apply_filters(&shape, drive),
            },
        );
    }

    #[inline(always)]
    fn apply_filters(&self, shape: &Shape, drive: &mut Field) {
        let (states, signals, channels) = (shape.states(), shape.signals(), shape.channels);
        let (history, recent) = (&self.history[..], &self.recent[..shape.taps()]);
        let gains = self.gain.lanes().chunks_exact(states);
        for (block, (drive, gain)) in drive.lanes_mut().iter_mut().zip(gains).enumerate() {
            let mut sum = Lanes::ZERO;
            for (age, &row) in recent.iter().rev().enumerate() {
                let row = &history[row].lanes()[block * signals..][..signals];
                if age < shape.feedforward {
                    for channel in 0..channels {
                        sum += gain[channel * shape.feedforward + age] * row[channel];
                    }
                }
                if age < shape.feedback {
                    sum += gain[channels * shape.feedforward + age] * row[channels];
                }
            }
            *drive = sum;
        }
    }

    /// The covariance of items `row` and `column` of `[z, u, targets]`, if it is kept.
    pub(crate) fn covariance(&self, slot: usize, row: usize, column: usize) -> Option<f64> {
        let (row, column) = (row.max(column), row.min(column));
        let regressors = self.shape.states() + 1;
        let entry = match row.checked_sub(regressors) {
            None => triangle(row) + column,
            Some(target)
                if target < self.shape.targets() && (column < regressors || column == row) =>
            {
                triangle(regressors) + target * (regressors + 1) + column.min(regressors)
            }
            Some(_) => return None,
        };
        Some(self.covariance.block(slot / LANES)[entry].0[slot % LANES])
    }

    /// The ratio of the largest eigenvalue of `C_zz` to the least.
    pub(crate) fn condition(&self, slot: usize) -> f64 {
        let states = self.shape.states();
        let entry = |row, column| self.covariance(slot, row, column).unwrap_or_default();
        let matrix = DMatrix::from_fn(states, states, entry);
        let scaled = &matrix / matrix.amax();
        if scaled.iter().any(|entry| !entry.is_finite()) {
            return SINGULAR;
        }
        let eigenvalues = scaled.symmetric_eigenvalues();
        (eigenvalues.max() / eigenvalues.min().max(0.0)).min(SINGULAR)
    }

    pub(crate) fn visit_state(&mut self, visitor: &mut dyn StateVisitor) {
        let kind = match self.shape.lookahead {
            Lookahead::Next(_) => 0,
            Lookahead::At(_) => 1,
            Lookahead::Find(_) => 2,
        };
        for (name, value) in [
            ("the number of input channels", self.shape.channels),
            ("`feedforward`", self.shape.feedforward),
            ("`feedback`", self.shape.feedback),
            ("`horizon` (0 Next, 1 At, 2 Find)", kind),
            ("`horizon` in steps", self.shape.reach()),
            ("`region` (0 none, 1 given)", self.shape.gated.into()),
            ("`learn_every` in steps, up to 64,", self.longest_batch),
        ] {
            visitor.setting(name, value as u64);
        }
        visitor.counter(&mut self.rows);
        visitor.counter(&mut self.pending);
        self.pending = self.pending.min(self.longest_batch as u64);
        let fields = [
            &mut self.covariance,
            &mut self.samples,
            &mut self.mean,
            &mut self.gain,
            &mut self.holds,
            &mut self.lag,
        ];
        for field in fields.into_iter().chain(&mut self.history) {
            visitor.field(field);
        }
    }
}

/// Moves `mean` toward `value`, and takes it off.
#[inline(always)]
fn centred(value: Lanes, mean: &mut Lanes, rate: Lanes) -> Lanes {
    *mean += (value - *mean) * rate;
    (value - *mean).flushed()
}
