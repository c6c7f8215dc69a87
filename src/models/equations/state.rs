//! What a model keeps of one thread's units, and how its stages run on that.

use std::ops::Range;

use super::arrivals::Arrivals;
use super::body::checksum;
use super::columns::{Feed, HostValue, LAST_SPIKE, STATE, STEP, Supply, TIME, UNTIL, VARIABLES};
use super::definition::Definition;
use super::kept;
use super::moment::Moment;
use super::stages::{Stage, Stages};
use crate::equations::Column;
use crate::prelude::*;

/// The steps between sweeps for vanishingly small values.
pub(super) const FLUSH_INTERVAL: u64 = 64;
/// `lastspike` before the first spike, as in Brian2.
const LONG_AGO: Millis = Millis(-1e7);

/// The place of a neuron, plant, source or part in its population.
pub(super) type Kept = kept::Kept<State>;

/// One model of one population.
pub(super) struct State {
    pub kind: Kind,
    pub emits: bool,
    pub table: Table,
    pub stages: Stages,
    pub arrivals: Vec<Arrivals>,
    /// The slots that spike in this step.
    pub fired: Vec<u32>,
    /// The step in which it last emitted, unless it has been restored since.
    emitted: Option<Steps>,
    /// Tells apart models whose state has other names.
    checksum: u64,
}

/// The columns.
pub(super) struct Table {
    /// By column, from [`STATE`] on. A supplied one that no stage uses is empty.
    fields: Vec<Field>,
    /// For the last of the fields.
    supplies: Vec<Supply>,
    /// Some rows of each field.
    copies: Vec<Vec<f64>>,
    indices: Range<usize>,
    key: Key,
    /// Whether a machine may ever have stored a value that is not finite.
    pub is_suspect: bool,
}

impl ModelState for Kept {
    fn visit(&mut self, visitor: &mut dyn StateVisitor) {
        let state = self.state();
        state.emitted = None;
        visitor.setting("the checksum of the names of its variables", state.checksum);
        let table = &mut state.table;
        visitor.steps(table.field_mut(UNTIL));
        visitor.steps(table.field_mut(LAST_SPIKE));
        for column in VARIABLES..table.first_supplied() {
            visitor.field(table.field_mut(column));
        }
    }
}

impl State {
    /// With the initial values that are numbers or distributions.
    pub(super) fn new(definition: &Definition, population: &Builder) -> Self {
        let (units, body) = (population.units(), &definition.body);
        let never = (LONG_AGO.0 / population.clock().dt().0).floor() - 1.0;
        let mut fields = vec![Field::from_fn(units, 1, |_, _| never); VARIABLES - STATE];
        for variable in &definition.variables {
            let name = &variable.name;
            fields.push(match body.first_values(name) {
                Some(value) => population.draw_field(&format!("initial.{name}"), value),
                None => Field::zeros(units, 1),
            });
        }
        Self {
            kind: definition.kind,
            emits: definition.emits(),
            table: Table {
                fields,
                indices: population.population().indices(),
                key: population.population().key(&body.name).named("draws"),
                supplies: Vec::new(),
                copies: Vec::new(),
                is_suspect: false,
            },
            checksum: checksum(&definition.variables),
            stages: Stages::default(),
            arrivals: Vec::new(),
            fired: Vec::new(),
            emitted: None,
        }
    }

    /// Adds what has been delivered to its variables. Units that are refractory at `step` may drop it.
    #[inline]
    pub(super) fn receive(&mut self, step: Steps, inputs: &mut Inputs) {
        for arrivals in &self.arrivals {
            arrivals.add(&mut self.table, step, inputs);
        }
    }

    /// Tests the threshold and resets, or works out the outputs.
    #[inline]
    pub(super) fn emit(&mut self, clock: &Clock, inputs: &Inputs) {
        let (table, now) = (&mut self.table, Moment::now(clock));
        self.emitted = Some(now.step);
        self.fired.clear();
        let Some(emit) = &mut self.stages.emit else {
            return;
        };
        table.run(emit, now, inputs);
        let until = table.field(UNTIL).flat();
        let is_refractory = |slot: u32| until[slot as usize] >= now.step.0 as f64;
        let listed = emit.machine.listed().iter().copied();
        self.fired
            .extend(listed.filter(|slot| !is_refractory(*slot)));
        if let Some(reset) = &mut self.stages.reset {
            table.run_on(reset, &self.fired, now, inputs);
        }
    }

    /// Hands over what [`emit`](Self::emit) found.
    #[inline]
    pub(super) fn write_outputs(&self, outputs: &mut Outputs) {
        let (emit, first) = (self.stages.emit.as_ref(), self.table.first_supplied());
        if emit.is_none_or(|emit| !emit.written.contains(&first)) {
            return outputs.fire(&self.fired);
        }
        let values = outputs.values_mut();
        for output in 0..values.width() {
            for (block, lanes) in self.table.field(first + output).lanes().iter().enumerate() {
                values.block_mut(block)[output] = *lanes;
            }
        }
    }

    /// Takes the state up to `step`.
    #[inline]
    pub(super) fn advance(&mut self, step: Steps, clock: &Clock, inputs: &Inputs) {
        let Some(advance) = &mut self.stages.advance else {
            return;
        };
        self.table.run(advance, Moment::up_to(step, clock), inputs);
        if step.0.is_multiple_of(FLUSH_INTERVAL) {
            for column in VARIABLES..self.table.first_supplied() {
                self.table.field_mut(column).flush_negligible();
            }
        }
    }

    /// Appends the slots that are refractory at the next test of the threshold.
    pub(super) fn list_refractory(&self, clock: &Clock, slots: &mut Vec<u32>) {
        let next = clock.step().0 + u64::from(self.emitted == Some(clock.step()));
        let until = self.table.field(UNTIL);
        let all = 0..until.units() as u32;
        slots.extend(all.filter(|slot| until.at(*slot as usize, 0) >= next as f64));
    }
}

impl Table {
    /// The first column after the state, which holds the first result.
    #[inline]
    pub(super) fn first_supplied(&self) -> usize {
        STATE + self.fields.len() - self.supplies.len()
    }

    #[inline]
    pub(super) fn field(&self, column: usize) -> &Field {
        &self.fields[column - STATE]
    }

    #[inline]
    pub(super) fn field_mut(&mut self, column: usize) -> &mut Field {
        &mut self.fields[column - STATE]
    }

    /// Two columns, of which the first is the earlier.
    #[inline]
    pub(super) fn two_fields(&mut self, first: usize, second: usize) -> [&mut Field; 2] {
        let (earlier, later) = self.fields.split_at_mut(second - STATE);
        [&mut earlier[first - STATE], &mut later[0]]
    }

    #[inline]
    fn supply(&self, column: usize) -> Option<&Supply> {
        self.supplies
            .get(column.checked_sub(self.first_supplied())?)
    }

    /// The host's value that `column` is a copy of, if any, and that copy.
    #[inline]
    pub(super) fn host_copy(&mut self, column: usize) -> Option<(&HostValue, &mut Field)> {
        match self
            .supplies
            .get(column.checked_sub(self.first_supplied())?)?
        {
            Supply::Host(value) => Some((value, &mut self.fields[column - STATE])),
            _ => None,
        }
    }

    /// Makes room for what `stages` need of the `supplies`, and prepares their machines.
    pub(super) fn supply_for(
        &mut self,
        stages: &mut Stages,
        supplies: Vec<Supply>,
        parameters: &[PerUnit],
    ) {
        let (first, rows) = (self.first_supplied(), self.indices.len());
        self.fields.truncate(first - STATE);
        for (supply, column) in supplies.iter().zip(first..) {
            let is_used = stages.all().any(|stage| stage.used.contains(&column));
            let value = |slot, _| match supply {
                Supply::Index => (self.indices.start + slot) as f64,
                Supply::Parameter(index) => parameters[*index].at(slot),
                _ => 0.0,
            };
            (self.fields).push(Field::from_fn(if is_used { rows } else { 0 }, 1, value));
        }
        self.supplies = supplies;
        self.copies.resize(self.fields.len(), Vec::new());
        for stage in stages.all() {
            let fields = self.fields.iter().map(|field| Column::Read(field.flat()));
            let uniform = [Column::Unused, Column::Unused];
            stage
                .machine
                .prepare(rows, uniform.into_iter().chain(fields));
        }
    }

    #[inline]
    fn uniform<'a>(moment: Moment) -> [Column<'a>; STATE] {
        const { assert!(TIME == 0 && STEP == 1) };
        [moment.time.0, moment.step.0 as f64].map(Column::Same)
    }

    /// Sums the arrivals that `stage` needs, where they come through several inlets.
    #[inline]
    fn sum_arrivals(&mut self, stage: &Stage, inputs: &Inputs) {
        let first = self.first_supplied();
        for column in stage.used.iter().filter(|column| **column >= first) {
            if let Supply::Arrivals(feeds) = &self.supplies[column - first]
                && Feed::direct(feeds, inputs).is_none()
            {
                Feed::sum(feeds, inputs, &mut self.fields[column - STATE]);
            }
        }
    }

    /// Runs `stage` on all units.
    pub(super) fn run(&mut self, stage: &mut Stage, moment: Moment, inputs: &Inputs) {
        self.sum_arrivals(stage, inputs);
        if stage.machine.is_random() {
            let key = moment.key(self.key, stage.purpose);
            stage.machine.draw(key, self.indices.clone());
        }
        let first = self.first_supplied() - STATE;
        let supplies = &self.supplies;
        let fields = self.fields.iter_mut().enumerate().map(|(index, field)| {
            match supplies.get(index.wrapping_sub(first)) {
                Some(Supply::Arrivals(feeds)) => {
                    Column::Read(Feed::direct(feeds, inputs).unwrap_or(field).flat())
                }
                _ => Column::Field(field),
            }
        });
        let columns = Self::uniform(moment).into_iter().chain(fields);
        stage.machine.run(self.indices.len(), columns);
        self.is_suspect |= !stage.machine.stored_finite();
    }

    /// Runs `stage` on the units in `slots`.
    pub(super) fn run_on(
        &mut self,
        stage: &mut Stage,
        slots: &[u32],
        moment: Moment,
        inputs: &Inputs,
    ) {
        if slots.is_empty() {
            return;
        }
        self.sum_arrivals(stage, inputs);
        for &column in stage.used.iter().filter(|column| **column >= STATE) {
            let direct = match self.supply(column) {
                Some(Supply::Arrivals(feeds)) => Feed::direct(feeds, inputs),
                _ => None,
            };
            let values = direct.unwrap_or(&self.fields[column - STATE]).flat();
            let copy = &mut self.copies[column - STATE];
            Column::make_room(copy, slots.len());
            for (own, slot) in copy.iter_mut().zip(slots) {
                *own = values[*slot as usize];
            }
        }
        if stage.machine.is_random() {
            let (key, first) = (moment.key(self.key, stage.purpose), self.indices.start);
            (stage.machine).draw(key, slots.iter().map(|slot| first + *slot as usize));
        }
        let copies = self.copies.iter_mut().map(|copy| Column::Scratch(copy));
        (stage.machine).run(slots.len(), Self::uniform(moment).into_iter().chain(copies));
        self.is_suspect |= !stage.machine.stored_finite();
        for &column in &stage.written {
            let is_result = column >= self.first_supplied();
            let values = self.fields[column - STATE].flat_mut();
            for (slot, new) in slots.iter().zip(&self.copies[column - STATE]) {
                // What has stopped being finite is not reset, so that it is noticed.
                if is_result || values[*slot as usize].is_finite() {
                    values[*slot as usize] = *new;
                }
            }
        }
    }
}

impl Stages {
    pub(super) fn all(&mut self) -> impl Iterator<Item = &mut Stage> {
        let of_a_step = [
            &mut self.start,
            &mut self.advance,
            &mut self.receive,
            &mut self.emit,
            &mut self.reset,
            &mut self.on_spike,
        ];
        of_a_step.into_iter().chain(&mut self.computed).flatten()
    }
}
