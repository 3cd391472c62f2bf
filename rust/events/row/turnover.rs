//! What comes and goes at each site, for the observables of motion.

use super::Row;
use crate::motion::Turnover;

impl Row {
    /// From now on. The motors that are there count as having arrived.
    pub fn count_turnover(&mut self) {
        self.surplus = self.cells.iter().map(|&motor| f64::from(motor)).collect();
        self.departures = vec![0.0; self.copies.len()];
    }

    #[inline(always)]
    pub(super) fn count_arrival(&mut self, site: usize) {
        if let Some(surplus) = self.surplus.get_mut(site) {
            *surplus += 1.0;
        }
    }

    #[inline(always)]
    pub fn count_departure(&mut self, site: usize) {
        if site < self.surplus.len() {
            let copy = self.copy_at(site);
            self.surplus[site] -= 1.0;
            self.departures[copy] += 1.0;
        }
    }

    /// Since it was last taken, if it is counted. No copy may be lagging.
    pub fn take_turnover(&mut self) -> Option<Turnover> {
        (!self.surplus.is_empty()).then(|| {
            let surplus = self.by_site(|site| self.surplus[site] - f64::from(self.cells[site]));
            let departures = std::mem::take(&mut self.departures);
            self.count_turnover();
            Turnover { surplus, departures, replicas: 1.0 }
        })
    }
}
