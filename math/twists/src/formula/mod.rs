//! The theta formulas that are derived for a curve.
//!
//! For e in a local class of even sign, with c the coefficient of the class's formula,
//!
//! ```text
//! Sha(E_e) = constant · c² · torsion² / ∏ c_p,    over the good odd primes p that divide e.
//! ```
//!
//! This is Waldspurger's theorem ("Sur les coefficients de Fourier des formes modulaires de poids
//! demi-entier", 1981) with the formula of Birch and Swinnerton-Dyer. `choice` picks the `pair` that
//! each class starts from, `genera` finds the series, and `search` finds each class's `rule`.
//! `coset` says which coefficient a twist takes, and `calibrate` fixes the constants and checks them.

mod calibrate;
mod choice;
mod coset;
mod genera;
mod pair;
mod rule;
mod search;

use std::collections::{BTreeMap, BTreeSet};

use shatable_arith::{Error, Result, UNWATCHED, Watch};
use shatable_curves::{Twist, TwistFamily};

pub(crate) use choice::{Choice, Chooser, Demand, Purpose};
pub use coset::CosetRule;
pub(crate) use coset::SquareRoots;
use genera::Genera;
pub(crate) use genera::{Raising, walk_seconds};
pub(crate) use pair::{Pair, Scale};
pub(crate) use rule::{ClassRule, Formula, Formulas};

use crate::classes::LocalClass;
use crate::family::Family;
use crate::progress::Progress;
use crate::{Limits, Sign};

/// Finds the formulas for central values that a job needs.
pub(crate) struct Deriver<'a> {
    family: &'a Family,
    l_series: &'a TwistFamily,
    chooser: Chooser<'a>,
    demand: Demand,
    /// For negative e and for positive e.
    choices: [Option<Choice>; 2],
}

impl<'a> Deriver<'a> {
    pub fn new(family: &'a Family, l_series: &'a TwistFamily, demand: Demand) -> Result<Self> {
        let chooser = Chooser::new(family, l_series)?;
        let mut deriver = Self { family, l_series, chooser, demand, choices: [None, None] };
        deriver.choose()?;
        Ok(deriver)
    }

    fn choose(&mut self) -> Result<()> {
        for sign in [Sign::Negative, Sign::Positive] {
            self.choices[sign as usize] =
                self.chooser.choose(&self.demand, sign, Purpose::CentralValues)?;
        }
        Ok(())
    }

    /// A chooser that knows the L-values that this one has checked.
    pub fn chooser(&self) -> Chooser<'a> {
        self.chooser.clone()
    }

    /// None if no pair serves the twists e of this sign.
    pub fn choice(&self, sign: Sign) -> Option<&Choice> {
        self.choices[sign as usize].as_ref()
    }

    /// Adds rules for those of `classes` that have even sign and no rule yet.
    pub fn cover(
        &mut self,
        formulas: &mut Formulas,
        mut classes: Vec<LocalClass>,
        limits: &Limits,
    ) -> Result<()> {
        let (family, mut new) = (self.family, Formulas::default());
        let known = formulas.rule_positions(family);
        classes.retain(|&class| family.has_even_sign(class) && known[class.number()].is_none());
        while !classes.is_empty() {
            let mut by_level = BTreeMap::<Twist, Vec<(LocalClass, Pair)>>::new();
            for &class in &classes {
                let pair = self.pair_for(class)?;
                by_level.entry(pair.base_twist).or_default().push((class, pair));
            }
            let watch = |share| (limits.watch)("finding formulas", share);
            let work = |t: Twist| {
                u64::try_from(family.base.twist(t).conductor()).map_or(1.0, walk_seconds)
            };
            let progress = Progress::new(&watch, by_level.keys().map(|&t| work(t)).sum());
            for (t, own) in by_level {
                // The walk must not depend on which signs were asked for.
                let pairs = self
                    .choices
                    .iter()
                    .flatten()
                    .flat_map(Choice::pairs)
                    .filter(|x| x.base_twist == t);
                let auxiliaries: Vec<Twist> = pairs.map(|pair| pair.auxiliary_twist).collect();
                let genera = Genera::new(family, t, &auxiliaries, Raising::NONE)?;
                let memory = limits.working_bytes().saturating_sub(formulas.bytes() + new.bytes());
                new.merge(search::search(family, &genera, &own, memory, &progress.piece(work(t)))?);
            }
            let found = new.rule_positions(family);
            classes.retain(|class| found[class.number()].is_none());
            let failed: BTreeSet<Pair> =
                classes.iter().map(|&x| self.pair_for(x)).collect::<Result<_>>()?;
            if !failed.is_empty() {
                failed.into_iter().for_each(|pair| self.chooser.exclude(pair));
                self.choose()?;
            }
        }
        let watch = |share| (limits.watch)("checking formulas", share);
        let constants = calibrate::constants(family, self.l_series, &new, &watch)?;
        new.classes.iter_mut().zip(constants).for_each(|(rule, constant)| rule.constant = constant);
        formulas.merge(new);
        Ok(())
    }

    fn pair_for(&self, class: LocalClass) -> Result<Pair> {
        self.choice(class.sign()).map(|choice| choice.pair_for(self.family, class)).ok_or_else(
            || {
                let least = self.family.classes.member(class);
                Error::Failed(format!(
                    "no theta formula was found for the class of the twist {least}"
                ))
            },
        )
    }
}

impl Formulas {
    /// The formulas of a rank pass, for those of the classes that have a witness.
    pub fn raised(
        family: &Family,
        pair: Pair,
        raising: Raising,
        classes: &[LocalClass],
        memory_bytes: u64,
        watch: Watch,
    ) -> Result<Self> {
        let genera = Genera::new(family, pair.base_twist, &[pair.auxiliary_twist], raising)?;
        let classes: Vec<_> = classes.iter().map(|&class| (class, pair)).collect();
        search::search(family, &genera, &classes, memory_bytes, watch)
    }

    /// Measures every constant again.
    pub fn check(&self, family: &Family, l_series: &TwistFamily) -> Result<()> {
        let constants = calibrate::constants(family, l_series, self, UNWATCHED)?;
        match self.classes.iter().zip(constants).find(|(rule, found)| rule.constant != *found) {
            None => Ok(()),
            Some((rule, found)) => Err(Error::Failed(format!(
                "the constant of the class of {} is stored as {}, but the L-series gives {found}",
                rule.witness, rule.constant
            ))),
        }
    }
}
