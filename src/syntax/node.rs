//! The tree: looking values up, changing them, and pointing at them.

use std::collections::BTreeMap;
use std::fmt;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use serde::de::DeserializeOwned;
use serde::{Serialize, Serializer};

use super::Invalid;
use crate::Error;

/// The label of a text that was made from Rust values.
const DEFAULTS: &str = "defaults";

/// A text that was parsed.
#[derive(Debug)]
pub(super) struct Source {
    pub label: String,
    pub text: String,
    /// The folder that file names in the text are relative to.
    pub folder: PathBuf,
    /// The absolute path of each text that has been read as a file's name, by its start.
    pub files: Mutex<BTreeMap<usize, String>>,
}

/// A value, and where it was written.
#[derive(Clone, Debug)]
pub(crate) struct Node {
    pub value: Value,
    pub(super) source: Arc<Source>,
    /// The byte at which the value starts, or its key if it has one.
    pub(super) start: usize,
}

#[derive(Clone, Debug)]
pub(crate) enum Value {
    /// A finite number, as written, so that a large whole one stays exact.
    Number(String),
    Bool(bool),
    Text(String),
    /// A list, map, tuple or struct. A bare name is a round group with no items.
    Group {
        bracket: Bracket,
        name: Option<String>,
        items: Vec<(Option<String>, Node)>,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Bracket {
    Round,
    Square,
    Curly,
}

impl Node {
    /// The tree of a Rust value.
    pub(crate) fn of<T: Serialize + ?Sized>(value: &T) -> Result<Self, Invalid> {
        let text = ron::to_string(value).map_err(|cause| Invalid::new("", cause))?;
        Self::parse(DEFAULTS, text, PathBuf::new()).map_err(|cause| Invalid::new("", cause))
    }

    /// Gives the tree a type.
    pub(crate) fn read<T: DeserializeOwned>(&self) -> Result<T, Invalid> {
        T::deserialize(self)
    }

    /// The folder that its file names are relative to.
    pub(crate) fn folder(&self) -> &std::path::Path {
        &self.source.folder
    }

    /// What errors call the text that it was written in.
    pub(crate) fn label(&self) -> &str {
        &self.source.label
    }

    /// The name before the bracket.
    pub(crate) fn name(&self) -> Option<&str> {
        match &self.value {
            Value::Group { name, .. } => name.as_deref(),
            _ => None,
        }
    }

    /// The same value, with `new` before its bracket.
    pub(crate) fn named(mut self, new: &str) -> Self {
        if let Value::Group { name, .. } = &mut self.value {
            *name = Some(new.to_owned());
        }
        self
    }

    pub(crate) fn is_none(&self) -> bool {
        self.name() == Some("None") && self.items().is_empty()
    }

    pub(crate) fn items(&self) -> &[(Option<String>, Self)] {
        match &self.value {
            Value::Group { items, .. } => items,
            _ => &[],
        }
    }

    pub(crate) fn number(&self) -> Option<f64> {
        match &self.value {
            Value::Number(text) => super::parse::number(text),
            _ => None,
        }
    }

    fn position(&self, key: &str) -> Option<usize> {
        let items = self.items();
        match items.first()? {
            (Some(_), _) => items.iter().position(|(k, _)| k.as_deref() == Some(key)),
            (None, _) => key.parse().ok().filter(|index| *index < items.len()),
        }
    }

    /// The item with this key, or with this index if the items have no keys.
    pub(crate) fn get(&self, key: &str) -> Option<&Self> {
        Some(&self.items()[self.position(key)?].1)
    }

    pub(crate) fn get_mut(&mut self, key: &str) -> Option<&mut Self> {
        let position = self.position(key)?;
        match &mut self.value {
            Value::Group { items, .. } => Some(&mut items[position].1),
            _ => None,
        }
    }

    /// The value at a dotted path.
    pub(crate) fn at(&self, path: &str) -> Option<&Self> {
        path.split('.').try_fold(self, Self::get)
    }

    /// Replaces or adds the item with this key. Returns false if this value cannot have it.
    pub(crate) fn insert(&mut self, key: &str, new: Self) -> bool {
        if let Some(old) = self.get_mut(key) {
            *old = new;
            return true;
        }
        match &mut self.value {
            Value::Group { bracket, items, .. }
                if *bracket != Bracket::Square && items.iter().all(|(key, _)| key.is_some()) =>
            {
                items.push((Some(key.to_owned()), new));
                true
            }
            _ => false,
        }
    }

    /// Takes out the item with this key.
    pub(crate) fn remove(&mut self, key: &str) -> Option<Self> {
        let position = self.position(key)?;
        match &mut self.value {
            Value::Group { items, .. } => Some(items.remove(position).1),
            _ => None,
        }
    }

    /// Drops the scenario's own fields that are `None`, which is what leaving them out means.
    pub(crate) fn without_nones(mut self) -> Self {
        if let Value::Group { items, .. } = &mut self.value {
            items.retain(|(_, item)| !item.is_none());
        }
        self
    }

    /// Lays the fields of `changes` over this value. A struct without a name is merged in turn.
    pub(crate) fn merge(&mut self, changes: &Self) {
        for (key, change) in changes.items() {
            let key = key.as_deref().unwrap_or_default();
            match self.get_mut(key) {
                Some(old) if change.name().is_none() && change.has_fields() && old.has_fields() => {
                    old.merge(change);
                }
                _ => {
                    self.insert(key, change.clone());
                }
            }
        }
    }

    /// Whether this is a struct with at least one field.
    pub(crate) fn has_fields(&self) -> bool {
        matches!(&self.value, Value::Group { bracket: Bracket::Round, items, .. }
            if items.first().is_some_and(|(key, _)| key.is_some()))
    }

    /// Ties a mistake to the line of the deepest written value on its path.
    pub(crate) fn locate(&self, invalid: &Invalid) -> Error {
        let (mut node, mut written) = (self, self);
        for key in &invalid.path {
            match node.get(key) {
                // A default that an override copied in has no line of its own.
                Some(child) => {
                    node = child;
                    if child.source.label != DEFAULTS {
                        written = child;
                    }
                }
                None => break,
            }
        }
        written.source.error(written.start, invalid)
    }
}

impl Source {
    /// An error that shows the line around the byte `start`.
    pub(super) fn error(&self, start: usize, message: impl fmt::Display) -> Error {
        const CONTEXT: usize = 100;
        let (before, after) = self.text.split_at(self.text.floor_char_boundary(start));
        let line = before.matches('\n').count() + 1;
        let before = before.rsplit('\n').next().unwrap_or_default();
        let column = before.chars().count();
        let printable = |c: char| if c.is_control() { ' ' } else { c };
        let shown = before.chars().skip(column.saturating_sub(CONTEXT));
        let rest = after.chars().take_while(|c| *c != '\n').take(CONTEXT);
        let shown: String = shown.chain(rest).map(printable).collect();
        let margin = " ".repeat(line.to_string().len());
        let indent = " ".repeat(column.min(CONTEXT));
        Error::input(format!(
            "{message}\n{margin}--> {}:{line}:{}\n{line} | {shown}\n{margin} | {indent}^",
            self.label,
            column + 1
        ))
    }
}

/// RON on one line. With `{:#}`, groups too long for a line are spread over several.
impl fmt::Display for Node {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.write(f, f.alternate().then_some(0))
    }
}

impl Node {
    fn write(&self, f: &mut fmt::Formatter, depth: Option<usize>) -> fmt::Result {
        const LINE: usize = 80;
        let quoted = |text: &str| ron::to_string(text).map_err(|_| fmt::Error);
        let (bracket, name, items) = match &self.value {
            Value::Number(text) => return f.write_str(text),
            Value::Bool(value) => return write!(f, "{value}"),
            Value::Text(text) => return f.write_str(&quoted(text)?),
            Value::Group {
                name: Some(name),
                items,
                ..
            } if items.is_empty() => return f.write_str(name),
            Value::Group {
                bracket,
                name,
                items,
            } => (bracket, name.as_deref().unwrap_or_default(), items),
        };
        let (open, close) = match bracket {
            Bracket::Round => ('(', ')'),
            Bracket::Square => ('[', ']'),
            Bracket::Curly => ('{', '}'),
        };
        let depth = depth.filter(|_| self.to_string().len() > LINE);
        write!(f, "{name}{open}")?;
        for (index, (key, item)) in items.iter().enumerate() {
            match depth {
                Some(depth) => write!(f, "\n{}", "    ".repeat(depth + 1))?,
                None if index > 0 => f.write_str(", ")?,
                None => {}
            }
            match key {
                Some(key) if *bracket == Bracket::Curly => write!(f, "{}: ", quoted(key)?)?,
                Some(key) => write!(f, "{key}: ")?,
                None => {}
            }
            item.write(f, depth.map(|depth| depth + 1))?;
            if depth.is_some() {
                f.write_str(",")?;
            }
        }
        if let Some(depth) = depth {
            write!(f, "\n{}", "    ".repeat(depth))?;
        }
        write!(f, "{close}")
    }
}

/// The text will be read in another folder, so it names files by their absolute paths.
impl Serialize for Node {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut copy = self.clone();
        copy.make_paths_absolute();
        let text = copy.to_string();
        let raw = ron::value::RawValue::from_ron(&text).map_err(serde::ser::Error::custom)?;
        raw.serialize(serializer)
    }
}
