//! What the engines run: points of the parameters, on one lattice and one kind of pool.
//!
//! A field that is not declared here is an error, so no engine can overlook a new rate.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::rates::Rates;
use crate::statistics::add;
use crate::{Invalid, require};

#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Process {
    pub points: Vec<Point>,
    pub lattice: Lattice,
    /// `None` is the well-mixed pool.
    pub geometry: Option<Geometry>,
}

/// A model's parameters under the package's names, with the pool rounded to whole motors.
#[derive(Clone, Copy, Deserialize)]
#[serde(deny_unknown_fields)]
#[allow(non_snake_case)]
pub struct Point {
    pub K_inf: f64,
    pub kappa_inf: f64,
    pub Omega_D: f64,
    pub Omega_A_inf: f64,
    pub alpha_inf: f64,
    pub beta: f64,
    pub excluded_volume: f64,
    pub back: f64,
    /// N, or infinity for an unlimited pool.
    pub motor_count: f64,
    /// The factor by which rounding changed N, and so a filament's own entry rate.
    pub rounded_by: f64,
}

/// Where motors walk.
#[derive(Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Lattice {
    /// The sites of the filament that Ω_A∞ and Ω_D describe, and those for which m counts motors.
    pub reference_sites: usize,
    pub all_sites: usize,
    pub filaments: Vec<Filament>,
    /// The last so many `filaments` are junctions: one site each, with no entry and no exit.
    pub junctions: usize,
    /// At most the sites of the longest filament.
    pub footprint: usize,
    /// With a tip, the one filament's `sites` are those at the start.
    pub tip: Option<Tip>,
}

/// One kind of filament, of which there are `count` copies.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Filament {
    pub sites: usize,
    pub count: usize,
    /// `None` takes the point's.
    pub alpha_inf: Option<f64>,
    pub beta: Option<f64>,
    /// The rate of each bond, or nothing if all are 1.
    pub hop: Vec<f64>,
    /// The junction before it, with the rate of the hop onto one copy, and the junction after it.
    pub start: Option<(usize, f64)>,
    pub end: Option<usize>,
}

/// A plus end that gains empty sites, and loses one with each motor that exits.
#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Tip {
    pub growth: f64,
    pub tubulin: f64,
    /// Time stops for a filament that grows past this.
    pub most_sites: usize,
}

/// A box, with lengths in µm and time in 1/p.
#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Geometry {
    pub edges: Vec<f64>,
    pub diffusion: f64,
    pub site_length: f64,
    /// One for each filament. No two may overlap.
    pub places: Vec<Place>,
    /// Walk from ring to ring without a skip, which is what the skips are tested against.
    #[serde(default)]
    pub plain_walk: bool,
}

/// Where a filament lies in a box, along its first edge.
#[derive(Clone, Copy, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Place {
    /// Of its middle from the box's. In 2D the last is 0.
    pub offset: [f64; 3],
    pub reverse: bool,
}

/// Some sites of one copy, and the two watched counts that its motors add to. The first is its kind's.
pub struct Piece {
    pub copy: usize,
    pub sites: Range<usize>,
    pub watched: [usize; 2],
}

const STRETCHES: usize = 8;

impl Process {
    /// The rates of each point, if the process is within every engine's range, and `initial` is
    /// empty or has a possible occupancy for each point.
    pub fn rates(&self, initial: &[u8]) -> Result<Vec<Rates>, Invalid> {
        self.lattice.check()?;
        let (points, sites) = (self.points.len(), self.lattice.sites());
        require(points > 0 && [0, points * sites].contains(&initial.len()), "a state a point")?;
        for (point, mut rest) in self.points.iter().zip(initial.chunks(sites)) {
            let bound: f64 = rest.iter().map(|&motor| f64::from(motor)).sum();
            require(bound <= point.motor_count, "a state has no more motors than the pool")?;
            for (_, filament) in self.lattice.copies() {
                let own;
                (own, rest) = rest.split_at(filament.sites);
                let motors: Vec<_> = (0..own.len()).filter(|&site| own[site] > 0).collect();
                let apart = motors.windows(2).all(|two| two[1] - two[0] >= self.lattice.footprint);
                require(apart && own.iter().all(|&count| count <= 1), "motors cannot overlap")?;
            }
        }
        let is_chain = self.lattice.junctions == 0 && self.lattice.tip.is_none();
        require(is_chain || self.points.iter().all(|p| p.back == 0.0), "no back-steps here")?;
        self.points.iter().map(|point| Rates::new(point, &self.lattice)).collect()
    }
}

impl Tip {
    /// The rate at which a filament of this length gains a site: γ (1 − n/T).
    pub fn grow(&self, sites: usize) -> f64 {
        self.growth * (1.0 - sites as f64 / self.tubulin).max(0.0)
    }
}

impl Geometry {
    /// The values that name this box's random stream.
    pub fn identity(&self) -> impl Iterator<Item = f64> {
        let places = self.places.iter().filter(|&&place| place != Place::default());
        let places = places.flat_map(|at| at.offset.into_iter().chain([f64::from(at.reverse)]));
        self.edges.iter().copied().chain([self.diffusion, self.site_length]).chain(places)
    }
}

impl Lattice {
    fn check(&self) -> Result<(), Invalid> {
        let is_rate = |rate: &f64| (0.0..1e200).contains(rate);
        let mut cells = 0.0;
        for Filament { sites, count, alpha_inf, beta, hop, .. } in &self.filaments {
            require(*sites > 0 && *count > 0, "a filament has a site and a copy")?;
            require(hop.is_empty() || hop.len() + 1 == *sites, "each bond has one rate")?;
            require(hop.iter().chain(alpha_inf).chain(beta).all(is_rate), "rates must be finite")?;
            cells += (*sites as f64 + 2.0 * self.footprint as f64) * *count as f64;
        }
        require(cells > 0.0 && cells < 1e9, "a lattice has from 1 to 10^9 sites")?;
        require(self.footprint > 0 && self.reference_sites > 0, "a footprint, and a reference")?;
        if let Some(Tip { growth, tubulin, most_sites }) = self.tip {
            require(self.is_simple(), "a tip needs one even filament, and no footprint")?;
            require(is_rate(&growth) && tubulin >= 1.0 && most_sites < 1 << 30, "a tip's range")?;
        }
        self.check_junctions()
    }

    /// The kind of each copy, in order.
    pub fn copies(&self) -> impl Iterator<Item = (usize, &Filament)> {
        self.filaments.iter().enumerate().flat_map(|kind| std::iter::repeat_n(kind, kind.1.count))
    }

    /// On all copies together.
    pub fn sites(&self) -> usize {
        self.filaments.iter().map(|filament| filament.sites * filament.count).sum()
    }

    /// From `rows` of `width` values for each copy, to as many for each kind.
    pub fn summed_by_kind(
        &self,
        mut values: Vec<f64>,
        width: usize,
        rows: impl Fn(&Filament) -> usize,
    ) -> Vec<f64> {
        let (mut done, mut next) = (0, 0);
        for kind in &self.filaments {
            let len = rows(kind) * width;
            values.copy_within(next..next + len, done);
            let (sums, copies) = values[..next + len * kind.count].split_at_mut(next + len);
            copies.chunks(len).for_each(|copy| add(&mut sums[done..], copy));
            (done, next) = (done + len, next + len * kind.count);
        }
        values.truncate(done);
        values
    }

    /// How many counts are watched for slow change: the motors on each kind of filament, those on
    /// each stretch of the row of all copies, and the length if it changes.
    pub fn watched(&self) -> usize {
        self.filaments.len() + STRETCHES + 1
    }

    /// The copies, cut up if they are fewer than the stretches and of a fixed length.
    pub fn pieces(&self) -> impl Iterator<Item = Piece> {
        let copies: usize = self.filaments.iter().map(|filament| filament.count).sum();
        let parts = if self.tip.is_some() { 1 } else { STRETCHES.div_ceil(copies) };
        self.copies().enumerate().flat_map(move |(copy, (kind, &Filament { sites, .. }))| {
            (0..parts).map(move |part| {
                let stretch = (copy * parts + part) * STRETCHES / (copies * parts);
                let sites = part * sites / parts..(part + 1) * sites / parts;
                Piece { copy, sites, watched: [kind, self.filaments.len() + stretch] }
            })
        })
    }

    /// Whether it is just the one filament that `rates` describe.
    fn is_reference(&self, rates: &Rates) -> bool {
        let first = &self.filaments[0];
        (first.sites, rates.gates_of(first)) == (rates.sites(), rates.gates())
            && self.is_simple()
            && self.tip.is_none()
    }

    /// The values that name its random stream beside those of `rates`.
    pub fn identity(&self, rates: &Rates) -> Vec<f64> {
        if self.is_reference(rates) {
            return Vec::new();
        }
        let mut words = vec![self.footprint as f64];
        for filament @ Filament { sites, count, hop, .. } in &self.filaments {
            let (alpha, beta) = rates.gates_of(filament);
            words.extend([*sites as f64, *count as f64, alpha, beta].iter().chain(hop));
        }
        words.extend(self.links().flat_map(|(from, to, rate)| [from as f64, to as f64, rate]));
        words.extend(self.tip.iter().flat_map(|tip| [tip.growth, tip.tubulin]));
        words
    }

    fn is_simple(&self) -> bool {
        self.footprint == 1
            && matches!(&self.filaments[..], [f] if f.count == 1 && f.hop.is_empty())
    }
}

/// One even filament with Ω_D = 0.8.
#[cfg(test)]
pub(crate) fn example(sites: usize, motors: f64, kappa_inf: f64, beta: f64) -> Process {
    let supply = kappa_inf * motors / sites as f64;
    let point = Point {
        K_inf: supply,
        kappa_inf,
        Omega_D: 0.8,
        Omega_A_inf: 0.8 * supply,
        alpha_inf: 0.0,
        beta,
        excluded_volume: 0.0,
        back: 0.0,
        motor_count: motors,
        rounded_by: 1.0,
    };
    let filaments = vec![Filament { sites, count: 1, ..Filament::default() }];
    let lattice = Lattice {
        reference_sites: sites,
        all_sites: sites,
        filaments,
        junctions: 0,
        footprint: 1,
        tip: None,
    };
    Process { points: vec![point], lattice, geometry: None }
}
