//! The buffers of one column of an Arrow batch, which are unpacked only as far as they are read.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::rc::Rc;

use polars_arrow_format::ipc::{
    Buffer, CompressionType, Field, FieldNode, Int, Precision, RecordBatch, Type,
};

use super::{damaged, take};
use crate::data::encoding::{Encoding, Kind};
use crate::data::table::grid::Grid;
use crate::memory;

/// Hands out a batch's columns, in the order of the schema.
pub(super) struct Batch {
    pub rows: usize,
    file: Rc<File>,
    /// Where the buffers start in the file.
    body: u64,
    codec: Option<CompressionType>,
    nodes: std::vec::IntoIter<FieldNode>,
    buffers: std::vec::IntoIter<Buffer>,
    /// How many buffers of text each column of views has.
    text_buffers: std::vec::IntoIter<i64>,
}

pub(super) struct Column {
    /// A bit for each row, unless no row is null.
    present: Option<Stream>,
    values: Values,
}

enum Values {
    Numbers(Encoding, Stream),
    Flags(Stream),
    /// Whole numbers of 128 bits, with so many decimal places.
    Decimals(i32, Stream),
    /// Indices into the dictionary with this id.
    Categories(i64, Encoding, Stream),
    Text {
        encoding: Encoding,
        offsets: Stream,
        text: Stream,
        /// The offset up to which `text` has been read, once the first is known.
        reached: Option<usize>,
    },
    /// 16 bytes for each row: a short text, or where a longer one lies in the buffers.
    Views(Stream, Vec<(Stream, Vec<u8>)>),
    /// What every cell says in place of a value.
    Unreadable(&'static str),
}

fn integers(int: &Int) -> io::Result<Encoding> {
    let kind = [Kind::Unsigned, Kind::Signed][usize::from(int.is_signed)];
    match int.bit_width {
        8 | 16 | 32 | 64 => Ok(Encoding::little(kind, int.bit_width as usize / 8)),
        bits => Err(damaged(format!("an integer has {bits} bits"))),
    }
}

impl Batch {
    pub fn new(batch: RecordBatch, file: Rc<File>, body: u64) -> io::Result<Self> {
        Ok(Self {
            rows: batch.length.try_into().map_err(damaged)?,
            file,
            body,
            codec: batch.compression.map(|compression| compression.codec),
            nodes: batch.nodes.unwrap_or_default().into_iter(),
            buffers: batch.buffers.unwrap_or_default().into_iter(),
            text_buffers: batch.variadic_buffer_counts.unwrap_or_default().into_iter(),
        })
    }

    fn stream(&mut self) -> io::Result<Stream> {
        let buffer = self.buffers.next();
        let buffer = buffer.ok_or_else(|| damaged("a buffer is missing"))?;
        let stored = Part {
            file: Rc::clone(&self.file),
            at: self.body.saturating_add(buffer.offset as u64),
            left: buffer.length as u64,
        };
        Ok(Stream {
            codec: self.codec.filter(|_| buffer.length > 0),
            reader: Box::new(stored),
        })
    }

    /// Takes a column's node, and its buffer of flags.
    fn present(&mut self) -> io::Result<Option<Stream>> {
        let node = self.nodes.next();
        let nulls = node
            .ok_or_else(|| damaged("a column is missing"))?
            .null_count;
        Ok(Some(self.stream()?).filter(|_| nulls != 0))
    }

    pub fn column(&mut self, field: &Field) -> io::Result<Column> {
        let Some(dictionary) = &field.dictionary else {
            return self.plain_column(field);
        };
        let indices = dictionary.index_type.as_deref();
        let indices = indices.map_or(Ok(Encoding::little(Kind::Signed, 4)), integers)?;
        Ok(Column {
            present: self.present()?,
            values: Values::Categories(dictionary.id, indices, self.stream()?),
        })
    }

    /// A column that holds its values themselves.
    pub fn plain_column(&mut self, field: &Field) -> io::Result<Column> {
        let Some(kind) = field.type_.as_ref().filter(|t| !matches!(t, Type::Null(_))) else {
            self.nodes.next();
            let (present, values) = (None, Values::Unreadable(""));
            return Ok(Column { present, values });
        };
        let present = self.present()?;
        let values = match kind {
            Type::Int(int) => Values::Numbers(integers(int)?, self.stream()?),
            Type::FloatingPoint(float) => {
                let size = match float.precision {
                    Precision::Half => 2,
                    Precision::Single => 4,
                    Precision::Double => 8,
                };
                Values::Numbers(Encoding::little(Kind::Float, size), self.stream()?)
            }
            Type::Duration(_) => Values::Numbers(Encoding::little(Kind::Signed, 8), self.stream()?),
            Type::Bool(_) => Values::Flags(self.stream()?),
            Type::Decimal(it) if it.bit_width == 128 => Values::Decimals(it.scale, self.stream()?),
            Type::Utf8(_) | Type::Binary(_) => self.text(4)?,
            Type::LargeUtf8(_) | Type::LargeBinary(_) => self.text(8)?,
            Type::Utf8View(_) | Type::BinaryView(_) => {
                let (views, count) = (self.stream()?, self.text_buffers.next().unwrap_or(0));
                let buffers = (0..count).map(|_| Ok((self.stream()?, Vec::new())));
                Values::Views(views, buffers.collect::<io::Result<_>>()?)
            }
            Type::Union(_) | Type::RunEndEncoded(_) => {
                let cause = "a column of unions or of runs is not read; save it as Parquet";
                return Err(io::Error::new(io::ErrorKind::Unsupported, cause));
            }
            Type::Struct(_) | Type::FixedSizeList(_) => self.skip(field, 0, "(a list)")?,
            Type::List(_) | Type::LargeList(_) | Type::Map(_) => self.skip(field, 1, "(a list)")?,
            Type::ListView(_) | Type::LargeListView(_) => self.skip(field, 2, "(a list)")?,
            Type::Decimal(_) | Type::FixedSizeBinary(_) => self.skip(field, 1, "(bytes)")?,
            _ => self.skip(field, 1, "(a date)")?,
        };
        Ok(Column { present, values })
    }

    fn text(&mut self, offset_size: usize) -> io::Result<Values> {
        Ok(Values::Text {
            encoding: Encoding::little(Kind::Unsigned, offset_size),
            offsets: self.stream()?,
            text: self.stream()?,
            reached: None,
        })
    }

    fn skip(&mut self, field: &Field, buffers: usize, what: &'static str) -> io::Result<Values> {
        self.buffers.by_ref().take(buffers).for_each(drop);
        for child in field.children.iter().flatten() {
            self.column(child)?;
        }
        Ok(Values::Unreadable(what))
    }
}

impl Column {
    /// Appends the next `rows` cells. Each call but the last must take a multiple of 8.
    pub fn spell(
        &mut self,
        rows: usize,
        dictionaries: &HashMap<i64, Grid>,
        cells: &mut Grid,
    ) -> io::Result<()> {
        let bit = |bits: &[u8], row: usize| bits[row / 8] >> (row % 8) & 1 == 1;
        let present = self.present.as_mut().map(|s| s.take(rows.div_ceil(8)));
        let present = present.transpose()?;
        let mut each = |spell: &mut dyn FnMut(usize, &mut Grid) -> Option<()>| {
            (0..rows).try_for_each(|row| match &present {
                Some(present) if !bit(present, row) => {
                    cells.push("");
                    Ok(())
                }
                _ => spell(row, cells).ok_or_else(|| damaged("a value lies outside its buffer")),
            })
        };
        let push = |cells: &mut Grid, text: Option<&[u8]>| {
            text.map(|text| cells.push(&String::from_utf8_lossy(text)))
        };
        let nth = |encoding: Encoding, bytes: &[u8], row: usize| {
            encoding.exact(&bytes[row * encoding.size..][..encoding.size])
        };
        match &mut self.values {
            Values::Unreadable(what) => each(&mut |_, cells| push(cells, Some(what.as_bytes()))),
            Values::Numbers(encoding, stream) => {
                let bytes = stream.take(rows * encoding.size)?;
                each(&mut |row, cells| {
                    cells.push_number(nth(*encoding, &bytes, row));
                    Some(())
                })
            }
            Values::Flags(stream) => {
                let bits = stream.take(rows.div_ceil(8))?;
                each(&mut |row, cells| push(cells, Some(&[b'0' + u8::from(bit(&bits, row))])))
            }
            Values::Decimals(places, stream) => {
                let bytes = stream.take(rows * 16)?;
                each(&mut |row, cells| {
                    let whole = i128::from_le_bytes(bytes.as_chunks().0[row]);
                    let spelled = format!("{whole}e{}", -*places);
                    push(cells, Some(spelled.trim_end_matches("e0").as_bytes()))
                })
            }
            Values::Categories(id, encoding, stream) => {
                let (bytes, labels) = (stream.take(rows * encoding.size)?, dictionaries.get(id));
                each(&mut |row, cells| {
                    let label = labels?.nth_cell(nth(*encoding, &bytes, row).to_f64() as usize);
                    label.map(|label| cells.push(label))
                })
            }
            Values::Text { .. } if rows == 0 => Ok(()),
            Values::Text {
                encoding,
                offsets,
                text,
                reached,
            } => {
                let first = match *reached {
                    Some(offset) => offset,
                    None => {
                        let unused = encoding.decode(&offsets.take(encoding.size)?) as usize;
                        text.take(unused)?.len()
                    }
                };
                let ends = offsets.take(rows * encoding.size)?;
                let end = |row| (nth(*encoding, &ends, row).to_f64() as usize).wrapping_sub(first);
                let text = text.take(end(rows - 1))?;
                *reached = Some(first + text.len());
                each(&mut |row, cells| {
                    push(cells, text.get(row.checked_sub(1).map_or(0, end)..end(row)))
                })
            }
            Values::Views(views, buffers) => {
                for (stream, bytes) in buffers.iter_mut() {
                    memory::read_up_to(stream.unpacked()?, u64::MAX, bytes)?;
                }
                let views = views.take(rows * 16)?;
                each(&mut |row, cells| {
                    let view = &views[row * 16..][..16];
                    let word = |at: usize| u32::from_le_bytes(view.as_chunks().0[at]) as usize;
                    let rest = match word(0) {
                        ..=12 => &view[4..],
                        _ => buffers.get(word(2))?.1.get(word(3)..)?,
                    };
                    push(cells, rest.get(..word(0)))
                })
            }
        }
    }
}

/// One buffer, read from its start.
struct Stream {
    /// The compression that `reader` still has to be wrapped for.
    codec: Option<CompressionType>,
    reader: Box<dyn Read>,
}

impl Stream {
    fn unpacked(&mut self) -> io::Result<&mut dyn Read> {
        // A length of -1 marks a buffer that was not worth compressing.
        if let Some(codec) = self.codec.take()
            && take(&mut self.reader, 8)? != [0xff; 8]
        {
            let packed = io::BufReader::new(std::mem::replace(&mut self.reader, Box::new(&[][..])));
            self.reader = match codec {
                CompressionType::Lz4Frame => Box::new(lz4_flex::frame::FrameDecoder::new(packed)),
                CompressionType::Zstd => {
                    Box::new(ruzstd::decoding::StreamingDecoder::new(packed).map_err(damaged)?)
                }
            };
        }
        Ok(&mut self.reader)
    }

    fn take(&mut self, count: usize) -> io::Result<Vec<u8>> {
        take(self.unpacked()?, count)
    }
}

/// A stretch of a file that others read too.
struct Part {
    file: Rc<File>,
    at: u64,
    left: u64,
}

impl Read for Part {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        let mut file = &*self.file;
        file.seek(SeekFrom::Start(self.at))?;
        let count = file.take(self.left).read(bytes)?;
        self.at += count as u64;
        self.left -= count as u64;
        Ok(count)
    }
}
