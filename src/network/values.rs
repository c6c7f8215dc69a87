//! Gives each synapse of a group its own value of a [`Param`].

use super::wiring::Incoming;

use crate::engine::param::Param;
use crate::engine::param::evaluator::{Evaluator, Rows};
use crate::engine::param::names::Names;
use crate::engine::random::Key;
use crate::syntax::Invalid;

/// One shard's synapses of a group.
#[derive(Clone, Copy)]
pub(crate) struct SynapseList<'a> {
    pub incoming: &'a Incoming,
    pub names: &'a Names,
    pub first_target: usize,
    /// The index of its first synapse in the whole group. Only a list of values needs it.
    pub first_synapse: usize,
}

impl SynapseList<'_> {
    /// Shows `take` the values of each target's synapses, in order. A draw is keyed by the synapse's target and by
    /// its place among that target's synapses.
    #[inline]
    pub(crate) fn for_each_row(
        &self,
        param: &Param,
        key: Key,
        mut take: impl FnMut(&[f64]),
    ) -> Result<(), Invalid> {
        if param.is_given() {
            return self.evaluate(&mut Evaluator::new(param, self.names)?, key, &mut take);
        }
        self.for_each_drawn_row(param, key, take);
        Ok(())
    }

    /// The same for a number or a distribution, which cannot fail.
    #[inline]
    pub(super) fn for_each_drawn_row(&self, param: &Param, key: Key, mut take: impl FnMut(&[f64])) {
        let mut room = Vec::new();
        for (target, row) in self.rows() {
            take(param.draw_many(key.numbered(target.into()), row.len(), &mut room));
        }
    }

    fn rows(&self) -> impl Iterator<Item = (u32, std::ops::Range<usize>)> {
        (self.first_target as u32..).zip(self.incoming.offsets.windows(2).map(|row| row[0]..row[1]))
    }

    /// As [`for_each_row`](Self::for_each_row), for a value that has been compiled.
    pub(crate) fn evaluate(
        &self,
        evaluator: &mut Evaluator,
        key: Key,
        take: &mut dyn FnMut(&[f64]),
    ) -> Result<(), Invalid> {
        let (mut draws, mut indices, mut values) = (Vec::new(), Vec::new(), Vec::new());
        for (target, row) in self.rows().filter(|(_, row)| !row.is_empty()) {
            draws.extend(draws.len() as u32..row.len() as u32);
            let places = self.incoming.edges.get(row.clone()).unwrap_or_else(|| {
                indices.clear();
                indices.extend(row.clone().map(|slot| (self.first_synapse + slot) as u32));
                &indices
            });
            let (key, draws) = (key.numbered(target.into()), &draws[..row.len()]);
            evaluator.append(
                &Rows {
                    sources: &self.incoming.sources[row],
                    target,
                    places,
                    key,
                    draws,
                },
                &mut values,
            )?;
            take(&values);
            values.clear();
        }
        Ok(())
    }
}
