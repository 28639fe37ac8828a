//! How one sheet's work is cut up and ordered, so that the cache serves the reads, and what it costs.

use std::f64::consts::PI;
use std::ops::Range;

use shatable_arith::factor;

use crate::kernel::estimate::Shape;
use crate::simd::{MOST_PLANES, NARROWEST, WIDEST};

/// With this, every index into a window fits in 31 bits, and so does its range of V.
const LARGEST_WINDOW: f64 = (1 << 26) as f64;
/// On each side of height 0, a band has at most so many planes. They fill one 16-bit sum.
const BAND: f64 = (MOST_PLANES / 2) as f64;
/// What sources may take of the second-level cache.
const CACHED_BYTES: f64 = 700_000.0;
/// Of the working space. The rest is for spills and visits.
pub(super) const SHARE_FOR_SOURCES: f64 = 0.6;
/// The working space of the cover, for each normal of each mark.
const BYTES_FOR_EACH_NORMAL: f64 = 80.0;

// Nanoseconds.
/// To add a cell from the second-level cache, and what one from beyond it takes more.
const NEAR_CELL: f64 = 0.04;
const FAR_CELL: f64 = 0.07;
/// To find a plane, to find a coset's first plane, and to sort a coset.
const PLANE: f64 = 5.0;
const VISIT: f64 = 18.0;
const SORTING: f64 = 70.0;
/// To add a sum to its target, and to begin a progression's block.
const EMPTYING: f64 = 1.0;
const BLOCK: f64 = 100.0;
/// To count a point, and what that takes more in a cell beyond the cache.
const POINT: f64 = 4.2;
const FAR_POINT: f64 = 5.0;
const LINE: f64 = 45.0;
/// To clear a cell, and to weigh a normal in the cover.
const CLEARING: f64 = 0.1;
const NORMAL: f64 = 700.0;

/// What a request asks of every sheet.
#[derive(Clone, Copy)]
pub(in crate::kernel) struct Workload {
    level: f64,
    l: f64,
    /// The sources of one coset.
    roots: f64,
    phases: f64,
    /// The last index over 4N, and the mean over the targets of that norm's root.
    top: f64,
    mean_root: f64,
    len: f64,
    progressions: f64,
    images: f64,
    window_bytes: f64,
}

pub(in crate::kernel) struct Layout {
    /// The most targets that are summed at once.
    pub block: usize,
    /// The targets that all cosets take before any goes on.
    pub tile: usize,
    /// The same for the planes on each side of height 0, and the number of such bands.
    pub band: i64,
    pub bands: usize,
    pub positions_per_window: usize,
    pub window_bytes: f64,
    /// Whether cosets are taken in order of state. If not, those of a progression share their sums.
    pub by_state: bool,
    /// Whether the sources are counted one coset at a time.
    pub by_coset: bool,
    /// For each lattice of the sheet, for its empty sources, and for adding them.
    pub member_nanoseconds: f64,
    pub clearing_nanoseconds: f64,
    pub adding_nanoseconds: f64,
}

impl Layout {
    /// The sizes of the numbers of a band's planes. The last band takes all that are left.
    pub fn planes_of_band(&self, number: usize) -> Range<i64> {
        let start = number as i64 * self.band;
        start..if number + 1 < self.bands { start + self.band } else { i64::MAX }
    }

    pub fn sheet_nanoseconds(&self) -> f64 {
        self.clearing_nanoseconds + self.adding_nanoseconds
    }
}

/// The nanoseconds that one mark takes with all its images.
#[derive(Clone, Copy)]
pub(in crate::kernel) struct MarkCost {
    pub sources: f64,
    pub adding: f64,
}

impl Workload {
    /// Each mark stands for so many images.
    pub fn new(level: u64, l: u64, shape: &Shape, images: f64) -> Self {
        let (primes, denominator) = (factor(l), 4.0 * level as f64);
        Self {
            level: level as f64,
            l: l as f64,
            roots: primes.iter().map(|(p, _)| p.div_ceil(2) as f64).product(),
            phases: shape.step / denominator / l as f64,
            top: shape.last_index / denominator,
            mean_root: shape.mean_root(denominator),
            len: shape.len,
            progressions: shape.progressions,
            images,
            window_bytes: shape.window_bytes as f64,
        }
    }

    /// To this delta the steps between positions fit in 32 bits, and the levels in a float. It is 0
    /// if the positions themselves are too many.
    pub fn delta_limit(&self) -> f64 {
        let step = self.l * self.phases;
        if self.phases < 1e6 && self.top / step < 4e8 {
            (1e8 / step).min(1e15 / self.top)
        } else {
            0.0
        }
    }

    pub fn layout(&self, delta: f64) -> Layout {
        let Self { level, l, phases, top, len, progressions, images, .. } = *self;
        let (streams, positions) =
            ((delta / 2.0 + 1.0) * self.roots * phases, top / (l * phases) + 1.0);
        // Short streams are slow, so where memory is tight all the threads work on one sheet. Their
        // number has no say here, because the choice of formulas rests on these costs.
        let longest_pitch = (SHARE_FOR_SOURCES * self.window_bytes).min(LARGEST_WINDOW) / streams;
        // A plane wastes half a block where it starts, and some time in each block.
        let blocks = (len / (18.0 * len.sqrt()).clamp(128.0, WIDEST as f64)).ceil();
        let block = ((len / blocks).ceil() as usize).next_multiple_of(NARROWEST) as f64;
        let block = block.min(len.ceil()).min((longest_pitch / 2.0).floor()).max(1.0);
        let windows = (positions / (longest_pitch - block).floor().max(1.0)).ceil();
        let positions_per_window = (positions / windows).ceil();
        let window_bytes = streams * (positions_per_window + block);
        let far = (1.0 - CACHED_BYTES / window_bytes).max(0.0);

        let (blocks, density) = ((len / block).ceil(), 2.0 * (delta / level).sqrt());
        let most_planes = density * top.sqrt() + 1.0;
        let straddling = most_planes * block / positions * (windows - 0.5);
        let planes = (density * self.mean_root + 1.0 + straddling)
            .min(most_planes * (1.0 + (windows - 1.0) * 0.5))
            + 2.0 * (windows - 1.0);
        let (visits, width) = (progressions * images, len / blocks);
        let reads = visits * blocks * planes;
        let near = reads * (PLANE + width * NEAR_CELL) + visits * VISIT * windows;
        let emptying = windows * (EMPTYING * len + if len > 32.0 { BLOCK * blocks } else { 8.0 });
        let missed = far * reads * (width + 48.0);
        let by_progression = near + FAR_CELL * missed + progressions * emptying;

        // From one coset to the next, each plane of the band moves along its stream, and some planes
        // take new streams. That much is missed.
        let bands = (most_planes / 2.0 / BAND).ceil();
        let band = (most_planes / 2.0 / bands).ceil();
        let tile = (CACHED_BYTES / (2.0 * band) / block - 0.5).floor().max(1.0) * block;
        let states_apart = (delta * l * phases * phases / 2.0 / visits).max(0.5);
        let drift = states_apart * (2.0 * positions / most_planes / tile.min(len) + 1.0 / band);
        let overhead = emptying * (bands + 1.0) / 2.0 + windows * (SORTING + BLOCK);
        let by_state = near + FAR_CELL * missed * drift.min(1.0) + visits * overhead;
        let (band, bands) =
            if by_state < by_progression { (band as i64, bands as usize) } else { (0, 1) };

        let points = PI * delta.sqrt() * top * self.roots / l;
        let lines = 1.3 * (delta.sqrt() * top).sqrt() * windows;
        let far_in_coset = (1.0 - CACHED_BYTES * delta / 2.0 / window_bytes).max(0.0);
        let whole = points * (POINT + 0.8 + far * FAR_POINT) + LINE * lines;
        let by_coset = points * (POINT + far_in_coset * FAR_POINT)
            + LINE * (lines * delta.sqrt() + 3.0 * delta * windows);
        Layout {
            block: block as usize,
            tile: tile as usize,
            band,
            bands,
            positions_per_window: positions_per_window as usize,
            window_bytes,
            by_state: by_state < by_progression,
            by_coset: by_coset < whole,
            member_nanoseconds: 3000.0 + windows * (200.0 * l + 12.0 * l * l) + whole.min(by_coset),
            clearing_nanoseconds: 8000.0 + CLEARING * window_bytes * windows,
            adding_nanoseconds: by_state.min(by_progression),
        }
    }

    /// About the least delta of a lattice that is not skew.
    fn usual_delta(&self) -> f64 {
        (0.8 * self.level.cbrt().powi(2)).max(3.0)
    }

    /// The normals that a lattice has to this norm.
    fn normals(&self, delta: f64) -> f64 {
        0.8 * delta * delta.sqrt() / self.level
    }

    /// In a sheet of its own.
    pub fn alone(&self, delta: f64) -> MarkCost {
        self.shared(delta, 1.0)
    }

    fn shared(&self, delta: f64, members: f64) -> MarkCost {
        let layout = self.layout(delta);
        let own = layout.member_nanoseconds + NORMAL * self.normals(2.0 * delta);
        MarkCost {
            sources: own + layout.clearing_nanoseconds / members,
            adding: layout.adding_nanoseconds / members,
        }
    }

    /// The mean delta of the sheets that cover so many marks best, and the cost of a mark in them.
    pub fn in_sheets(&self, marks: f64) -> (f64, MarkCost) {
        let at = |ratio: f64| {
            let delta = ratio * self.usual_delta();
            // Fitted to the covers that the greedy choice finds. They are looser if the marks are few.
            let others = 0.115 * delta.sqrt() * ratio.sqrt().sqrt();
            (delta, self.shared(delta, 1.0 + others / (1.0 + 14.0 * others / marks)))
        };
        let choices = [2.0, 4.0, 8.0, 16.0]
            .into_iter()
            .filter(|x| 4.0 * x * self.usual_delta() < self.delta_limit());
        choices.map(at).fold(at(1.2), |x, y| if y.1.total() < x.1.total() { y } else { x })
    }

    /// The norm to which the cover of so many marks looks for normals.
    pub fn largest_delta(&self, marks: f64) -> f64 {
        let affordable =
            self.window_bytes / BYTES_FOR_EACH_NORMAL / marks.max(1.0) / self.normals(1.0);
        (2.5 * self.in_sheets(marks).0 + 16.0)
            .min(affordable.cbrt().powi(2))
            .min(self.delta_limit())
            .max(3.0)
    }
}

impl MarkCost {
    pub fn total(self) -> f64 {
        self.sources + self.adding
    }
}
