//! The stretches of one axis that no disk covers, and the exact skip to the end of one.

use serde::{Deserialize, Serialize};

use crate::streams::{Stream, exponential, normal};

/// A skip ends before the motor could get to the gap's far end unless it moved by this many
/// standard deviations. That chance, 2·10⁻¹⁹, is below the 2⁻⁵³ grain of the random numbers.
const OUT_OF_REACH: f64 = 9.0;

/// In margins. In a narrower gap, the far end would cut each skip to a few steps.
const NARROWEST: f64 = 32.0;

/// A gap at a wall runs on to its mirror image, so a motor in it can ignore the wall until it stops.
#[derive(Clone, Serialize, Deserialize)]
pub struct Gaps {
    /// The ends of each, in rising order. There is one, if only an empty one.
    ends: Vec<(f64, f64)>,
    /// Where each but the first begins.
    dividers: Vec<f64>,
    /// A skip pays if it covers at least this distance.
    margin: f64,
}

/// From a place in a gap, towards its nearer end.
#[derive(Clone, Copy)]
pub struct Skip {
    /// The way to each end. One is negative if the place is not in the gap.
    back: f64,
    on: f64,
    ends: (f64, f64),
}

/// A skip whose first passage has been drawn. Its clock is the variance gained, 2Dt.
pub struct Passage {
    end: f64,
    /// The start less that end.
    offset: f64,
    arrival: f64,
    /// One over the time of arrival.
    haste: f64,
    /// Until then the motor is in the gap.
    pub limit: f64,
}

impl Gaps {
    /// Those between these shadows, inside walls at ±`wall`, that are wide enough to pay.
    pub fn between(mut shadows: Vec<(f64, f64)>, wall: f64, margin: f64) -> Self {
        shadows.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (mut ends, mut covered) = (Vec::new(), -2.0 * wall - shadows[0].0);
        for (from, to) in shadows {
            ends.push((covered, from));
            covered = covered.max(to);
        }
        ends.push((covered, 2.0 * wall - covered));
        ends.retain(|(from, to)| to - from > NARROWEST * margin);
        if ends.is_empty() {
            ends.push((f64::MAX, f64::MAX));
        }
        Self { dividers: ends[1..].iter().map(|gap| gap.0).collect(), ends, margin }
    }

    #[inline(always)]
    fn number(&self, x: f64) -> usize {
        match self.dividers[..] {
            [only] => usize::from(only <= x),
            _ => self.dividers.partition_point(|&start| start <= x),
        }
    }

    /// The skip from `x`, and the distance that it covers if it pays, or else 0.
    #[inline(always)]
    pub fn skip(&self, x: f64) -> (Skip, f64) {
        let ends = self.ends[self.number(x)];
        let (back, on) = (x - ends.0, ends.1 - x);
        let (near, far) = if back < on { (back, on) } else { (on, back) };
        let worth = least(near, far * (1.0 / OUT_OF_REACH));
        (Skip { back, on, ends }, if near > self.margin { worth } else { 0.0 })
    }

    /// The stretch around `x` from which no skip pays.
    #[inline(always)]
    pub fn stretch(&self, x: f64) -> (f64, f64) {
        let number = self.number(x);
        let next = number + usize::from(x > self.ends[number].0 + self.margin);
        (
            self.ends[..next].last().map_or(f64::NEG_INFINITY, |gap| gap.1 - self.margin),
            self.ends.get(next).map_or(f64::INFINITY, |gap| gap.0 + self.margin),
        )
    }
}

impl Skip {
    #[inline(always)]
    pub fn begin(self, stream: &mut Stream) -> Passage {
        let Self { back, on, ends } = self;
        let (end, offset, far) = if back < on { (ends.0, back, on) } else { (ends.1, -on, back) };
        let (draw, reach) = (normal(stream), far * (1.0 / OUT_OF_REACH));
        let (arrival, haste) = ((offset / draw).powi(2), (draw / offset).powi(2)); // Lévy's law
        Passage { end, offset, arrival, haste, limit: least(arrival, reach * reach) }
    }
}

impl Passage {
    /// Where it is at a moment up to `limit`, which must not depend on how far off the arrival is.
    #[inline(always)]
    pub fn place(&self, variance: f64, stream: &mut Stream) -> f64 {
        let Self { end, offset, .. } = *self;
        if variance >= self.arrival {
            return end;
        }
        // Before a known first passage, the distance is the length of a three-dimensional Brownian
        // bridge to the origin. Its two sideways components enter as one exponential.
        let remaining = 1.0 - least(variance * self.haste, 1.0);
        let spread = variance * remaining;
        let along = offset * remaining + spread.sqrt() * normal(stream);
        end + (along * along + 2.0 * spread * exponential(stream)).sqrt().copysign(offset)
    }
}

/// One instruction, which `f64::min` is not.
#[inline(always)]
pub fn least(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_skip_heads_for_the_nearer_shadow_and_minds_the_other() {
        let gaps =
            Gaps::between(vec![(30.0, 31.0), (-20.0, 0.0), (-9.0, -8.0), (35.0, 49.0)], 50.0, 0.25);
        let from = |x| {
            let passage = gaps.skip(x).0.begin(&mut rand::SeedableRng::seed_from_u64(1));
            (passage.end, passage.offset)
        };
        assert_eq!([3.0, 18.0, -44.0].map(from), [(0.0, 3.0), (30.0, -12.0), (-20.0, -24.0)]);
        assert_eq!([2.0, 12.0, -44.0, 33.0].map(|x| gaps.skip(x).1), [2.0, 2.0, 4.0, 0.0]);
        assert_eq!([-5.0, 33.0].map(|x| gaps.stretch(x)), [(-20.25, 0.25), (29.75, f64::INFINITY)]);
    }
}
