//! Figures, and the page that holds them.

pub(crate) mod figure;
pub(crate) mod page;
pub(crate) mod text;
