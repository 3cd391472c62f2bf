//! The path of one free motor, sampled exactly and only where it matters.
//!
//! A free motor has a Poisson clock, and can bind only if it is inside a site's disk when the clock
//! rings. Near a filament it is moved from ring to ring by the exact propagator. In a gap between
//! the filaments' shadows on one axis no ring can matter, and it skips to the end of that gap.
//!
//! Entry needs a far faster clock, but only in the first disks. So that one runs only while the
//! motor is level with a first disk, and a skip along the first edge tells when it next is.

use std::f64::consts::PI;

use serde::{Deserialize, Serialize};

use super::disks::{Disks, Rod};
use super::gaps::{Gaps, Skip, least};
use crate::events::row::Strand;
use crate::process::{Geometry, Place};
use crate::rates::Rates;
use crate::streams::{Stream, exponential, normal, uniform};
use crate::{Budget, Invalid, require};

/// The most rings in a row before a motor looks for a skip again.
const RINGS: Budget = 16;

/// In the steps from ring to ring.
const SHORTEST_SKIP: f64 = 1.0;

/// A position, from the centre of the box, and the time at which the motor is there.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Motor {
    pub at: [f64; 3],
    pub time: f64,
}

/// How a flight ended.
pub enum Landing {
    /// The clock rang inside this site's disk, for attachment or else for entry.
    Site {
        site: usize,
        attaches: bool,
    },
    Horizon,
    OutOfBudget,
}

/// Times here are in the variance that a coordinate gains, 2Dt.
#[derive(Clone, Serialize, Deserialize)]
struct Clock {
    /// The mean time between rings.
    interval: f64,
    /// Along each axis.
    gaps: Vec<Gaps>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Space {
    axes: usize,
    walls: [Walls; 3],
    pub disks: Disks,
    /// 2D, the variance that a coordinate gains in unit time.
    spread: f64,
    /// The rate at which a motor in a disk attaches, and the clock of that rate.
    attach: f64,
    clock: Clock,
    entry: Option<Entry>,
}

#[derive(Clone, Serialize, Deserialize)]
struct Entry {
    /// Between the first disks, along the first edge.
    gaps: Gaps,
    /// Of attachment and the fastest entry together.
    rate: f64,
    clock: Clock,
}

impl Space {
    pub fn new(geometry: &Geometry, rates: &Rates, copies: &[Strand]) -> Result<Self, Invalid> {
        let Geometry { ref edges, diffusion, site_length: a, ref places, plain_walk } = *geometry;
        require(matches!(edges.len(), 2 | 3), "a box has two or three edges")?;
        let positive = edges.iter().chain([&diffusion, &a]).all(|x| *x > 0.0 && x.is_finite());
        require(positive, "a box's lengths and diffusion must be positive and finite")?;
        require(places.len() == copies.len(), "each copy in a box has its own place")?;

        let disk = if edges.len() == 2 { PI * a * a / 4.0 } else { PI * a * a * a / 6.0 };
        let focus = edges.iter().product::<f64>() / disk;
        let rod = |(copy, &Place { offset: mut start, reverse }): (&Strand, &Place)| {
            let step = if reverse { -a } else { a };
            start[0] -= step * (copy.cells.len() - 1) as f64 / 2.0;
            let entry = focus * rates.enter_per_motor(copy.alpha);
            Rod { start, step, cells: copy.cells.clone(), entry }
        };
        let rods: Vec<_> = copies.iter().zip(places).map(rod).collect();
        let walls: Vec<f64> = edges.iter().map(|edge| edge / 2.0).collect();
        let shadows = |axis| rods.iter().map(move |rod| rod.shadow(axis, rod.cells.len()));
        let holds = |(axis, wall): (usize, &f64)| {
            shadows(axis).all(|(from, to)| to.max(-from) <= wall * (1.0 + 1e-9))
        };
        require(walls.iter().enumerate().all(holds), "the box must hold the filaments")?;

        let (attach, spread) = (focus * rates.attach_per_motor(), 2.0 * diffusion);
        let rate = attach + rods.iter().fold(0.0, |most, rod| rod.entry.max(most));
        require(rate.is_finite(), "the binding rate in a disk overflows")?;
        let margin = |rate: f64| {
            if plain_walk { f64::INFINITY } else { SHORTEST_SKIP * (spread / rate).sqrt() }
        };
        let clock = |rate| {
            let gaps = |(axis, &wall)| Gaps::between(shadows(axis).collect(), wall, margin(rate));
            Clock { interval: spread / rate, gaps: walls.iter().enumerate().map(gaps).collect() }
        };
        let entry = (rate > attach).then(|| {
            let first = rods.iter().filter(|rod| rod.entry > 0.0).map(|rod| rod.shadow(0, 1));
            let gaps = Gaps::between(first.collect(), walls[0], margin(rate));
            Entry { gaps, rate, clock: clock(rate) }
        });
        let (axes, clock) = (edges.len(), clock(attach));
        let walls = std::array::from_fn(|axis| Walls::apart(edges[axis.min(axes - 1)]));
        let disks = Disks::new(rods, walls.map(|walls: Walls| walls.half));
        Ok(Self { axes, walls, disks, spread, attach, clock, entry })
    }

    pub fn walls(&self) -> &[Walls] {
        &self.walls[..self.axes]
    }

    pub fn anywhere(&self, stream: &mut Stream) -> [f64; 3] {
        let mut at = [0.0; 3];
        for (x, walls) in at.iter_mut().zip(self.walls()) {
            *x = walls.half * (2.0 * uniform(stream) - 1.0);
        }
        at
    }

    /// Move `motor` on until its clock rings in a disk, or to `horizon`.
    pub fn fly(
        &self,
        motor: &mut Motor,
        horizon: f64,
        stream: &mut Stream,
        budget: &mut Budget,
    ) -> Landing {
        // Local copies stay in registers.
        let (mut own, mut rng) = (*motor, stream.clone());
        let landing = match self.axes {
            2 => self.fly_in::<2>(&mut own, horizon, &mut rng, budget),
            _ => self.fly_in::<3>(&mut own, horizon, &mut rng, budget),
        };
        (*motor, *stream) = (own, rng);
        landing
    }

    #[inline(always)]
    fn fly_in<const AXES: usize>(
        &self,
        Motor { at, time }: &mut Motor,
        horizon: f64,
        stream: &mut Stream,
        budget: &mut Budget,
    ) -> Landing {
        let slowness = 1.0 / self.spread;
        while *time < horizon {
            if *budget <= 0 {
                return Landing::OutOfBudget;
            }
            *budget -= RINGS;
            let left = (horizon - *time) * self.spread;
            let (elapsed, rang) = self.step::<AXES>(at, left, stream);
            if elapsed >= left {
                break;
            }
            *time = (*time + elapsed * slowness).min(horizon);
            let Some((rate, (rod, site))) =
                rang.and_then(|rate| Some((rate, self.disks.holding(at)?)))
            else {
                continue;
            };
            // The faster clock is thinned to this disk's own rates.
            let mark = if rate > self.attach { rate * uniform(stream) } else { 0.0 };
            if mark < self.attach + if site == rod.cells.start { rod.entry } else { 0.0 } {
                return Landing::Site { site, attaches: mark < self.attach };
            }
        }
        Landing::Horizon
    }

    /// A skip or a few rings, for at most `left`. Returns the time, and the clock's rate if it
    /// ended on a ring that may be in a disk.
    #[inline(always)]
    fn step<const AXES: usize>(
        &self,
        at: &mut [f64; 3],
        mut left: f64,
        stream: &mut Stream,
    ) -> (f64, Option<f64>) {
        let (mut rate, mut clock, mut passage) = (self.attach, &self.clock, None);
        let mut choice = clock.best_skip::<AXES>(at, 0.0);
        if let (None, Some(entry)) = (choice, &self.entry) {
            let (skip, worth) = entry.gaps.skip(at[0]);
            choice = entry.clock.best_skip::<AXES>(at, worth);
            if choice.is_none() && worth > 0.0 {
                left = left.min(passage.insert(skip.begin(stream)).limit);
            } else {
                (rate, clock) = (entry.rate, &entry.clock);
            }
        }
        if let Some((axis, skip)) = choice {
            return (self.skip::<AXES>(axis, skip, at, left, stream), None);
        }
        let (elapsed, in_line) = self.ring::<AXES>(clock, at, left, stream);
        at[0] = match passage {
            Some(passage) => self.walls[0].reflect(passage.place(elapsed, stream)),
            None => self.walls[0].diffuse(at[0], elapsed.sqrt(), stream),
        };
        (elapsed, in_line.then_some(rate))
    }

    #[inline(always)]
    fn skip<const AXES: usize>(
        &self,
        leading: usize,
        skip: Skip,
        at: &mut [f64; 3],
        left: f64,
        stream: &mut Stream,
    ) -> f64 {
        let passage = skip.begin(stream);
        let elapsed = least(passage.limit, left);
        at[leading] = self.walls[leading].reflect(passage.place(elapsed, stream));
        // The axes are independent, so the others just diffuse for that long.
        let sigma = elapsed.sqrt();
        for axis in (0..AXES).filter(|&axis| axis != leading) {
            at[axis] = self.walls[axis].diffuse(at[axis], sigma, stream);
        }
        elapsed
    }

    /// Move across the box from ring to ring, until one is in line with a disk, or a skip along
    /// `y` pays. Nearly all rings miss on `y` alone, so `z` only catches up for the others.
    #[inline(always)]
    fn ring<const AXES: usize>(
        &self,
        clock: &Clock,
        at: &mut [f64; 3],
        left: f64,
        stream: &mut Stream,
    ) -> (f64, bool) {
        let (mut elapsed, mut lag) = (0.0, 0.0);
        let stretch = clock.gaps[1].stretch(at[1]);
        for _ in 0..RINGS {
            let wait = exponential(stream) * clock.interval;
            let span = least(wait, left - elapsed);
            at[1] = self.walls[1].diffuse(at[1], span.sqrt(), stream);
            (elapsed, lag) = (least(elapsed + wait, left), lag + span);
            if elapsed >= left || at[1] < stretch.0 || at[1] > stretch.1 {
                break;
            }
            if self.disks.span(1, at) {
                if AXES == 3 {
                    at[2] = self.walls[2].diffuse(at[2], std::mem::take(&mut lag).sqrt(), stream);
                }
                if !self.disks.span(2, at) {
                    break;
                }
                if self.disks.are_in_line_with(at) {
                    return (elapsed, true);
                }
            }
        }
        if AXES == 3 && lag > 0.0 {
            at[2] = self.walls[2].diffuse(at[2], lag.sqrt(), stream);
        }
        (elapsed, false)
    }
}

impl Clock {
    /// The longest skip and its axis, if one pays and is longer than `longest`.
    #[inline(always)]
    fn best_skip<const AXES: usize>(
        &self,
        at: &[f64; 3],
        mut longest: f64,
    ) -> Option<(usize, Skip)> {
        let mut best = None;
        for (axis, gaps) in self.gaps[..AXES].iter().enumerate() {
            let (skip, distance) = gaps.skip(at[axis]);
            if distance > longest {
                (best, longest) = (Some((axis, skip)), distance);
            }
        }
        best
    }
}

/// The reflecting walls of one axis, at ±`half`.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Walls {
    pub half: f64,
    /// 1/(4 `half`), the inverse of the period of the mirror images.
    frequency: f64,
}

impl Walls {
    fn apart(edge: f64) -> Self {
        Self { half: edge / 2.0, frequency: 0.5 / edge }
    }

    /// A Gaussian step.
    #[inline(always)]
    fn diffuse(self, x: f64, sigma: f64, stream: &mut Stream) -> f64 {
        // Past three box widths the law is uniform to 10⁻¹⁹, and more would only lose digits.
        self.reflect(x + least(sigma, 6.0 * self.half) * normal(stream))
    }

    /// Fold `x` into the box as often as it takes, without a branch. Inside, it is left as it is.
    #[inline(always)]
    fn reflect(self, x: f64) -> f64 {
        const ROUNDER: f64 = (3_u64 << 51) as f64; // a sum with it has no digit below 1
        let x = x - (x * self.frequency + ROUNDER - ROUNDER) * (4.0 * self.half);
        least(x.abs(), 2.0 * self.half - x.abs()).copysign(x)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reflection_folds_at_both_walls() {
        for (x, folded) in [(0.5, 0.5), (2.5, 1.5), (-2.5, -1.5), (7.0, -1.0), (-17.0, -1.0)] {
            assert_eq!(Walls::apart(4.0).reflect(x), folded);
        }
    }
}
