//! Many well-mixed filaments at once: each site is a word, and each bit a lane.
//!
//! The process is uniformised. Each step is one of a fixed list of slots, all equally likely and
//! all of rate 1: a hop attempt on each bond, and some tries to attach, detach, exit and enter.
//! Hopping is the same in every lane, so one attempt moves them all. A lane accepts a try with the
//! chance that gives its own rate, and so samples its own process exactly.
//!
//! The lanes hold parameter points [`in_line`], or replicas of one point [`staggered`].

mod counters;
mod engine;
mod in_line;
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
use crate::process::Process;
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

/// A lane for each point.
///
/// `attachments` is the rate of tries to attach, over the whole filament. It must be at least Ω_A∞
/// and 4 Ω_D. There are a quarter as many tries to detach, and enough others for α∞, β ≤ 2.
pub fn of_points(
    process: &Process,
    attachments: usize,
    seed: Seed,
    instructions: Instructions,
) -> Result<Box<dyn Engine>, Invalid> {
    let points = &rates(process, process.points.len())?;
    let sites = points[0].sites();
    let enters = points[0].has_entry();
    require(points.iter().all(|point| point.has_entry() == enters), "all lanes enter or none")?;
    require((1..=1 << 20).contains(&attachments), "lanes take 1 to 2^20 tries")?;
    let tries = [attachments, attachments.div_ceil(4), 2, 2 * usize::from(enters)];
    let identity: Vec<_> = [sites].iter().chain(&tries).map(|&count| count as f64).collect();
    let stream = |purpose| seed.stream(purpose, &identity);
    let streams = [Purpose::LaneSlots, Purpose::LaneClock].map(stream);
    narrowest!(points.len(), W => {
        let layout = InLine::<W>::new(points, tries, seed, stream(Purpose::LaneTries))?;
        Ok(Lanes::boxed(layout, streams, instructions))
    })
}

/// A lane for each replica of one point.
pub fn of_replicas(
    process: &Process,
    replicas: usize,
    seed: Seed,
    instructions: Instructions,
) -> Result<Box<dyn Engine>, Invalid> {
    let [rates] = rates(process, replicas)?[..] else {
        return Err(Invalid("replicas of one point"));
    };
    narrowest!(replicas, W => staggered::<W>(rates, replicas, seed, instructions))
}

fn staggered<W: Word>(
    rates: Rates,
    replicas: usize,
    seed: Seed,
    instructions: Instructions,
) -> Result<Box<dyn Engine>, Invalid> {
    let stream = |purpose| seed.stream(purpose, &rates.identity());
    let layout = Staggered::<W>::new(rates, replicas, stream(Purpose::StaggeredTies))?;
    Ok(Lanes::boxed(
        layout,
        [Purpose::StaggeredSteps, Purpose::LaneClock].map(stream),
        instructions,
    ))
}

fn rates(process: &Process, lanes: usize) -> Result<Vec<Rates>, Invalid> {
    let points = process.rates()?;
    require((1..=MAX_LANES).contains(&lanes), "a word holds 1 to 256 lanes")?;
    require(process.lattice.all_sites <= 1 << 20, "lanes hold at most 2^20 sites")?;
    let is_plain = process.geometry.is_none() && process.lattice.is_reference(&points[0]);
    require(is_plain, "lanes hold one even filament, on a well-mixed pool")?;
    Ok(points)
}

/// How filaments lie in the words, and what each slot does to them.
trait Layout: Send + Sync + 'static {
    type Word: Word;

    fn points(&self) -> &[Rates];
    /// The lanes that each point has.
    fn replicas(&self) -> usize;
    fn words(&self) -> &[Self::Word];
    /// That many steps make a unit of time.
    fn slots(&self) -> usize;
    /// The work in a unit of time, as a budget counts it.
    fn cost(&self) -> usize;
    /// Draw the next batch of steps.
    fn draw(&mut self, randoms: &mut Randoms);
    /// Take these steps of the batch.
    fn take(&mut self, steps: Range<usize>, instructions: Instructions);
    /// The bound motors in those of a point's lanes whose last site is occupied.
    fn bound_at_exit(&self, point: usize) -> u64;
    /// Hand `record` each point's count, summed over its lanes, at one site after another.
    /// The planes are the binary digits of the counts, from the lowest.
    fn read(&self, planes: &[Vec<Self::Word>], record: impl FnMut(&[u64]));
}

/// Which of the processor's instructions to use. The choice never changes a result.
#[derive(Clone, Copy, PartialEq)]
pub enum Instructions {
    Portable,
    Best,
}

impl Instructions {
    /// Whatever is inlined into `work` is compiled once for each instruction set.
    #[inline(always)]
    fn run<T>(self, work: impl FnOnce() -> T) -> T {
        #[cfg(target_arch = "x86_64")]
        if self == Self::Best
            && is_x86_feature_detected!("avx2")
            && is_x86_feature_detected!("bmi1")
            && is_x86_feature_detected!("bmi2")
            && is_x86_feature_detected!("popcnt")
        {
            #[target_feature(enable = "avx2,bmi1,bmi2,popcnt")]
            fn with_avx2<T>(work: impl FnOnce() -> T) -> T {
                work()
            }
            // SAFETY: the function is safe code, compiled for the features just detected.
            return unsafe { with_avx2(work) };
        }
        work()
    }
}

#[cfg(test)]
mod tests {
    use super::Instructions::{Best, Portable};
    use super::*;
    use crate::Budget;
    use crate::engine::example_run;
    use crate::process::example;
    use crate::statistics::{Estimate, Report, Sample};

    const SEED: Seed = Seed { seed: 5, replica: 0 };

    #[test]
    fn a_point_ignores_its_neighbours_the_width_and_the_instruction_set() {
        let last = |count: usize, instructions, slice| -> Vec<Estimate> {
            let mut process = example(30, 0.0, 3.0, 0.3);
            let point = |motors: usize| example(30, motors as f64, 3.0, 0.3).points[0];
            process.points = (256 - count..256).map(point).collect();
            let all =
                example_run(&mut *of_points(&process, 32, SEED, instructions).unwrap(), 0.0, slice);
            all.into_iter().flat_map(|e| e.estimates).skip(count - 1).step_by(count).collect()
        };
        let alone = last(1, Portable, Budget::MAX);
        assert!(alone[0].mean > 0.5);
        for count in [1, 64, 65, 128, 129, 256] {
            assert_eq!(last(count, Portable, 1), alone);
            assert_eq!(last(count, Best, 10_000), alone);
        }
    }

    #[test]
    fn replicas_ignore_the_width_the_instruction_set_and_pauses() {
        fn run<W: Word>(sites: usize, with: Instructions, slice: Budget) -> (Sample, Report) {
            let rates = example(sites, 20.0, 3.0, 0.3).rates().unwrap()[0];
            let mut engine = staggered::<W>(rates, 50, SEED, with).unwrap();
            let report = example_run(&mut *engine, 70.0, slice);
            assert!(engine.observe()[0].sums[0] > 0.0);
            (engine.observe(), report)
        }
        for sites in [30, 2000] {
            let first = run::<Word64>(sites, Portable, Budget::MAX);
            for (instructions, slice) in [(Portable, 1000), (Best, 7)] {
                assert_eq!(run::<Word64>(sites, instructions, slice), first);
                assert_eq!(run::<Word128>(sites, instructions, slice), first);
                assert_eq!(run::<Word256>(sites, instructions, slice), first);
            }
        }
    }

    #[test]
    fn a_rate_that_the_tries_do_not_cover_is_refused() {
        for process in [example(30, 900.0, 3.0, 0.3), example(30, 9.0, 3.0, 5.0)] {
            assert!(of_points(&process, 32, SEED, Best).is_err());
        }
        assert!(of_replicas(&example(30, 9.0, 3.0, 1e30), 9, SEED, Best).is_err());
    }
}
