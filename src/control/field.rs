//! Packed arrays with a value, or a few, for each unit.

use super::lanes::{LANES, Lanes, NEGLIGIBLE, vectorised};
use super::memory;

/// `width` numbers for each of a thread's units, packed in blocks of [`LANES`] units.
///
/// A unit is addressed by its slot. The last block is padded, and its spare lanes mean nothing.
#[derive(Clone, Debug, Default)]
pub struct Field {
    units: usize,
    width: usize,
    lanes: Vec<Lanes>,
}

impl Field {
    /// A field of zeros.
    pub fn zeros(units: usize, width: usize) -> Self {
        Self {
            units,
            width,
            lanes: memory::filled(Lanes::ZERO, units.div_ceil(LANES) * width),
        }
    }

    /// A field that holds `value(slot, component)`.
    pub fn from_fn(units: usize, width: usize, mut value: impl FnMut(usize, usize) -> f64) -> Self {
        let mut field = Self::zeros(units, width);
        for slot in 0..units {
            for component in 0..width {
                *field.at_mut(slot, component) = value(slot, component);
            }
        }
        field
    }

    /// The number of units.
    #[inline(always)]
    pub fn units(&self) -> usize {
        self.units
    }

    /// The number of components of each unit.
    #[inline(always)]
    pub fn width(&self) -> usize {
        self.width
    }

    /// The number of blocks.
    #[inline(always)]
    pub fn blocks(&self) -> usize {
        self.units.div_ceil(LANES)
    }

    /// One component of one unit.
    #[inline(always)]
    pub fn at(&self, slot: usize, component: usize) -> f64 {
        self.block(slot / LANES)[component].0[slot % LANES]
    }

    /// One component of one unit, to change.
    #[inline(always)]
    pub fn at_mut(&mut self, slot: usize, component: usize) -> &mut f64 {
        &mut self.block_mut(slot / LANES)[component].0[slot % LANES]
    }

    /// The components of one unit.
    pub fn unit(&self, slot: usize) -> impl ExactSizeIterator<Item = f64> + '_ {
        let block = self.block(slot / LANES);
        block.iter().map(move |lanes| lanes.0[slot % LANES])
    }

    /// The components of one block.
    #[inline(always)]
    pub fn block(&self, block: usize) -> &[Lanes] {
        &self.lanes[block * self.width..][..self.width]
    }

    /// The components of one block, to change.
    #[inline(always)]
    pub fn block_mut(&mut self, block: usize) -> &mut [Lanes] {
        &mut self.lanes[block * self.width..][..self.width]
    }

    /// All blocks, one after the other. With one component, that is one item a block.
    #[inline(always)]
    pub fn lanes(&self) -> &[Lanes] {
        &self.lanes
    }

    /// All blocks, one after the other, to change.
    #[inline(always)]
    pub fn lanes_mut(&mut self) -> &mut [Lanes] {
        &mut self.lanes
    }

    /// Sets vanishingly small values to zero. Call it now and then on a state that decays.
    pub fn flush_negligible(&mut self) {
        self.flush_below(NEGLIGIBLE);
    }

    pub(crate) fn flush_below(&mut self, least: f64) {
        vectorised(
            #[inline(always)]
            || {
                for lanes in &mut self.lanes {
                    *lanes = lanes.flushed_below(least);
                }
            },
        );
    }

    /// Where a component of a unit lies in [`flat`](Self::flat), in a field of this `width`.
    #[inline(always)]
    pub(crate) fn position(width: usize, slot: usize, component: usize) -> usize {
        (slot / LANES * width + component) * LANES + slot % LANES
    }

    #[inline(always)]
    pub(crate) fn flat(&self) -> &[f64] {
        bytemuck::cast_slice(&self.lanes)
    }

    #[inline(always)]
    pub(crate) fn flat_mut(&mut self) -> &mut [f64] {
        bytemuck::cast_slice_mut(&mut self.lanes)
    }

    /// The start of [`flat`](Self::flat), after which so many more `blocks` may be written.
    #[inline(always)]
    pub(crate) fn start_with_room(&mut self, blocks: usize) -> *mut f64 {
        self.lanes.reserve_exact(blocks);
        self.lanes.as_mut_ptr().cast()
    }

    #[inline(always)]
    pub(crate) fn clear_spare_lanes(&mut self) {
        /// A window on this is 1 in the lanes that are used. Were it worked out, the compiler would
        /// take the block apart.
        static IS_USED: [Lanes; 2] = [Lanes::ONE, Lanes::ZERO];
        if let used @ 1.. = self.units % LANES {
            let window = &bytemuck::cast_slice::<_, f64>(&IS_USED)[LANES - used..][..LANES];
            let is_used = Lanes::from_fn(|lane| window[lane]);
            for lanes in self.block_mut(self.units / LANES) {
                *lanes = is_used.if_above(Lanes::ZERO, *lanes, Lanes::ZERO);
            }
        }
    }

    /// The sum of all values, spare lanes included. Call it in a vectorised kernel.
    #[inline(always)]
    pub(crate) fn sum(&self) -> f64 {
        let (pairs, rest) = self.lanes.as_chunks::<2>();
        let mut sum = rest.first().copied().unwrap_or_default();
        for [first, second] in pairs {
            sum += *first + *second;
        }
        let Lanes([a, b, c, d, e, f, g, h]) = sum;
        ((a + e) + (c + g)) + ((b + f) + (d + h))
    }

    /// The first slot that holds a value that is not finite.
    #[inline]
    pub(crate) fn first_not_finite(&self) -> Option<usize> {
        // A sum is finite only if its terms are, and costs far less than a test of each.
        let sum = match (self.units, &self.lanes[..]) {
            (1, [only]) => only.0[0],
            _ => vectorised(
                #[inline(always)]
                || self.sum(),
            ),
        };
        if sum.is_finite() {
            return None;
        }
        self.search_not_finite()
    }

    #[cold]
    fn search_not_finite(&self) -> Option<usize> {
        (0..self.units).find(|&slot| self.unit(slot).any(|value| !value.is_finite()))
    }
}

/// A parameter's value for each of a thread's units. A value that all share is stored once.
#[derive(Clone, Debug, PartialEq)]
pub struct PerUnit {
    shared: Lanes,
    each: Vec<Lanes>,
}

impl PerUnit {
    /// The same value for every unit.
    pub fn shared(value: f64) -> Self {
        Self {
            shared: Lanes::splat(value),
            each: Vec::new(),
        }
    }

    /// `value(slot)` for each of `units`.
    pub fn from_fn(units: usize, mut value: impl FnMut(usize) -> f64) -> Self {
        // Spare lanes repeat the last unit, so that they compute nothing wilder than it does.
        let mut block =
            |block: usize| Lanes::from_fn(|i| value((block * LANES + i).min(units - 1)));
        let each: Vec<Lanes> = (0..units.div_ceil(LANES)).map(&mut block).collect();
        let shared = each.first().copied().unwrap_or(Lanes::ONE);
        Self { shared, each }
    }

    /// The values of one block.
    #[inline(always)]
    pub fn block(&self, block: usize) -> Lanes {
        *self.each.get(block).unwrap_or(&self.shared)
    }

    /// As [`block`](Self::block), in a form that a tight loop can keep in registers.
    #[inline(always)]
    pub fn blocks(&self) -> impl Fn(usize) -> Lanes + Copy + '_ {
        let (all, mask) = match self.each.as_slice() {
            [] => (std::slice::from_ref(&self.shared), 0),
            each => (each, usize::MAX),
        };
        #[inline(always)]
        move |block| all[block & mask]
    }

    /// The value of one unit.
    #[inline]
    pub fn at(&self, slot: usize) -> f64 {
        self.each.get(slot / LANES).unwrap_or(&self.shared).0[slot % LANES]
    }

    /// The number of blocks that it holds, which is 1 for a shared value.
    pub(crate) fn stored_blocks(&self) -> usize {
        self.each.len().max(1)
    }

    /// The value, if all units share it.
    pub fn as_shared(&self) -> Option<f64> {
        self.each.is_empty().then_some(self.shared.0[0])
    }

    /// Applies `function` to each unit's value.
    pub fn map(&self, function: impl Fn(f64) -> f64) -> Self {
        self.zip(self, |value, _| function(value))
    }

    /// Combines each unit's value with its value in `other`.
    pub fn zip(&self, other: &Self, function: impl Fn(f64, f64) -> f64) -> Self {
        if let (Some(left), Some(right)) = (self.as_shared(), other.as_shared()) {
            return Self::shared(function(left, right));
        }
        let units = self.each.len().max(other.each.len()) * LANES;
        Self::from_fn(units, |slot| function(self.at(slot), other.at(slot)))
    }
}

/// Is shown each piece of a packed state, to save or to restore it.
pub trait StateVisitor {
    /// Visits values that belong to units.
    fn field(&mut self, field: &mut Field);
    /// Visits values that belong to units and are numbers of steps since the start of the run.
    fn steps(&mut self, field: &mut Field) {
        self.field(field);
    }
    /// Visits a field that earlier versions of the state did not have, and so comes after all that
    /// they had. Returns false if a checkpoint is of such a version, and leaves the field as it is.
    fn added_field(&mut self, field: &mut Field) -> bool {
        self.field(field);
        true
    }
    /// Visits a count that is the same for the whole population, on every thread.
    fn counter(&mut self, counter: &mut u64);
    /// Names a setting that gives the state its meaning, such as a number of taps. Another
    /// scenario can start from this state only if it has the same value.
    fn setting(&mut self, _name: &str, _value: u64) {}
}
