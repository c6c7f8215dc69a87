//! `Pairing`: measures the timing window that a learning rule implies, as in a slice.

mod figures;
mod slice;
mod tables;

use std::sync::Arc;

use super::circuit::Circuit;
use super::mean;
use super::shape::Point;
use crate::engine::time::{Millis, Steps};
use crate::report::progress::progress_bar;
use crate::report::results::Results;
use crate::scenario::experiment::{Experiment, Pairing, Subject};
use crate::{Error, Result, Scenario, Simulation, Threads};
use slice::Slice;

/// What pairing did to one subject in one arm.
struct Window {
    name: String,
    /// Each Δt, in ms.
    timings: Vec<f64>,
    units: Vec<Paired>,
}

/// What pairing did to one neuron or synapse.
struct Paired {
    unit: usize,
    /// The weight before pairing.
    weight: f64,
    /// By timing, less that of pairing at a far lag.
    changes: Vec<f64>,
    moved_lag: bool,
    /// The lag that a DD-DC neuron steers, which is 0 if it has found no loop.
    lag: Option<Millis>,
    shortest_loop: Option<Millis>,
}

impl Paired {
    fn relative_change(&self, timing: usize) -> Option<f64> {
        Some(self.changes[timing] / self.weight).filter(|change| change.is_finite())
    }

    /// Without a loop the weight is noise about 0, and a change relative to it means nothing.
    fn has_weight(&self) -> bool {
        self.weight != 0.0 && self.lag != Some(Millis(0.0))
    }
}

impl Window {
    /// The mean of `value(unit, timing)` over the units that have one, at each timing.
    fn mean(&self, value: impl Fn(&Paired, usize) -> Option<f64>) -> Vec<Point> {
        let point = |(index, timing): (usize, &f64)| {
            let values = self.units.iter().filter_map(|unit| value(unit, index));
            Some((*timing, mean(values)?))
        };
        self.timings.iter().enumerate().filter_map(point).collect()
    }

    /// Δw/w, over the units that have a weight to speak of. Empty if none has.
    fn relative(&self) -> Vec<Point> {
        self.mean(|unit, timing| unit.relative_change(timing).filter(|_| unit.has_weight()))
    }

    /// Δw/w of one of its units. Empty if that has no weight to speak of.
    fn relative_of(&self, unit: &Paired) -> Vec<Point> {
        let timings = self.timings.iter().enumerate();
        timings
            .filter(|_| unit.has_weight())
            .filter_map(|(index, timing)| Some((*timing, unit.relative_change(index)?)))
            .collect()
    }
}

pub(super) fn perform(
    pairing: &Pairing,
    simulation: &mut Simulation,
    results: &mut Results,
) -> Result<()> {
    let bar = progress_bar(1 + pairing.arms.len() as u64, "arms", results.progress);
    let mut windows = measure(pairing, simulation)?;
    for arm in &pairing.arms {
        bar.inc(1);
        let Some(Experiment::Pairing(pairing)) = &arm.plan.experiment else {
            continue;
        };
        match settle(arm, simulation.threads()).and_then(|mut arm| measure(pairing, &mut arm)) {
            Err(Error::Diverged(divergence)) => {
                let finding = format!("\"{}\" has no window: it {divergence}.", pairing.name);
                results.findings.push(finding);
            }
            measured => windows.extend(measured?),
        }
    }
    tables::write(&windows, results)?;
    tables::describe(&windows, results);
    figures::add(&windows, pairing, &mut results.page);
    Ok(())
}

/// Runs an arm to its end, and records nothing.
fn settle(arm: &Scenario, threads: usize) -> Result<Simulation> {
    let mut arm = arm.clone();
    Arc::make_mut(&mut arm.plan).recorders.clear();
    let mut simulation = Simulation::new(&arm, Threads::AtMost(threads))?;
    simulation.finish()?;
    Ok(simulation)
}

fn measure(pairing: &Pairing, settled: &mut Simulation) -> Result<Vec<Window>> {
    let (plan, state) = (Arc::clone(&settled.plan), settled.snapshot()?);
    let in_ms = |timing: &i64| {
        let Millis(size) = plan.clock.millis(Steps(timing.unsigned_abs()));
        size.copysign(*timing as f64)
    };
    let mut windows = Vec::new();
    for subject in &pairing.subjects {
        let (name, loops) = match *subject {
            Subject::Tap { population, .. } => (
                &plan.network.populations[population].name,
                Circuit::new(settled)?.shortest_loops(population, pairing.units.clone())?,
            ),
            Subject::Synapse { group } => (
                &plan.network.groups[group].name,
                vec![None; pairing.units.len()],
            ),
        };
        let mut units = Vec::new();
        for (&unit, shortest_loop) in pairing.units.iter().zip(loops) {
            let slice = Slice::cut(settled, *subject, unit)?;
            let outcome = slice.pair(pairing, settled, &state)?;
            units.push(Paired {
                unit,
                weight: slice.weight,
                changes: outcome.changes,
                moved_lag: outcome.moved_lag,
                lag: slice.lag,
                shortest_loop,
            });
        }
        windows.push(Window {
            name: match pairing.subjects.len() {
                1 => pairing.name.clone(),
                _ => format!("{}: {name}", pairing.name),
            },
            timings: pairing.timings.iter().map(in_ms).collect(),
            units,
        });
    }
    Ok(windows)
}
