//! One site of many filaments: bit j says whether it is occupied in lane j.

use std::array;

pub trait Word: Copy + Default + Send + Sync + 'static {
    const LANES: usize;

    fn limbs(&self) -> &[u64];
    fn limbs_mut(&mut self) -> &mut [u64];
    /// Apply a bitwise function of two words.
    fn zip(self, other: Self, bitwise: impl Fn(u64, u64) -> u64) -> Self;

    #[inline(always)]
    fn bit(&self, lane: usize) -> u64 {
        (self.limbs()[lane % Self::LANES / 64] >> (lane % 64)) & 1
    }
}

macro_rules! word {
    ($name:ident, $limbs:literal, $bytes:literal) => {
        /// Aligned to its size, so that it never straddles two cache lines.
        #[derive(Clone, Copy, Default)]
        #[repr(align($bytes))]
        pub struct $name([u64; $limbs]);

        impl Word for $name {
            const LANES: usize = 64 * $limbs;

            #[inline(always)]
            fn limbs(&self) -> &[u64] {
                &self.0
            }

            #[inline(always)]
            fn limbs_mut(&mut self) -> &mut [u64] {
                &mut self.0
            }

            #[inline(always)]
            fn zip(self, other: Self, bitwise: impl Fn(u64, u64) -> u64) -> Self {
                Self(array::from_fn(|limb| bitwise(self.0[limb], other.0[limb])))
            }
        }
    };
}

word!(Word64, 1, 8);
word!(Word128, 2, 16);
word!(Word256, 4, 32);
