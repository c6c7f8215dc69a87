//! Finding a name among those that a file holds.

use super::Parsed;
use super::address::{Index, split_indices};
use super::value::Value;

const MOST_LISTED: usize = 60;

/// Something in a file that could be a recording.
pub(in crate::data) struct Entry<T> {
    pub name: String,
    /// Its size and kind, for the list.
    pub holds: String,
    pub item: T,
}

/// An entry, and the indices written after its name.
pub(in crate::data) struct Chosen<'a, T> {
    name: &'a str,
    pub item: &'a T,
    pub indices: Vec<Index>,
}

/// A value, with the whole name that its file gives it, if any.
pub(in crate::data) struct Named {
    pub name: String,
    pub value: Value,
}

impl From<Value> for Named {
    fn from(value: Value) -> Self {
        let name = String::new();
        Self { name, value }
    }
}

impl<T> Chosen<'_, T> {
    pub fn index(&self, value: Value) -> Parsed<Named> {
        let (name, value) = (self.name.to_owned(), value.indexed(&self.indices)?);
        Ok(Named { name, value })
    }
}

/// The one entry that `name` means. The end of a path is enough, and so is no name at all when
/// the file holds one thing.
pub(in crate::data) fn choose<'a, T>(
    entries: &'a [Entry<T>],
    name: Option<&str>,
) -> Parsed<Chosen<'a, T>> {
    let name = name.unwrap_or_default().trim_start_matches('/');
    let (name, indices) = if entries.iter().any(|entry| entry.name == name) {
        (name, Vec::new())
    } else {
        split_indices(name)
    };
    let mut found: Vec<&Entry<T>> = entries.iter().filter(|entry| entry.name == name).collect();
    if found.is_empty() {
        let ends_so = |entry: &&Entry<T>| {
            let start = entry.name.strip_suffix(name);
            name.is_empty() || start.is_some_and(|start| start.ends_with(['/', '.']))
        };
        found = entries.iter().filter(ends_so).collect();
    }
    match found[..] {
        [Entry { name, item, .. }] => Ok(Chosen {
            name,
            item,
            indices,
        }),
        _ if entries.is_empty() => Err("it holds no numbers".to_owned()),
        [] => Err(format!(
            "there is no `{name}`. It holds:{}",
            list(entries.iter())
        )),
        _ if name.is_empty() => Err(format!(
            "say what to read, as FILE:NAME. It holds:{}",
            list(entries.iter())
        )),
        _ => Err(format!("`{name}` is ambiguous:{}", list(found.into_iter()))),
    }
}

/// Chooses among variables that are already read.
pub(in crate::data) fn variable(
    variables: Vec<(String, Value)>,
    name: Option<&str>,
) -> Parsed<Named> {
    let entry = |(name, item): (String, Value)| Entry {
        name,
        holds: item.to_string(),
        item,
    };
    let entries: Vec<_> = variables.into_iter().map(entry).collect();
    let chosen = choose(&entries, name)?;
    chosen.index(chosen.item.clone())
}

pub(in crate::data) fn list<'a, T: 'a>(
    entries: impl ExactSizeIterator<Item = &'a Entry<T>>,
) -> String {
    let more = entries.len().saturating_sub(MOST_LISTED);
    let line = |entry: &Entry<T>| format!("\n  {}  ({})", entry.name.escape_debug(), entry.holds);
    let mut lines: String = entries.take(MOST_LISTED).map(line).collect();
    if more > 0 {
        lines += &format!("\n  and {more} more");
    }
    lines
}
