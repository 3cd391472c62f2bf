//! A parameter point in each lane, all with their sites in line.
//!
//! All lanes are offered the same tries, at fixed rates that bound their own. A lane accepts one
//! with the chance that brings the rate down to its own, given its bound count at that moment. It
//! thus never depends on its neighbours, though their noise is correlated.

use std::array;
use std::ops::Range;

use rand::Rng;

use super::randoms::{BATCH, Batch, Randoms};
use super::word::Word;
use super::{Instructions, Layout, MAX_LANES};
use crate::rates::Rates;
use crate::streams::{Purpose, Seed, Stream, below};
use crate::{Invalid, require};

/// The kinds of try are to attach, detach, exit and enter, in the order of their slots.
const ATTACH: usize = 0;
const ENTER: usize = 3;

/// Chances are in units of 2⁻¹⁶, so that one vector instruction screens sixteen lanes.
const CERTAIN: f64 = 65536.0;

#[derive(Clone)]
pub struct InLine<W> {
    sites: Vec<W>,
    pools: Box<Pools>,
    slots: Batch,
}

#[derive(Clone)]
struct Pools {
    rates: Vec<Rates>,
    /// By lane, how many more motors the filament and the pool have room for.
    room: [f64; MAX_LANES],
    /// By kind of try, the slot after its last.
    end_slots: [usize; 4],
    /// By kind of try and lane, the chance of acceptance without room, and its slope in the room.
    chances: [[[f64; 2]; MAX_LANES]; 4],
    /// The whole part of that chance: to attach, as it is now, and for the rest at its greatest.
    screens: [[u16; MAX_LANES]; 4],
    /// Odd, and drawn from each point's own stream.
    keys: [u16; MAX_LANES],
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
            room: [0.0; MAX_LANES],
            end_slots: array::from_fn(|kind| sites - 1 + tries[..=kind].iter().sum::<usize>()),
            chances: [[[0.0; 2]; MAX_LANES]; 4],
            screens: [[0; MAX_LANES]; 4],
            keys: [1; MAX_LANES],
            stream,
        });
        for (lane, rates) in points.iter().enumerate() {
            let full = most_bound(rates);
            let at = |n| [rates.attach(n), rates.detach(n), rates.exit(n), rates.enter(n)];
            for (kind, (first, last)) in at(0.0).into_iter().zip(at(full)).enumerate() {
                // Rates are linear in the bound count, so they are largest at one of its extremes.
                let covered = first.max(last) * places[kind] <= tries[kind] as f64 * (1.0 + 1e-14);
                require(covered, "a lane's rate exceeds the rate of tries")?;
                let scale = places[kind] * CERTAIN / tries[kind].max(1) as f64;
                pools.chances[kind][lane] = [last * scale, (first - last) * scale / full.max(1.0)];
                pools.screens[kind][lane] = (first.max(last) * scale) as u16;
            }
            pools.room[lane] = full;
            pools.keys[lane] =
                seed.stream(Purpose::LaneKey, &rates.identity()).next_u32() as u16 | 1;
        }
        Ok(Self { sites: vec![W::default(); sites], pools, slots: [0; BATCH] })
    }
}

fn most_bound(rates: &Rates) -> f64 {
    rates.motors().min(rates.sites() as f64)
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

    /// One random word serves all lanes. Multiplying by an odd key permutes the 16-bit numbers,
    /// so each lane sees an exactly uniform number, and two lanes see nearly independent ones.
    #[inline(always)]
    fn offer_at<W: Word>(&mut self, kind: usize, site: &mut W) {
        let random = self.stream.next_u64();
        let (whole, fraction) =
            (random as u16, (random >> 16) as i64 as f64 / (1_u64 << 48) as f64);
        let (step, wanted) = if matches!(kind, ATTACH | ENTER) { (-1.0, !0) } else { (1.0, 0) };
        let (count, mut candidates) = (self.rates.len(), W::default());
        for (first, limb) in (0..MAX_LANES).step_by(64).zip(candidates.limbs_mut()) {
            let (screens, keys) = (&self.screens[kind][first..][..64], &self.keys[first..][..64]);
            *limb = pack(array::from_fn(|i| u8::from(whole.wrapping_mul(keys[i]) <= screens[i])));
        }
        for ((first, limb), near) in
            (0..count).step_by(64).zip(site.limbs_mut()).zip(candidates.limbs())
        {
            let (mut left, mut flipped) = (near & (*limb ^ wanted), 0);
            while left != 0 {
                let (bit, lane) = (
                    left & left.wrapping_neg(),
                    (first + left.trailing_zeros() as usize) % MAX_LANES,
                );
                left ^= bit;
                // The fraction settles a tie. A lane that is not in use has no chance at all.
                let scrambled = f64::from(whole.wrapping_mul(self.keys[lane]));
                if fraction < self.chance(kind, lane) - scrambled {
                    flipped |= bit;
                    self.room[lane] += step;
                    self.screens[ATTACH][lane] = self.chance(ATTACH, lane) as u16;
                }
            }
            *limb ^= flipped;
        }
    }

    #[inline(always)]
    fn chance(&self, kind: usize, lane: usize) -> f64 {
        let [without_room, slope] = self.chances[kind][lane];
        without_room + slope * self.room[lane]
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
        randoms.choose(&mut self.slots, count);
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
        let bound = most_bound(&self.pools.rates[point]) - self.pools.room[point];
        self.sites[self.sites.len() - 1].bit(point) * bound as u64
    }

    #[inline(always)]
    fn read(&self, planes: &[Vec<W>], mut record: impl FnMut(&[u64])) {
        let mut counts = vec![0; W::LANES];
        for site in 0..self.sites.len() {
            counts.fill(0);
            for (byte, planes) in planes.chunks(8).enumerate() {
                // Byte k of `spread[bit]` gathers these eight digits of lane 8k + bit.
                let mut spread = [W::default(); 8];
                for (digit, plane) in planes.iter().enumerate() {
                    for (bit, spread) in spread.iter_mut().enumerate() {
                        for (bytes, limb) in spread.limbs_mut().iter_mut().zip(plane[site].limbs())
                        {
                            *bytes |= (limb >> bit & 0x0101_0101_0101_0101) << digit;
                        }
                    }
                }
                for (limb, counts) in counts.chunks_exact_mut(64).enumerate() {
                    let spread = spread.map(|word| word.limbs()[limb]);
                    for (k, counts) in counts.chunks_exact_mut(8).enumerate() {
                        for (count, bytes) in counts.iter_mut().zip(spread) {
                            *count |= (bytes >> (8 * k) & 0xff) << (8 * byte);
                        }
                    }
                }
            }
            record(&counts[..self.points().len()]);
        }
    }
}
