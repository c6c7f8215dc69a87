//! Episodes: a plant starts again whenever its state leaves a region.
//!
//! Such a plant has one more output, which marks the first step of each new episode. It reaches
//! the neurons through the same synapses as what they sense, and so with the same delay.

use bevy_ecs::component::Mutable;

use crate::prelude::*;

pub(super) const RESET_OUTSIDE: Parameter = Parameter::new(
    "reset_outside",
    "",
    "When its state leaves any of these `(weights, from, below)`, it draws a new first state. It \
     then has a further, last output, which is 1 in the step of a reset",
);

/// A component that holds the state of plants.
pub(super) trait StateVector: Component<Mutability = Mutable> {
    fn x(&mut self) -> &mut Field;
}

/// Without episodes its fields have no components, and nothing is saved.
#[derive(Component)]
struct Episodes {
    resets: Field,
    /// The steps of this episode that have begun.
    steps: Field,
    clock: Clock,
}

impl Packed for Episodes {
    const KEY: Option<&str> = Some("Episodes");

    fn visit(&mut self, visitor: &mut dyn StateVisitor) {
        if self.resets.width() > 0 {
            visitor.field(&mut self.resets);
            visitor.field(&mut self.steps);
        }
    }
}

/// When a plant is reset, and to what.
#[derive(Component)]
pub(super) struct Reset {
    pub outside: Region,
    /// For each state.
    pub initial: Vec<Param>,
}

/// For each state: each unit's first value, unless that is a number or is drawn at each reset.
#[derive(Component)]
struct GivenStates(Vec<Option<PerUnit>>);

type Resetting<'a> = (&'a Population, &'a Reset, &'a GivenStates);

pub(super) fn add_systems<S: StateVector>(systems: &mut Systems) {
    systems.add_for::<Reset, _>(Phase::Switch, reset::<S>);
}

pub(super) fn variables() -> [Variable; 2] {
    let time = |episodes: &Episodes, slot, _| {
        let steps = (episodes.steps.unit(slot).sum::<f64>() as u64).saturating_sub(1);
        episodes.clock.millis(Steps(steps)).0
    };
    [
        Variable::computed::<Episodes>(
            "resets",
            |_| 1,
            |e, slot, _| e.resets.unit(slot).next().unwrap_or(0.0),
        )
        .about("", "How often `reset_outside` has reset it"),
        Variable::computed::<Episodes>("episode_time", |_| 1, time).about(
            "ms",
            "The time since its last reset, or since the start. 0 without `reset_outside`",
        ),
    ]
}

/// The outputs that episodes add to a plant's own.
pub(super) fn marks(outside: &Region) -> usize {
    usize::from(!outside.is_everywhere())
}

impl Reset {
    pub(super) fn check(&self) -> Result<(), Invalid> {
        let refuse = |cause| Invalid::new(RESET_OUTSIDE.name, cause);
        self.outside.check(self.initial.len()).map_err(refuse)?;
        let first: Option<Vec<f64>> = self.initial.iter().map(Param::as_number).collect();
        match first {
            Some(first)
                if !self
                    .outside
                    .contains(|state| Lanes::splat(first[state]))
                    .any() =>
            {
                Err(refuse(
                    "the first state lies outside, so it would be reset at every step".into(),
                ))
            }
            _ => Ok(()),
        }
    }

    pub(super) fn tune(self, population: &mut Builder) {
        let width = marks(&self.outside);
        if population.get::<Episodes>().is_none() {
            population.insert_state(Episodes {
                resets: Field::zeros(population.units(), width),
                steps: Field::zeros(population.units(), width),
                clock: population.clock(),
            });
        }
        if width == 0 {
            return;
        }
        let given = |(state, initial): (usize, &Param)| {
            initial
                .is_given()
                .then(|| population.draw(&format!("initial.{state}"), initial))
        };
        population.insert(GivenStates(
            self.initial.iter().enumerate().map(given).collect(),
        ));
        population.insert(self);
    }
}

fn reset<S: StateVector>(
    mut plants: Query<(Resetting, &mut Episodes, &mut S, &mut Outputs)>,
    clock: Res<Clock>,
) {
    for ((population, reset, given), mut episodes, mut state, mut outputs) in &mut plants {
        let (x, outputs) = (state.x(), outputs.values_mut());
        let mark = outputs.width() - 1;
        for block in 0..x.blocks() {
            let inside = reset.outside.contains(|state| x.block(block)[state]);
            outputs.block_mut(block)[mark] = Lanes::ZERO;
            let steps = &mut episodes.steps.lanes_mut()[block];
            *steps = *steps * inside + 1.0;
            let slots = block * LANES..x.units().min((block + 1) * LANES);
            for slot in slots.filter(|slot| inside.0[slot % LANES] == 0.0) {
                let streams = population.streams("episode");
                for (state, initial) in reset.initial.iter().enumerate() {
                    let draws = streams
                        .derived(|key| key.at(clock.step()).numbered(state as u64))
                        .draws(population.indices().start + slot);
                    *x.at_mut(slot, state) = given.0[state]
                        .as_ref()
                        .map_or_else(|| initial.draw(draws), |given| given.at(slot));
                }
                *outputs.at_mut(slot, mark) = 1.0;
                *episodes.resets.at_mut(slot, 0) += 1.0;
            }
        }
    }
}
