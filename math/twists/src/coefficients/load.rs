//! What the coefficients of a span will take in time and memory, without planning them.

use std::collections::BTreeMap;

use shatable_arith::Result;
use shatable_theta::{Estimate, Shape};

use super::plan::{most_bytes, period};
use crate::family::Family;
use crate::formula::{Formula, Formulas, Scale};
use crate::{Sign, Span};

/// Planning, for each strand and each prime of the level.
const SECONDS_FOR_EACH_STRAND: f64 = 0.8e-6;

/// The calls that some formulas make for one sign of d, each with its share of all n.
pub(crate) struct Load<'a> {
    calls: Vec<(&'a Formula, Scale, f64)>,
    period: f64,
    primes: f64,
}

impl<'a> Load<'a> {
    /// A level that is raised by so many primes serves half as many twists for each.
    pub fn new(
        family: &Family,
        formulas: &'a Formulas,
        sign: Sign,
        raising: usize,
    ) -> Result<Self> {
        let mut by_class = BTreeMap::<_, f64>::new();
        for rule in
            formulas.classes.iter().filter(|rule| family.sign_of(rule.class(family)) == sign)
        {
            let class = rule.class(family);
            *by_class.entry((rule.formula, family.classes.coarse(class))).or_default() +=
                family.classes.density(class ^ family.shift(Sign::Positive));
        }
        let repeats: f64 = family.good_primes.iter().map(|&p| 1.0 + 1.0 / p as f64).product();
        let mut by_scale = BTreeMap::<_, f64>::new();
        for ((formula, class), density) in by_class {
            let scale = formulas.series[formula].pair().scale(family, class, 1)?;
            *by_scale.entry((formula, scale)).or_default() +=
                density * repeats / f64::from(1 << raising);
        }
        let calls =
            by_scale.into_iter().map(|((formula, scale), x)| (&formulas.series[formula], scale, x));
        let primes = (2 + family.classes.odd_primes().count() + raising) as f64;
        Ok(Self { calls: calls.collect(), period: period(formulas) as f64, primes })
    }

    pub fn density(&self) -> f64 {
        self.calls.iter().map(|call| call.2).sum()
    }

    /// For all the twists of the span.
    pub fn estimate(&self, span: Span, window_bytes: usize) -> Estimate {
        let strands = self.density() * self.period.min(span.width() as f64);
        let planning =
            Estimate { fixed: strands * self.primes * SECONDS_FOR_EACH_STRAND, variable: 0.0 };
        let kernel = |&(formula, scale, density): &(&Formula, Scale, f64)| {
            formula.series.estimate(&scale.shape(span, formula.unit(), density, window_bytes))
        };
        self.calls.iter().map(kernel).chain([planning]).sum()
    }

    /// For so many separate twists of the span.
    pub fn estimate_separately(&self, span: Span, count: f64, window_bytes: usize) -> Estimate {
        let planning =
            Estimate { fixed: 0.0, variable: count * self.primes * SECONDS_FOR_EACH_STRAND };
        let of_series = |calls: &[(&Formula, Scale, f64)]| {
            let (formula, density) = (calls[0].0, calls.iter().map(|call| call.2).sum::<f64>());
            let shapes =
                calls.iter().map(|call| call.1.shape(span, formula.unit(), 0.0, window_bytes));
            let largest = shapes.max_by(|x, y| x.last_index.total_cmp(&y.last_index))?;
            let (progressions, step) = (count * density / self.density(), formula.unit() as f64);
            Some(formula.series.estimate(&Shape { progressions, len: 1.0, step, ..largest }))
        };
        self.calls
            .chunk_by(|x, y| std::ptr::eq(x.0, y.0))
            .filter_map(of_series)
            .chain([planning])
            .sum()
    }

    /// A bound on the memory for a span of this width.
    pub fn bytes(&self, width: f64) -> f64 {
        self.density() * most_bytes(width, self.period.min(width))
    }
}
