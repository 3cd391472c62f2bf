//! Many well-mixed filaments at once: each site is a word, and each bit a lane.
//!
//! The process is uniformised. Each step is one of a fixed list of slots, all equally likely: hop
//! attempts, and tries to attach, detach, exit and enter. Hopping is the same in every lane, so one
//! attempt moves them all. A lane accepts a try with the chance that gives its own rate, and so
//! samples its own process exactly.
//!
//! The lanes hold parameter points [`in_line`], or replicas of one point [`staggered`].

mod counters;
mod digits;
mod engine;
mod in_line;
mod ledger;
mod moves;
mod randoms;
mod staggered;
mod word;

use std::ops::Range;

use engine::Lanes;
use in_line::InLine;
use randoms::Randoms;
use staggered::Staggered;
use word::{Word, Word64, Word128, Word256};

use crate::engine::Engine;
use crate::motion::Turnover;
use crate::process::{Lattice, Process};
use crate::rates::Rates;
use crate::streams::{Purpose, Seed};
use crate::{Invalid, require};

pub const MAX_LANES: usize = Word256::LANES;

/// Evaluate `$body` with `$word` as the narrowest word that holds `$lanes`. The width never
/// changes a result.
macro_rules! narrowest {
    ($lanes:expr, $word:ident => $body:expr) => {
        match $lanes {
            ..=Word64::LANES => narrowest!(Word64 as $word => $body),
            n if n <= Word128::LANES => narrowest!(Word128 as $word => $body),
            _ => narrowest!(Word256 as $word => $body),
        }
    };
    ($chosen:ident as $word:ident => $body:expr) => {{
        type $word = $chosen;
        $body
    }};
}

/// The rates at which tries are offered. They must be twice those that lanes with a finite pool
/// can have, since chances are scaled to a power of two.
#[derive(Clone, Copy)]
pub struct Tries {
    /// To attach or detach, over all sites together.
    pub anywhere: f64,
    pub at_each_end: f64,
}

/// A lane for each point.
pub fn of_points(
    process: Process,
    tries: Tries,
    initial: &[u8],
    seed: Seed,
    instructions: Instructions,
) -> Result<Box<dyn Engine>, Invalid> {
    let (points, lattice) = checked(process, initial)?;
    let identity = [lattice.all_sites as f64, tries.anywhere, tries.at_each_end];
    let in_range = identity.iter().all(|value| (0.0..1e200).contains(value));
    require(in_range && tries.at_each_end > 0.0, "tries need a rate")?;
    let stream = |purpose| seed.stream(purpose, &identity);
    narrowest!(points.len(), W => {
        let layout = InLine::<W>::new(&points, &lattice, tries, initial, stream(Purpose::LaneTries))?;
        let streams = [Purpose::LaneSlots, Purpose::LaneClock].map(stream);
        Ok(Lanes::boxed(layout, (points, lattice), streams, instructions))
    })
}

/// A lane for each replica of one point.
pub fn of_replicas(
    process: Process,
    replicas: usize,
    initial: &[u8],
    seed: Seed,
    instructions: Instructions,
) -> Result<Box<dyn Engine>, Invalid> {
    require(replicas <= MAX_LANES, "a word holds up to 256 replicas")?;
    narrowest!(replicas, W => staggered::<W>(process, replicas, initial, seed, instructions))
}

fn staggered<W: Word>(
    process: Process,
    replicas: usize,
    initial: &[u8],
    seed: Seed,
    instructions: Instructions,
) -> Result<Box<dyn Engine>, Invalid> {
    let (points, lattice) = checked(process, initial)?;
    let (rates, filament) = (points[0], &lattice.filaments[0]);
    let is_one = points.len() == 1 && lattice.sites() == filament.sites;
    require(is_one && lattice.footprint == 1, "replicas of one filament, without a footprint")?;
    require(rates.back() == 0.0, "replicas take no back-steps")?;
    let identity: Vec<_> = rates.identity().into_iter().chain(lattice.identity(&rates)).collect();
    let stream = |purpose| seed.stream(purpose, &identity);
    let ties = stream(Purpose::StaggeredTies);
    let layout = Staggered::<W>::new((rates, filament), replicas, initial, ties)?;
    let streams = [Purpose::StaggeredSteps, Purpose::LaneClock].map(stream);
    Ok(Lanes::boxed(layout, (points, lattice), streams, instructions))
}

fn checked(process: Process, initial: &[u8]) -> Result<(Vec<Rates>, Lattice), Invalid> {
    let points = process.rates(initial)?;
    let Process { lattice, geometry, .. } = process;
    require(geometry.is_none() && lattice.tip.is_none(), "lanes take no box and no tip")?;
    require(points.iter().all(|own| own.back() == points[0].back()), "lanes share their hops")?;
    require(points.len() <= MAX_LANES, "a word holds up to 256 points")?;
    require(lattice.sites() <= 1 << 20, "lanes hold at most 2^20 sites")?;
    Ok((points, lattice))
}

/// How filaments lie in the words, and what each slot does to them.
///
/// Counts are by point, which varies fastest, and each is a mean over that point's lanes.
trait Layout: Send + Sync + 'static {
    type Word: Word;

    /// The steps in a unit of time.
    fn pace(&self) -> f64;
    /// Of a step, as a budget counts it.
    fn cost(&self) -> f64;
    /// Draw the next batch of steps.
    fn draw(&mut self, randoms: &mut Randoms);
    /// Take these steps of the batch.
    fn take(&mut self, steps: Range<usize>, instructions: Instructions);
    fn words(&self) -> &[Self::Word];
    /// Before a snapshot of the words. With excluded volume the exit rate varies with the bound
    /// count, so the current needs that count whenever a last site is occupied.
    fn note_exits(&mut self);
    /// The motors that are now on these sites of these copies.
    fn count(&self, pieces: &mut dyn Iterator<Item = (usize, Range<usize>)>) -> Vec<f64>;
    /// From the binary digits of the snapshots' sum, the lowest first: the count at each site, and
    /// at each copy what `note_exits` has summed.
    fn read(&mut self, planes: &[Vec<Self::Word>]) -> (Vec<f64>, Vec<f64>);
    /// From now on.
    fn count_turnover(&mut self);
    /// Since it was last taken, if it is counted.
    fn take_turnover(&mut self) -> Option<Turnover>;

    fn change(&mut self, _: Rates) -> Result<(), Invalid> {
        Err(Invalid("these lanes keep their rates"))
    }
    /// The motors that a change has left bound beyond the N of their pool.
    fn beyond_pool(&self) -> f64 {
        0.0
    }
}

/// Which of the processor's instructions to use. The choice never changes a result.
#[derive(Clone, Copy)]
pub struct Instructions {
    /// Only `best` sets this.
    avx2: bool,
}

impl Instructions {
    pub const PORTABLE: Self = Self { avx2: false };

    pub fn best() -> Self {
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("avx2")
            && is_x86_feature_detected!("bmi1")
            && is_x86_feature_detected!("bmi2")
            && is_x86_feature_detected!("lzcnt")
            && is_x86_feature_detected!("popcnt")
        {
            return Self { avx2: true };
        }
        Self::PORTABLE
    }

    /// Whatever is inlined into `work` is compiled once for each instruction set.
    #[inline(always)]
    fn run<T>(self, work: impl FnOnce() -> T) -> T {
        #[cfg(target_arch = "x86_64")]
        if self.avx2 {
            #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,popcnt")]
            fn with_avx2<T>(work: impl FnOnce() -> T) -> T {
                work()
            }
            // SAFETY: the function is safe code, compiled for the features that `best` has detected.
            return unsafe { with_avx2(work) };
        }
        work()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Budget;
    use crate::engine::example_run;
    use crate::process::example;
    use crate::statistics::{Estimate, Report, Sample};

    const SEED: Seed = Seed { seed: 5, replica: 0 };
    const TRIES: Tries = Tries { anywhere: 48.0, at_each_end: 2.0 };

    #[test]
    fn a_point_ignores_its_neighbours_the_width_and_the_instruction_set() {
        let last = |count: usize, instructions, slice| -> Vec<Estimate> {
            let mut process = example(30, 0.0, 3.0, 0.3);
            let point = |motors: usize| example(30, motors as f64, 3.0, 0.3).points[0];
            process.points = (256 - count..256).map(point).collect();
            let all = example_run(
                &mut *of_points(process, TRIES, &[], SEED, instructions).unwrap(),
                0.0,
                slice,
            );
            all.into_iter().flat_map(|e| e.estimates).skip(count - 1).step_by(count).collect()
        };
        let alone = last(1, Instructions::PORTABLE, Budget::MAX);
        assert!(alone[0].mean > 0.5);
        for count in [1, 64, 65, 128, 129, 256] {
            assert_eq!(last(count, Instructions::PORTABLE, 1), alone);
            assert_eq!(last(count, Instructions::best(), 10_000), alone);
        }
    }

    #[test]
    fn replicas_ignore_the_width_the_instruction_set_and_pauses() {
        fn run<W: Word>(sites: usize, with: Instructions, slice: Budget) -> (Sample, Report) {
            let process = example(sites, 20.0, 3.0, 0.3);
            let mut engine = staggered::<W>(process, 50, &[], SEED, with).unwrap();
            let report = example_run(&mut *engine, 70.0, slice);
            assert!(engine.observe()[0].sums[0] > 0.0);
            (engine.observe(), report)
        }
        for sites in [30, 2000] {
            let first = run::<Word64>(sites, Instructions::PORTABLE, Budget::MAX);
            for (instructions, slice) in [(Instructions::PORTABLE, 1000), (Instructions::best(), 7)]
            {
                assert_eq!(run::<Word64>(sites, instructions, slice), first);
                assert_eq!(run::<Word128>(sites, instructions, slice), first);
                assert_eq!(run::<Word256>(sites, instructions, slice), first);
            }
        }
    }

    #[test]
    fn a_rate_that_the_tries_do_not_cover_is_refused() {
        for process in [example(30, 900.0, 3.0, 0.3), example(30, 9.0, 3.0, 5.0)] {
            assert!(of_points(process, TRIES, &[], SEED, Instructions::best()).is_err());
        }
        assert!(
            of_replicas(example(30, 9.0, 3.0, 1e30), 9, &[], SEED, Instructions::best()).is_err()
        );
    }
}
