//! Delivery through a dense group of one weight, with a bit for each pair of source and place.
//!
//! When many spikes are due at once, it counts those that reach each place, 512 places at a time.
//! It then adds the weight so many times, which rounds just as adding it spike by spike does.

use bytemuck::{Pod, Zeroable};

use super::runs::Due;
#[cfg(target_arch = "x86_64")]
use crate::control::instructions::has_avx512;
use crate::control::lanes::{LANES, Lanes, vectorised};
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

impl Bits {
    #[inline(always)]
    fn zip(self, other: Self, function: impl Fn(u64, u64) -> u64) -> Self {
        bytemuck::cast(Lanes::from_fn(|lane| {
            f64::from_bits(function(self.0[lane], other.0[lane]))
        }))
    }
}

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
                let ahead = (line + AHEAD).min(self.row_length - 1);
                vectorised(
                    #[inline(always)]
                    || {
                        let mut counts = [Bits::zeroed(); DIGITS];
                        let bits = std::convert::identity(
                            #[inline(always)]
                            |row: &u32| {
                                let first = *row as usize * self.row_length;
                                prefetch_item(&self.lines, first + ahead);
                                self.lines[first + line]
                            },
                        );
                        let (fours, rest) = rows.as_chunks::<4>();
                        for [a, b, c, d] in fours {
                            let [ones, twos, higher @ ..] = &mut counts;
                            let first = add_two(ones, bits(a), bits(b));
                            let second = add_two(ones, bits(c), bits(d));
                            increment(higher, add_two(twos, first, second));
                        }
                        for row in rest {
                            increment(&mut counts, bits(row));
                        }
                        add_levels(count_down(counts, &mut levels), weight, totals);
                    },
                );
            }
        }
    }
}

/// Adds `a` and `b` to one binary `digit` of the counts, and returns the carry.
#[inline(always)]
fn add_two(digit: &mut Bits, a: Bits, b: Bits) -> Bits {
    let (both, either) = (a.zip(b, |a, b| a & b), a.zip(b, |a, b| a ^ b));
    let carry = digit.zip(either, |a, b| a & b).zip(both, |a, b| a | b);
    *digit = digit.zip(either, |a, b| a ^ b);
    carry
}

/// Adds 1 to the counts of the places in `carry`. Each item of `counts` is one binary digit.
#[inline(always)]
fn increment<const N: usize>(counts: &mut [Bits; N], mut carry: Bits) {
    for digit in counts {
        (*digit, carry) = (
            digit.zip(carry, |a, b| a ^ b),
            digit.zip(carry, |a, b| a & b),
        );
    }
}

/// The places whose count is above 0, above 1, and so on while there are any.
#[inline(always)]
fn count_down(mut counts: [Bits; DIGITS], levels: &mut [Bits; MOST]) -> &[Bits] {
    for depth in 0..MOST {
        let mut borrow = Bits::zeroed();
        for digit in counts {
            borrow = borrow.zip(digit, |a, b| a | b);
        }
        levels[depth] = borrow;
        for digit in &mut counts {
            *digit = digit.zip(borrow, |a, b| a ^ b);
            borrow = borrow.zip(*digit, |a, b| a & b);
        }
        if levels[depth].0.iter().fold(0, |any, word| any | word) == 0 {
            return &levels[..depth];
        }
    }
    levels
}

#[inline(always)]
fn add_levels(levels: &[Bits], weight: f64, totals: &mut [Lanes]) {
    #[cfg(target_arch = "x86_64")]
    if has_avx512() {
        // SAFETY: the CPU has these instructions.
        return unsafe { add_levels_masked(levels, weight, totals) };
    }
    // Unlike adding 0, subtracting it keeps the sign of a zero.
    let negative: Bits = bytemuck::cast(Lanes::splat(-weight));
    add_levels_by(
        levels,
        totals,
        #[inline(always)]
        |total, lanes| {
            let change = LANE_MASKS[lanes as usize].zip(negative, |a, b| a & b);
            total - bytemuck::cast::<_, Lanes>(change)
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
