//! RON text as a tree that remembers where each value was written.
//!
//! `ron` parses the text. The tree lets overrides and events be spliced in before any value is
//! given a type, and lets every error, whenever it is found, show its line.

mod de;
mod invalid;
mod node;
mod parse;
mod path;

pub use invalid::Invalid;
pub(crate) use node::{Bracket, Node, Value};
pub use path::FilePath;
