//! A segmented sieve for square-freeness and for the Tamagawa numbers at small primes.
//!
//! A cell starts as the odd part of n. Each c_p is 1, 2 or 4, so one multiplication mod 2⁶⁴ both
//! divides the cell by p and multiplies it by c_p. The cell ends as 1 or one large prime, times a
//! power of 2 that is the product of the small primes' c_p.

use shatable_arith::{Divisor, primes_up_to, word_inverse};
use shatable_theta::Isa;

use super::cubic::{Cubic, SMALL_PRIMES, SplitPrimes};
use crate::Span;
use crate::family::Family;

/// The primes of this period do two fifths of the sieving, so their work is tabulated.
const WHEEL: u64 = 4 * 3 * 5 * 7 * WHEEL_PRIME;
const WHEEL_PRIME: u64 = 11;

pub(super) struct Sieve {
    /// The large primes that many twists of the span share.
    pub split: SplitPrimes,
    /// For each residue of n, what the wheel's primes multiply its cell by.
    wheel: Vec<u64>,
    /// Odd primes, each with what it multiplies its multiples' cells by.
    primes: Vec<(Divisor, u64)>,
    /// The good primes of the family's twist, with log₂ c_p. They divide e when they do not
    /// divide n.
    twist_primes: Vec<(u64, u32)>,
}

impl Sieve {
    pub fn new(family: &Family, cubic: &Cubic, span: Span) -> Self {
        let uncounted: Vec<u64> =
            family.classes.odd_primes().chain(family.good_primes.iter().copied()).collect();
        let mut good = primes_up_to(span.to().isqrt().max(SMALL_PRIMES));
        good.retain(|p| *p != 2 && !uncounted.contains(p));
        let (mut twos, split) = (Vec::new(), SplitPrimes::find(cubic, span.width() / 12));
        cubic.tamagawa_exponents(&good, &split, &mut twos);
        let all = good.into_iter().zip(twos).chain(uncounted.into_iter().map(|p| (p, 0)));
        let primes: Vec<_> =
            all.map(|(p, twos)| (Divisor::new(p), word_inverse(p) << twos)).collect();
        let twist_primes: Vec<(u64, u32)> =
            family.good_primes.iter().map(|&p| (p, cubic.by_tate(p).into())).collect();
        let mut wheel = vec![1u64 << twist_primes.iter().map(|x| x.1).sum::<u32>(); WHEEL as usize];
        for_each_multiple(&mut wheel, 0, 4, |cell| *cell = 0);
        for &(p, factor) in primes.iter().filter(|x| x.0.get() <= WHEEL_PRIME) {
            for_each_multiple(&mut wheel, 0, p.get(), |cell| *cell = cell.wrapping_mul(factor));
        }
        Self { split, wheel, primes, twist_primes }
    }

    /// The cells of the span's n: 0 where n is not square-free.
    pub fn fill(&self, isa: Isa, span: Span, cells: &mut Vec<u64>) {
        let (first, width) = (span.from(), span.width());
        let start = |step: u64| ((step - first % step) % step) as usize;
        cells.resize(width as usize, 0);
        isa.run(
            #[inline(always)]
            || self.turn_wheel(first, cells),
        );
        for &(p, twos) in &self.twist_primes {
            for_each_multiple(cells, start(p), p, |cell| *cell >>= twos);
        }
        for &(prime, factor) in &self.primes {
            let (p, (before, rest)) = (prime.get(), prime.div_rem(first - 1));
            let offset = p - 1 - rest;
            if offset < width {
                // A cell is at most n · 4^ω, which the limits on the bound keep below 2⁶⁴.
                if p > WHEEL_PRIME {
                    for_each_multiple(cells, offset as usize, p, |cell| {
                        *cell = cell.wrapping_mul(factor)
                    });
                }
                let to_square =
                    (p - 1 - prime.div_rem(before).1).saturating_mul(p).saturating_add(offset);
                for_each_multiple(
                    cells,
                    to_square as usize,
                    p.saturating_mul(p).min(width),
                    |cell| *cell = 0,
                );
            }
        }
    }

    #[inline(always)]
    fn turn_wheel(&self, mut first: u64, mut cells: &mut [u64]) {
        while !cells.is_empty() {
            let factors = &self.wheel[(first % WHEEL) as usize..];
            let run;
            (run, cells) = cells.split_at_mut(factors.len().min(cells.len()));
            for (cell, factor) in run.iter_mut().zip(factors) {
                *cell = (first >> (!first & 1)).wrapping_mul(*factor);
                first = first.wrapping_add(1);
            }
        }
    }
}

#[inline(always)]
fn for_each_multiple(cells: &mut [u64], mut index: usize, step: u64, change: impl Fn(&mut u64)) {
    while let Some(cell) = cells.get_mut(index) {
        change(cell);
        index = index.wrapping_add(step as usize);
    }
}
