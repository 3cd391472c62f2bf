//! Many well-mixed parameter points at once: each site is a word, and each bit a point.
//!
//! Hopping is the same at every point, so one attempt on a random bond, `(a, b) = (a & b, a | b)`,
//! moves all lanes. Each lane draws its own exchanges, so it samples its own process exactly and
//! never depends on its neighbours, though their noise is correlated.
//!
//! The clock is the count of attempts, L − 1 to a unit of time. That leaves stationary averages
//! exact, but not the state at a given time.

mod counters;
mod lane;
mod word;

use rand::Rng;

use counters::Counters;
use lane::Lane;
use word::{Word, Word64, Word128, Word256};

use crate::measurement::Measure;
use crate::rates::Rates;
use crate::statistics::{BLOCKS, Report, SCALARS, Series, filament_layout, report};
use crate::streams::{Purpose, Seed, Stream, scale};
use crate::{Budget, Invalid, require, require_time};

pub const MAX_LANES: usize = Word256::LANES;

/// Measure `points`, which share a number of sites, in the narrowest word that holds them.
///
/// `burn_in` is rounded up to a whole number and `duration` to a multiple of [`BLOCKS`]. With
/// `portable`, no optional instruction is used. Neither that nor the width changes any result.
pub fn measure(
    points: &[Rates],
    seed: Seed,
    (burn_in, duration): (f64, f64),
    portable: bool,
) -> Result<Box<dyn Measure>, Invalid> {
    require((1..=MAX_LANES).contains(&points.len()), "lanes hold 1 to 256 points")?;
    let sites = points[0].sites();
    require(points.iter().all(|point| point.sites() == sites), "lanes share their sites")?;
    require((2..=1 << 20).contains(&sites), "lanes need from 2 to 2^20 sites")?;
    require_time(burn_in)?;
    require(duration > 0.0 && burn_in + duration < 1e18, "duration must be positive and finite")?;
    let units = (burn_in.ceil() as u64, (duration / BLOCKS as f64).ceil().max(1.0) as u64);
    Ok(match points.len() {
        ..=Word64::LANES => Box::new(Lanes::<Word64>::new(points, seed, units, portable)),
        n if n <= Word128::LANES => Box::new(Lanes::<Word128>::new(points, seed, units, portable)),
        _ => Box::new(Lanes::<Word256>::new(points, seed, units, portable)),
    })
}

/// Ends a list of lanes on the wheel.
const NONE: u16 = u16::MAX;

struct Lanes<W> {
    sites: Vec<W>,
    lanes: Vec<Lane>,
    attempt_stream: Stream,
    /// The bonds to attempt in this unit of time, and up to two spare ones.
    bonds: Vec<u32>,
    attempts: u64,
    /// A timing wheel: slot `due` modulo its size heads a list of lanes, linked through `next`.
    wheel: Vec<u16>,
    next: [u16; MAX_LANES],

    counters: Counters<W>,
    /// With excluded volume the exit rate varies with the bound count, so these lanes sum that
    /// count over the snapshots in which their last site is occupied.
    crowded: Vec<usize>,
    bound_at_exit: Vec<u64>,
    /// By observable, then by lane.
    series: Vec<Series>,
    /// Times, in whole units.
    time: u64,
    burn_in: u64,
    block: u64,
    #[cfg_attr(not(target_arch = "x86_64"), allow(dead_code))]
    portable: bool,
}

impl<W: Word> Lanes<W> {
    fn new(points: &[Rates], seed: Seed, (burn_in, block): (u64, u64), portable: bool) -> Self {
        let (sites, count) = (points[0].sites(), points.len());
        let mut lanes = Self {
            sites: vec![W::default(); sites],
            lanes: points.iter().map(|&rates| Lane::new(rates, seed)).collect(),
            attempt_stream: seed.stream(Purpose::SharedAttempts, &[sites as f64]),
            bonds: vec![0; (sites - 1).next_multiple_of(3)],
            attempts: 0,
            wheel: vec![NONE; (2 * sites).next_power_of_two().max(256)],
            next: [NONE; MAX_LANES],
            counters: Counters::new(sites, block),
            crowded: (0..count).filter(|&lane| points[lane].has_excluded_volume()).collect(),
            bound_at_exit: vec![0; count],
            series: vec![Series::default(); (SCALARS + sites) * count],
            time: 0,
            burn_in,
            block,
            portable,
        };
        // Start with every lane in the first slot; serving it sends each to its own.
        for lane in 0..count {
            lanes.next[lane] = std::mem::replace(&mut lanes.wheel[0], lane as u16);
        }
        serve(0, &mut lanes.wheel, &mut lanes.next, &mut lanes.lanes, &mut lanes.sites);
        lanes
    }

    fn end(&self) -> u64 {
        self.burn_in + BLOCKS * self.block
    }

    /// Everything under this is inlined, so that it is compiled once for each instruction set.
    #[inline(always)]
    fn run_units(&mut self, mut budget: Budget) -> bool {
        while self.time < self.end() && budget > 0 {
            self.draw_bonds();
            self.attempt_bonds();
            self.time += 1;
            budget -= (self.sites.len() + 4 * self.lanes.len()) as Budget;
            if self.time > self.burn_in {
                self.observe();
                if (self.time - self.burn_in) % self.block == 0 {
                    self.finish_block();
                    budget -= self.series.len() as Budget;
                }
            }
        }
        self.time == self.end()
    }

    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx2,bmi2")]
    unsafe fn run_units_avx2(&mut self, budget: Budget) -> bool {
        self.run_units(budget)
    }

    /// Three exactly uniform bonds from each random word, as digits of one number below n³.
    #[inline(always)]
    fn draw_bonds(&mut self) {
        let (n, mut stream) = (self.sites.len() - 1, self.attempt_stream.clone());
        let cube = (n as u64).pow(3);
        let excess = cube.wrapping_neg() % cube;
        for digits in self.bonds.chunks_exact_mut(3) {
            loop {
                let mut rest = stream.next_u64();
                for digit in digits.iter_mut() {
                    let (bond, fraction) = scale(rest, n);
                    (*digit, rest) = (bond as u32, fraction);
                }
                if rest >= excess {
                    break;
                }
            }
        }
        self.attempt_stream = stream;
    }

    /// One unit of time. It ends with the tries that precede the next attempt, because only the
    /// state just before an attempt has the stationary law; just after one it is off by O(1/L).
    #[inline(always)]
    fn attempt_bonds(&mut self) {
        let (sites, wheel) = (&mut self.sites[..], &mut self.wheel[..]);
        let mut now = self.attempts;
        for &bond in &self.bonds[..sites.len() - 1] {
            let bond = bond as usize;
            let (a, b) = (sites[bond], sites[bond + 1]);
            (sites[bond], sites[bond + 1]) = (a.zip(b, |a, b| a & b), a.zip(b, |a, b| a | b));
            now += 1;
            serve(now, wheel, &mut self.next, &mut self.lanes, sites);
        }
        self.attempts = now;
    }

    #[inline(always)]
    fn observe(&mut self) {
        self.counters.add(&self.sites);
        let tip = self.sites[self.sites.len() - 1];
        for &lane in &self.crowded {
            self.bound_at_exit[lane] += tip.bit(lane) * self.lanes[lane].bound as u64;
        }
    }

    #[inline(always)]
    fn finish_block(&mut self) {
        let (count, snapshots) = (self.lanes.len(), self.block as f64);
        let block = (self.time - self.burn_in) / self.block - 1;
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
        for (lane, Lane { rates, .. }) in self.lanes.iter().enumerate() {
            let (bound, at_tip) = (bound[lane] as f64 / snapshots, at_tip[lane] as f64);
            let bound_at_exit = self.bound_at_exit[lane] as f64 / at_tip.max(1.0);
            let current = rates.exit(bound_at_exit) * at_tip / snapshots;
            let values = [bound / rates.sites() as f64, rates.k(bound), current];
            for (series, value) in scalars[lane..].iter_mut().step_by(count).zip(values) {
                series.record(block, value);
            }
        }
        self.counters.clear();
        self.bound_at_exit.fill(0);
    }
}

/// Make the tries that fall before attempt `now`, and put their lanes back on the wheel.
#[inline(always)]
fn serve<W: Word>(
    now: u64,
    wheel: &mut [u16],
    next: &mut [u16; MAX_LANES],
    lanes: &mut [Lane],
    sites: &mut [W],
) {
    let mask = wheel.len() - 1;
    let mut head = std::mem::replace(&mut wheel[now as usize & mask], NONE);
    while head != NONE {
        let index = usize::from(head);
        let lane = &mut lanes[index];
        while lane.due == now {
            lane.exchange(index, sites);
        }
        let queued = std::mem::replace(&mut wheel[lane.due as usize & mask], head);
        head = std::mem::replace(&mut next[index], queued);
    }
}

impl<W: Word> Measure for Lanes<W> {
    fn run(&mut self, budget: Budget) -> bool {
        #[cfg(target_arch = "x86_64")]
        if !self.portable && is_x86_feature_detected!("avx2") && is_x86_feature_detected!("bmi2") {
            // SAFETY: the function is safe code compiled for the two features just detected.
            return unsafe { self.run_units_avx2(budget) };
        }
        self.run_units(budget)
    }

    fn progress(&self) -> f64 {
        self.time as f64 / self.end() as f64
    }

    fn reports(&self) -> Vec<Report> {
        let (count, layout) = (self.lanes.len(), filament_layout(self.sites.len()));
        let of_lane = |lane: usize| self.series[lane..].iter().step_by(count).copied();
        (0..count).map(|lane| report(&of_lane(lane).collect::<Vec<_>>(), &layout)).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::rates::example;

    #[test]
    fn a_lane_ignores_its_neighbours_the_width_and_the_instruction_set() {
        let points: Vec<_> = (0..256).map(|n| example(30, f64::from(n), 3.0, 0.3)).collect();
        let last = |count: usize, portable, slice| {
            let seed = Seed { seed: 5, replica: 0 };
            let mut lanes = measure(&points[256 - count..], seed, (20.0, 640.0), portable).unwrap();
            while !lanes.run(slice) {}
            lanes.reports().pop().unwrap()
        };
        let alone = last(1, true, Budget::MAX);
        assert!(alone[0].1[0].mean > 0.5);
        for count in [1, 64, 65, 128, 129, 256] {
            assert_eq!(last(count, true, 1), alone);
            assert_eq!(last(count, false, 10_000), alone);
        }
    }
}
