//! Checks `neurons`, `plants` and `sources`.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::attributes::{self, Units};
use super::graphs::{Graphs, find_graph};
use super::initial;
use super::limits::MOST_UNITS;
use super::models::{Place, check_model, check_systems};
use super::plan::{Plan, section};
use super::schema::{Population, Written};
use super::subsets::{self, Definition, UnitList};
use crate::data::graph::Graph;
use crate::engine::model::Kind;
use crate::engine::param::names::Names;
use crate::network::attributes::Attributes;
use crate::network::collection::variables_of;
use crate::network::spec::{Network, PopulationSpec};
use crate::syntax::{Invalid, Node};

/// The index of the population that `field` names.
pub(super) fn find_population(
    network: &Network,
    field: &str,
    name: &str,
) -> Result<usize, Invalid> {
    let names = network.populations.iter().map(|spec| &spec.name);
    let found = network.population(name);
    found.ok_or_else(|| match network.subset(name) {
        Some((whole, _)) => Invalid::new(
            field,
            format!(
                "cannot be a subset: name \"{}\", and list its `units`",
                network.name(whole)
            ),
        ),
        None => Invalid::unknown(field, "population", name, names),
    })
}

pub(super) fn check(
    written: &mut Written,
    graphs: &Graphs,
    plan: &mut Plan,
) -> Result<(), Invalid> {
    let sections = [
        (Kind::Neuron, &mut written.neurons),
        (Kind::Plant, &mut written.plants),
        (Kind::Source, &mut written.sources),
    ];
    let names = sections
        .iter()
        .flat_map(|(_, populations)| populations.keys().cloned())
        .collect();
    let subsets = subsets::by_population(&written.subsets, &names)?;
    let mut all: BTreeMap<&str, PopulationSpec> = BTreeMap::new();
    for (kind, populations) in sections {
        for (name, population) in populations {
            let inside = |invalid: Invalid| invalid.inside(section(kind), name);
            if let Some(first) = all.get(name.as_str()) {
                let cause = format!("duplicate name: it is also in `{}`", section(first.kind));
                return Err(inside(Invalid::new("", cause)));
            }
            let (size, graph) = check_size(population, graphs).map_err(inside)?;
            let units = Units {
                name,
                size,
                graph: graph.as_ref(),
            };
            let subsets = subsets.get(name.as_str()).map_or(&[][..], Vec::as_slice);
            let attributes = check_attributes(population, kind, &units, subsets, plan)?;
            let checked = check_models(population, kind, &units, attributes, plan);
            all.insert(name, checked.map_err(inside)?);
        }
    }
    if all.is_empty() {
        return Err(Invalid::new("", "there are no neurons, plants or sources"));
    }
    let network = &mut plan.network;
    network.populations = all.into_values().collect();
    for (index, population) in network.populations.iter().enumerate() {
        let subsets = population.attributes.subsets();
        (network.subset_owners).extend(subsets.map(|subset| (subset.name.clone(), index)));
    }
    Ok(())
}

fn check_size(
    written: &Population,
    graphs: &Graphs,
) -> Result<(usize, Option<Arc<Graph>>), Invalid> {
    let graph = written
        .nodes
        .as_ref()
        .map(|name| find_graph(graphs, "nodes", name));
    match (written.size, graph.transpose()?) {
        (Some(size @ 1..=MOST_UNITS), None) => Ok((size, None)),
        (Some(size), None) => Err(Invalid::new(
            "size",
            format!("must be from 1 to {MOST_UNITS}, not {size}"),
        )),
        (None, Some(graph)) => Ok((graph.nodes.len(), Some(graph))),
        _ => Err(Invalid::new("size", "give either `size` or `nodes`")),
    }
}

/// A population's attributes, with its `subsets` among them. A mistake is seen from the scenario.
fn check_attributes(
    written: &Population,
    kind: Kind,
    units: &Units,
    subsets: &[Definition],
    plan: &mut Plan,
) -> Result<Attributes, Invalid> {
    let checked = attributes::check(
        &written.attributes,
        units,
        subsets::names_used(subsets),
        plan.seeds,
    );
    let (mut attributes, drawn_once) = checked.map_err(|invalid| {
        invalid
            .under("attributes")
            .inside(section(kind), units.name)
    })?;
    for name in drawn_once {
        plan.notes.push(format!("The attribute `{name}` of \"{}\" chooses a subset, so every trial has the same draw of it.", units.name));
    }
    let (names, key) = (
        Arc::make_mut(&mut attributes.names),
        plan.seeds.frozen_key(units.name),
    );
    subsets::add(subsets, names, units.graph.map(Arc::as_ref), key)?;
    Ok(attributes)
}

fn check_models(
    written: &mut Population,
    kind: Kind,
    units: &Units,
    attributes: Attributes,
    plan: &mut Plan,
) -> Result<PopulationSpec, Invalid> {
    let (name, names) = (units.name, &attributes.names);
    let model = check_model(
        plan,
        name,
        &Place::in_population(kind, names, &[]),
        &mut written.model,
    );
    let mut models = vec![model.map_err(|invalid| invalid.under("model"))?];
    for (index, node) in written.with.iter_mut().enumerate() {
        let part = match check_model(
            plan,
            name,
            &Place::in_population(kind, names, &models),
            node,
        ) {
            Ok(part)
                if models
                    .iter()
                    .any(|other| other.model.name() == part.model.name()) =>
            {
                Err(Invalid::new("", "this part is listed twice"))
            }
            part => part,
        };
        models.push(part.map_err(|invalid| invalid.inside("with", index))?);
    }
    check_systems(&models, plan).map_err(|invalid| invalid.under("model"))?;
    let mut ports = models[0].model.ports();
    if kind == Kind::Source && !ports.driven {
        ports = ports.inputs(0);
    }
    Ok(PopulationSpec {
        name: name.to_owned(),
        kind,
        size: units.size,
        ports,
        named_inputs: models
            .iter()
            .flat_map(|checked| checked.model.named_inputs())
            .collect(),
        initial: initial::check(&written.initial, &variables_of(kind, &models), names)?,
        models,
        graph: units.graph.cloned(),
        attributes,
    })
}

/// The indices that a list of `units` means. A synapse group has no `population`, and its size
/// is not known yet.
pub(super) fn choose_units(
    units: &[Node],
    population: Option<&PopulationSpec>,
) -> Result<Vec<usize>, Invalid> {
    match population {
        Some(population) => UnitList::of(population, None).choose(units),
        None => UnitList::new(&Names::default(), None, None).choose(units),
    }
}
