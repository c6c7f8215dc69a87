//! Numbers as people write them: with a decimal point or a decimal comma.

use super::grid::Grid;

/// The value of a cell, taking a comma for a decimal mark. It may be NaN or infinite.
pub(super) fn parse(cell: &str) -> Option<f64> {
    cell.parse().ok().or_else(|| {
        let unusual = cell.contains([',', '−']);
        unusual.then(|| cell.replace(',', ".").replace('−', "-").parse().ok())?
    })
}

/// Whether a cell is one of the usual ways to write that there is no value.
pub(super) fn is_gap(cell: &str) -> bool {
    const GAPS: [&str; 8] = ["", "na", "n/a", "nan", "null", "none", "-", "?"];
    GAPS.iter().any(|gap| cell.eq_ignore_ascii_case(gap))
        || (cell.starts_with('#') && cell.ends_with(['!', '?', 'A']))
}

fn unsigned(cell: &str) -> &str {
    cell.trim_start_matches(['-', '+', '−'])
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// Whether a cell is like `1,5`. Padded identifiers, as in `01,02`, are not.
pub(super) fn is_comma_decimal(cell: &str) -> bool {
    unsigned(cell).split_once(',').is_some_and(|(whole, rest)| {
        is_digits(whole)
            && (whole == "0" || !whole.starts_with('0'))
            && rest.starts_with(|c: char| c.is_ascii_digit())
            && parse(cell).is_some()
    })
}

/// Whether `mark` could be grouping thousands, as in `12,345`.
fn may_group(cell: &str, mark: char) -> bool {
    unsigned(cell).split_once(mark).is_some_and(|(high, low)| {
        high.len() <= 3
            && low.len() == 3
            && !high.starts_with('0')
            && is_digits(high)
            && is_digits(low)
    })
}

/// Which marks are known to be decimal marks in one file.
#[derive(Clone, Copy, Debug)]
pub(super) struct DecimalMarks {
    point: bool,
    comma: bool,
}

impl DecimalMarks {
    /// A cell such as `0,5` settles what `1,234` means. Failing that, semicolons between the
    /// cells speak for a decimal comma, and any other separator for a point.
    pub fn of(grid: &Grid, semicolons: bool) -> Self {
        let shown = |mark: char| {
            let shows =
                |cell: &str| cell.contains(mark) && !may_group(cell, mark) && parse(cell).is_some();
            grid.contains(mark) && (0..grid.rows()).any(|row| grid.row(row).any(shows))
        };
        match (shown('.'), shown(',')) {
            (false, false) => Self {
                point: !semicolons,
                comma: semicolons,
            },
            (true, true) => Self {
                point: !semicolons,
                comma: false,
            },
            (point, comma) => Self { point, comma },
        }
    }

    /// Whether a cell could be a fraction as well as a number of thousands.
    pub fn leave_in_doubt(self, cell: &str) -> bool {
        (!self.point && may_group(cell, '.')) || (!self.comma && may_group(cell, ','))
    }
}
