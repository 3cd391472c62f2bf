//! Stationary averages of the event-driven engine: a burn-in, then blocks of exact time averages.

use crate::engine::{Engine, Tally};
use crate::statistics::{BLOCKS, Report, Series, report};
use crate::{Budget, Invalid, growing, require, require_time};

/// The slices of a box, along each axis, in which free motors are counted.
pub const BINS: usize = 50;

/// The spans of a trace in each block.
pub const TRACED: u64 = 16;

/// A stationary measurement that runs in slices.
pub trait Measure: Send + Sync {
    /// Work until the end, and return true, or for about `budget`.
    fn run(&mut self, budget: Budget) -> bool;
    /// The share of the work that is done.
    fn progress(&self) -> f64;
    /// One report a parameter point, once `run` has returned true.
    fn reports(&self) -> Vec<Report>;
    /// After each of `TRACED` spans of each block, the integrals since the block began of each
    /// kind's bound count and of a changing length. It is empty unless it was asked for.
    fn trace(&self) -> &[f64] {
        &[]
    }
    /// A fresh measurement, with no burn-in, from where this complete one ended.
    fn sequel(&self, _duration: f64) -> Result<Box<dyn Measure>, Invalid> {
        Err(Invalid("this engine cannot be run on"))
    }
}

pub struct Measurement {
    engine: Engine,
    /// Of the present block.
    tally: Tally,
    concentration: Vec<f64>,
    /// In the order of `layout`. With a tip the blocks are kept instead.
    series: Vec<Series>,
    blocks: Vec<Tally>,
    trace: Option<Vec<f64>>,
    /// The free motors are counted at the end of each leg.
    legs_per_block: u64,
    leg_span: f64,
    /// Leg 0 is the burn-in.
    leg: u64,
    start: f64,
    length: f64,
}

impl Measurement {
    pub fn new(
        mut engine: Engine,
        burn_in: f64,
        duration: f64,
        traced: bool,
    ) -> Result<Self, Invalid> {
        require_time(duration)?;
        let (block, mut legs_per_block) =
            (duration / BLOCKS as f64, if traced { TRACED } else { 1 });
        if engine.reservoir().is_some() {
            // A count moves every free motor, which costs a few units of running. Few motors
            // need many counts, or a bin sees too few for an error bar.
            let enough = (1000 * BINS) as f64 / BLOCKS as f64 / engine.rates().motors();
            legs_per_block = ((block / 100.0).max(enough) as u64).clamp(4, 256);
        }
        let leg_span = block / legs_per_block as f64;
        require(leg_span > 0.0, "duration must be positive")?;
        engine.start_leg(burn_in)?;
        Ok(Self {
            tally: Tally::default(),
            concentration: vec![0.0; BINS * engine.reservoir().map_or(0, |pool| pool.axes())],
            series: Vec::new(),
            blocks: Vec::new(),
            trace: traced.then(Vec::new),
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

    fn block_span(&self) -> f64 {
        self.leg_span * self.legs_per_block as f64
    }

    /// The names and lengths of what is reported, for filaments of fixed length.
    fn layout(&self) -> Vec<(&'static str, usize)> {
        let filaments = self.engine.track().filaments();
        let (kinds, sites) = (filaments.len(), filaments.iter().map(|f| f.sites).sum());
        let mut layout =
            vec![("mean_density", kinds), ("level", 1), ("end_current", kinds), ("density", sites)];
        if let Some(reservoir) = self.engine.reservoir() {
            layout.push(("K_local", sites));
            let names = ["concentration_x", "concentration_y", "concentration_z"];
            layout.extend(names[..reservoir.axes()].iter().map(|&name| (name, BINS)));
        }
        layout
    }

    fn finish_leg(&mut self, budget: &mut Budget) {
        self.engine.collect(&mut self.tally);
        if let Some(reservoir) = self.engine.reservoir() {
            reservoir.add_concentration(&mut self.concentration, self.leg_span);
        }
        *budget -= (self.engine.sites() + self.tally.occupancy.len()) as Budget;
        if let (Some(trace), true) = (&mut self.trace, self.leg > 0) {
            let bound =
                profiles(&self.engine, &self.tally).map(|(_, sites)| sites.iter().sum::<f64>());
            trace.extend(bound.chain(self.engine.track().tip().map(|_| self.tally.length())));
        }

        if self.leg % self.legs_per_block == 0 {
            let tally = std::mem::take(&mut self.tally);
            match (self.leg / self.legs_per_block).checked_sub(1) {
                None => {}
                Some(_) if self.engine.track().tip().is_some() => self.blocks.push(tally),
                Some(block) => self.record(block, &tally),
            }
            self.concentration.fill(0.0);
        }
        self.leg += 1;
        if !self.is_done() {
            self.engine.start_leg(self.leg_span).expect("`new` checked the span");
        }
    }

    fn record(&mut self, block: u64, tally: &Tally) {
        let (span, len) = (self.block_span(), self.layout().iter().map(|(_, len)| len).sum());
        self.series.resize(len, Series::default());
        let kinds = || profiles(&self.engine, tally);
        let integrals = kinds()
            .map(|(copies, sites)| sites.iter().sum::<f64>() / sites.len() as f64 / copies)
            .chain([tally.level])
            .chain(kinds().zip(&tally.exits).map(|((copies, _), exits)| exits / copies))
            .chain(kinds().flat_map(|(copies, sites)| sites.iter().map(move |site| site / copies)))
            .chain(tally.local_k.iter().chain(&self.concentration).copied());
        integrals
            .enumerate()
            .for_each(|(i, integral)| self.series[i].record(block, integral / span));
    }
}

/// Each kind's number of copies, and the occupancy of its sites.
fn profiles<'a>(engine: &'a Engine, tally: &'a Tally) -> impl Iterator<Item = (f64, &'a [f64])> {
    let mut rest = &tally.occupancy[..];
    engine.track().filaments().iter().map(move |filament| {
        let own;
        (own, rest) = rest.split_at(engine.track().tip().map_or(filament.sites, |_| rest.len()));
        (filament.count as f64, own)
    })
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
        vec![match self.engine.track().tip() {
            Some(_) => growing::report(&self.blocks, self.block_span()),
            None => report(&self.series, &self.layout()),
        }]
    }

    fn trace(&self) -> &[f64] {
        self.trace.as_deref().unwrap_or_default()
    }

    fn sequel(&self, duration: f64) -> Result<Box<dyn Measure>, Invalid> {
        require(self.is_done(), "only a complete measurement can be run on")?;
        Ok(Box::new(Self::new(self.engine.clone(), 0.0, duration, self.trace.is_some())?))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::plain;
    use crate::rates::example;

    #[test]
    fn one_site_has_the_exact_density() {
        // One motor binds at κ∞ Ω_D = 1.6 and leaves at Ω_D + β = 1.1.
        let engine = plain(example(1, 1.0, 2.0, 0.3), None, false);
        let mut measurement = Measurement::new(engine, 10.0, 1e5, false).unwrap();
        while !measurement.run(1000) {}
        let density = measurement.reports()[0][0].1[0];
        assert!((density.mean - 1.6 / 2.7).abs() < 4.0 * density.error);
        assert!(density.error < 0.003);
    }
}
