//! A linear plant that switches between modes.

use serde::{Deserialize, Serialize};

use super::dynamics::{self, PlantState};
use super::episodes;
use super::state_space::{self, Mode, Sizes, Vectors};
use crate::prelude::*;

#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Switching {
    modes: Vec<Mode>,
    by: Switch,
    first_mode: usize,
    process_noise: OneOrEach<Param>,
    observation_noise: OneOrEach<Param>,
    initial: OneOrEach<Param>,
    reset_outside: Region,
}

#[derive(Component, Clone, Debug, Serialize, Deserialize)]
enum Switch {
    /// From each time on, that mode.
    Schedule(Vec<(Millis, usize)>),
    /// For each mode, the chance of each mode at the next step.
    Markov(Vec<Vec<f64>>),
    /// The mode of the first region that holds the state, or else the last mode.
    Regions(Vec<Region>),
}

impl Default for Switching {
    fn default() -> Self {
        let mode = |b: f64| Mode {
            a: vec![vec![0.9.into()]],
            b: vec![vec![b.into()]],
            c: None,
        };
        Self {
            modes: vec![mode(1.0), mode(0.5)],
            by: Switch::Markov(vec![vec![0.999, 0.001], vec![0.001, 0.999]]),
            first_mode: 0,
            process_noise: OneOrEach::default(),
            observation_noise: OneOrEach::default(),
            initial: OneOrEach::default(),
            reset_outside: Region::default(),
        }
    }
}

impl Switching {
    fn vectors(&self) -> Vectors<'_> {
        Vectors {
            initial: &self.initial,
            process_noise: &self.process_noise,
            observation_noise: &self.observation_noise,
            reset_outside: &self.reset_outside,
        }
    }

    fn check_modes(&self, sizes: Sizes) -> Result<(), Invalid> {
        let mut modes = self.modes.iter().map(Mode::borrowed).enumerate();
        modes.try_for_each(|(index, mode)| mode.check(sizes).map_err(|e| e.inside("modes", index)))
    }
}

impl Model for Switching {
    const NAME: &str = "Switching";
    const KIND: Kind = Kind::Plant;
    const RUNS_SIDE_BY_SIDE: bool = true;
    const ABOUT: &str = "A linear system whose matrices switch between modes: on a schedule, by a \
        Markov chain, or by region of its state.";
    #[rustfmt::skip]
    const PARAMETERS: &[Parameter] = &[
        Parameter::new("modes", "", "Each mode's `(a, b, c)`, as in `Linear`. They are numbered from 0"),
        Parameter::new("by", "", "`Schedule([(ms, mode), ..])`, `Markov(chances for one step, a row for each mode)`, or `Regions([..])` with a region for each mode but the last"),
        Parameter::new("first_mode", "", "The mode at step 0, for `Schedule` and `Markov`").fixed(),
        state_space::PROCESS_NOISE,
        state_space::OBSERVATION_NOISE,
        state_space::INITIAL,
        episodes::RESET_OUTSIDE,
    ];

    fn systems(systems: &mut Systems) {
        dynamics::add_systems(systems);
        systems.add(Phase::Switch, switch_modes);
    }

    fn variables() -> Vec<Variable> {
        let mode = Variable::field::<PlantState>("mode", |state| &mut state.mode);
        let mode = mode
            .about("", "Its mode, counted from 0")
            .read_only()
            .unwatched();
        [dynamics::variables(), vec![mode]].concat()
    }

    fn ports(&self) -> Ports {
        self.modes[0].borrowed().ports(&self.reset_outside)
    }

    fn check(&mut self, context: &Context) -> Result<(), Invalid> {
        let modes = self.modes.len();
        if modes < 2 {
            return Err(Invalid::new("modes", "needs two or more; `Linear` has one"));
        }
        let sizes = self.modes[0].borrowed().sizes();
        self.check_modes(sizes)?;
        if self.first_mode >= modes {
            return Err(Invalid::new(
                "first_mode",
                format!("must be from 0 to {}", modes - 1),
            ));
        }
        if self.first_mode > 0 && matches!(self.by, Switch::Regions(_)) {
            return Err(Invalid::new("first_mode", "has no effect with `Regions`"));
        }
        let checked = self.by.check(modes, sizes.states, context.clock());
        checked.map_err(|cause| Invalid::new("by", cause))?;
        self.vectors().check(sizes)
    }

    fn check_change(&self, before: &Self) -> Result<(), Invalid> {
        if self.modes.len() != before.modes.len() {
            return Err(Invalid::new(
                "modes",
                "their number cannot change during a run",
            ));
        }
        self.check_modes(before.modes[0].borrowed().sizes())
    }

    fn spawn(&self, population: &mut Builder) {
        self.vectors()
            .spawn(population, self.modes[0].a.len(), self.first_mode);
    }

    fn tune(&self, population: &mut Builder) {
        self.vectors().tune(
            population,
            &Vec::from_iter(self.modes.iter().map(Mode::borrowed)),
        );
        population.insert(self.by.clone());
    }

    fn bytes_per_unit(&self, _: &Clock, _: usize) -> f64 {
        self.modes
            .iter()
            .map(|mode| mode.borrowed().bytes_per_unit())
            .sum()
    }
}

impl Switch {
    fn check(&self, modes: usize, states: usize, clock: &Clock) -> Result<(), String> {
        match self {
            Self::Schedule(changes) => {
                if !changes.is_sorted_by(|before, after| before.0 < after.0) {
                    return Err("the times must rise".to_owned());
                }
                changes
                    .iter()
                    .try_for_each(|(time, mode)| match clock.whole(*time)? {
                        _ if *mode >= modes => {
                            Err(format!("a mode must be from 0 to {}", modes - 1))
                        }
                        _ => Ok(()),
                    })
            }
            Self::Markov(rows) => {
                let is_distribution = |row: &Vec<f64>| {
                    let total: f64 = row.iter().sum();
                    row.len() == modes
                        && row.iter().all(|p| *p >= 0.0)
                        && (total - 1.0).abs() < 1e-9
                };
                if rows.len() == modes && rows.iter().all(is_distribution) {
                    return Ok(());
                }
                Err(format!(
                    "needs {modes} rows of {modes} chances, each row adding up to 1"
                ))
            }
            Self::Regions(regions) if regions.len() + 1 != modes => Err(format!(
                "needs {} regions: the last mode holds elsewhere",
                modes - 1
            )),
            Self::Regions(regions) => regions.iter().try_for_each(|region| region.check(states)),
        }
    }
}

fn switch_modes(mut plants: Query<(&Switch, &Population, &mut PlantState)>, clock: Res<Clock>) {
    for (switch, population, state) in &mut plants {
        let PlantState { x, mode, .. } = state.into_inner();
        match switch {
            Switch::Schedule(changes) => {
                let due = changes.partition_point(|(time, _)| clock.nearest(*time) <= clock.step());
                if let Some((_, scheduled)) = changes[..due].last() {
                    mode.lanes_mut().fill(Lanes::splat(*scheduled as f64));
                }
            }
            Switch::Markov(_) if !population.has_past(&clock) => {}
            Switch::Markov(rows) => {
                let streams = population
                    .streams("mode")
                    .derived(|key| key.at(clock.step()));
                for (slot, index) in population.indices().enumerate() {
                    let (mode, mut left) = (mode.at_mut(slot, 0), streams.draws(index).uniform());
                    let next = rows
                        .get(*mode as usize)
                        .into_iter()
                        .flatten()
                        .position(|chance| {
                            left -= chance;
                            left < 0.0
                        });
                    *mode = next.map_or(*mode, |next| next as f64);
                }
            }
            Switch::Regions(regions) => {
                for (block, mode) in mode.lanes_mut().iter_mut().enumerate() {
                    *mode = Lanes::splat(regions.len() as f64);
                    for (index, region) in regions.iter().enumerate().rev() {
                        let inside = region.contains(|state| x.block(block)[state]);
                        *mode = inside.if_above(Lanes::ZERO, Lanes::splat(index as f64), *mode);
                    }
                }
            }
        }
    }
}
