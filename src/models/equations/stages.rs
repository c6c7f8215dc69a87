//! Compiles a definition into a machine for each stage of a step.

use super::body::dimension_of;
use super::columns::{Feed, HostValue, LAST_SPIKE, STEP, Supply, TIME, UNTIL, VARIABLES};
use super::definition::Definition;
use crate::equations::{
    Assignment, Binary, Dimension, Equation, Expression, Flag, Machine, Method, Mistake, Pace,
    Place, Scope, Statements, Term, Unary, Value,
};
use crate::prelude::*;

/// The end of a refractory period that lasts while a condition holds.
const OPEN_END: f64 = 1e18;

/// What is known of a population.
pub(super) struct Setting<'a> {
    /// `None` stands for any, and gives machines that are only good for finding mistakes.
    pub dt: Option<Millis>,
    pub size: Option<usize>,
    /// Each parameter's value, if all units share it.
    pub parameters: Vec<Option<f64>>,
    /// `None` while any input may be fed.
    pub inputs: Option<&'a Inputs>,
    pub host: &'a [HostValue],
    pub method: Option<Method>,
}

/// A machine, and the columns that it touches.
pub(super) struct Stage {
    pub machine: Machine,
    /// Names its random numbers.
    pub purpose: u64,
    /// Those that it reads or writes, rising.
    pub used: Vec<usize>,
    pub written: Vec<usize>,
}

/// A stage with nothing to do is `None`.
#[derive(Default)]
pub(super) struct Stages {
    /// Gives the initial values that are texts.
    pub start: Option<Stage>,
    /// Takes the state to the next step.
    pub advance: Option<Stage>,
    /// A part's: sets the drive.
    pub receive: Option<Stage>,
    /// Lists the units that spike, or writes the outputs.
    pub emit: Option<Stage>,
    /// These two run on copies of the rows that spiked.
    pub reset: Option<Stage>,
    pub on_spike: Option<Stage>,
    /// For each of [`Definition::computed`]. It writes the first result.
    pub computed: Vec<Option<Stage>>,
}

/// A definition, compiled.
pub(super) struct Compiled {
    pub stages: Stages,
    /// For the columns after the variables. The results come first.
    pub supplies: Vec<Supply>,
    pub method: Method,
    /// The refractory period, if all units share it.
    pub refractory: Option<Millis>,
}

struct Compiler<'a> {
    definition: &'a Definition,
    setting: &'a Setting<'a>,
    /// What each supply is called, if it has a name.
    supplies: Vec<(&'a str, Supply)>,
}

/// A stage in the making.
struct Draft {
    scope: Scope,
    dt: Term,
    step: Term,
    until: Term,
    /// Assignments to columns that have no name.
    others: Vec<Assignment>,
    listed: Option<Term>,
}

pub(super) fn compile(definition: &Definition, setting: &Setting) -> Result<Compiled, Mistake> {
    let compiler = Compiler::new(definition, setting);
    // First, so that a mistake in a subexpression is found even if nothing uses it.
    let computed = definition.computed().map(|it| compiler.computed(it));
    let computed: Vec<Draft> = computed.collect::<Result<_, _>>()?;
    let (advance, method) = compiler.advance()?;
    let (reset, refractory) = compiler.reset()?;
    let mut on_spike = compiler.draft(Pace::Varying, true)?;
    compiler.execute(&mut on_spike, &definition.on_spike)?;
    let stages = Stages {
        start: compiler.start()?.finish(0),
        advance: advance.finish(1),
        receive: compiler.receive()?.finish(2),
        emit: compiler.emit()?.finish(3),
        reset: reset.finish(4),
        on_spike: on_spike.finish(5),
        computed: computed.into_iter().map(|draft| draft.finish(6)).collect(),
    };
    Ok(Compiled {
        stages,
        supplies: compiler.supplies.into_iter().map(|(_, it)| it).collect(),
        method,
        refractory,
    })
}

impl Draft {
    fn assign(&mut self, column: usize, term: Term) {
        self.others.push(Assignment { column, term });
    }

    /// 1 in the units that are not refractory.
    fn is_free(&mut self) -> Term {
        self.scope.graph.binary(Binary::Less, self.until, self.step)
    }

    fn finish(mut self, purpose: u64) -> Option<Stage> {
        let mut assignments = self.scope.assignments();
        assignments.append(&mut self.others);
        let terms = assignments.iter().map(|it| it.term).chain(self.listed);
        let terms: Vec<Term> = terms.collect();
        let written: Vec<usize> = assignments.iter().map(|it| it.column).collect();
        let mut used = self.scope.graph.columns(&terms);
        used.extend(&written);
        (!terms.is_empty()).then(|| Stage {
            machine: self.scope.compile(&assignments, self.listed),
            purpose,
            used: used.into_iter().collect(),
            written,
        })
    }
}

impl<'a> Compiler<'a> {
    fn new(definition: &'a Definition, setting: &'a Setting) -> Self {
        let mut supplies = vec![("", Supply::Result); definition.outputs.len().max(1)];
        for equation in definition.inputs() {
            let feeds = |inputs| Feed::all(definition, &equation.name, inputs);
            let feeds = setting.inputs.map(feeds);
            if feeds.as_ref().is_none_or(|it| !it.is_empty()) {
                supplies.push((&equation.name, Supply::Arrivals(feeds.unwrap_or_default())));
            }
        }
        let host = setting.host.iter();
        supplies.extend(host.map(|value| (&*value.name, Supply::Host(value.clone()))));
        let parameters = definition.body.parameters.iter().enumerate();
        let drawn = parameters.filter(|(index, _)| setting.parameters[*index].is_none());
        supplies.extend(drawn.map(|(index, it)| (&*it.name, Supply::Parameter(index))));
        supplies.push(("i", Supply::Index));
        Self {
            definition,
            setting,
            supplies,
        }
    }

    fn first_result(&self) -> usize {
        VARIABLES + self.definition.variables.len()
    }

    /// The column that is supplied under `name`.
    fn supplied(&self, name: &str) -> Option<usize> {
        let index = self.supplies.iter().position(|(own, _)| *own == name)?;
        Some(self.first_result() + index)
    }

    /// A scope of the model's own constants. Those that differ between units have this `pace`.
    fn constants(&self, pace: Pace) -> Result<Scope, Mistake> {
        let (mut scope, setting) = (Scope::new(), self.setting);
        let index = self.supplied("i").unwrap_or_default();
        scope.input("i", index, Dimension::NONE, pace);
        match setting.size {
            Some(size) => scope.constant("N", size as f64, Dimension::NONE),
            None => scope.input("N", index + 1, Dimension::NONE, pace),
        };
        match setting.dt {
            Some(dt) => scope.constant("dt", dt.0, Dimension::TIME),
            None => scope.input("dt", index + 2, Dimension::TIME, pace),
        };
        let body = &self.definition.body;
        body.bind_parameters(&mut scope, |graph, index| {
            let column = self.supplied(&body.parameters[index].name);
            match setting.parameters[index] {
                Some(number) => graph.number(number),
                None => graph.column(column.unwrap_or_default(), pace),
            }
        })?;
        Ok(scope)
    }

    /// A stage that knows every name. Unless it `reads_held`, it works out anew what is
    /// `(constant over dt)`.
    fn draft(&self, pace: Pace, reads_held: bool) -> Result<Draft, Mistake> {
        let mut draft = self.draft_without_host(pace, reads_held)?;
        for value in self.setting.host {
            let (column, dimension) = (self.supplied(&value.name), dimension_of(&value.variable));
            let column = column.unwrap_or_default();
            (draft.scope).input(&value.name, column, dimension, Pace::Varying);
        }
        Ok(draft)
    }

    fn draft_without_host(&self, pace: Pace, reads_held: bool) -> Result<Draft, Mistake> {
        let (definition, mut scope) = (self.definition, self.constants(pace)?);
        scope.input("t", TIME, Dimension::TIME, Pace::Uniform);
        for (variable, column) in definition.variables.iter().zip(VARIABLES..) {
            if reads_held || !variable.has(Flag::ConstantOverDt) {
                scope.input(&variable.name, column, variable.dimension, Pace::Varying);
            }
        }
        for input in definition.inputs() {
            match self.supplied(&input.name) {
                Some(column) => scope.input(&input.name, column, input.dimension, Pace::Varying),
                None => scope.constant(&input.name, 0.0, input.dimension),
            };
        }
        scope.define(&definition.body.equations);
        let mut draft = Draft {
            dt: scope.get("dt", &Place::start_of(""))?.term,
            step: scope.graph.column(STEP, Pace::Uniform),
            until: scope.graph.column(UNTIL, Pace::Varying),
            scope,
            others: Vec::new(),
            listed: None,
        };
        if definition.threshold.is_some() {
            let last = draft.scope.graph.column(LAST_SPIKE, Pace::Varying);
            let last = draft.scope.graph.product(last, draft.dt);
            (draft.scope).bind("lastspike", Value::new(last, Dimension::TIME));
            let is_free = Value::condition(draft.is_free());
            draft.scope.bind("not_refractory", is_free);
        }
        Ok(draft)
    }

    fn execute(&self, draft: &mut Draft, statements: &Statements) -> Result<(), Mistake> {
        let is_writable = |name: &str| {
            let is_state = |it: &HostValue| it.name == name && it.variable.is_state();
            self.definition.is_writable(name) || self.setting.host.iter().any(is_state)
        };
        draft.scope.execute(statements, is_writable)
    }

    /// Works out and stores what is `(constant over dt)`.
    fn hold(&self, draft: &mut Draft) -> Result<(), Mistake> {
        let mut held = Vec::new();
        for (variable, column) in self.definition.variables.iter().zip(VARIABLES..) {
            if variable.has(Flag::ConstantOverDt) {
                let value = draft.scope.get(&variable.name, &variable.place)?;
                let term = draft.scope.plain_term(value);
                draft.assign(column, term);
                held.push((&variable.name, value));
            }
        }
        for (name, value) in held {
            draft.scope.bind(name, value);
        }
        Ok(())
    }

    /// Undoes, in refractory units, all changes so far to the variables that they hold still.
    fn protect(&self, draft: &mut Draft) -> Result<(), Mistake> {
        for (variable, column) in self.definition.variables.iter().zip(VARIABLES..) {
            if variable.has(Flag::UnlessRefractory) {
                let (is_free, scope) = (draft.is_free(), &mut draft.scope);
                let new = scope.get(&variable.name, &variable.place)?;
                let old = scope.graph.column(column, Pace::Varying);
                let old = scope.value_of_plain(old, variable.dimension).term;
                let term = scope.graph.select(is_free, new.term, old);
                scope.bind(&variable.name, Value { term, ..new });
            }
        }
        Ok(())
    }

    fn start(&self) -> Result<Draft, Mistake> {
        let mut draft = self.draft_without_host(Pace::Fixed, false)?;
        self.execute(&mut draft, &self.definition.body.initial_statements)?;
        // A host's variables cannot be reached yet.
        if self.setting.host.is_empty() {
            self.hold(&mut draft)?;
        }
        Ok(draft)
    }

    /// `t` is the time that it starts from, and the step is the one that it reaches.
    fn advance(&self) -> Result<(Draft, Method), Mistake> {
        let (definition, mut draft) = (self.definition, self.draft(Pace::Fixed, false)?);
        if let Some(refractory) = &definition.refractory
            && let lasts = self.draft(Pace::Fixed, true)?.scope.value(refractory)?
            && lasts.is_condition
        {
            let lasts = draft.scope.condition(refractory)?;
            let graph = &mut draft.scope.graph;
            let before = graph.binary(Binary::Subtract, draft.step, Term::ONE);
            let ended = graph.binary(Binary::AtMost, draft.until, before);
            draft.until = graph.select(lasts, draft.until, ended);
            draft.assign(UNTIL, draft.until);
            let is_free = Value::condition(draft.is_free());
            draft.scope.bind("not_refractory", is_free);
        }
        self.hold(&mut draft)?;
        let equations: Vec<&Equation> = definition.body.equations.differential().collect();
        let (dt, is_free, method) = (draft.dt, draft.is_free(), self.setting.method);
        let method = (draft.scope).advance_unless_held(&equations, method, dt, is_free)?;
        let time = draft.scope.graph.column(TIME, Pace::Uniform);
        let time = Value::new(draft.scope.graph.sum(time, dt), Dimension::TIME);
        draft.scope.release("t");
        draft.scope.bind("t", time);
        self.execute(&mut draft, &definition.on_step)?;
        self.protect(&mut draft)?;
        Ok((draft, method))
    }

    fn receive(&self) -> Result<Draft, Mistake> {
        let mut draft = self.draft(Pace::Fixed, true)?;
        if let Some(drive) = &self.definition.drive {
            let term = draft.scope.term_in(drive, Dimension::NONE, "the drive")?;
            draft.scope.bind("drive", Value::new(term, Dimension::NONE));
        }
        Ok(draft)
    }

    fn emit(&self) -> Result<Draft, Mistake> {
        let (definition, mut draft) = (self.definition, self.draft(Pace::Fixed, true)?);
        if let Some(threshold) = &definition.threshold {
            // The few units that pass it are tested for being refractory one by one.
            draft.listed = Some(draft.scope.condition(threshold)?);
        }
        for (output, column) in definition.outputs.iter().zip(self.first_result()..) {
            let value = draft.scope.value(output)?;
            let term = draft.scope.plain_term(value);
            draft.assign(column, term);
        }
        Ok(draft)
    }

    fn reset(&self) -> Result<(Draft, Option<Millis>), Mistake> {
        let mut draft = self.draft(Pace::Varying, true)?;
        self.execute(&mut draft, &self.definition.reset)?;
        if self.definition.threshold.is_some() {
            draft.assign(LAST_SPIKE, draft.step);
        }
        let period = self.definition.refractory.as_ref();
        let period = period.map(|period| self.start_refractory(&mut draft, period));
        Ok((draft, period.transpose()?.flatten()))
    }

    fn start_refractory(
        &self,
        draft: &mut Draft,
        period: &Expression,
    ) -> Result<Option<Millis>, Mistake> {
        if draft.scope.clone().value(period)?.is_condition {
            let end = draft.scope.graph.number(OPEN_END);
            draft.assign(UNTIL, end);
            return Ok(None);
        }
        let what = "a refractory period, unless it is a condition,";
        let time = draft.scope.term_in(period, Dimension::TIME, what)?;
        let graph = &mut draft.scope.graph;
        let half = graph.number(0.5);
        let steps = graph.binary(Binary::Divide, time, draft.dt);
        let steps = graph.sum(steps, half);
        let steps = graph.unary(Unary::Floor, steps);
        let (end, shared) = (graph.sum(draft.step, steps), graph.as_number(time));
        draft.assign(UNTIL, end);
        Ok(shared.map(Millis))
    }

    fn computed(&self, equation: &Equation) -> Result<Draft, Mistake> {
        let mut draft = self.draft(Pace::Varying, true)?;
        let value = draft.scope.get(&equation.name, &equation.place)?;
        let term = draft.scope.plain_term(value);
        draft.assign(self.first_result(), term);
        Ok(draft)
    }
}
