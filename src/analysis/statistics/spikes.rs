//! How alike spike trains are. A train is a rising list of steps.

/// The kernel is cut off so many SDs from its centre.
const KERNEL_REACH: f64 = 5.0;

/// The mean Pearson correlation between pairs of trains of so many `steps`, each smoothed by a
/// Gaussian whose SD is `width` steps. It is 1 for equal trains and 0 for independent ones.
///
/// A train that does not vary has no correlation and is left out. Two must remain.
pub(crate) fn reliability(trains: &[&[u64]], steps: usize, width: f64) -> Option<f64> {
    let reach = ((KERNEL_REACH * width) as usize).min(steps);
    let kernel = Vec::from_iter((0..=reach).map(|lag| (-0.5 * (lag as f64 / width).powi(2)).exp()));
    let (mut smooth, mut total) = (vec![0.0; steps], vec![0.0; steps]);
    let mut count = 0.0;
    for train in trains {
        smooth.fill(0.0);
        for spike in train.iter().map(|spike| *spike as usize) {
            for step in spike.saturating_sub(reach)..steps.min(spike + reach + 1) {
                smooth[step] += kernel[step.abs_diff(spike)];
            }
        }
        let mean = smooth.iter().sum::<f64>() / steps as f64;
        let squares: f64 = smooth.iter().map(|value| (value - mean).powi(2)).sum();
        if squares.sqrt() > 1e-9 * mean {
            count += 1.0;
            for (total, value) in total.iter_mut().zip(&smooth) {
                *total += (value - mean) / squares.sqrt();
            }
        }
    }
    // The square of a sum of unit vectors is their count, plus the product of each ordered pair.
    let square: f64 = total.iter().map(|value| value * value).sum();
    (count >= 2.0).then(|| (square - count) / (count * (count - 1.0)))
}

/// The mean distance in steps from a spike to the nearest one of the next train, times √π / 2.
/// If spikes scatter normally around well separated times, that is the SD of the scatter.
///
/// Empty trains are left out, and the last is followed by the first. Two must remain.
pub(crate) fn jitter(trains: &[&[u64]]) -> Option<f64> {
    let trains = Vec::from_iter(trains.iter().filter(|train| !train.is_empty()));
    let (mut total, mut count) = (0.0, 0.0);
    for (train, next) in trains.iter().zip(trains.iter().cycle().skip(1)) {
        for spike in train.iter() {
            let after = next.partition_point(|other| other < spike);
            let neighbours = &next[after.saturating_sub(1)..next.len().min(after + 1)];
            total += neighbours.iter().map(|s| s.abs_diff(*spike)).min()? as f64;
            count += 1.0;
        }
    }
    (trains.len() >= 2).then(|| total / count * std::f64::consts::PI.sqrt() / 2.0)
}
