//! Gives the copies of a neuron its parameters and its state.

use std::sync::Arc;

use crate::engine::population;
use crate::engine::registry::Checked;
use crate::experiment::protocol::readings::Readings;
use crate::prelude::*;
use crate::simulation::snapshot::{CollectionState, Pieces};
use crate::syntax::Node;
use crate::{Error, Result, Simulation};

/// One unit of a population, with the state of them all.
#[derive(Clone, Copy)]
pub(super) struct Original<'a> {
    pub state: &'a CollectionState,
    pub size: usize,
    pub unit: usize,
}

impl Original<'_> {
    /// Gives its state to each of so many `copies`.
    pub(super) fn copy_to(self, to: &mut CollectionState, copies: usize) {
        let repeated = |field: &Vec<f64>| {
            let width = field.len() / self.size;
            field[self.unit * width..][..width].repeat(copies)
        };
        to.packed.clear();
        to.signals.fields[0] = repeated(&self.state.signals.fields[0]);
        for (name, pieces) in &self.state.packed {
            let pieces = Pieces {
                counters: pieces.counters.clone(),
                fields: pieces.fields.iter().map(repeated).collect(),
            };
            to.packed.insert(name.clone(), pieces);
        }
        to.components.clear();
        for (name, values) in &self.state.components {
            if let Some((_, bytes)) = values.iter().find(|(unit, _)| *unit as usize == self.unit) {
                let each = (0..copies as u32).map(|copy| (copy, bytes.clone()));
                to.components.insert(name.clone(), each.collect());
            }
        }
    }
}

/// The present models of a population or a group, with the value that `unit` has in place of each
/// distribution, expression or list. Its entity has a `Marker`, since a group may have the name of
/// a population.
pub(super) fn models_of<Marker: Component>(
    readings: &mut Readings,
    collection: usize,
    unit: usize,
) -> Result<Vec<Node>> {
    let models = (readings.simulation.plan).models_at(collection, readings.simulation.step());
    let written = |checked: &Checked| as_drawn::<Marker>(checked, collection, unit, readings);
    models.iter().map(written).collect()
}

/// The value that `unit` of the collection `name` has for `param`, the `parameter` of a model.
fn value_of<Marker: Component>(
    simulation: &mut Simulation,
    name: &str,
    unit: usize,
    checked: &Checked,
    parameter: &str,
    param: &Param,
) -> Result<f64> {
    let found = simulation.worlds().find_map(|world| {
        let mut collections = world.query_filtered::<(Entity, &Population), With<Marker>>();
        let (entity, population) = (collections.iter(world))
            .find(|(_, own)| own.name() == name && own.indices().contains(&unit))?;
        let key = checked.redraws.keys(parameter)(population.key(checked.model.name()));
        if !param.is_given() {
            return Some(param.draw(key.draws(unit)));
        }
        let redraws = |subset: &str| checked.redraws.of_subset(subset, parameter);
        let values = population::values(world, entity, param, key, &redraws).ok()?;
        values.get(unit - population.indices().start).copied()
    });
    found.ok_or_else(|| {
        Error::input(format!(
            "experiment: cannot work out `{parameter}` for unit {unit} of \"{name}\""
        ))
    })
}

fn as_drawn<Marker: Component>(
    checked: &Checked,
    collection: usize,
    unit: usize,
    readings: &mut Readings,
) -> Result<Node> {
    let plan = Arc::clone(&readings.simulation.plan);
    let (name, clock) = (plan.network.name(collection), plan.clock);
    let (mut model, variables) = (checked.node(), checked.model.variables());
    let distribution = |node: &Node| {
        node.read::<Param>()
            .ok()
            .filter(|p| p.as_number().is_none())
    };
    for parameter in checked.model.parameters().iter() {
        let Some(place) = (parameter.name.split('.')).try_fold(&mut model, Node::get_mut) else {
            continue;
        };
        let draw = |param: Param, stream: &str, readings: &mut Readings| {
            let drawn =
                value_of::<Marker>(readings.simulation, name, unit, checked, stream, &param)?;
            node(&match parameter.whole_steps {
                true => clock.millis(clock.nearest(Millis(drawn))).0,
                false => drawn,
            })
        };
        let Some(param) = distribution(place) else {
            for index in 0..place.read::<Vec<Param>>().map_or(0, |list| list.len()) {
                if let Some(param) = distribution(&place.items()[index].1) {
                    let drawn = draw(param, &format!("{}.{index}", parameter.name), readings)?;
                    place.insert(&index.to_string(), drawn);
                }
            }
            continue;
        };
        // One distribution may give a whole filter. A vector of the same name then holds the draws.
        let is_variable = variables.iter().any(|own| own.name == parameter.name);
        let vector = is_variable.then(|| readings.vector(name, parameter.name, unit));
        *place = match vector.transpose()?.flatten().map(<[f64]>::to_vec) {
            Some(taps) => node(&taps)?,
            None => draw(param, parameter.name, readings)?,
        };
    }
    Ok(model)
}

pub(super) fn node(value: &impl serde::Serialize) -> Result<Node> {
    Node::of(value)
        .map_err(|invalid| Error::input(format!("experiment: cannot copy the neuron: {invalid}")))
}
