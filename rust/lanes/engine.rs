//! Lanes as an engine. A timed leg holds a Poisson number of steps, which makes it exact, and
//! averages come from a snapshot after each leg.

use rand_distr::{Distribution, Poisson};

use super::counters::Counters;
use super::randoms::{BATCH, Randoms};
use super::{Instructions, Layout};
use crate::Budget;
use crate::engine::Engine;
use crate::statistics::{Observable, Sample};
use crate::streams::Stream;

/// A longer span is taken in parts, whose counts of steps a double holds exactly.
const MOST_STEPS: f64 = 1e9;

pub struct Lanes<L: Layout> {
    layout: L,
    instructions: Instructions,
    randoms: Randoms,
    /// The steps of the present batch that are taken.
    taken: usize,
    clock: Stream,
    /// The time at which the leg ends, and what is left of it: steps that are drawn, and the
    /// expected number of the rest.
    horizon: f64,
    steps: u64,
    expected: f64,
    counters: Counters<L::Word>,
    /// With excluded volume the exit rate varies with the bound count, so these points sum that
    /// count over the snapshots in which their last site is occupied.
    crowded: Vec<usize>,
    bound_at_exit: Vec<u64>,
}

impl<L: Layout> Lanes<L> {
    pub fn boxed(layout: L, [steps, clock]: [Stream; 2], with: Instructions) -> Box<dyn Engine> {
        let points = layout.points();
        Box::new(Self {
            counters: Counters::default(),
            crowded: (0..points.len()).filter(|&i| points[i].has_excluded_volume()).collect(),
            bound_at_exit: vec![0; points.len()],
            layout,
            instructions: with,
            randoms: Randoms::new(steps, with),
            taken: BATCH,
            clock,
            horizon: 0.0,
            steps: 0,
            expected: 0.0,
        })
    }

    fn step(&mut self, mut steps: u64, budget: &mut Budget) {
        let cost = self.layout.cost() as f64 / self.layout.slots() as f64;
        *budget -= (steps as f64 * cost).ceil() as Budget;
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

    /// The means over some snapshots, whose counts have these binary digits.
    #[inline(always)]
    fn sample(&self, planes: &[Vec<L::Word>], snapshots: u64) -> Sample {
        let (points, samples) =
            (self.layout.points(), (snapshots * self.layout.replicas() as u64) as f64);
        let (sites, mut bound) = (points[0].sites(), vec![0.0; points.len()]);
        let mut density = Vec::with_capacity(sites * points.len());
        self.layout.read(
            planes,
            #[inline(always)]
            |counts| {
                bound.iter_mut().zip(counts).for_each(|(sum, &seen)| *sum += seen as i64 as f64);
                density.extend(counts.iter().map(|&seen| seen as i64 as f64 / samples));
            },
        );
        let shares = points.iter().zip(&bound).map(|(rates, n)| rates.free_share(n / samples));
        vec![
            Observable::new("mean_density", bound.iter().map(|n| n / samples / sites as f64)),
            Observable::new("free_share", shares),
            Observable::new("density", density),
        ]
    }
}

impl<L: Layout> Engine for Lanes<L> {
    fn start_leg(&mut self, span: f64, timed: bool) {
        let steps = span * self.layout.slots() as f64;
        (self.steps, self.expected) = if timed { (0, steps) } else { (steps.ceil() as u64, 0.0) };
        self.horizon += span;
    }

    fn run(&mut self, budget: &mut Budget) -> bool {
        if self.steps == 0 && self.expected > 0.0 {
            let part = self.expected.min(MOST_STEPS);
            self.expected -= part;
            self.steps = Poisson::new(part).expect("it is in range").sample(&mut self.clock) as u64;
        }
        let steps = self.steps.min(*budget as u64);
        self.step(steps, budget);
        self.steps -= steps;
        self.steps == 0 && self.expected == 0.0
    }

    fn time(&self) -> f64 {
        let left = (self.steps as f64 + self.expected) / self.layout.slots() as f64;
        (self.horizon - left).max(0.0)
    }

    fn observe(&self) -> Sample {
        self.instructions.run(
            #[inline(always)]
            || self.sample(&[self.layout.words().to_vec()], 1),
        )
    }

    fn legs_in(&self, span: f64, stride: f64) -> u64 {
        (span / stride).ceil() as u64
    }

    fn gather(&mut self, budget: &mut Budget) {
        self.instructions.run(
            #[inline(always)]
            || self.counters.add(self.layout.words()),
        );
        *budget -= (self.layout.words().len() / 4 + 10) as Budget;
        for &point in &self.crowded {
            self.bound_at_exit[point] += self.layout.bound_at_exit(point);
        }
    }

    fn watched(&self) -> Vec<f64> {
        Vec::new()
    }

    fn take_means(&mut self, _: f64) -> Sample {
        let snapshots = self.counters.snapshots();
        let mut means = self.instructions.run(
            #[inline(always)]
            || {
                let planes = self.counters.take();
                self.sample(&planes, snapshots)
            },
        );
        let (points, samples) =
            (self.layout.points(), (snapshots * self.layout.replicas() as u64) as f64);
        let at_tip = &means[2].sums[means[2].sums.len() - points.len()..];
        let currents =
            points.iter().zip(at_tip).zip(&self.bound_at_exit).map(|((rates, at_tip), &sum)| {
                rates.exit(sum as f64 / (at_tip * samples).max(1.0)) * at_tip
            });
        means.insert(2, Observable::new("end_current", currents));
        self.bound_at_exit.fill(0);
        means
    }
}
