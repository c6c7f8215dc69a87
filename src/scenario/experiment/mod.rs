//! `experiment`: what is done with a network after its run.

mod arms;
mod network;
mod pairing;

use serde::{Deserialize, Serialize};

pub(crate) use network::{LoopWeights, SpikeTiming};
pub(crate) use pairing::{Pairing, Subject};

use super::plan::Plan;
use super::schema::Written;
use super::variants;
use crate::network::spec::Network;
use crate::syntax::{Invalid, Node};

#[derive(Clone)]
pub(crate) enum Experiment {
    Pairing(Pairing),
    LoopWeights(LoopWeights),
    SpikeTiming(SpikeTiming),
}

pub(super) fn check(written: &mut Written, plan: &mut Plan) -> Result<(), Invalid> {
    let Some(node) = &mut written.experiment else {
        return Ok(());
    };
    let checked = check_named(node, plan).map_err(|invalid| invalid.under("experiment"))?;
    if let Experiment::Pairing(pairing) = &checked
        && !pairing.arms.is_empty()
        && !arms::follow_from(&written.tree()?, &pairing.arms, plan)
    {
        variants::leave_defaults_out(written, plan)?;
    }
    plan.experiment = Some(checked);
    Ok(())
}

fn check_named(node: &mut Node, plan: &Plan) -> Result<Experiment, Invalid> {
    match node.name_of("an experiment")? {
        "Pairing" => fill_in(node, plan, pairing::check).map(Experiment::Pairing),
        "LoopWeights" => fill_in(node, plan, network::check_weights).map(Experiment::LoopWeights),
        "SpikeTiming" => fill_in(node, plan, network::check_timing).map(Experiment::SpikeTiming),
        other => {
            let known = ["Pairing", "LoopWeights", "SpikeTiming"];
            Err(Invalid::unknown("", "experiment", other, known))
        }
    }
}

/// Reads `node`, checks it, and writes it back with the defaults that `check` filled in.
fn fill_in<W: Serialize + for<'de> Deserialize<'de>, T>(
    node: &mut Node,
    plan: &Plan,
    check: fn(&mut W, &Plan) -> Result<T, Invalid>,
) -> Result<T, Invalid> {
    let mut written = node.read()?;
    let checked = check(&mut written, plan)?;
    let name = node.name().unwrap_or_default();
    *node = Node::of(&written)?.named(name).without_nones();
    Ok(checked)
}

/// The index of the group that the field `synapses` names.
fn find_group(network: &Network, name: &str) -> Result<usize, Invalid> {
    let names = network.groups.iter().map(|group| &group.name);
    let found = names.clone().position(|other| other == name);
    found.ok_or_else(|| Invalid::unknown("synapses", "synapse group", name, names))
}
