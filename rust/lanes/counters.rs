//! How often each site was seen occupied in each lane, counted in bit planes.
//!
//! Snapshots are merged as in an octal counter. Seven of one weight wait for an eighth. Carry-save
//! adders then put them all into a running sum of three planes, and leave one of eight times the
//! weight. That keeps most of the work in registers.

use super::word::Word;

#[derive(Default)]
pub struct Counters<W> {
    /// Level l has weight 8ˡ.
    levels: Vec<Level<W>>,
    snapshots: u64,
}

struct Level<W> {
    sums: [Vec<W>; 3],
    /// As many as digit l of `snapshots` says. The rest are scratch.
    waiting: [Vec<W>; 7],
}

/// The sum of three bits, and its carry.
#[inline(always)]
fn add<W: Word>(a: W, b: W, c: W) -> (W, W) {
    (a ^ b ^ c, (a ^ b) & c | a & b)
}

impl<W: Word> Level<W> {
    fn new(sites: usize) -> Self {
        let plane = |_| vec![W::default(); sites];
        Self { sums: std::array::from_fn(plane), waiting: std::array::from_fn(plane) }
    }

    /// The carry takes the place of the first that waited.
    #[inline(always)]
    fn merge(&mut self, eighth: &[W]) {
        let sites = eighth.len();
        let [ones, twos, fours] = self.sums.each_mut().map(|plane| &mut plane[..sites]);
        let [a, b, c, d, e, f, g] = self.waiting.each_mut().map(|plane| &mut plane[..sites]);
        for i in 0..sites {
            let (one, first) = add(ones[i], a[i], b[i]);
            let (one, second) = add(one, c[i], d[i]);
            let (two, four) = add(twos[i], first, second);
            let (one, first) = add(one, e[i], f[i]);
            let (one, second) = add(one, g[i], eighth[i]);
            let (two, other_four) = add(two, first, second);
            (ones[i], twos[i]) = (one, two);
            (fours[i], a[i]) = add(fours[i], four, other_four);
        }
    }
}

impl<W: Word> Counters<W> {
    #[inline(always)]
    pub fn add(&mut self, snapshot: &[W]) {
        let full = self.snapshots.trailing_ones() as usize / 3;
        let place = self.waiting(full);
        if full == self.levels.len() {
            self.levels.push(Level::new(snapshot.len()));
        }
        let (merging, rest) = self.levels.split_at_mut(full);
        self.snapshots += 1;
        let mut carry = snapshot;
        for level in merging.iter_mut() {
            level.merge(carry);
            carry = &level.waiting[0];
        }
        match merging.last_mut() {
            Some(level) => std::mem::swap(&mut level.waiting[0], &mut rest[0].waiting[place]),
            None => rest[0].waiting[place].copy_from_slice(snapshot),
        }
    }

    fn waiting(&self, level: usize) -> usize {
        (self.snapshots >> (3 * level)) as usize % 8
    }

    /// The counts so far in binary, with a plane for each digit from the lowest. It starts afresh.
    #[inline(always)]
    pub fn take(&mut self) -> Vec<Vec<W>> {
        let sites = self.levels[0].sums[0].len();
        let digits = (u64::BITS - self.snapshots.leading_zeros()) as usize;
        let mut total = vec![vec![W::default(); sites]; digits];
        for (l, level) in self.levels.iter().enumerate() {
            let sums = (3 * l..).zip(&level.sums);
            for (digit, plane) in
                sums.chain(level.waiting[..self.waiting(l)].iter().map(|p| (3 * l, p)))
            {
                let mut carry = plane.clone();
                for higher in total.iter_mut().skip(digit) {
                    for (sum, carry) in higher.iter_mut().zip(&mut carry) {
                        (*sum, *carry) = (*sum ^ *carry, *sum & *carry);
                    }
                }
            }
        }
        self.snapshots = 0;
        self.levels.iter_mut().flat_map(|level| &mut level.sums).for_each(|p| p.fill(W::default()));
        total
    }

    pub fn snapshots(&self) -> u64 {
        self.snapshots
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lanes::word::Word128;
    use crate::streams::Stream;
    use rand::{Rng, SeedableRng};

    #[test]
    fn counts_match_plain_sums_after_any_number_of_snapshots() {
        let mut stream = Stream::seed_from_u64(4);
        let mut counters = Counters::<Word128>::default();
        for snapshots in 1..=512 {
            let mut expected = [0; 128];
            for _ in 0..snapshots {
                let mut word = Word128::default();
                word.limbs_mut().fill_with(|| stream.next_u64() | 1);
                counters.add(&[word]);
                (0..128).for_each(|lane| expected[lane] += word.bit(lane));
            }
            let planes = counters.take();
            let count = |lane| planes.iter().rev().fold(0, |sum, p| 2 * sum + p[0].bit(lane));
            assert_eq!(std::array::from_fn(count), expected);
        }
    }
}
