//! Recorders, and what they record.

pub(crate) mod recorder;
pub(crate) mod recording;
pub(crate) mod summary;
