//! The numbers that a machine works on.

use super::instructions::MOST_TILE_ROWS;
use crate::control::field::Field;

/// The numbers of one column. It may be longer than the rows.
pub(crate) enum Column<'a> {
    /// One that is only read.
    Read(&'a [f64]),
    /// One that can be assigned to, and read.
    Write(&'a mut [f64]),
    /// As `Write`, but what lies beyond the rows may be overwritten. If all columns have
    /// [room](Self::make_room) there, a short run is much faster.
    Scratch(&'a mut [f64]),
    /// As `Write`. If it has just the rows, it is given that room, unless it is so long that its last
    /// tile hardly counts.
    Field(&'a mut Field),
    /// The value of a [`Pace::Uniform`](crate::equations::Pace::Uniform) column.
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
