//! Spikes at times that are listed, or read from a file.

mod file;

use serde::{Deserialize, Serialize};

use crate::prelude::*;
use file::TimeUnit;

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Spikes {
    times: Vec<OneOrEach<Millis>>,
    repeat: Option<Millis>,
    path: Option<FilePath>,
    variable: Option<String>,
    time_unit: Option<TimeUnit>,
    ids: Vec<u64>,
    first_id: Option<u64>,
    round: bool,
    #[serde(skip)]
    spikes: Vec<Spike>,
    #[serde(skip)]
    size: usize,
}

/// When a spike comes, and the index of its unit. One with no unit is every unit's.
type Spike = (Steps, Option<usize>);

#[derive(Component)]
struct Timetable {
    /// Sorted, and with slots in place of indices.
    spikes: Vec<Spike>,
    period: u64,
}

/// Puts times on the steps of a clock.
struct Placing {
    clock: Clock,
    may_round: bool,
    spikes: Vec<Spike>,
    rounded: usize,
}

impl Placing {
    fn add(&mut self, time: Millis, unit: Option<usize>) -> Result<(), String> {
        let nearest = || self.clock.nearest(time);
        let is_between = || time.0 > 0.0 && self.clock.whole(self.clock.millis(nearest())).is_ok();
        let steps = match self.clock.whole(time) {
            Ok(steps) => steps,
            Err(_) if is_between() && self.may_round => {
                self.rounded += 1;
                nearest()
            }
            Err(cause) if is_between() => {
                return Err(format!("{cause}; `round: true` takes the nearest"));
            }
            Err(cause) => return Err(cause),
        };
        crate::memory::reserve(&mut self.spikes, 1).map(|()| self.spikes.push((steps, unit)))
    }
}

impl Spikes {
    fn place_listed(&self, size: usize, placing: &mut Placing) -> Result<(), Invalid> {
        let for_a_file = [
            ("variable", self.variable.is_some()),
            ("time_unit", self.time_unit.is_some()),
            ("ids", !self.ids.is_empty()),
            ("first_id", self.first_id.is_some()),
        ];
        if let Some((field, _)) = for_a_file.iter().find(|(_, is_set)| *is_set) {
            return Err(Invalid::new(field, "has no meaning without `path`"));
        }
        let is_list = |entry: &&OneOrEach<Millis>| matches!(entry, OneOrEach::Each(_));
        let lists = self.times.iter().filter(is_list).count();
        if lists > 0 && (lists != size || self.times.len() != size) {
            let cause = format!("must be a list of times, or {size} lists, one for each unit");
            return Err(Invalid::new("times", cause));
        }
        for (index, entry) in self.times.iter().enumerate() {
            let (times, unit) = match entry {
                OneOrEach::One(time) => (std::slice::from_ref(time), None),
                OneOrEach::Each(times) => (times.as_slice(), Some(index)),
            };
            for (place, &time) in times.iter().enumerate() {
                placing.add(time, unit).map_err(|cause| match unit {
                    Some(_) => Invalid::new(&format!("times.{index}.{place}"), cause),
                    None => Invalid::new(&format!("times.{index}"), cause),
                })?;
            }
        }
        Ok(())
    }
}

impl Model for Spikes {
    const NAME: &str = "Spikes";
    const KIND: Kind = Kind::Source;
    const ABOUT: &str = "Spikes at times that are listed, or read from a file. A time that comes \
        twice gives two spikes.";
    const PARAMETERS: &[Parameter] = &[
        Parameter::new(
            "times",
            "ms",
            "A list for all units, or a list for each, in whole steps",
        ),
        Parameter::new("repeat", "ms", "The period with which the times repeat").whole_steps(),
        Parameter::new("path", "", "A file of spike times, in place of `times`"),
        Parameter::new(
            "variable",
            "",
            "The file's column, variable or population to read",
        ),
        Parameter::new(
            "time_unit",
            "",
            "`S`, `Ms`, `Us` or `Steps`. By default the file's, or else ms",
        ),
        Parameter::new(
            "ids",
            "",
            "The id in the file that each unit plays. By default its name in a graph, or else its index",
        ),
        Parameter::new(
            "first_id",
            "",
            "The id that unit 0 plays, if the ids count up from there",
        ),
        Parameter::new(
            "round",
            "",
            "Moves a time between two steps to the nearer. Otherwise it is refused",
        ),
    ];

    fn systems(systems: &mut Systems) {
        systems.add(Phase::Sense, emit_listed);
    }

    fn check(&mut self, context: &Context) -> Result<(), Invalid> {
        let mut placing = Placing {
            clock: *context.clock(),
            may_round: self.round,
            spikes: Vec::new(),
            rounded: 0,
        };
        match &self.path {
            None => self.place_listed(context.size(), &mut placing)?,
            Some(_) if !self.times.is_empty() => {
                return Err(Invalid::new("times", "give either these or `path`"));
            }
            Some(path) => {
                for train in self.read(path, context)? {
                    for time in train.times {
                        let added = placing.add(Millis(time), train.unit);
                        added.map_err(|cause| {
                            Invalid::new("path", format!("a spike's time: {cause}"))
                        })?;
                    }
                }
            }
        }
        if placing.rounded > 0 {
            let (rounded, all) = (placing.rounded, placing.spikes.len());
            context.note(format!(
                "{rounded} of {all} spike times were rounded to whole steps."
            ));
        }
        if let Some(period) = self.repeat.map(|period| placing.clock.nearest(period))
            && (period == Steps(0) || placing.spikes.iter().any(|spike| spike.0 >= period))
        {
            return Err(Invalid::new(
                "repeat",
                "must be greater than 0 and than every time",
            ));
        }
        (self.spikes, self.size) = (placing.spikes, context.size());
        Ok(())
    }

    fn bytes_per_unit(&self, _: &Clock, _: usize) -> f64 {
        // The spikes are held once here, and once by the threads.
        let lanes = self.size.max(1).next_multiple_of(LANES);
        (2 * size_of::<Spike>() * self.spikes.len()) as f64 / lanes as f64
    }

    fn tune(&self, population: &mut Builder) {
        let (clock, indices) = (population.clock(), population.population().indices());
        let is_here = |spike: &&Spike| spike.1.is_none_or(|unit| indices.contains(&unit));
        let in_slot = |&(step, unit): &Spike| (step, unit.map(|unit| unit - indices.start));
        let mut spikes: Vec<Spike> = self.spikes.iter().filter(is_here).map(in_slot).collect();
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
        let later = &timetable.spikes[timetable.spikes.partition_point(|spike| spike.0 < now)..];
        if later.first().is_none_or(|spike| spike.0 != now) {
            outputs.fire(&[]);
            continue;
        }
        let outputs = outputs.values_mut();
        outputs.lanes_mut().fill(Lanes::ZERO);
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
