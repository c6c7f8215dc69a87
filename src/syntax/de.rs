//! Gives a tree a type, through serde. Unknown fields are always refused, `Some` is implied,
//! and each error carries the path to its value.

use std::borrow::Cow;
use std::cell::Cell;
use std::fmt;

use serde::de::value::StrDeserializer;
use serde::de::{self, Deserialize, DeserializeSeed, Deserializer, Error as _, Visitor};

use super::Invalid;
use super::items::{self, Each, Item};
use super::node::{Bracket, Node, Value};
use super::number::Number;

type Result<T> = std::result::Result<T, Invalid>;

/// The name by which a field asks to be left as a tree.
pub(super) const UNTYPED: &str = "$neuroloop::Node";

const A_LIST: &str = "a list in square brackets";

thread_local! {
    /// Serde has no way to pass a tree to a visitor, so it is handed over here, within one call.
    pub(super) static HANDOVER: Cell<Option<Node>> = const { Cell::new(None) };
}

impl<'de> Deserialize<'de> for Node {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> std::result::Result<Self, D::Error> {
        struct Receiver;
        impl Visitor<'_> for Receiver {
            type Value = Node;
            fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
                f.write_str("a value of a scenario")
            }
            fn visit_unit<E: de::Error>(self) -> std::result::Result<Node, E> {
                HANDOVER
                    .take()
                    .ok_or_else(|| E::custom("only a scenario can hold this value"))
            }
        }
        deserializer.deserialize_newtype_struct(UNTYPED, Receiver)
    }
}

impl Node {
    /// The name before the bracket, which must be that of `what`.
    pub(crate) fn name_of(&self, what: &str) -> Result<&str> {
        (self.name()).ok_or_else(|| self.expected(format!("{what}'s name, without quotes")))
    }

    /// Its items, if it is a list.
    pub(crate) fn list_items(&self) -> Result<&[Item]> {
        self.group(Bracket::Square, A_LIST).map(|_| self.items())
    }

    fn expected(&self, what: impl fmt::Display) -> Invalid {
        let mut found = self.beginning(40);
        if found.len() > 40 {
            found = format!("{}…", &found[..found.floor_char_boundary(40)]);
        }
        Invalid::custom(format!("expected {what}, found `{found}`"))
    }

    fn group(&self, wanted: Bracket, what: &str) -> Result<Items<'_>> {
        match &self.value {
            Value::Group { bracket, items, .. } if *bracket == wanted => Ok(Items::of(items)),
            _ => Err(self.expected(what)),
        }
    }

    fn whole<T: TryFrom<i128>>(
        &self,
        least: impl fmt::Display,
        most: impl fmt::Display,
    ) -> Result<T> {
        let whole = match &self.value {
            Value::Number { number, .. } => number.to_whole(),
            _ => None,
        };
        whole
            .and_then(|whole: i128| whole.try_into().ok())
            .ok_or_else(|| self.expected(format!("a whole number from {least} to {most}")))
    }

    fn positional(&self, most: usize) -> Result<Items<'_>> {
        let items = self.group(Bracket::Round, "values in round brackets")?;
        if self.has_fields() {
            return Err(self.expected("values without field names"));
        }
        if items.count > most {
            return Err(self.expected(format!("at most {most} values")));
        }
        Ok(items)
    }

    /// Those of a struct, with their names or without. It stays out of the generic code.
    #[inline(never)]
    fn fields(&self, known: &'static [&'static str]) -> Result<Fields<'_>> {
        let items = self.group(Bracket::Round, "fields in round brackets")?;
        if !self.has_fields() && items.count > 0 {
            return self.positional(known.len()).map(Fields::Unnamed);
        }
        let keys = self.items().iter().filter_map(|(key, _)| key.as_deref());
        // They mostly come in the order of the type.
        let mut expected = known.iter();
        for key in keys {
            if !expected.any(|own| *own == key) && !known.contains(&key) {
                return Err(Invalid::unknown("", "field", key, known).under(key));
            }
        }
        Ok(Fields::Named(items))
    }
}

enum Fields<'a> {
    Named(Items<'a>),
    Unnamed(Items<'a>),
}

impl Fields<'_> {
    fn visit<'de, V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        match self {
            Self::Named(items) => visitor.visit_map(items),
            Self::Unnamed(items) => visitor.visit_seq(items),
        }
    }
}

macro_rules! whole_numbers {
    ($($method:ident $visit:ident $type:ty),*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
            visitor.$visit(self.whole::<$type>(<$type>::MIN, <$type>::MAX)?)
        }
    )*};
}

impl<'de> Deserializer<'de> for &Node {
    type Error = Invalid;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        match &self.value {
            Value::Number { number, .. } => match *number {
                Number::Unsigned(whole) => visitor.visit_u64(whole),
                Number::Negative(whole) => visitor.visit_i64(whole),
                Number::Float(float) => visitor.visit_f64(float),
            },
            Value::Bool(value) => visitor.visit_bool(*value),
            Value::Text(text) => visitor.visit_str(text),
            _ if self.is_none() => visitor.visit_none(),
            Value::Group { name: Some(_), .. } => visitor.visit_enum(self),
            Value::Group { bracket, items, .. } => {
                let items = Items::of(items);
                if *bracket == Bracket::Curly || self.has_fields() {
                    visitor.visit_map(items)
                } else {
                    visitor.visit_seq(items)
                }
            }
        }
    }

    whole_numbers!(
        deserialize_u8 visit_u8 u8, deserialize_u16 visit_u16 u16,
        deserialize_u32 visit_u32 u32, deserialize_u64 visit_u64 u64,
        deserialize_i8 visit_i8 i8, deserialize_i16 visit_i16 i16,
        deserialize_i32 visit_i32 i32, deserialize_i64 visit_i64 i64
    );

    fn deserialize_f64<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        visitor.visit_f64(self.number().ok_or_else(|| self.expected("a number"))?)
    }

    fn deserialize_bool<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        match self.value {
            Value::Bool(value) => visitor.visit_bool(value),
            _ => Err(self.expected("`true` or `false`")),
        }
    }

    fn deserialize_string<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        match &self.value {
            Value::Text(text) => visitor.visit_str(text),
            _ => Err(self.expected("text in double quotes")),
        }
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        if self.is_none() {
            visitor.visit_none()
        } else {
            visitor.visit_some(self)
        }
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        name: &str,
        visitor: V,
    ) -> Result<V::Value> {
        if name == UNTYPED {
            HANDOVER.set(Some(self.clone()));
            return visitor.visit_unit();
        }
        let is_round =
            matches!(self.value, Value::Group { bracket, .. } if bracket == Bracket::Round);
        match self.searched_items() {
            [(None, only)] if is_round && self.name().is_none_or(|own| own == name) => {
                visitor.visit_newtype_struct(only)
            }
            _ => visitor.visit_newtype_struct(self),
        }
    }

    fn deserialize_unit_struct<V: Visitor<'de>>(self, _: &str, visitor: V) -> Result<V::Value> {
        de::VariantAccess::unit_variant(self)?;
        visitor.visit_unit()
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        visitor.visit_seq(self.group(Bracket::Square, A_LIST)?)
    }

    fn deserialize_tuple<V: Visitor<'de>>(self, length: usize, visitor: V) -> Result<V::Value> {
        visitor.visit_seq(self.positional(length)?)
    }

    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        visitor.visit_map(self.group(Bracket::Curly, "a map in curly brackets")?)
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        name: &'static str,
        known: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value> {
        if self.name().is_some_and(|own| own != name) {
            return Err(self.expected(format!("`(…)` or `{name}(…)`")));
        }
        self.fields(known)?.visit(visitor)
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &'static str,
        variants: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value> {
        if self.name().is_none() {
            return Err(self.expected(format!("one of {}", variants.join(", "))));
        }
        visitor.visit_enum(self)
    }

    serde::forward_to_deserialize_any! {
        f32 char str bytes byte_buf unit tuple_struct identifier ignored_any
    }
}

impl<'de> de::EnumAccess<'de> for &Node {
    type Error = Invalid;
    type Variant = Self;

    fn variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<(S::Value, Self)> {
        let name = StrDeserializer::<Invalid>::new(self.name().unwrap_or_default());
        Ok((seed.deserialize(name)?, self))
    }
}

impl<'de> de::VariantAccess<'de> for &Node {
    type Error = Invalid;

    fn unit_variant(self) -> Result<()> {
        match self.items() {
            [] => Ok(()),
            _ => Err(self.expected("a name with nothing in brackets")),
        }
    }

    fn newtype_variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<S::Value> {
        match self.items() {
            [(None, only)] => seed.deserialize(only).map_err(|error| error.under(0)),
            _ => Err(self.expected("one value in brackets, without a field name")),
        }
    }

    fn tuple_variant<V: Visitor<'de>>(self, length: usize, visitor: V) -> Result<V::Value> {
        visitor.visit_seq(self.positional(length)?)
    }

    fn struct_variant<V: Visitor<'de>>(
        self,
        known: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value> {
        self.fields(known)?.visit(visitor)
    }
}

struct Items<'a> {
    rest: Each<'a>,
    count: usize,
    /// The number of those that have been taken, and the last of them.
    taken: usize,
    latest: Option<Cow<'a, Item>>,
}

impl<'a> Items<'a> {
    fn of(items: &'a items::Items) -> Self {
        Self {
            rest: items.each(),
            count: items.len(),
            taken: 0,
            latest: None,
        }
    }

    #[inline(never)]
    fn advance(&mut self) -> Option<&Item> {
        (self.latest, self.taken) = (self.rest.next(), self.taken + 1);
        self.latest.as_deref()
    }

    /// Says that `invalid` lies in the latest item.
    #[cold]
    #[inline(never)]
    fn blame(&self, invalid: Invalid) -> Invalid {
        match self.latest.as_deref() {
            Some((Some(key), _)) => invalid.under(key),
            _ => invalid.under(self.taken - 1),
        }
    }
}

impl<'de> de::SeqAccess<'de> for Items<'_> {
    type Error = Invalid;

    #[inline(never)]
    fn next_element_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<Option<S::Value>> {
        let read = self.advance().map(|(_, item)| seed.deserialize(item));
        read.transpose().map_err(|invalid| self.blame(invalid))
    }

    fn size_hint(&self) -> Option<usize> {
        Some(self.count.saturating_sub(self.taken))
    }
}

impl<'de> de::MapAccess<'de> for Items<'_> {
    type Error = Invalid;

    fn next_key_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<Option<S::Value>> {
        let key = self.advance().and_then(|(key, _)| key.as_deref());
        key.map(|key| seed.deserialize(StrDeserializer::new(key)))
            .transpose()
    }

    #[inline(never)]
    fn next_value_seed<S: DeserializeSeed<'de>>(&mut self, seed: S) -> Result<S::Value> {
        let (_, item) = self.latest.as_deref().expect("serde asks for a key first");
        seed.deserialize(item)
            .map_err(|invalid| self.blame(invalid))
    }
}
