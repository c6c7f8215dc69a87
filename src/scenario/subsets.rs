//! Checks `subsets`, and finds the units that a name or a list stands for.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::sync::Arc;

use super::schema;
use crate::data::graph::Graph;
use crate::engine::param::Param;
use crate::engine::param::evaluator::{Evaluator, check_memory};
use crate::engine::param::names::{End, Meaning, Names, Subset};
use crate::engine::random::Key;
use crate::engine::variable::Variable;
use crate::equations::Expression;
use crate::network::spec::{Network, PopulationSpec};
use crate::syntax::{Invalid, Node, Value};

pub(super) type Written = BTreeMap<String, schema::Subset>;

/// A subset that is written, with its condition parsed.
pub(super) struct Definition<'a> {
    name: &'a str,
    written: &'a schema::Subset,
    condition: Option<Expression>,
}

/// The subsets of each of the `populations`, each after the one that it is taken from.
pub(super) fn by_population<'a>(
    written: &'a Written,
    populations: &BTreeSet<String>,
) -> Result<BTreeMap<&'a str, Vec<Definition<'a>>>, Invalid> {
    let mut by_depth = BTreeMap::new();
    for (name, subset) in written {
        let found = lineage(name, written, populations).and_then(|(population, depth)| {
            let condition = subset
                .condition
                .as_ref()
                .map(|text| Expression::parse("where", text))
                .transpose()?;
            Ok((population, depth, condition))
        });
        let (population, depth, condition) =
            found.map_err(|invalid| invalid.inside("subsets", name))?;
        by_depth.insert(
            (depth, name),
            (
                population,
                Definition {
                    name,
                    written: subset,
                    condition,
                },
            ),
        );
    }
    let mut all: BTreeMap<&str, Vec<Definition>> = BTreeMap::new();
    for (population, definition) in by_depth.into_values() {
        all.entry(population).or_default().push(definition);
    }
    Ok(all)
}

/// The population that the subset `name` is taken from, and through how many others.
fn lineage<'a>(
    name: &str,
    written: &'a Written,
    populations: &BTreeSet<String>,
) -> Result<(&'a str, usize), Invalid> {
    if populations.contains(name) {
        return Err(Invalid::new("", "duplicate name: a population has it too"));
    }
    let mut whole = written[name].of.as_str();
    for depth in 0..written.len() {
        match written.get(whole) {
            _ if populations.contains(whole) => return Ok((whole, depth)),
            Some(subset) => whole = &subset.of,
            None => {
                return Err(Invalid::unknown(
                    "of",
                    "population or subset",
                    whole,
                    populations.iter().chain(written.keys()),
                ));
            }
        }
    }
    Err(Invalid::new("of", "it is taken from itself"))
}

/// The names in the conditions of these subsets.
pub(super) fn names_used(definitions: &[Definition]) -> BTreeSet<String> {
    let conditions = definitions
        .iter()
        .filter_map(|definition| definition.condition.as_ref());
    conditions
        .flat_map(Expression::names)
        .map(str::to_owned)
        .collect()
}

/// Adds the subsets of one population to its `names`. `key` is the same in every trial.
pub(super) fn add(
    definitions: &[Definition],
    names: &mut Names,
    graph: Option<&Graph>,
    key: Key,
) -> Result<(), Invalid> {
    let mut waiting = Vec::from_iter(definitions);
    while !waiting.is_empty() {
        // A condition may name other subsets. If none is ready, the first one's mistake is reported.
        let is_waiting = |name: &str| waiting.iter().any(|other| other.name == name);
        let is_ready = |definition: &&Definition| {
            !definition
                .condition
                .iter()
                .flat_map(Expression::names)
                .chain([definition.written.of.as_str()])
                .any(is_waiting)
        };
        let definition = waiting.remove(waiting.iter().position(is_ready).unwrap_or(0));
        let subset = definition
            .choose(names, graph, key)
            .map_err(|invalid| invalid.inside("subsets", definition.name))?;
        names.meanings.insert(
            definition.name.to_owned(),
            Meaning::Member(End::Source, Arc::new(subset)),
        );
    }
    Ok(())
}

impl Definition<'_> {
    fn choose(&self, names: &Names, graph: Option<&Graph>, key: Key) -> Result<Subset, Invalid> {
        if names.meanings.contains_key(self.name) {
            return Err(Invalid::new(
                "",
                "in an expression this name has a meaning already; use another",
            ));
        }
        let size = names.units().unwrap_or(0);
        check_memory(size)?;
        let whole = match names.meanings.get(&self.written.of) {
            Some(Meaning::Member(_, whole)) => Some(&**whole),
            _ => None,
        };
        let mut chosen = match (&self.condition, &self.written.units) {
            (Some(condition), None) => {
                let holds = Evaluator::condition(condition, names)?
                    .for_units(0..size, key.named("subsets").named(self.name));
                holds.map_err(|invalid| invalid.under("where"))?
            }
            (None, Some(units)) => {
                let mut chosen = vec![0.0; size];
                for unit in UnitList::new(names, graph, whole).choose(units)? {
                    chosen[unit] = 1.0;
                }
                chosen
            }
            _ => return Err(Invalid::new("", "give either `where` or `units`")),
        };
        if let Some(whole) = whole {
            (0..)
                .zip(&mut chosen)
                .filter(|(unit, _)| whole.place(*unit).is_none())
                .for_each(|(_, holds)| *holds = 0.0);
        }
        let units = Vec::from_iter((0..size as u32).filter(|unit| chosen[*unit as usize] != 0.0));
        match units.is_empty() {
            true => Err(Invalid::new(
                "where",
                format!("holds for no unit of \"{}\"", self.written.of),
            )),
            false => Ok(Subset::new(self.name, units, size)),
        }
    }
}

/// Finds units by their index in the whole population, or by name.
pub(super) struct UnitList<'a> {
    size: usize,
    /// Those of the graph's nodes, or else the attribute `name`.
    names: Vec<&'a str>,
    by_name: std::cell::OnceCell<HashMap<&'a str, Option<usize>>>,
    within: Option<&'a Subset>,
}

impl<'a> UnitList<'a> {
    pub(super) fn new(
        names: &'a Names,
        graph: Option<&'a Graph>,
        within: Option<&'a Subset>,
    ) -> Self {
        Self {
            size: names.units().unwrap_or(usize::MAX),
            names: names.of_each_unit(graph),
            by_name: Default::default(),
            within,
        }
    }

    pub(super) fn of(population: &'a PopulationSpec, within: Option<&'a Subset>) -> Self {
        Self::new(
            &population.attributes.names,
            population.graph.as_deref(),
            within,
        )
    }

    /// The index that `unit` means.
    pub(super) fn find(&self, unit: &Node) -> Result<usize, Invalid> {
        let index = match &unit.value {
            Value::Text(_) if !self.names.is_empty() => self.find_name(&unit.read::<String>()?)?,
            // No population is so large, so it can only be the id of a node.
            Value::Number { .. }
                if !self.names.is_empty() && unit.number() > Some(u32::MAX.into()) =>
            {
                self.find_name(&unit.to_string())?
            }
            _ => unit.read()?,
        };
        match self.within {
            _ if index >= self.size => Err(Invalid::new(
                "",
                format!("must be from 0 to {}, not {index}", self.size - 1),
            )),
            Some(subset) if subset.place(index as u32).is_none() => {
                let cause = format!(
                    "the unit {unit} is not in \"{}\"; indices are those of the whole population",
                    subset.name
                );
                Err(Invalid::new("", cause))
            }
            _ => Ok(index),
        }
    }

    fn find_name(&self, name: &str) -> Result<usize, Invalid> {
        let by_name = self.by_name.get_or_init(|| {
            let mut by_name = HashMap::new();
            for (index, name) in self.names.iter().enumerate() {
                by_name
                    .entry(*name)
                    .and_modify(|only| *only = None)
                    .or_insert(Some(index));
            }
            by_name
        });
        match by_name.get(name) {
            Some(only) => only
                .ok_or_else(|| Invalid::new("", format!("several units have the name `{name}`"))),
            None => Err(Invalid::unknown("", "node", name, &self.names)),
        }
    }

    /// The indices that a list of `units` means.
    pub(super) fn choose(&self, units: &[Node]) -> Result<Vec<usize>, Invalid> {
        if units.is_empty() {
            return Err(Invalid::new(
                "units",
                "is empty; leave it out to choose all units",
            ));
        }
        let mut seen = HashSet::new();
        let check = |(place, unit)| {
            let checked = self.find(unit).and_then(|index| match seen.insert(index) {
                true => Ok(index),
                false => Err(Invalid::new("", "this unit is listed twice")),
            });
            checked.map_err(|invalid| invalid.inside("units", place))
        };
        units.iter().enumerate().map(check).collect()
    }
}

/// A variable of some units.
pub(crate) struct Selection {
    pub collection: usize,
    pub variable: Variable,
    /// Missing if it is of all.
    pub units: Option<Vec<usize>>,
}

/// The `variable` of the population, subset or group `name`, which is written in `field`, for the
/// listed `units` or else for all that it has.
pub(crate) fn select(
    network: &Network,
    field: &str,
    name: &str,
    variable: &str,
    units: Option<&[Node]>,
) -> Result<Selection, Invalid> {
    let subset = network.subset(name);
    let whole = subset.map_or(name, |(population, _)| network.name(population));
    let (collection, variable) = network.find_variable((field, whole), variable)?;
    let subset = subset
        .filter(|(population, _)| *population == collection)
        .map(|(_, subset)| &**subset);
    let units = match (units, network.populations.get(collection)) {
        (None, _) => subset.map(|subset| subset.units.iter().map(|unit| *unit as usize).collect()),
        (Some(units), Some(population)) => Some(UnitList::of(population, subset).choose(units)?),
        // A group's size is not known until it is wired.
        (Some(units), None) => Some(UnitList::new(&Names::default(), None, None).choose(units)?),
    };
    Ok(Selection {
        collection,
        variable,
        units,
    })
}

/// `changes` to a model that is now as `present`, such that they reach only the units of `subset`.
pub(super) fn confine(changes: &Node, present: &Node, subset: &str) -> Result<Node, Invalid> {
    if let (Ok(new), Ok(old)) = (changes.read::<Param>(), present.read::<Param>()) {
        return Node::of(&old.except(subset, new));
    }
    let is_alike = changes.has_fields() || changes.items().len() == present.items().len();
    if changes.items().is_empty() || !is_alike || changes.name().is_some() {
        // A mistake in the new value itself says more.
        present
            .read::<Param>()
            .map_or(Ok(()), |_| changes.read::<Param>().map(drop))?;
        let cause = format!(
            "cannot be set for the subset \"{subset}\" alone: only a number that has a value already can"
        );
        return Err(Invalid::new("", cause));
    }
    let mut confined = changes.clone();
    for (index, (key, change)) in changes.items().iter().enumerate() {
        let key = key.clone().unwrap_or_else(|| index.to_string().into());
        // A field that the model lacks is refused when the model is read.
        if let Some(present) = present.get(&key) {
            confined.insert(
                &key,
                confine(change, present, subset).map_err(|invalid| invalid.under(&key))?,
            );
        }
    }
    Ok(confined)
}
