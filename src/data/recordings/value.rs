//! What a variable holds, whatever the format, and how a part of it is taken.

use std::collections::BTreeMap;
use std::fmt;
use std::rc::Rc;

use super::address::{Index, Span};
use super::{MOST_VALUES, Parsed};
use crate::data::encoding::Encoding;

/// A variable. Indexing changes only its layout, so choosing one cell of many copies nothing.
#[derive(Clone)]
pub(super) enum Value {
    Numbers(Layout, Rc<Store>),
    Cells(Layout, Rc<[Value]>),
    /// Something that cannot be a recording, such as "text".
    Other(String),
}

/// Numbers, kept as compactly as the file had them.
pub(super) enum Store {
    Floats(Vec<f64>),
    Packed(Encoding, Vec<u8>),
    Sparse(BTreeMap<usize, f64>),
}

impl Store {
    fn get(&self, at: usize) -> f64 {
        match self {
            Self::Floats(values) => values[at],
            Self::Packed(code, bytes) => code.decode(&bytes[at * code.size..][..code.size]),
            Self::Sparse(values) => values.get(&at).copied().unwrap_or(0.0),
        }
    }

    /// The numbers of `layout`, with its last axis running fastest.
    pub fn gather(&self, layout: &Layout) -> Parsed<Vec<f64>> {
        if layout.count() > MOST_VALUES {
            return Err(format!("{layout} numbers are too many; index a part"));
        }
        Ok(layout.positions().map(|at| self.get(at)).collect())
    }
}

/// Where the elements of an array lie in its store.
#[derive(Clone)]
pub(super) struct Layout {
    offset: usize,
    axes: Vec<Axis>,
}

#[derive(Clone, Copy)]
struct Axis {
    len: usize,
    stride: usize,
}

impl Layout {
    /// The first axis runs fastest, as in MATLAB.
    pub fn column_major(shape: &[usize]) -> Parsed<Self> {
        let mut axes = Vec::new();
        let mut stride = 1_usize;
        for &len in shape {
            axes.push(Axis { len, stride });
            let next = stride.checked_mul(len.max(1));
            stride = next.ok_or("an array has an impossible size")?;
        }
        Ok(Self { offset: 0, axes })
    }

    /// The last axis runs fastest, as in numpy and HDF5.
    pub fn row_major(shape: &[usize]) -> Parsed<Self> {
        let reversed: Vec<usize> = shape.iter().rev().copied().collect();
        Ok(Self::column_major(&reversed)?.transposed())
    }

    pub fn transposed(mut self) -> Self {
        self.axes.reverse();
        self
    }

    pub fn shape(&self) -> Vec<usize> {
        self.axes.iter().map(|axis| axis.len).collect()
    }

    pub fn count(&self) -> usize {
        self.axes.iter().map(|axis| axis.len).product()
    }

    /// Without the axes of length 1.
    pub fn squeezed(&self) -> Self {
        let mut layout = self.clone();
        layout.axes.retain(|axis| axis.len != 1);
        layout
    }

    /// Element `at` along `axis`, which stays with length 1. Both must exist.
    pub fn at(&self, axis: usize, at: usize) -> Self {
        let mut layout = self.clone();
        layout.offset += at * self.axes[axis].stride;
        layout.axes[axis].len = 1;
        layout
    }

    pub fn positions(&self) -> impl Iterator<Item = usize> {
        let Self { offset, mut axes } = self.squeezed();
        let last = axes.pop().unwrap_or(Axis { len: 1, stride: 1 });
        let rows = self.count().checked_div(last.len).unwrap_or(0);
        (0..rows).flat_map(move |mut row| {
            let mut start = offset;
            for axis in axes.iter().rev() {
                start += row % axis.len * axis.stride;
                row /= axis.len;
            }
            (0..last.len).map(move |at| start + at * last.stride)
        })
    }

    fn index(&self, index: &Index) -> Parsed<Self> {
        let (given, rank) = (index.spans.len(), self.axes.len());
        let first = if given == 1 && self.squeezed().axes.len() <= 1 && rank > 0 {
            // One index runs along a vector, whichever way it lies.
            self.axes.iter().position(|axis| axis.len != 1).unwrap_or(0)
        } else if given == rank || (given < rank && !index.from_one) {
            0
        } else {
            return Err(format!(
                "its size is {self}, so it takes {rank} indices, not {given}"
            ));
        };
        let mut layout = self.clone();
        for (axis, span) in layout.axes[first..].iter_mut().zip(&index.spans) {
            let base = usize::from(index.from_one);
            let (start, end) = match *span {
                Span::One(at) => (at, at.saturating_add(1 - base)),
                Span::Range(None, None) => continue,
                Span::Range(start, end) => (start.unwrap_or(base), end.unwrap_or(axis.len)),
            };
            let inside = |start: &usize| *start < end && end <= axis.len;
            let start = start.checked_sub(base).filter(inside).ok_or_else(|| {
                let brackets = ["square", "round and curly"][base];
                format!(
                    "the index lies outside its size, {self}; {brackets} brackets count from {base}"
                )
            })?;
            layout.offset += start * axis.stride;
            axis.len = end - start;
        }
        Ok(layout)
    }
}

impl fmt::Display for Layout {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let sizes: Vec<String> = self.shape().iter().map(usize::to_string).collect();
        if sizes.is_empty() {
            f.write_str("1")
        } else {
            f.write_str(&sizes.join("×"))
        }
    }
}

impl Value {
    /// Numbers, once it is certain that `store` holds exactly those of `layout`.
    pub fn numbers(layout: Layout, store: Store) -> Parsed<Self> {
        let count = layout.count();
        let fits = match &store {
            Store::Floats(values) => values.len() == count,
            Store::Packed(code, bytes) => count.checked_mul(code.size) == Some(bytes.len()),
            Store::Sparse(_) => true,
        };
        if !fits {
            return Err(format!(
                "an array of size {layout} has the wrong amount of data"
            ));
        }
        Ok(Self::Numbers(layout, store.into()))
    }

    pub fn cells(layout: Layout, items: Vec<Self>) -> Parsed<Self> {
        if items.len() != layout.count() {
            return Err(format!(
                "a cell array of size {layout} has {} cells",
                items.len()
            ));
        }
        Ok(Self::Cells(layout, items.into()))
    }

    /// Numbers whose last axis runs fastest.
    pub fn floats(shape: &[usize], values: Vec<f64>) -> Parsed<Self> {
        Self::numbers(Layout::row_major(shape)?, Store::Floats(values))
    }

    pub fn list(values: Vec<f64>) -> Parsed<Self> {
        Self::floats(&[values.len()], values)
    }

    /// One cell for each of the `lists`.
    pub fn lists(lists: impl IntoIterator<Item = Vec<f64>>) -> Parsed<Self> {
        let cells: Vec<Self> = lists.into_iter().map(Self::list).collect::<Parsed<_>>()?;
        Self::cells(Layout::row_major(&[cells.len()])?, cells)
    }

    pub fn empty() -> Parsed<Self> {
        Self::list(Vec::new())
    }

    /// The part that `indices` lead to, one after another.
    pub fn indexed(self, indices: &[Index]) -> Parsed<Self> {
        indices
            .iter()
            .try_fold(self, |value, index| value.index(index))
    }

    /// One cell stands for its contents.
    fn index(&self, index: &Index) -> Parsed<Self> {
        Ok(match self {
            Self::Numbers(layout, store) => Self::Numbers(layout.index(index)?, store.clone()),
            Self::Cells(layout, items) => match layout.index(index)? {
                one if one.count() == 1 => items[one.offset].clone(),
                several => Self::Cells(several, items.clone()),
            },
            Self::Other(_) => self.clone(),
        })
    }

    /// The numbers of an array that has at most one long axis.
    pub fn vector(&self) -> Parsed<Vec<f64>> {
        match self {
            Self::Numbers(layout, _) if layout.count() == 0 => Ok(Vec::new()),
            Self::Numbers(layout, store) if layout.squeezed().axes.len() <= 1 => {
                store.gather(layout)
            }
            _ => Err(format!("it holds {self}, not a vector of numbers")),
        }
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Numbers(layout, _) => write!(f, "{layout} numbers"),
            Self::Cells(layout, _) => write!(f, "{layout} cells"),
            Self::Other(what) => f.write_str(what),
        }
    }
}
