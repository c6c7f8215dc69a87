//! `trials`, `sweep` and `measures`: many runs of one scenario.

pub(crate) mod measures;
pub(crate) mod point;
pub(crate) mod probe;
pub(crate) mod sweep;

use std::collections::{BTreeMap, HashSet};

use super::plan::Plan;
use super::schema::Written;
use super::variants;
use crate::syntax::{Invalid, Node};
use measures::Measures;
use sweep::Sweep;

const MOST_TRIALS: u64 = 1_000_000_000_000;
/// A sweep of up to so many points has every one checked when it is loaded.
const MOST_CHECKED: usize = 256;

/// The first column of both tables.
pub(crate) const POINT_COLUMN: &str = "point";
/// The columns of the table of trials between the swept values and the measures.
pub(crate) const TRIAL_COLUMNS: [&str; 2] = ["trial", "diverged_at_ms"];
/// The columns of the table of measures after the swept values.
#[rustfmt::skip]
pub(crate) const MEASURE_COLUMNS: [&str; 19] = [
    "measure", "unit", "trials", "diverged", "undefined", "mean", "sd", "mean_low", "mean_high",
    "median", "median_low", "median_high", "min", "q025", "q25", "q75", "q975", "max",
    "share_below_1",
];

#[derive(Clone)]
pub(crate) struct Batch {
    /// At each point.
    pub trials: u64,
    pub sweep: Sweep,
    pub measures: Measures,
}

impl Batch {
    /// The trials of all points that have something to measure.
    pub(crate) fn total(&self) -> u64 {
        match self.measures.list.is_empty() {
            true => 0,
            false => self.trials * self.sweep.points() as u64,
        }
    }
}

pub(super) fn check(written: &mut Written, plan: &mut Plan) -> Result<(), Invalid> {
    if written.trials.is_none() && written.sweep.is_none() && written.measures.is_none() {
        return Ok(());
    }
    if written.experiment.is_some() {
        let cause = "cannot be combined with `trials`, `sweep` or `measures`";
        return Err(Invalid::new("experiment", cause));
    }
    let batch = Batch {
        trials: check_trials(written).map_err(|invalid| invalid.under("trials"))?,
        sweep: Sweep::read(written.sweep.as_ref()).map_err(|invalid| invalid.under("sweep"))?,
        measures: Measures::read(written.measures.as_mut())
            .map_err(|invalid| invalid.under("measures"))?,
    };
    check_results(&batch, written)?;
    check_columns(&batch)?;
    check_overrides(&batch.sweep, &plan.written)?;
    let (filled, mut repeats) = (written.tree()?, true);
    for point in batch.sweep.sample(MOST_CHECKED) {
        let runs = batch.runs(plan, &plan.written, point)?;
        let is_same = |again: Vec<point::Run>| {
            variants::are_same([&runs, &again].map(|all| all.iter().map(|run| &run.scenario)))
        };
        repeats = repeats && batch.runs(plan, &filled, point).is_ok_and(is_same);
    }
    if !repeats {
        variants::leave_defaults_out(written, plan)?;
    }
    plan.batch = Some(batch);
    Ok(())
}

fn check_trials(written: &mut Written) -> Result<u64, Invalid> {
    let node = written.trials.get_or_insert(Node::of(&1)?);
    match node.read::<u64>() {
        Ok(trials @ 1..=MOST_TRIALS) if written.trial.checked_add(trials).is_some() => Ok(trials),
        Ok(1..=MOST_TRIALS) => Err(Invalid::new("", "`trial` is too large to count on from")),
        _ => Err(Invalid::new(
            "",
            format!("must be a whole number from 1 to {MOST_TRIALS}, not {node}"),
        )),
    }
}

/// Refuses work that would leave nothing behind.
fn check_results(batch: &Batch, written: &Written) -> Result<(), Invalid> {
    if !batch.measures.list.is_empty() {
        Ok(())
    } else if batch.trials > 1 {
        let cause = "needs `measures`, since `record` keeps only the first trial";
        Err(Invalid::new("trials", cause))
    } else if written.record.is_empty() {
        let field = written.sweep.as_ref().map_or("trials", |_| "sweep");
        Err(Invalid::new(field, "needs `measures` or `record`"))
    } else {
        Ok(())
    }
}

fn check_columns(batch: &Batch) -> Result<(), Invalid> {
    let mut taken: HashSet<&str> = TRIAL_COLUMNS.into_iter().chain([POINT_COLUMN]).collect();
    let clash = |section, name: &str, column: &str| {
        let cause = format!("the tables have another column `{column}`; choose another name");
        Err(Invalid::new("", cause).inside(section, name))
    };
    for axis in &batch.sweep.axes {
        for column in axis.columns() {
            if MEASURE_COLUMNS.contains(&column) || !taken.insert(column) {
                return clash("sweep", &axis.name, column);
            }
        }
    }
    let mut names = batch.measures.list.iter().map(|measure| &*measure.name);
    names
        .find(|name| taken.contains(name))
        .map_or(Ok(()), |name| clash("measures", name, name))
}

/// Refuses a `--set` that the sweep would undo.
fn check_overrides(sweep: &Sweep, tree: &Node) -> Result<(), Invalid> {
    for axis in &sweep.axes {
        for path in axis.tracks.iter().map(|track| &track.path) {
            let label = format!("--set {path}");
            if tree.at(path).is_some_and(|node| node.label() == label) {
                let name = &axis.name;
                let cause = format!("this would undo {label}; set `sweep.{name}.values` instead");
                return Err(Invalid::new("", cause).inside("sweep", name));
            }
        }
    }
    Ok(())
}

/// The entries of a map, in the order in which they are written.
fn entries(map: &Node) -> Result<impl Iterator<Item = (&str, &Node)>, Invalid> {
    map.read::<BTreeMap<String, Node>>()?;
    let items = map.items().iter();
    if items.clone().any(|(key, _)| key.as_deref() == Some("")) {
        return Err(Invalid::new("", "a name is empty"));
    }
    Ok(items.map(|(key, item)| (key.as_deref().unwrap_or_default(), item)))
}

/// Refuses a path that would change the batch itself.
fn check_path(path: &str) -> Result<(), Invalid> {
    match path.split('.').next().unwrap_or_default() {
        "" => Err(Invalid::new("", "expected a path, as for --set")),
        field @ ("trial" | "trials" | "sweep" | "measures" | "record" | "experiment") => Err(
            Invalid::new("", format!("`{field}` must be the same in all runs")),
        ),
        _ => Ok(()),
    }
}
