//! The common eigenspace of a few sparse Brandt matrices, modulo a small prime.
//!
//! There are several equations for each class, and each has few unknowns. Once the values at some
//! *seeds* are chosen, an equation with one unknown left gives that value, and this spreads to all
//! the classes. The unused equations are then a dense system in the seeds alone, which are a small
//! share of the classes. This is structured Gaussian elimination (LaMacchia and Odlyzko, "Solving
//! large sparse linear systems over finite fields", 1990).
//!
//! The dense system holds random sums of the unused equations. Its kernel can only be too large,
//! and every equation is then imposed on it exactly, so the result does not depend on chance.

use shatable_arith::{Result, Watch, portion, refuse, report, unit_inverse};

use super::brandt::Operator;
use crate::Isa;

/// Functions that spread side by side.
const LANES: usize = 64;
/// Sums of equations beyond the number of seeds.
const SPARE_ROWS: usize = 32;

/// The reduced echelon basis, with values in `0..prime`, of the functions that every operator
/// sends to 0 and that vanish on the classes that are not `live`.
pub(super) fn eigenspace_modulo(
    operators: &[Operator],
    live: &[bool],
    prime: u8,
    memory_bytes: u64,
    watch: Watch,
) -> Result<Vec<Vec<i64>>> {
    let field = SmallField::new(prime)?;
    let system = System::new(operators, live, prime);
    let spreading = Spreading::find(&system, live.len());
    let (seeds, height) = (spreading.seeds.len(), spreading.seeds.len() + SPARE_ROWS);
    let needed = (seeds * height * 3 / 2) as u64;
    if needed > memory_bytes {
        let [needed, short] = [needed, needed - memory_bytes].map(|x| x.div_ceil(1 << 20));
        refuse!(
            "an eigenvector on {} classes needs {needed} MiB: raise --memory by more than {short} MiB",
            live.len()
        );
    }

    let mut basis: Vec<Vec<i64>> = Vec::new();
    let mut values = vec![[0u8; LANES]; live.len()];
    Isa::best().run(
        #[inline(always)]
        || {
            let mut dense = vec![0u8; seeds * height];
            for first in (0..seeds).step_by(LANES) {
                let unit = |seed: usize, lane: usize| u8::from(seed == first + lane);
                spreading.spread(&system, &field, unit, &mut values);
                let sums = spreading.random_sums(&system, &field, &values, height);
                for (row, sums) in dense.chunks_mut(seeds).zip(&sums) {
                    row[first..].iter_mut().zip(sums).for_each(|(x, &sum)| *x = sum);
                }
                report(watch, 0.3 * first as f64 / seeds as f64)?;
            }
            for choices in field.kernel(&dense, seeds, &portion(watch, 0.3..1.0))?.chunks(LANES) {
                let chosen = |seed: usize, lane: usize| choices.get(lane).map_or(0, |x| x[seed]);
                spreading.spread(&system, &field, chosen, &mut values);
                let function = |lane: usize| values.iter().map(|x| x[lane].into()).collect();
                basis.extend((0..choices.len()).map(function));
            }
            Result::Ok(())
        },
    )?;
    for equation in 0..system.len() {
        let terms = system.equation(equation).iter();
        let sum = |phi: &[i64]| terms.clone().map(|x| i64::from(x.1) * phi[x.0 as usize]).sum();
        cut_modulo(&mut basis, prime, sum)?;
    }
    // A class that no equation names is free.
    for class in spreading.unnamed.iter().copied().filter(|&class| live[class]) {
        basis.push((0..live.len()).map(|other| i64::from(other == class)).collect());
    }
    Ok(reduced_echelon(basis, prime))
}

/// Restricts a reduced echelon basis to the kernel of a linear form, and keeps it so.
pub(super) fn cut_modulo(
    basis: &mut Vec<Vec<i64>>,
    prime: u8,
    form: impl Fn(&[i64]) -> i64,
) -> Result<()> {
    let prime = i64::from(prime);
    let Some(last) = basis.iter().rposition(|phi| form(phi) % prime != 0) else { return Ok(()) };
    let removed = basis.remove(last);
    let inverse = unit_inverse(form(&removed), prime)?;
    for phi in basis {
        let factor = (-form(phi) * inverse).rem_euclid(prime);
        phi.iter_mut().zip(&removed).for_each(|(x, y)| *x = (*x + factor * y) % prime);
    }
    Ok(())
}

fn reduced_echelon(basis: Vec<Vec<i64>>, prime: u8) -> Vec<Vec<i64>> {
    let field = shatable_arith::Field::new(prime.into());
    let rows = basis.into_iter().map(|phi| phi.into_iter().map(|x| x as u64).collect());
    let rows = shatable_arith::Echelon::of(field, rows).reduced().rows;
    rows.into_iter().map(|phi| phi.into_iter().map(|x| x as i64).collect()).collect()
}

/// Equations as lists of a class and its coefficient, which is small and not 0 in the field.
struct System {
    terms: Vec<(u32, i16)>,
    ends: Vec<usize>,
}

impl System {
    fn new(operators: &[Operator], live: &[bool], prime: u8) -> Self {
        let (mut terms, mut ends, mut row) = (Vec::new(), vec![0], Vec::new());
        for t in operators {
            for class in (0..live.len()).filter(|&class| live[class]) {
                row.clear();
                row.extend(t.row(class).iter().map(|x| (x.class() as u32, x.sign() as i16)));
                row.push((class as u32, -t.eigenvalue as i16));
                row.sort_unstable();
                let sums = row.chunk_by(|x, y| x.0 == y.0);
                let sums = sums.map(|same| (same[0].0, same.iter().map(|x| x.1).sum::<i16>()));
                terms.extend(sums.filter(|term| term.1 % i16::from(prime) != 0));
                ends.push(terms.len());
            }
        }
        Self { terms, ends }
    }

    fn len(&self) -> usize {
        self.ends.len() - 1
    }

    #[inline(always)]
    fn equation(&self, number: usize) -> &[(u32, i16)] {
        &self.terms[self.ends[number]..self.ends[number + 1]]
    }
}

/// The order in which the values follow from the seeds.
#[derive(Default)]
struct Spreading {
    seeds: Vec<usize>,
    /// Each further class, with the equation that gives its value.
    steps: Vec<(usize, usize)>,
    unused: Vec<usize>,
    unnamed: Vec<usize>,
}

impl Spreading {
    /// Always goes on from an equation with the fewest unknowns.
    fn find(system: &System, classes: usize) -> Self {
        let mut uses = vec![Vec::new(); classes];
        let mut unknowns: Vec<usize> =
            (0..system.len()).map(|i| system.equation(i).len()).collect();
        let mut queues = vec![Vec::new(); unknowns.iter().max().map_or(1, |most| most + 1)];
        for equation in 0..system.len() {
            system.equation(equation).iter().for_each(|x| uses[x.0 as usize].push(equation as u32));
            queues[unknowns[equation]].push(equation as u32);
        }
        let (mut known, mut used) = (vec![false; classes], vec![false; system.len()]);
        let mut spreading = Self::default();
        while let Some(count) = (1..queues.len()).find(|&count| !queues[count].is_empty()) {
            let equation = queues[count].pop().unwrap_or_default() as usize;
            let open = system.equation(equation).iter().map(|x| x.0 as usize);
            // As a seed, the class that brings the most equations close to giving a value.
            let gain = |&class: &usize| -> usize {
                uses[class].iter().map(|&other| 64 >> unknowns[other as usize].min(6)).sum()
            };
            if unknowns[equation] != count {
                continue;
            }
            let Some(class) = open.filter(|&class| !known[class]).max_by_key(gain) else {
                continue;
            };
            if count == 1 {
                spreading.steps.push((class, equation));
                used[equation] = true;
            } else {
                spreading.seeds.push(class);
            }
            known[class] = true;
            for &other in &uses[class] {
                unknowns[other as usize] -= 1;
                queues[unknowns[other as usize]].push(other);
            }
            queues[0].clear();
        }
        spreading.unused = (0..system.len()).filter(|&equation| !used[equation]).collect();
        spreading.unnamed = (0..classes).filter(|&class| !known[class]).collect();
        spreading
    }

    /// Fills in the functions that have the given value at each seed, in each lane.
    #[inline(always)]
    fn spread(
        &self,
        system: &System,
        field: &SmallField,
        at_seed: impl Fn(usize, usize) -> u8,
        values: &mut [[u8; LANES]],
    ) {
        for (seed, &class) in self.seeds.iter().enumerate() {
            values[class] = std::array::from_fn(|lane| at_seed(seed, lane));
        }
        for &(class, equation) in &self.steps {
            let terms = system.equation(equation);
            let own = terms.iter().find(|x| x.0 as usize == class).map_or(0, |x| x.1);
            let factor = field.inverses[(-own).rem_euclid(field.prime as i16) as usize];
            values[class] = [0; LANES];
            let sums = field.evaluate(terms, values);
            for (value, sum) in values[class].iter_mut().zip(sums) {
                *value = field.reduce(sum.wrapping_mul(factor)) as u8;
            }
        }
    }

    /// What `count` random sums of the unused equations give for each function.
    #[inline(always)]
    fn random_sums(
        &self,
        system: &System,
        field: &SmallField,
        values: &[[u8; LANES]],
        count: usize,
    ) -> Vec<[u8; LANES]> {
        let (mut totals, mut state) = (vec![[0u8; LANES]; count], 1u64);
        for &equation in &self.unused {
            state = state.wrapping_mul(0x5851_f42d_4c95_7f2d).wrapping_add(1);
            let row = (((state >> 32) * count as u64) >> 32) as usize;
            let factor = 1 + ((((state >> 16) & 0xffff) * u64::from(field.prime - 1)) >> 16) as u16;
            let sums = field.evaluate(system.equation(equation), values);
            for (total, sum) in totals[row].iter_mut().zip(sums) {
                *total = field.reduce(sum.wrapping_mul(factor).wrapping_add((*total).into())) as u8;
            }
        }
        totals
    }
}

/// A prime field whose elements are bytes. A product plus an element fits in 16 bits, which lets
/// the loops below work on whole vectors.
struct SmallField {
    prime: u16,
    reciprocal: u16,
    inverses: Vec<u16>,
}

impl SmallField {
    fn new(prime: u8) -> Result<Self> {
        let inverse =
            |x: u8| Ok(if x == 0 { 0 } else { unit_inverse(x.into(), prime.into())? as u16 });
        let inverses = (0..prime).map(inverse).collect::<Result<_>>()?;
        Ok(Self { prime: prime.into(), reciprocal: u16::MAX / u16::from(prime), inverses })
    }

    #[inline(always)]
    fn reduce(&self, x: u16) -> u16 {
        let quotient = (u32::from(x).wrapping_mul(self.reciprocal.into()) >> 16) as u16;
        let rest = x.wrapping_sub(quotient.wrapping_mul(self.prime));
        rest.min(rest.wrapping_sub(self.prime))
    }

    /// The coefficients of an equation total at most p + 1 + 2 sqrt p in size, which is 130 for the
    /// primes in use. So the sum starts high enough to stay positive, and stays below 2¹⁶.
    #[inline(always)]
    fn evaluate(&self, terms: &[(u32, i16)], values: &[[u8; LANES]]) -> [u16; LANES] {
        let mut sums = [self.prime.wrapping_mul(130); LANES];
        for &(class, coefficient) in terms {
            for (sum, &value) in sums.iter_mut().zip(&values[class as usize]) {
                *sum = sum.wrapping_add(u16::from(value).wrapping_mul(coefficient as u16));
            }
        }
        sums.iter_mut().for_each(|sum| *sum = self.reduce(*sum));
        sums
    }

    /// A basis of the vectors that every row of the matrix sends to 0. `Echelon` is its plain twin.
    #[inline(always)]
    fn kernel(&self, matrix: &[u8], width: usize, watch: Watch) -> Result<Vec<Vec<u8>>> {
        let capacity = (u16::MAX - self.prime) / (self.prime - 1).pow(2);
        // For each column, the rest of the row that has its leading 1 there.
        let mut pivots: Vec<Option<Vec<u8>>> = vec![None; width];
        for (count, row) in matrix.chunks(width.max(1)).enumerate() {
            let mut sums: Vec<u16> = row.iter().map(|&x| x.into()).collect();
            let mut room = capacity;
            for column in 0..width {
                let (lead, rest) = (self.reduce(sums[column]), &mut sums[column + 1..]);
                if lead == 0 {
                    continue;
                }
                if room == 0 || pivots[column].is_none() {
                    rest.iter_mut().for_each(|sum| *sum = self.reduce(*sum));
                    room = capacity;
                }
                let Some(pivot) = &pivots[column] else {
                    let inverse = self.inverses[usize::from(lead)];
                    let scaled = rest.iter().map(|x| self.reduce(x.wrapping_mul(inverse)) as u8);
                    pivots[column] = Some(scaled.collect());
                    break;
                };
                let factor = self.prime - lead;
                for (sum, &x) in rest.iter_mut().zip(pivot) {
                    *sum = sum.wrapping_add(u16::from(x).wrapping_mul(factor));
                }
                room -= 1;
            }
            report(watch, (count as f64 / width as f64).min(1.0).powf(1.5))?;
        }

        let solution = |free: usize| {
            let mut x = vec![0u8; width];
            x[free] = 1;
            for column in (0..free).rev() {
                let rest = pivots[column].iter().flatten().zip(&x[column + 1..]);
                let sum: u64 = rest.map(|(&a, &b)| u64::from(a) * u64::from(b)).sum();
                x[column] = self.reduce(self.prime - (sum % u64::from(self.prime)) as u16) as u8;
            }
            x
        };
        Ok((0..width).filter(|&column| pivots[column].is_none()).map(solution).collect())
    }
}
