//! Files that are either whole or not there.

use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};

use crate::{Error, Result};

/// The name under which `file` is written, until it is whole.
pub(crate) fn partial_path(file: &Path) -> PathBuf {
    file.with_added_extension("partial")
}

/// Writes under another name first, so that a failure leaves no file that looks complete.
pub(crate) fn write_whole(file: &Path, write: impl FnOnce(&Path) -> Result<()>) -> Result<()> {
    let partial = partial_path(file);
    let result = write(&partial).and_then(|()| fs::rename(&partial, file).map_err(Error::io(file)));
    if result.is_err() {
        // The first failure is the one to report.
        let _ = fs::remove_file(&partial);
    }
    result
}

/// Takes the next bytes of a file.
pub(crate) type Sink<'a> = &'a mut dyn FnMut(&[u8]) -> Result<()>;

/// As [`write_whole`], and waits for the disk, so that it holds across a power cut too.
pub(crate) fn write_durably(file: &Path, fill: impl FnOnce(Sink) -> Result<()>) -> Result<()> {
    write_whole(file, |partial| {
        // `fill` is called even if there is no file, since other ranks may be waiting for it.
        let mut out = File::create(partial);
        fill(&mut |bytes| {
            let written = match &mut out {
                Ok(out) => out.write_all(bytes),
                Err(cause) => Err(std::io::Error::new(cause.kind(), cause.to_string())),
            };
            written.map_err(Error::io(file))
        })?;
        out.and_then(|out| out.sync_all()).map_err(Error::io(file))
    })?;
    // Not every system can sync a folder, and the file is whole either way.
    if let Some(Ok(folder)) = file.parent().map(File::open) {
        let _ = folder.sync_all();
    }
    Ok(())
}
