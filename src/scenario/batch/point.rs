//! The plain scenarios that one point of a sweep runs.

use std::sync::Arc;

use super::Batch;
use super::measures::Formula;
use super::probe::Probe;
use super::sweep::Spacing;
use crate::Scenario;
use crate::scenario::plan::Plan;
use crate::syntax::{Invalid, Node};

/// A scenario whose recorders are those that its probes need.
pub(crate) struct Run {
    pub scenario: Scenario,
    pub probes: Vec<Probe>,
}

impl Batch {
    /// The scenario at the first point. `plan` is the whole batch's.
    pub(crate) fn first(&self, plan: &Plan) -> crate::Result<Scenario> {
        let first = self.scenario(plan, &plan.written, 0);
        first.map_err(|invalid| plan.locate(&invalid))
    }

    /// The scenario at `point`, with the user's recorders. `tree` is the whole batch's.
    pub(crate) fn scenario(
        &self,
        plan: &Plan,
        tree: &Node,
        point: usize,
    ) -> Result<Scenario, Invalid> {
        let axes = self.sweep.axes.len();
        let up_to = |axes| changed(plan, tree, self.sweep.changes(point, axes));
        up_to(axes).map_err(|cause| {
            let brings_it = |axis: &usize| up_to(axis + 1).err().as_ref() == Some(&cause);
            let invalid = self.at(point, Invalid::new("", &cause));
            let Some(index) = (0..axes).find(brings_it) else {
                return invalid;
            };
            let axis = &self.sweep.axes[index];
            match &axis.tracks[..] {
                [only] if only.spacing == Spacing::Listed => {
                    invalid.inside("values", self.sweep.place(point, index))
                }
                _ => invalid,
            }
            .inside("sweep", &axis.name)
        })
    }

    /// The runs that make one trial at `point`: its own, and then each baseline's.
    pub(crate) fn runs(&self, plan: &Plan, tree: &Node, point: usize) -> Result<Vec<Run>, Invalid> {
        let own = self.scenario(plan, tree, point)?;
        let own = self.probed(own, 0..self.measures.list.len());
        let mut runs = vec![own.map_err(|invalid| self.at(point, invalid))?];
        for baseline in &self.measures.baselines {
            let changes = baseline.changes.iter().map(|(path, to)| (&**path, to));
            let run = changed(plan, &runs[0].scenario.plan.written, changes)
                .map_err(|cause| Invalid::new("", cause))
                .and_then(|scenario| self.probed(scenario, baseline.measures.iter().copied()));
            runs.push(run.map_err(|invalid| {
                let invalid = self.at(point, Invalid::new("baseline", invalid));
                invalid.inside("measures", &baseline.named_by)
            })?);
        }
        Ok(runs)
    }

    /// Says at which `point` a mistake shows.
    pub(crate) fn at(&self, point: usize, mut invalid: Invalid) -> Invalid {
        if !self.sweep.axes.is_empty() {
            invalid.message += &format!(" (at {})", self.sweep.describe(point));
        }
        invalid
    }

    fn probed(
        &self,
        mut scenario: Scenario,
        measures: impl Iterator<Item = usize>,
    ) -> Result<Run, Invalid> {
        let plan = Arc::make_mut(&mut scenario.plan);
        plan.recorders.clear();
        let mut probes = Vec::new();
        for index in measures {
            let measure = &self.measures.list[index];
            if let Formula::Probe(written) = &measure.formula {
                let probe = written.attach((index, &measure.name), plan);
                probes.push(probe.map_err(|invalid| invalid.inside("measures", &measure.name))?);
            }
        }
        Ok(Run { scenario, probes })
    }
}

/// `tree` as a single run with `changes`, or why it cannot be, in one line.
fn changed<'a>(
    plan: &Plan,
    tree: &Node,
    changes: impl IntoIterator<Item = (&'a str, &'a Node)>,
) -> Result<Scenario, String> {
    let mut tree = tree.clone();
    for field in ["trials", "sweep", "measures"] {
        tree.remove(field);
    }
    plan.variant(tree, changes)
}
