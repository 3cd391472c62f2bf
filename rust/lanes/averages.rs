//! Stationary averages of lanes, from snapshots at even counts of steps.

use super::counters::Counters;
use super::{Lanes, Layout};
use crate::measurement::Measure;
use crate::statistics::{BLOCKS, Report, SCALARS, Series, filament_layout, report};
use crate::{Budget, Invalid, require, require_time};

/// Each time is rounded up to whole steps.
#[derive(Clone, Copy)]
pub struct Schedule {
    pub burn_in: f64,
    pub duration: f64,
    /// The longest time between two snapshots.
    pub stride: f64,
}

pub struct Averages<L: Layout> {
    lanes: Lanes<L>,
    counters: Counters<L::Word>,
    /// With excluded volume the exit rate varies with the bound count, so these points sum that
    /// count over the snapshots in which their last site is occupied.
    crowded: Vec<usize>,
    bound_at_exit: Vec<u64>,
    /// By observable, then by point.
    series: Vec<Series>,
    schedule: Schedule,
    snapshots_per_block: u64,
    steps_per_snapshot: u64,
    blocks_done: u64,
    /// Steps taken, and those after which the next snapshot is due.
    steps: u128,
    due: u128,
}

impl<L: Layout> Averages<L> {
    pub fn boxed(lanes: Lanes<L>, schedule: Schedule) -> Result<Box<dyn Measure>, Invalid> {
        let Schedule { burn_in, duration, stride } = schedule;
        require_time(burn_in)?;
        require(
            duration > 0.0 && burn_in + duration < 1e18,
            "duration must be positive and finite",
        )?;
        require(stride > 0.0 && stride <= 1e3, "the stride must be positive, and at most 1000")?;
        let (points, slots) = (lanes.layout.points(), lanes.layout.slots() as f64);
        let block = duration / BLOCKS as f64;
        let snapshots_per_block = (block / stride).ceil().max(1.0) as u64;
        let steps_per_snapshot =
            (block / snapshots_per_block as f64 * slots).ceil().max(1.0) as u64;
        Ok(Box::new(Self {
            counters: Counters::default(),
            crowded: (0..points.len()).filter(|&i| points[i].has_excluded_volume()).collect(),
            bound_at_exit: vec![0; points.len()],
            series: vec![Series::default(); (SCALARS + points[0].sites()) * points.len()],
            schedule,
            snapshots_per_block,
            steps_per_snapshot,
            blocks_done: 0,
            steps: 0,
            due: (burn_in * slots).ceil() as u128 + u128::from(steps_per_snapshot),
            lanes,
        }))
    }

    #[inline(always)]
    fn observe(&mut self, budget: &mut Budget) {
        let layout = &self.lanes.layout;
        self.counters.add(layout.words());
        *budget -= (layout.words().len() / 4 + 10) as Budget;
        for &point in &self.crowded {
            self.bound_at_exit[point] += layout.bound_at_exit(point);
        }
        if self.counters.snapshots() == self.snapshots_per_block {
            self.finish_block();
            *budget -= (self.series.len() + 64 * self.lanes.layout.words().len()) as Budget;
        }
    }

    #[inline(always)]
    fn finish_block(&mut self) {
        let (layout, block) = (&self.lanes.layout, self.blocks_done);
        let (count, samples) =
            (layout.points().len(), self.snapshots_per_block as f64 * layout.replicas() as f64);
        let (scalars, profiles) = self.series.split_at_mut(SCALARS * count);
        let (mut bound, mut at_tip) = (vec![0.0; count], vec![0; count]);
        layout.read(
            &self.counters.take(),
            #[inline(always)]
            |site, counts| {
                let series = profiles[site * count..].iter_mut();
                for ((series, bound), &seen) in series.zip(&mut bound).zip(counts) {
                    series.record(block, seen as i64 as f64 / samples);
                    *bound += seen as i64 as f64;
                }
                at_tip.copy_from_slice(counts);
            },
        );
        for (point, rates) in layout.points().iter().enumerate() {
            let (bound, at_tip) = (bound[point] / samples, at_tip[point] as f64);
            let bound_at_exit = self.bound_at_exit[point] as f64 / at_tip.max(1.0);
            let current = rates.exit(bound_at_exit) * at_tip / samples;
            let values = [bound / rates.sites() as f64, rates.level(bound), current];
            for (series, value) in scalars[point..].iter_mut().step_by(count).zip(values) {
                series.record(block, value);
            }
        }
        self.blocks_done += 1;
        self.bound_at_exit.fill(0);
    }
}

impl<L: Layout> Measure for Averages<L> {
    fn run(&mut self, mut budget: Budget) -> bool {
        while self.blocks_done < BLOCKS && budget > 0 {
            let steps = (self.due - self.steps).min(budget as u128) as u64;
            self.lanes.step(steps, &mut budget);
            self.steps += u128::from(steps);
            if self.steps == self.due {
                self.due += u128::from(self.steps_per_snapshot);
                self.lanes.instructions.run(
                    #[inline(always)]
                    || self.observe(&mut budget),
                );
            }
        }
        self.blocks_done == BLOCKS
    }

    fn progress(&self) -> f64 {
        let time = self.steps as f64 / self.lanes.layout.slots() as f64;
        (time / (self.schedule.burn_in + self.schedule.duration)).min(1.0)
    }

    fn sequel(&self, duration: f64) -> Result<Box<dyn Measure>, Invalid> {
        require(self.blocks_done == BLOCKS, "only a complete measurement can be run on")?;
        Self::boxed(self.lanes.clone(), Schedule { burn_in: 0.0, duration, ..self.schedule })
    }

    fn reports(&self) -> Vec<Report> {
        let count = self.bound_at_exit.len();
        let layout = filament_layout(self.lanes.layout.points()[0].sites());
        let of_point = |point: usize| self.series[point..].iter().step_by(count).copied();
        (0..count).map(|point| report(&of_point(point).collect::<Vec<_>>(), &layout)).collect()
    }
}
