//! Works out terms for whole columns of numbers.

mod compile;
mod elementary;
mod program;
mod shared;

use std::collections::HashMap;

use pulp::{Arch, Simd, WithSimd};

use super::algebra::graph::Draw;
use super::{Graph, Pace, Term};
use crate::control::instructions;
use crate::control::lanes::{LANES, Lanes};
use crate::random::Key;
use compile::{Code, Source, Target, compile};
use program::{Address, MOST_TILE_ROWS, Pass, VECTORS};
use shared::SharedNumbers;

/// A term, and the column that it is stored in.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Assignment {
    pub column: usize,
    pub term: Term,
}

/// The numbers of one column. A slice may be longer than the rows.
pub(crate) enum Column<'a> {
    /// One that is only read.
    Read(&'a [f64]),
    /// One that can be assigned to, and read.
    Write(&'a mut [f64]),
    /// As `Write`, but what lies beyond the rows may be overwritten. If all columns have
    /// [room](Self::make_room) there, a short run is much faster.
    Scratch(&'a mut [f64]),
    /// The value of a [`Pace::Uniform`] column.
    Same(f64),
    /// One that this machine does not need.
    Unused,
}

impl Column<'_> {
    /// Lengthens `values` to what a [`Scratch`](Self::Scratch) column of so many `rows` should have.
    #[inline]
    pub(crate) fn make_room(values: &mut Vec<f64>, rows: usize) {
        if values.len() < rows + MOST_TILE_ROWS {
            values.resize(rows + MOST_TILE_ROWS, 0.0);
        }
    }
}

/// A [`Column`], for as long as a run borrows it.
#[derive(Clone, Copy)]
struct Borrowed {
    address: Address,
    rows: usize,
    is_writable: bool,
    is_scratch: bool,
    same: Option<f64>,
}

impl Borrowed {
    #[inline(always)]
    fn new(column: Column) -> Self {
        let is_scratch = matches!(column, Column::Scratch(_));
        let (start, rows, is_writable, same) = match column {
            Column::Read(values) => (values.as_ptr().cast_mut(), values.len(), false, None),
            Column::Write(values) | Column::Scratch(values) => {
                (values.as_mut_ptr(), values.len(), true, None)
            }
            Column::Same(value) => (std::ptr::null_mut(), 0, false, Some(value)),
            Column::Unused => (std::ptr::null_mut(), 0, false, None),
        };
        let mask = usize::MAX;
        Self {
            address: Address { start, mask },
            rows,
            is_writable,
            is_scratch,
            same,
        }
    }
}

/// Compiled assignments, with the memory that they work in.
#[derive(Clone)]
pub(crate) struct Machine {
    /// Works out what depends on the row alone.
    setup: Option<Program>,
    step: Program,
    /// The fixed and the random columns.
    own: Vec<(Source, Vec<Lanes>)>,
}

#[derive(Clone)]
struct Program {
    code: Code,
    numbers: SharedNumbers,
    instruction_set: Arch,
    tile_rows: usize,
    /// One for each slot. A column's pads its last rows.
    tiles: Vec<Lanes>,
    /// The slots that are columns.
    links: Vec<Link>,
    /// The slots that are filled with a number, which is given too.
    filled: Vec<(usize, usize)>,
    is_filled: bool,
    addresses: Vec<Address>,
    columns: Vec<Borrowed>,
    listed: Vec<u32>,
    is_finite: bool,
}

/// Ties a slot to a column.
#[derive(Clone, Copy)]
struct Link {
    slot: usize,
    /// Among the machine's own columns, which come first, and the caller's.
    column: usize,
    is_written: bool,
}

impl Machine {
    pub(super) fn new(graph: &Graph, assignments: &[Assignment], listed: Option<Term>) -> Self {
        Self::for_instruction_set(instructions::chosen(), graph, assignments, listed)
    }

    pub(super) fn for_instruction_set(
        instruction_set: Arch,
        graph: &Graph,
        assignments: &[Assignment],
        listed: Option<Term>,
    ) -> Self {
        let stored = |it: &Assignment| (Target::Column(Source::Column(it.column)), it.term);
        let listed = listed.map(|term| (Target::List, term));
        let results: Vec<_> = assignments.iter().map(stored).chain(listed).collect();
        let step = compile(graph, &results, Pace::Varying);
        let is_own = |source: &Source| matches!(source, Source::Fixed(_) | Source::Random { .. });
        let own: Vec<Source> = step.sources.iter().copied().filter(is_own).collect();
        let fixed = own.iter().filter_map(|source| match source {
            Source::Fixed(term) => Some((Target::Column(*source), *term)),
            _ => None,
        });
        let fixed: Vec<_> = fixed.collect();
        let program = |code| Program::new(instruction_set, graph, code, &own);
        Self {
            setup: (!fixed.is_empty()).then(|| program(compile(graph, &fixed, Pace::Fixed))),
            step: program(step),
            own: own.iter().map(|source| (*source, Vec::new())).collect(),
        }
    }

    /// Works out all that follows from the [`Pace::Fixed`] columns, which later runs do not need.
    /// Call it before the first run, if there are any.
    pub(crate) fn prepare<'a>(
        &mut self,
        rows: usize,
        columns: impl IntoIterator<Item = Column<'a>>,
    ) {
        if let Some(setup) = &mut self.setup {
            for (source, values) in &mut self.own {
                if matches!(source, Source::Fixed(_)) {
                    values.resize(rows.div_ceil(LANES), Lanes::ZERO);
                }
            }
            setup.borrow(&mut self.own, columns);
            // SAFETY: the columns are borrowed until this function ends.
            unsafe { setup.run(rows) };
        }
    }

    /// Whether it needs [`draw`](Self::draw) before each run.
    pub(crate) fn is_random(&self) -> bool {
        let mut sources = self.own.iter();
        sources.any(|(source, _)| matches!(source, Source::Random { .. }))
    }

    /// Draws the random numbers of the next run. They follow from `key`, and from the index that
    /// `indices` gives for each row.
    #[inline]
    pub(crate) fn draw(&mut self, key: Key, indices: impl ExactSizeIterator<Item = usize> + Clone) {
        for (source, values) in &mut self.own {
            let Source::Random { stream, draw } = *source else {
                continue;
            };
            values.resize(indices.len().div_ceil(LANES), Lanes::ZERO);
            let key = key.numbered(stream);
            let values: &mut [f64] = bytemuck::cast_slice_mut(values);
            let rows = values.iter_mut().zip(indices.clone());
            match draw {
                Draw::Uniform => rows.for_each(|(value, i)| *value = key.draws(i).uniform()),
                Draw::Normal => rows.for_each(|(value, i)| *value = key.draws(i).normal()),
            }
        }
    }

    /// Makes the assignments in the first `rows` of `columns`, which come in the order of their
    /// numbers. Panics if one that it needs is missing, short, or not writable.
    #[inline(always)]
    pub(crate) fn run<'a>(&mut self, rows: usize, columns: impl IntoIterator<Item = Column<'a>>) {
        self.step.borrow(&mut self.own, columns);
        // SAFETY: the columns are borrowed until this function ends.
        unsafe { self.step.run(rows) };
    }

    /// The rows that the last run listed, in rising order.
    #[inline]
    pub(crate) fn listed(&self) -> &[u32] {
        &self.step.listed
    }

    /// If true, all that the last run stored is finite. If false, it is worth a search.
    #[inline]
    pub(crate) fn stored_finite(&self) -> bool {
        self.step.is_finite
    }

    /// The number of its instructions for each tile, as a measure of its work.
    #[cfg(test)]
    pub(crate) fn instructions(&self) -> usize {
        self.step.code.instructions.len()
    }
}

struct TileRows;

impl WithSimd for TileRows {
    type Output = usize;

    fn with_simd<S: Simd>(self, _: S) -> usize {
        VECTORS * S::F64_LANES
    }
}

impl Program {
    fn new(instruction_set: Arch, graph: &Graph, code: Code, own: &[Source]) -> Self {
        let tile_rows = instruction_set.dispatch(TileRows);
        let own_column: HashMap<Source, usize> = own.iter().copied().zip(0..).collect();
        let mut is_written = vec![false; code.sources.len()];
        for slot in &code.written {
            is_written[*slot as usize] = true;
        }
        let (mut links, mut filled) = (Vec::new(), Vec::new());
        for (slot, source) in code.sources.iter().enumerate() {
            let column = match *source {
                Source::Column(column) => own.len() + column,
                Source::Fixed(_) | Source::Random { .. } => own_column[source],
                Source::Filled(number) => {
                    filled.push((slot, number as usize));
                    continue;
                }
                Source::Spare => continue,
            };
            links.push(Link {
                slot,
                column,
                is_written: is_written[slot],
            });
        }
        Self {
            numbers: SharedNumbers::new(graph, &code.numbers, own.len()),
            instruction_set,
            tile_rows,
            tiles: vec![Lanes::ZERO; code.sources.len() * tile_rows / LANES],
            links,
            filled,
            is_filled: false,
            addresses: Vec::new(),
            columns: Vec::new(),
            listed: Vec::new(),
            is_finite: true,
            code,
        }
    }

    #[inline(always)]
    fn borrow<'a>(
        &mut self,
        own: &mut [(Source, Vec<Lanes>)],
        columns: impl IntoIterator<Item = Column<'a>>,
    ) {
        self.columns.clear();
        for (_, values) in own {
            let column = Column::Write(bytemuck::cast_slice_mut(values));
            self.columns.push(Borrowed::new(column));
        }
        columns.into_iter().for_each(
            #[inline(always)]
            |column| self.columns.push(Borrowed::new(column)),
        );
    }

    /// # Safety
    /// What was last given to [`borrow`](Self::borrow) must still be borrowed.
    unsafe fn run(&mut self, rows: usize) {
        self.listed.clear();
        self.is_finite = true;
        if rows == 0 || self.code.instructions.is_empty() {
            return;
        }
        let size = self.tile_rows;
        let tiles: &mut [f64] = bytemuck::cast_slice_mut(&mut self.tiles);
        let columns = &self.columns;
        let same = |column: usize| columns[column].same.expect("a uniform column has a value");
        self.numbers.refresh(same);
        for &(slot, number) in &self.filled {
            let value = self.numbers.values()[number];
            if !self.is_filled || tiles[slot * size].to_bits() != value.to_bits() {
                tiles[slot * size..][..size].fill(value);
            }
        }
        self.is_filled = true;
        let tiles = tiles.as_mut_ptr();
        let tile = |slot: usize| Address {
            start: tiles.wrapping_add(slot * size),
            mask: 0,
        };
        if self.addresses.first().map(|first| first.start) != Some(tiles) {
            self.addresses = (0..self.code.sources.len()).map(tile).collect();
        }
        let mut has_room = true;
        for link in &self.links {
            let column = &self.columns[link.column];
            has_room &= column.is_scratch && column.rows >= rows + MOST_TILE_ROWS;
            let fits = column.rows >= rows && (column.is_writable || !link.is_written);
            assert!(fits, "a machine must be given the columns that it needs");
            self.addresses[link.slot] = column.address;
        }
        let (whole, rest) = (rows & !(size - 1), rows & (size - 1));
        // The padding repeats a row, so that it computes nothing wilder than that does.
        // SAFETY: the columns have these rows, as was just checked, and every slot has a tile.
        unsafe {
            if has_room {
                let columns = self.links.iter().map(|link| &self.columns[link.column]);
                instructions::vectorised(
                    #[inline(always)]
                    || {
                        for end in columns.map(|column| column.address.start.add(rows)) {
                            end.cast::<[f64; MOST_TILE_ROWS]>().write([*end.sub(1); _]);
                        }
                    },
                );
                return self.pass(0..rows);
            }
            self.pass(0..whole);
            if rest == 0 {
                return;
            }
            for link in &self.links {
                let last = self.columns[link.column].address.start.add(whole);
                let padded = tile(link.slot).start;
                let (padding, mut row) = (Lanes([*last; LANES]), rest - rest % LANES);
                while row < size {
                    padded.add(row).cast::<Lanes>().write(padding);
                    row += LANES;
                }
                last.copy_to_nonoverlapping(padded, rest);
                self.addresses[link.slot] = tile(link.slot);
            }
            self.pass(whole..rows);
            for link in self.links.iter().filter(|link| link.is_written) {
                let last = self.columns[link.column].address.start.add(whole);
                last.copy_from_nonoverlapping(tile(link.slot).start, rest);
            }
        }
    }

    /// # Safety
    /// The addresses must be valid for the tiles that hold so many `rows`.
    unsafe fn pass(&mut self, rows: std::ops::Range<usize>) {
        if rows.is_empty() {
            return;
        }
        let (code, numbers) = (&self.code.instructions, self.numbers.values());
        // SAFETY: the caller's promise, and the compiler gave each slot and number its entry.
        let pass = unsafe { Pass::new(code, numbers, &self.addresses, rows, &mut self.listed) };
        self.is_finite &= self.instruction_set.dispatch(pass).is_finite();
    }
}
