//! The paper's scheme at its cheapest: after each Gillespie event, one step for each free motor.

use std::f64::consts::PI;

use rand::RngExt;
use rand_distr::{Distribution, StandardNormal, UnitDisc};

use crate::filament::Filament;
use crate::{Random, Rates};

/// In µm, and µm² per hop time.
const RADIUS: f64 = 0.005;
const DIFFUSION: f64 = 0.1;

pub struct Chamber {
    rates: Rates,
    /// The binding rate k inside a disk.
    binding: f64,
    /// Positions are measured from the centre.
    walls: [f64; 2],
    half_length: f64,
    free: Vec<[f64; 2]>,
    /// Free motors in the disk of an empty site, with that site.
    near: Vec<(usize, usize)>,
}

impl Chamber {
    pub fn new(rates: Rates, sites: usize, edges: [f64; 2], random: &mut Random) -> Self {
        let anywhere = |_| edges.map(|edge| edge * (random.random::<f64>() - 0.5));
        Self {
            rates,
            binding: rates.attach * edges[0] * edges[1] / (PI * RADIUS * RADIUS),
            walls: edges.map(|edge| edge / 2.0),
            half_length: sites as f64 * RADIUS,
            free: (0..rates.motors as usize).map(anywhere).collect(),
            near: Vec::new(),
        }
    }

    pub fn run(&mut self, filament: &mut Filament, span: f64, random: &mut Random) {
        let (tip, mut now) = (filament.len() - 1, 0.0);
        loop {
            let hop = filament.movers.len() as f64;
            let attach = hop + self.binding * self.near.len() as f64;
            let detach = attach + self.rates.detach * filament.bound as f64;
            let total = detach + self.rates.exit * f64::from(filament.is_occupied(tip));
            // While nothing can happen, the motors must still move.
            let wait =
                if total > 0.0 { -(1.0 - random.random::<f64>()).ln() / total } else { 0.05 };
            now += wait;
            if now >= span {
                return;
            }
            let choice = random.random::<f64>() * total;
            if choice < hop {
                filament.hop(choice as usize, now);
            } else if choice < attach {
                let (motor, site) = self.near[random.random_range(0..self.near.len())];
                self.free.swap_remove(motor);
                filament.set(site, true, now);
            } else if choice < total {
                let site = if choice < detach { filament.any(true, random) } else { tip };
                filament.set(site, false, now);
                let [x, y]: [f64; 2] = UnitDisc.sample(random);
                self.free
                    .push([(2.0 * site as f64 + 1.0 + x) * RADIUS - self.half_length, y * RADIUS]);
            }
            self.step((2.0 * DIFFUSION * wait).sqrt(), filament, random);
        }
    }

    fn step(&mut self, sigma: f64, filament: &Filament, shared: &mut Random) {
        let mut random = shared.clone(); // a local copy stays in registers
        self.near.clear();
        for (motor, at) in self.free.iter_mut().enumerate() {
            let dx: f64 = StandardNormal.sample(&mut random);
            let dy: f64 = StandardNormal.sample(&mut random);
            let (x, y) = (at[0] + sigma * dx, at[1] + sigma * dy);
            if x.abs() < self.walls[0] && y.abs() < self.walls[1] {
                *at = [x, y];
            }
            if at[1].abs() < RADIUS && at[0].abs() < self.half_length {
                let along = (at[0] + self.half_length) / (2.0 * RADIUS);
                let (site, offset) = (along as usize, (along.fract() - 0.5) * 2.0 * RADIUS);
                if offset * offset + at[1] * at[1] < RADIUS * RADIUS && !filament.is_occupied(site)
                {
                    self.near.push((motor, site));
                }
            }
        }
        *shared = random;
    }
}
