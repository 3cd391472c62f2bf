//! A number from 0 to 1 in each lane, held as a word for each binary digit.
//!
//! Digit k is worth 2⁻ᵏ. If it is drawn with just that chance, a lane finds its own digit set with
//! the chance that its number gives. So one load decides a try in all lanes.

use rand::Rng;

use super::word::Word;
use crate::streams::Stream;

/// The last is never set: it is drawn with what the others leave of the chance.
const DIGITS: usize = 65;

/// Two independent digits. Each counts the zeros that lead half of a random word, and more if need be.
#[inline(always)]
pub fn draw_digits(stream: &mut Stream) -> [usize; 2] {
    let word = stream.next_u64();
    [word as u32, (word >> 32) as u32].map(|half| match half {
        0 => 32 + stream.next_u32().leading_zeros() as usize,
        _ => half.leading_zeros() as usize,
    })
}

#[derive(Clone)]
pub struct Digits<W>(pub [W; DIGITS]);

impl<W: Word> Digits<W> {
    pub fn of(numbers: impl Iterator<Item = f64>) -> Self {
        let mut digits = [W::default(); DIGITS];
        for (lane, number) in numbers.enumerate() {
            let bits = (number * 2_f64.powi(64)) as u64;
            (0..64).for_each(|digit| digits[digit].flip(lane, bits >> (63 - digit) & 1));
        }
        Self(digits)
    }
}

/// A whole count in each lane, as a share of a power of two that it never reaches.
pub struct Counts<W> {
    pub shares: Digits<W>,
    /// For each digit that any lane needs, the lanes in which it is worth at least 1.
    whole: Vec<W>,
}

impl<W: Word> Counts<W> {
    /// Each lane has its count and its power of two, which is 1 if it keeps no count.
    pub fn of(lanes: &[(f64, f64)]) -> Self {
        let depth = lanes.iter().map(|lane| (lane.1 as u64).ilog2()).max().unwrap_or(0);
        let whole = Digits::of(lanes.iter().map(|&(_, power)| 1.0 - 1.0 / power));
        let shares = Digits::of(lanes.iter().map(|&(count, power)| count / power % 1.0));
        Self { shares, whole: whole.0[..depth as usize].to_vec() }
    }

    pub fn depth(&self) -> usize {
        self.whole.len()
    }

    /// Add 1 in these lanes, or take 1 away in those of them that are `down`.
    #[inline(always)]
    pub fn step(&mut self, lanes: W, down: W) {
        let mut carry = lanes; // which passes through a lane's finer digits
        for (digit, &whole) in self.shares.0.iter_mut().zip(&self.whole).rev() {
            (*digit, carry) = (*digit ^ (carry & whole), (*digit ^ down | !whole) & carry);
        }
    }
}

/// A chance that is linear in a lane's count.
pub struct Chance<W> {
    at_0: Digits<W>,
    at_power: Digits<W>,
}

impl<W: Word> Chance<W> {
    /// For each lane, its values at a count of 0 and at the lane's power of two.
    pub fn of(ends: &[[f64; 2]]) -> Self {
        let [at_0, at_power] = [0, 1].map(|end| Digits::of(ends.iter().map(|both| both[end])));
        Self { at_0, at_power }
    }

    /// The lanes that accept. One digit chooses between the ends, and the other decides.
    #[inline(always)]
    pub fn accepting(&self, counts: &Counts<W>, [choosing, deciding]: [usize; 2]) -> W {
        let far = counts.shares.0[choosing];
        self.at_power.0[deciding] & far | self.at_0.0[deciding] & !far
    }
}
