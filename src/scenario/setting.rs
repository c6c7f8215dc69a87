//! Gives a model new values, and checks it as a written one is checked.

use std::sync::Arc;

use super::models::{Place, check_model, check_systems, check_with};
use super::plan::Plan;
use crate::engine::model::{NamedInput, Ports};
use crate::engine::registry::Checked;
use crate::syntax::{Invalid, Node};

/// New `values` for the model with this `number` in a `collection`.
pub(super) struct Setting<'a> {
    pub collection: usize,
    pub number: usize,
    pub values: &'a Node,
}

/// What one setting of a model leaves for the next.
pub(super) struct Latest {
    /// The model's tree, which is changed in place.
    node: Node,
    name: String,
    ports: Ports,
    named_inputs: Vec<NamedInput>,
}

impl Latest {
    fn of(checked: &Checked, name: &str) -> Self {
        Self {
            node: checked.node(),
            name: name.to_owned(),
            ports: checked.model.ports(),
            named_inputs: checked.model.named_inputs(),
        }
    }
}

impl Setting<'_> {
    /// The model that it leads to from the collection's `models`. `latest` saves time, if it is what
    /// the setting that made the present model has left there.
    pub(super) fn check(
        &self,
        models: &[Checked],
        latest: &mut Option<Latest>,
        plan: &mut Plan,
    ) -> Result<Checked, Invalid> {
        let (earlier, before) = (&models[..self.number], &models[self.number]);
        let is_set = |name| self.values.may_have(name) && self.values.at(name).is_some();
        let rows = before.model.parameters();
        if let Some(row) = rows.iter().find(|row| row.fixed && is_set(row.name)) {
            return Err(Invalid::new(row.name, "cannot change during a run"));
        }
        let start = || Latest::of(before, plan.network.name(self.collection));
        let mut own = latest.take().unwrap_or_else(start);
        let (name, node) = (&own.name, &mut own.node);
        let place = self.place(earlier, plan)?;
        let after = if node.keeps_form_under(self.values) {
            node.merge(self.values);
            check_with(plan, name, &place, |catalogue, context| {
                catalogue.check_other_numbers(before, [node, self.values], context)
            })?
        } else {
            let old = node.clone();
            node.merge(self.values);
            let mut after = check_model(plan, name, &place, node)?;
            after.redraws = before.redraws.changed(&old, self.values, node);
            after
        };
        after.model.check_change(&*before.model)?;
        if after.model.ports() != own.ports || after.model.named_inputs() != own.named_inputs {
            let cause = "the kind and number of inputs and outputs cannot change during a run";
            return Err(Invalid::new("", cause));
        }
        match models {
            [_] => check_systems(std::slice::from_ref(&after), plan)?,
            _ => self.check_later_parts(models, &after, name, plan)?,
        }
        *latest = Some(own);
        Ok(after)
    }

    fn check_later_parts(
        &self,
        models: &[Checked],
        after: &Checked,
        collection: &str,
        plan: &mut Plan,
    ) -> Result<(), Invalid> {
        let mut changed = models[..self.number].to_vec();
        changed.push(after.clone());
        for part in &models[self.number + 1..] {
            let place = self.place(&changed, plan)?;
            let checked = check_model(plan, collection, &place, &mut part.node());
            changed.push(checked.map_err(|invalid| {
                let name = part.model.name();
                let cause = format!("the part `{name}` does not allow this: {invalid}");
                Invalid::new("", cause)
            })?);
        }
        Ok(())
    }

    /// That of a model which follows the `earlier` ones of the collection.
    fn place(&self, earlier: &[Checked], plan: &Plan) -> Result<Place, Invalid> {
        let network = &plan.network;
        Ok(match network.group(self.collection) {
            Some(group) => Place::rule(
                network,
                [group.from, group.to],
                Arc::new(network.synapse_names(group, plan.seeds)?),
            ),
            None => {
                let population = &network.populations[self.collection];
                Place::in_population(population.kind, &population.attributes.names, earlier)
            }
        })
    }
}
