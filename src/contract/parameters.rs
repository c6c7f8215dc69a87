//! Checks a model's table of parameters, and what the model does at and beyond their limits.

use super::subject::Subject;
use super::{Outcome, without_panic};
use crate::engine::parameter::Parameter;
use crate::syntax::{Bracket, Node, Value};
use crate::{Error, Param, Result, Scenario, Simulation, Steps, Threads};

/// A run at a limit lasts this long at most, since there are many of them.
const STEPS_AT_A_LIMIT: u64 = 100;
/// A limit at which one unit needs more memory than this is checked, but not run.
const MOST_BYTES: f64 = 100_000.0;

pub(super) fn table(subject: &Subject) -> Outcome {
    let (rows, node) = (
        subject.checked.model.parameters().into_owned(),
        &subject.checked.node(),
    );
    // A nested row may belong to another variant than the example's.
    let has_field = |row: &&Parameter<&str>| {
        row.name
            .split('.')
            .next()
            .and_then(|f| node.get(f))
            .is_some()
    };
    match rows.iter().find(|row| !has_field(row)) {
        Some(row) => Err(format!(
            "the row `{}` is not a field that it writes",
            row.name
        )),
        None => has_rows(node, "", &rows),
    }
}

/// Each field needs a row. If a row goes into a field, each field in there needs one too.
fn has_rows(node: &Node, prefix: &str, rows: &[Parameter<&str>]) -> Outcome {
    for (key, field) in node.items() {
        let name = format!("{prefix}{}", key.as_deref().unwrap_or_default());
        let inside = format!("{name}.");
        if rows.iter().any(|row| row.name.starts_with(&inside)) {
            if field.has_fields() {
                has_rows(field, &inside, rows)?;
            }
        } else if !rows.iter().any(|row| row.name == name) {
            return Err(format!("the field `{name}` has no row in `PARAMETERS`"));
        }
    }
    Ok(())
}

pub(super) fn refusals(subject: &Subject) -> Outcome {
    let mut bad = vec![("no_such_field", "1.0".to_owned())];
    for (row, node) in rows(subject) {
        let mut beyond = Vec::new();
        for (limit, outward) in [(row.least, -1.0), (row.most, 1.0)] {
            if limit.abs() < f64::MAX {
                let reach = limit.abs().max(1.0);
                beyond.push(number(limit + outward * reach));
                beyond.push(format!("Normal({limit:?}, {reach:?})"));
            }
        }
        if row.whole_steps {
            beyond.push(number(row.least + 1.5 * subject.scenario.clock().dt().0));
        }
        let filled = beyond.iter().filter_map(|value| filled(node, value));
        bad.extend(filled.map(|value| (row.name, value)));
    }
    bad.iter().try_for_each(|(name, value)| {
        let scenario = changed(subject, name, value);
        match scenario.and_then(|scenario| Simulation::new(&scenario, Threads::Exactly(1))) {
            Err(Error::Input(_)) => Ok(()),
            _ => Err(format!("`{name}: {value}` is not refused")),
        }
    })
}

pub(super) fn limits(subject: &Subject) -> Outcome {
    for (row, node) in rows(subject) {
        let zero = (row.least < 0.0 && row.most > 0.0).then_some(0.0);
        let values = [row.least, row.most].into_iter().chain(zero);
        for value in values.filter_map(|value| filled(node, &number(value))) {
            let outcome = without_panic(|| {
                // A refusal and a divergence are both fair answers to an extreme value.
                let _ = run_at(subject, row.name, &value);
                Ok(())
            });
            outcome.map_err(|cause| format!("with `{}: {value}`, {cause}", row.name))?;
        }
    }
    Ok(())
}

fn run_at(subject: &Subject, name: &str, value: &str) -> Result<()> {
    let scenario = changed(subject, name, value)?;
    let (network, clock) = (&scenario.plan.network, scenario.clock());
    let mut models = network
        .collections()
        .flat_map(|collection| network.models(collection));
    if models.any(|checked| checked.model.bytes_per_unit(&clock, 1) > MOST_BYTES) {
        return Ok(());
    }
    let steps = scenario.duration().min(Steps(STEPS_AT_A_LIMIT));
    Simulation::new(&scenario, Threads::Exactly(1))?.advance(steps)
}

/// The rows that the example has a value for.
fn rows(subject: &Subject) -> impl Iterator<Item = (Parameter<&str>, &Node)> {
    let rows = subject.checked.model.parameters().into_owned().into_iter();
    rows.filter_map(|row| Some((row, subject.checked.stored_node()?.at(row.name)?)))
}

fn changed(subject: &Subject, name: &str, value: &str) -> Result<Scenario> {
    let path = subject.setting.path();
    subject.scenario.with(&format!("{path}.{name}={value}"))
}

/// A whole number has no point, so that it also suits a count.
fn number(value: f64) -> String {
    let text = format!("{value:?}");
    text.strip_suffix(".0").unwrap_or(&text).to_owned()
}

/// `node` with `value` for each of its numbers, unless it holds something else.
fn filled(node: &Node, value: &str) -> Option<String> {
    match &node.value {
        Value::Group {
            bracket: Bracket::Square,
            items,
            ..
        } if !items.is_empty() => {
            let items: Option<Vec<_>> = items.iter().map(|item| filled(&item.1, value)).collect();
            Some(format!("[{}]", items?.join(", ")))
        }
        _ => (node.is_none() || node.read::<Param>().is_ok()).then(|| value.to_owned()),
    }
}
