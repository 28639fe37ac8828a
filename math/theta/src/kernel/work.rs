//! What every kernel needs while it serves one request.

use std::borrow::Cow;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use rayon::prelude::*;
use shatable_arith::{Divisor, Error, Result};

use super::geometry::{Geometry, check_reach};
use super::request::{Progression, Request, Settings, Watch};
use crate::matrix::{Vector, residues, scale};
use crate::weight::Auxiliary;
use crate::{Series, Term};

/// A lattice, with the core-seconds that it is expected to take.
pub(super) type Share<'a> = (&'a Term, f64);

pub(super) struct Work<'a> {
    pub series: &'a Series,
    pub request: &'a Request,
    pub settings: Settings,
    pub watch: Watch<'a>,
    pub auxiliary: Auxiliary,
    /// The multipliers of z that each mark stands for, with their signs.
    pub images: Vec<(i64, i64)>,
}

impl<'a> Work<'a> {
    pub fn new(
        series: &'a Series,
        request: &'a Request,
        settings: Settings,
        watch: Watch<'a>,
    ) -> Result<Self> {
        let unit = series.denominator() * series.auxiliary();
        let seeded = |progression: &Progression| progression.seed < request.seeds.len();
        let plain_at_zero = series.denominator() > 1 || request.seeds.iter().all(|z| *z == [0; 3]);
        if request.step == 0
            || !request.step.is_multiple_of(unit)
            || !request.progressions.iter().all(seeded)
            || !plain_at_zero
        {
            return Err(Error::Failed("a request does not fit its theta series".into()));
        }
        let reach = request.last_index().saturating_add(request.step);
        for term in series.terms() {
            check_reach(&term.form, series.denominator(), reach)?;
        }
        let auxiliary = Auxiliary::new(series.auxiliary())?;
        Ok(Self { series, request, settings, watch, auxiliary, images: series.images()? })
    }

    /// With every mark listed.
    pub fn geometry<'b>(&'b self, term: &'b Term) -> Result<Geometry<'b>> {
        let weight = self.auxiliary.weight(&term.form)?;
        let term: Cow<Term> = term.expanded(&self.images, &weight);
        Ok(Geometry::new(term, weight, self.series.denominator()))
    }

    /// 2N, for a derived series.
    pub fn order(&self) -> Divisor {
        Divisor::new(self.series.denominator() / 2)
    }

    /// The z of a progression of a derived series, mod 2N.
    pub fn coset(&self, progression: &Progression, order: Divisor) -> Vector {
        let seed = residues(self.request.seeds[progression.seed], order);
        residues(scale(seed, order.residue(progression.multiplier)), order)
    }

    /// The number of steps of the series' least progression in one step of the request.
    pub fn phases(&self) -> usize {
        (self.request.step / (self.series.denominator() * self.series.auxiliary())) as usize
    }
}

/// Hands the items in order to a few workers, each with a state of its own, and gives the states.
/// The number of states is fixed, which rayon's own folds do not promise.
pub(super) fn share_out<Item: Sync, State: Send>(
    items: &[Item],
    workers: usize,
    start: impl Fn() -> Result<State> + Sync,
    work: impl Fn(&mut State, &Item) -> Result<()> + Sync,
) -> Result<Vec<State>> {
    let next = AtomicUsize::new(0);
    let worker = |_| {
        let mut state = start()?;
        while let Some(item) = items.get(next.fetch_add(1, Relaxed)) {
            work(&mut state, item).inspect_err(|_| next.store(items.len(), Relaxed))?;
        }
        Ok(state)
    };
    (0..workers.min(items.len())).into_par_iter().with_max_len(1).map(worker).collect()
}

/// Adds to a coefficient, which must stay within 32 bits.
#[inline]
pub(super) fn add_to(value: &mut i32, term: i64) -> Result<()> {
    *value = (i64::from(*value) + term).try_into().map_err(|_| crate::overflow())?;
    Ok(())
}
