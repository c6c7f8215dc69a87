//! Who is connected to whom, and how signals travel between them.

pub(crate) mod loops;
pub(crate) mod wiring;
