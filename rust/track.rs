//! Where motors walk: the filaments on the pool, the room that a motor takes, and a moving tip.

use serde::{Deserialize, Serialize};

use crate::rates::Rates;
use crate::{Invalid, require};

/// One kind of filament, of which there are `count` copies.
#[derive(Clone, Serialize, Deserialize)]
pub struct Filament {
    pub sites: usize,
    pub count: usize,
    /// The entry rate while all motors are free.
    pub alpha: f64,
    pub beta: f64,
    /// The rate of each bond, or nothing if all are 1.
    pub hop: Vec<f64>,
}

/// A plus end that gains empty sites, and loses one with each motor that exits.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Tip {
    pub growth: f64,
    pub tubulin: f64,
    /// Time stops for a filament that grows past this.
    pub most_sites: usize,
}

impl Tip {
    /// The rate at which a filament of this length gains a site: γ (1 − n/T).
    pub fn grow(&self, sites: usize) -> f64 {
        self.growth * (1.0 - sites as f64 / self.tubulin).max(0.0)
    }
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Track {
    filaments: Vec<Filament>,
    footprint: usize,
    tip: Option<Tip>,
}

impl Track {
    /// With a tip, the one filament's `sites` are those at the start.
    pub fn new(
        filaments: Vec<Filament>,
        footprint: usize,
        tip: Option<Tip>,
    ) -> Result<Self, Invalid> {
        let is_rate = |rate: &f64| (0.0..1e200).contains(rate);
        for Filament { sites, count, alpha, beta, hop } in &filaments {
            require(*sites > 0 && *count > 0, "a filament has a site and a copy")?;
            require(hop.is_empty() || hop.len() + 1 == *sites, "each bond has one rate")?;
            require(hop.iter().chain([alpha, beta]).all(is_rate), "rates must be finite")?;
        }
        // A motor that covers the longest filament can cover no more.
        let footprint = footprint.min(filaments.iter().map(|f| f.sites).max().unwrap_or(0));
        require(footprint > 0, "there must be a filament, and a footprint")?;
        let cells =
            filaments.iter().map(|f| (f.sites as f64 + 2.0 * footprint as f64) * f.count as f64);
        require(cells.sum::<f64>() < 1e9, "a track has fewer than 10^9 sites")?;
        let track = Self { filaments, footprint, tip };
        if let Some(Tip { growth, tubulin, most_sites }) = tip {
            require(track.is_simple(), "a tip needs one even filament, and no footprint")?;
            require(is_rate(&growth) && tubulin >= 1.0 && most_sites < 1 << 30, "a tip's range")?;
        }
        Ok(track)
    }

    /// The one filament that `rates` describe.
    pub fn plain(rates: &Rates) -> Self {
        let (alpha, beta) = rates.gates();
        let filament = Filament { sites: rates.sites(), count: 1, alpha, beta, hop: Vec::new() };
        Self { filaments: vec![filament], footprint: 1, tip: None }
    }

    pub fn filaments(&self) -> &[Filament] {
        &self.filaments
    }

    /// The kind of each copy, in order.
    pub fn copies(&self) -> impl Iterator<Item = (usize, &Filament)> {
        self.filaments.iter().enumerate().flat_map(|kind| std::iter::repeat_n(kind, kind.1.count))
    }

    pub fn footprint(&self) -> usize {
        self.footprint
    }

    pub fn tip(&self) -> Option<Tip> {
        self.tip
    }

    /// The values that name its random stream beside those of `rates`: none for a plain track.
    pub fn identity(&self, rates: &Rates) -> Vec<f64> {
        let first = &self.filaments[0];
        let is_reference =
            (first.sites, (first.alpha, first.beta)) == (rates.sites(), rates.gates());
        if self.is_simple() && is_reference && self.tip.is_none() {
            return Vec::new();
        }
        let mut words = vec![self.footprint as f64];
        for Filament { sites, count, alpha, beta, hop } in &self.filaments {
            words.extend([*sites as f64, *count as f64, *alpha, *beta].iter().chain(hop));
        }
        words.extend(self.tip.iter().flat_map(|tip| [tip.growth, tip.tubulin]));
        words
    }

    fn is_simple(&self) -> bool {
        self.footprint == 1
            && matches!(&self.filaments[..], [f] if f.count == 1 && f.hop.is_empty())
    }
}
