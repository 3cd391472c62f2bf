//! One filament in continuous time: who sits where, which bonds are open, and the hops.
//!
//! A bond is open if a motor could hop across it. Over 99% of events are hops, so the hop loop is
//! rejection-free and has no branch that depends on the configuration. Its cost goes with the
//! number of hops, whether the filament is dilute, jammed or full.

use crate::Budget;
use crate::streams::{Stream, below, exponential};

/// Sites run from 1 to L, and bond i joins site i to site i + 1.
#[derive(Clone)]
pub struct Lattice {
    /// 0 or 1. The ends are padded with an empty site 0 and an occupied site L + 1, which keep
    /// bonds 0 and L closed.
    occupied: Vec<u8>,
    /// The first `open_count` entries are the open bonds, in no order.
    open: Vec<u32>,
    open_count: usize,
    /// Where each open bond stands in `open`. The entry of a closed bond means nothing.
    slot: Vec<u32>,
    /// The times at which each site was emptied, less the times at which it was filled.
    dwell: Vec<f64>,
    /// If kept, the number of the binding event that brought each motor, from 1. 0 is empty.
    labels: Option<Vec<u64>>,
    /// 1 if motors enter, and otherwise 0, across which none hops.
    entry_bond: usize,
    bindings: u64,
    bound: usize,
    pub clock: f64,
}

/// Why [`Lattice::hop_until`] returned.
#[derive(PartialEq)]
pub enum Stop {
    Reached,
    /// A motor stepped on the last site or off the first, which switches the exit or entry on.
    GateOpened,
    OutOfBudget,
}

impl Lattice {
    pub fn empty(sites: usize, labelled: bool, has_entry: bool) -> Self {
        let mut occupied = vec![0; sites + 2];
        occupied[sites + 1] = 1;
        Self {
            occupied,
            open: vec![0; sites + 2],
            open_count: 0,
            slot: vec![0; sites + 2],
            dwell: vec![0.0; sites + 2],
            labels: labelled.then(|| vec![0; sites + 2]),
            entry_bond: usize::from(has_entry),
            bindings: 0,
            bound: 0,
            clock: 0.0,
        }
    }

    pub fn sites(&self) -> usize {
        self.occupied.len() - 2
    }

    pub fn bound(&self) -> usize {
        self.bound
    }

    pub fn is_occupied(&self, site: usize) -> bool {
        self.occupied[site] == 1
    }

    pub fn occupancy(&self) -> &[u8] {
        &self.occupied[1..=self.sites()]
    }

    pub fn labels(&self) -> Option<&[u64]> {
        self.labels.as_ref().map(|labels| &labels[1..=self.sites()])
    }

    /// Hop until the clock reads `end`.
    pub fn hop_until(&mut self, end: f64, stream: &mut Stream, budget: &mut Budget) -> Stop {
        assert!(end.is_finite() && self.clock.is_finite());
        if self.labels.is_some() {
            self.hop::<true>(end, stream, budget)
        } else {
            self.hop::<false>(end, stream, budget)
        }
    }

    #[inline(never)]
    fn hop<const LABELLED: bool>(
        &mut self,
        end: f64,
        stream: &mut Stream,
        budget: &mut Budget,
    ) -> Stop {
        // Local copies stay in registers.
        let (mut rng, mut left) = (stream.clone(), *budget);
        let (mut count, mut clock, last_bond) = (self.open_count, self.clock, self.sites() - 1);
        let (occupied, open) = (self.occupied.as_mut_ptr(), self.open.as_mut_ptr());
        let (slot, dwell) = (self.slot.as_mut_ptr(), self.dwell.as_mut_ptr());
        let entry_bond = self.entry_bond;
        let labels = self.labels.as_deref_mut().unwrap_or_default();
        let stop = loop {
            if left <= 0 {
                break Stop::OutOfBudget;
            }
            left -= 1;
            // Waits are memoryless, so one that overshoots can be dropped. With no open bond the
            // wait is infinite, so below `count` is at least 1.
            clock += exponential(&mut rng) / f64::from(count as i32);
            if clock >= end {
                clock = end;
                break Stop::Reached;
            }
            let pick = below(&mut rng, count);
            // SAFETY: each array has L + 2 entries. `open[..count]` holds distinct bonds from 1 to
            // L − 1, so `count` < L, and the sites touched run from 0 to L + 1. The padding at
            // both ends keeps bonds 0 and L out of the list. (Checked, this is 15% slower.)
            let from = unsafe {
                let from = *open.add(pick) as usize;
                let (behind, ahead) = (*occupied.add(from - 1), *occupied.add(from + 2));
                (*occupied.add(from), *occupied.add(from + 1)) = (0, 1);
                *dwell.add(from) += clock;
                *dwell.add(from + 1) -= clock;

                // A hop closes its own bond and no other. Each neighbouring bond is written just
                // past the end of the list, which then grows over it if that bond has opened.
                count -= 1;
                let moved = *open.add(count);
                *open.add(pick) = moved;
                *slot.add(moved as usize) = pick as u32;
                (*open.add(count), *slot.add(from - 1)) = (from as u32 - 1, count as u32);
                count += usize::from(behind);
                (*open.add(count), *slot.add(from + 1)) = (from as u32 + 1, count as u32);
                count += 1 - usize::from(ahead);
                from
            };
            if LABELLED {
                labels.swap(from, from + 1);
            }
            if from == last_bond || from == entry_bond {
                break Stop::GateOpened;
            }
        };
        (*stream, *budget, self.open_count, self.clock) = (rng, left, count, clock);
        stop
    }

    /// Put a motor on an empty site.
    pub fn fill(&mut self, site: usize) {
        assert!(self.occupancy()[site - 1] == 0);
        self.occupied[site] = 1;
        self.dwell[site] -= self.clock;
        self.bound += 1;
        self.bindings += 1;
        self.label(site, self.bindings);
        self.close_bond_if(self.is_occupied(site - 1), site - 1);
        self.open_bond_if(!self.is_occupied(site + 1), site);
    }

    /// Take the motor off an occupied site.
    pub fn vacate(&mut self, site: usize) {
        assert!(self.occupancy()[site - 1] == 1);
        self.occupied[site] = 0;
        self.dwell[site] += self.clock;
        self.bound -= 1;
        self.label(site, 0);
        self.close_bond_if(!self.is_occupied(site + 1), site);
        self.open_bond_if(self.is_occupied(site - 1), site - 1);
    }

    /// A uniformly chosen occupied, or empty, site. There must be one.
    pub fn pick(&self, occupied: bool, stream: &mut Stream, budget: &mut Budget) -> usize {
        const STRIDE: usize = 64;
        let sites = self.occupancy();
        let count = if occupied { self.bound } else { sites.len() - self.bound };
        let wanted = u8::from(occupied);
        // Guessing takes L/count tries. For few candidates, counting a stride at a time is faster.
        if count > STRIDE / 4 || sites.len() < STRIDE {
            loop {
                *budget -= 1;
                let guess = below(stream, sites.len());
                if sites[guess] == wanted {
                    return guess + 1;
                }
            }
        }
        *budget -= (sites.len() / STRIDE) as Budget;
        let (mut rank, mut start) = (below(stream, count), 0);
        for stride in sites.chunks_exact(STRIDE) {
            let here = usize::from(stride.iter().map(|&site| site ^ wanted ^ 1).sum::<u8>());
            if rank < here {
                break;
            }
            (rank, start) = (rank - here, start + STRIDE);
        }
        let mut candidates = (start..sites.len()).filter(|&index| sites[index] == wanted);
        candidates.nth(rank).expect("`bound` counts the occupied sites") + 1
    }

    /// Add to `totals` the time that each site has been occupied since the clock read 0.
    ///
    /// It is only meaningful if this was also called just before the clock was last set to 0.
    pub fn collect_dwell(&mut self, totals: &mut [f64]) {
        let sites = self.dwell[1..].iter_mut().zip(&self.occupied[1..]);
        for (total, (dwell, &occupied)) in totals.iter_mut().zip(sites) {
            *total += (std::mem::take(dwell) + self.clock * f64::from(occupied)).max(0.0);
        }
    }

    fn label(&mut self, site: usize, label: u64) {
        if let Some(labels) = &mut self.labels {
            labels[site] = label;
        }
    }

    /// The neighbours are a coin toss, so these two do not branch on them. Writes that are not
    /// wanted go past the end of the list, and to the slots of closed bonds.
    fn open_bond_if(&mut self, wanted: bool, bond: usize) {
        self.open[self.open_count] = bond as u32;
        self.slot[bond] = self.open_count as u32;
        self.open_count += usize::from(wanted);
    }

    fn close_bond_if(&mut self, wanted: bool, bond: usize) {
        self.open_count -= usize::from(wanted);
        let mask = u32::from(wanted).wrapping_neg();
        let moved = self.open[self.open_count] & mask;
        let slot = (self.slot[bond] & mask) | (self.open_count as u32 & !mask);
        self.open[slot as usize] = moved;
        self.slot[moved as usize] = slot;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::SeedableRng;

    #[test]
    fn the_open_list_follows_the_occupancy() {
        let mut stream = Stream::seed_from_u64(1);
        for sites in [1, 2, 3, 17, 200] {
            let mut lattice = Lattice::empty(sites, true, true);
            for _ in 0..2000 {
                match 1 + below(&mut stream, sites) {
                    site if lattice.is_occupied(site) => lattice.vacate(site),
                    site => lattice.fill(site),
                }
                lattice.hop_until(lattice.clock + 0.3, &mut stream, &mut 1000);

                let is_open = |&i: &usize| lattice.is_occupied(i) && !lattice.is_occupied(i + 1);
                let expected: Vec<_> = (1..sites).filter(is_open).collect();
                assert_eq!(lattice.open_count, expected.len());
                for bond in expected {
                    assert!((lattice.slot[bond] as usize) < lattice.open_count);
                    assert_eq!(lattice.open[lattice.slot[bond] as usize] as usize, bond);
                }
                let labelled = lattice.labels().unwrap().iter().map(|&label| u8::from(label > 0));
                assert!(labelled.eq(lattice.occupancy().iter().copied()));
            }
        }
    }

    #[test]
    fn rare_sites_are_picked_uniformly() {
        let (mut stream, rare) = (Stream::seed_from_u64(2), [1, 64, 65, 66, 193, 200]);
        for occupied in [true, false] {
            let mut lattice = Lattice::empty(200, false, false);
            let filled = (1..=200).filter(|site| rare.contains(site) == occupied);
            filled.for_each(|site| lattice.fill(site));
            let mut counts = [0.0_f64; 201];
            for _ in 0..60_000 {
                counts[lattice.pick(occupied, &mut stream, &mut 0)] += 1.0;
            }
            assert!(rare.iter().all(|&site| (counts[site] - 1e4).abs() < 400.0));
        }
    }
}
