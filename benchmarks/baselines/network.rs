//! A closed network on a finite pool: pick a motor, and accept its move by its rate.
//!
//! The clock advances by mean waits, as in `general.rs`.

use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus as Random;

/// `ends` has the two junctions of each filament. Prints the mean density of the filaments.
pub fn run(numbers: &[f64]) {
    let &[sites, motors, attach, detach, duration, ref ends @ ..] = numbers else {
        panic!("too few arguments")
    };
    let (sites, first_junction) = (sites as usize, sites as usize * ends.len() / 2);
    let junctions = ends.iter().fold(0.0, |most, end| end.max(most)) as usize + 1;
    let mut next: Vec<u32> = (1..=first_junction as u32).collect();
    let mut branches = vec![Vec::new(); junctions];
    for (filament, ends) in ends.chunks(2).enumerate() {
        branches[ends[0] as usize].push(filament * sites);
        next[(filament + 1) * sites - 1] = (first_junction + ends[1] as usize) as u32;
    }
    let all = first_junction + junctions;
    let (mut taken, mut dwell) = (vec![false; all], vec![0.0; all]);
    let (mut bound, mut time, mut random) = (Vec::new(), 0.0, Random::seed_from_u64(1));

    // With this many bound motors: the rate of their tries, that of all tries, and its inverse.
    let pace = |bound: usize| {
        let walking = bound as f64 * (1.0 + detach);
        let total = walking + (1.0 - bound as f64 / motors) * attach * all as f64;
        (walking, total, 1.0 / total)
    };
    let ((mut walking, mut total, mut wait), slowness) = (pace(0), 1.0 / (1.0 + detach));

    while time < duration {
        time += wait;
        let mark = random.random::<f64>() * total;
        if mark >= walking {
            let site = random.random_range(0..all);
            if !taken[site] {
                (taken[site], dwell[site]) = (true, dwell[site] - time);
                bound.push(site as u32);
                (walking, total, wait) = pace(bound.len());
            }
            continue;
        }
        let motor = ((mark * slowness) as i32 as usize).min(bound.len() - 1);
        let (from, rest) = (bound[motor] as usize, mark - motor as i32 as f64 * (1.0 + detach));
        if rest >= 1.0 {
            (taken[from], dwell[from]) = (false, dwell[from] + time);
            bound.swap_remove(motor);
            (walking, total, wait) = pace(bound.len());
            continue;
        }
        let to = next.get(from).map(|&to| to as usize).unwrap_or_else(|| {
            let ways = &branches[from - first_junction];
            ways[random.random_range(0..ways.len())]
        });
        if !taken[to] {
            (taken[from], taken[to], bound[motor]) = (false, true, to as u32);
            (dwell[from], dwell[to]) = (dwell[from] + time, dwell[to] - time);
        }
    }
    bound.iter().for_each(|&site| dwell[site as usize] += time);
    println!("{}", dwell[..first_junction].iter().sum::<f64>() / time / first_junction as f64);
}
