//! Takes a sheet through its windows, and each window past all the progressions.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use rayon::prelude::*;
use shatable_arith::{Result, report};

use super::adder::{Adder, Targets};
use super::climb::Piece;
use super::lanes::LANES;
use super::layout::Layout;
use super::sheet::Sheet;
use super::sources::{Extent, Sources};
use super::visits::{self, Batch, View};
use crate::kernel::work::Work;

/// Less work than this is not offered to another thread.
const SHARE_NANOSECONDS: f64 = 3e6;

/// What the sheets of one request share.
pub(super) struct Job<'a, 'b> {
    pub work: &'a Work<'a>,
    pub images: Vec<(i64, i64)>,
    pub batches: Vec<Batch>,
    pub targets: &'a Targets<'b>,
    pub sorted_visits: usize,
    /// From the layouts' costs to those that the watcher expects.
    pub seconds_per_nanosecond: f64,
    pub additions: AtomicU64,
}

impl Job<'_, '_> {
    pub fn add_sheet(&self, sheet: &Sheet, layout: &Layout, sources: &mut Sources) -> Result<()> {
        let work = self.work;
        let positions = (work.request.last_index() / work.request.step) as i64 + 1;
        let views: Vec<View> = self.images.iter().map(|&image| View::new(sheet, image)).collect();
        for start in (0..positions).step_by(layout.positions_per_window) {
            let stretch = start..positions.min(start + layout.positions_per_window as i64);
            let share = (stretch.end - start) as f64 / positions as f64;
            let extent = Extent { stretch, phases: work.phases(), block: layout.block };
            sources.fill(work, sheet, &extent, layout.by_coset)?;
            let counting = layout.member_nanoseconds * sheet.layers.len() as f64;
            self.report(share * (layout.clearing_nanoseconds + counting))?;

            let pass = Pass { job: self, sheet, layout, sources, extent: &extent };
            let each_batch = share * layout.adding_nanoseconds / self.batches.len() as f64;
            if layout.by_state {
                pass.by_state(&views, each_batch / views.len() as f64)?;
            } else {
                pass.by_progression(&views, each_batch)?;
            }
        }
        Ok(())
    }

    fn report(&self, nanoseconds: f64) -> Result<()> {
        report(self.work.watch, nanoseconds * self.seconds_per_nanosecond)
    }
}

/// One window of one sheet.
struct Pass<'a, 'b> {
    job: &'a Job<'a, 'b>,
    sheet: &'a Sheet<'a>,
    layout: &'a Layout,
    sources: &'a Sources,
    extent: &'a Extent,
}

impl<'a, 'b> Pass<'a, 'b> {
    fn by_progression(&self, views: &[View], each_batch: f64) -> Result<()> {
        self.in_pieces(
            &self.job.batches,
            each_batch,
            #[inline(always)]
            |adder, batch, piece| {
                for (number, view) in (1..).zip(views) {
                    let visits = view.visits(self.sheet, batch);
                    adder.take(&visits, piece)?;
                    if number == views.len() {
                        adder.empty(&visits, &piece.block)?;
                    }
                }
                Ok(())
            },
        )
    }

    fn by_state(&self, views: &[View], each_batch: f64) -> Result<()> {
        for batches in
            self.job.batches.chunks((self.job.sorted_visits / LANES / views.len()).max(1))
        {
            let mut all = Vec::with_capacity(batches.len() * views.len());
            for view in views {
                all.extend(batches.iter().map(|batch| view.visits(self.sheet, batch)));
            }
            let sorted = visits::in_order_of_state(self.sheet, self.extent.phases as u64, &all)?;
            self.in_pieces(
                &sorted,
                each_batch,
                #[inline(always)]
                |adder, visits, piece| {
                    adder.take(visits, piece)?;
                    adder.empty(visits, &piece.block)
                },
            )?;
        }
        Ok(())
    }

    /// Takes each block of each batch, by bands and then by tiles, and shares them with idle threads.
    fn in_pieces<Item: Sync>(
        &self,
        batches: &[Item],
        each_batch: f64,
        add: impl Fn(&mut Adder<'a, 'b>, &Item, &Piece) -> Result<()> + Sync,
    ) -> Result<()> {
        let (Job { work, targets, additions, .. }, &Layout { block, tile, .. }) =
            (self.job, self.layout);
        let (len, tiles) = (work.request.len, work.request.len.div_ceil(tile));
        let sweeps = self.layout.bands * tiles;
        let (count, each) = (batches.len() * sweeps, each_batch / sweeps as f64);
        let size = ((SHARE_NANOSECONDS / each) as usize).clamp(1, count.max(1));
        (0..count.div_ceil(size)).into_par_iter().try_for_each(|share| {
            let mut adder = Adder::new(work, self.sheet, self.sources, self.extent, targets);
            let share = share * size..count.min((share + 1) * size);
            work.settings.isa.run(
                #[inline(always)]
                || {
                    for sweep in share.start / batches.len()..share.end.div_ceil(batches.len()) {
                        let (before, first) = (sweep * batches.len(), sweep % tiles * tile);
                        let (band, end) =
                            (self.layout.planes_of_band(sweep / tiles), len.min(first + tile));
                        for batch in &batches[share.start.saturating_sub(before)
                            ..batches.len().min(share.end - before)]
                        {
                            let mut start = first;
                            while start < end {
                                add(
                                    &mut adder,
                                    batch,
                                    &Piece {
                                        block: start..end.min(start + block),
                                        band: band.clone(),
                                    },
                                )?;
                                start += block;
                            }
                        }
                    }
                    Result::Ok(())
                },
            )?;
            additions.fetch_add(adder.additions, Relaxed);
            self.job.report(each * share.len() as f64)
        })
    }
}
