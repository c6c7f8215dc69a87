//! From a condition's files to trials of stimulus and spikes in the same bins.

use std::collections::BTreeSet;
use std::ops::Range;

use super::binned::{Binned, Series, Train, observed_trials};
use super::conditions::Condition;
use super::cut::Cut;
use super::recorded;
use super::timing::{TimeUnit, Timing};
use crate::data::recordings::{self, Address, Clock, Request, Role, TrialsIn, bins};
use crate::data::units::TimeUnit as StatedUnit;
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

/// Loads conditions, and keeps track of which flags had an effect.
pub(super) struct Loader<'a> {
    selection: &'a Selection,
    timing: &'a Timing,
    cut: Cut,
    used: BTreeSet<&'static str>,
    notes: Vec<String>,
    /// The condition that is being loaded has spike times, so that steps matter to its alignment.
    has_times: bool,
}

impl<'a> Loader<'a> {
    pub fn new(selection: &'a Selection, timing: &'a Timing) -> Result<Self> {
        Ok(Self {
            selection,
            timing,
            cut: timing.cut().map_err(Error::input)?,
            used: BTreeSet::new(),
            has_times: false,
            notes: Vec::new(),
        })
    }

    pub fn load(&mut self, condition: &Condition) -> Result<Binned> {
        let mut binned = Binned {
            stimuli: Vec::new(),
            trains: Vec::new(),
            notes: Vec::new(),
        };
        self.has_times = condition
            .spikes
            .iter()
            .any(|(role, _)| *role == Role::Times);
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
            let start = self.start_of(stimulus.and_then(|stimulus| stimulus.clock));
            let trials = self.trials(&train, counts.len(), start);
            let trials = trials.map_err(|cause| train.error(cause))?;
            binned.trains.push(Train { counts, trials });
        }
        binned.notes = std::mem::take(&mut self.notes);
        Ok(binned)
    }

    /// The time of the first bin, on the spikes' clock.
    fn start_of(&self, stimulus: Option<Clock>) -> f64 {
        let counts_samples = self.timing.time_unit == Some(TimeUnit::Samples);
        (stimulus.filter(|_| !counts_samples)).map_or(0.0, |clock| clock.start)
    }

    /// The trials of a `train` that fills so many `bins`.
    fn trials(
        &mut self,
        train: &Series,
        bins: usize,
        start: f64,
    ) -> Result<Vec<Range<usize>>, String> {
        if self.cut.left_over(bins)? > 0 {
            self.note("what follows the last whole trial is left out".to_owned());
        }
        let all: Vec<_> = self.cut.trials(bins).collect();
        let Some(observed) = &train.observed else {
            return Ok(all);
        };
        let step = self.timing.dt;
        let kept = observed_trials(&all, observed, Clock { start, step }, self.cut);
        let length = |trials: &[Range<usize>]| trials.iter().map(Range::len).sum::<usize>();
        if kept.is_empty() {
            return Err("the unit was not observed throughout any trial".to_owned());
        } else if kept != all {
            let (place, left_out) = (&train.place, length(&all) - length(&kept));
            self.note(format!(
                "{place}: {left_out} bins are left out, since the unit was not observed throughout; \
                 the rest makes {} trials",
                kept.len()
            ));
        }
        Ok(kept)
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
        let mut request = Request {
            unit,
            trials_in,
            ..Request::new(role)
        };
        let of_run = recorded::about(address);
        // Indices after the file's name choose columns by their place.
        if let Some(about) = of_run.as_ref().filter(|_| address.name.is_none()) {
            let note = recorded::choose_column(about, &mut request);
            (self.notes).extend(note.map_err(|cause| address.error(cause))?);
        }
        let recording = recordings::read(address, &request)?;
        for note in &recording.notes {
            self.note(format!("{address}: {note}"));
        }
        let stated_step = of_run.map(|about| about.every).or(recording.stated_step);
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
            stated_step,
            time_unit: recording.time_unit,
            observed: recording.observed.clone(),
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
            let step = told.unwrap_or(self.timing.dt);
            // The times in a table may be rounded.
            if let Some(stated) = series
                .stated_step
                .filter(|it| (it / step - 1.0).abs() > 0.02)
            {
                let stated = stated as f32;
                let cause = format!(
                    "its samples are {stated} ms apart, and are taken to be {step} ms apart; give \
                     {flag} {stated}"
                );
                match self.has_times && told.is_none() {
                    true => return Err(cause),
                    false => self.note(format!("warning: {}: {cause}", series.place)),
                }
            }
            return Ok(step);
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
        let told = self.timing.time_unit.map(|unit| match unit {
            TimeUnit::S => StatedUnit::SECONDS,
            TimeUnit::Ms => StatedUnit::Millis(1.0),
            TimeUnit::Us => StatedUnit::Millis(0.001),
            TimeUnit::Samples => StatedUnit::Samples,
        });
        match (
            told,
            StatedUnit::unless_unclear(train.time_unit, told.is_some(), "--time-unit")?,
        ) {
            (Some(told), Some(stated)) if told != stated => Err(format!(
                "the file gives its times in {stated}, against --time-unit"
            )),
            (None, None) => Ok(1.0),
            (Some(StatedUnit::Millis(millis)), _) | (_, Some(StatedUnit::Millis(millis))) => {
                Ok(millis)
            }
            _ => {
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
        let start = match train.time_unit {
            Some(StatedUnit::Samples) => 0.0,
            _ => self.start_of(clock),
        };
        let positions = bins::positions(times, start / unit, dt / unit);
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
