//! The rates of the process, for all engines. A hop has rate 1.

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

/// A point as the paper writes it, with K∞ already rounded to a whole number of motors.
pub struct Point {
    pub k_inf: f64,
    pub kappa_inf: f64,
    pub big_omega_d: f64,
    pub beta: f64,
    pub excluded_volume: f64,
    /// N. It is not read if κ∞ = 0.
    pub motors: f64,
}

impl Rates {
    pub fn new(point: &Point, sites: usize) -> Result<Self, Invalid> {
        require((1..1 << 31).contains(&sites), "sites must be from 1 to 2^31 - 1")?;
        let unlimited = point.kappa_inf == 0.0;
        let (k_each, pool, depletion) = if unlimited {
            (point.k_inf, 1.0, 0.0)
        } else {
            (point.kappa_inf / sites as f64, point.motors, 1.0)
        };
        let Point { big_omega_d, beta, excluded_volume, .. } = *point;
        let values = [k_each, pool, big_omega_d, beta, excluded_volume];
        let in_range = values.iter().all(|value| (0.0..1e50).contains(value));
        require(in_range, "parameters must be finite and not negative")?;
        require(pool.fract() == 0.0, "motors must be a whole number")?;
        Ok(Self {
            sites,
            motors: if unlimited { f64::INFINITY } else { pool },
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
    let point = Point { k_inf, kappa_inf, big_omega_d: 0.8, beta, excluded_volume: 0.0, motors };
    Rates::new(&point, sites).unwrap()
}
