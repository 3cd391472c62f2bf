//! The filaments and their pool, in continuous time.
//!
//! An exchange is any event but a hop across a common bond. Their total rate depends only on the
//! bound count and on the lattice's gates, so the next one is drawn ahead and the row hops up
//! to it.

mod brownian;
mod row;
mod tally;

use serde::{Deserialize, Serialize};

use brownian::Reservoir;
use row::{Row, Stop};
pub use tally::BINS;
use tally::Tally;

use crate::engine::{Engine, SPANS};
use crate::process::{Geometry, Lattice, Piece, Process};
use crate::rates::Rates;
use crate::statistics::Sample;
use crate::streams::{Purpose, Seed, Stream, below, exponential, uniform};
use crate::{Budget, Invalid, require};

#[derive(Clone, Serialize, Deserialize)]
pub struct Events {
    rates: Rates,
    lattice: Lattice,
    row: Row,
    /// `None` is the well-mixed pool, which is only a count.
    reservoir: Option<Reservoir>,
    stream: Stream,
    /// The clock runs from 0 to `horizon` in each leg, which keeps its rounding small.
    horizon: f64,
    earlier_legs: f64,
    /// Kept across a pause, so that pausing draws no random number.
    pending: Option<Exchange>,
    /// Attachment is tried at every empty site, and misses where a footprint reaches.
    misses: usize,
    /// Since it was last taken. The row and the reservoir keep their part until it is gathered.
    tally: Tally,
    /// Integrals over the time since they were last looked at.
    watched: Vec<f64>,
    unwatched_time: f64,
}

/// The next exchange, and the total rate of each kind until then.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct Exchange {
    drawn_at: f64,
    wait: f64,
    exit: f64,
    detach: f64,
    attach: f64,
    enter: f64,
    grow: f64,
    cross: f64,
    /// The sites with room, if they were counted. The count holds for one hop at most.
    vacancies: Option<usize>,
}

impl Events {
    /// Empty filaments, unless there is an `initial` occupancy. With `labelled` it keeps track of
    /// which motor is which.
    pub fn new(
        process: Process,
        initial: &[u8],
        seed: Seed,
        labelled: bool,
    ) -> Result<Self, Invalid> {
        let [rates] = process.rates(initial)?[..] else {
            return Err(Invalid("events are of one point"));
        };
        let Process { lattice, geometry, .. } = process;
        require(geometry.is_none() || lattice.tip.is_none(), "a box has no tip")?;
        let mut identity = rates.identity();
        identity
            .extend(geometry.iter().flat_map(Geometry::identity).chain(lattice.identity(&rates)));
        let mut row = Row::empty(&lattice, &rates, labelled);
        row.lag_if_it_pays(&rates);
        row.start_with(initial);
        let stream = seed.stream(Purpose::Diffusion, &identity);
        let reservoir = geometry.map(|geometry| Reservoir::new(&geometry, &rates, &row, stream));
        let mut reservoir = reservoir.transpose()?;
        reservoir.iter_mut().for_each(|pool| pool.lend(row.bound()));
        Ok(Self {
            rates,
            row,
            reservoir,
            watched: vec![0.0; lattice.watched()],
            unwatched_time: 0.0,
            stream: seed.stream(Purpose::Filament, &identity),
            horizon: 0.0,
            earlier_legs: 0.0,
            pending: None,
            misses: 0,
            tally: Tally { exits: vec![0.0; lattice.filaments.len()], ..Tally::default() },
            lattice,
        })
    }

    /// Whether an engine that was read back from bytes can be run.
    pub fn is_sound(&self) -> bool {
        self.row.is_sound()
    }

    /// On all copies together.
    pub fn sites(&self) -> usize {
        self.row.sites()
    }

    /// 0 or 1 for each site, one copy after another.
    pub fn occupancy(&self) -> Vec<u8> {
        self.row.by_site(|site| u8::from(self.row.is_occupied(site)))
    }

    pub fn labels(&self) -> Vec<u64> {
        self.row.by_site(|site| self.row.label(site))
    }

    pub fn free_motors(&self) -> f64 {
        (self.rates.motors() - self.row.bound() as f64).max(0.0)
    }

    /// Between legs, call the present the time 0.
    pub fn reset_time(&mut self) {
        self.earlier_legs = -self.row.clock;
    }

    /// The free motors. Their positions are those of the present only between legs.
    pub fn reservoir(&self) -> Option<&Reservoir> {
        self.reservoir.as_ref()
    }

    #[inline(never)]
    fn run_as<const PLAIN: bool>(&mut self, budget: &mut Budget) -> bool {
        loop {
            let mut arrival = f64::INFINITY;
            if let Some(reservoir) = &mut self.reservoir {
                if !reservoir.fly(budget) {
                    return false;
                }
                arrival = reservoir.next_arrival();
            }
            let exchange =
                self.pending.take().unwrap_or_else(|| self.draw_exchange::<PLAIN>(budget));
            let due = exchange.drawn_at + exchange.wait;
            let end = due.min(arrival).min(self.horizon);
            let once = !PLAIN && exchange.vacancies.is_some();
            let stop = self.row.hop_until::<PLAIN>(end, once, &mut self.stream, budget);
            if stop == Stop::OutOfBudget {
                self.pending = Some(exchange);
                return false;
            }

            // Unless it is due, the exchange is dropped and drawn anew: its wait is memoryless.
            // The wait itself, not a difference of clock readings, resolves very fast exchanges.
            let is_due = stop == Stop::Reached && due < self.horizon.min(arrival);
            let span = if is_due { exchange.wait } else { self.row.clock - exchange.drawn_at };
            self.integrate::<PLAIN>(span, exchange.exit);
            *budget -= 4;
            if is_due {
                self.exchange::<PLAIN>(exchange, budget);
            } else if stop == Stop::Reached {
                match &mut self.reservoir {
                    Some(pool) if arrival <= self.horizon => pool.arrive(&mut self.row, budget),
                    _ => {
                        self.settle();
                        return true;
                    }
                }
            }
        }
    }

    /// Bring every copy to the present, as reading them or starting a leg needs. The end of a leg
    /// does that by itself.
    pub fn settle(&mut self) {
        for copy in 0..self.row.copies().len() {
            self.row.catch_up(copy, &mut self.stream, &mut 0);
        }
    }

    /// Several copies would each need a step at every event to integrate their exit rates.
    fn counts_exits(&self) -> bool {
        self.row.copies().len() > 1
    }

    #[inline(always)]
    fn integrate<const PLAIN: bool>(&mut self, span: f64, exit: f64) {
        self.tally.free_share += span * self.rates.free_share(self.row.bound() as f64);
        if PLAIN || !self.counts_exits() {
            self.tally.exits[0] += span * exit;
        }
        if !PLAIN && self.lattice.tip.is_some() {
            self.tally.at_length.resize(self.row.longest(), 0.0);
            self.tally.at_length[self.row.sites() - 1] += span;
            self.watched[self.lattice.watched() - 1] += span * self.row.sites() as f64;
        }
    }

    #[inline(always)]
    fn draw_exchange<const PLAIN: bool>(&mut self, budget: &mut Budget) -> Exchange {
        let Self { row, rates, .. } = self;
        let (sites, bound) = (row.sites(), row.bound() as f64);
        // After as many misses as there are sites a count costs no more, and it cannot miss. So
        // fast attachment, or a filament that is frozen, does not stall the clock.
        let vacancies = (!PLAIN && self.misses > sites && !row.lags()).then(|| {
            (self.misses, *budget) = (0, *budget - sites as Budget);
            row.vacancies().count()
        });
        let exit = rates.exit_at(row.exits.total(), bound);
        let detach = rates.detach(bound) * bound;
        let (attach, enter) = match self.reservoir {
            None => (
                rates.attach(bound) * vacancies.unwrap_or(sites - row.bound()) as f64,
                rates.enter_at(row.entries.total(), bound),
            ),
            Some(_) => (0.0, 0.0),
        };
        let tip = self.lattice.tip.filter(|_| !PLAIN);
        let grow = tip.map_or(0.0, |tip| tip.grow(sites));
        let cross = if PLAIN { 0.0 } else { row.crossings.total() };
        if tip.is_some_and(|tip| sites > tip.most_sites) {
            self.horizon = row.clock;
        }
        // The absolute value keeps a total of -0.0 from giving a wait of -inf.
        let wait =
            exponential(&mut self.stream) / (exit + detach + attach + enter + grow + cross).abs();
        Exchange { drawn_at: row.clock, wait, exit, detach, attach, enter, grow, cross, vacancies }
    }

    #[inline(always)]
    fn exchange<const PLAIN: bool>(&mut self, due: Exchange, budget: &mut Budget) {
        let Exchange { exit, detach, attach, enter, grow, cross, vacancies, .. } = due;
        let Self { row, stream, .. } = self;
        // A product with a number below 1 stays below the total, so no kind of rate 0 is chosen.
        let choice = uniform(stream) * (exit + detach + attach + enter + grow + cross);
        if choice < exit {
            let copy = row.exits.choose(stream);
            row.catch_up(copy, stream, budget);
            let (site, kind) = (row.copies()[copy].cells.end - 1, row.copies()[copy].kind);
            if !row.is_occupied(site) {
                return;
            }
            self.release::<PLAIN>(site);
            if self.counts_exits() {
                self.tally.exits[kind] += 1.0;
            }
            if self.lattice.tip.is_some() && site > 1 {
                self.row.shrink();
            }
        } else if choice < exit + detach {
            let site = row.pick::<PLAIN>(true, stream, budget);
            self.release::<PLAIN>(site);
        } else if choice < exit + detach + attach {
            let counted = vacancies
                .filter(|_| !PLAIN)
                .and_then(|count| row.vacancies().nth(below(stream, count)));
            match counted.unwrap_or_else(|| row.pick::<PLAIN>(false, stream, budget)) {
                site if PLAIN || row.has_room(site) => row.fill::<PLAIN>(site),
                _ => self.misses += 1,
            }
        } else if choice < exit + detach + attach + enter {
            let copy = row.entries.choose(stream);
            row.catch_up(copy, stream, budget);
            let site = row.copies()[copy].cells.start;
            if row.has_room(site) {
                row.fill::<PLAIN>(site);
            }
        } else if choice < exit + detach + attach + enter + grow {
            row.grow();
        } else {
            row.cross_rare_bond(stream);
        }
    }

    #[inline(always)]
    fn release<const PLAIN: bool>(&mut self, site: usize) {
        self.row.vacate::<PLAIN>(site);
        if !PLAIN {
            self.row.count_departure(site);
        }
        if let Some(reservoir) = &mut self.reservoir {
            reservoir.release(site, self.row.clock);
        }
    }
}

impl Engine for Events {
    fn start_leg(&mut self, span: f64, _: bool) {
        self.earlier_legs += self.row.reset_clock();
        (self.horizon, self.pending) = (span, None);
        if let Some(reservoir) = &mut self.reservoir {
            reservoir.start_leg(span);
        }
    }

    fn run(&mut self, budget: &mut Budget) -> bool {
        if self.row.is_plain() && self.lattice.tip.is_none() {
            self.run_as::<true>(budget)
        } else {
            self.run_as::<false>(budget)
        }
    }

    fn time(&self) -> f64 {
        self.earlier_legs + self.row.clock
    }

    fn observe(&mut self) -> Sample {
        let free_share = self.rates.free_share(self.row.bound() as f64);
        let (mut tally, mut start) = (Tally { free_share, ..Tally::default() }, 0);
        for copies in self.row.copies().chunk_by(|a, b| a.kind == b.kind) {
            tally.occupancy.resize(start + copies[0].cells.len(), 0.0);
            for copy in copies {
                for (total, site) in tally.occupancy[start..].iter_mut().zip(copy.cells.clone()) {
                    *total += f64::from(self.row.is_occupied(site));
                }
            }
            start = tally.occupancy.len();
        }
        if self.lattice.tip.is_some() {
            tally.at_length = (1..=start).map(|sites| f64::from(sites == start)).collect();
        }
        self.lattice.with_junctions_apart(tally.sample(&self.lattice, 1.0), 1)
    }

    fn change(&mut self, mut process: Process) -> Result<(), Invalid> {
        if let (Some(_), [filament]) = (process.lattice.tip, &mut process.lattice.filaments[..]) {
            filament.sites = self.sites();
        }
        // A row is laid out for its rates, so a fresh one takes over. No stream does.
        let mut fresh = Self::new(process, &[], Seed { seed: 0, replica: 0 }, false)?;
        let same_pool = self.reservoir.is_none() || fresh.rates.motors() == self.rates.motors();
        require(fresh.sites() == self.sites() && same_pool, "a change keeps the sites, and a box")?;
        fresh.row.take_over(&self.row);
        self.reservoir.iter_mut().zip(fresh.reservoir).for_each(|(own, new)| own.bind_as(new));
        (self.earlier_legs, self.rates, self.row) = (self.time(), fresh.rates, fresh.row);
        Ok(())
    }

    /// Its averages are exact, but for the free motors in a box, which are counted after each leg.
    /// That costs a few units of running. Few motors need many counts for an error bar.
    fn legs_in(&self, span: f64, _: f64) -> u64 {
        let enough = (1000 * BINS) as f64 / SPANS as f64 / self.rates.motors();
        self.reservoir().map_or(1, |_| ((span / 100.0).max(enough) as u64).clamp(1, 64))
    }

    fn gather(&mut self, budget: &mut Budget) {
        let Self { tally, row, lattice, .. } = self;
        if let Some(reservoir) = &mut self.reservoir {
            // Motors arrive at a site at ω_D times its local K, whether or not it is empty.
            // Without detachment K is 0 or infinite, and is not measured.
            let each = if self.rates.omega_d() > 0.0 { 1.0 / self.rates.omega_d() } else { 0.0 };
            tally.local_k.resize(row.sites(), 0.0);
            for (total, count) in tally.local_k.iter_mut().zip(reservoir.take_arrival_counts()) {
                *total += count as f64 * each;
            }
            tally.concentration.resize(BINS * reservoir.axes(), 0.0);
            tally.concentration_map.resize(BINS * BINS, 0.0);
            let Tally { concentration, concentration_map, .. } = tally;
            reservoir.add_concentration(concentration, concentration_map, self.horizon);
        }
        let (mut kind, mut start) = (0, 0);
        for Piece { copy, sites, watched } in lattice.pieces() {
            if watched[0] > kind {
                (kind, start) = (watched[0], start + lattice.filaments[kind].sites);
            }
            let end = start + lattice.tip.map_or(sites.end, |_| row.longest());
            tally.occupancy.resize(end.max(tally.occupancy.len()), 0.0);
            let totals = &mut tally.occupancy[start + sites.start..end];
            let dwell = row.collect_dwell(copy, sites.start, totals);
            watched.iter().for_each(|&place| self.watched[place] += dwell);
        }
        row.collect_crossings(&mut tally.exits);
        self.unwatched_time += self.horizon;
        *budget -= (row.sites() + tally.occupancy.len()) as Budget;
    }

    fn watch(&mut self) -> Vec<f64> {
        let time = std::mem::take(&mut self.unwatched_time).max(f64::MIN_POSITIVE);
        self.watched.iter_mut().map(|integral| std::mem::take(integral) / time).collect()
    }

    fn count_motion(&mut self) {
        self.row.count_turnover();
    }

    fn take_means(&mut self, span: f64) -> Sample {
        let exits = vec![0.0; self.tally.exits.len()];
        let tally = std::mem::replace(&mut self.tally, Tally { exits, ..Tally::default() });
        let mut sample = tally.sample(&self.lattice, span);
        if let Some(turnover) = self.row.take_turnover() {
            turnover.add_to(&mut sample, &self.lattice, span);
        }
        self.lattice.with_junctions_apart(sample, 1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::example_run;
    use crate::process::{Filament, example};

    const SEED: Seed = Seed { seed: 1, replica: 0 };

    #[test]
    fn pauses_do_not_change_the_trajectory() {
        let (edges, places) = (vec![3.0, 2.0], vec![Default::default()]);
        let geometry =
            Geometry { edges, diffusion: 0.1, site_length: 0.01, places, plain_walk: false };
        for geometry in [None, Some(geometry)] {
            let end_state = |slice: Budget| {
                let process = Process { geometry: geometry.clone(), ..example(40, 30.0, 3.0, 0.3) };
                let mut engine = Events::new(process, &[], SEED, true).unwrap();
                let report = example_run(&mut engine, 500.0, slice);
                let positions = engine.reservoir().map(Reservoir::positions);
                (engine.labels(), report, positions)
            };
            assert_eq!(end_state(1), end_state(Budget::MAX));
        }
    }

    #[test]
    fn lagging_copies_pause_and_stay_sound() {
        let end_state = |slice: Budget| {
            let (mut process, hop) = (example(40, 9000.0, 0.003, 0.3), vec![0.7; 39]);
            let copies = Filament {
                sites: 40,
                count: 900,
                alpha_inf: Some(0.2),
                hop,
                ..Filament::default()
            };
            (process.lattice.filaments, process.lattice.footprint) = (vec![copies], 2);
            let mut engine = Events::new(process, &[], SEED, true).unwrap();
            engine.start_leg(100.0, true);
            assert_eq!(engine.run(&mut slice.clone()), slice == Budget::MAX);
            while engine.time() < 100.0 && !engine.run(&mut slice.clone()) {}
            assert!(engine.row.lags() && engine.is_sound() && engine.tally.exits[0] > 100.0);
            engine.labels()
        };
        assert_eq!(end_state(1), end_state(Budget::MAX));
    }

    #[test]
    fn an_empty_pool_takes_no_work() {
        let mut engine = Events::new(example(10, 0.0, 1.0, 0.5), &[], SEED, false).unwrap();
        engine.start_leg(1e15, true);
        assert!(engine.run(&mut 10));
        assert_eq!(engine.time(), 1e15);
    }
}
