//! Keeps a scenario's notes few.

use std::collections::HashSet;

use super::plan::{Action, Plan};
use crate::engine::registry::Checked;
use crate::models::equations::SynapseModel;
use crate::models::neurons::glm::Glm;
use crate::network::spec::Group;

/// Adds the notes that concern the whole of `plan`, and says none twice.
pub(super) fn finish(plan: &mut Plan) {
    let populations = plan.network.populations.iter().enumerate();
    let written = populations.map(|(index, population)| (index, &population.models[0]));
    let set = plan.events.iter().filter_map(|event| match &event.action {
        Action::Retune(_, after) if event.at < plan.duration => Some((event.collection, after)),
        _ => None,
    });
    let mut noted = HashSet::new();
    let note = |(collection, checked): (usize, &Checked)| {
        let name = plan.network.name(collection);
        let note = checked.downcast::<Glm>()?.note_on_rate(name, &plan.clock)?;
        noted.insert(collection).then_some(note)
    };
    let notes = Vec::from_iter(written.chain(set).filter_map(note));
    plan.notes.extend(notes);
    (plan.notes).extend(
        plan.network
            .groups
            .iter()
            .filter_map(note_on_double_delivery),
    );
    let mut said = HashSet::new();
    plan.notes.retain(|note| said.insert(note.clone()));
}

/// In Brian2 a synapse delivers only what its statements add.
fn note_on_double_delivery(group: &Group) -> Option<String> {
    let mut rules = group
        .plasticity
        .iter()
        .filter_map(Checked::downcast_runtime);
    let variable = rules.find_map(SynapseModel::variable_that_takes_weight)?;
    (!group.outputs.is_empty()).then(|| {
        format!(
            "\"{}\" delivers its weight twice: `on_pre` changes `{variable}` by `w`, and each \
             arrival also brings `w` to an input of the target. If only the first is meant, add \
             `send = 0` to `on_pre`.",
            group.name
        )
    })
}

/// Some names for a sentence: the first few, and how many more there are.
pub(crate) fn list<S: AsRef<str>>(names: impl IntoIterator<Item = S>) -> Option<String> {
    const MOST_NAMED: usize = 4;
    let mut names = names.into_iter();
    let quoted = |name: S| format!("\"{}\"", name.as_ref());
    let mut named = Vec::from_iter(names.by_ref().take(MOST_NAMED).map(quoted));
    if let more @ 1.. = names.count() {
        named.push(format!("{more} more"));
    }
    let last = named.pop()?;
    Some(match named.is_empty() {
        true => last,
        false => format!("{} and {last}", named.join(", ")),
    })
}
