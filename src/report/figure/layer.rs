//! The kinds of data that a plot can show.

use plotters::style::RGBColor;

use super::Axis;
use super::axis::extent;
use super::canvas::{GREY, INK, Pen, Point, palette};

/// One set of data in a plot. Layers take the palette's colours in turn, unless given one.
#[derive(Clone, Debug)]
pub(crate) struct Layer {
    pub(super) shape: Shape,
    pub(super) points: Vec<Point>,
    /// The low and high end of each point's interval.
    pub(super) intervals: Vec<(f64, f64)>,
    pub(super) banded: bool,
    pub(super) label: String,
    pub(super) colour: Option<RGBColor>,
    dashed: bool,
    faint: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Shape {
    Line,
    LineWithPoints,
    Points,
    Raster,
    /// Values in x, which become bars once the axis is known.
    Histogram,
    /// The left and right edge of each point's bar.
    Bars(Vec<(f64, f64)>),
    Marks,
    Horizontal,
    Vertical,
}

impl Layer {
    fn new(shape: Shape, points: impl IntoIterator<Item = Point>) -> Self {
        Self {
            shape,
            points: points.into_iter().collect(),
            intervals: Vec::new(),
            banded: false,
            label: String::new(),
            colour: None,
            dashed: false,
            faint: false,
        }
    }

    /// A line through `(x, y)` points. One that is not finite leaves a gap.
    pub(crate) fn line(points: impl IntoIterator<Item = Point>) -> Self {
        Self::new(Shape::Line, points)
    }

    /// A line with a dot at each point.
    pub(crate) fn line_with_points(points: impl IntoIterator<Item = Point>) -> Self {
        Self::new(Shape::LineWithPoints, points)
    }

    /// A dot at each point.
    pub(crate) fn points(points: impl IntoIterator<Item = Point>) -> Self {
        Self::new(Shape::Points, points)
    }

    /// A tick at each `(time, row)`, in black unless given a colour.
    pub(crate) fn raster(spikes: impl IntoIterator<Item = Point>) -> Self {
        Self::new(Shape::Raster, spikes).black()
    }

    /// Counts of `values`, in bins that look equal on the x axis, be it linear or logarithmic.
    pub(crate) fn histogram(values: impl IntoIterator<Item = f64>) -> Self {
        Self::new(Shape::Histogram, values.into_iter().map(|x| (x, 0.0)))
    }

    /// A bar from zero to each point, `width` wide in the units of x.
    pub(crate) fn bars(points: impl IntoIterator<Item = Point>, width: f64) -> Self {
        let points: Vec<Point> = points.into_iter().collect();
        let edges = points
            .iter()
            .map(|(x, _)| (x - width / 2.0, x + width / 2.0));
        Self::new(Shape::Bars(edges.collect()), points)
    }

    /// Marks above the data at chosen values of x, such as the lags at which filters differ.
    pub(crate) fn marks(xs: impl IntoIterator<Item = f64>) -> Self {
        Self::new(Shape::Marks, xs.into_iter().map(|x| (x, f64::NAN))).black()
    }

    /// A grey reference line across the plot.
    pub(crate) fn horizontal(y: f64) -> Self {
        Self::new(Shape::Horizontal, [(f64::NAN, y)]).grey()
    }

    /// A grey reference line up the plot.
    pub(crate) fn vertical(x: f64) -> Self {
        Self::new(Shape::Vertical, [(x, f64::NAN)]).grey()
    }

    /// Shades from `(low, high)` to `(low, high)`, one pair for each point.
    pub(crate) fn band(mut self, intervals: impl IntoIterator<Item = (f64, f64)>) -> Self {
        self.banded = true;
        self.error_bars(intervals)
    }

    /// Draws an error bar over `(low, high)`, one pair for each point.
    pub(crate) fn error_bars(mut self, intervals: impl IntoIterator<Item = (f64, f64)>) -> Self {
        self.intervals = intervals.into_iter().take(self.points.len()).collect();
        self
    }

    /// Names the layer in the legend.
    pub(crate) fn label(mut self, label: impl Into<String>) -> Self {
        self.label = label.into();
        self
    }

    /// Uses the palette's colour `index`, so that layers can share one.
    pub(crate) fn colour(mut self, index: usize) -> Self {
        self.colour = Some(palette(index));
        self
    }

    /// Draws in black, as for a mean or a theory.
    pub(crate) fn black(mut self) -> Self {
        self.colour = Some(INK);
        self
    }

    /// Draws in grey, as for a control.
    pub(crate) fn grey(mut self) -> Self {
        self.colour = Some(GREY);
        self
    }

    /// Draws the line dashed.
    pub(crate) fn dashed(mut self) -> Self {
        self.dashed = true;
        self
    }

    /// Draws thin and pale, as for single trials behind their mean.
    pub(crate) fn faint(mut self) -> Self {
        self.faint = true;
        self
    }

    pub(super) fn pen(&self) -> Pen {
        let reference = matches!(self.shape, Shape::Horizontal | Shape::Vertical);
        let thin = self.faint || reference || self.points.len() > 500;
        Pen {
            colour: self.colour.unwrap_or(INK),
            width: if thin { 1.0 } else { 1.75 },
            opacity: if self.faint { 0.5 } else { 1.0 },
            dashed: self.dashed,
        }
    }

    /// The values that the x axis must hold.
    pub(super) fn xs(&self) -> impl Iterator<Item = f64> {
        let edges = match &self.shape {
            Shape::Bars(edges) => edges.as_slice(),
            _ => &[],
        };
        let points = self.points.iter().map(|point| point.0);
        points.chain(edges.iter().flat_map(|&(left, right)| [left, right]))
    }

    /// The values that the y axis must hold.
    pub(super) fn ys(&self) -> impl Iterator<Item = f64> {
        let base = matches!(self.shape, Shape::Bars(_)).then_some(0.0);
        let reach = if self.shape == Shape::Raster {
            0.5
        } else {
            0.0
        };
        let points = self.points.iter();
        (points.flat_map(move |&(_, y)| [y - reach, y + reach]))
            .chain(self.intervals.iter().flat_map(|&(low, high)| [low, high]))
            .chain(base)
    }

    /// Turns a histogram's values into bars on the axis `x`.
    pub(super) fn bin(&mut self, x: &Axis) {
        let positions = || self.points.iter().filter_map(|point| x.position(point.0));
        let scale = x.fit(self.points.iter().map(|point| point.0), 0.0);
        let constant = extent(positions()).is_none_or(|(low, high)| low == high);
        // Rice's rule. With an odd count, a constant falls in the middle of a bin.
        let rice = 2.0 * (positions().count() as f64).cbrt();
        let bins = if constant {
            15
        } else {
            (rice as usize).clamp(5, 60)
        };
        let mut counts = vec![0.0; bins];
        let fractions = self
            .points
            .iter()
            .filter_map(|point| scale.fraction(point.0));
        for fraction in fractions.filter(|fraction| (0.0..=1.0).contains(fraction)) {
            counts[((fraction * bins as f64) as usize).min(bins - 1)] += 1.0;
        }
        if positions().next().is_none() {
            counts.clear();
        }
        let edge = |bin: f64| {
            let share = bin / bins as f64;
            x.value(scale.low * (1.0 - share) + scale.high * share)
        };
        let indices = (0..counts.len()).map(|bin| bin as f64);
        let edges = indices.clone().map(|bin| (edge(bin), edge(bin + 1.0)));
        self.shape = Shape::Bars(edges.collect());
        self.points = indices.map(|bin| edge(bin + 0.5)).zip(counts).collect();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_histogram_on_a_log_axis_has_bins_of_equal_ratio() {
        let mut layer = Layer::histogram([1.0, 2.0, 30.0, 4e3, 5e3, 1e5, -1.0, f64::NAN]);
        layer.bin(&Axis::new("", "").log());
        let counts: Vec<f64> = layer.points.iter().map(|point| point.1).collect();
        assert_eq!(counts, [2.0, 1.0, 0.0, 2.0, 1.0]);
    }
}
