//! `sweep`: a grid of overrides. Points are numbered with the last axis changing fastest.

use std::collections::BTreeSet;

use serde::Deserialize;

use super::{check_path, entries};
use crate::syntax::{Bracket, Invalid, Node, Value};

const MOST_POINTS: usize = 100_000;

#[derive(Clone, Default)]
pub(crate) struct Sweep {
    pub axes: Vec<Axis>,
}

/// Paths that move together.
#[derive(Clone)]
pub(crate) struct Axis {
    pub name: String,
    pub unit: String,
    pub labels: Option<Vec<String>>,
    /// At least one, and all equally long.
    pub tracks: Vec<Track>,
}

/// The values of one path.
#[derive(Clone)]
pub(crate) struct Track {
    pub path: String,
    pub values: Vec<Node>,
    pub spacing: Spacing,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Spacing {
    Listed,
    Linear,
    Log,
}

#[derive(Deserialize)]
#[serde(rename = "Axis")]
struct WrittenAxis {
    path: String,
    values: Node,
    with: Option<Node>,
    labels: Option<Vec<String>>,
    #[serde(default)]
    unit: String,
}

#[derive(Deserialize)]
enum Range {
    Linear { from: f64, to: f64, count: usize },
    Log { from: f64, to: f64, count: usize },
}

impl Sweep {
    pub(super) fn read(written: Option<&Node>) -> Result<Self, Invalid> {
        let mut sweep = Self::default();
        for (name, axis) in written.map(entries).transpose()?.into_iter().flatten() {
            let added = Axis::read(name, axis).and_then(|axis| sweep.add(axis));
            added.map_err(|invalid| invalid.under(name))?;
        }
        Ok(sweep)
    }

    fn add(&mut self, axis: Axis) -> Result<(), Invalid> {
        let points = self.points().saturating_mul(axis.len());
        if points > MOST_POINTS {
            let cause = format!("this makes {points} points, and the most is {MOST_POINTS}");
            return Err(Invalid::new("values", cause));
        }
        self.axes.push(axis);
        let tracks = self.axes.iter().flat_map(|axis| &axis.tracks);
        check_order(&Vec::from_iter(tracks.map(|track| &*track.path)))
    }

    pub(crate) fn points(&self) -> usize {
        self.axes.iter().map(Axis::len).product()
    }

    /// How far apart the points are that differ by one place on `axis`.
    pub(crate) fn stride(&self, axis: usize) -> usize {
        self.axes[axis + 1..].iter().map(Axis::len).product()
    }

    /// The index of the value that `point` has on `axis`.
    pub(crate) fn place(&self, point: usize, axis: usize) -> usize {
        point / self.stride(axis) % self.axes[axis].len()
    }

    /// The overrides that the first so many `axes` make at `point`.
    pub(super) fn changes(&self, point: usize, axes: usize) -> Vec<(&str, &Node)> {
        let changes = (0..axes).flat_map(|axis| {
            let (tracks, place) = (self.axes[axis].tracks.iter(), self.place(point, axis));
            tracks.map(move |track| (&*track.path, &track.values[place]))
        });
        changes.collect()
    }

    /// Where `point` lies on these `axes`, for a reader.
    pub(crate) fn describe_on(&self, point: usize, axes: impl Iterator<Item = usize>) -> String {
        let parts = axes.map(|index| {
            let (axis, place) = (&self.axes[index], self.place(point, index));
            match axis.labels {
                Some(_) => axis.label(place),
                None => format!("{} = {} {}", axis.name, axis.label(place), axis.unit),
            }
        });
        Vec::from_iter(parts.map(|part| part.trim_end().to_owned())).join(", ")
    }

    pub(crate) fn describe(&self, point: usize) -> String {
        self.describe_on(point, 0..self.axes.len())
    }

    /// All points, if there are at most `most`. Otherwise the last, and those along each axis from
    /// the first, of which a range gives at most `most`.
    pub(crate) fn sample(&self, most: usize) -> BTreeSet<usize> {
        if self.points() <= most {
            return (0..self.points()).collect();
        }
        let along = self.axes.iter().enumerate().flat_map(|(index, axis)| {
            let listed = axis.tracks.iter().any(|t| t.spacing == Spacing::Listed);
            let places = spread(axis.len(), if listed { axis.len() } else { most });
            places.map(move |place| place * self.stride(index))
        });
        along.chain([self.points() - 1]).collect()
    }
}

/// At most `most` indices below `count`, evenly spread from the first to the last.
pub(crate) fn spread(count: usize, most: usize) -> impl Iterator<Item = usize> + Clone {
    let taken = count.min(most);
    (0..taken).map(move |index| index * (count - 1) / (taken - 1).max(1))
}

/// Refuses overrides of which a later one would undo an earlier.
pub(super) fn check_order(paths: &[&str]) -> Result<(), Invalid> {
    for (index, later) in paths.iter().enumerate() {
        let is_undone = |earlier: &&&str| {
            let rest = earlier.strip_prefix(later);
            rest.is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
        };
        if let Some(earlier) = paths[..index].iter().find(is_undone) {
            let cause = format!("setting `{later}` would undo `{earlier}`, which is set before it");
            return Err(Invalid::new("", cause));
        }
    }
    Ok(())
}

impl Axis {
    fn read(name: &str, node: &Node) -> Result<Self, Invalid> {
        if !node.has_fields() {
            let cause = "expected `(path: \"…\", values: […])`";
            return Err(Invalid::new("", cause));
        }
        let written: WrittenAxis = node.read()?;
        check_path(&written.path).map_err(|invalid| invalid.under("path"))?;
        let first = Track::read(&written.path, &written.values).map_err(|e| e.under("values"))?;
        let length = first.values.len();
        let check_length = |other: usize| match other == length {
            true => Ok(()),
            false => Err(Invalid::new(
                "",
                format!("must be as many as `values`, {length}, not {other}"),
            )),
        };
        let mut tracks = vec![first];
        let with = written.with.as_ref().map(entries).transpose();
        for (path, values) in with.map_err(|e| e.under("with"))?.into_iter().flatten() {
            let track = check_path(path).and_then(|()| Track::read(path, values));
            let track = track.and_then(|track| check_length(track.values.len()).map(|()| track));
            tracks.push(track.map_err(|invalid| invalid.inside("with", path))?);
        }
        if let Some(labels) = &written.labels {
            check_length(labels.len()).map_err(|invalid| invalid.under("labels"))?;
            if BTreeSet::from_iter(labels).len() < length {
                return Err(Invalid::new("labels", "must all differ"));
            }
        }
        Ok(Self {
            name: name.to_owned(),
            unit: written.unit,
            labels: written.labels,
            tracks,
        })
    }

    pub(crate) fn len(&self) -> usize {
        self.tracks[0].values.len()
    }

    /// Its columns in a table. The first holds the labels, or else the values of the first path.
    pub(crate) fn columns(&self) -> impl Iterator<Item = &str> {
        let paths = self.tracks.iter().skip(self.labels.is_none().into());
        [&*self.name].into_iter().chain(paths.map(|t| &*t.path))
    }

    /// The name of a place, for a reader.
    pub(crate) fn label(&self, place: usize) -> String {
        let value = &self.tracks[0].values[place];
        match (&self.labels, value.number()) {
            (Some(labels), _) => labels[place].clone(),
            (None, Some(number)) if self.tracks[0].spacing != Spacing::Listed => {
                format!("{:?}", rounded(number, 4))
            }
            _ => plain(value),
        }
    }

    /// Its values, if they are numbers that differ and have no labels.
    pub(crate) fn numbers(&self) -> Option<Vec<f64>> {
        let numbers = self.tracks[0].values.iter().map(Node::number);
        let numbers: Vec<f64> = numbers.collect::<Option<_>>()?;
        let distinct = BTreeSet::from_iter(numbers.iter().map(|number| number.to_bits()));
        (self.labels.is_none() && distinct.len() == numbers.len()).then_some(numbers)
    }
}

/// A value as RON, but text without its quotes.
pub(crate) fn plain(value: &Node) -> String {
    match &value.value {
        Value::Text(text) => text.clone(),
        _ => value.to_string(),
    }
}

fn rounded(number: f64, digits: usize) -> f64 {
    let text = format!("{number:.*e}", digits - 1);
    let parsed = text.parse().ok();
    parsed.filter(|x: &f64| x.is_finite()).unwrap_or(number)
}

impl Track {
    fn read(path: &str, written: &Node) -> Result<Self, Invalid> {
        let (spacing, values) = match &written.value {
            Value::Group {
                bracket: Bracket::Square,
                ..
            } => (Spacing::Listed, written.read()?),
            _ if written.name().is_some() => written.read::<Range>()?.values()?,
            _ => {
                let cause = "expected a list, `Linear(from, to, count)` or `Log(from, to, count)`";
                return Err(Invalid::new("", cause));
            }
        };
        if values.is_empty() {
            return Err(Invalid::new("", "is empty"));
        }
        Ok(Self {
            path: path.to_owned(),
            values,
            spacing,
        })
    }
}

impl Range {
    fn values(&self) -> Result<(Spacing, Vec<Node>), Invalid> {
        let (Self::Linear { from, to, count } | Self::Log { from, to, count }) = *self;
        let spacing = match self {
            Self::Linear { .. } => Spacing::Linear,
            Self::Log { .. } if from > 0.0 && to > 0.0 => Spacing::Log,
            Self::Log { .. } => return Err(Invalid::new("", "both ends must be above 0")),
        };
        if !(2..=MOST_POINTS).contains(&count) {
            let cause = format!("must be from 2 to {MOST_POINTS}, not {count}");
            return Err(Invalid::new("count", cause));
        }
        if from == to {
            return Err(Invalid::new("to", "must differ from `from`"));
        }
        let value = |index: usize| {
            let share = index as f64 / (count - 1) as f64;
            let between = |from: f64, to: f64| from * (1.0 - share) + to * share;
            // Rounding gives the 0.3 and the 0 that a user would write.
            match spacing {
                _ if index == 0 => from,
                _ if index == count - 1 => to,
                Spacing::Log => rounded(10f64.powf(between(from.log10(), to.log10())), 12),
                _ if between(from, to).abs() < 1e-14 * from.abs().max(to.abs()) => 0.0,
                _ => rounded(between(from, to), 12),
            }
        };
        let values = (0..count).map(|index| Node::of(&value(index)));
        Ok((spacing, values.collect::<Result<_, _>>()?))
    }
}
