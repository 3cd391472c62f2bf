//! The Brownian reservoir: the free motors in a closed box.
//!
//! A free motor feels neither the others nor the filaments until its clock rings inside a disk. So
//! each is flown ahead alone to that moment, its arrival, and only arrivals are put in time order.
//! No flight passes the end of the leg, where every motor therefore has an exact position.

mod disks;
mod flight;
mod gaps;

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use serde::{Deserialize, Serialize};

use flight::{Landing, Motor, Space, Walls};

use super::BINS;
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
    /// The entries of `motors` that are bound, in no relation to their sites.
    bound: Vec<u32>,
    /// Free motors that have yet to be flown to their next arrival.
    airborne: Vec<u32>,
    arrivals: BinaryHeap<Reverse<Arrival>>,
    /// Of the rings for attachment in each disk, by the row's cells.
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
        row: &Row,
        mut stream: Stream,
    ) -> Result<Self, Invalid> {
        require(rates.motors() < 1e9, "a box holds fewer than 10^9 motors")?;
        require(!rates.has_excluded_volume(), "a box has no excluded volume")?;
        let (space, count) = (Space::new(geometry, rates, row.copies())?, rates.motors() as usize);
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
            arrival_counts: vec![0; row.copies().last().map_or(0, |copy| copy.cells.end)],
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
        let from_corner =
            |(x, walls): (&f64, &Walls)| (x + walls.half).clamp(0.0, 2.0 * walls.half);
        self.free().flat_map(|motor| motor.at.iter().zip(walls).map(from_corner)).collect()
    }

    /// Add `weight` × the concentration in equal slices of the box, one axis after another, and in
    /// the `map` of the first two axes.
    pub fn add_concentration(&self, slices: &mut [f64], map: &mut [f64], weight: f64) {
        let walls: Vec<f64> = self.space.walls().iter().map(|walls| walls.half).collect();
        let each = weight * BINS as f64 / walls.iter().map(|wall| 2.0 * wall).product::<f64>();
        let per_length: Vec<f64> = walls.iter().map(|wall| BINS as f64 / (2.0 * wall)).collect();
        for Motor { at, .. } in self.free() {
            let bin =
                |i: usize| (((at[i] + walls[i]) * per_length[i]) as u32 as usize).min(BINS - 1);
            (0..walls.len()).for_each(|axis| slices[axis * BINS + bin(axis)] += each);
            map[bin(0) * BINS + bin(1)] += each * BINS as f64;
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
                Landing::Site { site, attaches } => {
                    self.arrival_counts[site] += u64::from(attaches);
                    let (time_bits, site) = (motor.time.to_bits(), site as u32);
                    self.arrivals.push(Reverse(Arrival { time_bits, motor: index, site }));
                }
            }
            self.airborne.pop();
        }
        true
    }

    pub(crate) fn next_arrival(&self) -> f64 {
        self.arrivals.peek().map_or(f64::INFINITY, |next| f64::from_bits(next.0.time_bits))
    }

    /// The earliest arrival binds if its site has room, and otherwise flies on.
    pub(crate) fn arrive(&mut self, row: &mut Row, budget: &mut Budget) {
        let Some(Reverse(Arrival { motor, site, .. })) = self.arrivals.pop() else { return };
        let site = site as usize;
        row.catch_up(self.space.disks.rod_of(site), &mut self.stream, budget);
        if row.has_room(site) {
            row.fill::<false>(site);
            self.is_free[motor as usize] = false;
            self.bound.push(motor);
        } else {
            self.airborne.push(motor);
        }
    }

    pub(crate) fn release(&mut self, site: usize, time: f64) {
        let index = self.bound.pop().expect("every bound motor is listed");
        let at = self.space.disks.inside(site, self.axes(), &mut self.stream);
        self.motors[index as usize] = Motor { at, time };
        self.is_free[index as usize] = true;
        self.airborne.push(index);
    }

    /// For each site, one filament after another.
    pub(crate) fn take_arrival_counts(&mut self) -> impl Iterator<Item = u64> {
        let sites = self.space.disks.rods.iter().flat_map(|rod| rod.cells.clone());
        sites.map(|site| std::mem::take(&mut self.arrival_counts[site]))
    }

    fn free(&self) -> impl Iterator<Item = &Motor> {
        self.motors.iter().zip(&self.is_free).filter_map(|(motor, &free)| free.then_some(motor))
    }
}
