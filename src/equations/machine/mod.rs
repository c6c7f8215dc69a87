//! Works out terms for whole columns of numbers.

mod column;
mod compile;
mod elementary;
mod instructions;
mod program;
mod shared;

use pulp::Arch;

use super::algebra::graph::Draw;
use super::{Graph, Pace, Term};
use crate::control::field::Field;
use crate::control::instructions::chosen;
use crate::random::Key;
pub(crate) use column::Column;
use compile::{Source, Target, compile};
use instructions::MOST_TILE_ROWS;
use program::Program;

/// A term, and the column that it is stored in.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Assignment {
    pub column: usize,
    pub term: Term,
}

/// Compiled assignments, with the memory that they work in.
#[derive(Clone)]
pub(crate) struct Machine {
    /// Works out what depends on the row alone.
    setup: Option<Program>,
    step: Program,
    /// The fixed and the random columns.
    own: Vec<(Source, Field)>,
}

impl Machine {
    pub(super) fn new(graph: &Graph, assignments: &[Assignment], listed: Option<Term>) -> Self {
        Self::for_instruction_set(chosen(), graph, assignments, listed)
    }

    pub(super) fn for_instruction_set(
        instruction_set: Arch,
        graph: &Graph,
        assignments: &[Assignment],
        listed: Option<Term>,
    ) -> Self {
        let stored = |it: &Assignment| (Target::Column(Source::Column(it.column)), it.term);
        let listed = listed.map(|term| (Target::List, term));
        let results: Vec<_> = assignments.iter().map(stored).chain(listed).collect();
        let step = compile(graph, &results, Pace::Varying);
        let is_own = |source: &Source| matches!(source, Source::Fixed(_) | Source::Random { .. });
        let own: Vec<Source> = step.sources.iter().copied().filter(is_own).collect();
        let fixed = own.iter().filter_map(|source| match source {
            Source::Fixed(term) => Some((Target::Column(*source), *term)),
            _ => None,
        });
        let fixed: Vec<_> = fixed.collect();
        let program = |code| Program::new(instruction_set, graph, code, &own);
        Self {
            setup: (!fixed.is_empty()).then(|| program(compile(graph, &fixed, Pace::Fixed))),
            step: program(step),
            own: own
                .iter()
                .map(|source| (*source, Field::default()))
                .collect(),
        }
    }

    /// Works out all that follows from the [`Pace::Fixed`] columns, which later runs do not need.
    /// Call it before the first run, if there are any.
    pub(crate) fn prepare<'a>(
        &mut self,
        rows: usize,
        columns: impl IntoIterator<Item = Column<'a>>,
    ) {
        if let Some(setup) = &mut self.setup {
            for (source, values) in &mut self.own {
                if matches!(source, Source::Fixed(_)) {
                    *values = Field::zeros(rows, 1);
                }
            }
            setup.run(rows, &mut self.own, columns);
        }
    }

    /// Whether it needs [`draw`](Self::draw) before each run.
    pub(crate) fn is_random(&self) -> bool {
        let mut sources = self.own.iter();
        sources.any(|(source, _)| matches!(source, Source::Random { .. }))
    }

    /// Draws the random numbers of the next run. They follow from `key`, and from the index that
    /// `indices` gives for each row.
    #[inline]
    pub(crate) fn draw(&mut self, key: Key, indices: impl ExactSizeIterator<Item = usize> + Clone) {
        for (source, values) in &mut self.own {
            let Source::Random { stream, draw } = *source else {
                continue;
            };
            if values.units() < indices.len() + MOST_TILE_ROWS {
                *values = Field::zeros(indices.len() + 2 * MOST_TILE_ROWS, 1);
            }
            let key = key.numbered(stream);
            let rows = values.flat_mut().iter_mut().zip(indices.clone());
            match draw {
                Draw::Uniform => rows.for_each(|(value, i)| *value = key.draws(i).uniform()),
                Draw::Normal => rows.for_each(|(value, i)| *value = key.draws(i).normal()),
            }
        }
    }

    /// Makes the assignments in the first `rows` of `columns`, which come in the order of their
    /// numbers. Panics if one that it needs is missing, short, or not writable.
    #[inline(always)]
    pub(crate) fn run<'a>(&mut self, rows: usize, columns: impl IntoIterator<Item = Column<'a>>) {
        self.step.run(rows, &mut self.own, columns);
    }

    /// The rows that the last run listed, in rising order.
    #[inline]
    pub(crate) fn listed(&self) -> &[u32] {
        &self.step.listed
    }

    /// If true, all that the last run stored is finite. If false, it is worth a search.
    #[inline]
    pub(crate) fn stored_finite(&self) -> bool {
        self.step.is_finite
    }

    /// The number of its instructions for each tile, as a measure of its work.
    #[cfg(test)]
    pub(crate) fn instructions(&self) -> usize {
        self.step.code.instructions.len()
    }
}
