//! Adds the planes of each coset to its progression: `target[j] += multiple · stream[j - shift]`.

use std::ops::Range;
use std::sync::{Mutex, MutexGuard, PoisonError};

use shatable_arith::Result;

use super::climb::{Climb, Piece};
use super::lanes::{LANES, Lanes, lanes};
use super::sheet::Sheet;
use super::sources::{Extent, Sources};
use super::visits::Visits;
use crate::kernel::work::{Work, add_to};
use crate::simd::{LaneSummer, MOST_PLANES, NARROWEST, SHORT, Summands, WIDEST, Words, add_sums};

/// The coefficients of one batch of progressions.
pub(super) struct Target<'a> {
    /// Their address, so that they can be asked for before they are locked.
    start: usize,
    values: Mutex<&'a mut [i32]>,
}

pub(super) type Targets<'a> = [Target<'a>];

impl<'a> Target<'a> {
    pub fn new(values: &'a mut [i32]) -> Self {
        Self { start: values.as_ptr().addr(), values: Mutex::new(values) }
    }
}

/// Adds one window of one sheet's sources, to a block of sixteen progressions at a time.
pub(super) struct Adder<'a, 'b> {
    work: &'a Work<'a>,
    sheet: &'a Sheet<'a>,
    sources: &'a Sources,
    targets: &'a Targets<'b>,
    climb: Climb<'a>,
    /// The planes in hand, as [`Summands`] takes them.
    planes: Box<[Lanes<u32>; MOST_PLANES]>,
    count: usize,
    sums: Box<[i16; WIDEST]>,
    words: Box<Words>,
    summer: Box<LaneSummer>,
    pub additions: u64,
}

impl<'a, 'b> Adder<'a, 'b> {
    pub fn new(
        work: &'a Work,
        sheet: &'a Sheet,
        sources: &'a Sources,
        extent: &'a Extent,
        targets: &'a Targets<'b>,
    ) -> Self {
        let (planes, sums) = (Box::new([[0; LANES]; MOST_PLANES]), Box::new([0; WIDEST]));
        Self {
            work,
            sheet,
            sources,
            targets,
            climb: Climb::new(sheet, extent),
            planes,
            count: 0,
            sums,
            words: Box::default(),
            summer: Box::default(),
            additions: 0,
        }
    }

    /// Takes in hand the planes that join the window to a block of targets. They wait for
    /// [`Adder::empty`], and until then all visits must be to the same progressions.
    #[inline(always)]
    pub fn take(&mut self, visits: &Visits, piece: &Piece) -> Result<()> {
        let block = &piece.block;
        for mut planes in self.climb.planes(visits, piece) {
            while !planes.is_empty() {
                if self.count == MOST_PLANES {
                    self.empty(visits, block)?;
                }
                let end = MOST_PLANES.min(self.count + (planes.end - planes.start) as usize);
                self.climb.list(
                    visits,
                    planes.start,
                    block.start,
                    &mut self.planes[self.count..end],
                );
                (planes.start, self.count) = (planes.start + (end - self.count) as i64, end);
            }
        }
        Ok(())
    }

    /// Adds the planes in hand to the block of each of the visits' progressions.
    #[inline(always)]
    pub fn empty(&mut self, visits: &Visits, block: &Range<usize>) -> Result<()> {
        let (len, multiple, isa) =
            (self.work.request.len, self.sheet.multiple, self.work.settings.isa);
        let planes = &self.planes[..std::mem::take(&mut self.count)];
        if planes.is_empty() {
            return Ok(());
        }
        let (summands, width) = (Summands { cells: &self.sources.cells, planes }, block.len());
        if width <= SHORT {
            let live = visits.live.iter().fold(0, |count: i32, live| count.wrapping_sub(*live));
            self.additions += (live as usize * planes.len() * width) as u64;
            summands.sum_all_lanes(&mut self.words, &mut self.sums[..], width);
        }
        // Whole short progressions lie side by side, so their sums are added in one run.
        let first = visits.progression[0] as usize;
        if width == len
            && len <= SHORT
            && first.is_multiple_of(LANES)
            && visits.progression == lanes::<_, LANES>(|i| first.wrapping_add(i) as u32)
        {
            let mut values = lock(self.targets, first);
            if self.sources.has_spills() {
                for (lane, values) in values.chunks_mut(len).enumerate() {
                    self.add_spills(planes, lane, values)?;
                }
            }
            return add_sums(&mut values, &self.sums[..], multiple);
        }
        for lane in (0..LANES).filter(|&lane| visits.live[lane] != 0) {
            let progression = visits.progression[lane] as usize;
            let start = progression % LANES * len + block.start;
            if width > SHORT {
                let added = self.summer.list(planes, lane, &self.sources.bounds);
                let target = self.targets[progression / LANES].start;
                self.summer.sum(
                    isa,
                    summands.cells,
                    &mut self.sums[..width.next_multiple_of(NARROWEST)],
                    target.wrapping_add(start * size_of::<i32>()),
                );
                self.additions += (added * width) as u64;
            }
            let values = &mut lock(self.targets, progression)[start..start + width];
            if self.sources.has_spills() {
                self.add_spills(planes, lane, values)?;
            }
            add_sums(values, &self.sums[if width > SHORT { 0 } else { lane * width }..], multiple)?;
        }
        Ok(())
    }

    #[inline(always)]
    fn add_spills(&self, planes: &[Lanes<u32>], lane: usize, values: &mut [i32]) -> Result<()> {
        for plane in planes.iter().map(|planes| planes[lane % LANES]) {
            for spill in self.sources.spills_near(plane >> 1) {
                if let Some(value) = values.get_mut(spill.cell.wrapping_sub(plane >> 1) as usize) {
                    let excess = i64::from(spill.excess) * if plane & 1 == 1 { -1 } else { 1 };
                    add_to(value, i64::from(self.sheet.multiple) * excess)?;
                }
            }
        }
        Ok(())
    }
}

#[inline(always)]
fn lock<'a, 'b>(targets: &'a Targets<'b>, progression: usize) -> MutexGuard<'a, &'b mut [i32]> {
    targets[progression / LANES].values.lock().unwrap_or_else(PoisonError::into_inner)
}
