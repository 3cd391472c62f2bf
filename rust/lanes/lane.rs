//! The exchanges of one lane, timed in hop attempts.
//!
//! Every site tries to attach and to detach, and the last site to exit, whatever it holds; a try
//! on the wrong kind of site fails. The total rate R of tries then depends on the bound count
//! alone, and one try needs no branch. Against attempts at rate Λ, the number of attempts before
//! the next try is geometric, from 0, with success chance R/(R + Λ).

use super::word::Word;
use crate::rates::Rates;
use crate::streams::{Purpose, Seed, Stream, below, exponential, uniform};

pub struct Lane {
    pub rates: Rates,
    stream: Stream,
    pub bound: i32,
    /// The attempt before which the next try falls.
    pub due: u64,
    /// Cumulative rates of the tries: exit, then detachment, then attachment.
    thresholds: [f64; 3],
    /// 1/Λ.
    attempt_interval: f64,
}

impl Lane {
    pub fn new(rates: Rates, seed: Seed) -> Self {
        let mut lane = Self {
            rates,
            stream: seed.stream(Purpose::LaneExchanges, &rates.identity()),
            bound: 0,
            due: 0,
            thresholds: [0.0; 3],
            attempt_interval: 1.0 / (rates.sites() - 1) as f64,
        };
        lane.schedule();
        lane
    }

    /// Make the try that is due, on bit `index` of `sites`, and schedule the next.
    #[inline(always)]
    pub fn exchange<W: Word>(&mut self, index: usize, sites: &mut [W]) {
        let [exit, leave, total] = self.thresholds;
        let choice = uniform(&mut self.stream) * total;
        let anywhere = below(&mut self.stream, sites.len());
        let site = anywhere.max(usize::from(choice < exit) * (sites.len() - 1));
        let (was, wanted) = (sites[site].bit(index), u64::from(choice >= leave));
        sites[site].toggle(index, was ^ wanted);
        self.bound += wanted as i32 - was as i32;
        self.schedule();
    }

    #[inline(always)]
    fn schedule(&mut self) {
        let (bound, sites) = (f64::from(self.bound), f64::from(self.rates.sites() as u32));
        let exit = self.rates.exit(bound);
        let leave = exit + sites * self.rates.detach(bound);
        let total = leave + sites * self.rates.attach(bound);
        self.thresholds = [exit, leave, total];
        // The floor of an exponential is geometric. A rate of 0 saturates: it is never due.
        let wait = exponential(&mut self.stream) / ln_1p(total * self.attempt_interval);
        self.due = self.due.saturating_add(wait as i64 as u64);
    }
}

/// ln(1 + x). The series is exact to rounding where it is used, and several times faster.
#[inline(always)]
fn ln_1p(x: f64) -> f64 {
    if x > 1.0 / 256.0 {
        return libm::log1p(x);
    }
    let square = x * x;
    let high = (1.0 / 5.0 - x * (1.0 / 6.0)) + square * (1.0 / 7.0);
    x * ((1.0 - x * 0.5) + square * ((1.0 / 3.0 - x * 0.25) + square * high))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_series_is_exact_to_rounding() {
        for x in [1e-300, 1e-9, 1e-4, 0.002, 1.0 / 256.0, 0.004, 3.0] {
            assert!((ln_1p(x) / x.ln_1p() - 1.0).abs() < 4e-16);
        }
    }
}
