//! Populations and synapse groups alike hold variables and models, and events and recorders name
//! either. A collection is numbered: the populations first, and then the groups.

use std::borrow::Cow;

use super::spec::{Group, Initial, Network};
use super::synapses::Synapses;
use crate::engine::model::Kind;
use crate::engine::phase::Phase;
use crate::engine::registry::Checked;
use crate::engine::signals::{Inputs, Outputs};
use crate::engine::variable::Variable;

/// The variable that is recorded as a list of times and units.
pub(crate) const SPIKES: &str = "spikes";

/// The variables that every population of a `kind` has.
pub(crate) fn standard_variables(kind: Kind, spiking: bool) -> Vec<Variable> {
    let output = |name| {
        Variable::field::<Outputs>(name, Outputs::values_mut)
            .read_only()
            .unwatched()
    };
    let mut variables = match kind {
        Kind::Neuron => vec![
            Variable::computed::<Inputs>("y", Inputs::channels, Inputs::at)
                .about("", "Its input on each channel"),
            output("u").renewed_in(Phase::Act).about("", "Its output"),
        ],
        Kind::Plant | Kind::Source => {
            vec![output("y").renewed_in(Phase::Sense).about("", "Its output")]
        }
        Kind::Plasticity => return Synapses::variables(false),
        Kind::Part => return Vec::new(),
    };
    if spiking {
        variables
            .push(output(SPIKES).about("", "The time and the unit of each spike, if it spikes"));
    }
    variables
}

/// The variables of a population of this `kind` that has these `models`.
pub(crate) fn variables_of(kind: Kind, models: &[Checked]) -> Vec<Variable> {
    let mut variables = standard_variables(kind, models[0].model.ports().spiking);
    let own = Vec::from_iter(models.iter().flat_map(|checked| checked.model.variables()));
    // Equations are free to call a variable `u` or `y`. Only they have names made at run time.
    let hides = |it: &Variable, name: &str| matches!(&it.name, Cow::Owned(own) if own == name);
    variables.retain(|standard| !own.iter().any(|it| hides(it, &standard.name)));
    variables.extend(own);
    variables
}

/// The variables of a group's `rules`. One whose name is there twice is called `Rule.name`.
pub(crate) fn variables_of_rules(rules: &[Checked]) -> Vec<Variable> {
    let of_rules = Vec::from_iter(rules.iter().map(|rule| rule.model.variables()));
    let standard = Synapses::variables(true);
    let all = standard.iter().chain(of_rules.iter().flatten());
    let names = Vec::from_iter(all.map(|variable| variable.name.clone()));
    let mut variables = Vec::new();
    for (rule, own) in rules.iter().zip(of_rules) {
        for mut variable in own {
            if names.iter().filter(|name| **name == variable.name).count() > 1 {
                variable.name = format!("{}.{}", rule.model.name(), variable.name).into();
            }
            variables.push(variable);
        }
    }
    variables
}

impl Network {
    pub(crate) fn collections(&self) -> std::ops::Range<usize> {
        0..self.populations.len() + self.groups.len()
    }

    /// The index of the group that `collection` is, if it is one.
    pub(crate) fn group_index(&self, collection: usize) -> Option<usize> {
        collection.checked_sub(self.populations.len())
    }

    pub(crate) fn group(&self, collection: usize) -> Option<&Group> {
        self.groups.get(self.group_index(collection)?)
    }

    pub(crate) fn name(&self, collection: usize) -> &str {
        self.group(collection)
            .map_or_else(|| &self.populations[collection].name, |group| &group.name)
    }

    /// The collections with this name. A group may have the name of a population.
    pub(crate) fn named(&self, name: &str) -> impl Iterator<Item = usize> + use<> {
        let group = (self.groups).binary_search_by(|it| it.name.as_str().cmp(name));
        let group = group.ok().map(|index| self.populations.len() + index);
        self.population(name).into_iter().chain(group)
    }

    pub(crate) fn models(&self, collection: usize) -> &[Checked] {
        match self.group(collection) {
            Some(group) => &group.plasticity,
            None => &self.populations[collection].models,
        }
    }

    pub(crate) fn initial(&self, collection: usize) -> &[Initial] {
        self.group(collection).map_or_else(
            || &self.populations[collection].initial,
            |group| &group.initial,
        )
    }

    pub(crate) fn variables(&self, collection: usize) -> Vec<Variable> {
        match self.populations.get(collection) {
            Some(population) => variables_of(population.kind, &population.models),
            None => {
                let rules = self.models(collection);
                [
                    Synapses::variables(!rules.is_empty()),
                    variables_of_rules(rules),
                ]
                .concat()
            }
        }
    }

    /// The collection and the variable that these names mean. `field` is where `collection` is written.
    pub(crate) fn find_variable(
        &self,
        (field, collection): (&str, &str),
        variable: &str,
    ) -> Result<(usize, Variable), crate::Invalid> {
        let mut known = Vec::new();
        for collection in self.named(collection) {
            for candidate in self.variables(collection) {
                if candidate.name == variable {
                    return Ok((collection, candidate));
                }
                known.push(candidate.name);
            }
        }
        Err(if known.is_empty() {
            self.unknown_collection(field, collection)
        } else {
            crate::Invalid::unknown("variable", "variable", variable, known)
        })
    }

    pub(crate) fn unknown_collection(&self, field: &str, name: &str) -> crate::Invalid {
        let known = self.collections().map(|collection| self.name(collection));
        crate::Invalid::unknown(
            field,
            "population or synapse group",
            name,
            known.chain(self.subset_names()),
        )
    }
}
