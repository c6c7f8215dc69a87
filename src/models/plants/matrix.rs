//! A matrix whose entries may differ from unit to unit.

use std::fmt::Arguments;

use super::state_space::Rows;
use crate::prelude::*;

pub(super) struct Matrix {
    columns: usize,
    /// Row by row.
    entries: Vec<Entry>,
}

/// It is far smaller than a [`PerUnit`], since a large matrix is mostly plain numbers.
pub(super) enum Entry {
    Shared(f64),
    Drawn(Box<[Lanes]>),
}

impl Entry {
    #[inline(always)]
    pub(super) fn block(&self, block: usize) -> Lanes {
        match self {
            Self::Shared(number) => Lanes::splat(*number),
            Self::Drawn(blocks) => blocks[block],
        }
    }
}

impl Matrix {
    /// From the `rows` of the parameter `name`.
    pub(super) fn draw(population: &Builder, rows: &Rows, name: Arguments) -> Self {
        let columns = rows.first().map_or(0, Vec::len);
        let mut entries = Vec::with_capacity(rows.len() * columns);
        for (row, params) in rows.iter().enumerate() {
            entries.extend(params.iter().enumerate().map(|(column, param)| {
                let drawn = population.draw_item(format_args!("{name}.{row}.{column}"), param);
                param.as_number().map(Entry::Shared).unwrap_or_else(|| {
                    let blocks = 0..population.units().div_ceil(LANES);
                    Entry::Drawn(blocks.map(|block| drawn.block(block)).collect())
                })
            }));
        }
        Self { columns, entries }
    }

    /// Its entry, if it has just one.
    #[inline(always)]
    pub(super) fn only(&self) -> Option<&Entry> {
        self.entries.first().filter(|_| self.entries.len() == 1)
    }

    /// One `row` times `vector`, for one block.
    #[inline(always)]
    pub(super) fn row_times(&self, row: usize, vector: &[Lanes], block: usize) -> Lanes {
        let mut sum = Lanes::ZERO;
        for (entry, value) in self.entries[row * self.columns..].iter().zip(vector) {
            sum += entry.block(block) * *value;
        }
        sum
    }
}
