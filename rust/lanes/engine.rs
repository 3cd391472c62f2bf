//! Lanes as an engine. A timed leg holds a Poisson number of steps, which makes it exact, and
//! averages come from a snapshot after each leg.

use rand_distr::{Distribution, Poisson};

use super::counters::Counters;
use super::randoms::{BATCH, Randoms};
use super::{Instructions, Layout};
use crate::Budget;
use crate::engine::Engine;
use crate::process::Lattice;
use crate::rates::Rates;
use crate::statistics::{Observable, Sample};
use crate::streams::Stream;

/// A longer span is taken in parts, whose counts of steps a double holds exactly.
const MOST_STEPS: f64 = 1e9;

pub struct Lanes<L: Layout> {
    layout: L,
    points: Vec<Rates>,
    lattice: Lattice,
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
}

impl<L: Layout> Lanes<L> {
    pub fn boxed(
        layout: L,
        (points, lattice): (Vec<Rates>, Lattice),
        [steps, clock]: [Stream; 2],
        instructions: Instructions,
    ) -> Box<dyn Engine> {
        Box::new(Self {
            layout,
            points,
            lattice,
            instructions,
            randoms: Randoms::new(steps, instructions),
            taken: BATCH,
            clock,
            horizon: 0.0,
            steps: 0,
            expected: 0.0,
            counters: Counters::default(),
        })
    }

    fn step(&mut self, mut steps: u64) {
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
    fn sample(&mut self, planes: &[Vec<L::Word>], snapshots: f64) -> Sample {
        let (mut density, at_exits) = self.instructions.run(
            #[inline(always)]
            || self.layout.read(planes),
        );
        let width = self.points.len();
        let (mut bound, mut means, mut currents) = (vec![0.0; width], Vec::new(), Vec::new());
        // Each kind's copies are summed in place, just after the kinds before it.
        let (mut done, mut next, mut exits) = (0, 0, at_exits.chunks(width));
        for filament in &self.lattice.filaments {
            let (len, samples) = (filament.sites * width, snapshots * filament.count as f64);
            density.copy_within(next..next + len, done);
            for copy in 1..filament.count {
                (0..len).for_each(|i| density[done + i] += density[next + copy * len + i]);
            }
            let own = &mut density[done..done + len];
            let (mut motors, mut at_exit) = (vec![0.0; width], vec![0.0; width]);
            own.chunks(width).for_each(|site| add(&mut motors, site));
            exits.by_ref().take(filament.count).for_each(|copy| add(&mut at_exit, copy));
            for ((rates, &last), sum) in self.points.iter().zip(&own[len - width..]).zip(at_exit) {
                let count = if last > 0.0 { sum / last } else { 0.0 };
                currents.push(rates.exit_at(rates.gates_of(filament).1, count) * last / samples);
            }
            own.iter_mut().for_each(|count| *count /= samples);
            means.extend(motors.iter().map(|sum| sum / samples / filament.sites as f64));
            add(&mut bound, &motors);
            (done, next) = (done + len, next + len * filament.count);
        }
        density.truncate(done);
        let shares = self.points.iter().zip(bound).map(|(p, sum)| p.free_share(sum / snapshots));
        vec![
            Observable::new("mean_density", means),
            Observable::new("free_share", shares),
            Observable::new("end_current", currents),
            Observable::new("density", density),
        ]
    }
}

fn add(totals: &mut [f64], values: &[f64]) {
    totals.iter_mut().zip(values).for_each(|(total, value)| *total += value);
}

impl<L: Layout> Engine for Lanes<L> {
    fn start_leg(&mut self, span: f64, timed: bool) {
        let steps = span * self.layout.pace();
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
        self.step(steps);
        *budget -= (steps as f64 * self.layout.cost()) as Budget + 1;
        self.steps -= steps;
        self.steps == 0 && self.expected == 0.0
    }

    fn time(&self) -> f64 {
        (self.horizon - (self.steps as f64 + self.expected) / self.layout.pace()).max(0.0)
    }

    fn observe(&mut self) -> Sample {
        let mut sample = self.sample(&[self.layout.words().to_vec()], 1.0);
        sample.retain(|observable| observable.name != "end_current");
        sample
    }

    fn legs_in(&self, span: f64, stride: f64) -> u64 {
        (span / stride).ceil() as u64
    }

    fn gather(&mut self, budget: &mut Budget) {
        self.instructions.run(
            #[inline(always)]
            || {
                self.layout.note_exits();
                self.counters.add(self.layout.words());
            },
        );
        *budget -= (self.layout.words().len() / 8 + 4) as Budget;
    }

    fn watch(&mut self) -> Vec<f64> {
        let mut pieces = self.lattice.pieces().map(|piece| (piece.copy, piece.sites));
        let counts = self.instructions.run(
            #[inline(always)]
            || self.layout.count(&mut pieces),
        );
        let width = self.points.len();
        let mut watched = vec![0.0; self.lattice.watched() * width];
        for (piece, own) in self.lattice.pieces().zip(counts.chunks(width)) {
            piece.watched.iter().for_each(|place| add(&mut watched[place * width..], own));
        }
        watched
    }

    fn take_means(&mut self, _: f64) -> Sample {
        let snapshots = self.counters.snapshots() as f64;
        let planes = self.instructions.run(
            #[inline(always)]
            || self.counters.take(),
        );
        self.sample(&planes, snapshots)
    }
}
