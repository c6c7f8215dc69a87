//! Ties compiled code to the columns of a run, and sees to its last tile.

use foldhash::HashMap;
use pulp::{Arch, Simd, WithSimd};

use super::Column;
use super::compile::{Code, Source};
use super::instructions::{Address, MOST_TILE_ROWS, Pass, Slot, tile_rows};
use super::shared::SharedNumbers;
use crate::control::field::Field;
use crate::control::lanes::{LANES, Lanes};
use crate::equations::Graph;

/// A longer field is not moved to make room after it.
const LONGEST_MOVED: usize = 1 << 14;

#[derive(Clone)]
pub(super) struct Program {
    pub code: Code,
    numbers: SharedNumbers,
    instruction_set: Arch,
    lanes: usize,
    /// One for each slot. A column's holds its last rows, if it has no room after them.
    tiles: Vec<Lanes>,
    /// By column: the machine's own, and then the caller's up to the last that it needs.
    uses: Vec<Use>,
    /// The slots that are columns, and how many of the first are written.
    linked: Vec<Slot>,
    written: usize,
    /// The slots that are filled with a number, which is given too.
    filled: Vec<(usize, usize)>,
    is_filled: bool,
    /// By slot.
    addresses: Vec<Address>,
    /// Those of the linked slots, while their tiles stand in for them.
    columns: Vec<Address>,
    pub listed: Vec<u32>,
    pub is_finite: bool,
}

/// What a program does with a column.
#[derive(Clone, Copy)]
enum Use {
    None,
    /// Its value is the shared number with this index.
    Number(u32),
    Read(Slot),
    Write(Slot),
}

struct LaneCount;

impl WithSimd for LaneCount {
    type Output = usize;

    fn with_simd<S: Simd>(self, _: S) -> usize {
        S::F64_LANES
    }
}

impl Program {
    /// The machine's `own` columns come before the caller's.
    pub(super) fn new(instruction_set: Arch, graph: &Graph, code: Code, own: &[Source]) -> Self {
        let own_column: HashMap<Source, usize> = own.iter().copied().zip(0..).collect();
        let numbers = SharedNumbers::new(graph, &code.numbers);
        let mut uses = vec![Use::None; own.len()];
        let mut note = |column: usize, how| {
            uses.resize(uses.len().max(column + 1), Use::None);
            uses[column] = how;
        };
        for &(column, number) in numbers.columns() {
            note(own.len() + column, Use::Number(number as u32));
        }
        let mut is_written = vec![false; code.sources.len()];
        for slot in &code.written {
            is_written[*slot as usize] = true;
        }
        let (mut linked, mut filled) = (Vec::new(), Vec::new());
        for (slot, source) in (0..).zip(&code.sources) {
            let column = match *source {
                Source::Column(column) => own.len() + column,
                Source::Fixed(_) | Source::Random { .. } => own_column[source],
                Source::Filled(number) => {
                    filled.push((slot as usize, number as usize));
                    continue;
                }
                Source::Spare => continue,
            };
            match is_written[slot as usize] {
                true => note(column, Use::Write(slot)),
                false => note(column, Use::Read(slot)),
            }
            linked.push(slot);
        }
        let (mut linked, read): (Vec<Slot>, Vec<Slot>) =
            linked.iter().partition(|slot| is_written[**slot as usize]);
        let written = linked.len();
        linked.extend(read);
        Self {
            numbers,
            written,
            instruction_set,
            lanes: instruction_set.dispatch(LaneCount),
            tiles: Vec::new(),
            uses,
            linked,
            filled,
            is_filled: false,
            addresses: Vec::new(),
            columns: Vec::new(),
            listed: Vec::new(),
            is_finite: true,
            code,
        }
    }

    /// Panics if a column that it needs is missing, short, or not writable.
    #[inline(always)]
    pub(super) fn run<'a>(
        &mut self,
        rows: usize,
        own: &mut [(Source, Field)],
        columns: impl IntoIterator<Item = Column<'a>>,
    ) {
        self.listed.clear();
        self.is_finite = true;
        if rows == 0 || self.code.instructions.is_empty() {
            return;
        }
        if self.addresses.first().map(|first| first.start) != Some(self.tile(0).start) {
            self.make_tiles();
        }
        let mut has_room = true;
        for (index, (source, values)) in own.iter_mut().enumerate() {
            let column = match source {
                Source::Fixed(_) => Column::Field(values),
                _ => Column::Scratch(values.flat_mut()),
            };
            has_room &= self.bind(index, column, rows);
        }
        let mut columns = columns.into_iter();
        for index in own.len()..self.uses.len() {
            has_room &= self.bind(index, columns.next().unwrap_or(Column::Unused), rows);
        }
        // SAFETY: every column was bound with these rows, and is borrowed until this function ends.
        unsafe { self.run_bound(rows, has_room) };
    }

    /// Many programs never run. A clone needs addresses of its own.
    #[cold]
    fn make_tiles(&mut self) {
        let slots = self.code.sources.len();
        (self.tiles).resize(slots * MOST_TILE_ROWS / LANES, Lanes::ZERO);
        self.addresses = (0..slots as Slot).map(|slot| self.tile(slot)).collect();
    }

    #[inline(always)]
    fn tile(&mut self, slot: Slot) -> Address {
        let start = self.tiles.as_mut_ptr().cast::<f64>();
        Address {
            start: start.wrapping_add(slot as usize * MOST_TILE_ROWS),
            mask: 0,
        }
    }

    /// Notes where the column with this `index` is. Returns false if it lacks room after the `rows`.
    #[inline(always)]
    fn bind(&mut self, index: usize, column: Column, rows: usize) -> bool {
        const MISFIT: &str = "a machine must be given the columns that it needs";
        let (slot, (start, length, room)) = match (self.uses[index], column) {
            (Use::None, _) => return true,
            (Use::Number(number), Column::Same(value)) => {
                self.numbers.set(number as usize, value);
                return true;
            }
            (Use::Read(slot), Column::Read(values)) => {
                (slot, (values.as_ptr().cast_mut(), values.len(), 0))
            }
            (Use::Read(slot) | Use::Write(slot), column) => {
                let place = match column {
                    Column::Write(values) => (values.as_mut_ptr(), values.len(), 0),
                    Column::Scratch(values) => (values.as_mut_ptr(), values.len(), values.len()),
                    Column::Field(field) => {
                        let length = field.units();
                        let has_room = length == rows && rows <= LONGEST_MOVED;
                        let room = usize::from(has_room) * MOST_TILE_ROWS;
                        (field.start_with_room(room / LANES), length, length + room)
                    }
                    _ => panic!("{MISFIT}"),
                };
                (slot, place)
            }
            _ => panic!("{MISFIT}"),
        };
        assert!(length >= rows, "{MISFIT}");
        let mask = usize::MAX;
        self.addresses[slot as usize] = Address { start, mask };
        room >= rows + MOST_TILE_ROWS
    }

    /// # Safety
    /// Every column must be bound with so many `rows`, and be borrowed still. All must
    /// have room after those, if they are said to `have_room`.
    unsafe fn run_bound(&mut self, rows: usize, have_room: bool) {
        self.numbers.refresh();
        for index in 0..self.filled.len() {
            let (slot, number) = self.filled[index];
            let (value, tile) = (self.numbers.values()[number], self.tile(slot as Slot).start);
            // SAFETY: every slot has a tile.
            let tile = unsafe { std::slice::from_raw_parts_mut(tile, MOST_TILE_ROWS) };
            if !self.is_filled || tile[0].to_bits() != value.to_bits() {
                tile.fill(value);
            }
        }
        self.is_filled = true;
        let size = tile_rows(self.lanes, rows);
        let (whole, rest) = (rows & !(size - 1), rows & (size - 1));
        // SAFETY: the columns have these rows, and every slot has a tile.
        unsafe {
            if have_room || rest == 0 {
                return self.pass(0..rows, size, have_room);
            }
            self.pass(0..whole, size, false);
            self.pass_over_copies(whole..rows);
        }
    }

    /// # Safety
    /// The columns must have these `rows`, which must fit a tile.
    #[inline(never)]
    unsafe fn pass_over_copies(&mut self, rows: std::ops::Range<usize>) {
        let (count, size) = (rows.len(), tile_rows(self.lanes, rows.len()));
        self.columns.clear();
        // SAFETY: the caller's promise, and every slot has a tile.
        unsafe {
            for index in 0..self.linked.len() {
                let slot = self.linked[index];
                let tile = self.tile(slot);
                let column = std::mem::replace(&mut self.addresses[slot as usize], tile);
                let last = column.start.add(rows.start);
                let (padding, mut row) = (Lanes([*last; LANES]), count - count % LANES);
                while row < size {
                    tile.start.add(row).cast::<Lanes>().write(padding);
                    row += LANES;
                }
                last.copy_to_nonoverlapping(tile.start, count);
                self.columns.push(column);
            }
            self.pass(rows.clone(), size, false);
            for (slot, column) in self.linked.iter().zip(&self.columns[..self.written]) {
                let tile = self.addresses[*slot as usize].start;
                (column.start.add(rows.start)).copy_from_nonoverlapping(tile, count);
            }
        }
    }

    /// # Safety
    /// The addresses must be valid for the tiles that hold so many `rows`, and have room if it `pads`.
    #[inline(always)]
    unsafe fn pass(&mut self, rows: std::ops::Range<usize>, tile_rows: usize, pads: bool) {
        let pass = Pass {
            code: &self.code.instructions,
            numbers: self.numbers.values(),
            addresses: &self.addresses,
            padded: if pads { &self.linked } else { &[] },
            rows: rows.len(),
            tile_rows,
            first_row: rows.start,
            listed: &mut self.listed,
        };
        // SAFETY: the caller's promise, and the compiler gave each slot and number its entry.
        self.is_finite &= unsafe { pass.run(self.instruction_set) }.is_finite();
    }
}
