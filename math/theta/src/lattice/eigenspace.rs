//! The common eigenspace of a few sparse Brandt matrices.
//!
//! Elimination would take h³ steps on h classes. The matrices are self-adjoint, so the space is
//! the kernel of B = Σ (T_p - a_p)² / (p + 1), and conjugate gradients project a vector onto it in
//! a few hundred sparse products. Floating point only proposes the basis: it is rounded to
//! integers and then checked exactly.

use num_integer::Integer;
use rayon::prelude::*;
use shatable_arith::{Result, Watch, lanes, report};

use super::brandt::Operator;
use crate::Isa;

/// A random vector's projection on a line is this short about once in a million times.
const VANISHED: f64 = 1e-6;
/// In a basis of unit vectors, a smaller entry is rounding error.
const NEGLIGIBLE: f64 = 1e-5;
/// By this factor the square of the gradient must fall.
const CONVERGED: f64 = 1e-24;
const STEP_LIMIT: usize = 5000;

/// Vectors that are projected side by side, for little more than the cost of one.
const LANES: usize = 4;
type Lanes = [f64; LANES];

/// The reduced echelon basis, in primitive integer vectors. The operators are self-adjoint for
/// the inner product with these weights, and the functions vanish where a weight is 0. None if the
/// space has more than `most` dimensions, or if its basis could not be made exact: either calls
/// for another operator.
pub(super) fn eigenspace(
    operators: &[Operator],
    weights: &[f64],
    most: usize,
    watch: Watch,
) -> Result<Option<Vec<Vec<i64>>>> {
    let (mut basis, mut seed, isa) = (Vec::<Vec<f64>>::new(), 0u64, Isa::best());
    loop {
        let mut random = |weight: f64| if weight > 0.0 { next_uniform(&mut seed) } else { 0.0 };
        let mut start: Vec<Lanes> =
            weights.iter().map(|&weight| [weight; LANES].map(&mut random)).collect();
        // If the basis is already whole, what is left of the start soon vanishes.
        for other in &basis {
            let other: Vec<Lanes> = other.iter().map(|&x| [x; LANES]).collect();
            let overlap = inner_in_lanes(&start, &other, weights);
            start.iter_mut().zip(other).for_each(|(x, y)| *x = lanes(|i| x[i] - overlap[i] * y[i]));
        }
        let projected = isa.run(
            #[inline(always)]
            || project(isa, operators, weights, start, watch),
        )?;
        let Some(projected) = projected else { return Ok(None) };
        let known = basis.len();
        for lane in 0..LANES {
            let mut phi: Vec<f64> = projected.iter().map(|values| values[lane]).collect();
            for other in &basis {
                let overlap = inner(&phi, other, weights);
                add_scaled(&mut phi, -overlap, other);
            }
            let length = inner(&phi, &phi, weights).sqrt();
            basis.extend((length >= VANISHED).then(|| phi.iter().map(|x| x / length).collect()));
        }
        if basis.len() > most {
            return Ok(None);
        }
        if basis.len() < known + LANES {
            break;
        }
    }
    let is_exact = |phi: &Vec<i64>| {
        operators.iter().all(|t| (0..phi.len()).all(|class| t.exactly_at(class, phi) == 0))
    };
    Ok(echelon(basis).iter().map(|phi| integer_multiple(phi).filter(is_exact)).collect())
}

/// Restricts a reduced echelon basis to the kernel of a linear form, and keeps it so.
pub(super) fn cut(basis: &mut Vec<Vec<i64>>, form: impl Fn(&[i64]) -> i64) {
    let Some(last) = basis.iter().rposition(|phi| form(phi) != 0) else { return };
    let removed = basis.remove(last);
    let pivot = form(&removed);
    for phi in basis {
        let value = form(phi) * pivot.signum();
        phi.iter_mut().zip(&removed).for_each(|(x, y)| *x = *x * pivot.abs() - value * y);
        let content = phi.iter().fold(0, |gcd, x| x.gcd(&gcd));
        phi.iter_mut().for_each(|x| *x /= content);
    }
}

/// SplitMix64, scaled to [-1, 1). The basis that results does not depend on it.
fn next_uniform(state: &mut u64) -> f64 {
    *state = state.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let z = (*state ^ (*state >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    (z ^ (z >> 31)) as i64 as f64 / 2f64.powi(63)
}

fn inner(u: &[f64], v: &[f64], weights: &[f64]) -> f64 {
    u.iter().zip(v).zip(weights).map(|((x, y), weight)| x * y * weight).sum()
}

fn add_scaled(u: &mut [f64], k: f64, v: &[f64]) {
    u.iter_mut().zip(v).for_each(|(x, y)| *x += k * y);
}

#[inline(always)]
fn inner_in_lanes(u: &[Lanes], v: &[Lanes], weights: &[f64]) -> Lanes {
    let mut sums = [0.0; LANES];
    for ((x, y), weight) in u.iter().zip(v).zip(weights) {
        sums = lanes(|i| sums[i] + x[i] * y[i] * weight);
    }
    sums
}

/// Adds `scale` times the operator's image of `phi` to `image`, on the current rayon pool.
fn add_image(isa: Isa, t: &Operator, scale: f64, phi: &[Lanes], image: &mut [Lanes]) {
    const ROWS_AT_ONCE: usize = 2048;
    image.par_chunks_mut(ROWS_AT_ONCE).enumerate().for_each(|(piece, image)| {
        isa.run(
            #[inline(always)]
            || add_rows(t, piece * ROWS_AT_ONCE, scale, phi, image),
        )
    });
}

#[inline(always)]
fn add_rows(t: &Operator, first: usize, scale: f64, phi: &[Lanes], image: &mut [Lanes]) {
    const SIGNS: [f64; 4] = [-1.0, 0.0, 1.0, 0.0];
    let rows = t.neighbours[first * t.degree..].chunks(t.degree);
    for ((row, own), image) in rows.zip(&phi[first..]).zip(image) {
        // The degree p + 1 is even, and two sums hide the latency of an addition.
        let mut sums = [lanes(|i| -t.eigenvalue as f64 * own[i]), [0.0; LANES]];
        for pair in row.as_chunks::<2>().0 {
            for (sum, entry) in sums.iter_mut().zip(pair) {
                let sign = SIGNS[entry.sign().wrapping_add(1) as usize & 3];
                let value = &phi[entry.class()];
                *sum = lanes(|i| sum[i] + sign * value[i]);
            }
        }
        *image = lanes(|i| image[i] + scale * (sums[0][i] + sums[1][i]));
    }
}

/// Minimises phi B phi by conjugate gradients. Every step lies in the image of B, so the limit is
/// the orthogonal projection of `phi` onto the kernel.
#[inline(always)]
fn project(
    isa: Isa,
    operators: &[Operator],
    weights: &[f64],
    mut phi: Vec<Lanes>,
    watch: Watch,
) -> Result<Option<Vec<Lanes>>> {
    let zero = vec![[0.0; LANES]; phi.len()];
    let (mut gradient, mut once, mut image) = (zero.clone(), zero.clone(), zero);
    // The first round only finds the gradient.
    let mut direction = phi.clone();
    let (mut size, mut first_size) = ([0.0; LANES], [0.0; LANES]);
    for round in 0..STEP_LIMIT {
        image.fill([0.0; LANES]);
        for t in operators {
            once.fill([0.0; LANES]);
            add_image(isa, t, 1.0, &direction, &mut once);
            add_image(isa, t, 1.0 / t.degree as f64, &once, &mut image);
        }
        let is_open = |size: &Lanes, i: usize| size[i] > CONVERGED * first_size[i];
        let curvature = inner_in_lanes(&direction, &image, weights);
        let step: Lanes = lanes(|i| if is_open(&size, i) { size[i] / curvature[i] } else { 0.0 });
        let slope = if round == 0 { [-1.0; LANES] } else { step };
        for class in (0..phi.len()).filter(|&class| weights[class] > 0.0) {
            phi[class] = lanes(|i| phi[class][i] - step[i] * direction[class][i]);
            gradient[class] = lanes(|i| gradient[class][i] - slope[i] * image[class][i]);
        }
        let previous = std::mem::replace(&mut size, inner_in_lanes(&gradient, &gradient, weights));
        let kept: Lanes =
            lanes(|i| if is_open(&previous, i) { size[i] / previous[i] } else { 0.0 });
        for (d, g) in direction.iter_mut().zip(&gradient) {
            *d = lanes(|i| g[i] + kept[i] * d[i]);
        }
        if round == 0 {
            first_size = lanes(|i| size[i].max(1.0));
        }
        let left = (0..LANES).map(|i| size[i] / first_size[i]).fold(0.0, f64::max);
        let length = inner_in_lanes(&phi, &phi, weights).into_iter().fold(0.0, f64::max);
        if left <= CONVERGED || length < VANISHED * VANISHED {
            return Ok(Some(phi));
        }
        report(watch, (left.ln() / CONVERGED.ln()).clamp(0.0, 1.0))?;
    }
    Ok(None)
}

fn echelon(mut rows: Vec<Vec<f64>>) -> Vec<Vec<f64>> {
    let mut rank = 0;
    for column in 0..rows.first().map_or(0, Vec::len) {
        let size = |i: &usize| rows[*i][column].abs();
        let largest = (rank..rows.len()).max_by(|i, j| size(i).total_cmp(&size(j)));
        let Some(largest) = largest.filter(|i| size(i) > NEGLIGIBLE) else { continue };
        rows.swap(rank, largest);
        let pivot: Vec<f64> = rows[rank].iter().map(|x| x / rows[rank][column]).collect();
        for row in &mut rows {
            let entry = row[column];
            add_scaled(row, -entry, &pivot);
        }
        rows[rank] = pivot;
        rank += 1;
    }
    rows
}

/// Clears the denominators of a vector of approximate rationals, one of which is 1.
fn integer_multiple(phi: &[f64]) -> Option<Vec<i64>> {
    const DENOMINATOR_LIMIT: u32 = 100_000;
    let is_whole = |x: f64| (x - x.round()).abs() < 1e-4;
    let denominator = (1..=DENOMINATOR_LIMIT)
        .map(f64::from)
        .find(|denominator| phi.iter().all(|x| is_whole(x * denominator)))?;
    Some(phi.iter().map(|x| (x * denominator).round() as i64).collect())
}
