//! The invariants of a row. One that is read back from bytes is checked against them.

use std::ops::Range;

use super::{RARE, Row, SITE, Strand};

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
            cells[end - 1] = 1;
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
        (self.cells == cells && self.marks.iter().map(|marks| marks & SITE).eq(sites))
            && (self.dwell.len(), motors.len()) == (len, self.bound)
            && motors.iter().all(|&site| self.is_occupied(site))
            && motors.windows(2).all(|two| two[1] - two[0] >= width)
            && match self.lags {
                true => {
                    self.active < self.copies.len() && self.copies.iter().enumerate().all(holds_own)
                }
                false => present.0 == 0 && holds(present, 0..len),
            }
    }
}
