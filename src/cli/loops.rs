//! `neuroloop loops`.

use std::collections::BTreeMap;
use std::process::ExitCode;

use super::source::Source;
use super::terminal::{columns, print, tell};
use crate::analysis::loops::{Loops, ShortestLoop};
use crate::{Error, Registry, Result};

/// Count the loops among a scenario's neurons and plants
#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    source: Source,
    /// The longest cycles to count, in synapses
    #[arg(long, value_name = "N", default_value_t = 4)]
    max_length: usize,
    /// Print JSON, with each neuron's shortest loop
    #[arg(long)]
    json: bool,
}

pub(super) fn execute(args: Args, registry: Registry) -> Result<ExitCode> {
    let loops = Loops::find(&args.source.load(registry)?, args.max_length)?;
    if let Some(length) = loops.cut_short_at {
        tell(format!(
            "The search was cut short: cycles of {length} or more synapses are not counted."
        ));
    }
    if args.json {
        return print(
            &serde_json::to_string(&loops).map_err(|cause| Error::input(cause.to_string()))?,
        );
    }
    let mut text = String::from("Cycles by length\n");
    text += &columns(
        loops
            .cycles
            .iter()
            .map(|(length, count)| [length.to_string(), count.to_string()]),
    );
    if !loops.cycles_by_delay.is_empty() {
        text += "\nThe same cycles by total delay\n";
    }
    text += &columns(
        loops
            .cycles_by_delay
            .iter()
            .map(|(delay, count)| [delay.to_string(), count.to_string()]),
    );
    text += &format!(
        "\nStrongly connected components with more than one unit: {}; the largest has {}\n",
        loops.components.len(),
        loops.largest_component
    );
    for (name, shortest) in &loops.shortest {
        text += &format!(
            "\nNeurons of \"{name}\" by their shortest loop\n{}",
            tally(shortest)
        );
    }
    print(&text)
}

fn tally(shortest: &[ShortestLoop]) -> String {
    let mut counts: BTreeMap<(u64, String), usize> = BTreeMap::new();
    for found in shortest {
        let key = match found {
            // The bits of positive numbers sort as the numbers do.
            ShortestLoop::Found { delay, length, .. } => {
                (delay.0.to_bits(), format!("{delay}, length {length}"))
            }
            ShortestLoop::NoLoop => (u64::MAX, "no loop".to_owned()),
            ShortestLoop::NotSearched => {
                (u64::MAX, "not known: the search was cut short".to_owned())
            }
        };
        *counts.entry(key).or_default() += 1;
    }
    columns(
        counts
            .into_iter()
            .map(|((_, label), count)| [label, count.to_string()]),
    )
}
