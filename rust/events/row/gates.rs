//! The rates of one kind of event, such as exit, wherever it can happen: their sum, and a choice.

use serde::{Deserialize, Serialize};

use crate::streams::{Stream, uniform};

/// A binary tree of sums, whose root is node 1 and whose second half is the leaves.
#[derive(Clone, Serialize, Deserialize)]
pub struct Gates(Vec<f64>);

impl Gates {
    pub fn closed(gates: usize) -> Self {
        Self(vec![0.0; 2 * gates])
    }

    pub fn total(&self) -> f64 {
        self.0[1]
    }

    /// Sums are taken afresh, so no rounding accumulates, and a closed gate is exactly 0.
    pub fn set(&mut self, gate: usize, rate: f64) {
        let mut node = self.0.len() / 2 + gate;
        self.0[node] = rate;
        while node > 1 {
            node /= 2;
            self.0[node] = self.0[2 * node] + self.0[2 * node + 1];
        }
    }

    /// A gate, in proportion to its rate. The total must be above 0.
    pub fn choose(&self, stream: &mut Stream) -> usize {
        let gates = self.0.len() / 2;
        let (mut node, mut rest) =
            (1, if gates > 1 { uniform(stream) * self.total() } else { 0.0 });
        while node < gates {
            let (left, right) = (self.0[2 * node], self.0[2 * node + 1]);
            let goes_right = rest >= left && right > 0.0;
            rest -= if goes_right { left } else { 0.0 };
            node = 2 * node + usize::from(goes_right);
        }
        node - gates
    }
}
