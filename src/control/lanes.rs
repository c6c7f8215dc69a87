//! Eight units side by side, in a form that compiles to vector instructions.
//!
//! No operation mixes lanes, and none is fused or reordered. So a unit's result does not depend
//! on its neighbours, on the number of threads, or on which instructions the CPU has.

use std::ops::{Add, AddAssign, Div, Mul, MulAssign, Neg, Sub, SubAssign};

use bytemuck::{Pod, Zeroable};

pub use super::instructions::vectorised;

/// The number of units in a block.
pub const LANES: usize = 8;

/// A signal of this size is as good as zero, and its square is still a normal number.
pub(super) const NEGLIGIBLE: f64 = 1e-140;

/// One value for each unit of a block. Arithmetic acts on each lane.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(C, align(64))]
pub struct Lanes(pub [f64; LANES]);

/// Stops the compiler from vectorising a loop across blocks, by shuffling their lanes together.
/// That takes several times as long as the lanes' own vectors.
#[inline(always)]
fn keep_blocks_apart() {
    #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
    // SAFETY: it holds no instruction.
    unsafe {
        std::arch::asm!("", options(nomem, nostack, preserves_flags));
    }
}

/// Spelled out so that the compiler sees straight-line code, which it vectorises reliably.
macro_rules! each_lane {
    ($lane:ident => $value:expr) => {{
        keep_blocks_apart();
        each_lane!($lane => $value; 0 1 2 3 4 5 6 7)
    }};
    ($lane:ident => $value:expr; $($index:literal)*) => {
        Lanes([$({
            let $lane = $index;
            $value
        }),*])
    };
}

impl Lanes {
    /// Zero in every lane.
    pub const ZERO: Self = Self::splat(0.0);
    /// One in every lane.
    pub const ONE: Self = Self::splat(1.0);

    /// The same value in every lane.
    #[inline(always)]
    pub const fn splat(value: f64) -> Self {
        Self([value; LANES])
    }

    /// The value that `value` gives for each lane.
    #[inline(always)]
    pub fn from_fn(mut value: impl FnMut(usize) -> f64) -> Self {
        each_lane!(i => value(i))
    }

    /// Applies `function` to each lane.
    #[inline(always)]
    pub fn map(self, function: impl Fn(f64) -> f64) -> Self {
        each_lane!(i => function(self.0[i]))
    }

    /// `then` where this is greater than `bound`, and `otherwise` elsewhere or for NaN.
    #[inline(always)]
    pub fn if_above(self, bound: Self, then: Self, otherwise: Self) -> Self {
        unmasked(each_lane!(i => pick(self.0[i] > bound.0[i], then.0[i], otherwise.0[i])))
    }

    /// `then` where this is at least `bound`, and `otherwise` elsewhere or for NaN.
    #[inline(always)]
    pub fn if_at_least(self, bound: Self, then: Self, otherwise: Self) -> Self {
        unmasked(each_lane!(i => pick(self.0[i] >= bound.0[i], then.0[i], otherwise.0[i])))
    }

    /// Raises each lane to `floor`. NaN stays NaN, so that it is noticed.
    #[inline(always)]
    pub fn at_least(self, floor: Self) -> Self {
        floor.if_above(self, floor, self)
    }

    /// Lowers each lane to `ceiling`. NaN stays NaN, so that it is noticed.
    #[inline(always)]
    pub fn at_most(self, ceiling: Self) -> Self {
        self.if_above(ceiling, ceiling, self)
    }

    /// The size of each lane.
    #[inline(always)]
    pub fn abs(self) -> Self {
        each_lane!(i => self.0[i].abs())
    }

    /// Zero where the value is vanishingly small. A state that decays needs this now and then,
    /// since arithmetic on denormal numbers is slow.
    #[inline(always)]
    pub fn flushed(self) -> Self {
        self.flushed_below(NEGLIGIBLE)
    }

    #[inline(always)]
    pub(super) fn flushed_below(self, least: f64) -> Self {
        Self::splat(least).if_above(self.abs(), Self::ZERO, self)
    }

    /// Keeps each lane from `least` to `most`. NaN stays NaN.
    #[inline(always)]
    pub(crate) fn clamped(self, least: f64, most: f64) -> Self {
        let raised = each_lane!(i => pick(least > self.0[i], least, self.0[i]));
        each_lane!(i => pick(raised.0[i] > most, most, raised.0[i]))
    }

    /// Whether any lane is at least `bound`.
    #[inline(always)]
    pub fn any_at_least(self, bound: Self) -> bool {
        let mut found = false;
        for (value, bound) in self.0.into_iter().zip(bound.0) {
            found |= value >= bound;
        }
        found
    }

    /// A bit for each lane that is at least `bound`, with lane 0 as the lowest.
    #[inline(always)]
    pub(crate) fn mask_at_least(self, bound: Self) -> u8 {
        let mut mask = 0;
        for lane in 0..LANES {
            mask |= u8::from(self.0[lane] >= bound.0[lane]) << lane;
        }
        mask
    }

    /// A bit for each lane that is other than zero, with lane 0 as the lowest.
    #[inline(always)]
    pub(crate) fn mask_not_zero(self) -> u8 {
        !Self::ZERO.mask_at_least(self.abs())
    }

    /// Whether any lane is other than zero.
    #[inline(always)]
    pub fn any(self) -> bool {
        let mut found = false;
        for value in self.0 {
            found |= value != 0.0;
        }
        found
    }
}

#[inline(always)]
fn pick(condition: bool, then: f64, otherwise: f64) -> f64 {
    std::hint::select_unpredictable(condition, then, otherwise)
}

/// Stops the compiler from turning a choice that is stored back into a masked store, which some
/// CPUs take twenty times as long over.
#[inline(always)]
fn unmasked(choice: Lanes) -> Lanes {
    std::sync::atomic::compiler_fence(std::sync::atomic::Ordering::SeqCst);
    choice
}

macro_rules! operator {
    ($trait:ident $method:ident $sign:tt $(, $assign_trait:ident $assign:ident)?) => {
        impl $trait for Lanes {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                each_lane!(i => self.0[i] $sign other.0[i])
            }
        }

        impl $trait<f64> for Lanes {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                self $sign Self::splat(other)
            }
        }

        $(impl $assign_trait for Lanes {
            #[inline(always)]
            fn $assign(&mut self, other: Self) {
                *self = *self $sign other;
            }
        })?
    };
}

operator!(Add add +, AddAssign add_assign);
operator!(Sub sub -, SubAssign sub_assign);
operator!(Mul mul *, MulAssign mul_assign);
operator!(Div div /);

impl Neg for Lanes {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        each_lane!(i => -self.0[i])
    }
}

/// The sum of the products of `left` and `right`, in order.
#[inline(always)]
pub(crate) fn dot(left: &[Lanes], right: &[Lanes]) -> Lanes {
    // Unlike 0, this changes no bit of the first term, so the compiler drops the first sum.
    let mut sum = Lanes::splat(-0.0);
    for (left, right) in left.iter().zip(right) {
        sum += *left * *right;
    }
    sum
}
