//! Hops from a last site onto a junction, and from a junction onto a first site.
//!
//! Such a site has an empty cell after it, so its bond counts as open whenever it holds a motor.
//! The rates of its hops add up to 1. A try picks one of them, and fails if that site is taken.

use serde::{Deserialize, Serialize};

use super::{AT_GATE, LINKED, Row};
use crate::process::Lattice;
use crate::streams::{Stream, uniform};

/// Of one copy.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Links {
    /// The running sum of the rates, and the site that each leads to.
    onto: Vec<(f64, usize)>,
    crossed: u64,
}

impl Row {
    pub(super) fn link(&mut self, lattice: &Lattice) {
        for (from, to, rate) in lattice.links() {
            self.links.resize(self.copies.len(), Links::default());
            let onto = &mut self.links[from].onto;
            onto.push((onto.last().map_or(0.0, |last| last.0) + rate, self.copies[to].cells.start));
            self.marks[self.copies[from].cells.end - 1] |= LINKED;
        }
    }

    /// Try a hop from this occupied site. Returns whether that may have changed a gate.
    pub(super) fn cross_link(&mut self, from: usize, stream: &mut Stream) -> bool {
        let copy = self.copy_at(from);
        let onto = &self.links[copy].onto;
        let choice = if onto.len() > 1 { uniform(stream) } else { 0.0 };
        let (_, to) = onto[onto[..onto.len() - 1].partition_point(|link| link.0 <= choice)];
        if self.is_occupied(to) {
            return false;
        }
        self.carry(from, to);
        self.links[copy].crossed += 1;
        (self.marks[from] | self.marks[to]) & AT_GATE != 0
    }

    /// Add, by kind, the motors that have crossed from its last site since this was last called.
    pub fn collect_crossings(&mut self, totals: &mut [f64]) {
        for (links, copy) in self.links.iter_mut().zip(&self.copies) {
            totals[copy.kind] += std::mem::take(&mut links.crossed) as f64;
        }
    }
}
