//! From a condition's files to trials of stimulus and spikes in the same bins.

use std::collections::BTreeSet;

use super::conditions::Condition;
use super::cut::Cut;
use super::timing::{TimeUnit, Timing};
use crate::analysis::fit::Trial;
use crate::data::recordings::{self, Address, Clock, Request, Role, TrialsIn, bins};
use crate::{Error, Result};

#[derive(clap::Args)]
pub(super) struct Selection {
    /// The unit to fit: its id among spike times, or its index from 0 on an array's second axis
    #[arg(long, value_name = "N")]
    unit: Option<u64>,
    /// How a matrix holds trials [default: time runs along its longer axis]
    #[arg(long, value_name = "AXIS")]
    trials_in: Option<TrialsIn>,
}

/// One stretch of one file.
struct Series {
    /// Its file, and its trial if the file has several.
    place: String,
    values: Vec<f64>,
    clock: Option<Clock>,
    in_seconds: bool,
}

impl Series {
    fn error(&self, cause: impl std::fmt::Display) -> Error {
        Error::input(format!("{}: {cause}", self.place))
    }
}

/// A condition's recordings, in bins.
pub(super) struct Binned {
    /// None, one for all of `spikes`, or one each.
    stimuli: Vec<Series>,
    spikes: Vec<Vec<f64>>,
    cut: Cut,
    pub notes: Vec<String>,
}

impl Binned {
    fn stimulus(&self, recording: usize) -> Option<&Series> {
        self.stimuli.get(recording).or(self.stimuli.first())
    }

    pub fn trials(&self) -> Vec<Trial<'_>> {
        let mut trials = Vec::new();
        for (recording, spikes) in self.spikes.iter().enumerate() {
            trials.extend(self.cut.trials(spikes.len()).map(|bins| {
                let trial = Trial::new(&spikes[bins.clone()]);
                let stimulus = self.stimulus(recording);
                stimulus.map_or(trial, |y| trial.with_stimulus(&y.values[bins]))
            }));
        }
        trials
    }
}

/// Loads conditions, and keeps track of which flags had an effect.
pub(super) struct Loader<'a> {
    selection: &'a Selection,
    timing: &'a Timing,
    cut: Cut,
    used: BTreeSet<&'static str>,
    notes: Vec<String>,
}

impl<'a> Loader<'a> {
    pub fn new(selection: &'a Selection, timing: &'a Timing) -> Result<Self> {
        Ok(Self {
            selection,
            timing,
            cut: timing.cut().map_err(Error::input)?,
            used: BTreeSet::new(),
            notes: Vec::new(),
        })
    }

    pub fn load(&mut self, condition: &Condition) -> Result<Binned> {
        let mut binned = Binned {
            stimuli: Vec::new(),
            spikes: Vec::new(),
            cut: self.cut,
            notes: Vec::new(),
        };
        for address in &condition.stimuli {
            for mut series in self.read(address, Role::Stimulus)? {
                let values = self.bin_stimulus(&mut series);
                series.values = values.map_err(|cause| series.error(cause))?;
                binned.stimuli.push(series);
            }
        }
        let mut trains = Vec::new();
        for (role, address) in &condition.spikes {
            trains.extend(
                self.read(address, *role)?
                    .into_iter()
                    .map(|one| (*role, one)),
            );
        }
        let (stimuli, repeats) = (binned.stimuli.len(), trains.len());
        if stimuli > 1 && stimuli != repeats {
            return Err(Error::input(format!(
                "{}there are {stimuli} trials of stimulus and {repeats} of spikes; give one \
                 stimulus for all, or one for each",
                condition.prefix()
            )));
        }
        for (recording, (role, mut train)) in trains.into_iter().enumerate() {
            let stimulus = binned.stimulus(recording);
            let counts = match role {
                Role::Times => self.bin_times(&mut train, stimulus),
                _ => self.bin_counts(&mut train, stimulus),
            };
            let counts = counts.map_err(|cause| train.error(cause))?;
            if self
                .cut
                .left_over(counts.len())
                .map_err(|cause| train.error(cause))?
                > 0
            {
                self.note("what follows the last whole trial is left out".to_owned());
            }
            binned.spikes.push(counts);
        }
        binned.notes = std::mem::take(&mut self.notes);
        Ok(binned)
    }

    /// Refuses a flag that nothing made use of.
    pub fn check_all_used(&self) -> Result<()> {
        let (selection, timing) = (self.selection, self.timing);
        let flags = [
            (
                "--unit",
                selection.unit.is_some(),
                "spikes of several units; cells are chosen by index, as in NAME{3}",
            ),
            ("--trials-in", selection.trials_in.is_some(), "a matrix"),
            (
                "--stimulus-dt",
                timing.stimulus_dt.is_some(),
                "--stimulus or --time-unit samples",
            ),
            ("--spikes-dt", timing.spikes_dt.is_some(), "--spikes"),
            ("--time-unit", timing.time_unit.is_some(), "--spike-times"),
        ];
        match flags
            .iter()
            .find(|(flag, given, _)| *given && !self.used.contains(flag))
        {
            Some((flag, _, needs)) => Err(Error::input(format!(
                "{flag} has no effect here: it is for {needs}"
            ))),
            None => Ok(()),
        }
    }

    fn note(&mut self, note: String) {
        if !self.notes.contains(&note) {
            self.notes.push(note);
        }
    }

    fn read(&mut self, address: &Address, role: Role) -> Result<Vec<Series>> {
        let Selection { unit, trials_in } = *self.selection;
        let recording = recordings::read(
            address,
            &Request {
                role,
                unit,
                trials_in,
            },
        )?;
        let count = recording.trials.len();
        self.used.extend(recording.used_unit.then_some("--unit"));
        if let Some(axis) = recording.trials_in {
            self.used.insert("--trials-in");
            let axis = if axis == TrialsIn::Rows {
                "rows"
            } else {
                "columns"
            };
            self.note(format!("{address}: its {count} {axis} are taken as trials"));
        }
        let series = (1..).zip(recording.trials).map(|(trial, values)| Series {
            place: match count {
                1 => address.to_string(),
                _ => format!("{address}, trial {trial}"),
            },
            values,
            clock: recording.clock,
            in_seconds: recording.in_seconds,
        });
        Ok(series.collect())
    }

    /// The step that the file or else the flag gives, in ms.
    fn step(
        &mut self,
        series: &Series,
        flag: &'static str,
        told: Option<f64>,
    ) -> Result<f64, String> {
        self.used.insert(flag);
        let Some(Clock { step, .. }) = series.clock else {
            return Ok(told.unwrap_or(self.timing.dt));
        };
        // NWB may keep a rate in single precision.
        let agrees = |other: f64| (other / step - 1.0).abs() < 2e-7;
        let dividing_dt = self.timing.dt / (self.timing.dt / step).round();
        match told {
            Some(told) if agrees(told) => Ok(told),
            Some(told) => Err(format!(
                "{flag} is {told}, but the file's step is {step} ms"
            )),
            None if agrees(dividing_dt) => Ok(dividing_dt),
            None => Ok(step),
        }
    }

    fn bin_stimulus(&mut self, series: &mut Series) -> Result<Vec<f64>, String> {
        let step = self.step(series, "--stimulus-dt", self.timing.stimulus_dt)?;
        let samples = std::mem::take(&mut series.values);
        self.cut.shorten(match self.timing.dt / step {
            1.0 => samples,
            width => bins::average(&samples, width)?,
        })
    }

    fn bin_counts(
        &mut self,
        train: &mut Series,
        stimulus: Option<&Series>,
    ) -> Result<Vec<f64>, String> {
        let step = self.step(train, "--spikes-dt", self.timing.spikes_dt)?;
        let counts = self
            .timing
            .sum_into_bins(std::mem::take(&mut train.values), step)?;
        let counts = self.cut.shorten(counts)?;
        let Some(stimulus) = stimulus else {
            return Ok(counts);
        };
        if let (Some(own), Some(other)) = (train.clock, stimulus.clock)
            && (own.start - other.start).abs() > step / 2.0
        {
            let (own, other) = (own.start, other.start);
            return Err(format!(
                "it starts at {own} ms, and the stimulus at {other} ms"
            ));
        }
        if counts.len() != stimulus.values.len() {
            return Err(format!(
                "unequal lengths: it has {} bins, and the stimulus ({}) has {}. If one has a step \
                 of its own, give --stimulus-dt or --spikes-dt",
                counts.len(),
                stimulus.place,
                stimulus.values.len()
            ));
        }
        Ok(counts)
    }

    /// The milliseconds in one unit of a train's times.
    fn time_unit(&mut self, train: &Series, clock: Option<Clock>) -> Result<f64, String> {
        self.used.insert("--time-unit");
        match (self.timing.time_unit, train.in_seconds) {
            (Some(TimeUnit::S), _) | (None, true) => Ok(1000.0),
            (Some(_), true) => {
                Err("the file gives its times in seconds, against --time-unit".to_owned())
            }
            (Some(TimeUnit::Ms) | None, _) => Ok(1.0),
            (Some(TimeUnit::Us), _) => Ok(0.001),
            (Some(TimeUnit::Samples), _) => {
                self.used.insert("--stimulus-dt");
                let step = self.timing.stimulus_dt.or(clock.map(|clock| clock.step));
                Ok(step.unwrap_or(self.timing.dt))
            }
        }
    }

    fn bin_times(
        &mut self,
        train: &mut Series,
        stimulus: Option<&Series>,
    ) -> Result<Vec<f64>, String> {
        let clock = stimulus.and_then(|stimulus| stimulus.clock);
        let (unit, dt) = (self.time_unit(train, clock)?, self.timing.dt);
        let times = &mut train.values;
        check_times(times)?;
        times.sort_by(f64::total_cmp);
        let start = match clock {
            Some(clock) if self.timing.time_unit != Some(TimeUnit::Samples) => clock.start,
            _ => 0.0,
        };
        let positions: Vec<f64> = times
            .iter()
            .map(|time| (time * unit - start) / dt)
            .collect();
        let length = match stimulus {
            Some(stimulus) => stimulus.values.len(),
            None => self.cut.bins_of_train(&positions)?,
        };
        // Spikes may outlast a stimulus that has its own place in the session.
        if clock.is_none() {
            self.cut.check_span(times, &positions, length, dt)?;
        }
        let (counts, outside) = bins::histogram(&positions, length);
        if outside > 0 && self.cut.until.is_none() {
            let (place, all) = (&train.place, times.len());
            let end = start + length as f64 * dt;
            self.note(format!(
                "{place}: {outside} of {all} spikes lie outside {start} to {end} ms, and are left out"
            ));
        }
        Ok(counts)
    }
}

fn check_times(times: &[f64]) -> Result<(), String> {
    if let Some(at) = times.iter().position(|time| !time.is_finite()) {
        return Err(format!("spike time {} is {}", at + 1, times[at]));
    }
    let is_count = |value: &f64| (0.0..100.0).contains(value) && value.fract() == 0.0;
    if times.iter().filter(|&&time| time == 0.0).count() > 2 && times.iter().all(is_count) {
        return Err("its values are counts in bins, not times; use --spikes".to_owned());
    }
    Ok(())
}
