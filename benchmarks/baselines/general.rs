//! Copies of one filament with any hop rates and footprint: pick a motor, and accept by its rate.
//!
//! The clock advances by mean waits, which leaves stationary averages exact and saves a logarithm.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Random;

/// Prints the hops that were made, and then the site densities.
pub fn run(numbers: &[f64]) {
    let &[copies, width, motors, alpha, attach, detach, duration, ref rates @ ..] = numbers else {
        panic!("too few arguments")
    };
    let (sites, width) = (rates.len(), width as usize);
    let (stride, landing) = (sites + width, alpha + attach * sites as f64);
    let fastest = rates.iter().fold(0.0, |most, rate| rate.max(most)) + detach;
    let mut taken = vec![false; width + stride * copies as usize];
    let mut bound: Vec<(u32, u32)> = Vec::new(); // the cell and the site of each motor
    let (mut dwell, mut random) = (vec![0.0; sites + 1], Random::seed_from_u64(1));
    let (mut time, mut hops) = (0.0, 0_u64);

    // With this many bound motors: the rate of their tries, that of all tries, and its inverse.
    let pace = |bound: usize| {
        let walking = bound as f64 * fastest;
        let total = walking + (1.0 - bound as f64 / motors) * copies * landing;
        (walking, total, 1.0 / total)
    };
    let ((mut walking, mut total, mut wait), slowness) = (pace(0), 1.0 / fastest);

    while time < duration {
        time += wait;
        let mark = random.random::<f64>() * total;
        if mark >= walking {
            let enters = random.random::<f64>() * landing < alpha;
            let site = if enters { 0 } else { random.random_range(0..sites) };
            let cell = width + stride * random.random_range(0..copies as usize) + site;
            if !taken[cell + 1 - width..cell + width].contains(&true) {
                (taken[cell], dwell[site]) = (true, dwell[site] - time);
                bound.push((cell as u32, site as u32));
                (walking, total, wait) = pace(bound.len());
            }
            continue;
        }
        let motor = ((mark * slowness) as i32 as usize).min(bound.len() - 1);
        let (cell, site) = (bound[motor].0 as usize, bound[motor].1 as usize);
        let rest = mark - motor as i32 as f64 * fastest;
        if rest < rates[site] && site + 1 < sites {
            if !taken[cell + width] {
                (taken[cell], taken[cell + 1]) = (false, true);
                (dwell[site], dwell[site + 1]) = (dwell[site] + time, dwell[site + 1] - time);
                (bound[motor], hops) = ((cell as u32 + 1, site as u32 + 1), hops + 1);
            }
        } else if rest < rates[site] + detach {
            (taken[cell], dwell[site]) = (false, dwell[site] + time);
            bound.swap_remove(motor);
            (walking, total, wait) = pace(bound.len());
        }
    }
    bound.iter().for_each(|&(_, site)| dwell[site as usize] += time);
    let densities = dwell[..sites].iter().map(|total| (total / time / copies).to_string());
    println!("{hops} {}", densities.collect::<Vec<_>>().join(" "));
}
