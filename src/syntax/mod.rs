//! RON text as a tree that remembers where each value was written.
//!
//! The tree lets overrides and events be spliced in before any value is
//! given a type, and lets every error, whenever it is found, show its line.

mod de;
mod display;
mod invalid;
mod items;
mod node;
mod number;
mod parse;
mod path;
mod ser;
mod source;
#[cfg(test)]
mod tests;

pub use invalid::Invalid;
pub(crate) use node::{Bracket, Node, Value};
pub use path::FilePath;
