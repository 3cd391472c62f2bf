//! The path of one free motor, sampled exactly and only where it matters.
//!
//! A free motor has a Poisson clock of rate k, and can bind only if it is inside a site's disk when
//! the clock rings. Near the filament it is moved from ring to ring by the exact propagator. Far
//! from it no ring can matter, and it is moved straight to its first passage into the filament's
//! bounding box along one axis.

use std::f64::consts::PI;

use serde::{Deserialize, Serialize};

use crate::process::Geometry;
use crate::rates::Rates;
use crate::streams::{Stream, exponential, normal, uniform};
use crate::{Budget, Invalid, require};

/// A skip ends before the motor could get to the wall and back unless it moved by this many
/// standard deviations. That chance, 2·10⁻¹⁹, is below the 2⁻⁵³ grain of the random numbers.
const OUT_OF_REACH: f64 = 9.0;

/// The axis on which a ring is tested first, since nearly all miss there.
const ACROSS: usize = 1;

/// A position, from the centre of the box, and the time at which the motor is there.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Motor {
    pub at: [f64; 3],
    pub time: f64,
}

/// How a flight ended.
pub enum Landing {
    /// The clock rang inside this site's disk.
    Site(usize),
    Horizon,
    OutOfBudget,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Space {
    /// Half of each edge of the box.
    walls: Vec<f64>,
    /// Half of each edge of the filament's bounding box.
    filament: [f64; 3],
    sites: usize,
    site_length: f64,
    /// 2D, the variance that a coordinate gains in unit time.
    spread: f64,
    /// 1/k.
    ring_interval: f64,
    /// A skip pays if it covers at least this distance.
    shortest_skip: f64,
}

impl Space {
    pub fn new(geometry: &Geometry, rates: &Rates) -> Result<Self, Invalid> {
        let Geometry { ref edges, diffusion, site_length: a, plain_walk } = *geometry;
        require(matches!(edges.len(), 2 | 3), "a box has two or three edges")?;
        let positive = geometry.identity().all(|value| value > 0.0 && value.is_finite());
        require(positive, "a box's lengths and diffusion must be positive and finite")?;
        let filament = [rates.sites() as f64 * a / 2.0, a / 2.0, a / 2.0];
        let walls: Vec<f64> = edges.iter().map(|edge| edge / 2.0).collect();
        let fits = walls.iter().zip(filament).all(|(wall, half)| half <= wall * (1.0 + 1e-9));
        require(fits, "the box must hold the filament")?;

        let disk = if edges.len() == 2 { PI * a * a / 4.0 } else { PI * a * a * a / 6.0 };
        let k = rates.attach_per_motor() * edges.iter().product::<f64>() / disk;
        require(k.is_finite(), "the binding rate in a disk overflows")?;
        let spread = 2.0 * diffusion;
        let shortest_skip = if plain_walk { f64::INFINITY } else { (spread / k).sqrt() };
        let (sites, ring_interval) = (rates.sites(), 1.0 / k);
        Ok(Self { walls, filament, sites, site_length: a, spread, ring_interval, shortest_skip })
    }

    pub fn walls(&self) -> &[f64] {
        &self.walls
    }

    pub fn anywhere(&self, stream: &mut Stream) -> [f64; 3] {
        let mut at = [0.0; 3];
        for (x, wall) in at.iter_mut().zip(&self.walls) {
            *x = wall * (2.0 * uniform(stream) - 1.0);
        }
        at
    }

    /// Uniform in a site's disk. Releasing motors there gives detailed balance with binding.
    pub fn inside(&self, site: usize, stream: &mut Stream) -> [f64; 3] {
        loop {
            let mut at = [0.0; 3];
            at[..self.walls.len()].fill_with(|| uniform(stream) - 0.5);
            if at.iter().map(|x| x * x).sum::<f64>() < 0.25 {
                at[0] += site as f64 - 0.5 - self.sites as f64 / 2.0;
                return at.map(|x| x * self.site_length);
            }
        }
    }

    /// Move `motor` on until its clock rings in a disk, or to `horizon`.
    pub fn fly(
        &self,
        motor: &mut Motor,
        horizon: f64,
        stream: &mut Stream,
        budget: &mut Budget,
    ) -> Landing {
        match self.walls.len() {
            2 => self.fly_in::<2>(motor, horizon, stream, budget),
            _ => self.fly_in::<3>(motor, horizon, stream, budget),
        }
    }

    fn fly_in<const AXES: usize>(
        &self,
        Motor { at, time }: &mut Motor,
        horizon: f64,
        stream: &mut Stream,
        budget: &mut Budget,
    ) -> Landing {
        let walls = &self.walls[..AXES];
        while *time < horizon {
            if *budget <= 0 {
                return Landing::OutOfBudget;
            }
            *budget -= 8;
            let left = horizon - *time;
            let skipped = self.best_skip(&at[..AXES]);
            let leading = skipped.unwrap_or(ACROSS);
            let elapsed = match skipped {
                Some(axis) => self.skip(axis, &mut at[axis], left, stream),
                None => self.ring(&mut at[ACROSS], left, stream),
            };
            // The axes are independent, so the others just diffuse for that long.
            let sigma = (self.spread * elapsed).sqrt();
            for axis in (0..AXES).filter(|&axis| axis != leading) {
                at[axis] = diffuse(at[axis], sigma, walls[axis], stream);
            }
            if elapsed >= left {
                break;
            }
            *time = (*time + elapsed).min(horizon);
            if let (None, Some(site)) = (skipped, self.disk_at(at)) {
                return Landing::Site(site);
            }
        }
        Landing::Horizon
    }

    /// Move `y` through a few rings, for at most `left`, and stop at one that might be in a disk.
    /// Returns the time. It stops soon in any case, because a skip may have become possible.
    #[inline(always)]
    fn ring(&self, y: &mut f64, left: f64, stream: &mut Stream) -> f64 {
        let mut elapsed = 0.0;
        for _ in 0..8 {
            let wait = exponential(stream) * self.ring_interval;
            let sigma = (self.spread * wait.min(left - elapsed)).sqrt();
            *y = diffuse(*y, sigma, self.walls[ACROSS], stream);
            elapsed = (elapsed + wait).min(left);
            let is_far = self.skip_length(ACROSS, *y) > self.shortest_skip;
            if elapsed >= left || y.abs() < self.filament[ACROSS] || is_far {
                break;
            }
        }
        elapsed
    }

    #[inline(always)]
    fn skip_length(&self, axis: usize, x: f64) -> f64 {
        (x.abs() - self.filament[axis]).min(self.reach(axis, x))
    }

    /// The largest standard deviation that a skip along `axis` from `x` may reach.
    #[inline(always)]
    fn reach(&self, axis: usize, x: f64) -> f64 {
        (2.0 * self.walls[axis] - self.filament[axis] - x.abs()) * (1.0 / OUT_OF_REACH)
    }

    #[inline(always)]
    fn best_skip(&self, at: &[f64]) -> Option<usize> {
        let (mut best, mut longest) = (None, self.shortest_skip);
        for (axis, &x) in at.iter().enumerate() {
            let distance = self.skip_length(axis, x);
            if distance > longest {
                (best, longest) = (Some(axis), distance);
            }
        }
        best
    }

    /// Move `x` until it meets the filament's bounding box, for at most `left`. Returns the time.
    #[inline(always)]
    fn skip(&self, axis: usize, x: &mut f64, left: f64, stream: &mut Stream) -> f64 {
        let gap = x.abs() - self.filament[axis];
        let limit = (self.reach(axis, *x).powi(2) / self.spread).min(left);
        let passage = (gap / normal(stream)).powi(2) / self.spread; // Lévy's law
        if passage <= limit {
            *x = self.filament[axis].copysign(*x);
            return passage;
        }
        // Before a known first passage, the gap is the length of a three-dimensional Brownian
        // bridge to the origin. Its two sideways components enter as one exponential.
        let remaining = 1.0 - limit / passage;
        let variance = self.spread * limit * remaining;
        let along = gap * remaining + variance.sqrt() * normal(stream);
        let gap = (along * along + 2.0 * variance * exponential(stream)).sqrt();
        *x = reflect(self.filament[axis] + gap, self.walls[axis]).copysign(*x);
        limit
    }

    #[inline(always)]
    fn disk_at(&self, at: &[f64; 3]) -> Option<usize> {
        let radius = self.filament[1];
        let room = radius * radius - at[1] * at[1] - at[2] * at[2];
        if room <= 0.0 || at[0].abs() >= self.filament[0] {
            return None;
        }
        let along = at[0] + self.filament[0];
        let index = ((along / self.site_length) as usize).min(self.sites - 1);
        let offset = along - (index as f64 + 0.5) * self.site_length;
        (offset * offset < room).then_some(index + 1)
    }
}

/// A Gaussian step between reflecting walls at ±`wall`.
#[inline(always)]
fn diffuse(x: f64, sigma: f64, wall: f64, stream: &mut Stream) -> f64 {
    // Past three box widths the law is uniform to 10⁻¹⁹, and folding would only lose digits.
    if sigma > 6.0 * wall {
        return wall * (2.0 * uniform(stream) - 1.0);
    }
    reflect(x + sigma * normal(stream), wall)
}

/// Fold `x` into ±`wall`, as often as it takes.
#[inline(always)]
fn reflect(x: f64, wall: f64) -> f64 {
    if x.abs() <= wall {
        return x;
    }
    let turns = ((x + wall) / (4.0 * wall)).abs();
    let phase = turns - f64::from(turns as u32);
    wall * (4.0 * phase.min(1.0 - phase) - 1.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reflection_folds_at_both_walls() {
        for (x, folded) in [(0.5, 0.5), (2.5, 1.5), (-2.5, -1.5), (7.0, -1.0), (-17.0, -1.0)] {
            assert_eq!(reflect(x, 2.0), folded);
        }
    }
}
