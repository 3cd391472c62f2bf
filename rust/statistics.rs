//! Means and standard errors of autocorrelated series, in memory that does not grow with time.
//!
//! A run is cut into equal blocks. The scatter of their means gives the error, widened by the
//! correlation between neighbouring blocks, which is what remains of the autocorrelation when a
//! block is only a few relaxation times long.

/// Fewer blocks make the error itself noisy, and more need a longer run to be independent.
pub const BLOCKS: u64 = 32;

/// Means over one span of time, under the name that results give them. For many points, those
/// vary fastest. A filament that grows may lengthen it: what was not there counts as 0.
#[derive(Debug, PartialEq)]
pub struct Observable {
    pub name: &'static str,
    pub sums: Vec<f64>,
    /// What each sum is to be divided by, if that varies from span to span.
    pub exposures: Vec<f64>,
}

impl Observable {
    pub fn new(name: &'static str, sums: impl IntoIterator<Item = f64>) -> Self {
        Self { name, sums: sums.into_iter().collect(), exposures: Vec::new() }
    }
}

pub type Sample = Vec<Observable>;

/// Running sums over the blocks of one observable.
#[derive(Clone, Copy, Default)]
struct Series {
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
    fn record(&mut self, block: u64, value: f64) {
        if block == 0 {
            self.first = value;
        }
        let difference = value - self.first;
        self.sum += difference;
        self.squares += difference * difference;
        self.neighbours += difference * self.last;
        self.last = difference;
    }

    /// The estimate, once that many blocks are recorded.
    fn estimate(&self, blocks: u64) -> Estimate {
        let n = blocks as f64;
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

/// An observable over all blocks.
#[derive(Debug, PartialEq)]
pub struct Estimates {
    pub name: &'static str,
    pub estimates: Vec<Estimate>,
    /// Their means, if it has any.
    pub exposures: Vec<f64>,
}

pub type Report = Vec<Estimates>;

/// The blocks of one run.
#[derive(Default)]
pub struct Blocks {
    count: u64,
    records: Vec<Record>,
}

#[derive(Default)]
struct Record {
    name: &'static str,
    series: Vec<Series>,
    /// The error of a ratio needs the ratio itself, so blocks with exposures are kept instead.
    kept: Vec<Observable>,
}

impl Blocks {
    #[inline(always)]
    pub fn record(&mut self, sample: Sample) {
        self.records.resize_with(sample.len(), Record::default);
        for (record, mut block) in self.records.iter_mut().zip(sample) {
            record.name = block.name;
            if block.exposures.is_empty() {
                record.series.resize(block.sums.len().max(record.series.len()), Series::default());
                block.sums.resize(record.series.len(), 0.0);
                let count = self.count;
                record.series.iter_mut().zip(block.sums).for_each(|(s, v)| s.record(count, v));
            } else {
                record.kept.push(block);
            }
        }
        self.count += 1;
    }

    pub fn report(&self) -> Report {
        let finish = |&Record { name, ref series, ref kept }: &Record| {
            let longest = kept.iter().map(|block| block.sums.len()).max().unwrap_or(0);
            let (ratios, exposures): (Vec<_>, _) = (0..longest).map(|i| ratio(kept, i)).unzip();
            let estimates =
                series.iter().map(|series| series.estimate(self.count)).chain(ratios).collect();
            Estimates { name, estimates, exposures }
        };
        self.records.iter().map(finish).collect()
    }
}

/// One sum over its exposure, with the error that it has to first order, and the mean exposure.
fn ratio(blocks: &[Observable], index: usize) -> (Estimate, f64) {
    let at = |values: &[f64]| values.get(index).copied().unwrap_or(0.0);
    let pairs = || blocks.iter().map(|block| (at(&block.sums), at(&block.exposures)));
    let total = pairs().map(|pair| pair.1).sum::<f64>().max(f64::MIN_POSITIVE);
    let (ratio, exposure) =
        (pairs().map(|pair| pair.0).sum::<f64>() / total, total / blocks.len() as f64);
    let mut series = Series::default();
    for (block, (sum, own)) in (0..).zip(pairs()) {
        series.record(block, ratio + (sum - ratio * own) / exposure);
    }
    (series.estimate(blocks.len() as u64), exposure)
}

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
            let estimate = series.estimate(BLOCKS);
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
