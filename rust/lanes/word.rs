//! One site of many filaments: bit j says whether it is occupied in lane j.

use std::array;
use std::ops::{BitAnd, BitOr, BitXor, Not};

pub trait Word:
    Copy
    + Default
    + Send
    + Sync
    + BitAnd<Output = Self>
    + BitOr<Output = Self>
    + BitXor<Output = Self>
    + Not<Output = Self>
    + 'static
{
    const LIMBS: usize;
    const LANES: usize = 64 * Self::LIMBS;
    const FULL: Self;

    fn limbs(&self) -> &[u64];
    fn limbs_mut(&mut self) -> &mut [u64];

    #[inline(always)]
    fn bit(&self, lane: usize) -> u64 {
        (self.limbs()[lane % Self::LANES / 64] >> (lane % 64)) & 1
    }

    /// Flip a lane if `bit` is 1.
    #[inline(always)]
    fn flip(&mut self, lane: usize, bit: u64) {
        self.limbs_mut()[lane % Self::LANES / 64] ^= bit << (lane % 64);
    }

    #[inline(always)]
    fn count(&self) -> u64 {
        self.limbs().iter().map(|limb| u64::from(limb.count_ones())).sum()
    }
}

/// Add to each lane's total the words in which it is set.
#[inline(always)]
pub fn add_lanes<W: Word>(words: &[W], totals: &mut [u32]) {
    for words in words.chunks(u8::MAX.into()) {
        // Byte k of `sums[bit]` counts lane 8k + bit.
        let mut sums = [W::default(); 8];
        for word in words {
            for (bit, sum) in sums.iter_mut().enumerate() {
                for (bytes, limb) in sum.limbs_mut().iter_mut().zip(word.limbs()) {
                    *bytes += limb >> bit & 0x0101_0101_0101_0101;
                }
            }
        }
        for (lane, total) in totals[..W::LANES].iter_mut().enumerate() {
            *total += (sums[lane % 8].limbs()[lane / 64] >> (lane % 64 / 8 * 8) & 0xff) as u32;
        }
    }
}

macro_rules! bitwise {
    ($name:ident, $operator:ident, $method:ident) => {
        impl $operator for $name {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(array::from_fn(|limb| self.0[limb].$method(other.0[limb])))
            }
        }
    };
}

macro_rules! word {
    ($name:ident, $limbs:literal, $bytes:literal) => {
        /// Aligned to its size, so that it never straddles two cache lines.
        #[derive(Clone, Copy, Default)]
        #[repr(C, align($bytes))]
        pub struct $name([u64; $limbs]);

        impl Word for $name {
            const LIMBS: usize = $limbs;
            const FULL: Self = Self([!0; $limbs]);

            #[inline(always)]
            fn limbs(&self) -> &[u64] {
                &self.0
            }

            #[inline(always)]
            fn limbs_mut(&mut self) -> &mut [u64] {
                &mut self.0
            }
        }

        impl Not for $name {
            type Output = Self;

            #[inline(always)]
            fn not(self) -> Self {
                self ^ Self::FULL
            }
        }

        bitwise!($name, BitAnd, bitand);
        bitwise!($name, BitOr, bitor);
        bitwise!($name, BitXor, bitxor);
    };
}

word!(Word64, 1, 8);
word!(Word128, 2, 16);
word!(Word256, 4, 32);
