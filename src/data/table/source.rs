//! What each format gives a [`Table`](super::Table): its cells as text, a block of rows at a time.

use super::grid::Grid;
use super::split::Dialect;
use crate::Result;
use crate::data::units::TimeUnit;

/// The blocks that follow the first.
pub(super) trait Blocks {
    /// Appends the next rows to `grid`, or returns false. A cell may be left empty if `wanted` is
    /// false for its column.
    fn next(&mut self, grid: &mut Grid, wanted: &[bool]) -> Result<bool>;

    /// The lines that were skipped as comments, though they look like rows.
    fn commented_rows(&self) -> Skipped {
        Skipped::default()
    }
}

/// Some lines of a file.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Skipped {
    pub count: usize,
    pub first_line: usize,
}

/// Where the names of the columns come from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Header {
    /// The cells must show whether there is a header, and where.
    #[default]
    Unknown,
    /// The format has names, and they are the first row.
    FirstRow,
    /// The format has no names.
    Absent,
}

/// The start of a table, and the way to the rest.
#[derive(Default)]
pub(super) struct Source {
    pub grid: Grid,
    /// `None` if `grid` is all.
    pub rest: Option<Box<dyn Blocks>>,
    pub header: Header,
    /// How the cells were parted, if the file is text.
    pub dialect: Option<Dialect>,
    /// The names in the last comment above the first row, where `numpy.savetxt` puts a header.
    pub comment: Vec<String>,
    /// The first comments above the first row, in lower case.
    pub remarks: Vec<String>,
    pub commented_rows: Skipped,
    /// The columns whose type is a length of time, each with its unit.
    pub durations: Vec<(String, TimeUnit)>,
    /// About how many rows there are in all, where that is known in advance.
    pub expected_rows: Option<u64>,
}

/// The rows in the first block of a binary table, for which every column is decoded.
pub(super) const FIRST_ROWS: usize = 1024;

/// The rows in each later block. A multiple of 8, since Arrow packs flags into bytes.
pub(super) fn rows_in_block(columns: usize) -> usize {
    ((1 << 18) / columns.max(1)).next_multiple_of(8).max(8)
}

/// Appends `rows` to `grid`, from columns whose cells are each in a grid of their own.
/// A column that is `None` is left empty.
#[cfg(any(feature = "parquet", feature = "feather"))]
pub(super) fn interleave(
    grid: &mut Grid,
    columns: &[Option<Grid>],
    rows: std::ops::Range<usize>,
) -> Result<(), String> {
    for (index, row) in rows.enumerate() {
        for column in columns {
            let cell = column.as_ref().map_or(Some(""), |c| c.nth_cell(index));
            grid.push(cell.ok_or("the file is damaged: a column is too short")?);
        }
        grid.keep_row(row + 1);
    }
    Ok(())
}
