//! What the names in a text mean.

use std::collections::BTreeMap;

use foldhash::HashMap;
use std::sync::Arc;

use super::algebra::graph::Draw;
use super::algebra::methods::System;
use super::units::{self, COMMON_UNITS};
use super::{
    Assignment, Binary, Dimension, Equation, Equations, Expression, Flag, Form, Graph, Machine,
    Method, Mistake, Pace, Place, Statements, Term, Unary,
};
use crate::error::choices;

/// A term with its dimension.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Value {
    pub term: Term,
    /// `None` fits any dimension, as a written 0 does.
    pub dimension: Option<Dimension>,
    /// Whether it is true or false, as 1 or 0.
    pub is_condition: bool,
}

impl Value {
    /// A number with a dimension.
    pub(crate) fn new(term: Term, dimension: impl Into<Option<Dimension>>) -> Self {
        Self {
            term,
            dimension: dimension.into(),
            is_condition: false,
        }
    }

    /// A term that is 1 or 0.
    pub(crate) fn condition(term: Term) -> Self {
        Self {
            is_condition: true,
            ..Self::new(term, Dimension::NONE)
        }
    }
}

#[derive(Clone)]
pub(super) enum Meaning {
    Value(Value),
    /// The term is an index into the labels.
    Text(Term, Arc<[String]>),
    Subexpression(Arc<Equation>),
}

/// Names, and the terms that they stand for at this point of a calculation.
///
/// Columns and constants are plain numbers. Terms are in the units of [`units`].
#[derive(Clone)]
pub(crate) struct Scope {
    /// All terms so far.
    pub graph: Graph,
    names: BTreeMap<String, Meaning>,
    /// The subexpressions that were worked out since the last assignment.
    worked_out: HashMap<String, Value>,
    /// The column of each input, and its term before any assignment.
    inputs: BTreeMap<String, (usize, Term)>,
    pub(super) has_units: bool,
}

impl Scope {
    /// A scope that knows the names of units, and checks dimensions.
    pub(crate) fn new() -> Self {
        Self {
            graph: Graph::new(),
            names: BTreeMap::new(),
            worked_out: HashMap::default(),
            inputs: BTreeMap::new(),
            has_units: true,
        }
    }

    /// A scope of pure numbers, which has no units.
    pub(crate) fn plain() -> Self {
        Self {
            has_units: false,
            ..Self::new()
        }
    }

    /// The plain number and the dimension of a constant such as `10*nS`.
    pub(crate) fn quantity(expression: &Expression) -> Result<(f64, Dimension), Mistake> {
        let mut scope = Self::new();
        let value = scope.value(expression)?;
        let (plain, dimension) = (scope.plain_term(value), value.dimension.unwrap_or_default());
        match scope.graph.as_number(plain) {
            Some(number) if number.is_finite() => Ok((number, dimension)),
            _ => Err(expression.place.mistake("this must be a finite constant")),
        }
    }

    /// Refuses a name that a model cannot give to something of its own.
    pub(crate) fn check_name(name: &str) -> Result<(), String> {
        const RESERVED: [&str; 9] = ["t", "dt", "i", "N", "and", "or", "not", "True", "False"];
        if RESERVED.contains(&name) || is_noise(name) {
            return Err(format!("`{name}` has a meaning already; use another name"));
        }
        match Expression::parse("", name) {
            Ok(parsed) if parsed.names().eq([name]) => Ok(()),
            _ => Err(format!(
                "`{name}` is no name: use letters, digits and `_`, and start with a letter"
            )),
        }
    }

    /// Makes `name` stand for `value` from here on.
    pub(crate) fn bind(&mut self, name: &str, value: Value) {
        self.worked_out.clear();
        self.names.insert(name.to_owned(), Meaning::Value(value));
    }

    /// Makes `name` stand for a plain number.
    pub(crate) fn constant(&mut self, name: &str, number: f64, dimension: Dimension) -> Value {
        let plain = self.graph.number(number);
        let value = self.value_of_plain(plain, dimension);
        self.bind(name, value);
        value
    }

    /// Makes `name` stand for the plain numbers in a column.
    pub(crate) fn input(
        &mut self,
        name: &str,
        column: usize,
        dimension: Dimension,
        pace: Pace,
    ) -> Value {
        let plain = self.graph.column(column, pace);
        let value = self.value_of_plain(plain, dimension);
        self.bind(name, value);
        self.inputs.insert(name.to_owned(), (column, value.term));
        value
    }

    /// Unties the input `name` from its column, so that what it is bound to later is not stored.
    pub(crate) fn release(&mut self, name: &str) {
        self.inputs.remove(name);
    }

    /// Makes `name` stand for texts, of which a column holds the indices in `labels`. Two such
    /// names are compared fastest if they have the same labels.
    pub(crate) fn text(&mut self, name: &str, column: usize, labels: Arc<[String]>) {
        let meaning = Meaning::Text(self.graph.column(column, Pace::Varying), labels);
        self.names.insert(name.to_owned(), meaning);
    }

    /// Adds the subexpressions of `equations` whose names have no meaning yet, and marks their
    /// booleans. Call it after their variables have been made inputs.
    pub(crate) fn define(&mut self, equations: &Equations) {
        for equation in &equations.0 {
            match (self.names.get_mut(&equation.name), &equation.form) {
                (Some(Meaning::Value(value)), _) => value.is_condition = equation.is_condition,
                (None, Form::Subexpression(_)) => {
                    let meaning = Meaning::Subexpression(Arc::new(equation.clone()));
                    self.names.insert(equation.name.clone(), meaning);
                }
                _ => {}
            }
        }
    }

    /// The value that a term of plain numbers stands for.
    pub(crate) fn value_of_plain(&mut self, plain: Term, dimension: Dimension) -> Value {
        Value::new(self.graph.scaled(plain, dimension.plain_unit()), dimension)
    }

    /// A value as plain numbers, to be stored.
    pub(crate) fn plain_term(&mut self, value: Value) -> Term {
        let unit = value.dimension.unwrap_or_default().plain_unit();
        let unit = self.graph.number(unit);
        self.graph.binary(Binary::Divide, value.term, unit)
    }

    /// The value of `name` at this point. A mistake is said to lie at `place`.
    pub(crate) fn get(&mut self, name: &str, place: &Place) -> Result<Value, Mistake> {
        match self.meaning(name, place)? {
            Meaning::Value(value) => Ok(value),
            Meaning::Subexpression(equation) => self.subexpression(&equation),
            Meaning::Text(..) => Err(place.mistake(format!("`{name}` is a text, not a number"))),
        }
    }

    pub(super) fn meaning(&mut self, name: &str, place: &Place) -> Result<Meaning, Mistake> {
        if let Some(meaning) = self.names.get(name) {
            return Ok(meaning.clone());
        }
        let (number, dimension) = match (name, units::unit(name)) {
            ("True", _) => return Ok(Meaning::Value(Value::condition(Term::ONE))),
            ("False", _) => return Ok(Meaning::Value(Value::condition(Term::ZERO))),
            ("pi", _) => (std::f64::consts::PI, Some(Dimension::NONE)),
            ("e", _) => (std::f64::consts::E, Some(Dimension::NONE)),
            ("inf", _) => (f64::INFINITY, None),
            (_, Some((size, dimension))) if self.has_units => (size, Some(dimension)),
            (_, Some(_)) => {
                let cause = "numbers here are plain, in ms, mV, pA, nS, pF and Hz";
                return Err(place.mistake(format!("leave out the unit `{name}`: {cause}")));
            }
            _ if self.has_units && is_noise(name) => {
                let cause = format!("the noise `{name}` can stand only in `dx/dt = …`");
                return Err(place.mistake(cause));
            }
            _ => {
                let units = COMMON_UNITS.into_iter().filter(|_| self.has_units);
                let choices = choices(name, self.names.keys().map(String::as_str).chain(units));
                return Err(place.mistake(format!("unknown name `{name}`; {choices}")));
            }
        };
        let term = self.graph.number(number);
        Ok(Meaning::Value(Value::new(term, dimension)))
    }

    pub(super) fn subexpression(&mut self, equation: &Equation) -> Result<Value, Mistake> {
        let name = &equation.name;
        let (None, Some(expression)) = (self.worked_out.get(name), equation.expression()) else {
            return Ok(self.worked_out[name]);
        };
        let is_held = equation.has(Flag::ConstantOverDt);
        if !is_held {
            refuse_draws(expression)?;
        }
        let mut term = match equation.is_condition {
            true => self.condition(expression)?,
            false => self.term_in(expression, equation.dimension, &format!("`{name}`"))?,
        };
        if is_held {
            term = self.graph.unary(Unary::Hold, term);
        }
        let value = Value {
            is_condition: equation.is_condition,
            ..Value::new(term, equation.dimension)
        };
        self.worked_out.insert(name.clone(), value);
        Ok(value)
    }

    /// The term of an expression that must have the `dimension` of `what`, such as "`v`".
    pub(crate) fn term_in(
        &mut self,
        expression: &Expression,
        dimension: Dimension,
        what: &str,
    ) -> Result<Term, Mistake> {
        let value = self.value(expression)?;
        match value.dimension {
            Some(found) if found != dimension => Err(expression.place.mistake(format!(
                "{what} has the dimension `{dimension}`, but this has `{found}`"
            ))),
            _ => Ok(value.term),
        }
    }

    /// The term of an expression that must be true or false.
    pub(crate) fn condition(&mut self, expression: &Expression) -> Result<Term, Mistake> {
        let value = self.value(expression)?;
        let cause = "this must be true or false, such as a comparison";
        (value.is_condition.then_some(value.term)).ok_or_else(|| expression.place.mistake(cause))
    }

    /// Carries out `statements`. They can assign to the names that `is_writable`, and to new
    /// names, which last until the statements end. A name that fits any dimension takes that of
    /// its new value.
    pub(crate) fn execute(
        &mut self,
        statements: &Statements,
        is_writable: impl Fn(&str) -> bool,
    ) -> Result<(), Mistake> {
        let mut temporary: Vec<&str> = Vec::new();
        for (index, statement) in statements.0.iter().enumerate() {
            let (name, place) = (statement.target.as_str(), &statement.place);
            let mut later = statements.0[index + 1..].iter();
            let value = match self.names.get(name) {
                Some(_) if temporary.contains(&name) => self.value(&statement.value)?,
                Some(&Meaning::Value(old)) if is_writable(name) => match old.dimension {
                    _ if old.is_condition => Value::condition(self.condition(&statement.value)?),
                    Some(own) => {
                        let term = self.term_in(&statement.value, own, &format!("`{name}`"))?;
                        Value::new(term, own)
                    }
                    None => {
                        let new = self.value(&statement.value)?;
                        Value::new(new.term, new.dimension)
                    }
                },
                None if later.any(|later| later.value.names().any(|used| used == name)) => {
                    Self::check_name(name).map_err(|cause| place.mistake(cause))?;
                    temporary.push(name);
                    self.value(&statement.value)?
                }
                known => {
                    let writable = self.names.keys().filter(|name| is_writable(name));
                    let choices = choices(name, writable);
                    return Err(place.mistake(match known {
                        Some(_) => format!("`{name}` cannot be assigned to here; {choices}"),
                        None => format!("unknown variable `{name}`; {choices}"),
                    }));
                }
            };
            self.bind(name, value);
        }
        self.names.retain(|name, _| !temporary.contains(&&**name));
        Ok(())
    }

    /// Takes differential `equations` over a time of `length`, starting at `t`, and binds their
    /// variables to the results. These must be inputs that nothing has been assigned to yet.
    ///
    /// Returns the method: if none is given, `Exact` where that fits, and `Euler` elsewhere.
    pub(crate) fn advance(
        &mut self,
        equations: &[&Equation],
        method: Option<Method>,
        length: Term,
    ) -> Result<Method, Mistake> {
        self.advance_unless_held(equations, method, length, Term::ONE)
    }

    /// As [`advance`](Self::advance). Where `is_free` is 0, the other variables move as if those
    /// that are `(unless refractory)` stood still. The caller puts those back.
    pub(crate) fn advance_unless_held(
        &mut self,
        equations: &[&Equation],
        method: Option<Method>,
        length: Term,
        is_free: Term,
    ) -> Result<Method, Mistake> {
        let mut system = System {
            states: Vec::new(),
            slopes: Vec::new(),
            noises: Vec::new(),
            time: match self.names.get("t") {
                Some(Meaning::Value(time)) => Some(time.term),
                _ => None,
            },
            length,
        };
        let sides = equations.iter().filter_map(|each| each.expression());
        self.bind_noises(sides, &mut system)?;
        for equation in equations {
            let Form::Differential(slope) = &equation.form else {
                return Err(equation.place.mistake("this is no differential equation"));
            };
            refuse_draws(slope)?;
            let (name, dimension) = (&equation.name, equation.dimension / Dimension::TIME);
            system.states.push(self.get(name, &equation.place)?.term);
            let slope = self.term_in(slope, dimension, &format!("`d{name}/dt`"))?;
            system.slopes.push(slope);
        }
        self.names.retain(|name, _| !is_noise(name));
        let held = Vec::from_iter(equations.iter().map(|it| it.has(Flag::UnlessRefractory)));
        let step = system.step_unless_held(&mut self.graph, method, &held, is_free);
        let (next, method) = step.map_err(|misfit| {
            let Equation { name, place, .. } = equations[misfit.equation];
            let method = method.map_or(String::new(), |it| format!("`{it:?}` does not fit: "));
            place.mistake(format!("{method}the equation of `{name}` {}", misfit.cause))
        })?;
        for (equation, term) in equations.iter().zip(next) {
            self.bind(&equation.name, Value::new(term, equation.dimension));
        }
        Ok(method)
    }

    fn bind_noises<'a>(
        &mut self,
        slopes: impl Iterator<Item = &'a Expression>,
        system: &mut System,
    ) -> Result<(), Mistake> {
        for slope in slopes {
            if let (Some(place), true) = (slope.place_of("xi"), self.names.contains_key("xi")) {
                return Err(place.mistake(
                    "`xi` is in two equations: write `xi_1` in both for the same noise, \
                     or `xi_1` and `xi_2` for independent ones",
                ));
            }
            for name in slope.names().filter(|name| is_noise(name)) {
                if !self.names.contains_key(name) {
                    let normal = self.graph.random(Draw::Normal);
                    let root = self.graph.unary(Unary::Sqrt, system.length);
                    let noise = self.graph.binary(Binary::Divide, normal, root);
                    let value = Value::new(noise, Dimension::TIME.pow(-0.5));
                    self.names.insert(name.to_owned(), Meaning::Value(value));
                    system.noises.push(normal);
                }
            }
        }
        Ok(())
    }

    /// What must be stored in the columns of the inputs that have been assigned to, by column.
    pub(crate) fn assignments(&mut self) -> Vec<Assignment> {
        let mut assignments = Vec::new();
        for (name, (column, before)) in self.inputs.clone() {
            if let Some(&Meaning::Value(value)) = self.names.get(&name)
                && value.term != before
            {
                let term = self.plain_term(value);
                assignments.push(Assignment { column, term });
            }
        }
        assignments.sort_by_key(|assignment| assignment.column);
        assignments
    }

    /// A machine that makes all `assignments` at once, each to a column of its own, and lists the
    /// rows in which `listed` is not 0.
    pub(crate) fn compile(&self, assignments: &[Assignment], listed: Option<Term>) -> Machine {
        Machine::new(&self.graph, assignments, listed)
    }
}

/// Whether `name` is that of a white noise.
pub(crate) fn is_noise(name: &str) -> bool {
    name == "xi" || name.starts_with("xi_")
}

/// A method works out a slope any number of times, so a draw in it would have no one meaning.
fn refuse_draws(expression: &Expression) -> Result<(), Mistake> {
    expression.first_draw().map_or(Ok(()), |place| {
        Err(place.mistake(
            "in equations, draw a number in `x = … : unit (constant over dt)`, \
             or use the white noise `xi`",
        ))
    })
}
