//! Rows of text cells, packed so that a cell costs four bytes beyond its text.

/// The cells of a file before anything is known about headers. Rows may differ in length.
#[derive(Clone, Debug, Default)]
pub(super) struct Grid {
    text: String,
    cell_ends: Vec<u32>,
    row_ends: Vec<u32>,
    lines: Vec<u32>,
}

/// The part that belongs to item `index`, given where each item ends.
fn span(ends: &[u32], index: usize) -> std::ops::Range<usize> {
    let start = index.checked_sub(1).map_or(0, |before| ends[before]);
    start as usize..ends[index] as usize
}

impl Grid {
    /// Adds a cell, without its padding, to the open row.
    pub fn push(&mut self, cell: &str) {
        let padding = |c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}');
        self.text.push_str(cell.trim_matches(padding));
        self.cell_ends.push(self.text.len() as u32);
    }

    /// Closes the open row without its trailing empty cells. A blank row is dropped.
    pub fn end_row(&mut self, line: usize) {
        let start = self.row_ends.last().map_or(0, |&end| end as usize);
        while self.cell_ends.len() > start
            && span(&self.cell_ends, self.cell_ends.len() - 1).is_empty()
        {
            self.cell_ends.pop();
        }
        if self.cell_ends.len() > start {
            self.keep_row(line);
        }
    }

    /// Closes the open row as it is.
    pub fn keep_row(&mut self, line: usize) {
        self.row_ends.push(self.cell_ends.len() as u32);
        self.lines.push(line as u32);
    }

    pub fn rows(&self) -> usize {
        self.row_ends.len()
    }

    pub fn width(&self, row: usize) -> usize {
        span(&self.row_ends, row).len()
    }

    pub fn line(&self, row: usize) -> usize {
        self.lines[row] as usize
    }

    /// Empty beyond the row's end.
    pub fn cell(&self, row: usize, column: usize) -> &str {
        span(&self.row_ends, row)
            .nth(column)
            .map_or("", |cell| &self.text[span(&self.cell_ends, cell)])
    }

    pub fn row(&self, row: usize) -> impl Iterator<Item = &str> {
        span(&self.row_ends, row).map(|cell| &self.text[span(&self.cell_ends, cell)])
    }

    /// The number of cells in a row that are not empty.
    pub fn filled(&self, row: usize) -> usize {
        self.row(row).filter(|cell| !cell.is_empty()).count()
    }

    pub fn contains(&self, character: char) -> bool {
        self.text.contains(character)
    }

    pub fn bytes(&self) -> usize {
        self.text.len() + 4 * self.cell_ends.len()
    }
}
