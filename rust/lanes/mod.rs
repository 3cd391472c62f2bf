//! Many well-mixed parameter points at once: each site is a word, and each bit a point.
//!
//! The process is uniformised. Each step is one of a fixed list of slots, all equally likely and
//! all of rate 1: a hop attempt on each bond, and some tries to attach, detach and exit. Hopping is
//! the same at every point, so one attempt, `(a, b) = (a & b, a | b)`, moves all lanes. Each lane
//! accepts tries by its own rates. It thus samples its own process exactly and never depends on
//! its neighbours, though their noise is correlated.
//!
//! The clock is the count of steps. That leaves stationary averages exact, but not the state at a
//! given time.

mod averages;
mod counters;
mod pools;
mod word;

use rand::Rng;

use averages::Averages;
use pools::{Pools, Try};
use word::{Word, Word64, Word128, Word256};

use crate::measurement::Measure;
use crate::rates::Rates;
use crate::statistics::{BLOCKS, Report};
use crate::streams::{Purpose, Seed, Stream, below, scale};
use crate::{Budget, Invalid, require, require_time};

pub const MAX_LANES: usize = Word256::LANES;

/// What lanes in one word share, besides their sites.
#[derive(Clone, Copy)]
pub struct Schedule {
    /// Attachment tries per unit time, over the whole filament. It must be at least K∞ Ω_D and
    /// 4 Ω_D. There are a quarter as many detachment tries, and enough others for α∞, β ≤ 2.
    pub tries: usize,
    /// Rounded up to a whole number.
    pub burn_in: f64,
    /// Rounded up to a multiple of [`BLOCKS`].
    pub duration: f64,
}

/// Measure `points`, which share a number of sites, in the narrowest word that holds them.
///
/// With `portable`, no optional instruction is used. Neither that nor the width changes a result.
pub fn measure(
    points: &[Rates],
    seed: Seed,
    schedule: Schedule,
    portable: bool,
) -> Result<Box<dyn Measure>, Invalid> {
    require((1..=MAX_LANES).contains(&points.len()), "lanes hold 1 to 256 points")?;
    let sites = points[0].sites();
    require(points.iter().all(|point| point.sites() == sites), "lanes share their sites")?;
    let alike = points.iter().all(|point| point.has_entry() == points[0].has_entry());
    require(alike, "motors enter in all lanes or in none")?;
    require(sites <= 1 << 20, "lanes hold at most 2^20 sites")?;
    require((1..=1 << 20).contains(&schedule.tries), "lanes take 1 to 2^20 tries")?;
    require_time(schedule.burn_in)?;
    let finite = schedule.duration > 0.0 && schedule.burn_in + schedule.duration < 1e18;
    require(finite, "duration must be positive and finite")?;
    match points.len() {
        ..=Word64::LANES => Lanes::<Word64>::boxed(points, seed, schedule, portable),
        n if n <= Word128::LANES => Lanes::<Word128>::boxed(points, seed, schedule, portable),
        _ => Lanes::<Word256>::boxed(points, seed, schedule, portable),
    }
}

struct Lanes<W> {
    sites: Vec<W>,
    pools: Pools,
    averages: Averages<W>,
    /// Slots are numbered: the bonds, then the tries to attach, detach, enter and exit. Their count is a
    /// multiple of 3, and that many steps make a unit of time.
    first_detach_slot: usize,
    first_entry_slot: usize,
    first_exit_slot: usize,
    slots: usize,
    slot_stream: Stream,
    try_stream: Stream,
    /// In whole units.
    time: u64,
    burn_in: u64,
    end: u64,
    #[cfg_attr(not(target_arch = "x86_64"), allow(dead_code))]
    portable: bool,
}

impl<W: Word> Lanes<W> {
    fn boxed(
        points: &[Rates],
        seed: Seed,
        Schedule { tries, burn_in, duration }: Schedule,
        portable: bool,
    ) -> Result<Box<dyn Measure>, Invalid> {
        let sites = points[0].sites();
        let first_detach_slot = sites - 1 + tries;
        let first_entry_slot = first_detach_slot + tries.div_ceil(4);
        let entries = 2 * usize::from(points[0].has_entry());
        let first_exit_slot = first_entry_slot + entries;
        let slots = (first_exit_slot + 2).next_multiple_of(3);
        let offered = [tries, tries.div_ceil(4), slots - first_exit_slot, entries];
        let block = (duration / BLOCKS as f64).ceil().max(1.0) as u64;
        let (burn_in, identity) = (burn_in.ceil() as u64, [sites as f64, tries as f64]);
        Ok(Box::new(Self {
            sites: vec![W::default(); sites],
            pools: Pools::new(points, seed, offered)?,
            averages: Averages::new(points, block),
            first_detach_slot,
            first_entry_slot,
            first_exit_slot,
            slots,
            slot_stream: seed.stream(Purpose::LaneSlots, &identity),
            try_stream: seed.stream(Purpose::LaneTries, &identity),
            time: 0,
            burn_in,
            end: burn_in + BLOCKS * block,
            portable,
        }))
    }

    /// Everything under this is inlined, so that it is compiled once for each instruction set.
    /// `offer` is [`Self::offer`], kept out of line to leave the hop loop its registers.
    #[inline(always)]
    fn run_units(&mut self, mut budget: Budget, offer: impl Fn(&mut Self, usize)) -> bool {
        while self.time < self.end && budget > 0 {
            self.unit_of_time(&offer);
            self.time += 1;
            let tries = self.slots - self.sites.len();
            budget -= (self.slots / 2 + tries * self.pools.rates.len() / 4 + 10) as Budget;
            if self.time > self.burn_in {
                self.averages.observe(&self.sites, &self.pools, &mut budget);
            }
        }
        self.time == self.end
    }

    #[inline(always)]
    fn unit_of_time(&mut self, offer: &impl Fn(&mut Self, usize)) {
        let (slots, mut stream) = (self.slots, self.slot_stream.clone());
        // Three exactly uniform slots come from each random word, as the digits of one number
        // below slots³. The few words that would favour some numbers are passed over.
        let cube = (slots as u64).pow(3);
        let excess = cube.wrapping_neg() % cube;
        let mut sites = &mut self.sites[..];
        let mut words = slots / 3;
        while words > 0 {
            let mut rest = stream.next_u64();
            if rest.wrapping_mul(cube) < excess {
                continue;
            }
            words -= 1;
            for _ in 0..3 {
                let slot;
                (slot, rest) = scale(rest, slots);
                if let Some([a, b]) = sites.get_mut(slot..slot + 2) {
                    (*a, *b) = (a.zip(*b, |a, b| a & b), a.zip(*b, |a, b| a | b));
                } else {
                    offer(self, slot);
                    sites = &mut self.sites[..];
                }
            }
        }
        self.slot_stream = stream;
    }

    #[inline(always)]
    fn offer(&mut self, slot: usize) {
        let (len, stream) = (self.sites.len(), &mut self.try_stream);
        let (kind, site) = match slot {
            _ if slot < self.first_detach_slot => (Try::Attach, below(stream, len)),
            _ if slot < self.first_entry_slot => (Try::Detach, below(stream, len)),
            _ if slot < self.first_exit_slot => (Try::Enter, 0),
            _ => (Try::Exit, len - 1),
        };
        self.pools.offer(kind, &mut self.sites[site], stream);
    }

    #[cold]
    #[inline(never)]
    fn offer_portable(&mut self, slot: usize) {
        self.offer(slot);
    }
}

#[cfg(target_arch = "x86_64")]
impl<W: Word> Lanes<W> {
    #[target_feature(enable = "avx2,bmi1,bmi2")]
    fn run_units_avx2(&mut self, budget: Budget) -> bool {
        self.run_units(budget, |lanes, slot| lanes.offer_avx2(slot))
    }

    #[cold]
    #[inline(never)]
    #[target_feature(enable = "avx2,bmi1,bmi2")]
    fn offer_avx2(&mut self, slot: usize) {
        self.offer(slot);
    }
}

impl<W: Word> Measure for Lanes<W> {
    fn run(&mut self, budget: Budget) -> bool {
        #[cfg(target_arch = "x86_64")]
        if !self.portable
            && is_x86_feature_detected!("avx2")
            && is_x86_feature_detected!("bmi1")
            && is_x86_feature_detected!("bmi2")
        {
            // SAFETY: the function is safe code, compiled for the features just detected.
            return unsafe { self.run_units_avx2(budget) };
        }
        self.run_units(budget, Self::offer_portable)
    }

    fn progress(&self) -> f64 {
        self.time as f64 / self.end as f64
    }

    fn reports(&self) -> Vec<Report> {
        self.averages.reports()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::rates::example;

    const SEED: Seed = Seed { seed: 5, replica: 0 };
    const SCHEDULE: Schedule = Schedule { tries: 32, burn_in: 20.0, duration: 640.0 };

    #[test]
    fn a_lane_ignores_its_neighbours_the_width_and_the_instruction_set() {
        let points: Vec<_> = (0..256).map(|n| example(30, f64::from(n), 3.0, 0.3)).collect();
        let last = |count: usize, portable, slice| {
            let mut lanes = measure(&points[256 - count..], SEED, SCHEDULE, portable).unwrap();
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

    #[test]
    fn a_rate_that_the_tries_do_not_cover_is_refused() {
        for point in [example(30, 900.0, 3.0, 0.3), example(30, 9.0, 3.0, 5.0)] {
            assert!(measure(&[point], SEED, SCHEDULE, false).is_err());
        }
    }
}
