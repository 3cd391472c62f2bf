//! Replicas of one point, each about as good as a separate run.
//!
//! The words form a ring, cut into one arc for each lane. A lane's filament runs round the ring
//! and ends where its arc begins, so that one attempt falls on a different bond of each filament.
//! The arc lies outside the filament and is closed to its lane. That lane takes an attempt on one
//! of those bonds as a try of its own. Every step is thus the same work, with nothing to
//! mispredict: a hop attempt for all lanes but one, and a try for that one.
//!
//! On an uneven track, bonds are attempted at the greatest rate. A step draws the binary digit d
//! with the chance 2⁻ᵈ, and a lane hops if its own bond's share of that rate has this digit.

use std::ops::Range;

use super::randoms::{BATCH, Batch, MOST_CHOICES, Randoms};
use super::word::Word;
use super::{Instructions, Layout, MAX_LANES};
use crate::motion::Turnover;
use crate::process::Filament;
use crate::rates::Rates;
use crate::streams::{Stream, uniform};
use crate::{Invalid, require};

/// The kinds of try, in their order along an arc. The rest of the arc is idle.
const ANYWHERE: usize = 0;
const EXIT: usize = 1;
const ENTER: usize = 2;
const IDLE: usize = 3;

/// Chances are in units of 2⁻³².
const CERTAIN: f64 = (1_u64 << 32) as f64;

/// Of a bond's share of the greatest rate.
const DIGITS: usize = 64;

/// A row of chances has each kind of try, at an empty site and at an occupied one.
const ROW: u32 = 8;

pub struct Staggered<W> {
    filament: Filament,
    rates: Rates,
    /// The rate at which each bond of the ring is attempted.
    unit: f64,
    lanes: usize,
    arc: usize,
    /// The bonds of an arc that each kind of try takes.
    tries: [usize; IDLE],
    ring: Vec<W>,
    /// The lanes that may hop: by arc, or on an uneven track by digit and then by bond.
    open: Vec<W>,
    /// By lane, its bound count times `ROW`.
    rows: [u32; MAX_LANES],
    /// The whole part of the chance of a flip, with a row for each bound count.
    chances: Vec<u32>,
    steps: Box<Steps>,
    ties: Stream,
    /// With excluded volume: the bound counts of lanes whose last site was occupied at a snapshot.
    at_exits: u64,
    /// As `Turnover` has them, but from the tip backwards. It is empty unless motion is counted.
    surplus: Vec<i64>,
    departures: u64,
}

/// What a batch of steps does, as far as that is known ahead. Places are counted in limbs.
#[repr(align(32))]
struct Steps {
    from: Batch,
    to: Batch,
    open: Batch,
    lane: Batch,
    /// Of the try: twice its kind, the limb that it falls on, and the number that decides it.
    column: Batch,
    limb: Batch,
    random: Batch,
}

/// The rates, summed over the sites where a try can fall, at which it fills and vacates.
fn flip_rates(rates: &Rates, kind: usize, bound: f64) -> [f64; 2] {
    match kind {
        ANYWHERE => [rates.attach(bound), rates.detach(bound)].map(|r| r * rates.sites() as f64),
        EXIT => [0.0, rates.exit(bound)],
        ENTER => [rates.enter(bound), 0.0],
        _ => [0.0; 2],
    }
}

/// The difference of two places on a ring.
#[inline(always)]
fn behind(place: usize, back: usize, ring: usize) -> usize {
    place.wrapping_sub(back).min((place + ring).wrapping_sub(back))
}

impl<W: Word> Staggered<W> {
    /// `initial` has the occupancy of every lane, or nothing for empty filaments.
    pub fn new(
        (rates, filament): (Rates, &Filament),
        lanes: usize,
        initial: &[u8],
        ties: Stream,
    ) -> Result<Self, Invalid> {
        require(lanes > 1, "one lane cannot be staggered")?;
        let rates = rates.on(filament);
        let unit = filament.hop.iter().copied().filter(|&rate| rate > 0.0).reduce(f64::max);
        let unit = unit.unwrap_or(1.0);
        let counts = || (0..=rates.sites() as u32).map(f64::from);
        let tries = [ANYWHERE, EXIT, ENTER].map(|kind| {
            let most =
                counts().flat_map(|bound| flip_rates(&rates, kind, bound)).fold(0.0, f64::max);
            // The slack keeps rounding from adding a bond.
            (most / unit * (1.0 - 1e-14)).ceil().min(MOST_CHOICES as f64) as usize
        });
        let arc = (rates.sites() - 1).div_ceil(lanes - 1).max(tries.iter().sum()).max(1);
        require(lanes * arc <= MOST_CHOICES, "too many tries for lanes")?;
        let [from, to, open, lane, column, limb, random] = [[0; BATCH]; 7];
        let mut layout = Self {
            filament: filament.clone(),
            rates,
            unit,
            lanes,
            arc,
            tries,
            ring: vec![W::default(); lanes * arc],
            open: Vec::new(),
            rows: [0; MAX_LANES],
            chances: Vec::new(),
            steps: Box::new(Steps { from, to, open, lane, column, limb, random }),
            ties,
            at_exits: 0,
            surplus: Vec::new(),
            departures: 0,
        };
        layout.open = layout.open_lanes();
        layout.fill(initial.len(), |_, back| initial[initial.len() - 1 - back].into());
        let row = |bound| [ANYWHERE, EXIT, ENTER, IDLE].map(|kind| layout.chances(kind, bound));
        layout.chances = counts().flat_map(row).flatten().map(|chance| chance as u32).collect();
        Ok(layout)
    }

    fn open_lanes(&self) -> Vec<W> {
        if self.filament.hop.is_empty() {
            let mut others = vec![W::FULL; self.lanes];
            (0..self.lanes).for_each(|lane| others[lane].flip(lane, 1));
            return others;
        }
        let mut open = vec![W::default(); DIGITS * self.ring.len()];
        for (digit, bonds) in open.chunks_mut(self.ring.len()).enumerate() {
            for (back, rate) in (1..).zip(self.filament.hop.iter().rev()) {
                let share = (rate / self.unit * 2_f64.powi(DIGITS as i32)) as u64;
                if (share << digit).leading_zeros() == 0 {
                    (0..self.lanes).for_each(|lane| bonds[self.place(lane, back)].flip(lane, 1));
                }
            }
        }
        open
    }

    /// Where in the ring a lane has the site that is `back` behind its tip.
    fn place(&self, lane: usize, back: usize) -> usize {
        behind(lane * self.arc, back, self.ring.len())
    }

    /// Put motors on the last `sites` of empty lanes.
    fn fill(&mut self, sites: usize, motor: impl Fn(usize, usize) -> u64) {
        for lane in 0..self.lanes {
            for back in 0..sites {
                let (place, motor) = (self.place(lane, back), motor(lane, back));
                self.ring[place].flip(lane, motor);
                self.rows[lane] += ROW * motor as u32;
            }
        }
    }

    /// The motors that are now at each site.
    #[inline(always)]
    fn occupancy(&self) -> Vec<u64> {
        let mut totals = vec![0; self.rates.sites()];
        self.tally(&self.ring, 1, &mut totals);
        totals
    }

    fn chances(&self, kind: usize, bound: f64) -> [f64; 2] {
        let tries = self.tries.get(kind).map_or(1, |&tries| tries.max(1));
        flip_rates(&self.rates, kind, bound).map(|rate| rate / self.unit / tries as f64 * CERTAIN)
    }

    /// Take `steps` up to one whose random number equals the whole part of its chance. That one
    /// is left after its hop, and returned.
    #[inline(always)]
    fn take_to_tie<const SKIP_IDLE: bool, const MOTION: bool>(
        &mut self,
        steps: Range<usize>,
    ) -> Option<usize> {
        let (ring, batch) = (self.ring.as_mut_ptr().cast::<u64>(), &*self.steps);
        let (open, chances, len) = (self.open.as_ptr(), &self.chances[..], self.ring.len());
        for i in steps.start..steps.end.min(BATCH) {
            let lane = batch.lane[i] as usize % MAX_LANES;
            // SAFETY: a word is its limbs. `draw` gives the first limbs of two words of the ring,
            // some limb of it, and a place in `open`. Neither ever changes its length.
            let limb = unsafe {
                let from = ring.add(batch.from[i] as usize).cast::<W>();
                let to = ring.add(batch.to[i] as usize).cast::<W>();
                let (here, next) = (*from, *to);
                let moving = here & !next & *open.add(batch.open[i] as usize);
                (*from, *to) = (here ^ moving, next ^ moving);
                &mut *ring.add(batch.limb[i] as usize)
            };
            if SKIP_IDLE && batch.column[i] == 2 * IDLE as u32 {
                continue;
            }
            let (row, occupied) = (self.rows[lane], (*limb >> (lane % 64)) as u32 & 1);
            let chance = chances[(row + batch.column[i] + occupied) as usize];
            if batch.random[i] == chance {
                return Some(i);
            }
            let flips = u32::from(batch.random[i] < chance);
            *limb ^= u64::from(flips) << (lane % 64);
            self.rows[lane] = row - ROW * occupied + ROW * (occupied ^ flips);
            if MOTION {
                let back = behind(lane * self.arc, batch.limb[i] as usize / W::LIMBS, len);
                self.surplus[back] += i64::from(occupied ^ flips) - i64::from(occupied);
                self.departures += u64::from(occupied & flips);
            }
        }
        None
    }

    /// The fraction of the chance decides.
    fn settle_tie(&mut self, step: usize) {
        let Steps { lane, column, limb, random, .. } = &*self.steps;
        let [lane, column, limb] = [lane, column, limb].map(|batch| batch[step] as usize);
        let (place, row) = (limb / W::LIMBS, self.rows[lane]);
        let occupied = self.ring[place].bit(lane) as usize;
        let chance = self.chances(column / 2, (row / ROW).into())[occupied];
        if uniform(&mut self.ties) < chance - f64::from(random[step]) {
            self.ring[place].flip(lane, 1);
            self.rows[lane] = if occupied == 1 { row - ROW } else { row + ROW };
            let back = behind(lane * self.arc, place, self.ring.len());
            if let Some(surplus) = self.surplus.get_mut(back) {
                *surplus += 1 - 2 * occupied as i64;
                self.departures += occupied as u64;
            }
        }
    }

    /// At each site of the filament, add `weight` for each lane that is set in `ring`.
    ///
    /// The lanes are turned into line with the first, one binary digit of their number at a time.
    #[inline(always)]
    fn tally(&self, ring: &[W], weight: u64, totals: &mut [u64]) {
        let (mut words, mut ahead) = (ring.to_vec(), ring.to_vec());
        for digit in (0..).map(|power| 1 << power).take_while(|&digit| digit < self.lanes) {
            let (mut turning, shift) = (W::default(), digit * self.arc);
            (0..self.lanes).for_each(|lane| turning.flip(lane, u64::from(lane & digit != 0)));
            ahead[..ring.len() - shift].copy_from_slice(&words[shift..]);
            ahead[ring.len() - shift..].copy_from_slice(&words[..shift]);
            for (word, &ahead) in words.iter_mut().zip(&ahead) {
                *word = *word ^ ((*word ^ ahead) & turning);
            }
        }
        words.rotate_left(1); // the first lane ends at place 0
        for (total, word) in totals.iter_mut().rev().zip(words.iter().rev()) {
            *total += weight * word.count();
        }
    }
}

impl<W: Word> Layout for Staggered<W> {
    type Word = W;

    fn pace(&self) -> f64 {
        self.ring.len() as f64 * self.unit
    }

    fn cost(&self) -> f64 {
        1.0
    }

    #[inline(always)]
    fn draw(&mut self, randoms: &mut Randoms) {
        let [ring, arc, sites] =
            [self.ring.len(), self.arc, self.rates.sites()].map(|count| count as u32);
        let ends = [1, 2, 3].map(|kinds| self.tries[..kinds].iter().sum::<usize>() as u32);
        let Steps { from, to, open, lane, column, limb, random } = &mut *self.steps;
        randoms.choose(from, ring);
        randoms.choose(limb, sites);
        randoms.fill(random);
        // Multiplying by this and shifting divides by `arc`, exactly for any bond below 2³¹.
        let shift = 31 + arc.next_power_of_two().ilog2();
        let inverse = (1_u64 << shift).div_ceil(arc.into()) as u32;
        let limbs = W::LIMBS as u32;
        for i in 0..BATCH {
            let (bond, anywhere) = (from[i], limb[i]);
            lane[i] = ((u64::from(bond) * u64::from(inverse)) >> shift) as u32;
            open[i] = lane[i];
            from[i] = limbs * bond;
            to[i] = limbs * if bond + 1 == ring { 0 } else { bond + 1 };
            let tip = lane[i] * arc;
            let past = ends.map(|end| bond - tip >= end);
            column[i] = 2 * (u32::from(past[0]) + u32::from(past[1]) + u32::from(past[2]));
            let back = if past[ANYWHERE] { 0 } else { anywhere };
            let place = tip.wrapping_sub(if past[EXIT] { sites - 1 } else { back });
            limb[i] = limbs * place.min(place.wrapping_add(ring)) + lane[i] / 64;
        }
        if !self.filament.hop.is_empty() {
            let mut low = [0; BATCH];
            randoms.fill(open);
            randoms.fill(&mut low);
            for i in 0..BATCH {
                let digit = (u64::from(open[i]) << 32 | u64::from(low[i]) | 1).leading_zeros();
                open[i] = digit * ring + from[i] / limbs;
            }
        }
    }

    fn take(&mut self, mut steps: Range<usize>, instructions: Instructions) {
        // Few tries are cheaper behind a branch, and many without one.
        let few = 5 * self.tries.iter().sum::<usize>() < self.arc;
        while let Some(tie) = instructions.run(
            #[inline(always)]
            || match (few, self.surplus.is_empty()) {
                (true, true) => self.take_to_tie::<true, false>(steps.clone()),
                (false, true) => self.take_to_tie::<false, false>(steps.clone()),
                (true, false) => self.take_to_tie::<true, true>(steps.clone()),
                (false, false) => self.take_to_tie::<false, true>(steps.clone()),
            },
        ) {
            self.settle_tie(tie);
            steps.start = tie + 1;
        }
    }

    fn words(&self) -> &[W] {
        &self.ring
    }

    fn note_exits(&mut self) {
        if self.rates.has_excluded_volume() {
            let at_exit = |lane: usize| {
                self.ring[lane * self.arc].bit(lane) * u64::from(self.rows[lane] / ROW)
            };
            self.at_exits += (0..self.lanes).map(at_exit).sum::<u64>();
        }
    }

    #[inline(always)]
    fn count(&self, pieces: &mut dyn Iterator<Item = (usize, Range<usize>)>) -> Vec<f64> {
        let totals = self.occupancy();
        let mean =
            |sites: Range<usize>| totals[sites].iter().sum::<u64>() as f64 / self.lanes as f64;
        pieces.map(|(_, sites)| mean(sites)).collect()
    }

    #[inline(always)]
    fn read(&mut self, planes: &[Vec<W>]) -> (Vec<f64>, Vec<f64>) {
        let mut totals = vec![0; self.rates.sites()];
        for (digit, plane) in planes.iter().enumerate() {
            self.tally(plane, 1 << digit, &mut totals);
        }
        let mean = |total: u64| total as f64 / self.lanes as f64;
        (totals.into_iter().map(mean).collect(), vec![mean(std::mem::take(&mut self.at_exits))])
    }

    fn count_turnover(&mut self) {
        self.surplus = self.occupancy().into_iter().rev().map(|motors| motors as i64).collect();
        self.departures = 0;
    }

    fn take_turnover(&mut self) -> Option<Turnover> {
        (!self.surplus.is_empty()).then(|| {
            let (counted, departures) = (std::mem::take(&mut self.surplus), self.departures as f64);
            self.count_turnover();
            let surplus = counted.iter().zip(&self.surplus).rev().map(|(a, b)| (a - b) as f64);
            let replicas = self.lanes as f64;
            Turnover { surplus: surplus.collect(), departures: vec![departures], replicas }
        })
    }

    /// Other rates may need a ring of another size.
    fn change(&mut self, rates: Rates) -> Result<(), Invalid> {
        let mut fresh = Self::new((rates, &self.filament), self.lanes, &[], self.ties.clone())?;
        fresh.fill(self.filament.sites, |lane, back| self.ring[self.place(lane, back)].bit(lane));
        *self = fresh;
        Ok(())
    }

    fn beyond_pool(&self) -> f64 {
        let beyond = |row: &u32| (f64::from(row / ROW) - self.rates.motors()).max(0.0);
        self.rows.iter().map(beyond).sum::<f64>() / self.lanes as f64
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lanes::word::Word64;
    use crate::process::example;
    use rand::SeedableRng;

    #[test]
    fn a_chance_below_the_last_bit_is_kept() {
        // One motor binds at 0.8 κ∞, which is 0.3 of the last bit.
        let process = example(1, 1.0, 0.375 / CERTAIN, 0.0);
        let one = (process.rates(&[]).unwrap()[0], &process.lattice.filaments[0]);
        let stream = Stream::seed_from_u64(1);
        let mut randoms = Randoms::new(stream.clone(), Instructions::best());
        let mut lanes = Staggered::<Word64>::new(one, 2, &[], stream).unwrap();
        let mut binds = |_: &u32| {
            lanes.draw(&mut randoms);
            lanes.steps.random[0] = 0;
            lanes.take(0..1, Instructions::best());
            let bound = lanes.rows != [0; MAX_LANES];
            (lanes.ring, lanes.rows) = (vec![Word64::default(); 2], [0; MAX_LANES]);
            bound
        };
        assert!((0..10_000).filter(&mut binds).count().abs_diff(3000) < 200);
    }
}
