//! Whether the roots z₁, z₂ of z² - Pz + Q have z₁^k = z₂^k modulo a prime q, for k = (q ± 1) / 3.
//!
//! The Lucas sequence V_j = z₁^j + z₂^j tells that in four Montgomery reductions for each bit of q,
//! without branches, so many primes go side by side.

use std::hint::select_unpredictable;

use num_bigint::{BigInt, BigUint};
use num_traits::{Signed, WrappingSub};
use shatable_arith::{lanes, word_inverse};

pub(super) const LANES: usize = 64;
pub(super) const WIDE_LANES: usize = 4;
/// To this modulus, reducing a sum of three products of residues in [-q, q] gives another.
pub(super) const NARROW_LIMIT: u64 = (1 << 32) / 6;

/// z² - Pz + Q, in limbs, least first. Q has twice as many and one more, so that reading each by
/// Montgomery reductions scales both roots alike.
pub(super) struct Quadratic {
    p: Vec<u64>,
    q: Vec<u64>,
    q_sign: i64,
}

impl Quadratic {
    pub fn new(p: &BigInt, q: &BigInt, digits: impl Fn(&BigUint) -> Vec<u64>) -> Self {
        let (mut p_limbs, mut q_limbs) = (digits(p.magnitude()), digits(q.magnitude()));
        let count = p_limbs.len().max(q_limbs.len() / 2);
        p_limbs.resize(count, 0);
        q_limbs.resize(2 * count + 1, 0);
        Self { p: p_limbs, q: q_limbs, q_sign: if q.is_negative() { -1 } else { 1 } }
    }
}

/// `array::map`, in a form that is inlined and vectorised.
#[inline(always)]
fn each<T: Copy + Default, const N: usize>(values: &[T; N], f: impl Fn(T) -> T) -> [T; N] {
    lanes(|i| f(values[i]))
}

/// Given Q and V_k² - 4Q^k = (z₁^k - z₂^k)², as residues within 2q of 0: whether z₁^k = z₂^k.
/// None where q divides z₁z₂, and the test says nothing.
#[inline(always)]
fn verdict(prime: i64, q: i64, square: i64) -> Option<bool> {
    let is_zero = |x: i64| (x == 0) | (x.unsigned_abs() == prime as u64);
    (!is_zero(q)).then_some(is_zero(square))
}

/// V_j, V_(j+1) and Q^j.
struct Terms {
    low: i64,
    high: i64,
    power: i64,
}

impl Terms {
    /// The terms for 2j, or for 2j + 1 if `is_odd`. The constants are P, Q and 2.
    #[inline(always)]
    fn doubled<Product: WrappingSub>(
        self,
        is_odd: bool,
        [p, q, two]: [i64; 3],
        times: impl Fn(i64, i64) -> Product,
        reduce: impl Fn(Product) -> i64,
    ) -> Self {
        let Self { low, high, power } = self;
        let pick = |if_odd: i64, if_even: i64| select_unpredictable(is_odd, if_odd, if_even);
        let (v, factor) = (pick(high, low), pick(reduce(times(power, q)), power));
        let double = reduce(times(v, v).wrapping_sub(&times(two, factor)));
        let middle = reduce(times(low, high).wrapping_sub(&times(p, power)));
        Self {
            low: pick(middle, double),
            high: pick(double, middle),
            power: reduce(times(power, factor)),
        }
    }
}

/// The test in signed Montgomery arithmetic with R = 2³². Each residue takes the low half of a
/// 64-bit lane, which is where vector units multiply. No product wraps.
#[inline(always)]
pub(super) fn narrow_test(quadratic: &Quadratic, modulus: [i64; LANES]) -> [Option<bool>; LANES] {
    let times = |x: i64, y: i64| i64::from(x as i32).wrapping_mul((y as i32).into());
    let newton = |q: i64, x: i64| times(x, 2i64.wrapping_sub(times(q, x)));
    let inverse = each(&modulus, |q| newton(q, newton(q, newton(q, newton(q, q)))));
    let reduce = |x: i64, i: usize| x.wrapping_sub(times(times(x, inverse[i]), modulus[i])) >> 32;
    let mut read = [[0i64; LANES]; 2];
    for (x, limbs) in read.iter_mut().zip([&quadratic.p, &quadratic.q]) {
        for &limb in limbs {
            *x = lanes(|i| reduce(x[i].wrapping_add(limb as i64), i));
        }
    }
    let (p, q) = (read[0], each(&read[1], |q| times(q, quadratic.q_sign)));
    let mut power = each(&modulus, |q| (u32::MAX % q as u32 + 1).into());
    let (two, exponents) =
        (each(&power, |one| one << 1), each(&modulus, |q| ((q as u32).wrapping_add(1) / 3).into()));
    let (mut low, mut high) = (lanes::<_, LANES>(|i| two[i].wrapping_sub(modulus[i])), p);
    for bit in (0..i64::BITS - exponents.iter().fold(0, |all, k| all | k).leading_zeros()).rev() {
        let mask = 1 << bit;
        for i in 0..LANES {
            let terms = Terms { low: low[i], high: high[i], power: power[i] };
            Terms { low: low[i], high: high[i], power: power[i] } =
                terms.doubled(exponents[i] & mask != 0, [p[i], q[i], two[i]], times, |x| {
                    reduce(x, i)
                });
        }
    }
    lanes(|i| {
        let square = times(low[i], low[i]).wrapping_sub(times(two[i], power[i]) << 1);
        verdict(modulus[i], q[i], reduce(square, i))
    })
}

/// The same with R = 2⁶⁴, a few primes at a time to hide the latency of a product.
pub(super) fn wide_test(
    quadratic: &Quadratic,
    primes: [i64; WIDE_LANES],
) -> [Option<bool>; WIDE_LANES] {
    let inverse = each(&primes, |q| word_inverse(q as u64) as i64);
    let times = |x: i64, y: i64| i128::from(x).wrapping_mul(y.into());
    let reduce = |x: i128, i: usize| {
        let multiple = times((x as i64).wrapping_mul(inverse[i]), primes[i]);
        ((x >> 64) as i64).wrapping_sub((multiple >> 64) as i64)
    };
    let read = |limbs: &[u64]| {
        let next =
            |x: [i64; WIDE_LANES], &limb| lanes(|i| reduce(i128::from(x[i]) + i128::from(limb), i));
        limbs.iter().fold([0; WIDE_LANES], next)
    };
    let (p, q) = (read(&quadratic.p), each(&read(&quadratic.q), |q| q * quadratic.q_sign));
    let mut power = each(&primes, |q| (u64::MAX % q as u64 + 1) as i64);
    let (two, exponents) = (each(&power, |one| 2 * one), each(&primes, |q| (q + 1) / 3));
    let (mut low, mut high) = (two, p);
    for bit in (0..i64::BITS - exponents.iter().fold(0, |all, k| all | k).leading_zeros()).rev() {
        for i in 0..WIDE_LANES {
            let terms = Terms { low: low[i], high: high[i], power: power[i] };
            Terms { low: low[i], high: high[i], power: power[i] } =
                terms.doubled(exponents[i] >> bit & 1 == 1, [p[i], q[i], two[i]], times, |x| {
                    reduce(x, i)
                });
        }
    }
    lanes(|i| {
        verdict(primes[i], q[i], reduce(times(low[i], low[i]) - 2 * times(two[i], power[i]), i))
    })
}
