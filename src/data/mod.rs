//! Files in and out: tables, graphs, arrays and recordings.

pub(crate) mod csv_out;
pub(crate) mod npy;
pub(crate) mod recordings;
pub(crate) mod signal;
pub(crate) mod table;
pub(crate) mod text;
