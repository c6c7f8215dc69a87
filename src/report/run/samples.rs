//! What the figures need of a sampled variable, gathered in one pass and in bounded memory.

use crate::Result;
use crate::report::recording::RecordingFile;

/// The units whose own traces are kept.
const MOST_UNITS: usize = 3;
/// As many as the palette has colours.
const MOST_COMPONENTS: usize = 8;
/// A longer trace is cut into this many stretches, which a half-width panel can draw in full.
const STRETCHES: usize = 500;
/// The samples at the end that are kept in full, when the rest is thinned.
pub(super) const CLOSE_UP: usize = 200;

pub(super) struct Samples {
    /// The values for each unit: 1 for a scalar.
    pub components: usize,
    /// The column of each chosen unit, and a trace for each of its first components.
    pub units: Vec<(usize, Vec<Trace>)>,
    /// For each of the first components, the mean of the units whose value is finite.
    pub mean: Vec<Trace>,
    pub last_row: Vec<f64>,
    pub thinned: bool,
    pub all_finite: bool,
}

/// A variable against time in ms.
#[derive(Clone, Default)]
pub(super) struct Trace {
    /// The lowest and the highest sample of each stretch.
    pub whole: Vec<(f64, f64)>,
    pub close_up: Vec<(f64, f64)>,
    extremes: Option<[(f64, f64); 2]>,
}

impl Trace {
    fn add(&mut self, sample: (f64, f64), ends_stretch: bool, in_close_up: bool) {
        if sample.1.is_finite() {
            let [low, high] = self.extremes.get_or_insert([sample; 2]);
            if sample.1 < low.1 {
                *low = sample;
            } else if sample.1 >= high.1 {
                *high = sample;
            }
        }
        if in_close_up {
            self.close_up.push(sample);
        }
        if ends_stretch {
            match self.extremes.take() {
                Some([a, b]) if a.0 < b.0 => self.whole.extend([a, b]),
                Some([a, b]) if b.0 < a.0 => self.whole.extend([b, a]),
                Some([only, _]) => self.whole.push(only),
                None => self.whole.push(sample),
            }
        }
    }
}

impl Samples {
    /// Gives nothing for a recording without values.
    pub fn read(recording: &mut RecordingFile) -> Result<Option<Self>> {
        let (rows, units) = (recording.rows(), recording.unit_count());
        let components = recording.components().unwrap_or(1);
        if rows == 0 || units == 0 || components == 0 {
            return Ok(None);
        }
        let traces = vec![Trace::default(); components.min(MOST_COMPONENTS)];
        let shown = units.min(MOST_UNITS);
        let stretch = rows.div_ceil(STRETCHES);
        let mut samples = Self {
            components,
            units: (0..shown)
                .map(|k| (k * units / shown, traces.clone()))
                .collect(),
            mean: traces,
            last_row: recording.read_row(rows - 1)?,
            thinned: stretch > 2,
            all_finite: true,
        };
        let every = recording.about.every;
        recording.for_each_row(|row, values| {
            let ends_stretch = !samples.thinned || row % stretch == 0 || row + 1 == rows;
            samples.add(values, |trace, value| {
                trace.add(
                    (row as f64 * every, value),
                    ends_stretch,
                    row + CLOSE_UP >= rows,
                );
            });
            Ok(())
        })?;
        Ok(Some(samples))
    }

    fn add(&mut self, row: &[f64], add: impl Fn(&mut Trace, f64)) {
        self.all_finite &= row.iter().all(|value| value.is_finite());
        for (column, traces) in &mut self.units {
            for (trace, value) in traces.iter_mut().zip(&row[*column * self.components..]) {
                add(trace, *value);
            }
        }
        for (component, trace) in self.mean.iter_mut().enumerate() {
            add(trace, mean_over_units(row, component, self.components));
        }
    }
}

/// The mean of one component's finite values in a row.
pub(super) fn mean_over_units(row: &[f64], component: usize, components: usize) -> f64 {
    let values = row[component..].iter().step_by(components);
    let finite = values.filter(|value| value.is_finite());
    let (sum, count) = finite.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    sum / count
}
