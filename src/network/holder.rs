//! Populations and synapse groups alike hold variables and models, and events and recorders name
//! either. A holder is numbered: the populations first, and then the groups.

use super::spec::{Group, Network};
use super::synapses::Synapses;
use crate::engine::model::Kind;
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
            output("u").about("", "Its output"),
        ],
        Kind::Plant | Kind::Source => vec![output("y").about("", "Its output")],
        Kind::Plasticity => return Synapses::variables(),
        Kind::Part => return Vec::new(),
    };
    if spiking {
        variables
            .push(output(SPIKES).about("", "The time and the unit of each spike, if it spikes"));
    }
    variables
}

impl Network {
    pub(crate) fn holders(&self) -> std::ops::Range<usize> {
        0..self.populations.len() + self.groups.len()
    }

    /// The index of the group that `holder` is, if it is one.
    pub(crate) fn group_index(&self, holder: usize) -> Option<usize> {
        holder.checked_sub(self.populations.len())
    }

    pub(crate) fn group(&self, holder: usize) -> Option<&Group> {
        self.groups.get(self.group_index(holder)?)
    }

    pub(crate) fn name(&self, holder: usize) -> &str {
        self.group(holder)
            .map_or_else(|| &self.populations[holder].name, |group| &group.name)
    }

    /// The holders with this name. A group may have the name of a population.
    pub(crate) fn named<'a>(&'a self, name: &'a str) -> impl Iterator<Item = usize> + 'a {
        self.holders()
            .filter(move |holder| self.name(*holder) == name)
    }

    pub(crate) fn models(&self, holder: usize) -> &[Checked] {
        match self.group(holder) {
            Some(group) => group.plasticity.as_slice(),
            None => &self.populations[holder].models,
        }
    }

    pub(crate) fn variables(&self, holder: usize) -> Vec<Variable> {
        let mut variables = match self.populations.get(holder) {
            Some(population) => standard_variables(population.kind, population.ports.spiking),
            None => standard_variables(Kind::Plasticity, false),
        };
        variables.extend(
            self.models(holder)
                .iter()
                .flat_map(|checked| checked.model.variables()),
        );
        variables
    }

    /// The holder and the variable that these names mean. `field` is where `holder` is written.
    pub(crate) fn find_variable(
        &self,
        (field, holder): (&str, &str),
        variable: &str,
    ) -> Result<(usize, Variable), crate::Invalid> {
        let mut known = Vec::new();
        for holder in self.named(holder) {
            for candidate in self.variables(holder) {
                if candidate.name == variable {
                    return Ok((holder, candidate));
                }
                known.push(candidate.name);
            }
        }
        Err(if known.is_empty() {
            self.unknown_holder(field, holder)
        } else {
            crate::Invalid::unknown("variable", "variable", variable, known)
        })
    }

    pub(crate) fn unknown_holder(&self, field: &str, name: &str) -> crate::Invalid {
        let known = self.holders().map(|holder| self.name(holder));
        crate::Invalid::unknown(field, "population or synapse group", name, known)
    }
}
