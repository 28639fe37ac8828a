//! A cost model: it picks the kernels, sizes tasks and drives progress reports.
//!
//! The unit costs are those of a shared 2 GHz core with AVX-512. They never affect a coefficient.

use std::f64::consts::PI;
use std::iter::Sum;

use shatable_arith::{factor, gcd};

use super::request::{Kernel, Request, Settings};
use super::{bands, count, far, planes};
use crate::{Series, Term};

const NANOSECOND: f64 = 1e-9;
/// Below this index over the denominator, factoring never beats a scan.
pub(super) const NEAR_NORM: u64 = 100_000;

/// Core-seconds.
#[derive(Clone, Copy, Debug, Default)]
pub struct Estimate {
    /// Paid whatever the length of the progressions.
    pub fixed: f64,
    /// Grows with that length.
    pub variable: f64,
}

impl Estimate {
    const IMPOSSIBLE: Self = Self { fixed: f64::INFINITY, variable: 0.0 };

    fn of_nanoseconds(fixed: f64, variable: f64) -> Self {
        Self { fixed, variable }.times(NANOSECOND)
    }

    pub fn seconds(self) -> f64 {
        self.fixed + self.variable
    }

    pub fn times(self, factor: f64) -> Self {
        Self { fixed: factor * self.fixed, variable: factor * self.variable }
    }
}

impl Sum for Estimate {
    fn sum<I: Iterator<Item = Self>>(estimates: I) -> Self {
        estimates.fold(Self::default(), |x, y| Self {
            fixed: x.fixed + y.fixed,
            variable: x.variable + y.variable,
        })
    }
}

/// What the model needs of a [`Request`].
#[derive(Clone, Copy, Debug)]
pub struct Shape {
    pub progressions: f64,
    pub len: f64,
    pub step: f64,
    pub first_index: f64,
    pub last_index: f64,
    pub window_bytes: usize,
}

impl Shape {
    /// The mean, over the targets, of the square root of the index over the denominator.
    pub(super) fn mean_root(&self, denominator: f64) -> f64 {
        let (low, top) = (self.first_index / denominator, self.last_index / denominator);
        match low >= 0.999 * top {
            true => low.sqrt(),
            false => (top * top.sqrt() - low * low.sqrt()) / (1.5 * (top - low)),
        }
    }
}

impl Request {
    pub fn shape(&self, settings: &Settings) -> Shape {
        Shape {
            progressions: self.progressions.len() as f64,
            len: self.len as f64,
            step: self.step as f64,
            first_index: self.first_index() as f64,
            last_index: self.last_index() as f64,
            window_bytes: settings.window_bytes,
        }
    }
}

/// The derived series of one level, on all its genera, before they are found.
#[derive(Clone, Copy, Debug)]
pub struct TypicalSeries {
    pub level: u64,
    pub auxiliary: u64,
}

impl TypicalSeries {
    pub fn estimate(&self, shape: &Shape) -> Estimate {
        let n = self.level as f64;
        let delta = (0.8 * n.cbrt().powi(2)).max(3.0);
        let images = f64::from(1 << bands::flipped_parts(2 * self.level).count().saturating_sub(1));
        // Each square factor brings further genera, and more than one series on each.
        let squares = factor(self.level).into_iter().filter(|power| power.1 > 1).count();
        let series = images * 1.7f64.powi(squares as i32);
        let outline = Outline {
            level: self.level,
            a: (0.4 * n.cbrt()).max(1.0),
            delta,
            coprime_delta: delta,
            l: self.auxiliary as f64,
            denominator: 4.0 * n,
            marks: images,
            multiples: images,
        };
        // A genus has N / 24 marks, and an eigenvector vanishes on some.
        let series = series.min(shape.progressions).max(1.0);
        let shape = Shape { progressions: shape.progressions / series, ..*shape };
        choose(&[outline], 1.0 + n / 32.0 / images, &shape, None)[0].1.times(series)
    }
}

/// What the model needs of a lattice.
#[derive(Clone, Copy)]
pub(super) struct Outline {
    level: u64,
    a: f64,
    delta: f64,
    /// About the least delta that is prime to l.
    coprime_delta: f64,
    l: f64,
    denominator: f64,
    marks: f64,
    /// The total size of the marks' coefficients.
    multiples: f64,
}

impl Outline {
    pub fn of(series: &Series, term: &Term) -> Self {
        let images = series.image_count() as f64;
        Self {
            level: term.form.half_discriminant(),
            a: term.form.coefficients()[0] as f64,
            delta: term.form.plane_discriminant() as f64,
            coprime_delta: coprime_delta(term, series.auxiliary()),
            l: series.auxiliary() as f64,
            denominator: series.denominator() as f64,
            marks: images * term.marks.len() as f64,
            multiples: images * term.marks.iter().map(|x| x.coefficient.abs() as f64).sum::<f64>(),
        }
    }
}

fn coprime_delta(term: &Term, l: u64) -> f64 {
    let [[a, t, s], [_, b, r], [_, _, c]] = term.form.matrix().adjugate().0;
    let norms = [c, b, a, b + c - 2 * r.abs(), a + c - 2 * s.abs(), a + b - 2 * t.abs()];
    norms.into_iter().filter(|&x| gcd(x as u64, l) == 1).min().unwrap_or(a + b + c) as f64
}

/// The kernel for each lattice and its cost, where each stands for so many copies. `single` and `far`
/// take all the lattices or none. `bands` leaves to others only those that would share no sheet.
pub(super) fn choose(
    outlines: &[Outline],
    copies: f64,
    shape: &Shape,
    forced: Option<Kernel>,
) -> Vec<(Kernel, Estimate)> {
    if outlines.is_empty() {
        return Vec::new();
    }
    let (lattices, banded) =
        (outlines.len() as f64 * copies, BandedSeries::new(outlines, copies, shape));
    let cost = |kernel: Kernel, outline: &Outline| {
        let model = Model::new(outline, shape, lattices);
        let estimate = match kernel {
            _ if forced.is_some_and(|forced| forced != kernel) && kernel != Kernel::Count => {
                Estimate::IMPOSSIBLE
            }
            Kernel::Count => model.count(),
            Kernel::Planes => model.planes(),
            _ if outline.denominator == 1.0 => Estimate::IMPOSSIBLE,
            Kernel::Bands => model.bands(&banded),
            Kernel::Single => model.single(),
            Kernel::Far => model.far(),
        };
        (kernel, estimate.times(copies))
    };
    // A forced kernel wins wherever it is possible.
    let rank = |&(kernel, estimate): &(Kernel, Estimate)| match Some(kernel) == forced {
        true if estimate.seconds().is_finite() => 0.0,
        _ => estimate.seconds(),
    };
    let best_alone = |outline| {
        let costs = [Kernel::Count, Kernel::Planes].map(|kernel| cost(kernel, outline));
        costs
            .into_iter()
            .fold(costs[0], |best, other| if rank(&other) < rank(&best) { other } else { best })
    };
    let alone: Vec<_> = outlines.iter().map(best_alone).collect();
    let mut best = alone.clone();
    for kernel in [Kernel::Bands, Kernel::Single, Kernel::Far] {
        let choice = |(outline, alone): (&Outline, &(Kernel, Estimate))| {
            let together = cost(kernel, outline);
            let may_leave = kernel == Kernel::Bands && banded.is_outlier(outline);
            if may_leave && rank(alone) < rank(&together) { *alone } else { together }
        };
        let together: Vec<_> = outlines.iter().zip(&alone).map(choice).collect();
        if together.iter().map(rank).sum::<f64>() < best.iter().map(rank).sum() {
            best = together;
        }
    }
    best
}

/// What the lattices of a series have in common under `bands`.
struct BandedSeries {
    workload: bands::Workload,
    /// The marks of a lattice that are expected to share their sources.
    images: f64,
    /// The mean delta of the sheets, and what a mark costs in them.
    delta: f64,
    shared: bands::MarkCost,
}

impl BandedSeries {
    fn new(outlines: &[Outline], copies: f64, shape: &Shape) -> Self {
        let (Outline { level, l, .. }, marks) =
            (outlines[0], outlines.iter().map(|x| x.marks).sum::<f64>());
        let most = 1 << bands::flipped_parts(2 * level).count().saturating_sub(1);
        let images = (marks / outlines.len() as f64).clamp(1.0, most.into());
        let workload = bands::Workload::new(level, l as u64, shape, images);
        let (delta, shared) = workload.in_sheets((copies * marks / images).max(1.0));
        Self { workload, images, delta, shared }
    }

    /// A sheet's delta is prime to l. If a lattice has very dense planes whose delta is not, all its
    /// other planes are sparse.
    fn is_outlier(&self, lattice: &Outline) -> bool {
        lattice.coprime_delta > (2.0 * self.delta).max(lattice.delta)
    }
}

/// One lattice under one request, with indices as norms: values of the form Q.
struct Model<'a> {
    lattice: &'a Outline,
    shape: &'a Shape,
    lattices: f64,
    n: f64,
    low: f64,
    top: f64,
    /// The mean, over the targets, of the square root of the norm.
    mean_root: f64,
    phases: f64,
    /// Pairs of a mark and a progression.
    cosets: f64,
    /// The planes of a coset, for each unit of the norm's root.
    density: f64,
}

impl<'a> Model<'a> {
    fn new(lattice: &'a Outline, shape: &'a Shape, lattices: f64) -> Self {
        let (low, top) =
            (shape.first_index / lattice.denominator, shape.last_index / lattice.denominator);
        let mean_root = shape.mean_root(lattice.denominator);
        let (n, phases) = (lattice.level as f64, shape.step / lattice.denominator / lattice.l);
        let (cosets, density) =
            (lattice.marks * shape.progressions, 2.0 * (lattice.delta / n).sqrt());
        Self { lattice, shape, lattices, n, low, top, mean_root, phases, cosets, density }
    }

    /// The lines that one coset has up to this norm.
    fn lines(&self, norm: f64) -> f64 {
        2.0 * PI * norm * (self.lattice.a / self.n).sqrt()
    }

    fn count(&self) -> Estimate {
        let planes = 2.0 + self.density * self.top.sqrt();
        let tiles = (self.shape.len / count::TILE as f64).ceil();
        let thickness = self.phases * self.lattice.l * (self.shape.len - 1.0) + 1.0;
        let points = 4.0 * PI * self.mean_root * thickness / self.n.sqrt();
        let lines = 7.0 * self.lines(self.top);
        Estimate::of_nanoseconds(
            10_000.0 + self.cosets * (80.0 * planes + lines),
            self.cosets * ((tiles - 1.0) * lines + 30.0 * points),
        )
    }

    fn planes(&self) -> Estimate {
        /// More states than this would not fit beside the window.
        const STATE_LIMIT: f64 = 200_000.0;
        let Outline { delta, l, multiples, denominator, .. } = *self.lattice;
        // Every ray of the lattice may merge into one.
        if 2.0 * multiples > planes::MULTIPLE_LIMIT as f64 || delta * l > STATE_LIMIT {
            return Estimate::IMPOSSIBLE;
        }
        // A plain series has only the zero coset, whose two rays are one.
        let cosets = if denominator == 1.0 { self.cosets / 2.0 } else { self.cosets };
        let bytes = planes::source_bytes(delta, l, self.phases, self.top);
        let streams = self.top / (self.phases * l) / planes::SHORTEST_STREAM as f64;
        let windows = (bytes / planes::CACHED_BYTES as f64).min(streams).max(1.0);
        let in_coset = self.density * self.top.sqrt();
        // A byte comes from a near cache only if a progression meets its stream often.
        let meetings = self.lattice.marks * in_coset / (delta * l * self.phases);
        let addition = match self.phases > planes::PHASE_LIMIT as f64 {
            true => 4.0,
            false => 0.038 + 0.05 / (1.0 + meetings / 4.0) + 20.0 / planes::TILE as f64,
        };
        Estimate::of_nanoseconds(
            (delta + 2.0) * l * (1200.0 + 15.0 * l * l)
                + 0.6 * bytes
                + 2.0 * PI * delta.sqrt() * self.top
                + cosets * (250.0 * windows + 30.0 * in_coset),
            cosets * self.density * self.mean_root * self.shape.len * addition,
        )
    }

    fn bands(&self, series: &BandedSeries) -> Estimate {
        let Outline { coprime_delta: delta, marks, multiples, .. } = *self.lattice;
        // The cover may need a sparser plane than this.
        if multiples > bands::MULTIPLE_LIMIT as f64 || 8.0 * delta > series.workload.delta_limit() {
            return Estimate::IMPOSSIBLE;
        }
        let alone = series.workload.alone(delta);
        let is_alone = series.is_outlier(self.lattice) || alone.total() < series.shared.total();
        let cost = if is_alone { alone } else { series.shared };
        // A longer progression takes no longer to find its planes.
        let fixed =
            if self.shape.len > 1.0 { 0.2 + 0.8 / (1.0 + self.shape.len / 60.0) } else { 0.0 };
        let set_up = (100_000.0 + 80.0 * self.shape.progressions) / self.lattices;
        // Large multiples are added in two digits.
        let is_large = (multiples / marks).powi(2) > bands::LARGEST_MEAN_SQUARE as f64;
        let marks = marks / series.images * if is_large { 2.0 } else { 1.0 };
        Estimate::of_nanoseconds(
            set_up + marks * (cost.sources + fixed * cost.adding),
            marks * (1.0 - fixed) * cost.adding,
        )
    }

    fn single(&self) -> Estimate {
        let planes = self.density * self.mean_root;
        let lines = self.lines(self.top.midpoint(self.low));
        let each = 60.0
            + self.lattice.marks * (10.0 + 150.0 * planes + 6.0 * lines)
            + 300.0 * planes.min(1.0);
        Estimate::of_nanoseconds(0.0, self.shape.progressions * self.shape.len * each)
    }

    fn far(&self) -> Estimate {
        let Outline { delta, marks, .. } = *self.lattice;
        // The first sublattice's form must fit in 64 bits.
        if delta * delta * self.top > 1e18 {
            return Estimate::IMPOSSIBLE;
        }
        let bound = (delta * self.top).sqrt() + 3.0;
        let (primes, planes) = (bound / bound.ln(), self.density * self.mean_root);
        let segments = (planes / far::SEGMENT as f64).ceil();
        let each = 20_000.0
            + 700.0 * primes
            + marks * (segments * (1000.0 + 15.0 * primes) + 900.0 * planes);
        Estimate::of_nanoseconds(0.0, self.shape.progressions * self.shape.len * each)
    }
}
