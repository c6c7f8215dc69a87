//! Runs a point's trials, with their baselines, and reduces each to its measures.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::Study;
use super::meter::{Meter, measure};
use super::side_by_side::{self, LEAST_TRIALS, SideBySide};
use crate::engine::time::{Millis, Steps};
use crate::experiment::protocol::findings::Data;
use crate::experiment::protocol::{self, Resources};
use crate::scenario::batch::point::Run;
use crate::scenario::plan::batch::Batch;
use crate::scenario::plan::batch::{Formula, Measure};
use crate::simulation::size;
use crate::{Error, Invalid, Result, Scenario, Simulation, Threads};

/// What one trial gave.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Outcome {
    /// By measure. `None` where it is undefined, and everywhere after a divergence.
    pub values: Vec<Option<f64>>,
    pub diverged_at: Option<Millis>,
    /// Empty without an experiment, and after a divergence.
    pub experiment: Data,
}

/// The simulations of one point, which are restarted for each trial.
pub(super) struct TrialRunner {
    pub point: usize,
    /// The point's own, and then its baselines.
    runs: Vec<MeasuredRun>,
    at_a_time: u64,
}

/// What a [`TrialRunner`] takes, and how many trials it can run side by side.
pub(super) struct Estimate {
    pub bytes: f64,
    pub most_at_a_time: u64,
}

struct MeasuredRun {
    simulation: Simulation,
    meters: Vec<Meter>,
    /// By measure, from the last trial.
    values: Vec<Option<f64>>,
    experiment: Data,
    /// The most that its experiment may use.
    threads: usize,
    /// `None` until it has been tried.
    side_by_side: Option<Option<SideBySide>>,
    /// The values of the trials that have been run side by side, and the first of those.
    ahead: Vec<Vec<Option<f64>>>,
    first_ahead: u64,
}

fn plain_runs(study: Study, point: usize) -> Result<Vec<Run>> {
    let runs = study.batch.runs(study.plan, &study.plan.written, point);
    runs.map_err(|invalid| study.plan.locate(&invalid))
}

impl TrialRunner {
    pub(super) fn new(
        study: Study,
        point: usize,
        threads: Threads,
        at_a_time: u64,
    ) -> Result<Self> {
        let measures = &study.batch.measures.list;
        let measured = |run: Run| {
            let simulation = Simulation::new(&Scenario::of(run.plan), threads)?;
            let meters = run.probes.into_iter().map(|probe| {
                let name = &measures[probe.measure].name;
                Meter::new(probe, &simulation).map_err(|invalid: Invalid| {
                    let invalid = study.batch.at(point, invalid);
                    study.plan.locate(&invalid.inside("measures", name))
                })
            });
            Ok(MeasuredRun {
                meters: meters.collect::<Result<_>>()?,
                values: vec![None; measures.len()],
                simulation,
                experiment: Data::default(),
                threads: threads.limit()?,
                side_by_side: None,
                ahead: Vec::new(),
                first_ahead: 0,
            })
        };
        let runs = plain_runs(study, point)?.into_iter().map(measured);
        let runs = runs.collect::<Result<_>>()?;
        Ok(Self {
            point,
            at_a_time,
            runs,
        })
    }

    /// What the runner of `point` will be like.
    pub(super) fn estimate(study: Study, point: usize, threads: usize) -> Result<Estimate> {
        let bytes = |run: &Run| {
            let meters: f64 = run.probes.iter().map(Meter::memory).sum();
            // An experiment holds a snapshot, and an arm or a twin with one of its own.
            let networks = if run.plan.experiment.is_some() {
                4.0
            } else {
                1.0
            };
            networks * size::memory(&run.plan, threads) + meters
        };
        let runs = plain_runs(study, point)?;
        Ok(Estimate {
            bytes: runs.iter().map(bytes).sum(),
            most_at_a_time: side_by_side::most_at_a_time(&runs[0].plan),
        })
    }

    pub(super) fn simulation(&self) -> &Simulation {
        &self.runs[0].simulation
    }

    /// Each measure's physical unit. Sums and ratios have none.
    pub(super) fn units(&self, batch: &Batch) -> Vec<String> {
        let unit = |measure: &Measure| match measure.formula {
            Formula::Experiment if measure.name.ends_with("_ms") => "ms".to_owned(),
            _ => String::new(),
        };
        let mut units = Vec::from_iter(batch.measures.list.iter().map(unit));
        for meter in &self.runs[0].meters {
            units[meter.probe.measure].clone_from(&meter.probe.unit);
        }
        units
    }

    /// Runs so many trials from the `first` on, at most those that it was made to run at a time. An
    /// error comes with the first trial that has one.
    pub(super) fn run(
        &mut self,
        batch: &Batch,
        first: u64,
        count: u64,
    ) -> Result<Vec<Outcome>, (u64, Error)> {
        for run in &mut self.runs {
            run.run_ahead(first, count, self.at_a_time);
        }
        let trials = (0..count).map(|later| first + later);
        (trials.map(|trial| self.run_one(batch, trial).map_err(|error| (trial, error)))).collect()
    }

    fn run_one(&mut self, batch: &Batch, trial: u64) -> Result<Outcome> {
        let (own, baselines) = self.runs.split_at_mut(1);
        let diverged_at = own[0].run(trial)?;
        if diverged_at.is_none() {
            for baseline in baselines.iter_mut() {
                baseline.run(trial)?;
                baseline.combine(batch, &[]);
            }
            own[0].combine(batch, baselines);
        }
        Ok(Outcome {
            values: own[0].values.clone(),
            diverged_at,
            experiment: std::mem::take(&mut own[0].experiment),
        })
    }
}

impl MeasuredRun {
    /// Runs so many trials side by side, if that works. It is never given more than `at_a_time`.
    fn run_ahead(&mut self, first: u64, count: u64, at_a_time: u64) {
        self.ahead.clear();
        if count < LEAST_TRIALS {
            return;
        }
        let (single, meters) = (&self.simulation, &self.meters);
        let build = || SideBySide::new(single, meters, at_a_time as usize);
        if let Some(side_by_side) = self.side_by_side.get_or_insert_with(build) {
            self.first_ahead = first;
            (self.ahead).resize(count as usize, vec![None; self.values.len()]);
            if !side_by_side.run(first, single, &mut self.ahead) {
                self.ahead.clear();
            }
        }
    }

    /// Runs a trial and its experiment. Returns when it diverged, if it did.
    fn run(&mut self, trial: u64) -> Result<Option<Millis>> {
        if let Some(values) = self
            .ahead
            .get_mut(trial.wrapping_sub(self.first_ahead) as usize)
        {
            self.values = std::mem::take(values);
            return Ok(None);
        }
        self.values.fill(None);
        self.experiment = Data::default();
        match self
            .simulate(trial)
            .and_then(|()| self.perform_experiment())
        {
            Err(Error::Diverged(found)) => {
                self.values.fill(None);
                Ok(Some(self.simulation.plan.clock.millis(Steps(found.step))))
            }
            other => other.map(|()| None),
        }
    }

    fn perform_experiment(&mut self) -> Result<()> {
        if let Some(experiment) = &Arc::clone(&self.simulation.plan).experiment {
            let resources = Resources {
                threads: self.threads,
                progress: false,
            };
            self.experiment = protocol::find(experiment, &mut self.simulation, resources)?.data;
        }
        Ok(())
    }

    /// Takes the measures that read variables.
    fn simulate(&mut self, trial: u64) -> Result<()> {
        let simulation = &mut self.simulation;
        measure(simulation, &mut self.meters, trial)?;
        for meter in &mut self.meters {
            meter.read_end(simulation)?;
            self.values[meter.probe.measure] = meter.value(simulation);
        }
        Ok(())
    }

    /// Works out the experiment's measures, and those that are made of others.
    fn combine(&mut self, batch: &Batch, baselines: &[Self]) {
        for (index, measure) in batch.measures.list.iter().enumerate() {
            let values = &self.values;
            let value = match measure.formula {
                Formula::Probe(_) => continue,
                Formula::Experiment => self.experiment.measures.get(&measure.name).copied(),
                Formula::Sum(ref terms) => {
                    let term = |(measure, weight): &(usize, f64)| Some(weight * values[*measure]?);
                    terms.iter().map(term).sum()
                }
                Formula::Ratio { of, to, run } => {
                    let below = match run.checked_sub(1) {
                        None => values[to],
                        Some(baseline) => baselines.get(baseline).and_then(|b| b.values[to]),
                    };
                    values[of].zip(below).map(|(above, below)| above / below)
                }
            };
            self.values[index] = value.filter(|value: &f64| value.is_finite());
        }
    }
}
