//! Sorts synapses by source and delay, so that a spike that is due reaches its targets through
//! one compact run of memory.

use std::ops::Range;

use super::wired::{PerSynapse, Wired};

/// Finds the run of synapses that share a source and a delay.
pub(super) struct Rows {
    /// The delays that occur, in steps, rising. A delay's place here is its band.
    pub delays: Vec<u32>,
    /// Where each source's row starts. With no `bands`, where each band of each row starts.
    starts: Vec<u32>,
    /// The band of each synapse. Only kept where a table of all starts would be larger.
    bands: Vec<u32>,
}

impl Rows {
    /// Sorts the synapses, and tells `place` where each one goes, with the slot of its target.
    pub(super) fn new(
        wired: &Wired,
        sources: Range<usize>,
        mut place: impl FnMut(usize, usize, usize),
    ) -> Self {
        let (delays, band_of) = bands(wired);
        let least = wired.census.least_delay;
        let band = |synapse| band_of[(wired.delays.at(synapse) - least) as usize];
        let count = wired.incoming.sources.len();
        let searched = delays.len() > 1 && sources.len() * delays.len() > 2 * count;
        let keys = if searched { 1 } else { delays.len() };
        let key = |synapse: usize| {
            let row = (wired.incoming.sources[synapse] as usize - sources.start) * keys;
            if searched {
                row
            } else {
                row + band(synapse) as usize
            }
        };

        // A counting sort, in which each start serves as the cursor of the key before it.
        let mut starts = vec![0_u32; sources.len() * keys + 2];
        (0..count).for_each(|synapse| starts[key(synapse) + 2] += 1);
        (2..starts.len()).for_each(|index| starts[index] += starts[index - 1]);
        let mut bands = vec![0; if searched { count } else { 0 }];
        let mut put = |synapse, slot| {
            let cursor = &mut starts[key(synapse) + 1];
            place(*cursor as usize, synapse, slot);
            if searched {
                bands[*cursor as usize] = band(synapse);
            }
            *cursor += 1;
        };
        let slots = 0..wired.targets.len();
        let synapses = slots.flat_map(|slot| wired.row(slot).map(move |synapse| (synapse, slot)));
        if searched {
            let mut synapses: Vec<_> = synapses.collect();
            synapses.sort_by_key(|(synapse, _)| band(*synapse));
            synapses
                .into_iter()
                .for_each(|(synapse, slot)| put(synapse, slot));
        } else {
            synapses.for_each(|(synapse, slot)| put(synapse, slot));
        }
        Self {
            delays,
            starts,
            bands,
        }
    }

    #[inline(always)]
    pub(super) fn run(&self, source: usize, band: usize) -> Range<usize> {
        if self.bands.is_empty() {
            let key = source * self.delays.len() + band;
            return self.starts[key] as usize..self.starts[key + 1] as usize;
        }
        let start = self.starts[source] as usize;
        let row = &self.bands[start..self.starts[source + 1] as usize];
        let before = |band| start + row.partition_point(|other| (*other as usize) < band);
        before(band)..before(band + 1)
    }
}

/// The delays that occur, and the band of each delay from the least on.
fn bands(wired: &Wired) -> (Vec<u32>, Vec<u32>) {
    let each = match &wired.delays {
        _ if wired.census.count == 0 => return Default::default(),
        PerSynapse::Shared(delay) => return (vec![*delay], vec![0]),
        PerSynapse::Each(delays) => delays,
    };
    let least = wired.census.least_delay;
    let mut band_of = vec![0; (wired.census.greatest_delay - least) as usize + 1];
    each.iter()
        .for_each(|delay| band_of[(delay - least) as usize] = 1);
    let mut delays = Vec::new();
    for (delay, band) in (least..).zip(&mut band_of) {
        if *band == 1 {
            *band = delays.len() as u32;
            delays.push(delay);
        }
    }
    (delays, band_of)
}
