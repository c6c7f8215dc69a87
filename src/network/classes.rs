//! Numbers the sets of synapses that share a source and a delay, and so get the same spikes.

use super::rows::to_starts;
use super::synapses::Synapses;

impl Synapses {
    /// The class of each synapse, from 0. Those of one class share a source and a delay, so a rule
    /// can keep one trace for all of them while they [arrive together](Self::arrive_together).
    ///
    /// The classes that one spike reaches in consecutive steps have consecutive numbers.
    pub fn arrival_classes(&self) -> Vec<u32> {
        let count = self.weights().len();
        let sources = (0..count).map(|synapse| self.source_index(synapse));
        let (Some(first), Some(last)) = (sources.clone().min(), sources.clone().max()) else {
            return Vec::new();
        };
        let mut ends = vec![0_u32; last - first + 1];
        sources.clone().for_each(|source| ends[source - first] += 1);
        let mut classes = Vec::with_capacity(count);
        if (0..count).all(|synapse| self.delay(synapse) == self.delay(0)) {
            let mut next = 0;
            for own in &mut ends {
                next += u32::from(std::mem::replace(own, next) > 0);
            }
            classes.extend(sources.map(|source| ends[source - first]));
            return classes;
        }
        to_starts(&mut ends, 0);
        // A delay above each synapse, sorted by source.
        let mut keys = vec![0_u64; count];
        for (synapse, source) in sources.enumerate() {
            let end = &mut ends[source - first];
            keys[*end as usize] = self.delay(synapse).0 << 32 | synapse as u64;
            *end += 1;
        }
        classes.resize(count, 0);
        let (mut start, mut class) = (0, 0);
        for end in ends {
            let own = &mut keys[std::mem::replace(&mut start, end as usize)..end as usize];
            own.sort_unstable();
            for alike in own.chunk_by(|a, b| a >> 32 == b >> 32) {
                (alike.iter()).for_each(|key| classes[*key as u32 as usize] = class);
                class += 1;
            }
        }
        classes
    }
}
