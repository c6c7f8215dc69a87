//! Four random numbers at a time. AVX2 multiplies only halves of words and converts none, so both
//! are pieced together.

use std::arch::x86_64::*;

use bytemuck::{cast, cast_mut};

use super::ziggurat::{LAYERS, Ziggurat};
use super::{Chance, INCREMENT, Key, MIXER};
use crate::control::lanes::{LANES, Lanes};

/// The values in a vector.
const WIDTH: usize = 4;
const SIGN: u64 = 1 << 63;

#[inline]
#[target_feature(enable = "avx2")]
fn splat(value: u64) -> __m256i {
    _mm256_set1_epi64x(value as i64)
}

/// The state of the stream of each of four `units`.
#[inline]
#[target_feature(enable = "avx2")]
fn streams(key: Key, units: [u32; WIDTH]) -> __m256i {
    let units = _mm256_cvtepu32_epi64(cast(units));
    let lower = _mm256_mul_epu32(units, splat(INCREMENT));
    let upper = _mm256_slli_epi64::<32>(_mm256_mul_epu32(units, splat(INCREMENT >> 32)));
    _mm256_add_epi64(_mm256_add_epi64(splat(key.0), lower), upper)
}

/// [`Draws::bits`](super::Draws::bits), whose product of 128 bits is made of four of 64.
#[inline]
#[target_feature(enable = "avx2")]
fn bits(a: __m256i) -> __m256i {
    const UPPER_HALVES: i32 = 0b1010_1010;
    let b = _mm256_xor_si256(a, splat(MIXER));
    let (upper_a, upper_b) = (_mm256_srli_epi64::<32>(a), _mm256_srli_epi64::<32>(b));
    let lowest = _mm256_mul_epu32(a, b);
    let first = _mm256_add_epi64(
        _mm256_mul_epu32(upper_a, b),
        _mm256_srli_epi64::<32>(lowest),
    );
    let second = _mm256_add_epi64(
        _mm256_mul_epu32(a, upper_b),
        _mm256_blend_epi32::<UPPER_HALVES>(first, _mm256_setzero_si256()),
    );
    let carries = _mm256_add_epi64(
        _mm256_srli_epi64::<32>(first),
        _mm256_srli_epi64::<32>(second),
    );
    let high = _mm256_add_epi64(_mm256_mul_epu32(upper_a, upper_b), carries);
    let low = _mm256_blend_epi32::<UPPER_HALVES>(lowest, _mm256_slli_epi64::<32>(second));
    _mm256_xor_si256(high, low)
}

/// The leading 53 `bits` as a whole number, times a `scale` that is a power of two, less an
/// `offset`. Each half becomes the fraction of a number of its own, and no step rounds.
#[inline]
#[target_feature(enable = "avx2")]
fn leading(bits: __m256i, scale: f64, offset: f64) -> __m256d {
    let lower_unit = scale * (1_u64 << 52) as f64;
    let upper_unit = lower_unit * (1_u64 << 32) as f64;
    let lower = _mm256_srli_epi64::<11>(bits);
    let lower = _mm256_blend_epi32::<0b1010_1010>(lower, splat(lower_unit.to_bits()));
    let upper = _mm256_or_si256(_mm256_srli_epi64::<43>(bits), splat(upper_unit.to_bits()));
    let bias = _mm256_set1_pd(upper_unit + lower_unit + offset);
    _mm256_add_pd(_mm256_sub_pd(cast(upper), bias), cast(lower))
}

/// Gives every `stride`th of `blocks` what `value` makes of the first bits of the next units.
#[inline]
#[target_feature(enable = "avx2")]
fn fill(key: Key, blocks: &mut [Lanes], stride: usize, value: impl Fn(__m256i) -> __m256d) {
    let mut states = streams(key, [0, 1, 2, 3]);
    for lanes in blocks.iter_mut().step_by(stride) {
        for half in cast_mut::<_, [__m256d; 2]>(lanes) {
            *half = value(bits(states));
            states = _mm256_add_epi64(states, splat(INCREMENT.wrapping_mul(WIDTH as u64)));
        }
    }
}

#[target_feature(enable = "avx2")]
pub(super) fn fill_bits(key: Key, blocks: &mut [Lanes], stride: usize) {
    fill(key, blocks, stride, cast);
}

#[target_feature(enable = "avx2")]
pub(super) fn fill_uniform(key: Key, blocks: &mut [Lanes], stride: usize) {
    let scale = 1.0 / (1_u64 << 53) as f64;
    fill(key, blocks, stride, |bits| leading(bits, scale, 0.0));
}

#[target_feature(enable = "avx2")]
pub(super) fn fill_normal(key: Key, ziggurat: &Ziggurat, blocks: &mut [Lanes], stride: usize) {
    /// The bits of so many blocks are stored first, since a layer is found sooner from memory.
    const TOGETHER: usize = 32;
    let mut first = 0;
    for blocks in blocks.chunks_mut(TOGETHER * stride) {
        fill_bits(key.starting_at(first), blocks, stride);
        for lanes in blocks.iter_mut().step_by(stride) {
            let mut unsure = 0;
            for (half, words) in (0..).zip(cast_mut::<_, [[u64; WIDTH]; 2]>(lanes)) {
                let layer = |lane: usize| cast(ziggurat.layers[words[lane] as usize % LAYERS]);
                let pair = |lane: usize| _mm256_set_m128d(layer(lane + 2), layer(lane));
                let (even, odd) = (pair(0), pair(1));
                let unsigned = _mm256_xor_si256(cast(*words), splat(SIGN));
                let whole = leading(unsigned, 1.0, (1_u64 << 52) as f64);
                *words = cast(_mm256_mul_pd(whole, _mm256_unpacklo_pd(even, odd)));
                let size = _mm256_andnot_pd(cast(splat(SIGN)), whole);
                let is_outside = _mm256_cmp_pd::<_CMP_GE_OQ>(size, _mm256_unpackhi_pd(even, odd));
                unsure |= _mm256_movemask_pd(is_outside) << (half * WIDTH);
            }
            ziggurat.redraw(unsure as u8, key.starting_at(first), lanes);
            first += LANES;
        }
    }
}

#[inline]
#[target_feature(enable = "avx2")]
pub(super) fn keep_chosen(key: Key, units: [u32; LANES], chance: Chance, values: Lanes) -> Lanes {
    let (units, values): ([[u32; WIDTH]; 2], [__m256i; 2]) = (cast(units), cast(values));
    let half = |half: usize| {
        let drawn = _mm256_srli_epi64::<11>(bits(streams(key, units[half])));
        _mm256_and_si256(_mm256_cmpgt_epi64(splat(chance.0), drawn), values[half])
    };
    cast([half(0), half(1)])
}

#[target_feature(enable = "avx2")]
pub(super) fn fill_chosen(key: Key, units: &[u32], chance: Chance, value: f64, all: &mut [Lanes]) {
    let ((blocks, rest), values) = (units.as_chunks::<LANES>(), Lanes::splat(value));
    for (lanes, units) in all.iter_mut().zip(blocks) {
        *lanes = keep_chosen(key, *units, chance, values);
    }
    if let (Some(lanes), 1..) = (all.get_mut(blocks.len()), rest.len()) {
        let places = _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7);
        let mask = _mm256_cmpgt_epi32(_mm256_set1_epi32(rest.len() as i32), places);
        // SAFETY: the mask keeps the load within the rest.
        let last = unsafe { _mm256_maskload_epi32(rest.as_ptr().cast(), mask) };
        *lanes = keep_chosen(key, cast(last), chance, values);
    }
}
