//! The least that a hop attempt can cost: load two sites, combine them and store them.

use std::hint::black_box;
use std::time::Instant;

use rand::{RngExt, SeedableRng};

use crate::Random;

#[derive(Clone, Copy)]
#[repr(align(32))]
struct Wide([u64; 4]);

/// Print the seconds per attempt on 1000 sites of one byte, and of 256 bits.
pub fn print() {
    let wide = |a: Wide, b: Wide| {
        let both = Wide(std::array::from_fn(|i| a.0[i] & b.0[i]));
        (both, Wide(std::array::from_fn(|i| a.0[i] | b.0[i])))
    };
    println!("{} {}", time(0_u8, |a, b| (a & b, a | b)), time(Wide([0; 4]), wide));
}

fn time<T: Copy>(empty: T, attempt: impl Fn(T, T) -> (T, T)) -> f64 {
    const ROUNDS: usize = 200_000;
    let mut random = Random::seed_from_u64(1);
    let bonds: Vec<u16> = (0..1000).map(|_| random.random_range(0..999)).collect();
    let (mut sites, start) = ([empty; 1025], Instant::now());
    for _ in 0..ROUNDS {
        let sites = black_box(&mut sites);
        for bond in bonds.iter().map(|&bond| usize::from(bond) % 1024) {
            (sites[bond], sites[bond + 1]) = attempt(sites[bond], sites[bond + 1]);
        }
    }
    start.elapsed().as_secs_f64() / (ROUNDS * bonds.len()) as f64
}
