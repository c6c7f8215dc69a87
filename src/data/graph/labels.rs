//! Finds the labels of a matrix on a published sheet, among titles, the names of groups, running
//! numbers, totals and labels that are repeated on the far sides.

use std::collections::HashSet;
use std::ops::Range;

use super::direction::Captions;
use crate::Result;
use crate::data::table::number::{is_gap, parse};
use crate::data::table::{Table, has_word, is_total, lacks_value, plain_name};
use crate::data::text::{excerpt, some_of};

/// How far from the top left corner the labels are looked for.
const MARGIN: usize = 12;

pub(super) struct Label {
    /// Its row or its column in the table.
    pub at: usize,
    pub text: String,
}

/// The labels of a matrix's columns and rows.
pub(super) struct Frame {
    pub across: Vec<Label>,
    pub down: Vec<Label>,
    /// The lines above the labels, and the columns before them, that hold anything.
    outside: Vec<String>,
}

/// Where the row of labels and the column of labels cross, counting all rows of the file.
#[derive(Clone, Copy)]
pub(super) struct Corner {
    row: usize,
    column: usize,
    /// The labels of the rows follow their numbers.
    is_on_right: bool,
}

fn is_value(cell: &str) -> bool {
    parse(cell).is_some() || lacks_value(cell).is_some()
}

/// Whether a label stands for a figure that is worked out from the matrix.
fn is_summary(label: &str) -> bool {
    is_total(label)
        || has_word(
            label,
            &["degree", "indegree", "outdegree", "mean", "average"],
        )
}

fn is_name(label: &str) -> bool {
    label.starts_with(char::is_alphanumeric) && label.split_whitespace().count() < 4
}

impl Corner {
    /// The row and the column near the top left that share the most names, if they share most of
    /// them and frame numbers.
    pub fn find(table: &Table) -> Option<Self> {
        let (rows, cell) = (table.file_rows(), |r, c| table.file_cell(r, c));
        let name = |text: &str| (!is_gap(text) && !is_value(text)).then(|| text.to_lowercase());
        let (mut best, mut most) = (None, 1);
        for row in 0..rows.min(MARGIN) {
            let width = table.file_width(row);
            // Published sheets repeat their labels on the right, so those count only alone.
            for column in (0..width.saturating_sub(2).min(MARGIN)).chain(width.checked_sub(1)) {
                let is_on_right = column + 1 == width;
                if is_on_right && best.is_some() {
                    continue;
                }
                let corner = Self {
                    row,
                    column,
                    is_on_right,
                };
                let across = corner.columns(table).filter_map(|c| name(cell(row, c)));
                let across: HashSet<String> = across.collect();
                if across.len() <= most || !corner.frames_numbers(table) {
                    continue;
                }
                let down = (row + 1..rows).filter_map(|r| name(cell(r, column)));
                let down: HashSet<String> = down.collect();
                let shared = across.intersection(&down).count();
                if shared > most && 2 * shared > across.len().min(down.len()) {
                    (best, most) = (Some(corner), shared);
                }
            }
        }
        best
    }

    pub fn captions(self, table: &Table) -> Captions<'_> {
        let cells = |rows: Range<usize>, columns: Range<usize>| {
            let places = rows.flat_map(|row| columns.clone().map(move |column| (row, column)));
            let cells = places.map(|(row, column)| table.file_cell(row, column));
            cells.filter(|cell| !cell.is_empty()).collect()
        };
        let first = self.columns(table).start;
        Captions {
            corner: table.file_cell(self.row, self.column),
            of_columns: cells(0..self.row, self.columns(table)),
            of_rows: cells(self.row..table.file_rows(), 0..self.column.min(first)),
            titles: cells(0..self.row, 0..first),
        }
    }

    fn columns(self, table: &Table) -> Range<usize> {
        match self.is_on_right {
            true => 0..self.column,
            false => self.column + 1..table.file_width(self.row),
        }
    }

    /// Whether the first rows below the labels hold little text, unlike those of an edge list.
    fn frames_numbers(self, table: &Table) -> bool {
        let (mut words, mut cells) = (0, 0);
        for row in (self.row + 1..table.file_rows()).take(4 * MARGIN) {
            for cell in self.columns(table).map(|c| table.file_cell(row, c)) {
                words += usize::from(!is_gap(cell) && !is_value(cell));
                cells += 1;
            }
        }
        let is_narrow = self.columns(table).len() < 3;
        words == 0 || (!is_narrow && 2 * words < cells)
    }

    /// The labels, once `table` holds every row of the file as data.
    pub fn frame(self, table: &Table) -> Frame {
        let label = |at, text: &str| Label {
            at,
            text: text.to_owned(),
        };
        let widest = (self.row..table.rows()).map(|r| table.row_width(r)).max();
        let mut columns = self.columns(table);
        if !self.is_on_right {
            columns.end = widest.unwrap_or(0);
        }
        let rows = self.row + 1..table.rows();
        let is_filled = |&c: &usize| rows.clone().any(|row| !table.cell(row, c).is_empty());
        let before = (0..self.column.min(columns.start)).filter(is_filled);
        Frame {
            outside: ((0..self.row).map(|row| format!("line {}", table.line(row))))
                .chain(before.map(|column| format!("column {}", column + 1)))
                .collect(),
            across: columns.map(|c| label(c, table.cell(self.row, c))).collect(),
            down: rows.map(|r| label(r, table.cell(r, self.column))).collect(),
        }
    }
}

impl Frame {
    pub fn new(across: Vec<Label>, down: Vec<Label>) -> Self {
        Self {
            across,
            down,
            outside: Vec::new(),
        }
    }

    /// Leaves out the rows and columns that are not nodes', and returns a note that names them.
    pub fn drop_margins(&mut self, table: &Table) -> Result<Option<String>> {
        let mut skipped = std::mem::take(&mut self.outside);
        let rows = Side {
            labels: &self.down,
            others: &self.across,
            cell: &|row, column| table.cell(row, column),
        };
        let columns = Side {
            labels: &self.across,
            others: &self.down,
            cell: &|column, row| table.cell(row, column),
        };
        let verdicts = [rows.verdicts(), columns.verdicts()];
        let sides = [(&mut self.down, "row"), (&mut self.across, "column")];
        for ((labels, side), verdicts) in sides.into_iter().zip(verdicts) {
            for (label, verdict) in labels.iter().zip(&verdicts) {
                let place = match side {
                    "row" => format!("line {}", table.line(label.at)),
                    _ => format!("column {}", label.at + 1),
                };
                match verdict {
                    Verdict::Node | Verdict::Blank => {}
                    Verdict::Margin if label.text.is_empty() => skipped.push(place),
                    Verdict::Margin => {
                        skipped.push(format!("{place} (`{}`)", excerpt(&label.text)))
                    }
                    Verdict::Unlabelled => {
                        return Err(table
                            .error(format!("the {side} of the matrix at {place} has no label")));
                    }
                }
            }
            let mut verdicts = verdicts.into_iter();
            labels.retain(|_| verdicts.next() == Some(Verdict::Node));
        }
        let note = || {
            format!(
                "around the matrix, these are not read: {}",
                some_of(&skipped)
            )
        };
        Ok((!skipped.is_empty()).then(note))
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Verdict {
    Node,
    Blank,
    /// Totals, running numbers or text.
    Margin,
    /// Numbers that belong to no node.
    Unlabelled,
}

/// The rows of a matrix, or its columns.
struct Side<'a> {
    labels: &'a [Label],
    others: &'a [Label],
    /// Takes a place on this side, and one on the other.
    cell: &'a dyn Fn(usize, usize) -> &'a str,
}

impl Side<'_> {
    fn verdicts(&self) -> Vec<Verdict> {
        let opposite: HashSet<String> = self.others.iter().map(|l| l.text.to_lowercase()).collect();
        let last = self.labels.iter().rfind(|label| !label.text.is_empty());
        let verdict = |label: &Label| {
            let plain = plain_name(&label.text);
            let is_last = last.is_some_and(|last| last.at == label.at);
            // Under any other name, a sum is told from a node by having real terms.
            let may_be_sum = plain == "all" || (is_last && self.has_many_terms(label));
            if is_summary(&label.text) || (may_be_sum && self.is_sum(label)) {
                return Verdict::Margin;
            }
            if !label.text.is_empty() && opposite.contains(&label.text.to_lowercase()) {
                return Verdict::Node;
            }
            let named = self.others.iter().filter(|other| !other.text.is_empty());
            let named = named.filter(|other| !is_summary(&other.text));
            let cells: Vec<&str> = named.map(|other| (self.cell)(label.at, other.at)).collect();
            let filled = cells
                .iter()
                .filter(|c| !is_gap(c) || lacks_value(c).is_some());
            let values = filled.clone().filter(|cell| is_value(cell)).count();
            let words = filled.count() - values;
            let may_count = ["", "#", "index", "id", "no", "number"].contains(&plain.as_str());
            let counts_from = |first: usize| {
                let numbers = cells.iter().filter_map(|cell| cell.parse::<usize>().ok());
                values > 1 && numbers.eq(first..first + values)
            };
            match (label.text.is_empty(), values, words) {
                (true, 0, 0) => Verdict::Blank,
                (true, 0, _) | (false, 0, 2..) => Verdict::Margin,
                // A footnote, or the name of a group.
                (false, 0, 0) if !is_name(&label.text) || self.has_written_zeros() => {
                    Verdict::Margin
                }
                _ if may_count && (counts_from(0) || counts_from(1)) => Verdict::Margin,
                (true, ..) if self.is_sum(label) => Verdict::Margin,
                (true, ..) => Verdict::Unlabelled,
                (false, ..) => Verdict::Node,
            }
        };
        self.labels.iter().map(verdict).collect()
    }

    /// Whether a missing edge is written as 0, so that a node's cells are never all empty.
    fn has_written_zeros(&self) -> bool {
        let mut first = self.labels.iter().take(MARGIN);
        first.any(|own| {
            self.others
                .iter()
                .any(|other| (self.cell)(own.at, other.at) == "0")
        })
    }

    /// Whether at least two of its cells each face several numbers at the other labels.
    fn has_many_terms(&self, label: &Label) -> bool {
        let has_several = |other: &&Label| {
            let rest = self.labels.iter().filter(|own| own.at != label.at);
            let values = rest.filter_map(|own| parse((self.cell)(own.at, other.at)));
            values.filter(|value| *value != 0.0).nth(1).is_some()
        };
        self.others.iter().filter(has_several).nth(1).is_some()
    }

    /// Whether each of its cells is the sum of those at the other labels.
    fn is_sum(&self, label: &Label) -> bool {
        let value = |at, other: &Label| parse((self.cell)(at, other.at)).unwrap_or(0.0);
        let adds_up = |other: &Label| {
            let rest = self.labels.iter().filter(|own| own.at != label.at);
            let sum: f64 = rest.map(|own| value(own.at, other)).sum();
            (sum - value(label.at, other)).abs() <= 1e-9 * sum.abs()
        };
        // The cell where two sums cross is often left empty.
        let is_open = |other: &Label| is_gap((self.cell)(label.at, other.at));
        let others = match self.others.split_last() {
            Some((last, rest)) if is_open(last) && !label.text.is_empty() => rest,
            _ => self.others,
        };
        self.labels.len() > 2 && others.iter().all(adds_up)
    }
}
