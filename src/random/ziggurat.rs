//! Normal numbers by the ziggurat method (Marsaglia and Tsang 2000).
//!
//! Noise is a large share of a step. This has four times the layers of `rand_distr`'s, so that
//! its slow path is rare, and a fast path of one comparison and one product.

use std::sync::LazyLock;

use super::{Draws, Key};
use crate::control::lanes::Lanes;

pub(super) const LAYERS: usize = 1024;
/// A draw's signed whole part lies within this.
const SCALE: f64 = (1_u64 << 52) as f64;

pub(crate) static ZIGGURAT: LazyLock<Ziggurat> = LazyLock::new(Ziggurat::new);

/// Layers of equal area under `density`. Layer 0 is the widest, and stands for the tail too.
pub(crate) struct Ziggurat {
    /// For each layer: the width of one draw, and the draws on each side that lie wholly under the
    /// curve.
    pub(super) layers: [[f64; 2]; LAYERS],
    /// Each layer's half-width, and then 0.
    edges: Vec<f64>,
}

fn density(x: f64) -> f64 {
    (-0.5 * x * x).exp()
}

/// The half-widths of layers that start the tail at `start`. Too many or too few fit, unless
/// `start` is right.
fn stack(start: f64) -> Vec<f64> {
    // Laplace's continued fraction for the tail's area over its height.
    let mills = 1.0
        / (1..200)
            .rev()
            .fold(start, |rest, k| start + f64::from(k) / rest);
    let area = density(start) * (start + mills);
    let above = |edge: &f64| {
        let height = density(*edge) + area / edge;
        (height < 1.0).then(|| (-2.0 * height.ln()).sqrt())
    };
    let rest = std::iter::successors(Some(start), above).take(LAYERS);
    [start + mills].into_iter().chain(rest).collect()
}

impl Ziggurat {
    fn new() -> Self {
        let (mut low, mut high) = (4.0, 4.1);
        for _ in 0..44 {
            let middle = f64::midpoint(low, high);
            *if stack(middle).len() > LAYERS {
                &mut high
            } else {
                &mut low
            } = middle;
        }
        let mut edges = stack(high);
        edges[LAYERS] = 0.0;
        let layer = |i: usize| [edges[i] / SCALE, (edges[i + 1] / edges[i] * SCALE).floor()];
        Self {
            layers: std::array::from_fn(layer),
            edges,
        }
    }

    #[inline(always)]
    pub(crate) fn sample(&self, draws: &mut Draws) -> f64 {
        let bits = draws.bits();
        match self.propose(bits) {
            (x, true) => x,
            _ => {
                let x;
                // By value, so that the fast path can keep the stream in a register.
                (x, *draws) = self.finish(bits, draws.clone());
                x
            }
        }
    }

    /// Draws the `lanes` one by one whose bit in `unsure` is set. Lane 0 is the `key`'s unit 0.
    #[cfg_attr(not(target_arch = "x86_64"), expect(dead_code))]
    #[inline(always)]
    pub(super) fn redraw(&self, mut unsure: u8, key: Key, lanes: &mut Lanes) {
        while unsure != 0 {
            let lane = unsure.trailing_zeros() as usize;
            unsure &= unsure - 1;
            lanes.0[lane] = self.sample(&mut key.draws(lane));
        }
    }

    /// A point in the layer that `bits` choose, and whether it is surely under the curve.
    #[inline(always)]
    fn propose(&self, bits: u64) -> (f64, bool) {
        let ([width, inside], whole) = (
            self.layers[bits as usize % LAYERS],
            (bits as i64 >> 11) as f64,
        );
        (whole * width, (whole + 0.5).abs() < inside)
    }

    #[cold]
    #[inline(never)]
    fn finish(&self, bits: u64, mut draws: Draws) -> (f64, Draws) {
        let (layer, (x, _)) = (bits as usize % LAYERS, self.propose(bits));
        if layer == 0 {
            let start = self.edges[1];
            loop {
                let beyond = -(1.0 - draws.uniform()).ln() / start;
                if -2.0 * (1.0 - draws.uniform()).ln() >= beyond * beyond {
                    return ((start + beyond).copysign(x), draws);
                }
            }
        }
        let (bottom, top) = (density(self.edges[layer]), density(self.edges[layer + 1]));
        if bottom + draws.uniform() * (top - bottom) < density(x) {
            return (x, draws);
        }
        (self.sample(&mut draws), draws)
    }
}
