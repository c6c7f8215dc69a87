//! Studies that take more than one plain run.

pub(crate) mod batch;
pub(crate) mod overview;
pub(crate) mod protocol;

use crate::Recording;
use crate::data::csv_out::Cell;

/// The values that each unit has in a sample.
fn width(recording: &Recording) -> usize {
    recording.shape().get(2).copied().unwrap_or(1)
}

/// In the tables of all studies, a value that does not exist is an empty cell.
fn cell<'a>(value: Option<f64>) -> Cell<'a> {
    (value.filter(|value| value.is_finite())).map_or(Cell::Text(""), Cell::Number)
}
