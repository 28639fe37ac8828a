//! The derived formulas, laid out so that a reader can recompute any coefficient.

use rayon::prelude::*;
use shatable_arith::report;
use shatable_curves::{Curve, Twist};
use shatable_theta::{TernaryForm, Vector};

use crate::family::Family;
use crate::formula::{ClassRule, Formula};
use crate::method::{Route, Theta, theta_limit};
use crate::progress::Progress;
use crate::{Error, Fraction, Limits, Method, Scope, Signs, Span};

/// A table to this bound meets every class.
const EVERY_CLASS_BOUND: u64 = 100_000_000;

/// How every coefficient and every Sha follows from the formulas, as plain data.
#[derive(Clone, Debug)]
pub struct Exposition {
    /// B, the curve to which the formulas refer.
    pub base: Curve,
    /// s, where the curve that was asked for is the twist of B by s.
    pub twist: Twist,
    /// The odd bad primes of B.
    pub odd_primes: Vec<u64>,
    /// The classes of even sign: the negative ones first, each sign by the size of its example.
    pub classes: Vec<ExposedClass>,
    pub formulas: Vec<ExposedFormula>,
}

/// A local class of twists of the base.
#[derive(Clone, Debug)]
pub struct ExposedClass {
    /// A member whose coefficient is not 0.
    pub example: Twist,
    /// A position in [`Exposition::formulas`].
    pub formula: usize,
    /// The example's coset z, its index Delta1, and its coefficient c.
    pub coset: Vector,
    pub index: u64,
    pub coefficient: i64,
    /// k.
    pub constant: Fraction,
}

#[derive(Clone, Debug)]
pub struct ExposedFormula {
    /// t.
    pub base_twist: Twist,
    /// D0.
    pub auxiliary_twist: Twist,
    pub genus: TernaryForm,
    pub lines: Vec<ExposedLine>,
}

/// One marked lattice of a formula.
#[derive(Clone, Debug)]
pub struct ExposedLine {
    pub multiple: i64,
    pub form: TernaryForm,
    /// The matrix that takes the genus's cosets to the form's, by rows.
    pub map: [Vector; 3],
    /// The vector that defines the weight, unless D0 is 1.
    pub isotropic: Option<Vector>,
}

impl Method {
    /// The formulas for every class of the given signs. Refuses a curve of the direct route.
    pub fn for_every_class(curve: &Curve, signs: Signs, limits: &Limits) -> Result<Self, Error> {
        let (base, twist) = curve.least_twist();
        let limit = Family::new(&base, twist).map_or(1, |family| theta_limit(&family));
        let scope = |to: u64| Span::new(1, to).map(|span| Scope::new(span, signs));
        // The least table shows, with its reason, whether the curve has no formulas.
        Self::derive(curve, scope(1)?, None, limits)?.theta()?;
        Self::derive(curve, scope(limit.min(EVERY_CLASS_BOUND))?, None, limits)
    }

    fn theta(&self) -> Result<&Theta, Error> {
        match &self.0 {
            Route::Theta(theta) => Ok(theta),
            Route::Direct { reason, .. } => {
                Err(Error::Refused(format!("this curve has no formulas: {reason}")))
            }
        }
    }

    /// Refuses a curve of the direct route.
    pub fn exposition(&self, curve: &Curve, limits: &Limits) -> Result<Exposition, Error> {
        let theta = self.theta()?;
        let odd_primes = theta.family(curve)?.classes.odd_primes().collect();
        let formulas = &theta.derived.series;
        let watch = |share| (limits.watch)("computing examples", share);
        let progress = Progress::new(&watch, theta.derived.classes.len() as f64);
        let class = |rule: &ClassRule| {
            let ClassRule { witness: example, formula, coset, constant } = rule.clone();
            let index = formulas[formula].index(example)?;
            let coefficient = formulas[formula].series.coefficient(index, coset)?;
            report(&|work| progress.add(work), 1.0)?;
            Ok(ExposedClass { example, formula, coset, index, coefficient, constant })
        };
        let mut classes =
            theta.derived.classes.par_iter().map(class).collect::<Result<Vec<_>, Error>>()?;
        classes.sort_by_key(|class| (class.example.get() > 0, class.example.abs()));
        let formulas = formulas.par_iter().map(expose).collect::<Result<_, _>>()?;
        Ok(Exposition {
            base: theta.base.clone(),
            twist: theta.twist,
            odd_primes,
            classes,
            formulas,
        })
    }
}

fn expose(formula: &Formula) -> Result<ExposedFormula, Error> {
    let &Formula { base_twist, auxiliary_twist, genus, ref series } = formula;
    let (series, mut lines) = (series.expanded()?, Vec::new());
    for term in series.terms() {
        let isotropic = Some(series.isotropic_vector(term)?).filter(|_| series.auxiliary() > 1);
        lines.extend(term.marks.iter().map(|mark| ExposedLine {
            multiple: mark.coefficient,
            form: term.form,
            map: mark.map(),
            isotropic,
        }));
    }
    Ok(ExposedFormula { base_twist, auxiliary_twist, genus, lines })
}
