//! Lanes as an engine. A timed leg holds a Poisson number of steps, which makes it exact, and
//! averages come from a snapshot after each leg.

use rand_distr::{Distribution, Poisson};

use super::counters::Counters;
use super::randoms::{BATCH, Randoms};
use super::{Instructions, Layout};
use crate::engine::Engine;
use crate::process::{Lattice, Process};
use crate::rates::Rates;
use crate::statistics::{Observable, Sample, add, sum_of_rows};
use crate::streams::Stream;
use crate::{Budget, Invalid};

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
    /// The steps since the means were taken. Legs round theirs up, so these give the true span.
    counted: u64,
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
            counted: 0,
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
        let (density, at_exits) = self.instructions.run(
            #[inline(always)]
            || self.layout.read(planes),
        );
        let (lattice, width) = (&self.lattice, self.points.len());
        let mut density = lattice.summed_by_kind(density, width, |kind| kind.sites);
        let at_exits = lattice.summed_by_kind(at_exits, width, |_| 1);
        let (mut bound, mut means, mut currents) = (vec![0.0; width], Vec::new(), Vec::new());
        let mut rest = &mut density[..];
        for (kind, at_exit) in lattice.filaments.iter().zip(at_exits.chunks(width)) {
            let own;
            (own, rest) = rest.split_at_mut(kind.sites * width);
            let (motors, samples) = (sum_of_rows(own, width), snapshots * kind.count as f64);
            let last_site = &own[own.len() - width..];
            for ((rates, &last), sum) in self.points.iter().zip(last_site).zip(at_exit) {
                let count = if last > 0.0 { sum / last } else { 0.0 };
                let exits = rates.exit_at(rates.gates_of(kind).1, count) * last;
                currents.push(if kind.end.is_some() { *sum } else { exits } / samples);
            }
            own.iter_mut().for_each(|count| *count /= samples);
            means.extend(motors.iter().map(|sum| sum / samples / kind.sites as f64));
            add(&mut bound, &motors);
        }
        let in_pool = bound.iter().map(|sum| sum / snapshots - self.layout.beyond_pool());
        let shares = self.points.iter().zip(in_pool).map(|(rates, count)| rates.free_share(count));
        vec![
            Observable::new("mean_density", means),
            Observable::new("free_share", shares),
            Observable::new("end_current", currents),
            Observable::new("density", density),
        ]
    }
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
        (self.steps, self.counted) = (self.steps - steps, self.counted + steps);
        self.steps == 0 && self.expected == 0.0
    }

    fn time(&self) -> f64 {
        (self.horizon - (self.steps as f64 + self.expected) / self.layout.pace()).max(0.0)
    }

    fn observe(&mut self) -> Sample {
        let mut sample = self.sample(&[self.layout.words().to_vec()], 1.0);
        sample.retain(|observable| observable.name != "end_current");
        self.lattice.with_junctions_apart(sample, self.points.len())
    }

    fn change(&mut self, process: Process) -> Result<(), Invalid> {
        let points = process.rates(&[])?;
        self.layout.change(points[0])?;
        (self.points, self.taken) = (points, BATCH);
        Ok(())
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

    fn count_motion(&mut self) {
        self.layout.count_turnover();
    }

    fn take_means(&mut self, _: f64) -> Sample {
        let span = std::mem::take(&mut self.counted) as f64 / self.layout.pace();
        let snapshots = self.counters.snapshots() as f64;
        let planes = self.instructions.run(
            #[inline(always)]
            || self.counters.take(),
        );
        let mut sample = self.sample(&planes, snapshots);
        if let Some(turnover) = self.layout.take_turnover() {
            turnover.add_to(&mut sample, &self.lattice, span);
        }
        self.lattice.with_junctions_apart(sample, self.points.len())
    }
}
