//! One synapse group's way from its source to its target, with the kernel that suits it.
//!
//! Every kernel adds to a target in the same order: by delay, then by source. So the choice of
//! kernel changes no result.

use super::arrivals::Due;
use super::delays::{Delays, Period};
use super::gather::Gather;
use super::history::{Frame, History};
use super::places::{Place, are_narrow};
use super::release::{Release, Reliability};
use super::scatter::Scatter;
use super::spec::{Channel, Group, Network};
use super::synapses::Synapses;
use super::wired::{PerSynapse, Wired};
use super::wiring::ConnectionRule;
use crate::control::field::{Field, PerUnit};
use crate::control::lanes::{LANES, vectorised};
use crate::engine::pinned::Pin;

pub(super) struct Projection {
    pub from: usize,
    pub source: Pin,
    pub outputs: std::ops::Range<usize>,
    /// That of its inlet.
    pub width: usize,
    pub crosses: bool,
    pub kernel: Kernel,
    pub tracked: Option<Tracked>,
}

/// Of a group whose synapses are a component of its entity.
pub(super) struct Tracked {
    pub synapses: Pin,
    /// That of the weights which the kernel holds.
    pub revision: u64,
}

pub(super) enum Kernel {
    /// One to one, from the source's latest outputs or from its history.
    Direct {
        weights: PerUnit,
        delay: u32,
    },
    Narrow(Listed<u16>),
    Wide(Listed<u32>),
    /// The group has rules, and its arrivals have been listed for them.
    Plastic,
}

/// The kernels that hold a list of places, of type `P`.
pub(super) enum Listed<P> {
    Gather { synapses: Gather<P>, delay: u32 },
    Scatter(Scatter<P>),
}

/// One output that a projection carries.
#[derive(Clone, Copy)]
pub(super) struct Line {
    pub output: usize,
    /// Its first place in the inlet.
    pub first: usize,
}

/// The kind of list that suits a group.
#[derive(Clone, Copy)]
struct ListKind {
    /// The number of the source's outputs, and the width of the inlet.
    outputs: usize,
    width: usize,
    /// The one delay of a group that is gathered. Without one, it is scattered.
    gathered: Option<u32>,
}

/// What a projection reads at a `step`: the `latest` outputs, or the `history`.
#[derive(Clone, Copy)]
pub(super) struct Sent<'a> {
    pub latest: Option<&'a Field>,
    pub history: Option<&'a History>,
    pub step: u64,
}

/// Whether `group` reads its source's outputs as they stand, and needs no history.
pub(super) fn is_immediate(group: &Group, delays: &PerSynapse<u32>) -> bool {
    matches!(
        (&group.rule, delays),
        (ConnectionRule::OneToOne, PerSynapse::Shared(0))
    ) && !group.tracked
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
        Channel::Shared(_) | Channel::Named(_) => 0,
        Channel::Each => (synapse - wired.incoming.offsets[slot]) * group.outputs.len(),
    };
    Field::position(width, slot, component)
}

impl Kernel {
    /// The kernel for a group that feeds an inlet of this `width`. `keys` is room for sorting.
    pub(super) fn new(
        network: &Network,
        group: &Group,
        wired: &Wired,
        history: Option<&History>,
        width: usize,
        keys: &mut Vec<u32>,
    ) -> Self {
        if !group.plasticity.is_empty() {
            return Self::Plastic;
        }
        let ports = network.populations[group.from].ports;
        let direct = |delay| Self::Direct {
            weights: match &wired.weights {
                PerSynapse::Shared(weight) => PerUnit::shared(*weight),
                PerSynapse::Each(weights) => PerUnit::from_fn(weights.len(), |slot| weights[slot]),
            },
            delay,
        };
        let Some(history) = history.filter(|_| !is_immediate(group, &wired.delays)) else {
            return direct(0);
        };
        let dense_delay = match wired.delays {
            PerSynapse::Shared(delay) if !history.lists_spikes() => Some(delay),
            _ => None,
        };
        if let (Some(delay), ConnectionRule::OneToOne) = (dense_delay, &group.rule) {
            return direct(delay);
        }
        let gathered = dense_delay.filter(|_| group.channel != Channel::Each);
        // A gather lists places in the source's frame, and a scatter places in the inlet.
        let length = match gathered {
            Some(_) => (History::zero_unit(history.units.len()) + LANES) * ports.outputs,
            None => wired.targets.len().next_multiple_of(LANES) * width,
        };
        let kind = ListKind {
            outputs: ports.outputs,
            width,
            gathered,
        };
        if are_narrow(length) {
            Self::Narrow(Listed::new(group, wired, history, kind, keys))
        } else {
            Self::Wide(Listed::new(group, wired, history, kind, keys))
        }
    }

    /// Takes new `weights`, by slot.
    #[cold]
    fn reweigh(&mut self, weights: &[f64]) {
        match self {
            Self::Direct { weights: own, .. } => {
                *own = PerUnit::from_fn(weights.len(), |slot| weights[slot])
            }
            Self::Narrow(listed) => listed.reweigh(weights),
            Self::Wide(listed) => listed.reweigh(weights),
            Self::Plastic => {}
        }
    }
}

impl<P: Place> Listed<P> {
    fn new(
        group: &Group,
        wired: &Wired,
        history: &History,
        ListKind {
            outputs,
            width,
            gathered,
        }: ListKind,
        keys: &mut Vec<u32>,
    ) -> Self {
        let place = |synapse, slot| place(group, wired, width, synapse, slot);
        match gathered {
            Some(delay) => Self::Gather {
                synapses: Gather::new(wired, history, outputs, group.tracked),
                delay,
            },
            None => Self::Scatter(Scatter::new(
                wired,
                history,
                width,
                group.tracked,
                place,
                keys,
            )),
        }
    }

    fn reweigh(&mut self, weights: &[f64]) {
        match self {
            Self::Gather { synapses, .. } => synapses.reweigh(weights),
            Self::Scatter(synapses) => synapses.reweigh(weights),
        }
    }

    #[inline(never)]
    fn deliver(
        &mut self,
        (history, step): (&History, u64),
        (period, release): (&Period, Option<&Release>),
        Line { output, first }: Line,
        inlet: &mut Field,
    ) {
        match self {
            Self::Gather { synapses, delay } => {
                if let Some(Frame::Values(sent)) =
                    period.delay(*delay).map(|delay| history.sent(step, delay))
                {
                    synapses.deliver((sent, output), release, (inlet, first / LANES));
                }
            }
            Self::Scatter(synapses) => {
                let inlet = &mut inlet.lanes_mut()[first / LANES..];
                synapses.deliver((history, step), (period, release), output, inlet);
            }
        }
    }
}

impl Projection {
    /// Whether it touches every target in every step, and so can apply the inlet's decay on its way.
    #[inline(always)]
    pub(super) fn is_direct(&self) -> bool {
        matches!(self.kernel, Kernel::Direct { .. }) && self.tracked.is_none()
    }

    /// Each output that it carries.
    #[inline(always)]
    fn lines(&self) -> impl Iterator<Item = Line> + use<> {
        let first = self.outputs.start;
        self.outputs.clone().map(move |output| Line {
            output,
            first: (output - first) * LANES,
        })
    }

    /// Adds what is due to `inlet`. A direct projection first scales it by `keep`. Returns false
    /// if the source's outputs are not there to be read.
    #[inline(always)]
    pub(super) fn deliver(&mut self, sent: Sent, inlet: &mut Field, keep: f64) -> bool {
        self.deliver_period(sent, (&Period::ONLY, None), inlet, keep)
    }

    /// As [`deliver`](Self::deliver), for a tracked group. It takes the kernel of a plain group,
    /// unless it `lists` its arrivals.
    #[inline(never)]
    pub(super) fn deliver_tracked(
        &mut self,
        sent: Sent,
        synapses: &mut Synapses,
        lists: bool,
        inlet: &mut Field,
    ) -> bool {
        let (Some(tracked), Some(history), step) = (&mut self.tracked, sent.history, sent.step)
        else {
            return false;
        };
        if let Kernel::Plastic = self.kernel {
            synapses.deliver_listed(0, inlet.flat_mut());
            return true;
        }
        synapses.clear_arrivals();
        if lists
            || (synapses.timetable.open_at(step))
                .any(|(_, delays)| matches!(delays, Delays::Each(_)))
        {
            for Line { output, first } in self.lines() {
                let listed = synapses.arrivals().len();
                synapses.list(&Due {
                    history,
                    step,
                    output,
                });
                synapses.deliver_listed(listed, &mut inlet.flat_mut()[first..]);
            }
            return true;
        }
        if std::mem::replace(&mut tracked.revision, synapses.weight_revision()) != tracked.revision
        {
            self.kernel.reweigh(synapses.weights());
        }
        let (periods, unreliable) = (synapses.timetable.open_at(step), synapses.unreliable());
        (periods.filter_map(|(ages, delays)| Period::new(ages, delays)))
            .all(|period| self.deliver_period(sent, (&period, unreliable.as_ref()), inlet, 1.0))
    }

    #[inline(always)]
    fn deliver_period(
        &mut self,
        Sent {
            latest,
            history,
            step,
        }: Sent,
        (period, unreliable): (&Period, Option<&Reliability>),
        inlet: &mut Field,
        keep: f64,
    ) -> bool {
        for line in self.lines() {
            let release = unreliable.map(|it| it.release(line.output, step));
            let how = (period, release.as_ref());
            match (&mut self.kernel, history) {
                (Kernel::Direct { weights, delay }, _) => {
                    let Some(delay) = period.delay(*delay) else {
                        break;
                    };
                    let sent = match history
                        .filter(|_| delay > 0)
                        .map(|history| history.sent(step, delay))
                    {
                        Some(Frame::Values(values)) => Some(values),
                        _ => latest,
                    };
                    let fits = |sent: &&Field| {
                        sent.blocks() >= inlet.blocks() && line.output < sent.width()
                    };
                    match (sent.filter(fits), &release) {
                        (Some(sent), None) => one_to_one(sent, line, weights, inlet, keep),
                        (Some(sent), Some(release)) => {
                            unreliable_one_to_one(sent, line, weights, inlet, release)
                        }
                        (None, _) => return false,
                    }
                }
                (Kernel::Narrow(listed), Some(history)) => {
                    listed.deliver((history, step), how, line, inlet)
                }
                (Kernel::Wide(listed), Some(history)) => {
                    listed.deliver((history, step), how, line, inlet)
                }
                _ => return false,
            }
        }
        true
    }
}

fn unreliable_one_to_one(
    sent: &Field,
    line: Line,
    weights: &PerUnit,
    inlet: &mut Field,
    release: &Release,
) {
    for slot in 0..inlet.units() {
        let value = sent.at(slot, line.output);
        if value != 0.0 {
            *inlet.at_mut(slot, line.first / LANES) +=
                weights.at(slot) * release.transmitted(value, slot);
        }
    }
}

#[inline(always)]
fn one_to_one(sent: &Field, line: Line, weights: &PerUnit, inlet: &mut Field, keep: f64) {
    let (output, component) = (line.output, line.first / LANES);
    let (outputs, width) = (sent.width(), inlet.width());
    let (blocks, totals, sent, weights) = (
        inlet.blocks(),
        inlet.lanes_mut(),
        sent.lanes(),
        weights.blocks(),
    );
    vectorised(
        #[inline(always)]
        move || {
            for block in 0..blocks {
                let total = &mut totals[block * width + component];
                *total = *total * keep + weights(block) * sent[block * outputs + output];
            }
        },
    );
}
