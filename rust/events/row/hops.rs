//! The hop loop. Over 99% of events are hops, so a hop has no branch on the configuration, and the
//! cost goes with the number of hops whether a filament is dilute, jammed or full.

use std::hint::black_box;

use rand::Rng;

use super::{LINKED, Row};
use crate::Budget;
use crate::streams::{Stream, below, exponential, scale};

/// Below this many, summing their rates is quicker than trying them.
const FEW_BONDS: usize = 16;

/// From this many on, their count is rounded up by these bits, and the spare tries fail. The next
/// pick then need not wait for this hop's loads, which miss the first cache on so large a row.
const MANY_BONDS: usize = 512;
const SPARE: usize = 15;

/// Why the hops ended.
#[derive(PartialEq)]
pub enum Stop {
    Reached,
    /// The hop from this cell may have changed the rate of some other event.
    Left(usize),
    /// A link from this cell is to be tried now.
    AtLink(usize),
    OutOfBudget,
}

/// Hop until the clock reads `end`, or until a hop leaves a cell that has a `watched` mark.
#[inline(always)]
pub fn hop(row: &mut Row, end: f64, watched: u8, stream: &mut Stream, budget: &mut Budget) -> Stop {
    match (row.hops_plainly(), row.links.is_empty()) {
        (true, true) => hop_as::<true, false>(row, end, watched, stream, budget),
        (false, true) => hop_as::<false, false>(row, end, watched, stream, budget),
        (true, false) => hop_as::<true, true>(row, end, watched, stream, budget),
        (false, false) => hop_as::<false, true>(row, end, watched, stream, budget),
    }
}

#[inline(never)]
fn hop_as<const PLAIN: bool, const LINKS: bool>(
    row: &mut Row,
    end: f64,
    watched: u8,
    stream: &mut Stream,
    budget: &mut Budget,
) -> Stop {
    assert!(end.is_finite() && row.clock.is_finite());
    // Local copies stay in registers.
    let (mut rng, mut left, mut clock) = (stream.clone(), *budget, row.clock);
    let (rate, chance) = (row.bonds.rate, if PLAIN { &[] } else { &row.bonds.chance[..] });
    let mut arrays = Arrays {
        cells: row.cells.as_mut_ptr(),
        marks: row.marks.as_ptr(),
        dwell: row.dwell.as_mut_ptr(),
        open: row.bonds.open[row.bonds.first..].as_mut_ptr(),
        slot: row.bonds.slot.as_mut_ptr(),
        labels: if PLAIN { &mut [] } else { row.labels.as_deref_mut().unwrap_or_default() },
        count: row.bonds.count,
        footprint: if PLAIN { 1 } else { row.footprint },
    };
    // Waits are memoryless, so one that overshoots can be dropped. With no open bond it is
    // infinite, so a pick is only made from a list that has one.
    let mut tried = 0;
    let stop = loop {
        if left <= 0 {
            break Stop::OutOfBudget;
        }
        left -= 1;
        let pick = if chance.is_empty() && arrays.count >= MANY_BONDS {
            if tried != arrays.count | SPARE {
                tried = black_box(arrays.count | SPARE); // a branch, which is predicted
            }
            clock += exponential(&mut rng) / f64::from(tried as i32);
            match below(&mut rng, tried) {
                _ if clock >= end => break Stop::Reached,
                pick if pick < arrays.count => pick,
                _ => continue,
            }
        } else if chance.is_empty() || arrays.count == 0 {
            clock += exponential(&mut rng) / f64::from(arrays.count as i32);
            if clock >= end {
                break Stop::Reached;
            }
            below(&mut rng, arrays.count)
        } else if arrays.count < FEW_BONDS {
            let (mut sums, mut total) = ([0; FEW_BONDS], 0);
            for (pick, sum) in sums[..arrays.count].iter_mut().enumerate() {
                total += chance[arrays.bond(pick)] / (2 * FEW_BONDS as u64);
                *sum = total;
            }
            let unit = rate * (2 * FEW_BONDS) as f64 / 2_f64.powi(64);
            clock += exponential(&mut rng) / (total as i64 as f64 * unit);
            if clock >= end {
                break Stop::Reached;
            }
            let mark = ((u128::from(rng.next_u64()) * u128::from(total)) >> 64) as u64;
            sums[..arrays.count].iter().filter(|&&sum| sum <= mark).count()
        } else {
            let mut waits = 0.0;
            let pick = loop {
                waits += exponential(&mut rng);
                let (pick, fraction) = scale(rng.next_u64(), arrays.count);
                if fraction <= chance[arrays.bond(pick)] {
                    break pick;
                }
            };
            clock += waits / (f64::from(arrays.count as i32) * rate);
            if clock >= end {
                break Stop::Reached;
            }
            pick
        };
        if LINKS && row.marks[arrays.bond(pick)] & LINKED != 0 {
            break Stop::AtLink(arrays.bond(pick));
        }
        // SAFETY: each branch above picks below `count`, and only a row with links has such bonds.
        if let Some(from) = unsafe { arrays.cross(pick, clock, watched) } {
            break Stop::Left(from);
        }
    };
    (*stream, *budget, row.bonds.count) = (rng, left, arrays.count);
    row.clock = clock.min(end);
    stop
}

/// The arrays of a row that `is_sound`. (With checked indices, a hop is 15% slower.)
struct Arrays<'a> {
    cells: *mut u8,
    marks: *const u8,
    dwell: *mut f64,
    open: *mut u32,
    slot: *mut u32,
    /// Empty if none are kept.
    labels: &'a mut [u64],
    count: usize,
    footprint: usize,
}

impl Arrays<'_> {
    #[inline(always)]
    fn bond(&self, pick: usize) -> usize {
        assert!(pick < self.count);
        // SAFETY: the list lies inside `open`.
        unsafe { *self.open.add(pick) as usize }
    }

    /// Hop across the bond at `pick` in the list. Returns the cell that was left, if it is watched.
    ///
    /// # Safety
    /// `pick` must be below `count`, and its bond no link.
    #[inline(always)]
    unsafe fn cross(&mut self, pick: usize, clock: f64, watched: u8) -> Option<usize> {
        let (width, Self { cells, dwell, open, slot, .. }) = (self.footprint, &*self);
        // SAFETY: the list lies inside `open`.
        let (from, mut count) = (unsafe { *open.add(pick) } as usize, self.count - 1);
        // SAFETY: an open bond starts on a site that is not its filament's last, and a footprint
        // of cells lies on both sides of each filament, so every index is a cell. The list holds
        // distinct bonds, fewer than the cells, and has room for one more than those.
        let marks = unsafe {
            let (behind, ahead) = (*cells.add(from - width), *cells.add(from + 1 + width));
            let (moved, left, right) = (*open.add(count), *dwell.add(from), *dwell.add(from + 1));
            (*cells.add(from), *cells.add(from + 1)) = (0, 1);
            (*dwell.add(from), *dwell.add(from + 1)) = (left + clock, right - clock);

            // A hop closes its own bond and no other. Each neighbouring bond is written just past
            // the end of the list, which then grows over it if that bond has opened.
            (*open.add(pick), *slot.add(moved as usize)) = (moved, pick as u32);
            (*open.add(count), *slot.add(from - width)) = ((from - width) as u32, count as u32);
            count += usize::from(behind);
            (*open.add(count), *slot.add(from + 1)) = (from as u32 + 1, count as u32);
            count += 1 - usize::from(ahead);
            *self.marks.add(from)
        };
        self.count = count;
        if !self.labels.is_empty() {
            self.labels.swap(from, from + 1);
        }
        (marks & watched != 0).then_some(from)
    }
}
