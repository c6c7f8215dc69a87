//! A model's table of parameters. It drives their validation and their documentation alike.

use super::param::Param;
use super::time::{Clock, Millis};
use crate::syntax::{Invalid, Node};

/// One row of a model's table of parameters.
///
/// Limits apply to every number in the value: in a list, in a distribution, and drawn from one.
/// A model that is made at run time has rows of `Parameter<String>`.
#[derive(Clone, Copy, Debug)]
pub struct Parameter<Text = &'static str> {
    pub(crate) name: Text,
    pub(crate) unit: Text,
    pub(crate) about: Text,
    pub(crate) least: f64,
    pub(crate) most: f64,
    pub(crate) whole_steps: bool,
    pub(crate) fixed: bool,
}

impl Parameter {
    /// A parameter with no limits. A nested one has a dotted name, such as `output.noise`.
    pub const fn new(name: &'static str, unit: &'static str, about: &'static str) -> Self {
        Self::unlimited(name, unit, about)
    }
}

impl Parameter<String> {
    /// A parameter with no limits, of a [`RuntimeModel`](crate::prelude::RuntimeModel).
    pub fn named(
        name: impl Into<String>,
        unit: impl Into<String>,
        about: impl Into<String>,
    ) -> Self {
        Self::unlimited(name.into(), unit.into(), about.into())
    }

    pub(crate) fn borrowed(&self) -> Parameter<&str> {
        Parameter {
            name: &self.name,
            unit: &self.unit,
            about: &self.about,
            least: self.least,
            most: self.most,
            whole_steps: self.whole_steps,
            fixed: self.fixed,
        }
    }
}

impl<Text> Parameter<Text> {
    const fn unlimited(name: Text, unit: Text, about: Text) -> Self {
        Self {
            name,
            unit,
            about,
            least: f64::MIN,
            most: f64::MAX,
            whole_steps: false,
            fixed: false,
        }
    }

    /// It must be greater than 0.
    pub const fn positive(self) -> Self {
        self.between(f64::MIN_POSITIVE, f64::MAX)
    }

    /// It must be 0 or more.
    pub const fn non_negative(self) -> Self {
        self.between(0.0, f64::MAX)
    }

    /// It must be from `least` to `most`.
    pub const fn between(mut self, least: f64, most: f64) -> Self {
        (self.least, self.most) = (least, most);
        self
    }

    /// It is a time that must be a whole number of steps.
    pub const fn whole_steps(mut self) -> Self {
        self.whole_steps = true;
        self.least = self.least.max(0.0);
        self
    }

    /// No event can change it, since it is used only at the start.
    pub const fn fixed(mut self) -> Self {
        self.fixed = true;
        self
    }
}

impl Parameter<&str> {
    fn has_bounds(&self) -> bool {
        (self.least, self.most) != (f64::MIN, f64::MAX)
    }

    /// The values allowed, in words. Empty if any are.
    pub(crate) fn allowed(&self) -> String {
        match (self.least, self.most) {
            _ if !self.has_bounds() => String::new(),
            (f64::MIN_POSITIVE, f64::MAX) => "greater than 0".to_owned(),
            (least, f64::MAX) => format!("{least} or more"),
            (least, most) => format!("from {least} to {most}"),
        }
    }

    pub(crate) fn check_value(&self, value: f64) -> Result<(), String> {
        if (self.least..=self.most).contains(&value) {
            return Ok(());
        }
        Err(format!("must be {}, not {value:?}", self.allowed()))
    }

    /// Checks a number or a distribution.
    pub(crate) fn check_param(&self, param: &Param, clock: &Clock) -> Result<(), Invalid> {
        let check = |value: f64| {
            self.check_value(value)?;
            if self.whole_steps && !param.is_continuous() {
                clock.whole(Millis(value))?;
            }
            Ok::<(), String>(())
        };
        let outcome = param.typical().into_iter().try_for_each(check);
        outcome.map_err(|cause| Invalid::new(self.name, cause))
    }

    /// Every number and distribution that this parameter holds in the tree of its `model`.
    pub(crate) fn values(&self, model: &Node) -> Vec<Param> {
        fn collect(node: &Node, found: &mut Vec<Param>) {
            let may_be_one = node.name().is_none_or(Param::has_form);
            match may_be_one.then(|| node.read()) {
                Some(Ok(param)) => found.push(param),
                _ => node.values().for_each(|item| collect(&item, found)),
            }
        }
        let mut found = Vec::new();
        if (self.whole_steps || self.has_bounds())
            && let Some(node) = model.at(self.name)
        {
            collect(node, &mut found);
        }
        found
    }
}
