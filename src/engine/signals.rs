//! What units receive and what they emit.

use bevy_ecs::prelude::*;
use bevy_ecs::system::SystemParam;

use super::population::{Population, Unit};
use super::random::Draws;
use super::time::{Clock, Millis};
use crate::control::field::Field;
use crate::control::lanes::{LANES, Lanes};

/// What the synapse groups with one `tau` bring to some consecutive channels.
#[derive(Clone, Debug)]
pub struct Inlet {
    pub(crate) channel: usize,
    pub(crate) name: Option<String>,
    pub(crate) tau: Option<Millis>,
    /// The share of `values` that is left after a step.
    pub(crate) decay: f64,
    /// Whether a model has already applied this step's decay.
    pub(crate) decayed: bool,
    pub(crate) values: Field,
}

impl Inlet {
    /// Hands over its values' lanes, and the factor by which they must now decay.
    ///
    /// A model that reads its inputs before delivery can save a pass over them with this, since
    /// delivery then leaves this step's decay to it.
    #[inline(always)]
    pub fn take_over_decay(&mut self) -> (&mut [Lanes], f64) {
        self.decayed = true;
        (self.values.lanes_mut(), self.decay)
    }

    /// The first channel that it feeds. With a [`name`](Self::name), a number beyond all channels.
    #[inline]
    pub fn channel(&self) -> usize {
        self.channel
    }

    /// What a group's `into` calls it, if it is on no channel.
    #[inline]
    pub fn name(&self) -> Option<&str> {
        self.name.as_deref()
    }

    /// The time constant of its trace. Without one, it holds this step's arrivals alone.
    #[inline]
    pub fn tau(&self) -> Option<Millis> {
        self.tau
    }

    /// Its value for each unit, with one component for each channel that it feeds.
    #[inline(always)]
    pub fn values(&self) -> &Field {
        &self.values
    }
}

/// What a population's units received. It is a component of the population's entity.
#[derive(Component, Clone, Debug)]
pub struct Inputs {
    pub(crate) channels: usize,
    /// Those on channels, and then those with names.
    pub(crate) inlets: Vec<Inlet>,
    pub(crate) on_channels: usize,
}

impl Inputs {
    /// The number of channels of each unit.
    #[inline]
    pub fn channels(&self) -> usize {
        self.channels
    }

    /// The inputs, kept apart by time constant.
    #[inline(always)]
    pub fn inlets(&self) -> &[Inlet] {
        &self.inlets[..self.on_channels]
    }

    /// The inputs, for [`Inlet::take_over_decay`].
    #[inline(always)]
    pub fn inlets_mut(&mut self) -> &mut [Inlet] {
        &mut self.inlets[..self.on_channels]
    }

    /// The inputs that are [on no channel](super::model::NamedInput::apart), and that a group
    /// feeds. A name has one for each time constant.
    #[inline(always)]
    pub fn named(&self) -> &[Inlet] {
        &self.inlets[self.on_channels..]
    }

    /// The same, for [`Inlet::take_over_decay`].
    #[inline(always)]
    pub fn named_mut(&mut self) -> &mut [Inlet] {
        &mut self.inlets[self.on_channels..]
    }

    /// The whole input on a channel, for one block of units.
    #[inline(always)]
    pub fn block(&self, block: usize, channel: usize) -> Lanes {
        let mut sum = Lanes::ZERO;
        for inlet in &self.inlets {
            let component = channel.wrapping_sub(inlet.channel);
            if component < inlet.values.width() {
                sum += inlet.values.lanes()[block * inlet.values.width() + component];
            }
        }
        sum
    }

    /// The whole input on a channel, for one unit.
    #[inline]
    pub fn at(&self, slot: usize, channel: usize) -> f64 {
        self.block(slot / LANES, channel).0[slot % LANES]
    }
}

/// What a population's units emit. It is a component of the population's entity.
///
/// A model writes every unit's output at every step. A spiking unit writes its number of spikes.
#[derive(Component, Clone, Debug)]
pub struct Outputs {
    pub(crate) values: Field,
    /// The slots whose value is 1, if all others are known to be 0.
    pub(crate) fired: Vec<u32>,
    pub(crate) is_listed: bool,
}

impl Outputs {
    pub(crate) fn zeros(units: usize, width: usize) -> Self {
        Self {
            values: Field::zeros(units, width),
            fired: Vec::with_capacity(units),
            is_listed: false,
        }
    }

    /// Gives one spike to the units in `slots`, which must rise, and none to the others.
    ///
    /// Where spikes are rare, this is faster than writing every value.
    #[inline]
    pub fn fire(&mut self, slots: &[u32]) {
        debug_assert!(slots.is_sorted(), "the slots must rise");
        if !std::mem::replace(&mut self.is_listed, true) {
            self.values.lanes_mut().fill(Lanes::ZERO);
        }
        for slot in self.fired.drain(..) {
            *self.values.at_mut(slot as usize, 0) = 0.0;
        }
        for &slot in slots {
            *self.values.at_mut(slot as usize, 0) = 1.0;
        }
        self.fired.extend_from_slice(slots);
    }

    /// The slot and the count of each unit that has spiked, in rising order.
    #[inline]
    pub fn spikes(&self) -> impl Iterator<Item = (usize, f64)> {
        let (listed, searched) = match self.is_listed {
            true => (&self.fired[..], &[][..]),
            false => (&[][..], self.values.lanes()),
        };
        let blocks = searched.iter().enumerate().filter(|(_, lanes)| lanes.any());
        let counts =
            blocks.flat_map(|(block, lanes)| (block * LANES..self.values.units()).zip(lanes.0));
        let listed = listed.iter().map(|slot| (*slot as usize, 1.0));
        listed.chain(counts.filter(|(_, count)| *count != 0.0))
    }

    /// The latest outputs, with one component for each output of a unit.
    #[inline(always)]
    pub fn values(&self) -> &Field {
        &self.values
    }

    /// The outputs, to write.
    #[inline(always)]
    pub fn values_mut(&mut self) -> &mut Field {
        self.is_listed = false;
        &mut self.values
    }
}

type Ends = (&'static Population, &'static Inputs, &'static mut Outputs);

/// Gives a system the input, the output and the random numbers of any [`Unit`].
///
/// Its methods panic if the unit's population was despawned.
#[derive(SystemParam)]
pub struct Signals<'w, 's> {
    populations: Query<'w, 's, Ends>,
    clock: Res<'w, Clock>,
}

const DESPAWNED: &str = "a unit's population must not be despawned";

impl Signals<'_, '_> {
    #[inline]
    fn of(&self, unit: &Unit) -> (&Population, &Inputs, &Outputs) {
        self.populations.get(unit.population).expect(DESPAWNED)
    }

    /// The clock.
    #[inline]
    pub fn clock(&self) -> &Clock {
        &self.clock
    }

    /// The unit's population.
    pub fn population(&self, unit: &Unit) -> &Population {
        self.of(unit).0
    }

    /// The unit's input on channel 0.
    #[inline]
    pub fn input(&self, unit: &Unit) -> f64 {
        self.input_on(unit, 0)
    }

    /// The unit's input on a channel.
    #[inline]
    pub fn input_on(&self, unit: &Unit, channel: usize) -> f64 {
        self.of(unit).1.at(unit.slot(), channel)
    }

    /// The unit's input on a channel, as the time constant and the value of each [`Inlet`].
    #[inline]
    pub fn inlets(
        &self,
        unit: &Unit,
        channel: usize,
    ) -> impl Iterator<Item = (Option<Millis>, f64)> {
        let slot = unit.slot();
        self.of(unit).1.inlets.iter().filter_map(move |inlet| {
            let component = channel.wrapping_sub(inlet.channel);
            let feeds = component < inlet.values.width();
            feeds.then(|| (inlet.tau, inlet.values.at(slot, component)))
        })
    }

    /// The unit's latest value on output 0.
    #[inline]
    pub fn output(&self, unit: &Unit) -> f64 {
        self.of(unit).2.values.at(unit.slot(), 0)
    }

    /// Sets the unit's output 0: a graded value, or a number of spikes.
    #[inline]
    pub fn emit(&mut self, unit: &Unit, value: impl Into<f64>) {
        self.emit_on(unit, 0, value.into());
    }

    /// Sets one of the unit's outputs.
    #[inline]
    pub fn emit_on(&mut self, unit: &Unit, output: usize, value: f64) {
        let (_, _, mut outputs) = self.populations.get_mut(unit.population).expect(DESPAWNED);
        *outputs.values_mut().at_mut(unit.slot(), output) = value;
    }

    /// The unit's random numbers for a purpose, in this step. Asking twice gives the same ones.
    #[inline]
    pub fn random(&self, unit: &Unit, purpose: &str) -> Draws {
        let key = self.of(unit).0.key(purpose);
        key.at(self.clock.step()).draws(unit.index())
    }
}
