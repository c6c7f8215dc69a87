//! Reads chosen rows of a recording that may be larger than memory.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::{Path, PathBuf};

use super::header::Header;
use crate::data::text;
use crate::{Error, Result};

/// An open `.npy` file in C order, with at least one dimension.
#[derive(Debug)]
pub(crate) struct Reader {
    path: PathBuf,
    file: File,
    header: Header,
}

impl Reader {
    /// Reads the header, and checks that the file holds the rows that it counts.
    pub(crate) fn open(path: &Path) -> Result<Self> {
        let mut file = text::open(path)?;
        let header = Header::read(&mut file, path)?;
        header.data_bytes(file.metadata().map_err(Error::io(path))?.len(), path)?;
        if header.fortran_order || header.shape.is_empty() {
            return Err(Error::in_file(path, "the array is not stored row by row"));
        }
        Ok(Self {
            path: path.to_owned(),
            file,
            header,
        })
    }

    /// The length of each dimension; the first counts rows.
    pub(crate) fn shape(&self) -> &[usize] {
        &self.header.shape
    }

    /// The number of rows.
    pub(crate) fn rows(&self) -> usize {
        self.shape()[0]
    }

    /// The number of values in a row.
    pub(crate) fn row_length(&self) -> usize {
        self.shape()[1..].iter().product()
    }

    /// The values of a run of rows.
    pub(crate) fn read_rows(&mut self, rows: Range<usize>) -> Result<Vec<f64>> {
        if rows.start > rows.end || rows.end > self.rows() {
            let message = format!("rows {rows:?} are not among its {}", self.rows());
            return Err(Error::in_file(&self.path, message));
        }
        let row_bytes = self.row_length() * self.header.encoding.size;
        let start = self.header.length + (rows.start * row_bytes) as u64;
        let mut bytes = vec![0; rows.len() * row_bytes];
        (self.file.seek(SeekFrom::Start(start)))
            .and_then(|_| self.file.read_exact(&mut bytes))
            .map_err(Error::io(&self.path))?;
        Ok(self.header.encoding.decode_all(&bytes))
    }
}
