//! `neuroloop check`.

use std::num::NonZeroU32;
use std::process::ExitCode;

use super::source::Source;
use super::terminal::{columns, print};
use crate::simulation::{self, room, size};
use crate::{Ranks, Registry, Result, Simulation, Threads};

/// A network up to this size is also built, which finds the mistakes that depend on its wiring.
const MOST_BUILT_BYTES: f64 = 5e8;

/// Validate a scenario, and show its sizes, its memory and the order of its systems
#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    source: Source,
    /// Estimate the memory for at most so many threads in each rank [default: one for each core]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
    /// Estimate the memory of each of so many MPI ranks
    #[arg(long, value_name = "N", default_value = "1")]
    ranks: NonZeroU32,
}

pub(super) fn execute(args: Args, registry: Registry) -> Result<ExitCode> {
    let scenario = args.source.load(registry)?;
    let (plan, network) = (&scenario.plan, &scenario.plan.network);
    let threads = args.threads.map_or(Threads::Auto, Threads::AtMost);
    let (threads, ranks) = (threads.choose(plan)?, args.ranks.get() as usize);
    let memory = size::memory_of_rank(plan, threads, threads * ranks);
    // The memory of a cluster's machines cannot be known from here.
    if ranks == 1 {
        room::check_memory(memory, &Ranks::default(), || room::network(plan))?;
    }
    let built = (size::memory(plan, threads) <= MOST_BUILT_BYTES)
        .then(|| Simulation::new(&scenario, Threads::AtMost(threads)))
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
    text += &format!("\nMemory: about {}", room::bytes(memory));
    if ranks > 1 {
        text += &format!(" on each of {ranks} ranks of {threads} threads");
    }
    let recorded = match &built {
        Some(simulation) => simulation.recorded_bytes(plan.duration),
        None => room::least_recorded_bytes(plan, 0..plan.duration.0),
    };
    let recorded = room::bytes(recorded);
    text += &format!("\nDisk: at least {recorded}, and 16 bytes for each recorded spike\n");
    text += "\nSystems, in the order of a step\n";
    let order = simulation::systems(plan).order().into_iter();
    text += &columns(order.map(|(phase, system)| [format!("{phase:?}"), system]));
    text.extend(plan.notes.iter().map(|note| format!("\nNote: {note}")));
    print(&text)
}
