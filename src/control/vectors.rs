//! A few vectors side by side, which the compiler keeps in the CPU's registers.
//!
//! Every operation is one that IEEE 754 fixes to the bit, and none is fused.

#[cfg(target_arch = "x86_64")]
use std::arch::x86_64::__m512d;
use std::ops::{Add, Div, Mul, Sub};

use bytemuck::cast;
use pulp::Simd;

use super::lanes::{LANES, Lanes};

/// `K` vectors of the instruction set `S`. `K` is at most 16.
#[derive(Clone, Copy)]
pub(crate) struct Vectors<S: Simd, const K: usize> {
    simd: S,
    each: [S::f64s; K],
}

/// Spelled out, since a loop that is not unrolled would keep the vectors in memory.
macro_rules! each_vector {
    ($this:ident, $simd:ident, $k:ident => $value:expr) => {
        each_vector!($this, $simd, $k => $value; 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15)
    };
    ($this:ident, $simd:ident, $k:ident => $value:expr; $($index:literal)*) => {{
        let ($simd, mut result) = ($this.simd, $this);
        $(if const { $index < K } {
            let $k: usize = $index;
            result.each[$k] = $value;
        })*
        result
    }};
}

macro_rules! choice {
    ($($(#[$about:meta])* $name:ident $test:ident)*) => {$(
        $(#[$about])*
        #[inline(always)]
        pub(crate) fn $name(self, other: Self, then: Self, otherwise: Self) -> Self {
            each_vector!(self, simd, k => {
                let holds = simd.$test(self.each[k], other.each[k]);
                simd.select_f64s(holds, then.each[k], otherwise.each[k])
            })
        }
    )*};
}

impl<S: Simd, const K: usize> Vectors<S, K> {
    /// The number of values.
    pub(crate) const ROWS: usize = K * S::F64_LANES;

    #[inline(always)]
    pub(crate) fn splat(simd: S, value: f64) -> Self {
        let each = [simd.splat_f64s(value); K];
        Self { simd, each }
    }

    /// `value` in every row.
    #[inline(always)]
    pub(crate) fn all(self, value: f64) -> Self {
        Self::splat(self.simd, value)
    }

    /// # Safety
    /// [`ROWS`](Self::ROWS) values must be readable at `from`.
    #[inline(always)]
    pub(crate) unsafe fn read(simd: S, from: *const f64) -> Self {
        let zeros = Self::splat(simd, 0.0);
        // SAFETY: the caller's promise.
        each_vector!(zeros, _simd, k => unsafe { from.cast::<S::f64s>().add(k).read_unaligned() })
    }

    /// # Safety
    /// [`ROWS`](Self::ROWS) values must be writable at `to`.
    #[inline(always)]
    pub(crate) unsafe fn write(self, to: *mut f64) {
        let _ = each_vector!(self, _simd, k => {
            // SAFETY: the caller's promise.
            unsafe { to.cast::<S::f64s>().add(k).write_unaligned(self.each[k]) };
            self.each[k]
        });
    }

    /// As many of `all` as it has rows, from the `first` on.
    #[inline(always)]
    pub(crate) fn load(self, all: &[f64], first: usize) -> Self {
        // SAFETY: the slice has that many values.
        unsafe { Self::read(self.simd, all[first..first + Self::ROWS].as_ptr()) }
    }

    /// As [`load`](Self::load), for one `component` of blocks that have `width` of them.
    #[inline(always)]
    pub(crate) fn load_component(
        self,
        all: &[Lanes],
        first: usize,
        width: usize,
        component: usize,
    ) -> Self {
        each_vector!(self, simd, k => {
            let row = first + k * S::F64_LANES;
            let block = &all[row / LANES * width + component];
            Vectors::<S, 1>::splat(simd, 0.0).load(&block.0, row % LANES).each[0]
        })
    }

    /// The same values, all of which are worked out before any is used.
    ///
    /// To save registers, the compiler would finish a long formula for one vector before it starts
    /// on the next, and each operation would then wait for the last. Only AVX-512 has the
    /// registers to do better.
    #[inline(always)]
    pub(crate) fn abreast(self) -> Self {
        #[cfg(target_arch = "x86_64")]
        if const { S::F64_LANES == 8 && K >= 4 } {
            let mut tied = self;
            for four in tied.each.as_chunks_mut::<4>().0 {
                // SAFETY: only AVX-512 has vectors of 8 values, and `simd` shows that the CPU has it.
                *four = cast(unsafe { tie(cast(*four)) });
            }
            return tied;
        }
        self
    }

    #[inline(always)]
    pub(crate) fn store(self, all: &mut [f64], first: usize) {
        // SAFETY: the slice has that many values.
        unsafe { self.write(all[first..first + Self::ROWS].as_mut_ptr()) }
    }

    /// The sum of the vectors, one after another.
    #[inline(always)]
    pub(crate) fn summed(self) -> Vectors<S, 1> {
        let mut each = [self.each[0]];
        for vector in &self.each[1..] {
            each[0] = self.simd.add_f64s(each[0], *vector);
        }
        Vectors {
            simd: self.simd,
            each,
        }
    }

    /// The sum of the vectors, in pairs, so that few sums wait for another. `K` is a power of two.
    #[inline(always)]
    pub(crate) fn folded(self) -> Vectors<S, 1> {
        let halved = std::convert::identity(
            #[inline(always)]
            |all: Self, half: usize| {
                each_vector!(all, simd, k => match k < half && k + half < K {
                    true => simd.add_f64s(all.each[k], all.each[(k + half) % K]),
                    false => all.each[k],
                })
            },
        );
        let each = [halved(halved(halved(halved(self, 8), 4), 2), 1).each[0]];
        let simd = self.simd;
        Vectors { simd, each }
    }

    /// Whether any row is at least that of `bound`.
    #[inline(always)]
    pub(crate) fn any_at_least(self, bound: Self) -> bool {
        let simd = self.simd;
        let mut found = simd.less_than_or_equal_f64s(bound.each[0], self.each[0]);
        for k in 1..K {
            found = simd.or_m64s(
                found,
                simd.less_than_or_equal_f64s(bound.each[k], self.each[k]),
            );
        }
        // A mask is a byte, or a word for each row.
        let (words, bytes) = bytemuck::bytes_of(&found).as_chunks::<8>();
        let any = (words.iter()).fold(0, |any, word| any | u64::from_ne_bytes(*word));
        any != 0 || bytes.iter().any(|byte| *byte != 0)
    }

    choice! {
        /// `then` where this is less than `other`, and `otherwise` elsewhere or for NaN.
        if_less less_than_f64s
        /// `then` where this is at most `other`, and `otherwise` elsewhere or for NaN.
        if_at_most less_than_or_equal_f64s
        /// `then` where this equals `other`, and `otherwise` elsewhere or for NaN.
        if_equal equal_f64s
    }

    #[inline(always)]
    pub(crate) fn at_least(self, floor: Self) -> Self {
        self.if_less(floor, floor, self)
    }

    #[inline(always)]
    pub(crate) fn at_most(self, ceiling: Self) -> Self {
        ceiling.if_less(self, ceiling, self)
    }

    #[inline(always)]
    pub(crate) fn abs(self) -> Self {
        self.and_bits(u64::MAX >> 1)
    }

    #[inline(always)]
    pub(crate) fn sqrt(self) -> Self {
        each_vector!(self, simd, k => simd.sqrt_f64s(self.each[k]))
    }

    #[inline(always)]
    pub(crate) fn and_bits(self, bits: u64) -> Self {
        let mask = self.simd.splat_f64s(f64::from_bits(bits));
        each_vector!(self, simd, k => simd.and_f64s(self.each[k], mask))
    }

    #[inline(always)]
    pub(crate) fn or(self, other: Self) -> Self {
        each_vector!(self, simd, k => simd.or_f64s(self.each[k], other.each[k]))
    }

    /// Moves the bits up by 20, from the low end of the upper half to the sign and the exponent.
    /// The lower half must be 0.
    #[inline(always)]
    pub(crate) fn raised_to_exponent(self) -> Self {
        each_vector!(self, simd, k => if const { S::F64_LANES == 1 } {
            cast(cast::<_, u64>(self.each[k]) << 20)
        } else {
            cast(simd.wrapping_dyn_shl_u32s(cast(self.each[k]), simd.splat_u32s(20)))
        })
    }

    /// The reverse, for a value whose fraction is 0.
    #[inline(always)]
    pub(crate) fn lowered_from_exponent(self) -> Self {
        each_vector!(self, simd, k => if const { S::F64_LANES == 1 } {
            cast(cast::<_, u64>(self.each[k]) >> 20)
        } else {
            cast(simd.wrapping_dyn_shr_u32s(cast(self.each[k]), simd.splat_u32s(20)))
        })
    }

    /// The sum of the first vector, in an order that depends on the instruction set.
    #[inline(always)]
    pub(crate) fn total(self) -> f64 {
        self.simd.reduce_sum_f64s(self.each[0])
    }
}

/// Does nothing, in a way that needs all four in registers at once.
#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx512f")]
#[inline]
fn tie([mut a, mut b, mut c, mut d]: [__m512d; 4]) -> [__m512d; 4] {
    // SAFETY: there is no instruction.
    unsafe {
        std::arch::asm!(
            "/* {0} {1} {2} {3} */",
            inout(zmm_reg) a, inout(zmm_reg) b, inout(zmm_reg) c, inout(zmm_reg) d,
            options(pure, nomem, nostack, preserves_flags),
        );
    }
    [a, b, c, d]
}

macro_rules! operator {
    ($($trait:ident $method:ident $instruction:ident)*) => {$(
        impl<S: Simd, const K: usize> $trait for Vectors<S, K> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                each_vector!(self, simd, k => simd.$instruction(self.each[k], other.each[k]))
            }
        }

        impl<S: Simd, const K: usize> $trait<f64> for Vectors<S, K> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                self.$method(self.all(other))
            }
        }
    )*};
}

operator!(Add add add_f64s Sub sub sub_f64s Mul mul mul_f64s Div div div_f64s);
