//! The systems of synapses.
//!
//! The ends of a group can have any model, so the rules that use their variables need the whole
//! world at hand. That is slow to come by, and so the other groups have systems of their own.

use bevy_ecs::error::Result;
use bevy_ecs::query::QueryState;
use bevy_ecs::system::Local;

use super::ends::Tied;
use super::rule::{Kept, Rule};
use crate::models::equations::moment::Moment;
use crate::prelude::*;

/// Marks a group with a rule that uses a variable of its source or its target.
#[derive(Component)]
pub(super) struct UsesEnds;

pub(super) fn add(Tied { texts, .. }: &Tied, systems: &mut Systems) {
    systems.add_each(Phase::Couple, advance);
    systems.add_for::<UsesEnds, _>(Phase::Couple, couple);
    if !texts.on_pre.0.is_empty() || texts.sums_send() {
        systems.add(Phase::Transmit, on_pre);
        systems.add_for::<UsesEnds, _>(Phase::Transmit, on_pre_with_ends);
    }
    if !texts.on_post.0.is_empty() {
        systems.add(Phase::Send, on_post);
        systems.add_for::<UsesEnds, _>(Phase::Send, on_post_with_ends);
    }
}

fn advance(
    (rules, synapses, group, uses_ends): (
        &mut ByModel<Kept>,
        &mut Synapses,
        &Population,
        Option<&UsesEnds>,
    ),
    clock: &Clock,
) {
    if uses_ends.is_none() && group.has_past(clock) {
        (rules.iter_mut()).for_each(|rule| rule.state().advance(clock, synapses));
    }
}

type PlainGroups<'w, 's> = Query<
    'w,
    's,
    (
        &'static mut ByModel<Kept>,
        &'static mut Synapses,
        &'static Population,
    ),
    Without<UsesEnds>,
>;

#[cold]
fn in_group(name: &str, cause: &str) -> String {
    format!("in \"{name}\", {cause}")
}

fn on_pre(mut groups: PlainGroups, clock: Res<Clock>) -> Result {
    for (mut rules, mut synapses, group) in &mut groups {
        for rule in rules.iter_mut().map(Kept::state) {
            let has_work = rule.plan_arrivals(&synapses);
            if has_work.map_err(|cause| in_group(group.name(), &cause))? {
                rule.answer_arrivals(&clock, &mut synapses);
            }
            rule.send_sums(&clock, &mut synapses);
        }
    }
    Ok(())
}

/// It follows what was sent, so it also answers a spike that an experiment dictates.
fn on_post(mut groups: PlainGroups, outputs: Query<&Outputs>, clock: Res<Clock>) -> Result {
    for (mut rules, mut synapses, group) in &mut groups {
        let targets = outputs.get(synapses.target_population())?;
        for rule in rules.iter_mut().map(Kept::state) {
            let has_work = rule.plan_spikes(targets, &synapses);
            if has_work.map_err(|cause| in_group(group.name(), &cause))? {
                rule.answer_spikes(&clock, &mut synapses);
            }
        }
    }
    Ok(())
}

type Groups = QueryState<(Entity, &'static ByModel<Kept>), With<UsesEnds>>;

/// What a system keeps from step to step, to save allocating it.
#[derive(Default)]
struct Scratch {
    /// Each rule's group, and its place among the rules there.
    rules: Vec<(Entity, usize)>,
    /// The variables that a sum has set in this step: the population, and a hash of the name.
    summed: Vec<(Entity, Key)>,
}

/// One group, and all that is around it.
struct Site<'a> {
    world: &'a mut World,
    group: Entity,
    clock: Clock,
    scratch: &'a mut Scratch,
}

impl Site<'_> {
    #[inline]
    fn synapses(&mut self) -> Result<&mut Synapses, String> {
        let synapses = self.world.get_mut::<Synapses>(self.group);
        let synapses = synapses.map(|it| it.into_inner());
        synapses.ok_or_else(|| "a system has removed the `Synapses` of a group".to_owned())
    }
}

/// Does `work` for each rule: by the name of its group, and then as the scenario lists them.
fn each_rule(
    world: &mut World,
    groups: &mut Groups,
    scratch: &mut Scratch,
    work: impl Fn(&mut Rule, &mut Site) -> Result<(), String>,
) -> Result {
    scratch.rules.clear();
    for (group, rules) in groups.iter(world) {
        let places = 0..rules.iter().len();
        scratch.rules.extend(places.map(|place| (group, place)));
    }
    (scratch.rules).sort_by_key(|(group, _)| world.get(*group).map(Population::name));
    let clock = *world.resource();
    for index in 0..scratch.rules.len() {
        let ((group, place), mut outcome) = (scratch.rules[index], Ok(()));
        let work = |rule: &mut Rule, world: &mut World| {
            let mut site = Site {
                world,
                group,
                clock,
                scratch,
            };
            outcome = work(rule, &mut site);
        };
        Kept::take(world, group, |rules| rules.iter_mut().nth(place), work);
        let name = || world.get(group).map_or("", Population::name);
        outcome.map_err(|cause| in_group(name(), &cause))?;
    }
    Ok(())
}

/// Sums from the state of the last step, and then integrates from there.
fn couple(world: &mut World, groups: &mut Groups, mut scratch: Local<Scratch>) -> Result {
    scratch.summed.clear();
    each_rule(world, groups, &mut scratch, |rule, site| {
        let population = site.world.get::<Population>(site.group);
        if !population.is_some_and(|it| it.has_past(&site.clock)) {
            return Ok(());
        }
        let (moment, clock) = (Moment::up_to(site.clock.step(), &site.clock), site.clock);
        rule.settle(site.synapses()?);
        for index in 0..rule.stages.sums.len() {
            sum_into_variable(rule, index, moment, site)?;
        }
        rule.advance(&clock, site.synapses()?);
        Ok(())
    })
}

/// The first sum into a variable replaces it, and the others add to that.
fn sum_into_variable(
    rule: &mut Rule,
    index: usize,
    moment: Moment,
    site: &mut Site,
) -> Result<(), String> {
    let sum = &mut rule.stages.sums[index];
    let Some(end) = sum.end else {
        return Ok(());
    };
    let synapses = site.synapses()?;
    sum.run(&mut rule.table, &rule.layout, moment, synapses);
    let link = &mut rule.table.links[end];
    let population = match link.end {
        End::Source => synapses.source_population(),
        End::Target => synapses.target_population(),
    };
    let variable = (population, Key::new(0, 0).named(link.variable.name()));
    if !site.scratch.summed.contains(&variable) {
        link.clear(site.world, population);
        site.scratch.summed.push(variable);
    }
    link.apply(site.world, population, true);
    Ok(())
}

fn on_pre_with_ends(world: &mut World, groups: &mut Groups, mut scratch: Local<Scratch>) -> Result {
    each_rule(world, groups, &mut scratch, |rule, site| {
        let (clock, synapses) = (site.clock, site.synapses()?);
        if rule.plan_arrivals(synapses)? {
            let target = synapses.target_population();
            (rule.table).read_target(&rule.stages.on_pre, site.world, target);
            rule.answer_arrivals(&clock, site.synapses()?);
            (rule.table).write_target(&rule.stages.on_pre, site.world, target);
        }
        rule.send_sums(&clock, site.synapses()?);
        Ok(())
    })
}

fn on_post_with_ends(
    world: &mut World,
    groups: &mut Groups,
    mut scratch: Local<Scratch>,
) -> Result {
    each_rule(world, groups, &mut scratch, |rule, site| {
        let (clock, target) = (site.clock, site.synapses()?.target_population());
        if let (Some(outputs), Some(synapses)) =
            (site.world.get(target), site.world.get(site.group))
            && rule.plan_spikes(outputs, synapses)?
        {
            (rule.table).read_target(&rule.stages.on_post, site.world, target);
            rule.answer_spikes(&clock, site.synapses()?);
            (rule.table).write_target(&rule.stages.on_post, site.world, target);
        }
        Ok(())
    })
}
