//! Sums over the synapses of each target, or of each source.

use std::ops::Range;

use super::drafts::{RESULT, SumDraft};
use super::levels::{Layout, Level, fill};
use super::stage::Stage;
use super::table::Table;
use crate::models::equations::moment::Moment;
use crate::prelude::*;

/// A [`SumDraft`], compiled.
pub(super) struct Sum {
    pub end: Option<usize>,
    is_weighted: bool,
    /// Whether the inner factor is worked out for each source, and not for each synapse.
    pub is_by_source: bool,
    inner: Stage,
    baseline: Option<Stage>,
    outer: Stage,
    /// For each target that has synapses, if there is a `baseline`.
    baselines: Vec<f64>,
    /// Neighbouring targets with the same sources and weights, as in a uniform all-to-all group,
    /// have the same sum.
    runs: Vec<Run>,
    /// The revision of the weights that the `runs` are of.
    revision: Option<u64>,
    /// By the slot of the target.
    totals: Vec<f64>,
}

/// Targets that share a sum.
struct Run {
    slots: Range<usize>,
    /// Those of the first.
    synapses: Range<usize>,
}

impl Sum {
    pub(super) fn new(draft: &SumDraft, levels: &[Level], table: &Table) -> Self {
        let is_onto_source = (draft.end).is_some_and(|it| table.links[it].end == End::Source);
        let least = match is_onto_source {
            true => Level::Synapse,
            false => Level::Source,
        };
        let inner = draft.inner.compile(|it| Level::of(it, levels).join(least));
        Self {
            end: draft.end,
            is_weighted: draft.is_weighted,
            is_by_source: inner.parts.iter().all(|it| it.level == Level::Source),
            inner,
            baseline: (draft.baseline.as_ref()).map(|it| it.compile(|_| Level::Target)),
            baselines: Vec::new(),
            outer: draft.outer.compile(|_| Level::Target),
            runs: Vec::new(),
            revision: None,
            totals: Vec::new(),
        }
    }

    /// Delivers the sum, or leaves it to be added to its variable.
    pub(super) fn run(
        &mut self,
        table: &mut Table,
        layout: &Layout,
        moment: Moment,
        synapses: &mut Synapses,
    ) {
        if let Some(baseline) = &mut self.baseline {
            table.run(baseline, (layout, None), moment, synapses);
            let count = layout.of_targets.targets.len();
            table.columns[RESULT].copy[..count].clone_into(&mut self.baselines);
        }
        table.run(&mut self.inner, (layout, None), moment, synapses);
        let inner = &table.columns[RESULT].copy;
        if let Some(handle) = self.end.and_then(|index| table.links[index].changed[0]) {
            for (synapse, value) in inner[..layout.count].iter().enumerate() {
                synapses.ends_mut().add(handle, synapse, *value);
            }
            return;
        }
        self.add_up(inner, layout, synapses);
        table.run(&mut self.outer, (layout, None), moment, synapses);
        let targets = &layout.of_targets.targets;
        let outer = &table.columns[RESULT].copy;
        if layout.has_no_gaps(Level::Target) {
            (self.totals.iter_mut().zip(outer)).for_each(|(total, outer)| *total *= outer);
        } else {
            for (slot, outer) in targets.iter().zip(outer) {
                self.totals[*slot as usize] *= outer;
            }
        }
        match self.end {
            Some(index) => {
                let totals = targets.iter().map(|it| (*it, self.totals[*it as usize]));
                table.links[index].changes.extend(totals);
            }
            None => synapses.deliver_sums(&self.totals),
        }
    }

    fn add_up(&mut self, inner: &[f64], layout: &Layout, synapses: &Synapses) {
        let (weights, rows) = (synapses.weights(), &layout.source_rows[..]);
        let revision = (self.is_weighted && self.is_by_source).then(|| synapses.weight_revision());
        if self.runs.is_empty() || self.revision != revision {
            self.find_runs(layout, weights);
            self.revision = revision;
        }
        self.totals.resize(layout.rows(Level::Target), 0.0);
        for (number, run) in self.runs.iter().enumerate() {
            let span = run.synapses.clone();
            let own = Some(&weights[span.clone()]).filter(|_| self.is_weighted);
            let of_source = |row: u32| inner[row as usize];
            let sum = match (self.is_by_source, self.baselines.get(number).copied()) {
                (true, None) => weighted_total(own, &rows[span], of_source),
                (true, Some(base)) => weighted_total(own, &rows[span], |row| of_source(row) - base),
                (false, None) => weighted_total(own, &inner[span], |value| value),
                (false, Some(base)) => weighted_total(own, &inner[span], |value| value - base),
            };
            fill(&mut self.totals[run.slots.clone()], sum);
        }
    }

    fn find_runs(&mut self, layout: &Layout, weights: &[f64]) {
        let rows = |span: &Range<usize>| &layout.source_rows[span.clone()];
        let bits = |span: &Range<usize>| bytemuck::cast_slice::<_, u64>(&weights[span.clone()]);
        let are_alike = |a: &Range<usize>, b: &Range<usize>| {
            self.is_by_source
                && self.baseline.is_none()
                && rows(a) == rows(b)
                && (!self.is_weighted || bits(a) == bits(b))
        };
        self.runs.clear();
        for (slot, synapses) in layout.spans() {
            match self.runs.last_mut() {
                Some(run) if run.slots.end == slot && are_alike(&run.synapses, &synapses) => {
                    run.slots.end += 1;
                }
                _ => self.runs.push(Run {
                    slots: slot..slot + 1,
                    synapses,
                }),
            }
        }
    }
}

/// The sum of the `value` of each item, times its weight if there are any.
#[inline(always)]
fn weighted_total<T: Copy>(weights: Option<&[f64]>, items: &[T], value: impl Fn(T) -> f64) -> f64 {
    match weights {
        Some(weights) => total(weights, items, |weight, item| weight * value(item)),
        None => total(items, items, |_, item| value(item)),
    }
}

/// The sum of the `term` of each weight and item, in an order that follows from their number alone.
#[inline(always)]
fn total<W: Copy, T: Copy>(weights: &[W], items: &[T], term: impl Fn(W, T) -> f64) -> f64 {
    let ((weights, last_weights), (items, last_items)) =
        (weights.as_chunks::<4>(), items.as_chunks::<4>());
    let mut sums = [0.0; 4];
    for (weights, items) in weights.iter().zip(items) {
        for lane in 0..4 {
            sums[lane] += term(weights[lane], items[lane]);
        }
    }
    let rest = last_weights.iter().zip(last_items);
    let sum = (sums[0] + sums[1]) + (sums[2] + sums[3]);
    rest.fold(sum, |sum, (weight, item)| sum + term(*weight, *item))
}
