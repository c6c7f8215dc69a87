//! Finds the recorded filters whose best value is known, and follows it through the events.

use std::collections::BTreeSet;

use nalgebra::{DMatrix, DVector};
use serde::Deserialize;

use super::linear_loop::{Budget, LinearLoop};
use crate::engine::param::{OneOrEach, Param};
use crate::engine::registry::Checked;
use crate::engine::time::{Clock, Millis, Steps};
use crate::network::spec::{Channel, Group};
use crate::network::wiring::ConnectionRule;
use crate::scenario::plan::{Action, Event, Plan};
use crate::syntax::Node;
use crate::{Optimum, Simulation, Summary};

/// For all of a run's optima together.
const MULTIPLICATIONS: usize = 100_000_000;

/// Gives each recording of a filter its optimum. One without taps marks a time with none known.
pub(super) fn fill(simulation: &Simulation, summary: &mut Summary) {
    let plan = &simulation.plan;
    let mut budget = Budget(MULTIPLICATIONS);
    for spec in &plan.recorders {
        if !["feedforward", "feedback"].contains(&spec.variable.name()) {
            continue;
        }
        let Some(mut circuit) = Circuit::around(plan, spec.collection) else {
            continue;
        };
        let mut optima: Vec<Optimum> = Vec::new();
        let mut events = plan.events.iter().peekable();
        for step in circuit.changes(plan).range(..simulation.step()) {
            while let Some(event) = events.next_if(|event| event.at <= *step) {
                circuit.apply(event);
            }
            circuit.follow_schedule(&plan.clock, *step);
            let taps = circuit.best(spec.variable.name(), &plan.clock, *step, &mut budget);
            let taps = taps.unwrap_or_default();
            if taps != optima.last().map_or(&[][..], |last| &last.taps) {
                let from = plan.clock.millis(*step).0;
                optima.push(Optimum { from, taps });
            }
        }
        if let Some(recording) = summary.recordings.get_mut(&spec.name) {
            recording.optimum = optima;
        }
    }
}

/// A population of neurons and one of plants that hear only each other, unit by unit, as the
/// events so far leave them.
struct Circuit<'a> {
    neuron: Member<'a>,
    plant: Member<'a>,
    sensory: Leg<'a>,
    motor: Leg<'a>,
    /// The mode of a switching plant, while all units are certain to share it.
    mode: Option<usize>,
}

struct Member<'a> {
    collection: usize,
    model: &'a Checked,
}

struct Leg<'a> {
    collection: usize,
    group: &'a Group,
    /// While all synapses share it.
    weight: Option<f64>,
    has_trace: bool,
    reliability: f64,
}

/// The one kind of switching that does not differ between units.
#[derive(Deserialize)]
enum Switch {
    Schedule(Vec<(Millis, usize)>),
}

impl<'a> Circuit<'a> {
    fn around(plan: &'a Plan, neuron: usize) -> Option<Self> {
        let member = |collection: usize| match plan.network.models(collection) {
            [model] => Some(Member { collection, model }),
            _ => None,
        };
        let sensory = Leg::only_one_onto(plan, neuron)?;
        let plant = member(sensory.group.from)?;
        let motor =
            Leg::only_one_onto(plan, plant.collection).filter(|leg| leg.group.from == neuron)?;
        Some(Self {
            neuron: member(neuron)?,
            mode: field(&plant.model.node(), "first_mode")
                .filter(|_| is_new(plan, plant.collection)),
            plant,
            sensory,
            motor,
        })
    }

    /// The steps at which the optimum may change.
    fn changes(&self, plan: &Plan) -> BTreeSet<Steps> {
        let (legs, members) = ([&self.sensory, &self.motor], [&self.neuron, &self.plant]);
        let collections = [
            legs.map(|leg| leg.collection),
            members.map(|one| one.collection),
        ]
        .concat();
        let events = (plan.events.iter()).filter(|event| collections.contains(&event.collection));
        let retuned = events.clone().filter_map(|event| match &event.action {
            Action::Retune(_, model) => Some(model),
            _ => None,
        });
        let schedules = retuned.chain([self.plant.model]).filter_map(schedule);
        let switches = (schedules.flatten()).map(|(time, _)| plan.clock.nearest(time));
        let events = events.map(|event| event.at);
        switches.chain(events).chain([Steps(0)]).collect()
    }

    fn apply(&mut self, event: &'a Event) {
        for member in [&mut self.neuron, &mut self.plant] {
            if let Action::Retune(_, model) = &event.action
                && member.collection == event.collection
            {
                member.model = model;
            }
        }
        for leg in [&mut self.sensory, &mut self.motor] {
            if leg.collection == event.collection {
                leg.apply(&event.action);
            }
        }
    }

    fn follow_schedule(&mut self, clock: &Clock, step: Steps) {
        self.mode = schedule(self.plant.model).and_then(|switches| {
            let due = (switches.iter()).rfind(|(time, _)| clock.nearest(*time) <= step);
            due.map(|(_, mode)| *mode).or(self.mode)
        });
    }

    /// The best value of the filter called `variable`.
    fn best(
        &self,
        variable: &str,
        clock: &Clock,
        step: Steps,
        budget: &mut Budget,
    ) -> Option<Vec<f64>> {
        let linear = self.linear_loop(clock, step)?;
        let mut feedforward = linear.best_filters(budget)?;
        let feedback = feedforward.split_off(feedforward.len() - linear.feedback);
        Some(match variable {
            "feedback" => feedback,
            _ => feedforward,
        })
    }

    fn linear_loop(&self, clock: &Clock, step: Steps) -> Option<LinearLoop> {
        let neuron = self.neuron.model.model.learner()?;
        let filters = neuron.filters(clock)?;
        let plant = &self.plant.model.node();
        let [a, b, c] = self.matrices()?;
        let observation_noise = noisy(plant, "observation_noise", c.nrows())?;
        if filters.feedforward == 0 || !observation_noise.is_empty() {
            return None;
        }
        let (sensory_weight, sensory_delay) = self.sensory.weight_and_delay(clock, step)?;
        let (motor_weight, motor_delay) = self.motor.weight_and_delay(clock, step)?;
        let outputs = &self.sensory.group.outputs;
        let (Channel::Shared(0), Channel::Shared(input)) =
            (self.sensory.group.channel, self.motor.group.channel)
        else {
            return None;
        };
        Some(LinearLoop {
            noisy: noisy(plant, "process_noise", a.nrows())?,
            a,
            b: DVector::from(b.column(input)) * motor_weight,
            c: c.rows(outputs.start, outputs.len()) * sensory_weight,
            delay: motor_delay + sensory_delay,
            feedforward: filters.feedforward,
            feedback: filters.feedback,
            horizon: neuron.horizon(clock)?,
            effort: filters.effort?,
        })
    }

    /// The plant's A, B and C, if all units share them.
    fn matrices(&self) -> Option<[DMatrix<f64>; 3]> {
        let (model, node) = (&self.plant.model.model, &self.plant.model.node());
        let mode = match model.name() {
            "Linear" => node,
            "Switching" => &node.get("modes")?.items().get(self.mode?)?.1,
            _ => return None,
        };
        let matrix = |rows: Vec<Vec<f64>>| {
            DMatrix::from_fn(rows.len(), rows[0].len(), |row, column| rows[row][column])
        };
        let (a, b) = (matrix(field(mode, "a")?), matrix(field(mode, "b")?));
        let c: Option<_> = mode.get("c").map_or(Some(None), |c| c.read().ok())?;
        let c = c.map_or_else(|| DMatrix::identity(a.nrows(), a.nrows()), matrix);
        Some([a, b, c])
    }
}

impl<'a> Leg<'a> {
    fn only_one_onto(plan: &'a Plan, target: usize) -> Option<Self> {
        let network = &plan.network;
        let mut groups = (network.groups.iter().enumerate()).filter(|(_, g)| g.to == target);
        let (index, group) = groups.next()?;
        let collection = network.populations.len() + index;
        let is_fixed_pairing =
            group.rule == ConnectionRule::OneToOne && group.plasticity.is_empty();
        (is_fixed_pairing && groups.next().is_none()).then(|| Self {
            collection,
            group,
            weight: group
                .weight
                .as_number()
                .filter(|_| is_new(plan, collection)),
            has_trace: group.tau.is_some(),
            reliability: group.reliability,
        })
    }

    fn apply(&mut self, action: &Action) {
        let Action::Synapses(change) = action else {
            self.weight = None;
            return;
        };
        self.weight = change.weight.as_ref().map_or(self.weight, Param::as_number);
        self.has_trace |= change.tau.is_some();
        self.reliability = change.reliability.unwrap_or(self.reliability);
    }

    /// The delay is in steps. Gives nothing if the synapses do more than scale and delay.
    fn weight_and_delay(&self, clock: &Clock, step: Steps) -> Option<(f64, usize)> {
        let delay = match (self.group.delay_changes.iter()).rfind(|(at, _)| *at <= step) {
            Some((_, delay)) => *delay,
            None => clock.nearest(Millis(self.group.delay.as_number()?)),
        };
        let is_plain = !self.has_trace && self.reliability == 1.0;
        is_plain.then_some((self.weight?, delay.0 as usize))
    }
}

/// Whether `collection` starts as it is written, and not from the state that an earlier run left.
fn is_new(plan: &Plan, collection: usize) -> bool {
    !(plan.start_from.iter()).any(|start| start.recipients.contains(&Some(collection)))
}

fn field<T: serde::de::DeserializeOwned>(node: &Node, name: &str) -> Option<T> {
    node.get(name)?.read().ok()
}

fn schedule(plant: &Checked) -> Option<Vec<(Millis, usize)>> {
    field(&plant.node(), "by").map(|Switch::Schedule(switches)| switches)
}

/// Which of `count` components may receive the noise called `name`.
fn noisy(plant: &Node, name: &str, count: usize) -> Option<Vec<usize>> {
    let sd: OneOrEach<Param> = field(plant, name)?;
    let is_noisy = |index: &usize| sd.get(*index).and_then(Param::as_number) != Some(0.0);
    Some((0..count).filter(is_noisy).collect())
}
