//! From a scenario as it is written to its plan, one section after another.

use super::limits::STEP_LENGTHS;
use super::plan::{Action, Override, Plan};
use super::schema::{VERSION, Written};
use super::{
    batch, definitions, episodes, events, experiment, graphs, groups, overrides, populations,
    recorders, start_from,
};
use crate::Result;
use crate::engine::registry::{Checked, Registry};
use crate::engine::time::Clock;
use crate::network::spec::{Network, Seeds};
use crate::syntax::{Invalid, Node};

/// Checks `tree` with each of `changes` made in turn.
pub(super) fn plan(
    name: &str,
    mut tree: Node,
    registry: &Registry,
    changes: &[Override],
) -> Result<Plan> {
    let check = |tree: &Node| check(name, tree, registry).map_err(|invalid| tree.locate(&invalid));
    for (path, value) in changes {
        overrides::apply(&mut tree, path, value, |tree| Ok(check(tree)?.resolved))?;
    }
    check(&tree)
}

fn check(name: &str, tree: &Node, registry: &Registry) -> Result<Plan, Invalid> {
    // A later format may have fields that this one would call unknown.
    if let Some(version) = tree
        .get("version")
        .filter(|v| v.number() != Some(VERSION.into()))
    {
        let cause = format!("this neuroloop reads version {VERSION}, not {version}");
        return Err(Invalid::new("version", cause));
    }
    let mut written: Written = tree.read()?;
    if !STEP_LENGTHS.contains(&written.dt.0) {
        let (least, most) = STEP_LENGTHS.into_inner();
        return Err(Invalid::new(
            "dt",
            format!("must be from {least} to {most} ms, not {}", written.dt),
        ));
    }
    let clock = Clock::new(written.dt);
    let duration = clock.whole_positive(written.duration);
    let mut plan = Plan {
        name: name.to_owned(),
        registry: registry.clone(),
        catalogue: definitions::register(&mut written.models, registry)?,
        written: tree.clone(),
        resolved: tree.clone(),
        checker: plan,
        own_bytes: 0,
        seeds: Seeds {
            seed: written.seed,
            trial: written.trial,
        },
        clock,
        duration: duration.map_err(|cause| Invalid::new("duration", cause))?,
        network: Network::default(),
        events: Vec::new(),
        recorders: Vec::new(),
        start_from: None,
        batch: None,
        experiment: None,
        notes: Vec::new(),
    };
    let graphs = graphs::read(&mut written, &mut plan)?;
    populations::check(&mut written, &graphs, &mut plan)?;
    groups::check(&mut written, &graphs, &mut plan)?;
    episodes::check(&plan.network)?;
    events::check(&written, &mut plan)?;
    recorders::check(&mut written, &mut plan)?;
    start_from::check(&mut written, &mut plan)?;
    experiment::check(&mut written, &mut plan)?;
    batch::check(&mut written, &mut plan)?;
    super::notes::finish(&mut plan);
    plan.resolved = written.tree()?;
    let written_events = size_of_val(&written.events.list[..]);
    drop(written);
    let retuned = plan.events.iter().filter_map(|event| match &event.action {
        Action::Retune(_, checked) => Some(checked),
        _ => None,
    });
    let trees = [&plan.written, &plan.resolved].into_iter();
    plan.own_bytes = Node::bytes(trees.chain(retuned.clone().filter_map(Checked::stored_node)))
        + retuned.map(|it| size_of_val(&*it.model)).sum::<usize>()
        + size_of_val(&plan.events[..])
        + written_events;
    Ok(plan)
}
