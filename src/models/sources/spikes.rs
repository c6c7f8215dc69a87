//! Spikes at listed times.

use serde::{Deserialize, Serialize};

use crate::engine::param::OneOrEach;
use crate::prelude::*;

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Spikes {
    times: Vec<OneOrEach<Millis>>,
    repeat: Option<Millis>,
}

#[derive(Component)]
struct Timetable {
    /// Sorted. A spike with no slot is every unit's.
    spikes: Vec<(Steps, Option<usize>)>,
    period: u64,
}

impl Spikes {
    /// Each time, with the index of its unit if it has one.
    fn listed(&self) -> impl Iterator<Item = (Millis, Option<usize>)> + '_ {
        self.times.iter().enumerate().flat_map(|(index, entry)| {
            let (times, unit) = match entry {
                OneOrEach::One(time) => (std::slice::from_ref(time), None),
                OneOrEach::Each(times) => (times.as_slice(), Some(index)),
            };
            times.iter().map(move |time| (*time, unit))
        })
    }
}

impl Model for Spikes {
    const NAME: &str = "Spikes";
    const KIND: Kind = Kind::Source;
    const ABOUT: &str = "Spikes at listed times. A time that is listed twice gives two spikes.";
    const PARAMETERS: &[Parameter] = &[
        Parameter::new("times", "ms", "A list for all units, or a list for each").whole_steps(),
        Parameter::new("repeat", "ms", "The period with which the times repeat").whole_steps(),
    ];

    fn systems(systems: &mut Systems) {
        systems.add(Phase::Sense, emit_listed);
    }

    fn check(&mut self, context: &Context) -> Result<(), Invalid> {
        let lists = self
            .times
            .iter()
            .filter(|entry| matches!(entry, OneOrEach::Each(_)))
            .count();
        let size = context.size();
        if lists > 0 && (lists != size || self.times.len() != size) {
            let cause = format!("must be a list of times, or {size} lists, one for each unit");
            return Err(Invalid::new("times", cause));
        }
        match self.repeat {
            Some(period) if period.0 == 0.0 || self.listed().any(|(time, _)| time >= period) => {
                Err(Invalid::new(
                    "repeat",
                    "must be greater than 0 and than every time",
                ))
            }
            _ => Ok(()),
        }
    }

    fn tune(&self, population: &mut Builder) {
        let (clock, indices) = (population.clock(), population.population().indices());
        let here = self
            .listed()
            .filter(|(_, unit)| unit.is_none_or(|unit| indices.contains(&unit)));
        let placed = |(time, unit): (_, Option<usize>)| {
            (clock.nearest(time), unit.map(|u| u - indices.start))
        };
        let mut spikes: Vec<_> = here.map(placed).collect();
        spikes.sort_unstable();
        let period = self
            .repeat
            .map_or(u64::MAX, |period| clock.nearest(period).0.max(1));
        population.insert(Timetable { spikes, period });
    }
}

fn emit_listed(mut sources: Query<(&Timetable, &mut Outputs)>, clock: Res<Clock>) {
    for (timetable, mut outputs) in &mut sources {
        let now = Steps(clock.step().0 % timetable.period);
        let outputs = outputs.values_mut();
        outputs.lanes_mut().fill(Lanes::ZERO);
        let later = &timetable.spikes[timetable.spikes.partition_point(|spike| spike.0 < now)..];
        for (_, slot) in later.iter().take_while(|spike| spike.0 == now) {
            match slot {
                Some(slot) => *outputs.at_mut(*slot, 0) += 1.0,
                None => outputs
                    .lanes_mut()
                    .iter_mut()
                    .for_each(|lanes| *lanes += Lanes::ONE),
            }
        }
    }
}
