//! Parts: what they can see of their host, and their systems.
//!
//! A host can be any model, so its variables are copied in and out, with the whole world at hand.

use bevy_ecs::query::QueryState;
use bevy_ecs::system::Local;

use super::columns::HostValue;
use super::definition::Definition;
use super::moment::Moment;
use super::stages::Stage;
use super::state::{Kept, State, Table};
use crate::equations::{Expression, Mistake, Place, Statements};
use crate::prelude::*;

const DRIVE: &str = "drive";

/// Checks that the part fits its host, and gives those of the host's values that it can name.
pub(super) fn check(part: &Definition, context: &Context) -> Result<Vec<HostValue>, Mistake> {
    let (variables, body) = (context.host_variables(), &part.body);
    let find = |name: &str| variables.iter().find(|variable| variable.name() == name);
    if let Some(equation) = body.equations.0.iter().find(|it| find(&it.name).is_some()) {
        let cause = format!(
            "the host has a `{}` already; use another name",
            equation.name
        );
        return Err(equation.place.mistake(cause));
    }
    let has_drive = find(DRIVE).is_some_and(|drive| drive.renewal() == Some(Phase::Drive));
    let spikes = context.host_ports().is_some_and(Ports::is_spiking);
    let is_custom = context.host().is_some_and(Ddc::has_custom_output);
    let misfit = if part.drive.is_some() && !has_drive {
        Some((
            DRIVE,
            "the host has no drive; `on_step` can change its variables",
        ))
    } else if part.drive.is_some() && body.is_parameter(DRIVE) {
        Some((
            DRIVE,
            "a parameter hides the host's `drive`; use another name",
        ))
    } else if !part.on_spike.0.is_empty() && !spikes {
        Some(("on_spike", "the host does not spike"))
    } else if part.threshold.is_some() && !(is_custom && spikes) {
        Some((
            "threshold",
            "the host must be a `Ddc(output: Custom(spiking: true))`",
        ))
    } else if !part.outputs.is_empty() && (!is_custom || spikes) {
        Some((
            "outputs.0",
            "the host must be a `Ddc(output: Custom(spiking: false))`",
        ))
    } else {
        None
    };
    if let Some((field, cause)) = misfit {
        return Err(Place::start_of(field).mistake(cause));
    }
    let value = |name: &str, variable: &Variable, component| HostValue {
        name: name.to_owned(),
        variable: variable.clone(),
        component,
    };
    let mut values: Vec<HostValue> = variables
        .iter()
        .map(|it| value(it.name(), it, None))
        .collect();
    for name in names(part) {
        if let Some((stem, number)) = name.rsplit_once('_')
            && let (Some(variable), Ok(component)) = (find(stem), number.parse())
            && body.equations.get(name).is_none()
            && values.iter().all(|value| value.name != name)
        {
            values.push(value(name, variable, Some(component)));
        }
    }
    // The part's own names come first. A host's `t` or `N`, were there one, could not be told apart.
    let is_free = |name: &str| crate::equations::Scope::check_name(name).is_ok();
    values.retain(|value| !body.is_parameter(&value.name) && is_free(&value.name));
    Ok(values)
}

/// All names in the texts of `part`.
fn names(part: &Definition) -> impl Iterator<Item = &str> {
    let statements = [&part.reset, &part.on_step, &part.on_spike].into_iter();
    let statements = statements.flat_map(|Statements(all)| all);
    let equations = part
        .body
        .equations
        .0
        .iter()
        .filter_map(|it| it.expression());
    let single = [&part.threshold, &part.refractory, &part.drive].into_iter();
    let expressions = equations.chain(single.flatten()).chain(&part.outputs);
    let expressions = expressions.chain(statements.clone().map(|it| &it.value));
    (expressions.flat_map(Expression::names)).chain(statements.map(|it| it.target.as_str()))
}

/// Refuses a value that the host does not have as one number for each unit.
pub(super) fn check_width(value: &HostValue, population: &mut Builder) {
    let (name, width) = (value.variable.name(), population.width_of(&value.variable));
    if value.component.map_or(width != 1, |it| it >= width) {
        let cause = match width {
            0 => format!("the host's `{name}` has no values here"),
            _ => format!(
                "the host's `{name}` has {width} components, `{name}_0` to `{name}_{}`, \
                 so `{}` is not one number",
                width - 1,
                value.name
            ),
        };
        population.refuse("", cause);
    }
}

pub(super) fn add_systems(part: &Definition, systems: &mut Systems) {
    systems.add(Phase::Drive, receive);
    if part.emits() {
        systems.add(Phase::Act, emit);
    }
    if !part.on_spike.0.is_empty() {
        systems.add(Phase::Send, on_spike);
    }
    systems.add(Phase::Adapt, advance);
}

/// A part's population, and all that is around it.
pub(super) struct Host<'a> {
    pub world: &'a mut World,
    pub population: Entity,
    /// Room for all components of one variable.
    pub whole: &'a mut Field,
}

impl Host<'_> {
    pub(super) fn clock(&self) -> Clock {
        *self.world.resource()
    }

    pub(super) fn inputs(&self) -> &Inputs {
        let inputs = self.world.get(self.population);
        inputs.expect("a population's inputs must not be removed")
    }

    /// Copies in the values that `stage` uses.
    pub(super) fn read(&mut self, table: &mut Table, stage: Option<&Stage>) {
        for &column in stage.iter().flat_map(|stage| &stage.used) {
            if let Some((value, field)) = table.host_copy(column) {
                let Some(component) = value.component else {
                    value.variable.read(self.world, self.population, field);
                    continue;
                };
                value.variable.read(self.world, self.population, self.whole);
                for (block, lanes) in field.lanes_mut().iter_mut().enumerate() {
                    *lanes = self.whole.block(block)[component];
                }
            }
        }
    }

    /// Copies out the values that `stage` has changed.
    fn write(&mut self, table: &mut Table, stage: Option<&Stage>) {
        for &column in stage.iter().flat_map(|stage| &stage.written) {
            if let Some((value, field)) = table.host_copy(column) {
                let Some(component) = value.component else {
                    value.variable.write(self.world, self.population, field);
                    continue;
                };
                value.variable.read(self.world, self.population, self.whole);
                for (block, lanes) in field.lanes().iter().enumerate() {
                    self.whole.block_mut(block)[component] = *lanes;
                }
                value
                    .variable
                    .write(self.world, self.population, self.whole);
            }
        }
    }
}

type Hosts = QueryState<(Entity, &'static ByModel<Kept>)>;

/// What a system keeps from step to step, to save allocating it.
#[derive(Default)]
struct Scratch {
    /// Each part's population, and its place among the states there.
    parts: Vec<(Entity, usize)>,
    whole: Field,
}

/// Does `work` for each part that `has_work`, in the order in which the scenario lists them.
fn each_part(
    world: &mut World,
    hosts: &mut Hosts,
    Scratch { parts, whole }: &mut Scratch,
    has_work: fn(&State) -> bool,
    work: fn(&mut State, &mut Host),
) {
    for (population, states) in hosts.iter(world) {
        for (place, kept) in states.iter().enumerate() {
            if (kept.0.as_ref()).is_some_and(|state| state.kind == Kind::Part && has_work(state)) {
                parts.push((population, place));
            }
        }
    }
    for (population, place) in parts.drain(..) {
        Kept::take(
            world,
            population,
            |states| states.iter_mut().nth(place),
            |state, world| {
                let mut host = Host {
                    world,
                    population,
                    whole,
                };
                work(state, &mut host);
            },
        );
    }
}

fn receive(world: &mut World, hosts: &mut Hosts, mut scratch: Local<Scratch>) {
    let has_work = |state: &State| state.stages.receive.is_some() || !state.arrivals.is_empty();
    each_part(world, hosts, &mut scratch, has_work, |state, host| {
        let step = host.clock().step();
        if let Some(mut inputs) = host.world.get_mut(host.population) {
            state.receive(step, &mut inputs);
        }
        if let Some(stage) = &mut state.stages.receive {
            host.read(&mut state.table, Some(stage));
            (state.table).run(stage, Moment::now(&host.clock()), host.inputs());
            host.write(&mut state.table, Some(stage));
        }
    });
}

fn emit(world: &mut World, hosts: &mut Hosts, mut scratch: Local<Scratch>) {
    let has_work = |state: &State| state.emits;
    each_part(world, hosts, &mut scratch, has_work, |state, host| {
        host.read(&mut state.table, state.stages.emit.as_ref());
        host.read(&mut state.table, state.stages.reset.as_ref());
        state.emit(&host.clock(), host.inputs());
        host.write(&mut state.table, state.stages.reset.as_ref());
        if let Some(mut outputs) = host.world.get_mut(host.population) {
            state.write_outputs(&mut outputs);
        }
    });
}

/// It follows what was sent, so it also answers a spike that an experiment dictates.
fn on_spike(world: &mut World, hosts: &mut Hosts, mut scratch: Local<Scratch>) {
    let has_work = |state: &State| state.stages.on_spike.is_some();
    each_part(world, hosts, &mut scratch, has_work, |state, host| {
        let Some(stage) = &mut state.stages.on_spike else {
            return;
        };
        // A source can give a unit several spikes in one step.
        for earlier in 0_u32.. {
            state.fired.clear();
            if let Some(outputs) = host.world.get(host.population) {
                list_above(outputs, earlier.into(), &mut state.fired);
            }
            if state.fired.is_empty() {
                break;
            }
            let moment = Moment::now(&host.clock()).repeated(earlier);
            host.read(&mut state.table, Some(stage));
            (state.table).run_on(stage, &state.fired, moment, host.inputs());
            host.write(&mut state.table, Some(stage));
        }
    });
}

/// Appends the slots of the units that have more than so many `spikes`.
fn list_above(outputs: &Outputs, spikes: f64, slots: &mut Vec<u32>) {
    let values = outputs.values();
    for (block, lanes) in values.lanes().iter().enumerate() {
        if lanes.any() {
            let block = block * LANES..values.units().min((block + 1) * LANES);
            let is_above = |slot: &usize| (spikes + 1.0..1e9).contains(&values.at(*slot, 0));
            slots.extend(block.filter(is_above).map(|slot| slot as u32));
        }
    }
}

/// Before a plant moves, so that every host is seen as it was recorded.
fn advance(world: &mut World, hosts: &mut Hosts, mut scratch: Local<Scratch>) {
    let has_work = |state: &State| state.stages.advance.is_some();
    each_part(world, hosts, &mut scratch, has_work, |state, host| {
        let clock = host.clock();
        host.read(&mut state.table, state.stages.advance.as_ref());
        state.advance(Steps(clock.step().0 + 1), &clock, host.inputs());
        host.write(&mut state.table, state.stages.advance.as_ref());
    });
}
