//! Many controllers of one shape, side by side: their histories, covariances and gains.

mod history;
mod learning;
mod readout;
mod restart;

pub(crate) use history::Observation;
pub(crate) use restart::Restart;

use super::covariance::Plan;
use super::field::{Field, PerUnit, StateVisitor};
use super::laguerre::Laguerre;
use super::lanes::Lanes;
use super::shape::{Lookahead, Options, Shape};
use super::{basis_sums, gain, local};

/// Longer batches save no more time, and cost memory.
pub(crate) const LONGEST_BATCH: usize = 64;

/// The paper's neuron. Its loops are so short that it gets kernels with the sizes built in.
const SCALAR: Shape = Shape {
    channels: 1,
    feedforward: 1,
    feedback: 0,
    lookahead: Lookahead::Next(1),
    options: Options::NONE,
};

/// So does the neuron whose sizes are left at their defaults.
const DEFAULT: Shape = Shape {
    feedforward: 4,
    feedback: 4,
    lookahead: Lookahead::Next(4),
    ..SCALAR
};

/// The settings that do not change what a controller keeps.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Tuning {
    /// γ: the share of the covariances that survives a sample.
    pub discount: PerUnit,
    pub effort: PerUnit,
    /// The samples up to which the rule is the paper's. `None` keeps it so for ever.
    pub blend: Option<f64>,
    pub center: bool,
    pub hold_gates: bool,
    pub setpoint: PerUnit,
    /// `None` is 0.
    pub pole: Option<PerUnit>,
    /// Each tap of the gain that effort pulls toward. Empty if that is 0.
    pub resting: Vec<PerUnit>,
    pub basis: Option<Laguerre>,
    pub restart: Option<Restart>,
}

impl Tuning {
    /// Whether the gain rule is free of a pole and of a resting gain.
    fn is_plain(&self) -> bool {
        self.pole.is_none() && self.resting.is_empty()
    }
}

/// A field that the shape's options do not need has no components.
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
    /// The addresses of their first block, to ask for later blocks by.
    row_lines: Vec<usize>,
    scratch: Vec<Lanes>,
    covariance: Field,
    /// The sums of the samples' discounts, and of their squares.
    samples: Field,
    pub mean: Field,
    pub gain: Field,
    pub holds: Field,
    /// The lag that `Find` steers, in steps, or 0. Under `Next` and `At`, the horizon.
    lag: Field,
    gates: Field,
    /// The discounted mean of the gain over the samples.
    mean_gain: Field,
    /// The rows since the last break.
    unbroken: Field,
    /// See [`restart`].
    alarm: Field,
}

impl Bank {
    /// Controllers that start from `gain`, and add their samples `longest_batch` at a time.
    pub(crate) fn new(shape: Shape, tuning: Tuning, gain: Field, longest_batch: usize) -> Self {
        let (units, options) = (gain.units(), shape.options);
        let longest_batch = longest_batch.clamp(1, LONGEST_BATCH);
        let depth = shape.window() + longest_batch - 1;
        let lag = match shape.lookahead {
            Lookahead::Find(_) | Lookahead::Loops(_) => 0.0,
            Lookahead::Next(lag) | Lookahead::At(lag) => lag as f64,
        };
        let (plan, scratch) = if options.local {
            let scratch = longest_batch + local::scratch_len(&shape, longest_batch);
            (Plan::default(), scratch)
        } else {
            let batch = depth * shape.signals()
                + longest_batch
                + basis_sums::scratch_len(&shape, longest_batch);
            (Plan::new(&shape), batch.max(gain::scratch_len(&shape)))
        };
        let optional = |is_needed, width| Field::zeros(units, usize::from(is_needed) * width);
        Self {
            shape,
            tuning,
            plan,
            longest_batch,
            history: Vec::from_iter((0..depth).map(|_| Field::zeros(units, shape.signals()))),
            rows: 0,
            pending: 0,
            recent: Vec::with_capacity(depth),
            row_lines: Vec::new(),
            scratch: vec![Lanes::ZERO; scratch],
            covariance: Field::zeros(units, shape.entries()),
            samples: Field::zeros(units, 2),
            mean: Field::zeros(units, shape.channels + 1),
            gain,
            holds: Field::zeros(units, 1),
            lag: Field::from_fn(units, 1, |_, _| lag),
            gates: Field::zeros(units, shape.gates()),
            mean_gain: optional(options.chance, shape.states()),
            unbroken: optional(options.breaks, 1),
            alarm: optional(options.restarts, restart::ALARM_WIDTH),
        }
    }

    /// The memory that one controller takes.
    pub(crate) fn bytes_per_unit(shape: &Shape, longest_batch: usize) -> f64 {
        // In floating point, since the shape may yet be refused as too large to count.
        let rows = (shape.window() + longest_batch.min(LONGEST_BATCH)) as f64;
        let (states, targets) = (shape.states() as f64, shape.targets() as f64);
        let entries = match shape.options.local {
            true => 2.0 * (targets + states),
            false => (states + 2.0) * ((states + 1.0) / 2.0 + targets),
        };
        let gains = states * if shape.options.chance { 2.0 } else { 1.0 };
        let others = (shape.gates() + shape.channels + 5) as f64;
        8.0 * (entries + rows * shape.signals() as f64 + gains + others)
    }

    pub(crate) fn shape(&self) -> &Shape {
        &self.shape
    }

    /// Whether a sample has been completed.
    #[inline(always)]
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

    /// What an option adds comes last, and only with that option, so that the checkpoints of
    /// version 0.1 still fit.
    pub(crate) fn visit_state(&mut self, visitor: &mut dyn StateVisitor) {
        let (shape, options) = (self.shape, self.shape.options);
        let kind = match shape.lookahead {
            Lookahead::Next(_) => 0,
            Lookahead::At(_) => 1,
            Lookahead::Find(_) => 2,
            Lookahead::Loops(_) => 3,
        };
        for (name, value) in [
            ("the number of input channels", shape.channels),
            ("`feedforward`", shape.feedforward),
            ("`feedback`", shape.feedback),
            ("`horizon` (0 Next, 1 At, 2 Find, 3 Loops)", kind),
            ("`horizon` in steps", shape.reach()),
            ("`region` (0 none, 1 given)", options.region.into()),
            ("`learn_every` in steps, up to 64,", self.longest_batch),
        ] {
            visitor.setting(name, value as u64);
        }
        visitor.counter(&mut self.rows);
        visitor.counter(&mut self.pending);
        self.pending = self.pending.min(self.longest_batch as u64);
        if (Options {
            region: false,
            ..options
        }) != Options::NONE
        {
            let tau = self.tuning.basis.map_or(0.0, |basis| basis.steps());
            for (name, value) in [
                ("`rule: Local` (0 no, 1 yes)", options.local.into()),
                ("`learn_from` (0 Output, 1 Chance)", options.chance.into()),
                ("`restart_above` (0 none, 1 given)", options.restarts.into()),
                ("`episodes` (0 no, 1 yes)", options.breaks.into()),
                ("`resting` (0 none, 1 given)", options.deviations.into()),
                (
                    "the `tau` of `basis`, in thousandths of a step,",
                    (1e3 * tau).round() as u64,
                ),
            ] {
                visitor.setting(name, value);
            }
        }
        let fields = [
            &mut self.covariance,
            &mut self.samples,
            &mut self.mean,
            &mut self.gain,
            &mut self.holds,
            &mut self.lag,
        ];
        let optional = [
            &mut self.gates,
            &mut self.mean_gain,
            &mut self.unbroken,
            &mut self.alarm,
        ];
        let optional = optional.into_iter().filter(|field| field.width() > 0);
        for field in fields.into_iter().chain(&mut self.history).chain(optional) {
            visitor.field(field);
        }
    }
}
