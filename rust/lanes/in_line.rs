//! A parameter point in each lane, all with their sites in line, on any fixed lattice.
//!
//! All lanes are offered the same tries, at fixed rates that bound their own. A lane accepts one
//! with the chance that brings the rate down to its own, given its bound count at that moment. It
//! thus never depends on its neighbours, though their noise is correlated.

use std::ops::Range;

use super::digits::{Chance, Counts, draw_digits};
use super::ledger::Ledger;
use super::moves::{Hop, Moves};
use super::randoms::{BATCH, Batch, Randoms};
use super::word::{Word, add_lanes};
use super::{Instructions, Layout, Tries};
use crate::motion::Turnover;
use crate::process::Lattice;
use crate::rates::Rates;
use crate::streams::{Stream, below, uniform};
use crate::{Invalid, require};

pub struct InLine<W> {
    moves: Moves,
    /// The cells. What `note_exits` adds follows them.
    words: Vec<W>,
    /// Each copy that ends at a junction, and the cell of that.
    joined: Vec<(usize, usize)>,
    slots: Batch,
    pools: Box<Pools<W>>,
}

struct Pools<W> {
    tries: Tries,
    footprint: usize,
    /// The cell of each site, and the kind of each copy.
    sites: Vec<u32>,
    kinds: Vec<usize>,
    /// The copies with a free minus end, and those with a free plus end.
    free_ends: [Vec<usize>; 2],
    /// Binding is quicker with more room on the lattice and in the pool. With excluded volume,
    /// leaving is quicker with more motors bound. Both counts have this power of two in a lane.
    room: Counts<W>,
    bound: Counts<W>,
    powers: Vec<f64>,
    attach: Chance<W>,
    detach: Chance<W>,
    /// By kind of filament.
    enter: Vec<Chance<W>>,
    exit: Vec<Chance<W>>,
    stream: Stream,
    turnover: Option<Books<W>>,
}

/// What `Turnover` counts.
struct Books<W> {
    /// For each cell, its site and its copy.
    rows: Vec<[u32; 2]>,
    surplus: Ledger<W>,
    departures: Ledger<W>,
}

impl<W: Word> InLine<W> {
    /// `initial` has the occupancy of each point, or nothing for empty filaments.
    pub fn new(
        points: &[Rates],
        lattice: &Lattice,
        tries: Tries,
        initial: &[u8],
        stream: Stream,
    ) -> Result<Self, Invalid> {
        let free_ends = lattice.free_ends();
        let at_ends = free_ends.iter().map(Vec::len).sum::<usize>() as f64 * tries.at_each_end;
        let moves = Moves::new(lattice, points[0].back(), tries.anywhere + at_ends);
        let sites: Vec<_> = moves.copies.iter().cloned().flatten().map(|at| at as u32).collect();
        let (mut words, mut bound) = (vec![W::default(); moves.cells], vec![0.0; points.len()]);
        for (lane, occupancy) in initial.chunks(sites.len()).enumerate() {
            for (&cell, &motor) in sites.iter().zip(occupancy) {
                words[cell as usize].flip(lane, motor.into());
                bound[lane] += f64::from(motor);
            }
        }

        let most: Vec<_> = points.iter().map(|p| p.motors().min(sites.len() as f64)).collect();
        let power = |(rates, &most): (&Rates, &f64)| match rates.motors().is_finite() {
            true => (most as u64 + 1).next_power_of_two() as f64,
            false => 1.0,
        };
        let powers: Vec<_> = points.iter().zip(&most).map(power).collect();
        let lanes = || 0..points.len();
        let crowded =
            |lane: usize| if points[lane].has_excluded_volume() { powers[lane] } else { 1.0 };
        // A rate is linear in the count, so its value at the power of two is extrapolated.
        let chance = |binds: bool, offered: f64, rate: &dyn Fn(&Rates, f64) -> f64| {
            let ends = |lane: usize| {
                let [empty, full] = [0.0, most[lane]].map(|n| rate(&points[lane], n) / offered);
                let (least, greatest) = if binds { (full, empty) } else { (empty, full) };
                [least, least + (greatest - least) * powers[lane] / most[lane].max(1.0)]
            };
            let ends: Vec<_> = lanes().map(ends).collect();
            let is_covered = ends.iter().flatten().all(|&chance| chance <= 1.0 + 1e-14);
            require(is_covered, "a lane's rate exceeds the rate of tries")?;
            Ok(Chance::of(&ends))
        };
        let at_each_site = (tries.anywhere / sites.len() as f64).max(f64::MIN_POSITIVE);
        let at_end = tries.at_each_end;
        let enter = |own| chance(true, at_end, &|p, n| p.enter_at(p.gates_of(own).0, n));
        let exit = |own| chance(false, at_end, &|p, n| p.exit_at(p.gates_of(own).1, n));
        let pools = Box::new(Pools {
            room: Counts::of(&lanes().map(|i| (most[i] - bound[i], powers[i])).collect::<Vec<_>>()),
            bound: Counts::of(&lanes().map(|i| (bound[i], crowded(i))).collect::<Vec<_>>()),
            attach: chance(true, at_each_site, &Rates::attach)?,
            detach: chance(false, at_each_site, &Rates::detach)?,
            enter: lattice.filaments.iter().map(enter).collect::<Result<_, _>>()?,
            exit: lattice.filaments.iter().map(exit).collect::<Result<_, _>>()?,
            kinds: lattice.copies().map(|copy| copy.0).collect(),
            free_ends,
            footprint: lattice.footprint,
            tries,
            sites,
            powers,
            stream,
            turnover: None,
        });
        let onto_junction = lattice.links().filter(|(from, to, _)| from < to);
        let joined: Vec<_> =
            onto_junction.map(|link| (link.0, moves.copies[link.1].start)).collect();
        let noted = joined.len() + moves.copies.len() * pools.bound.depth();
        words.resize(moves.cells + noted, W::default());
        Ok(Self { moves, words, joined, slots: [0; BATCH], pools })
    }
}

/// # Safety
/// The hop must be within the cells. (With checked indices, a step is a fifth slower.)
#[inline(always)]
unsafe fn attempt<W: Word>(cells: &mut [W], Hop { from, to, guard }: Hop) {
    // SAFETY: the caller's promise.
    unsafe {
        let [from, to, guard] = [from, to, guard].map(|at| cells.as_mut_ptr().add(at as usize));
        let (here, there, blocked) = (*from, *to, *guard);
        (*from, *to) = (here & blocked, there | here & !blocked);
    }
}

/// Make the hops that `slots` begins with, and return the rest.
#[inline(always)]
fn hop_on(mut slots: &[u32], mut hop: impl FnMut(u32) -> bool) -> &[u32] {
    while let Some((eight, rest)) = slots.split_first_chunk::<8>() {
        if let Some(stop) = eight.iter().position(|&slot| !hop(slot)) {
            return &slots[stop..];
        }
        slots = rest;
    }
    &slots[slots.iter().position(|&slot| !hop(slot)).unwrap_or(slots.len())..]
}

#[inline(always)]
fn along_chain<'a, W: Word>(chain: &mut [W], slots: &'a [u32]) -> &'a [u32] {
    hop_on(slots, |slot| {
        let Some([a, b]) = chain.get_mut(slot as usize..slot as usize + 2) else { return false };
        (*a, *b) = (*a & *b, *a | *b);
        true
    })
}

#[inline(always)]
fn by_table<'a, W: Word>(cells: &mut [W], table: &[Hop], slots: &'a [u32]) -> &'a [u32] {
    hop_on(slots, |slot| {
        // SAFETY: `Moves` keeps its hops within the cells.
        table.get(slot as usize).map(|&hop| unsafe { attempt(cells, hop) }).is_some()
    })
}

impl<W: Word> Pools<W> {
    /// A step that is not in the table.
    #[inline(always)]
    fn take_rare(&mut self, moves: &Moves, cells: &mut [W]) {
        let (Tries { anywhere, at_each_end }, [starts, tips]) = (self.tries, &self.free_ends);
        let shared = (moves.slots - moves.table.len()) as f64 * moves.unit;
        let choice = uniform(&mut self.stream) * shared;
        if choice >= anywhere + (starts.len() + tips.len()) as f64 * at_each_end {
            let next = moves.rare.partition_point(|&(sum, _)| sum <= choice);
            if let Some(&(_, hop)) = moves.rare.get(next) {
                // SAFETY: `Moves` keeps its hops within the cells.
                unsafe { attempt(cells, hop) };
            }
            return;
        }
        let digits = draw_digits(&mut self.stream);
        let (mut binding, mut leaving) = (W::default(), W::default());
        let cell = if choice < anywhere {
            binding = self.attach.accepting(&self.room, digits);
            leaving = self.detach.accepting(&self.bound, digits);
            self.sites[below(&mut self.stream, self.sites.len())] as usize
        } else if choice < anywhere + starts.len() as f64 * at_each_end {
            let copy = starts[below(&mut self.stream, starts.len())];
            binding = self.enter[self.kinds[copy]].accepting(&self.room, digits);
            moves.copies[copy].start
        } else {
            let copy = tips[below(&mut self.stream, tips.len())];
            leaving = self.exit[self.kinds[copy]].accepting(&self.bound, digits);
            moves.copies[copy].end - 1
        };
        let around = (1..self.footprint).map(|reach| cells[cell - reach] | cells[cell + reach]);
        let covered = around.fold(cells[cell], |any, word| any | word);
        let (binding, leaving) = (binding & !covered, leaving & cells[cell]);
        cells[cell] = cells[cell] ^ (binding | leaving);
        self.room.step(binding | leaving, binding);
        self.bound.step(binding | leaving, leaving);
        if let Some(books) = &mut self.turnover {
            let [site, copy] = books.rows[cell];
            books.surplus.post(site as usize, binding, leaving);
            books.departures.post(copy as usize, leaving, W::default());
        }
    }
}

impl<W: Word> Layout for InLine<W> {
    type Word = W;

    fn pace(&self) -> f64 {
        self.moves.slots as f64 * self.moves.unit
    }

    fn cost(&self) -> f64 {
        0.3 + 2.0 * (1.0 - self.moves.table.len() as f64 / self.moves.slots as f64)
    }

    #[inline(always)]
    fn draw(&mut self, randoms: &mut Randoms) {
        randoms.choose(&mut self.slots, self.moves.slots as u32);
    }

    fn take(&mut self, steps: Range<usize>, instructions: Instructions) {
        let (mut slots, table) = (&self.slots[steps], &self.moves.table[..]);
        // Compiled together with the rare steps, the hops would lose their vector instructions.
        loop {
            let rest = match self.moves.is_chain {
                true => instructions.run(
                    #[inline(always)]
                    || along_chain(&mut self.words[..=table.len()], slots),
                ),
                false => instructions.run(
                    #[inline(always)]
                    || by_table(&mut self.words, table, slots),
                ),
            };
            let [_, after @ ..] = rest else { return };
            slots = after;
            instructions.run(
                #[inline(always)]
                || self.pools.take_rare(&self.moves, &mut self.words),
            );
        }
    }

    fn words(&self) -> &[W] {
        &self.words
    }

    /// The lanes in which a motor could hop onto a junction. Then, with excluded volume, for each
    /// copy the digits of the bound count in the lanes whose last site is occupied.
    #[inline(always)]
    fn note_exits(&mut self) {
        let (cells, extra) = self.words.split_at_mut(self.moves.cells);
        let ((open, extra), bound) = (extra.split_at_mut(self.joined.len()), &self.pools.bound);
        for (open, &(copy, junction)) in open.iter_mut().zip(&self.joined) {
            *open = cells[self.moves.copies[copy].end - 1] & !cells[junction];
        }
        for (rows, copy) in extra.chunks_mut(bound.depth().max(1)).zip(&self.moves.copies) {
            rows.iter_mut().zip(bound.shares.0).for_each(|(row, d)| *row = d & cells[copy.end - 1]);
        }
    }

    #[inline(always)]
    fn count(&self, pieces: &mut dyn Iterator<Item = (usize, Range<usize>)>) -> Vec<f64> {
        let (lanes, mut counts) = (self.pools.powers.len(), Vec::new());
        for (copy, sites) in pieces {
            let (first, mut own) = (self.moves.copies[copy].start, [0; super::MAX_LANES]);
            add_lanes(&self.words[first + sites.start..first + sites.end], &mut own);
            counts.extend(own[..lanes].iter().map(|&count| f64::from(count)));
        }
        counts
    }

    #[inline(always)]
    fn read(&mut self, planes: &[Vec<W>]) -> (Vec<f64>, Vec<f64>) {
        let (lanes, depth) = (self.pools.powers.len(), self.pools.bound.depth());
        let mut by_site = Vec::with_capacity(self.pools.sites.len() * lanes);
        for &cell in &self.pools.sites {
            let counts = counts_at(planes, cell as usize);
            by_site.extend(counts[..lanes].iter().map(|&count| count as i64 as f64));
        }
        let mut at_exits = vec![0.0; self.moves.copies.len() * lanes];
        let first = self.moves.cells + self.joined.len();
        for row in 0..self.words.len() - first {
            let (counts, worth) = (counts_at(planes, first + row), 2 << (row % depth));
            for (lane, sum) in at_exits[row / depth * lanes..][..lanes].iter_mut().enumerate() {
                *sum += counts[lane] as f64 * self.pools.powers[lane] / f64::from(worth);
            }
        }
        for (row, (copy, _)) in (self.moves.cells..).zip(&self.joined) {
            let sums = at_exits[copy * lanes..][..lanes].iter_mut();
            sums.zip(counts_at(planes, row)).for_each(|(sum, count)| *sum = count as f64);
        }
        (by_site, at_exits)
    }

    fn count_turnover(&mut self) {
        let (Pools { sites, powers, .. }, copies) = (&*self.pools, &self.moves.copies);
        let (mut rows, mut surplus) =
            (vec![[0; 2]; self.moves.cells], Ledger::new(sites.len(), powers.len()));
        let cells = (0..).zip(copies).flat_map(|(copy, own)| own.clone().map(move |at| (copy, at)));
        for (site, (copy, cell)) in cells.enumerate() {
            rows[cell] = [site as u32, copy];
            surplus.post(site, self.words[cell], W::default());
        }
        let departures = Ledger::new(copies.len(), powers.len());
        self.pools.turnover = Some(Books { rows, surplus, departures });
    }

    fn take_turnover(&mut self) -> Option<Turnover> {
        let Books { surplus, departures, .. } = self.pools.turnover.as_mut()?;
        let present = || self.pools.sites.iter().map(|&cell| self.words[cell as usize]).enumerate();
        present().for_each(|(site, motors)| surplus.post(site, W::default(), motors));
        let found =
            Turnover { surplus: surplus.take(), departures: departures.take(), replicas: 1.0 };
        present().for_each(|(site, motors)| surplus.post(site, motors, W::default()));
        Some(found)
    }
}

/// Each lane's count in one row, from its binary digits.
#[inline(always)]
fn counts_at<W: Word>(planes: &[Vec<W>], row: usize) -> [u64; super::MAX_LANES] {
    let mut counts = [0; super::MAX_LANES];
    for (byte, planes) in planes.chunks(8).enumerate() {
        // Byte k of `spread[bit]` gathers these eight digits of lane 8k + bit.
        let mut spread = [W::default(); 8];
        for (digit, plane) in planes.iter().enumerate() {
            for (bit, spread) in spread.iter_mut().enumerate() {
                for (bytes, limb) in spread.limbs_mut().iter_mut().zip(plane[row].limbs()) {
                    *bytes |= (limb >> bit & 0x0101_0101_0101_0101) << digit;
                }
            }
        }
        for (limb, counts) in counts[..W::LANES].chunks_exact_mut(64).enumerate() {
            let spread = spread.map(|word| word.limbs()[limb]);
            for (k, counts) in counts.chunks_exact_mut(8).enumerate() {
                for (count, bytes) in counts.iter_mut().zip(spread) {
                    *count |= (bytes >> (8 * k) & 0xff) << (8 * byte);
                }
            }
        }
    }
    counts
}
