//! The kernel for all but the smallest levels.
//!
//! Like `planes`, it adds each plane of a lattice as a shifted source. But a level N has about
//! N / 24 lattices, and many of them have planes at the same heights. So `cover` lays them together
//! in *sheets*, whose sources are the sums of theirs, and each sheet is added only once. `folding`
//! first finds the marks that can share their sources in the same way.
//!
//! A sheet has thousands of sources, and no progression meets one twice. The planes of one coset
//! have consecutive states, so they read a *band* of sources. Taking the cosets in order of their
//! state moves that band slowly, and nearly every byte then comes from the core's own cache.

mod adder;
mod climb;
mod counter;
mod cover;
mod folding;
mod lanes;
mod layout;
mod passes;
mod pattern;
mod sheet;
mod sources;
#[cfg(test)]
mod tests;
mod visits;

use std::cmp::Reverse;
use std::sync::atomic::AtomicU64;

use shatable_arith::{Error, Result};

use adder::Target;
use cover::Choice;
pub(super) use cover::LARGEST_MEAN_SQUARE;
use folding::Folded;
pub(super) use folding::flipped_parts;
use lanes::LANES;
use layout::{Layout, SHARE_FOR_SOURCES};
pub(super) use layout::{MarkCost, Workload};
use passes::Job;
use sheet::Sheet;
use sources::Sources;
use visits::{Batch, Visits};

use super::work::{Share, Work, share_out};
use crate::Term;

/// The largest multiple that keeps `multiple` times a 16-bit sum within 32 bits.
pub(super) const MULTIPLE_LIMIT: i64 = 1 << 15;
/// The most cosets that are sorted at once, and the memory that each then takes.
const SORTED_VISITS: usize = 1 << 17;
const BYTES_FOR_EACH_VISIT: usize = 2 * size_of::<Visits>() / LANES + size_of::<u64>();

/// Takes coefficients that are still 0. Returns the number of cells that the vector loop added.
pub(super) fn add_lattices(work: &Work, shares: &[Share], values: &mut [i32]) -> Result<u64> {
    let terms = shares.iter().map(|share| share.0.clone()).collect();
    let (plan, batches) = rayon::join(|| Plan::new(work, terms), || Batch::all(work));
    plan?.add(work, batches, shares.iter().map(|share| share.1).sum(), values)
}

struct Plan {
    folded: Folded,
    /// The longest first, so that the threads end together.
    sheets: Vec<(Layout, Choice)>,
}

fn nanoseconds((layout, choice): &(Layout, Choice)) -> f64 {
    layout.sheet_nanoseconds() + layout.member_nanoseconds * choice.members.len() as f64
}

impl Plan {
    fn new(work: &Work, terms: Vec<Term>) -> Result<Self> {
        let (folded, shape) = (Folded::new(work, terms)?, work.request.shape(&work.settings));
        let (level, images) = (work.order().get() / 2, folded.flips.size() as f64);
        let workload = Workload::new(level, work.series.auxiliary(), &shape, images);
        let choices = cover::choose(work, &folded, &workload);
        if choices.iter().any(|choice| choice.delta as f64 > workload.delta_limit()) {
            return Err(Error::Failed("a lattice's planes are too sparse for this range".into()));
        }
        let mut sheets: Vec<_> =
            choices.into_iter().map(|x| (workload.layout(x.delta as f64), x)).collect();
        sheets.sort_by_key(|sheet| Reverse(nanoseconds(sheet).to_bits()));
        Ok(Self { folded, sheets })
    }

    /// The watcher expects so many seconds in all.
    fn add(
        &self,
        work: &Work,
        batches: Vec<Batch>,
        seconds: f64,
        values: &mut [i32],
    ) -> Result<u64> {
        let bytes = work.settings.window_bytes;
        let largest = self.sheets.iter().map(|sheet| sheet.0.window_bytes).fold(1.0, f64::max);
        let workers = ((SHARE_FOR_SOURCES * bytes as f64 / largest) as usize)
            .clamp(1, rayon::current_num_threads());
        let targets: Vec<_> =
            values.chunks_mut(LANES * work.request.len).map(Target::new).collect();
        let job = Job {
            work,
            images: self.folded.flips.elements(),
            batches,
            targets: &targets,
            sorted_visits: SORTED_VISITS.min(bytes / 4 / workers / BYTES_FOR_EACH_VISIT),
            seconds_per_nanosecond: seconds / self.sheets.iter().map(nanoseconds).sum::<f64>(),
            additions: AtomicU64::new(0),
        };
        share_out(&self.sheets, workers, Sources::new, |sources, (layout, choice)| {
            job.add_sheet(&Sheet::new(work, choice)?, layout, sources)
        })?;
        let additions = job.additions.into_inner();
        drop(targets);
        self.folded.divide(values).map(|()| additions)
    }
}
