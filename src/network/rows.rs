//! Sorts synapses by source and delay, so that a spike that is due reaches its targets through
//! one compact run of memory.

use std::ops::Range;

use super::wired::{PerSynapse, Wired};
use crate::control::memory;

/// A large list is first sorted into up to so many parts, and then each part within a cache. Writing
/// to more places in turn would miss the caches and the table of addresses every time.
const MOST_PARTS: usize = 256;
const LEAST_IN_PART: usize = 1 << 14;

/// Whether the runs of a source are found by a search, since a table of all their starts would be
/// large and mostly empty.
pub(super) fn are_searched(synapses: f64, sources: f64, bands: f64) -> bool {
    /// A table that has no more entries may have so many for each synapse.
    const SMALL: f64 = 2e6;
    let entries = sources * bands;
    bands > 1.0 && entries > synapses * if entries < SMALL { 128.0 } else { 2.0 }
}

/// The delays that occur in a group. A delay's place among them is its band.
pub(super) struct Bands {
    /// In steps, rising.
    delays: Vec<u32>,
    /// The band of each delay from the least on.
    of_delay: Vec<u32>,
}

/// What [`Rows`] are sorted by.
pub(super) struct Shape {
    pub sources: Range<usize>,
    pub bands: Bands,
    /// The targets are cut into so many tiles, and each run with them.
    pub tiles: usize,
}

/// Finds the run of synapses that share a source, a delay and a tile.
pub(super) struct Rows {
    /// The delay of each band, in steps.
    pub delays: Vec<u32>,
    pub tiles: usize,
    /// Where each source's row starts. With no `bands`, where each run starts.
    starts: Vec<u32>,
    /// The band of each synapse. Only kept where a table of all starts would be larger.
    bands: Vec<u32>,
}

impl Rows {
    /// Sorts the synapses into a list, of what `item` makes of each and the slot of its target.
    /// Their slots go into `slots` in the same order, if that is given.
    ///
    /// `keys` is room for sorting. Only runs whose [mean length](Bands::mean_run) is 1 or more can be cut into tiles.
    pub(super) fn new<T: Copy + Default>(
        wired: &Wired,
        Shape {
            sources,
            bands,
            tiles,
        }: Shape,
        slots: Option<&mut Vec<u32>>,
        item: impl Fn(usize, usize) -> T,
        keys: &mut Vec<u32>,
    ) -> (Self, Vec<T>) {
        let (count, least) = (wired.census.count, wired.census.least_delay);
        let searched = are_searched(count as f64, sources.len() as f64, bands.count() as f64);
        let (of_delay, delays) = (&bands.of_delay[..], &wired.delays);
        let (all_sources, first_source) = (&wired.incoming.sources[..], sources.start);
        let band = move |synapse| of_delay[(delays.at(synapse) - least) as usize];
        let source = move |synapse: usize| all_sources[synapse] as usize - first_source;
        // The entries of the table for each source, and the sources of a part as a power of 2.
        let row = if searched {
            1
        } else {
            bands.count().max(1) * tiles
        };
        let parts = (count / LEAST_IN_PART).clamp(1, MOST_PARTS);
        let shift = sources.len().div_ceil(parts).next_power_of_two().ilog2();
        let mut ends = vec![0; (sources.len() >> shift) + 1];
        (0..count).for_each(|synapse| ends[source(synapse) >> shift] += 1);
        to_starts(&mut ends, 0);

        let numbered = if slots.is_some() { count } else { 0 };
        let mut list = memory::filled(T::default(), count);
        memory::make_room(keys, count);
        keys.resize(count, 0);
        let keys = &mut keys[..];
        let mut numbers = memory::filled(0_u32, numbered);
        let mut listed_bands = vec![0; if searched { count } else { 0 }];
        let tile_length = wired.targets.len().div_ceil(tiles);
        let mut put = std::convert::identity(
            #[inline(always)]
            |synapse: usize, target: usize, tile: usize| {
                let (source, band) = (source(synapse), band(synapse));
                let end = &mut ends[source >> shift];
                let position = std::mem::replace(end, *end + 1) as usize;
                let in_row = if searched {
                    0
                } else {
                    band as usize * tiles + tile
                };
                list[position] = item(synapse, target);
                keys[position] = ((source & ((1 << shift) - 1)) * row + in_row) as u32;
                if let Some(number) = numbers.get_mut(position) {
                    *number = synapse as u32;
                }
                if let Some(listed) = listed_bands.get_mut(position) {
                    *listed = band;
                }
            },
        );
        let targets = 0..wired.targets.len();
        if searched {
            let of_target = |target| wired.row(target).map(move |synapse| (synapse, target));
            let mut synapses = Vec::from_iter(targets.flat_map(of_target));
            synapses.sort_by_key(|(synapse, _)| band(*synapse));
            synapses
                .into_iter()
                .for_each(|(synapse, target)| put(synapse, target, 0));
        } else {
            for target in targets {
                let tile = target / tile_length;
                for synapse in wired.row(target) {
                    put(synapse, target, tile);
                }
            }
        }

        // A counting sort of each part. A run's count becomes its cursor, and that the start of the
        // next run.
        let mut starts = memory::filled(0_u32, sources.len() * row + 1);
        let (mut start, mut room, mut numbers_room) = (0, Vec::new(), Vec::new());
        for (cursors, end) in starts[1..].chunks_mut(row << shift).zip(ends) {
            let part = start as usize..end as usize;
            let keys = &mut keys[part.clone()];
            keys.iter().for_each(|key| cursors[*key as usize] += 1);
            to_starts(cursors, std::mem::replace(&mut start, end));
            for key in keys.iter_mut() {
                let cursor = &mut cursors[*key as usize];
                *key = std::mem::replace(cursor, *cursor + 1);
            }
            rearrange(&mut list, part.clone(), keys, &mut room);
            rearrange(&mut numbers, part.clone(), keys, &mut numbers_room);
            rearrange(&mut listed_bands, part, keys, &mut numbers_room);
        }
        if let Some(slots) = slots {
            *slots = numbers;
        }
        let rows = Self {
            delays: bands.delays,
            tiles,
            starts,
            bands: listed_bands,
        };
        (rows, list)
    }

    /// Starts loading what [`run`](Self::run) will read first.
    #[inline(always)]
    pub(super) fn prefetch(&self, source: usize, band: usize, tile: usize) {
        let key = match self.bands.is_empty() {
            true => (source * self.delays.len() + band) * self.tiles + tile,
            false => source,
        };
        memory::prefetch_item(&self.starts, key);
    }

    /// The runs of a source are numbered by band, and then by tile.
    #[inline(always)]
    pub(super) fn run(&self, source: usize, number: usize) -> Range<usize> {
        if self.bands.is_empty() {
            let key = source * self.delays.len() * self.tiles + number;
            return self.starts[key] as usize..self.starts[key + 1] as usize;
        }
        self.search(source, number)
    }

    /// The run of each source and delay, through all tiles. There are none if runs are searched for.
    pub(super) fn whole_runs(&self) -> impl ExactSizeIterator<Item = Range<usize>> {
        let starts = if self.bands.is_empty() {
            &self.starts[..]
        } else {
            &[]
        };
        let ends = starts.windows(self.tiles + 1).step_by(self.tiles);
        ends.map(|ends| ends[0] as usize..ends[self.tiles] as usize)
    }

    /// Whether it has a table of all starts, and does not search for runs.
    pub(super) fn has_table(&self) -> bool {
        self.bands.is_empty()
    }

    /// Where the runs with this `number` start, and how far apart those of two sources are there. The
    /// next item is a run's end. They must not be searched for.
    #[inline(always)]
    pub(super) fn starts_by_source(&self, number: usize) -> (&[u32], usize) {
        (&self.starts[number..], self.delays.len() * self.tiles)
    }

    /// Has the runs lie in another list, in the same order. `end` says where each one ends there.
    /// They must not be searched for.
    pub(super) fn move_runs(&mut self, mut end: impl FnMut(Range<usize>) -> usize) {
        let mut start = 0;
        for own in &mut self.starts[1..] {
            let run = std::mem::replace(&mut start, *own as usize)..*own as usize;
            *own = end(run) as u32;
        }
    }

    #[inline(never)]
    fn search(&self, source: usize, band: usize) -> Range<usize> {
        let start = self.starts[source] as usize;
        let row = &self.bands[start..self.starts[source + 1] as usize];
        let before = |band| start + row.partition_point(|other| (*other as usize) < band);
        before(band)..before(band + 1)
    }
}

/// Turns `counts` into where each one's items start, if those of the first do at `start`.
pub(super) fn to_starts(counts: &mut [u32], mut start: u32) {
    for count in counts {
        start += std::mem::replace(count, start);
    }
}

/// Moves each item in a `part` of `list` to its one of the `positions`, unless the list is not kept.
fn rearrange<T: Copy>(list: &mut [T], part: Range<usize>, positions: &[u32], room: &mut Vec<T>) {
    room.clear();
    room.extend_from_slice(list.get(part).unwrap_or_default());
    for (item, position) in room.iter().zip(positions) {
        list[*position as usize] = *item;
    }
}

impl Bands {
    pub(super) fn of(wired: &Wired) -> Self {
        let (mut delays, mut of_delay) = (Vec::new(), Vec::new());
        let least = wired.census.least_delay;
        match &wired.delays {
            _ if wired.census.count == 0 => {}
            PerSynapse::Shared(delay) => (delays, of_delay) = (vec![*delay], vec![0]),
            PerSynapse::Each(each) => {
                of_delay.resize((wired.census.greatest_delay - least) as usize + 1, 0);
                (each.iter()).for_each(|delay| of_delay[(delay - least) as usize] = 1);
                for (delay, band) in (least..).zip(&mut of_delay) {
                    if *band == 1 {
                        *band = delays.len() as u32;
                        delays.push(delay);
                    }
                }
            }
        }
        Self { delays, of_delay }
    }

    pub(super) fn count(&self) -> usize {
        self.delays.len()
    }

    /// The mean number of synapses that share a source and a delay.
    pub(super) fn mean_run(&self, wired: &Wired, sources: &Range<usize>) -> f64 {
        wired.census.count as f64 / (sources.len() * self.delays.len()).max(1) as f64
    }
}
