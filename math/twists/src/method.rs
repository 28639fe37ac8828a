//! How a table is computed: the route, and on the theta route its formulas.

mod stored;

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};
use shatable_curves::{Curve, DirectRoute, Twist, TwistFamily};

use crate::classes::LocalClass;
use crate::family::{CONDUCTOR_LIMIT, Family};
use crate::formula::{Demand, Deriver, Formulas};
use crate::formula_file::{self, Coverage};
use crate::ranks::RankPlan;
use crate::{Error, FormulaFile, Fraction, Limits, Scope, Sign, Signs, Span};

/// Formulas that take no longer than this to find are found for any table, however small.
const QUICK_FORMULA_SECONDS: f64 = 0.5;
/// Version 1 of the format held no family with more odd bad primes, or with a larger product.
const VERSION_1_PRIMES: (usize, u64) = (5, 250_000);

/// For the bound times the curve's twist from its base. It keeps the sieve's cells, and the
/// kernel's indices, within 64 bits.
const TWISTED_BOUND_LIMIT: u64 = 30_000_000_000_000;

/// Everything that a worker needs beside the curve. It depends on the curve and the twists asked
/// for, and on nothing else.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Method(pub(crate) Route);

#[derive(Clone, Debug, PartialEq, Serialize)]
#[serde(tag = "route", rename_all = "lowercase")]
pub(crate) enum Route {
    /// One central value for each twist.
    Direct {
        curve: Box<Curve>,
        reason: String,
        /// Whether the table has ranks.
        #[serde(skip_serializing_if = "std::ops::Not::not")]
        ranks: bool,
    },
    Theta(Box<Theta>),
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub(crate) struct Theta {
    pub base: Curve,
    /// The curve is the base's twist by this.
    pub twist: Twist,
    #[serde(flatten)]
    pub derived: Formulas,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub file: Option<CheckedFile>,
    /// To this |d| the rows come from L-values, because the table began too small to repay formulas.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub direct_to: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ranks: Option<RankPlan>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct CheckedFile {
    pub formulas: FormulaFile,
    /// For each of its classes, with references resolved.
    pub constants: Vec<Fraction>,
}

impl Method {
    /// Finds and checks what a table needs. A file takes precedence on the classes it covers.
    pub fn derive(
        curve: &Curve,
        scope: Scope,
        file: Option<FormulaFile>,
        limits: &Limits,
    ) -> Result<Self, Error> {
        let (least, twist) = curve.least_twist();
        let direct = |reason: String| {
            let route = Route::Direct {
                curve: Box::new(curve.clone()),
                reason,
                ranks: scope.ranks.is_some(),
            };
            Self(route).extended(curve, scope, limits)
        };
        if *least.conductor() > CONDUCTOR_LIMIT.into() && file.is_none() {
            return direct(format!(
                "its least twist has conductor {}, and theta formulas stop at {CONDUCTOR_LIMIT}",
                least.conductor()
            ));
        }
        // A file's constants refer to the curve as given.
        let (base, twist) =
            if file.is_some() { (curve.clone(), Twist::ONE) } else { (least, twist) };
        let family = Family::new(&base, twist)?;
        check_bound(&family, scope.span)?;
        let l_series = TwistFamily::with_memory(&base, limits.series_bytes());
        let deriver = Deriver::new(&family, &l_series, Demand::of_table(&family, scope.span, 1)?)?;
        if Signs::Both.each().iter().any(|&sign| deriver.choice(sign).is_none()) && file.is_none() {
            return direct("no auxiliary twist gives it a theta formula".into());
        }
        let file = file.map(|formulas| CheckedFile { formulas, constants: Vec::new() });
        let ranks = scope.ranks.map(|ranks| RankPlan { ranks, sides: Vec::new() });
        let mut theta =
            Theta { base, twist, derived: Formulas::default(), file, direct_to: None, ranks };
        theta.cover(&family, &l_series, deriver, scope, limits)?;
        Ok(Self(Route::Theta(Box::new(theta))))
    }

    /// The same method, with what a new range needs added. Rows that it gave stay the same.
    pub fn extended(&self, curve: &Curve, scope: Scope, limits: &Limits) -> Result<Self, Error> {
        let (span, mut extended) = (scope.span, self.clone());
        match &mut extended.0 {
            Route::Direct { reason, ranks, .. } => {
                let limit = DirectRoute::limit(curve);
                if span.to() > limit {
                    return Err(Error::Refused(format!(
                        "the bound {} is past the limit of {limit} for this curve, which needs \
                         one L-value for each twist: {reason}",
                        span.to()
                    )));
                }
                // Memory is the tabulator's concern.
                DirectRoute::new(curve)?.check_reach(span.to(), *ranks)?;
            }
            Route::Theta(theta) => {
                let family = theta.family(curve)?;
                check_bound(&family, span)?;
                let l_series = TwistFamily::with_memory(&family.base, limits.series_bytes());
                let deriver =
                    Deriver::new(&family, &l_series, Demand::of_table(&family, span, 1)?)?;
                theta.cover(&family, &l_series, deriver, scope, limits)?;
            }
        }
        Ok(extended)
    }

    /// The oldest version of the stored formats that can hold it.
    pub fn format_version(&self) -> u32 {
        let fits_version_1 = match &self.0 {
            Route::Direct { ranks, .. } => !ranks,
            Route::Theta(theta) => {
                let odd =
                    theta.base.bad_primes().iter().map(|local| local.prime).filter(|&p| p != 2);
                (theta.direct_to.is_none() && theta.ranks.is_none())
                    && odd.clone().count() <= VERSION_1_PRIMES.0
                    && odd.fold(1, u64::saturating_mul) <= VERSION_1_PRIMES.1
                    && theta.derived.series.iter().all(|formula| formula.series.fits_version_1())
            }
        };
        if fits_version_1 { 1 } else { 2 }
    }

    /// How the table is computed, in a few words.
    pub fn route(&self) -> String {
        let Route::Theta(theta) = &self.0 else { return "direct".into() };
        match theta.direct_to {
            None => "theta".into(),
            Some(_) if theta.derived.classes.is_empty() => {
                "direct, which is cheapest for so small a table".into()
            }
            Some(to) => format!("direct to {to}, then theta"),
        }
    }

    /// None unless the table has ranks and takes the theta route.
    pub(crate) fn rank_family(&self, curve: &Curve) -> Result<Option<(Family, &RankPlan)>, Error> {
        let Route::Theta(theta) = &self.0 else { return Ok(None) };
        theta.ranks.as_ref().map(|plan| Ok((theta.family(curve)?, plan))).transpose()
    }

    /// Measures every constant again, against fresh L-values.
    pub fn check(&self, curve: &Curve) -> Result<(), Error> {
        let Route::Theta(theta) = &self.0 else { return Ok(()) };
        let (family, l_series) = (theta.family(curve)?, TwistFamily::new(&theta.base));
        theta.derived.check(&family, &l_series)?;
        if let Some(file) = &theta.file {
            let coverage = Coverage::new(&file.formulas)?;
            if formula_file::check(&family, &l_series, &coverage, &[])? != file.constants {
                return Err(Error::Failed("a stored constant of the formula file is wrong".into()));
            }
        }
        Ok(())
    }

    pub fn is_direct(&self) -> bool {
        matches!(self.0, Route::Direct { .. })
    }

    pub fn formula_file(&self) -> Option<&FormulaFile> {
        let Route::Theta(theta) = &self.0 else { return None };
        theta.file.as_ref().map(|file| &file.formulas)
    }
}

/// The largest |d| on the theta route.
pub(crate) fn theta_limit(family: &Family) -> u64 {
    (TWISTED_BOUND_LIMIT / family.twist.abs()).min(crate::MAX_BOUND)
}

pub(crate) fn check_bound(family: &Family, span: Span) -> Result<(), Error> {
    let limit = theta_limit(family);
    if span.to() <= limit {
        return Ok(());
    }
    Err(Error::Refused(format!(
        "the bound {} is past the limit of {limit} for this curve, which is already the twist by \
         {} of one of conductor {}",
        span.to(),
        family.twist,
        family.base.conductor()
    )))
}

impl Theta {
    /// Also validates what may have come from a file or from the network.
    pub fn family(&self, curve: &Curve) -> Result<Family, Error> {
        let family = Family::new(&self.base, self.twist)?;
        let sound_file = self.file.as_ref().is_none_or(|file| {
            let classes = file.formulas.series().iter().map(|series| series.classes.len());
            self.twist == Twist::ONE && file.constants.len() == classes.sum::<usize>()
        });
        if self.base.twist(self.twist) != *curve || !sound_file {
            return Err(Error::Failed("the stored formulas do not belong to this curve".into()));
        }
        self.derived.validate(&family, 1)?;
        self.ranks.iter().try_for_each(|plan| plan.validate(&family))?;
        Ok(family)
    }

    pub fn coverage(&self) -> Result<Option<Coverage>, Error> {
        self.file.as_ref().map(|file| Coverage::new(&file.formulas)).transpose()
    }

    /// The part of a span whose rows come from formulas.
    pub fn beyond_direct(&self, span: Span) -> Option<Span> {
        Span::new(span.from().max(self.direct_to.unwrap_or(0).saturating_add(1)), span.to()).ok()
    }

    fn cover(
        &mut self,
        family: &Family,
        l_series: &TwistFamily,
        mut deriver: Deriver,
        scope: Scope,
        limits: &Limits,
    ) -> Result<(), Error> {
        let (Scope { signs, .. }, coverage) = (scope, self.coverage()?);
        // Taken now, so that the ranks do not depend on which pairs the search below gives up.
        let chooser = deriver.chooser();
        if let Some(span) = self.beyond_direct(scope.span)
            && self.derived.classes.is_empty()
            && self.file.is_none()
            && is_cheaper_directly(family, &deriver, span, signs)
        {
            self.direct_to = Some(span.to());
        }
        if let Some(span) = self.beyond_direct(scope.span) {
            let (uncovered, covered): (Vec<_>, Vec<_>) =
                met(family, coverage.as_ref(), span, signs)
                    .into_iter()
                    .partition(|pair| pair.0 == 0);
            if let (Some(file), Some(coverage)) = (&mut self.file, &coverage) {
                if !coverage.sums.iter().any(|sum| signs.each().contains(&sum.sign)) {
                    let cause = "formula file: it has no series for the sign asked for";
                    return Err(Error::Refused(cause.into()));
                }
                file.constants = formula_file::check(family, l_series, coverage, &covered)?;
            }
            deriver.cover(
                &mut self.derived,
                uncovered.into_iter().map(|pair| pair.1).collect(),
                limits,
            )?;
        }
        if let Some(plan) = &mut self.ranks {
            let classes: Vec<_> =
                met(family, None, scope.span, signs).into_iter().map(|pair| pair.1).collect();
            let memory_bytes = limits.memory_bytes.saturating_sub(self.derived.bytes());
            plan.cover(family, chooser, scope, &classes, &Limits { memory_bytes, ..*limits })?;
        }
        Ok(())
    }
}

fn is_cheaper_directly(family: &Family, deriver: &Deriver, span: Span, signs: Signs) -> bool {
    let of_sign = |&sign: &Sign| {
        deriver.choice(family.shift(sign).sign()).map_or(f64::INFINITY, |x| x.walk_seconds)
    };
    let formulas: f64 = signs.each().iter().map(of_sign).sum();
    formulas > QUICK_FORMULA_SECONDS && {
        let curve = family.base.twist(family.twist);
        span.to() <= DirectRoute::limit(&curve)
            && DirectRoute::cost(&curve, span.from(), span.to(), signs.each().len()).total()
                < formulas
    }
}

/// The pairs of a file's class, or 0, and a local class, that the twists asked for may lie in.
fn met(
    family: &Family,
    coverage: Option<&Coverage>,
    span: Span,
    signs: Signs,
) -> BTreeSet<(usize, LocalClass)> {
    let (mut met, mut is_met) = (BTreeSet::new(), vec![false; family.classes.count()]);
    let period = coverage.map_or(1, |coverage| coverage.period);
    let shifts: Vec<(Sign, LocalClass)> =
        signs.each().iter().map(|&sign| (sign, family.shift(sign))).collect();
    family.classes.for_each_residue(span, period, period, &[], |n, class, _| match coverage {
        None => is_met[class.number()] = true,
        // Where a good prime's square divides both n and the period, no twist has this residue.
        Some(coverage) if shatable_arith::is_square_free(num_integer::gcd(n, period)) => {
            met.extend(
                shifts.iter().map(|&(sign, shift)| (coverage.owner(sign, n), class ^ shift)),
            );
        }
        Some(_) => {}
    });
    for class in family.classes.all().filter(|class| is_met[class.number()]) {
        met.extend(shifts.iter().map(|&(_, shift)| (0, class ^ shift)));
    }
    met
}
