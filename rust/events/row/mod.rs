//! The filaments in continuous time: who sits where, and which bonds and ends are open.
//!
//! All copies lie in one row of cells. A footprint past each tip an occupied cell keeps the last
//! bond closed, and the next copy starts out of its reach.

mod bonds;
mod gates;
mod hops;
mod lagging;
mod links;
mod picking;
mod soundness;
mod turnover;
mod two_way;

use std::ops::Range;

use serde::{Deserialize, Serialize};

use bonds::Bonds;
use gates::Gates;
pub use hops::Stop;
use links::Links;

use crate::Budget;
use crate::process::Lattice;
use crate::rates::Rates;
use crate::streams::Stream;

// The marks of a cell.
/// It is a site, and no part of the gaps between filaments.
const SITE: u8 = 1;
/// A hop from it may open a gate: an entry, an exit or a rare bond.
const OPENS_GATE: u8 = 2;
/// A motor on it bears on a gate.
const AT_GATE: u8 = 4;
/// Its bond is rare.
const RARE: u8 = 8;
/// It is a last site, from which links lead on.
const LINKED: u8 = 16;

const SIGNPOST: usize = 32;

/// A site is named by its cell. On one filament without a footprint, those run from 1 to L.
#[derive(Clone, Serialize, Deserialize)]
pub struct Row {
    /// 1 if occupied, else 0.
    cells: Vec<u8>,
    marks: Vec<u8>,
    footprint: usize,
    copies: Vec<Strand>,
    /// For every `SIGNPOST` cells, the first copy that ends beyond their start.
    signposts: Vec<u32>,
    bonds: Bonds,
    /// By copy, or empty without junctions.
    links: Vec<Links>,
    /// The relative rate of a step back, and the bonds that are open to one.
    back: f64,
    back_bonds: Bonds,
    pub entries: Gates,
    pub exits: Gates,
    pub crossings: Gates,
    /// The times at which each site was emptied, less the times at which it was filled.
    dwell: Vec<f64>,
    /// If kept, the number of the binding event that brought each motor, from 1. 0 is empty.
    labels: Option<Vec<u64>>,
    bindings: u64,
    /// Empty unless motion is counted: by cell and by copy, as `Turnover` has them.
    surplus: Vec<f64>,
    departures: Vec<f64>,
    sites: usize,
    bound: usize,
    pub clock: f64,
    lags: bool,
    /// The copy that last caught up, if they lag.
    active: usize,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Strand {
    pub cells: Range<usize>,
    pub kind: usize,
    pub alpha: f64,
    beta: f64,
    /// If copies lag: the time that it has reached, and the length of its list unless it is active.
    clock: f64,
    open_bonds: usize,
}

impl Row {
    pub fn empty(lattice: &Lattice, rates: &Rates, labelled: bool) -> Self {
        let footprint = lattice.footprint;
        let (mut len, mut copies) = (0, Vec::new());
        for (kind, filament) in lattice.copies() {
            let cells = len + footprint..len + footprint + filament.sites;
            len = cells.end + footprint;
            let (alpha, beta) = rates.gates_of(filament);
            copies.push(Strand { cells, kind, alpha, beta, clock: 0.0, open_bonds: 0 });
        }
        let (back, mut rates) = (rates.back(), Vec::new());
        if lattice.filaments.iter().any(|filament| !filament.hop.is_empty()) {
            for (Strand { cells, .. }, (kind, filament)) in copies.iter().zip(lattice.copies()) {
                let own = filament.hop.iter().copied().chain(std::iter::repeat(1.0));
                let is_free = filament.end.is_none() && kind < lattice.proper().len();
                rates.extend((cells.start..cells.end - usize::from(is_free)).zip(own));
            }
        }
        let (bonds, ways) = (Bonds::closed(len, &rates), if back > 0.0 { 2 } else { 1 });
        let mut row = Self {
            cells: vec![0; len],
            marks: vec![0; len],
            footprint,
            crossings: Gates::closed((bonds.rare.len() * ways).max(1)),
            bonds,
            links: Vec::new(),
            back,
            back_bonds: Bonds::closed(len * (ways - 1), &[]),
            entries: Gates::closed(copies.len()),
            exits: Gates::closed(copies.len()),
            dwell: vec![0.0; len],
            labels: labelled.then(|| vec![0; len]),
            bindings: 0,
            surplus: Vec::new(),
            departures: Vec::new(),
            sites: copies.iter().map(|copy| copy.cells.len()).sum(),
            bound: 0,
            clock: 0.0,
            lags: false,
            active: 0,
            signposts: (0..len.div_ceil(SIGNPOST))
                .map(|post| copies.partition_point(|copy| copy.cells.end <= post * SIGNPOST) as u32)
                .collect(),
            copies,
        };
        row.copies.iter().for_each(|copy| row.marks[copy.cells.clone()].fill(SITE));
        row.link(lattice);
        (0..row.copies.len()).for_each(|copy| row.mark_ends(copy));
        for &(bond, _) in &row.bonds.rare {
            row.marks[bond - 1] |= OPENS_GATE;
            row.marks[bond] |= RARE | AT_GATE;
            row.marks[bond + footprint] |= OPENS_GATE | AT_GATE;
            if back > 0.0 {
                row.marks[bond + 1] |= AT_GATE;
                row.marks[bond + 1 - footprint] |= AT_GATE;
            }
        }
        row
    }

    /// Put motors on an empty row, from the occupancy of one copy after another.
    pub fn start_with(&mut self, initial: &[u8]) {
        let mut motors = initial.iter();
        for copy in 0..self.copies.len() {
            self.activate(copy);
            for (site, _) in self.copies[copy].cells.clone().zip(&mut motors).filter(|at| *at.1 > 0)
            {
                self.fill::<false>(site);
            }
        }
    }

    /// Put the motors of another row on this one, which is empty and has the same sites.
    pub fn take_over(&mut self, other: &Self) {
        self.start_with(&other.by_site(|site| other.cells[site]));
        self.labels = other.labels.as_ref().map(|labels| labels[..self.cells.len()].to_vec());
        self.bindings = other.bindings;
    }

    /// One even filament, with no footprint, back-steps, labels or motion. `PLAIN` promises this,
    /// and lets the compiler drop what the paper's model does not need.
    pub fn is_plain(&self) -> bool {
        let is_even = self.hops_plainly() && self.bonds.rare.is_empty() && self.back == 0.0;
        is_even && self.copies.len() == 1 && self.surplus.is_empty()
    }

    /// The part of that which the hop loop needs.
    fn hops_plainly(&self) -> bool {
        self.bonds.chance.is_empty() && self.footprint == 1 && self.labels.is_none()
    }

    /// On all copies together.
    pub fn sites(&self) -> usize {
        self.sites
    }

    pub fn bound(&self) -> usize {
        self.bound
    }

    pub fn copies(&self) -> &[Strand] {
        &self.copies
    }

    pub fn is_occupied(&self, site: usize) -> bool {
        self.cells[site] == 1
    }

    /// Whether no motor's footprint reaches this site.
    #[inline(always)]
    pub fn has_room(&self, site: usize) -> bool {
        if self.footprint == 1 {
            return !self.is_occupied(site);
        }
        let around = &self.cells[site + 1 - self.footprint..site + self.footprint];
        around.iter().fold(0, |any, cell| any | cell) == 0
    }

    /// Every site, one copy after another.
    fn each_site(&self) -> impl Iterator<Item = usize> {
        self.copies.iter().flat_map(|copy| copy.cells.clone())
    }

    pub fn by_site<T>(&self, value: impl Fn(usize) -> T) -> Vec<T> {
        let mut values = Vec::with_capacity(self.sites);
        self.copies.iter().for_each(|copy| values.extend(copy.cells.clone().map(&value)));
        values
    }

    pub fn vacancies(&self) -> impl Iterator<Item = usize> {
        self.each_site().filter(|&site| self.has_room(site))
    }

    pub fn label(&self, site: usize) -> u64 {
        self.labels.as_ref().map_or(0, |labels| labels[site])
    }

    /// Hop until the clock reads `end` or a gate opens, or with `once` at most once.
    #[inline(always)]
    pub fn hop_until<const PLAIN: bool>(
        &mut self,
        end: f64,
        once: bool,
        stream: &mut Stream,
        budget: &mut Budget,
    ) -> Stop {
        if !PLAIN && self.lags {
            if *budget <= 0 {
                return Stop::OutOfBudget;
            }
            self.clock = end;
            return Stop::Reached;
        }
        if !PLAIN && self.back > 0.0 {
            return self.hop_both_ways(end, once, stream, budget);
        }
        loop {
            let stop = hops::hop(self, end, if once { SITE } else { OPENS_GATE }, stream, budget);
            match stop {
                Stop::Left(from) => self.set_gates(from, [from - self.footprint, from + 1]),
                Stop::AtLink(from) if !PLAIN && !self.cross_link(from, stream) => continue,
                _ => {}
            }
            return stop;
        }
    }

    /// Put a motor on a site that has room.
    #[inline(always)]
    pub fn fill<const PLAIN: bool>(&mut self, site: usize) {
        self.bindings += 1;
        self.put::<PLAIN>(site, self.bindings);
        if !PLAIN {
            self.count_arrival(site);
        }
    }

    /// Take the motor off an occupied site.
    #[inline(always)]
    pub fn vacate<const PLAIN: bool>(&mut self, site: usize) {
        assert!(self.cells[site] & self.marks[site] == SITE);
        let width = if PLAIN { 1 } else { self.footprint };
        let (behind, ahead) = (site - width, site + width);
        self.dwell[site] += self.clock;
        self.bound -= 1;
        self.bonds.close_if(self.cells[ahead] | self.rarity::<PLAIN>(site) == 0, site);
        self.bonds.open_if(self.is_occupied(behind), behind);
        self.flip::<PLAIN>(site, 0);
    }

    /// Hop across one of the open rare bonds.
    pub fn cross_rare_bond(&mut self, stream: &mut Stream) {
        let (gate, rare) = (self.crossings.choose(stream), self.bonds.rare.len());
        match self.bonds.rare[gate % rare].0 {
            bond if gate >= rare => self.carry(bond + 1, bond),
            bond if self.marks[bond] & LINKED == 0 => self.carry(bond, bond + 1),
            bond => _ = self.cross_link(bond, stream),
        }
    }

    /// Move a motor to a site that has room once it is gone.
    #[inline(always)]
    fn carry(&mut self, from: usize, to: usize) {
        let label = self.label(from);
        self.vacate::<false>(from);
        self.put::<false>(to, label);
    }

    /// Add an empty site to the one filament, which has no footprint.
    pub fn grow(&mut self) {
        let new = self.copies[0].cells.end;
        if new + 1 == self.cells.len() {
            self.cells.push(0);
            self.marks.push(0);
            self.dwell.push(0.0);
            self.labels.iter_mut().for_each(|labels| labels.push(0));
            self.bonds.add_cell();
        }
        self.bonds.open_if(self.is_occupied(new - 1), new - 1);
        self.move_tip(new + 1);
    }

    /// Take its last site away, which is empty and not the only one.
    pub fn shrink(&mut self) {
        let last = self.copies[0].cells.end - 1;
        assert!(last > 1 && !self.is_occupied(last));
        self.bonds.close_if(self.is_occupied(last - 1), last - 1);
        self.move_tip(last);
    }

    /// Set the clock to 0, and return what it read. No copy may be lagging.
    pub fn reset_clock(&mut self) -> f64 {
        self.copies.iter_mut().for_each(|copy| copy.clock = 0.0);
        std::mem::take(&mut self.clock)
    }

    /// The most sites that the one filament has had.
    pub fn longest(&self) -> usize {
        self.cells.len() - 2
    }

    /// Add to `totals` the time that each site of a copy, from its site `start`, has been occupied
    /// since the clock read 0. Returns their sum.
    ///
    /// It is only meaningful if this was also called just before the clock was last set to 0.
    pub fn collect_dwell(&mut self, copy: usize, start: usize, totals: &mut [f64]) -> f64 {
        let (first, mut sum) = (self.copies[copy].cells.start + start, 0.0);
        let sites = self.cells[first..].iter().zip(&self.marks[first..]);
        for ((total, dwell), (cell, marks)) in
            totals.iter_mut().zip(&mut self.dwell[first..]).zip(sites)
        {
            let time = std::mem::take(dwell) + self.clock * f64::from(cell & marks & SITE);
            *total += time.max(0.0);
            sum += time;
        }
        sum
    }

    #[inline(always)]
    fn put<const PLAIN: bool>(&mut self, site: usize, label: u64) {
        assert!(!self.is_occupied(site) && self.marks[site] & SITE != 0);
        let width = if PLAIN { 1 } else { self.footprint };
        let (behind, ahead) = (site - width, site + width);
        self.dwell[site] -= self.clock;
        self.bound += 1;
        self.bonds.close_if(self.cells[behind] | self.rarity::<PLAIN>(behind) == 1, behind);
        self.bonds.open_if(!self.is_occupied(ahead), site);
        self.flip::<PLAIN>(site, label);
    }

    #[inline(always)]
    fn flip<const PLAIN: bool>(&mut self, site: usize, label: u64) {
        self.cells[site] ^= 1;
        if let (false, Some(labels)) = (PLAIN, &mut self.labels) {
            labels[site] = label;
        }
        if !PLAIN && self.back > 0.0 {
            self.set_back_steps(site);
        }
        if self.marks[site] & AT_GATE != 0 || (!PLAIN && self.lags) {
            self.set_gates(site, [site - self.footprint, site]);
        }
    }

    #[inline(always)]
    fn rarity<const PLAIN: bool>(&self, bond: usize) -> u8 {
        if PLAIN { 0 } else { self.marks[bond] & RARE }
    }

    fn copy_at(&self, site: usize) -> usize {
        if self.copies.len() == 1 {
            return 0; // whose tip may move
        }
        let first = self.signposts[site / SIGNPOST] as usize;
        first + self.copies[first..].iter().take_while(|copy| copy.cells.end <= site).count()
    }

    fn is_open(&self, bond: usize) -> bool {
        self.is_occupied(bond) && !self.is_occupied(bond + self.footprint)
    }

    /// After a change at `site`, which may have opened or closed these bonds.
    fn set_gates(&mut self, site: usize, bonds: [usize; 2]) {
        let (copy, unknown) = (self.copy_at(site), self.lags && self.bonds.count > 0);
        let Strand { ref cells, alpha, beta, .. } = self.copies[copy];
        let (enters, exits) =
            (alpha > 0.0 && self.has_room(cells.start), self.is_occupied(cells.end - 1));
        self.entries.set(copy, alpha * f64::from(u8::from(enters || unknown)));
        self.exits.set(copy, beta * f64::from(u8::from(exits || unknown)));
        for bond in bonds {
            if self.marks[bond] & RARE != 0 {
                // It was listed like any other if it has just opened.
                self.bonds.close_if(self.bonds.is_listed(bond), bond);
                let number = self.bonds.rare.partition_point(|rare| rare.0 < bond);
                let rate = if self.is_open(bond) { self.bonds.rare[number].1 } else { 0.0 };
                self.crossings.set(number, rate);
            }
        }
    }

    fn mark_ends(&mut self, copy: usize) {
        let Strand { ref cells, alpha, .. } = self.copies[copy];
        let own = &mut self.marks[cells.clone()];
        if own[own.len() - 1] & LINKED == 0 {
            self.cells[cells.end - 1 + self.footprint] = 1;
            own[own.len() - 1] |= AT_GATE;
            own[own.len().saturating_sub(2)] |= OPENS_GATE;
        }
        if alpha > 0.0 {
            let covered = self.footprint.min(own.len());
            own[..covered].iter_mut().for_each(|cell| *cell |= AT_GATE);
            own[covered - 1] |= OPENS_GATE;
        }
        self.set_gates(cells.start, [0, 0]);
    }

    fn move_tip(&mut self, end: usize) {
        let old = std::mem::replace(&mut self.copies[0].cells.end, end);
        self.marks[old.max(3) - 2..end].fill(SITE);
        (self.cells[old], self.marks[end]) = (0, 0);
        self.sites = end - 1;
        self.mark_ends(0);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::process::{Filament, example};
    use crate::streams::below;
    use rand::SeedableRng;

    fn filament(sites: usize, count: usize, hop: &[f64]) -> Filament {
        let hop = hop.iter().cycle().take(sites - 1).copied().collect();
        Filament {
            sites,
            count,
            alpha_inf: Some(0.5),
            beta: Some(0.25),
            hop,
            ..Filament::default()
        }
    }

    fn empty(filaments: Vec<Filament>, footprint: usize) -> Row {
        let process = example(1, 1.0, 1.0, 1.0);
        let rates = process.rates(&[]).unwrap()[0];
        Row::empty(&Lattice { filaments, footprint, ..process.lattice }, &rates, true)
    }

    fn shuffle_and_check(row: &mut Row, stream: &mut Stream) {
        let site = row.each_site().nth(below(stream, row.sites())).unwrap();
        if row.is_occupied(site) {
            row.vacate::<false>(site);
        } else if row.has_room(site) {
            row.fill::<false>(site);
        }
        row.hop_until::<false>(row.clock + 0.3, false, stream, &mut 1000);
        if row.crossings.total() > 0.0 && below(stream, 2) == 0 {
            row.cross_rare_bond(stream);
        }

        assert!(row.is_sound());
        assert!(row.each_site().all(|i| (row.label(i) > 0) == row.is_occupied(i)));
        let ends = || row.copies().iter().map(|copy| (copy.cells.start, copy.cells.end - 1));
        let entries = ends().filter(|&(first, _)| row.has_room(first)).count();
        let exits = ends().filter(|&(_, last)| row.is_occupied(last)).count();
        let rare = row.bonds.rare.iter().filter(|rare| row.is_open(rare.0));
        assert!((row.crossings.total() - rare.map(|rare| rare.1).sum::<f64>()).abs() < 1e-9);
        assert_eq!(row.entries.total(), 0.5 * entries as f64);
        assert_eq!(row.exits.total(), 0.25 * exits as f64);
    }

    #[test]
    fn bonds_and_gates_follow_the_motors() {
        let mut stream = Stream::seed_from_u64(1);
        let rates: [&[f64]; 4] =
            [&[], &[2.0], &[1.0, 0.0, 3.0], &[1.0, 0.01, 3.0, 0.7, 40.0, 0.2, 9.0]];
        for (hop, footprint) in
            rates.into_iter().flat_map(|hop| [1, 2, 5].map(|width| (hop, width)))
        {
            let mixed = vec![filament(17, 3, hop), filament(1, 2, hop), filament(4, 1, &[])];
            for filaments in [vec![filament(2, 1, hop)], vec![filament(100, 1, hop)], mixed] {
                let mut row = empty(filaments, footprint);
                (0..500).for_each(|_| shuffle_and_check(&mut row, &mut stream));
            }
        }
    }

    #[test]
    fn they_follow_a_moving_tip_too() {
        let mut stream = Stream::seed_from_u64(3);
        let mut row = empty(vec![filament(1, 1, &[])], 1);
        for _ in 0..5000 {
            let length = row.sites();
            if below(&mut stream, length + 1) == 0 {
                row.grow();
            } else if length > 1 && !row.is_occupied(length) {
                row.shrink();
            }
            shuffle_and_check(&mut row, &mut stream);
        }
    }

    #[test]
    fn rare_sites_are_picked_uniformly() {
        let (mut stream, rare) = (Stream::seed_from_u64(2), [1, 64, 65, 66, 193, 202]);
        for occupied in [true, false] {
            let mut row = empty(vec![filament(100, 2, &[])], 1);
            let filled: Vec<_> = row.each_site().filter(|i| rare.contains(i) == occupied).collect();
            filled.into_iter().for_each(|site| row.fill::<false>(site));
            let mut counts = [0.0_f64; 203];
            for _ in 0..60_000 {
                counts[row.pick::<false>(occupied, &mut stream, &mut 0)] += 1.0;
            }
            assert!(rare.iter().all(|&site| (counts[site] - 1e4).abs() < 400.0));
        }
    }
}
