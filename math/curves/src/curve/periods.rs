//! Real periods, by the arithmetic-geometric mean of differences of roots of X^3 - 3 c4 X - 2 c6.
//!
//! Two roots are close when j is large, and subtracting them would lose every digit. So only the
//! isolated root is found numerically; the gap between the others comes from the exact discriminant.

use std::f64::consts::PI;

use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::Signed;
use shatable_arith::{OddDivisor, big_valuation, scaled_to_f64};

use super::{Curve, Invariants};
use crate::{Reduction, Twist};

impl Curve {
    /// The least real period times the number of real components, to a relative 10^-14.
    pub fn real_period(&self) -> f64 {
        real_period(&self.invariants, self.invariants.c6.is_negative())
    }

    /// The rational u with Omega(E_d) sqrt |d| = u Omega(E_1) or u Omega(E_-1), by the sign of d.
    pub fn period_scale(&self, d: Twist) -> BigRational {
        let unit = if d.get() < 0 { Twist::MINUS_ONE } else { Twist::ONE };
        self.scale_to(&self.twist(d), d) / self.scale_to(&self.twist(unit), unit)
    }

    /// The exponent of the prime `p` in the scale u of the minimal model of E_d. For positive d,
    /// that u is [`Curve::period_scale`].
    pub fn period_scale_exponent(&self, d: Twist, p: u64) -> i32 {
        let scale = self.scale_to(&self.twist(d), d);
        big_valuation(scale.numer(), p).0 as i32 - big_valuation(scale.denom(), p).0 as i32
    }

    /// The scale u from the plain twist by d to its minimal model `twisted`. Twisting multiplies the
    /// discriminant by d^6 and divides a period by sqrt |d|; rescaling divides the discriminant by
    /// u^12 and multiplies the period by u.
    pub(crate) fn scale_to(&self, twisted: &Self, d: Twist) -> BigRational {
        // The twist by 4d has an integral model, so 2u is an integer.
        let power = self.discriminant() * BigInt::from(4 * d.get()).pow(6) / twisted.discriminant();
        BigRational::new(power.nth_root(12), 2.into())
    }
}

/// The period of the model with these invariants, but with the given sign of c6.
fn real_period(invariants: &Invariants, c6_is_negative: bool) -> f64 {
    let Invariants { c4, c6, discriminant } = invariants;
    // Rescale by u = 2^k so that the roots are near 1.
    let k = invariants.height();
    let (c4, c6) = (scaled_to_f64(c4, 4 * k), scaled_to_f64(c6, 6 * k).abs());
    let root = largest_root(c4, c6);
    let slope = 3.0 * (root * root - c4);
    let gap = 432.0 * scaled_to_f64(discriminant, 12 * k).abs().sqrt() / slope;
    let mean = if discriminant.is_positive() {
        let (far, near) = ((3.0 * root + gap) / 2.0, (3.0 * root - gap) / 2.0);
        agm(far.sqrt(), if c6_is_negative { gap } else { near }.sqrt())
    } else {
        let sum = 2.0 * slope.sqrt() + 3.0 * root;
        agm(2.0 * slope.sqrt().sqrt(), if c6_is_negative { gap / sum.sqrt() } else { sum.sqrt() })
    };
    2.0 * PI * 12_f64.sqrt() / mean * (-(k as f64)).exp2()
}

/// For c6 >= 0, by Newton's method, which descends to it from above.
fn largest_root(c4: f64, c6: f64) -> f64 {
    let mut x = 2.0 * c4.abs().sqrt().max(c6.cbrt());
    for _ in 0..100 {
        let next = 2.0 * (x * x * x + c6) / (3.0 * (x * x - c4));
        if next >= x {
            break;
        }
        x = next;
    }
    x
}

fn agm(mut a: f64, mut b: f64) -> f64 {
    for _ in 0..40 {
        if (a - b).abs() <= 1e-9 * a {
            break;
        }
        (a, b) = ((a + b) / 2.0, (a * b).sqrt());
    }
    (a + b) / 2.0
}

/// The real periods of all twists of a curve, without building their models.
///
/// Omega(E_d) is u Omega / sqrt |d|, where Omega depends on the sign of d, and the scale u of the
/// minimal model on how d ramifies at 2 and at the additive primes.
#[derive(Clone, Debug)]
pub struct Periods {
    /// Omega for positive and for negative d.
    unscaled: [f64; 2],
    /// The 2-part of u, by d modulo 8.
    at_two: [f64; 8],
    /// The odd primes that divide u when they divide d, each with the factors 1 and p.
    rescaling_primes: Vec<(OddDivisor, [f64; 2])>,
}

impl Periods {
    pub fn new(curve: &Curve) -> Self {
        let mut at_two = [1.0; 8];
        let [minus_one, two, minus_two] =
            Twist::RAMIFIED_AT_TWO.map(|d| 2_f64.powi(curve.period_scale_exponent(d, 2)));
        (at_two[2], at_two[3], at_two[6], at_two[7]) = (two, minus_one, minus_two, minus_one);
        let rescaling_primes = (curve.bad_primes.iter())
            .filter(|local| local.reduction == Reduction::Additive && local.prime != 2)
            .map(|local| local.prime)
            .filter(|&p| {
                Twist::ramified_at(p).is_ok_and(|d| curve.period_scale_exponent(d, p) == 1)
            })
            .map(|p| (OddDivisor::new(p), [1.0, p as f64]))
            .collect();
        let negative = real_period(&curve.invariants, !curve.invariants.c6.is_negative());
        Self { unscaled: [curve.real_period(), negative], at_two, rescaling_primes }
    }

    /// Omega for positive and for negative d.
    pub(crate) fn unscaled(&self) -> [f64; 2] {
        self.unscaled
    }

    /// `curve.twist(d).real_period()`, for a square-free `d`.
    #[inline]
    pub fn of(&self, d: i64) -> f64 {
        self.times_root(d) / (d as f64).abs().sqrt()
    }

    /// Replaces `scaled` with each twist's period times sqrt |d|, so that the caller can take the
    /// roots all at once.
    pub fn times_roots(&self, twists: &[i64], scaled: &mut Vec<f64>) {
        scaled.clear();
        if self.rescaling_primes.is_empty() {
            let known = self.unscaled.map(|period| self.at_two.map(|factor| period * factor));
            scaled.extend(twists.iter().map(|&d| known[usize::from(d < 0)][(d & 7) as usize]));
        } else {
            scaled.extend(twists.iter().map(|&d| self.times_root(d)));
        }
    }

    #[inline]
    fn times_root(&self, d: i64) -> f64 {
        let factor =
            |(p, powers): &(OddDivisor, [f64; 2])| powers[usize::from(p.divides(d.unsigned_abs()))];
        let odd: f64 = self.rescaling_primes.iter().map(factor).product();
        self.unscaled[usize::from(d < 0)] * self.at_two[(d & 7) as usize] * odd
    }
}
