//! A sampled signal from a table or an npy file.

use std::path::Path;

use super::npy::{self, Array};
use super::table::Table;
use super::text::{excerpt, read_bytes};
use crate::{Error, Result};

/// Reads finite values as `[samples, columns]`, with at least one of each.
///
/// `columns` holds names or numbers from 1, and is empty for all of them.
pub(crate) fn read(path: &Path, columns: &[String]) -> Result<Array> {
    parse(read_bytes(path)?, path, columns)
}

pub(super) fn parse(bytes: Vec<u8>, path: &Path, columns: &[String]) -> Result<Array> {
    let named_npy = (path.extension()).is_some_and(|ending| ending.eq_ignore_ascii_case("npy"));
    if named_npy || bytes.starts_with(npy::MAGIC) {
        from_array(&npy::parse(&bytes, path)?, columns).map_err(|why| Error::in_file(path, why))
    } else {
        from_table(&Table::parse(bytes, path, None)?, columns)
    }
}

fn from_table(table: &Table, columns: &[String]) -> Result<Array> {
    let named = columns.iter().map(|name| table.column(name));
    let mut chosen = named.collect::<Result<Vec<_>>>()?;
    if chosen.is_empty() {
        chosen = table.data_columns();
    }
    if chosen.is_empty() {
        return Err(table.error("the table holds no values"));
    }
    let mut values = Vec::new();
    for row in 0..table.rows() {
        for &column in &chosen {
            values.push(table.number(row, column)?);
        }
    }
    Ok(Array {
        shape: vec![table.rows(), chosen.len()],
        values,
    })
}

fn from_array(array: &Array, columns: &[String]) -> Result<Array, String> {
    let (samples, width) = match array.shape[..] {
        [samples] if samples > 0 => (samples, 1),
        [samples, width] if samples > 0 && width > 0 => (samples, width),
        ref shape => {
            return Err(format!(
                "the shape is {shape:?}, but a signal is [samples] or [samples, columns], not empty"
            ));
        }
    };
    let numbered = columns.iter().map(|name| {
        let number = name.trim().trim_start_matches('#').parse::<usize>().ok();
        let index = number.and_then(|number| number.checked_sub(1));
        index.filter(|&index| index < width).ok_or_else(|| {
            let name = excerpt(name);
            format!("no column `{name}`; the array's columns are numbered 1 to {width}")
        })
    });
    let mut chosen = numbered.collect::<Result<Vec<_>, _>>()?;
    if chosen.is_empty() {
        chosen.extend(0..width);
    }
    let mut values = Vec::with_capacity(samples * chosen.len());
    for (sample, row) in array.values.chunks_exact(width).enumerate() {
        for &column in &chosen {
            let value = row[column];
            if !value.is_finite() {
                return Err(format!(
                    "the value at index [{sample}, {column}] is {value}, not a finite number"
                ));
            }
            values.push(value);
        }
    }
    Ok(Array {
        shape: vec![samples, chosen.len()],
        values,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_table_gives_the_chosen_columns_in_their_order() {
        let signal = |columns: &[String]| {
            parse(",a,b\n0,1,2\n1,3,4\n".into(), Path::new("s"), columns).unwrap()
        };
        assert_eq!(signal(&[]).shape, [2, 2]);
        assert_eq!(signal(&[]).values, [1.0, 2.0, 3.0, 4.0]);
        let swapped = signal(&["B".into(), "2".into()]);
        assert_eq!(swapped.values, [2.0, 1.0, 4.0, 3.0]);
    }

    #[test]
    fn only_the_chosen_columns_of_an_array_must_be_finite() {
        let array = Array {
            shape: vec![2, 2],
            values: vec![1.0, 2.0, f64::NAN, 4.0],
        };
        assert_eq!(
            from_array(&array, &["2".into()]).unwrap().values,
            [2.0, 4.0]
        );
        assert!(from_array(&array, &[]).unwrap_err().contains("[1, 0]"));
        let missing = from_array(&array, &["0".into()]).unwrap_err();
        assert!(missing.contains("1 to 2"));
    }
}
