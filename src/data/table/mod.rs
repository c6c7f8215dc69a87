//! The one reader of tables: text as people and spreadsheets save it, workbooks, Parquet, Feather
//! and arrays.
//!
//! A table holds one block of rows at a time, as text, so its length is not bounded by memory.
//! Rows and columns are indexed from 0 here, and rows count only the data of that block. Messages
//! give the file's own lines, and columns from 1.

mod array;
mod columns;
#[cfg(any(feature = "feather", feature = "parquet"))]
mod durations;
#[cfg(feature = "feather")]
mod feather;
mod grid;
mod layout;
mod networkx;
mod notes;
pub(super) mod number;
#[cfg(feature = "parquet")]
mod parquet;
mod separated;
mod source;
mod split;
#[cfg(test)]
mod tests;
#[cfg(feature = "xlsx")]
mod workbook;

use std::fmt::Display;
use std::path::{Path, PathBuf};

use super::arrays::{self, value::Value};
use super::input::{Format, Input};
use super::text::excerpt;
use crate::{Error, Result};
use layout::Layout;
use number::DecimalMarks;
use source::{Header, Source};

/// What pandas calls an index without a name in a binary table.
pub(super) const PANDAS_INDEX: &str = "__index_level_0__";
/// Starts the cell of a formula whose value the workbook does not hold. Its address follows.
const NO_VALUE: &str = "#FORMULA ";

/// A table with at least one row of data.
pub(crate) struct Table {
    path: PathBuf,
    format: Format,
    source: Source,
    marks: DecimalMarks,
    layout: Layout,
    /// The user's word on whether there is a header.
    told_header: Option<bool>,
    names: Vec<String>,
    /// The row of units below the header, if there is one.
    units: Vec<String>,
    width: usize,
    /// The line that sets the width.
    first_line: usize,
    /// For each column, whether later blocks need it. Empty for all.
    wanted: Vec<bool>,
    /// About the rows above the data.
    notes: Vec<String>,
}

/// Which table of a file to read, and how.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Choice<'a> {
    /// A sheet's name, or its number from 1.
    pub sheet: Option<&'a str>,
    /// Whether there is a header.
    pub header: Option<bool>,
}

/// A name without the case, spaces and punctuation in which spellings of it differ.
pub(crate) fn plain_name(name: &str) -> String {
    let kept = |c: &char| !c.is_whitespace() && !"_-.()[]:".contains(*c);
    let letters = name.chars().filter(kept);
    letters.flat_map(char::to_lowercase).collect()
}

/// Whether a label stands for a sum over the other rows or columns.
pub(super) fn is_total(label: &str) -> bool {
    const TOTALS: [&str; 7] = [
        "sum",
        "σ",
        "grandtotal",
        "rowtotal",
        "columntotal",
        "rowsum",
        "columnsum",
    ];
    has_word(label, &["total", "totals", "subtotal"])
        || (label.len() < 20 && TOTALS.contains(&plain_name(label).as_str()))
}

/// The runs of letters and digits in `text`.
pub(super) fn words(text: &str) -> impl Iterator<Item = &str> {
    (text.split(|c: char| !c.is_alphanumeric())).filter(|word| !word.is_empty())
}

/// Whether one of the words of `text` is among `these`, in any case.
pub(super) fn has_word(text: &str, these: &[&str]) -> bool {
    words(text).any(|own| these.iter().any(|word| word.eq_ignore_ascii_case(own)))
}

/// Why a cell has no value, if it is a formula that was never worked out.
pub(super) fn lacks_value(cell: &str) -> Option<String> {
    let address = cell.strip_prefix(NO_VALUE)?.trim_end_matches('!');
    Some(format!(
        "cell {address} holds a formula with no stored value; open the workbook in a spreadsheet \
         program and save it again"
    ))
}

impl Table {
    /// Reads the first block of a table.
    pub(crate) fn open(input: Input, choice: Choice) -> Result<Self> {
        let table = Self::open_unchecked(input, choice)?;
        table.check_rows().map(|()| table)
    }

    /// As [`Self::open`], for a caller that may find another order in rows of unequal length.
    pub(super) fn open_unchecked(input: Input, choice: Choice) -> Result<Self> {
        let (path, format) = (input.path.clone(), input.format);
        if choice.sheet.is_some() && !format.is_workbook() {
            return Err(input.error("`sheet` is set, but this is not an xlsx workbook"));
        }
        Self::new(source(input, choice.sheet)?, path, format, choice.header)
    }

    /// An array of one or two axes, from the file at `path`.
    pub(super) fn of_array(value: Value, path: &Path) -> Result<Self> {
        Self::new(array::open(value, path)?, path.into(), Format::Npy, None)
    }

    fn new(source: Source, path: PathBuf, format: Format, header: Option<bool>) -> Result<Self> {
        if source.grid.rows() == 0 {
            return Err(Error::in_file(&path, "the file holds no rows"));
        }
        let mut table = Self {
            path,
            format,
            marks: DecimalMarks {
                semicolons: source.dialect.is_some_and(|it| it.separator == ';'),
                ..DecimalMarks::default()
            },
            source,
            layout: Layout::default(),
            told_header: header,
            names: Vec::new(),
            units: Vec::new(),
            width: 0,
            first_line: 0,
            wanted: Vec::new(),
            notes: Vec::new(),
        };
        table.learn_marks();
        table.lay_out(header)?;
        Ok(table)
    }

    fn learn_marks(&mut self) {
        if self.source.header == Header::Unknown {
            self.marks.learn(&self.source.grid);
        }
    }

    fn is_spaced(&self) -> bool {
        (self.source.dialect).is_some_and(|dialect| dialect.separator == split::SPACES)
    }

    /// Divides the rows of the first block again, given whether there is a header.
    pub(super) fn lay_out(&mut self, header: Option<bool>) -> Result<()> {
        let grid = &self.source.grid;
        self.layout = match (self.source.header, header) {
            (Header::Unknown, _) => layout::find(grid, self.is_spaced(), header),
            (Header::FirstRow, None | Some(true)) => Layout {
                header: Some(0),
                first_row: 1,
                ..Layout::default()
            },
            (Header::Absent, None | Some(false)) => Layout::default(),
            _ => return Err(self.error("`header` has no meaning for this format")),
        };
        if self.rows() == 0 {
            return Err(self.error("there is a header, but no row of data"));
        }
        let cells = |row: usize| {
            let corner = self.layout.lacks_corner.then_some("").into_iter();
            corner.chain(grid.row(row)).map(str::to_owned).collect()
        };
        let Layout {
            header, first_row, ..
        } = self.layout;
        let units = header.filter(|header| header + 1 < first_row);
        self.units = units.map_or(Vec::new(), |header| cells(header + 1));
        self.names = header.map_or_else(|| self.names_above_data(), cells);
        self.width = header.map_or(self.row_width(0), |_| self.names.len());
        if self.format.is_workbook() {
            // A sheet has no separator to go astray, so a longer row only has unnamed columns.
            let widths = (0..self.rows()).map(|row| self.row_width(row));
            self.width = widths.fold(self.width, usize::max);
        }
        if header.is_some() {
            self.names.resize(self.width, String::new());
        }
        self.first_line = grid.line(header.unwrap_or(first_row));
        self.notes = self.notes_on_layout();
        Ok(())
    }

    /// Names for a table without a header: in a comment, or in a line with another separator.
    fn names_above_data(&self) -> Vec<String> {
        let (grid, width) = (&self.source.grid, self.row_width(0));
        let above = self.layout.first_row.checked_sub(1);
        let above = above.filter(|&row| grid.width(row) == 1);
        let line = above.map_or("", |row| grid.cell(row, 0));
        let comment = match &self.source.comment[..] {
            [only] => only.as_str(),
            _ => "",
        };
        let separators = [',', ';', '\t', '|', split::SPACES];
        let split_anew = |text| separators.map(|separator| split::cells_of(text, separator));
        (split_anew(line).into_iter())
            .chain([self.source.comment.clone()])
            .chain(split_anew(comment))
            .find(|names| names.len() == width)
            .unwrap_or_default()
    }

    /// Makes every row of the file a row of data, titles and header too.
    pub(super) fn forget_layout(&mut self) {
        self.layout = Layout::default();
        self.names.clear();
        self.notes.clear();
    }

    /// The rows of this block, with any titles and header.
    pub(super) fn file_rows(&self) -> usize {
        self.source.grid.rows()
    }

    /// As [`Self::cell`], where `row` counts titles and header too.
    pub(super) fn file_cell(&self, row: usize, column: usize) -> &str {
        self.source.grid.cell(row, column)
    }

    /// As [`Self::row_width`], where `row` counts titles and header too.
    pub(super) fn file_width(&self, row: usize) -> usize {
        self.source.grid.width(row)
    }

    /// Whether the cells themselves have to show if there is a header.
    pub(super) fn is_text(&self) -> bool {
        self.source.header == Header::Unknown
    }

    /// Says that later blocks need only these columns, so that the others are not decoded.
    pub(crate) fn read_only(&mut self, columns: &[usize]) {
        self.wanted = vec![false; self.width];
        columns.iter().for_each(|&c| self.wanted[c] = true);
    }

    /// Visits each row of this block and of all later ones. No row is held afterwards.
    pub(crate) fn each_row(
        &mut self,
        mut visit: impl FnMut(&Self, usize) -> Result<()>,
    ) -> Result<()> {
        loop {
            // A row of totals is named as such before its cells can be found wanting.
            if self.source.rest.is_none() {
                self.check_last_row()?;
            }
            (0..self.rows()).try_for_each(|row| visit(self, row))?;
            if !self.advance()? {
                return Ok(());
            }
        }
    }

    /// Puts the next block in place of this one. Returns false at the end, with no rows left.
    fn advance(&mut self) -> Result<bool> {
        let totals = self.check_last_row();
        self.source.grid.clear();
        self.layout.first_row = 0;
        while self.rows() == 0 {
            if !self.append_block()? {
                return totals.map(|()| false);
            }
        }
        self.learn_marks();
        self.check_rows().map(|()| true)
    }

    /// Adds all later blocks to this one.
    pub(crate) fn read_all(&mut self) -> Result<()> {
        self.read_all_unchecked()?;
        self.check_rows()?;
        self.check_last_row()
    }

    pub(super) fn read_all_unchecked(&mut self) -> Result<()> {
        while self.append_block()? {
            (self.source.grid.check_growth()).map_err(|cause| self.error(cause))?;
        }
        self.learn_marks();
        Ok(())
    }

    fn append_block(&mut self) -> Result<bool> {
        let Some(rest) = &mut self.source.rest else {
            return Ok(false);
        };
        let has_more = rest.next(&mut self.source.grid, &self.wanted)?;
        self.source.commented_rows = rest.commented_rows();
        if !has_more {
            self.source.rest = None;
        }
        Ok(has_more)
    }

    /// The number of cells in a row, up to the last that is not empty.
    pub(crate) fn row_width(&self, row: usize) -> usize {
        self.source.grid.width(self.layout.first_row + row)
    }

    pub(super) fn check_rows(&self) -> Result<()> {
        // Between spaces an empty cell leaves no trace, and those after it would move left.
        let spaced = self.is_spaced();
        let misfit = |&row: &usize| {
            let width = self.row_width(row);
            width > self.width || (spaced && width < self.width)
        };
        let Some(row) = (0..self.rows()).find(misfit) else {
            return Ok(());
        };
        let message = format!(
            "{} cells, but line {} has {}; fill any gap, and quote a cell that holds the separator",
            self.row_width(row),
            self.first_line,
            self.width
        );
        Err(self.error_in_row(row, message))
    }

    fn check_last_row(&self) -> Result<()> {
        let Some(last) = self.rows().checked_sub(1) else {
            return Ok(());
        };
        // A node may be called `sum`, and its edge then has another end.
        let label = self.cell(last, 0);
        let other = self.cell(last, 1);
        let has_name =
            other.contains(char::is_alphabetic) && !is_total(other) && plain_name(other) != "all";
        match plain_name(label) == "total" || (is_total(label) && !has_name) {
            true => Err(self.error_in_row(last, "a row of totals is not data; remove it")),
            false => Ok(()),
        }
    }

    /// The number of rows of data in this block.
    pub(crate) fn rows(&self) -> usize {
        self.source.grid.rows() - self.layout.first_row
    }

    /// About how many rows there are in all blocks, where that is known in advance.
    pub(crate) fn expected_rows(&self) -> Option<u64> {
        self.source.expected_rows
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

    /// Whether the header has no cell above the labels of the rows, as R writes it.
    pub(super) fn lacks_corner(&self) -> bool {
        self.layout.lacks_corner
    }

    /// The line of the file, from 1, on which a row starts. In a binary file, its number.
    pub(crate) fn line(&self, row: usize) -> usize {
        self.source.grid.line(self.layout.first_row + row)
    }

    /// A cell's text, without padding or quotes.
    #[inline]
    pub(crate) fn cell(&self, row: usize, column: usize) -> &str {
        self.source.grid.cell(self.layout.first_row + row, column)
    }

    /// A cell's finite value.
    pub(crate) fn number(&self, row: usize, column: usize) -> Result<f64> {
        let cell = self.cell(row, column);
        let cause = match number::parse(cell) {
            Some(_) if self.source.dialect.is_some_and(|it| it.commas_in_doubt) && column == 0 => {
                format!(
                    "`{cell},{}` could be one number with a decimal comma or two columns; add a \
                 header, or a first line `sep=;` for one number or `sep=,` for two",
                    excerpt(self.cell(row, 1))
                )
            }
            Some(_) if self.marks.leave_in_doubt(cell) => format!(
                "`{cell}` could be a fraction or thousands; write it without grouping, or with \
                 a fourth decimal"
            ),
            Some(value) if value.is_finite() => return Ok(value),
            Some(_) => format!("`{}` is not a finite number", excerpt(cell)),
            None if cell.is_empty() => "the cell is empty, but a number is needed".to_owned(),
            None => {
                lacks_value(cell).unwrap_or_else(|| format!("`{}` is not a number", excerpt(cell)))
            }
        };
        Err(self.error_in_cell(row, column, cause))
    }

    /// Bad input in this table as a whole.
    pub(crate) fn error(&self, message: impl Display) -> Error {
        Error::in_file(&self.path, message)
    }

    /// Bad input in a row.
    pub(crate) fn error_in_row(&self, row: usize, message: impl Display) -> Error {
        match self.format {
            Format::Parquet | Format::Feather | Format::Npy => {
                self.error(format!("row {}: {message}", self.line(row)))
            }
            _ => Error::on_line(&self.path, self.line(row), message),
        }
    }

    /// Bad input in a cell.
    pub(crate) fn error_in_cell(&self, row: usize, column: usize, message: impl Display) -> Error {
        self.error_in_row(row, format!("{}: {message}", self.describe(column)))
    }
}

fn source(input: Input, sheet: Option<&str>) -> Result<Source> {
    #[cfg(not(all(feature = "xlsx", feature = "parquet", feature = "feather")))]
    let not_built = |format, feature| Err(input.error(super::input::not_built(format, feature)));
    match input.format {
        Format::Text | Format::Xml => separated::open(input),
        #[cfg(feature = "xlsx")]
        Format::Xlsx | Format::Xls | Format::Ods => workbook::open(input, sheet),
        #[cfg(not(feature = "xlsx"))]
        Format::Xlsx | Format::Xls | Format::Ods => {
            let _ = sheet;
            not_built("workbooks", "xlsx")
        }
        #[cfg(feature = "parquet")]
        Format::Parquet => parquet::open(&input),
        #[cfg(not(feature = "parquet"))]
        Format::Parquet => not_built("Parquet", "parquet"),
        #[cfg(feature = "feather")]
        Format::Feather => feather::open(&input),
        #[cfg(not(feature = "feather"))]
        Format::Feather => not_built("Feather", "feather"),
        Format::MatrixMarket => {
            Err(input.error("this is a Matrix Market file, which is read only as a graph"))
        }
        _ => {
            let path = input.path.clone();
            array::open(arrays::read(input, None)?, &path)
        }
    }
}
