//! Streams rows of f64 to a file that stays readable.

use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use super::header::{self, Header};
use crate::data::encoding::Encoding;
use crate::{Error, Result};

const BUFFER_BYTES: usize = 1 << 16;

/// A `.npy` file that grows along its first dimension.
///
/// The header counts only rows that are already in the file, so a killed run or a full disk
/// leaves the rows up to the last [`Self::flush`]. Dropping the writer does not flush it.
#[derive(Debug)]
pub(crate) struct Writer {
    path: PathBuf,
    file: File,
    row_shape: Vec<usize>,
    row_length: usize,
    rows: u64,
    buffer: Vec<u8>,
    /// Where the buffer belongs in the file, so that a failed write can be tried again.
    position: u64,
}

impl Writer {
    /// Starts a file with no rows, in place of any that is there.
    pub(crate) fn create(path: &Path, row_shape: &[usize]) -> Result<Self> {
        let file = File::create(path).map_err(Error::io(path))?;
        let mut writer = Self::new(path, file, row_shape);
        writer.flush()?;
        Ok(writer)
    }

    /// Goes on after the first `rows` rows of a file that a `Writer` made, and drops the rest.
    pub(crate) fn reopen(path: &Path, row_shape: &[usize], rows: u64) -> Result<Self> {
        let stored = Header::read(&mut crate::data::text::open(path)?, path)?;
        let file = File::options().write(true).open(path);
        let mut writer = Self::new(path, file.map_err(Error::io(path))?, row_shape);
        if stored.encoding != Encoding::F64
            || stored.fortran_order
            || stored.shape.get(1..) != Some(row_shape)
            || stored.length != writer.position
        {
            let message = format!("this is not a recording with rows of shape {row_shape:?}");
            return Err(Error::in_file(path, message));
        }
        let size = writer.file.metadata().map_err(Error::io(path))?.len();
        let row_bytes = 8 * writer.row_length as u64;
        let held = size.saturating_sub(stored.length).checked_div(row_bytes);
        if let Some(held) = held.filter(|&held| held < rows) {
            let message = format!("the recording is cut short: it holds {held} rows of {rows}");
            return Err(Error::in_file(path, message));
        }
        writer.rows = rows;
        writer.position += rows * row_bytes;
        // The header shrinks first, so that it never counts rows that are gone.
        writer.flush()?;
        (writer.file.set_len(writer.position)).map_err(Error::io(path))?;
        Ok(writer)
    }

    fn new(path: &Path, file: File, row_shape: &[usize]) -> Self {
        Self {
            path: path.to_owned(),
            file,
            row_shape: row_shape.to_vec(),
            row_length: row_shape.iter().product(),
            rows: 0,
            buffer: Vec::with_capacity(BUFFER_BYTES),
            position: header::encode(0, row_shape).len() as u64,
        }
    }

    /// Adds whole rows. Where a row has no values, each call adds one.
    pub(crate) fn append(&mut self, values: &[f64]) -> Result<()> {
        if !values.len().is_multiple_of(self.row_length) {
            let (count, shape) = (values.len(), &self.row_shape);
            let message = format!("{count} values are not whole rows of shape {shape:?}");
            return Err(Error::in_file(&self.path, message));
        }
        self.rows += values.len().checked_div(self.row_length).unwrap_or(1) as u64;
        (self.buffer).extend(values.iter().flat_map(|value| value.to_le_bytes()));
        if self.buffer.len() >= BUFFER_BYTES {
            self.write_buffer().map_err(Error::io(&self.path))?;
        }
        Ok(())
    }

    /// The rows so far, flushed or not.
    pub(crate) fn rows(&self) -> u64 {
        self.rows
    }

    /// Makes every row so far visible to readers.
    pub(crate) fn flush(&mut self) -> Result<()> {
        (self.write_buffer())
            .and_then(|()| self.write_header())
            .map_err(Error::io(&self.path))
    }

    /// Flushes, and waits until the disk holds the rows and then the header.
    pub(crate) fn sync(&mut self) -> Result<()> {
        (self.write_buffer())
            .and_then(|()| self.file.sync_data())
            .and_then(|()| self.write_header())
            .and_then(|()| self.file.sync_all())
            .map_err(Error::io(&self.path))
    }

    fn write_buffer(&mut self) -> io::Result<()> {
        self.file.seek(SeekFrom::Start(self.position))?;
        self.file.write_all(&self.buffer)?;
        self.position += self.buffer.len() as u64;
        self.buffer.clear();
        Ok(())
    }

    fn write_header(&mut self) -> io::Result<()> {
        self.file.rewind()?;
        (self.file).write_all(&header::encode(self.rows, &self.row_shape))
    }
}
