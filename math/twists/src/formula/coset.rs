//! The coset at which a twist's coefficient is taken.
//!
//! If a class's witness has index Delta₁ and coset z, a member of index Delta has the coset x·z,
//! where x² = Delta / Delta₁ at each prime dividing 2N. Of the two roots at each prime, x is the
//! one that makes the name of x·z least there. That choice fixes only the sign of the coefficient,
//! and it lets classes that agree mod 4N share their progressions.

use std::collections::BTreeMap;
use std::sync::Arc;

use shatable_arith::{
    Divisor, Error, factor, gcd, kronecker, mod_inverse, sqrt_mod_prime, unit_inverse,
};
use shatable_theta::{TernaryForm, Vector};

/// For some odd primes, a square root of each square, and 0 for each other residue.
pub(crate) struct SquareRoots(BTreeMap<u64, Arc<[u32]>>);

impl SquareRoots {
    pub fn new(primes: impl Iterator<Item = u64>) -> Self {
        let table = |p: u64| {
            let (divisor, mut roots) = (Divisor::new(p), vec![0; p as usize]);
            (1..=p / 2).for_each(|x| roots[divisor.div_rem(x * x).1 as usize] = x as u32);
            (p, roots.into())
        };
        Self(primes.map(table).collect())
    }
}

/// The coset of one member of a class.
pub struct Coset {
    /// x, a unit mod 2N.
    pub multiplier: i64,
    /// The same for equal cosets.
    pub name: Vector,
}

/// The part of z at one prime.
struct Component {
    prime: Divisor,
    /// The power of the prime in 2N.
    modulus: Divisor,
    /// 1 mod `modulus`, and 0 mod the rest of 2N.
    idempotent: i64,
    name: Vector,
    /// The power of the prime mod which x² is needed: the order of the name, times 4 at 2.
    precision: Divisor,
    /// Of the unit part of Delta₁, mod `precision`.
    inverse: i64,
    roots: Option<Arc<[u32]>>,
}

/// Gives each member of a class its coset, from that of the class's witness.
pub struct CosetRule {
    modulus: Divisor,
    name: Vector,
    components: Vec<Component>,
}

fn scaled([x, y, z]: Vector, k: i64, modulus: Divisor) -> Vector {
    [modulus.residue(x * k), modulus.residue(y * k), modulus.residue(z * k)]
}

fn unit_part(mut index: u64, prime: Divisor, modulus: Divisor) -> i64 {
    while let (rest @ 1.., 0) = prime.div_rem(index) {
        index = rest;
    }
    modulus.div_rem(index).1 as i64
}

/// Whether a name's part modulo a prime power is the one of it and its negative that a rule takes.
pub(super) fn is_preferred(name: Vector, modulus: i64) -> bool {
    let modulus = Divisor::new(modulus as u64);
    scaled(name, 1, modulus) <= scaled(name, -1, modulus)
}

impl CosetRule {
    pub fn new(genus: &TernaryForm, z: Vector, witness_index: u64) -> Result<Self, Error> {
        let (total, name) = (2 * genus.half_discriminant() as i64, genus.coset_name(z));
        let component = |(prime, exponent): (u64, u32)| {
            let (prime, modulus) = (prime as i64, prime.pow(exponent) as i64);
            let name = name.map(|x| x % modulus);
            let order = modulus / name.iter().fold(modulus as u64, |g, &x| gcd(g, x as u64)) as i64;
            let precision = if prime == 2 && order > 2 { 4 * order } else { order };
            let idempotent = total / modulus * unit_inverse(total / modulus, modulus)? % total;
            let [prime, modulus, divisor] =
                [prime, modulus, precision].map(|x| Divisor::new(x as u64));
            let inverse = unit_inverse(unit_part(witness_index, prime, divisor), precision)?;
            Ok(Component {
                prime,
                modulus,
                idempotent,
                name,
                precision: divisor,
                inverse,
                roots: None,
            })
        };
        let components =
            factor(total as u64).into_iter().map(component).collect::<Result<_, Error>>()?;
        Ok(Self { modulus: Divisor::new(total as u64), name, components })
    }

    /// The same rule, made faster for many members.
    pub(crate) fn with_roots(mut self, roots: &SquareRoots) -> Self {
        self.components.iter_mut().for_each(|x| x.roots = roots.0.get(&x.prime.get()).cloned());
        self
    }

    /// The part of the coset's name at the prime in this position among those of 2N, with its
    /// modulus. The index needs to lie in the class only at that prime.
    pub fn local_name(&self, position: usize, index: u64) -> Result<(Vector, i64), Error> {
        let component = &self.components[position];
        let x = component.multiplier(unit_part(index, component.prime, component.precision))?;
        Ok((component.scaled_name(x), component.modulus.get() as i64))
    }

    /// The coset for a member of the class with this index.
    pub fn at(&self, index: u64) -> Result<Coset, Error> {
        let mut multiplier = 0;
        for component in &self.components {
            let x = component.multiplier(unit_part(index, component.prime, component.precision))?;
            multiplier = self.modulus.residue(multiplier + x * component.idempotent);
        }
        Ok(Coset { multiplier, name: scaled(self.name, multiplier, self.modulus) })
    }

    /// What the rule is at the primes not `ignored`, in a form that does not depend on the witness.
    pub fn signature(&self, witness_index: u64, ignored: &[u64]) -> Result<Vec<Vector>, Error> {
        let kept = self.components.iter().filter(|c| !ignored.contains(&c.prime.get()));
        kept.map(|component| {
            let (prime, p) = (component.prime, component.prime.get() as i64);
            let standard = if p == 2 {
                unit_part(witness_index, prime, Divisor::new(8))
            } else {
                let symbol = kronecker(unit_part(witness_index, prime, prime), p);
                (1..p).find(|&unit| kronecker(unit, p) == symbol).unwrap_or(1)
            };
            Ok(component.scaled_name(component.multiplier(standard)?))
        })
        .collect()
    }
}

impl Component {
    fn scaled_name(&self, x: i64) -> Vector {
        scaled(self.name, x, self.modulus)
    }

    fn multiplier(&self, unit: i64) -> Result<i64, Error> {
        if self.precision.get() <= 2 {
            return Ok(1);
        }
        let (ratio, p) = (self.precision.residue(unit * self.inverse), self.prime.get());
        let first = match &self.roots {
            _ if p == 2 => Some(1),
            Some(roots) => {
                Some(roots[self.prime.residue(ratio) as usize].into()).filter(|&x| x != 0)
            }
            None => sqrt_mod_prime(ratio as u64, p),
        };
        let x = first.and_then(|x| lifted_root(x as i64, ratio, p, self.precision)).ok_or_else(
            || Error::Failed(format!("a twist does not lie in its formula's class at {p}")),
        )?;
        let [x, opposite] = [x, -x].map(|x| self.modulus.residue(x));
        Ok(std::cmp::min_by_key(x, opposite, |&x| self.scaled_name(x)))
    }
}

/// A root of the unit `a` from its root x modulo the prime, by Hensel's lemma.
fn lifted_root(mut x: i64, a: i64, prime: u64, power: Divisor) -> Option<i64> {
    let modulus = power.get() as i64;
    loop {
        let error = power.residue(x * x - a);
        if error == 0 {
            return Some(x);
        }
        let correction = match prime {
            2 if error % 8 == 0 => error / 2 * mod_inverse(x, modulus)?,
            2 => return None,
            _ => error * mod_inverse(2 * x, modulus)?,
        };
        x = power.residue(x - correction);
    }
}
