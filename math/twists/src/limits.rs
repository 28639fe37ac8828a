//! What the search for formulas may use, and who watches it.

use std::ops::ControlFlow;

use rayon::prelude::*;
use shatable_arith::{Error, Result};

/// Told the name of the stage in hand and the share of it that is done, often and from any
/// thread. It may interrupt.
pub type StageWatch<'a> = &'a (dyn Fn(&str, f64) -> ControlFlow<()> + Sync);

/// Neither field changes a formula.
#[derive(Clone, Copy)]
pub struct Limits<'a> {
    pub memory_bytes: u64,
    pub watch: StageWatch<'a>,
}

/// 2 GiB, with nobody watching.
impl Default for Limits<'_> {
    fn default() -> Self {
        Self { memory_bytes: 2 << 30, watch: &|_, _| ControlFlow::Continue(()) }
    }
}

/// What the process takes whatever the job.
const PROCESS_BYTES: u64 = 24 << 20;

impl Limits<'_> {
    /// The memory for coefficients of L-series, which are computed again if they do not fit.
    pub(crate) fn series_bytes(&self) -> u64 {
        self.memory_bytes.saturating_sub(PROCESS_BYTES) / 4
    }

    /// The memory for lattices and theta series.
    pub(crate) fn working_bytes(&self) -> u64 {
        (3 * self.series_bytes()).max(4 << 20)
    }
}

/// Works on a batch side by side, each item in an equal share of the memory. An item that is refused
/// there is tried again with all of it.
pub(crate) fn side_by_side<Item: Sync, Found: Send>(
    batch: &[Item],
    memory_bytes: u64,
    work: impl Fn(&Item, u64) -> Result<Found> + Sync,
) -> Result<Vec<Found>> {
    let share = memory_bytes / batch.len().max(1) as u64;
    let results: Vec<_> = batch.par_iter().with_max_len(1).map(|item| work(item, share)).collect();
    let again = |(item, result)| match result {
        Err(Error::Refused(_)) if batch.len() > 1 => work(item, memory_bytes),
        result => result,
    };
    batch.iter().zip(results).map(again).collect()
}
