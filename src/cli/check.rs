//! `neuroloop check`.

use std::process::ExitCode;

use indicatif::DecimalBytes;

use super::source::Source;
use super::terminal::{columns, print};
use crate::simulation::{self, size};
use crate::{Registry, Result, Simulation, Threads};

/// A network up to this size is also built, which finds the mistakes that depend on its wiring.
const MOST_BUILT_BYTES: f64 = 5e8;

/// Validate a scenario, and show its sizes, its memory and the order of its systems
#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    source: Source,
}

pub(super) fn execute(args: Args, registry: Registry) -> Result<ExitCode> {
    let scenario = args.source.load(registry)?;
    let (plan, network) = (&scenario.plan, &scenario.plan.network);
    let memory = size::memory(plan, Threads::Auto.choose(plan)?);
    let built = (memory <= MOST_BUILT_BYTES)
        .then(|| Simulation::new(&scenario, Threads::Auto))
        .transpose()?;

    let mut text = format!(
        "{} is valid: {} steps of {}\n",
        plan.name,
        plan.duration.0,
        plan.clock.dt()
    );
    text += "\nPopulations\n";
    text += &columns(network.populations.iter().map(|population| {
        let models: Vec<_> = population
            .models
            .iter()
            .map(|checked| checked.model.name())
            .collect();
        [
            population.name.clone(),
            population.size.to_string(),
            models.join(" + "),
        ]
    }));
    if !network.groups.is_empty() {
        text += "\nSynapses\n";
    }
    text += &columns(
        (network.populations.len()..)
            .zip(&network.groups)
            .map(|(holder, group)| {
                let count = match &built {
                    Some(simulation) => simulation.size(holder).to_string(),
                    None => format!("about {:.0}", size::expected_synapses(plan, group)),
                };
                [
                    group.name.clone(),
                    count,
                    format!("{} -> {}", network.name(group.from), network.name(group.to)),
                ]
            }),
    );
    text += &format!("\nMemory: about {}\n", DecimalBytes(memory as u64));
    text += "\nSystems, in the order of a step\n";
    let order = simulation::systems(plan).order().into_iter();
    text += &columns(order.map(|(phase, system)| [format!("{phase:?}"), system]));
    text.extend(plan.notes.iter().map(|note| format!("\nNote: {note}")));
    print(&text)
}
