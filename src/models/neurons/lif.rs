//! The leaky integrate-and-fire neuron, integrated exactly (Rotter and Diesmann 1999).
//!
//! Row 0 holds `initial`. In each later step t, the neuron integrates from t - 1 to t with the
//! currents that it had at t - 1. What arrives at t takes effect at the end of that interval: a
//! jump moves v at once, and a current acts from then on. A spike is stamped t, and the steps
//! t + 1 to t + `refractory` leave v at `reset`.

use serde::{Deserialize, Serialize};

use crate::prelude::*;

#[derive(Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Lif {
    tau: Param,
    rest: Param,
    threshold: Param,
    reset: Param,
    refractory: Param,
    current: Param,
    initial: Option<Param>,
}

impl Default for Lif {
    fn default() -> Self {
        Self {
            tau: 20.0.into(),
            rest: (-65.0).into(),
            threshold: (-50.0).into(),
            reset: (-65.0).into(),
            refractory: 0.0.into(),
            current: 0.0.into(),
            initial: None,
        }
    }
}

#[derive(Component)]
struct Membrane {
    v: Field,
    /// The first step after the refractory period.
    free_from: Field,
    /// The slots that are refractory. After a restore it must be worked out again.
    held: Option<Vec<u32>>,
    fired: Vec<u32>,
}

impl Packed for Membrane {
    fn visit(&mut self, visitor: &mut dyn StateVisitor) {
        visitor.field(&mut self.v);
        visitor.steps(&mut self.free_from);
        self.held = None;
    }
}

#[derive(Component)]
struct Coefficients {
    /// The share of v that is kept in a step, and what `rest` and `current` add.
    leak: [PerUnit; 2],
    /// The same for a pass that only adds currents.
    no_leak: [PerUnit; 2],
    threshold: PerUnit,
    reset: PerUnit,
    refractory_steps: PerUnit,
    /// For each inlet that is a current: what its value adds to v in a step.
    gains: Vec<Option<PerUnit>>,
    /// The inlets that move v at once.
    jumps: Vec<usize>,
}

impl Model for Lif {
    const NAME: &str = "Lif";
    const KIND: Kind = Kind::Neuron;
    const ABOUT: &str = "Leaky integrate-and-fire, `tau dv/dt = rest - v + I`, integrated exactly. \
        A group with a `tau` is a current I in mV. One without moves v at once, or on `channel: 1` \
        is a current for one step. Jumps during the refractory period are dropped.";
    #[rustfmt::skip]
    const PARAMETERS: &[Parameter] = &[
        Parameter::new("tau", "ms", "The membrane time constant").positive(),
        Parameter::new("rest", "mV", "Where v settles without input"),
        Parameter::new("threshold", "mV", "It fires when v reaches this"),
        Parameter::new("reset", "mV", "v after a spike, below `threshold`"),
        Parameter::new("refractory", "ms", "How long v stays at `reset`").whole_steps(),
        Parameter::new("current", "mV", "A constant current, times the membrane resistance"),
        Parameter::new("initial", "mV", "v at the start. By default, `rest`").fixed(),
    ];

    fn systems(systems: &mut Systems) {
        systems.add(Phase::Sense, integrate).add(Phase::Act, fire);
    }

    fn variables() -> Vec<Variable> {
        let v = Variable::field::<Membrane>("v", |membrane| &mut membrane.v);
        vec![v.about("mV", "The membrane potential, after any reset")]
    }

    fn ports(&self) -> Ports {
        Ports::spiking().any_inputs()
    }

    fn check(&mut self, _: &Context) -> Result<(), Invalid> {
        if self.reset.bounds().0 >= self.threshold.bounds().1 {
            return Err(Invalid::new("reset", "must be below `threshold`"));
        }
        Ok(())
    }

    fn spawn(&self, population: &mut Builder) {
        let inlets = population.get::<Inputs>().map_or(&[][..], Inputs::inlets);
        if inlets
            .iter()
            .any(|inlet| inlet.channel() > 1 || inlet.values().width() > 1)
        {
            population.refuse(
                "",
                "each synapse group must bring it one output, on channel 0 or 1",
            );
        }
        population.insert_state(Membrane {
            v: match &self.initial {
                Some(initial) => population.draw_field("initial", initial),
                None => population.draw_field("rest", &self.rest),
            },
            free_from: Field::zeros(population.units(), 1),
            held: None,
            fired: Vec::with_capacity(population.units()),
        });
    }

    fn tune(&self, population: &mut Builder) {
        let clock = population.clock();
        // Beyond this the decay is complete, and infinity would give NaN.
        let rate = |tau: f64| (clock.dt().0 / tau).min(1e100);
        let leak = population.draw("tau", &self.tau).map(rate);
        let level = population
            .draw("rest", &self.rest)
            .zip(&population.draw("current", &self.current), |a, b| a + b);
        let inlets = population.get::<Inputs>().map_or(&[][..], Inputs::inlets);
        let (mut gains, mut jumps) = (vec![None; inlets.len()], Vec::new());
        for (index, inlet) in inlets
            .iter()
            .enumerate()
            .filter(|(_, inlet)| inlet.values().width() == 1)
        {
            match (inlet.tau(), inlet.channel()) {
                (None, 0) => jumps.push(index),
                (tau, _) => {
                    let fading = tau.map_or(0.0, |tau| rate(tau.0));
                    gains[index] = Some(leak.map(|leak| response(leak, fading)));
                }
            }
        }
        let refractory = population.draw("refractory", &self.refractory);
        population.insert(Coefficients {
            leak: [
                leak.map(|leak| (-leak).exp()),
                level.zip(&leak, |level, leak| level * response(leak, 0.0)),
            ],
            no_leak: [1.0, 0.0].map(PerUnit::shared),
            threshold: population.draw("threshold", &self.threshold),
            reset: population.draw("reset", &self.reset),
            refractory_steps: refractory.map(|time| clock.nearest(Millis(time)).0 as f64),
            gains,
            jumps,
        });
    }
}

/// What a unit current adds to v in a step, when v decays at the rate `leak` and the current at
/// `fading`, both per step. This form is exact also where the two are equal.
fn response(leak: f64, fading: f64) -> f64 {
    let gap = (leak - fading).abs();
    let overlap = if gap == 0.0 {
        1.0
    } else {
        -(-gap).exp_m1() / gap
    };
    leak * (-leak.min(fading)).exp() * overlap
}

/// A current's values, their decay in a step, and what they add to v.
type Current<'a, C> = (&'a mut [Lanes], f64, C);

/// Moves every `v` on by a step, and lets the currents decay on the way. The few refractory
/// neurons are put back afterwards, which costs less than asking each.
#[inline(always)]
fn relax<C: Fn(usize) -> Lanes, const N: usize>(
    v: &mut Field,
    [kept, drift]: [C; 2],
    currents: [Current<C>; N],
) {
    let v = v.lanes_mut();
    vectorised(
        #[inline(always)]
        move || {
            let mut currents = currents;
            for (block, v) in v.iter_mut().enumerate() {
                let mut next = *v * kept(block) + drift(block);
                for (values, decay, gain) in &mut currents {
                    next += gain(block) * values[block];
                    values[block] = values[block] * *decay;
                }
                *v = next;
            }
        },
    );
}

/// Takes the currents two at a time, so that the loops have a fixed shape. `view` gives a
/// coefficient for each block.
#[inline(always)]
fn relax_all<'a, C: Fn(usize) -> Lanes>(
    cells: &'a Coefficients,
    (v, inlets): (&mut Field, &mut [Inlet]),
    view: impl Fn(&'a PerUnit) -> C,
) {
    let mut currents = inlets
        .iter_mut()
        .zip(&cells.gains)
        .filter_map(|(inlet, gain)| {
            let gain = view(gain.as_ref()?);
            let (values, decay) = inlet.take_over_decay();
            Some((values, decay, gain))
        });
    for pass in 0.. {
        let own = if pass == 0 {
            &cells.leak
        } else {
            &cells.no_leak
        }
        .each_ref()
        .map(&view);
        match (currents.next(), currents.next()) {
            (Some(first), Some(second)) => relax(v, own, [first, second]),
            (Some(only), _) => return relax(v, own, [only]),
            _ if pass == 0 => return relax(v, own, []),
            _ => return,
        }
    }
}

/// Runs before delivery, while the inlets still hold the last step's currents.
fn integrate(
    mut populations: Query<(&Coefficients, &mut Membrane, &mut Inputs, &Population)>,
    clock: Res<Clock>,
) {
    let Steps(step) = clock.step();
    for (cells, mut membrane, mut inputs, population) in &mut populations {
        if !population.has_past(&clock) {
            continue;
        }
        let state = (&mut membrane.v, inputs.inlets_mut());
        if cells.leak.iter().all(|value| value.as_shared().is_some()) {
            relax_all(cells, state, |value| {
                let shared = value.at(0);
                move |_| Lanes::splat(shared)
            });
        } else {
            relax_all(cells, state, PerUnit::blocks);
        }
        if step.is_multiple_of(64) {
            membrane.v.flush_negligible();
        }
    }
}

fn fire(
    mut populations: Query<(&Coefficients, &mut Membrane, &Inputs, &mut Outputs)>,
    clock: Res<Clock>,
) {
    let now = clock.step().0 as f64;
    for (cells, membrane, inputs, mut outputs) in &mut populations {
        let Membrane {
            v,
            free_from,
            held,
            fired,
        } = membrane.into_inner();
        for inlet in &cells.jumps {
            let pairs = v
                .lanes_mut()
                .iter_mut()
                .zip(inputs.inlets()[*inlet].values().lanes());
            vectorised(
                #[inline(always)]
                move || {
                    for (v, jump) in pairs {
                        *v += *jump;
                    }
                },
            );
        }
        let held = held.get_or_insert_with(|| (0..v.units() as u32).collect());
        held.retain(|&slot| free_from.at(slot as usize, 0) > now);
        for &slot in held.iter() {
            *v.at_mut(slot as usize, 0) = cells.reset.at(slot as usize);
        }
        v.find_at_least(&cells.threshold, fired);
        // An infinite v is not reset, so that it is noticed.
        fired.retain(|&slot| {
            free_from.at(slot as usize, 0) <= now && v.at(slot as usize, 0).is_finite()
        });
        for slot in fired.iter().map(|slot| *slot as usize) {
            *v.at_mut(slot, 0) = cells.reset.at(slot);
            *free_from.at_mut(slot, 0) = now + cells.refractory_steps.at(slot) + 1.0;
        }
        held.extend_from_slice(fired);
        outputs.fire(fired);
    }
}
