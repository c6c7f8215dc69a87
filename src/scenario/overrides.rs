//! `PATH=VALUE`: changes one value of a scenario before it is checked.

use std::path::PathBuf;

use crate::syntax::{Invalid, Node};
use crate::{Error, Result};

/// Splits an assignment. File names in the value are relative to `folder`.
pub(super) fn parse(assignment: &str, folder: PathBuf) -> Result<(&str, Node)> {
    let parts = assignment.split_once('=');
    let parts = parts.map(|(path, value)| (path.trim(), value));
    let Some((path, value)) = parts.filter(|(path, _)| !path.is_empty()) else {
        return Err(Error::input(format!(
            "--set {assignment}: expected PATH=VALUE, such as duration=100.0"
        )));
    };
    let is_bare_file_name = value.contains(['/', '.', '\\'])
        && !value.contains(['"', '(', '[', '{'])
        && !value.starts_with(|c: char| c.is_ascii_digit() || c == '-');
    match Node::parse(&format!("--set {path}"), value.to_owned(), folder) {
        Ok(node) => Ok((path, node)),
        Err(error) if is_bare_file_name => Err(Error::input(format!(
            "{error}\nText needs quotes that outlast the shell: --set '{path}=\"{value}\"'"
        ))),
        Err(error) => Err(error),
    }
}

/// Puts `value` at the dotted `path`. Where the path leads through a value that was left at its
/// default, that is first copied from the tree that `resolve` gives.
pub(super) fn apply(
    tree: &mut Node,
    path: &str,
    value: &Node,
    resolve: impl FnOnce(&Node) -> Result<Node>,
) -> Result<()> {
    if place(tree, None, path, value).is_ok() {
        return Ok(());
    }
    let defaults = resolve(tree)?;
    place(tree, Some(&defaults), path, value)
        .map_err(|invalid| Error::input(format!("--set {path}: {}", invalid.message)))
}

fn place(
    tree: &mut Node,
    defaults: Option<&Node>,
    path: &str,
    value: &Node,
) -> Result<(), Invalid> {
    // `Stochastic(50.0)` has no field names, and its resolved form has.
    if let Some(defaults) = defaults.filter(|defaults| defaults.has_fields() && !tree.has_fields())
    {
        *tree = defaults.clone();
    }
    let keys = || {
        tree.items()
            .iter()
            .chain(defaults.map_or(&[][..], Node::items))
            .filter_map(|item| item.0.as_deref())
    };
    // A name can hold dots itself, so the longest that fits is taken.
    let fits = |key: &&str| {
        path.strip_prefix(key)
            .is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
    };
    let first = path.split('.').next().unwrap_or_default();
    let key = &path[..keys()
        .filter(fits)
        .map(str::len)
        .max()
        .unwrap_or(first.len())];
    let mut known: Vec<String> = keys().map(str::to_owned).collect();
    known.sort();
    known.dedup();
    let unknown = |tree: &Node| match tree.items().len() {
        _ if !known.is_empty() => Invalid::unknown("", "name", key, &known),
        0 => Invalid::new("", format!("`{tree}` has no part `{key}`")),
        items => Invalid::new(
            "",
            format!("`{key}` is not a number from 0 to {}", items - 1),
        ),
    };
    let Some(rest) = path[key.len()..].strip_prefix('.') else {
        return if tree.insert(key, value.clone()) {
            Ok(())
        } else {
            Err(unknown(tree))
        };
    };
    let default = defaults.and_then(|defaults| defaults.get(key));
    if let (None, Some(default)) = (tree.get(key), default) {
        tree.insert(key, default.clone());
    }
    match tree.get_mut(key) {
        Some(child) if !child.is_none() => place(child, default, rest, value),
        Some(_) => Err(Invalid::new(
            "",
            format!("`{key}` is `None`; set all of it at once"),
        )),
        None => Err(unknown(tree)),
    }
}
