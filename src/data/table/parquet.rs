//! Parquet files, a block of rows and only the wanted columns at a time.

use std::fs::File;
use std::io::Read;
use std::path::PathBuf;
use std::sync::Arc;

use parquet::basic::{Compression, CompressionCodec, ConvertedType, LogicalType};
use parquet::column::page::{Page, PageMetadata, PageReader};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl, get_column_reader};
use parquet::data_type::DataType;
use parquet::errors::ParquetError;
use parquet::file::metadata::{ParquetMetaData, ParquetMetaDataReader};
use parquet::file::serialized_reader::SerializedPageReader;
use parquet::schema::types::{ColumnDescPtr, ColumnDescriptor};

use super::durations;
use super::grid::Grid;
use super::source::{Blocks, FIRST_ROWS, Header, Source, interleave, rows_in_block};
use crate::data::encoding::{Encoding, Kind, Scalar};
use crate::data::guard::unless_it_panics;
use crate::data::input::Input;
use crate::data::units::TimeUnit;
use crate::{Error, Result, memory};

type Decoded<T> = Result<T, ParquetError>;

fn guarded<T>(read: impl FnOnce() -> Decoded<T>) -> Result<T, String> {
    match unless_it_panics(read) {
        Some(Ok(value)) => Ok(value),
        Some(Err(ParquetError::External(cause))) if cause.to_string().contains("memory") => {
            Err(cause.to_string())
        }
        Some(Err(cause)) => Err(format!("the Parquet file is truncated or damaged: {cause}")),
        None => Err("the Parquet file is damaged".to_owned()),
    }
}

pub(super) fn open(input: &Input) -> Result<Source> {
    let file = Arc::new(input.file()?);
    let about = guarded(|| ParquetMetaDataReader::new().parse_and_finish(&*file));
    let about = about.map_err(|cause| input.error(cause))?;
    let mut grid = Grid::default();
    for column in about.file_metadata().schema_descr().columns() {
        grid.push(&column.path().string());
    }
    grid.keep_row(0);
    let expected_rows = about.file_metadata().num_rows().try_into().ok();
    let durations = guarded(|| durations_of(&about)).map_err(|cause| input.error(cause))?;
    let mut reader = Reader {
        path: input.path.clone(),
        file,
        about,
        next_group: 0,
        columns: Vec::new(),
        left_in_group: 0,
        rows_read: 0,
    };
    reader.read(FIRST_ROWS, &mut grid, &[])?;
    Ok(Source {
        grid,
        header: Header::FirstRow,
        durations,
        expected_rows,
        rest: Some(Box::new(reader)),
        ..Source::default()
    })
}

/// Parquet has no type for durations, and shows them as plain numbers.
fn durations_of(about: &ParquetMetaData) -> Decoded<Vec<(String, TimeUnit)>> {
    let mut pairs = about
        .file_metadata()
        .key_value_metadata()
        .into_iter()
        .flatten();
    let Some(schema) = pairs.find(|pair| pair.key == "ARROW:schema") else {
        return Ok(Vec::new());
    };
    (schema
        .value
        .as_deref()
        .and_then(durations::in_stored_schema))
    .ok_or_else(|| ParquetError::General("its Arrow schema cannot be read".to_owned()))
}

struct Reader {
    path: PathBuf,
    file: Arc<File>,
    about: ParquetMetaData,
    next_group: usize,
    /// Those of the row group that is being read.
    columns: Vec<(ColumnDescPtr, ColumnReader)>,
    left_in_group: usize,
    rows_read: usize,
}

impl Reader {
    fn start_group(&mut self) -> Decoded<()> {
        let group = self.about.row_group(self.next_group);
        self.left_in_group = group.num_rows().try_into()?;
        self.next_group += 1;
        self.columns.clear();
        for chunk in group.columns() {
            let codec = chunk.compression_codec();
            let mut chunk = chunk.clone();
            if matches!(codec, CompressionCodec::BROTLI | CompressionCodec::ZSTD) {
                let as_stored = chunk.into_builder();
                chunk = as_stored
                    .set_compression(Compression::UNCOMPRESSED)
                    .build()?;
            }
            let file = Arc::clone(&self.file);
            let stored = SerializedPageReader::new(file, &chunk, self.left_in_group, None)?;
            let (about, pages) = (chunk.column_descr_ptr(), Box::new(Pages { stored, codec }));
            (self.columns).push((about.clone(), get_column_reader(about, pages)));
        }
        Ok(())
    }

    fn read(&mut self, most: usize, grid: &mut Grid, wanted: &[bool]) -> Result<bool> {
        let outcome = guarded(|| {
            while self.left_in_group == 0 {
                if self.next_group == self.about.num_row_groups() {
                    return Ok(false);
                }
                self.start_group()?;
            }
            let most = most.min(rows_in_block(self.columns.len()));
            let rows = self.left_in_group.min(most);
            let mut columns = Vec::new();
            for (index, (about, reader)) in self.columns.iter_mut().enumerate() {
                let is_wanted = wanted.get(index) != Some(&false);
                columns.push(is_wanted.then(|| cells(about, reader, rows)).transpose()?);
            }
            let first = self.rows_read;
            interleave(grid, &columns, first..first + rows).map_err(ParquetError::General)?;
            self.left_in_group -= rows;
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

/// The next `rows` values of a column, as text.
fn cells(about: &ColumnDescriptor, reader: &mut ColumnReader, rows: usize) -> Decoded<Grid> {
    use ConvertedType::{DECIMAL, UINT_32, UINT_64};
    use LogicalType::{Date, Float16, Time, Timestamp};
    let (logical, converted) = (about.logical_type_ref(), about.converted_type());
    let integer = |grid: &mut Grid, value: i128, unsigned: u64| match converted {
        UINT_32 | UINT_64 => grid.push_number(Scalar::Unsigned(unsigned)),
        DECIMAL if about.type_scale() == 0 => grid.push(&value.to_string()),
        DECIMAL => grid.push(&format!("{value}e{}", -about.type_scale())),
        _ => grid.push_number(Scalar::Signed(value as i64)),
    };
    let bytes = |grid: &mut Grid, bytes: &[u8]| match (logical, bytes.first()) {
        (Some(Float16), _) if bytes.len() == 2 => {
            grid.push_number(Encoding::little(Kind::Float, 2).exact(bytes));
        }
        (_, Some(&first)) if converted == DECIMAL => {
            let shift_in = |value: i128, byte: &u8| value << 8 | i128::from(*byte);
            integer(
                grid,
                bytes[1..].iter().fold((first as i8).into(), shift_in),
                0,
            );
        }
        _ => grid.push(&String::from_utf8_lossy(bytes)),
    };
    let unreadable = |what: &str| {
        let mut grid = Grid::default();
        (0..rows).for_each(|_| grid.push(what));
        Ok(grid)
    };
    let column = Column { about, rows };
    match reader {
        _ if about.max_rep_level() > 0 => unreadable("(a list)"),
        _ if matches!(logical, Some(Date | Time(_) | Timestamp(_))) => unreadable("(a date)"),
        ColumnReader::Int96ColumnReader(_) => unreadable("(a date)"),
        ColumnReader::BoolColumnReader(reader) => {
            column.spell(reader, |grid, &v| grid.push(if v { "1" } else { "0" }))
        }
        ColumnReader::Int32ColumnReader(reader) => column.spell(reader, |grid, &v| {
            integer(grid, v.into(), (v as u32).into())
        }),
        ColumnReader::Int64ColumnReader(reader) => {
            column.spell(reader, |grid, &v| integer(grid, v.into(), v as u64))
        }
        ColumnReader::FloatColumnReader(reader) => {
            column.spell(reader, |grid, &v| grid.push_number(Scalar::Single(v)))
        }
        ColumnReader::DoubleColumnReader(reader) => {
            column.spell(reader, |grid, &v| grid.push_number(Scalar::Double(v)))
        }
        ColumnReader::ByteArrayColumnReader(reader) => {
            column.spell(reader, |grid, v| bytes(grid, v.data()))
        }
        ColumnReader::FixedLenByteArrayColumnReader(reader) => {
            column.spell(reader, |grid, v| bytes(grid, v.data()))
        }
    }
}

struct Column<'a> {
    about: &'a ColumnDescriptor,
    rows: usize,
}

impl Column<'_> {
    fn spell<T: DataType>(
        &self,
        reader: &mut ColumnReaderImpl<T>,
        spell: impl Fn(&mut Grid, &T::T),
    ) -> Decoded<Grid> {
        let (mut levels, mut values, mut grid) = (Vec::new(), Vec::new(), Grid::default());
        let (rows, ..) = reader.read_records(self.rows, Some(&mut levels), None, &mut values)?;
        let (present, mut values) = (self.about.max_def_level(), values.iter());
        for row in 0..rows {
            let is_null = levels.get(row).is_some_and(|&level| level < present);
            match (!is_null).then(|| values.next()).flatten() {
                Some(value) => spell(&mut grid, value),
                None => grid.push(""),
            }
        }
        Ok(grid)
    }
}

/// Unpacks Brotli and Zstandard pages with crates that only decode. The `parquet` crate's own
/// support builds their encoders too, one of them from C.
struct Pages {
    stored: SerializedPageReader<File>,
    codec: CompressionCodec,
}

impl Iterator for Pages {
    type Item = Decoded<Page>;

    fn next(&mut self) -> Option<Self::Item> {
        self.get_next_page().transpose()
    }
}

impl PageReader for Pages {
    fn get_next_page(&mut self) -> Decoded<Option<Page>> {
        let mut page = self.stored.get_next_page()?;
        let (buffer, levels) = match &mut page {
            Some(Page::DataPage { buf, .. } | Page::DictionaryPage { buf, .. }) => (buf, 0),
            Some(Page::DataPageV2 {
                buf,
                is_compressed: true,
                def_levels_byte_len,
                rep_levels_byte_len,
                ..
            }) => (buf, (*def_levels_byte_len + *rep_levels_byte_len) as usize),
            _ => return Ok(page),
        };
        let (levels, packed) = buffer.split_at(levels);
        let mut decoder: Box<dyn Read> = match self.codec {
            _ if packed.is_empty() => return Ok(page),
            CompressionCodec::BROTLI => {
                Box::new(brotli_decompressor::Decompressor::new(packed, 1 << 14))
            }
            CompressionCodec::ZSTD => Box::new(
                ruzstd::decoding::StreamingDecoder::new(packed).map_err(std::io::Error::other)?,
            ),
            _ => return Ok(page),
        };
        let mut unpacked = levels.to_vec();
        memory::read_up_to(&mut decoder, i32::MAX as u64, &mut unpacked)?;
        drop(decoder);
        *buffer = unpacked.into();
        Ok(page)
    }

    fn peek_next_page(&mut self) -> Decoded<Option<PageMetadata>> {
        self.stored.peek_next_page()
    }

    fn skip_next_page(&mut self) -> Decoded<()> {
        self.stored.skip_next_page()
    }
}
