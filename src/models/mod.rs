//! The built-in models. They use the same API as a user's.

pub(crate) mod neurons;
pub(crate) mod plants;
mod plasticity;
mod sources;

use crate::network::holder::standard_variables;
use crate::{Description, Error, Registry, Result};

impl Default for Registry {
    /// The built-in models.
    fn default() -> Self {
        let registry = Self::empty();
        [
            neurons::register,
            plants::register,
            plasticity::register,
            sources::register,
        ]
        .iter()
        .fold(registry, |registry, register| register(registry))
    }
}

impl Registry {
    /// The parameters and variables of the model `name`, as `neuroloop models` shows them.
    pub fn describe(&self, name: &str) -> Result<Description> {
        self.description(name, standard_variables)
            .map_err(|invalid| Error::input(invalid.message))
    }
}
