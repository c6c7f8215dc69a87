//! Draws layers, thinned to a budget of points.

use plotters::style::Color;
use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::axis::{Scale, extent};
use super::canvas::{Canvas, Frame, INK, Pen, Point};
use super::layer::{Layer, Shape};

/// A line has no use for more than a few points to a pixel.
const POINTS_PER_PIXEL: f64 = 3.0;

/// Where data fall on the canvas.
#[derive(Clone, Copy)]
pub(super) struct View<'a> {
    pub frame: Frame,
    pub x: Scale<'a>,
    pub y: Scale<'a>,
    /// In any one layer. All layers size their dots by it, so that none stands out.
    pub most_dots: usize,
}

impl View<'_> {
    pub fn pixel(&self, (x, y): Point) -> Option<Point> {
        Some(self.frame.at(self.x.fraction(x)?, self.y.fraction(y)?))
    }

    /// The ends of an interval. On a log axis, one that reaches zero runs off the bottom.
    fn interval(&self, x: f64, (low, high): (f64, f64)) -> Option<(Point, Point)> {
        let bottom = self.y.fraction(low).or((low <= 0.0).then_some(-0.1))?;
        let bottom = self.frame.at(self.x.fraction(x)?, bottom);
        Some((bottom, self.pixel((x, high))?))
    }

    fn line_budget(&self, budget: usize) -> usize {
        budget.min((self.frame.width * POINTS_PER_PIXEL) as usize)
    }
}

impl Layer {
    pub(super) fn draw(&self, canvas: &mut Canvas, view: View, budget: usize) {
        let pen = self.pen();
        let frame = view.frame;
        match &self.shape {
            Shape::Line => self.draw_line(canvas, view, budget),
            Shape::LineWithPoints => {
                self.draw_line(canvas, view, budget / 2);
                self.draw_dots(canvas, view, budget / 2);
            }
            Shape::Points => self.draw_dots(canvas, view, budget),
            Shape::Raster => self.draw_raster(canvas, view, budget),
            Shape::Bars(edges) => self.draw_bars(canvas, view, edges, budget),
            Shape::Histogram => {}
            Shape::Marks => {
                let xs = self.points.iter().filter_map(|at| view.x.fraction(at.0));
                let xs = sample(canvas, xs.collect(), budget, "marks");
                let centres = xs
                    .into_iter()
                    .map(|x| (frame.at(x, 1.0).0, frame.top + 5.0));
                canvas.dots(centres, Pen { width: 4.5, ..pen });
            }
            Shape::Horizontal => {
                for y in self.points.iter().filter_map(|at| view.y.fraction(at.1)) {
                    canvas.line(&[frame.at(0.0, y), frame.at(1.0, y)], pen);
                }
            }
            Shape::Vertical => {
                for x in self.points.iter().filter_map(|at| view.x.fraction(at.0)) {
                    canvas.line(&[frame.at(x, 0.0), frame.at(x, 1.0)], pen);
                }
            }
        }
        if !self.banded {
            self.draw_error_bars(canvas, view, budget);
        }
    }

    fn interval_pixels(&self, view: View) -> Vec<Option<(Point, Point)>> {
        let intervals = self.points.iter().zip(&self.intervals);
        intervals
            .map(|(at, ends)| view.interval(at.0, *ends))
            .collect()
    }

    pub(super) fn draw_band(&self, canvas: &mut Canvas, view: View, budget: usize) {
        let intervals = self.interval_pixels(view);
        let stride = intervals
            .len()
            .div_ceil(view.line_budget(budget).div_ceil(3));
        let envelope = intervals.chunks(stride.max(1)).map(|chunk| {
            let ends = chunk.iter().flatten();
            let x = ends.clone().next()?.0.0;
            let (top, bottom) = extent(ends.flat_map(|(a, b)| [a.1, b.1]))?;
            Some(((x, bottom), (x, top)))
        });
        for run in runs(&envelope.collect::<Vec<_>>()) {
            let (lower, upper) = (run.iter().map(|at| at.0), run.iter().map(|at| at.1));
            canvas.polygon(lower.chain(upper.rev()), self.pen().colour.mix(0.22));
        }
    }

    fn draw_error_bars(&self, canvas: &mut Canvas, view: View, budget: usize) {
        let intervals = self.interval_pixels(view).into_iter().flatten().collect();
        let intervals = sample(canvas, intervals, budget / 3, "error bars");
        let mut pen = Pen::solid(self.pen().colour, 1.25);
        if matches!(self.shape, Shape::Bars(_)) {
            pen.colour = INK;
        }
        canvas.strokes(intervals.iter().map(|(a, b)| (*a, b.1 - a.1)), pen);
        let ends = intervals.iter().flat_map(|(a, b)| [a, b]);
        let caps = ends.map(|&(x, y)| ((x, y - 0.6), 1.2));
        canvas.strokes(caps, Pen { width: 6.0, ..pen });
    }

    fn draw_line(&self, canvas: &mut Canvas, view: View, budget: usize) {
        let mut pixels: Vec<_> = self.points.iter().map(|at| view.pixel(*at)).collect();
        let budget = view.line_budget(budget);
        if pixels.len() > budget {
            pixels = extremes(&pixels, budget);
            canvas.note("Long lines are thinned to the lowest and highest point of each stretch.");
        }
        let pen = self.pen();
        let (lone, joined): (Vec<_>, Vec<_>) = runs(&pixels).partition(|run| run.len() == 1);
        for run in joined {
            canvas.line(&run, pen);
        }
        canvas.dots(lone.into_iter().flatten(), Pen { width: 4.0, ..pen });
    }

    fn sampled_pixels(&self, canvas: &mut Canvas, view: View, most: usize) -> Vec<Point> {
        let noun = if self.shape == Shape::Raster {
            "spikes"
        } else {
            "points"
        };
        let pixels = self.points.iter().filter_map(|at| view.pixel(*at));
        sample(canvas, pixels.collect(), most, noun)
    }

    fn draw_dots(&self, canvas: &mut Canvas, view: View, budget: usize) {
        let centres = self.sampled_pixels(canvas, view, budget);
        let width = match view.most_dots {
            ..60 => 6.0,
            60..600 => 4.0,
            _ => 2.0,
        };
        canvas.dots(
            centres,
            Pen {
                width,
                ..self.pen()
            },
        );
    }

    fn draw_raster(&self, canvas: &mut Canvas, view: View, budget: usize) {
        let row = view.frame.height / (view.y.high - view.y.low);
        let length = (0.8 * row).clamp(1.25, 40.0);
        let centres = self.sampled_pixels(canvas, view, budget);
        let ticks = centres
            .iter()
            .map(|(x, y)| ((*x, y - length / 2.0), length));
        canvas.strokes(
            ticks,
            Pen {
                width: 1.0,
                ..self.pen()
            },
        );
    }

    fn draw_bars(&self, canvas: &mut Canvas, view: View, edges: &[(f64, f64)], budget: usize) {
        let base = view.y.fraction(0.0).unwrap_or(0.0);
        let bars = self.points.iter().zip(edges).filter_map(|(at, edges)| {
            let foot = view.frame.at(view.x.fraction(edges.0)?, base);
            Some((foot, view.pixel((edges.1, at.1))?))
        });
        let bars = sample(canvas, bars.collect(), budget / 2, "bars");
        canvas.boxes(bars, self.pen().colour.mix(0.7 * self.pen().opacity));
    }
}

/// The stretches between gaps.
fn runs<T: Copy>(items: &[Option<T>]) -> impl Iterator<Item = Vec<T>> {
    let runs = items.split(Option::is_none).filter(|run| !run.is_empty());
    runs.map(|run| run.iter().flatten().copied().collect())
}

/// About `most` points that keep a line's ends and every peak and trough that can be seen.
fn extremes(points: &[Option<Point>], most: usize) -> Vec<Option<Point>> {
    let mut kept = Vec::from_iter(points.first().copied());
    for chunk in points.chunks(points.len().div_ceil(most.div_ceil(2))) {
        let present = || chunk.iter().flatten().copied().enumerate();
        let by_height = |a: &(usize, Point), b: &(usize, Point)| a.1.1.total_cmp(&b.1.1);
        match present().min_by(by_height).zip(present().max_by(by_height)) {
            Some((a, b)) if a.0 <= b.0 => kept.extend([Some(a.1), Some(b.1)]),
            Some((a, b)) => kept.extend([Some(b.1), Some(a.1)]),
            None => kept.push(None),
        }
    }
    kept.extend(points.last());
    kept.dedup();
    kept
}

/// At most `most` of `items`. They are drawn at random, since a stride would alias with rhythms.
fn sample<T: Copy>(canvas: &mut Canvas, items: Vec<T>, most: usize, noun: &str) -> Vec<T> {
    let all = items.len();
    if all <= most {
        return items;
    }
    canvas.note(format!("A random {most} of {all} {noun} are drawn."));
    let chosen = rand::seq::index::sample(&mut Xoshiro256PlusPlus::seed_from_u64(0), all, most);
    chosen.into_iter().map(|index| items[index]).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn thinning_keeps_ends_peaks_and_gaps() {
        let mut points: Vec<_> = (0..10_000).map(|x| Some((f64::from(x), 0.0))).collect();
        points[1234] = Some((1234.0, 9.0));
        points[1235] = Some((1235.0, -7.0));
        points[5000..6000].fill(None);
        let kept = extremes(&points, 100);
        assert!(kept.len() <= 102);
        for index in [0, 1234, 1235, 5500, 9999] {
            assert!(kept.contains(&points[index]), "{index}");
        }
        assert!(kept.iter().flatten().is_sorted_by_key(|point| point.0));
    }
}
