//! Feather files, which are Arrow's file format: a schema, dictionaries and batches of rows.
//!
//! `polars-arrow-format` reads their metadata. Arrow's own reader would also build its arrays and
//! its compute kernels, which takes longer than all other readers of files together.

mod column;

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::PathBuf;
use std::rc::Rc;

use polars_arrow_format::ipc::planus::ReadAsRoot;
use polars_arrow_format::ipc::{
    Block, Endianness, Field, Footer, FooterRef, MessageHeaderRef, MessageRef, RecordBatch,
};

use super::durations;
use super::grid::Grid;
use super::source::{Blocks, FIRST_ROWS, Header, Source, interleave, rows_in_block};
use crate::data::guard::unless_it_panics;
use crate::data::input::Input;
use crate::{Error, Result, memory};
use column::{Batch, Column};

const MAGIC: &[u8] = b"ARROW1";

fn damaged(cause: impl std::fmt::Display) -> io::Error {
    io::Error::other(cause.to_string())
}

fn guarded<T>(read: impl FnOnce() -> io::Result<T>) -> Result<T, String> {
    use io::ErrorKind::{OutOfMemory, Unsupported};
    match unless_it_panics(read) {
        Some(Ok(value)) => Ok(value),
        Some(Err(cause)) if matches!(cause.kind(), OutOfMemory | Unsupported) => {
            Err(cause.to_string())
        }
        Some(Err(cause)) => Err(format!("the Feather file is truncated or damaged: {cause}")),
        None => Err("the Feather file is damaged".to_owned()),
    }
}

/// Exactly the next `count` bytes.
fn take(reader: &mut dyn Read, count: usize) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    match memory::read_up_to(reader, count as u64, &mut bytes)? == count as u64 {
        true => Ok(bytes),
        false => Err(damaged("a part of it is cut short")),
    }
}

pub(super) fn open(input: &Input) -> Result<Source> {
    let file = Rc::new(input.file()?);
    let reader = guarded(|| Reader::new(file, input.path.clone()));
    let mut reader = reader.map_err(|cause| input.error(cause))?;
    let mut grid = Grid::default();
    for field in &reader.fields {
        grid.push(field.name.as_deref().unwrap_or_default());
    }
    grid.keep_row(0);
    reader.read(FIRST_ROWS, &mut grid, &[])?;
    Ok(Source {
        grid,
        header: Header::FirstRow,
        durations: durations::among(&reader.fields),
        rest: Some(Box::new(reader)),
        ..Source::default()
    })
}

struct Reader {
    path: PathBuf,
    file: Rc<File>,
    fields: Vec<Field>,
    /// The labels of each categorical column, by the id of its dictionary.
    dictionaries: HashMap<i64, Grid>,
    batches: std::vec::IntoIter<Block>,
    /// Those of the batch that is being read.
    columns: Vec<Column>,
    left_in_batch: usize,
    rows_read: usize,
}

impl Reader {
    fn new(file: Rc<File>, path: PathBuf) -> io::Result<Self> {
        let footer = footer(&file)?;
        let schema = footer.schema.ok_or_else(|| damaged("it has no schema"))?;
        if schema.endianness == Endianness::Big {
            let cause = "a big-endian Feather file is not read; save it as Parquet";
            return Err(io::Error::new(io::ErrorKind::Unsupported, cause));
        }
        let mut reader = Self {
            path,
            file,
            fields: schema.fields.unwrap_or_default(),
            dictionaries: HashMap::new(),
            batches: footer.record_batches.unwrap_or_default().into_iter(),
            columns: Vec::new(),
            left_in_batch: 0,
            rows_read: 0,
        };
        for block in footer.dictionaries.unwrap_or_default() {
            let (id, mut batch) = reader.batch(&block)?;
            let has_id = |field: &&Field| field.dictionary.as_ref().is_some_and(|d| d.id == id);
            if let Some(field) = reader.fields.iter().find(has_id) {
                let labels = reader.dictionaries.entry(id).or_default();
                let mut column = batch.plain_column(field)?;
                column.spell(batch.rows, &HashMap::new(), labels)?;
            }
        }
        Ok(reader)
    }

    /// The batch in `block`, with its id if it is a dictionary.
    fn batch(&self, block: &Block) -> io::Result<(i64, Batch)> {
        let mut file = &*self.file;
        file.seek(SeekFrom::Start(block.offset as u64))?;
        let bytes = take(&mut file, block.meta_data_length as usize)?;
        let bytes = bytes.strip_prefix(&[0xff; 4]).unwrap_or(&bytes);
        let message = MessageRef::read_as_root(bytes.get(4..).unwrap_or_default());
        let (id, batch) = match message.and_then(|m| m.header()).map_err(damaged)? {
            Some(MessageHeaderRef::RecordBatch(batch)) => (0, Some(batch)),
            Some(MessageHeaderRef::DictionaryBatch(labels)) => (
                labels.id().map_err(damaged)?,
                labels.data().map_err(damaged)?,
            ),
            _ => (0, None),
        };
        let batch = batch.ok_or_else(|| damaged("a batch of rows is missing"))?;
        let batch = RecordBatch::try_from(batch).map_err(damaged)?;
        let body = file.stream_position()?;
        Ok((id, Batch::new(batch, Rc::clone(&self.file), body)?))
    }

    fn read(&mut self, most: usize, grid: &mut Grid, wanted: &[bool]) -> Result<bool> {
        let outcome = guarded(|| {
            while self.left_in_batch == 0 {
                let Some(block) = self.batches.next() else {
                    return Ok(false);
                };
                let (_, mut batch) = self.batch(&block)?;
                let columns = self.fields.iter().map(|field| batch.column(field));
                self.columns = columns.collect::<io::Result<_>>()?;
                self.left_in_batch = batch.rows;
            }
            let most = most.min(rows_in_block(self.columns.len()));
            let rows = self.left_in_batch.min(most);
            let mut columns = Vec::new();
            for (index, column) in self.columns.iter_mut().enumerate() {
                let mut cells = (wanted.get(index) != Some(&false)).then(Grid::default);
                if let Some(cells) = &mut cells {
                    column.spell(rows, &self.dictionaries, cells)?;
                }
                columns.push(cells);
            }
            interleave(grid, &columns, self.rows_read..self.rows_read + rows).map_err(damaged)?;
            self.left_in_batch -= rows;
            self.rows_read += rows;
            Ok(true)
        });
        outcome.map_err(|cause| Error::in_file(&self.path, cause))
    }
}

impl Blocks for Reader {
    fn next(&mut self, grid: &mut Grid, wanted: &[bool]) -> Result<bool> {
        self.read(usize::MAX, grid, wanted)
    }
}

fn footer(mut file: &File) -> io::Result<Footer> {
    let mut end = [0; 10];
    file.seek(SeekFrom::End(-10))?;
    file.read_exact(&mut end)?;
    let (length, MAGIC) = end.split_at(4) else {
        return Err(damaged("its end is missing"));
    };
    let length = u32::from_le_bytes(length.try_into().map_err(damaged)?);
    file.seek(SeekFrom::End(-10 - i64::from(length)))?;
    let bytes = take(&mut file, length as usize)?;
    (FooterRef::read_as_root(&bytes).and_then(Footer::try_from)).map_err(damaged)
}
