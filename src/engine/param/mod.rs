//! A value that can differ from unit to unit, or from synapse to synapse.

mod distribution;
pub(crate) mod evaluator;
pub(crate) mod names;
mod one_or_each;
mod written;

use std::sync::Arc;

use distribution::Distribution;
use evaluator::Evaluator;
use names::Names;
pub use one_or_each::OneOrEach;
pub(crate) use written::reading_for;

use super::random::{Draws, Key};
use crate::control::lanes::{LANES, Lanes};
use crate::data::attributes::FileColumn;
use crate::equations::Expression;

/// A parameter's value: one number for all units, or a way to give each its own.
///
/// A scenario writes a number, a distribution such as `Normal(mean, sd)`, `Expr("…")`,
/// `Values([..])`, `Column(path: …)` or `BySubset(..)`. [`Builder::draw`](super::builder::Builder::draw)
/// gives each unit's value, whichever it is.
#[derive(Clone, Debug, PartialEq)]
pub struct Param(Form);

#[derive(Clone, Debug, PartialEq)]
enum Form {
    Number(f64),
    Drawn(Arc<Distribution>),
    Given(Arc<Given>),
}

/// Values that depend on which unit or synapse they are for.
#[derive(Debug, PartialEq)]
enum Given {
    Expr {
        text: String,
        parsed: Expression,
        /// The least and the greatest value, if it was read for a population.
        extent: Option<(f64, f64)>,
    },
    Values(Vec<f64>),
    Column(FileColumn, Vec<f64>),
    /// A unit takes the value of the last subset that holds it, or else the other.
    BySubset(Vec<(String, Param)>, Param),
}

impl From<f64> for Param {
    fn from(number: f64) -> Self {
        Self(Form::Number(number))
    }
}

impl Default for Param {
    fn default() -> Self {
        0.0.into()
    }
}

fn extent(values: &[f64]) -> (f64, f64) {
    let least = values.iter().copied().fold(f64::INFINITY, f64::min);
    (least, values.iter().copied().fold(least, f64::max))
}

impl Param {
    /// The number, if it is one for all units.
    pub fn as_number(&self) -> Option<f64> {
        match self.0 {
            Form::Number(number) => Some(number),
            _ => None,
        }
    }

    /// The least and the greatest value that it can give. For `Normal`, 9 SD from the mean. For an
    /// expression over synapses they are not known, and are infinite.
    pub fn bounds(&self) -> (f64, f64) {
        match (&self.0, self.given()) {
            (Form::Drawn(distribution), _) => distribution.bounds(),
            (_, Some(Given::Expr { extent, .. })) => {
                extent.unwrap_or((f64::NEG_INFINITY, f64::INFINITY))
            }
            (_, Some(Given::BySubset(..))) => {
                let ends = self
                    .parts()
                    .flat_map(|part| <[f64; 2]>::from(part.bounds()));
                extent(&Vec::from_iter(ends))
            }
            _ => extent(&self.typical()),
        }
    }

    /// Values that it certainly or most likely gives, such as the numbers that are written.
    pub fn typical(&self) -> Vec<f64> {
        match &self.0 {
            Form::Number(number) => vec![*number],
            Form::Drawn(distribution) => distribution.typical(),
            Form::Given(given) => match &**given {
                Given::Expr {
                    extent: Some((least, greatest)),
                    parsed,
                    ..
                } if parsed.first_draw().is_none() => vec![*least, *greatest],
                Given::Expr { .. } => Vec::new(),
                Given::Values(values) | Given::Column(_, values) => values.clone(),
                Given::BySubset(..) => self.parts().flat_map(Self::typical).collect(),
            },
        }
    }

    /// Whether its values are not written one by one, so that a time is rounded to whole steps.
    pub(crate) fn is_continuous(&self) -> bool {
        match (&self.0, self.given()) {
            (Form::Drawn(distribution), _) => distribution.is_continuous(),
            (_, Some(Given::Expr { .. } | Given::Column(..))) => true,
            _ => self.parts().any(Self::is_continuous),
        }
    }

    /// Whether a value depends on which unit or synapse it is for, and not on chance alone.
    pub fn is_given(&self) -> bool {
        self.given().is_some()
    }

    /// Whether it gives other values in another trial, for the same attributes.
    pub(crate) fn is_random(&self) -> bool {
        match self.given() {
            Some(Given::Expr { parsed, .. }) => parsed.first_draw().is_some(),
            _ => matches!(self.0, Form::Drawn(_)) || self.parts().any(Self::is_random),
        }
    }

    /// Whether it holds a list with a value for each unit or synapse.
    pub(crate) fn has_list(&self) -> bool {
        matches!(self.given(), Some(Given::Values(_) | Given::Column(..)))
            || self.parts().any(Self::has_list)
    }

    /// The names that its expressions and subsets use.
    pub(crate) fn names(&self) -> Vec<&str> {
        match self.given() {
            Some(Given::Expr { parsed, .. }) => parsed.names().collect(),
            Some(Given::BySubset(each, _)) => {
                let subsets = each.iter().map(|(name, _)| name.as_str());
                subsets.chain(self.parts().flat_map(Self::names)).collect()
            }
            _ => Vec::new(),
        }
    }

    /// The same, with the bounds of its expressions guessed from a few of the pairs that so many
    /// `sources` and `targets` make. They are good enough for an estimate of memory.
    pub(crate) fn with_sampled_bounds(
        &self,
        names: &Names,
        sources: usize,
        targets: usize,
    ) -> Self {
        let given = match self.given() {
            Some(Given::Expr { text, parsed, .. }) => {
                let values = Evaluator::new(self, names)
                    .map(|mut evaluator| evaluator.sample(names, sources, targets));
                let extent = values
                    .ok()
                    .filter(|values| !values.is_empty())
                    .map_or((0.0, 0.0), |values| extent(&values));
                Given::Expr {
                    text: text.clone(),
                    parsed: parsed.clone(),
                    extent: Some(extent),
                }
            }
            Some(Given::BySubset(each, otherwise)) => {
                let sampled = |value: &Self| value.with_sampled_bounds(names, sources, targets);
                Given::BySubset(
                    each.iter()
                        .map(|(name, value)| (name.clone(), sampled(value)))
                        .collect(),
                    sampled(otherwise),
                )
            }
            _ => return self.clone(),
        };
        Self(Form::Given(Arc::new(given)))
    }

    /// The same, but for the units of `subset`, which get `value`.
    pub(crate) fn except(&self, subset: &str, value: Self) -> Self {
        let (mut each, otherwise) = match self.given() {
            Some(Given::BySubset(each, otherwise)) => (each.clone(), otherwise),
            _ => (Vec::new(), self),
        };
        each.retain(|(other, _)| other != subset);
        each.push((subset.to_owned(), value));
        Self(Form::Given(Arc::new(Given::BySubset(
            each,
            otherwise.clone(),
        ))))
    }

    /// The number, or one draw from the distribution. It is NaN for a value that
    /// [`is_given`](Self::is_given), which only [`Builder::draw`](super::builder::Builder::draw) can work out.
    #[inline]
    pub fn draw(&self, mut draws: Draws) -> f64 {
        match &self.0 {
            Form::Number(number) => *number,
            Form::Drawn(distribution) => distribution.draw(&mut draws),
            Form::Given(_) => f64::NAN,
        }
    }

    /// The [`draw`](Self::draw) of each of the first so many `units` of `key`. They are put in `room`.
    pub(crate) fn draw_many<'a>(
        &self,
        key: Key,
        units: usize,
        room: &'a mut Vec<Lanes>,
    ) -> &'a [f64] {
        room.resize(room.len().max(units.div_ceil(LANES)), Lanes::ZERO);
        let blocks = &mut room[..units.div_ceil(LANES)];
        let is_drawn =
            matches!(&self.0, Form::Drawn(law) if units >= LANES && law.fill(key, blocks));
        let values = &mut bytemuck::cast_slice_mut(blocks)[..units];
        if !is_drawn {
            (values.iter_mut().enumerate())
                .for_each(|(unit, value)| *value = self.draw(key.draws(unit)));
        }
        values
    }

    fn given(&self) -> Option<&Given> {
        match &self.0 {
            Form::Given(given) => Some(given),
            _ => None,
        }
    }

    /// The values of each subset, and of the other units.
    fn parts(&self) -> impl Iterator<Item = &Self> {
        let (each, otherwise) = match self.given() {
            Some(Given::BySubset(each, otherwise)) => (&each[..], Some(otherwise)),
            _ => (&[][..], None),
        };
        each.iter().map(|(_, value)| value).chain(otherwise)
    }
}
