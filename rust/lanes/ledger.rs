//! A signed count for each row and lane, to which whole words are posted.

use super::word::Word;

/// A pending count takes a byte, and starts in the middle of its range.
const MIDDLE: u8 = 128;

pub struct Ledger<W> {
    lanes: usize,
    /// Byte k of a row's word `bit` belongs to lane 8k + bit.
    pending: Vec<[W; 8]>,
    postings: Vec<u8>,
    totals: Vec<f64>,
}

impl<W: Word> Ledger<W> {
    pub fn new(rows: usize, lanes: usize) -> Self {
        let (pending, postings) = (vec![Self::blank(); rows], vec![0; rows]);
        Self { lanes, pending, postings, totals: vec![0.0; rows * lanes] }
    }

    fn blank() -> [W; 8] {
        let mut word = W::default();
        word.limbs_mut().fill(u64::from_le_bytes([MIDDLE; 8]));
        [word; 8]
    }

    /// Add 1 in the lanes of `plus`, and take 1 away in those of `minus`.
    #[inline(always)]
    pub fn post(&mut self, row: usize, plus: W, minus: W) {
        for (bit, word) in self.pending[row].iter_mut().enumerate() {
            let ones = |of: &W, limb: usize| of.limbs()[limb] >> bit & 0x0101_0101_0101_0101;
            for (limb, bytes) in word.limbs_mut().iter_mut().enumerate() {
                *bytes = *bytes + ones(&plus, limb) - ones(&minus, limb);
            }
        }
        self.postings[row] += 1;
        if self.postings[row] == MIDDLE - 1 {
            self.settle(row);
        }
    }

    fn settle(&mut self, row: usize) {
        let pending = std::mem::replace(&mut self.pending[row], Self::blank());
        for (limb, totals) in
            self.totals[row * self.lanes..][..self.lanes].chunks_mut(64).enumerate()
        {
            let bytes = pending.map(|word| word.limbs()[limb].to_le_bytes());
            for (lane, total) in totals.iter_mut().enumerate() {
                *total += f64::from(i32::from(bytes[lane % 8][lane / 8 % 8]) - i32::from(MIDDLE));
            }
        }
        self.postings[row] = 0;
    }

    /// The counts, with the lanes varying fastest. It starts afresh.
    pub fn take(&mut self) -> Vec<f64> {
        (0..self.pending.len()).for_each(|row| self.settle(row));
        std::mem::replace(&mut self.totals, vec![0.0; self.pending.len() * self.lanes])
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lanes::word::Word128;

    #[test]
    fn counts_outgrow_their_bytes_both_ways() {
        let (mut ledger, [mut plus, mut minus]) = (Ledger::new(2, 70), [Word128::default(); 2]);
        plus.flip(9, 1);
        minus.flip(69, 1);
        (0..1000).for_each(|_| ledger.post(1, plus, minus));
        let found: Vec<_> = (0..).zip(ledger.take()).filter(|count| count.1 != 0.0).collect();
        assert_eq!(found, [(79, 1000.0), (139, -1000.0)]);
    }
}
