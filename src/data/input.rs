//! An input file, unpacked if it is compressed, and the format that its first bytes show.

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::{Path, PathBuf};

use flate2::read::MultiGzDecoder;

use super::{npy, text};
use crate::{Error, Result, memory};

/// The bytes that tell a format.
const HEAD_BYTES: u64 = 4096;
const GZIP: &[u8] = &[0x1f, 0x8b];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Format {
    Text,
    Xml,
    MatrixMarket,
    /// What Octave's `save` writes by default.
    OctaveText,
    Xlsx,
    Xls,
    Ods,
    Parquet,
    Feather,
    Npy,
    Npz,
    Mat5,
    Mat73,
    Hdf5,
}

impl Format {
    /// Whether it holds arrays, as opposed to a table or a graph.
    pub(crate) fn holds_arrays(self) -> bool {
        use Format::{Hdf5, Mat5, Mat73, Npy, Npz, OctaveText};
        matches!(self, Npy | Npz | Mat5 | Mat73 | Hdf5 | OctaveText)
    }

    pub(crate) fn is_workbook(self) -> bool {
        matches!(self, Self::Xlsx | Self::Xls | Self::Ods)
    }
}

/// A file that is read from its start.
pub(crate) struct Input {
    pub path: PathBuf,
    pub format: Format,
    /// Its length, unless it is compressed or a pipe.
    pub length: Option<u64>,
    pub(super) head: Vec<u8>,
    pub(super) reader: Box<dyn Read>,
}

impl Input {
    /// Opens a file that the user named. A format that is known, and not read, is refused by name.
    pub(crate) fn open(path: &Path) -> Result<Self> {
        let file = text::open(path)?;
        let about = file.metadata().map_err(Error::io(path))?;
        Self::new(path, Box::new(file), about.is_file().then_some(about.len()))
    }

    /// Contents that are in memory. `path` is for messages.
    #[cfg(test)]
    pub(crate) fn of_bytes(bytes: Vec<u8>, path: &Path) -> Result<Self> {
        Self::new(path, Box::new(Cursor::new(bytes)), None)
    }

    fn new(path: &Path, reader: Box<dyn Read>, mut length: Option<u64>) -> Result<Self> {
        let peek = |mut reader: Box<dyn Read>| {
            let mut head = Vec::new();
            let read = reader.by_ref().take(HEAD_BYTES).read_to_end(&mut head);
            read.map_err(|cause| failure(path, cause))?;
            let whole: Box<dyn Read> = Box::new(Cursor::new(head.clone()).chain(reader));
            Ok::<_, Error>((head, whole))
        };
        let (mut head, mut reader) = peek(reader)?;
        if head.starts_with(GZIP) {
            (head, reader) = peek(Box::new(MultiGzDecoder::new(reader)))?;
            length = None;
        }
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let name = name.to_lowercase();
        let ending = name.trim_end_matches(".gz").rsplit_once('.');
        let format = format(&head, ending.map_or("", |(_, ending)| ending));
        Ok(Self {
            path: path.to_owned(),
            format: format.map_err(|cause| Error::in_file(path, cause))?,
            length,
            head,
            reader,
        })
    }

    /// Whether it holds nothing but white space.
    pub(super) fn is_blank(&self) -> bool {
        (self.head.len() as u64) < HEAD_BYTES && self.head.trim_ascii().is_empty()
    }

    /// Bad input in this file.
    pub(crate) fn error(&self, message: impl std::fmt::Display) -> Error {
        Error::in_file(&self.path, message)
    }

    /// Appends up to `most` bytes, and returns how many there were.
    pub(super) fn read_up_to(&mut self, most: u64, bytes: &mut Vec<u8>) -> Result<u64> {
        memory::read_up_to(&mut self.reader, most, bytes).map_err(|e| failure(&self.path, e))
    }

    /// All of it, for a format that cannot be read piece by piece.
    pub(crate) fn bytes(&mut self) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        let expected = self.length.map_or(0, |length| length as usize + (1 << 16));
        memory::reserve(&mut bytes, expected).map_err(|cause| self.error(cause))?;
        self.read_up_to(u64::MAX, &mut bytes)?;
        Ok(bytes)
    }

    /// The file itself, for a format that is read out of order.
    pub(super) fn file(&self) -> Result<File> {
        match self.length {
            Some(_) => text::open(&self.path),
            None => Err(self.error("this format cannot be read through gzip or a pipe; unpack it")),
        }
    }
}

fn failure(path: &Path, cause: io::Error) -> Error {
    match cause.kind() {
        _ if cause.raw_os_error().is_some() => Error::io(path)(cause),
        io::ErrorKind::OutOfMemory => Error::in_file(path, cause),
        _ => Error::in_file(
            path,
            format!("the gzip file is truncated or damaged: {cause}"),
        ),
    }
}

/// The refusal of a format whose reader was left out of this build.
#[cfg(not(all(
    feature = "hdf5",
    feature = "xlsx",
    feature = "parquet",
    feature = "feather"
)))]
pub(crate) fn not_built(format: &str, feature: &str) -> String {
    format!("this neuroloop was built without {format}; install it with `--features {feature}`")
}

fn format(head: &[u8], ending: &str) -> Result<Format, String> {
    let starts = |text: &str| head.starts_with(text.as_bytes());
    let holds = |text: &str| head.windows(text.len()).any(|at| at == text.as_bytes());
    let is_binary = head.contains(&0);
    let words = String::from_utf8_lossy(head).to_lowercase();
    let words = words.replace(['\0', '\u{feff}', '\u{fffd}'], "");
    let words = words.trim_start();
    if let Some((name, remedy)) = unread_format(head, words, ending) {
        return Err(format!("this is {name}, which is not read; {remedy}"));
    }
    Ok(match ending {
        _ if head.starts_with(b"\x89HDF\r\n\x1a\n") => Format::Hdf5,
        _ if starts("MATLAB 5.0 MAT-file") => Format::Mat5,
        // The first releases to write version 7.3 called it 7.0.
        _ if starts("MATLAB 7.3 MAT-file") || starts("MATLAB 7.0 MAT-file") => Format::Mat73,
        _ if head.starts_with(npy::MAGIC) => Format::Npy,
        _ if starts("PAR1\x15") => Format::Parquet,
        _ if starts("ARROW1\0") => Format::Feather,
        _ if head.starts_with(&[0xd0, 0xcf, 0x11, 0xe0]) => Format::Xls,
        _ if first_in_zip(head).is_some_and(|name| name.ends_with(b".npy")) => Format::Npz,
        "npz" => Format::Npz,
        _ if starts("PK\x03\x04") && holds("opendocument.spreadsheet") => Format::Ods,
        _ if starts("PK\x03\x04") => Format::Xlsx,
        _ if words
            .lines()
            .next()
            .is_some_and(|line| line.contains("%matrixmarket")) =>
        {
            Format::MatrixMarket
        }
        _ if words.starts_with('#') && words.contains("# name: ") && words.contains("# type: ") => {
            Format::OctaveText
        }
        // The ending decides for a file whose start is cut off or damaged.
        "mat" if is_binary => Format::Mat5,
        "nwb" | "h5" | "hdf5" => Format::Hdf5,
        "npy" => Format::Npy,
        "parquet" if is_binary => Format::Parquet,
        "feather" | "arrow" if is_binary => Format::Feather,
        _ if words.starts_with('<') => Format::Xml,
        _ => Format::Text,
    })
}

/// The name of a zip archive's first member.
fn first_in_zip(head: &[u8]) -> Option<&[u8]> {
    let (fields, rest) = head.strip_prefix(b"PK\x03\x04")?.split_at_checked(26)?;
    rest.get(..usize::from(u16::from_le_bytes([fields[22], fields[23]])))
}

/// What a file is, and what to do with it, if it is known and not read. `words` is its start as
/// text, in lower case.
fn unread_format(head: &[u8], words: &str, ending: &str) -> Option<(&'static str, &'static str)> {
    const UNPACK: &str = "unpack it, or compress it with gzip";
    const TABLE: &str = "save it as CSV, Parquet or npy";
    const GRAPH: &str = "save it as GraphML or as an edge list";
    let is_binary = head.contains(&0);
    let says = |start: &str| words.starts_with(start);
    let opens = |keyword: &str, bracket: char| {
        let lines = words.lines().take(4).map(str::trim);
        let text = lines.skip_while(|line| !line.starts_with(keyword));
        let text: String = text.take(2).collect();
        (text.strip_prefix(keyword)).is_some_and(|rest| rest.trim_start().starts_with(bracket))
    };
    let squeezed: String = words.split_whitespace().take(3).collect();
    let is_dot = matches!(ending, "dot" | "gv") || says("digraph ") || says("strict ");
    let is_problem = |line: &str| line.starts_with("p sp ") || line.starts_with("p edge ");
    let is_dimacs = (words.lines().find(|line| !line.starts_with('c')))
        .is_some_and(|line| is_problem(line) && line.split_whitespace().count() == 4);
    Some(match head {
        [b'B', b'Z', b'h', _, b'1', b'A', b'Y', ..] => ("a bzip2 file", UNPACK),
        [0xfd, b'7', b'z', b'X', b'Z', ..] => ("an xz file", UNPACK),
        [0x28, 0xb5, 0x2f, 0xfd, ..] => ("a Zstandard file", UNPACK),
        [b'7', b'z', 0xbc, 0xaf, ..] => ("a 7z archive", UNPACK),
        [b'P', b'K', 3, 4, ..] if ending == "zip" => ("a zip archive", UNPACK),
        _ if head.get(257..262) == Some(b"ustar") && is_binary => ("a tar archive", "unpack it"),
        [0x80, 2..=5, ..] => ("a Python pickle", TABLE),
        [b'R', b'D', b'X', b'2' | b'3', b'\n', ..] | [b'X', b'\n', 0, 0, 0, ..] => {
            ("a data file of R", TABLE)
        }
        [b'F', b'E', b'A', b'1', ..] if is_binary => ("Feather version 1", "save it again"),
        [0xff, 0xff, 0xff, 0xff, ..] => ("an Arrow stream", "save it as Feather or Parquet"),
        [b'C', b'D', b'F', 1 | 2, ..] => ("a NetCDF 3 file", TABLE),
        [b'A', b'B', b'F', b'2' | b' ', ..] if is_binary => ("an Axon ABF file", TABLE),
        _ if head.starts_with(b"SQLite format 3\0") => ("an SQLite database", TABLE),
        _ if head.starts_with(b"Octave-1-") => ("Octave's binary format", "save it with -v7"),
        _ if head.starts_with(b"%PDF-") => ("a PDF document", TABLE),
        _ if says("version https://git-lfs") => ("a Git LFS pointer", "fetch the file itself"),
        _ if says("<!doctype html") || says("<html") => ("a web page", "fetch the file itself"),
        _ if says("<") && words.contains("<gexf") => ("GEXF", GRAPH),
        _ if says("<") && words.contains("<neuroml") => ("NeuroML", GRAPH),
        _ if says("*vertices") || says("*network") => ("a Pajek file", GRAPH),
        _ if says("dl n=") || says("dl n =") => ("a UCINET file", GRAPH),
        _ if ending == "tgf" && words.lines().any(|line| line.trim() == "#") => ("TGF", GRAPH),
        _ if says("nodedef>") => ("GDF", GRAPH),
        _ if is_dimacs => ("a DIMACS file", GRAPH),
        _ if ending == "sif" => ("Cytoscape's SIF", GRAPH),
        _ if ending == "lgl" => ("LGL", GRAPH),
        _ if ending == "adjlist" => ("an adjacency list", GRAPH),
        _ if opens("graph", '[') => ("GML", GRAPH),
        _ if opens("graph", '{') || (is_dot && words.contains('{')) => ("a DOT file", GRAPH),
        _ if ["{\"", "[{", "[["].iter().any(|s| squeezed.starts_with(s)) => ("JSON", TABLE),
        _ => return None,
    })
}
