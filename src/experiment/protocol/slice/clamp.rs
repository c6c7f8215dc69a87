//! Dictates the input and the output of a slice's copies.

use foldhash::HashMap;
use serde::{Deserialize, Serialize};

use super::{COPIES, PARTNERS};
use crate::prelude::*;

/// A source with a constant on each output. One group then holds any number of channels.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct HoldingInput {
    pub values: Vec<f64>,
}

impl Model for HoldingInput {
    const NAME: &str = "HoldingInput";
    const KIND: Kind = Kind::Source;
    const ABOUT: &str = "The input at which the copies of a neuron are held.";
    const PARAMETERS: &[Parameter] = &[];

    fn systems(_: &mut Systems) {}

    fn ports(&self) -> Ports {
        Ports::graded(self.values.len())
    }

    fn spawn(&self, population: &mut Builder) {
        let (units, values) = (population.units(), &self.values);
        if let Some(outputs) = population.get_mut::<Outputs>() {
            *outputs.values_mut() = Field::from_fn(units, values.len(), |_, output| values[output]);
        }
    }
}

/// Dictates what the copies and their partners emit.
#[derive(Clone)]
pub(super) struct Clamp {
    /// The first postsynaptic pulse.
    pub first: Steps,
    pub pairs: u64,
    pub interval: Steps,
    /// The copy that is paired at each timing.
    pub copies: HashMap<i64, usize>,
    /// The copies' output between pulses.
    pub rest: f64,
}

type Emitters<'w, 's> = Query<'w, 's, (&'static Population, &'static mut Outputs)>;

impl Clamp {
    pub(super) fn add_to(&self, systems: &mut Systems) {
        let (before, after) = (self.clone(), self.clone());
        systems.add(Phase::Sense, move |mut all: Emitters, clock: Res<Clock>| {
            for (partners, mut outputs) in all.iter_mut().filter(|(p, _)| p.name() == PARTNERS) {
                before.stimulate(partners, &mut outputs, clock.step());
            }
        });
        systems.add(Phase::Act, move |mut all: Emitters, clock: Res<Clock>| {
            let due = after.timings_due(clock.step()).any(|timing| timing == 0);
            let output = Lanes::splat(after.rest + f64::from(due));
            for (_, mut outputs) in all.iter_mut().filter(|(p, _)| p.name() == COPIES) {
                outputs.values_mut().lanes_mut().fill(output);
            }
        });
    }

    /// The timings of `step` from the postsynaptic pulses just before it and just after.
    fn timings_due(&self, step: Steps) -> impl Iterator<Item = i64> {
        let (since, interval) = (step.0 as i64 - self.first.0 as i64, self.interval.0 as i64);
        let (last, pairs) = (since.div_euclid(interval), 0..self.pairs as i64);
        let pulses = [last, last + 1]
            .into_iter()
            .filter(move |pulse| pairs.contains(pulse));
        pulses.map(move |pulse| since - pulse * interval)
    }

    fn stimulate(&self, partners: &Population, outputs: &mut Outputs, step: Steps) {
        let (here, mut slots) = (partners.indices(), [0; 2]);
        let due = self
            .timings_due(step)
            .filter_map(|due| self.copies.get(&due));
        let due = due.filter(|copy| here.contains(copy));
        let count = (slots.iter_mut().zip(due))
            .map(|(slot, copy)| *slot = (copy - here.start) as u32)
            .count();
        slots[..count].sort_unstable();
        outputs.fire(&slots[..count]);
    }
}
