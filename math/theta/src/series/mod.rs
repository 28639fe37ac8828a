//! Weighted sums of theta series of lattice cosets.
//!
//! One type covers both a derived formula and a plain sum of theta series, so that the kernels
//! serve both. With S(y) = y adj(A) y on the dual of a lattice of half-discriminant N,
//!
//! ```text
//! c(index, z) = Σ terms Σ marks  coefficient · Σ w(y),   y ≡ map · z (mod A Z³),
//!                                                        S(y) / 4N = index / denominator.
//! ```
//!
//! A derived formula has denominator 4N. A plain sum has denominator 1, z = 0 and w = 1, which
//! leaves the vectors of the lattice itself with Q = index.
//!
//! A large series lists only one mark of each orbit of some involutions. Each mark then stands for
//! all its images under them, with their signs.

mod stored;
mod term;

use std::collections::BTreeMap;
use std::sync::Arc;

use num_integer::Integer;
use serde::{Deserialize, Serialize};
use shatable_arith::{Result, gcd, is_prime, is_square_free, refuse};

pub(crate) use term::Orbits;
pub use term::{Mark, Term};

use crate::TernaryForm;
use crate::involution::{Involution, InvolutionGroup};
use crate::matrix::{Matrix, Vector};
use crate::weight::Auxiliary;

const COEFFICIENT_LIMIT: u64 = 1 << 30;
/// A new series with more marks than this keeps its involutions, and is stored packed.
const LISTED_MARKS: usize = 2000;

/// See the module's documentation for the definition. A copy shares the terms.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(try_from = "stored::Stored", into = "stored::Stored")]
pub struct Series {
    denominator: u64,
    auxiliary: u64,
    terms: Arc<[Term]>,
    /// None in a series that lists every mark.
    involutions: Option<Vec<Involution>>,
}

impl Series {
    /// Keeps products of three residues mod 2N within 64 bits, after one reduction.
    pub const LEVEL_LIMIT: u64 = 10_000_000;
    pub const AUXILIARY_LIMIT: u64 = 400;

    pub(crate) fn marked(
        level: u64,
        l: u64,
        terms: Vec<Term>,
        involutions: Option<Vec<Involution>>,
    ) -> Result<Self> {
        if !(1..=Self::LEVEL_LIMIT).contains(&level) {
            refuse!("a series of level {level} is past the limit");
        }
        if l > Self::AUXILIARY_LIMIT || gcd(l, 2 * level) != 1 || !is_square_free(l) {
            refuse!("a series of level {level} cannot have the auxiliary twist {l}");
        }
        for Term { form, marks } in &terms {
            if form.half_discriminant() != level || form.reduced() != *form {
                refuse!("a series of level {level} cannot hold the form {form}");
            }
            let sound = |mark: &Mark| {
                mark.coefficient.unsigned_abs() <= COEFFICIENT_LIMIT
                    && mark.map.0.as_flattened().iter().all(|x| (0..2 * level as i64).contains(x))
            };
            if !marks.iter().all(sound) {
                refuse!("a series of level {level} has a mark of {form} that is out of range");
            }
        }
        let series =
            Self { denominator: 4 * level, auxiliary: l, terms: terms.into(), involutions };
        series.involution_group().map(|_| series)
    }

    /// The sum of the given multiples of theta series.
    pub fn plain(multiples: &[(i64, TernaryForm)]) -> Result<Self> {
        let mut totals = BTreeMap::<TernaryForm, i128>::new();
        for (multiple, form) in multiples {
            *totals.entry(form.reduced()).or_default() += i128::from(*multiple);
        }
        let mut terms = Vec::new();
        for (form, total) in totals.into_iter().filter(|entry| entry.1 != 0) {
            if total.unsigned_abs() > COEFFICIENT_LIMIT.into() {
                return Err(crate::overflow());
            }
            terms.push(Term::new(form, vec![Mark::new(total as i64, Matrix::IDENTITY)]));
        }
        Ok(Self { denominator: 1, auxiliary: 1, terms: terms.into(), involutions: None })
    }

    pub fn denominator(&self) -> u64 {
        self.denominator
    }

    /// l, or 1 for none.
    pub fn auxiliary(&self) -> u64 {
        self.auxiliary
    }

    /// They hold every mark only in a series that [`Series::expanded`] gave.
    pub fn terms(&self) -> &[Term] {
        &self.terms
    }

    /// The memory that the terms take.
    pub fn bytes(&self) -> u64 {
        let bytes =
            |term: &Term| 16 + size_of::<Term>() + size_of::<Mark>() * term.marks.capacity();
        self.terms.iter().map(bytes).sum::<usize>() as u64
    }

    /// Whether version 1 of the stored format can hold it.
    pub fn fits_version_1(&self) -> bool {
        self.involutions.is_none() && (self.auxiliary == 1 || is_prime(self.auxiliary))
    }

    /// The vector z that fixes the sign of a term's weight function.
    pub fn isotropic_vector(&self, term: &Term) -> Result<Vector> {
        Ok(Auxiliary::new(self.auxiliary)?.weight(&term.form)?.isotropic())
    }

    /// The same series, with every mark listed.
    pub fn expanded(&self) -> Result<Self> {
        let (auxiliary, images) = (Auxiliary::new(self.auxiliary)?, self.images()?);
        let mut terms = Vec::new();
        for term in self.terms.iter() {
            let term = term.expanded(&images, &auxiliary.weight(&term.form)?).into_owned();
            terms.extend((!term.marks.is_empty()).then_some(term));
        }
        Ok(Self { terms: terms.into(), involutions: None, ..*self })
    }

    /// Expanded, unless that would make it large.
    pub(crate) fn listed_if_small(self) -> Result<Self> {
        let marks: usize = self.terms.iter().map(|term| term.marks.len()).sum();
        if marks * self.image_count() <= LISTED_MARKS { self.expanded() } else { Ok(self) }
    }

    /// The greatest common divisor of the marks' coefficients, and the series divided by it. None
    /// if it has no marks.
    pub(crate) fn primitive_part(&self) -> Option<(i64, Self)> {
        let marks = self.terms.iter().flat_map(|term| &term.marks);
        let content = marks.fold(0, |gcd, mark| mark.coefficient.gcd(&gcd));
        (content != 0).then(|| (content, self.with_coefficients(|x| x / content)))
    }

    /// Leaves out the marks that become 0.
    pub(crate) fn with_coefficients(&self, change: impl Fn(i64) -> i64) -> Self {
        let changed = |term: &Term| {
            let marks = term.marks.iter().map(|mark| Mark::new(change(mark.coefficient), mark.map));
            let mut marks: Vec<Mark> = marks.filter(|mark| mark.coefficient != 0).collect();
            marks.shrink_to_fit();
            (!marks.is_empty()).then(|| Term::new(term.form, marks))
        };
        Self { terms: self.terms.iter().filter_map(changed).collect(), ..self.clone() }
    }

    /// The number of marks that each listed one stands for.
    pub(crate) fn image_count(&self) -> usize {
        1 << self.involutions.as_ref().map_or(0, Vec::len)
    }

    /// The multipliers of z that each mark stands for, with their signs.
    pub(crate) fn images(&self) -> Result<Vec<(i64, i64)>> {
        Ok(self.involution_group()?.elements())
    }

    fn involution_group(&self) -> Result<InvolutionGroup> {
        let level = self.denominator.div_ceil(4);
        InvolutionGroup::new(level, self.involutions.as_deref().unwrap_or_default())
    }
}
