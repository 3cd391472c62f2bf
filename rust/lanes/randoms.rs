//! Random numbers in batches, from four generators side by side.

use std::array;

use rand::Rng;

use super::Instructions;
use crate::streams::Stream;

pub const BATCH: usize = 256;
pub type Batch = [u32; BATCH];

/// The greatest count for [`Randoms::fill_fairly`]. With more it would pass over most batches.
pub const MOST_CHOICES: usize = 1 << 22;

const WIDTH: usize = 4;

/// Four xoshiro256++ generators, laid out so that one vector instruction serves them all.
#[derive(Clone)]
pub struct Randoms {
    state: [[u64; WIDTH]; 4],
    instructions: Instructions,
}

impl Randoms {
    pub fn new(mut stream: Stream, instructions: Instructions) -> Self {
        Self { state: array::from_fn(|_| array::from_fn(|_| stream.next_u64())), instructions }
    }

    /// Out of line, and for a slice, because an unrolled loop loses its vector instructions.
    #[inline(never)]
    pub fn fill(&mut self, batch: &mut [u32]) {
        self.instructions.run(
            #[inline(always)]
            || self.generate(batch),
        );
    }

    #[inline(always)]
    fn generate(&mut self, batch: &mut [u32]) {
        let mut state = self.state;
        for eight in batch.chunks_exact_mut(2 * WIDTH) {
            for i in 0..WIDTH {
                let [a, b, c, d] = [state[0][i], state[1][i], state[2][i], state[3][i]];
                let word = a.wrapping_add(d).rotate_left(23).wrapping_add(a);
                (eight[2 * i], eight[2 * i + 1]) = (word as u32, (word >> 32) as u32);
                [state[0][i], state[1][i], state[2][i], state[3][i]] =
                    [a ^ b ^ d, a ^ b ^ c, a ^ c ^ (b << 17), (b ^ d).rotate_left(45)];
            }
        }
        self.state = state;
    }

    /// Numbers that [`choose`] makes exactly uniform below `count`. A batch is passed over if it
    /// holds one of the few that would favour some choices (Lemire's method).
    #[inline(always)]
    pub fn fill_fairly(&mut self, batch: &mut Batch, count: u32) {
        loop {
            self.fill(batch);
            let least =
                batch.iter().fold(!0, |least, random| random.wrapping_mul(count).min(least));
            if least >= count || least >= count.wrapping_neg() % count {
                return;
            }
        }
    }
}

#[inline(always)]
pub fn choose(random: u32, count: u32) -> u32 {
    ((u64::from(random) * u64::from(count)) >> 32) as u32
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::SeedableRng;

    #[test]
    fn each_generator_gives_what_the_library_gives() {
        let (mut randoms, mut batch) =
            (Randoms::new(Stream::seed_from_u64(1), Instructions::Best), [0; BATCH]);
        let seed: Vec<_> = randoms.state.iter().flat_map(|row| row[2].to_le_bytes()).collect();
        let mut twin = Stream::from_seed(seed.try_into().unwrap());
        for _ in 0..2 {
            randoms.fill(&mut batch);
            for eight in batch.chunks(8) {
                assert_eq!(u64::from(eight[4]) | u64::from(eight[5]) << 32, twin.next_u64());
            }
        }
    }
}
