//! The lanes' pools, and which lanes take up a try.
//!
//! All lanes are offered the same tries, at fixed rates that bound their own. A lane accepts one
//! with the chance that brings the rate down to its own, given its bound count at that moment.

use std::array;

use rand::Rng;

use super::MAX_LANES;
use super::word::Word;
use crate::rates::Rates;
use crate::streams::{Purpose, Seed, Stream};
use crate::{Invalid, require};

#[derive(Clone, Copy, PartialEq)]
pub enum Try {
    Attach,
    Detach,
    Exit,
    Enter,
}

pub struct Pools {
    pub rates: Vec<Rates>,
    pub bound: Vec<i32>,
    /// By kind of try, what turns a rate at one site into a chance in units of 2⁻³².
    scales: [f64; 4],
    /// By kind of try and lane, the chance of acceptance in those units, and its floor.
    chances: [[f64; MAX_LANES]; 4],
    floors: [[u32; MAX_LANES]; 4],
    /// Odd, and drawn from each point's own stream.
    keys: [u32; MAX_LANES],
}

impl Pools {
    /// `offered` is the rate of each kind of try, summed over the sites where it can fall.
    pub fn new(points: &[Rates], seed: Seed, offered: [usize; 4]) -> Result<Self, Invalid> {
        let sites = points[0].sites() as f64;
        let unit = (1_u64 << 32) as f64;
        let mut pools = Self {
            rates: points.to_vec(),
            bound: vec![0; points.len()],
            scales: array::from_fn(|kind| {
                [sites, sites, 1.0, 1.0][kind] * unit / offered[kind].max(1) as f64
            }),
            chances: [[0.0; MAX_LANES]; 4],
            floors: [[0; MAX_LANES]; 4],
            keys: [1; MAX_LANES],
        };
        for (lane, rates) in points.iter().enumerate() {
            // Rates are linear in the bound count, so they are largest at one of its extremes.
            for bound in [sites.min(rates.motors()) as i32, 0] {
                pools.set_bound(lane, bound);
                let covered = pools.chances.iter().all(|kind| kind[lane] <= unit * (1.0 + 1e-14));
                require(covered, "a lane's rate exceeds the rate of tries")?;
            }
            pools.keys[lane] = seed.stream(Purpose::LaneKey, &rates.identity()).next_u32() | 1;
        }
        Ok(pools)
    }

    /// Offer a try at `site` to every lane.
    ///
    /// One random word serves all of them. Multiplying by an odd key permutes the 32-bit numbers,
    /// so each lane sees an exactly uniform number, and two lanes see nearly independent ones.
    #[inline(always)]
    pub fn offer<W: Word>(&mut self, kind: Try, site: &mut W, stream: &mut Stream) {
        let random = stream.next_u64();
        let (whole, fraction) = ((random >> 32) as u32, f64::from(random as u32) / 4_294_967_296.0);
        let (step, wanted) =
            if matches!(kind, Try::Attach | Try::Enter) { (1, !0) } else { (-1, 0) };
        let count = self.rates.len();
        for (first, limb) in (0..count).step_by(64).zip(site.limbs_mut()) {
            let floors = &self.floors[kind as usize][first..first + 64];
            let keys = &self.keys[first..first + 64];
            let near = pack(array::from_fn(|i| u8::from(whole.wrapping_mul(keys[i]) <= floors[i])));
            let mut candidates = near & (*limb ^ wanted);
            while candidates != 0 {
                let bit = candidates.trailing_zeros() as usize;
                candidates &= candidates - 1;
                // The fraction settles a tie. A lane that is not in use has no chance at all.
                let lane = (first + bit) % MAX_LANES;
                let scrambled = f64::from(whole.wrapping_mul(self.keys[lane]));
                if fraction < self.chances[kind as usize][lane] - scrambled {
                    *limb ^= 1 << bit;
                    self.set_bound(lane, self.bound[lane] + step);
                }
            }
        }
    }

    #[inline(always)]
    fn set_bound(&mut self, lane: usize, bound: i32) {
        self.bound[lane] = bound;
        let (rates, bound) = (&self.rates[lane], f64::from(bound));
        let rates =
            [rates.attach(bound), rates.detach(bound), rates.exit(bound), rates.enter(bound)];
        for (kind, rate) in rates.into_iter().enumerate() {
            self.chances[kind][lane] = rate * self.scales[kind];
            self.floors[kind][lane] = self.chances[kind][lane] as u32;
        }
    }
}

/// The bits of a word from 64 bytes that are 0 or 1. The product gathers eight in its top byte.
#[inline(always)]
fn pack(flags: [u8; 64]) -> u64 {
    u64::from_le_bytes(array::from_fn(|byte| {
        let eight = u64::from_le_bytes(array::from_fn(|i| flags[8 * byte + i]));
        (eight.wrapping_mul(0x0102_0408_1020_4080) >> 56) as u8
    }))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn packing_keeps_each_bit_in_its_place() {
        for word in [0, !0, 1, 1 << 63, 0x9e37_79b9_7f4a_7c15_u64] {
            assert_eq!(pack(array::from_fn(|bit| (word >> bit & 1) as u8)), word);
        }
    }
}
