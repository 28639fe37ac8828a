//! A series as a sum over few marks, each of which stands for several.
//!
//! An eigenform changes only by a sign when its cosets are negated at one prime of 2N. A large
//! series records such *flips*, and a small one lists all their images. Here the flips are found
//! again, so that all the images of a mark can share their sources.

use rayon::prelude::*;
use shatable_arith::{Error, Result, factor};

use crate::involution::{Flip, InvolutionGroup};
use crate::kernel::work::Work;
use crate::{Mark, Term};

/// Some lattices' sum is that of these terms at every image of z, over the denominator.
pub(super) struct Folded {
    pub flips: InvolutionGroup,
    pub terms: Vec<Term>,
    /// A power of 2. A flip that a lattice's own automorphism undoes counts its mark twice.
    pub denominator: i32,
}

impl Folded {
    pub fn new(work: &Work, terms: Vec<Term>) -> Result<Self> {
        let (mut flips, mut unknown) = (InvolutionGroup::trivial(work.order()), Vec::new());
        for part in flipped_parts(work.order().get()) {
            let flip = Flip::new(work.order(), part, 1)?;
            match work.images.iter().find(|image| image.0 == flip.unit) {
                Some(&(_, sign)) => flips = flips.with(Flip { sign, ..flip }),
                None => unknown.push([Flip { sign: -1, ..flip }, flip]),
            }
        }
        // All the flips together only negate a coset, as an automorphism of each lattice does.
        let most = (flips.generators().len() + unknown.len()).saturating_sub(1);
        let mut folded = Self { flips, terms, denominator: 1 };
        for flip in unknown.into_iter().flatten().rev() {
            let known = folded.flips.generators();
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
        for term in &self.terms {
            let less_image = |mark: &Mark| {
                let map = mark.map.scaled(flip.unit).residues(self.flips.modulus());
                [mark.clone(), Mark::new(-flip.sign * mark.coefficient, map)]
            };
            let difference = Term::new(term.form, term.marks.iter().flat_map(less_image).collect());
            if !merged(work, &difference, &self.flips)?.marks.is_empty() {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The flip doubles the images, so it is taken only if it comes near to halving the marks.
    fn fold(&mut self, work: &Work, flip: Flip) -> Result<()> {
        let flips = self.flips.with(flip);
        let mut terms: Vec<Term> =
            self.terms.iter().map(|term| merged(work, term, &flips)).collect::<Result<_>>()?;
        let count = |terms: &[Term]| terms.iter().map(|term| term.marks.len()).sum::<usize>();
        if 10 * count(&terms) > 7 * count(&self.terms) {
            return Ok(());
        }
        let marks: Vec<&mut Mark> = terms.iter_mut().flat_map(|term| &mut term.marks).collect();
        match marks.iter().all(|mark| mark.coefficient % 2 == 0) {
            true => marks.into_iter().for_each(|mark| mark.coefficient /= 2),
            false => self.denominator *= 2,
        }
        (self.flips, self.terms) = (flips, terms);
        Ok(())
    }
}

fn merged(work: &Work, term: &Term, flips: &InvolutionGroup) -> Result<Term> {
    Ok(term.with_equal_marks_merged(&work.auxiliary.weight(&term.form)?, flips))
}

/// The prime powers in 2N at which negation changes something.
pub(in crate::kernel) fn flipped_parts(order: u64) -> impl Iterator<Item = u64> {
    factor(order).into_iter().map(|(p, exponent)| p.pow(exponent)).filter(|&part| part > 2)
}
