//! A [`Param`] as a scenario writes it.

use std::cell::RefCell;
use std::fmt;
use std::sync::Arc;

use indexmap::IndexMap;
use serde::de::value::{EnumAccessDeserializer, StrDeserializer};
use serde::de::{DeserializeSeed, EnumAccess, Error, VariantAccess, Visitor};

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::distribution::Distribution;
use super::evaluator::Evaluator;
use super::names::Names;
use super::{Form, Given, Param, extent};
use crate::data::attributes::FileColumn;
use crate::engine::random::Key;
use crate::equations::Expression;
use crate::syntax::{FilePath, Invalid};

const GIVEN: [&str; 4] = ["Expr", "Values", "Column", "BySubset"];

thread_local! {
    /// Serde has no way to pass a context to a field, so it is lent here, within one call.
    static NAMES: RefCell<Option<Arc<Names>>> = const { RefCell::new(None) };
}

/// Calls `read`, in which every [`Param`] that is read is checked against `names`. An expression
/// then also learns its bounds, so that a model checks it like any other value.
pub(crate) fn reading_for<T>(names: &Arc<Names>, read: impl FnOnce() -> T) -> T {
    struct Restore(Option<Arc<Names>>);
    impl Drop for Restore {
        fn drop(&mut self) {
            NAMES.set(self.0.take());
        }
    }
    let _restore = Restore(NAMES.replace(Some(Arc::clone(names))));
    read()
}

#[derive(Serialize, Deserialize)]
enum WrittenGiven {
    Expr(String),
    Values(Vec<f64>),
    Column {
        path: FilePath,
        column: Option<String>,
        sheet: Option<String>,
    },
    BySubset(IndexMap<String, Param>, Param),
}

impl Given {
    fn written(&self) -> WrittenGiven {
        match self {
            Self::Expr { text, .. } => WrittenGiven::Expr(text.clone()),
            Self::Values(values) => WrittenGiven::Values(values.clone()),
            Self::Column(
                FileColumn {
                    path,
                    column,
                    sheet,
                },
                _,
            ) => WrittenGiven::Column {
                path: path.clone(),
                column: column.clone(),
                sheet: sheet.clone(),
            },
            Self::BySubset(each, otherwise) => {
                WrittenGiven::BySubset(each.iter().cloned().collect(), otherwise.clone())
            }
        }
    }

    fn read(written: WrittenGiven) -> Result<Self, Invalid> {
        let mut given = match written {
            WrittenGiven::Expr(text) => Self::Expr {
                parsed: Expression::parse("0", &text)?,
                text,
                extent: None,
            },
            WrittenGiven::Values(values) => Self::Values(values),
            WrittenGiven::Column {
                path,
                column,
                sheet,
            } => {
                let file = FileColumn {
                    path,
                    column,
                    sheet,
                };
                let values = file
                    .numbers()
                    .map_err(|cause| Invalid::new("path", cause))?;
                Self::Column(file, values)
            }
            WrittenGiven::BySubset(each, otherwise) => {
                Self::BySubset(each.into_iter().collect(), otherwise)
            }
        };
        if let Some(names) = NAMES.with_borrow(Clone::clone) {
            let mut evaluator = Evaluator::of(&given, &names)?;
            if let (Self::Expr { extent: found, .. }, Some(size)) = (&mut given, names.units()) {
                *found = Some(extent(&evaluator.for_units(0..size, Key::new(0, 0))?));
            }
        }
        Ok(given)
    }
}

impl Param {
    /// Whether one can be written with this name. Asking is far cheaper than failing to read it.
    pub(crate) fn has_form(name: &str) -> bool {
        GIVEN.contains(&name) || Distribution::NAMES.contains(&name)
    }
}

impl Serialize for Param {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match &self.0 {
            Form::Number(number) => number.serialize(serializer),
            Form::Drawn(distribution) => (**distribution).serialize(serializer),
            Form::Given(given) => given.written().serialize(serializer),
        }
    }
}

impl<'de> Deserialize<'de> for Param {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(ParamVisitor)
    }
}

struct ParamVisitor;

impl<'de> Visitor<'de> for ParamVisitor {
    type Value = Param;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a number, Normal(mean, sd) or another distribution, Expr(\"…\"), Values([…]) or Column(path: …)")
    }

    fn visit_f64<E>(self, number: f64) -> Result<Param, E> {
        Ok(number.into())
    }

    fn visit_i64<E>(self, number: i64) -> Result<Param, E> {
        Ok((number as f64).into())
    }

    fn visit_u64<E>(self, number: u64) -> Result<Param, E> {
        Ok((number as f64).into())
    }

    fn visit_enum<A: EnumAccess<'de>>(self, access: A) -> Result<Param, A::Error> {
        let (name, contents): (String, _) = access.variant()?;
        let variant = EnumAccessDeserializer::new(Variant {
            name: &name,
            contents,
        });
        if GIVEN.contains(&name.as_str()) {
            let given = Given::read(WrittenGiven::deserialize(variant)?).map_err(Invalid::raise)?;
            Ok(Param(Form::Given(Arc::new(given))))
        } else if Distribution::NAMES.contains(&name.as_str()) {
            let distribution = Distribution::deserialize(variant)?;
            distribution.check().map_err(Error::custom)?;
            Ok(Param(Form::Drawn(Arc::new(distribution))))
        } else {
            Err(Invalid::unknown(
                "",
                "name",
                &name,
                [&Distribution::NAMES[..], &GIVEN].concat(),
            )
            .raise())
        }
    }
}

/// A variant whose name has been read already, to learn which enum it is of.
struct Variant<'a, V> {
    name: &'a str,
    contents: V,
}

impl<'de, V: VariantAccess<'de>> EnumAccess<'de> for Variant<'_, V> {
    type Error = V::Error;
    type Variant = V;

    fn variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<(S::Value, V), V::Error> {
        Ok((
            seed.deserialize(StrDeserializer::new(self.name))?,
            self.contents,
        ))
    }
}
