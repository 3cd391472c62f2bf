//! Choosing the site of an attachment or a detachment, with no list that a hop would have to keep.

use super::{Row, SITE};
use crate::Budget;
use crate::streams::{Stream, below};

impl Row {
    /// A uniformly chosen occupied, or empty, site. There must be one.
    #[inline(always)]
    pub fn pick<const PLAIN: bool>(
        &mut self,
        occupied: bool,
        stream: &mut Stream,
        budget: &mut Budget,
    ) -> usize {
        let site = self.pick_as_last_seen::<PLAIN>(occupied, stream, budget);
        if PLAIN || !self.lags {
            return site;
        }
        let copy = self.copy_at(site);
        self.catch_up(copy, stream, budget);
        let cells = &self.copies[copy].cells;
        let mut guesses = std::iter::repeat_with(|| cells.start + below(stream, cells.len()));
        guesses.find(|&site| self.is_occupied(site) == occupied).expect("the guesses never end")
    }

    #[inline(always)]
    fn pick_as_last_seen<const PLAIN: bool>(
        &self,
        occupied: bool,
        stream: &mut Stream,
        budget: &mut Budget,
    ) -> usize {
        const STRIDE: usize = 64;
        let first = self.footprint;
        let all = first..if PLAIN {
            1 + self.sites
        } else {
            self.copies[self.copies.len() - 1].cells.end
        };
        let (cells, marks) = (&self.cells[all.clone()], &self.marks[all]);
        let count = if occupied { self.bound } else { self.sites - self.bound };
        let suits = |(cell, marks): (&u8, &u8)| {
            (cell ^ u8::from(!occupied)) & if PLAIN { 1 } else { marks & SITE }
        };
        // Guessing takes L/count tries. For few candidates, counting a stride at a time is faster.
        if count > STRIDE / 4 || cells.len() < STRIDE {
            loop {
                *budget -= 1;
                let guess = below(stream, cells.len());
                if suits((&cells[guess], &marks[guess])) == 1 {
                    return first + guess;
                }
            }
        }
        *budget -= (cells.len() / STRIDE) as Budget;
        let (mut rank, mut start) = (below(stream, count), 0);
        for (cells, marks) in cells.chunks_exact(STRIDE).zip(marks.chunks_exact(STRIDE)) {
            let here = usize::from(cells.iter().zip(marks).map(suits).sum::<u8>());
            if rank < here {
                break;
            }
            (rank, start) = (rank - here, start + STRIDE);
        }
        let mut candidates = (start..cells.len()).filter(|&i| suits((&cells[i], &marks[i])) == 1);
        first + candidates.nth(rank).expect("`bound` counts the occupied sites")
    }
}
