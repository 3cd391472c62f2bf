//! Every random stream, derived from the seed and from what the stream is for.

use rand::{Rng, RngExt, SeedableRng};
use rand_distr::{Distribution, Exp1, StandardNormal};
use rand_xoshiro::{SplitMix64, Xoshiro256PlusPlus};

pub type Stream = Xoshiro256PlusPlus;

/// What a stream is for. The numbers are part of the streams: never change one.
#[derive(Clone, Copy)]
pub enum Purpose {
    /// Hops and exchanges of one filament in continuous time.
    Filament = 1,
    /// Free motors in a box.
    Diffusion = 2,
    /// The sequence of hop attempts and tries that all lanes share.
    LaneSlots = 3,
    /// Where those tries fall, and the numbers that decide them.
    LaneTries = 4,
    /// The steps of staggered lanes, and what settles their ties.
    StaggeredSteps = 6,
    StaggeredTies = 7,
    /// How many steps of lanes a time holds.
    LaneClock = 8,
}

/// The user's seed, and which of its independent replicas this is.
#[derive(Clone, Copy)]
pub struct Seed {
    pub seed: u64,
    pub replica: u64,
}

impl Seed {
    /// The stream for `purpose` at the parameter values `identity`.
    pub fn stream(self, purpose: Purpose, identity: &[f64]) -> Stream {
        let words = [purpose as u64, self.seed, self.replica]
            .into_iter()
            .chain(identity.iter().map(|value| (value + 0.0).to_bits())); // -0.0 + 0.0 is 0.0
        Stream::seed_from_u64(
            words.fold(0, |hash, word| SplitMix64::seed_from_u64(hash ^ word).next_u64()),
        )
    }
}

/// The whole and fractional parts of `fraction` × `n`, where `fraction` is in units of 2⁻⁶⁴.
#[inline(always)]
pub fn scale(fraction: u64, n: usize) -> (usize, u64) {
    let product = u128::from(fraction) * n as u128;
    ((product >> 64) as usize, product as u64)
}

/// Uniform on `0..n`, each chance right to 2⁻⁶⁴, which is finer than a double holds a rate.
#[inline(always)]
pub fn below(stream: &mut Stream, n: usize) -> usize {
    scale(stream.next_u64(), n).0
}

/// Uniform on [0, 1).
#[inline(always)]
pub fn uniform(stream: &mut Stream) -> f64 {
    stream.random()
}

/// Exponential with mean 1, and never 0.
#[inline(always)]
pub fn exponential(stream: &mut Stream) -> f64 {
    Exp1.sample(stream)
}

#[inline(always)]
pub fn normal(stream: &mut Stream) -> f64 {
    StandardNormal.sample(stream)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_ingredient_changes_the_stream() {
        let first = |seed, replica, purpose, value| {
            Seed { seed, replica }.stream(purpose, &[value]).next_u64()
        };
        let base = first(1, 2, Purpose::Filament, 0.0);
        assert_eq!(base, first(1, 2, Purpose::Filament, -0.0));
        assert_ne!(base, first(2, 1, Purpose::Filament, 0.0));
        assert_ne!(base, first(1, 3, Purpose::Filament, 0.0));
        assert_ne!(base, first(1, 2, Purpose::Diffusion, 0.0));
        assert_ne!(base, first(1, 2, Purpose::Filament, 1.0));
    }
}
