//! The simple model of Izhikevich (2003), by Euler's method.
//!
//! Without currents, a step's integration waits for the pass that adds the jumps, or for someone
//! to look at the state.

use pulp::Simd;
use serde::{Deserialize, Serialize};

use super::groups::{Borrowed, Coefficient};
use super::input::Input;
use super::membrane::{self, Named};
use super::potential::{Firing, Motion, Potential};
use crate::control::vectors::Vectors;
use crate::prelude::*;

#[derive(Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Izhikevich {
    a: Param,
    b: Param,
    c: Param,
    d: Param,
    peak: Param,
    current: Param,
    initial: Param,
}

impl Default for Izhikevich {
    /// A regular-spiking cell.
    fn default() -> Self {
        Self {
            a: 0.02.into(),
            b: 0.2.into(),
            c: (-65.0).into(),
            d: 8.0.into(),
            peak: 30.0.into(),
            current: 0.0.into(),
            initial: (-65.0).into(),
        }
    }
}

struct Cells {
    dynamics: Dynamics,
    d: PerUnit,
    firing: Firing,
}

struct Dynamics {
    /// `a` times dt.
    rate: Coefficient,
    b: Coefficient,
    current: Coefficient,
    input: Input,
    dt: f64,
}

#[derive(Component)]
struct IzhikevichState {
    potential: Potential,
    recovery: Field,
    /// Missing until it is tuned.
    cells: Option<Cells>,
    /// Whether this step's integration has yet to be made.
    owes_step: bool,
}

impl IzhikevichState {
    /// The state as it is now, to read or to change.
    fn settled(&mut self) -> &mut Self {
        if let (true, Some(cells)) = (std::mem::take(&mut self.owes_step), &self.cells) {
            let step = cells.dynamics.step(&mut self.recovery);
            self.potential.move_by(step, &cells.firing, &mut []);
        }
        self.potential.touch();
        self
    }
}

impl Packed for IzhikevichState {
    const KEY: Option<&str> = Some("IzhikevichState");

    fn visit(&mut self, visitor: &mut dyn StateVisitor) {
        visitor.field(self.settled().potential.v());
        visitor.field(&mut self.recovery);
    }

    fn migrate(unit: SavedUnit) -> Option<Vec<f64>> {
        unit.read::<[f64; 2]>().map(Vec::from)
    }
}

impl Model for Izhikevich {
    const NAME: &str = "Izhikevich";
    const KIND: Kind = Kind::Neuron;
    const RUNS_SIDE_BY_SIDE: bool = true;
    const ABOUT: &str = "`dv/dt = 0.04 v² + 5 v + 140 - recovery + I` and `d recovery/dt = \
        a (b v - recovery)`, by Euler's method. It takes its input as `Lif` does, with I in mV/ms.";
    const PARAMETERS: &[Parameter] = &[
        Parameter::new("a", "1/ms", "The rate of `recovery`, at most 1 / dt"),
        Parameter::new("b", "1/ms", "How strongly `recovery` follows v"),
        Parameter::new("c", "mV", "v after a spike, below `peak`"),
        Parameter::new("d", "mV/ms", "What a spike adds to `recovery`"),
        Parameter::new("peak", "mV", "It fires when v reaches this"),
        Parameter::new("current", "mV/ms", "A constant current"),
        Parameter::new("initial", "mV", "v at the start. `recovery` starts at b v").fixed(),
    ];

    fn systems(systems: &mut Systems) {
        systems
            .add_each(Phase::Sense, integrate)
            .add_each(Phase::Act, fire);
    }

    fn variables() -> Vec<Variable> {
        let variable = |name, lens| {
            Variable::screened_field::<IzhikevichState>(name, lens, |state| {
                state.potential.is_suspect()
            })
        };
        vec![
            membrane::potential(variable("v", |state| state.settled().potential.v())),
            variable("recovery", |state| &mut state.settled().recovery)
                .about("mV/ms", "The recovery variable, the paper's u"),
        ]
    }

    fn ports(&self) -> Ports {
        membrane::PORTS
    }

    fn named_inputs(&self) -> Vec<NamedInput> {
        membrane::named_inputs()
    }

    fn check(&mut self, _: &Context) -> Result<(), Invalid> {
        membrane::check_reset(Named("c", &self.c), Named("peak", &self.peak))
    }

    fn spawn(&self, population: &mut Builder) {
        let v = population.draw_field("initial", &self.initial);
        let b = population.draw("b", &self.b);
        let recovery = Field::from_fn(v.units(), 1, |slot, _| b.at(slot) * v.at(slot, 0));
        population.insert_state(IzhikevichState {
            potential: Potential::new(v),
            recovery,
            cells: None,
            owes_step: false,
        });
    }

    fn tune(&self, population: &mut Builder) {
        let a = population.draw("a", &self.a);
        let b = population.draw("b", &self.b);
        let c = population.draw("c", &self.c);
        let d = population.draw("d", &self.d);
        let peak = population.draw("peak", &self.peak);
        let current = population.draw("current", &self.current);
        membrane::check_drawn_reset(population, Named("c", &c), Named("peak", &peak));
        membrane::check_euler(population, "a", &a);
        let dt = population.clock().dt().0;
        let cells = Cells {
            dynamics: Dynamics {
                rate: a.map(|a| dt * a).into(),
                b: b.into(),
                current: current.into(),
                input: Input::current(population),
                dt,
            },
            d,
            firing: Firing::new(peak, c, PerUnit::shared(0.0)).taking_jumps(population),
        };
        if let Some(state) = population.get_mut::<IzhikevichState>() {
            state.settled().cells = Some(cells);
        }
    }

    fn bytes_per_unit(&self, _: &Clock, _: usize) -> f64 {
        let (a, b, c, d) = (&self.a, &self.b, &self.c, &self.d);
        24.0 + membrane::drawn_bytes([a, b, c, d, &self.peak, &self.current])
    }
}

struct Step<'a> {
    rate: Borrowed<'a>,
    b: Borrowed<'a>,
    current: Borrowed<'a>,
    input: Option<&'a Input>,
    dt: f64,
    recovery: &'a mut [f64],
}

impl Dynamics {
    #[inline]
    fn step<'a>(&'a self, recovery: &'a mut Field) -> Step<'a> {
        Step {
            rate: self.rate.values(),
            b: self.b.values(),
            current: self.current.values(),
            input: Some(&self.input).filter(|input| !input.is_absent()),
            dt: self.dt,
            recovery: recovery.flat_mut(),
        }
    }
}

impl Motion for Step<'_> {
    #[inline(always)]
    fn step<S: Simd, const K: usize>(
        &mut self,
        first: usize,
        v: Vectors<S, K>,
        inlets: &[Inlet],
    ) -> [Vectors<S, K>; 2] {
        let mut current = self.current.at(v, first);
        if let Some(input) = self.input {
            current = input.at(v, inlets, first) + current;
        }
        let recovery = v.load(self.recovery, first);
        let next = recovery + (v * self.b.at(v, first) - recovery) * self.rate.at(v, first);
        next.store(self.recovery, first);
        let own = v * 0.04 * v + v * 5.0 + 140.0 - recovery;
        [v + (own + current) * self.dt, next]
    }
}

fn integrate(
    (state, inputs, population): (&mut IzhikevichState, &mut Inputs, &Population),
    clock: &Clock,
) {
    let Some(cells) = state.cells.as_ref().filter(|_| population.has_past(clock)) else {
        return;
    };
    state.owes_step = cells.dynamics.input.is_absent() && !Potential::flushes_at(clock);
    if !state.owes_step {
        let step = cells.dynamics.step(&mut state.recovery);
        (state.potential).integrate(step, &cells.firing, inputs.inlets_mut(), clock);
    }
}

fn fire((state, inputs, outputs): (&mut IzhikevichState, &mut Inputs, &mut Outputs), _: &Clock) {
    let Some(cells) = &mut state.cells else {
        return;
    };
    let fired = if std::mem::take(&mut state.owes_step) {
        let step = cells.dynamics.step(&mut state.recovery);
        state
            .potential
            .move_and_fire(step, &mut cells.firing, inputs)
    } else {
        state.potential.fire(&mut cells.firing, inputs)
    };
    for slot in fired.iter().map(|slot| *slot as usize) {
        *state.recovery.at_mut(slot, 0) += cells.d.at(slot);
    }
    outputs.fire(fired);
}
