//! Staggered lanes at exact times: a span of time holds a Poisson number of steps.

use rand_distr::{Distribution, Poisson};

use super::averages::{Averages, Schedule};
use super::staggered::Staggered;
use super::word::Word;
use super::{Instructions, Lanes, Layout};
use crate::measurement::Measure;
use crate::rates::Rates;
use crate::streams::{Purpose, Seed, Stream};
use crate::{Budget, Invalid, require_time};

/// A longer span is taken in parts, whose counts of steps a double holds exactly.
const MOST_STEPS: f64 = 1e9;

/// Replicas that run in legs of given lengths, as an [`Engine`](crate::engine::Engine) does.
pub trait Course: Send + Sync {
    /// Begin a leg of length `span`. The previous one must have been run to its end.
    fn start_leg(&mut self, span: f64) -> Result<(), Invalid>;
    /// Work until the leg ends, and return true, or for about `budget`.
    fn run(&mut self, budget: Budget) -> bool;
    /// The share of the replicas in which each site is occupied.
    fn density(&self) -> Vec<f64>;
    /// The mean over the replicas.
    fn free_motors(&self) -> f64;
    /// Stationary averages of that mean, from the present state on.
    fn measure(&self, schedule: Schedule) -> Result<Box<dyn Measure>, Invalid>;
}

pub struct Clocked<W: Word> {
    lanes: Lanes<Staggered<W>>,
    clock: Stream,
    /// What is left of the leg: steps that are drawn, and the expected number of the rest.
    steps: u64,
    expected: f64,
}

impl<W: Word> Clocked<W> {
    pub fn boxed(
        rates: Rates,
        replicas: usize,
        seed: Seed,
        instructions: Instructions,
    ) -> Result<Box<dyn Course>, Invalid> {
        let stream = |purpose| seed.stream(purpose, &rates.identity());
        let layout = Staggered::<W>::new(rates, replicas, stream(Purpose::StaggeredTies))?;
        let lanes = Lanes::new(layout, stream(Purpose::StaggeredSteps), instructions);
        Ok(Box::new(Self {
            lanes,
            clock: stream(Purpose::StaggeredClock),
            steps: 0,
            expected: 0.0,
        }))
    }
}

impl<W: Word> Course for Clocked<W> {
    fn start_leg(&mut self, span: f64) -> Result<(), Invalid> {
        self.expected = span * self.lanes.layout.slots() as f64;
        require_time(self.expected)
    }

    fn run(&mut self, mut budget: Budget) -> bool {
        if self.steps == 0 && self.expected > 0.0 {
            let part = self.expected.min(MOST_STEPS);
            self.expected -= part;
            self.steps = Poisson::new(part).expect("it is in range").sample(&mut self.clock) as u64;
        }
        let steps = self.steps.min(budget as u64);
        self.lanes.step(steps, &mut budget);
        self.steps -= steps;
        self.steps == 0 && self.expected == 0.0
    }

    fn measure(&self, schedule: Schedule) -> Result<Box<dyn Measure>, Invalid> {
        Averages::boxed(self.lanes.clone(), schedule)
    }

    fn free_motors(&self) -> f64 {
        self.lanes.layout.free_motors()
    }

    fn density(&self) -> Vec<f64> {
        let layout = &self.lanes.layout;
        let mut totals = vec![0; layout.points()[0].sites()];
        self.lanes.instructions.run(
            #[inline(always)]
            || layout.tally(layout.words(), 1, &mut totals),
        );
        totals.into_iter().map(|total| total as f64 / layout.replicas() as f64).collect()
    }
}
