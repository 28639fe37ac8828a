//! What a span will cost, without planning it. Schedulers size tasks by this.

use shatable_arith::Result;
use shatable_curves::{DirectCost, DirectRoute};
use shatable_theta::{Estimate, Settings};

use crate::coefficients::Load;
use crate::family::Family;
use crate::formula::Scale;
use crate::method::Route;
use crate::{Method, Signs, Span};

/// Sieving, normalising and encoding, for each n of one sign.
const SECONDS_FOR_EACH_N: f64 = 60e-9;
/// Listing and sifting the open twists of all the rank passes, for each n of one sign.
const RANK_SECONDS_FOR_EACH_N: f64 = 150e-9;

/// Estimated core-seconds.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Cost {
    /// Paid again by every task. It grows with the end of the span, not with its width.
    pub fixed_seconds: f64,
    /// Adds up over the pieces of a span.
    pub range_seconds: f64,
}

impl Method {
    pub fn cost(&self, span: Span, signs: Signs) -> Cost {
        let family = match &self.0 {
            Route::Theta(theta) => Family::new(&theta.base, theta.twist).ok(),
            Route::Direct { .. } => None,
        };
        // Formulas that cannot be costed will be refused when they are used.
        let StageCosts { direct, kernel, ranks } =
            StageCosts::new(self, family.as_ref(), span, signs).unwrap_or_default();
        let heavy: Estimate = [direct, kernel, ranks].into_iter().sum();
        let rows = span.width() as f64 * signs.each().len() as f64 * SECONDS_FOR_EACH_N;
        Cost { fixed_seconds: heavy.fixed, range_seconds: heavy.variable + rows }
    }
}

/// The stages before any row is made, in order.
#[derive(Default)]
pub(super) struct StageCosts {
    direct: Estimate,
    kernel: Estimate,
    pub ranks: Estimate,
}

impl StageCosts {
    /// The theta route needs its family.
    pub fn new(method: &Method, family: Option<&Family>, span: Span, signs: Signs) -> Result<Self> {
        let (mut costs, count) = (Self::default(), signs.each().len());
        let estimate = |cost: DirectCost| Estimate {
            fixed: cost.setup_seconds,
            variable: cost.twists_seconds,
        };
        let (theta, family) = match (&method.0, family) {
            (Route::Theta(theta), Some(family)) => (theta, family),
            (Route::Theta(_), None) => return Ok(costs),
            (Route::Direct { curve, ranks, .. }, _) => {
                costs.direct = estimate(DirectRoute::cost(curve, span.from(), span.to(), count));
                if *ranks {
                    costs.ranks =
                        estimate(DirectRoute::odd_rank_cost(curve, span.from(), span.to(), count));
                }
                return Ok(costs);
            }
        };
        if let Some(to) = theta.direct_to.filter(|&to| to >= span.from()) {
            let curve = theta.base.twist(theta.twist);
            costs.direct =
                estimate(DirectRoute::cost(&curve, span.from(), span.to().min(to), count));
        }

        let (window, mut kernel, mut ranks) =
            (Settings::DEFAULT_WINDOW_BYTES, Vec::new(), Vec::new());
        if let Some(span) = theta.beyond_direct(span) {
            for &sign in signs.each() {
                kernel.push(Load::new(family, &theta.derived, sign, 0)?.estimate(span, window));
            }
            let coverage = theta.coverage()?;
            for sum in
                coverage.iter().flat_map(|x| &x.sums).filter(|sum| signs.each().contains(&sum.sign))
            {
                let scale = Scale { divisor: sum.divisor, multiplier: sum.multiplier };
                let unit = 8 * sum.multiplier;
                kernel.push(sum.series.estimate(&scale.shape(
                    span,
                    unit,
                    0.4 / sum.divisor as f64,
                    window,
                )));
            }
        }
        for (plan, &sign) in
            theta.ranks.iter().flat_map(|plan| signs.each().iter().map(move |sign| (plan, sign)))
        {
            let sifting =
                Estimate { fixed: 0.0, variable: span.width() as f64 * RANK_SECONDS_FOR_EACH_N };
            ranks.extend([plan.estimate(family, span, sign, window)?, sifting]);
        }
        (costs.kernel, costs.ranks) = (kernel.into_iter().sum(), ranks.into_iter().sum());
        Ok(costs)
    }

    /// The shares of the time that have gone when the second and the third stage begin.
    pub fn shares(&self) -> [f64; 2] {
        let [direct, kernel, ranks] = [self.direct, self.kernel, self.ranks].map(Estimate::seconds);
        [direct, direct + kernel]
            .map(|done| done / (direct + kernel + ranks).max(f64::MIN_POSITIVE))
    }
}
