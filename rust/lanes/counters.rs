//! How often each site was seen occupied in each lane, counted in bit planes.
//!
//! Snapshots are merged as in a binary counter: two of one weight and the running sum go through a
//! carry-save adder, and leave one of twice the weight. That is one adder a snapshot on average.

use super::word::Word;

pub struct Counters<W> {
    /// Level l has weight 2ˡ.
    levels: Vec<Level<W>>,
    snapshots: u64,
}

#[derive(Clone)]
struct Level<W> {
    sum: Vec<W>,
    /// Waits for a partner while bit l of `snapshots` is set, and is scratch otherwise.
    waiting: Vec<W>,
}

impl<W: Word> Counters<W> {
    /// Counters for up to `most` snapshots.
    pub fn new(sites: usize, most: u64) -> Self {
        let level = Level { sum: vec![W::default(); sites], waiting: vec![W::default(); sites] };
        Self { levels: vec![level; most.ilog2() as usize + 1], snapshots: 0 }
    }

    #[inline(always)]
    pub fn add(&mut self, snapshot: &[W]) {
        let (merging, rest) = self.levels.split_at_mut(self.snapshots.trailing_ones() as usize);
        self.snapshots += 1;
        let mut carry = snapshot;
        for Level { sum, waiting } in merging.iter_mut() {
            for ((sum, waiting), &carry) in sum.iter_mut().zip(waiting.iter_mut()).zip(carry) {
                let (old, partner) = (*sum, *waiting);
                let (odd, both) = (old.zip(carry, |a, b| a ^ b), old.zip(carry, |a, b| a & b));
                *sum = odd.zip(partner, |a, b| a ^ b);
                *waiting = odd.zip(partner, |a, b| a & b).zip(both, |a, b| a | b);
            }
            carry = waiting;
        }
        match merging.last_mut() {
            Some(level) => std::mem::swap(&mut level.waiting, &mut rest[0].waiting),
            None => rest[0].waiting.copy_from_slice(snapshot),
        }
    }

    /// The counts at one site, for the 64 lanes of one limb.
    #[inline(always)]
    pub fn read(&self, site: usize, limb: usize) -> [u64; 64] {
        let mut counts = [0; 64];
        for (l, level) in self.levels.iter().enumerate().rev() {
            let is_waiting = (self.snapshots >> l) & 1;
            let sum = level.sum[site].limbs()[limb];
            let waiting = level.waiting[site].limbs()[limb] * is_waiting;
            for (lane, count) in counts.iter_mut().enumerate() {
                *count = 2 * *count + ((sum >> lane) & 1) + ((waiting >> lane) & 1);
            }
        }
        counts
    }

    pub fn clear(&mut self) {
        self.snapshots = 0;
        self.levels.iter_mut().for_each(|level| level.sum.fill(W::default()));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lanes::word::Word128;
    use crate::streams::Stream;
    use rand::{Rng, SeedableRng};

    #[test]
    fn counts_match_plain_sums_after_every_snapshot() {
        let mut stream = Stream::seed_from_u64(4);
        let mut counters = Counters::<Word128>::new(1, 64);
        for _ in 0..2 {
            let mut expected = [0; 128];
            for _ in 0..64 {
                let mut word = Word128::default();
                word.limbs_mut().fill_with(|| stream.next_u64());
                counters.add(&[word]);
                (0..128).for_each(|lane| expected[lane] += word.bit(lane));
                assert_eq!([counters.read(0, 0), counters.read(0, 1)].concat(), expected);
            }
            counters.clear();
        }
    }
}
