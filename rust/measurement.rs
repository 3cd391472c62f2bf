//! Stationary averages of one filament: a burn-in, then blocks of exact time averages.

use crate::engine::Engine;
use crate::statistics::{BLOCKS, Report, SCALARS, Series, filament_layout, report};
use crate::{Budget, Invalid, require, require_time};

/// The slices of a box, along each axis, in which free motors are counted.
pub const BINS: usize = 50;

/// A stationary measurement that runs in slices.
pub trait Measure: Send + Sync {
    /// Work until the end, and return true, or for about `budget`.
    fn run(&mut self, budget: Budget) -> bool;
    /// The share of the work that is done.
    fn progress(&self) -> f64;
    /// One report a parameter point, once `run` has returned true.
    fn reports(&self) -> Vec<Report>;
    /// A fresh measurement, with no burn-in, from where this complete one ended.
    fn sequel(&self, _duration: f64) -> Result<Box<dyn Measure>, Invalid> {
        Err(Invalid("this engine cannot be run on"))
    }
}

pub struct Measurement {
    engine: Engine,
    layout: Vec<(&'static str, usize)>,
    series: Vec<Series>,
    /// Time integrals over the present block, in the order of `layout`.
    integrals: Vec<f64>,
    /// The free motors are counted at the end of each leg.
    legs_per_block: u64,
    leg_span: f64,
    /// Leg 0 is the burn-in.
    leg: u64,
    start: f64,
    length: f64,
}

impl Measurement {
    pub fn new(mut engine: Engine, burn_in: f64, duration: f64) -> Result<Self, Invalid> {
        require_time(duration)?;
        let (sites, block) = (engine.rates().sites(), duration / BLOCKS as f64);
        let (mut layout, mut legs_per_block) = (filament_layout(sites), 1);
        if let Some(reservoir) = engine.reservoir() {
            layout.push(("K_local", sites));
            let names = ["concentration_x", "concentration_y", "concentration_z"];
            layout.extend(names[..reservoir.axes()].iter().map(|&name| (name, BINS)));
            // A count moves every free motor, which costs a few units of running. Few motors
            // need many counts, or a bin sees too few for an error bar.
            let enough = (1000 * BINS) as f64 / BLOCKS as f64 / engine.rates().motors();
            legs_per_block = ((block / 100.0).max(enough) as u64).clamp(4, 256);
        }
        let leg_span = block / legs_per_block as f64;
        require(leg_span > 0.0, "duration must be positive")?;
        let len = layout.iter().map(|(_, len)| len).sum();
        engine.start_leg(burn_in)?;
        Ok(Self {
            layout,
            series: vec![Series::default(); len],
            integrals: vec![0.0; len],
            legs_per_block,
            leg_span,
            leg: 0,
            start: engine.time(),
            length: burn_in + duration,
            engine,
        })
    }

    fn is_done(&self) -> bool {
        self.leg > BLOCKS * self.legs_per_block
    }

    fn finish_leg(&mut self, budget: &mut Budget) {
        let sites = self.engine.rates().sites();
        let (scalars, profiles) = self.integrals.split_at_mut(SCALARS);
        let (occupancy, in_box) = profiles.split_at_mut(sites);
        let (local_k, concentration) = in_box.split_at_mut(sites.min(in_box.len()));
        let (level, exit) = self.engine.collect(occupancy, local_k);
        scalars[0] = occupancy.iter().sum::<f64>() / sites as f64;
        scalars[1] += level;
        scalars[2] += exit;
        if let Some(reservoir) = self.engine.reservoir() {
            reservoir.add_concentration(concentration, self.leg_span);
        }
        *budget -= self.integrals.len() as Budget;

        if self.leg % self.legs_per_block == 0 {
            if let Some(block) = (self.leg / self.legs_per_block).checked_sub(1) {
                let span = self.leg_span * self.legs_per_block as f64;
                for (series, integral) in self.series.iter_mut().zip(&self.integrals) {
                    series.record(block, integral / span);
                }
            }
            self.integrals.fill(0.0);
        }
        self.leg += 1;
        if !self.is_done() {
            self.engine.start_leg(self.leg_span).expect("`new` checked the span");
        }
    }
}

impl Measure for Measurement {
    fn run(&mut self, mut budget: Budget) -> bool {
        while !self.is_done() && self.engine.run(&mut budget) {
            self.finish_leg(&mut budget);
        }
        self.is_done()
    }

    fn progress(&self) -> f64 {
        ((self.engine.time() - self.start) / self.length).min(1.0)
    }

    fn reports(&self) -> Vec<Report> {
        vec![report(&self.series, &self.layout)]
    }

    fn sequel(&self, duration: f64) -> Result<Box<dyn Measure>, Invalid> {
        require(self.is_done(), "only a complete measurement can be run on")?;
        Ok(Box::new(Self::new(self.engine.clone(), 0.0, duration)?))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::rates::example;
    use crate::streams::Seed;

    #[test]
    fn one_site_has_the_exact_density() {
        // One motor binds at κ∞ Ω_D = 1.6 and leaves at Ω_D + β = 1.1.
        let seed = Seed { seed: 1, replica: 0 };
        let engine = Engine::new(example(1, 1.0, 2.0, 0.3), None, seed, false).unwrap();
        let mut measurement = Measurement::new(engine, 10.0, 1e5).unwrap();
        while !measurement.run(1000) {}
        let density = measurement.reports()[0][0].1[0];
        assert!((density.mean - 1.6 / 2.7).abs() < 4.0 * density.error);
        assert!(density.error < 0.003);
    }
}
