//! Adds a batch of samples to the discounted covariances of one block.
//!
//! Most covariances are another one, a step later: `y_t u_t` follows `y_{t-1} u_{t-1}`. Over a
//! batch, the two sums differ only in their first and last terms. So only the oldest of each
//! such chain is summed, and the others cost two products each, whatever the batch's length.

use std::ops::Range;

use foldhash::HashMap;

use super::lanes::Lanes;
use super::memory::{Upcoming, prefetch_item};
use super::products::{Factors, TOGETHER};
use super::shape::{Shape, triangle};

/// A covariance, and where its two factors lie in a sample's window.
#[derive(Clone, Copy, Debug)]
struct Product {
    entry: usize,
    older: usize,
    newer: usize,
}

/// Covariances of which each is the one before it, a step later.
#[derive(Clone, Debug)]
struct Chain {
    oldest: Product,
    later: Vec<usize>,
}

/// Products that share their older factor, and are summed together.
#[derive(Clone, Debug)]
struct Group {
    /// Their places in a list of products or of chains.
    items: Range<usize>,
    older: usize,
    /// Rising. The last fills the spare places.
    newer: [usize; TOGETHER],
}

/// The order of work for one shape of controller.
#[derive(Clone, Debug, Default)]
pub(super) struct Plan {
    signals: usize,
    products: Vec<Product>,
    product_groups: Vec<Group>,
    chains: Vec<Chain>,
    /// Of the chains' oldest products.
    groups: Vec<Group>,
}

/// The weights of a batch of samples.
pub(super) struct Batch<'a> {
    /// The rows that the samples span, oldest first.
    pub rows: &'a [Lanes],
    /// Each sample's weight at the end of the batch, oldest first.
    pub weights: &'a [Lanes],
    /// What is left of the earlier covariances at the end of the batch.
    pub kept: Lanes,
    /// The rows of the next block.
    pub upcoming: Upcoming<'a>,
    /// The lanes from this one on hold no unit.
    pub units: usize,
}

impl Plan {
    pub(super) fn new(shape: &Shape) -> Self {
        let (sample, signals) = (shape.sample(), shape.signals());
        let product = |(entry, (row, column)): (usize, (usize, usize))| Product {
            entry,
            older: sample[row].min(sample[column]),
            newer: sample[row].max(sample[column]),
        };
        let mut products: Vec<Product> = shape.pairs().enumerate().map(product).collect();
        products.sort_by_key(|product| (product.older, product.newer));

        let mut chains: Vec<Chain> = Vec::new();
        let mut awaited: HashMap<(usize, usize), usize> = HashMap::default();
        let is_chained = |product: &&Product| {
            let in_rows = product.entry.checked_sub(triangle(shape.states() + 1));
            let is_of_state = |entry| entry % (shape.states() + 2) < shape.states();
            !(shape.options.laguerre && in_rows.is_some_and(is_of_state))
        };
        for &product in products.iter().filter(is_chained) {
            let chain = match awaited.remove(&(product.older, product.newer)) {
                Some(chain) => {
                    chains[chain].later.push(product.entry);
                    chain
                }
                None => {
                    chains.push(Chain {
                        oldest: product,
                        later: Vec::new(),
                    });
                    chains.len() - 1
                }
            };
            awaited.insert((product.older + signals, product.newer + signals), chain);
        }
        Self {
            signals,
            product_groups: groups(products.iter()),
            products,
            groups: groups(chains.iter().map(|chain| &chain.oldest)),
            chains,
        }
    }

    /// Adds a batch with any weights, summing every covariance in full.
    #[inline(always)]
    pub(super) fn add_each(&self, batch: &Batch, scratch: &mut [Lanes], covariance: &mut [Lanes]) {
        let mut sums = Sums::new(batch, self.signals, scratch);
        for group in &self.product_groups {
            for (product, sum) in self.products[group.items.clone()]
                .iter()
                .zip(sums.of(group))
            {
                let entry = &mut covariance[product.entry];
                *entry = *entry * batch.kept + *sum;
            }
        }
    }

    /// Adds a batch whose weights fall by `discount` from each sample to the one before it. With a
    /// basis, the products of states and targets are left to [`basis_sums`](super::basis_sums).
    #[inline(always)]
    pub(super) fn add_chained(
        &self,
        batch: &Batch,
        discount: Lanes,
        scratch: &mut [Lanes],
        covariance: &mut [Lanes],
    ) {
        let last = batch.weights.len() - 1;
        let (entering, leaving) = (batch.weights[last], batch.weights[0] * discount);
        let (first_rows, last_rows) = (batch.rows, &batch.rows[(last + 1) * self.signals..]);
        let mut sums = Sums::new(batch, self.signals, scratch);
        let (kept, mut ahead) = (batch.kept, covariance.len());
        let mut add = std::convert::identity(
            #[inline(always)]
            |entry: usize, sum: Lanes| {
                // The next block's arrive from memory meanwhile. Asked for in bursts, many would not.
                prefetch_item(covariance, ahead);
                ahead += 1;
                covariance[entry] = covariance[entry] * kept + sum;
            },
        );
        for group in &self.groups {
            for (chain, sum) in self.chains[group.items.clone()].iter().zip(sums.of(group)) {
                let Product {
                    entry,
                    mut older,
                    mut newer,
                } = chain.oldest;
                let mut sum = *sum;
                add(entry, sum);
                for &entry in &chain.later {
                    sum = sum * discount - leaving * first_rows[older] * first_rows[newer]
                        + entering * last_rows[older] * last_rows[newer];
                    add(entry, sum);
                    older += self.signals;
                    newer += self.signals;
                }
            }
        }
    }
}

/// Whether a signal is 0 throughout, so that its products need not be summed.
#[inline(always)]
pub(super) fn is_silent(signal: &[Lanes]) -> bool {
    for value in signal {
        if value.any() {
            return false;
        }
    }
    true
}

/// Cuts sorted `products` into groups.
fn groups<'a>(products: impl Iterator<Item = &'a Product>) -> Vec<Group> {
    let mut groups: Vec<Group> = Vec::new();
    for (index, product) in products.enumerate() {
        match groups.last_mut() {
            Some(group) if group.older == product.older && group.items.len() < TOGETHER => {
                group.newer[group.items.len()..].fill(product.newer);
                group.items.end += 1;
            }
            _ => groups.push(Group {
                items: index..index + 1,
                older: product.older,
                newer: [product.newer; TOGETHER],
            }),
        }
    }
    groups
}

/// Weighted sums of products over a batch. Products that share their older factor are cheaper
/// when they are asked for in a row.
struct Sums<'a, 'b> {
    batch: &'a Batch<'b>,
    signals: usize,
    weighted: &'a mut [Lanes],
    weighted_factor: usize,
    is_silent: bool,
    latest: [Lanes; TOGETHER],
}

impl<'a, 'b> Sums<'a, 'b> {
    #[inline(always)]
    fn new(batch: &'a Batch<'b>, signals: usize, scratch: &'a mut [Lanes]) -> Self {
        Self {
            batch,
            signals,
            weighted: &mut scratch[..batch.weights.len()],
            weighted_factor: usize::MAX,
            is_silent: false,
            latest: [Lanes::ZERO; TOGETHER],
        }
    }

    #[inline(always)]
    fn of(&mut self, group: &Group) -> &[Lanes; TOGETHER] {
        let (rows, older) = (self.batch.rows, group.older);
        if older != self.weighted_factor {
            self.weighted_factor = older;
            let mut place = older;
            for (weighted, weight) in self.weighted.iter_mut().zip(self.batch.weights) {
                *weighted = *weight * rows[place];
                place += self.signals;
            }
            self.is_silent = is_silent(self.weighted);
        }
        let (signals, sums) = (self.signals, &mut self.latest);
        match &*self.weighted {
            _ if self.is_silent => return &[Lanes::ZERO; TOGETHER],
            [weighted] => {
                for (sum, newer) in sums.iter_mut().zip(&group.newer[..group.items.len()]) {
                    *sum = Lanes::ZERO + *weighted * rows[*newer];
                }
            }
            weighted => {
                let firsts = &group.newer;
                let factors = Factors {
                    values: rows,
                    firsts,
                    stride: signals,
                };
                factors.sum(weighted, self.batch, &mut sums[..group.items.len()]);
            }
        }
        sums
    }
}
