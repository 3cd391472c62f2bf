//! Many well-mixed filaments at once: each site is a word, and each bit a lane.
//!
//! The process is uniformised. Each step is one of a fixed list of slots, all equally likely and
//! all of rate 1: a hop attempt on each bond, and some tries to attach, detach, exit and enter.
//! Hopping is the same in every lane, so one attempt moves them all. A lane accepts a try with the
//! chance that gives its own rate, and so samples its own process exactly.
//!
//! The lanes hold parameter points [`in_line`], or replicas of one point [`staggered`]. Counting
//! steps in place of time leaves stationary [`averages`] exact. A [`course`] keeps exact time.

mod averages;
mod counters;
mod course;
mod in_line;
mod randoms;
mod staggered;
mod word;

use std::ops::Range;

use averages::Averages;
pub use averages::Schedule;
use course::Clocked;
pub use course::Course;
use in_line::InLine;
use randoms::{BATCH, Randoms};
use word::{Word, Word64, Word128, Word256};

use crate::measurement::Measure;
use crate::rates::Rates;
use crate::streams::{Purpose, Seed, Stream};
use crate::{Budget, Invalid, require};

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

/// Measure `points`, which share a number of sites, with a report for each.
///
/// `attachments` is the rate of tries to attach, over the whole filament. It must be at least Ω_A∞
/// and 4 Ω_D. There are a quarter as many tries to detach, and enough others for α∞, β ≤ 2.
pub fn measure_points(
    points: &[Rates],
    attachments: usize,
    seed: Seed,
    schedule: Schedule,
    instructions: Instructions,
) -> Result<Box<dyn Measure>, Invalid> {
    let sites = points.first().map_or(0, Rates::sites);
    require_room(points.len(), sites)?;
    require(points.iter().all(|point| point.sites() == sites), "lanes share their sites")?;
    let enters = points[0].has_entry();
    require(points.iter().all(|point| point.has_entry() == enters), "all lanes enter or none")?;
    require((1..=1 << 20).contains(&attachments), "lanes take 1 to 2^20 tries")?;
    let tries = [attachments, attachments.div_ceil(4), 2, 2 * usize::from(enters)];
    let identity: Vec<_> = [sites].iter().chain(&tries).map(|&count| count as f64).collect();
    let stream = |purpose| seed.stream(purpose, &identity);
    narrowest!(points.len(), W => {
        let layout = InLine::<W>::new(points, tries, seed, stream(Purpose::LaneTries))?;
        Averages::boxed(Lanes::new(layout, stream(Purpose::LaneSlots), instructions), schedule)
    })
}

/// Start `replicas` of one point from empty filaments.
pub fn course(
    rates: Rates,
    replicas: usize,
    seed: Seed,
    instructions: Instructions,
) -> Result<Box<dyn Course>, Invalid> {
    require_room(replicas, rates.sites())?;
    narrowest!(replicas, W => Clocked::<W>::boxed(rates, replicas, seed, instructions))
}

fn require_room(lanes: usize, sites: usize) -> Result<(), Invalid> {
    require((1..=MAX_LANES).contains(&lanes), "a word holds 1 to 256 lanes")?;
    require(sites <= 1 << 20, "lanes hold at most 2^20 sites")
}

/// How filaments lie in the words, and what each slot does to them.
trait Layout: Clone + Send + Sync + 'static {
    type Word: Word;

    fn points(&self) -> &[Rates];
    /// The lanes that each point has.
    fn replicas(&self) -> usize;
    fn words(&self) -> &[Self::Word];
    /// That many steps make a unit of time.
    fn slots(&self) -> usize;
    /// The work in a unit of time, as a [`Budget`] counts it.
    fn cost(&self) -> usize;
    /// Draw the next batch of steps.
    fn draw(&mut self, randoms: &mut Randoms);
    /// Take these steps of the batch.
    fn take(&mut self, steps: Range<usize>, instructions: Instructions);
    /// The bound motors in those of a point's lanes whose last site is occupied.
    fn bound_at_exit(&self, point: usize) -> u64;
    /// Hand `record` each site in turn, and each point's count there, summed over its lanes.
    /// The planes are the binary digits of the counts, from the lowest.
    fn read(&self, planes: &[Vec<Self::Word>], record: impl FnMut(usize, &[u64]));
}

#[derive(Clone)]
struct Lanes<L> {
    layout: L,
    randoms: Randoms,
    /// The steps of the present batch that are taken.
    taken: usize,
    /// Of a step.
    cost: f64,
    instructions: Instructions,
}

impl<L: Layout> Lanes<L> {
    fn new(layout: L, stream: Stream, instructions: Instructions) -> Self {
        let cost = layout.cost() as f64 / layout.slots() as f64;
        Self {
            layout,
            randoms: Randoms::new(stream, instructions),
            taken: BATCH,
            cost,
            instructions,
        }
    }

    fn step(&mut self, mut steps: u64, budget: &mut Budget) {
        *budget -= (steps as f64 * self.cost).ceil() as Budget;
        while steps > 0 {
            if self.taken == BATCH {
                self.instructions.run(
                    #[inline(always)]
                    || self.layout.draw(&mut self.randoms),
                );
                self.taken = 0;
            }
            let count = steps.min((BATCH - self.taken) as u64) as usize;
            self.layout.take(self.taken..self.taken + count, self.instructions);
            self.taken += count;
            steps -= count as u64;
        }
    }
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
    use crate::rates::example;
    use crate::statistics::Report;

    const SEED: Seed = Seed { seed: 5, replica: 0 };
    const SCHEDULE: Schedule = Schedule { burn_in: 20.0, duration: 640.0, stride: 1.0 };

    fn last_report(lanes: Result<Box<dyn Measure>, Invalid>, slice: Budget) -> Report {
        let mut lanes = lanes.unwrap();
        while !lanes.run(slice) {}
        lanes.reports().pop().unwrap()
    }

    #[test]
    fn a_point_ignores_its_neighbours_the_width_and_the_instruction_set() {
        let points: Vec<_> = (0..256).map(|n| example(30, f64::from(n), 3.0, 0.3)).collect();
        let last = |count: usize, instructions, slice| {
            last_report(
                measure_points(&points[256 - count..], 32, SEED, SCHEDULE, instructions),
                slice,
            )
        };
        let alone = last(1, Portable, Budget::MAX);
        assert!(alone[0].1[0].mean > 0.5);
        for count in [1, 64, 65, 128, 129, 256] {
            assert_eq!(last(count, Portable, 1), alone);
            assert_eq!(last(count, Best, 10_000), alone);
        }
    }

    #[test]
    fn replicas_ignore_the_width_the_instruction_set_and_pauses() {
        fn run<W: Word>(
            sites: usize,
            instructions: Instructions,
            slice: Budget,
        ) -> (Vec<f64>, Report) {
            let rates = example(sites, 20.0, 3.0, 0.3);
            let mut course = Clocked::<W>::boxed(rates, 50, SEED, instructions).unwrap();
            course.start_leg(70.0).unwrap();
            while !course.run(slice) {}
            assert!(course.density().iter().sum::<f64>() > 0.0);
            (course.density(), last_report(course.measure(SCHEDULE), slice))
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
        for point in [example(30, 900.0, 3.0, 0.3), example(30, 9.0, 3.0, 5.0)] {
            assert!(measure_points(&[point], 32, SEED, SCHEDULE, Best).is_err());
        }
        assert!(course(example(30, 9.0, 3.0, 1e30), 9, SEED, Best).is_err());
    }
}
