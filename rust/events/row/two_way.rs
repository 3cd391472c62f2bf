//! Back-steps. The bonds across which a motor could step back have a list of their own, and a hop
//! loop that keeps both lists, so a process without them pays nothing.

use rand::Rng;

use super::{AT_GATE, RARE, Row, SITE, Stop};
use crate::Budget;
use crate::streams::{Stream, exponential, scale, uniform};

impl Row {
    pub(super) fn can_step_back(&self, bond: usize) -> bool {
        let is_bond = self.marks[bond] & self.marks[bond + 1] & SITE;
        is_bond & self.cells[bond + 1] & !self.cells[(bond + 1).saturating_sub(self.footprint)] == 1
    }

    /// After a change at `site`. The gates of rare bonds follow those for steps ahead.
    #[inline(always)]
    pub(super) fn set_back_steps(&mut self, site: usize) {
        for bond in [site - 1, site - 1 + self.footprint] {
            let is_open = self.can_step_back(bond);
            if self.marks[bond] & RARE == 0 {
                self.back_bonds.close_if(self.back_bonds.is_listed(bond), bond);
                self.back_bonds.open_if(is_open, bond);
            } else {
                let rare = &self.bonds.rare;
                let number = rare.partition_point(|rare| rare.0 < bond);
                let rate = if is_open { self.back * rare[number].1 } else { 0.0 };
                self.crossings.set(rare.len() + number, rate);
            }
        }
    }

    /// As `hop_until`. Each open bond is tried at the greatest rate, and accepts by its own.
    pub(super) fn hop_both_ways(
        &mut self,
        end: f64,
        once: bool,
        stream: &mut Stream,
        budget: &mut Budget,
    ) -> Stop {
        while *budget > 0 {
            *budget -= 2;
            let ahead = self.bonds.count as f64;
            let total = ahead + self.back * self.back_bonds.count as f64;
            self.clock = end.min(self.clock + exponential(stream) / (total * self.bonds.rate));
            if self.clock == end {
                return Stop::Reached;
            }
            let is_back = uniform(stream) * total >= ahead;
            let list = if is_back { &self.back_bonds } else { &self.bonds };
            let (pick, fraction) = scale(stream.next_u64(), list.count);
            let bond = list.open[pick] as usize;
            if self.bonds.chance.get(bond).is_none_or(|&chance| fraction <= chance) {
                let (from, to) = (bond + usize::from(is_back), bond + usize::from(!is_back));
                if once || (self.marks[from] | self.marks[to]) & AT_GATE != 0 {
                    self.carry(from, to);
                    return Stop::Left(from);
                }
                self.step(from, to);
            }
        }
        Stop::OutOfBudget
    }

    /// As `carry`, to a neighbouring site and away from all gates. The direction is a coin toss,
    /// so nothing branches on it.
    #[inline(always)]
    fn step(&mut self, from: usize, to: usize) {
        let Self { cells, marks, bonds, back_bonds, footprint, .. } = self;
        let (is_back, way) = (to < from, to as isize - from as isize);
        let at = |site: usize, steps: isize| site.wrapping_add_signed(way * steps);
        let (behind, ahead) = (at(from, -(*footprint as isize)), at(to, *footprint as isize));
        let holds = |site: usize| cells[site] & marks[site] & SITE != 0;
        let is_free = |next: usize, guard: usize| marks[next] & !cells[guard] & SITE != 0;

        // The steps in this direction and against it. A bond has the name of its lower site.
        let lists = [bonds, back_bonds];
        let (own, other) = (usize::from(is_back), usize::from(!is_back));
        lists[own].close_if(true, from - own);
        lists[own].open_if(holds(behind), behind - own);
        lists[own].open_if(is_free(at(to, 1), ahead), to - own);
        lists[other].close_if(is_free(at(from, -1), behind), from - other);
        lists[other].close_if(holds(ahead), ahead - other);
        lists[other].open_if(true, to - other);

        (cells[from], cells[to]) = (0, 1);
        self.dwell[from] += self.clock;
        self.dwell[to] -= self.clock;
        self.labels.iter_mut().for_each(|labels| labels.swap(from, to));
    }
}
