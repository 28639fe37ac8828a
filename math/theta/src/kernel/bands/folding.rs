//! A series as a sum over few marks, each of which stands for several.
//!
//! An eigenform changes only by a sign when its cosets are negated at one prime of 2N. A large
//! series records such *flips*, and a small one lists all their images. Here the flips are found
//! again, so that all the images of a mark can share their sources.

use rayon::prelude::*;
use shatable_arith::{Divisor, Error, Result, factor, unit_inverse};

use crate::kernel::work::Work;
use crate::series::Orbits;
use crate::{Mark, Term};

/// The series is the sum of these marks at every image of z, over the denominator.
pub(super) struct Folded {
    pub flips: Flips,
    /// For each term of the series.
    pub marks: Vec<Vec<Mark>>,
    /// A power of 2. A flip that a lattice's own automorphism undoes counts its mark twice.
    pub denominator: i32,
}

#[derive(Clone, Copy)]
struct Flip {
    /// The power of a prime in 2N.
    part: Divisor,
    /// -1 modulo the part, and 1 modulo the rest of 2N.
    unit: i64,
    sign: i64,
}

#[derive(Clone)]
pub(super) struct Flips {
    order: Divisor,
    generators: Vec<Flip>,
}

impl Flips {
    /// 2N.
    pub fn order(&self) -> Divisor {
        self.order
    }

    /// Each product of flips as a multiplier mod 2N, with its sign.
    pub fn images(&self) -> Vec<(i64, i64)> {
        let mut images = vec![(1, 1)];
        for flip in &self.generators {
            let flipped = |&(unit, sign): &(i64, i64)| {
                (self.order.residue(unit * flip.unit), sign * flip.sign)
            };
            images.extend(images.iter().map(flipped).collect::<Vec<_>>());
        }
        images
    }

    /// The image that takes these residues to the one that stands for their orbit.
    pub fn to_least(&self, residues: &[i64]) -> (i64, i64) {
        let is_large = |flip: &&Flip| {
            let mut doubled = residues.iter().map(|&x| 2 * flip.part.residue(x) as u64);
            doubled.find(|&x| x != 0 && x != flip.part.get()) > Some(flip.part.get())
        };
        self.generators.iter().filter(is_large).fold((1, 1), |(unit, sign), flip| {
            (self.order.residue(unit * flip.unit), sign * flip.sign)
        })
    }

    /// Joins the marks that differ by a flip or by an automorphism.
    fn merged(&self, work: &Work, term: &Term, marks: &[Mark]) -> Result<Vec<Mark>> {
        let (weight, namer) = (work.auxiliary.weight(&term.form)?, term.form.coset_namer());
        let turns: Vec<_> = (term.form.automorphisms().into_iter())
            .map(|turn| (turn, weight.character(turn)))
            .collect();
        let mut merged = Orbits::default();
        for mark in marks {
            let images = turns.iter().map(|&(turn, character)| {
                let map = (turn * mark.map).residues(self.order);
                let name = (namer * map).residues(self.order);
                let (unit, sign) = self.to_least(name.0.as_flattened());
                let [name, map] = [name, map].map(|x| x.scaled(unit).residues(self.order));
                (name, map, mark.coefficient * character * sign)
            });
            merged.add(images.collect::<Vec<_>>().into_iter());
        }
        Ok(merged.sums().map(|(map, sum)| Mark::new(sum, map)).collect())
    }
}

impl Folded {
    pub fn new(work: &Work) -> Result<Self> {
        let (order, terms) = (work.order(), work.series.terms());
        let (mut generators, mut unknown) = (Vec::new(), Vec::new());
        for part in flipped_parts(order.get()) {
            let others = (order.get() / part) as i64;
            let unit = order.residue(1 - 2 * others * unit_inverse(others, part as i64)?);
            let flip = |sign| Flip { part: Divisor::new(part), unit, sign };
            match work.images.iter().find(|image| image.0 == unit) {
                Some(image) => generators.push(flip(image.1)),
                None => unknown.push([1, -1].map(flip)),
            }
        }
        // All the flips together only negate a coset, as an automorphism of each lattice does.
        let most = (generators.len() + unknown.len()).saturating_sub(1);
        let marks = terms.iter().map(|term| term.marks.clone()).collect();
        let mut folded = Self { flips: Flips { order, generators }, marks, denominator: 1 };
        for flip in unknown.into_iter().rev().flatten() {
            let known = &folded.flips.generators;
            if known.len() < most
                && known.iter().all(|other| other.part != flip.part)
                && folded.is_kept_by(work, flip)?
            {
                folded.fold(work, flip)?;
            }
        }
        Ok(folded)
    }

    /// Divides the sums of the marks by the denominator.
    pub fn divide(&self, values: &mut [i32]) -> Result<()> {
        let twos = self.denominator.trailing_zeros();
        let divide = |values: &mut [i32]| {
            let bits = values.iter().fold(0, |bits, value| bits | value);
            values.iter_mut().for_each(|value| *value = value.wrapping_shr(twos));
            bits.trailing_zeros() >= twos
        };
        if twos > 0 && !values.par_chunks_mut(1 << 16).all(divide) {
            return Err(Error::Failed("the marks of a theta series are not isometries".into()));
        }
        Ok(())
    }

    fn is_kept_by(&self, work: &Work, flip: Flip) -> Result<bool> {
        for (term, marks) in work.series.terms().iter().zip(&self.marks) {
            let less_image = |mark: &Mark| {
                let map = mark.map.scaled(flip.unit).residues(self.flips.order);
                [mark.clone(), Mark::new(-flip.sign * mark.coefficient, map)]
            };
            let difference: Vec<Mark> = marks.iter().flat_map(less_image).collect();
            if !self.flips.merged(work, term, &difference)?.is_empty() {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The flip doubles the images, so it is taken only if it comes near to halving the marks.
    fn fold(&mut self, work: &Work, flip: Flip) -> Result<()> {
        let mut flips = self.flips.clone();
        flips.generators.push(flip);
        let terms = work.series.terms().iter().zip(&self.marks);
        let mut marks: Vec<Vec<Mark>> =
            terms.map(|(term, marks)| flips.merged(work, term, marks)).collect::<Result<_>>()?;
        if 10 * marks.iter().flatten().count() > 7 * self.marks.iter().flatten().count() {
            return Ok(());
        }
        match marks.iter().flatten().all(|mark| mark.coefficient % 2 == 0) {
            true => marks.iter_mut().flatten().for_each(|mark| mark.coefficient /= 2),
            false => self.denominator *= 2,
        }
        (self.flips, self.marks) = (flips, marks);
        Ok(())
    }
}

/// The prime powers in 2N at which negation changes something.
pub(in crate::kernel) fn flipped_parts(order: u64) -> impl Iterator<Item = u64> {
    factor(order).into_iter().map(|(p, exponent)| p.pow(exponent)).filter(|&part| part > 2)
}
