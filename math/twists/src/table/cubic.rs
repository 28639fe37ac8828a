//! The Tamagawa number of a twist at a good prime q that divides it: 1 plus the number of roots
//! mod q of the 2-division cubic. Nearly every row needs this for one large prime.
//!
//! There is one root exactly when the discriminant is not a square mod q, which a table tells.
//! Otherwise there are none or three. By Cardano, x³ + Ax + B has three when the roots z₁, z₂ of
//! z² + 27Bz - 27A³ have z₁^k = z₂^k for k = (q ± 1) / 3. `lucas` tests that.

use num_bigint::{BigInt, BigUint};
use num_traits::{Signed, Zero};
use rayon::prelude::*;
use shatable_arith::{Divisor, Mask, kronecker, lanes, primes_up_to};
use shatable_curves::{Curve, Twist};
use shatable_theta::Isa;

use super::lucas::{LANES, NARROW_LIMIT, Quadratic, WIDE_LANES, narrow_test, wide_test};

/// The sieve takes every prime to this bound, so that the Lucas test never meets 3.
pub(super) const SMALL_PRIMES: u64 = 3;

pub(super) struct Cubic {
    curve: Curve,
    isa: Isa,
    /// log₂ c_q by q modulo the conductor of the discriminant's character, or [`UNDECIDED`].
    by_residue: Vec<u8>,
    narrow: Quadratic,
    wide: Quadratic,
}

/// 0 or 2. It lacks the lowest bit, so one mask can decide it and leave an exponent of 1 as it is.
const UNDECIDED: u8 = !1;

/// The Lucas test's answers for all odd primes to a bound, a bit for each odd number. A last
/// word stands for all that are beyond it.
pub(super) struct SplitPrimes(Vec<u64>);

impl Default for SplitPrimes {
    fn default() -> Self {
        Self(vec![0])
    }
}

impl SplitPrimes {
    /// Beyond this, the bits would leave the cache.
    const BOUND_LIMIT: u64 = 1 << 23;
    const PIECE: u64 = 1 << 18;

    pub fn find(cubic: &Cubic, bound: u64) -> Self {
        if !cubic.by_residue.contains(&UNDECIDED) {
            return Self::default();
        }
        let mut words = vec![0; (bound.min(Self::BOUND_LIMIT) / 128) as usize];
        let mut primes = primes_up_to(128 * words.len() as u64);
        primes.retain(|&p| p != 2 && cubic.curve.bad_primes().iter().all(|bad| bad.prime != p));
        words.par_chunks_mut((Self::PIECE / 128) as usize).enumerate().for_each(
            |(piece, words)| {
                let first = piece as u64 * Self::PIECE;
                let [start, end] =
                    [first, first + Self::PIECE].map(|x| primes.partition_point(|&p| p < x));
                let mut exponents = Vec::new();
                cubic.tamagawa_exponents(&primes[start..end], &Self::default(), &mut exponents);
                for (p, exponent) in primes[start..end].iter().zip(exponents) {
                    words[((p - first) / 128) as usize] |= u64::from(exponent == 2) << (p / 2 % 64);
                }
            },
        );
        words.push(0);
        Self(words)
    }
}

/// Takes [`UNDECIDED`] to log₂ c_q, unless q is past the bound of these [`SplitPrimes`]. A branch
/// would be a coin toss.
#[inline(always)]
fn mask(words: &[u64], q: u64) -> u8 {
    let (word, last) = (q as usize / 128, words.len().wrapping_sub(1));
    let known = (words[word.min(last)] >> (q / 2 % 64)) as u8 & 1;
    1 | known << 1 | u8::from(word >= last).wrapping_neg()
}

impl Cubic {
    pub fn new(curve: &Curve, isa: Isa) -> Self {
        let [a, b, c] = curve.two_division_cubic();
        let linear: BigInt = 9 * &b - 3 * a.pow(2);
        let constant: BigInt = 2 * a.pow(3) - 9 * &a * &b + 27 * c;
        // For x³ + B the question is whether B^k = 1.
        let (p, q) = match linear.is_zero() {
            true => (&constant + 1, constant),
            false => (27 * constant, -27 * linear.pow(3)),
        };

        let mut square_free: i64 = if curve.discriminant().is_negative() { -1 } else { 1 };
        for local in curve.bad_primes() {
            let mut rest = curve.discriminant().clone();
            while (&rest % local.prime.pow(2)).is_zero() {
                rest /= local.prime.pow(2);
            }
            square_free *= if (rest % local.prime).is_zero() { local.prime as i64 } else { 1 };
        }
        let discriminant =
            if square_free.rem_euclid(4) == 1 { square_free } else { 4 * square_free };
        let if_square = if curve.two_torsion_order() == 1 { UNDECIDED } else { 2 };
        let exponent = |residue| if kronecker(discriminant, residue) < 0 { 1 } else { if_square };
        Self {
            curve: curve.clone(),
            isa,
            by_residue: (0..discriminant.abs()).into_par_iter().map(exponent).collect(),
            narrow: Quadratic::new(&p, &q, |x| x.iter_u32_digits().map(u64::from).collect()),
            wide: Quadratic::new(&p, &q, BigUint::to_u64_digits),
        }
    }

    /// log₂ c_q by Tate's algorithm: the plain twin.
    pub fn by_tate(&self, prime: u64) -> u8 {
        let twisted = Twist::new(prime as i64).map(|q| self.curve.twist(q).tamagawa_at(prime));
        twisted.map_or(0, |number| number.trailing_zeros() as u8)
    }

    /// log₂ c_q for each good odd prime q, and 0 for each 1.
    pub fn tamagawa_exponents(&self, primes: &[u64], split: &SplitPrimes, exponents: &mut Vec<u8>) {
        let (by_residue, modulus) =
            (&self.by_residue[..], Divisor::new(self.by_residue.len() as u64));
        exponents.resize(primes.len(), 0);
        let (all, split) = (&mut exponents[..], &split.0[..]);
        self.isa.run(
            #[inline(always)]
            move || {
                for (exponent, &q) in all.iter_mut().zip(primes) {
                    let known = by_residue[modulus.div_rem(q).1 as usize];
                    *exponent = known & mask(split, q) & u8::from(q != 1).wrapping_neg();
                }
            },
        );

        let open = Mask::of(exponents, |exponent| exponent == UNDECIDED);
        let (narrow, wide): (Vec<u32>, Vec<u32>) =
            open.rows(&mut Vec::new()).iter().partition(|&&i| primes[i as usize] <= NARROW_LIMIT);
        for positions in narrow.chunks(LANES) {
            let moduli = lanes(|i| primes[positions[i.min(positions.len() - 1)] as usize] as i64);
            let verdicts = self.isa.run(
                #[inline(always)]
                || narrow_test(&self.narrow, moduli),
            );
            for (&i, splits) in positions.iter().zip(verdicts) {
                exponents[i as usize] = self.exponent(primes[i as usize], splits);
            }
        }
        for positions in wide.chunks(WIDE_LANES) {
            let moduli = lanes(|i| primes[positions[i.min(positions.len() - 1)] as usize] as i64);
            for (&i, splits) in positions.iter().zip(wide_test(&self.wide, moduli)) {
                exponents[i as usize] = self.exponent(primes[i as usize], splits);
            }
        }
    }

    fn exponent(&self, prime: u64, splits: Option<bool>) -> u8 {
        match splits.filter(|_| prime > SMALL_PRIMES) {
            Some(splits) => 2 * u8::from(splits),
            None => self.by_tate(prime),
        }
    }
}

#[cfg(test)]
mod tests {
    use shatable_arith::is_prime;

    use super::*;

    #[test]
    fn lucas_sequences_agree_with_tates_algorithm() {
        let ranges = [3, 1_000_000, NARROW_LIMIT - 1500, 1_999_999_990_000].map(|q| q..q + 3000);
        // Galois groups S3 (with j = 0, and with large coefficients), C3, C2 and 1.
        for label in ["11a1", "27a1", "858k2", "496a1", "196a1", "14a1", "32a2"] {
            let curve = Curve::parse(label).unwrap();
            let is_good = |q: &u64| is_prime(*q) && !(curve.conductor() % q).is_zero();
            let primes: Vec<u64> = ranges.iter().cloned().flatten().filter(is_good).collect();
            let cubic = Cubic::new(&curve, Isa::best());
            let expected: Vec<u8> = primes.iter().map(|&q| cubic.by_tate(q)).collect();
            for isa in Isa::available() {
                let mut found = Vec::new();
                let split = SplitPrimes::find(&cubic, 1500);
                Cubic::new(&curve, isa).tamagawa_exponents(&primes, &split, &mut found);
                assert_eq!(found, expected, "{label} on {isa}");
            }
        }
    }
}
