//! Stationary averages of a filament whose length changes.
//!
//! A site's density is its time occupied over its time in existence. The error of such a ratio
//! needs the ratio itself, so the blocks are kept to the end.

use crate::engine::Tally;
use crate::statistics::{Estimate, Report, Series};

pub fn report(blocks: &[Tally], span: f64) -> Report {
    let longest =
        blocks.iter().filter_map(|block| block.at_length.iter().rposition(|&time| time > 0.0));
    let sites = 0..=longest.max().unwrap_or(0);
    let at = |times: &[f64], site: usize| times.get(site).copied().unwrap_or(0.0);
    let each = |value: &dyn Fn(&Tally) -> f64| blocks.iter().map(value).collect::<Vec<_>>();
    let spans = vec![span; blocks.len()];

    let mut exists = vec![0.0; blocks.len()];
    let (mut density, mut distribution) = (Vec::new(), Vec::new());
    for site in sites.rev() {
        let is_last = each(&|block| at(&block.at_length, site));
        exists.iter_mut().zip(&is_last).for_each(|(total, time)| *total += time);
        density.push(ratio(&each(&|block| at(&block.occupancy, site)), &exists));
        distribution.push(ratio(&is_last, &spans));
    }
    density.reverse();
    distribution.reverse();
    let length = each(&Tally::length);
    vec![
        ("mean_density", vec![ratio(&each(&|block| block.occupancy.iter().sum()), &length)]),
        ("level", vec![ratio(&each(&|block| block.level), &spans)]),
        ("end_current", vec![ratio(&each(&|block| block.exits[0]), &spans)]),
        ("density", density),
        ("length", vec![ratio(&length, &spans)]),
        ("length_distribution", distribution),
    ]
}

/// The ratio of two sums over blocks, with the error that it has to first order.
fn ratio(above: &[f64], below: &[f64]) -> Estimate {
    let total = below.iter().sum::<f64>().max(f64::MIN_POSITIVE);
    let (ratio, mut series) = (above.iter().sum::<f64>() / total, Series::default());
    for (block, (a, b)) in (0..).zip(above.iter().zip(below)) {
        series.record(block, ratio + (a - ratio * b) / total * below.len() as f64);
    }
    series.estimate()
}
