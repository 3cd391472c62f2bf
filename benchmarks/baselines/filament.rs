//! A lattice with an O(1) list of the motors that can hop, and exact time averages.

use rand::Rng;

use crate::Random;

#[derive(Clone, Copy, Default)]
struct Site {
    /// Times of emptying, less times of filling.
    dwell: f64,
    /// Where the site stands in `movers`.
    rank: u32,
    occupied: bool,
}

pub struct Filament {
    sites: Vec<Site>,
    pub movers: Vec<u32>,
    pub bound: usize,
}

impl Filament {
    pub fn new(len: usize) -> Self {
        Self { sites: vec![Site::default(); len], movers: Vec::with_capacity(len), bound: 0 }
    }

    pub fn len(&self) -> usize {
        self.sites.len()
    }

    pub fn is_occupied(&self, site: usize) -> bool {
        self.sites[site].occupied
    }

    pub fn restart_averages(&mut self) {
        self.sites.iter_mut().for_each(|site| site.dwell = 0.0);
    }

    pub fn densities(&self, span: f64) -> impl Iterator<Item = f64> {
        self.sites.iter().map(move |site| site.dwell / span + f64::from(site.occupied))
    }

    #[inline(always)]
    pub fn hop(&mut self, mover: usize, now: f64) {
        let from = self.movers[mover] as usize;
        let [here, there] = &mut self.sites[from..from + 2] else { unreachable!() };
        (here.occupied, here.dwell) = (false, here.dwell + now);
        (there.occupied, there.dwell, there.rank) = (true, there.dwell - now, mover as u32);
        if self.sites.get(from + 2).is_some_and(|ahead| !ahead.occupied) {
            self.movers[mover] += 1;
        } else {
            self.set_mover(from + 1, false);
        }
        if from > 0 && self.is_occupied(from - 1) {
            self.set_mover(from - 1, true);
        }
    }

    #[inline(always)]
    pub fn set(&mut self, site: usize, occupied: bool, now: f64) {
        self.sites[site].occupied = occupied;
        self.sites[site].dwell += if occupied { -now } else { now };
        self.bound = if occupied { self.bound + 1 } else { self.bound - 1 };
        if site > 0 && self.is_occupied(site - 1) {
            self.set_mover(site - 1, !occupied);
        }
        if self.sites.get(site + 1).is_some_and(|ahead| !ahead.occupied) {
            self.set_mover(site, occupied);
        }
    }

    #[inline(always)]
    pub fn any(&self, occupied: bool, random: &mut Random) -> usize {
        loop {
            let site = ((u128::from(random.next_u64()) * self.len() as u128) >> 64) as usize;
            if self.is_occupied(site) == occupied {
                return site;
            }
        }
    }

    #[inline(always)]
    fn set_mover(&mut self, site: usize, can_hop: bool) {
        if can_hop {
            self.sites[site].rank = self.movers.len() as u32;
            self.movers.push(site as u32);
        } else {
            let (rank, last) = (self.sites[site].rank, self.movers[self.movers.len() - 1]);
            self.movers.swap_remove(rank as usize);
            self.sites[last as usize].rank = rank;
        }
    }
}
