//! What a caller asks of the kernels, and what they tell it.

use std::ops::ControlFlow;
use std::time::Duration;

use rayon::prelude::*;

use crate::{Isa, Vector};

/// The indices `first + step · j`, all taken at z = `multiplier` times a seed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Progression {
    pub first: u64,
    /// A position in [`Request::seeds`].
    pub seed: usize,
    /// A unit mod 2N.
    pub multiplier: i64,
}

/// Progressions of one step and length. The step is a multiple of the series' denominator times
/// its auxiliary l.
#[derive(Clone, Debug)]
pub struct Request {
    pub seeds: Vec<Vector>,
    pub progressions: Vec<Progression>,
    pub step: u64,
    pub len: usize,
}

impl Request {
    pub(super) fn first_index(&self) -> u64 {
        self.progressions.iter().map(|progression| progression.first).min().unwrap_or(0)
    }

    /// Saturates, so that an absurd request meets the range check.
    pub(super) fn last_index(&self) -> u64 {
        let first = self.progressions.iter().map(|progression| progression.first).max();
        let reach = self.step.saturating_mul(self.len.saturating_sub(1) as u64);
        first.unwrap_or(0).saturating_add(reach)
    }
}

/// The module `kernel` says when each is the fastest.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kernel {
    Count,
    Planes,
    Bands,
    Single,
    Far,
}

impl Kernel {
    pub const ALL: [Self; 5] = [Self::Count, Self::Planes, Self::Bands, Self::Single, Self::Far];

    pub fn name(self) -> &'static str {
        ["count", "planes", "bands", "single", "far"][self as usize]
    }
}

/// How to compute. No setting changes a coefficient.
#[derive(Clone, Copy, Debug)]
pub struct Settings {
    /// None takes the cheapest. A lattice that this kernel cannot take goes to the plain count.
    pub kernel: Option<Kernel>,
    pub isa: Isa,
    /// The most that all threads together may take for working space.
    pub window_bytes: usize,
}

impl Settings {
    pub const DEFAULT_WINDOW_BYTES: usize = 256 << 20;
}

impl Default for Settings {
    fn default() -> Self {
        Self { kernel: None, isa: Isa::best(), window_bytes: Self::DEFAULT_WINDOW_BYTES }
    }
}

/// Told the estimated core-seconds of each piece of work as it ends. It may interrupt.
pub type Watch<'a> = &'a (dyn Fn(f64) -> ControlFlow<()> + Sync);

/// Where the time went.
#[derive(Clone, Copy, Debug, Default)]
pub struct Stats {
    /// Wall time on all of the pool's threads, for each of [`Kernel::ALL`].
    pub times: [Duration; Kernel::ALL.len()],
    /// Bytes that the vector loops added.
    pub additions: u64,
}

impl std::ops::AddAssign for Stats {
    fn add_assign(&mut self, other: Self) {
        self.times.iter_mut().zip(other.times).for_each(|(time, more)| *time += more);
        self.additions += other.additions;
    }
}

/// A stretch of one progression's coefficients: a unit of parallel work.
pub(super) struct Tile<'a> {
    pub progression: &'a Progression,
    /// The position in the progression of `values[0]`.
    pub start: usize,
    pub values: &'a mut [i32],
}

pub(super) fn tiles<'a>(
    request: &'a Request,
    values: &'a mut [i32],
    width: usize,
) -> impl ParallelIterator<Item = Tile<'a>> {
    let rows = values.chunks_mut(request.len).zip(&request.progressions);
    let tiles = rows.flat_map(move |(row, progression)| {
        let tile = move |(i, values)| Tile { progression, start: i * width, values };
        row.chunks_mut(width).enumerate().map(tile)
    });
    // Runs long enough to share their working space, and short enough that threads end together.
    let tiles: Vec<Tile> = tiles.collect();
    let run = tiles.len().div_ceil(32 * rayon::current_num_threads());
    tiles.into_par_iter().with_max_len(run)
}
