//! `SpikeTiming`: weight change against spike timing in a running network, with no pairing.
//!
//! The network runs on, and each synapse's change in each epoch is regressed on the number of
//! spike pairs that it saw at each Δt. So a window is the change that one more pair brings.

mod observe;
mod regression;
mod report;

use rand::seq::SliceRandom;

use super::survey::{Classes, Survey, Synapse};
use super::weights;
use crate::engine::time::{Millis, Steps};
use crate::report::results::Results;
use crate::scenario::experiment::SpikeTiming;
use crate::{Result, Simulation};
use observe::Observation;
use regression::Sums;

/// What synapses are classed by.
#[derive(Clone, Copy, PartialEq)]
enum Grouping {
    ShortestLoop,
    /// The lag that the target neuron steered when the observation began.
    LearnedLag,
}

/// The window of one class of synapses.
struct Window {
    grouping: Grouping,
    class: String,
    synapses: usize,
    /// Those of the timings that some pair had.
    bins: Vec<Bin>,
}

struct Bin {
    /// Δt in ms.
    timing: f64,
    pairs: u64,
    change: f64,
    shuffled_mean: f64,
    shuffled_sd: f64,
}

impl Grouping {
    fn delay(self, synapse: &Synapse, survey: &Survey) -> Option<Millis> {
        match self {
            Self::ShortestLoop => synapse.shortest_loop,
            Self::LearnedLag => survey.lags.as_ref()?[synapse.target].learned,
        }
    }
}

pub(super) fn perform(
    experiment: &SpikeTiming,
    simulation: &mut Simulation,
    results: &mut Results,
) -> Result<()> {
    let survey = weights::perform(&experiment.synapses, simulation, results)?;
    let observation = Observation::new(experiment, &survey, simulation, results.progress)?;
    let orders = orders(experiment, simulation);
    let classes = Classes(&experiment.synapses.classes);
    let groupings = match survey.lags {
        Some(_) => &[Grouping::ShortestLoop, Grouping::LearnedLag][..],
        None => &[Grouping::ShortestLoop],
    };
    let empty = Sums::new(observation.features(), orders.len());
    let mut totals = vec![vec![empty; classes.count()]; groupings.len()];
    for (index, synapse) in survey.synapses.iter().enumerate() {
        let counts = observation.counts(synapse);
        let sums = Sums::of_synapse(
            observation.features(),
            counts,
            observation.changes(index),
            &orders,
        );
        for (grouping, totals) in groupings.iter().zip(&mut totals) {
            totals[classes.of(grouping.delay(synapse, &survey))].add(&sums);
        }
    }

    let clock = simulation.plan.clock;
    let timing = |bin: usize| {
        let Millis(size) = clock.millis(Steps(
            bin.abs_diff(experiment.bins) as u64 * experiment.bin.0,
        ));
        if bin < experiment.bins { -size } else { size }
    };
    let timings: Vec<f64> = (0..=2 * experiment.bins).map(timing).collect();
    let mut windows = Vec::new();
    for (grouping, totals) in groupings.iter().zip(&totals) {
        let classed = totals
            .iter()
            .enumerate()
            .filter(|(_, sums)| sums.synapses > 0);
        windows.extend(classed.map(|(class, sums)| Window {
            grouping: *grouping,
            class: classes.name(class),
            synapses: sums.synapses,
            bins: sums.solve(&timings),
        }));
    }
    report::add(&windows, results)
}

/// The epochs in their true order, and then in each shuffled one.
fn orders(experiment: &SpikeTiming, simulation: &Simulation) -> Vec<Vec<usize>> {
    let key = simulation.seeds.key("experiment").named("shuffles");
    let order = |number: usize| {
        let mut epochs: Vec<usize> = (0..experiment.epochs).collect();
        if number > 0 {
            epochs.shuffle(&mut key.numbered(number as u64).draws(0));
        }
        epochs
    };
    (0..=experiment.shuffles).map(order).collect()
}
