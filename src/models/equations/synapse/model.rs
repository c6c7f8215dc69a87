//! A `Synapse` as a plasticity rule of the engine.

use std::sync::Arc;

use super::definition::{Definition, SEND, WEIGHT};
use super::drafts::{Drafts, Role, Setting, VARIABLES, roles};
use super::ends::{Link, Tied};
use super::rule::{Kept, Reading, Rule, set_parameters};
use super::systems;
use super::table::Table;
use crate::engine::param::names::{Meaning, Names};
use crate::equations::{Equation, Method, Mistake};
use crate::models::equations::body::checksum;
use crate::models::equations::moment::Moment;
use crate::prelude::*;
use crate::syntax::Node;

#[derive(Clone)]
pub(crate) struct SynapseModel {
    definition: Arc<Definition>,
    tied: Arc<Tied>,
    /// The one that is written, or else the one that fits whatever the parameters are.
    method: Option<Method>,
    /// For each variable of the ends, what any parameters may have the stages do with it.
    uses: Vec<Use>,
    /// Whether an arrival may deliver something other than its weight or nothing.
    sends: bool,
}

/// Each is for [`Phase::Couple`], and for the rest of the step.
#[derive(Clone, Copy, Default)]
struct Use {
    is_read: [bool; 2],
    is_changed: [bool; 2],
}

impl SynapseModel {
    /// Checks all that does not depend on the group's ends.
    pub(in crate::models::equations) fn read(name: &str, node: &Node) -> Result<Self, Invalid> {
        let definition = Definition::read(name, node)?;
        Ok(Self {
            tied: Arc::new(Tied::loose(&definition)),
            method: definition.body.method,
            definition: Arc::new(definition),
            uses: Vec::new(),
            sends: false,
        })
    }

    /// The variable of the target that `on_pre` adds the weight to, if it leaves `send` as it is.
    pub(crate) fn variable_that_takes_weight(&self) -> Option<&str> {
        let statements = &self.tied.texts.on_pre.0;
        if self.tied.texts.sums_send() || statements.iter().any(|it| it.target == SEND) {
            return None;
        }
        let with_weight = statements
            .iter()
            .filter(|it| it.value.names().any(|name| name == WEIGHT));
        let mut changed =
            with_weight.filter_map(|it| Some(&self.tied.ends[self.tied.find(&it.target)?]));
        let found = changed.find(|it| it.end == End::Target);
        found.map(|it| it.variable.name())
    }

    fn check_in(&mut self, values: &Values, context: &Context) -> Result<(), Mistake> {
        self.tied = Arc::new(Tied::new(&self.definition, context)?);
        // For any parameters, so that no sweep or event changes what follows by making a term vanish.
        let any = Setting {
            dt: None,
            sizes: [None; 3],
            parameters: vec![None; self.definition.body.parameters.len()],
            method: self.method,
        };
        let drafts = Drafts::new(&self.definition, &self.tied, &any)?;
        self.method = Some(drafts.method);
        self.uses = vec![Use::default(); self.tied.ends.len()];
        for (column, role) in roles(&self.definition, &self.tied).into_iter().enumerate() {
            let Role::End(index) = role else {
                continue;
            };
            let own = &mut self.uses[index];
            for draft in drafts.running() {
                own.is_read[draft.purpose.copy()] |= draft.reads(column);
                own.is_changed[1] |= draft.writes(column);
            }
            own.is_changed[0] = drafts.sums.iter().any(|sum| sum.end == Some(index));
        }
        let mut sends = self.tied.texts.on_pre.0.iter();
        self.sends = sends.any(|it| it.target == SEND && it.value.names().next().is_some());
        (self.drafts(values, context.clock(), None, context.names)).map(drop)
    }

    /// For a group of so many `synapses`, whose expressions see `names`.
    fn drafts(
        &self,
        values: &Values,
        clock: &Clock,
        synapses: Option<usize>,
        names: Option<&Names>,
    ) -> Result<Drafts, Mistake> {
        let size = |name: &str| match names?.meanings.get(name)? {
            Meaning::Constant(size) => Some(*size),
            _ => None,
        };
        // A group without synapses must not be refused for a `1/N` that none works out.
        let synapses = synapses.map(|count| count.max(1) as f64);
        let setting = Setting {
            dt: Some(clock.dt().0),
            sizes: [synapses, size("N_pre"), size("N_post")],
            parameters: values.iter().map(|(_, value)| value.as_number()).collect(),
            method: self.method,
        };
        Drafts::new(&self.definition, &self.tied, &setting)
    }

    /// The parameters of the `group` that is being built, and the drafts that follow from them.
    fn draw(&self, values: &Values, group: &Builder) -> Option<(Vec<PerUnit>, Drafts)> {
        let (own, clock) = (group.population(), group.clock());
        let drafts = self.drafts(values, &clock, Some(own.size()), Some(&own.names));
        let refuse = |mistake| group.refuse("", self.definition.body.in_use(mistake).message);
        let drafts = drafts.map_err(refuse).ok()?;
        let parameters = values.iter().map(|(name, value)| group.draw(name, value));
        Some((parameters.collect(), drafts))
    }

    /// Asks for the variables of the ends.
    fn link(&self, ends: &mut EndVariables) -> Vec<Link> {
        let link = |(it, own): (&super::ends::EndVariable, &Use)| {
            let (end, variable) = (it.end, it.variable.clone());
            let watched = [(0, Phase::Couple), (1, Phase::Transmit)]
                .map(|(copy, phase)| own.is_read[copy].then(|| ends.watch(end, &variable, phase)));
            let changed = [(0, Phase::Couple), (1, Phase::Send)].map(|(copy, phase)| {
                (own.is_changed[copy] && end == End::Source)
                    .then(|| ends.change_source(&variable, phase))
            });
            Link {
                end,
                variable,
                watched,
                changed,
                fresh: Field::default(),
                changes: Vec::new(),
            }
        };
        self.tied.ends.iter().zip(&self.uses).map(link).collect()
    }

    fn variable(&self, equation: &Equation) -> Option<Variable> {
        let (name, model) = (&equation.name, self.name().to_owned());
        let stored = self.definition.variable(name);
        let computed = self.definition.computed().position(|it| it.name == *name);
        let reading = (computed.map(Reading::Computed)).or(stored.map(Reading::Stored))?;
        let own = model.clone();
        let read = move |world: &mut World, group: Entity, slots: &[u32], values: &mut Vec<f64>| {
            let moment = Moment::now(world.resource());
            with_rule(world, group, &own, |rule, synapses| {
                rule.read(reading, slots, (moment, synapses), values);
            });
        };
        let Some(index) = stored else {
            return Some(Variable::from_world(name, read));
        };
        let own = model.clone();
        Some(Variable::indirect(
            name,
            read,
            move |world, group, slot| {
                with_rule(world, group, &own, |rule, it| rule.refresh(&[slot], it));
                let rules = world.get_mut::<ByModel<Kept>>(group)?.into_inner();
                let table = &mut rules.get_mut(&own)?.state().table;
                table.columns[VARIABLES + index]
                    .values
                    .flat_mut()
                    .get_mut(slot)
            },
            move |rules: &ByModel<Kept>| {
                let rule = rules.get(&model).and_then(|kept| kept.0.as_ref());
                rule.is_some_and(|rule| rule.table.is_suspect)
            },
        ))
    }
}

/// Lets `work` have the rule of `group` that is called `model`, and the synapses beside it.
fn with_rule(
    world: &mut World,
    group: Entity,
    model: &str,
    work: impl FnOnce(&mut Rule, &mut Synapses),
) {
    let work = |rule: &mut Rule, world: &mut World| {
        if let Some(mut synapses) = world.get_mut::<Synapses>(group) {
            work(rule, &mut synapses);
        }
    };
    Kept::take(world, group, |rules| rules.get_mut(model), work);
}

impl RuntimeModel for SynapseModel {
    fn name(&self) -> &str {
        &self.definition.body.name
    }

    fn kind(&self) -> Kind {
        Kind::Plasticity
    }

    fn about(&self) -> &str {
        &self.definition.body.about
    }

    fn parameters(&self) -> Vec<(Parameter<String>, Param)> {
        self.definition.body.rows()
    }

    fn systems(&self, systems: &mut Systems) {
        systems::add(&self.tied, systems);
    }

    fn variables(&self) -> Vec<Variable> {
        let Definition { body, texts, .. } = &*self.definition;
        let variable = |equation: &Equation| {
            let unit = equation.dimension.plain_name();
            Some((self.variable(equation)?).described(unit, body.about(equation)))
        };
        let equations = texts.equations.0.iter().filter(|it| it.name != WEIGHT);
        equations.filter_map(variable).collect()
    }

    /// Graded, since it finds out for itself which ends must spike.
    fn ports(&self) -> Ports {
        let (texts, mut ports) = (&self.tied.texts, Ports::graded(1));
        let changes_ends = self.uses.iter().any(|it| it.is_changed.contains(&true));
        if changes_ends && !self.sends && !texts.sums_send() {
            ports = ports.without_input();
        }
        if texts.on_pre.0.is_empty() && !texts.sums.is_empty() {
            ports = ports.without_arrivals();
        }
        ports
    }

    fn check(&mut self, values: &Values, context: &Context) -> Result<(), Invalid> {
        let checked = self.check_in(values, context);
        checked.map_err(|mistake| self.definition.body.in_use(mistake))
    }

    fn spawn(&self, values: &Values, group: &mut Builder) {
        let (definition, count) = (&self.definition, group.units());
        let Some((parameters, drafts)) = self.draw(values, group) else {
            return;
        };
        let Some(links) = group
            .get_mut()
            .map(|it: &mut Synapses| self.link(it.ends_mut()))
        else {
            return;
        };
        let own = group.population();
        let (key, first) = (own.key(self.name()).named("draws"), own.indices().start);
        let mut table = Table::new(&roles(definition, &self.tied), links, key, first);
        set_parameters(&mut table, &parameters, count);
        for (Equation { name, .. }, column) in definition.variables.iter().zip(VARIABLES..) {
            if let Some(value) = definition.body.first_values(name) {
                table.columns[column].set(&group.draw(&format!("initial.{name}"), value), count);
            }
        }
        let Some(synapses) = group.get_mut::<Synapses>() else {
            return;
        };
        let rule = Rule::new(table, drafts, checksum(&definition.variables), synapses);
        for (Equation { name, .. }, column) in definition.variables.iter().zip(VARIABLES..) {
            if let Some(slot) = rule.table.columns[column].values.first_not_finite() {
                let synapse = first + slot;
                let cause = format!("the initial `{name}` of synapse {synapse} is not finite");
                group.refuse("", cause);
            }
        }
        group.insert_model_state(Kept::new(rule));
        if !self.tied.ends.is_empty() {
            group.insert(systems::UsesEnds);
        }
    }

    fn tune(&self, values: &Values, group: &mut Builder) {
        Kept::retune(group, |rule, group| {
            if let Some((parameters, drafts)) = self.draw(values, group)
                && let Some(synapses) = group.get_mut::<Synapses>()
            {
                rule.retune(&parameters, drafts, synapses);
            }
        });
    }

    /// As if no synapses shared a value, which a checkpoint or an event can bring about.
    fn bytes_per_unit(&self, _: &Clock, _: usize) -> f64 {
        let Definition {
            variables, traces, ..
        } = &*self.definition;
        let columns = variables.len() + traces.len() + self.uses.len();
        4.0 + 8.0 * (columns + self.tied.texts.sums.len()) as f64
    }
}
