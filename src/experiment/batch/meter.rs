//! Works out one measure from a recording that arrives in stretches.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::analysis::statistics::sample::Moments;
use crate::analysis::statistics::spikes;
use crate::engine::time::{Millis, Steps};
use crate::experiment::width;
use crate::scenario::plan::batch::{Probe, Statistic};
use crate::{Invalid, Recording, Simulation};

/// The most values that recorders hold at a time.
const MOST_BUFFERED: usize = 1 << 17;

#[derive(Clone)]
pub(super) struct Meter {
    pub probe: Probe,
    /// The one that it reads, where the recording's units are trials.
    unit: Option<usize>,
    /// The sum of the terms so far, or their extreme.
    total: f64,
    /// The values or spikes taken.
    count: u64,
    /// The samples taken.
    rows: u64,
    /// For a variance: each column's.
    moments: Vec<Moments>,
    /// For comparing spike trains: each unit's steps since the window began.
    trains: BTreeMap<usize, Vec<u64>>,
}

impl Meter {
    pub(super) fn new(probe: Probe, simulation: &Simulation) -> Result<Self, Invalid> {
        let width = width(&simulation.recordings[probe.recorder]);
        if let Some(component) = probe.component.filter(|component| *component >= width) {
            let cause = format!("must be below {width}, the variable's length, not {component}");
            return Err(Invalid::new("component", cause));
        }
        Ok(Self {
            probe,
            unit: None,
            total: 0.0,
            count: 0,
            rows: 0,
            moments: Vec::new(),
            trains: BTreeMap::new(),
        })
    }

    /// The same, for the trial that this `unit` stands for.
    pub(super) fn of_unit(&self, unit: usize) -> Self {
        Self {
            unit: Some(unit),
            ..self.clone()
        }
    }

    /// The bytes that grow with the window, apart from the spikes.
    pub(super) fn memory(probe: &Probe) -> f64 {
        match probe.statistic {
            Statistic::Reliability => 16.0 * (probe.window.end - probe.window.start) as f64,
            _ => 0.0,
        }
    }

    pub(super) fn reset(&mut self) {
        (self.count, self.rows) = (0, 0);
        self.total = match self.probe.statistic {
            Statistic::Min => f64::INFINITY,
            Statistic::Max => f64::NEG_INFINITY,
            _ => 0.0,
        };
        self.moments.clear();
        self.trains.clear();
    }

    /// Takes in what `simulation` has recorded since the step `start`.
    pub(super) fn read(&mut self, simulation: &Simulation, start: Steps) {
        let spec = &simulation.plan.recorders[self.probe.recorder];
        let recording = &simulation.recordings[self.probe.recorder];
        if spec.is_spikes() {
            return self.read_spikes(simulation, recording);
        }
        let (Steps(recorded), Steps(every)) = (spec.every, self.probe.every);
        let first_row = start.0.div_ceil(recorded);
        let first = start.0.max(self.probe.window.start).next_multiple_of(every);
        let end = simulation.step().0.min(self.probe.window.end);
        let (length, stride) = (recording.row_length(), width(recording).max(1));
        let (skipped, taken) = self.unit.map_or((0, length), |unit| {
            (unit * width(recording), width(recording))
        });
        let rows = ((first / recorded - first_row) as usize..).step_by((every / recorded) as usize);
        for (row, _) in rows.zip((first..end).step_by(every as usize)) {
            let values = recording.values()[row * length + skipped..][..taken]
                .iter()
                .copied();
            match self.probe.component {
                Some(component) => self.add(values.skip(component).step_by(stride)),
                None => self.add(values),
            }
        }
    }

    /// Plasticity comes after the recorders in a step, so a synapse's `Final` value is read from
    /// the finished `simulation`.
    pub(super) fn read_end(&mut self, simulation: &mut Simulation) -> crate::Result<()> {
        let plan = Arc::clone(&simulation.plan);
        let spec = &plan.recorders[self.probe.recorder];
        let group = plan.network.group(spec.collection);
        let Some(group) = group.filter(|_| self.probe.statistic == Statistic::Final) else {
            return Ok(());
        };
        let last = simulation.read(&group.name, spec.variable.name())?;
        let (width, component) = (width(&last), self.probe.component);
        let all = || (0..simulation.size(spec.collection)).collect();
        self.reset();
        for unit in spec.units.clone().unwrap_or_else(all) {
            let own = &last.values()[unit * width..][..width];
            self.add(component.map_or(own, |one| &own[one..=one]).iter().copied());
        }
        Ok(())
    }

    #[inline]
    fn add(&mut self, values: impl ExactSizeIterator<Item = f64>) {
        self.rows += 1;
        self.count += values.len() as u64;
        match self.probe.statistic {
            Statistic::Variance => {
                self.moments.resize(values.len(), Moments::default());
                (self.moments.iter_mut().zip(values)).for_each(|(column, value)| column.add(value));
            }
            Statistic::MeanSquare | Statistic::SumOfSquares => {
                self.total += values.map(|value| value * value).sum::<f64>();
            }
            Statistic::GeometricMean => self.total += values.map(f64::ln).sum::<f64>(),
            Statistic::Min => self.total = values.fold(self.total, f64::min),
            Statistic::Max => self.total = values.fold(self.total, f64::max),
            _ => self.total += values.sum::<f64>(),
        }
    }

    fn read_spikes(&mut self, simulation: &Simulation, recording: &Recording) {
        let window = &self.probe.window;
        let is_own = |[_, unit]: &&[f64; 2]| self.unit.is_none_or(|own| own as f64 == *unit);
        for &[time, unit] in recording.values().as_chunks::<2>().0.iter().filter(is_own) {
            let Steps(step) = simulation.plan.clock.nearest(Millis(time));
            if window.contains(&step) {
                self.count += 1;
                if self.probe.statistic != Statistic::Rate {
                    let train = self.trains.entry(unit as usize).or_default();
                    train.push(step - window.start);
                }
            }
        }
    }

    /// The measure of the trial that `simulation` has finished, if it is defined.
    pub(super) fn value(&self, simulation: &Simulation) -> Option<f64> {
        let (probe, clock) = (&self.probe, &simulation.plan.clock);
        let (count, steps) = (self.count as f64, probe.window.end - probe.window.start);
        let trains = || Vec::from_iter(self.trains.values().map(Vec::as_slice));
        let value = match probe.statistic {
            Statistic::Mean | Statistic::MeanSquare | Statistic::At | Statistic::Final => {
                self.total / count
            }
            Statistic::GeometricMean => (self.total / count).exp(),
            Statistic::SumOfSquares => self.total / (count / self.rows as f64),
            Statistic::Variance => self.moments.iter().map(|m| m.squares).sum::<f64>() / count,
            Statistic::Min | Statistic::Max => self.total,
            Statistic::Rate => {
                let spec = &simulation.plan.recorders[probe.recorder];
                let units =
                    (spec.units.as_ref()).map_or(simulation.size(spec.collection), Vec::len);
                count / units as f64 / clock.per_step(steps as f64)
            }
            Statistic::Reliability => {
                spikes::reliability(&trains(), steps as usize, probe.width.0 / clock.dt().0)?
            }
            Statistic::Jitter => spikes::jitter(&trains())? * clock.dt().0,
        };
        value.is_finite().then_some(value)
    }
}

/// Runs `simulation` as this `trial`, and shows the `meters` what it records.
pub(super) fn measure(
    simulation: &mut Simulation,
    meters: &mut [Meter],
    trial: u64,
) -> crate::Result<()> {
    if simulation.step().0 > 0 || simulation.seeds.trial != trial {
        simulation.restart_as(trial)?;
    }
    meters.iter_mut().for_each(Meter::reset);
    let (duration, stretch) = (simulation.plan.duration.0, stretch(simulation));
    for start in (0..duration).step_by(stretch) {
        let steps = Steps((duration - start).min(stretch as u64));
        simulation.advance(steps)?;
        for meter in &mut *meters {
            meter.read(simulation, Steps(start));
        }
        // After the last stretch, the restart clears them.
        if simulation.step().0 < duration {
            simulation
                .recordings
                .iter_mut()
                .for_each(|r| drop(r.take()));
        }
    }
    Ok(())
}

/// The steps after which `simulation`'s recordings should be taken.
pub(super) fn stretch(simulation: &Simulation) -> usize {
    let recorders = simulation.plan.recorders.iter().zip(&simulation.recordings);
    let per_step = recorders.map(|(spec, recording)| match spec.is_spikes() {
        true => simulation.size(spec.collection).div_ceil(8),
        false => recording.row_length().div_ceil(spec.every.0 as usize),
    });
    (MOST_BUFFERED / per_step.sum::<usize>().max(1)).max(1)
}
