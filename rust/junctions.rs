//! The junctions of a lattice. Engines hold each as a filament of one site, to which links lead.

use crate::process::{Filament, Lattice};
use crate::statistics::{Observable, Sample};
use crate::{Invalid, require};

impl Lattice {
    /// The kinds of filament that are no junction.
    pub fn proper(&self) -> &[Filament] {
        &self.filaments[..self.filaments.len() - self.junctions]
    }

    /// Each hop from the last site of one copy to the first of another, with its rate.
    pub fn links(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        let first: usize = self.proper().iter().map(|filament| filament.count).sum();
        self.copies().enumerate().flat_map(move |(copy, (_, filament))| {
            let onto = filament.start.map(|(junction, rate)| (first + junction, copy, rate));
            onto.into_iter().chain(filament.end.map(|junction| (copy, first + junction, 1.0)))
        })
    }

    /// The copies whose minus end meets the pool, and those whose plus end does.
    pub fn free_ends(&self) -> [Vec<usize>; 2] {
        let copies = || self.copies().take_while(|copy| copy.0 < self.proper().len()).enumerate();
        let starts = copies().filter(|(_, (_, own))| own.start.is_none());
        let ends = copies().filter(|(_, (_, own))| own.end.is_none());
        [starts.map(|copy| copy.0).collect(), ends.map(|copy| copy.0).collect()]
    }

    /// Take the junctions out of all that lies over kinds or sites, and keep their densities.
    pub fn with_junctions_apart(&self, mut sample: Sample, points: usize) -> Sample {
        let (len, mut found) = (self.junctions * points, None);
        for own in sample.iter_mut().filter(|own| len > 0 && own.name != "free_share") {
            let theirs = own.sums.split_off(own.sums.len() - len);
            own.exposures.truncate(own.sums.len());
            if own.name == "density" {
                found = Some(Observable::new("junction_density", theirs));
            }
        }
        sample.extend(found);
        sample
    }

    pub(crate) fn check_junctions(&self) -> Result<(), Invalid> {
        require(self.junctions < self.filaments.len(), "a lattice has a filament")?;
        require(self.junctions == 0 || self.footprint == 1, "a network has no footprint")?;
        let mut shares = vec![0.0; self.junctions];
        for (kind, own) in self.filaments.iter().enumerate() {
            let is_junction = kind >= self.proper().len();
            let is_closed = |is_linked, rate| !(is_linked || is_junction) || rate == Some(0.0);
            let mut ends = own.start.map(|start| start.0).into_iter().chain(own.end);
            require(ends.all(|end| end < self.junctions && !is_junction), "no such junction")?;
            require(!is_junction || (own.sites, own.count) == (1, 1), "a junction is one site")?;
            require(
                is_closed(own.start.is_some(), own.alpha_inf)
                    && is_closed(own.end.is_some(), own.beta),
                "a joined end has no gate",
            )?;
            if let Some((junction, rate)) = own.start {
                shares[junction] += rate.max(0.0) * own.count as f64;
            }
        }
        require(shares.iter().all(|sum| (sum - 1.0).abs() < 1e-9), "a junction's rates add up to 1")
    }
}
