//! Instructions, and the loop that carries them out on one tile of rows after another.
//!
//! The *accumulator* is up to 16 vectors, and stays in the CPU's registers. An instruction combines
//! it with a tile in memory or with a number, so most results are never stored.

use pulp::{Arch, Simd, WithSimd};

use super::elementary;
use crate::control::instructions::vectorised;
use crate::control::vectors::Vectors;
use crate::equations::{Binary, Unary};

/// The rows of the largest tile.
pub(super) const MOST_TILE_ROWS: usize = 128;

/// The rows of a tile in a run of so many `rows`, with vectors of so many `lanes`.
///
/// An instruction takes about as long to find as to carry out on eight vectors, so a tile has all
/// that the registers hold. But a short run should not be padded to that.
#[inline(always)]
pub(super) fn tile_rows(lanes: usize, rows: usize) -> usize {
    match lanes {
        4.. if rows <= 4 * lanes => 4 * lanes,
        8 if rows > 8 * lanes => 16 * lanes,
        _ => 8 * lanes,
    }
}

/// The index of a tile: a column's current rows, or a place for intermediate results.
pub(super) type Slot = u32;
/// The index of a number that all rows share.
pub(super) type Number = u32;

/// What happens to the accumulator `a`, with the operands x and y. These are slots, unless the
/// name says otherwise. Each has a bit of its own, for [`branch`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u64)]
pub(super) enum Action {
    Load = 1 << 0,
    /// Keeps `a` for later instructions.
    Keep = 1 << 1,
    /// Writes `a` to a column.
    Store = 1 << 2,
    /// Lists the rows in which `a` is not 0. It is kept in x meanwhile.
    List = 1 << 3,
    Add = 1 << 4,
    Subtract = 1 << 5,
    SubtractFrom = 1 << 6,
    Multiply = 1 << 7,
    Divide = 1 << 8,
    DivideInto = 1 << 9,
    AddNumber = 1 << 10,
    SubtractFromNumber = 1 << 11,
    MultiplyNumber = 1 << 12,
    /// `a * x + y`
    MultiplyAddNumbers = 1 << 13,
    /// `x * y`, where y is a number.
    LoadScaled = 1 << 14,
    LoadProduct = 1 << 15,
    AddProduct = 1 << 16,
    SubtractProduct = 1 << 17,
    /// `a + x * y`, where y is a number.
    AddScaled = 1 << 18,
    Square = 1 << 19,
    Less = 1 << 20,
    Greater = 1 << 21,
    LessOrEqual = 1 << 22,
    GreaterOrEqual = 1 << 23,
    Equal = 1 << 24,
    AtLeast = 1 << 25,
    AtMost = 1 << 26,
    /// `a` where x is not 0, and y elsewhere.
    Select = 1 << 27,
    /// The instruction's function of `a`, which is worked out in x.
    Call = 1 << 28,
    /// `a` to the power of y, which is worked out in x.
    Power = 1 << 29,
    /// The count with mean `a` and quantile y, which is worked out in x.
    Poisson = 1 << 30,
    /// `a` where x is less than the number z, and y elsewhere.
    SelectLess = 1 << 31,
    /// Skips the rest for a tile in which `a` is nowhere at least x.
    StopIfBelow = 1 << 32,
    /// Skips the rest for a tile in which `a` is nowhere at most x.
    StopIfAbove = 1 << 33,
    /// Multiplies the column x by the number y, which `a` then holds too.
    Scale = 1 << 34,
    /// `y - x`, where y is a number.
    LoadSubtracted = 1 << 35,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Instruction {
    pub action: Action,
    pub function: Unary,
    pub x: u32,
    pub y: u32,
    pub z: u32,
}

impl Action {
    /// The instruction with these operands.
    pub(super) fn with(self, x: u32, y: u32) -> Instruction {
        Instruction {
            action: self,
            function: Unary::Hold,
            x,
            y,
            z: 0,
        }
    }

    /// The instruction with one operand.
    pub(super) fn on(self, x: u32) -> Instruction {
        self.with(x, 0)
    }
}

/// A `match` on values that have a bit each, as tests of groups and then of their members.
///
/// A `match` becomes an indirect jump, which many virtual machines keep the CPU from predicting.
/// That costs 20 cycles, where most instructions take 4.
macro_rules! branch {
    ($bit:expr; $([$($case:ident => $value:expr,)*])*) => {
        $(if $bit & ($($case as u64)|*) != 0 {
            branch!(@members $bit; $($case => $value,)*)
        } else)* {
            unreachable!()
        }
    };
    (@members $bit:expr; $case:ident => $value:expr,) => { $value };
    (@members $bit:expr; $case:ident => $value:expr, $($rest:tt)+) => {
        if $bit & $case as u64 != 0 { $value } else { branch!(@members $bit; $($rest)+) }
    };
}

/// Where a slot's tile is: at `start`, plus the tile's first row if `mask` is all ones.
#[derive(Clone, Copy)]
pub(super) struct Address {
    pub start: *mut f64,
    pub mask: usize,
}

// SAFETY: an address is set and used within one call that borrows what it points at.
unsafe impl Send for Address {}
// SAFETY: as above.
unsafe impl Sync for Address {}

/// One pass of some instructions over whole tiles.
pub(super) struct Pass<'a> {
    pub code: &'a [Instruction],
    pub numbers: &'a [f64],
    pub addresses: &'a [Address],
    /// The slots whose last tile is to be filled up with their last row, so that the padding
    /// computes nothing wilder than that does.
    pub padded: &'a [Slot],
    /// The rows that count. The rest of the last tile is padding.
    pub rows: usize,
    pub tile_rows: usize,
    /// What is added to a row that is listed.
    pub first_row: usize,
    pub listed: &'a mut Vec<u32>,
}

impl Pass<'_> {
    /// Returns the sum of all that it stored.
    ///
    /// # Safety
    /// Every slot and number in the code must exist, and the tiles' size must be one that
    /// [`tile_rows`] gives for this `instruction_set`. Each address must be valid for a tile, or with
    /// a mask for all tiles that hold the rows. It must be writable if an instruction writes to it. A
    /// padded one must have the rows, and room for the largest tile after them.
    #[inline(always)]
    pub(super) unsafe fn run(self, instruction_set: Arch) -> f64 {
        struct Promised<'a>(Pass<'a>);

        impl WithSimd for Promised<'_> {
            type Output = f64;

            #[inline(always)]
            fn with_simd<S: Simd>(self, simd: S) -> f64 {
                let Self(pass) = self;
                // SAFETY: the promises made to `run`.
                unsafe {
                    if const { S::F64_LANES >= 4 } && pass.tile_rows == 4 * S::F64_LANES {
                        pass.in_tiles_of::<S, 4>(simd)
                    } else if const { S::F64_LANES == 8 } && pass.tile_rows == 16 * S::F64_LANES {
                        pass.in_tiles_of::<S, 16>(simd)
                    } else {
                        pass.in_tiles_of::<S, 8>(simd)
                    }
                }
            }
        }

        instruction_set.dispatch(Promised(self))
    }

    /// # Safety
    /// As for [`run`](Self::run), with tiles of so many `VECTORS`.
    #[inline(always)]
    unsafe fn in_tiles_of<S: Simd, const VECTORS: usize>(self, simd: S) -> f64 {
        use Action::*;
        let size = Vectors::<S, VECTORS>::ROWS;
        let padding = self.rows.wrapping_neg() % size;
        for slot in self.padded {
            // SAFETY: the caller's promise.
            unsafe {
                let end = self.addresses[*slot as usize].start.add(self.rows);
                let (last, mut row) = (Vectors::<S, 1>::splat(simd, *end.sub(1)), 0);
                // A short tile is written whole, which costs less than finding its end.
                while row < if VECTORS == 4 { size } else { padding } {
                    last.write(end.add(row));
                    row += S::F64_LANES;
                }
            }
        }
        let mut a = Vectors::<S, VECTORS>::splat(simd, 0.0);
        let mut stored = Vectors::<S, 1>::splat(simd, 0.0);
        let mut row = 0;
        while row < self.rows {
            let rows = size.min(self.rows - row);
            macro_rules! at {
                ($slot:expr) => {{
                    let address = self.addresses.get_unchecked($slot as usize);
                    address.start.add(row & address.mask)
                }};
            }
            macro_rules! tile {
                ($slot:expr) => {
                    Vectors::<S, VECTORS>::read(simd, at!($slot))
                };
            }
            macro_rules! number {
                ($number:expr) => {
                    a.all(*self.numbers.get_unchecked($number as usize))
                };
            }
            macro_rules! kept_in {
                ($slot:expr) => {{
                    a.write(at!($slot));
                    std::slice::from_raw_parts_mut(at!($slot), size)
                }};
            }
            let (zero, one) = (a.all(0.0), a.all(1.0));
            for instruction in self.code {
                let Instruction { x, y, .. } = *instruction;
                // SAFETY: the caller's promise.
                a = unsafe {
                    branch!(instruction.action as u64;
                        [
                            Multiply => a * tile!(x),
                            Add => a + tile!(x),
                            AddNumber => a + number!(x),
                            MultiplyNumber => a * number!(x),
                            MultiplyAddNumbers => a * number!(x) + number!(y),
                        ]
                        [
                            Load => tile!(x),
                            LoadScaled => tile!(x) * number!(y),
                            LoadProduct => tile!(x) * tile!(y),
                            LoadSubtracted => number!(y) - tile!(x),
                        ]
                        [
                            Keep => {
                                a.write(at!(x));
                                a
                            },
                            Store => {
                                a.write(at!(x));
                                stored = stored + a.folded();
                                a
                            },
                            Scale => {
                                let scaled = tile!(x) * number!(y);
                                scaled.write(at!(x));
                                stored = stored + scaled.folded();
                                scaled
                            },
                        ]
                        [
                            AddScaled => a + tile!(x) * number!(y),
                            AddProduct => a + tile!(x) * tile!(y),
                            SubtractProduct => a - tile!(x) * tile!(y),
                            Subtract => a - tile!(x),
                            SubtractFrom => tile!(x) - a,
                            SubtractFromNumber => number!(x) - a,
                        ]
                        [
                            SelectLess => tile!(x).if_less(number!(instruction.z), a, tile!(y)),
                            StopIfBelow => if a.any_at_least(tile!(x)) { a } else { break },
                            StopIfAbove => if tile!(x).any_at_least(a) { a } else { break },
                        ]
                        [
                            Select => tile!(x).if_equal(zero, tile!(y), a),
                            Less => a.if_less(tile!(x), one, zero),
                            Greater => tile!(x).if_less(a, one, zero),
                            LessOrEqual => a.if_at_most(tile!(x), one, zero),
                            GreaterOrEqual => tile!(x).if_at_most(a, one, zero),
                            Equal => a.if_equal(tile!(x), one, zero),
                        ]
                        [
                            Square => a * a,
                            Divide => a / tile!(x),
                            DivideInto => tile!(x) / a,
                            AtLeast => a.at_least(tile!(x)),
                            AtMost => a.at_most(tile!(x)),
                        ]
                        [
                            Call => {
                                call(simd, instruction.function, kept_in!(x), rows);
                                tile!(x)
                            },
                            List => if a.abs().folded().total() == 0.0 {
                                a
                            } else {
                                for (part, values) in kept_in!(x)[..rows].chunks(64).enumerate() {
                                    list(values, self.first_row + row + 64 * part, self.listed);
                                }
                                tile!(x)
                            },
                            Power => {
                                let powers = std::slice::from_raw_parts(at!(y), rows);
                                call_with(Binary::Power, kept_in!(x), powers);
                                tile!(x)
                            },
                            Poisson => {
                                let quantiles = std::slice::from_raw_parts(at!(y), rows);
                                call_with(Binary::Poisson, kept_in!(x), quantiles);
                                tile!(x)
                            },
                        ]
                    )
                };
            }
            row += size;
        }
        stored.total()
    }
}

/// For at most 64 `values`.
#[inline(never)]
fn list(values: &[f64], first_row: usize, listed: &mut Vec<u32>) {
    // Few rows are listed, and a branch for each would be mispredicted twice.
    let mut found = vectorised(
        #[inline(always)]
        || {
            let mut found = 0;
            for (place, value) in values.iter().enumerate() {
                found |= u64::from(*value != 0.0) << place;
            }
            found
        },
    );
    while found != 0 {
        listed.push(first_row as u32 + found.trailing_zeros());
        found &= found - 1;
    }
}

/// Not inlined, so that the function has the registers to itself.
#[inline(never)]
fn call<S: Simd>(simd: S, function: Unary, values: &mut [f64], rows: usize) {
    struct Call<'a> {
        function: Unary,
        values: &'a mut [f64],
        rows: usize,
    }

    impl WithSimd for Call<'_> {
        type Output = ();

        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) {
            elementary::apply::<S, 4>(simd, self.function, self.values, self.rows);
        }
    }

    simd.vectorize(Call {
        function,
        values,
        rows,
    });
}

#[inline(never)]
fn call_with(function: Binary, values: &mut [f64], others: &[f64]) {
    for (value, other) in values.iter_mut().zip(others) {
        *value = function.of(*value, *other);
    }
}
