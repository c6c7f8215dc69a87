//! Carries out a plan's events on one shard.
//!
//! An event acts when an equivalent source would. Sources and plants change at the start of the
//! step, before they emit. Neurons and synapses change just before delivery, when the neurons have
//! integrated up to the event's time with the parameters that held until then.

use std::collections::BTreeMap;
use std::sync::Arc;

use bevy_ecs::prelude::*;

use crate::engine::any_model::AnyModel;
use crate::engine::builder::Builder;
use crate::engine::model::Kind;
use crate::engine::phase::Phase;
use crate::engine::population::{self, Population};
use crate::engine::random::Key;
use crate::engine::registry::Checked;
use crate::engine::signals::{Inlet, Inputs};
use crate::engine::time::Millis;
use crate::engine::watch::FirstFault;
use crate::network::layout::Layout;
use crate::network::synapses::Synapses;
use crate::prelude::Lanes;
use crate::scenario::plan::{Action, Addition, Earlier, Event, Plan, SynapseChange};
use crate::syntax::Invalid;

#[derive(Resource)]
pub(super) struct EventQueue {
    plan: Arc<Plan>,
    entities: Vec<Entity>,
    /// The models of the collections that do not have them as they are written.
    changed: BTreeMap<usize, Vec<Checked>>,
    /// By group: which of its target's inlets it feeds.
    inlets: Vec<usize>,
    next: usize,
    /// Whether the parameters of the run that `start_from` names still hold.
    is_rewound: bool,
}

/// Checks that the collection `entity` has these `units`. A group's size is known only once wired.
pub(super) fn check_units(
    world: &World,
    entity: Entity,
    units: Option<&[usize]>,
) -> Result<(), Invalid> {
    let size = world.get(entity).map_or(0, Population::size);
    match units.into_iter().flatten().find(|unit| **unit >= size) {
        Some(unit) => Err(Invalid::new(
            "units",
            format!("there is no synapse {unit} among {size}"),
        )),
        None => Ok(()),
    }
}

/// Lets each of `models` `work` on the collection `entity`.
pub(super) fn for_models(
    world: &mut World,
    entity: Entity,
    models: &[Checked],
    work: fn(&dyn AnyModel, &mut Builder),
) -> Result<(), Invalid> {
    (models.iter()).try_for_each(|checked| Builder::run(world, entity, checked, work))
}

pub(super) fn tune(model: &dyn AnyModel, population: &mut Builder) {
    model.tune(population);
}

pub(super) fn check_state(model: &dyn AnyModel, population: &mut Builder) {
    model.check_state(population);
}

impl EventQueue {
    /// Checks what could not be known before the network was built.
    pub(super) fn new(
        world: &mut World,
        plan: &Arc<Plan>,
        layout: &Layout,
        entities: &[Entity],
    ) -> Result<Self, Invalid> {
        for event in &plan.events {
            if let Action::Add(addition) = &event.action {
                let checked = addition.check(world, entities[event.collection], event.index);
                checked.map_err(|invalid| invalid.inside("events", event.index))?;
            }
        }
        Ok(Self {
            plan: Arc::clone(plan),
            entities: entities.to_vec(),
            changed: BTreeMap::new(),
            inlets: layout.groups.iter().map(|group| group.inlet).collect(),
            next: 0,
            is_rewound: false,
        })
    }

    /// Does `work` with the queue of `world`.
    pub(super) fn of<T>(world: &mut World, work: impl FnOnce(&mut Self, &mut World) -> T) -> T {
        world.resource_scope(|world, mut queue: Mut<Self>| work(&mut queue, world))
    }

    /// The next step in which it has work.
    pub(super) fn next_step(&self) -> u64 {
        match self.plan.events.get(self.next) {
            _ if self.is_rewound => 0,
            Some(event) => event.at.0,
            None => u64::MAX,
        }
    }

    /// Gives the parameters that the events before `step` lead to. The state is left meaningless.
    pub(super) fn catch_up(&mut self, world: &mut World, step: u64) {
        while let next = self.next_step()
            && next < step
        {
            self.start_step(world, next);
            self.before_delivery(world, next);
        }
    }

    /// Carries out what is due at the start of `step`.
    pub(super) fn start_step(&mut self, world: &mut World, step: u64) {
        let plan = Arc::clone(&self.plan);
        let due = self.due(&plan, step);
        self.apply_all(world, due.iter().filter(|event| is_early(&plan, event)));
        // Every trace decays into this step by its new `tau`, though a model may see to that early.
        for event in due {
            if let Some(tau) = event.new_tau()
                && let Some(group) = plan.network.group_index(event.collection)
                && let Some(inlet) = self.inlet(world, group)
            {
                inlet.decay = tau.map_or(0.0, |tau| plan.clock.decay(tau.0));
                let target = &plan.network.populations[plan.network.groups[group].to];
                if inlet.tau.is_none() && target.takes_jumps_on(inlet.channel) {
                    // These have had their whole effect.
                    inlet.values.lanes_mut().fill(Lanes::ZERO);
                }
            }
        }
    }

    /// Carries out the rest of what is due in `step`.
    pub(super) fn before_delivery(&mut self, world: &mut World, step: u64) {
        let plan = Arc::clone(&self.plan);
        if std::mem::take(&mut self.is_rewound) {
            self.leave_earlier_run(world);
        }
        let due = self.due(&plan, step);
        self.apply_all(world, due.iter().filter(|event| !is_early(&plan, event)));
        self.next += due.len();
    }

    fn due<'a>(&self, plan: &'a Plan, step: u64) -> &'a [Event] {
        let later = &plan.events[self.next..];
        &later[..later.partition_point(|event| event.at.0 <= step)]
    }

    /// The state is checked after all of `events`, since one may make room for what another does.
    fn apply_all<'a>(&mut self, world: &mut World, events: impl Iterator<Item = &'a Event>) {
        let mut last = BTreeMap::new();
        for event in events {
            let outcome = self.apply(world, event);
            self.report(world, event, outcome);
            last.insert(event.collection, event);
        }
        for (collection, event) in last {
            let outcome = self.check_state(world, collection);
            self.report(world, event, outcome);
        }
    }

    fn report(&self, world: &mut World, event: &Event, outcome: Result<(), Invalid>) {
        if let Err(refusal) = outcome {
            let error = self.plan.locate(&event.blame(refusal));
            FirstFault::refuse(world, error.to_string());
        }
    }

    fn models(&self, collection: usize) -> &[Checked] {
        (self.changed.get(&collection)).map_or(self.plan.network.models(collection), Vec::as_slice)
    }

    /// Whether the state of `collection` is one that its present parameters allow.
    pub(super) fn check_state(&self, world: &mut World, collection: usize) -> Result<(), Invalid> {
        let models = match self.is_rewound {
            true => self.plan.network.models(collection),
            false => self.models(collection),
        };
        for_models(world, self.entities[collection], models, check_state)
    }

    fn apply(&mut self, world: &mut World, event: &Event) -> Result<(), Invalid> {
        let entity = self.entities[event.collection];
        match &event.action {
            Action::Retune(number, checked) => {
                self.replace_model(event.collection, *number, checked);
                self.retune(world, event.collection)
            }
            Action::Synapses(change) => {
                change.apply(world, entity)?;
                match (change.tau, self.plan.network.group_index(event.collection)) {
                    (Some(tau), Some(group)) => self.set_tau(world, group, tau),
                    _ => Ok(()),
                }
            }
            Action::Add(addition) => {
                addition.apply(world, entity, event.index)?;
                let variable = &addition.variable;
                if let Some(slot) = variable.access.first_not_finite(world, entity) {
                    FirstFault::report(world, Phase::Events, entity, slot, &variable.name);
                }
                Ok(())
            }
        }
    }

    fn replace_model(&mut self, collection: usize, number: usize, model: &Checked) {
        let written = || self.plan.network.models(collection).to_vec();
        self.changed.entry(collection).or_insert_with(written)[number] = model.clone();
    }

    fn retune(&self, world: &mut World, collection: usize) -> Result<(), Invalid> {
        let models = self.models(collection);
        for_models(world, self.entities[collection], models, tune)
    }

    fn inlet<'w>(&self, world: &'w mut World, group: usize) -> Option<&'w mut Inlet> {
        let target = self.entities[self.plan.network.groups[group].to];
        let inputs = world.get_mut::<Inputs>(target)?.into_inner();
        inputs.inlets.get_mut(self.inlets[group])
    }

    /// Changes what the target makes of a group's trace, and not yet how that decays.
    fn set_tau(&self, world: &mut World, group: usize, tau: Option<Millis>) -> Result<(), Invalid> {
        if let Some(inlet) = self.inlet(world, group) {
            inlet.tau = tau;
        }
        self.retune(world, self.plan.network.groups[group].to)
    }

    /// Step 0 of a run with `start_from` completes the earlier run's last step. So that run's
    /// parameters hold until delivery, and then change as if by an event.
    pub(super) fn rewind(&mut self, world: &mut World, earlier: &[Earlier]) {
        self.is_rewound = !earlier.is_empty();
        for value in earlier {
            match value {
                Earlier::Model {
                    collection,
                    number,
                    model,
                } => {
                    self.replace_model(*collection, *number, model);
                    // With another seed, it can draw what the earlier run did not.
                    if self.retune(world, *collection).is_err() {
                        self.changed.remove(collection);
                        let _ = self.retune(world, *collection);
                    }
                }
                Earlier::Tau { group, tau } => drop(self.set_tau(world, *group, *tau)),
            }
        }
    }

    /// The written values were accepted when the network was built, so none is refused here.
    fn leave_earlier_run(&mut self, world: &mut World) {
        let plan = Arc::clone(&self.plan);
        for value in plan.start_from.iter().flat_map(|start| &start.earlier) {
            let _ = match value {
                Earlier::Model { collection, .. } => {
                    self.changed.remove(collection);
                    self.retune(world, *collection)
                }
                Earlier::Tau { group, .. } => {
                    self.set_tau(world, *group, plan.network.groups[*group].tau)
                }
            };
        }
    }
}

/// Whether `event` happens at the start of its step.
fn is_early(plan: &Plan, event: &Event) -> bool {
    let population = plan.network.populations.get(event.collection);
    population.is_some_and(|population| population.kind != Kind::Neuron)
}

impl SynapseChange {
    /// A change of delay needs nothing here: delivery knows when each one takes effect.
    pub(super) fn apply(&self, world: &mut World, group: Entity) -> Result<(), Invalid> {
        if let Some(mut synapses) = world.get_mut::<Synapses>(group) {
            synapses.reliability = self.reliability.unwrap_or(synapses.reliability);
        }
        (self.weight.as_ref()).map_or(Ok(()), |weight| {
            Synapses::set_weights(world, group, weight, self.earlier_draws)
        })
    }
}

impl Addition {
    fn check(&self, world: &mut World, entity: Entity, index: usize) -> Result<(), Invalid> {
        let width = self.variable.access.width(world, entity);
        let amounts = self.amount.check(width, "component");
        amounts.map_err(|cause| Invalid::new("amount", cause))?;
        for component in 0..width {
            self.given(world, entity, index, component)
                .map_err(|invalid| invalid.under("amount"))?;
        }
        check_units(world, entity, self.units.as_deref())
    }

    /// Gives the streams of one `component` of the event with this `index`, from those of additions.
    fn keys(index: usize, component: usize) -> impl Fn(Key) -> Key {
        move |key| key.numbered(index as u64).numbered(component as u64)
    }

    /// Each unit's amount, unless that is a number or a draw.
    fn given(
        &self,
        world: &World,
        entity: Entity,
        index: usize,
        component: usize,
    ) -> Result<Option<Vec<f64>>, Invalid> {
        let amount = self
            .amount
            .get(component)
            .filter(|amount| amount.is_given());
        let values = |(amount, own): (_, &Population)| {
            population::values(
                world,
                entity,
                amount,
                Self::keys(index, component)(own.key("add")),
                &|_| 0,
            )
        };
        amount.zip(world.get(entity)).map(values).transpose()
    }

    /// Adds to the collection `entity`, as the event with this `index` in the written list.
    pub(super) fn apply(
        &self,
        world: &mut World,
        entity: Entity,
        index: usize,
    ) -> Result<(), Invalid> {
        let width = self.variable.access.width(world, entity);
        let Some(population) = world.get::<Population>(entity) else {
            return Ok(());
        };
        let here = population.indices();
        let chosen = match &self.units {
            Some(units) => Vec::from_iter(units.iter().copied().filter(|u| here.contains(u))),
            None => Vec::from_iter(here.clone()),
        };
        let mut amounts = Vec::with_capacity(width * chosen.len());
        for (component, amount) in
            (0..width).filter_map(|component| Some((component, self.amount.get(component)?)))
        {
            let (streams, given) = (
                population
                    .streams("add")
                    .derived(Self::keys(index, component)),
                self.given(world, entity, index, component)?,
            );
            amounts.extend(chosen.iter().map(|unit| {
                given.as_ref().map_or_else(
                    || amount.draw(streams.draws(*unit)),
                    |given| given[unit - here.start],
                )
            }));
        }
        self.variable.change(world, entity, |world| {
            let places =
                (0..width).flat_map(|component| chosen.iter().map(move |unit| (unit, component)));
            for ((unit, component), amount) in places.zip(amounts) {
                self.variable
                    .access
                    .add(world, entity, unit - here.start, component, amount);
            }
        });
        Ok(())
    }
}
