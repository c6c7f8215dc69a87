//! Describes the registered models, for `neuroloop models` and for the book's reference alike.

use super::model::{Context, Kind};
use super::registry::{Registry, check_new};
use super::time::{Clock, Millis, Steps};
use super::variable::Variable;
use crate::syntax::Invalid;

/// What a registered model is, and what a scenario can say of it.
pub(crate) struct Description {
    /// Its name in a scenario.
    pub name: String,
    /// Where it can stand.
    pub kind: Kind,
    /// What it is.
    pub about: String,
    /// Its parameters.
    pub parameters: Vec<Item>,
    /// What can be recorded of it.
    pub variables: Vec<Item>,
}

/// A parameter or a variable.
pub(crate) struct Item {
    /// Its name in a scenario.
    pub name: String,
    /// Its physical unit, or empty.
    pub unit: String,
    /// What it means, and what is allowed.
    pub about: String,
    /// A parameter's default as RON, for a step of 1 ms. Empty if it has none.
    pub default: String,
}

impl Registry {
    /// Describes the model `name`. `standard` gives the variables that all of a kind have.
    pub(crate) fn description(
        &self,
        name: &str,
        standard: impl Fn(Kind, bool) -> Vec<Variable>,
    ) -> Result<Description, Invalid> {
        let entry = self
            .models
            .get(name)
            .ok_or_else(|| Invalid::unknown("", "model", name, self.all_names()))?;
        let mut model = (entry.read)(None)?;
        // Some defaults are filled in by the check, which fails for a model that needs a file.
        let _ = check_new(
            &mut model,
            &Context::new(Clock::new(Millis(1.0)), 1, Steps(1000)),
        );
        let defaults = model.to_node()?;
        let rows = model.parameters();
        let parameters = rows.iter().map(|parameter| {
            let allowed = parameter.allowed();
            let limits = [
                (!allowed.is_empty()).then_some(allowed.as_str()),
                parameter.whole_steps.then_some("whole steps"),
                parameter.fixed.then_some("no event can change it"),
            ];
            let limits = limits.into_iter().flatten().collect::<Vec<_>>().join("; ");
            let default = defaults
                .at(parameter.name)
                .filter(|default| !default.is_none());
            Item {
                name: parameter.name.to_owned(),
                unit: parameter.unit.to_owned(),
                about: if limits.is_empty() {
                    parameter.about.to_owned()
                } else {
                    format!("{} ({limits})", parameter.about)
                },
                // A value whose fields have rows of their own is shown by its name.
                default: default.map_or(String::new(), |default| match default.name() {
                    Some(name) if default.has_fields() => format!("{name}(..)"),
                    _ => default.to_string(),
                }),
            }
        });
        let variables = standard(entry.kind, model.ports().spiking)
            .into_iter()
            .chain(model.variables());
        let variables = variables.map(|variable| Item {
            name: variable.name.into(),
            unit: variable.unit.into(),
            about: variable.about.into(),
            default: String::new(),
        });
        Ok(Description {
            name: name.to_owned(),
            kind: entry.kind,
            about: model.about().to_owned(),
            parameters: parameters.collect(),
            variables: variables.collect(),
        })
    }
}
