//! Spike-timing-dependent plasticity over all pairs of spikes.

mod trace;

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::prelude::*;
use trace::{Count, Trace};

#[derive(Serialize, Deserialize)]
#[serde(default)]
pub(super) struct PairStdp {
    potentiation: Param,
    depression: Param,
    tau_plus: Param,
    tau_minus: Param,
    min: f64,
    max: f64,
    update: Update,
    zero_lag: ZeroLag,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
enum Update {
    Additive,
    Multiplicative,
}

/// What an arrival and a postsynaptic spike in the same step do.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
enum ZeroLag {
    Potentiates,
    Ignored,
}

impl Default for PairStdp {
    fn default() -> Self {
        Self {
            potentiation: 0.005.into(),
            depression: 0.00525.into(),
            tau_plus: 20.0.into(),
            tau_minus: 20.0.into(),
            min: 0.0,
            max: 1.0,
            update: Update::Additive,
            zero_lag: ZeroLag::Potentiates,
        }
    }
}

#[derive(Component)]
struct WeightUpdate {
    potentiation: PerUnit,
    depression: PerUnit,
    min: f64,
    max: f64,
    update: Update,
    zero_lag: ZeroLag,
}

/// Each synapse's decaying counts of spikes.
#[derive(Component)]
struct Traces {
    /// `PRE` and `POST`.
    sides: [Trace; 2],
    synapses: usize,
    step: u64,
}

/// Its classes are the synapses of one source and one delay.
const PRE: usize = 0;
/// Its classes are the slots of the targets.
const POST: usize = 1;

impl Model for PairStdp {
    const NAME: &str = "PairStdp";
    const KIND: Kind = Kind::Plasticity;
    const ABOUT: &str = "STDP with exponential windows, over all pairs of spikes. A presynaptic \
        spike is timed at its arrival.";
    const PARAMETERS: &[Parameter] = &[
        Parameter::new("potentiation", "", "The gain from pre, then post").between(-1.0, 1.0),
        Parameter::new("depression", "", "The loss from post, then pre").between(-1.0, 1.0),
        Parameter::new("tau_plus", "ms", "The width of the window of potentiation").positive(),
        Parameter::new("tau_minus", "ms", "The width of the window of depression").positive(),
        Parameter::new("min", "", "The least weight"),
        Parameter::new("max", "", "The greatest weight"),
        Parameter::new(
            "update",
            "",
            "A gain or a loss is a share of `max - min` if `Additive`, and of the way left to the \
             bound if `Multiplicative`",
        ),
        Parameter::new(
            "zero_lag",
            "",
            "A pair in one step `Potentiates` in full, or is `Ignored`",
        ),
    ];

    fn systems(systems: &mut Systems) {
        systems.add(Phase::Adapt, pair_spikes);
    }

    fn variables() -> Vec<Variable> {
        vec![
            Traces::variable("pre_trace", PRE)
                .about("", "Its arrivals so far, decaying with `tau_plus`"),
            Traces::variable("post_trace", POST)
                .about("", "Its target's spikes so far, decaying with `tau_minus`"),
        ]
    }

    fn check(&mut self, _: &Context) -> Result<(), Invalid> {
        match self.max - self.min {
            ..0.0 => Err(Invalid::new("max", "must not be below `min`")),
            f64::INFINITY => Err(Invalid::new("max", "is too far from `min`")),
            _ => Ok(()),
        }
    }

    fn spawn(&self, group: &mut Builder) {
        let Some(synapses) = group.get::<Synapses>() else {
            return;
        };
        let pre = synapses.arrival_classes();
        let post = (0..group.units())
            .map(|slot| synapses.target_slot(slot) as u32)
            .collect();
        group.insert_state(Traces {
            sides: [pre, post].map(Trace::new),
            synapses: group.units(),
            step: 0,
        });
    }

    fn tune(&self, group: &mut Builder) {
        let dt = group.clock().dt().0;
        let steps = |name, tau| group.draw(name, tau).map(|tau| tau / dt);
        let taus = [
            steps("tau_plus", &self.tau_plus),
            steps("tau_minus", &self.tau_minus),
        ];
        if let Some(traces) = group.get_mut::<Traces>() {
            for (side, taus) in traces.sides.iter_mut().zip(taus) {
                side.set_taus(taus, traces.step);
            }
        }
        group.insert(WeightUpdate {
            potentiation: group.draw("potentiation", &self.potentiation),
            depression: group.draw("depression", &self.depression),
            min: self.min,
            max: self.max,
            update: self.update,
            zero_lag: self.zero_lag,
        });
    }

    fn bytes_per_unit(&self, _: &Clock, _: usize) -> f64 {
        let params = [
            &self.potentiation,
            &self.depression,
            &self.tau_plus,
            &self.tau_minus,
        ];
        let drawn = params.iter().filter(|param| param.as_number().is_none());
        // A class for each side, and the counts that it cannot share if some spikes fail.
        8.0 * (3 + drawn.count()) as f64
    }

    /// A weight that is out of bounds would jump to one at its next spike.
    fn check_state(&self, group: &mut Builder) {
        let Some(synapses) = group.get::<Synapses>() else {
            return;
        };
        let mut weights = (0..group.units()).map(|synapse| synapses.weight(synapse));
        if let Some(weight) = weights.find(|weight| !(self.min..=self.max).contains(weight)) {
            let field = if weight < self.min { "min" } else { "max" };
            let (min, max) = (self.min, self.max);
            let verb = if group.clock().step() == Steps(0) {
                "starts at"
            } else {
                "is"
            };
            let cause = format!("a weight {verb} {weight:?}, outside {min:?} to {max:?}");
            group.refuse(field, cause);
        }
    }
}

impl WeightUpdate {
    /// What [`apply`](Self::apply) does for a signed `amplitude` that all share, if it is additive.
    /// A loop with nothing else to decide is twice as fast.
    #[inline(always)]
    fn plain(&self, amplitude: Option<f64>) -> Option<impl Fn(&mut f64, f64, f64) + use<>> {
        let (min, max) = (self.min, self.max);
        let amplitude = amplitude.filter(|_| matches!(self.update, Update::Additive))?;
        Some(move |weight: &mut f64, partners: f64, spikes: f64| {
            let changed = *weight + amplitude * partners * spikes * (max - min);
            let raised = if changed < min { min } else { changed };
            *weight = if raised > max { max } else { raised };
        })
    }

    /// Changes `weight` by a signed `share`, once for each of `spikes`.
    #[inline(always)]
    fn apply(&self, weight: &mut f64, share: f64, spikes: f64) {
        let change = match self.update {
            Update::Additive => share * spikes * (self.max - self.min),
            Update::Multiplicative => {
                let bound = if share > 0.0 { self.max } else { self.min };
                let mut left = (1.0 - share.abs()).max(0.0);
                if spikes != 1.0 {
                    left = left.powi(spikes as i32);
                }
                (bound - *weight) * (1.0 - left)
            }
        };
        *weight = (*weight + change).clamp(self.min, self.max);
    }
}

impl Traces {
    fn variable(name: &str, side: usize) -> Variable {
        Variable::indirect(
            name,
            move |world, group, slots, values| {
                if let Some(traces) = world.get::<Self>(group) {
                    let trace = &traces.sides[side];
                    values.extend(
                        slots
                            .iter()
                            .map(|slot| trace.at(trace.row(*slot as usize), traces.step)),
                    );
                }
            },
            move |world, group, slot| {
                let traces = world.get_mut::<Self>(group)?.into_inner();
                Some(traces.sides[side].value_mut(slot, traces.step))
            },
            |_: &Self| false,
        )
        .unwatched()
    }

    fn count_arrivals(&mut self, synapses: &Synapses) {
        let (pre, step) = (&mut self.sides[PRE], self.step);
        if !synapses.arrive_together() {
            pre.unshare();
        }
        let is_shared = pre.is_shared();
        let count = |arrival: &Arrival| pre.add(pre.row(arrival.synapse), arrival.amount, step);
        match is_shared {
            true => synapses.first_arrivals().for_each(count),
            false => synapses.arrivals().iter().for_each(count),
        }
    }

    #[inline(never)]
    fn depress(&self, rule: &WeightUpdate, arrivals: &[Arrival], weights: &mut [f64]) {
        let post = &self.sides[POST];
        let plain = rule.plain(rule.depression.as_shared().map(|loss| -loss));
        if let Some(apply) = plain.filter(|_| post.is_shared()) {
            for arrival in arrivals {
                apply(
                    &mut weights[arrival.synapse],
                    post.at(arrival.target, self.step),
                    arrival.amount,
                );
            }
            return;
        }
        for arrival in arrivals {
            let row = if post.is_shared() {
                arrival.target
            } else {
                arrival.synapse
            };
            let share = -rule.depression.at(arrival.synapse) * post.at(row, self.step);
            rule.apply(&mut weights[arrival.synapse], share, arrival.amount);
        }
    }

    /// For the `spikes` of a target, whose `synapses` these are.
    #[inline(never)]
    fn potentiate(
        &mut self,
        rule: &WeightUpdate,
        synapses: Range<usize>,
        spikes: f64,
        weights: &mut [f64],
    ) {
        let ([pre, post], step) = (&mut self.sides, self.step);
        let own = synapses.clone().zip(&mut weights[synapses.clone()]);
        let partners = |synapse| pre.at(pre.row(synapse), step);
        match rule.plain(rule.potentiation.as_shared()) {
            Some(apply) => {
                own.for_each(|(synapse, weight)| apply(weight, partners(synapse), spikes))
            }
            None => own.for_each(|(synapse, weight)| {
                rule.apply(
                    weight,
                    rule.potentiation.at(synapse) * partners(synapse),
                    spikes,
                );
            }),
        }
        let counted = if post.is_shared() { 1 } else { usize::MAX };
        (synapses.take(counted)).for_each(|synapse| post.add(post.row(synapse), spikes, step));
    }
}

impl Packed for Traces {
    const KEY: Option<&str> = Some("Traces");

    /// A checkpoint has values for each synapse, so that it fits any threads. Version 0.1 kept one
    /// step for both sides.
    fn visit(&mut self, visitor: &mut dyn StateVisitor) {
        let stored = |side: usize, synapse| self.sides[side].stored(synapse);
        let mut values = Field::from_fn(self.synapses, 3, |synapse, component| match component {
            PRE | POST => stored(component, synapse).value,
            _ => stored(PRE, synapse).step as f64,
        });
        let mut post_steps = Field::from_fn(self.synapses, 1, |synapse, _| {
            stored(POST, synapse).step as f64
        });
        visitor.field(&mut values);
        visitor.counter(&mut self.step);
        let has_post_steps = visitor.added_field(&mut post_steps);
        for (side, trace) in self.sides.iter_mut().enumerate() {
            trace.restore(|synapse| Count {
                value: values.at(synapse, side),
                step: match side == POST && has_post_steps {
                    true => post_steps.at(synapse, 0) as u64,
                    false => values.at(synapse, 2) as u64,
                },
            });
        }
    }
}

fn pair_spikes(
    mut groups: Query<(&WeightUpdate, &mut Traces, &mut Synapses)>,
    outputs: Query<&Outputs>,
) {
    for (rule, traces, synapses) in &mut groups {
        let (traces, synapses) = (traces.into_inner(), synapses.into_inner());
        (traces.sides.iter_mut()).for_each(|side| side.prepare(traces.step));
        if !synapses.arrivals().is_empty() {
            let (arrivals, weights) = synapses.arrivals_and_weights();
            traces.depress(rule, arrivals, weights);
        }
        // Arrivals come first, since one can cause a spike in the same step.
        if rule.zero_lag == ZeroLag::Potentiates {
            traces.count_arrivals(synapses);
        }
        let targets = outputs.get(synapses.target_population());
        for (target, spikes) in targets.into_iter().flat_map(Outputs::spikes) {
            traces.potentiate(rule, synapses.onto(target), spikes, synapses.weights_mut());
        }
        if rule.zero_lag == ZeroLag::Ignored {
            traces.count_arrivals(synapses);
        }
        traces.step += 1;
    }
}
