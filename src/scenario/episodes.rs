//! Checks that the output with which a plant marks its episodes reaches a neuron as a mark.
//!
//! Taken for a signal, or with a signal taken for it, it would spoil the learning without a word.

use crate::control::region::Region;
use crate::network::spec::{Channel, Group, Network};
use crate::syntax::Invalid;

pub(super) fn check(network: &Network) -> Result<(), Invalid> {
    network.groups.iter().try_for_each(|group| {
        let (section, name) = &group.written_at;
        let mistake = mistake(network, group).map(|cause| Invalid::new("", cause));
        mistake.map_or(Ok(()), |invalid| Err(invalid.inside(section, name)))
    })
}

/// Other models may mark episodes in their own way, so only those with these fields are checked.
fn mistake(network: &Network, group: &Group) -> Option<String> {
    let (plant, neuron) = (
        &network.populations[group.from],
        &network.populations[group.to],
    );
    let outside: Region = plant.models[0].node().get("reset_outside")?.read().ok()?;
    let takes_marks: bool = neuron.models[0].node().get("episodes")?.read().ok()?;
    let carries_mark = !outside.is_everywhere() && group.outputs.end == plant.ports.outputs;
    let (plant, neuron) = (&plant.name, &neuron.name);
    Some(
        match (
            carries_mark,
            takes_marks,
            feeds_last_channel(network, group),
        ) {
            (true, false, _) => format!(
                "the last output of \"{plant}\" marks its episodes; give \"{neuron}\" `episodes: true`, \
             or choose the other outputs with `output`"
            ),
            (true, true, false) => format!(
                "the last output of \"{plant}\" marks its episodes, so it must go to the last channel \
             of \"{neuron}\""
            ),
            (false, true, true) => format!(
                "\"{neuron}\" has `episodes: true`, so its last channel is for the last output of a \
             plant with `reset_outside`, and this group brings it a signal of \"{plant}\""
            ),
            _ => return None,
        },
    )
}

/// Groups with `channel: Each` come after all shared channels, in their order.
fn feeds_last_channel(network: &Network, group: &Group) -> bool {
    let end = |(index, group): (usize, &Group)| match group.channel {
        Channel::Named(_) => (0, 0),
        Channel::Shared(first) => (1, first + group.outputs.len()),
        Channel::Each => (2, index),
    };
    let onto = (network.groups.iter().enumerate()).filter(|(_, other)| other.to == group.to);
    let own = onto.clone().find(|(_, other)| other.name == group.name);
    own.map(end) == onto.map(end).max()
}
