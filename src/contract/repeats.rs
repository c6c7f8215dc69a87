//! The ways of repeating a run, which must all give the same bytes.

use super::Outcome;
use super::subject::{Subject, cause, simulate};
use crate::engine::model::Kind;
use crate::engine::redraws::holds_draws;
use crate::{Loader, Simulation, Steps, Threads};

pub(super) fn threads(subject: &Subject) -> Outcome {
    [2, 5].into_iter().try_for_each(|threads| {
        let recordings = simulate(&subject.scenario, threads)?;
        subject.compare(&[recordings], &format!("on {threads} threads"))
    })
}

pub(super) fn resolved(subject: &Subject) -> Outcome {
    let loader = Loader::new(subject.scenario.plan.registry.clone());
    let again = loader.parse(&subject.scenario.to_string()).map_err(cause)?;
    let how = "when the resolved scenario is run";
    subject.compare(&[simulate(&again, 1)?], how)
}

/// A step in the middle of the run. It is odd, so as to fall inside what a model does in batches.
fn midway(subject: &Subject) -> Steps {
    Steps((subject.scenario.duration().0 / 2) | 1)
}

pub(super) fn restored(subject: &Subject) -> Outcome {
    let split = || {
        let mut first = Simulation::new(&subject.scenario, Threads::Exactly(1))?;
        first.advance(midway(subject))?;
        let mut second = Simulation::new(&subject.scenario, Threads::Exactly(2))?;
        second.restore(&first.snapshot()?)?;
        Ok([first.take_recordings(), second.finish()?])
    };
    let how = "after a restore; is all of its state inserted as state?";
    subject.compare(&split().map_err(cause)?, how)
}

pub(super) fn retuned(subject: &Subject) -> Outcome {
    let (model, node) = (&subject.checked.model, &subject.checked.node());
    let changeable = model
        .parameters()
        .into_owned()
        .into_iter()
        .filter(|row| !row.fixed);
    let mut values = changeable.filter_map(|row| Some((row.name, node.get(row.name)?)));
    // A distribution that is set again draws new values.
    let Some((name, value)) = values.find(|(_, value)| !holds_draws(value)) else {
        return Ok(());
    };
    let part = match subject.setting.kind {
        Kind::Part | Kind::Plasticity => format!("part: {:?},", model.name()),
        _ => String::new(),
    };
    let events = format!(
        "events=[Set(at: {:?}, target: {:?}, {part} values: ({name}: {value}))]",
        subject.scenario.clock().millis(midway(subject)).0,
        subject.setting.collection(),
    );
    let scenario = subject.scenario.with(&events).map_err(cause)?;
    let how = format!("after an event leaves `{name}` as it is; does `tune` insert state?");
    subject.compare(&[simulate(&scenario, 1)?], &how)
}
