//! The lanes' stationary averages, from one snapshot per unit of time.

use super::MAX_LANES;
use super::counters::Counters;
use super::pools::Pools;
use super::word::Word;
use crate::Budget;
use crate::rates::Rates;
use crate::statistics::{Report, SCALARS, Series, filament_layout, report};

pub struct Averages<W> {
    counters: Counters<W>,
    /// With excluded volume the exit rate varies with the bound count, so these lanes sum that
    /// count over the snapshots in which their last site is occupied.
    crowded: Vec<usize>,
    bound_at_exit: Vec<u64>,
    /// By observable, then by lane.
    series: Vec<Series>,
    sites: usize,
    snapshots: u64,
    per_block: u64,
}

impl<W: Word> Averages<W> {
    pub fn new(points: &[Rates], per_block: u64) -> Self {
        let (sites, count) = (points[0].sites(), points.len());
        Self {
            counters: Counters::new(sites, per_block),
            crowded: (0..count).filter(|&lane| points[lane].has_excluded_volume()).collect(),
            bound_at_exit: vec![0; count],
            series: vec![Series::default(); (SCALARS + sites) * count],
            sites,
            snapshots: 0,
            per_block,
        }
    }

    #[inline(always)]
    pub fn observe(&mut self, sites: &[W], pools: &Pools, budget: &mut Budget) {
        self.counters.add(sites);
        let tip = sites[sites.len() - 1];
        for &lane in &self.crowded {
            self.bound_at_exit[lane] += tip.bit(lane) * pools.bound[lane] as u64;
        }
        self.snapshots += 1;
        if self.snapshots % self.per_block == 0 {
            self.finish_block(&pools.rates);
            *budget -= self.series.len() as Budget;
        }
    }

    pub fn reports(&self) -> Vec<Report> {
        let (count, layout) = (self.bound_at_exit.len(), filament_layout(self.sites));
        let of_lane = |lane: usize| self.series[lane..].iter().step_by(count).copied();
        (0..count).map(|lane| report(&of_lane(lane).collect::<Vec<_>>(), &layout)).collect()
    }

    #[inline(always)]
    fn finish_block(&mut self, points: &[Rates]) {
        let (count, snapshots) = (points.len(), self.per_block as f64);
        let block = self.snapshots / self.per_block - 1;
        let (scalars, profiles) = self.series.split_at_mut(SCALARS * count);
        let (mut bound, mut at_tip) = ([0; MAX_LANES], [0; MAX_LANES]);
        for (site, series) in profiles.chunks_mut(count).enumerate() {
            for (limb, series) in series.chunks_mut(64).enumerate() {
                let counts = self.counters.read(site, limb);
                for (lane, (series, seen)) in (64 * limb..).zip(series.iter_mut().zip(counts)) {
                    series.record(block, seen as i64 as f64 / snapshots);
                    bound[lane] += seen;
                    at_tip[lane] = seen;
                }
            }
        }
        for (lane, rates) in points.iter().enumerate() {
            let (bound, at_tip) = (bound[lane] as f64 / snapshots, at_tip[lane] as f64);
            let bound_at_exit = self.bound_at_exit[lane] as f64 / at_tip.max(1.0);
            let current = rates.exit(bound_at_exit) * at_tip / snapshots;
            let values = [bound / self.sites as f64, rates.level(bound), current];
            for (series, value) in scalars[lane..].iter_mut().step_by(count).zip(values) {
                series.record(block, value);
            }
        }
        self.counters.clear();
        self.bound_at_exit.fill(0);
    }
}
