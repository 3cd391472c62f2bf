//! How single motors move, from what comes and goes.
//!
//! The net steps over a bond are the motors that arrived behind it, less those that left or are
//! still there. So exchanges count the steps exactly, and a hop has nothing to count.

use crate::process::Lattice;
use crate::statistics::{Observable, Sample, sum_of_rows};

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
            let (bonds, last) = current[own.clone()].split_at_mut(own.len() - width);
            let (per_count, mut passed) = (1.0 / (time * kind.count as f64), vec![0.0; width]);
            for bond in bonds.chunks_mut(width) {
                for (value, passed) in bond.iter_mut().zip(&mut passed) {
                    *passed += *value;
                    *value = *passed * per_count;
                }
            }
            last.copy_from_slice(exit);
            leaving.iter_mut().for_each(|count| *count *= per_count);
            steps.extend(sum_of_rows(bonds, width));
            bound.extend(sum_of_rows(&density[own.clone()], width));
            start = own.end;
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
