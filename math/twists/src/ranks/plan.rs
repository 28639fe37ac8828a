//! The passes that are found once for a job, and stored with it.
//!
//! They are those that some twist of the job is expected to need. The rare twist that needs more
//! has them found by the worker that meets it, which changes no row.

use serde::{Deserialize, Serialize};
use shatable_arith::{Error, Result, Watch};
use shatable_curves::DirectRoute;
use shatable_theta::Estimate;

use super::schedule::{RankTest, Schedule, chance_of_too_few};
use crate::classes::LocalClass;
use crate::coefficients::Load;
use crate::family::Family;
use crate::formula::{Chooser, Demand, Formulas, Pair, Purpose, walk_seconds};
use crate::limits::side_by_side;
use crate::progress::Progress;
use crate::{Limits, Ranks, Scope, Sign, Span};

/// A pass is stored if at least this many twists are expected to need it.
const EXPECTED_NEED: f64 = 0.2;
/// A pass that takes no longer than this to find is never replaced by the series for L'.
const QUICK_PASS_SECONDS: f64 = 0.3;
/// About the passes that a twist of rank 3 needs.
const PASSES_NEEDED: f64 = 16.0;
/// The series for L' is summed while |e| sqrt N is at most this.
const SERIES_REACH: u64 = 4_000_000;
/// Of the twists of one sign, the share that is square-free and odd.
const ODD_DENSITY: f64 = 0.304;
/// The memory that a pass may be expected to need, for each unit of its level.
const BYTES_FOR_EACH_LEVEL: u64 = 400;

/// Few small primes share a modulus, and a pair can use each for only half of the twists. Another
/// pair may use it for the other half, so even twists are tested with so many.
const PAIRS_FOR_EVEN_TWISTS: usize = 3;

/// The root number of the twists that a sieve decides.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Parity {
    Odd,
    Even,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct RankPlan {
    pub ranks: Ranks,
    pub sides: Vec<Side>,
}

/// The passes of one pair, for one sign of d. A sign's first side takes its odd twists.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Side {
    pub sign: Sign,
    pub pair: Pair,
    /// Those in which each pass looks for a witness.
    pub classes: Vec<LocalClass>,
    pub passes: Vec<Pass>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Pass {
    pub test: RankTest,
    pub formulas: Formulas,
}

/// The largest |d| for which the series for L' may decide a rank.
pub(super) fn series_limit(family: &Family) -> u64 {
    let root = u64::try_from(family.base.conductor()).map_or(u64::MAX, u64::isqrt);
    SERIES_REACH / root / family.twist.abs()
}

/// Whether the series decides so many twists, to this size, sooner than passes at this level.
pub(super) fn series_pays(family: &Family, level: u64, count: f64, largest: u64) -> bool {
    let seconds = pass_seconds(level);
    largest <= series_limit(family) && seconds > QUICK_PASS_SECONDS && {
        let e = largest * family.twist.abs();
        let cost = DirectRoute::odd_rank_cost(&family.base, e, e, 1);
        cost.setup_seconds + count * cost.twists_seconds / ODD_DENSITY < PASSES_NEEDED * seconds
    }
}

/// About the core-seconds that a pass takes to find.
pub(super) fn pass_seconds(level: u64) -> f64 {
    walk_seconds(level) * (0.5 + (level as f64 / 1e6).powf(1.5))
}

/// About how many twists of a span are still open before each test.
fn expected_open(tests: &[RankTest], parity: Parity, span: Span) -> Vec<f64> {
    let counted = |factor: f64, exponent: f64| {
        factor * ((span.to() as f64).powf(exponent) - (span.from() as f64 - 1.0).powf(exponent))
    };
    // The counts of higher ranks follow these powers for the curves that have been tabulated.
    let (mut open, stubborn) = match parity {
        Parity::Odd => (counted(ODD_DENSITY, 1.0), counted(0.025, 0.8)),
        Parity::Even => (counted(0.9, 0.75), counted(0.003, 0.75)),
    };
    let before = |(i, test): (usize, &RankTest)| {
        let waiting =
            if parity == Parity::Odd { chance_of_too_few(&tests[..i], span.to()) } else { 1.0 };
        let count = open + stubborn * waiting;
        open *= 1.0 - (1.0 - 1.0 / test.modulus as f64) / f64::from(1 << test.primes.len());
        count
    };
    tests.iter().enumerate().map(before).collect()
}

impl Side {
    /// The sides of one sign, with no pass yet. There are none if no pair serves it.
    pub fn all(
        chooser: &mut Chooser,
        family: &Family,
        demand: &Demand,
        sign: Sign,
        ranks: Ranks,
    ) -> Result<Vec<Self>> {
        let mut sides = Vec::new();
        while sides.len() < if ranks == Ranks::Odd { 1 } else { PAIRS_FOR_EVEN_TWISTS }
            && let Some(choice) =
                chooser.choose(demand, family.shift(sign).sign(), Purpose::Ranks)?
        {
            chooser.exclude(choice.first);
            sides.push(Self { sign, pair: choice.first, classes: Vec::new(), passes: Vec::new() });
        }
        Ok(sides)
    }

    pub(super) fn stored(&self, test: &RankTest) -> Option<&Formulas> {
        self.passes.iter().find(|pass| pass.test == *test).map(|pass| &pass.formulas)
    }

    pub(super) fn find_formulas(
        &self,
        family: &Family,
        test: &RankTest,
        memory_bytes: u64,
        watch: Watch,
    ) -> Result<Formulas> {
        let is_served =
            |class: &LocalClass| family.has_even_sign(*class) == (test.primes.len() == 2);
        let classes: Vec<LocalClass> = self.classes.iter().copied().filter(is_served).collect();
        Formulas::raised(family, self.pair, test.raising()?, &classes, memory_bytes, watch)
    }

    /// The tests that a table is expected to need, each with its level.
    fn likely_tests(
        &self,
        family: &Family,
        ranks: Ranks,
        span: Span,
    ) -> Result<Vec<(RankTest, u64)>> {
        let (schedule, mut likely) = (Schedule::new(family, self.pair)?, Vec::new());
        for (parity, tests) in
            [(Parity::Odd, schedule.odd(false)), (Parity::Even, schedule.even(ranks.sieve_level()))]
        {
            for (open, test) in expected_open(&tests, parity, span).into_iter().zip(tests) {
                let level = schedule.level * test.raised_by();
                if open / f64::from(1 << test.primes.len()) < EXPECTED_NEED
                    || (parity == Parity::Odd && series_pays(family, level, open, span.to()))
                {
                    break;
                }
                likely.push((test, level));
            }
        }
        Ok(likely)
    }
}

impl RankPlan {
    /// Adds what a scope needs. `met` holds the classes that its twists may lie in.
    pub fn cover(
        &mut self,
        family: &Family,
        mut chooser: Chooser,
        scope: Scope,
        met: &[LocalClass],
        limits: &Limits,
    ) -> Result<()> {
        let demand = Demand::of_table(family, scope.span, -1)?;
        for &sign in scope.signs.each() {
            if self.sides_of(sign).is_empty() {
                self.sides.extend(Side::all(&mut chooser, family, &demand, sign, self.ranks)?);
            }
        }
        let (mut wanted, mut last_sign) = (Vec::new(), None);
        for (position, side) in self.sides.iter_mut().enumerate() {
            let (sign, known) = (side.sign, side.classes.len());
            let is_first = last_sign.replace(sign) != Some(sign);
            if !scope.signs.each().contains(&sign) {
                continue;
            }
            side.classes.extend(met.iter().filter(|&&class| family.sign_of(class) == sign));
            side.classes.sort_unstable();
            side.classes.dedup();
            // A class's witness does not depend on the others, so passes found again decide alike.
            if side.classes.len() > known {
                side.passes.clear();
            }
            let likely = side.likely_tests(family, self.ranks, scope.span)?.into_iter();
            let new = likely
                .filter(|x| (is_first || x.0.primes.len() == 2) && side.stored(&x.0).is_none());
            wanted.extend(new.map(|(test, level)| (position, test, level)));
        }

        let watch = |share| (limits.watch)("finding rank passes", share);
        let progress = Progress::new(&watch, wanted.iter().map(|x| pass_seconds(x.2)).sum());
        let mut rest = &wanted[..];
        while !rest.is_empty() {
            let memory = limits.working_bytes().saturating_sub(self.bytes());
            let fit = |&count: &usize| {
                rest[..count].iter().all(|x| count as u64 * x.2 * BYTES_FOR_EACH_LEVEL <= memory)
            };
            let count = (2..=rest.len().min(16 * rayon::current_num_threads()))
                .take_while(fit)
                .last()
                .unwrap_or(1);
            let find = |(side, test, level): &(usize, RankTest, u64), memory: u64| {
                self.sides[*side].find_formulas(
                    family,
                    test,
                    memory,
                    &progress.piece(pass_seconds(*level)),
                )
            };
            let (batch, found) = (&rest[..count], side_by_side(&rest[..count], memory, find)?);
            for ((side, test, _), formulas) in batch.iter().zip(found) {
                self.sides[*side].passes.push(Pass { test: test.clone(), formulas });
            }
            rest = &rest[count..];
        }
        Ok(())
    }

    pub fn sides_of(&self, sign: Sign) -> &[Side] {
        self.sides
            .chunk_by(|x, y| x.sign == y.sign)
            .find(|sides| sides[0].sign == sign)
            .unwrap_or_default()
    }

    pub fn passes(&self) -> impl Iterator<Item = &Pass> {
        self.sides.iter().flat_map(|side| &side.passes)
    }

    pub fn bytes(&self) -> u64 {
        self.passes().map(|pass| pass.formulas.bytes()).sum()
    }

    /// Refuses a stored plan that the sieve could not use safely.
    pub fn validate(&self, family: &Family) -> Result<()> {
        let radical = 2 * family.classes.odd_primes().product::<u64>();
        let is_sound = |side: &Side| {
            radical.is_multiple_of(side.pair.base_twist.abs())
                && side.pair.serves() == family.shift(side.sign).sign()
                && side.classes.iter().all(|class| class.number() < family.classes.count())
                && side
                    .passes
                    .iter()
                    .flat_map(|pass| &pass.formulas.series)
                    .all(|x| x.pair() == side.pair)
        };
        if !self.sides.iter().all(is_sound) {
            return Err(Error::Failed("the stored rank passes do not belong to this curve".into()));
        }
        self.passes().try_for_each(|pass| pass.formulas.validate(family, pass.test.raised_by()))
    }

    /// What the stored passes will cost on a span of one sign.
    pub fn estimate(
        &self,
        family: &Family,
        span: Span,
        sign: Sign,
        window_bytes: usize,
    ) -> Result<Estimate> {
        let mut estimates = Vec::new();
        for (parity, primes) in [(Parity::Odd, 1), (Parity::Even, 2)] {
            let passes = self.sides_of(sign).iter().flat_map(|side| &side.passes);
            let passes: Vec<&Pass> =
                passes.filter(|pass| pass.test.primes.len() == primes).collect();
            let tests: Vec<RankTest> = passes.iter().map(|pass| pass.test.clone()).collect();
            for (pass, open) in passes.iter().zip(expected_open(&tests, parity, span)) {
                let load = Load::new(family, &pass.formulas, sign, primes)?;
                let served = open / f64::from(1 << primes);
                let apart = load
                    .estimate_separately(span, served.max(1.0), window_bytes)
                    .times(served.min(1.0));
                let together = load.estimate(span, window_bytes);
                estimates.push(if apart.seconds() < together.seconds() { apart } else { together });
            }
        }
        Ok(estimates.into_iter().sum())
    }
}
