//! Checks `events`. Every change is worked out at loading, but for the values that units draw.

use std::collections::BTreeMap;

use super::groups::{check_delay, check_reliability, check_tau};
use super::plan::{Action, Addition, Event, Plan, SynapseChange};
use super::schema::{self, Written};
use super::setting::{Latest, Setting};
use super::subsets::{Selection, confine, select};
use crate::engine::param::{OneOrEach, Param};
use crate::engine::registry::Checked;
use crate::engine::time::Millis;
use crate::syntax::{Invalid, Node};

/// Checks events in the order in which they happen.
struct Checker<'a> {
    written: &'a Written,
    plan: &'a mut Plan,
    /// The models of each collection that has been set, as the events so far leave them.
    models: BTreeMap<usize, Vec<Checked>>,
    /// By collection and number of the model.
    latest: BTreeMap<(usize, usize), Option<Latest>>,
    /// For each group: how often its weights have been drawn so far.
    weight_draws: Vec<u32>,
}

pub(super) fn check(written: &Written, plan: &mut Plan) -> Result<(), Invalid> {
    let mut timed = Vec::with_capacity(written.events.list.len());
    for (index, event) in written.events.list.iter().enumerate() {
        let (schema::Event::Set { at, .. } | schema::Event::Add { at, .. }) = event;
        let step = plan.clock.whole(*at);
        let step = step.map_err(|cause| Invalid::new("at", cause).inside("events", index))?;
        timed.push((step, index));
    }
    timed.sort_unstable();
    plan.events.reserve_exact(timed.len());
    let groups = plan.network.groups.iter();
    let mut checker = Checker {
        written,
        weight_draws: groups.map(|group| is_drawn(&group.weight).into()).collect(),
        plan,
        models: BTreeMap::new(),
        latest: BTreeMap::new(),
    };
    for (at, index) in timed {
        let checked = checker.check(&written.events.list[index]);
        let (collection, action) = checked.map_err(|invalid| invalid.inside("events", index))?;
        checker.accept(Event {
            at,
            index,
            collection,
            action,
        });
    }
    plan.notes.extend(note_on_late_events(plan));
    Ok(())
}

fn is_drawn(param: &Param) -> bool {
    param.as_number().is_none()
}

fn note_on_late_events(plan: &Plan) -> Option<String> {
    let in_time = plan
        .events
        .partition_point(|event| event.at < plan.duration);
    let late = &plan.events[in_time..];
    let first = plan.clock.millis(late.first()?.at);
    Some(match late.len() {
        1 => format!("The event at {first} does not happen: the run ends before it."),
        count => {
            format!("The {count} events from {first} on do not happen: the run ends before them.")
        }
    })
}

impl Checker<'_> {
    /// The collection that `event` changes, and how.
    fn check(&mut self, event: &schema::Event) -> Result<(usize, Action), Invalid> {
        match event {
            schema::Event::Set {
                target,
                part,
                values,
                ..
            } => self.check_set(target, part.as_deref(), values),
            schema::Event::Add {
                target,
                variable,
                amount,
                units,
                ..
            } => check_add(self.plan, target, variable, amount, units.as_deref()),
        }
    }

    fn accept(&mut self, mut event: Event) {
        let plan = &mut *self.plan;
        match (
            &mut event.action,
            plan.network.group_index(event.collection),
        ) {
            (Action::Retune(number, after), _) => {
                if let Some(models) = self.models.get_mut(&event.collection) {
                    models[*number] = after.clone();
                }
            }
            (Action::Synapses(change), Some(index)) => {
                change.earlier_draws = self.weight_draws[index];
                self.weight_draws[index] += u32::from(change.weight.as_ref().is_some_and(is_drawn));
                let group = &mut plan.network.groups[index];
                group.own_trace |= change.tau.is_some();
                let delay = change.delay.map(|delay| plan.clock.nearest(delay));
                (group.delay_changes).extend(delay.map(|delay| (event.at, delay)));
            }
            _ => {}
        }
        plan.track(event.collection);
        plan.events.push(event);
    }

    fn check_set(
        &mut self,
        target: &str,
        part: Option<&str>,
        values: &Node,
    ) -> Result<(usize, Action), Invalid> {
        if !values.has_fields() || values.name().is_some() {
            let cause = "must be one or more fields, such as `(effort: 1.0)`";
            return Err(Invalid::new("values", cause));
        }
        let network = &self.plan.network;
        let of_subset = network
            .subset(target)
            .map(|(population, _)| (population, Some(target)));
        let wholes = network.named(target).map(|whole| (whole, None));
        let mut collections = of_subset.into_iter().chain(wholes);
        let (first, second) = (collections.next(), collections.next());
        drop(collections);
        let first = first.ok_or_else(|| network.unknown_collection("target", target))?;
        let mut check = |(collection, subset)| {
            let action = self.check_change(collection, subset, part, values)?;
            Ok((collection, action))
        };
        match (check(first), second.map(check)) {
            (Ok(_), Some(Ok(_))) => {
                let cause = "names both a population and a synapse group; rename one";
                Err(Invalid::new("target", cause))
            }
            (Err(_), Some(Ok(second))) => Ok(second),
            (first, _) => first,
        }
    }

    fn check_change(
        &mut self,
        collection: usize,
        subset: Option<&str>,
        part: Option<&str>,
        values: &Node,
    ) -> Result<Action, Invalid> {
        let network = &self.plan.network;
        let in_values = |invalid: Invalid| invalid.under("values");
        let known = network.models(collection).iter().map(|c| c.model.name());
        let number = match (part, network.group_index(collection)) {
            (Some(part), _) => {
                let found = known.clone().position(|name| name == part);
                let kind = "part or plasticity rule";
                found.ok_or_else(|| Invalid::unknown("part", kind, part, known))?
            }
            (None, Some(group)) => {
                let change = self.check_synapses(group, values);
                return change.map(Action::Synapses).map_err(in_values);
            }
            (None, None) => 0,
        };
        let models = self.models.entry(collection);
        let models = models.or_insert_with(|| network.models(collection).to_vec());
        let confined = subset
            .map(|subset| confine(values, &models[number].node(), subset))
            .transpose()
            .map_err(in_values)?;
        let setting = Setting {
            collection,
            number,
            values: confined.as_ref().unwrap_or(values),
        };
        let latest = self.latest.entry((collection, number)).or_default();
        let mut after = setting
            .check(models, latest, self.plan)
            .map_err(in_values)?;
        if let Some(subset) = subset {
            after.redraws = models[number].redraws.changed_for(subset, values);
        }
        Ok(Action::Retune(number, after))
    }

    fn check_synapses(&self, group: usize, values: &Node) -> Result<SynapseChange, Invalid> {
        let group = &self.plan.network.groups[group];
        let change: SynapseChange = values.read()?;
        super::rules::check_effect(group, values)?;
        for field in ["weight", "delay", "reliability"] {
            if values.get(field).is_some_and(Node::is_none) {
                return Err(Invalid::new(
                    field,
                    "needs a value; leave it out to keep it",
                ));
            }
        }
        if let Some(delay) = change.delay {
            check_delay(&delay.0.into(), group.least_delay, &self.plan.clock)?;
        }
        let tau: Option<Millis> = change.tau.flatten();
        check_tau(tau)?;
        let written = self.written.synapses.get(&group.name);
        let into = written.and_then(|written| written.into.as_ref());
        let mut inputs = self.plan.network.populations[group.to].named_inputs.iter();
        if let Some(input) = inputs.find(|input| Some(&input.name) == into)
            && tau.is_some()
            && !input.takes_trace
        {
            let name = &input.name;
            let cause =
                format!("each arrival is added to `{name}` once, so the group can have none");
            return Err(Invalid::new("tau", cause));
        }
        change.reliability.map_or(Ok(()), check_reliability)?;
        Ok(change)
    }
}

fn check_add(
    plan: &Plan,
    target: &str,
    variable: &str,
    amount: &OneOrEach<Param>,
    units: Option<&[Node]>,
) -> Result<(usize, Action), Invalid> {
    let Selection {
        collection,
        variable,
        units,
    } = select(&plan.network, "target", target, variable, units)?;
    if !variable.writable {
        let states = plan.network.variables(collection).into_iter();
        let states: Vec<_> = states.filter(|v| v.writable).map(|v| v.name).collect();
        let (name, states) = (&variable.name, states.join(", "));
        let cause = format!("`{name}` is not a state; the states are: [{states}]");
        return Err(Invalid::new("variable", cause));
    }

    let addition = Addition {
        variable,
        amount: amount.clone(),
        units,
    };
    Ok((collection, Action::Add(Box::new(addition))))
}
