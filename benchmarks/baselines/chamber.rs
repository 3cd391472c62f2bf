//! Filaments in a box of three edges, in the plainest exact way: all motors have equal clocks.
//!
//! A bound motor tries a step at a ring of its clock. A free one is moved to where it then is, and
//! binds if that is in an empty disk. Lengths are in site lengths.

use std::f64::consts::PI;

use rand::{RngExt, SeedableRng};
use rand_distr::{Distribution, Exp1, StandardNormal, UnitBall};
use rand_xoshiro::Xoshiro256PlusPlus as Random;

#[derive(Clone, Copy)]
enum Motor {
    Free { at: [f64; 3], since: f64 },
    Bound { filament: usize, site: usize },
}

/// The numbers end with the centre of each filament. Prints their mean density.
pub fn run(numbers: &[f64]) {
    let &[sites, count, attach, detach, exit, diffusion, duration, x, y, z, ref rest @ ..] =
        numbers
    else {
        panic!("too few arguments")
    };
    let starts: Vec<_> = rest.chunks(3).map(|at| [at[0] - sites / 2.0, at[1], at[2]]).collect();
    let (sites, edges, mut random) = (sites as usize, [x, y, z], Random::seed_from_u64(1));
    let binding = attach * x * y * z / count / (PI / 6.0);
    let rate = binding.max(1.0 + detach + exit);
    let anywhere = |_| Motor::Free { at: edges.map(|to| to * random.random::<f64>()), since: 0.0 };
    let mut motors: Vec<_> = (0..count as usize).map(anywhere).collect();
    let mut taken = vec![vec![false; sites]; starts.len()];
    let (mut time, mut rings, mut bound_rings) = (0.0, 0_u64, 0_u64);

    let disk = |at: [f64; 3]| {
        starts.iter().enumerate().find_map(|(filament, start)| {
            let (along, across) =
                (at[0] - start[0], (at[1] - start[1]).powi(2) + (at[2] - start[2]).powi(2));
            let is_near = across < 0.25 && (0.0..sites as f64).contains(&along);
            (is_near && across + (along.fract() - 0.5).powi(2) < 0.25)
                .then_some((filament, along as usize))
        })
    };
    while time < duration {
        time += Distribution::<f64>::sample(&Exp1, &mut random) / (rate * count);
        let motor = &mut motors[random.random_range(0..count as usize)];
        let mark = random.random::<f64>() * rate;
        rings += 1;
        match motor {
            &mut Motor::Bound { filament, site } => {
                let (own, is_last) = (&mut taken[filament], site == sites - 1);
                bound_rings += 1;
                if mark < 1.0 && !is_last && !own[site + 1] {
                    (own[site], own[site + 1]) = (false, true);
                    *motor = Motor::Bound { filament, site: site + 1 };
                } else if (1.0..1.0 + detach + exit * f64::from(is_last)).contains(&mark) {
                    let mut at: [f64; 3] = UnitBall.sample(&mut random);
                    at[0] += 2.0 * site as f64 + 1.0;
                    at = std::array::from_fn(|axis| starts[filament][axis] + at[axis] / 2.0);
                    (own[site], *motor) = (false, Motor::Free { at, since: time });
                }
            }
            Motor::Free { at, since } if mark < binding => {
                let sigma = (2.0 * diffusion * (time - std::mem::replace(since, time))).sqrt();
                for (x, edge) in at.iter_mut().zip(edges) {
                    let moved =
                        *x + sigma * Distribution::<f64>::sample(&StandardNormal, &mut random);
                    *x = (moved - 2.0 * edge * (moved / (2.0 * edge)).round_ties_even()).abs();
                }
                if let Some((filament, site)) = disk(*at).filter(|&(own, site)| !taken[own][site]) {
                    (taken[filament][site], *motor) = (true, Motor::Bound { filament, site });
                }
            }
            Motor::Free { .. } => {}
        }
    }
    println!("{}", count * bound_rings as f64 / rings as f64 / (sites * starts.len()) as f64);
}
