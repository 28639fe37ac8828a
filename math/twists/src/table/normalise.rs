//! Waldspurger's normalisation: from a batch of coefficients to rows, in integers.
//!
//! Whether a twist has rank 0 is as unpredictable as a coin, so the loops here do not branch on
//! it. Masks narrow the batch to its square-free n, its twists of even sign, and those of rank 0.

use std::time::{Duration, Instant};

use shatable_arith::{Mask, lanes};
use shatable_theta::Isa;

use super::cubic::Cubic;
use super::factors::Factors;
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
    pub isa: Isa,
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

/// A twist of even sign.
#[derive(Clone, Copy)]
struct Even {
    /// Of its n in the batch.
    position: u32,
    rule: u32,
}

/// Working space, kept from batch to batch.
#[derive(Default)]
pub(super) struct Batch {
    cells: Vec<u64>,
    classes: Vec<u16>,
    sides: [Side; 2],
    even: Vec<Even>,
    /// Room for the rows of two masks.
    places: [Vec<u32>; 2],
    /// For each twist of rank 0: what the sieve left of n, and log₂ of the Tamagawa numbers at the
    /// sieve's primes and at that one.
    large_primes: Vec<u64>,
    small_exponents: Vec<u8>,
    large_exponents: Vec<u8>,
}

impl Batch {
    pub fn append_rows(
        &mut self,
        from: &Materials,
        span: Span,
        rows: &mut Rows,
    ) -> Result<Times, Error> {
        let (clock, isa) = (Instant::now(), from.isa);
        from.sieve.fill(isa, span, &mut self.cells);
        let square_free = mask(isa, &self.cells, |cell| cell != 0);
        let sieve = clock.elapsed();

        self.classes.resize(self.cells.len(), 0);
        from.family.classes.fill(span.from(), &mut self.classes);
        for (side, &sign) in self.sides.iter_mut().zip(from.signs.each()) {
            side.fill(from, sign, span, &self.classes);
        }
        let known = rows.coefficient.len();
        match *from.signs.each() {
            [sign] => self.append_ranks(from, [sign], span, &square_free, rows)?,
            _ => {
                self.append_ranks(from, [Sign::Negative, Sign::Positive], span, &square_free, rows)?
            }
        }

        let (before, mut room) = (clock.elapsed(), std::mem::take(&mut self.places[0]));
        let rank_zero = mask(isa, &rows.coefficient[known..], |value| value != 0).rows(&mut room);
        self.find_tamagawa_exponents(from, rank_zero);
        let tamagawa = clock.elapsed() - before;
        isa.run(
            #[inline(always)]
            || self.append_orders(from, span, rank_zero, known, rows),
        )?;
        self.places[0] = room;
        Ok(Times { sieve, tamagawa, rows: clock.elapsed() - sieve - tamagawa })
    }

    /// Fills all the columns but those of rank 0, and leaves the twists of even sign in `even`.
    fn append_ranks<const SIGNS: usize>(
        &mut self,
        from: &Materials,
        signs: [Sign; SIGNS],
        span: Span,
        square_free: &Mask,
        rows: &mut Rows,
    ) -> Result<(), Error> {
        let (factors, start) = (&from.factors.by_rule[..], rows.len());
        let [first_room, second_room] = &mut self.places;
        let positions = square_free.rows(first_room);
        let rules: [&[u32]; SIGNS] = std::array::from_fn(|i| &self.sides[i].rules[..]);
        let values: [&[i32]; SIGNS] = std::array::from_fn(|i| &self.sides[i].coefficients[..]);

        let units = signs.map(Sign::unit);
        let twists = move |&position: &u32| {
            let n = span.from().wrapping_add(position.into()) as i64;
            lanes::<_, SIGNS>(|i| n.wrapping_mul(units[i]))
        };
        let column = grown(&mut rows.d, SIGNS * positions.len(), 0).as_chunks_mut().0;
        from.isa.run(
            #[inline(always)]
            move || {
                for (d, position) in column.iter_mut().zip(positions) {
                    *d = twists(position);
                }
            },
        );
        let flags = grown(&mut rows.has_coefficient, SIGNS * positions.len(), false);
        for (flags, &position) in flags.as_chunks_mut::<SIGNS>().0.iter_mut().zip(positions) {
            for (flag, rules) in flags.iter_mut().zip(rules) {
                *flag = factors[rules[position as usize] as usize].has_even_sign;
            }
        }
        let rank = |&is_even: &bool| if is_even { MinRank::Zero } else { MinRank::One };
        rows.min_rank.extend(flags.iter().map(rank));

        let even_rows = Mask::of(flags, |is_even| is_even).rows(second_room);
        self.even.resize(even_rows.len(), Even { position: 0, rule: 0 });
        let (coefficients, mut derived) = (grown(&mut rows.coefficient, even_rows.len(), 0), true);
        for ((twist, coefficient), &row) in
            self.even.iter_mut().zip(&mut *coefficients).zip(even_rows)
        {
            let (position, side) = (positions[row as usize / SIGNS], row as usize % SIGNS);
            *twist = Even { position, rule: rules[side][position as usize] };
            *coefficient = values[side][position as usize].into();
            derived &= factors[twist.rule as usize].has_formula;
        }
        if !derived {
            return Err(Error::Failed("the formulas were derived for another range".into()));
        }
        for &twist in mask(from.isa, coefficients, |value| value == 0).rows(first_room) {
            rows.min_rank[start + even_rows[twist as usize] as usize] = MinRank::Two;
        }
        Ok(())
    }

    /// `rank_zero` has places in `even`.
    fn find_tamagawa_exponents(&mut self, from: &Materials, rank_zero: &[u32]) {
        let Self { large_primes, small_exponents, large_exponents, .. } = self;
        large_primes.resize(rank_zero.len(), 0);
        small_exponents.resize(rank_zero.len(), 0);
        let parts = large_primes.iter_mut().zip(small_exponents);
        let (cells, even) = (&self.cells[..], &self.even[..]);
        from.isa.run(
            #[inline(always)]
            move || {
                for ((prime, twos), &twist) in parts.zip(rank_zero) {
                    let cell = cells[even[twist as usize].position as usize];
                    *twos = cell.trailing_zeros() as u8;
                    *prime = cell.wrapping_shr(cell.trailing_zeros());
                }
            },
        );
        from.cubic.tamagawa_exponents(large_primes, &from.sieve.split, large_exponents);
    }

    /// The batch's coefficients start at `known` in their column.
    #[inline(always)]
    fn append_orders(
        &self,
        from: &Materials,
        span: Span,
        rank_zero: &[u32],
        known: usize,
        rows: &mut Rows,
    ) -> Result<(), Error> {
        let (count, coefficients) = (rank_zero.len(), &rows.coefficient[known..]);
        let (even, factors) = (&self.even[..], &from.factors.by_rule[..]);
        let columns = (grown(&mut rows.sha, count, 0).iter_mut())
            .zip(grown(&mut rows.tamagawa, count, 0))
            .zip(grown(&mut rows.torsion, count, 0));
        let exponents = self.small_exponents.iter().zip(&self.large_exponents);
        for (((sha, tamagawa), torsion), (&twist, (&small, &large))) in
            columns.zip(rank_zero.iter().zip(exponents))
        {
            let (Even { position, rule }, coefficient) =
                (even[twist as usize], coefficients[twist as usize] as i32);
            let factor = &factors[rule as usize];
            let twos = u32::from(small) + u32::from(large);
            let order = factor.sha(coefficient, twos).filter(|_| coefficient != NOT_WHOLE);
            *sha = order.ok_or_else(|| {
                let n = span.from() + u64::from(position);
                Error::Failed(format!(
                    "Sha is not a whole square at |d| = {n}: the formula is wrong"
                ))
            })?;
            (*tamagawa, *torsion) = (factor.tamagawa * (1 << twos), factor.torsion);
        }
        Ok(())
    }
}

fn mask<T: Copy>(isa: Isa, values: &[T], test: impl Fn(T) -> bool) -> Mask {
    isa.run(
        #[inline(always)]
        || Mask::of(values, test),
    )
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
