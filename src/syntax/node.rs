//! The tree: looking values up, changing them, and pointing at them.

use std::borrow::Cow;
use std::sync::Arc;

use foldhash::HashSet;
use serde::de::DeserializeOwned;
use smol_str::SmolStr;

use super::Invalid;
use super::items::{Item, Items};
use super::number::Number;
use super::source::Source;
use crate::Error;

/// A value, and where it was written. A clone shares its items, until one of the two is changed.
#[derive(Clone, Debug)]
pub(crate) struct Node {
    pub value: Value,
    pub(super) source: Arc<Source>,
    /// The byte at which the value starts, or its key if it has one.
    pub(super) start: u32,
    pub(super) value_start: u32,
}

#[derive(Clone, Debug)]
pub(crate) enum Value {
    Number {
        number: Number,
        /// The bytes that spell it in the source, or 0 if it was never written.
        written_length: u32,
    },
    Bool(bool),
    Text(SmolStr),
    /// A list, map, tuple or struct. A bare name is a round group with no items.
    Group {
        bracket: Bracket,
        name: Option<SmolStr>,
        items: Items,
    },
}

impl Value {
    pub(super) fn group(bracket: Bracket, name: Option<SmolStr>, items: Vec<Item>) -> Self {
        Self::Group {
            bracket,
            name,
            items: Items::listed(items),
        }
    }

    pub(super) fn list(items: Items) -> Self {
        Self::Group {
            bracket: Bracket::Square,
            name: None,
            items,
        }
    }

    /// A number that was never written.
    pub(super) fn made(number: Number) -> Self {
        Self::Number {
            number,
            written_length: 0,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Bracket {
    Round,
    Square,
    Curly,
}

impl Bracket {
    pub(super) fn pair(self) -> (char, char) {
        match self {
            Self::Round => ('(', ')'),
            Self::Square => ('[', ']'),
            Self::Curly => ('{', '}'),
        }
    }
}

impl Node {
    pub(super) fn new(value: Value, source: &Arc<Source>, start: u32) -> Self {
        Self {
            value,
            source: Arc::clone(source),
            start,
            value_start: start,
        }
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
            *name = Some(new.into());
        }
        self
    }

    pub(crate) fn is_none(&self) -> bool {
        self.name() == Some("None") && self.items().is_empty()
    }

    /// It unpacks a long list of numbers, which the next two do not.
    pub(crate) fn items(&self) -> &[Item] {
        match &self.value {
            Value::Group { items, .. } => items,
            _ => &[],
        }
    }

    /// The items in which a name, a key or a text may be found.
    pub(crate) fn searched_items(&self) -> &[Item] {
        match &self.value {
            Value::Group { items, .. } => items.unless_packed(),
            _ => &[],
        }
    }

    /// One item's value after another.
    pub(crate) fn values(&self) -> impl Iterator<Item = Cow<'_, Self>> {
        let items = match &self.value {
            Value::Group { items, .. } => Some(items.each()),
            _ => None,
        };
        items.into_iter().flatten().map(|item| match item {
            Cow::Borrowed((_, value)) => Cow::Borrowed(value),
            Cow::Owned((_, value)) => Cow::Owned(value),
        })
    }

    pub(crate) fn number(&self) -> Option<f64> {
        match &self.value {
            Value::Number { number, .. } => Some(number.to_f64()),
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
            Value::Group { items, .. } => Some(&mut items.make_mut()[position].1),
            _ => None,
        }
    }

    /// The value at a dotted path.
    pub(crate) fn at(&self, path: &str) -> Option<&Self> {
        let dot = path.bytes().position(|byte| byte == b'.');
        match dot {
            Some(dot) => self.get(&path[..dot])?.at(&path[dot + 1..]),
            None => self.get(path),
        }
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
                items.make_mut().push((Some(key.into()), new));
                true
            }
            _ => false,
        }
    }

    /// Takes out the item with this key.
    pub(crate) fn remove(&mut self, key: &str) -> Option<Self> {
        let position = self.position(key)?;
        match &mut self.value {
            Value::Group { items, .. } => Some(items.make_mut().remove(position).1),
            _ => None,
        }
    }

    /// Drops the scenario's own fields that are `None`, which is what leaving them out means.
    pub(crate) fn without_nones(mut self) -> Self {
        if let Value::Group { items, .. } = &mut self.value {
            items.make_mut().retain(|(_, item)| !item.is_none());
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

    /// Whether a [`merge`](Self::merge) of `changes` would only put plain values in place of others.
    pub(crate) fn keeps_form_under(&self, changes: &Self) -> bool {
        changes.items().iter().all(|(key, change)| {
            let old = key.as_ref().and_then(|key| self.get(key));
            old.is_some_and(|old| match change.name().is_none() && change.has_fields() {
                true => old.has_fields() && old.keeps_form_under(change),
                false => old.is_plain() && change.is_plain(),
            })
        })
    }

    /// Whether this is a number, `true`, `false`, or lists of such.
    fn is_plain(&self) -> bool {
        match &self.value {
            Value::Number { .. } | Value::Bool(_) => true,
            Value::Text(_) => false,
            Value::Group { bracket, items, .. } => {
                let mut items = items.unless_packed().iter();
                *bracket == Bracket::Square && items.all(|(_, item)| item.is_plain())
            }
        }
    }

    /// Whether there is text in quotes anywhere in it.
    pub(crate) fn holds_text(&self) -> bool {
        let mut items = self.searched_items().iter();
        matches!(self.value, Value::Text(_)) || items.any(|(_, item)| item.holds_text())
    }

    /// Whether it has a field that the dotted `path` may start with. It is far quicker to ask than
    /// [`at`](Self::at), if there are few.
    #[inline]
    pub(crate) fn may_have(&self, path: &str) -> bool {
        let initial = |text: &str| text.as_bytes().first().copied();
        let mut keys = self.searched_items().iter().map(|(key, _)| key.as_deref());
        keys.any(|key| key.is_none_or(|key| initial(key) == initial(path)))
    }

    /// Whether this is a struct with at least one field.
    pub(crate) fn has_fields(&self) -> bool {
        matches!(&self.value, Value::Group { bracket: Bracket::Round, items, .. }
            if items.first().is_some_and(|(key, _)| key.is_some()))
    }

    /// About the memory that these trees take together, with their texts.
    pub(crate) fn bytes<'a>(trees: impl IntoIterator<Item = &'a Self>) -> usize {
        /// The counts and the list behind an `Arc`, with the allocator's own records.
        const BYTES_PER_GROUP: usize = 64;
        /// A packed number, the model's own copy of it, and what the model builds from that.
        const BYTES_PER_NUMBER: usize = 40;
        fn of(node: &Node, seen: &mut HashSet<usize>) -> usize {
            let Value::Group { items, .. } = &node.value else {
                return 0;
            };
            if items.shared_address().is_some_and(|it| !seen.insert(it)) {
                return 0;
            }
            let inside = items.unless_packed().iter();
            let inside = inside.map(|(_, item)| size_of::<Item>() + of(item, seen));
            BYTES_PER_GROUP + BYTES_PER_NUMBER * items.made_numbers() + inside.sum::<usize>()
        }
        let (mut seen, mut text) = (HashSet::default(), 0);
        let trees = trees.into_iter().map(|tree| {
            text = tree.source.text.len().max(text);
            of(tree, &mut seen)
        });
        trees.sum::<usize>() + text
    }

    /// Ties a mistake to the line of the deepest written value on its path.
    pub(crate) fn locate(&self, invalid: &Invalid) -> Error {
        let path = invalid.path.iter().scan(self, |node, key| {
            *node = node.get(key)?;
            Some(*node)
        });
        let path: Vec<&Self> = std::iter::once(self).chain(path).collect();
        if let (Some(offset), Some(end)) = (invalid.offset, path.get(invalid.path.len()))
            && let Some(text) = end.only_text().filter(|text| text.source.is_written())
        {
            let place = (text.source).place_in_string(text.value_start as usize, offset);
            return text.source.error(place, invalid);
        }
        // A default that an override copied in has no line of its own.
        match path.iter().rfind(|node| node.source.is_written()) {
            Some(written) => written.source.error(written.start as usize, invalid),
            None => Error::input(invalid.to_string()),
        }
    }

    /// The string that this is, or that it wraps as `Expr("…")` does.
    fn only_text(&self) -> Option<&Self> {
        match (&self.value, self.searched_items()) {
            (Value::Text(_), _) => Some(self),
            (_, [(_, only)]) => only.only_text(),
            _ => None,
        }
    }
}
