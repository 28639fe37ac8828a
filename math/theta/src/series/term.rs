//! One lattice of a series, with the cosets at which its theta series is taken.

use std::borrow::Cow;
use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use shatable_arith::Divisor;

use crate::TernaryForm;
use crate::involution::InvolutionGroup;
use crate::matrix::{Matrix, Vector};
use crate::weight::Weight;

/// One coset of a lattice, as a function of z, with its multiple.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Mark {
    pub coefficient: i64,
    pub(crate) map: Matrix,
}

impl Mark {
    pub(crate) fn new(coefficient: i64, map: Matrix) -> Self {
        Self { coefficient, map }
    }

    /// By rows.
    pub fn map(&self) -> [Vector; 3] {
        self.map.0
    }
}

/// One lattice of a series.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Term {
    pub form: TernaryForm,
    pub marks: Vec<Mark>,
}

impl Term {
    pub(crate) fn new(form: TernaryForm, marks: Vec<Mark>) -> Self {
        Self { form, marks }
    }

    /// Joins marks that differ by an automorphism, such as y -> -y, or by an element of `group`:
    /// their sums agree up to sign.
    pub(crate) fn with_equal_marks_merged(&self, weight: &Weight, group: &InvolutionGroup) -> Self {
        let (modulus, namer) = (group.modulus(), self.form.coset_namer());
        let turns: Vec<(Matrix, i64)> = (self.form.automorphisms().into_iter())
            .map(|turn| (turn, weight.character(turn)))
            .collect();
        let mut merged = Orbits::default();
        for &Mark { coefficient, map } in &self.marks {
            let image = |&(turn, character): &(Matrix, i64)| {
                let map = (turn * map).residues(modulus);
                let name = (namer * map).residues(modulus);
                let (unit, sign) = group.to_least(name.0.as_flattened());
                let [name, map] = [name, map].map(|x| x.scaled(unit).residues(modulus));
                (name, map, coefficient * character * sign)
            };
            merged.add(turns.iter().map(image).collect::<Vec<_>>().into_iter());
        }
        Self::new(self.form, merged.sums().map(|(map, sum)| Mark::new(sum, map)).collect())
    }

    /// With each mark replaced by its multiples by `images`, which come with their signs.
    pub(crate) fn expanded(&self, images: &[(i64, i64)], weight: &Weight) -> Cow<'_, Self> {
        if images.len() == 1 {
            return Cow::Borrowed(self);
        }
        let modulus = Divisor::new(2 * self.form.half_discriminant());
        let marks = self.marks.iter().flat_map(|mark| {
            images.iter().map(move |&(unit, sign)| {
                Mark::new(sign * mark.coefficient, mark.map.scaled(unit).residues(modulus))
            })
        });
        let all = Self::new(self.form, marks.collect());
        Cow::Owned(all.with_equal_marks_merged(weight, &InvolutionGroup::trivial(modulus)))
    }
}

/// Adds up signed multiples of objects, one total for each orbit of a group.
pub(crate) struct Orbits<Name, Object>(BTreeMap<Name, (Object, i64)>);

impl<Name, Object> Default for Orbits<Name, Object> {
    fn default() -> Self {
        Self(BTreeMap::new())
    }
}

impl<Name: Ord + Copy, Object> Orbits<Name, Object> {
    /// Takes every image of one object: its name, itself and its signed multiple. An object that
    /// the group maps to its own negative is zero.
    pub fn add(&mut self, images: impl Iterator<Item = (Name, Object, i64)> + Clone) {
        let Some((name, object, multiple)) = images.clone().min_by_key(|image| image.0) else {
            return;
        };
        if images.into_iter().all(|image| image.0 != name || image.2 == multiple) {
            self.0.entry(name).or_insert((object, 0)).1 += multiple;
        }
    }

    pub fn sums(self) -> impl Iterator<Item = (Object, i64)> {
        self.0.into_values().filter(|entry| entry.1 != 0)
    }
}
