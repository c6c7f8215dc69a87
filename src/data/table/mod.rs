//! The one reader of tables: separated text and xlsx, as people and spreadsheets save them.
//!
//! Rows and columns are indexed from 0 here, and rows count only data. Messages give the file's
//! own lines, and columns from 1.

mod grid;
mod layout;
mod number;
mod split;
#[cfg(test)]
mod tests;
mod workbook;

use std::fmt::Display;
use std::path::{Path, PathBuf};

use super::text::{self, excerpt};
use crate::error::choices;
use crate::{Error, Result};
use grid::Grid;
use layout::Layout;
use number::DecimalMarks;
use split::Split;

/// A table with at least one row of data.
#[derive(Debug)]
pub(crate) struct Table {
    path: PathBuf,
    grid: Grid,
    spaced: bool,
    commas_in_doubt: bool,
    comment: Vec<String>,
    marks: DecimalMarks,
    layout: Layout,
    names: Vec<String>,
    width: usize,
}

/// A name without the case, spaces and punctuation in which spellings of it differ.
pub(crate) fn plain_name(name: &str) -> String {
    let kept = |c: &char| !c.is_whitespace() && !"_-.()[]:".contains(*c);
    let letters = name.chars().filter(kept);
    letters.flat_map(char::to_lowercase).collect()
}

impl Table {
    /// Reads a file's contents. `sheet` is a sheet's name, or its number from 1.
    pub(crate) fn parse(bytes: Vec<u8>, path: &Path, sheet: Option<&str>) -> Result<Self> {
        Self::parse_with_header(bytes, path, sheet, None)
    }

    /// As [`Self::parse`], with the user's word on whether there is a header.
    pub(crate) fn parse_with_header(
        bytes: Vec<u8>,
        path: &Path,
        sheet: Option<&str>,
        header: Option<bool>,
    ) -> Result<Self> {
        let split = cells(bytes, path, sheet)?;
        if split.grid.rows() == 0 {
            return Err(Error::in_file(path, "the file holds no rows"));
        }
        let mut table = Self {
            path: path.to_owned(),
            marks: DecimalMarks::of(&split.grid, split.separator == Some(';')),
            grid: split.grid,
            spaced: split.separator == Some(split::SPACES),
            commas_in_doubt: split.commas_in_doubt,
            comment: split.comment,
            layout: Layout::default(),
            names: Vec::new(),
            width: 0,
        };
        table.lay_out(header)?;
        Ok(table)
    }

    /// Divides the rows again, given whether there is a header.
    pub(crate) fn lay_out(&mut self, header: Option<bool>) -> Result<()> {
        self.layout = layout::find(&self.grid, self.spaced, header);
        if self.rows() == 0 {
            return Err(self.error("there is a header, but no row of data"));
        }
        let first_width = self.row_width(0);
        self.names = match self.layout.header {
            Some(row) => (self.layout.lacks_corner.then_some("").into_iter())
                .chain(self.grid.row(row))
                .map(str::to_owned)
                .collect(),
            None if self.comment.len() == first_width => self.comment.clone(),
            None => Vec::new(),
        };
        self.width = match self.layout.header {
            Some(_) => self.names.len(),
            None => first_width,
        };
        self.check_rows()
    }

    /// The number of cells in a row, up to the last that is not empty.
    pub(crate) fn row_width(&self, row: usize) -> usize {
        self.grid.width(self.layout.first_row + row)
    }

    fn check_rows(&self) -> Result<()> {
        // Between spaces an empty cell leaves no trace, and those after it would move left.
        let misfit = |&row: &usize| {
            let width = self.row_width(row);
            width > self.width || (self.spaced && width < self.width)
        };
        if let Some(row) = (0..self.rows()).find(misfit) {
            let first = self.layout.header.unwrap_or(self.layout.first_row);
            let message = format!(
                "{} cells, but line {} has {}; fill any gap, and quote a cell that holds the \
                 separator",
                self.row_width(row),
                self.grid.line(first),
                self.width
            );
            return Err(self.error_in_row(row, message));
        }
        let last = self.rows() - 1;
        if plain_name(self.cell(last, 0)) == "total" {
            return Err(self.error_in_row(last, "a row of totals is not data; remove it"));
        }
        Ok(())
    }

    /// The number of rows of data.
    pub(crate) fn rows(&self) -> usize {
        self.grid.rows() - self.layout.first_row
    }

    /// The number of columns.
    pub(crate) fn width(&self) -> usize {
        self.width
    }

    /// The columns' names, from the header or a comment in its place. Empty if there are none.
    pub(crate) fn names(&self) -> &[String] {
        &self.names
    }

    /// Whether a row of the file was taken as the header.
    pub(crate) fn has_header(&self) -> bool {
        self.layout.header.is_some()
    }

    /// Whether the header could as well be data, because no column holds numbers.
    pub(crate) fn header_in_doubt(&self) -> bool {
        self.layout.header_in_doubt
    }

    /// The line of the file, from 1, on which a row starts.
    pub(crate) fn line(&self, row: usize) -> usize {
        self.grid.line(self.layout.first_row + row)
    }

    /// A cell's text, without padding or quotes.
    pub(crate) fn cell(&self, row: usize, column: usize) -> &str {
        self.grid.cell(self.layout.first_row + row, column)
    }

    /// The columns that hold anything, except the unnamed row labels that pandas and R write.
    pub(crate) fn data_columns(&self) -> Vec<usize> {
        let unnamed = |column: usize| self.names.get(column).is_none_or(String::is_empty);
        let labels = |column| column == 0 && self.has_header() && self.width > 1;
        let empty = |column| (0..self.rows()).all(|row| self.cell(row, column).is_empty());
        (0..self.width)
            .filter(|&column| !(unnamed(column) && (labels(column) || empty(column))))
            .collect()
    }

    /// The column with this name, or else this number from 1. `#2` is always a number.
    pub(crate) fn column(&self, name: &str) -> Result<usize> {
        let name = name.trim();
        if let Some(column) = self.only_column(|known| known == name)? {
            return Ok(column);
        }
        let found = match name.trim_start_matches('#').parse::<usize>() {
            Ok(number) => (1..=self.width).contains(&number).then(|| number - 1),
            Err(_) => self.find_column(&[name])?,
        };
        found.ok_or_else(|| {
            let held = if self.names.is_empty() {
                "the file has no header".to_owned()
            } else {
                choices(name, self.names.iter().map(|name| excerpt(name)))
            };
            let (name, width) = (excerpt(name), self.width);
            self.error(format!(
                "no column `{name}`; {held}; the columns are numbered 1 to {width}"
            ))
        })
    }

    /// The column that has one of these names, in any case or spacing. Two such are an error.
    pub(crate) fn find_column(&self, names: &[&str]) -> Result<Option<usize>> {
        let wanted: Vec<String> = names.iter().map(|name| plain_name(name)).collect();
        self.only_column(|known| wanted.contains(&plain_name(known)))
    }

    fn only_column(&self, matches: impl Fn(&str) -> bool) -> Result<Option<usize>> {
        let mut found = (0..self.names.len()).filter(|&column| matches(&self.names[column]));
        match (found.next(), found.next()) {
            (Some(first), Some(second)) => Err(self.error(format!(
                "both {} and {} could be meant; choose one by its number",
                self.describe(first),
                self.describe(second)
            ))),
            (only, _) => Ok(only),
        }
    }

    /// A cell's finite value.
    pub(crate) fn number(&self, row: usize, column: usize) -> Result<f64> {
        let cell = self.cell(row, column);
        let cause = match number::parse(cell) {
            Some(_) if self.commas_in_doubt && column == 0 => format!(
                "`{cell},{}` could be one number with a decimal comma or two columns; add a \
                 header, or a first line `sep=;` for one number or `sep=,` for two",
                excerpt(self.cell(row, 1))
            ),
            Some(_) if self.marks.leave_in_doubt(cell) => format!(
                "`{cell}` could be a fraction or thousands; write it without grouping, or with \
                 a fourth decimal"
            ),
            Some(value) if value.is_finite() => return Ok(value),
            Some(_) => format!("`{}` is not a finite number", excerpt(cell)),
            None if cell.is_empty() => "the cell is empty, but a number is needed".to_owned(),
            None => format!("`{}` is not a number", excerpt(cell)),
        };
        Err(self.error_in_cell(row, column, cause))
    }

    /// A column's finite values.
    pub(crate) fn numbers(&self, column: usize) -> Result<Vec<f64>> {
        let rows = 0..self.rows();
        rows.map(|row| self.number(row, column)).collect()
    }

    /// A column as messages name it.
    pub(crate) fn describe(&self, column: usize) -> String {
        match self.names.get(column).filter(|name| !name.is_empty()) {
            Some(name) => format!("column {} (`{}`)", column + 1, excerpt(name)),
            None => format!("column {}", column + 1),
        }
    }

    /// Bad input in this table as a whole.
    pub(crate) fn error(&self, message: impl Display) -> Error {
        Error::in_file(&self.path, message)
    }

    /// Bad input in a row.
    pub(crate) fn error_in_row(&self, row: usize, message: impl Display) -> Error {
        Error::on_line(&self.path, self.line(row), message)
    }

    /// Bad input in a cell.
    pub(crate) fn error_in_cell(&self, row: usize, column: usize, message: impl Display) -> Error {
        self.error_in_row(row, format!("{}: {message}", self.describe(column)))
    }
}

fn cells(bytes: Vec<u8>, path: &Path, sheet: Option<&str>) -> Result<Split> {
    let refuse = |message| Err(Error::in_file(path, message));
    match bytes.as_slice() {
        [b'P', b'K', 3, 4, ..] => Ok(Split {
            grid: workbook::read(&bytes, sheet, path)?,
            ..Split::default()
        }),
        [0xd0, 0xcf, 0x11, 0xe0, ..] => {
            refuse("this is an old or encrypted Excel file; save it as plain xlsx or CSV")
        }
        [0x1f, 0x8b, ..] => refuse("this file is compressed with gzip; unpack it first"),
        _ if sheet.is_some() => refuse("`sheet` is set, but this is not an xlsx workbook"),
        _ => split::split(&text::decode(bytes, path)?, path),
    }
}
