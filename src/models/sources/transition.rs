//! Sources that go from one level to another: a constant, a step and a ramp.

use serde::{Deserialize, Serialize};

use crate::prelude::*;

/// At `from` before `start`, at `to` from `end` on, linear between, and back at `from` at `until`.
#[derive(Component)]
struct Transition {
    from: PerUnit,
    to: PerUnit,
    start: Steps,
    end: Steps,
    until: Steps,
}

const NEVER: Steps = Steps(u64::MAX);

fn emit_levels(mut sources: Query<(&Transition, &mut Outputs)>, clock: Res<Clock>) {
    let now = clock.step();
    for (transition, mut outputs) in &mut sources {
        let Transition {
            start, end, until, ..
        } = *transition;
        let share = match now {
            _ if now < start || now >= until => 0.0,
            _ if now >= end => 1.0,
            _ => (now.0 - start.0) as f64 / (end.0 - start.0) as f64,
        };
        for (block, output) in outputs.values_mut().lanes_mut().iter_mut().enumerate() {
            *output =
                transition.from.block(block) * (1.0 - share) + transition.to.block(block) * share;
        }
    }
}

/// The trait items that the three models share.
macro_rules! level_source {
    () => {
        const KIND: Kind = Kind::Source;
        const RUNS_SIDE_BY_SIDE: bool = true;

        fn systems(systems: &mut Systems) {
            systems.add(Phase::Sense, emit_levels);
        }

        fn ports(&self) -> Ports {
            Ports::graded(1)
        }
    };
}

#[derive(Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Constant {
    value: Param,
}

impl Default for Constant {
    fn default() -> Self {
        Self { value: 1.0.into() }
    }
}

impl Model for Constant {
    const NAME: &str = "Constant";
    const ABOUT: &str = "A constant signal.";
    const PARAMETERS: &[Parameter] = &[Parameter::new("value", "", "The signal")];
    level_source!();

    fn bytes_per_unit(&self, _: &Clock, _: usize) -> f64 {
        2.0 * super::drawn_bytes(&[&self.value])
    }

    fn tune(&self, population: &mut Builder) {
        population.insert(Transition {
            from: population.draw("value", &self.value),
            to: PerUnit::shared(0.0),
            start: NEVER,
            end: NEVER,
            until: NEVER,
        });
    }
}

#[derive(Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Step {
    at: Millis,
    from: Param,
    to: Param,
    until: Option<Millis>,
}

impl Default for Step {
    fn default() -> Self {
        Self {
            at: Millis(0.0),
            from: 0.0.into(),
            to: 1.0.into(),
            until: None,
        }
    }
}

impl Model for Step {
    const NAME: &str = "Step";
    const ABOUT: &str = "A signal that jumps to another level, and may jump back.";
    const PARAMETERS: &[Parameter] = &[
        Parameter::new("at", "ms", "When it jumps").whole_steps(),
        Parameter::new("from", "", "The level before"),
        Parameter::new("to", "", "The level after"),
        Parameter::new("until", "ms", "When it jumps back").whole_steps(),
    ];
    level_source!();

    fn check(&mut self, _: &Context) -> Result<(), Invalid> {
        match self.until {
            Some(until) if until <= self.at => Err(Invalid::new("until", "must be after `at`")),
            _ => Ok(()),
        }
    }

    fn bytes_per_unit(&self, _: &Clock, _: usize) -> f64 {
        super::drawn_bytes(&[&self.from, &self.to])
    }

    fn tune(&self, population: &mut Builder) {
        let clock = population.clock();
        population.insert(Transition {
            from: population.draw("from", &self.from),
            to: population.draw("to", &self.to),
            start: clock.nearest(self.at),
            end: clock.nearest(self.at),
            until: self.until.map_or(NEVER, |until| clock.nearest(until)),
        });
    }
}

#[derive(Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Ramp {
    from: Param,
    to: Param,
    start: Millis,
    end: Option<Millis>,
}

impl Default for Ramp {
    fn default() -> Self {
        Self {
            from: 0.0.into(),
            to: 1.0.into(),
            start: Millis(0.0),
            end: None,
        }
    }
}

impl Model for Ramp {
    const NAME: &str = "Ramp";
    const ABOUT: &str = "A signal that moves in a straight line from one level to another.";
    const PARAMETERS: &[Parameter] = &[
        Parameter::new("from", "", "The level up to `start`"),
        Parameter::new("to", "", "The level from `end` on"),
        Parameter::new("start", "ms", "When it starts to move").whole_steps(),
        Parameter::new(
            "end",
            "ms",
            "When it arrives. By default, the end of the run",
        )
        .whole_steps(),
    ];
    level_source!();

    fn check(&mut self, context: &Context) -> Result<(), Invalid> {
        if *self
            .end
            .get_or_insert(context.clock().millis(context.duration()))
            <= self.start
        {
            return Err(Invalid::new("end", "must be after `start`"));
        }
        Ok(())
    }

    fn bytes_per_unit(&self, _: &Clock, _: usize) -> f64 {
        super::drawn_bytes(&[&self.from, &self.to])
    }

    fn tune(&self, population: &mut Builder) {
        let clock = population.clock();
        population.insert(Transition {
            from: population.draw("from", &self.from),
            to: population.draw("to", &self.to),
            start: clock.nearest(self.start),
            end: clock.nearest(self.end.unwrap_or(self.start)),
            until: NEVER,
        });
    }
}
