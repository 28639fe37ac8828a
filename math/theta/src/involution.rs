//! Atkin-Lehner involutions.
//!
//! At a prime p that divides N exactly, the involution multiplies the discriminant group's part at
//! p by -1 and keeps the other parts. An eigenform changes by a known sign under it. So k such
//! primes divide the work of finding the form, and the size of its series, by 2^k. At a higher
//! power of a prime, an eigenform may also change only by a sign under the same *flip*.

use serde::{Deserialize, Serialize};
use shatable_arith::{Divisor, Result, is_prime, refuse, unit_inverse};

use crate::matrix::Matrix;

/// The sign by which the involution at a prime acts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Involution {
    pub prime: u64,
    pub sign: i8,
}

/// Negation modulo the power of one prime in 2N, with the sign by which it acts.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Flip {
    pub part: Divisor,
    /// -1 modulo the part, and 1 modulo the rest of 2N.
    pub unit: i64,
    pub sign: i64,
}

impl Flip {
    pub fn new(order: Divisor, part: u64, sign: i64) -> Result<Self> {
        let others = (order.get() / part) as i64;
        let unit = order.residue(1 - 2 * others * unit_inverse(others, part as i64)?);
        Ok(Self { part: Divisor::new(part), unit, sign })
    }

    /// Whether it takes these residues to lesser ones.
    #[inline]
    fn lowers(&self, residues: &[i64]) -> bool {
        let mut doubled = residues.iter().map(|&x| 2 * self.part.residue(x) as u64);
        doubled.find(|&x| x != 0 && x != self.part.get()) > Some(self.part.get())
    }
}

/// The group that some flips generate, with the character that their signs give. An element is
/// given as a multiplier mod 2N, with its sign.
#[derive(Clone, Debug)]
pub(crate) struct InvolutionGroup {
    generators: Vec<Flip>,
    /// The order of the parts that no generator flips.
    rest: Divisor,
    order: Divisor,
}

impl InvolutionGroup {
    /// For a discriminant group of order 2N.
    pub fn trivial(order: Divisor) -> Self {
        Self { generators: Vec::new(), rest: order, order }
    }

    pub fn new(level: u64, involutions: &[Involution]) -> Result<Self> {
        let mut group = Self::trivial(Divisor::new(2 * level));
        for &Involution { prime, sign } in involutions {
            let (part, rest) = (if prime == 2 { 4 } else { prime }, group.rest.get());
            let divides_exactly = is_prime(prime)
                && rest.is_multiple_of(part)
                && !(rest / part).is_multiple_of(prime);
            if !divides_exactly || !matches!(sign, 1 | -1) {
                refuse!("level {level} has no involution of sign {sign} at {prime}");
            }
            group = group.with(Flip::new(group.order, part, sign.into())?);
        }
        Ok(group)
    }

    /// For a flip at a part that has none yet.
    pub fn with(&self, flip: Flip) -> Self {
        let generators = self.generators.iter().copied().chain([flip]).collect();
        Self { generators, rest: Divisor::new(self.rest.get() / flip.part.get()), ..*self }
    }

    pub fn generators(&self) -> &[Flip] {
        &self.generators
    }

    /// 2N.
    pub fn modulus(&self) -> Divisor {
        self.order
    }

    pub fn size(&self) -> u64 {
        1 << self.generators.len()
    }

    /// Whether a lattice can have markings that lie in different orbits.
    pub fn leaves_markings(&self) -> bool {
        self.rest.get() > 2
    }

    fn times(&self, (unit, sign): (i64, i64), flip: &Flip) -> (i64, i64) {
        (self.order.residue(unit * flip.unit), sign * flip.sign)
    }

    /// The identity comes first.
    pub fn elements(&self) -> Vec<(i64, i64)> {
        let mut elements = vec![(1, 1)];
        for flip in &self.generators {
            for i in 0..elements.len() {
                elements.push(self.times(elements[i], flip));
            }
        }
        elements
    }

    /// The element that takes these residues to the least of their orbit.
    #[inline]
    pub fn to_least(&self, residues: &[i64]) -> (i64, i64) {
        let lowering = self.generators.iter().filter(|flip| flip.lowers(residues));
        lowering.fold((1, 1), |element, flip| self.times(element, flip))
    }

    /// For flips at primes that divide N exactly: what the markings of one orbit have in common, and
    /// the sign of the element that takes this one to the least of them.
    #[inline]
    pub fn orbit(&self, marking: Matrix) -> (Matrix, i64) {
        (marking.residues(self.rest), self.to_least(marking.0.as_flattened()).1)
    }
}
