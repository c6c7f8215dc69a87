//! Fingerprints of a scenario and of the files that it reads.

use std::collections::BTreeSet;
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};

use crate::record::checkpoint::{self, Input};
use crate::syntax::{Node, Value};
use crate::{Error, Result, Scenario};

pub(super) fn checksum(text: &str) -> u32 {
    crc32fast::hash(text.as_bytes())
}

/// The input files of `scenario`, whichever model reads them.
pub(super) fn of(scenario: &Scenario) -> Result<Vec<Input>> {
    let mut paths = BTreeSet::new();
    find_paths(&scenario.plan.resolved, &mut paths);
    paths.iter().map(|path| fingerprint(path)).collect()
}

/// In a resolved scenario, a file's path is absolute. A folder stands for its checkpoint.
fn find_paths(node: &Node, found: &mut BTreeSet<PathBuf>) {
    if let Value::Text(text) = &node.value
        && Path::new(text.as_str()).is_absolute()
    {
        found.extend(Some(checkpoint::at(Path::new(text.as_str()))).filter(|path| path.is_file()));
    }
    (node.searched_items().iter()).for_each(|(_, item)| find_paths(item, found));
}

fn fingerprint(path: &Path) -> Result<Input> {
    let mut file = BufReader::with_capacity(1 << 16, crate::data::text::open(path)?);
    let (mut hasher, mut bytes) = (crc32fast::Hasher::new(), 0);
    while let piece @ [_, ..] = file.fill_buf().map_err(Error::io(path))? {
        let length = piece.len();
        hasher.update(piece);
        bytes += length as u64;
        file.consume(length);
    }
    Ok(Input {
        path: path.to_owned(),
        bytes,
        checksum: hasher.finalize(),
    })
}

/// Refuses if one of the files is no longer as it was.
pub(super) fn check_unchanged(inputs: &[Input]) -> Result<()> {
    for input in inputs {
        let cause = match input.path.is_file() {
            true if fingerprint(&input.path)? == *input => continue,
            true => "has changed",
            false => "has gone missing",
        };
        let cause = format!("this input file {cause} since the run began; put it back to resume");
        return Err(Error::in_file(&input.path, cause));
    }
    Ok(())
}
