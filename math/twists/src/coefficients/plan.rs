//! The progressions of coefficients that a span needs.
//!
//! On a class the index is a fixed multiple of n, and the coset depends only on n modulo a small
//! multiple of 2N. So the span splits into *strands*: residue classes of n, each one progression
//! for the kernel. Strands with the same series and the same ratio of index to n form one *call*.
//!
//! The kernel's own step may mix classes at 2, some of them unwanted. Doubling the step drops
//! those but shortens the strands, so each call takes the doubling that costs least.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use num_integer::{gcd, lcm};
use rayon::prelude::*;
use shatable_arith::{Error, Result};
use shatable_theta::{Progression, Request, Series, Settings, Shape};

use crate::classes::LocalClass;
use crate::family::Family;
use crate::formula::{Formulas, Raising, Scale, SquareRoots};
use crate::formula_file::{Coverage, ScaledSum};
use crate::{Sign, Span};

/// A call may hold this many times the coefficients of its leanest choice.
const WASTE_LIMIT: f64 = 1.34;
/// A call of this size is always affordable.
const SMALL_CALL_BYTES: f64 = 1e6;
/// A strand in the plan and in the kernel.
const BYTES_FOR_EACH_STRAND: f64 = 170.0;
/// The longest step tried for a formula file's series.
const FILE_STEP_LIMIT: u64 = 64;

/// The most memory that a call takes, for so many wanted coefficients in at most so many strands.
pub(super) fn most_bytes(coefficients: f64, strands: f64) -> f64 {
    bytes(WASTE_LIMIT * coefficients, strands)
}

fn bytes(slots: f64, strands: f64) -> f64 {
    size_of::<i32>() as f64 * slots + BYTES_FOR_EACH_STRAND * strands
}

/// The rules (see `table::factors`) of the twists that take their coefficient from a call.
pub(super) enum Serves {
    /// Those of each strand in turn.
    Classes(Vec<u16>),
    /// The kernel's values are divided by `denominator`.
    File { rules: Range<u32>, denominator: i32 },
}

pub(super) struct Strand {
    pub first_n: u64,
    /// Positions in [`Serves::Classes`].
    pub classes: Range<u32>,
}

/// One request to the kernel.
pub(crate) struct Call {
    pub(super) series: Series,
    pub(super) request: Request,
    pub(super) sign: Sign,
    /// Between neighbouring n of a strand.
    pub(super) step: u64,
    /// One for each progression of the request, in order of their first n.
    pub(super) strands: Vec<Strand>,
    pub(super) serves: Serves,
}

impl Call {
    pub fn seconds(&self, settings: &Settings) -> f64 {
        self.series.estimate(&self.request.shape(settings)).seconds()
    }
}

/// An n that stands for its residue, as n / divisor.
#[derive(Clone, Copy)]
struct Member {
    reduced: u64,
    class: LocalClass,
    rule: u32,
    multiplier: u32,
    coset_name: [u32; 3],
}

/// What it takes to plan one span of one sign.
pub(crate) struct Planner<'a> {
    pub family: &'a Family,
    pub span: Span,
    pub sign: Sign,
    pub settings: &'a Settings,
}

/// The residues after which the cosets of all the formulas repeat.
pub(super) fn period(formulas: &Formulas) -> u64 {
    formulas.series.iter().fold(16, |period, formula| lcm(period, 2 * formula.series.denominator()))
}

impl Planner<'_> {
    /// Where two calls serve the same twist, the later is right.
    pub fn derived_calls(&self, formulas: &Formulas, raising: Raising) -> Result<Vec<Call>> {
        let Self { family, span, sign, .. } = *self;
        let (positions, period) = (formulas.rule_positions(family), period(formulas));
        let (shift, all_good) = (family.shift(sign), family.good_primes.iter().product::<u64>());
        let tied = formulas
            .series
            .iter()
            .fold(family.twist.abs() / all_good, |x, f| lcm(x, f.base_twist.abs()));
        let mut by_rule = BTreeMap::<u64, Vec<Vec<u64>>>::new();
        family.classes.for_each_residue(
            span,
            period,
            tied,
            &family.good_primes,
            |n, class, known| {
                if let Some(rule) = positions[(class ^ shift).number()] {
                    let good = if all_good == 1 { 1 } else { gcd(known, all_good) };
                    by_rule.entry(good).or_insert_with(|| vec![Vec::new(); formulas.classes.len()])
                        [rule as usize]
                        .push(n);
                }
            },
        );

        let by_rule = by_rule
            .into_iter()
            .flat_map(|(good, all)| (0..).zip(all).map(move |(rule, own)| (good, rule, own)));
        let by_rule: Vec<(u64, u32, Vec<u64>)> = by_rule.filter(|x| !x.2.is_empty()).collect();
        // A table of roots is worth making only if many residues will use it.
        let primes = family.classes.odd_primes().chain(raising.primes.iter().copied());
        let roots = SquareRoots::new(primes.filter(|&p| p / 100 < span.width()));
        let members = |(good, position, twists): (u64, u32, Vec<u64>)| {
            let rule = &formulas.classes[position as usize];
            let (class, cosets) = (rule.class(family), formulas.cosets(rule)?.with_roots(&roots));
            let scale = formulas.series[rule.formula].pair().scale(family, class, good)?;
            let member = |reduced: u64| {
                let coset = cosets.at(reduced * scale.multiplier)?;
                let (multiplier, coset_name) =
                    (coset.multiplier as u32, coset.name.map(|x| x as u32));
                Ok(Member { reduced, class, rule: position, multiplier, coset_name })
            };
            let reduced = twists.into_par_iter().with_min_len(256).map(|n| n / scale.divisor);
            let members = reduced.filter(|x| raising.serves(x * scale.multiplier)).map(member);
            Ok(((good, rule.formula, scale), members.collect::<Result<Vec<_>>>()?))
        };
        let mut groups = BTreeMap::<_, Vec<Member>>::new();
        for (key, members) in by_rule.into_par_iter().map(members).collect::<Result<Vec<_>>>()? {
            groups.entry(key).or_default().extend(members);
        }
        groups.retain(|_, members| !members.is_empty());
        let call = |((_, formula, scale), members)| {
            self.derived_call(formulas, formula, scale, period, members)
        };
        groups.into_par_iter().map(call).collect()
    }

    fn derived_call(
        &self,
        formulas: &Formulas,
        formula: usize,
        scale: Scale,
        period: u64,
        mut members: Vec<Member>,
    ) -> Result<Call> {
        let (formula, range) = (&formulas.series[formula], Reduced::new(self.span, scale));
        // Sorts by strand, and gives each member its strand's first n.
        let arranged = |step: u64| {
            let first =
                |x: &Member| Member { reduced: range.first_congruent(x.reduced, step), ..*x };
            let mut members: Vec<Member> = members.iter().map(first).collect();
            members.par_sort_unstable_by_key(|member| {
                (member.reduced, member.coset_name, member.class)
            });
            members.dedup_by_key(|member| (member.reduced, member.coset_name, member.class));
            members
        };
        let same_strand =
            |x: &Member, y: &Member| (x.reduced, x.coset_name) == (y.reduced, y.coset_name);
        // The members cover n over a whole period, so n / 2 over half of one.
        let twos = period.trailing_zeros() - scale.divisor.trailing_zeros();
        let least = scale.least_step(formula.unit());
        let mut choices = Vec::new();
        for step in (0..6).map(|i| least << i).take_while(|step| step.trailing_zeros() <= twos) {
            let members = arranged(step);
            let has_one_coset = |same: &[Member]| {
                same_strand(&same[0], &same[same.len() - 1])
                    || same.iter().map(|x| x.class).collect::<BTreeSet<_>>().len() == same.len()
            };
            if members.chunk_by(|x, y| x.reduced == y.reduced).all(has_one_coset) {
                choices.push((step, members.chunk_by(same_strand).count()));
                if step >= range.count {
                    break;
                }
            }
        }
        let step = (range.best_step(&choices, &formula.series, self.settings))
            .ok_or_else(|| Error::Failed("a formula's cosets are not periodic".into()))?;

        members = arranged(step);
        let (mut strands, mut progressions, mut seeds) = (Vec::new(), Vec::new(), BTreeMap::new());
        for own in members.chunk_by(same_strand) {
            let (Member { reduced, rule, multiplier, .. }, count) = (own[0], seeds.len());
            let seed = *seeds.entry(formulas.classes[rule as usize].coset).or_insert(count);
            progressions.push(Progression {
                first: reduced * scale.multiplier,
                seed,
                multiplier: multiplier.into(),
            });
            let start = strands.last().map_or(0, |strand: &Strand| strand.classes.end);
            strands.push(Strand {
                first_n: reduced * scale.divisor,
                classes: start..start + own.len() as u32,
            });
        }
        let mut seeds: Vec<_> = seeds.into_iter().collect();
        seeds.sort_unstable_by_key(|seed| seed.1);
        let (seeds, len) =
            (seeds.into_iter().map(|seed| seed.0).collect(), range.count.div_ceil(step) as usize);
        Ok(Call {
            series: formula.series.clone(),
            request: Request { seeds, progressions, step: step * scale.multiplier, len },
            sign: self.sign,
            step: step * scale.divisor,
            strands,
            serves: Serves::Classes(members.iter().map(|member| member.class.0).collect()),
        })
    }

    pub fn file_calls(&self, coverage: &Coverage) -> Vec<Call> {
        let sums = coverage.sums.iter().filter(|sum| sum.sign == self.sign);
        sums.filter_map(|sum| self.file_call(coverage, sum)).collect()
    }

    fn file_call(&self, coverage: &Coverage, sum: &ScaledSum) -> Option<Call> {
        let (classes, scale) =
            (&self.family.classes, Scale { divisor: sum.divisor, multiplier: sum.multiplier });
        let (period, shift) = (lcm(coverage.period, 16 * sum.divisor), self.family.shift(sum.sign));
        let mut wanted = BTreeSet::new();
        classes.for_each_residue(self.span, period, period, &[], |n, class, _| {
            if sum.classes.contains(&coverage.owner(sum.sign, n))
                && self.family.has_even_sign(class ^ shift)
            {
                wanted.insert(n % period / sum.divisor);
            }
        });
        let range = Reduced::new(self.span, scale);
        let firsts = |step: u64| {
            wanted.iter().map(|&r| range.first_congruent(r, step)).collect::<BTreeSet<u64>>()
        };
        let steps =
            (1..=FILE_STEP_LIMIT).filter(|step| (period / sum.divisor).is_multiple_of(*step));
        let choices: Vec<_> = steps.map(|step| (step, firsts(step).len())).collect();
        let step =
            range.best_step(&choices, &sum.series, self.settings).filter(|_| !wanted.is_empty())?;

        let firsts = firsts(step);
        let progression =
            |first: &u64| Progression { first: first * sum.multiplier, seed: 0, multiplier: 1 };
        let rules = (sum.classes.start * classes.count()) as u32
            ..(sum.classes.end * classes.count()) as u32;
        Some(Call {
            series: sum.series.clone(),
            request: Request {
                seeds: vec![[0; 3]],
                progressions: firsts.iter().map(progression).collect(),
                step: step * sum.multiplier,
                len: range.count.div_ceil(step) as usize,
            },
            sign: sum.sign,
            step: step * sum.divisor,
            strands: firsts
                .iter()
                .map(|first| Strand { first_n: first * sum.divisor, classes: 0..0 })
                .collect(),
            serves: Serves::File { rules, denominator: sum.denominator as i32 },
        })
    }
}

/// The values of n / divisor in the span.
struct Reduced {
    first: u64,
    count: u64,
    multiplier: u64,
}

impl Reduced {
    fn new(span: Span, Scale { divisor, multiplier }: Scale) -> Self {
        let first = span.from().div_ceil(divisor);
        Self { first, count: span.to() / divisor + 1 - first, multiplier }
    }

    fn first_congruent(&self, residue: u64, step: u64) -> u64 {
        self.first + (residue as i64 - self.first as i64).rem_euclid(step as i64) as u64
    }

    /// The cheapest of some (step, number of strands).
    fn best_step(
        &self,
        choices: &[(u64, usize)],
        series: &Series,
        settings: &Settings,
    ) -> Option<u64> {
        let slots = |&(step, strands): &(u64, usize)| strands as u64 * self.count.div_ceil(step);
        // A short step may spend on unwanted coefficients what it saves on strands.
        let most_strands = choices.iter().map(|choice| choice.1).max()?;
        let allowed = most_bytes(choices.iter().map(slots).min()? as f64, most_strands as f64)
            .max(SMALL_CALL_BYTES);
        let index = |reduced: u64| reduced as f64 * self.multiplier as f64;
        let seconds = |&(step, strands): &(u64, usize)| {
            let len = self.count.div_ceil(step);
            let shape = Shape {
                progressions: strands as f64,
                len: len as f64,
                step: index(step),
                first_index: index(self.first),
                last_index: index(self.first + self.count.max(step * len.saturating_sub(1))),
                window_bytes: settings.window_bytes,
            };
            (series.estimate(&shape).seconds(), step)
        };
        let affordable =
            choices.iter().filter(|choice| bytes(slots(choice) as f64, choice.1 as f64) <= allowed);
        affordable.map(seconds).min_by(|x, y| x.0.total_cmp(&y.0)).map(|best| best.1)
    }
}
