//! Random numbers in batches, from four generators side by side.

use std::array;

use rand::Rng;

use super::Instructions;
use crate::streams::Stream;

pub const BATCH: usize = 256;
pub type Batch = [u32; BATCH];

/// The greatest count for [`Randoms::choose`]. With more it would pass over most batches.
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

    pub fn fill(&mut self, batch: &mut Batch) {
        self.generate(batch, |word| (word, !0));
    }

    /// Fill the batch with numbers that are exactly uniform below `count`.
    ///
    /// Each is the top half of 32 random bits times `count`. A batch is passed over if a bottom
    /// half shows one of the few products that would favour some numbers (Lemire's method).
    pub fn choose(&mut self, batch: &mut Batch, count: u32) {
        const LOW: u64 = u32::MAX as u64;
        let scale = move |word: u64| {
            let [low, high] = [word & LOW, word >> 32].map(|half| half * u64::from(count));
            (low >> 32 | high & !LOW, low & LOW | high << 32)
        };
        while self.generate(batch, scale) < count.wrapping_neg() % count {}
    }

    /// `map` turns a random word into two numbers for the batch, and two more. Returns the least
    /// of the latter.
    #[inline(never)]
    fn generate(&mut self, batch: &mut [u32], map: impl Fn(u64) -> (u64, u64) + Copy) -> u32 {
        let halves = |word: u64| [word as u32, (word >> 32) as u32];
        // With a known length the loop would be unrolled, and lose its vector instructions.
        let batch = std::hint::black_box(batch);
        self.instructions.run(
            #[inline(always)]
            || {
                let (mut state, mut least, map) = (self.state, [u32::MAX; 2 * WIDTH], map);
                for eight in batch.chunks_exact_mut(2 * WIDTH) {
                    let mut others = [0; 2 * WIDTH];
                    for i in 0..WIDTH {
                        let [a, b, c, d] = [state[0][i], state[1][i], state[2][i], state[3][i]];
                        [state[0][i], state[1][i], state[2][i], state[3][i]] =
                            [a ^ b ^ d, a ^ b ^ c, a ^ c ^ (b << 17), (b ^ d).rotate_left(45)];
                        let (word, other) = map(a.wrapping_add(d).rotate_left(23).wrapping_add(a));
                        [eight[2 * i], eight[2 * i + 1]] = halves(word);
                        [others[2 * i], others[2 * i + 1]] = halves(other);
                    }
                    least = array::from_fn(|i| least[i].min(others[i]));
                }
                self.state = state;
                least.into_iter().fold(u32::MAX, u32::min)
            },
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::SeedableRng;

    #[test]
    fn each_generator_gives_what_the_library_gives() {
        let (mut randoms, mut batch) =
            (Randoms::new(Stream::seed_from_u64(1), Instructions::best()), [0; BATCH]);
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
