//! Delivery through a dense group of one weight, with a bit for each pair of source and place.
//!
//! When many spikes are due at once, it counts those that reach each place, 512 places at a time.
//! It then adds the weight so many times, which rounds just as adding it spike by spike does.

use bytemuck::{Pod, Zeroable};
use pulp::{Simd, WithSimd};

use super::runs::Due;
use crate::control::instructions;
use crate::control::lanes::{LANES, Lanes};
use crate::control::memory::{self, prefetch_item};
use crate::network::places::Place;

/// The places in a cache line of bits.
const LINE: usize = 512;
/// The binary digits of a count, and the greatest count that they hold.
const DIGITS: usize = 6;
const MOST: usize = (1 << DIGITS) - 1;
/// With fewer synapses for each pair, the bits would take more memory than a list of places.
const LEAST_DENSITY: f64 = 1.0 / 16.0;
/// With fewer arrivals for each place in a step, a list of places is faster.
const LEAST_ARRIVALS: f64 = 0.5;

/// For each byte: all ones in the lanes of its set bits.
static LANE_MASKS: [Bits; 256] = {
    let (mut masks, mut bit) = ([Bits([0; LANES]); 256], 0);
    while bit < 256 * LANES {
        let (byte, lane) = (bit / LANES, bit % LANES);
        masks[byte].0[lane] = u64::MAX * (byte >> lane & 1) as u64;
        bit += 1;
    }
    masks
};

/// A cache line of bits.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(64))]
struct Bits([u64; LANES]);

pub(super) struct BitMatrix<P> {
    /// A row for each source and delay.
    lines: Vec<Bits>,
    row_length: usize,
    /// The places that a row reaches again, once for each further synapse, and where each row's start.
    pub repeats: Vec<P>,
    starts: Vec<u32>,
    /// The fewest rows that are worth counting.
    least_rows: usize,
}

/// The bytes of a row, if runs of this mean length onto so many `places` merit a matrix.
pub(in crate::network) fn bytes_per_row(places: usize, mean_run: f64) -> Option<usize> {
    let bits = places.next_multiple_of(LINE);
    (2 * places >= LINE && mean_run >= LEAST_DENSITY * bits as f64).then_some(bits / 8)
}

impl<P: Place> BitMatrix<P> {
    /// From the `places` that each of the `rows` reaches, unless they are too sparse.
    pub(super) fn new<'a>(
        rows: impl ExactSizeIterator<Item = &'a [P]>,
        places: usize,
        mean_run: f64,
    ) -> Option<Self> {
        let row_length = bytes_per_row(places, mean_run)? / size_of::<Bits>();
        let mut lines = memory::filled(Bits::zeroed(), rows.len() * row_length);
        let (mut repeats, mut starts) = (Vec::new(), vec![0]);
        for (row, lines) in rows.zip(lines.chunks_exact_mut(row_length)) {
            let bytes: &mut [u8] = bytemuck::cast_slice_mut(lines);
            let mut length = repeats.len();
            repeats.resize(length + row.len(), P::default());
            for place in row {
                let (byte, shift) = (&mut bytes[place.get() / 8], place.get() % 8);
                repeats[length] = *place;
                length += usize::from(*byte >> shift & 1);
                *byte |= 1 << shift;
            }
            repeats.truncate(length);
            starts.push(length as u32);
        }
        Some(Self {
            lines,
            row_length,
            repeats,
            starts,
            least_rows: (LEAST_ARRIVALS * places as f64 / mean_run).ceil() as usize,
        })
    }

    /// Whether it is the faster way to deliver so many `spikes` at once.
    #[inline(always)]
    pub(super) fn suits(&self, spikes: usize) -> bool {
        spikes >= self.least_rows
    }

    /// The run of a `row` among the repeats.
    #[inline(always)]
    pub(super) fn repeats_of(&self, row: u32) -> Due {
        Due {
            start: self.starts[row as usize],
            end: self.starts[row as usize + 1],
            amount: 1.0,
        }
    }

    /// Adds `weight` to each place of `inlet`, once for each of the `rows` that reaches it.
    #[inline(never)]
    pub(super) fn add(&self, rows: &[u32], weight: f64, inlet: &mut [Lanes]) {
        /// A row's lines are asked for so long before their use.
        const AHEAD: usize = 2;
        let mut levels = [Bits::zeroed(); MOST];
        for rows in rows.chunks(MOST) {
            for row in rows {
                let first = *row as usize * self.row_length;
                (first..first + AHEAD).for_each(|line| prefetch_item(&self.lines, line));
            }
            for (line, totals) in (0..self.row_length).zip(inlet.chunks_mut(LINE / LANES)) {
                instructions::chosen().dispatch(Count {
                    lines: &self.lines[line..],
                    row_length: self.row_length,
                    ahead: AHEAD.min(self.row_length - 1 - line),
                    rows,
                    levels: &mut levels,
                    weight,
                    totals,
                });
            }
        }
    }
}

/// Counts the spikes that reach the places of one line, and adds the weight so many times.
struct Count<'a> {
    /// From that line of the first row on.
    lines: &'a [Bits],
    row_length: usize,
    /// The later line of each row that is asked for meanwhile.
    ahead: usize,
    rows: &'a [u32],
    /// Takes the places whose count is above 0, above 1, and so on.
    levels: &'a mut [Bits; MOST],
    weight: f64,
    totals: &'a mut [Lanes],
}

impl WithSimd for Count<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let (parts, mut depth) = (LANES / S::U64_LANES, 0);
        for part in 0..parts {
            let bits = std::convert::identity(
                #[inline(always)]
                |row: &u32| {
                    let first = *row as usize * self.row_length;
                    prefetch_item(self.lines, first + self.ahead);
                    S::as_simd_u64s(&self.lines[first].0).0[part]
                },
            );
            let mut counts = Counts::new(simd);
            let (fours, rest) = self.rows.as_chunks::<4>();
            for [a, b, c, d] in fours {
                let first = counts.add_two(0, bits(a), bits(b));
                let second = counts.add_two(0, bits(c), bits(d));
                let carry = counts.add_two(1, first, second);
                counts.increment(2, carry);
            }
            for row in rest {
                counts.increment(0, bits(row));
            }
            // Each part fills all levels that any has so far.
            for (index, level) in self.levels.iter_mut().enumerate() {
                let reached = counts.decrement();
                if index == depth {
                    let words: &[u64] = bytemuck::cast_slice(std::slice::from_ref(&reached));
                    if words.iter().fold(0, |any, word| any | word) == 0 {
                        break;
                    }
                    (*level, depth) = (Bits::zeroed(), depth + 1);
                }
                S::as_mut_simd_u64s(&mut level.0).0[part] = reached;
            }
        }
        add_levels(&self.levels[..depth], self.weight, self.totals);
    }
}

/// A count for each bit of a vector.
struct Counts<S: Simd> {
    simd: S,
    /// Each is one binary digit of all.
    digits: [S::u64s; DIGITS],
}

impl<S: Simd> Counts<S> {
    #[inline(always)]
    fn new(simd: S) -> Self {
        let digits = [simd.splat_u64s(0); DIGITS];
        Self { simd, digits }
    }

    /// Adds `a` and `b` to one `digit`, and returns the carry.
    #[inline(always)]
    fn add_two(&mut self, digit: usize, a: S::u64s, b: S::u64s) -> S::u64s {
        let (simd, digit) = (self.simd, &mut self.digits[digit]);
        let (both, either) = (simd.and_u64s(a, b), simd.xor_u64s(a, b));
        let carry = simd.or_u64s(simd.and_u64s(*digit, either), both);
        *digit = simd.xor_u64s(*digit, either);
        carry
    }

    /// Adds `carry` to the digit `first`.
    #[inline(always)]
    fn increment(&mut self, first: usize, mut carry: S::u64s) {
        let simd = self.simd;
        for digit in &mut self.digits[first..] {
            (*digit, carry) = (simd.xor_u64s(*digit, carry), simd.and_u64s(*digit, carry));
        }
    }

    /// Takes 1 from the counts that are above 0, and returns which those were.
    #[inline(always)]
    fn decrement(&mut self) -> S::u64s {
        let (simd, mut above) = (self.simd, self.digits[0]);
        for digit in &self.digits[1..] {
            above = simd.or_u64s(above, *digit);
        }
        let mut borrow = above;
        for digit in &mut self.digits {
            *digit = simd.xor_u64s(*digit, borrow);
            borrow = simd.and_u64s(borrow, *digit);
        }
        above
    }
}

#[inline(always)]
fn add_levels(levels: &[Bits], weight: f64, totals: &mut [Lanes]) {
    #[cfg(target_arch = "x86_64")]
    if instructions::has_avx512() {
        // SAFETY: the CPU has these instructions.
        return unsafe { add_levels_masked(levels, weight, totals) };
    }
    // Unlike adding 0, subtracting it keeps the sign of a zero.
    let negative = (-weight).to_bits();
    add_levels_by(
        levels,
        totals,
        #[inline(always)]
        |total, lanes| {
            let Bits(mask) = &LANE_MASKS[lanes as usize];
            total - Lanes::from_fn(|lane| f64::from_bits(mask[lane] & negative))
        },
    );
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx512f,avx512dq")]
fn add_levels_masked(levels: &[Bits], weight: f64, totals: &mut [Lanes]) {
    use std::arch::x86_64::{__m512d, _mm512_mask_add_pd, _mm512_set1_pd};
    let (weight, totals) = (_mm512_set1_pd(weight), bytemuck::cast_slice_mut(totals));
    add_levels_by(levels, totals, |total: __m512d, lanes| {
        _mm512_mask_add_pd(total, lanes, total, weight)
    });
}

/// `add` adds the weight to the lanes of a block whose bits are set.
#[inline(always)]
fn add_levels_by<T: Copy>(levels: &[Bits], totals: &mut [T], add: impl Fn(T, u8) -> T) {
    let lanes = |level: &Bits, block: usize| bytemuck::bytes_of(level)[block % size_of::<Bits>()];
    let (groups, rest) = totals.as_chunks_mut::<4>();
    for (first, group) in (0..).step_by(4).zip(&mut *groups) {
        let [mut a, mut b, mut c, mut d] = *group;
        for level in levels {
            a = add(a, lanes(level, first));
            b = add(b, lanes(level, first + 1));
            c = add(c, lanes(level, first + 2));
            d = add(d, lanes(level, first + 3));
        }
        *group = [a, b, c, d];
    }
    for (block, total) in (groups.len() * 4..).zip(rest) {
        for level in levels {
            *total = add(*total, lanes(level, block));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Key;

    #[test]
    fn it_rounds_as_adding_spike_by_spike_does() {
        for (places, spikes, run) in [(256, 3, 40), (1001, 63, 990), (1100, 200, 3000)] {
            let row = |row: usize| {
                let place = |n| Key::new(row as u64, 0).draws(n).bits() % places as u64;
                Vec::from_iter((0..run).map(|n| place(n) as u16))
            };
            let rows = Vec::from_iter((0..2 * spikes).map(row));
            let matrix = BitMatrix::new(rows.iter().map(Vec::as_slice), places, run as f64);
            let (matrix, due) = (
                matrix.unwrap(),
                Vec::from_iter((1..).step_by(2).take(spikes)),
            );
            let mut found =
                vec![Lanes([-0.0, 0.3, 1e9, -7.0, 0.0, 1.0, 2.0, 3.0]); places.div_ceil(LANES)];
            let mut expected: Vec<f64> = bytemuck::cast_slice(&found).to_vec();
            matrix.add(&due, 0.1, &mut found);
            let found: &mut [f64] = bytemuck::cast_slice_mut(&mut found);
            for row in due {
                let Due { start, end, .. } = matrix.repeats_of(row);
                let repeats = &matrix.repeats[start as usize..end as usize];
                repeats.iter().for_each(|it| found[it.get()] += 0.1);
                (rows[row as usize].iter()).for_each(|it| expected[it.get()] += 0.1);
            }
            let bits = |values| bytemuck::cast_slice::<f64, u64>(values);
            assert_eq!(bits(found), bits(&expected), "{places}");
        }
    }
}
