//! Recorders, and the files that they write.

pub(crate) mod summary;
