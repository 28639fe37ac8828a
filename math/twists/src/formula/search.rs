//! Finds a formula for each of some local classes.
//!
//! By Waldspurger's theorem a formula that is non-zero at one member of a class is right on all of
//! it. So the search takes the first genus, member, eigenvector and coset, in a fixed order, that
//! give a non-zero coefficient. A genus is walked only once some class has come to it.

use std::collections::BTreeSet;
use std::ops::Range;

use rayon::prelude::*;
use shatable_arith::{Result, Watch, report};
use shatable_curves::Twist;

use super::coset::is_preferred;
use super::genera::Genera;
use super::pair::Pair;
use super::rule::{ClassRule, Formula, Formulas};
use crate::Fraction;
use crate::classes::LocalClass;
use crate::family::Family;
use crate::limits::side_by_side;
use crate::progress::Progress;

/// Members that are tried on one genus before the next is walked.
const MEMBERS_IN_ROUND: usize = 4;
/// So many members in a row do not vanish by chance.
const ROUNDS: usize = 8;
/// Cosets that are tried at each prime in the first round. Most are isometric to the first.
const COSETS_IN_ROUND: usize = 6;
/// Testing a class costs about as much as this share of its genus' walk.
const SHARE_OF_A_TEST: f64 = 0.002;

/// One class's search.
struct Search {
    class: LocalClass,
    pair: Pair,
    /// The genera that have a coset for it.
    genera: Vec<usize>,
    /// Counts through the genera, round after round.
    attempt: usize,
    found: Option<ClassRule>,
}

impl Search {
    fn next_genus(&self) -> Option<usize> {
        let is_open = self.found.is_none() && self.attempt < ROUNDS * self.genera.len();
        is_open.then(|| self.genera[self.attempt % self.genera.len()])
    }
}

/// The rules that were found, with a constant of 1. A class that has no witness has no rule.
pub(super) fn search(
    family: &Family,
    genera: &Genera,
    classes: &[(LocalClass, Pair)],
    memory_bytes: u64,
    watch: Watch,
) -> Result<Formulas> {
    let searcher = Searcher { family, genera };
    let start = |&(class, pair): &(LocalClass, Pair)| {
        Ok(Search {
            class,
            pair,
            genera: searcher.genera_for(class, pair)?,
            attempt: 0,
            found: None,
        })
    };
    let mut searches: Vec<Search> =
        classes.par_iter().with_min_len(64).map(start).collect::<Result<_>>()?;
    let pairs: Vec<Pair> =
        classes.iter().map(|x| x.1).collect::<BTreeSet<_>>().into_iter().collect();

    let likely: BTreeSet<usize> = searches.iter().flat_map(|x| x.genera.iter().copied()).collect();
    let test_work = |search: &Search| {
        search.genera.first().map_or(0.0, |&x| SHARE_OF_A_TEST * genera.size(x) as f64)
    };
    let work =
        likely.iter().map(|&x| genera.size(x) as f64).chain(searches.iter().map(test_work)).sum();
    let progress = Progress::new(watch, work);

    let mut found = Formulas::default();
    let mut walked: Vec<Option<Range<usize>>> = vec![None; genera.list.len()];
    loop {
        let wanted: BTreeSet<usize> = searches.iter().filter_map(Search::next_genus).collect();
        let wanted: Vec<usize> = wanted.into_iter().rev().collect();
        let Some(largest) = wanted.iter().map(|&genus| genera.bytes(genus)).max() else { break };
        // Elimination modulo a prime needs room beside the walk.
        let at_once =
            (memory_bytes / 2 / largest).clamp(1, 4 * rayon::current_num_threads() as u64);
        for batch in wanted.chunks(at_once as usize) {
            let memory = memory_bytes.saturating_sub(found.bytes());
            let walk = |&genus: &usize, memory: u64| {
                genera.formulas(genus, &pairs, memory, &progress.piece(genera.size(genus) as f64))
            };
            for (genus, mut formulas) in batch.iter().zip(side_by_side(batch, memory, walk)?) {
                walked[*genus] = Some(found.series.len()..found.series.len() + formulas.len());
                found.series.append(&mut formulas);
            }
        }
        searches.par_iter_mut().try_for_each(|search| {
            while let Some(genus) = search.next_genus()
                && let Some(own) = walked[genus].clone()
            {
                search.found = searcher.attempt(search, genus, &found.series, own)?;
                search.attempt += 1;
                report(
                    &|work| progress.add(work),
                    if search.found.is_some() { test_work(search) } else { 0.0 },
                )?;
            }
            Result::Ok(())
        })?;
    }
    found.classes = searches.into_iter().filter_map(|search| search.found).collect();
    let mut formulas = Formulas::default();
    formulas.merge(found);
    Ok(formulas)
}

struct Searcher<'a> {
    family: &'a Family,
    genera: &'a Genera<'a>,
}

impl Searcher<'_> {
    /// The members that the level serves, with their indices.
    fn members(&self, class: LocalClass, pair: Pair) -> impl Iterator<Item = Result<(Twist, u64)>> {
        let indexed = self.family.classes.members(class).map(move |e| Ok((e, pair.index(e)?)));
        indexed.filter(
            |member| !matches!(member, Ok((_, index)) if !self.genera.raising.serves(*index)),
        )
    }

    fn genera_for(&self, class: LocalClass, pair: Pair) -> Result<Vec<usize>> {
        let Some((_, index)) = self.members(class, pair).next().transpose()? else {
            return Ok(Vec::new());
        };
        let symbols =
            self.genera.simple_primes.iter().map(|&(p, a_p)| pair.eichler_symbol(index, p, a_p));
        let symbols: Vec<i8> = symbols.collect();
        let fits = |&genus: &usize| {
            let genus = &self.genera.list[genus];
            genus.eichler_symbols == symbols
                && !genus.cosets.some_cosets_of_value(index, 1, |_, _| true).is_empty()
        };
        Ok((0..self.genera.list.len()).filter(fits).collect())
    }

    /// `own` holds the positions of the genus' formulas.
    fn attempt(
        &self,
        search: &Search,
        genus: usize,
        formulas: &[Formula],
        own: Range<usize>,
    ) -> Result<Option<ClassRule>> {
        let own: Vec<usize> =
            own.filter(|&formula| formulas[formula].pair() == search.pair).collect();
        if own.is_empty() {
            return Ok(None);
        }
        let (round, genus) = (search.attempt / search.genera.len(), &self.genera.list[genus]);
        for member in self
            .members(search.class, search.pair)
            .skip(round * MEMBERS_IN_ROUND)
            .take(MEMBERS_IN_ROUND)
        {
            let (witness, index) = member?;
            // The other cosets differ from these by an Atkin-Lehner involution.
            let preferred =
                |part: usize, y| is_preferred(genus.form.coset_name(y), self.genera.parts[part]);
            let cosets =
                genus.cosets.some_cosets_of_value(index, (round + 1) * COSETS_IN_ROUND, preferred);
            for (&formula, &coset) in own.iter().flat_map(|x| cosets.iter().map(move |z| (x, z))) {
                if !self
                    .genera
                    .raising
                    .scalars
                    .is_zero(formulas[formula].series.coefficient(index, coset)?)
                {
                    return Ok(Some(ClassRule {
                        witness,
                        formula,
                        coset,
                        constant: Fraction::ONE,
                    }));
                }
            }
        }
        Ok(None)
    }
}
