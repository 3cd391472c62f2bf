//! The rates of the process, for all engines. A hop has rate 1.

use serde::{Deserialize, Serialize};

use crate::process::{Filament, Lattice, Point};
use crate::{Invalid, require};

/// One parameter point on a given number of sites.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Rates {
    sites: usize,
    /// N, or infinity for an unlimited pool.
    motors: f64,
    /// The pool's activity is `each` × (`pool` − `depletion` × bound motors), so that one branch-free
    /// formula serves both a finite pool (·, N, 1) and an unlimited one (·, 1, 0).
    each: f64,
    pool: f64,
    depletion: f64,
    per_motor: f64,
    /// These two are rates at an activity of 1: of attachment at one site, and of entry at α∞ = 1.
    attachment: f64,
    entry: f64,
    alpha: f64,
    omega_d: f64,
    beta: f64,
    excluded_volume: f64,
    back: f64,
    rounded_by: f64,
}

impl Rates {
    pub fn new(point: &Point, lattice: &Lattice) -> Result<Self, Invalid> {
        // No field may be left out here, so that a new one has to be given its formula.
        let Point {
            K_inf: k_inf,
            kappa_inf,
            Omega_D: detachments,
            Omega_A_inf: attachments,
            alpha_inf: alpha,
            beta,
            excluded_volume,
            back,
            motor_count: motors,
            rounded_by,
        } = *point;
        let sites = lattice.reference_sites;
        let omega_d = detachments / sites as f64;
        let (pool, depletion) = if motors.is_infinite() { (1.0, 0.0) } else { (motors, 1.0) };
        let (each, attachment, entry) = if k_inf > 1e-100 && k_inf.is_finite() {
            let each =
                if motors.is_infinite() { k_inf } else { kappa_inf / lattice.all_sites as f64 };
            (each, omega_d, 1.0 / k_inf)
        } else {
            (1.0 / pool.max(1.0), attachments / sites as f64, 1.0)
        };
        let values =
            [each, pool, attachment, alpha, omega_d, beta, excluded_volume, back, rounded_by];
        let in_range = values.iter().all(|value| (0.0..1e200).contains(value));
        require(in_range, "parameters must be finite and not negative")?;
        require(pool.fract() == 0.0, "motors must be a whole number")?;
        Ok(Self {
            sites,
            motors,
            each,
            pool,
            depletion,
            per_motor: 1.0 / pool.max(1.0),
            attachment,
            entry,
            alpha,
            omega_d,
            beta,
            excluded_volume,
            back,
            rounded_by,
        })
    }

    pub fn sites(&self) -> usize {
        self.sites
    }

    pub fn motors(&self) -> f64 {
        self.motors
    }

    /// After a change of the supply, more motors than N may be bound.
    #[inline(always)]
    fn free(&self, bound: f64) -> f64 {
        (self.pool - self.depletion * bound).max(0.0)
    }

    /// φ with `bound` motors on the lattice. Up to N it is linear, so a mean count gives its mean.
    #[inline(always)]
    pub fn free_share(&self, bound: f64) -> f64 {
        self.free(bound) * self.per_motor
    }

    /// K, or the free share where K∞ is all but 0, or infinite.
    #[inline(always)]
    fn activity(&self, bound: f64) -> f64 {
        self.each * self.free(bound)
    }

    /// Attachment at one empty site, from a well-mixed pool: φ ω_A∞, which is K ω_D.
    #[inline(always)]
    pub fn attach(&self, bound: f64) -> f64 {
        self.activity(bound) * self.attachment
    }

    /// Attachment of one free motor at one empty site, averaged over the reservoir: κ∞ ω_D/L.
    pub fn attach_per_motor(&self) -> f64 {
        self.each * self.attachment
    }

    /// The same for entry at this α∞.
    pub fn enter_per_motor(&self, alpha: f64) -> f64 {
        self.each * (alpha * self.entry)
    }

    /// Entry at an empty first site, on top of attachment: φ α∞.
    #[inline(always)]
    pub fn enter(&self, bound: f64) -> f64 {
        self.enter_at(self.alpha, bound)
    }

    /// The same for any α∞, or for their sum over several filaments.
    #[inline(always)]
    pub fn enter_at(&self, alpha: f64, bound: f64) -> f64 {
        self.activity(bound) * (alpha * self.entry)
    }

    /// Detachment of one bound motor: ω_D (1 − vK).
    #[inline(always)]
    pub fn detach(&self, bound: f64) -> f64 {
        self.omega_d * self.room(bound)
    }

    /// Exit from the last site, on top of detachment: β (1 − vK).
    #[inline(always)]
    pub fn exit(&self, bound: f64) -> f64 {
        self.exit_at(self.beta, bound)
    }

    /// The same for any β, or for their sum over several filaments.
    #[inline(always)]
    pub fn exit_at(&self, beta: f64, bound: f64) -> f64 {
        beta * self.room(bound)
    }

    /// α∞ and β.
    pub fn gates(&self) -> (f64, f64) {
        (self.alpha, self.beta)
    }

    /// Those of a filament, which may have its own.
    pub fn gates_of(&self, filament: &Filament) -> (f64, f64) {
        let alpha = filament.alpha_inf.map_or(self.alpha, |own| self.rounded_by * own);
        (alpha, filament.beta.unwrap_or(self.beta))
    }

    /// With the sites and the gates of this filament.
    pub fn on(self, filament: &Filament) -> Self {
        let (alpha, beta) = self.gates_of(filament);
        Self { sites: filament.sites, alpha, beta, ..self }
    }

    /// The rate of a step back over a bond, over that of a step ahead.
    pub fn back(&self) -> f64 {
        self.back
    }

    pub fn omega_d(&self) -> f64 {
        self.omega_d
    }

    pub fn has_excluded_volume(&self) -> bool {
        self.excluded_volume > 0.0
    }

    pub fn has_entry(&self) -> bool {
        self.alpha > 0.0
    }

    /// The values that name this point's random stream. What the paper's model lacks is appended
    /// only where it is used, so that adding a rate leaves all other streams as they are.
    pub fn identity(&self) -> Vec<f64> {
        let sites = self.sites as f64;
        let mut words =
            vec![sites, self.motors, self.each, self.omega_d, self.beta, self.excluded_volume];
        if self.attachment != self.omega_d || self.has_entry() {
            words.extend([self.attachment, self.alpha]);
        }
        words.extend((self.back > 0.0).then_some(self.back));
        words
    }

    /// The share of the reservoir that free motors leave empty.
    #[inline(always)]
    fn room(&self, bound: f64) -> f64 {
        (1.0 - self.excluded_volume * self.activity(bound)).max(0.0)
    }
}
