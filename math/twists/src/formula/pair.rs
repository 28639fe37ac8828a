//! The pair (t, D0) that a formula starts from, and the indices that it gives to twists.
//!
//! F is the base's twist by t, a product of -1, 2 and bad primes. D0 is a discriminant prime to
//! 2N with L(F_D0, 1) not 0. The pair serves the twists e for which e·t and D0 have opposite signs,
//! and the coefficient of e has the index Delta = |D0 · disc(e t)|.

use num_integer::{gcd, lcm};
use serde::{Deserialize, Serialize};
use shatable_arith::{Error, Result, kronecker};
use shatable_curves::Twist;
use shatable_theta::Shape;

use crate::classes::LocalClass;
use crate::family::Family;
use crate::{Sign, Span};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Pair {
    /// t.
    pub base_twist: Twist,
    /// D0: the one of l and -l that is 1 mod 4.
    pub auxiliary_twist: Twist,
}

impl Pair {
    pub fn serves(self) -> Sign {
        Sign::of(-self.base_twist.get().signum() * self.auxiliary_twist.get().signum())
    }

    /// The index of the coefficient for the twist e.
    pub fn index(self, e: Twist) -> Result<u64> {
        (e.times(self.base_twist)?.discriminant().abs().checked_mul(self.auxiliary_twist.abs()))
            .ok_or_else(|| {
                Error::Refused(format!("the twist {e} is too large for a theta formula"))
            })
    }

    /// The Eichler symbol, at a prime that divides the level exactly, of the only genera on which
    /// an eigenform with this a_p has a coefficient at the index. This is the local condition of
    /// Tunnell and Saito.
    pub fn eichler_symbol(self, index: u64, p: u64, a_p: i64) -> i8 {
        match kronecker(-(index as i64), p as i64) {
            0 => -(a_p as i8) * kronecker(self.auxiliary_twist.get(), p as i64),
            symbol => symbol,
        }
    }

    /// For the twists of a class whose n has just the factor `good` in common with the good primes
    /// of the family's twist.
    pub fn scale(self, family: &Family, class: LocalClass, good: u64) -> Result<Scale> {
        let all_good: u64 = family.good_primes.iter().product();
        // At 2 and the bad primes, n is e times the twist.
        let (e, bad_twist) = (family.classes.common_factor(class), family.twist.abs() / all_good);
        let n = e * bad_twist / gcd(e, bad_twist).pow(2);
        let member = family.classes.member(family.classes.coarse(class));
        let index = self.index(member)? / (member.abs() / e);
        let common = gcd(index, n);
        Ok(Scale { divisor: n / common * good, multiplier: index / common * (all_good / good) })
    }
}

/// Index = multiplier · n / divisor.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Scale {
    pub divisor: u64,
    pub multiplier: u64,
}

impl Scale {
    /// The least step in n / divisor that moves the index by a multiple of `unit`.
    pub fn least_step(self, unit: u64) -> u64 {
        unit / gcd(unit, self.multiplier)
    }

    /// About the request for this share of all n in the span, for a series with this unit.
    pub fn shape(self, span: Span, unit: u64, density: f64, window_bytes: usize) -> Shape {
        let step = lcm(self.least_step(unit), 4) as f64;
        let (width, n_step) = (span.width() as f64, step * self.divisor as f64);
        let index = |n: u64| (n as f64 / self.divisor as f64).max(1.0) * self.multiplier as f64;
        Shape {
            progressions: density * n_step.min(width),
            len: (width / n_step).max(1.0),
            step: step * self.multiplier as f64,
            first_index: index(span.from()),
            last_index: index(span.to()),
            window_bytes,
        }
    }
}
