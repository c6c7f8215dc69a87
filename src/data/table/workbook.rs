//! The cells of one sheet of an xlsx workbook.

use std::io::Cursor;
use std::path::Path;

use calamine::{DataRef, Reader, Xlsx, XlsxError};

use super::grid::Grid;
use super::number;
use crate::data::guard::unless_it_panics;
use crate::data::text::{MAX_FILE_BYTES, excerpt};
use crate::error::choices;
use crate::{Error, Result};

const MAX_COLUMNS: u32 = 16_384;

type Workbook<'a> = Xlsx<Cursor<&'a [u8]>>;

/// Reads the named sheet, or else the only one that holds data.
pub(super) fn read(bytes: &[u8], sheet: Option<&str>, path: &Path) -> Result<Grid> {
    unless_it_panics(|| choose_sheet(bytes, sheet))
        .unwrap_or_else(|| Err("the workbook is damaged".to_owned()))
        .map_err(|message| Error::in_file(path, message))
}

fn unreadable(error: XlsxError) -> String {
    format!("cannot be read as an xlsx workbook: {error}")
}

fn choose_sheet(bytes: &[u8], sheet: Option<&str>) -> Result<Grid, String> {
    let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(unreadable)?;
    let names = workbook.sheet_names();
    if let Some(sheet) = sheet {
        let same = |name: &&String| name.trim().to_lowercase() == sheet.trim().to_lowercase();
        let numbered = || names.get(sheet.parse::<usize>().ok()?.checked_sub(1)?);
        let name =
            names.iter().find(same).or_else(numbered).ok_or_else(|| {
                format!("no sheet `{}`; {}", excerpt(sheet), choices(sheet, &names))
            })?;
        return cells(&mut workbook, name);
    }
    let mut filled = Vec::new();
    for name in names {
        let grid = cells(&mut workbook, &name)?;
        if grid.rows() > 0 {
            filled.push((name, grid));
        }
    }
    if filled.iter().any(|(_, grid)| !is_prose(grid)) {
        filled.retain(|(_, grid)| !is_prose(grid));
    }
    if filled.len() > 1 {
        let names: Vec<String> = filled.into_iter().map(|(name, _)| name).collect();
        return Err(format!(
            "several sheets hold data ({}); name one as `sheet`, or save it on its own",
            names.join(", ")
        ));
    }
    Ok(filled.pop().map(|(_, grid)| grid).unwrap_or_default())
}

/// A sheet of notes: no number, and no row with two cells.
fn is_prose(grid: &Grid) -> bool {
    (0..grid.rows())
        .all(|row| grid.filled(row) < 2 && grid.row(row).all(|cell| number::parse(cell).is_none()))
}

/// Streams the cells, since a dense range would be sized by the farthest one.
fn cells(workbook: &mut Workbook, name: &str) -> Result<Grid, String> {
    let mut grid = Grid::default();
    let mut reader = match workbook.worksheet_cells_reader(name) {
        Err(XlsxError::NotAWorksheet(_)) => return Ok(grid),
        reader => reader.map_err(unreadable)?,
    };
    let (mut open_row, mut next_column) = (0, 0);
    while let Some(cell) = reader.next_cell().map_err(unreadable)? {
        let (row, column) = cell.get_position();
        if (row, column) < (open_row, next_column) || column >= MAX_COLUMNS || row == u32::MAX {
            return Err(format!("sheet `{name}` is damaged: a cell is out of place"));
        }
        if row > open_row {
            grid.end_row(open_row as usize + 1);
            (open_row, next_column) = (row, 0);
        }
        (next_column..column).for_each(|_| grid.push(""));
        grid.push(&spell(cell.get_value()));
        next_column = column + 1;
        if grid.bytes() as u64 > MAX_FILE_BYTES {
            return Err(format!(
                "sheet `{name}` unpacks to more than the limit of {MAX_FILE_BYTES} bytes"
            ));
        }
    }
    grid.end_row(open_row as usize + 1);
    Ok(grid)
}

fn spell(value: &DataRef) -> String {
    match value {
        DataRef::Empty => String::new(),
        DataRef::Int(number) => number.to_string(),
        DataRef::Float(number) => number.to_string(),
        DataRef::Bool(truth) => truth.to_string(),
        DataRef::SharedString(text) => (*text).to_owned(),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            text.clone()
        }
        // Excel turns some names and numbers into dates, which must not pass for numbers.
        DataRef::DateTime(date) => format!("{} (a date)", date.as_f64()),
        DataRef::Error(error) => error.to_string(),
    }
}
