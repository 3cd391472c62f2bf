//! Means and standard errors of autocorrelated series, in memory that does not grow with time.
//!
//! A run is cut into equal blocks. The scatter of their means gives the error, widened by the
//! correlation between neighbouring blocks, which is what remains of the autocorrelation when a
//! block is only a few relaxation times long.

/// Fewer blocks make the error itself noisy, and more need a longer run to be independent.
pub const BLOCKS: u64 = 32;

/// Running sums over the blocks of one observable.
#[derive(Clone, Copy, Default)]
pub struct Series {
    /// The sums are of differences from the first block, so the variance does not cancel.
    first: f64,
    last: f64,
    sum: f64,
    squares: f64,
    neighbours: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Estimate {
    pub mean: f64,
    pub error: f64,
    /// Between neighbouring blocks. Near 1, the run was too short for `error` to be trusted.
    pub correlation: f64,
}

impl Series {
    /// Record the mean over block number `block`. Blocks come in order, from 0.
    #[inline(always)]
    pub fn record(&mut self, block: u64, value: f64) {
        if block == 0 {
            self.first = value;
        }
        let difference = value - self.first;
        self.sum += difference;
        self.squares += difference * difference;
        self.neighbours += difference * self.last;
        self.last = difference;
    }

    /// The estimate, once all [`BLOCKS`] are recorded.
    pub fn estimate(&self) -> Estimate {
        let n = BLOCKS as f64;
        let mean = self.sum / n;
        let scatter = (self.squares - self.sum * mean).max(0.0);
        let lagged = self.neighbours - mean * (2.0 * self.sum - self.last - (n - 1.0) * mean);
        // A sample correlation is low by about (1 + 3r)/n, which this undoes.
        let correlation =
            if scatter > 0.0 { (n * lagged / scatter + 1.0) / (n - 3.0) } else { 0.0 };
        // Blocks j apart are taken to correlate as rʲ, which sums to this factor.
        let r = correlation.clamp(0.0, 0.8);
        let variance = scatter / (n * (n - 1.0)) * (1.0 + r) / (1.0 - r);
        Estimate { mean: self.first + mean, error: variance.sqrt(), correlation }
    }
}

/// Estimates under the names that results give them.
pub type Report = Vec<(&'static str, Vec<Estimate>)>;

/// Cut `series` into named runs of the given lengths.
pub fn report(series: &[Series], layout: &[(&'static str, usize)]) -> Report {
    let mut estimates = series.iter().map(Series::estimate);
    layout.iter().map(|&(name, len)| (name, estimates.by_ref().take(len).collect())).collect()
}

/// The observables that every engine reports, in order.
pub fn filament_layout(sites: usize) -> Vec<(&'static str, usize)> {
    vec![("mean_density", 1), ("level", 1), ("end_current", 1), ("density", sites)]
}

/// How many of them are scalars.
pub const SCALARS: usize = 3;

#[cfg(test)]
mod tests {
    use super::*;
    use crate::streams::{Stream, normal};
    use rand::SeedableRng;

    /// How often two errors reach the true mean of blocks that keep `memory` of the previous one.
    fn coverage(memory: f64) -> f64 {
        let mut stream = Stream::seed_from_u64(3);
        let covers = |_: &u32| {
            let (mut series, mut noise) = (Series::default(), normal(&mut stream));
            for block in 0..BLOCKS {
                noise = memory * noise + (1.0 - memory * memory).sqrt() * normal(&mut stream);
                series.record(block, 1e9 + noise);
            }
            let estimate = series.estimate();
            (estimate.mean - 1e9).abs() < 2.0 * estimate.error
        };
        (0..10_000).filter(covers).count() as f64 / 1e4
    }

    #[test]
    fn errors_cover_the_truth_unless_blocks_are_too_short() {
        assert!((0.94..0.97).contains(&coverage(0.0)));
        assert!((0.91..0.97).contains(&coverage(0.3)));
        assert!(coverage(0.9) < 0.8);
    }
}
