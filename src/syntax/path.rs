//! File names in a scenario.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{MutexGuard, PoisonError};

use serde::de::Error as _;
use serde::{Deserialize, Deserializer, Serialize};

use super::node::{Node, Value};
use super::source::Source;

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
        let path = node.source.folder.join(name.as_str());
        let path = path.canonicalize().map_err(|cause| {
            D::Error::custom(format!("cannot open {}: {cause}", path.display()))
        })?;
        let absolute = path.to_string_lossy().into_owned();
        node.source.files().insert(node.value_start, absolute);
        Ok(Self(path))
    }
}

impl Source {
    fn files(&self) -> MutexGuard<'_, BTreeMap<u32, String>> {
        self.files.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Node {
    /// This tree with each text that has been read as a [`FilePath`] replaced by that path, if
    /// there is any. Only reading tells a file's name from any other, in a sweep's values or an
    /// arm's.
    pub(super) fn with_absolute_paths(&self) -> Option<Self> {
        if let Value::Text(_) = self.value {
            let path = self.source.files().get(&self.value_start)?.clone();
            let value = Value::Text(path.into());
            return Some(Self {
                value,
                ..self.clone()
            });
        }
        let mut copy = None;
        for (index, (_, item)) in self.searched_items().iter().enumerate() {
            if !matches!(item.value, Value::Number { .. })
                && let Some(item) = item.with_absolute_paths()
                && let Value::Group { items, .. } =
                    &mut copy.get_or_insert_with(|| self.clone()).value
            {
                items.make_mut()[index].1 = item;
            }
        }
        copy
    }
}
