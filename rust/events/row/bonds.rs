//! The open bonds, across which a motor could hop now.
//!
//! The common bonds lie in one list. If their rates differ, all are tried at the greatest, and a
//! try succeeds with the chance that brings that down to the bond's own. A bond that is far slower
//! or faster than the rest would waste many tries, so it is rare: it stays out of the list, and is
//! crossed at its exact rate, as an exchange is.

use serde::{Deserialize, Serialize};

/// What crossing a rare bond costs, in tries.
const RARE_COST: f64 = 32.0;

/// Bond i joins cell i to cell i + 1.
#[derive(Clone, Serialize, Deserialize)]
pub struct Bonds {
    /// The list is the `count` entries from `first`: the open common bonds, in no order.
    pub(super) open: Vec<u32>,
    pub(super) first: usize,
    pub(super) count: usize,
    /// Where each of them stands in the list. The entry of any other bond means nothing.
    pub(super) slot: Vec<u32>,
    /// The rate at which each is tried.
    pub(super) rate: f64,
    /// By bond, in units of 2⁻⁶⁴. It is empty if every try succeeds, at a rate of 1.
    pub(super) chance: Vec<u64>,
    /// The rare bonds in rising order, with their rates.
    pub(super) rare: Vec<(usize, f64)>,
}

impl Bonds {
    /// All closed. `rates` has every bond in rising order, or none if all rates are 1.
    pub fn closed(cells: usize, rates: &[(usize, f64)]) -> Self {
        let (least, rate) = cheapest_range(rates.iter().map(|bond| bond.1).collect());
        let (common, rare): (Vec<_>, _) =
            rates.iter().partition(|bond| (least..=rate).contains(&bond.1));
        let mut chance = vec![0; if (least, rate) == (1.0, 1.0) { 0 } else { cells }];
        for (bond, own) in common.into_iter().take(chance.len()) {
            chance[bond] = (own / rate * 2_f64.powi(64)) as u64;
        }
        Self {
            open: vec![0; cells + 1],
            first: 0,
            count: 0,
            slot: vec![0; cells],
            rate,
            chance,
            rare,
        }
    }

    /// Make room for one more cell. Only even bonds can.
    pub fn add_cell(&mut self) {
        assert!(self.chance.is_empty());
        self.open.push(0);
        self.slot.push(0);
    }

    /// The neighbours are a coin toss, so these two do not branch on them. Writes that are not
    /// wanted go past the end of the list, and to the slots of closed bonds.
    #[inline(always)]
    pub fn open_if(&mut self, wanted: bool, bond: usize) {
        (self.open[self.first + self.count], self.slot[bond]) = (bond as u32, self.count as u32);
        self.count += usize::from(wanted);
    }

    #[inline(always)]
    pub fn close_if(&mut self, wanted: bool, bond: usize) {
        self.count -= usize::from(wanted);
        let mask = u32::from(wanted).wrapping_neg();
        let moved = self.open[self.first + self.count] & mask;
        let slot = (self.slot[bond] & mask) | (self.count as u32 & !mask);
        (self.open[self.first + slot as usize], self.slot[moved as usize]) = (moved, slot);
    }

    pub fn is_listed(&self, bond: usize) -> bool {
        self.open[self.first..][..self.count].get(self.slot[bond] as usize) == Some(&(bond as u32))
    }

    /// Whether there is room for `cells` bonds, and this list would hold just those that are open.
    pub fn hold_just(&self, cells: usize, (first, count): (usize, usize), open: &[usize]) -> bool {
        let list = self.open.get(first..first + open.len()).unwrap_or_default();
        (self.open.len(), self.slot.len(), count) == (cells + 1, cells, open.len())
            && [0, cells].contains(&self.chance.len())
            && open.iter().all(|&bond| list.get(self.slot[bond] as usize) == Some(&(bond as u32)))
    }
}

/// The least and greatest rate of the common bonds. A current crosses all bonds about equally
/// often, so one in the range saves `RARE_COST` and costs the greatest rate over its own.
fn cheapest_range(mut rates: Vec<f64>) -> (f64, f64) {
    rates.retain(|&rate| rate > 0.0);
    rates.sort_unstable_by(f64::total_cmp);
    // Summed from the fastest, so that a slow bond's long wait does not swamp the digits.
    let mut waits = vec![0.0; rates.len() + 1];
    (0..rates.len()).rev().for_each(|i| waits[i] = waits[i + 1] + 1.0 / rates[i]);
    let ranges = rates.iter().enumerate().map(|(last, &top)| {
        let first = rates.partition_point(|&rate| rate * RARE_COST < top);
        let tries = top * (waits[first] - waits[last + 1]);
        (RARE_COST * (last + 1 - first) as f64 - tries, (rates[first], top))
    });
    ranges.max_by(|a, b| a.0.total_cmp(&b.0)).map_or((1.0, 1.0), |best| best.1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn outliers_are_left_out_of_the_range() {
        let with = |odd: &[f64]| cheapest_range([&[1.0; 100], odd].concat());
        assert_eq!(with(&[1e-3, 0.0, 1e3, 2.0]), (1.0, 1.0));
        assert_eq!(with(&[0.2, 1.1]), (0.2, 1.1));
        assert_eq!(cheapest_range(vec![0.0]), (1.0, 1.0));
    }
}
