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
                let (odd, both) = (*sum ^ carry, *sum & carry);
                (*sum, *waiting) = (odd ^ *waiting, odd & *waiting | both);
            }
            carry = waiting;
        }
        match merging.last_mut() {
            Some(level) => std::mem::swap(&mut level.waiting, &mut rest[0].waiting),
            None => rest[0].waiting.copy_from_slice(snapshot),
        }
    }

    /// The counts are the sum of these planes, each times two to the power that comes with it.
    #[inline(always)]
    pub fn planes(&self) -> impl Iterator<Item = (usize, &[W])> {
        let levels = self.levels.iter().enumerate();
        let waiting = levels.clone().filter(|(l, _)| (self.snapshots >> l) & 1 == 1);
        let sums = levels.map(|(l, level)| (l, &level.sum[..]));
        sums.chain(waiting.map(|(l, level)| (l, &level.waiting[..])))
    }

    pub fn snapshots(&self) -> u64 {
        self.snapshots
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
                let count = |lane| counters.planes().map(|(l, p)| p[0].bit(lane) << l).sum::<u64>();
                assert_eq!(std::array::from_fn(count), expected);
            }
            counters.clear();
        }
    }
}
