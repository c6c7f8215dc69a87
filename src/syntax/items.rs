//! The items of a group.
//!
//! Long lists of numbers are the bulk of a large scenario, and a node takes ten times the memory
//! of a number's text. So such a list stays packed, and makes its nodes one at a time as it is read.

use std::borrow::Cow;
use std::ops::Deref;
use std::sync::{Arc, OnceLock};

use smol_str::SmolStr;

use super::node::{Node, Value};
use super::number::Number;
use super::parse::ListReader;
use super::source::Source;

/// A value in a group, with its key if the group is a struct or a map.
pub(crate) type Item = (Option<SmolStr>, Node);

/// A clone shares them, until one of the two is changed. As a slice, they are unpacked for good.
#[derive(Clone, Debug)]
pub(crate) struct Items(Arc<Contents>);

#[derive(Clone, Debug)]
enum Contents {
    Listed(Vec<Item>),
    Packed(Box<Packed>),
}

#[derive(Clone, Debug)]
struct Packed {
    source: Arc<Source>,
    numbers: Numbers,
    unpacked: OnceLock<Vec<Item>>,
}

#[derive(Clone, Debug)]
pub(super) enum Numbers {
    /// So many items, from the byte `start` of the source on, that are plain numbers or brackets
    /// around such. They have been checked.
    Written {
        start: usize,
        count: usize,
    },
    Made(Vec<Number>),
}

impl Items {
    pub(super) fn listed(items: Vec<Item>) -> Self {
        Self(Arc::new(Contents::Listed(items)))
    }

    pub(super) fn packed(source: &Arc<Source>, numbers: Numbers) -> Self {
        Self(Arc::new(Contents::Packed(Box::new(Packed {
            source: Arc::clone(source),
            numbers,
            unpacked: OnceLock::new(),
        }))))
    }

    /// Unlike the slice's, this unpacks nothing.
    pub(crate) fn len(&self) -> usize {
        match &*self.0 {
            Contents::Listed(items) => items.len(),
            Contents::Packed(packed) => match &packed.numbers {
                Numbers::Written { count, .. } => *count,
                Numbers::Made(numbers) => numbers.len(),
            },
        }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The items, unless they are packed and so hold no name, key or text.
    pub(super) fn unless_packed(&self) -> &[Item] {
        match &*self.0 {
            Contents::Listed(items) => items,
            Contents::Packed(_) => &[],
        }
    }

    /// One item after another, of which none is kept.
    pub(super) fn each(&self) -> Each<'_> {
        match &*self.0 {
            Contents::Listed(items) => Each::Listed(items.iter()),
            Contents::Packed(packed) => packed.each(),
        }
    }

    pub(super) fn make_mut(&mut self) -> &mut Vec<Item> {
        if let Contents::Packed(packed) = &*self.0 {
            *self = Self::listed(packed.each().map(Cow::into_owned).collect());
        }
        match Arc::make_mut(&mut self.0) {
            Contents::Listed(items) => items,
            Contents::Packed(_) => unreachable!("they have just been unpacked"),
        }
    }

    /// What tells them from all others, if they are shared.
    pub(super) fn shared_address(&self) -> Option<usize> {
        (Arc::strong_count(&self.0) > 1).then(|| Arc::as_ptr(&self.0).addr())
    }

    /// How many are packed numbers that were made from a Rust value.
    pub(super) fn made_numbers(&self) -> usize {
        match &*self.0 {
            Contents::Packed(packed) if let Numbers::Made(numbers) = &packed.numbers => {
                numbers.len()
            }
            _ => 0,
        }
    }
}

impl Deref for Items {
    type Target = [Item];

    fn deref(&self) -> &[Item] {
        match &*self.0 {
            Contents::Listed(items) => items,
            Contents::Packed(packed) => {
                (packed.unpacked).get_or_init(|| packed.each().map(Cow::into_owned).collect())
            }
        }
    }
}

impl Packed {
    fn each(&self) -> Each<'_> {
        match &self.numbers {
            Numbers::Written { start, .. } => Each::Written(ListReader::new(&self.source, *start)),
            Numbers::Made(numbers) => Each::Made(numbers.iter(), &self.source),
        }
    }
}

/// See [`Items::each`].
pub(super) enum Each<'a> {
    Listed(std::slice::Iter<'a, Item>),
    Written(ListReader<'a>),
    Made(std::slice::Iter<'a, Number>, &'a Arc<Source>),
}

impl<'a> Iterator for Each<'a> {
    type Item = Cow<'a, Item>;

    fn next(&mut self) -> Option<Self::Item> {
        let node = match self {
            Self::Listed(items) => return items.next().map(Cow::Borrowed),
            Self::Written(reader) => reader.next()?,
            Self::Made(numbers, source) => Node::new(Value::made(*numbers.next()?), source, 0),
        };
        Some(Cow::Owned((None, node)))
    }
}
