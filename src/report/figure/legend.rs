//! Legends. They stand above the data, so that they never hide any.

use plotters::style::Color;

use super::canvas::{Align, Canvas, Font, Pen, Point};

const ROW_HEIGHT: f64 = 17.0;
const KEY_WIDTH: f64 = 22.0;
const MOST_ENTRIES: usize = 16;

/// The sample drawn beside a label.
#[derive(Clone, Copy)]
pub(super) enum Key {
    Line,
    Dot,
    Patch,
}

pub(super) struct Entry {
    pub label: String,
    pub key: Key,
    pub pen: Pen,
}

/// Entries, flowed into rows.
pub(super) struct Legend(Vec<(Point, Entry)>);

impl Legend {
    pub fn new(entries: Vec<Entry>, width: f64) -> Self {
        let mut placed = Vec::new();
        let (mut x, mut y) = (0.0, ROW_HEIGHT / 2.0);
        for mut entry in entries.into_iter().filter(|entry| !entry.label.is_empty()) {
            entry.label = Font::TICK.fitted(&entry.label, width - KEY_WIDTH - 5.0);
            let needed = KEY_WIDTH + 5.0 + Font::TICK.width(&entry.label);
            if x > 0.0 && x + needed > width {
                (x, y) = (0.0, y + ROW_HEIGHT);
            }
            placed.push(((x, y), entry));
            x += needed + 12.0;
        }
        Self(placed)
    }

    pub fn height(&self) -> f64 {
        let last = self.0.iter().take(MOST_ENTRIES).next_back();
        last.map_or(0.0, |((_, y), _)| y + ROW_HEIGHT / 2.0)
    }

    pub fn draw(&self, canvas: &mut Canvas, (left, top): Point) {
        for ((x, y), entry) in canvas.at_most(&self.0, MOST_ENTRIES, "legend entries") {
            let (x, y, pen) = (left + x, top + y, entry.pen);
            let end = x + KEY_WIDTH;
            match entry.key {
                Key::Line => canvas.line(&[(x, y), (end, y)], Pen { width: 2.0, ..pen }),
                Key::Dot => canvas.circle((end - 6.0, y), 3.5, pen.colour),
                Key::Patch => {
                    let patch = ((x + 6.0, y - 5.0), (end, y + 5.0));
                    canvas.boxes([patch], pen.colour.mix(0.7));
                }
            }
            canvas.text(&entry.label, (end + 5.0, y), Font::TICK, Align::Left);
        }
    }
}
