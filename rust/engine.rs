//! What every engine does, whatever its algorithm, and the two ways to drive one.

use std::any::Any;

use crate::process::Process;
use crate::statistics::{BLOCKS, Blocks, Observable, Report, Sample};
use crate::{Budget, Invalid, require};

/// Exact trajectories of the points of a process, which run in legs of given lengths.
pub trait Engine: Any + Send + Sync {
    /// The previous leg must have been run to its end. Unless it is `timed`, an engine may count
    /// steps in place of time, which leaves stationary averages exact.
    fn start_leg(&mut self, span: f64, timed: bool);
    /// Work until the leg ends, and return true, or until the budget does.
    fn run(&mut self, budget: &mut Budget) -> bool;
    fn time(&self) -> f64;
    /// The present state, between legs, as a mean over each point's replicas.
    fn observe(&mut self) -> Sample;
    /// Between legs, take the rates and the pool of another process on the same lattice.
    fn change(&mut self, process: Process) -> Result<(), Invalid>;

    /// How many legs a span of averaging needs, if snapshots may be `stride` apart.
    fn legs_in(&self, span: f64, stride: f64) -> u64;
    /// Add the leg that has just ended to the running sums.
    fn gather(&mut self, budget: &mut Budget);
    /// The counts of `Lattice::watched`: their means since the last call, or else their values now.
    fn watch(&mut self) -> Vec<f64>;
    /// From now on, the means include the observables of [`crate::motion`].
    fn count_motion(&mut self);
    /// The means over all legs that were gathered, which took `span`. The sums start afresh.
    fn take_means(&mut self, span: f64) -> Sample;
}

/// They are finer than the blocks, which makes their correlation less noisy.
pub const SPANS: u64 = 4 * BLOCKS;

/// The most looks in a span. They average away fast noise, which would hide a slow change.
const LOOKS: u64 = 8;

pub struct Schedule {
    pub burn_in: f64,
    pub duration: f64,
    pub stride: f64,
    /// Report the watched counts too, over `SPANS` spans.
    pub watched: bool,
    pub motion: bool,
}

/// Runs an engine in slices. After each it tells `pause` the time, and stops if that fails.
pub struct Driver<'a, E> {
    engine: &'a mut dyn Engine,
    slice: Budget,
    budget: Budget,
    pause: &'a mut dyn FnMut(f64) -> Result<(), E>,
}

impl<'a, E: From<Invalid>> Driver<'a, E> {
    pub fn new(
        engine: &'a mut dyn Engine,
        slice: Budget,
        pause: &'a mut dyn FnMut(f64) -> Result<(), E>,
    ) -> Self {
        Self { engine, slice, budget: slice, pause }
    }

    pub fn advance(&mut self, span: f64) -> Result<(), E> {
        self.leg(span, true)
    }

    /// Run on, and look at the watched counts.
    pub fn look(&mut self, span: f64) -> Result<Vec<f64>, E> {
        self.gathered_leg(span)?;
        Ok(self.engine.watch())
    }

    /// Stationary averages from the present state on.
    pub fn measure(&mut self, schedule: Schedule) -> Result<Report, E> {
        let Schedule { burn_in, duration, stride, watched, motion } = schedule;
        let spans = if watched { SPANS } else { BLOCKS };
        let span = duration / spans as f64;
        require(span > 0.0 && stride > 0.0, "the duration and the stride must be positive")?;
        let legs = self.engine.legs_in(span, stride);
        let mut looks = self.look(burn_in)?;
        self.engine.take_means(burn_in);
        if motion {
            self.engine.count_motion();
        }

        let (mut blocks, mut trace) = (Blocks::default(), Blocks::default());
        for done in 1..=spans {
            looks.fill(0.0);
            for left in (0..legs).rev() {
                self.gathered_leg(span / legs as f64)?;
                if watched && left % legs.div_ceil(LOOKS) == 0 {
                    looks.iter_mut().zip(self.engine.watch()).for_each(|(sum, seen)| *sum += seen);
                }
            }
            trace.record(vec![Observable::new("watched", looks.iter().copied())]);
            if done % (spans / BLOCKS) == 0 {
                let means = self.engine.take_means(duration / BLOCKS as f64);
                self.budget -= means.iter().map(|found| found.sums.len() as Budget).sum::<Budget>();
                blocks.record(means);
            }
        }
        Ok(blocks.report().into_iter().chain(trace.report()).collect())
    }

    fn gathered_leg(&mut self, span: f64) -> Result<(), E> {
        self.leg(span, false)?;
        self.engine.gather(&mut self.budget);
        Ok(())
    }

    fn leg(&mut self, span: f64, timed: bool) -> Result<(), E> {
        require((0.0..1e18).contains(&span), "times must be finite and not negative")?;
        self.engine.start_leg(span, timed);
        loop {
            if self.budget <= 0 {
                (self.pause)(self.engine.time())?;
                self.budget = self.slice;
            }
            if self.engine.run(&mut self.budget) {
                return Ok(());
            }
        }
    }
}

/// Advance by `span`, and then measure for 640.
#[cfg(test)]
pub(crate) fn example_run(engine: &mut dyn Engine, span: f64, slice: Budget) -> Report {
    let mut pause = |_| Ok::<(), Invalid>(());
    let mut driver = Driver::new(engine, slice, &mut pause);
    driver.advance(span).unwrap();
    let (burn_in, duration, stride) = (20.0, 640.0, 1.0);
    driver.measure(Schedule { burn_in, duration, stride, watched: true, motion: true }).unwrap()
}
