//! A stretch of all the sources of one sheet.
//!
//! Cell i of a source counts, with weights, the points whose V over delta · l rounds down to i. A
//! progression takes every m-th cell, so each source is split into m *streams*.
//!
//! A cell is one byte. What would make it wrap is kept aside as a *spill*.

use std::ops::Range;

use rayon::prelude::*;
use shatable_arith::{Result, report};

use super::counter::{Counter, Grid, Spill};
use super::sheet::Sheet;
use crate::LargeArray;
use crate::kernel::work::Work;
use crate::simd::{Bounds, SHORT, WIDEST};

/// What part of the sources is held, and how.
#[derive(Clone)]
pub(super) struct Extent {
    /// Positions in each stream.
    pub stretch: Range<i64>,
    pub phases: usize,
    /// The most targets that are summed at once.
    pub block: usize,
}

impl Extent {
    /// From the start of one stream to that of the next.
    pub fn pitch(&self) -> usize {
        (self.stretch.end - self.stretch.start) as usize + self.block
    }
}

pub(super) struct Sources {
    /// The streams, each after a block of empty cells.
    pub cells: LargeArray<i8>,
    /// Only for blocks that are not short.
    pub bounds: Bounds,
    /// In order.
    spills: Vec<Spill>,
    /// For each run of 2^`shift` cells, and two more, the first spill that is not before it.
    starts: Vec<u32>,
    shift: u32,
}

impl Sources {
    pub fn new() -> Result<Self> {
        let (bounds, spills, starts) = Default::default();
        Ok(Self { cells: LargeArray::zeroed(0)?, bounds, spills, starts, shift: 0 })
    }

    /// Small sources are counted all at once. Large ones go coset by coset, to stay in the cache.
    pub fn fill(
        &mut self,
        work: &Work,
        sheet: &Sheet,
        extent: &Extent,
        by_coset: bool,
    ) -> Result<()> {
        let of_coset = sheet.roots as usize * extent.phases * extent.pitch();
        let size = sheet.cosets() * of_coset;
        if size + WIDEST > self.cells.len() {
            // The old array goes first, so that both are never held.
            self.cells = LargeArray::zeroed(0)?;
            self.cells = LargeArray::zeroed(size + WIDEST)?;
        }
        self.cells[size..size + WIDEST].fill(0);
        let (cells, isa) = (&mut self.cells[..size], work.settings.isa);
        if by_coset {
            let grids = sheet.layers.iter().map(|layer| Grid::of_cosets(sheet, layer));
            let grids: Vec<Grid> = grids.collect::<Result<_>>()?;
            let count = |(coset, cells): (usize, &mut [i8])| {
                let mut counter = Counter::new(sheet, extent, cells, coset * of_coset);
                isa.run(
                    #[inline(always)]
                    || {
                        for grid in &grids {
                            counter.count_coset(grid, coset);
                        }
                    },
                );
                report(work.watch, 0.0).map(|()| counter.finish())
            };
            let cosets =
                cells.par_chunks_mut(of_coset).enumerate().with_min_len((1 << 18) / of_coset);
            self.spills = cosets.map(count).collect::<Result<Vec<_>>>()?.concat();
        } else {
            let mut counter = Counter::new(sheet, extent, cells, 0);
            for layer in &sheet.layers {
                let grid = Grid::of_plane(sheet, layer)?;
                isa.run(
                    #[inline(always)]
                    || counter.count_plane(&grid),
                );
            }
            self.spills = counter.finish();
        }

        if extent.block > SHORT {
            self.bounds.measure(isa, &self.cells[..size], extent.block);
        }
        self.shift = extent.block.next_power_of_two().ilog2().max(4);
        self.starts.clear();
        for (number, spill) in (0..).zip(&self.spills) {
            self.starts
                .resize(self.starts.len().max((spill.cell >> self.shift) as usize + 1), number);
        }
        self.starts.resize(
            if self.has_spills() { (size >> self.shift) + 3 } else { 0 },
            self.spills.len() as u32,
        );
        Ok(())
    }

    pub fn has_spills(&self) -> bool {
        !self.spills.is_empty()
    }

    /// All the spills of a block from this cell on, and some others.
    #[inline(always)]
    pub fn spills_near(&self, cell: u32) -> &[Spill] {
        let run = cell.wrapping_shr(self.shift) as usize;
        &self.spills[self.starts[run] as usize..self.starts[run + 2] as usize]
    }
}
