//! Copies that hop only when an exchange needs them, so that each does many hops from the cache.
//!
//! Hops move no motor between copies, so a copy that lags still has the right count, which is all
//! that attachment and detachment need. Its gates are unknown, so they are tried as if open, and a
//! try fails if the copy, once it has caught up, has that gate closed. This is exact thinning.

use std::hint::black_box;

use super::{Row, hops};
use crate::Budget;
use crate::rates::Rates;
use crate::streams::Stream;

/// Fewer cells than this stay in the cache anyway.
const MANY_CELLS: usize = 1 << 15;

const MOST_HOPS: f64 = 1e8;

impl Row {
    /// Let the copies of an empty row lag, unless failed tries could far outnumber the hops.
    pub fn lag_if_it_pays(&mut self, rates: &Rates) {
        let wastes_little = self.copies.iter().all(|copy| {
            let landing = rates.attach(0.0) * copy.cells.len() as f64;
            let (misses, drains) =
                if self.footprint > 1 { (landing, copy.beta > 0.0) } else { (0.0, true) };
            // A copy catches up without a pause: at most to its next try of exit, or to its tip.
            let sites = copy.cells.len() as f64;
            let is_brief = sites * sites.min(self.bonds.rate / copy.beta) <= MOST_HOPS;
            drains && is_brief && copy.alpha + copy.beta + misses <= 4.0 * self.bonds.rate
        });
        let is_large = self.copies.len() >= 8 && self.cells.len() >= MANY_CELLS;
        let is_simple = self.bonds.rare.is_empty() && self.links.is_empty() && self.back == 0.0;
        self.lags = is_large && wastes_little && is_simple;
    }

    pub fn lags(&self) -> bool {
        self.lags
    }

    /// Bring a copy to the present. Until the next call, the list of open bonds is its own.
    #[inline(always)]
    pub fn catch_up(&mut self, copy: usize, stream: &mut Stream, budget: &mut Budget) {
        if self.lags {
            self.hop_to_now(copy, stream, budget);
        }
    }

    /// If copies lag, make the list of open bonds this one's.
    pub(super) fn activate(&mut self, copy: usize) {
        if self.lags {
            self.copies[self.active].open_bonds = self.bonds.count;
            (self.active, self.bonds.count) = (copy, self.copies[copy].open_bonds);
            self.bonds.first = self.copies[copy].cells.start - self.footprint;
        }
    }

    fn hop_to_now(&mut self, copy: usize, stream: &mut Stream, budget: &mut Budget) {
        self.activate(copy);
        let (own, now) = (&mut self.copies[copy], self.clock);
        self.clock = std::mem::replace(&mut own.clock, now);

        // Memory comes far faster in order than where the hops happen to fall.
        let cells = own.cells.clone();
        if (now - self.clock) * self.bonds.rate * self.bonds.count as f64
            > cells.len() as f64 / 32.0
        {
            warm(&self.cells[cells.clone()]);
            warm(&self.marks[cells.clone()]);
            warm(&self.bonds.open[cells.start..][..self.bonds.count]);
            warm(&self.bonds.slot[cells.clone()]);
            warm(&self.dwell[cells.clone()]);
        }
        let mut left = Budget::MAX;
        hops::hop(self, now, 0, stream, &mut left);
        *budget -= Budget::MAX - left;
        self.set_gates(cells.start, [0, 0]);
    }
}

/// Read one value from each line of the cache.
fn warm<T: Copy>(values: &[T]) {
    for &value in values.iter().step_by(64 / size_of::<T>()) {
        black_box(value);
    }
}
