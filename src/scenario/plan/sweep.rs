//! A checked sweep. Points are numbered with the last axis changing fastest.

use std::collections::{BTreeMap, BTreeSet};

use crate::syntax::{Node, Value};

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
    /// What tables and figures show in place of some values.
    pub shown: BTreeMap<String, String>,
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

impl Sweep {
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
    pub(crate) fn changes(&self, point: usize, axes: usize) -> Vec<(&str, &Node)> {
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

impl Axis {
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
            _ => self.text(value),
        }
    }

    /// One of its values, as it was first written.
    pub(crate) fn text(&self, value: &Node) -> String {
        let text = plain(value);
        self.shown.get(&text).cloned().unwrap_or(text)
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
        Value::Text(text) => text.to_string(),
        _ => value.to_string(),
    }
}

pub(crate) fn rounded(number: f64, digits: usize) -> f64 {
    let text = format!("{number:.*e}", digits - 1);
    let parsed = text.parse().ok();
    parsed.filter(|x: &f64| x.is_finite()).unwrap_or(number)
}
