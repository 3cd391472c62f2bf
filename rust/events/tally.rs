//! Integrals over time, and the observables that they give.

use serde::{Deserialize, Serialize};

use crate::process::Lattice;
use crate::statistics::{Observable, Sample};

/// The slices of a box, along each axis, in which free motors are counted.
pub const BINS: usize = 50;

/// What is not kept for a process stays empty.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Tally {
    pub free_share: f64,
    /// Of the exit rate, or what left the last site, by kind of filament and summed over its copies.
    pub exits: Vec<f64>,
    /// By site, one kind after another and summed over its copies.
    pub occupancy: Vec<f64>,
    /// By site, in a box.
    pub local_k: Vec<f64>,
    /// Of free motors in the slices of a box, one axis after another, summed over snapshots.
    pub concentration: Vec<f64>,
    /// The same over the first two axes at once.
    pub concentration_map: Vec<f64>,
    /// With a tip, the time spent at each length from 1.
    pub at_length: Vec<f64>,
}

impl Tally {
    fn length(&self) -> f64 {
        (1..).zip(&self.at_length).map(|(sites, time)| f64::from(sites) * time).sum()
    }

    /// Each kind's number of copies, and the occupancy of its sites.
    fn profiles<'a>(&'a self, lattice: &'a Lattice) -> impl Iterator<Item = (f64, &'a [f64])> {
        let mut rest = &self.occupancy[..];
        lattice.filaments.iter().map(move |filament| {
            let own;
            (own, rest) = rest.split_at(lattice.tip.map_or(filament.sites, |_| rest.len()));
            (filament.count as f64, own)
        })
    }

    /// The means over a span of time.
    pub fn sample(&self, lattice: &Lattice, span: f64) -> Sample {
        let mean = |name, integrals: &mut dyn Iterator<Item = f64>| {
            Observable::new(name, integrals.map(|integral| integral / span))
        };
        let kinds = || self.profiles(lattice);
        let mut bound = kinds().map(|(n, own)| own.iter().sum::<f64>() / own.len() as f64 / n);
        let mut sample = vec![
            mean("mean_density", &mut bound),
            mean("free_share", &mut [self.free_share].into_iter()),
            mean("end_current", &mut kinds().zip(&self.exits).map(|((n, _), exits)| exits / n)),
            mean("density", &mut kinds().flat_map(|(n, own)| own.iter().map(move |site| site / n))),
            mean("K_local", &mut self.local_k.iter().copied()),
            mean("concentration_xy", &mut self.concentration_map.iter().copied()),
        ];
        let names = ["concentration_x", "concentration_y", "concentration_z"];
        let slices = names.into_iter().zip(self.concentration.chunks(BINS));
        sample.extend(slices.map(|(name, bins)| mean(name, &mut bins.iter().copied())));
        if lattice.tip.is_some() {
            // A site's density is its time occupied over its time in existence.
            let longest = self.at_length.iter().rposition(|&time| time > 0.0).map_or(0, |i| i + 1);
            let lengths =
                mean("length_distribution", &mut self.at_length[..longest].iter().copied());
            let mut exists = lengths.sums.clone();
            (1..longest).rev().for_each(|site| exists[site - 1] += exists[site]);
            let length = mean("length", &mut [self.length()].into_iter());
            sample[3].sums.truncate(longest);
            sample[0].sums = vec![sample[3].sums.iter().sum()];
            (sample[0].exposures, sample[3].exposures) = (length.sums.clone(), exists);
            sample.extend([length, lengths]);
        }
        sample.retain(|observable| !observable.sums.is_empty());
        sample
    }
}
