//! The Direct Data-Driven Controller neuron (Moore et al., PNAS 2024): its parameters.

mod checks;
mod controllers;
mod learner;
mod neurons;
mod output;
mod setup;
mod variables;

use serde::{Deserialize, Serialize};

pub use controllers::Controllers;
pub use neurons::{DdcNeuron, DdcNeurons};
pub(crate) use output::Output;

use crate::control::bank::Bank;
use crate::prelude::*;

const MOST_TAPS: f64 = 4096.0;

/// The parameters of a DD-DC neuron. A part can require one with [`Context::host`].
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(default)]
pub struct Ddc {
    pub(crate) feedforward: Option<usize>,
    pub(crate) feedback: Option<usize>,
    pub(crate) basis: Basis,
    pub(crate) horizon: Option<Horizon>,
    pub(crate) effort: Option<Param>,
    resting: OneOrEach<Param>,
    pole: Param,
    rule: Option<GainRule>,
    learn_from: Option<LearnFrom>,
    pub(crate) memory: Option<Param>,
    pub(crate) warmup: Option<Millis>,
    pub(crate) learn_every: Option<Millis>,
    pub(crate) learn: bool,
    hold_gates: bool,
    restart_above: Option<Param>,
    pub(crate) episodes: bool,
    pub(crate) center: Option<bool>,
    pub(crate) setpoint: Param,
    initial: Option<OneOrEach<Param>>,
    filters: Option<FilePath>,
    pub(crate) region: Region,
    pub(crate) output: Output,
    #[serde(skip)]
    fitted: Vec<f64>,
}

/// Which future the neuron steers.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Horizon {
    Next(Millis),
    At(Millis),
    Find { within: Millis },
    Loops { within: Millis },
}

impl Horizon {
    fn time(self) -> Millis {
        use Horizon::{At, Find, Loops, Next};
        let (Next(time) | At(time) | Find { within: time } | Loops { within: time }) = self;
        time
    }
}

/// What the filters are made of.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Basis {
    Taps,
    Laguerre { tau: Millis },
}

/// What the neuron takes for the cause of what follows.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
enum LearnFrom {
    /// All of its output that a fixed linear filter does not explain.
    Output,
    /// Only its own noise.
    Chance,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
enum GainRule {
    Direct,
    Blended {
        #[serde(default = "blend")]
        samples: f64,
    },
    Local,
    /// A user's system sets the gains.
    Custom,
}

fn blend() -> f64 {
    30.0
}

impl Default for Ddc {
    fn default() -> Self {
        Self {
            feedforward: None,
            feedback: None,
            basis: Basis::Taps,
            horizon: None,
            effort: None,
            resting: OneOrEach::default(),
            pole: 0.0.into(),
            rule: None,
            learn_from: None,
            memory: None,
            warmup: None,
            learn_every: None,
            learn: true,
            hold_gates: false,
            restart_above: None,
            episodes: false,
            center: None,
            setpoint: 0.0.into(),
            initial: None,
            filters: None,
            region: Region::default(),
            output: Output::default(),
            fitted: Vec::new(),
        }
    }
}

impl Model for Ddc {
    const NAME: &str = "Ddc";
    const KIND: Kind = Kind::Neuron;
    const RUNS_SIDE_BY_SIDE: bool = true;
    const ABOUT: &str = "A Direct Data-Driven Controller: it learns its own feedforward and \
        feedback filters, to steer the loop that it sits in. Default times are in steps, so they \
        scale with dt.";
    #[rustfmt::skip]
    const PARAMETERS: &[Parameter] = &[
        Parameter::new("feedforward", "taps", "The taps on each input channel, from this step back. With a `basis`, its functions").between(1.0, MOST_TAPS).fixed(),
        Parameter::new("feedback", "taps", "The taps on its own output, from the last step back. With a `basis`, its functions").between(0.0, MOST_TAPS).fixed(),
        Parameter::new("basis", "", "What the filters are made of: `Taps`, or `Laguerre(tau: ..)` for long filters from few numbers").fixed(),
        Parameter::new("basis.tau", "ms", "`Laguerre`: the time constant of its functions").positive().fixed(),
        Parameter::new("horizon", "ms", "What it steers: `Next(H)`, `At(D)`, `Find(within: D)` or `Loops(within: D)`").fixed(),
        Parameter::new("effort", "", "The cost of output, relative to that of input. 0.1 by default if graded").non_negative(),
        Parameter::new("resting", "", "The filters that `effort` pulls toward, written like `initial`"),
        Parameter::new("pole", "", "The share of its input that should be left after a step: 0 is the most stable loop, and 1 an integrator").between(-1.0, 1.0),
        Parameter::new("rule", "", "The gain rule: `Direct`, `Blended(samples: N)`, `Local`, or `Custom` for a system of your own. `Direct` by default with `Loops`"),
        Parameter::new("rule.samples", "", "`Blended` is the paper's rule up to so many samples").positive(),
        Parameter::new("learn_from", "", "`Output`, or `Chance` to learn only from its own noise, as a member of a team should. `Output` by default, but for `Local`").fixed(),
        Parameter::new("memory", "ms", "The time constant of its covariances and means, above one step. 1000 steps by default if graded").positive(),
        Parameter::new("warmup", "ms", "Until this time the filters stay at `initial`. 60 steps by default if graded").whole_steps(),
        Parameter::new("learn_every", "ms", "The time between refreshes of the filters. 10 steps by default if graded").positive().whole_steps(),
        Parameter::new("learn", "", "`false` freezes the filters. Covariances are still kept"),
        Parameter::new("hold_gates", "", "With `Loops`: `true` keeps the gates as they are, while the filters go on learning"),
        Parameter::new("restart_above", "", "When its input exceeds so many times its remembered root mean square, it forgets all, and rests for `warmup`").between(1.0, f64::MAX).fixed(),
        Parameter::new("episodes", "", "`true` takes its last input channel for the mark of a new episode, and learns from no sample across one").fixed(),
        Parameter::new("center", "", "Takes running means off input and output. `false` by default if graded, or with a `setpoint`").fixed(),
        Parameter::new("setpoint", "", "Without `center`: the input that it steers toward"),
        Parameter::new("initial", "", "The first filters: one value, or a list of each channel's feedforward taps and then the feedback taps. `resting` by default").fixed(),
        Parameter::new("filters", "", "A `filters.json` from `neuroloop fit`, in place of `initial`").fixed(),
        Parameter::new("region", "", "It acts and learns only while its input lies in all of these `(weights, from, below)`").fixed(),
        Parameter::new("output", "", "`Stochastic(..)`, `IntegrateAndFire(..)`, `Graded(..)`, or `Custom(spiking: ..)` for a system of your own"),
        Parameter::new("output.rate", "Hz", "Spiking: the rate without drive").non_negative(),
        Parameter::new("output.noise", "", "`Graded` and `IntegrateAndFire`: the SD of the noise at each step. 0.05 by default").non_negative(),
        Parameter::new("output.warmup_noise", "", "`Graded`: replaces `noise` until `warmup` ends").non_negative(),
        Parameter::new("output.min", "", "`Graded`: the least output"),
        Parameter::new("output.max", "", "`Graded`: the greatest output"),
        Parameter::new("output.refractory", "ms", "Spiking: the silence after a spike").whole_steps(),
        Parameter::new("output.homeostasis", "ms", "Spiking: the time constant of a bias that holds the mean rate at `rate`").positive(),
        Parameter::new("output.leak", "ms", "`IntegrateAndFire`: the time constant with which `v` decays").positive(),
    ];

    fn systems(systems: &mut Systems) {
        systems
            .add_each(Phase::Learn, controllers::learn)
            .add_each(Phase::Drive, controllers::apply_filters)
            .add_each(Phase::Act, output::draw_exploration_noise)
            .add_each(Phase::Act, output::emit);
    }

    fn variables() -> Vec<Variable> {
        [variables::all(), output::variables()].concat()
    }

    fn ports(&self) -> Ports {
        self.output.ports().any_inputs()
    }

    fn learner(&self) -> Option<&dyn Learner> {
        Some(self)
    }

    fn needs_system(&self) -> Option<&'static str> {
        match (self.has_custom_output(), self.has_custom_rule()) {
            (true, _) => Some("output"),
            (_, true) => Some("rule"),
            _ => None,
        }
    }

    fn check(&mut self, context: &Context) -> Result<(), Invalid> {
        let clock = context.clock();
        self.load_filters(clock)?;
        self.fill_defaults(clock);
        self.check_times(clock)?;
        self.check_combinations()?;
        self.output
            .check(clock)
            .map_err(|invalid| invalid.under("output"))
    }

    fn check_change(&self, before: &Self) -> Result<(), Invalid> {
        self.check_same_state(before)
    }

    fn spawn(&self, population: &mut Builder) {
        let shape = self.shape(&population.clock(), population.channels());
        if let Err(invalid) = self.check_shape(&shape) {
            return population.refuse(&invalid.path.join("."), invalid.message);
        }
        let gain = self.initial_gain(population, &shape);
        let batch = self.timing(&population.clock()).every as usize;
        let bank = Bank::new(shape, self.tuning(population, &shape), gain, batch);
        population.insert_state(Controllers::new(bank, self, population.clock()));
        output::spawn(population);
    }

    fn tune(&self, population: &mut Builder) {
        let clock = population.clock();
        let shape = self.shape(&clock, population.channels());
        if let Err(invalid) = self.check_shape(&shape) {
            return population.refuse(&invalid.path.join("."), invalid.message);
        }
        let (tuning, timing) = (self.tuning(population, &shape), self.timing(&clock));
        if let Some(controllers) = population.get_mut::<Controllers>() {
            controllers.retune(tuning, timing);
        }
        self.output.tune(population, Steps(timing.warmup));
    }

    fn bytes_per_unit(&self, clock: &Clock, channels: usize) -> f64 {
        Bank::bytes_per_unit(
            &self.shape(clock, channels),
            self.timing(clock).every as usize,
        ) + 64.0
    }
}

impl Ddc {
    /// Whether it has `output: Custom`, and so leaves it to another system to emit.
    pub fn has_custom_output(&self) -> bool {
        matches!(self.output, Output::Custom { .. })
    }

    /// Whether it has `rule: Custom`, and so leaves it to another system to set the gains.
    pub fn has_custom_rule(&self) -> bool {
        self.rule == Some(GainRule::Custom)
    }

    fn is_local(&self) -> bool {
        self.rule == Some(GainRule::Local)
    }

    fn learns_from_chance(&self) -> bool {
        self.is_local() || self.learn_from == Some(LearnFrom::Chance)
    }

    pub(crate) fn has_pole(&self) -> bool {
        self.pole != 0.0.into()
    }

    pub(crate) fn has_resting(&self) -> bool {
        self.resting != OneOrEach::default()
    }

    /// Whether later outputs may be targets, and are measured from a resting gain.
    fn has_deviations(&self) -> bool {
        self.has_resting() && matches!(self.horizon, Some(Horizon::Next(_)))
    }

    fn memory(&self) -> Param {
        self.memory.clone().unwrap_or_default()
    }
}
