//! Waldspurger's normalisation: from a batch of coefficients to rows, in integers.
//!
//! Whether a twist has rank 0 is as unpredictable as a coin, so the loops here do not branch on
//! it. They write each entry at a cursor, and move the cursor only if the entry is wanted.

use std::time::{Duration, Instant};

use super::cubic::Cubic;
use super::factors::{Factor, Factors};
use super::sieve::Sieve;
use crate::coefficients::{Coefficients, NOT_WHOLE};
use crate::family::Family;
use crate::formula_file::Coverage;
use crate::{Error, MinRank, Rows, Sign, Signs, Span};

/// What the rows of a span are made from.
pub(super) struct Materials<'a> {
    pub family: &'a Family,
    pub coverage: Option<&'a Coverage>,
    pub signs: Signs,
    pub factors: &'a Factors,
    pub cubic: &'a Cubic,
    pub sieve: &'a Sieve,
    pub coefficients: &'a Coefficients,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Times {
    pub sieve: Duration,
    pub tamagawa: Duration,
    pub rows: Duration,
}

/// One sign's part of a batch, with an entry for each n.
#[derive(Default)]
struct Side {
    rules: Vec<u32>,
    coefficients: Vec<i32>,
}

/// A twist of rank 0.
#[derive(Clone, Copy, Default)]
struct RankZero {
    /// Of its n in the batch.
    position: u32,
    rule: u32,
    coefficient: i32,
}

/// Working space, kept from batch to batch.
#[derive(Default)]
pub(super) struct Batch {
    cells: Vec<u64>,
    classes: Vec<u16>,
    sides: [Side; 2],
    square_free: Vec<u32>,
    rank_zero: Vec<RankZero>,
    large_primes: Vec<u64>,
    exponents: Vec<u8>,
}

impl Batch {
    pub fn append_rows(
        &mut self,
        from: &Materials,
        span: Span,
        rows: &mut Rows,
    ) -> Result<Times, Error> {
        let clock = Instant::now();
        from.sieve.fill(span, &mut self.cells);
        self.square_free.resize(self.cells.len() + 1, 0);
        let mut count = 0;
        for (position, &cell) in self.cells.iter().enumerate() {
            self.square_free[count] = position as u32;
            count = count.wrapping_add(usize::from(cell != 0));
        }
        self.square_free.truncate(count);
        let sieve = clock.elapsed();

        self.classes.resize(self.cells.len(), 0);
        from.family.classes.fill(span.from(), &mut self.classes);
        for (side, &sign) in self.sides.iter_mut().zip(from.signs.each()) {
            side.fill(from, sign, span, &self.classes);
        }
        match *from.signs.each() {
            [sign] => self.append_ranks(from, [sign], span, rows)?,
            _ => self.append_ranks(from, [Sign::Negative, Sign::Positive], span, rows)?,
        }

        let before = clock.elapsed();
        self.find_large_primes();
        from.cubic.tamagawa_exponents(&self.large_primes, &from.sieve.split, &mut self.exponents);
        let tamagawa = clock.elapsed() - before;
        self.append_orders(from, span, rows)?;
        Ok(Times { sieve, tamagawa, rows: clock.elapsed() - sieve - tamagawa })
    }

    /// Fills the columns that every row has, and leaves the twists of rank 0 in `rank_zero`.
    fn append_ranks<const SIGNS: usize>(
        &mut self,
        from: &Materials,
        signs: [Sign; SIGNS],
        span: Span,
        rows: &mut Rows,
    ) -> Result<(), Error> {
        let (factors, total) = (&from.factors.by_rule[..], SIGNS * self.square_free.len());
        let twists = |&position: &u32| {
            let n = span.from().wrapping_add(position.into()) as i64;
            std::array::from_fn::<i64, SIGNS, _>(|i| n.wrapping_mul(signs[i].unit()))
        };
        grown(&mut rows.d, total, 0)
            .as_chunks_mut()
            .0
            .iter_mut()
            .zip(&self.square_free)
            .for_each(|(d, position)| *d = twists(position));

        let start = rows.min_rank.len();
        let ranks = grown(&mut rows.min_rank, total, MinRank::One).as_chunks_mut::<SIGNS>().0;
        let known = rows.coefficient.len();
        let coefficients = grown(&mut rows.coefficient, total + 1, 0);
        self.rank_zero.resize(total + 1, RankZero::default());
        let (rank_zero, mut even, mut kept, mut derived) =
            (&mut self.rank_zero[..], 0usize, 0usize, true);
        let sides: [(&[u32], &[i32]); SIGNS] =
            std::array::from_fn(|i| (&self.sides[i].rules[..], &self.sides[i].coefficients[..]));
        for (ranks, &position) in ranks.iter_mut().zip(&self.square_free) {
            for (rank, (rules, values)) in ranks.iter_mut().zip(sides) {
                let (rule, coefficient) = (rules[position as usize], values[position as usize]);
                let Factor { has_even_sign, has_formula, .. } = factors[rule as usize];
                *rank = [MinRank::One, MinRank::One, MinRank::Zero, MinRank::Two]
                    [usize::from(has_even_sign) << 1 | usize::from(coefficient == 0)];
                derived &= has_formula | !has_even_sign;
                coefficients[even] = coefficient.into();
                even = even.wrapping_add(has_even_sign.into());
                rank_zero[kept] = RankZero { position, rule, coefficient };
                kept = kept.wrapping_add(usize::from(has_even_sign & (coefficient != 0)));
            }
        }
        rows.coefficient.truncate(known + even);
        self.rank_zero.truncate(kept);
        rows.has_coefficient
            .extend(rows.min_rank[start..].iter().map(|&rank| rank != MinRank::One));
        if !derived {
            return Err(Error::Failed("the formulas were derived for another range".into()));
        }
        Ok(())
    }

    /// For each twist of rank 0, what the sieve left of n.
    fn find_large_primes(&mut self) {
        self.large_primes.clear();
        self.large_primes.extend(self.rank_zero.iter().map(|twist| {
            let cell = self.cells[twist.position as usize];
            cell.wrapping_shr(cell.trailing_zeros())
        }));
    }

    fn append_orders(&self, from: &Materials, span: Span, rows: &mut Rows) -> Result<(), Error> {
        let count = self.rank_zero.len();
        let columns = (grown(&mut rows.sha, count, 0).iter_mut())
            .zip(grown(&mut rows.tamagawa, count, 0))
            .zip(grown(&mut rows.torsion, count, 0));
        for (((sha, tamagawa), torsion), (twist, &large)) in
            columns.zip(self.rank_zero.iter().zip(&self.exponents))
        {
            let factor = &from.factors.by_rule[twist.rule as usize];
            let twos = self.cells[twist.position as usize].trailing_zeros() + u32::from(large);
            let order =
                factor.sha(twist.coefficient, twos).filter(|_| twist.coefficient != NOT_WHOLE);
            *sha = order.ok_or_else(|| {
                let n = span.from() + u64::from(twist.position);
                Error::Failed(format!(
                    "Sha is not a whole square at |d| = {n}: the formula is wrong"
                ))
            })?;
            (*tamagawa, *torsion) = (factor.tamagawa * (1 << twos), factor.torsion);
        }
        Ok(())
    }
}

/// Lengthens a column, and gives the new entries.
fn grown<T: Copy>(column: &mut Vec<T>, count: usize, value: T) -> &mut [T] {
    let start = column.len();
    column.resize(start + count, value);
    &mut column[start..]
}

impl Side {
    fn fill(&mut self, from: &Materials, sign: Sign, span: Span, classes: &[u16]) {
        let shift = from.family.shift(sign).0;
        self.rules.clear();
        self.rules.extend(classes.iter().map(|class| u32::from(class ^ shift)));
        if let Some(coverage) = from.coverage {
            let owners = coverage.owners(sign).iter().cycle();
            let owners = owners.skip((span.from() % coverage.period) as usize);
            let size = from.family.classes.count() as u32;
            self.rules
                .iter_mut()
                .zip(owners)
                .for_each(|(rule, &owner)| *rule += size * u32::from(owner));
        }
        self.coefficients.clear();
        self.coefficients.resize(classes.len(), 0);
        from.coefficients.in_order(sign, span, &self.rules, &mut self.coefficients);
        for &(d, rule) in &from.factors.exceptions {
            if Sign::of(d) == sign && (span.from()..=span.to()).contains(&d.unsigned_abs()) {
                self.rules[(d.unsigned_abs() - span.from()) as usize] = rule;
            }
        }
    }
}
