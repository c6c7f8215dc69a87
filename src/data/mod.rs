//! Files in and out: tables, graphs, arrays and recordings.

pub(crate) mod recordings;
