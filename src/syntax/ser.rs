//! Makes the tree of a Rust value, through serde. It is the tree that the value's RON would give.

use std::cell::Cell;
use std::path::PathBuf;
use std::sync::Arc;

use serde::ser::{self, Error as _, Serialize, Serializer};
use smol_str::SmolStr;

use super::Invalid;
use super::de::{HANDOVER, UNTYPED};
use super::items::{Item, Items, Numbers};
use super::node::{Bracket, Node, Value};
use super::number::Number;
use super::source::Source;

type Result<T> = std::result::Result<T, Invalid>;

impl Node {
    /// The tree of a Rust value. Trees inside it are shared, and keep their lines.
    pub(crate) fn of<T: Serialize + ?Sized>(value: &T) -> Result<Self> {
        value.serialize(&Maker::new())
    }
}

/// The result will be read in another folder, so it names files by their absolute paths.
/// A format other than a tree gets its RON as text.
impl Serialize for Node {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        let changed = self.with_absolute_paths();
        changed.as_ref().unwrap_or(self).serialize_as_is(serializer)
    }
}

impl Node {
    /// For a tree that names no file.
    pub(crate) fn serialize_as_is<S: Serializer>(
        &self,
        serializer: S,
    ) -> std::result::Result<S::Ok, S::Error> {
        struct AsText<'a>(&'a Node);
        impl Serialize for AsText<'_> {
            fn serialize<S: Serializer>(&self, to: S) -> std::result::Result<S::Ok, S::Error> {
                to.collect_str(self.0)
            }
        }
        HANDOVER.set(Some(self.clone()));
        let outcome = serializer.serialize_newtype_struct(UNTYPED, &AsText(self));
        HANDOVER.set(None);
        outcome
    }
}

struct Maker {
    source: Arc<Source>,
    /// With no text to stand in, nodes are told apart by their number.
    made: Cell<u32>,
}

impl Maker {
    #[inline(never)]
    fn new() -> Self {
        Self {
            source: Arc::new(Source::new("defaults", String::new(), PathBuf::new())),
            made: Cell::new(0),
        }
    }

    #[inline(never)]
    fn node(&self, value: Value) -> Result<Node> {
        let number = self.made.replace(self.made.get().wrapping_add(1));
        Ok(Node::new(value, &self.source, number))
    }

    fn number(&self, number: Number) -> Result<Node> {
        self.node(Value::made(number))
    }

    #[inline(never)]
    fn open(&self, bracket: Bracket, name: Option<&'static str>, length: usize) -> Group<'_> {
        /// A shorter list of numbers is not worth packing.
        const LEAST_PACKED: usize = 32;
        let may_pack = bracket == Bracket::Square && length >= LEAST_PACKED;
        Group {
            maker: self,
            bracket,
            name,
            items: Vec::with_capacity(if may_pack { 0 } else { length }),
            numbers: may_pack.then(|| Vec::with_capacity(length)),
            key: None,
        }
    }
}

macro_rules! widened {
    ($($method:ident $type:ty => $wider:ident),*) => {$(
        fn $method(self, value: $type) -> Result<Node> {
            self.$wider(value.into())
        }
    )*};
}

impl<'a> Serializer for &'a Maker {
    type Ok = Node;
    type Error = Invalid;
    type SerializeSeq = Group<'a>;
    type SerializeTuple = Group<'a>;
    type SerializeTupleStruct = Group<'a>;
    type SerializeTupleVariant = Group<'a>;
    type SerializeMap = Group<'a>;
    type SerializeStruct = Group<'a>;
    type SerializeStructVariant = Group<'a>;

    widened!(
        serialize_i8 i8 => serialize_i64, serialize_i16 i16 => serialize_i64,
        serialize_i32 i32 => serialize_i64, serialize_u8 u8 => serialize_u64,
        serialize_u16 u16 => serialize_u64, serialize_u32 u32 => serialize_u64
    );

    fn serialize_bool(self, value: bool) -> Result<Node> {
        self.node(Value::Bool(value))
    }

    fn serialize_i64(self, value: i64) -> Result<Node> {
        self.number(u64::try_from(value).map_or(Number::Negative(value), Number::Unsigned))
    }

    fn serialize_u64(self, value: u64) -> Result<Node> {
        self.number(Number::Unsigned(value))
    }

    /// By its digits, so that 0.1 does not become 0.10000000149.
    fn serialize_f32(self, value: f32) -> Result<Node> {
        self.serialize_f64(value.to_string().parse().map_err(Invalid::custom)?)
    }

    fn serialize_f64(self, value: f64) -> Result<Node> {
        match value.is_finite() {
            true => self.number(Number::Float(value)),
            false => Err(Invalid::custom(format!("`{value}` is not a finite number"))),
        }
    }

    fn serialize_char(self, value: char) -> Result<Node> {
        self.serialize_str(value.encode_utf8(&mut [0; 4]))
    }

    fn serialize_str(self, value: &str) -> Result<Node> {
        self.node(Value::Text(value.into()))
    }

    fn serialize_bytes(self, value: &[u8]) -> Result<Node> {
        self.collect_seq(value)
    }

    fn serialize_none(self) -> Result<Node> {
        self.open(Bracket::Round, Some("None"), 0).close()
    }

    fn serialize_some<T: Serialize + ?Sized>(self, value: &T) -> Result<Node> {
        value.serialize(self)
    }

    fn serialize_unit(self) -> Result<Node> {
        self.open(Bracket::Round, None, 0).close()
    }

    fn serialize_unit_struct(self, _: &str) -> Result<Node> {
        self.serialize_unit()
    }

    fn serialize_unit_variant(self, _: &str, _: u32, variant: &'static str) -> Result<Node> {
        self.open(Bracket::Round, Some(variant), 0).close()
    }

    fn serialize_newtype_struct<T: Serialize + ?Sized>(self, name: &str, of: &T) -> Result<Node> {
        if name == UNTYPED
            && let Some(node) = HANDOVER.take()
        {
            return Ok(node);
        }
        (of,).serialize(self)
    }

    fn serialize_newtype_variant<T: Serialize + ?Sized>(
        self,
        _: &str,
        _: u32,
        variant: &'static str,
        value: &T,
    ) -> Result<Node> {
        Ok((value,).serialize(self)?.named(variant))
    }

    fn serialize_seq(self, length: Option<usize>) -> Result<Group<'a>> {
        Ok(self.open(Bracket::Square, None, length.unwrap_or(0)))
    }

    fn serialize_tuple(self, length: usize) -> Result<Group<'a>> {
        Ok(self.open(Bracket::Round, None, length))
    }

    fn serialize_tuple_struct(self, _: &str, length: usize) -> Result<Group<'a>> {
        self.serialize_tuple(length)
    }

    fn serialize_tuple_variant(
        self,
        _: &str,
        _: u32,
        variant: &'static str,
        length: usize,
    ) -> Result<Group<'a>> {
        Ok(self.open(Bracket::Round, Some(variant), length))
    }

    fn serialize_map(self, length: Option<usize>) -> Result<Group<'a>> {
        Ok(self.open(Bracket::Curly, None, length.unwrap_or(0)))
    }

    fn serialize_struct(self, _: &str, length: usize) -> Result<Group<'a>> {
        self.serialize_tuple(length)
    }

    fn serialize_struct_variant(
        self,
        _: &str,
        _: u32,
        variant: &'static str,
        length: usize,
    ) -> Result<Group<'a>> {
        Ok(self.open(Bracket::Round, Some(variant), length))
    }
}

/// A group that is being filled.
struct Group<'a> {
    maker: &'a Maker,
    bracket: Bracket,
    name: Option<&'static str>,
    items: Vec<Item>,
    /// In place of the items, while a long list has only numbers.
    numbers: Option<Vec<Number>>,
    /// That of the next item.
    key: Option<SmolStr>,
}

impl Group<'_> {
    fn push<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<()> {
        value.serialize(self.maker).and_then(|node| self.add(node))
    }

    #[inline(never)]
    fn add(&mut self, node: Node) -> Result<()> {
        match (&mut self.numbers, &node.value) {
            (
                Some(numbers),
                &Value::Number {
                    number,
                    written_length: 0,
                },
            ) => numbers.push(number),
            _ => {
                for number in self.numbers.take().unwrap_or_default() {
                    self.items.push((None, self.maker.number(number)?));
                }
                self.items.push((self.key.take(), node));
            }
        }
        Ok(())
    }

    #[inline(never)]
    fn close(self) -> Result<Node> {
        self.maker.node(match self.numbers {
            Some(numbers) => Value::list(Items::packed(&self.maker.source, Numbers::Made(numbers))),
            None => Value::group(self.bracket, self.name.map(SmolStr::new_static), self.items),
        })
    }
}

macro_rules! groups {
    ($($kind:ident $method:ident $($key:ident)?),*) => {$(
        impl ser::$kind for Group<'_> {
            type Ok = Node;
            type Error = Invalid;

            fn $method<T>(&mut self, $($key: &'static str,)? value: &T) -> Result<()>
            where
                T: Serialize + ?Sized,
            {
                $(self.key = Some(SmolStr::new_static($key));)?
                self.push(value)
            }

            fn end(self) -> Result<Node> {
                self.close()
            }
        }
    )*};
}

groups!(
    SerializeSeq serialize_element, SerializeTuple serialize_element,
    SerializeTupleStruct serialize_field, SerializeTupleVariant serialize_field,
    SerializeStruct serialize_field key, SerializeStructVariant serialize_field key
);

impl ser::SerializeMap for Group<'_> {
    type Ok = Node;
    type Error = Invalid;

    fn serialize_key<T: Serialize + ?Sized>(&mut self, key: &T) -> Result<()> {
        let Value::Text(key) = key.serialize(self.maker)?.value else {
            return Err(Invalid::custom("the keys of a map must be text"));
        };
        self.key = Some(key);
        Ok(())
    }

    fn serialize_value<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<()> {
        self.push(value)
    }

    fn end(self) -> Result<Node> {
        self.close()
    }
}
