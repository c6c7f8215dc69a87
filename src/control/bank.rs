//! Many controllers of one shape, side by side: their histories, covariances and gains.

use nalgebra::DMatrix;

use super::covariance::{Batch, Plan};
use super::field::{Field, PerUnit, StateVisitor};
use super::gain::{self, Costs};
use super::lanes::{LANES, Lanes, vectorised};
use super::memory::prefetch;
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
            history: vec![Field::zeros(units, shape.signals()); depth],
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

    /// Brings the covariances up to date, and the gains too if `refresh` is set.
    pub(crate) fn add_pending(&mut self, refresh: bool) {
        let samples = std::mem::take(&mut self.pending) as usize;
        self.find_recent(self.shape.window() + samples - 1);
        vectorised(
            #[inline(always)]
            || {
                if self.shape == SCALAR && samples == 1 && refresh {
                    return self.learn_scalar();
                }
                let shape = self.shape;
                let mut scratch = std::mem::take(&mut self.scratch);
                for block in 0..self.gain.blocks() {
                    if samples > 0 {
                        self.add_batch(block, samples, &mut scratch);
                    }
                    if refresh {
                        self.refresh(&shape, block, &mut scratch);
                    }
                }
                self.scratch = scratch;
            },
        );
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

    #[inline(always)]
    fn add_batch(&mut self, block: usize, samples: usize, scratch: &mut [Lanes]) {
        let (shape, signals) = (&self.shape, self.shape.signals());
        let (rows, scratch) = scratch.split_at_mut(self.recent.len() * signals);
        let (weights, scratch) = scratch.split_at_mut(samples);
        for (copy, &row) in rows.chunks_exact_mut(signals).zip(&self.recent) {
            for (copy, value) in copy.iter_mut().zip(self.history[row].block(block)) {
                *copy = *value;
            }
        }

        // These rows lie far apart, where the CPU would not think to look ahead.
        if block + 1 < self.gain.blocks() {
            for &row in &self.recent {
                prefetch(self.history[row].block(block + 1), 4);
            }
        }

        let discount = self.tuning.discount.block(block);
        let (mut kept, mut sum, mut squares) = (Lanes::ONE, Lanes::ZERO, Lanes::ZERO);
        for (sample, weight) in weights.iter_mut().enumerate().rev() {
            let (mut share, mut next) = (kept, kept * discount);
            if shape.gated {
                // A sample from outside the region is not learned, and ages nothing.
                let acted = rows[sample * signals + shape.gate()];
                (share, next) = (kept * acted, acted.if_above(Lanes::ZERO, next, kept));
            }
            *weight = share * (Lanes::ONE - discount);
            sum += share;
            squares += share * share;
            kept = next;
        }
        let counts = self.samples.block_mut(block);
        counts[0] = counts[0] * kept + sum;
        counts[1] = counts[1] * kept * kept + squares;

        let batch = Batch {
            rows,
            weights,
            kept,
        };
        let covariance = self.covariance.block_mut(block);
        // A chain subtracts the sample before the batch, which the first batch never added.
        let first = self.rows < (shape.rows_to_first_sample() + samples) as u64;
        if shape.gated || first || samples < 3 {
            self.plan.add_each(&batch, scratch, covariance);
        } else {
            self.plan.add_chained(&batch, discount, scratch, covariance);
        }
    }

    #[inline(always)]
    fn learn_scalar(&mut self) {
        let mut scratch = [Lanes::ZERO; 8];
        let (earlier, later) = (self.recent[0], self.recent[1]);
        for block in 0..self.gain.blocks() {
            let z = self.history[earlier].lanes()[2 * block];
            let row = &self.history[later].lanes()[2 * block..][..2];
            let (target, u) = (row[0], row[1]);
            let discount = self.tuning.discount.block(block);
            let weight = Lanes::ONE - discount;
            let (weighted_z, weighted_target) = (weight * z, weight * target);
            let entries = &mut self.covariance.lanes_mut()[6 * block..][..6];
            entries[0] = entries[0] * discount + weighted_z * z;
            entries[1] = entries[1] * discount + weighted_z * u;
            entries[2] = entries[2] * discount + weight * u * u;
            entries[3] = entries[3] * discount + weighted_z * target;
            entries[4] = entries[4] * discount + weighted_target * u;
            entries[5] = entries[5] * discount + weighted_target * target;
            let counts = &mut self.samples.lanes_mut()[2 * block..][..2];
            counts[0] = counts[0] * discount + 1.0;
            counts[1] = counts[1] * discount * discount + 1.0;
            self.refresh(&SCALAR, block, &mut scratch);
        }
    }

    #[inline(always)]
    fn refresh(&mut self, shape: &Shape, block: usize, scratch: &mut [Lanes]) {
        let counts = &self.samples.lanes()[2 * block..][..2];
        let costs = Costs {
            effort: self.tuning.effort.block(block),
            kappa: match self.tuning.blend {
                Some(blend) => Some((Lanes::splat(blend) / counts[0]).at_most(Lanes::ONE)),
                None => None,
            },
        };
        let covariance = &self.covariance.lanes()[block * shape.entries()..][..shape.entries()];
        let solution = gain::solve(shape, covariance, costs, scratch);
        let usable = solution.usable;
        let gain = &mut self.gain.lanes_mut()[block * shape.states()..][..shape.states()];
        for (gain, new) in gain.iter_mut().zip(solution.gain) {
            *gain = usable.if_above(Lanes::ZERO, *new, *gain);
        }
        if let Lookahead::Find(_) = shape.lookahead {
            let freedom = counts[0] * counts[0] / counts[1] - shape.states() as f64;
            let chance = Lanes::splat(gain::chance_level(shape));
            let found = (solution.score * freedom).if_above(chance, solution.lag, Lanes::ZERO);
            let lag = &mut self.lag.lanes_mut()[block];
            *lag = usable.if_above(Lanes::ZERO, found, *lag);
        }
        let held = Lanes::ONE - usable;
        if held.any() {
            self.holds.lanes_mut()[block] += held;
            self.forget_overflow(block);
        }
    }

    /// An overflowed covariance would never decay, and hold the gain for ever.
    #[inline(always)]
    fn forget_overflow(&mut self, block: usize) {
        let covariance = self.covariance.block_mut(block);
        let mut size = Lanes::ZERO;
        for entry in covariance.iter() {
            size += entry.abs();
        }
        let limit = Lanes::splat(f64::INFINITY);
        if limit.if_above(size, Lanes::ZERO, Lanes::ONE).any() {
            for entry in covariance.iter_mut().chain(self.samples.block_mut(block)) {
                *entry = limit.if_above(size, *entry, Lanes::ZERO);
            }
        }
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
