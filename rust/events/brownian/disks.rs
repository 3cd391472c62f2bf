//! Where the sites' disks lie, and which of them holds a point. Lengths are from the box's centre.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::streams::{Stream, uniform};

/// Along each edge of the grid.
const MOST_TILES: usize = 192;

/// One filament's disks.
#[derive(Clone, Serialize, Deserialize)]
pub struct Rod {
    /// The middle of its first disk, and the signed step to the next.
    pub start: [f64; 3],
    pub step: f64,
    /// The row's names for its sites.
    pub cells: Range<usize>,
    /// The rate at which a motor in its first disk enters.
    pub entry: f64,
}

impl Rod {
    /// What its first so many disks cover of an axis.
    pub fn shadow(&self, axis: usize, disks: usize) -> (f64, f64) {
        let (first, radius) = (self.start[axis], self.step.abs() / 2.0);
        let last = first + if axis == 0 { self.step * (disks - 1) as f64 } else { 0.0 };
        (first.min(last) - radius, first.max(last) + radius)
    }

    /// The square of half the chord that a line along the first edge cuts from a disk.
    #[inline(always)]
    fn room(&self, at: &[f64; 3]) -> f64 {
        let (y, z) = (at[1] - self.start[1], at[2] - self.start[2]);
        self.step * self.step / 4.0 - y * y - z * z
    }
}

/// The rods, with a grid over their cross-section whose tiles list those that reach into them.
#[derive(Clone, Serialize, Deserialize)]
pub struct Disks {
    pub rods: Vec<Rod>,
    grid: [Ruler; 2],
    /// Where each tile's part of `listed` starts.
    starts: Vec<u32>,
    listed: Vec<u32>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
struct Ruler {
    from: f64,
    to: f64,
    per_length: f64,
    tiles: usize,
}

impl Ruler {
    fn over(rods: &[Rod], axis: usize, wall: f64) -> Self {
        let shadows = rods.iter().map(|rod| rod.shadow(axis, 1));
        let (from, to) = shadows.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or_default();
        // If most points are between the disks, asking first whether one is would only cost time.
        let (from, to) =
            if to - from > wall { (from.min(-wall), to.max(wall)) } else { (from, to) };
        let tiles = ((3.0 * (to - from) / rods[0].step.abs()) as usize).clamp(1, MOST_TILES);
        Self { from, to, per_length: tiles as f64 / (to - from), tiles }
    }

    /// The nearest tile.
    #[inline(always)]
    fn tile(&self, x: f64) -> usize {
        (((x - self.from) * self.per_length) as u32 as usize).min(self.tiles - 1)
    }
}

impl Disks {
    pub fn new(rods: Vec<Rod>, walls: [f64; 3]) -> Self {
        let grid @ [y, z] = [1, 2].map(|axis| Ruler::over(&rods, axis, walls[axis]));
        let mut tiles = vec![Vec::new(); y.tiles * z.tiles];
        for (number, rod) in (0..).zip(&rods) {
            let (across, up) = (rod.shadow(1, 1), rod.shadow(2, 1));
            for row in y.tile(across.0)..=y.tile(across.1) {
                let own = &mut tiles[row * z.tiles..][z.tile(up.0)..=z.tile(up.1)];
                own.iter_mut().for_each(|tile| tile.push(number));
            }
        }
        let mut starts = vec![0];
        tiles.iter().for_each(|tile| starts.push(starts[starts.len() - 1] + tile.len() as u32));
        Self { rods, grid, starts, listed: tiles.concat() }
    }

    /// Whether a point is between the outermost disks on this axis, which is not the first.
    #[inline(always)]
    pub fn span(&self, axis: usize, at: &[f64; 3]) -> bool {
        // One comparison, since the branch of either of two would be a coin toss.
        (at[axis] - self.grid[axis - 1].from) * (self.grid[axis - 1].to - at[axis]) > 0.0
    }

    #[inline(always)]
    fn near(&self, at: &[f64; 3]) -> impl Iterator<Item = &Rod> {
        let [y, z] = &self.grid;
        let tile = y.tile(at[1]) * z.tiles + z.tile(at[2]);
        let own = &self.listed[self.starts[tile] as usize..self.starts[tile + 1] as usize];
        own.iter().map(|&number| &self.rods[number as usize])
    }

    /// Whether some place on the first edge would put this point in a disk.
    #[inline(always)]
    pub fn are_in_line_with(&self, at: &[f64; 3]) -> bool {
        self.near(at).any(|rod| rod.room(at) > 0.0)
    }

    /// The rod and the site whose disk holds this point.
    pub fn holding(&self, at: &[f64; 3]) -> Option<(&Rod, usize)> {
        self.near(at).find_map(|rod| {
            let along = (at[0] - rod.start[0]) / rod.step;
            let index = ((along + 0.5) as u32 as usize).min(rod.cells.len() - 1);
            let offset = (along - index as f64) * rod.step;
            (offset * offset < rod.room(at)).then_some((rod, rod.cells.start + index))
        })
    }

    /// The number of the rod that has this site.
    pub fn rod_of(&self, site: usize) -> usize {
        self.rods.partition_point(|rod| rod.cells.end <= site)
    }

    /// Uniform in a site's disk. Releasing motors there gives detailed balance with binding.
    pub fn inside(&self, site: usize, axes: usize, stream: &mut Stream) -> [f64; 3] {
        let rod = &self.rods[self.rod_of(site)];
        loop {
            let mut at = [0.0; 3];
            at[..axes].fill_with(|| uniform(stream) - 0.5);
            if at.iter().map(|x| x * x).sum::<f64>() < 0.25 {
                at[0] += (site - rod.cells.start) as f64;
                return std::array::from_fn(|axis| rod.start[axis] + at[axis] * rod.step);
            }
        }
    }
}
