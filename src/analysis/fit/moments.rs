//! Sums of products of lagged signals, found without building a lag matrix.

use std::ops::Range;

use nalgebra::DMatrix;

/// A set of samples to predict, as stretches of consecutive indices.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Samples(Vec<Range<usize>>);

impl Samples {
    pub fn len(&self) -> usize {
        self.0.iter().map(Range::len).sum()
    }

    pub fn iter(&self) -> impl Iterator<Item = usize> {
        self.0.iter().cloned().flatten()
    }

    /// The first ⌊len/2⌋ samples, and the rest.
    pub fn halves(&self) -> [Self; 2] {
        let half = self.len() / 2;
        [
            self.iter().take(half).collect(),
            self.iter().skip(half).collect(),
        ]
    }
}

impl FromIterator<usize> for Samples {
    fn from_iter<I: IntoIterator<Item = usize>>(indices: I) -> Self {
        let mut stretches: Vec<Range<usize>> = Vec::new();
        for t in indices {
            match stretches.last_mut() {
                Some(last) if last.end == t => last.end += 1,
                _ => stretches.push(t..t + 1),
            }
        }
        Self(stretches)
    }
}

/// Entry `(i, j)` of `yu` is the sum over the samples of `y[t - i] * u[t - j]`, and so on.
///
/// Lags run from 0, so that column 0 holds the products with the target. With no stimulus, `yy`
/// and `yu` have no rows.
pub(super) struct Moments {
    pub yy: DMatrix<f64>,
    pub yu: DMatrix<f64>,
    pub uu: DMatrix<f64>,
}

impl Moments {
    /// Every sample must be at least `lags`.
    pub fn new(y: Option<&[f64]>, u: &[f64], samples: &Samples, lags: usize) -> Self {
        let products = |a, b| lagged_products(a, b, samples, lags);
        Self {
            yy: y.map_or_else(|| DMatrix::zeros(0, 0), |y| products(y, y)),
            yu: y.map_or_else(|| DMatrix::zeros(0, lags + 1), |y| products(y, u)),
            uu: products(u, u),
        }
    }
}

fn lagged_products(a: &[f64], b: &[f64], samples: &Samples, lags: usize) -> DMatrix<f64> {
    let size = lags + 1;
    let direct = |i: usize, j: usize| -> f64 {
        let stretch =
            |t: &Range<usize>| dot(&a[t.start - i..t.end - i], &b[t.start - j..t.end - j]);
        samples.0.iter().map(stretch).sum()
    };
    let symmetric = std::ptr::eq(a, b);
    let mut sums = vec![0.0; size * size];
    for (i, sum) in sums[..size].iter_mut().enumerate() {
        *sum = direct(i, 0);
    }
    for j in 1..size {
        let (done, rest) = sums.split_at_mut(j * size);
        rest[0] = if symmetric { done[j] } else { direct(0, j) };
        // Raising both lags by one moves each stretch back by one sample: a product enters at its
        // start, and one leaves at its end.
        let column = &mut rest[1..size];
        column.copy_from_slice(&done[(j - 1) * size..][..lags]);
        for &Range { start, end } in &samples.0 {
            let (b_enters, b_leaves) = (b[start - j], b[end - j]);
            let ends = a[start - lags..start].iter().zip(&a[end - lags..end]);
            for (sum, (a_enters, a_leaves)) in column.iter_mut().zip(ends.rev()) {
                *sum += a_enters * b_enters - a_leaves * b_leaves;
            }
        }
    }
    DMatrix::from_vec(size, size, sums)
}

/// Separate partial sums let the compiler use vector instructions.
pub(super) fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
    let mut partial = [0.0; 8];
    for (a, b) in a.iter().zip(b) {
        for lane in 0..8 {
            partial[lane] += a[lane] * b[lane];
        }
    }
    let rest = a_rest.iter().zip(b_rest).map(|(a, b)| a * b);
    partial.into_iter().chain(rest).sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_recurrence_gives_the_sums_as_defined() {
        // Small whole numbers make both ways exact.
        let y: Vec<f64> = (0..90).map(|t| f64::from(t * t % 7 - 3)).collect();
        let u: Vec<f64> = (0..90).map(|t| f64::from(t * t * t % 11)).collect();
        for lags in [1, 2, 9] {
            let samples: Samples = (lags..90).filter(|t| t % 29 > 2 && t % 13 != 7).collect();
            let defined = |a: &[f64], b: &[f64]| {
                DMatrix::from_fn(lags + 1, lags + 1, |i, j| {
                    samples.iter().map(|t| a[t - i] * b[t - j]).sum::<f64>()
                })
            };
            let moments = Moments::new(Some(&y), &u, &samples, lags);
            assert_eq!(moments.yy, defined(&y, &y));
            assert_eq!(moments.yu, defined(&y, &u));
            assert_eq!(moments.uu, defined(&u, &u));
        }
    }

    #[test]
    fn the_first_half_is_the_smaller() {
        let samples: Samples = [3, 4, 5, 9, 10].into_iter().collect();
        let halves = samples.halves().map(|half| half.iter().collect::<Vec<_>>());
        assert_eq!(halves, [vec![3, 4], vec![5, 9, 10]]);
    }
}
