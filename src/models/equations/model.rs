//! A definition as a model of the engine.

use std::sync::Arc;

use super::arrivals::Arrivals;
use super::columns::{HostValue, Supply, VARIABLES};
use super::definition::Definition;
use super::moment::Moment;
use super::part::{self, Host};
use super::stages::{Compiled, Setting, compile};
use super::state::{Kept, State};
use super::systems;
use crate::equations::{Equation, Flag, Form, Method, Mistake, Place};
use crate::prelude::*;

#[derive(Clone)]
pub(super) struct EquationModel {
    definition: Arc<Definition>,
    /// The one that is written, or else the one that fits whatever the parameters are.
    method: Option<Method>,
    host: Vec<HostValue>,
}

impl EquationModel {
    /// Checks all that does not depend on where the model is used.
    pub(super) fn new(definition: Definition) -> Result<Self, Invalid> {
        let mut model = Self {
            method: definition.body.method,
            definition: Arc::new(definition),
            host: Vec::new(),
        };
        // A part's names are known only with its host.
        if model.kind() != Kind::Part {
            model.choose_method()?;
        }
        Ok(model)
    }

    /// So that no sweep or event changes the method by making a term vanish.
    fn choose_method(&mut self) -> Result<(), Mistake> {
        let setting = Setting {
            dt: None,
            size: None,
            parameters: vec![None; self.definition.body.parameters.len()],
            inputs: None,
            host: &self.host,
            method: self.method,
        };
        self.method = Some(compile(&self.definition, &setting)?.method);
        Ok(())
    }

    fn compile(
        &self,
        values: &Values,
        clock: &Clock,
        size: usize,
        inputs: Option<&Inputs>,
    ) -> Result<Compiled, Mistake> {
        let setting = Setting {
            dt: Some(clock.dt()),
            size: Some(size),
            parameters: values.iter().map(|(_, value)| value.as_number()).collect(),
            inputs,
            host: &self.host,
            method: self.method,
        };
        let compiled = compile(&self.definition, &setting)?;
        if let Some(Err(cause)) = compiled.refractory.map(|period| clock.whole(period)) {
            return Err(Place::start_of("refractory").mistake(cause));
        }
        Ok(compiled)
    }

    fn check_in(&mut self, values: &Values, context: &Context) -> Result<(), Mistake> {
        if self.kind() == Kind::Part {
            self.host = part::check(&self.definition, context)?;
            self.choose_method()?;
        }
        self.compile(values, context.clock(), context.size(), None)
            .map(drop)
    }

    /// Compiles the stages for these `values`, and gives them to `state`.
    fn equip(&self, state: &mut State, values: &Values, population: &mut Builder) {
        let (clock, size) = (population.clock(), population.population().size());
        let mut compiled = match self.compile(values, &clock, size, population.get()) {
            Ok(compiled) => compiled,
            Err(mistake) => {
                return population.refuse("", self.definition.body.in_use(mistake).message);
            }
        };
        if let Some(inputs) = population.get() {
            state.arrivals = Arrivals::all(&self.definition, VARIABLES, inputs);
            let is_ambiguous = |supply: &Supply| match supply {
                Supply::Arrivals(feeds) => feeds.iter().any(|it| it.is_ambiguous(inputs)),
                _ => false,
            };
            if compiled.supplies.iter().any(is_ambiguous)
                || state.arrivals.iter().any(|it| it.is_ambiguous(inputs))
            {
                let cause =
                    "a group brings several outputs `into` one name; choose one with `output`";
                population.refuse("", cause);
            }
        }
        for (supply, column) in compiled.supplies.iter().zip(state.table.first_supplied()..) {
            if let Supply::Host(value) = supply
                && compiled.stages.all().any(|it| it.used.contains(&column))
            {
                part::check_width(value, population);
            }
        }
        let draw = |(name, value)| population.draw(name, value);
        let parameters: Vec<PerUnit> = values.iter().map(draw).collect();
        (state.table).supply_for(&mut compiled.stages, compiled.supplies, &parameters);
        state.stages = compiled.stages;
    }

    fn stored(&self, equation: &Equation, column: usize) -> Variable {
        // Only others write a plain variable, and no machine screens what they write.
        let is_plain = equation.form == Form::Stored;
        let mut variable = Variable::of_model::<Kept>(
            self.name(),
            &equation.name,
            move |kept| kept.state().table.field_mut(column),
            move |kept| is_plain || kept.0.as_ref().is_some_and(|it| it.table.is_suspect),
        );
        if equation.has(Flag::ConstantOverDt) {
            variable = variable.read_only();
        }
        if equation.has(Flag::UnlessRefractory) {
            let model = self.name().to_owned();
            variable = variable.held_while(move |world, population, slots| {
                let states = world.get::<ByModel<Kept>>(population);
                if let Some(state) = states.and_then(|states| states.get(&model)?.0.as_ref()) {
                    state.list_refractory(world.resource(), slots);
                }
            });
        }
        variable
    }

    fn computed(&self, equation: &Equation, index: usize) -> Variable {
        let model = self.name().to_owned();
        Variable::from_world(&equation.name, move |world, population, slots, values| {
            let read = |state: &mut State, world: &mut World| {
                let (table, whole) = (&mut state.table, &mut Field::default());
                let Some(Some(stage)) = state.stages.computed.get_mut(index) else {
                    return;
                };
                let mut host = Host {
                    world,
                    population,
                    whole,
                };
                host.read(table, Some(stage));
                table.run_on(stage, slots, Moment::now(&host.clock()), host.inputs());
                let results = table.field(table.first_supplied());
                values.extend(slots.iter().map(|slot| results.at(*slot as usize, 0)));
            };
            Kept::take(world, population, |states| states.get_mut(&model), read);
        })
    }
}

impl RuntimeModel for EquationModel {
    fn name(&self) -> &str {
        &self.definition.body.name
    }

    fn kind(&self) -> Kind {
        self.definition.kind
    }

    fn about(&self) -> &str {
        &self.definition.body.about
    }

    fn parameters(&self) -> Vec<(Parameter<String>, Param)> {
        let period = self.definition.refractory.as_ref();
        let period = period.and_then(|period| period.as_name());
        let declared = self.definition.body.parameters.iter();
        let limited =
            |((row, default), declared): ((Parameter<String>, _), &super::body::Declared)| {
                match period == Some(&declared.name) && !declared.is_condition {
                    true => (row.whole_steps(), default),
                    false => (row, default),
                }
            };
        let rows = self.definition.body.rows().into_iter();
        rows.zip(declared).map(limited).collect()
    }

    fn systems(&self, systems: &mut Systems) {
        match self.kind() {
            Kind::Part => part::add_systems(&self.definition, systems),
            kind => systems::add(kind, systems),
        }
    }

    fn variables(&self) -> Vec<Variable> {
        let Definition { body, .. } = &*self.definition;
        let mut computed = 0..;
        let variable = |equation: &Equation| {
            let variable = match self.definition.variable(&equation.name) {
                Some(index) => self.stored(equation, VARIABLES + index),
                None => self.computed(equation, computed.next().unwrap_or_default()),
            };
            variable.described(equation.dimension.plain_name(), body.about(equation))
        };
        body.equations.0.iter().map(variable).collect()
    }

    fn ports(&self) -> Ports {
        let channels = self.definition.inputs().count();
        let ports = match self.definition.outputs.len() {
            0 => Ports::spiking().inputs(channels),
            outputs => Ports::graded(outputs).inputs(channels),
        };
        match self.kind() {
            Kind::Source => ports.driven(),
            _ => ports,
        }
    }

    fn named_inputs(&self) -> Vec<NamedInput> {
        let definition = &self.definition;
        let input = |(channel, input): (usize, &Equation)| match self.kind() {
            Kind::Part => NamedInput::apart(&input.name),
            _ => NamedInput::channel(&input.name, channel),
        };
        let names = definition.variables.iter().map(|it| it.name.as_str());
        let variables = names.filter(|name| definition.is_writable(name));
        let variables = variables.map(|name| NamedInput::apart(name).without_trace());
        definition
            .inputs()
            .enumerate()
            .map(input)
            .chain(variables)
            .collect()
    }

    fn check(&mut self, values: &Values, context: &Context) -> Result<(), Invalid> {
        let checked = self.check_in(values, context);
        checked.map_err(|mistake| self.definition.body.in_use(mistake))
    }

    fn spawn(&self, values: &Values, population: &mut Builder) {
        let mut state = State::new(&self.definition, population);
        let earlier = population.get::<ByModel<Kept>>();
        let mut earlier = earlier
            .iter()
            .flat_map(|all| all.iter().flat_map(|it| &it.0));
        if state.emits && earlier.any(|other| other.emits) {
            population.refuse("", "an earlier part sets the output already");
        }
        drop(earlier);
        if self.definition.has_start() {
            self.equip(&mut state, values, population);
        }
        if let (Some(start), Some(inputs)) = (&mut state.stages.start, population.get()) {
            (state.table).run(start, Moment::start(), inputs);
        }
        for (variable, column) in self.definition.variables.iter().zip(VARIABLES..) {
            if let Some(slot) = state.table.field(column).first_not_finite() {
                let (name, unit) = (
                    &variable.name,
                    population.population().indices().start + slot,
                );
                population.refuse(
                    "",
                    format!("the initial `{name}` of unit {unit} is not finite"),
                );
            }
        }
        population.insert_model_state(Kept::new(state));
    }

    fn tune(&self, values: &Values, population: &mut Builder) {
        Kept::retune(population, |state, population| {
            self.equip(state, values, population);
        });
    }

    fn bytes_per_unit(&self, _: &Clock, _: usize) -> f64 {
        let Definition { body, .. } = &*self.definition;
        // A variable may have a column of noise or of coefficients beside it.
        let columns = 2 * body.equations.0.len() + body.parameters.len();
        8.0 * (VARIABLES + columns + self.definition.outputs.len()) as f64
    }
}
