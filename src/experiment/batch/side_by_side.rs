//! Runs several trials of a network of single units as the units of one network.
//!
//! Such a network leaves seven lanes of eight idle, and spends most of its time between kernels. No
//! unit's arithmetic depends on its neighbours, so the results are the same to the bit.

use super::meter::{Meter, measure};
use crate::control::lanes::LANES;
use crate::network::spec::Group;
use crate::network::wiring::ConnectionRule;
use crate::scenario::plan::{Action, Plan};
use crate::simulation::size;
use crate::{Error, Scenario, Simulation, Threads};

/// More trials at a time would save little more.
const MOST_TRIALS: u64 = 64;
/// Longer trials go one block at a time, so that a batch can still be stopped promptly.
const MOST_STEPS_FOR_SEVERAL_BLOCKS: u64 = 10_000;
/// Fewer trials are run sooner one by one.
pub(super) const LEAST_TRIALS: u64 = 3;
/// A larger network spends its time in kernels anyway, and is not allowed for in a batch's memory.
const MOST_BYTES: f64 = 3e7;

pub(super) struct SideBySide {
    simulation: Simulation,
    /// Those of the first trial, then those of the second, and so on.
    meters: Vec<Meter>,
    trials: usize,
    /// False once it has failed in a way that would recur.
    is_usable: bool,
}

/// How many trials of `plan` can run at a time.
pub(super) fn most_at_a_time(plan: &Plan) -> u64 {
    match plan.duration.0 {
        _ if !suits(plan) => 1,
        ..=MOST_STEPS_FOR_SEVERAL_BLOCKS => MOST_TRIALS,
        _ => LANES as u64,
    }
}

fn suits(plan: &Plan) -> bool {
    let is_plain = |group: &Group| {
        matches!(group.rule, ConnectionRule::OneToOne)
            && group.ends == Default::default()
            && !group.tracked
            && group.initial_trace.is_none()
            && (group.weight.as_number().and(group.delay.as_number())).is_some()
    };
    let populations_suit = plan.network.populations.iter().all(|population| {
        let mut models = population.models.iter();
        population.size == 1
            && population.initial.is_empty()
            && population.attributes.varying.is_empty()
            && models.all(|checked| checked.model.runs_side_by_side())
    });
    let events_suit = plan.events.iter().all(|event| match &event.action {
        Action::Add(addition) => addition.units.is_none() && !addition.is_given(),
        _ => true,
    });
    let mut chosen_units = plan.recorders.iter().flat_map(|spec| &spec.units);
    populations_suit
        && events_suit
        && plan.network.groups.iter().all(is_plain)
        && chosen_units.all(|units| units.len() == 1)
        && plan.registry.plugins.is_empty()
        && plan.start_from.is_none()
        && plan.experiment.is_none()
}

impl SideBySide {
    /// So many `trials` of the network that `single` runs and `meters` measure, if that can be built.
    pub(super) fn new(single: &Simulation, meters: &[Meter], trials: usize) -> Option<Self> {
        let mut plan = suits(&single.plan).then(|| Plan::clone(&single.plan))?;
        plan.network.units_are_trials = true;
        (plan.network.populations.iter_mut()).for_each(|population| population.size = trials);
        plan.recorders.iter_mut().for_each(|spec| spec.units = None);
        if size::memory(&plan, 1) > MOST_BYTES {
            return None;
        }
        let of_trial = |unit| meters.iter().map(move |meter| meter.of_unit(unit));
        Some(Self {
            simulation: Simulation::new(&Scenario::of(plan), Threads::Exactly(1)).ok()?,
            meters: (0..trials).flat_map(of_trial).collect(),
            trials,
            is_usable: true,
        })
    }

    /// Runs the trials from `first` on, and gives each meter's value to its place in the `values` of
    /// so many trials. Returns false if they have to be run one by one, as when any diverges.
    pub(super) fn run(
        &mut self,
        first: u64,
        single: &Simulation,
        values: &mut [Vec<Option<f64>>],
    ) -> bool {
        if !self.is_usable {
            return false;
        }
        let outcome = measure(&mut self.simulation, &mut self.meters, first);
        self.is_usable = matches!(outcome, Ok(()) | Err(Error::Diverged(_)))
            && !self.simulation.has_spoiled_trials();
        if !self.is_usable || outcome.is_err() {
            return false;
        }
        let each = (self.meters.len() / self.trials).max(1);
        for (values, meters) in values.iter_mut().zip(self.meters.chunks(each)) {
            for meter in meters {
                values[meter.probe.measure] = meter.value(single);
            }
        }
        true
    }
}
