//! The rates of the process, for all engines. A hop has rate 1.

use std::collections::HashMap;

use crate::{Invalid, require};

/// One parameter point on a given number of sites.
#[derive(Clone, Copy)]
pub struct Rates {
    sites: usize,
    /// N, or infinity for an unlimited pool.
    motors: f64,
    /// K = `k_each` × (`pool` − `depletion` × bound motors), so that one branch-free formula
    /// serves both a finite pool (κ∞/L, N, 1) and an unlimited one (K∞, 1, 0).
    k_each: f64,
    pool: f64,
    depletion: f64,
    omega_d: f64,
    beta: f64,
    excluded_volume: f64,
}

/// A model's parameters under the package's names, and `motor_count`. The pool is already rounded
/// to that many motors.
pub type Point = HashMap<String, f64>;

impl Rates {
    pub fn new(point: &Point, sites: usize) -> Result<Self, Invalid> {
        require((1..1 << 31).contains(&sites), "sites must be from 1 to 2^31 - 1")?;
        let value = |name: &'static str| point.get(name).copied().ok_or(Invalid(name));
        let motors = value("motor_count")?;
        let (k_each, pool, depletion) = if motors.is_infinite() {
            (value("K_inf")?, 1.0, 0.0)
        } else {
            (value("kappa_inf")? / sites as f64, motors, 1.0)
        };
        let (big_omega_d, beta) = (value("Omega_D")?, value("beta")?);
        let excluded_volume = value("excluded_volume")?;
        let values = [k_each, pool, big_omega_d, beta, excluded_volume];
        let in_range = values.iter().all(|value| (0.0..1e50).contains(value));
        require(in_range, "parameters must be finite and not negative")?;
        require(pool.fract() == 0.0, "motors must be a whole number")?;
        Ok(Self {
            sites,
            motors,
            k_each,
            pool,
            depletion,
            omega_d: big_omega_d / sites as f64,
            beta,
            excluded_volume,
        })
    }

    pub fn sites(&self) -> usize {
        self.sites
    }

    pub fn motors(&self) -> f64 {
        self.motors
    }

    /// K with `bound` motors on the filament. It is linear, so the mean count gives the mean K.
    #[inline(always)]
    pub fn k(&self, bound: f64) -> f64 {
        self.k_each * (self.pool - self.depletion * bound)
    }

    /// Attachment at one empty site, from a well-mixed pool: K ω_D.
    #[inline(always)]
    pub fn attach(&self, bound: f64) -> f64 {
        self.k(bound) * self.omega_d
    }

    /// Attachment of one free motor at one empty site, averaged over the reservoir: κ∞ ω_D/L.
    pub fn attach_per_motor(&self) -> f64 {
        self.k_each * self.omega_d
    }

    /// Detachment of one bound motor: ω_D (1 − vK).
    #[inline(always)]
    pub fn detach(&self, bound: f64) -> f64 {
        self.omega_d * self.room(bound)
    }

    /// Exit from the last site, on top of detachment: β (1 − vK).
    #[inline(always)]
    pub fn exit(&self, bound: f64) -> f64 {
        self.beta * self.room(bound)
    }

    pub fn omega_d(&self) -> f64 {
        self.omega_d
    }

    pub fn has_excluded_volume(&self) -> bool {
        self.excluded_volume > 0.0
    }

    /// The values that name this point's random stream.
    pub fn identity(&self) -> [f64; 6] {
        let sites = self.sites as f64;
        [sites, self.motors, self.k_each, self.omega_d, self.beta, self.excluded_volume]
    }

    /// The share of the reservoir that free motors leave empty.
    #[inline(always)]
    fn room(&self, bound: f64) -> f64 {
        (1.0 - self.excluded_volume * self.k(bound)).max(0.0)
    }
}

#[cfg(test)]
pub(crate) fn example(sites: usize, motors: f64, kappa_inf: f64, beta: f64) -> Rates {
    let k_inf = kappa_inf * motors / sites as f64;
    let point = [
        ("K_inf", k_inf),
        ("kappa_inf", kappa_inf),
        ("Omega_D", 0.8),
        ("beta", beta),
        ("excluded_volume", 0.0),
        ("motor_count", motors),
    ];
    Rates::new(&point.map(|(name, value)| (name.to_owned(), value)).into(), sites).unwrap()
}
