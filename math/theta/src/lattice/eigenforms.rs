//! From a walked genus to the theta series of a Hecke eigenform.
//!
//! A function phi on the marked classes gives the series Σ phi(L) / units(L) · theta(L). See Gross,
//! "Heights and the special values of L-series" (1987), section 12.

use shatable_arith::{Result, Watch, jacobi};

use super::MarkedGenus;
use super::brandt::row_sum;
use super::eigenspace::{cut, eigenspace};
use super::eigenspace_modulo::{cut_modulo, eigenspace_modulo};
use super::marked::WALKED_PRIMES;
use crate::involution::{Involution, InvolutionGroup};
use crate::weight::Auxiliary;
use crate::{Mark, Series, Term};

/// A larger eigenspace nearly always holds twists of lower level, which another prime removes.
const USUAL_DIMENSION: usize = 4;

/// Where an eigenvector's values lie.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scalars {
    Integers,
    /// The integers modulo a prime from 5 to 251.
    Modulo(u8),
}

impl Scalars {
    pub fn is_zero(self, value: i64) -> bool {
        match self {
            Self::Integers => value == 0,
            Self::Modulo(prime) => value % i64::from(prime) == 0,
        }
    }
}

impl MarkedGenus {
    /// The reduced echelon basis of the functions on classes with Hecke eigenvalues `a_p`.
    /// Elimination modulo a prime is refused if it needs more than `memory_bytes`.
    pub fn eigenvectors(
        &mut self,
        a_p: &dyn Fn(u64) -> i64,
        scalars: Scalars,
        memory_bytes: u64,
        watch: Watch,
    ) -> Result<Vec<Vec<i64>>> {
        let mut basis = match scalars {
            Scalars::Integers => self.integer_eigenspace(a_p, watch)?,
            Scalars::Modulo(prime) => {
                let live: Vec<bool> = self.classes.iter().map(|class| class.sign != 0).collect();
                eigenspace_modulo(&self.operators(a_p), &live, prime, memory_bytes, watch)?
            }
        };
        // The space is stable under every other operator, so its pivots determine the action.
        for p in self.further_primes() {
            let pivots: Vec<usize> =
                basis.iter().filter_map(|phi| phi.iter().position(|&x| x != 0)).collect();
            for pivot in pivots {
                let (row, eigenvalue) = (self.row(pivot, p)?, a_p(p));
                let equation = |phi: &[i64]| row_sum(&row, phi) - eigenvalue * phi[pivot];
                match scalars {
                    Scalars::Integers => cut(&mut basis, equation),
                    Scalars::Modulo(prime) => cut_modulo(&mut basis, prime, equation)?,
                }
            }
        }
        Ok(basis)
    }

    fn integer_eigenspace(
        &mut self,
        a_p: &dyn Fn(u64) -> i64,
        watch: Watch,
    ) -> Result<Vec<Vec<i64>>> {
        loop {
            let operators = self.operators(a_p);
            let most =
                if operators.len() < 3 * WALKED_PRIMES { USUAL_DIMENSION } else { usize::MAX };
            if let Some(basis) = eigenspace(&operators, &self.weights(), most, watch)? {
                return Ok(basis);
            }
            self.add_prime(watch)?;
        }
    }

    /// The inner product for which the Brandt matrices are self-adjoint.
    pub(super) fn weights(&self) -> Vec<f64> {
        self.classes.iter().map(|class| class.sign.abs() as f64 / class.units as f64).collect()
    }

    /// The theta series of the function `phi` on classes, as a multiple of one with coprime
    /// integer coefficients that lists every mark. None if its terms cancel.
    pub fn scaled_series(&self, phi: &[i64], l: u64) -> Result<Option<(i64, Series)>> {
        Ok(self.whole_series(phi, l)?.expanded()?.primitive_part())
    }

    /// The theta series of `phi`, up to a factor that is not 0. None if its terms cancel.
    pub fn series(&self, phi: &[i64], l: u64, scalars: Scalars) -> Result<Option<Series>> {
        let series = self.whole_series(phi, l)?.listed_if_small()?;
        Ok(match scalars {
            Scalars::Integers => series.primitive_part().map(|part| part.1),
            // The content may be a multiple of the prime, so it must stay.
            Scalars::Modulo(prime) => {
                let (prime, half) = (i64::from(prime), i64::from(prime / 2));
                let reduced = series.with_coefficients(|x| (x + half).rem_euclid(prime) - half);
                (!reduced.terms().is_empty()).then_some(reduced)
            }
        })
    }

    pub(crate) fn whole_series(&self, phi: &[i64], l: u64) -> Result<Series> {
        // An involution has its prime as its spinor norm, by whose symbol it changes the weight.
        let on_series = |&Involution { prime, sign }: &Involution| Involution {
            prime,
            sign: sign * jacobi(prime % l, l),
        };
        // The marks list both images under the last, so that y -> -y can merge them in pairs.
        let mut involutions: Vec<Involution> = self.involutions.iter().map(on_series).collect();
        let last = involutions.pop();
        let listed = InvolutionGroup::new(self.level, last.as_slice())?.elements();
        let group = InvolutionGroup::new(self.level, &involutions)?;

        let mut by_lattice = vec![Vec::new(); self.lattices.len()];
        for (class, &value) in self.classes.iter().zip(phi).filter(|(_, value)| **value != 0) {
            by_lattice[class.lattice].push((class, value * (24 / class.units) as i64));
        }
        let (auxiliary, mut terms) = (Auxiliary::new(l)?, Vec::new());
        for (lattice, classes) in self.lattices.iter().zip(by_lattice).filter(|x| !x.1.is_empty()) {
            let (weight, mut marks) = (auxiliary.weight(&lattice.form)?, Vec::new());
            for (class, value) in classes {
                let value = value * i64::from(weight.of(class.isotropic));
                marks.extend(listed.iter().map(|&(unit, sign)| {
                    Mark::new(sign * value, class.map.scaled(unit).modulo(2 * self.level as i64))
                }));
            }
            terms.push(Term::new(lattice.form, marks).with_equal_marks_merged(&weight, &group));
        }
        Series::marked(self.level, l, terms, Some(involutions))
    }
}
