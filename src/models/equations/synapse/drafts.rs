//! Turns a synapse's texts into the terms of each stage.

use std::collections::BTreeSet;

use super::definition::{Definition, SEND, WEIGHT, is_clock_driven};
use super::ends::Tied;
use super::stage::{Draft, Purpose};
use crate::equations::{
    Binary, Dimension, Equation, Method, Mistake, Pace, Place, Scope, Statements, Term, Value,
};
use crate::models::equations::body::dimension_of;
use crate::prelude::*;

/// What a column holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    Time,
    /// The number of steps that the synapses have made.
    Age,
    Weight,
    Send,
    /// What a stage works out for its caller.
    Result,
    SourceIndex,
    TargetIndex,
    Incoming,
    /// By its index in the definition.
    Variable(usize),
    /// The age for which the trace with this index holds.
    Updated(usize),
    Parameter(usize),
    /// By its index among the ends. A stage leaves there what it adds to it, or its new value.
    End(usize),
}

pub(super) const SEND_COLUMN: usize = 3;
pub(super) const RESULT: usize = 4;
pub(super) const VARIABLES: usize = 8;

/// The role of each column.
pub(super) fn roles(definition: &Definition, tied: &Tied) -> Vec<Role> {
    use Role::*;
    let first: [Role; VARIABLES] = [
        Time,
        Age,
        Weight,
        Send,
        Result,
        SourceIndex,
        TargetIndex,
        Incoming,
    ];
    (first.into_iter())
        .chain((0..definition.variables.len()).map(Variable))
        .chain((0..definition.traces.len()).map(Updated))
        .chain((0..definition.body.parameters.len()).map(Parameter))
        .chain((0..tied.ends.len()).map(End))
        .collect()
}

/// What is known of a group. `None` stands for any value, and gives drafts that cannot be run.
pub(super) struct Setting {
    pub dt: Option<f64>,
    /// `N`, `N_pre` and `N_post`.
    pub sizes: [Option<f64>; 3],
    /// Each parameter's value, if all synapses share it.
    pub parameters: Vec<Option<f64>>,
    pub method: Option<Method>,
}

pub(super) struct Drafts {
    /// Gives the initial values that are texts.
    pub start: Draft,
    /// Takes the clock-driven variables to the next step.
    pub advance: Draft,
    pub on_pre: Draft,
    pub on_post: Draft,
    /// Brings all traces up to date.
    pub refresh: Draft,
    /// For each of [`Definition::computed`].
    pub computed: Vec<Draft>,
    pub sums: Vec<SumDraft>,
    pub method: Method,
}

/// The sum of `w * inner * outer`, or of `inner * outer`.
pub(super) struct SumDraft {
    /// The index of the variable among the ends. Without one, the sum is delivered.
    pub end: Option<usize>,
    pub is_weighted: bool,
    pub inner: Draft,
    /// What is taken off each inner factor, if all synapses of a target share that. So a difference
    /// such as `v_pre - v_post` need not be stored for each synapse.
    pub baseline: Option<Draft>,
    /// The factors that all synapses of a target share.
    pub outer: Draft,
}

impl Drafts {
    pub(super) fn new(
        definition: &Definition,
        tied: &Tied,
        setting: &Setting,
    ) -> Result<Self, Mistake> {
        let drafter = Drafter {
            definition,
            tied,
            setting,
            roles: roles(definition, tied),
        };
        let mut present = drafter.stored(Pace::Varying, true)?;
        drafter.decay(&mut present, Term::ZERO)?;
        // First, so that a mistake in a subexpression is found even if nothing uses it.
        let computed = definition.computed();
        let computed = computed.map(|equation| drafter.computed(present.clone(), equation));
        let computed = computed.collect::<Result<_, _>>()?;
        let (advance, method) = drafter.advance()?;
        let texts = &tied.texts;
        let sums = texts.sums.iter().map(|it| drafter.sum(present.clone(), it));
        let sums = sums.collect::<Result<_, _>>()?;
        Ok(Self {
            start: drafter.start()?,
            on_pre: drafter.pathway(present.clone(), &texts.on_pre, Purpose::OnPre)?,
            on_post: drafter.pathway(present.clone(), &texts.on_post, Purpose::OnPost)?,
            refresh: drafter.refresh(present)?,
            advance,
            computed,
            sums,
            method,
        })
    }

    /// Those that run in a step, or when a variable is read.
    pub(super) fn running(&self) -> impl Iterator<Item = &Draft> {
        let sums = self
            .sums
            .iter()
            .flat_map(|sum| [&sum.inner, &sum.outer].into_iter().chain(&sum.baseline));
        let of_a_step = [&self.advance, &self.on_pre, &self.on_post].into_iter();
        of_a_step.chain(sums).chain(&self.computed)
    }
}

struct Drafter<'a> {
    definition: &'a Definition,
    tied: &'a Tied,
    setting: &'a Setting,
    roles: Vec<Role>,
}

/// A name that statements can assign to, with its term before they do.
struct Writable<'a> {
    name: &'a str,
    role: Role,
    before: Term,
}

/// The value of a name that the scope is known to have.
fn known(scope: &mut Scope, name: &str) -> Result<Value, Mistake> {
    scope.get(name, &Place::start_of("equations"))
}

impl<'a> Drafter<'a> {
    fn column(&self, role: Role) -> usize {
        let found = self.roles.iter().position(|own| *own == role);
        found.expect("each role has a column")
    }

    fn bind(&self, scope: &mut Scope, name: &str, role: Role, dimension: Dimension) {
        scope.input(name, self.column(role), dimension, Pace::Varying);
    }

    /// A scope in which variables are as they are stored. Drawn parameters have this `pace`.
    fn stored(&self, pace: Pace, has_ends: bool) -> Result<Scope, Mistake> {
        let (definition, setting, mut scope) = (self.definition, self.setting, Scope::new());
        let sizes = ["N", "N_pre", "N_post"].into_iter().zip(setting.sizes);
        let constants = sizes.map(|(name, size)| (name, size, Dimension::NONE));
        let constants = constants.chain([("dt", setting.dt, Dimension::TIME)]);
        for ((name, number, dimension), spare) in constants.zip(self.roles.len()..) {
            match number {
                Some(number) => scope.constant(name, number, dimension),
                None => scope.input(name, spare, dimension, pace),
            };
        }
        for (name, role) in [
            ("i", Role::SourceIndex),
            ("j", Role::TargetIndex),
            ("N_incoming", Role::Incoming),
        ] {
            self.bind(&mut scope, name, role, Dimension::NONE);
        }
        definition
            .body
            .bind_parameters(&mut scope, |graph, index| match setting.parameters[index] {
                Some(number) => graph.number(number),
                None => graph.column(self.column(Role::Parameter(index)), pace),
            })?;
        scope.input("t", self.column(Role::Time), Dimension::TIME, Pace::Uniform);
        self.bind(&mut scope, WEIGHT, Role::Weight, definition.weight);
        for (index, it) in definition.variables.iter().enumerate() {
            self.bind(&mut scope, &it.name, Role::Variable(index), it.dimension);
        }
        if has_ends {
            for (index, it) in self.tied.ends.iter().enumerate() {
                let dimension = dimension_of(&it.variable);
                self.bind(&mut scope, &it.name, Role::End(index), dimension);
            }
            for name in &self.tied.unused {
                scope.constant(name, 0.0, Dimension::NONE);
            }
        }
        scope.define(&self.tied.texts.equations);
        Ok(scope)
    }

    /// Binds the event-driven variables to their values so many steps `ahead` of the present.
    fn decay(&self, scope: &mut Scope, ahead: Term) -> Result<(), Mistake> {
        let dt = known(scope, "dt")?.term;
        for (index, trace) in self.definition.traces.iter().enumerate() {
            let mut equations = Vec::new();
            for (number, it) in self.definition.variables.iter().enumerate() {
                if trace.members.contains(&it.name) {
                    self.bind(scope, &it.name, Role::Variable(number), it.dimension);
                    equations.push(it);
                }
            }
            let graph = &mut scope.graph;
            let age = graph.column(self.column(Role::Age), Pace::Uniform);
            let age = graph.sum(age, ahead);
            let updated = graph.column(self.column(Role::Updated(index)), Pace::Varying);
            let steps = graph.binary(Binary::Subtract, age, updated);
            let elapsed = graph.product(steps, dt);
            let solved = scope.advance(&equations, Some(Method::Exact), elapsed);
            solved.map_err(|mistake| match mistake.message.starts_with("`Exact`") {
                true => mistake.place.mistake(
                    "event-driven equations must be linear, and few; make this `(clock-driven)`",
                ),
                false => mistake,
            })?;
        }
        Ok(())
    }

    /// `w`, and the variables.
    fn own(&self) -> impl Iterator<Item = (&'a str, Role)> + use<'a> {
        let variables = self.definition.variables.iter().enumerate();
        let variables = variables.map(|(index, it)| (&*it.name, Role::Variable(index)));
        variables.chain([(WEIGHT, Role::Weight)])
    }

    fn writable(
        scope: &mut Scope,
        names: impl Iterator<Item = (&'a str, Role)>,
    ) -> Result<Vec<Writable<'a>>, Mistake> {
        let writable = |(name, role)| {
            let before = known(scope, name)?.term;
            Ok(Writable { name, role, before })
        };
        names.map(writable).collect()
    }

    /// Has `draft` store those of `writable` that have changed, and the traces that depend on them.
    fn store(&self, draft: &mut Draft, writable: &[Writable]) -> Result<(), Mistake> {
        let mut changed = BTreeSet::new();
        for it in writable {
            if known(&mut draft.scope, it.name)?.term != it.before {
                changed.insert(it.name);
            }
        }
        let mut stored = changed.clone();
        for (index, trace) in self.definition.traces.iter().enumerate() {
            if draft.purpose != Purpose::Start && changed.iter().any(|it| trace.reads.contains(*it))
            {
                stored.extend(trace.members.iter().map(String::as_str));
                self.stamp(draft, index);
            }
        }
        for it in writable.iter().filter(|it| stored.contains(it.name)) {
            let value = known(&mut draft.scope, it.name)?;
            draft.assign_plain(self.column(it.role), value);
        }
        Ok(())
    }

    /// Has `draft` note that the trace with this `index` holds for the present.
    fn stamp(&self, draft: &mut Draft, index: usize) {
        let age = (draft.scope.graph).column(self.column(Role::Age), Pace::Uniform);
        draft.assign(self.column(Role::Updated(index)), age);
    }

    fn start(&self) -> Result<Draft, Mistake> {
        let mut draft = Draft::new(self.stored(Pace::Varying, false)?, Purpose::Start);
        let writable = Self::writable(&mut draft.scope, self.own())?;
        let statements = &self.definition.body.initial_statements;
        draft.scope.execute(statements, |_| true)?;
        self.store(&mut draft, &writable)?;
        Ok(draft)
    }

    /// `t` and the age are those that it starts from.
    fn advance(&self) -> Result<(Draft, Method), Mistake> {
        let mut draft = Draft::new(self.stored(Pace::Fixed, true)?, Purpose::Advance);
        let (scope, texts) = (&mut draft.scope, &self.tied.texts);
        let traces = &self.definition.traces;
        let is_clocked = |name: &str| traces.iter().all(|it| !it.members.contains(name));
        let writable = Self::writable(scope, self.own().filter(|(name, _)| is_clocked(name)))?;
        self.decay(scope, Term::ZERO)?;
        let equations = Vec::from_iter(texts.equations.0.iter().filter(|it| is_clock_driven(it)));
        let (dt, time) = (known(scope, "dt")?.term, known(scope, "t")?.term);
        let method = scope.advance(&equations, self.setting.method, dt)?;
        let time = Value::new(scope.graph.sum(time, dt), Dimension::TIME);
        scope.bind("t", time);
        self.decay(scope, Term::ONE)?;
        let is_writable = |name: &str| writable.iter().any(|it| it.name == name);
        scope.execute(&texts.on_step, is_writable)?;
        self.store(&mut draft, &writable)?;
        Ok((draft, method))
    }

    fn pathway(
        &self,
        present: Scope,
        statements: &Statements,
        purpose: Purpose,
    ) -> Result<Draft, Mistake> {
        let (mut draft, mut names) = (Draft::new(present, purpose), Vec::from_iter(self.own()));
        if purpose == Purpose::OnPre {
            self.bind(&mut draft.scope, SEND, Role::Send, self.definition.weight);
            let mut all = statements.0.iter();
            let reads_send = |value: &crate::equations::Expression| value.place_of(SEND).is_some();
            let first = all.find(|it| it.target == SEND || reads_send(&it.value));
            // What replaces the weight need not have its dimension.
            if first.is_some_and(|it| !reads_send(&it.value)) {
                let term = known(&mut draft.scope, SEND)?.term;
                draft.scope.bind(SEND, Value::new(term, None));
            }
            names.push((SEND, Role::Send));
        }
        let ends = self.tied.ends.iter().enumerate();
        for (index, it) in ends.clone().filter(|(_, it)| it.is_writable()) {
            if self.tied.texts.only_add(statements, &it.name) {
                (draft.scope).constant(&it.name, 0.0, dimension_of(&it.variable));
                draft.ends.added.push(index);
            }
            names.push((&it.name, Role::End(index)));
        }
        let writable = Self::writable(&mut draft.scope, names.into_iter())?;
        let is_writable = |name: &str| writable.iter().any(|it| it.name == name);
        draft.scope.execute(statements, is_writable)?;
        self.store(&mut draft, &writable)?;
        for (index, it) in ends {
            let column = self.column(Role::End(index));
            if it.end == End::Target && draft.writes(column) && draft.reads(column) {
                draft.ends.in_turn.push(index);
            }
        }
        Ok(draft)
    }

    fn refresh(&self, present: Scope) -> Result<Draft, Mistake> {
        let mut draft = Draft::new(present, Purpose::Read);
        for (index, trace) in self.definition.traces.iter().enumerate() {
            for (name, role) in self.own().filter(|(name, _)| trace.members.contains(*name)) {
                let value = known(&mut draft.scope, name)?;
                draft.assign_plain(self.column(role), value);
            }
            self.stamp(&mut draft, index);
        }
        Ok(draft)
    }

    fn computed(&self, present: Scope, equation: &Equation) -> Result<Draft, Mistake> {
        let mut draft = Draft::new(present, Purpose::Read);
        let value = draft.scope.get(&equation.name, &equation.place)?;
        draft.assign_plain(RESULT, value);
        Ok(draft)
    }

    fn sum(&self, mut scope: Scope, equation: &Equation) -> Result<SumDraft, Mistake> {
        let (name, end) = (&equation.name, self.tied.find(&equation.name));
        let into = end.map(|index| &self.tied.ends[index]);
        let expression = equation.expression().expect("a sum is a subexpression");
        if let Some(place) = expression.first_draw() {
            return Err(place.mistake("a sum cannot draw; add a variable with the noise `xi`"));
        }
        let wanted = into.map_or(equation.dimension, |it| dimension_of(&it.variable));
        if wanted != equation.dimension {
            let cause = format!("`{name}` has the dimension `{wanted}` in its own model");
            return Err(equation.place.mistake(cause));
        }
        let term = scope.term_in(expression, wanted, &format!("`{name}`"))?;
        let term = scope.plain_term(Value::new(term, wanted));
        let is_onto_source = into.is_some_and(|it| it.end == End::Source);
        let is_of_target = |column: &usize| match self.roles.get(*column) {
            Some(Role::End(index)) => self.tied.ends[*index].end == End::Target,
            role => matches!(role, Some(Role::Time | Role::TargetIndex | Role::Incoming)),
        };
        let graph = &mut scope.graph;
        let weight = graph.column(self.column(Role::Weight), Pace::Varying);
        let (mut inner, mut outer, mut is_weighted) = (Term::ONE, Term::ONE, false);
        for (join, factor) in graph.factors(term) {
            if is_onto_source {
                inner = graph.binary(join, inner, factor);
            } else if (join, factor, is_weighted) == (Binary::Multiply, weight, false) {
                is_weighted = true;
            } else if graph.columns(&[factor]).iter().all(is_of_target) {
                outer = graph.binary(join, outer, factor);
            } else {
                inner = graph.binary(join, inner, factor);
            }
        }
        let mut baseline = None;
        if let Some([a, b]) = graph.as_difference(inner).filter(|_| !is_onto_source) {
            let follows_target = |term: Term| {
                let columns = graph.columns(&[term]);
                !columns.is_empty() && columns.iter().all(is_of_target)
            };
            if follows_target(b) {
                (inner, baseline) = (a, Some(b));
            } else if follows_target(a) {
                (inner, baseline, outer) = (b, Some(a), graph.scaled(outer, -1.0));
            }
        }
        let purpose = end.map_or(Purpose::Read, |_| Purpose::Sum);
        let draft = |term| {
            let mut draft = Draft::new(scope.clone(), purpose);
            draft.assign(RESULT, term);
            draft
        };
        Ok(SumDraft {
            end,
            is_weighted,
            inner: draft(inner),
            baseline: baseline.map(draft),
            outer: draft(outer),
        })
    }
}
