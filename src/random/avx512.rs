//! Eight random numbers at a time, in a third of the time that one by one takes.
//!
//! No compiler finds these forms by itself.

use std::arch::x86_64::*;

use bytemuck::cast;

use super::ziggurat::{LAYERS, Ziggurat};
use super::{Chance, INCREMENT, Key, MIXER};
use crate::control::lanes::{LANES, Lanes};

#[inline]
#[target_feature(enable = "avx512f,avx512dq,avx512vl")]
fn splat(value: u64) -> __m512i {
    _mm512_set1_epi64(value as i64)
}

/// The state of the stream of each of eight `units`.
#[inline]
#[target_feature(enable = "avx512f,avx512dq,avx512vl")]
fn streams(key: Key, units: __m256i) -> __m512i {
    let offsets = _mm512_mullo_epi64(_mm512_cvtepu32_epi64(units), splat(INCREMENT));
    _mm512_add_epi64(splat(key.0), offsets)
}

#[inline]
#[target_feature(enable = "avx512f,avx512dq,avx512vl")]
fn rising() -> __m256i {
    _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7)
}

/// [`Draws::bits`](super::Draws::bits), whose product of 128 bits is made of four of 64.
#[inline]
#[target_feature(enable = "avx512f,avx512dq,avx512vl")]
fn bits(a: __m512i) -> __m512i {
    let b = _mm512_xor_si512(a, splat(MIXER));
    let (upper_a, upper_b) = (_mm512_srli_epi64::<32>(a), _mm512_srli_epi64::<32>(b));
    let lowest = _mm512_mul_epu32(a, b);
    let first = _mm512_add_epi64(
        _mm512_mul_epu32(upper_a, b),
        _mm512_srli_epi64::<32>(lowest),
    );
    let second = _mm512_add_epi64(
        _mm512_mul_epu32(a, upper_b),
        _mm512_maskz_mov_epi32(0x5555, first),
    );
    let carries = _mm512_add_epi64(
        _mm512_srli_epi64::<32>(first),
        _mm512_srli_epi64::<32>(second),
    );
    let high = _mm512_add_epi64(_mm512_mul_epu32(upper_a, upper_b), carries);
    let low = _mm512_mask_shuffle_epi32::<0b1010_0000>(lowest, 0xaaaa, second);
    _mm512_xor_si512(high, low)
}

const BLOCK_INCREMENT: u64 = INCREMENT.wrapping_mul(LANES as u64);

#[target_feature(enable = "avx512f,avx512dq,avx512vl")]
pub(super) fn fill_uniform(key: Key, blocks: &mut [Lanes], stride: usize) {
    let mut states = streams(key, rising());
    for lanes in blocks.iter_mut().step_by(stride) {
        let whole = _mm512_cvtepi64_pd(_mm512_srli_epi64::<11>(bits(states)));
        *lanes = cast(_mm512_mul_pd(
            whole,
            _mm512_set1_pd(1.0 / (1_u64 << 53) as f64),
        ));
        states = _mm512_add_epi64(states, splat(BLOCK_INCREMENT));
    }
}

#[target_feature(enable = "avx512f,avx512dq,avx512vl")]
pub(super) fn fill_normal(key: Key, ziggurat: &Ziggurat, blocks: &mut [Lanes], stride: usize) {
    /// The bits of so many blocks are stored first, since a layer is found sooner from memory.
    const TOGETHER: usize = 16;
    let (mut states, mut first) = (streams(key, rising()), 0);
    let mut stored = [[0_u64; LANES]; TOGETHER];
    for blocks in blocks.chunks_mut(TOGETHER * stride) {
        for stored in &mut stored[..blocks.len().div_ceil(stride)] {
            *stored = cast(bits(states));
            states = _mm512_add_epi64(states, splat(BLOCK_INCREMENT));
        }
        for (lanes, bits) in blocks.iter_mut().step_by(stride).zip(&stored) {
            let layer = |lane: usize| cast(ziggurat.layers[bits[lane] as usize % LAYERS]);
            let pair = |lane: usize| _mm256_set_m128d(layer(lane + 2), layer(lane));
            let four =
                |lane| _mm512_insertf64x4::<1>(_mm512_castpd256_pd512(pair(lane)), pair(lane + 4));
            let (even, odd) = (four(0), four(1));
            let whole = _mm512_cvtepi64_pd(_mm512_srai_epi64::<11>(cast(*bits)));
            *lanes = cast(_mm512_mul_pd(whole, _mm512_unpacklo_pd(even, odd)));
            let inside = _mm512_unpackhi_pd(even, odd);
            let unsure = _mm512_cmp_pd_mask::<_CMP_GE_OQ>(_mm512_abs_pd(whole), inside);
            ziggurat.redraw(unsure, key.starting_at(first), lanes);
            first += LANES;
        }
    }
}

#[inline]
#[target_feature(enable = "avx512f,avx512dq,avx512vl")]
pub(super) fn keep_chosen(key: Key, units: [u32; LANES], chance: Chance, values: Lanes) -> Lanes {
    let drawn = _mm512_srli_epi64::<11>(bits(streams(key, cast(units))));
    let holds = _mm512_cmplt_epu64_mask(drawn, splat(chance.0));
    cast(_mm512_maskz_mov_pd(holds, cast(values)))
}

#[target_feature(enable = "avx512f,avx512dq,avx512vl")]
pub(super) fn fill_chosen(key: Key, units: &[u32], chance: Chance, value: f64, all: &mut [Lanes]) {
    let ((blocks, rest), values) = (units.as_chunks::<LANES>(), Lanes::splat(value));
    for (lanes, units) in all.iter_mut().zip(blocks) {
        *lanes = keep_chosen(key, *units, chance, values);
    }
    if let (Some(lanes), 1..) = (all.get_mut(blocks.len()), rest.len()) {
        // SAFETY: the mask keeps the load within the rest.
        let last = unsafe { _mm256_maskz_loadu_epi32((1 << rest.len()) - 1, rest.as_ptr().cast()) };
        *lanes = keep_chosen(key, cast(last), chance, values);
    }
}
