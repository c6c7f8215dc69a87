//! `neuroloop check`.

use std::num::NonZeroU32;
use std::process::ExitCode;
use std::sync::Arc;

use super::source::Source;
use super::terminal::{columns, print};
use crate::engine::param::names::Subset;
use crate::scenario::batch::Batch;
use crate::scenario::plan::Plan;
use crate::simulation::{self, capacity, size};
use crate::{Ranks, Registry, Result, Simulation, Threads};

/// A network up to this size is also built, which finds the mistakes that depend on its wiring.
const MOST_BUILT_BYTES: f64 = 5e8;
/// What the program takes with no network.
const PROGRAM_BYTES: f64 = 1.3e7;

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
    let whole = args.source.load(registry)?;
    let batch = whole.plan.batch.as_ref();
    let scenario = batch.map_or_else(|| Ok(whole.clone()), |batch| batch.first(&whole.plan))?;
    let plan = &scenario.plan;
    let threads = args.threads.map_or(Threads::Auto, Threads::AtMost);
    let (threads, ranks) = (threads.choose(plan)?, args.ranks.get() as usize);
    let (memory, of_what) = match batch {
        // Each rank runs whole trials.
        Some(_) => (
            size::memory(plan, threads),
            " for each run under way".to_owned(),
        ),
        None if ranks == 1 => (size::memory(plan, threads), String::new()),
        None => (
            size::memory_of_rank(plan, threads, threads * ranks),
            format!(" on each of {ranks} ranks of {threads} threads"),
        ),
    };
    // The memory of a cluster's machines cannot be known from here.
    if ranks == 1 {
        capacity::check_memory(memory, &Ranks::default(), || capacity::network(plan))?;
    }
    let built = (size::memory(plan, threads) <= MOST_BUILT_BYTES)
        .then(|| Simulation::new(&scenario, Threads::AtMost(threads)))
        .transpose()?;
    let recorded = match &built {
        Some(simulation) => simulation.recorded_bytes(plan.duration),
        None => capacity::least_recorded_bytes(plan, 0..plan.duration.0),
    };
    let points = batch.map_or(1, |batch| batch.sweep.points());

    let (name, steps, dt) = (&plan.name, plan.duration.0, plan.clock.dt());
    let mut text = format!("{name} is valid: {steps} steps of {dt}\n");
    text += &batch.map(trials).unwrap_or_default();
    text += &populations(plan);
    text += &synapses(plan, built.as_ref());
    text += &format!(
        "\nMemory: about {}{of_what}\nDisk: at least {}, and 16 bytes for each recorded spike\n",
        capacity::bytes(memory + batch.map_or(PROGRAM_BYTES, |_| 0.0)),
        capacity::bytes(recorded * points as f64)
    );
    text += &systems(plan)?;
    text.extend((whole.plan.notes.iter()).map(|note| format!("\nNote: {note}")));
    // The process is about to end, and freeing a long scenario piece by piece takes a while.
    std::mem::forget(whole);
    print(&text)
}

fn trials(batch: &Batch) -> String {
    let (sweep, points) = (&batch.sweep, batch.sweep.points());
    let mut rows = Vec::new();
    if !sweep.axes.is_empty() {
        let axes = sweep.axes.iter();
        let axes = Vec::from_iter(axes.map(|axis| format!("{} of \"{}\"", axis.len(), axis.name)));
        rows.push(("Sweep points", format!("{points} ({})", axes.join(" × "))));
        rows.push(("Trials at each", batch.trials.to_string()));
    }
    rows.push(("Trials in all", (batch.trials * points as u64).to_string()));
    if let baselines @ 1.. = batch.measures.baseline_count() {
        rows.push(("Baselines of each", baselines.to_string()));
    }
    let rows = columns(rows.into_iter().map(|(name, size)| [name.to_owned(), size]));
    format!("\nBatch, of which the other sizes are the first trial's\n{rows}")
}

fn populations(plan: &Plan) -> String {
    let rows = plan.network.populations.iter().map(|population| {
        let models = population.models.iter().map(|checked| checked.model.name());
        [
            population.name.clone(),
            population.size.to_string(),
            Vec::from_iter(models).join(" + "),
        ]
    });
    let total: usize = plan
        .network
        .populations
        .iter()
        .map(|population| population.size)
        .sum();
    let subsets = plan.network.populations.iter().flat_map(|population| {
        population.attributes.subsets().map(|subset| {
            [
                subset.name.clone(),
                subset.units.len().to_string(),
                format!("of {}", population.name),
            ]
        })
    });
    let subsets = Some(columns(subsets))
        .filter(|rows| !rows.trim().is_empty())
        .map(|rows| format!("\nSubsets\n{rows}"));
    format!(
        "\nPopulations, with {total} units in all\n{}{}",
        columns(rows),
        subsets.unwrap_or_default()
    )
}

fn synapses(plan: &Plan, built: Option<&Simulation>) -> String {
    let network = &plan.network;
    if network.groups.is_empty() {
        return String::new();
    }
    let collections = (network.populations.len()..).zip(&network.groups);
    let end = |subset: &Option<Arc<Subset>>, whole| {
        subset
            .as_ref()
            .map_or(network.name(whole), |subset| &subset.name)
            .to_owned()
    };
    let count = |collection, group| {
        built.map_or_else(
            || size::expected_synapses(plan, group),
            |built| built.size(collection) as f64,
        )
    };
    let shown = |count: f64| match built {
        Some(_) => format!("{count:.0}"),
        None => format!("about {count:.0}"),
    };
    let total = shown(
        collections
            .clone()
            .map(|(collection, group)| count(collection, group))
            .sum(),
    );
    let rows = collections.map(|(collection, group)| {
        let count = shown(count(collection, group));
        let ends = format!(
            "{} -> {}",
            end(&group.ends.sources, group.from),
            end(&group.ends.targets, group.to)
        );
        [group.name.clone(), count, ends]
    });
    format!("\nSynapses, {total} in all\n{}", columns(rows))
}

fn systems(plan: &Plan) -> Result<String> {
    let order = simulation::order(plan)?.into_iter();
    let rows = order.map(|(phase, system)| [format!("{phase:?}"), system]);
    Ok(format!(
        "\nSystems, in the order of a step\n{}",
        columns(rows)
    ))
}
