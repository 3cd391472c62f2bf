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

pub fn add(totals: &mut [f64], values: &[f64]) {
    totals.iter_mut().zip(values).for_each(|(total, value)| *total += value);
}

pub fn sum_of_rows(rows: &[f64], width: usize) -> Vec<f64> {
    let mut totals = vec![0.0; width];
    rows.chunks(width).for_each(|row| add(&mut totals, row));
    totals
}

/// Stands for an exposure of 0, so that a ratio still holds its sum when runs are pooled.
pub const NO_EXPOSURE: f64 = 1e-100;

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

/// Running sums over the blocks of a sum and its exposure. The error of their ratio r is, to first
/// order, that of the series (sum − r × exposure), and r is only known at the end.
#[derive(Clone, Copy, Default)]
struct Ratio {
    sums: Series,
    exposures: Series,
    products: f64,
    neighbours: f64,
}

impl Ratio {
    #[inline(always)]
    fn record(&mut self, block: u64, sum: f64, exposure: f64) {
        let Self { sums: a, exposures: b, .. } = self;
        let before = (a.last, b.last);
        a.record(block, sum);
        b.record(block, exposure);
        self.products += a.last * b.last;
        self.neighbours += a.last * before.1 + b.last * before.0;
    }

    /// With the mean exposure.
    fn estimate(&self, blocks: u64) -> (Estimate, f64) {
        let (Self { sums: a, exposures: b, .. }, n) = (self, blocks as f64);
        let (sum, exposure) = (a.first + a.sum / n, b.first + b.sum / n);
        let r = if exposure > 0.0 { sum / exposure } else { 0.0 };
        let rest = Series {
            first: 0.0,
            last: a.last - r * b.last,
            sum: a.sum - r * b.sum,
            squares: a.squares - r * (2.0 * self.products - r * b.squares),
            neighbours: a.neighbours - r * (self.neighbours - r * b.neighbours),
        };
        let (rest, exposure) = (rest.estimate(blocks), exposure.max(NO_EXPOSURE));
        (Estimate { mean: sum / exposure, error: rest.error / exposure, ..rest }, exposure)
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
    /// In place of those, if it has exposures.
    ratios: Vec<Ratio>,
}

impl Blocks {
    #[inline(always)]
    pub fn record(&mut self, sample: Sample) {
        let block = self.count;
        self.records.resize_with(sample.len(), Record::default);
        for (record, Observable { name, mut sums, mut exposures }) in
            self.records.iter_mut().zip(sample)
        {
            let len = sums.len().max(record.series.len()).max(record.ratios.len());
            record.name = name;
            sums.resize(len, 0.0);
            if exposures.is_empty() {
                record.series.resize(len, Series::default());
                record.series.iter_mut().zip(sums).for_each(|(own, sum)| own.record(block, sum));
            } else {
                exposures.resize(len, 0.0);
                record.ratios.resize(len, Ratio::default());
                for ((own, sum), exposure) in record.ratios.iter_mut().zip(sums).zip(exposures) {
                    own.record(block, sum, exposure);
                }
            }
        }
        self.count += 1;
    }

    pub fn report(&self) -> Report {
        let finish = |&Record { name, ref series, ref ratios }: &Record| {
            let (mut estimates, exposures): (Vec<_>, _) =
                ratios.iter().map(|own| own.estimate(self.count)).unzip();
            estimates.extend(series.iter().map(|own| own.estimate(self.count)));
            Estimates { name, estimates, exposures }
        };
        self.records.iter().map(finish).collect()
    }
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
    fn a_ratio_has_the_error_of_what_is_left_of_its_sums() {
        let mut stream = Stream::seed_from_u64(4);
        let mut draw = |block: u64| [3.0, 9.0].map(|k| k + block as f64 / k + normal(&mut stream));
        let blocks: Vec<_> = (0..BLOCKS).map(&mut draw).collect();
        let (mut ratio, mut rest) = (Ratio::default(), Series::default());
        (0..).zip(&blocks).for_each(|(block, &[a, b])| ratio.record(block, a, b));
        let (found, exposure) = ratio.estimate(BLOCKS);
        (0..).zip(&blocks).for_each(|(block, [a, b])| rest.record(block, a - found.mean * b));
        let expected = rest.estimate(BLOCKS);
        assert!(expected.mean.abs() < 1e-12 && expected.correlation > 0.3);
        assert!((found.error * exposure / expected.error - 1.0).abs() < 1e-12);
    }

    #[test]
    fn errors_cover_the_truth_unless_blocks_are_too_short() {
        assert!((0.94..0.97).contains(&coverage(0.0)));
        assert!((0.91..0.97).contains(&coverage(0.3)));
        assert!(coverage(0.9) < 0.8);
    }
}
