//! What a synapse model keeps of one thread's synapses, and how others read and change that.

use super::drafts::{Drafts, RESULT, Role, VARIABLES};
use super::levels::{Layout, Level, Listed, refine};
use super::rounds::Rounds;
use super::stage::{Draft, Outcome, Stage};
use super::sums::Sum;
use super::table::Table;
use crate::models::equations::kept;
use crate::models::equations::moment::Moment;
use crate::prelude::*;

/// So many synapses are read at a time.
const CHUNK: usize = 4096;

/// A rule's place in its group.
pub(super) type Kept = kept::Kept<Rule>;

/// One model of one group.
pub(super) struct Rule {
    pub table: Table,
    pub layout: Layout,
    pub stages: Stages,
    pub rounds: Rounds,
    /// What each of a step's arrivals delivers.
    pub sent: Vec<f64>,
    /// Whether it delivers a sum in every step, in place of its arrivals.
    pub sums_send: bool,
    drafts: Drafts,
    /// These run synapse by synapse, and so suit any levels.
    refresh: Stage,
    computed: Vec<Stage>,
    /// Whether the levels have been chosen since anything but a stage changed the table.
    is_settled: bool,
    /// Whether all spikes so far have reached the synapses of a source and a delay together.
    arrive_together: bool,
    /// Tells apart models whose state has other names.
    checksum: u64,
}

/// The stages of a step.
#[derive(Default)]
pub(super) struct Stages {
    pub advance: Stage,
    pub on_pre: Stage,
    pub on_post: Stage,
    pub sums: Vec<Sum>,
    /// Those of the columns, which they were compiled for.
    levels: Vec<Level>,
}

fn for_each_synapse(draft: &Draft) -> Stage {
    draft.compile(|_| Level::Synapse)
}

impl Rule {
    /// `table` holds the parameters, and the initial values that are no texts.
    pub(super) fn new(
        mut table: Table,
        drafts: Drafts,
        checksum: u64,
        synapses: &mut Synapses,
    ) -> Self {
        let layout = Layout::new(synapses);
        for outcome in &drafts.start.outcomes {
            table.columns[outcome.assignment.column].move_to(Level::Synapse, &layout);
        }
        let mut start = for_each_synapse(&drafts.start);
        table.run(&mut start, (&layout, None), Moment::start(), synapses);
        // The start ran on all synapses at once, which no later stage may need room for.
        (table.columns.iter_mut()).for_each(|store| store.copy = Vec::new());
        Self {
            table,
            layout,
            stages: Stages::default(),
            rounds: Rounds::default(),
            sent: Vec::new(),
            sums_send: drafts.sums.iter().any(|sum| sum.end.is_none()),
            refresh: for_each_synapse(&drafts.refresh),
            computed: drafts.computed.iter().map(for_each_synapse).collect(),
            drafts,
            is_settled: false,
            arrive_together: true,
            checksum,
        }
    }

    /// Takes new `parameters`, and the `drafts` that follow from them. The old ones hold up to now.
    pub(super) fn retune(
        &mut self,
        parameters: &[PerUnit],
        drafts: Drafts,
        synapses: &mut Synapses,
    ) {
        let columns = &self.table.columns;
        let differs = |slot: &usize| {
            columns.iter().any(|store| match store.role {
                Role::Parameter(index) => {
                    let row = if store.level == Level::Group {
                        0
                    } else {
                        *slot
                    };
                    store.values.flat()[row] != parameters[index].at(*slot)
                }
                _ => false,
            })
        };
        if self.table.age > 0 && !self.refresh.parts.is_empty() {
            let changed = Vec::from_iter((0..self.layout.count).filter(differs));
            for slots in changed.chunks(CHUNK) {
                self.refresh(slots, synapses);
            }
        }
        set_parameters(&mut self.table, parameters, self.layout.count);
        self.refresh = for_each_synapse(&drafts.refresh);
        self.computed = drafts.computed.iter().map(for_each_synapse).collect();
        (self.drafts, self.stages, self.is_settled) = (drafts, Stages::default(), false);
    }

    /// Notes whether this step's arrivals come `together`.
    #[inline]
    pub(super) fn note_arrivals(&mut self, together: bool) {
        if self.arrive_together && !together {
            (self.arrive_together, self.is_settled) = (false, false);
        }
    }

    /// Call it before a stage of a step runs.
    #[inline]
    pub(super) fn settle(&mut self, synapses: &Synapses) {
        if !std::mem::replace(&mut self.is_settled, true) {
            self.choose_levels(synapses);
        }
    }

    /// Keeps each variable at the coarsest level that the stages and its present values allow.
    #[cold]
    fn choose_levels(&mut self, synapses: &Synapses) {
        let (columns, layout) = (&mut self.table.columns, &mut self.layout);
        let mut levels = Vec::from_iter(columns.iter().map(|store| match store.is_state() {
            true => Level::Group,
            false => store.level,
        }));
        loop {
            let is_state = |column: usize| columns[column].is_state();
            refine(&mut levels, is_state, &self.drafts, self.arrive_together);
            let mut fits = true;
            for (store, level) in columns.iter_mut().zip(&mut levels) {
                if store.is_state() {
                    if *level == Level::Source {
                        layout.find_source_rows(synapses);
                    }
                    if !store.move_to(*level, layout) {
                        (*level, fits) = (Level::Synapse, false);
                    }
                }
            }
            if fits {
                break;
            }
        }
        if levels != self.stages.levels {
            self.compile(levels, synapses);
        }
    }

    fn compile(&mut self, levels: Vec<Level>, synapses: &Synapses) {
        let (drafts, table) = (&self.drafts, &self.table);
        let level_of = |outcome: &Outcome| {
            let store = &table.columns[outcome.assignment.column];
            match store.is_state() {
                true => store.level,
                false => Level::Synapse,
            }
        };
        let sums = drafts.sums.iter().map(|it| Sum::new(it, &levels, table));
        self.stages = Stages {
            advance: drafts.advance.compile(level_of),
            on_pre: drafts.on_pre.compile(level_of),
            on_post: drafts.on_post.compile(level_of),
            sums: sums.collect(),
            levels,
        };
        table.prepare(&mut self.stages.advance, &self.layout);
        if self.stages.sums.iter().any(|sum| sum.is_by_source) {
            self.layout.find_source_rows(synapses);
        }
    }

    /// Gives each synapse values of its own, and brings the traces of some `slots` up to date.
    pub(super) fn refresh(&mut self, slots: &[usize], synapses: &mut Synapses) {
        self.is_settled = false;
        for store in self.table.columns.iter_mut().filter(|it| it.is_state()) {
            store.move_to(Level::Synapse, &self.layout);
        }
        let (age, columns) = (self.table.age as f64, self.table.columns.iter());
        let stamps = columns.filter(|it| matches!(it.role, Role::Updated(_)));
        let is_stale = |slot: &usize| stamps.clone().any(|it| it.values.flat()[*slot] != age);
        let listed = Listed::of(slots.iter().copied().filter(is_stale), synapses);
        let rows = (&self.layout, Some(&listed));
        (self.table).run(&mut self.refresh, rows, Moment::start(), synapses);
    }

    /// Appends the values that some `slots` have of what is `read`.
    pub(super) fn read(
        &mut self,
        read: Reading,
        slots: &[u32],
        (moment, synapses): (Moment, &mut Synapses),
        values: &mut Vec<f64>,
    ) {
        for slots in slots.chunks(CHUNK) {
            let listed = Listed::of(slots.iter().map(|slot| *slot as usize), synapses);
            match read {
                Reading::Computed(index) => {
                    let rows = (&self.layout, Some(&listed));
                    (self.table).run(&mut self.computed[index], rows, moment, synapses);
                    values.extend(&self.table.columns[RESULT].copy[..slots.len()]);
                }
                Reading::Stored(index) => {
                    let (store, start) = (&self.table.columns[VARIABLES + index], values.len());
                    values.resize(start + slots.len(), 0.0);
                    let rows = (store.level, Some(&listed));
                    (self.layout).gather(rows, store.values.flat(), &mut values[start..]);
                }
            }
        }
    }
}

/// Where a variable's present values come from.
#[derive(Clone, Copy)]
pub(super) enum Reading {
    /// By its index among the variables.
    Stored(usize),
    /// By its index among the computed ones.
    Computed(usize),
}

/// Gives `table` the `parameters` of its synapses, of which there are `count`.
pub(super) fn set_parameters(table: &mut Table, parameters: &[PerUnit], count: usize) {
    for store in &mut table.columns {
        if let Role::Parameter(index) = store.role {
            store.set(&parameters[index], count);
        }
    }
}

impl ModelState for Kept {
    /// A checkpoint has a value for each synapse, so that it fits any levels and any threads.
    fn visit(&mut self, visitor: &mut dyn StateVisitor) {
        let rule = self.state();
        visitor.setting("the checksum of the names of its variables", rule.checksum);
        visitor.counter(&mut rule.table.age);
        rule.is_settled = false;
        for store in rule.table.columns.iter_mut().filter(|it| it.is_state()) {
            let level = store.level;
            store.move_to(Level::Synapse, &rule.layout);
            visitor.field(&mut store.values);
            store.move_to(level, &rule.layout);
        }
    }
}
