//! A parameter point in each lane, all with their sites in line.
//!
//! All lanes are offered the same tries, at fixed rates that bound their own. A lane accepts one
//! with the chance that brings the rate down to its own, given its bound count at that moment. It
//! thus never depends on its neighbours, though their noise is correlated.

use std::array;
use std::ops::Range;

use rand::Rng;

use super::counters::Counters;
use super::randoms::{BATCH, Batch, Randoms, choose};
use super::word::Word;
use super::{CERTAIN, Instructions, Layout, MAX_LANES};
use crate::rates::Rates;
use crate::streams::{Purpose, Seed, Stream, below};
use crate::{Invalid, require};

/// The kinds of try, in the order of their slots.
const ATTACH: usize = 0;
const DETACH: usize = 1;
const EXIT: usize = 2;
const ENTER: usize = 3;

#[derive(Clone)]
pub struct InLine<W> {
    sites: Vec<W>,
    pools: Box<Pools>,
    slots: Batch,
}

#[derive(Clone)]
struct Pools {
    rates: Vec<Rates>,
    bound: [i32; MAX_LANES],
    /// By kind of try: the slot after its last, and what turns a rate at one site into a chance.
    end_slots: [usize; 4],
    scales: [f64; 4],
    /// By kind of try and lane, a quarter of the chance is base + slope × bound, to within `slack`.
    bases: [[i32; MAX_LANES]; 4],
    slopes: [[i32; MAX_LANES]; 4],
    slack: i32,
    /// Odd, and drawn from each point's own stream.
    keys: [u32; MAX_LANES],
    stream: Stream,
}

impl<W: Word> InLine<W> {
    /// `tries` has the rate of each kind of try, summed over the sites where it can fall.
    pub fn new(
        points: &[Rates],
        tries: [usize; 4],
        seed: Seed,
        stream: Stream,
    ) -> Result<Self, Invalid> {
        let sites = points[0].sites();
        let places = [sites as f64, sites as f64, 1.0, 1.0];
        let mut pools = Box::new(Pools {
            rates: points.to_vec(),
            bound: [0; MAX_LANES],
            end_slots: array::from_fn(|kind| sites - 1 + tries[..=kind].iter().sum::<usize>()),
            scales: array::from_fn(|kind| places[kind] * CERTAIN / tries[kind].max(1) as f64),
            bases: [[i32::MIN / 4; MAX_LANES]; 4], // a lane that is not in use has no chance
            slopes: [[0; MAX_LANES]; 4],
            slack: sites as i32 + 4,
            keys: [1; MAX_LANES],
            stream,
        });
        for (lane, rates) in points.iter().enumerate() {
            for kind in [ATTACH, DETACH, EXIT, ENTER] {
                // Rates are linear in the bound count, so they are largest at one of its extremes.
                let full = rates.motors().min(sites as f64);
                let [first, last] = [0.0, full].map(|bound| rate(rates, kind, bound));
                let covered = first.max(last) * places[kind] <= tries[kind] as f64 * (1.0 + 1e-14);
                require(covered, "a lane's rate exceeds the rate of tries")?;
                let quarter = pools.scales[kind] / 4.0;
                pools.bases[kind][lane] = (first * quarter) as i32;
                pools.slopes[kind][lane] = ((last - first) / full.max(1.0) * quarter) as i32;
            }
            pools.keys[lane] = seed.stream(Purpose::LaneKey, &rates.identity()).next_u32() | 1;
        }
        Ok(Self { sites: vec![W::default(); sites], pools, slots: [0; BATCH] })
    }
}

#[inline(always)]
fn rate(rates: &Rates, kind: usize, bound: f64) -> f64 {
    match kind {
        ATTACH => rates.attach(bound),
        DETACH => rates.detach(bound),
        EXIT => rates.exit(bound),
        _ => rates.enter(bound),
    }
}

/// Make the hop attempts that `slots` begins with, and return the rest.
#[inline(always)]
fn hop<'a, W: Word>(sites: &mut [W], mut slots: &'a [u32]) -> &'a [u32] {
    let mut attempt = |slot: u32| {
        let Some([a, b]) = sites.get_mut(slot as usize..slot as usize + 2) else { return false };
        (*a, *b) = (*a & *b, *a | *b);
        true
    };
    while let Some((eight, rest)) = slots.split_first_chunk::<8>() {
        if let Some(stop) = eight.iter().position(|&slot| !attempt(slot)) {
            return &slots[stop..];
        }
        slots = rest;
    }
    &slots[slots.iter().position(|&slot| !attempt(slot)).unwrap_or(slots.len())..]
}

impl Pools {
    #[inline(always)]
    fn offer<W: Word>(&mut self, slot: usize, sites: &mut [W]) {
        let (anywhere, last) = (below(&mut self.stream, sites.len()), sites.len() - 1);
        let kind = self.end_slots[..ENTER].iter().filter(|&&end| slot >= end).count();
        self.offer_at(kind, &mut sites[[anywhere, anywhere, last, 0][kind]]);
    }

    /// One random word serves all lanes. Multiplying by an odd key permutes the 32-bit numbers,
    /// so each lane sees an exactly uniform number, and two lanes see nearly independent ones.
    #[inline(always)]
    fn offer_at<W: Word>(&mut self, kind: usize, site: &mut W) {
        let random = self.stream.next_u64();
        let (whole, fraction) = ((random >> 32) as u32, f64::from(random as u32) / CERTAIN);
        let (step, wanted) = if matches!(kind, ATTACH | ENTER) { (1, !0) } else { (-1, 0) };
        for (first, limb) in (0..self.rates.len()).step_by(64).zip(site.limbs_mut()) {
            let lanes = first..first + 64;
            let (keys, bound) = (&self.keys[lanes.clone()], &mut self.bound[lanes.clone()]);
            let (bases, slopes) = (&self.bases[kind][lanes.clone()], &self.slopes[kind][lanes]);
            let (mut leads, mut closest) = ([0; 64], u32::MAX);
            for i in 0..64 {
                leads[i] =
                    bases[i] + slopes[i] * bound[i] - (whole.wrapping_mul(keys[i]) / 4) as i32;
                closest = closest.min(leads[i].unsigned_abs());
            }
            if closest <= self.slack as u32 {
                // Too close to call in whole numbers. The fraction settles a tie.
                for (i, rates) in self.rates[first..].iter().take(64).enumerate() {
                    let chance = rate(rates, kind, bound[i].into()) * self.scales[kind];
                    leads[i] = (fraction < chance - f64::from(whole.wrapping_mul(keys[i]))).into();
                }
            }
            for half in [0, 32] {
                let (able, mut flipped) = (((*limb ^ wanted) >> half) as u32, 0);
                for i in 0..32 {
                    let bit = able & (1 << i) & if leads[half + i] > 0 { !0 } else { 0 };
                    bound[half + i] += if bit != 0 { step } else { 0 };
                    flipped |= bit;
                }
                *limb ^= u64::from(flipped) << half;
            }
        }
    }
}

impl<W: Word> Layout for InLine<W> {
    type Word = W;

    fn points(&self) -> &[Rates] {
        &self.pools.rates
    }

    fn replicas(&self) -> usize {
        1
    }

    fn words(&self) -> &[W] {
        &self.sites
    }

    fn slots(&self) -> usize {
        self.pools.end_slots[ENTER]
    }

    fn cost(&self) -> usize {
        self.slots() / 2 + (self.slots() + 1 - self.sites.len()) * self.points().len() / 4
    }

    #[inline(always)]
    fn draw(&mut self, randoms: &mut Randoms) {
        let count = self.slots() as u32;
        randoms.fill_fairly(&mut self.slots, count);
        self.slots.iter_mut().for_each(|slot| *slot = choose(*slot, count));
    }

    fn take(&mut self, steps: Range<usize>, instructions: Instructions) {
        let mut slots = &self.slots[steps];
        while let [slot, rest @ ..] = instructions.run(
            #[inline(always)]
            || hop(&mut self.sites, slots),
        ) {
            instructions.run(
                #[inline(always)]
                || self.pools.offer(*slot as usize, &mut self.sites),
            );
            slots = rest;
        }
    }

    #[inline(always)]
    fn bound_at_exit(&self, point: usize) -> u64 {
        self.sites[self.sites.len() - 1].bit(point) * self.pools.bound[point] as u64
    }

    #[inline(always)]
    fn read(&self, counters: &Counters<W>, mut record: impl FnMut(usize, &[u64])) {
        let (planes, count): (Vec<_>, _) = (counters.planes().collect(), self.points().len());
        let mut counts = vec![0; W::LANES];
        for site in 0..self.sites.len() {
            counts.fill(0);
            for &(digit, plane) in &planes {
                for (counts, limb) in counts.chunks_exact_mut(64).zip(plane[site].limbs()) {
                    for (lane, count) in counts.iter_mut().enumerate() {
                        *count += ((limb >> lane) & 1) << digit;
                    }
                }
            }
            record(site, &counts[..count]);
        }
    }
}
