//! File names in a scenario.

use std::path::{Path, PathBuf};

use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize};

use super::node::{Node, Value};

/// A parameter that names an input file.
///
/// It is written relative to the scenario file and held as an absolute path, so that the
/// resolved scenario runs from any folder.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(transparent)]
pub struct FilePath(PathBuf);

impl AsRef<Path> for FilePath {
    fn as_ref(&self) -> &Path {
        &self.0
    }
}

impl<'de> Deserialize<'de> for FilePath {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let node = Node::deserialize(deserializer)?;
        let Value::Text(name) = &node.value else {
            return Err(D::Error::custom("expected a file's path, in double quotes"));
        };
        let path = node.source.folder.join(name);
        let path = path.canonicalize().map_err(|cause| {
            D::Error::custom(format!("cannot open {}: {cause}", path.display()))
        })?;
        Ok(Self(path))
    }
}
