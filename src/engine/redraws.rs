//! Gives new random numbers to a parameter that an event draws again, and to no other.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::param::Param;
use super::random::Key;
use crate::syntax::Node;

/// For each dotted path of a model that has held a distribution: how many came before its latest.
/// It is empty until an event sets the model.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Redraws(BTreeMap<String, u32>);

/// The streams of a value that was drawn from `key` so many times before.
pub(crate) fn after(key: Key, earlier_draws: u32) -> Key {
    match earlier_draws {
        0 => key,
        count => key.named("again").numbered(count.into()),
    }
}

/// Whether there is a distribution anywhere in `node`.
pub(crate) fn holds_draws(node: &Node) -> bool {
    let mut paths = Vec::new();
    find_draws(node, "", &mut paths);
    !paths.is_empty()
}

impl Redraws {
    /// Gives the streams of the parameter `name` from those of its model.
    pub(crate) fn keys(&self, name: &str) -> impl Fn(Key) -> Key {
        let earlier_draws = self.earlier_draws(name).unwrap_or(0);
        move |model| after(model.named(name), earlier_draws)
    }

    /// How often an event has set the parameter `name` for `subset` alone.
    pub(crate) fn of_subset(&self, subset: &str, name: &str) -> u32 {
        self.earlier_draws(&format!("@{subset}.{name}"))
            .unwrap_or(0)
    }

    /// What they become when an event's `values` are for `subset` alone. The other units keep theirs.
    pub(crate) fn changed_for(&self, subset: &str, values: &Node) -> Self {
        let (mut later, mut paths) = (self.clone(), Vec::new());
        find_draws(values, "", &mut paths);
        for path in paths {
            later.0.insert(
                format!("@{subset}.{path}"),
                self.of_subset(subset, &path) + 1,
            );
        }
        later
    }

    /// Whether every parameter has the numbers that it would have without events.
    pub(crate) fn is_first(&self) -> bool {
        self.0.values().all(|count| *count == 0)
    }

    /// What they become when an event's `values` turn the model `before` into `after`.
    pub(crate) fn changed(&self, before: &Node, values: &Node, after: &Node) -> Self {
        let (mut earlier, mut paths) = (self.clone(), Vec::new());
        find_draws(before, "", &mut paths);
        for path in paths.drain(..) {
            earlier.0.entry(path).or_insert(0);
        }
        find_set_draws(values, after, "", &mut paths);
        let mut later = earlier.clone();
        for path in paths {
            let count = earlier.earlier_draws(&path).map_or(0, |count| count + 1);
            later.0.insert(path, count);
        }
        later
    }

    /// A list may be written as one value at one time, and item by item at another. So the paths
    /// above and below `path` count as well.
    fn earlier_draws(&self, path: &str) -> Option<u32> {
        if self.0.is_empty() {
            return None;
        }
        let ends = path.match_indices('.').map(|(end, _)| end);
        let above = ends
            .chain([path.len()])
            .filter_map(|end| self.0.get(&path[..end]));
        // `/` comes straight after `.`.
        let below = self.0.range(format!("{path}.")..format!("{path}/"));
        above.chain(below.map(|(_, count)| count)).copied().max()
    }
}

fn join(path: &str, key: &str) -> String {
    match path {
        "" => key.to_owned(),
        _ => format!("{path}.{key}"),
    }
}

/// Lists the path of each distribution in `node`, which is at `path`.
fn find_draws(node: &Node, path: &str, found: &mut Vec<String>) {
    if node.name().is_some_and(Param::has_form) && node.read::<Param>().is_ok() {
        return found.push(path.to_owned());
    }
    for (index, (key, item)) in node.searched_items().iter().enumerate() {
        if !item.searched_items().is_empty() {
            let key = key.clone().unwrap_or_else(|| index.to_string().into());
            find_draws(item, &join(path, &key), found);
        }
    }
}

/// Lists the distributions of `model` that `values` has written, wholly or in part.
fn find_set_draws(values: &Node, model: &Node, path: &str, found: &mut Vec<String>) {
    let is_value = || model.name().is_none_or(Param::has_form) && model.read::<Param>().is_ok();
    if values.name().is_some() || !values.has_fields() || is_value() {
        return find_draws(model, path, found);
    }
    for (key, value) in values.items() {
        let key = key.as_deref().unwrap_or_default();
        if let Some(field) = model.get(key) {
            find_set_draws(value, field, &join(path, key), found);
        }
    }
}
