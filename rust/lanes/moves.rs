//! A fixed lattice as lanes see it: cells, and the hops between them. Those are the same in every
//! lane, so a further kind of link only adds hops here.

use std::ops::Range;

use super::randoms::MOST_CHOICES;
use crate::process::Lattice;

/// What a step costs that is not in the table, in steps that are; and the table that fills a cache.
const RARE_COST: f64 = 10.0;
const CACHED_SLOTS: f64 = 65_536.0;

/// A motor on `from` goes to `to`, if `guard` is empty.
#[derive(Clone, Copy)]
pub struct Hop {
    pub from: u32,
    pub to: u32,
    pub guard: u32,
}

pub struct Moves {
    /// With gaps that stay empty, so that no footprint reaches from one copy to the next.
    pub cells: usize,
    pub copies: Vec<Range<usize>>,
    /// A step is one of `slots`, which all have the rate `unit`. The first are these hops, each as
    /// often as its rate holds the unit. All are within the cells.
    pub table: Vec<Hop>,
    /// Each of those is the hop along a chain from its own number, so the table need not be read.
    pub is_chain: bool,
    pub slots: usize,
    pub unit: f64,
    /// The other slots are shared by the tries, and then by what is left of these hops' rates,
    /// which are summed up from those of the tries. Any rest is idle.
    pub rare: Vec<(f64, Hop)>,
}

impl Moves {
    /// `tries` is the rate of all tries to exchange a motor with the pool.
    pub fn new(lattice: &Lattice, back: f64, tries: f64) -> Self {
        let (mut cells, mut copies, mut hops) = (lattice.footprint - 1, Vec::new(), Vec::new());
        for (_, filament) in lattice.copies() {
            let rates = filament.hop.iter().copied().chain(std::iter::repeat(1.0));
            for (from, rate) in (cells as u32..).zip(rates).take(filament.sites - 1) {
                let guard = from + lattice.footprint as u32;
                hops.push((rate, Hop { from, to: from + 1, guard }));
                if back > 0.0 {
                    let guard = from + 1 - lattice.footprint as u32;
                    hops.push((back * rate, Hop { from: from + 1, to: from, guard }));
                }
            }
            copies.push(cells..cells + filament.sites);
            cells += filament.sites + lattice.footprint - 1;
        }
        for (from, to, rate) in lattice.links() {
            let (from, to) = (copies[from].end as u32 - 1, copies[to].start as u32);
            hops.push((rate, Hop { from, to, guard: to }));
        }
        let unit = cheapest_unit(hops.iter().map(|hop| hop.0).collect(), tries);
        let (mut table, mut rare, mut sum) = (Vec::new(), Vec::new(), tries);
        for (rate, hop) in hops {
            table.extend(std::iter::repeat_n(hop, ((rate - rate % unit) / unit).round() as usize));
            if rate % unit > 0.0 {
                sum += rate % unit;
                rare.push((sum, hop));
            }
        }
        let is_chain =
            (0..).zip(&table).all(|(at, hop)| [hop.from + 1, hop.to, hop.guard] == [at + 1; 3]);
        let slots = table.len() + (sum / unit).ceil() as usize;
        Self { cells, copies, table, is_chain, slots, unit, rare }
    }
}

/// Among the median rate times powers of two: a small unit leaves little, and fills the cache.
fn cheapest_unit(mut rates: Vec<f64>, tries: f64) -> f64 {
    rates.retain(|&rate| rate > 0.0);
    rates.sort_unstable_by(f64::total_cmp);
    let total = rates.iter().sum::<f64>() + tries;
    let least = 2.0 * total / MOST_CHOICES as f64;
    let median = rates.get(rates.len() / 2).map_or(total, |rate| rate.max(least));
    let cost = |unit: f64| {
        let rest: f64 = rates.iter().map(|rate| rate % unit).sum();
        let common = total - tries - rest;
        common * (1.0 + common / unit / CACHED_SLOTS) + RARE_COST * (rest + tries + unit / 2.0)
    };
    let units = (-6..8).map(|power| median * 2_f64.powi(power)).filter(|&unit| unit >= least);
    units.min_by(|&a, &b| cost(a).total_cmp(&cost(b))).unwrap_or(median)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::process::example;

    #[test]
    fn each_bond_keeps_its_rate() {
        let uneven = (1..200).map(|bond| 0.37 * f64::from(bond % 23)).collect();
        for hop in [uneven, vec![1e-20, 3e-21, 0.0], vec![1.0, 1e9, 1e-3, 1.0], vec![0.1; 9]] {
            let mut lattice = example(hop.len() + 1, 1.0, 1.0, 1.0).lattice;
            lattice.filaments[0].hop = hop.clone();
            let tries = hop[0];
            let Moves { table, rare, unit, slots, .. } = Moves::new(&lattice, 0.0, tries);
            let (mut found, mut before) = (vec![0.0; hop.len()], tries);
            table.iter().for_each(|step| found[step.from as usize] += unit);
            for &(sum, step) in &rare {
                found[step.from as usize] += sum - std::mem::replace(&mut before, sum);
            }
            // The rare steps are drawn from one running sum, whose last digit bounds their errors.
            let is_kept = |(a, b): (&f64, &f64)| (a - b).abs() <= 1e-9 * b + f64::EPSILON * before;
            assert!(found.iter().zip(&hop).all(is_kept), "{found:?}");
            assert!(slots <= MOST_CHOICES && before <= (slots - table.len()) as f64 * unit);
        }
    }
}
