//! What a matrix's corner, captions and remarks say about the direction of its edges.

use super::Layout;
use crate::Result;
use crate::data::table::{Table, has_word, plain_name, words};
use crate::data::text::excerpt;

const SOURCES: [&str; 7] = [
    "pre",
    "presynaptic",
    "source",
    "sources",
    "sender",
    "senders",
    "sending",
];
const TARGETS: [&str; 9] = [
    "post",
    "postsynaptic",
    "target",
    "targets",
    "receiver",
    "receivers",
    "receiving",
    "destination",
    "dst",
];
const ROWS: [&str; 2] = ["row", "rows"];
const COLUMNS: [&str; 4] = ["column", "columns", "col", "cols"];

/// The words around a matrix.
#[derive(Default)]
pub(super) struct Captions<'a> {
    /// The cell where the labels cross.
    pub corner: &'a str,
    /// The cells above the columns' labels, and those before the rows' labels.
    pub of_columns: Vec<&'a str>,
    pub of_rows: Vec<&'a str>,
    /// The other cells above the matrix.
    pub titles: Vec<&'a str>,
}

impl Captions<'_> {
    /// Each row is a source, unless something says otherwise. That is left to the user to settle.
    pub fn layout(&self, table: &Table) -> Result<Layout> {
        let calls = |text: &str, ends: &[&str], short: &str| {
            text.eq_ignore_ascii_case(short)
                || (text.split_whitespace().count() <= 2 && has_word(text, ends))
        };
        let captions = (self
            .of_columns
            .iter()
            .filter(|it| calls(it, &SOURCES, "from")))
        .chain(self.of_rows.iter().filter(|it| calls(it, &TARGETS, "to")))
        .chain([&self.corner].into_iter().filter(|it| names_targets(it)));
        let cells = self
            .titles
            .iter()
            .chain(&self.of_columns)
            .chain([&self.corner]);
        let mut remarks = table.remarks().chain(cells.map(|it| (*it).to_owned()));
        let against = (captions.map(|it| (*it).to_owned()).next())
            .or_else(|| remarks.find(|it| says_rows_are_targets(it) == Some(true)));
        against.map_or(Ok(Layout::SourceRows), |words| {
            Err(table.error(format!(
                "`{}` suggests a row for each target; set `layout: TargetRows`, or `SourceRows` if not",
                excerpt(&words)
            )))
        })
    }
}

/// Whether a corner such as `post\pre` or `to/from` names the targets first.
fn names_targets(corner: &str) -> bool {
    let plain = plain_name(corner);
    let starts_so = ["post", "target", "bodyidpost"]
        .iter()
        .any(|it| plain.starts_with(it))
        || (words(corner).next()).is_some_and(|it| has_word(it, &TARGETS) || has_word(it, &["to"]));
    says_rows_are_targets(corner).unwrap_or(starts_so)
}

/// Pairs the first axis that `text` mentions with the first end, as in `rows are postsynaptic`.
fn says_rows_are_targets(text: &str) -> Option<bool> {
    let first_is = |these: &[&str], others: &[&str]| {
        let first = words(text).find(|it| has_word(it, these) || has_word(it, others))?;
        Some(has_word(first, these))
    };
    Some(first_is(&ROWS, &COLUMNS)? == first_is(&TARGETS, &SOURCES)?)
}
