//! Checks one model, in the place where the scenario puts it.

use std::sync::{Arc, Mutex};

use super::plan::Plan;
use crate::engine::any_model::AnyModel;
use crate::engine::model::{Context, Kind};
use crate::engine::param::names::Names;
use crate::engine::param::reading_for;
use crate::engine::registry::{Checked, Registry};
use crate::engine::variable::Variable;
use crate::network::collection::variables_of;
use crate::network::spec::Network;
use crate::syntax::{Invalid, Node};

/// Where a model stands, and what it can see from there.
pub(super) struct Place {
    kind: Kind,
    size: usize,
    names: Arc<Names>,
    host: Option<Arc<dyn AnyModel>>,
    host_variables: Vec<Variable>,
    source_variables: Vec<Variable>,
}

impl Place {
    /// In a population of this `kind` that has these `names`, after the `earlier` models.
    pub(super) fn in_population(kind: Kind, names: &Arc<Names>, earlier: &[Checked]) -> Self {
        let host = earlier.first().map(|host| Arc::clone(&host.model));
        Self {
            kind: host.as_ref().map_or(kind, |_| Kind::Part),
            size: names.units().unwrap_or(0),
            names: Arc::clone(names),
            host_variables: host
                .as_ref()
                .map_or(Vec::new(), |_| variables_of(kind, earlier)),
            host,
            source_variables: Vec::new(),
        }
    }

    /// As the plasticity rule of a group between these populations.
    pub(super) fn rule(network: &Network, [from, to]: [usize; 2], names: Arc<Names>) -> Self {
        Self {
            kind: Kind::Plasticity,
            size: network.populations[to].size,
            host: None,
            names,
            host_variables: network.variables(to),
            source_variables: network.variables(from),
        }
    }
}

/// Checks a model of the collection `name`, and fills its defaults into `node`.
pub(super) fn check_model(
    plan: &mut Plan,
    name: &str,
    place: &Place,
    node: &mut Node,
) -> Result<Checked, Invalid> {
    node.name_of("a model")?;
    let mut rounded = Vec::new();
    let checked = check_with(plan, name, place, |catalogue, context| {
        catalogue.check(place.kind, node, context, &mut rounded)
    })?;
    for parameter in rounded {
        plan.notes.push(format!(
            "Drawn values of `{parameter}` in \"{name}\" were rounded to whole steps."
        ));
    }
    *node = checked.node();
    Ok(checked)
}

/// Has `check` check a model of the collection `name`, and keeps the notes that the model makes.
pub(super) fn check_with(
    plan: &mut Plan,
    name: &str,
    place: &Place,
    check: impl FnOnce(&Registry, &Context) -> Result<Checked, Invalid>,
) -> Result<Checked, Invalid> {
    let notes = Mutex::default();
    let context = Context {
        notes: Some(&notes),
        names: Some(&place.names),
        host: place.host.as_deref(),
        host_variables: &place.host_variables,
        source_variables: &place.source_variables,
        ..Context::new(plan.clock, place.size, plan.duration)
    };
    let checked = reading_for(&place.names, || check(&plan.catalogue, &context))?;
    let notes = notes.into_inner().unwrap_or_default();
    plan.notes
        .extend(notes.iter().map(|note| format!("\"{name}\": {note}")));
    Ok(checked)
}

/// Refuses a population's `models` if they leave work to a system that nothing can have added.
pub(super) fn check_systems(models: &[Checked], plan: &Plan) -> Result<(), Invalid> {
    match models[0].model.needs_system() {
        Some(field) if models.len() == 1 && plan.registry.plugins.is_empty() => {
            let cause = "`Custom` needs a system of your own: a part in `with`, or a plugin";
            Err(Invalid::new(field, cause))
        }
        _ => Ok(()),
    }
}
