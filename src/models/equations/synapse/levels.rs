//! Which synapses share a value, and where each finds it.

use std::ops::Range;

use super::drafts::Drafts;
use super::stage::{Draft, Outcome};
use crate::prelude::*;

/// From this mean length on, runs are worth the branch that is mispredicted after each.
const LONG_RUN: usize = 16;

/// The synapses that one value serves.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Level {
    Group,
    /// Those of one source and one delay, which its spikes reach together.
    Source,
    Target,
    Synapse,
}

impl Level {
    /// The coarsest that tells apart all that either does.
    pub(super) fn join(self, other: Self) -> Self {
        match (self, other) {
            (Self::Group, level) | (level, Self::Group) => level,
            _ if self == other => self,
            _ => Self::Synapse,
        }
    }

    /// That of `outcome`, given those of the columns.
    pub(super) fn of(outcome: &Outcome, levels: &[Self]) -> Self {
        let own = match outcome.is_random {
            true => Self::Synapse,
            false => Self::Group,
        };
        let reads = outcome.reads.iter();
        reads.fold(own, |level, column| level.join(levels[*column]))
    }
}

/// Makes the `levels` of the columns that are state as fine as the stages need them.
pub(super) fn refine(
    levels: &mut [Level],
    is_state: impl Fn(usize) -> bool,
    drafts: &Drafts,
    arrive_together: bool,
) {
    let reached = |draft: &Draft, level| match draft.ends.in_turn.is_empty() {
        true => level,
        false => Level::Synapse,
    };
    let arrivals = match arrive_together {
        true => Level::Source,
        false => Level::Synapse,
    };
    let stages = [
        (&drafts.advance, Level::Group),
        (&drafts.on_pre, reached(&drafts.on_pre, arrivals)),
        (&drafts.on_post, reached(&drafts.on_post, Level::Target)),
    ];
    let mut has_changed = true;
    while std::mem::take(&mut has_changed) {
        for (draft, least) in stages {
            for outcome in (draft.outcomes.iter()).filter(|it| is_state(it.assignment.column)) {
                let column = outcome.assignment.column;
                let level = levels[column].join(least).join(Level::of(outcome, levels));
                has_changed |= std::mem::replace(&mut levels[column], level) != level;
            }
        }
    }
}

/// Some synapses, with the slot of each one's target.
#[derive(Clone, Default)]
pub(super) struct Listed {
    pub synapses: Vec<u32>,
    pub targets: Vec<u32>,
    /// The level, if they are known to come in runs that share a row of it, and where each run
    /// starts. The synapses of a target's run have consecutive slots.
    pub runs_of: Option<Level>,
    pub runs: Vec<usize>,
    /// Each one's row at [`Level::Source`], if that has been noted.
    source_rows: Vec<u32>,
}

impl Listed {
    #[inline]
    pub(super) fn clear(&mut self) {
        self.synapses.clear();
        self.targets.clear();
        self.runs_of = None;
        self.runs.clear();
        self.source_rows.clear();
    }

    /// The places in the list of each run.
    #[inline(always)]
    fn each_run(&self, mut visit: impl FnMut(Range<usize>)) {
        for (number, start) in self.runs.iter().enumerate() {
            visit(*start..*self.runs.get(number + 1).unwrap_or(&self.synapses.len()));
        }
    }

    #[inline]
    pub(super) fn push(&mut self, synapse: usize, target: usize) {
        self.synapses.push(synapse as u32);
        self.targets.push(target as u32);
    }

    pub(super) fn of(slots: impl Iterator<Item = usize>, synapses: &Synapses) -> Self {
        let mut listed = Self::default();
        slots.for_each(|slot| listed.push(slot, synapses.target_slot(slot)));
        listed
    }
}

/// One thread's synapses of a group, by level. A level's values are in its *rows*.
pub(super) struct Layout {
    pub count: usize,
    /// The first synapse of the group, of each source row, and of each target that has any.
    of_group: Listed,
    of_sources: Listed,
    pub of_targets: Listed,
    /// Each synapse's row at [`Level::Source`]. It is empty until that level is needed.
    pub source_rows: Vec<u32>,
}

impl Layout {
    pub(super) fn new(synapses: &Synapses) -> Self {
        let count = synapses.weights().len();
        let next = |first: &usize| Some(synapses.onto(synapses.target_slot(*first)).end);
        let firsts = std::iter::successors((count > 0).then_some(0), |first| {
            next(first).filter(|next| *next < count)
        });
        Self {
            count,
            of_group: Listed::of(0..count.min(1), synapses),
            of_sources: Listed::default(),
            of_targets: Listed::of(firsts, synapses),
            source_rows: Vec::new(),
        }
    }

    /// Prepares [`Level::Source`].
    pub(super) fn find_source_rows(&mut self, synapses: &Synapses) {
        if self.source_rows.len() == self.count {
            return;
        }
        self.source_rows = synapses.arrival_classes();
        let rows = self.source_rows.iter().max().map_or(0, |last| last + 1);
        let mut firsts = vec![0; rows as usize];
        for (synapse, row) in self.source_rows.iter().enumerate().rev() {
            firsts[*row as usize] = synapse;
        }
        self.of_sources = Listed::of(firsts.into_iter(), synapses);
    }

    /// Gives the `listed` synapses their rows at [`Level::Source`], if they come in short runs of one.
    /// The synapses of a source lie far apart, so each look-up would miss the cache.
    pub(super) fn note_source_rows(&self, listed: &mut Listed) {
        const UNKNOWN: u32 = u32::MAX;
        let is_short = listed.synapses.len() < LONG_RUN * listed.runs.len();
        if self.source_rows.is_empty() || listed.runs_of != Some(Level::Source) || !is_short {
            return;
        }
        listed.source_rows.resize(listed.synapses.len(), UNKNOWN);
        for &start in &listed.runs {
            listed.source_rows[start] = self.source_rows[listed.synapses[start] as usize];
        }
        let mut latest = UNKNOWN;
        for row in &mut listed.source_rows {
            latest = std::hint::select_unpredictable(*row == UNKNOWN, latest, *row);
            *row = latest;
        }
    }

    /// A synapse for each value of `level`. `None` stands for all synapses.
    #[inline]
    pub(super) fn firsts(&self, level: Level) -> Option<&Listed> {
        match level {
            Level::Group => Some(&self.of_group),
            Level::Source => Some(&self.of_sources),
            Level::Target => Some(&self.of_targets),
            Level::Synapse => None,
        }
    }

    /// Whether [`firsts`](Self::firsts) has a synapse for each row of `level`.
    #[inline]
    pub(super) fn has_no_gaps(&self, level: Level) -> bool {
        level != Level::Target || self.of_targets.targets.len() == self.rows(level)
    }

    /// The slot and the synapses of each target that has any.
    #[inline]
    pub(super) fn spans(&self) -> impl Iterator<Item = (usize, Range<usize>)> {
        let Listed {
            synapses, targets, ..
        } = &self.of_targets;
        let starts = synapses.iter().map(|first| *first as usize);
        let ends = starts.clone().skip(1).chain([self.count]);
        let spans = starts.zip(ends).map(|(start, end)| start..end);
        targets.iter().map(|slot| *slot as usize).zip(spans)
    }

    pub(super) fn rows(&self, level: Level) -> usize {
        match level {
            Level::Group => 1,
            Level::Source => self.of_sources.synapses.len(),
            Level::Target => (self.of_targets.targets.last()).map_or(0, |last| *last as usize + 1),
            Level::Synapse => self.count,
        }
    }

    /// Calls `visit` with each of `items`, and the row at `level` of the synapse that it is for.
    /// Those are the `listed` ones, or else all.
    #[inline(always)]
    fn zip<T>(
        &self,
        (level, listed): (Level, Option<&Listed>),
        items: impl Iterator<Item = T>,
        mut visit: impl FnMut(T, usize),
    ) {
        let rows = match (level, listed) {
            (Level::Group, _) => return items.for_each(|item| visit(item, 0)),
            (Level::Source, Some(listed)) if !listed.source_rows.is_empty() => &listed.source_rows,
            (Level::Source, Some(listed)) => {
                let rows = (listed.synapses.iter()).map(|it| self.source_rows[*it as usize]);
                return (items.zip(rows)).for_each(|(item, row)| visit(item, row as usize));
            }
            (Level::Source, None) => &self.source_rows,
            (Level::Target, Some(listed)) => &listed.targets,
            (Level::Synapse, Some(listed)) => &listed.synapses,
            (Level::Synapse, None) => return items.zip(0..).for_each(|(it, row)| visit(it, row)),
            (Level::Target, None) => {
                let rows = self
                    .spans()
                    .flat_map(|(slot, span)| span.map(move |_| slot));
                return items.zip(rows).for_each(|(item, row)| visit(item, row));
            }
        };
        (items.zip(rows)).for_each(|(item, row)| visit(item, *row as usize));
    }

    /// Fills `copy` from the `values` of a `level`, for the `listed` synapses or else for all.
    pub(super) fn gather(
        &self,
        (level, listed): (Level, Option<&Listed>),
        values: &[f64],
        copy: &mut [f64],
    ) {
        match (level, listed) {
            (Level::Target, None) => {
                (self.spans()).for_each(|(slot, span)| fill(&mut copy[span], values[slot]));
            }
            (Level::Source, Some(listed))
                if listed.runs_of == Some(level) && listed.source_rows.is_empty() =>
            {
                listed.each_run(|run| {
                    let row = self.source_rows[listed.synapses[run.start] as usize];
                    fill(&mut copy[run], values[row as usize]);
                })
            }
            (_, Some(listed)) if listed.runs_of == Some(Level::Target) => listed.each_run(|run| {
                let (first, target) = (listed.synapses[run.start], listed.targets[run.start]);
                let (span, copy) = (first as usize..first as usize + run.len(), &mut copy[run]);
                match level {
                    Level::Group => fill(copy, values[0]),
                    Level::Target => fill(copy, values[target as usize]),
                    Level::Synapse => copy.copy_from_slice(&values[span]),
                    Level::Source => (copy.iter_mut().zip(&self.source_rows[span]))
                        .for_each(|(own, row)| *own = values[*row as usize]),
                }
            }),
            rows => self.zip(rows, copy.iter_mut(), |own, row| *own = values[row]),
        }
    }

    /// The reverse of [`gather`](Self::gather).
    pub(super) fn scatter(&self, rows: (Level, Option<&Listed>), copy: &[f64], values: &mut [f64]) {
        match rows {
            (Level::Synapse, Some(listed)) if listed.runs_of == Some(Level::Target) => {
                listed.each_run(|run| {
                    let first = listed.synapses[run.start] as usize;
                    values[first..first + run.len()].copy_from_slice(&copy[run]);
                });
            }
            _ => self.zip(rows, copy.iter(), |own, row| values[row] = *own),
        }
    }

    /// The `values` of the level `from`, at the level `to`, unless they differ too much for that.
    pub(super) fn moved(&self, values: &Field, from: Level, to: Level) -> Option<Field> {
        let mut moved = Field::zeros(self.rows(to), 1);
        let firsts = self.firsts(to);
        let Some(firsts) = firsts else {
            let each = &mut moved.flat_mut()[..self.count];
            self.gather((from, None), values.flat(), each);
            return Some(moved);
        };
        let mut copy = vec![0.0; firsts.synapses.len()];
        self.gather((from, Some(firsts)), values.flat(), &mut copy);
        self.scatter((to, Some(firsts)), &copy, moved.flat_mut());
        let mut fits = true;
        if from != Level::Group {
            let spread = (from != Level::Synapse).then(|| self.moved(values, from, Level::Synapse));
            let each = spread.as_ref().and_then(Option::as_ref).unwrap_or(values);
            self.zip((to, None), each.flat()[..self.count].iter(), |own, row| {
                fits &= own.to_bits() == moved.flat()[row].to_bits();
            });
        }
        fits.then_some(moved)
    }

    /// Makes `heads` the first of each run of the `listed` synapses that share a row of `level`.
    /// A row must have only one run.
    pub(super) fn find_heads(&self, level: Level, listed: &Listed, heads: &mut Listed) {
        let row = |place: usize| match level {
            Level::Source => self.source_rows[listed.synapses[place] as usize],
            _ => listed.targets[place],
        };
        heads.clear();
        if listed.runs_of == Some(level) {
            for &start in &listed.runs {
                heads.push(
                    listed.synapses[start] as usize,
                    listed.targets[start] as usize,
                );
                heads.source_rows.extend(listed.source_rows.get(start));
            }
            return;
        }
        let (mut start, length) = (0, listed.synapses.len());
        while start < length {
            heads.synapses.push(listed.synapses[start]);
            heads.targets.push(listed.targets[start]);
            // Strides that double and then halve look at few synapses of a long run.
            let (own, mut stride) = (row(start), 1);
            let is_inside = |place: usize| place < length && row(place) == own;
            while is_inside(start + stride) {
                (start, stride) = (start + stride, stride * 2);
            }
            while stride > 1 {
                stride /= 2;
                start += if is_inside(start + stride) { stride } else { 0 };
            }
            start += 1;
        }
    }
}

/// As `slice::fill`, which a development build does not vectorise.
#[inline]
pub(super) fn fill(values: &mut [f64], value: f64) {
    let (blocks, rest) = values.as_chunks_mut::<LANES>();
    blocks.fill([value; LANES]);
    rest.fill(value);
}

#[cfg(test)]
mod tests {
    use super::super::definition::Definition;
    use super::super::drafts::{Role, Setting, VARIABLES, roles};
    use super::super::ends::Tied;
    use super::Level::*;
    use super::*;
    use crate::syntax::Node;

    #[test]
    fn a_trace_of_one_end_is_kept_for_that_end() {
        let text = r#"Synapse(
            equations: "da/dt = -a/ms : 1 (event-driven); db/dt = -b/ms : 1 (event-driven)
                dc/dt = -c/ms : 1; dd/dt = (a - d)/ms : 1",
            on_pre: "a += 1; c -= b", on_post: "b += 1; w += a",
        )"#;
        let node = Node::parse("", text.to_owned(), Default::default()).unwrap();
        let definition = Definition::read("", &node).unwrap();
        let tied = Tied::loose(&definition);
        let setting = Setting {
            dt: Some(0.1),
            sizes: [Some(1.0); 3],
            parameters: Vec::new(),
            method: None,
        };
        let drafts = Drafts::new(&definition, &tied, &setting).unwrap();
        let roles = roles(&definition, &tied);
        let is_state = |column| matches!(roles[column], Role::Variable(_) | Role::Updated(_));
        for (arrive_together, expected) in [
            (true, [Source, Target, Synapse, Source]),
            (false, [Synapse, Target, Synapse, Synapse]),
        ] {
            let mut levels = vec![Group; roles.len()];
            refine(&mut levels, is_state, &drafts, arrive_together);
            assert_eq!(levels[VARIABLES..][..4], expected);
        }
    }
}
