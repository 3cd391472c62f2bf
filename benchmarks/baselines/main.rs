//! What the benchmark measures against: the programs that a careful physicist would write.
//!
//! ```text
//! baseline gillespie L N kappa_inf Omega_D beta burn_in duration seed
//! baseline stepped   L N kappa_inf Omega_D beta burn_in duration seed Lx Ly
//! baseline general   copies footprint N alpha_inf omega_A omega_D duration RATES...
//! baseline network   L N omega_A omega_D duration ENDS...
//! baseline chamber   L N omega_A omega_D beta D duration Lx Ly Lz CENTRES...
//! baseline floor
//! ```
//!
//! Times are in 1/p. The first two print the seconds spent on the burn-in and on the rest, and
//! then the site densities. They share no code with the engines.

mod chamber;
mod filament;
mod floor;
mod general;
mod gillespie;
mod network;
mod stepped;

use std::time::Instant;

use filament::Filament;
use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus as Random;

/// Rates in units of p.
#[derive(Clone, Copy)]
struct Rates {
    motors: f64,
    /// Of one free motor, at one empty site.
    attach: f64,
    detach: f64,
    exit: f64,
}

fn main() {
    let scheme = std::env::args().nth(1).expect("a scheme");
    if scheme == "floor" {
        return floor::print();
    }
    let numbers: Vec<f64> =
        std::env::args().skip(2).map(|a| a.parse().expect("a number")).collect();
    match &*scheme {
        "general" => return general::run(&numbers),
        "network" => return network::run(&numbers),
        "chamber" => return chamber::run(&numbers),
        _ => {}
    }
    let &[sites, motors, kappa, omega, exit, burn_in, duration, seed, ref edges @ ..] = &*numbers
    else {
        panic!("too few arguments")
    };
    let rates =
        Rates { motors, attach: kappa * omega / sites / sites, detach: omega / sites, exit };
    let (mut filament, mut random) =
        (Filament::new(sites as usize), Random::seed_from_u64(seed as u64));
    let mut chamber = (scheme == "stepped")
        .then(|| stepped::Chamber::new(rates, filament.len(), [edges[0], edges[1]], &mut random));
    for span in [burn_in, duration] {
        let start = Instant::now();
        filament.restart_averages();
        match &mut chamber {
            Some(chamber) => chamber.run(&mut filament, span, &mut random),
            None => gillespie::run(&mut filament, rates, span, &mut random),
        }
        print!("{} ", start.elapsed().as_secs_f64());
    }
    let densities: Vec<_> = filament.densities(duration).map(|rho| rho.to_string()).collect();
    println!("{}", densities.join(" "));
}
