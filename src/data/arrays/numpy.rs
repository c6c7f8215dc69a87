//! numpy's arrays and archives, and scipy's sparse matrices. Of a large array, only the part that
//! is used is held in memory.

use std::cell::RefCell;
use std::fs::File;
use std::io::{self, BufReader, Read};
use std::path::Path;

use zip::ZipArchive;

use super::Parsed;
use super::catalogue::{Entry, Named, choose};
use super::value::{Layout, Store, Value};
use crate::data::encoding::Encoding;
use crate::data::input::Input;
use crate::data::npy::{Header, MAGIC};
use crate::{Result, memory};

/// A smaller file is read at once.
const LARGE_BYTES: u64 = 1 << 24;

type Archive = ZipArchive<BufReader<File>>;

fn layout(header: &Header) -> Parsed<Layout> {
    match header.fortran_order {
        true => Layout::column_major(&header.shape),
        false => Layout::row_major(&header.shape),
    }
}

/// The array of an npy file.
pub(super) fn one_array(mut input: Input) -> Result<Parsed<Value>> {
    let path = input.path.clone();
    let header = Header::read(&mut input.reader, &path)?;
    let (encoding, start) = (header.encoding, header.length);
    if let Some(length @ LARGE_BYTES..) = input.length
        && start + header.data_bytes(length, &path)? == length
    {
        let file = input.file()?;
        let fetch = move |part: &Layout| {
            let mut file = &file;
            io::Seek::seek(&mut file, io::SeekFrom::Start(start)).map_err(|e| e.to_string())?;
            pick(&mut file, encoding, part)
        };
        return Ok(layout(&header).and_then(|it| Value::numbers(it, Store::on_disk(fetch))));
    }
    let mut bytes = input.bytes()?;
    let length = header.data_bytes(start + bytes.len() as u64, &path)? as usize;
    if bytes[length..].starts_with(MAGIC) {
        return Err(input.error("the file holds several arrays in a row; save each on its own"));
    }
    bytes.truncate(length);
    Ok(layout(&header).and_then(|layout| Value::numbers(layout, Store::Packed(encoding, bytes))))
}

/// The numbers of `part`, whose positions rise, from a reader that stands at the first of all.
fn pick(reader: &mut dyn Read, encoding: Encoding, part: &Layout) -> Parsed<Store> {
    let (size, mut bytes) = (encoding.size, Vec::new());
    memory::reserve(&mut bytes, part.count().saturating_mul(size))?;
    let (mut window, mut first) = (Vec::new(), 0);
    for at in part.positions() {
        while (at - first) * size >= window.len() {
            first += window.len() / size;
            window.clear();
            let read = reader.take(1 << 16).read_to_end(&mut window);
            if read.map_err(damaged)? == 0 || window.len() % size != 0 {
                return Err("the file is cut short".to_owned());
            }
        }
        bytes.extend_from_slice(&window[(at - first) * size..][..size]);
    }
    Ok(Store::Packed(encoding, bytes))
}

fn damaged(error: impl std::fmt::Display) -> String {
    format!("the archive is truncated or damaged: {error}")
}

/// One array of an npz file.
pub(super) fn archive(file: File, name: Option<&str>) -> Parsed<Named> {
    let mut archive = ZipArchive::new(BufReader::new(file)).map_err(damaged)?;
    let mut entries = Vec::new();
    for item in 0..archive.len() {
        let member = archive.by_index_raw(item).map_err(damaged)?;
        let name = String::from_utf8_lossy(member.name_raw());
        entries.extend(name.strip_suffix(".npy").map(|name| Entry {
            name: name.to_owned(),
            holds: format!("{} bytes", member.size()),
            item,
        }));
    }
    let holds = |name: &&str| entries.iter().any(|entry| entry.name == *name);
    if name.is_none() && ["format", "shape", "data"].iter().all(holds) {
        return sparse(&mut archive, &entries).map(Named::from);
    }
    let chosen = choose(&entries, name)?;
    let (index, header) = (*chosen.item, header_of(&mut archive, *chosen.item)?);
    let (archive, encoding) = (RefCell::new(archive), header.encoding);
    let fetch = move |part: &Layout| read_member(&mut archive.borrow_mut(), index, encoding, part);
    chosen.index(Value::numbers(layout(&header)?, Store::on_disk(fetch))?)
}

fn header_of(archive: &mut Archive, index: usize) -> Parsed<Header> {
    let mut member = archive.by_index(index).map_err(damaged)?;
    let name = String::from_utf8_lossy(member.name_raw()).into_owned();
    let header = Header::read(&mut member, Path::new(&name)).and_then(|header| {
        header.data_bytes(member.size(), Path::new(&name))?;
        Ok(header)
    });
    header.map_err(|error| error.to_string())
}

fn read_member(
    archive: &mut Archive,
    index: usize,
    encoding: Encoding,
    part: &Layout,
) -> Parsed<Store> {
    let mut member = archive.by_index(index).map_err(damaged)?;
    Header::read(&mut member, Path::new("an array")).map_err(damaged)?;
    let store = pick(&mut member, encoding, part)?;
    // The checksum is tested at the end.
    io::copy(&mut member, &mut io::sink()).map_err(damaged)?;
    Ok(store)
}

/// What `scipy.sparse.save_npz` writes.
fn sparse(archive: &mut Archive, entries: &[Entry<usize>]) -> Parsed<Value> {
    let mut format = Vec::new();
    let member = archive.by_index(*choose(entries, Some("format"))?.item);
    let read = member.map_err(damaged)?.take(1024).read_to_end(&mut format);
    read.map_err(damaged)?;
    format.retain(|&byte| byte != 0);
    let mut numbers = |name: &str| {
        let index = *choose(entries, Some(name))?.item;
        let header = header_of(archive, index)?;
        let whole = layout(&header)?;
        read_member(archive, index, header.encoding, &whole)?.gather(&whole)
    };
    let [height, width] = numbers("shape")?[..] else {
        return Err("a sparse array must have two axes".to_owned());
    };
    let (height, width, values) = (height as usize, width as usize, numbers("data")?);
    let layout = Layout::column_major(&[height, width])?;
    match &format[format.len().saturating_sub(3)..] {
        b"csc" => Value::compressed(layout, &numbers("indices")?, &numbers("indptr")?, &values),
        b"csr" => {
            let (columns, starts) = (numbers("indices")?, numbers("indptr")?);
            let transposed = Layout::column_major(&[width, height])?;
            Ok(Value::compressed(transposed, &columns, &starts, &values)?.transposed())
        }
        b"coo" => Value::triplets(layout, &numbers("row")?, &numbers("col")?, &values),
        _ => Err("this sparse format is not read; convert the matrix with `.tocsr()`".to_owned()),
    }
}
