//! Users' files as bytes, and as text whatever their encoding.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::{Error, Result};

/// The largest input file that is read.
pub(crate) const MAX_FILE_BYTES: u64 = 1 << 30;

/// Opens a file that the user named. A wrong name is bad input, not an I/O failure.
pub(crate) fn open(path: &Path) -> Result<File> {
    use io::ErrorKind::{InvalidFilename, InvalidInput, NotADirectory, NotFound};
    if path.is_dir() {
        return Err(Error::in_file(path, "this is a folder, not a file"));
    }
    File::open(path).map_err(|error| match error.kind() {
        NotFound | NotADirectory | InvalidFilename | InvalidInput => {
            Error::in_file(path, "there is no such file")
        }
        _ => Error::io(path)(error),
    })
}

/// The whole of an input file.
pub(crate) fn read_bytes(path: &Path) -> Result<Vec<u8>> {
    let file = open(path)?;
    let stated = file.metadata().map_err(Error::io(path))?.len();
    let mut bytes = Vec::new();
    if stated <= MAX_FILE_BYTES {
        bytes.reserve_exact(stated as usize);
        // A pipe states no size.
        file.take(MAX_FILE_BYTES + 1)
            .read_to_end(&mut bytes)
            .map_err(Error::io(path))?;
    }
    let size = stated.max(bytes.len() as u64);
    if size > MAX_FILE_BYTES {
        let message = format!("{size} bytes is over the limit of {MAX_FILE_BYTES} for a file");
        return Err(Error::in_file(path, message));
    }
    Ok(bytes)
}

/// The text of an input file, with `\n` for every line end.
pub(crate) fn read_text(path: &Path) -> Result<String> {
    decode(read_bytes(path)?, path)
}

/// Decodes UTF-8, UTF-16 or Windows-1252, and makes every line end `\n`.
pub(crate) fn decode(mut bytes: Vec<u8>, path: &Path) -> Result<String> {
    let marked = Encoding::for_bom(&bytes);
    bytes.drain(..marked.map_or(0, |(_, length)| length));
    let encoding = marked.map(|(encoding, _)| encoding);
    let mut text = match encoding.or_else(|| unmarked_utf16(&bytes)) {
        Some(encoding) => decode_strictly(&bytes, encoding, path)?,
        None => match String::from_utf8(bytes) {
            Ok(text) => text,
            Err(error) if is_mostly_utf8(error.as_bytes()) => {
                decode_strictly(error.as_bytes(), UTF_8, path)?
            }
            Err(error) => decode_strictly(error.as_bytes(), WINDOWS_1252, path)?,
        },
    };
    if text.contains('\r') {
        text = text.replace("\r\n", "\n").replace('\r', "\n");
    }
    match text.find('\0') {
        Some(at) => Err(Error::on_line(
            path,
            line_at(&text, at),
            "a NUL character: this is not text in UTF-8, UTF-16 or Windows-1252",
        )),
        None => Ok(text),
    }
}

/// The line, from 1, that holds byte `at`.
pub(crate) fn line_at(text: &str, at: usize) -> usize {
    1 + text.bytes().take(at).filter(|&byte| byte == b'\n').count()
}

/// A user's value, cut to a length that suits a message.
pub(crate) fn excerpt(value: &str) -> String {
    const LONGEST: usize = 60;
    let visible = |c: char| if c.is_control() { ' ' } else { c };
    let mut shown: String = value.chars().take(LONGEST).map(visible).collect();
    if value.chars().nth(LONGEST).is_some() {
        shown.push('…');
    }
    shown
}

fn decode_strictly(bytes: &[u8], encoding: &'static Encoding, path: &Path) -> Result<String> {
    let (text, damaged) = encoding.decode_without_bom_handling(bytes);
    if damaged {
        let line = line_at(&text, text.find('\u{fffd}').unwrap_or(0));
        let name = encoding.name();
        let message = format!("the file is {name}, but this line is not; save it again as UTF-8");
        return Err(Error::on_line(path, line, message));
    }
    Ok(text.into_owned())
}

/// Mostly Latin text in UTF-16 has a zero in every other byte.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let pairs = || bytes.chunks_exact(2).take(2048);
    let mostly_zero = |side: usize| {
        let zero_alone = |pair: &&[u8]| pair[side] == 0 && pair[1 - side] != 0;
        2 * pairs().filter(zero_alone).count() > pairs().count()
    };
    [(1, UTF_16LE), (0, UTF_16BE)]
        .into_iter()
        .find_map(|(side, encoding)| mostly_zero(side).then_some(encoding))
}

/// Reading damaged UTF-8 as Windows-1252 would silently garble its other accents.
fn is_mostly_utf8(bytes: &[u8]) -> bool {
    let (mut sound, mut damaged) = (0, 0);
    for chunk in bytes.utf8_chunks() {
        sound += chunk.valid().chars().filter(|c| !c.is_ascii()).count();
        damaged += chunk.invalid().len();
    }
    sound >= damaged
}

#[cfg(test)]
mod tests {
    use super::*;

    fn decoded(bytes: &[u8]) -> Result<String> {
        decode(bytes.to_vec(), Path::new("f"))
    }

    #[test]
    fn every_encoding_gives_the_same_text() {
        let text = "µ,é\r\n1,2\r3,4\n";
        let mut files = vec![b"\xb5,\xe9\r\n1,2\r3,4\n".to_vec()];
        for text in [text.to_owned(), format!("\u{feff}{text}")] {
            files.push(text.encode_utf16().flat_map(u16::to_le_bytes).collect());
            files.push(text.encode_utf16().flat_map(u16::to_be_bytes).collect());
            files.push(text.into_bytes());
        }
        for file in files {
            assert_eq!(decoded(&file).unwrap(), "µ,é\n1,2\n3,4\n");
        }
    }

    #[test]
    fn damage_is_refused_with_its_line() {
        for bytes in [&b"\xc3\xa9\n\xff"[..], b"abc\ndef\0", b"\xff\xfea\0\n\0b"] {
            let message = decoded(bytes).unwrap_err().to_string();
            assert!(message.starts_with("f:2:"), "{message}");
        }
    }

    #[test]
    fn a_missing_file_a_folder_and_a_huge_file_are_bad_input() {
        let folder = tempfile::tempdir().unwrap();
        let huge = folder.path().join("huge");
        let file = File::create(&huge).unwrap();
        file.set_len(MAX_FILE_BYTES + 1).unwrap();
        for path in [folder.path(), &folder.path().join("none"), &huge] {
            assert_eq!(read_bytes(path).unwrap_err().exit_code(), 2);
        }
    }
}
