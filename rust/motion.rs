//! How single motors move, from what comes and goes.
//!
//! The net steps over a bond are the motors that arrived behind it, less those that left or are
//! still there. So exchanges count the steps exactly, and a hop has nothing to count. What
//! comes from a junction is what the rest of the filament's balance lacks.

use crate::process::Lattice;
use crate::statistics::{Observable, Sample, add, sum_of_rows};

/// Counts over a span of time. For many points, those vary fastest.
pub struct Turnover {
    /// By site of each copy: arrivals less departures, hops aside, less the rise in its occupancy.
    pub surplus: Vec<f64>,
    /// By copy.
    pub departures: Vec<f64>,
    /// The replicas that each count is summed over.
    pub replicas: f64,
}

impl Turnover {
    /// Add the observables of motion to the other means of the span.
    pub fn add_to(self, sample: &mut Sample, lattice: &Lattice, span: f64) {
        let of = |name| &sample.iter().find(|own| own.name == name).expect("all give it").sums;
        let (density, exits) = (of("density"), of("end_current"));
        let width = exits.len() / lattice.filaments.len();
        let mut current = lattice.summed_by_kind(self.surplus, width, |kind| kind.sites);
        let mut leaving = lattice.summed_by_kind(self.departures, width, |_| 1);
        let (mut steps, mut bound, mut start) = (Vec::new(), Vec::new(), 0);
        let kinds = lattice.filaments.iter().zip(exits.chunks(width));
        for ((kind, exit), leaving) in kinds.zip(leaving.chunks_mut(width)) {
            let (own, time) = (start..start + kind.sites * width, span * self.replicas);
            let (per_count, mut passed) = (1.0 / (time * kind.count as f64), vec![0.0; width]);
            let mut at_ends = if kind.end.is_some() { exit.to_vec() } else { passed.clone() };
            if kind.start.is_some() {
                let gained = sum_of_rows(&current[own.clone()], width);
                for ((passed, steps), gained) in passed.iter_mut().zip(&mut at_ends).zip(gained) {
                    *passed = *steps / per_count - gained;
                    *steps += *passed * per_count;
                }
            }
            let (bonds, last) = current[own.clone()].split_at_mut(own.len() - width);
            for bond in bonds.chunks_mut(width) {
                for (value, passed) in bond.iter_mut().zip(&mut passed) {
                    *passed += *value;
                    *value = *passed * per_count;
                }
            }
            last.copy_from_slice(exit);
            leaving.iter_mut().for_each(|count| *count *= per_count);
            add(&mut at_ends, &sum_of_rows(bonds, width));
            steps.extend(at_ends);
            bound.extend(sum_of_rows(&density[own.clone()], width));
            start = own.end;
        }
        if lattice.junctions > 0 {
            for own in [&mut steps, &mut bound, &mut leaving] {
                sum_over_network(own, lattice, width);
            }
        }
        let ratio = |name, sums, exposures| Observable { name, sums, exposures };
        let velocity = ratio("velocity", current.clone(), density.clone());
        sample.extend([
            Observable::new("current", current),
            velocity,
            ratio("mean_run_length", steps, leaving.clone()),
            ratio("mean_run_time", bound, leaving),
        ]);
    }
}

/// A run goes on from one filament to the next, so each kind gets the sum over all copies.
fn sum_over_network(values: &mut Vec<f64>, lattice: &Lattice, width: usize) {
    for (own, kind) in values.chunks_mut(width).zip(&lattice.filaments) {
        own.iter_mut().for_each(|value| *value *= kind.count as f64);
    }
    *values = sum_of_rows(values, width).repeat(lattice.filaments.len());
}
