//! One synapse group's way from its source to its target, with the kernel that suits it.
//!
//! Every kernel adds to a target in the same order: by delay, then by source. So the choice of
//! kernel changes no result.

use bevy_ecs::prelude::*;

use super::gather::Gather;
use super::history::{Frame, History};
use super::scatter::Scatter;
use super::spec::{Channel, Group, Network};
use super::wired::{PerSynapse, Wired};
use super::wiring::Rule;
use crate::control::field::{Field, PerUnit};
use crate::control::lanes::{LANES, vectorised};

pub(super) struct Projection {
    pub from: usize,
    pub outputs: std::ops::Range<usize>,
    pub crosses: bool,
    pub kernel: Kernel,
}

pub(super) enum Kernel {
    /// One to one, from the source's latest outputs or from its history.
    Direct {
        weights: PerUnit,
        delay: u64,
    },
    Gather {
        synapses: Gather,
        delay: u64,
    },
    Scatter(Scatter),
    /// The synapses are a component of this entity.
    Tracked(Entity),
}

/// The one delay of a group whose synapses are all alike but for their weights.
fn plain_delay(group: &Group, wired: &Wired) -> Option<u64> {
    match wired.delays {
        PerSynapse::Shared(delay) if !group.tracked => Some(delay.into()),
        _ => None,
    }
}

/// Whether `group` reads its source's outputs as they stand, and needs no history.
pub(super) fn is_immediate(group: &Group, wired: &Wired) -> bool {
    matches!(group.rule, Rule::OneToOne) && plain_delay(group, wired) == Some(0)
}

/// The place of a synapse, whose target has `slot`, in an inlet of this `width`.
pub(super) fn place(
    group: &Group,
    wired: &Wired,
    width: usize,
    synapse: usize,
    slot: usize,
) -> usize {
    let component = match group.channel {
        Channel::Shared(_) => 0,
        Channel::Each => (synapse - wired.incoming.offsets[slot]) * group.outputs.len(),
    };
    Field::position(width, slot, component)
}

impl Kernel {
    /// The kernel for a group that is not tracked, and feeds an inlet of this `width`.
    pub(super) fn new(
        network: &Network,
        group: &Group,
        wired: &Wired,
        (history, width): (Option<&History>, usize),
    ) -> Self {
        let ports = network.populations[group.from].ports;
        let direct = |delay| Self::Direct {
            weights: match &wired.weights {
                PerSynapse::Shared(weight) => PerUnit::shared(*weight),
                PerSynapse::Each(weights) => PerUnit::from_fn(weights.len(), |slot| weights[slot]),
            },
            delay,
        };
        let Some(history) = history.filter(|_| !is_immediate(group, wired)) else {
            return direct(0);
        };
        match plain_delay(group, wired).filter(|_| !ports.spiking) {
            Some(delay) if matches!(group.rule, Rule::OneToOne) => direct(delay),
            Some(delay) if group.channel != Channel::Each => Self::Gather {
                synapses: Gather::new(wired, history, ports.outputs),
                delay,
            },
            _ => Self::Scatter(Scatter::new(
                wired,
                history.units.clone(),
                |synapse, slot| place(group, wired, width, synapse, slot),
            )),
        }
    }
}

impl Projection {
    /// Whether it touches every target, and so can apply the inlet's decay on its way.
    #[inline(always)]
    pub(super) fn is_direct(&self) -> bool {
        matches!(self.kernel, Kernel::Direct { .. })
    }

    /// Each output that it carries, and that output's first place in the inlet.
    #[inline(always)]
    pub(super) fn lines(&self) -> impl Iterator<Item = (usize, usize)> {
        self.outputs.clone().zip((0..).step_by(LANES))
    }

    /// Adds what is due at `step` to `inlet`. A direct projection first scales it by `keep`.
    #[inline(always)]
    pub(super) fn deliver(
        &self,
        (latest, history): (&Field, Option<&History>),
        step: u64,
        (inlet, keep): (&mut Field, f64),
    ) {
        let sent = |delay| match history.map(|history| history.sent(step, delay)) {
            Some(Frame::Values(values)) => values,
            _ => latest,
        };
        for (output, first) in self.lines() {
            match (&self.kernel, history) {
                (Kernel::Direct { weights, delay }, _) => {
                    let sent = if *delay == 0 { latest } else { sent(*delay) };
                    one_to_one((sent, output), weights, (inlet, first / LANES), keep);
                }
                (Kernel::Gather { synapses, delay }, _) => {
                    synapses.deliver(sent(*delay), output, inlet, first / LANES);
                }
                (Kernel::Scatter(synapses), Some(history)) => {
                    synapses.deliver(history, step, output, &mut inlet.flat_mut()[first..]);
                }
                _ => {}
            }
        }
    }
}

#[inline(always)]
fn one_to_one(
    (sent, output): (&Field, usize),
    weights: &PerUnit,
    (inlet, component): (&mut Field, usize),
    keep: f64,
) {
    let (outputs, width) = (sent.width(), inlet.width());
    vectorised(
        #[inline(always)]
        || {
            for block in 0..inlet.blocks() {
                let total = &mut inlet.lanes_mut()[block * width + component];
                *total =
                    *total * keep + weights.block(block) * sent.lanes()[block * outputs + output];
            }
        },
    );
}
