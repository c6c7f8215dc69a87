//! The measures of a timing window: its peak, trough, areas and time constants.

/// A window's value at a timing in ms.
pub(super) type Point = (f64, f64);

/// The part of a window above zero, or the part below.
#[derive(Clone, Copy)]
pub(super) struct Lobe {
    /// The peak or the trough.
    pub height: f64,
    pub at: f64,
    /// With the lobe's sign, in ms.
    pub area: f64,
    /// How far before and after `at` it has fallen to 1/e of `height`, if it does.
    pub tau_before: Option<f64>,
    pub tau_after: Option<f64>,
}

impl Lobe {
    /// A lobe this much smaller than the window is rounding error.
    const NEGLIGIBLE: f64 = 1e-6;

    /// The potentiation and the depression of a window whose timings are evenly spaced.
    pub(super) fn both(window: &[Point]) -> [Option<Self>; 2] {
        [1.0, -1.0].map(|sign| Self::of(window, sign))
    }

    fn of(window: &[Point], sign: f64) -> Option<Self> {
        let size = window.iter().map(|point| point.1.abs()).fold(0.0, f64::max);
        let heights = window.iter().map(|point| sign * point.1);
        let (index, top) = (heights.clone().enumerate()).max_by(|a, b| a.1.total_cmp(&b.1))?;
        let spacing = window.get(1).map_or(0.0, |second| second.0 - window[0].0);
        (top > size * Self::NEGLIGIBLE).then(|| Self {
            height: sign * top,
            at: window[index].0,
            area: sign * spacing * heights.map(|height| height.max(0.0)).sum::<f64>(),
            tau_before: fall(window[..=index].iter().rev().copied()),
            tau_after: fall(window[index..].iter().copied()),
        })
    }
}

/// How far from the first of `points` they fall to 1/e of it, by linear interpolation.
fn fall(mut points: impl Iterator<Item = Point>) -> Option<f64> {
    let (start, top) = points.next()?;
    let level = (-1.0_f64).exp();
    let mut last = (0.0, 1.0);
    for (distance, share) in points.map(|(time, value)| ((time - start).abs(), value / top)) {
        if share <= level {
            return Some(last.0 + (distance - last.0) * (last.1 - level) / (last.1 - share));
        }
        last = (distance, share);
    }
    None
}
