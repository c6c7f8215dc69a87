//! Delivery of graded signals: every source is active, so each target reads its own.

use super::history::History;
use super::wired::Wired;
use crate::control::field::Field;
use crate::control::lanes::{LANES, Lanes, vectorised};

/// The synapses of each block of targets, side by side, padded to the longest row.
pub(super) struct Gather {
    /// For each block, where its columns end.
    ends: Vec<usize>,
    /// Places in the source's frame, for its output 0.
    sources: Vec<[u32; LANES]>,
    weights: Vec<Lanes>,
}

impl Gather {
    /// For a source with so many `outputs`, whose units `history` covers.
    pub(super) fn new(wired: &Wired, history: &History, outputs: usize) -> Self {
        let place = |unit: usize| Field::position(outputs, unit, 0) as u32;
        let padding = place(History::zero_unit(history.units.len()));
        let (mut ends, mut sources, mut weights) = (Vec::new(), Vec::new(), Vec::new());
        let mut row = Vec::new();
        for slot in 0..wired.targets.len() {
            if slot % LANES == 0 {
                ends.push(sources.len());
            }
            let start = ends[slot / LANES];
            // The order of a scatter, so that both sum to the same bits.
            row.clear();
            row.extend(wired.row(slot));
            row.sort_by_key(|&synapse| wired.incoming.sources[synapse]);
            let columns = sources.len().max(start + row.len());
            sources.resize(columns, [padding; LANES]);
            weights.resize(columns, Lanes::ZERO);
            for (column, &synapse) in (start..).zip(&row) {
                let source = wired.incoming.sources[synapse] as usize - history.units.start;
                sources[column][slot % LANES] = place(source);
                weights[column].0[slot % LANES] = wired.weights.at(synapse);
            }
        }
        ends.push(sources.len());
        ends.remove(0);
        Self {
            ends,
            sources,
            weights,
        }
    }

    /// Adds the weighted `output` of the sources to a `component` of `inlet`.
    pub(super) fn deliver(&self, sent: &Field, output: usize, inlet: &mut Field, component: usize) {
        let values = &sent.flat()[output * LANES..];
        vectorised(
            #[inline(always)]
            || {
                let mut start = 0;
                for (block, &end) in self.ends.iter().enumerate() {
                    let total = &mut inlet.block_mut(block)[component];
                    let mut sum = *total;
                    for (sources, weights) in self.sources[start..end]
                        .iter()
                        .zip(&self.weights[start..end])
                    {
                        sum += *weights * Lanes::from_fn(|lane| values[sources[lane] as usize]);
                    }
                    (*total, start) = (sum, end);
                }
            },
        );
    }
}
