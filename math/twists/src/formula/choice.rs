//! Chooses the pairs that make a job cheapest.
//!
//! The kernel's work grows as the square root of the index, and slowly with the level. A pair whose
//! t holds a prime makes that prime's multiples cheaper, but raises the level, and each level must
//! be walked. So pairs are added one at a time while the estimate of the whole job falls. A pair's
//! L-value is computed only once it has been chosen.

use std::collections::BTreeMap;

use shatable_arith::{Result, gcd, is_square_free};
use shatable_curves::{Analysis, Twist, TwistFamily};
use shatable_theta::{Estimate, Series, Settings, TypicalSeries};

use super::genera::walk_seconds;
use super::pair::{Pair, Scale};
use crate::classes::LocalClass;
use crate::family::Family;
use crate::{Sign, Span};

/// To this conductor every job gets the formulas of a table to 10^8, since no walk takes long.
const SMALL_CONDUCTOR: u64 = 1000;
const USUAL_BOUND: u64 = 100_000_000;

/// The coefficients that a job needs.
pub(crate) struct Demand {
    span: Span,
    /// For each coarse class, its share of the span's n.
    densities: BTreeMap<LocalClass, f64>,
}

impl Demand {
    /// All the twists of one root number, and of both signs.
    pub fn of_table(family: &Family, span: Span, root_number: i8) -> Result<Self> {
        let mut densities = BTreeMap::new();
        for class in family.classes.all().filter(|&x| family.terms(x).root_number == root_number) {
            *densities.entry(family.classes.coarse(class)).or_default() +=
                family.classes.density(class ^ family.shift(Sign::Positive));
        }
        let is_small = *family.base.conductor() <= SMALL_CONDUCTOR.into();
        Ok(Self { span: if is_small { Span::new(1, USUAL_BOUND)? } else { span }, densities })
    }

    /// A few twists e, of which none has |d| past `largest`.
    pub fn of_twists(family: &Family, twists: &[Twist], largest: u64) -> Result<Self> {
        let mut densities = BTreeMap::new();
        for e in twists {
            *densities.entry(family.classes.coarse(family.classes.of(e.get()))).or_default() += 1.0;
        }
        Ok(Self { span: Span::new(largest, largest)?, densities })
    }
}

/// A t, with the least D0 that may let it serve one sign.
#[derive(Clone, Copy)]
struct Candidate {
    pair: Pair,
    level: u64,
    is_checked: bool,
}

#[derive(Clone)]
pub(crate) struct Chooser<'a> {
    family: &'a Family,
    l_series: &'a TwistFamily,
    candidates: Vec<Candidate>,
}

/// The pair for each coarse class of one sign.
pub(crate) struct Choice {
    pairs: BTreeMap<LocalClass, Pair>,
    /// The best single pair, which also takes the classes outside the demand.
    pub first: Pair,
    /// Estimated core-seconds for the walks, and for the kernel.
    pub walk_seconds: f64,
    pub kernel_seconds: f64,
}

impl Choice {
    pub fn pair_for(&self, family: &Family, class: LocalClass) -> Pair {
        self.pairs.get(&family.classes.coarse(class)).copied().unwrap_or(self.first)
    }

    pub fn pairs(&self) -> impl Iterator<Item = Pair> {
        self.pairs.values().copied().chain([self.first])
    }

    pub fn seconds(&self) -> f64 {
        self.walk_seconds + self.kernel_seconds
    }
}

#[derive(Clone, Copy)]
pub(crate) enum Purpose {
    CentralValues,
    /// One pair serves all the passes.
    Ranks,
}

/// A typical prime of a rank pass, and the number of passes.
const TYPICAL_PASS: (u64, f64) = (61, 25.0);

impl<'a> Chooser<'a> {
    pub fn new(family: &'a Family, l_series: &'a TwistFamily) -> Result<Self> {
        let mut twists = vec![Twist::ONE];
        for factor in [-1, 2].into_iter().chain(family.classes.odd_primes().map(|p| p as i64)) {
            let factor = Twist::new(factor)?;
            let products: Result<Vec<_>> = twists.iter().map(|t| t.times(factor)).collect();
            twists.extend(products?);
        }
        let level = |t: Twist| Some((u64::try_from(family.base.twist(t).conductor()).ok()?, t));
        let mut levels: Vec<(u64, Twist)> = twists.into_iter().filter_map(level).collect();
        levels.retain(|entry| entry.0 <= Series::LEVEL_LIMIT);
        levels.sort_by_key(|&(level, t)| (level, t.abs(), -t.get()));

        let mut chooser = Self { family, l_series, candidates: Vec::new() };
        for (level, t) in levels {
            for sign in [Sign::Negative, Sign::Positive] {
                let pair = chooser.next_pair(t, sign, 1)?;
                chooser.candidates.extend(pair.map(|pair| Candidate {
                    pair,
                    level,
                    is_checked: false,
                }));
            }
        }
        Ok(chooser)
    }

    /// With the least D0 from this size on whose twist has even sign.
    fn next_pair(&self, base_twist: Twist, serves: Sign, from: u64) -> Result<Option<Pair>> {
        let bad = 2 * self.family.classes.odd_primes().product::<u64>();
        for l in (from..=Series::AUXILIARY_LIMIT).filter(|&l| gcd(l, bad) == 1 && is_square_free(l))
        {
            let auxiliary_twist = Twist::new(if l % 4 == 1 { l as i64 } else { -(l as i64) })?;
            let pair = Pair { base_twist, auxiliary_twist };
            let class = self.family.classes.of(base_twist.get() * auxiliary_twist.get());
            if pair.serves() == serves && self.family.has_even_sign(class) {
                return Ok(Some(pair));
            }
        }
        Ok(None)
    }

    /// Whether the pair's L-value is not 0. If it is 0, the next D0 takes its place.
    fn check(&mut self, pair: Pair) -> Result<bool> {
        let Some(position) = self.candidates.iter().position(|x| x.pair == pair) else {
            return Ok(false);
        };
        let Pair { base_twist, auxiliary_twist } = pair;
        let is_sound = self.candidates[position].is_checked
            || matches!(
                self.l_series.analyse(base_twist.times(auxiliary_twist)?)?,
                Analysis::RankZero { .. }
            );
        self.candidates[position].is_checked = is_sound;
        if !is_sound {
            match self.next_pair(base_twist, pair.serves(), auxiliary_twist.abs() + 1)? {
                Some(next) => self.candidates[position].pair = next,
                None => drop(self.candidates.remove(position)),
            }
        }
        Ok(is_sound)
    }

    /// Leaves a pair out of later choices.
    pub fn exclude(&mut self, pair: Pair) {
        self.candidates.retain(|candidate| candidate.pair != pair);
    }

    /// None if no pair serves the twists e of this sign.
    pub fn choose(
        &mut self,
        demand: &Demand,
        sign: Sign,
        purpose: Purpose,
    ) -> Result<Option<Choice>> {
        let mut scales = BTreeMap::new();
        'again: loop {
            let serving: Vec<Candidate> =
                self.candidates.iter().copied().filter(|x| x.pair.serves() == sign).collect();
            let (mut chosen, mut best) = (Vec::new(), None::<Choice>);
            while chosen.is_empty() || matches!(purpose, Purpose::CentralValues) {
                let mut addition = None;
                for &candidate in &serving {
                    let with: Vec<Candidate> = chosen.iter().copied().chain([candidate]).collect();
                    let choice = self.assign(&with, demand, sign, purpose, &mut scales)?;
                    // A further pair must gain more than the estimates can tell apart.
                    let margin = if addition.is_none() { 0.9 } else { 0.999 };
                    if best.as_ref().is_none_or(|best| choice.seconds() < margin * best.seconds()) {
                        (addition, best) = (Some(candidate), Some(choice));
                    }
                }
                let Some(addition) = addition else { break };
                if !self.check(addition.pair)? {
                    continue 'again;
                }
                chosen.push(addition);
            }
            return Ok(best);
        }
    }

    /// Gives each class the pair on which its coefficients cost least.
    fn assign(
        &self,
        candidates: &[Candidate],
        demand: &Demand,
        sign: Sign,
        purpose: Purpose,
        scales: &mut BTreeMap<(Pair, LocalClass), Scale>,
    ) -> Result<Choice> {
        let (prime, passes) = match purpose {
            Purpose::CentralValues => (1, 1.0),
            Purpose::Ranks => TYPICAL_PASS,
        };
        let estimate = |candidate: &Candidate, scale: Scale, density: f64| {
            let series = TypicalSeries {
                level: candidate.level * prime,
                auxiliary: candidate.pair.auxiliary_twist.abs(),
            };
            let unit = 4 * series.level * series.auxiliary;
            series.estimate(&scale.shape(
                demand.span,
                unit,
                density,
                Settings::DEFAULT_WINDOW_BYTES,
            ))
        };
        let (mut pairs, mut loads) = (BTreeMap::new(), BTreeMap::<(usize, Scale), f64>::new());
        for (&class, &density) in demand.densities.iter().filter(|x| x.0.sign() == sign) {
            let mut best = (f64::INFINITY, 0, Scale { divisor: 1, multiplier: 1 });
            for (position, candidate) in candidates.iter().enumerate() {
                let scale = match scales.get(&(candidate.pair, class)) {
                    Some(&known) => known,
                    None => candidate.pair.scale(self.family, class, 1)?,
                };
                scales.insert((candidate.pair, class), scale);
                let ratio = scale.multiplier as f64 / scale.divisor as f64;
                let cost = ratio * (candidate.level as f64).powf(0.8);
                best = if cost < best.0 { (cost, position, scale) } else { best };
            }
            pairs.insert(class, candidates[best.1].pair);
            *loads.entry((best.1, best.2)).or_default() += density;
        }
        let kernel = loads
            .iter()
            .map(|(&(position, scale), &density)| estimate(&candidates[position], scale, density));
        // The two signs often share a walk.
        let walks = candidates.iter().map(|candidate| 0.7 * walk_seconds(candidate.level * prime));
        Ok(Choice {
            pairs,
            first: candidates[0].pair,
            walk_seconds: passes * walks.sum::<f64>(),
            kernel_seconds: passes * kernel.sum::<Estimate>().seconds(),
        })
    }
}
