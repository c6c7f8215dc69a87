//! Tidy CSV in which users' names stay text.

use std::borrow::Cow;
use std::fmt::Write as _;
use std::fs::File;
use std::io::{Seek, SeekFrom};
use std::path::{Path, PathBuf};

use crate::{Error, Result};

/// One cell of a row.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Cell<'a> {
    /// A name or other text, which no spreadsheet will run as a formula.
    Text(&'a str),
    /// A value, in the fewest digits that read back exactly.
    Number(f64),
    /// A count or an index.
    Integer(u64),
}

/// `text`, behind an apostrophe if a spreadsheet would take it for a formula.
pub(crate) fn guard(text: &str) -> Cow<'_, str> {
    if text.starts_with(['\t', '\r']) || text.trim_start().starts_with(['=', '+', '-', '@']) {
        Cow::Owned(format!("'{text}"))
    } else {
        Cow::Borrowed(text)
    }
}

/// A CSV file with a header, written row by row.
#[derive(Debug)]
pub(crate) struct CsvWriter {
    path: PathBuf,
    writer: csv::Writer<File>,
    digits: String,
}

impl CsvWriter {
    /// Starts a file with these column names, in place of any that is there.
    pub(crate) fn create<S: AsRef<str>>(path: &Path, header: &[S]) -> Result<Self> {
        let file = File::create(path).map_err(Error::io(path))?;
        let mut writer = Self::new(path, file);
        writer.row(header.iter().map(|name| Cell::Text(name.as_ref())))?;
        Ok(writer)
    }

    /// Goes on after the first so many `bytes` of a file, and drops the rest.
    pub(crate) fn reopen(path: &Path, bytes: u64) -> Result<Self> {
        let file = File::options().write(true).open(path);
        let mut file = file.map_err(Error::io(path))?;
        let held = file.metadata().map_err(Error::io(path))?.len();
        if held < bytes {
            let cause = format!("holds {held} bytes, though {bytes} had been written");
            return Err(Error::in_file(path, cause));
        }
        (file.set_len(bytes))
            .and_then(|()| file.seek(SeekFrom::End(0)))
            .map_err(Error::io(path))?;
        Ok(Self::new(path, file))
    }

    fn new(path: &Path, file: File) -> Self {
        Self {
            path: path.to_owned(),
            // Naming the comment mark has names that hold it quoted.
            writer: (csv::WriterBuilder::new().comment(Some(b'#'))).from_writer(file),
            digits: String::new(),
        }
    }

    /// Adds a row, which must be as long as the header.
    pub(crate) fn row<'a>(&mut self, cells: impl IntoIterator<Item = Cell<'a>>) -> Result<()> {
        (cells.into_iter().try_for_each(|cell| self.cell(cell)))
            .and_then(|()| self.writer.write_record(None::<&[u8]>))
            .map_err(|error| Error::io(&self.path)(error.into()))
    }

    fn cell(&mut self, cell: Cell) -> csv::Result<()> {
        self.digits.clear();
        // Writing to a string cannot fail.
        let _ = match cell {
            Cell::Text(text) => return self.writer.write_field(guard(text).as_bytes()),
            Cell::Number(value) => write!(self.digits, "{value:?}"),
            Cell::Integer(value) => write!(self.digits, "{value}"),
        };
        self.writer.write_field(&self.digits)
    }

    /// Makes every row so far visible to readers, and returns the length of the file.
    pub(crate) fn flush(&mut self) -> Result<u64> {
        (self.writer.flush())
            .and_then(|()| self.writer.get_ref().stream_position())
            .map_err(Error::io(&self.path))
    }

    /// Writes what is still buffered. Without this call, a full disk could go unreported.
    pub(crate) fn finish(mut self) -> Result<()> {
        self.writer.flush().map_err(Error::io(&self.path))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_stay_text_and_numbers_stay_numbers() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("out.csv");
        let mut writer = CsvWriter::create(&path, &["@name", "value"]).unwrap();
        for (name, value) in [("=1+1", -0.1), ("a,\"b\"", 1e-300), ("#3", 2.0)] {
            writer.row([Cell::Text(name), Cell::Number(value)]).unwrap();
        }
        writer.row([Cell::Text(" -x"), Cell::Integer(7)]).unwrap();
        writer.finish().unwrap();
        assert_eq!(
            std::fs::read_to_string(path).unwrap(),
            "'@name,value\n'=1+1,-0.1\n\"a,\"\"b\"\"\",1e-300\n\"#3\",2.0\n' -x,7\n"
        );
    }
}
