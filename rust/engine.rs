//! One filament and its pool, in continuous time.
//!
//! An exchange is an attachment, an entry, a detachment or an exit. Their total rate depends only
//! on the bound count and on the two ends, so the next is drawn ahead and the lattice hops up to it.

use crate::brownian::{Geometry, Reservoir};
use crate::lattice::{Lattice, Stop};
use crate::rates::Rates;
use crate::streams::{Purpose, Seed, Stream, exponential, uniform};
use crate::{Budget, Invalid, require_time};

#[derive(Clone)]
pub struct Engine {
    rates: Rates,
    lattice: Lattice,
    /// `None` is the well-mixed pool, which is only a count.
    reservoir: Option<Reservoir>,
    stream: Stream,
    /// The clock runs from 0 to `horizon` in each leg, which keeps its rounding small.
    horizon: f64,
    earlier_legs: f64,
    /// Kept across a pause, so that pausing draws no random number.
    pending: Option<Exchange>,
    level_integral: f64,
    exit_integral: f64,
}

/// The next exchange, and the total rate of each kind until then.
#[derive(Clone, Copy)]
struct Exchange {
    drawn_at: f64,
    wait: f64,
    exit: f64,
    detach: f64,
    attach: f64,
    enter: f64,
}

impl Engine {
    /// An empty filament. With `labelled` it keeps track of which motor is which.
    pub fn new(
        rates: Rates,
        geometry: Option<Geometry>,
        seed: Seed,
        labelled: bool,
    ) -> Result<Self, Invalid> {
        let mut identity = rates.identity();
        identity.extend(geometry.iter().flat_map(Geometry::identity));
        let reservoir = geometry.map(|geometry| {
            Reservoir::new(&geometry, &rates, seed.stream(Purpose::Diffusion, &identity))
        });
        Ok(Self {
            rates,
            lattice: Lattice::empty(rates.sites(), labelled, rates.has_entry()),
            reservoir: reservoir.transpose()?,
            stream: seed.stream(Purpose::Filament, &identity),
            horizon: 0.0,
            earlier_legs: 0.0,
            pending: None,
            level_integral: 0.0,
            exit_integral: 0.0,
        })
    }

    pub fn rates(&self) -> &Rates {
        &self.rates
    }

    pub fn time(&self) -> f64 {
        self.earlier_legs + self.lattice.clock
    }

    pub fn occupancy(&self) -> &[u8] {
        self.lattice.occupancy()
    }

    pub fn labels(&self) -> Option<&[u64]> {
        self.lattice.labels()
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
        self.earlier_legs += std::mem::take(&mut self.lattice.clock);
        (self.horizon, self.pending) = (span, None);
        if let Some(reservoir) = &mut self.reservoir {
            reservoir.start_leg(span);
        }
        Ok(())
    }

    /// Run until the leg ends, and return true, or until the budget does.
    pub fn run(&mut self, budget: &mut Budget) -> bool {
        loop {
            let mut arrival = f64::INFINITY;
            if let Some(reservoir) = &mut self.reservoir {
                if !reservoir.fly(budget) {
                    return false;
                }
                arrival = reservoir.next_arrival();
            }
            let exchange = self.pending.take().unwrap_or_else(|| self.draw_exchange());
            let due = exchange.drawn_at + exchange.wait;
            let end = due.min(arrival).min(self.horizon);
            let stop = self.lattice.hop_until(end, &mut self.stream, budget);
            if stop == Stop::OutOfBudget {
                self.pending = Some(exchange);
                return false;
            }

            // Unless it is due, the exchange is dropped and drawn anew: its wait is memoryless.
            // The wait itself, not a difference of clock readings, resolves very fast exchanges.
            let is_due = stop == Stop::Reached && due < self.horizon.min(arrival);
            let span = if is_due { exchange.wait } else { self.lattice.clock - exchange.drawn_at };
            self.level_integral += span * self.rates.level(self.lattice.bound() as f64);
            self.exit_integral += span * exchange.exit;
            *budget -= 4;
            if is_due {
                self.exchange(exchange, budget);
            } else if stop == Stop::Reached {
                match &mut self.reservoir {
                    Some(pool) if arrival <= self.horizon => pool.arrive(&mut self.lattice),
                    _ => return true,
                }
            }
        }
    }

    /// After a leg, add its time integrals to these: of each site's occupancy and, in a box, of
    /// each site's local K. Returns those of the level and of the exit rate.
    pub fn collect(&mut self, occupancy: &mut [f64], local_k: &mut [f64]) -> (f64, f64) {
        self.lattice.collect_dwell(occupancy);
        if let Some(reservoir) = &mut self.reservoir {
            // Motors arrive at a site at ω_D times its local K, whether or not it is empty.
            for (total, arrivals) in local_k.iter_mut().zip(reservoir.take_arrival_counts()) {
                *total += arrivals as f64 / self.rates.omega_d();
            }
        }
        (std::mem::take(&mut self.level_integral), std::mem::take(&mut self.exit_integral))
    }

    fn draw_exchange(&mut self) -> Exchange {
        let (sites, bound) = (self.lattice.sites(), self.lattice.bound() as f64);
        let exit = if self.lattice.is_occupied(sites) { self.rates.exit(bound) } else { 0.0 };
        let detach = self.rates.detach(bound) * bound;
        let attach = match self.reservoir {
            None => self.rates.attach(bound) * (sites as f64 - bound),
            Some(_) => 0.0,
        };
        let enter = if self.lattice.is_occupied(1) { 0.0 } else { self.rates.enter(bound) };
        // The absolute value keeps a total of -0.0 from giving a wait of -inf.
        let wait = exponential(&mut self.stream) / (exit + detach + attach + enter).abs();
        Exchange { drawn_at: self.lattice.clock, wait, exit, detach, attach, enter }
    }

    fn exchange(&mut self, due: Exchange, budget: &mut Budget) {
        let Exchange { exit, detach, attach, enter, .. } = due;
        // A product with a number below 1 stays below the total, so no kind of rate 0 is chosen.
        let choice = uniform(&mut self.stream) * (exit + detach + attach + enter);
        if choice >= exit + detach + attach {
            return self.lattice.fill(1);
        }
        if choice >= exit + detach {
            let site = self.lattice.pick(false, &mut self.stream, budget);
            return self.lattice.fill(site);
        }
        let site = if choice < exit {
            self.lattice.sites()
        } else {
            self.lattice.pick(true, &mut self.stream, budget)
        };
        self.lattice.vacate(site);
        if let Some(reservoir) = &mut self.reservoir {
            reservoir.release(site, self.lattice.clock);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::rates::example;

    const SEED: Seed = Seed { seed: 1, replica: 0 };

    #[test]
    fn pauses_do_not_change_the_trajectory() {
        for geometry in [None, Some(Geometry::new(&[3.0, 2.0], 0.1, 0.01, true).unwrap())] {
            let end_state = |slice: Budget| {
                let rates = example(40, 30.0, 3.0, 0.3);
                let mut engine = Engine::new(rates, geometry.clone(), SEED, true).unwrap();
                engine.start_leg(500.0).unwrap();
                while !engine.run(&mut slice.clone()) {}
                let positions = engine.reservoir().map(Reservoir::positions);
                (engine.labels().unwrap().to_vec(), engine.level_integral, positions)
            };
            assert_eq!(end_state(1), end_state(Budget::MAX));
        }
    }

    #[test]
    fn an_empty_pool_takes_no_work() {
        let mut engine = Engine::new(example(10, 0.0, 1.0, 0.5), None, SEED, false).unwrap();
        engine.start_leg(1e15).unwrap();
        assert!(engine.run(&mut 10));
        assert_eq!(engine.time(), 1e15);
    }
}
