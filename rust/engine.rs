//! The filaments and their pool, in continuous time.
//!
//! An exchange is any event but a hop across a common bond. Their total rate depends only on the
//! bound count and on the lattice's gates, so the next one is drawn ahead and the lattice hops up
//! to it.

use serde::{Deserialize, Serialize};

use crate::brownian::{Geometry, Reservoir};
use crate::lattice::{Lattice, Stop};
use crate::rates::Rates;
use crate::streams::{Purpose, Seed, Stream, below, exponential, uniform};
use crate::track::Track;
use crate::{Budget, Invalid, require, require_time};

#[derive(Clone, Serialize, Deserialize)]
pub struct Engine {
    rates: Rates,
    track: Track,
    lattice: Lattice,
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
    /// Of the present leg, but for what the lattice and the reservoir keep themselves.
    tally: Tally,
}

/// Integrals over time.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Tally {
    pub level: f64,
    /// Of the exit rate, or the exits themselves, by kind of filament and summed over its copies.
    pub exits: Vec<f64>,
    /// By site, one kind after another and summed over its copies.
    pub occupancy: Vec<f64>,
    /// By site, in a box.
    pub local_k: Vec<f64>,
    /// With a tip, the time spent at each length from 1.
    pub at_length: Vec<f64>,
}

impl Tally {
    pub fn length(&self) -> f64 {
        (1..).zip(&self.at_length).map(|(sites, time)| f64::from(sites) * time).sum()
    }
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

impl Engine {
    /// Empty filaments. With `labelled` it keeps track of which motor is which.
    pub fn new(
        rates: Rates,
        track: Track,
        geometry: Option<Geometry>,
        seed: Seed,
        labelled: bool,
    ) -> Result<Self, Invalid> {
        let (mut identity, beyond_plain) = (rates.identity(), track.identity(&rates));
        require(geometry.is_none() || beyond_plain.is_empty(), "a box holds one plain filament")?;
        identity.extend(geometry.iter().flat_map(Geometry::identity).chain(beyond_plain));
        let reservoir = geometry.map(|geometry| {
            Reservoir::new(&geometry, &rates, seed.stream(Purpose::Diffusion, &identity))
        });
        let mut lattice = Lattice::empty(&track, labelled);
        lattice.lag_if_it_pays(&rates);
        Ok(Self {
            rates,
            lattice,
            reservoir: reservoir.transpose()?,
            stream: seed.stream(Purpose::Filament, &identity),
            horizon: 0.0,
            earlier_legs: 0.0,
            pending: None,
            misses: 0,
            tally: Tally { exits: vec![0.0; track.filaments().len()], ..Tally::default() },
            track,
        })
    }

    /// Whether an engine that was read back from bytes can be run.
    pub fn is_sound(&self) -> bool {
        self.lattice.is_sound()
    }

    pub fn track(&self) -> &Track {
        &self.track
    }

    pub fn rates(&self) -> &Rates {
        &self.rates
    }

    pub fn time(&self) -> f64 {
        self.earlier_legs + self.lattice.clock
    }

    /// On all copies together.
    pub fn sites(&self) -> usize {
        self.lattice.sites()
    }

    /// 0 or 1 for each site, one copy after another.
    pub fn occupancy(&self) -> Vec<u8> {
        self.lattice.by_site(|site| u8::from(self.lattice.is_occupied(site)))
    }

    pub fn labels(&self) -> Vec<u64> {
        self.lattice.by_site(|site| self.lattice.label(site))
    }

    pub fn free_motors(&self) -> f64 {
        self.rates.motors() - self.lattice.bound() as f64
    }

    /// The free motors. Their positions are those of the present only between legs.
    pub fn reservoir(&self) -> Option<&Reservoir> {
        self.reservoir.as_ref()
    }

    /// Begin a leg of length `span`. In a box the previous leg must have been run to its end.
    pub fn start_leg(&mut self, span: f64) -> Result<(), Invalid> {
        require_time(span)?;
        self.earlier_legs += self.lattice.reset_clock();
        (self.horizon, self.pending) = (span, None);
        if let Some(reservoir) = &mut self.reservoir {
            reservoir.start_leg(span);
        }
        Ok(())
    }

    /// Run until the leg ends, and return true, or until the budget does.
    pub fn run(&mut self, budget: &mut Budget) -> bool {
        if self.lattice.is_plain() && self.track.tip().is_none() {
            self.run_as::<true>(budget)
        } else {
            self.run_as::<false>(budget)
        }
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
            let stop = self.lattice.hop_until::<PLAIN>(end, once, &mut self.stream, budget);
            if stop == Stop::OutOfBudget {
                self.pending = Some(exchange);
                return false;
            }

            // Unless it is due, the exchange is dropped and drawn anew: its wait is memoryless.
            // The wait itself, not a difference of clock readings, resolves very fast exchanges.
            let is_due = stop == Stop::Reached && due < self.horizon.min(arrival);
            let span = if is_due { exchange.wait } else { self.lattice.clock - exchange.drawn_at };
            self.integrate::<PLAIN>(span, exchange.exit);
            *budget -= 4;
            if is_due {
                self.exchange::<PLAIN>(exchange, budget);
            } else if stop == Stop::Reached {
                match &mut self.reservoir {
                    Some(pool) if arrival <= self.horizon => pool.arrive(&mut self.lattice),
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
        for copy in 0..self.lattice.copies().len() {
            self.lattice.catch_up(copy, &mut self.stream, &mut 0);
        }
    }

    /// After a leg, add its integrals to `total`.
    pub fn collect(&mut self, total: &mut Tally) {
        total.level += std::mem::take(&mut self.tally.level);
        add(&mut total.exits, self.tally.exits.iter_mut().map(std::mem::take));
        add(&mut total.at_length, self.tally.at_length.iter_mut().map(std::mem::take));
        if let Some(reservoir) = &mut self.reservoir {
            // Motors arrive at a site at ω_D times its local K, whether or not it is empty.
            let arrivals = reservoir.take_arrival_counts();
            add(&mut total.local_k, arrivals.map(|count| count as f64 / self.rates.omega_d()));
        }
        let (mut start, mut copies) = (0, 0..);
        for filament in self.track.filaments() {
            let end = start + self.track.tip().map_or(filament.sites, |_| self.lattice.longest());
            total.occupancy.resize(end.max(total.occupancy.len()), 0.0);
            for copy in copies.by_ref().take(filament.count) {
                self.lattice.collect_dwell(copy, &mut total.occupancy[start..end]);
            }
            start = end;
        }
    }

    /// Several copies would each need a step at every event to integrate their exit rates.
    fn counts_exits(&self) -> bool {
        self.lattice.copies().len() > 1
    }

    #[inline(always)]
    fn integrate<const PLAIN: bool>(&mut self, span: f64, exit: f64) {
        self.tally.level += span * self.rates.level(self.lattice.bound() as f64);
        if PLAIN || !self.counts_exits() {
            self.tally.exits[0] += span * exit;
        }
        if !PLAIN && self.track.tip().is_some() {
            self.tally.at_length.resize(self.lattice.longest(), 0.0);
            self.tally.at_length[self.lattice.sites() - 1] += span;
        }
    }

    #[inline(always)]
    fn draw_exchange<const PLAIN: bool>(&mut self, budget: &mut Budget) -> Exchange {
        let Self { lattice, rates, .. } = self;
        let (sites, bound) = (lattice.sites(), lattice.bound() as f64);
        // After as many misses as there are sites a count costs no more, and it cannot miss. So
        // fast attachment, or a filament that is frozen, does not stall the clock.
        let vacancies = (!PLAIN && self.misses > sites && !lattice.lags()).then(|| {
            (self.misses, *budget) = (0, *budget - sites as Budget);
            lattice.vacancies().count()
        });
        let exit = rates.exit_at(lattice.exits.total(), bound);
        let detach = rates.detach(bound) * bound;
        let attach = match self.reservoir {
            None => rates.attach(bound) * vacancies.unwrap_or(sites - lattice.bound()) as f64,
            Some(_) => 0.0,
        };
        let enter = rates.enter_at(lattice.entries.total(), bound);
        let tip = self.track.tip().filter(|_| !PLAIN);
        let grow = tip.map_or(0.0, |tip| tip.grow(sites));
        let cross = if PLAIN { 0.0 } else { lattice.crossings.total() };
        if tip.is_some_and(|tip| sites > tip.most_sites) {
            self.horizon = lattice.clock;
        }
        // The absolute value keeps a total of -0.0 from giving a wait of -inf.
        let wait =
            exponential(&mut self.stream) / (exit + detach + attach + enter + grow + cross).abs();
        Exchange {
            drawn_at: lattice.clock,
            wait,
            exit,
            detach,
            attach,
            enter,
            grow,
            cross,
            vacancies,
        }
    }

    #[inline(always)]
    fn exchange<const PLAIN: bool>(&mut self, due: Exchange, budget: &mut Budget) {
        let Exchange { exit, detach, attach, enter, grow, cross, vacancies, .. } = due;
        let Self { lattice, stream, .. } = self;
        // A product with a number below 1 stays below the total, so no kind of rate 0 is chosen.
        let choice = uniform(stream) * (exit + detach + attach + enter + grow + cross);
        if choice < exit {
            let copy = lattice.exits.choose(stream);
            lattice.catch_up(copy, stream, budget);
            let (site, kind) = (lattice.copies()[copy].cells.end - 1, lattice.copies()[copy].kind);
            if !lattice.is_occupied(site) {
                return;
            }
            self.release::<PLAIN>(site);
            if self.counts_exits() {
                self.tally.exits[kind] += 1.0;
            }
            if self.track.tip().is_some() && site > 1 {
                self.lattice.shrink();
            }
        } else if choice < exit + detach {
            let site = lattice.pick::<PLAIN>(true, stream, budget);
            self.release::<PLAIN>(site);
        } else if choice < exit + detach + attach {
            let counted = vacancies
                .filter(|_| !PLAIN)
                .and_then(|count| lattice.vacancies().nth(below(stream, count)));
            match counted.unwrap_or_else(|| lattice.pick::<PLAIN>(false, stream, budget)) {
                site if PLAIN || lattice.has_room(site) => lattice.fill::<PLAIN>(site),
                _ => self.misses += 1,
            }
        } else if choice < exit + detach + attach + enter {
            let copy = lattice.entries.choose(stream);
            lattice.catch_up(copy, stream, budget);
            let site = lattice.copies()[copy].cells.start;
            if lattice.has_room(site) {
                lattice.fill::<PLAIN>(site);
            }
        } else if choice < exit + detach + attach + enter + grow {
            lattice.grow();
        } else {
            lattice.cross_rare_bond(stream);
        }
    }

    #[inline(always)]
    fn release<const PLAIN: bool>(&mut self, site: usize) {
        self.lattice.vacate::<PLAIN>(site);
        if let Some(reservoir) = &mut self.reservoir {
            reservoir.release(site, self.lattice.clock);
        }
    }
}

/// Add `values` to `totals`, which grows to hold them.
fn add(totals: &mut Vec<f64>, values: impl Iterator<Item = f64>) {
    for (index, value) in values.enumerate() {
        match totals.get_mut(index) {
            Some(total) => *total += value,
            None => totals.push(value),
        }
    }
}

#[cfg(test)]
pub(crate) fn plain(rates: Rates, geometry: Option<Geometry>, labelled: bool) -> Engine {
    let seed = Seed { seed: 1, replica: 0 };
    Engine::new(rates, Track::plain(&rates), geometry, seed, labelled).unwrap()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::rates::example;
    use crate::track::Filament;

    #[test]
    fn pauses_do_not_change_the_trajectory() {
        for geometry in [None, Some(Geometry::new(&[3.0, 2.0], 0.1, 0.01, true).unwrap())] {
            let end_state = |slice: Budget| {
                let rates = example(40, 30.0, 3.0, 0.3);
                let mut engine = plain(rates, geometry.clone(), true);
                engine.start_leg(500.0).unwrap();
                while !engine.run(&mut slice.clone()) {}
                let positions = engine.reservoir().map(Reservoir::positions);
                (engine.labels(), engine.tally.level, positions)
            };
            assert_eq!(end_state(1), end_state(Budget::MAX));
        }
    }

    #[test]
    fn lagging_copies_pause_and_stay_sound() {
        let end_state = |slice: Budget| {
            let (rates, hop) = (example(40, 9000.0, 0.003, 0.3), vec![0.7; 39]);
            let filament = Filament { sites: 40, count: 900, alpha: 0.2, beta: 0.3, hop };
            let track = Track::new(vec![filament], 2, None).unwrap();
            let mut engine =
                Engine::new(rates, track, None, Seed { seed: 1, replica: 0 }, true).unwrap();
            engine.start_leg(100.0).unwrap();
            assert_eq!(engine.run(&mut slice.clone()), slice == Budget::MAX);
            while engine.time() < 100.0 && !engine.run(&mut slice.clone()) {}
            assert!(engine.lattice.lags() && engine.is_sound() && engine.tally.exits[0] > 100.0);
            engine.labels()
        };
        assert_eq!(end_state(1), end_state(Budget::MAX));
    }

    #[test]
    fn an_empty_pool_takes_no_work() {
        let mut engine = plain(example(10, 0.0, 1.0, 0.5), None, false);
        engine.start_leg(1e15).unwrap();
        assert!(engine.run(&mut 10));
        assert_eq!(engine.time(), 1e15);
    }
}
