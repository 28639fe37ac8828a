//! The genera of one level, and the theta series of the curve's eigenform on each.

use num_integer::lcm;
use shatable_arith::{Error, Result, Watch, factor, kronecker, portion, refuse};
use shatable_curves::{Curve, Twist};
use shatable_theta::{DiscriminantGroup, Involution, MarkedGenus, Scalars, TernaryForm};

use super::pair::Pair;
use super::rule::Formula;
use crate::family::Family;

/// What a walk and its eigenvectors take for each class and each neighbour of it.
const BYTES_FOR_EACH_CLASS: u64 = 700;
const BYTES_FOR_EACH_NEIGHBOUR: u64 = 16;

/// The primes by which a rank pass raises the level, and the prime modulo which it works. A
/// formula for central values has none, and works over the integers.
#[derive(Clone, Copy)]
pub(crate) struct Raising<'a> {
    pub primes: &'a [u64],
    pub scalars: Scalars,
}

impl Raising<'_> {
    pub const NONE: Self = Self { primes: &[], scalars: Scalars::Integers };

    /// Whether each of the primes is inert in the field of discriminant -index.
    pub fn serves(&self, index: u64) -> bool {
        self.primes.iter().all(|&q| kronecker(-(index as i64), q as i64) < 0)
    }
}

pub(super) struct Genus {
    pub form: TernaryForm,
    pub cosets: DiscriminantGroup,
    /// At each of the level's simple primes.
    pub eichler_symbols: Vec<i8>,
}

/// The lattices for some pairs that share their t.
pub(super) struct Genera<'a> {
    pub raising: Raising<'a>,
    /// The primes that divide the level exactly, each with the eigenform's a_p.
    pub simple_primes: Vec<(u64, i64)>,
    /// The power of each prime in 2N.
    pub parts: Vec<i64>,
    pub list: Vec<Genus>,
    /// F.
    curve: Curve,
    /// A multiple of each D0, so that the walks avoid its primes.
    auxiliary: u64,
}

impl<'a> Genera<'a> {
    /// A raised level takes just one D0.
    pub fn new(
        family: &Family,
        t: Twist,
        auxiliaries: &[Twist],
        raising: Raising<'a>,
    ) -> Result<Self> {
        let curve = family.base.twist(t);
        let conductor =
            u64::try_from(curve.conductor()).map_err(|error| Error::Failed(error.to_string()))?;
        let level = conductor * raising.primes.iter().product::<u64>();
        // A raised form's a_q is the sign by which Frobenius acts on the Heegner point.
        let a_p = |p: u64| match raising.primes.contains(&p) {
            true => -i64::from(kronecker(auxiliaries[0].get(), p as i64)),
            false => curve.a_p(p),
        };
        let simple = factor(level).into_iter().filter(|power| power.1 == 1);
        let simple_primes: Vec<(u64, i64)> = simple.map(|(p, _)| (p, a_p(p))).collect();
        let genus = |form: TernaryForm| {
            let eichler_symbols = simple_primes.iter().map(|x| form.eichler_symbol(x.0)).collect();
            Ok(Genus { form, cosets: DiscriminantGroup::new(&form)?, eichler_symbols })
        };
        let list = TernaryForm::genera_of_half_discriminant(level)
            .into_iter()
            .map(genus)
            .collect::<Result<_>>()?;
        let parts = factor(2 * level).into_iter().map(|(p, k)| p.pow(k) as i64).collect();
        let auxiliary = auxiliaries.iter().fold(1, |product, d0| lcm(product, d0.abs()));
        Ok(Self { raising, simple_primes, parts, list, curve, auxiliary })
    }

    /// About the number of classes that a genus' walk finds.
    pub fn size(&self, genus: usize) -> u64 {
        MarkedGenus::class_estimate(&self.list[genus].form, self.simple_primes.len())
    }

    /// About the memory of a genus' walk.
    pub fn bytes(&self, genus: usize) -> u64 {
        let level = self.list[genus].form.half_discriminant();
        let has_markings = self.simple_primes.iter().map(|x| x.0).product::<u64>() < level;
        let each = BYTES_FOR_EACH_NEIGHBOUR * if has_markings { 3 } else { 1 };
        self.size(genus) * (BYTES_FOR_EACH_CLASS + each * neighbours(level * self.auxiliary))
    }

    /// For each pair, one formula for each vector of a basis of the eigenspace on the genus.
    pub fn formulas(
        &self,
        genus: usize,
        pairs: &[Pair],
        memory_bytes: u64,
        watch: Watch,
    ) -> Result<Vec<Formula>> {
        let (Genus { form, eichler_symbols, .. }, scalars) =
            (&self.list[genus], self.raising.scalars);
        let Some(spare) = memory_bytes.checked_sub(self.bytes(genus)) else {
            let [needed, short] =
                [self.bytes(genus), self.bytes(genus) - memory_bytes].map(|x| x.div_ceil(1 << 20));
            refuse!(
                "the lattices of level {} need about {needed} MiB: raise --memory by more than {short} MiB",
                form.half_discriminant()
            );
        };
        // The Atkin-Lehner sign is a_p where the algebra ramifies, and -a_p where it splits.
        let involution = |(&(prime, a_p), &symbol): (&(u64, i64), &i8)| Involution {
            prime,
            sign: -symbol * a_p as i8,
        };
        let involutions: Vec<_> =
            self.simple_primes.iter().zip(eichler_symbols).map(involution).collect();
        let mut walk = MarkedGenus::walk_orbits(
            form,
            self.auxiliary,
            &involutions,
            &portion(watch, 0.0..0.4),
        )?;
        let mut formulas = Vec::new();
        for phi in
            walk.eigenvectors(&|p| self.curve.a_p(p), scalars, spare, &portion(watch, 0.4..1.0))?
        {
            for &pair in pairs {
                let series = walk.series(&phi, pair.auxiliary_twist.abs(), scalars)?;
                formulas.extend(series.map(|series| Formula::new(pair, *form, series)));
            }
        }
        Ok(formulas)
    }
}

/// The neighbours that a walk finds for each class, at the first primes that do not divide `bad`.
fn neighbours(bad: u64) -> u64 {
    let good = (3..).filter(|&p| shatable_arith::is_prime(p) && !bad.is_multiple_of(p));
    good.take(4).map(|p| p + 1).sum()
}

/// About the core-seconds that all the formulas of one level take.
pub(crate) fn walk_seconds(level: u64) -> f64 {
    let powers = factor(level);
    let simple = powers.iter().filter(|power| power.1 == 1).count() as i32;
    let genera = shatable_theta::Genus::count(level).unwrap_or(64) as f64;
    // The simple primes divide a genus' classes by as much as they multiply the genera. Only some
    // genera at the other primes are tried.
    let classes = level as f64 / 12.0 / 2f64.powi(simple) + 2.0;
    let tried = genera.min(0.6 * genera + 2f64.powi(simple - 2));
    let each_neighbour = 0.6e-6 + 0.12e-6 * classes.powf(0.25);
    tried * (3e-3 + classes * neighbours(level) as f64 * each_neighbour)
}
