//! The Brownian reservoir: the free motors in a closed box.
//!
//! A free motor feels neither the others nor the filament until its clock rings inside a disk. So
//! each is flown ahead alone to that moment, its arrival, and only arrivals are put in time order.
//! No flight passes the end of the leg, where every motor therefore has an exact position.

mod flight;

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use serde::{Deserialize, Serialize};

use flight::{Landing, Motor, Space};

use super::row::Row;
use crate::process::Geometry;
use crate::rates::Rates;
use crate::streams::Stream;
use crate::{Budget, Invalid, require};

#[derive(Clone, Serialize, Deserialize)]
pub struct Reservoir {
    space: Space,
    stream: Stream,
    horizon: f64,
    motors: Vec<Motor>,
    is_free: Vec<bool>,
    /// The entries of `motors` that are on the filament, in no relation to their sites.
    bound: Vec<u32>,
    /// Free motors that have yet to be flown to their next arrival.
    airborne: Vec<u32>,
    arrivals: BinaryHeap<Reverse<Arrival>>,
    arrival_counts: Vec<u64>,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
struct Arrival {
    /// Doubles that are not negative sort as their bits do.
    time_bits: u64,
    motor: u32,
    site: u32,
}

impl Reservoir {
    /// All motors free, and uniform in the box.
    pub(crate) fn new(
        geometry: &Geometry,
        rates: &Rates,
        mut stream: Stream,
    ) -> Result<Self, Invalid> {
        require(rates.motors() < 1e9, "a box holds fewer than 10^9 motors")?;
        require(!rates.has_excluded_volume(), "a box has no excluded volume")?;
        let (space, count) = (Space::new(geometry, rates)?, rates.motors() as usize);
        let place = |_| Motor { at: space.anywhere(&mut stream), time: 0.0 };
        Ok(Self {
            motors: (0..count).map(place).collect(),
            is_free: vec![true; count],
            space,
            stream,
            horizon: 0.0,
            bound: Vec::new(),
            airborne: Vec::new(),
            arrivals: BinaryHeap::new(),
            arrival_counts: vec![0; rates.sites()],
        })
    }

    /// Take this many motors out, for a lattice that starts with them.
    pub(crate) fn lend(&mut self, motors: usize) {
        self.is_free[..motors].fill(false);
        self.bound.extend(0..motors as u32);
    }

    /// Between legs, take the rates at which the motors of another bind.
    pub(crate) fn bind_as(&mut self, other: Self) {
        self.space = other.space;
    }

    pub fn axes(&self) -> usize {
        self.space.walls().len()
    }

    /// The free motors' coordinates, one motor after another, from the corner of the box.
    pub fn positions(&self) -> Vec<f64> {
        let walls = self.space.walls();
        let from_corner = |(x, wall): (&f64, &f64)| (x + wall).clamp(0.0, 2.0 * wall);
        self.free().flat_map(|motor| motor.at.iter().zip(walls).map(from_corner)).collect()
    }

    /// Add `weight` × the concentration in equal slices of the box, one axis after another.
    pub fn add_concentration(&self, totals: &mut [f64], weight: f64) {
        let (walls, bins) = (self.space.walls(), totals.len() / self.axes());
        let volume: f64 = walls.iter().map(|wall| 2.0 * wall).product();
        let each = weight * bins as f64 / volume;
        for (axis, (totals, wall)) in totals.chunks_mut(bins).zip(walls).enumerate() {
            let per_length = bins as f64 / (2.0 * wall);
            for motor in self.free() {
                totals[(((motor.at[axis] + wall) * per_length) as usize).min(bins - 1)] += each;
            }
        }
    }

    pub(crate) fn start_leg(&mut self, horizon: f64) {
        self.horizon = horizon;
        self.motors.iter_mut().for_each(|motor| motor.time = 0.0);
        let free = (0..).zip(&self.is_free).filter_map(|(index, &free)| free.then_some(index));
        self.airborne.extend(free);
    }

    /// Find every free motor's next arrival. Returns false if the budget ends first.
    pub(crate) fn fly(&mut self, budget: &mut Budget) -> bool {
        while let Some(&index) = self.airborne.last() {
            let motor = &mut self.motors[index as usize];
            match self.space.fly(motor, self.horizon, &mut self.stream, budget) {
                Landing::OutOfBudget => return false,
                Landing::Horizon => {}
                Landing::Site(site) => self.arrivals.push(Reverse(Arrival {
                    time_bits: motor.time.to_bits(),
                    motor: index,
                    site: site as u32,
                })),
            }
            self.airborne.pop();
        }
        true
    }

    pub(crate) fn next_arrival(&self) -> f64 {
        self.arrivals.peek().map_or(f64::INFINITY, |next| f64::from_bits(next.0.time_bits))
    }

    /// The earliest arrival binds if its site is empty, and otherwise flies on.
    pub(crate) fn arrive(&mut self, row: &mut Row) {
        let Some(Reverse(Arrival { motor, site, .. })) = self.arrivals.pop() else { return };
        let site = site as usize;
        self.arrival_counts[site - 1] += 1;
        if row.is_occupied(site) {
            self.airborne.push(motor);
        } else {
            row.fill::<false>(site);
            self.is_free[motor as usize] = false;
            self.bound.push(motor);
        }
    }

    pub(crate) fn release(&mut self, site: usize, time: f64) {
        let index = self.bound.pop().expect("every bound motor is listed");
        self.motors[index as usize] = Motor { at: self.space.inside(site, &mut self.stream), time };
        self.is_free[index as usize] = true;
        self.airborne.push(index);
    }

    pub(crate) fn take_arrival_counts(&mut self) -> impl Iterator<Item = u64> {
        self.arrival_counts.iter_mut().map(std::mem::take)
    }

    fn free(&self) -> impl Iterator<Item = &Motor> {
        self.motors.iter().zip(&self.is_free).filter_map(|(motor, &free)| free.then_some(motor))
    }
}
