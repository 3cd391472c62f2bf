//! The invariants of a row. One that is read back from bytes is checked against them.

use std::ops::Range;

use super::{LINKED, RARE, Row, SITE, Strand};

impl Row {
    /// Whether all holds that the hop loop's unchecked indices rely on.
    pub fn is_sound(&self) -> bool {
        let (len, width) = (self.cells.len(), self.footprint);
        let (mut cells, mut sites, mut end) = (vec![0; len], vec![0; len], 0);
        for Strand { cells: own, .. } in &self.copies {
            if width == 0 || own.is_empty() || own.start != end + width || own.end + width > len {
                return false;
            }
            end = own.end + width;
            cells[own.clone()].copy_from_slice(&self.cells[own.clone()]);
            cells[end - 1] =
                u8::from(self.links.is_empty() || self.marks[own.end - 1] & LINKED == 0);
            sites[own.clone()].fill(SITE);
        }
        let motors: Vec<_> = self.each_site().filter(|&site| self.cells[site] != 0).collect();
        let holds = |list, cells: Range<usize>| {
            let is_listed = |&i: &usize| self.marks[i] & (SITE | RARE) == SITE && self.is_open(i);
            self.bonds.hold_just(len, list, &cells.filter(is_listed).collect::<Vec<_>>())
        };
        let present = (self.bonds.first, self.bonds.count);
        let holds_own = |(number, copy): (usize, &Strand)| {
            let count = if number == self.active { present.1 } else { copy.open_bonds };
            let list = (copy.cells.start - width, count);
            (number != self.active || list == present) && holds(list, copy.cells.clone())
        };
        let steps_back = |&i: &usize| self.marks[i] & RARE == 0 && self.can_step_back(i);
        let holds_back = || {
            let open: Vec<_> = (0..len - 1).filter(steps_back).collect();
            self.back_bonds.hold_just(len, (0, self.back_bonds.count), &open)
        };
        (self.cells == cells && self.marks.iter().map(|marks| marks & SITE).eq(sites))
            && (self.dwell.len(), motors.len()) == (len, self.bound)
            && motors.iter().all(|&site| self.is_occupied(site))
            && motors.windows(2).all(|two| two[1] - two[0] >= width)
            && (self.back == 0.0 || holds_back())
            && match self.lags {
                true => {
                    self.active < self.copies.len() && self.copies.iter().enumerate().all(holds_own)
                }
                false => present.0 == 0 && holds(present, 0..len),
            }
    }
}
