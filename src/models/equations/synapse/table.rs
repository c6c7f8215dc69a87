//! The columns of one thread's synapses, and how a stage runs on them.

use super::drafts::Role;
use super::ends::Link;
use super::levels::{Layout, Level, Listed};
use super::stage::{EndChanges, Part, Purpose, Stage};
use crate::equations::Column;
use crate::models::equations::moment::Moment;
use crate::prelude::*;

pub(super) struct Table {
    pub columns: Vec<Store>,
    /// For each variable of the ends.
    pub links: Vec<Link>,
    /// The number of steps that the synapses have made, also in the run that they started from.
    pub age: u64,
    /// Whether a machine may ever have given a value that is not finite.
    pub is_suspect: bool,
    key: Key,
    /// The index of the first synapse in the whole group.
    first: usize,
    heads: Listed,
}

/// One column.
pub(super) struct Store {
    pub role: Role,
    pub level: Level,
    /// Those of a variable, of a trace's age or of a parameter, in the rows of the level.
    pub values: Field,
    /// Its values for the rows that a machine works on. It may be longer.
    pub copy: Vec<f64>,
}

impl Store {
    /// Whether checkpoints keep it.
    pub(super) fn is_state(&self) -> bool {
        matches!(self.role, Role::Variable(_) | Role::Updated(_))
    }

    /// Takes the `values` of so many synapses.
    pub(super) fn set(&mut self, values: &PerUnit, count: usize) {
        (self.level, self.values) = match values.as_shared() {
            // A thread without synapses has drawn nothing, and shares nothing either.
            Some(value) if count > 0 => (Level::Group, Field::from_fn(1, 1, |_, _| value)),
            _ => (
                Level::Synapse,
                Field::from_fn(count, 1, |slot, _| values.at(slot)),
            ),
        };
    }

    /// Moves its values to `level`, and says whether they fit there.
    pub(super) fn move_to(&mut self, level: Level, layout: &Layout) -> bool {
        if level != self.level
            && let Some(moved) = layout.moved(&self.values, self.level, level)
        {
            (self.level, self.values) = (level, moved);
        }
        level == self.level
    }

    /// Whether the machine of `pass` can do without a copy.
    #[inline(always)]
    fn is_direct(&self, pass: &Pass) -> bool {
        let has_values = self.is_state() || matches!(self.role, Role::Parameter(_) | Role::Weight);
        has_values && pass.whole == Some(self.level)
    }

    #[inline]
    pub(super) fn copy_of(&mut self, rows: usize) -> &mut [f64] {
        Column::make_room(&mut self.copy, rows);
        &mut self.copy[..rows]
    }
}

/// One run of one machine.
#[derive(Clone, Copy)]
struct Pass<'a> {
    layout: &'a Layout,
    /// `None` stands for all synapses.
    listed: Option<&'a Listed>,
    /// The level whose rows are just those of the machine, if there is one.
    whole: Option<Level>,
    rows: usize,
    purpose: Purpose,
    ends: &'a EndChanges,
}

impl Pass<'_> {
    #[inline(always)]
    fn synapse(&self, row: usize) -> usize {
        (self.listed).map_or(row, |listed| listed.synapses[row] as usize)
    }
}

impl Table {
    /// With all values at 0.
    pub(super) fn new(roles: &[Role], links: Vec<Link>, key: Key, first: usize) -> Self {
        let store = |&role: &Role| Store {
            role,
            level: match role {
                Role::Weight | Role::Send | Role::Result => Level::Synapse,
                Role::SourceIndex => Level::Source,
                Role::End(index) if links[index].end == End::Source => Level::Source,
                Role::TargetIndex | Role::Incoming | Role::End(_) => Level::Target,
                _ => Level::Group,
            },
            values: Field::zeros(1, 1),
            copy: Vec::new(),
        };
        Self {
            columns: roles.iter().map(store).collect(),
            links,
            age: 0,
            is_suspect: false,
            key,
            first,
            heads: Listed::default(),
        }
    }

    /// Has `stage` work out what follows from the drawn parameters.
    pub(super) fn prepare(&self, stage: &mut Stage, layout: &Layout) {
        for part in &mut stage.parts {
            let columns = self.columns.iter().map(|it| Column::Read(it.values.flat()));
            part.machine.prepare(layout.count, columns);
        }
    }

    /// Runs `stage` on the `listed` synapses, or else on all.
    pub(super) fn run(
        &mut self,
        stage: &mut Stage,
        (layout, listed): (&Layout, Option<&Listed>),
        moment: Moment,
        synapses: &mut Synapses,
    ) {
        let mut heads = std::mem::take(&mut self.heads);
        for part in &mut stage.parts {
            let is_whole = listed.is_none() && layout.has_no_gaps(part.level);
            let listed = match (listed, part.level) {
                (None, level) => layout.firsts(level),
                (Some(listed), Level::Synapse) => Some(listed),
                (Some(listed), level) => {
                    layout.find_heads(level, listed, &mut heads);
                    Some(&heads)
                }
            };
            let pass = Pass {
                layout,
                listed,
                whole: is_whole.then_some(part.level),
                rows: listed.map_or(layout.count, |listed| listed.synapses.len()),
                purpose: stage.purpose,
                ends: &stage.ends,
            };
            if pass.rows > 0 {
                self.run_part(part, &pass, moment, synapses);
            }
        }
        self.heads = heads;
    }

    #[inline]
    fn run_part(&mut self, part: &mut Part, pass: &Pass, moment: Moment, synapses: &mut Synapses) {
        for &column in &part.read {
            self.gather(column, pass, synapses);
        }
        let mut sets_weights = false;
        for &column in &part.written {
            let store = &mut self.columns[column];
            sets_weights |= store.role == Role::Weight;
            if !store.is_direct(pass) {
                store.copy_of(pass.rows);
            }
        }
        if part.machine.is_random() {
            let (key, first) = (moment.key(self.key, pass.purpose as u64), self.first);
            let indices = (0..pass.rows).map(|row| first + pass.synapse(row));
            part.machine.draw(key, indices);
        }
        let mut weights = match pass.listed {
            Some(_) => None,
            None if sets_weights => Some(Column::Write(synapses.weights_mut())),
            None => Some(Column::Read(synapses.weights())),
        };
        let age = self.age as f64;
        let columns = self.columns.iter_mut().map(|store| match store.role {
            Role::Time => Column::Same(moment.time.0),
            Role::Age => Column::Same(age),
            _ if !store.is_direct(pass) => Column::Scratch(&mut store.copy),
            Role::Weight => weights.take().unwrap_or(Column::Unused),
            _ => Column::Field(&mut store.values),
        });
        part.machine.run(pass.rows, columns);
        if !part.machine.stored_finite() {
            self.is_suspect = true;
            synapses.watch_weights();
        }
        for &column in &part.written {
            self.scatter(column, pass, synapses);
        }
    }

    #[inline]
    fn gather(&mut self, column: usize, pass: &Pass, synapses: &Synapses) {
        let store = &mut self.columns[column];
        if store.is_direct(pass) || matches!(store.role, Role::Time | Role::Age | Role::Send) {
            return;
        }
        store.copy_of(pass.rows);
        let copy = &mut store.copy[..pass.rows];
        let values = match store.role {
            Role::Weight => synapses.weights(),
            Role::SourceIndex => return fill(copy, pass, |it| synapses.source_index(it) as f64),
            Role::TargetIndex => return fill(copy, pass, |it| synapses.target_index(it) as f64),
            Role::Incoming => {
                let incoming = |it| synapses.onto(synapses.target_slot(it)).len() as f64;
                return fill(copy, pass, incoming);
            }
            Role::End(index) if pass.ends.in_turn.contains(&index) => {
                self.links[index].fresh.flat()
            }
            Role::End(index) => {
                let link = &self.links[index];
                let handle = link.watched[pass.purpose.copy()];
                let values = (synapses.ends()).values(handle.expect("what is read is watched"));
                if link.end == End::Source {
                    return fill(copy, pass, |it| values[synapses.source_index(it)]);
                }
                values
            }
            _ => store.values.flat(),
        };
        match pass.whole == Some(store.level) {
            true => copy.copy_from_slice(&values[..pass.rows]),
            false => (pass.layout).gather((store.level, pass.listed), values, copy),
        }
    }

    #[inline]
    fn scatter(&mut self, column: usize, pass: &Pass, synapses: &mut Synapses) {
        let store = &mut self.columns[column];
        if store.is_direct(pass) {
            return;
        }
        let (copy, rows) = (&store.copy[..pass.rows], (store.level, pass.listed));
        match (store.role, pass.listed) {
            (Role::Weight, _) => pass.layout.scatter(rows, copy, synapses.weights_mut()),
            (Role::End(index), Some(listed)) => {
                let link = &mut self.links[index];
                if let Some(handle) = link.changed[pass.purpose.copy()] {
                    let change = match pass.ends.added.contains(&index) {
                        true => EndVariables::add,
                        false => EndVariables::set,
                    };
                    for (synapse, value) in listed.synapses.iter().zip(copy) {
                        change(synapses.ends_mut(), handle, *synapse as usize, *value);
                    }
                    return;
                }
                let targets = listed.targets.iter().copied();
                link.changes.extend(targets.zip(copy.iter().copied()));
                if pass.ends.in_turn.contains(&index) {
                    pass.layout.scatter(rows, copy, link.fresh.flat_mut());
                }
            }
            _ if store.is_state() => pass.layout.scatter(rows, copy, store.values.flat_mut()),
            _ => {}
        }
    }

    /// Copies the variables of the `target` that the synapses of `stage` change in turn.
    #[inline]
    pub(super) fn read_target(&mut self, stage: &Stage, world: &mut World, target: Entity) {
        for &index in &stage.ends.in_turn {
            let link = &mut self.links[index];
            link.variable.read(world, target, &mut link.fresh);
        }
    }

    /// Makes the changes to the `target` that `stage` has left.
    #[inline]
    pub(super) fn write_target(&mut self, stage: &Stage, world: &mut World, target: Entity) {
        for (index, link) in self.links.iter_mut().enumerate() {
            link.apply(world, target, stage.ends.added.contains(&index));
        }
    }
}

/// Gives each row of `copy` the `value` of its synapse.
#[inline(always)]
fn fill(copy: &mut [f64], pass: &Pass, value: impl Fn(usize) -> f64) {
    match pass.listed {
        Some(listed) => (copy.iter_mut().zip(&listed.synapses))
            .for_each(|(own, synapse)| *own = value(*synapse as usize)),
        None => (copy.iter_mut().zip(0..)).for_each(|(own, synapse)| *own = value(synapse)),
    }
}
