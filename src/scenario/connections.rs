//! Checks which units a group joins: its ends, its rule, and the space that they lie in.

use std::sync::Arc;

use super::graphs::{Graphs, find_graph};
use super::subsets::UnitList;
use super::{edge_file, schema};
use crate::data::graph::Graph;
use crate::engine::param::names::{AXES, Subset};
use crate::engine::param::{OneOrEach, Param};
use crate::network::spec::{Network, PopulationSpec};
use crate::network::wiring::{ConnectionRule, Ends, Pairwise};
use crate::syntax::{Invalid, Node, Value};

/// The part of a group that says who is connected to whom.
pub(super) struct Connections {
    pub from: usize,
    pub to: usize,
    pub ends: Ends,
    pub rule: ConnectionRule,
    pub graph: Option<Arc<Graph>>,
    pub periods: Vec<Option<f64>>,
}

/// The population that `field` names, or the subset with its population.
pub(super) fn find_end(
    network: &Network,
    field: &str,
    name: &str,
) -> Result<(usize, Option<Arc<Subset>>), Invalid> {
    let names = network.populations.iter().map(|spec| spec.name.as_str());
    match (network.population(name), network.subset(name)) {
        (Some(population), _) => Ok((population, None)),
        (_, Some((population, subset))) => Ok((population, Some(Arc::clone(subset)))),
        _ => Err(Invalid::unknown(
            field,
            "population",
            name,
            names.chain(network.subset_names()),
        )),
    }
}

pub(super) fn check(
    written: &schema::Group,
    graphs: &Graphs,
    network: &Network,
) -> Result<Connections, Invalid> {
    let (from, sources) = find_end(network, "from", &written.from)?;
    let (to, targets) = find_end(network, "to", &written.to)?;
    let (ends, populations) = (
        Ends { sources, targets },
        [from, to].map(|end| &network.populations[end]),
    );
    let rule =
        read_rule(&written.rule, populations, &ends).map_err(|invalid| invalid.under("rule"))?;
    let rule = match rule {
        // These units need not be on one thread, as those that `OneToOne` joins are.
        ConnectionRule::OneToOne if ends != Ends::default() => one_to_one(populations, &ends)?,
        rule => rule,
    };
    let rule = match written.radius {
        Some(radius) => within(rule, radius)?,
        None => rule,
    };
    Ok(Connections {
        from,
        to,
        graph: check_graph(&rule, graphs, populations)?,
        periods: written
            .wrap
            .as_ref()
            .map_or(Ok(Vec::new()), |wrap| check_wrap(wrap, populations[0]))?,
        ends,
        rule,
    })
}

fn read_rule(
    written: &Node,
    populations: [&PopulationSpec; 2],
    ends: &Ends,
) -> Result<ConnectionRule, Invalid> {
    match (written.name(), written.items()) {
        (Some("Bernoulli"), [(None, probability)]) if probability.name().is_some() => {
            if probability.name() != Some("Expr") {
                return Err(Invalid::new(
                    "0",
                    "a probability is a number or `Expr(\"…\")`",
                ));
            }
            Ok(pairwise(
                probability.read().map_err(|invalid| invalid.under(0))?,
                None,
            ))
        }
        (Some("Edges"), _) if written.has_fields() => {
            edge_file::read(written, populations, ends).map(ConnectionRule::Edges)
        }
        (Some("Edges"), [(None, edges)]) => {
            // Most long lists name no unit, and are then read in one pass.
            if *ends == Ends::default()
                && let Ok(rule) = written.read()
            {
                return Ok(rule);
            }
            let lists = [
                UnitList::of(populations[0], ends.sources.as_deref()),
                UnitList::of(populations[1], ends.targets.as_deref()),
            ];
            let mut indexed = written.clone();
            indexed.insert(
                "0",
                with_indices(edges, &lists, *ends != Ends::default())
                    .map_err(|invalid| invalid.under(0))?,
            );
            indexed.read()
        }
        _ => written.read(),
    }
}

/// `edges` with an index in place of each name. With `has_subsets`, the indices are checked too.
fn with_indices(edges: &Node, lists: &[UnitList; 2], has_subsets: bool) -> Result<Node, Invalid> {
    let mut indexed = edges.clone();
    for (place, edge) in edges.values().enumerate() {
        for (end, ((_, unit), list)) in edge.items().iter().zip(lists).enumerate() {
            if has_subsets
                || matches!(unit.value, Value::Text(_))
                || unit.number() > Some(u32::MAX.into())
            {
                let index = list
                    .find(unit)
                    .map_err(|invalid| invalid.inside(&place.to_string(), end))?;
                if let Some(edge) = indexed.get_mut(&place.to_string()) {
                    edge.insert(&end.to_string(), Node::of(&index)?);
                }
            }
        }
    }
    Ok(indexed)
}

fn pairwise(probability: Param, radius: Option<f64>) -> ConnectionRule {
    ConnectionRule::Pairwise(Pairwise {
        probability,
        radius,
        expected: 0.0,
    })
}

fn one_to_one(
    [source, target]: [&PopulationSpec; 2],
    ends: &Ends,
) -> Result<ConnectionRule, Invalid> {
    let size = |end: &Option<Arc<Subset>>, whole: &PopulationSpec| {
        end.as_ref().map_or(whole.size, |subset| subset.units.len())
    };
    match (size(&ends.sources, source), size(&ends.targets, target)) {
        (sources, targets) if sources == targets => Ok(ConnectionRule::Ring { offsets: vec![0] }),
        (sources, targets) => Err(Invalid::new(
            "rule",
            format!("`OneToOne` needs ends of one size, not {sources} and {targets}"),
        )),
    }
}

fn within(rule: ConnectionRule, radius: f64) -> Result<ConnectionRule, Invalid> {
    let probability = match rule {
        _ if radius <= 0.0 => return Err(Invalid::new("radius", "must be greater than 0")),
        ConnectionRule::AllToAll => 1.0.into(),
        // The rule's own check refuses it.
        ConnectionRule::Bernoulli(probability) if !(0.0..=1.0).contains(&probability) => {
            return Ok(rule);
        }
        ConnectionRule::Bernoulli(probability) => probability.into(),
        ConnectionRule::Pairwise(rule) => rule.probability,
        _ => {
            return Err(Invalid::new(
                "radius",
                "needs the rule `Bernoulli` or `AllToAll`",
            ));
        }
    };
    Ok(pairwise(probability, Some(radius)))
}

fn check_wrap(
    wrap: &OneOrEach<Option<f64>>,
    source: &PopulationSpec,
) -> Result<Vec<Option<f64>>, Invalid> {
    let axes = AXES
        .iter()
        .filter_map(|axis| source.attributes.names.numbers(axis))
        .count();
    wrap.check(axes, "axis of the positions")
        .map_err(|cause| Invalid::new("wrap", cause))?;
    let periods = Vec::from_iter((0..axes).map(|axis| wrap.get(axis).copied().flatten()));
    match periods.iter().flatten().all(|period| *period > 0.0) {
        true => Ok(periods),
        false => Err(Invalid::new("wrap", "a length must be greater than 0")),
    }
}

/// The graph that `rule` names, if any.
fn check_graph(
    rule: &ConnectionRule,
    graphs: &Graphs,
    ends: [&PopulationSpec; 2],
) -> Result<Option<Arc<Graph>>, Invalid> {
    let ConnectionRule::Graph(name) = rule else {
        return Ok(None);
    };
    let graph = find_graph(graphs, "rule", name)?;
    let (nodes, [sources, targets]) = (graph.nodes.len(), ends.map(|end| end.size));
    let mut own = ends.iter().filter_map(|end| end.graph.as_ref());
    let cause = if own.any(|own| own.nodes != graph.nodes) {
        "the graph's nodes are not those that the populations were made from".to_owned()
    } else if [sources, targets] != [nodes; 2] {
        format!(
            "the graph has {nodes} nodes, but the populations have {sources} and {targets} units; size them with `nodes: \"{name}\"`"
        )
    } else {
        return Ok(Some(graph));
    };
    Err(Invalid::new("rule", cause))
}
