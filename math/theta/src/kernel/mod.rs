//! Coefficients of a [`Series`] along arithmetic progressions.
//!
//! A coefficient near X counts about sqrt X lattice points, whatever the level N. But a residue
//! class holds only X / 4N of the indices, and that length decides how the points are best reached.
//!
//! | kernel | what it does | where it wins |
//! |---|---|---|
//! | `planes` | adds whole planes, as shifted binary theta series | very long progressions |
//! | `bands` | the same, for many lattices at once, in an order that keeps them in the cache | all other progressions, and many separate coefficients |
//! | `single` | scans the planes of one coefficient | a few coefficients |
//! | `far` | factors the planes' values | a few coefficients far out |
//! | `count` | visits each point of each progression | plain series with sparse planes |
//!
//! `count` is the plain twin of all the others, and `estimate` chooses among them.

mod bands;
mod count;
mod estimate;
mod far;
mod geometry;
mod planes;
mod request;
mod several;
mod single;
#[cfg(test)]
mod tests;
mod work;

use std::time::Instant;

use shatable_arith::{Result, UNWATCHED};

use estimate::Outline;
pub use estimate::{Estimate, Shape, TypicalSeries};
pub use request::{Kernel, Progression, Request, Settings, Stats, Watch};
pub use several::compute_all;
use work::{Share, Work};

use crate::{LargeArray, Series, Vector};

impl Series {
    /// One coefficient. It uses the current rayon pool only if it is far out.
    pub fn coefficient(&self, index: u64, z: Vector) -> Result<i64> {
        let request = Request {
            seeds: vec![z],
            progressions: vec![Progression { first: index, seed: 0, multiplier: 1 }],
            step: self.denominator() * self.auxiliary(),
            len: 1,
        };
        let settings = Settings::default();
        if self.denominator() == 1 || index / self.denominator() > estimate::NEAR_NORM {
            return Ok(self.compute(&request, &settings, UNWATCHED)?.0[0].into());
        }
        let work = Work::new(self, &request, settings, UNWATCHED)?;
        single::coefficient(&work, index, work.coset(&request.progressions[0], work.order()))
    }

    /// What [`Series::compute`] would cost on a request of this shape.
    pub fn estimate(&self, shape: &Shape) -> Estimate {
        // Schedulers ask often, and an even sample of the lattices is close enough.
        let sample = self.terms().iter().step_by(self.terms().len() / 16 + 1);
        let outlines: Vec<Outline> = sample.map(|term| Outline::of(self, term)).collect();
        let copies = self.terms().len() as f64 / outlines.len().max(1) as f64;
        estimate::choose(&outlines, copies, shape, None).into_iter().map(|choice| choice.1).sum()
    }

    /// The coefficients, one progression after another, on the current rayon pool.
    pub fn compute(
        &self,
        request: &Request,
        settings: &Settings,
        watch: Watch,
    ) -> Result<(LargeArray<i32>, Stats)> {
        let work = Work::new(self, request, *settings, watch)?;
        let mut values = LargeArray::zeroed(request.progressions.len() * request.len)?;
        let mut stats = Stats::default();
        if values.is_empty() {
            return Ok((values, stats));
        }
        let terms = || self.terms().iter().filter(|term| !term.marks.is_empty());
        let outlines: Vec<Outline> = terms().map(|term| Outline::of(self, term)).collect();
        let choices = estimate::choose(&outlines, 1.0, &request.shape(settings), settings.kernel);
        // `bands` needs the coefficients to be 0, so it goes before any that it shares them with.
        for kernel in Kernel::ALL.into_iter().rev() {
            let chosen = terms().zip(&choices).filter(|(_, choice)| choice.0 == kernel);
            let shares: Vec<Share> =
                chosen.map(|(term, choice)| (term, choice.1.seconds())).collect();
            if shares.is_empty() {
                continue;
            }
            let clock = Instant::now();
            match kernel {
                Kernel::Count => count::add_lattices(&work, &shares, &mut values)?,
                Kernel::Planes => {
                    stats.additions += planes::add_lattices(&work, &shares, &mut values)?
                }
                Kernel::Bands => {
                    stats.additions += bands::add_lattices(&work, &shares, &mut values)?
                }
                Kernel::Single => single::add_lattices(&work, &shares, &mut values)?,
                Kernel::Far => far::add_lattices(&work, &shares, &mut values)?,
            }
            stats.times[kernel as usize] = clock.elapsed();
        }
        Ok((values, stats))
    }

    /// Refuses what [`Series::compute`] would refuse, at once.
    pub(crate) fn check(&self, request: &Request) -> Result<()> {
        Work::new(self, request, Settings::default(), UNWATCHED).map(drop)
    }
}
