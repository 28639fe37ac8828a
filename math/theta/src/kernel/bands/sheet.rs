//! Several marked lattices whose planes lie at the same heights, and the sources that they share.
//!
//! A plane's source depends on its *state*: the coset of (y₁, y₂) modulo the plane's own lattice,
//! and its height h mod l. The markings identify those cosets across the lattices. Their group is
//! cyclic, but for a factor of order 2 where the plane's Gram matrix is even.
//!
//! Negating the cyclic coordinate, or h at one prime of l, is an isometry that changes the weight
//! only by a sign. So each of these is an *axis* that folds in half.

use std::borrow::Cow;

use shatable_arith::{Divisor, Error, Result, factor, gcd, unit_inverse};

use super::cover::{Choice, Member};
use super::lanes::LaneDivisor;
use crate::kernel::geometry::Geometry;
use crate::kernel::work::Work;
use crate::lattice::Basis;
use crate::matrix::{Matrix, Vector, add_multiple, dot, residues, scale};
use crate::{Mark, Term, TernaryForm};

/// The cyclic coordinate, and at most three primes of l.
pub(super) const AXES: usize = 4;

/// One coordinate of a state.
#[derive(Clone, Copy)]
pub(super) struct Axis {
    pub modulus: Divisor,
    pub in_lanes: LaneDivisor,
    /// What the next plane up adds to it.
    pub rise: i64,
    /// What its least residue is multiplied by in the number of a source.
    pub stride: i32,
    /// -1 if negating it negates the source, and otherwise 0.
    pub sign: i32,
}

/// The coordinates of a coset, as linear forms in y.
#[derive(Clone, Copy)]
pub(super) struct Coordinates {
    pub cyclic: Vector,
    /// Mod 2. It is 0 if the group is cyclic.
    pub parity: Vector,
}

/// One marked lattice, in a basis whose first two vectors span the plane.
pub(super) struct Layer<'a> {
    pub lattice: Geometry<'a>,
    pub multiple: i8,
    pub coordinates: Coordinates,
}

pub(super) struct Sheet<'a> {
    pub layers: Vec<Layer<'a>>,
    pub multiple: i32,
    /// The cyclic coordinate comes first.
    pub axes: Vec<Axis>,
    /// 1 or 2.
    pub parities: i32,
    /// What the next plane up adds to the parity.
    pub parity_rise: i32,
    /// The sources of one coset: one for each height mod l that is left when its axes are folded.
    pub roots: i32,
}

impl<'a> Sheet<'a> {
    pub fn new(work: &'a Work, choice: &Choice) -> Result<Self> {
        let lattices: Vec<Geometry> =
            choice.members.iter().map(|member| turned(work, member)).collect::<Result<_>>()?;
        let first = &lattices[0];
        let parities = if first.t % 2 == 0 { 2 } else { 1 };
        let cyclic = Divisor::new((first.delta / parities) as u64);
        let coordinates = coordinates(first, parities)?;

        let axis = |modulus: Divisor, rise: i64, stride: i64, sign: i64| Axis {
            modulus,
            in_lanes: LaneDivisor::new(modulus.get() as i64),
            rise: modulus.residue(rise),
            stride: stride as i32,
            sign: sign as i32 >> 1,
        };
        let (weight, mut axes, mut roots) = (&first.weight, Vec::new(), 1);
        let mut half_turn = weight.character(Matrix::IDENTITY.scaled(-1));
        for (p, _) in factor(weight.modulus() as u64) {
            let (p, others, z) = (p as i64, weight.modulus() / p as i64, weight.isotropic());
            let over_delta = others * unit_inverse(others * first.delta, p)?;
            let reflected = add_multiple(z, -2 * (first.height(z) % p) * over_delta, [0, 0, 1]);
            let sign = weight.of(reflected).into();
            axes.push(axis(Divisor::new(p as u64), 2 * first.n, roots, sign));
            (roots, half_turn) = (roots * (p + 1) / 2, half_turn * sign);
        }
        let rise = dot(coordinates.cyclic, first.columns[2]);
        axes.insert(0, axis(cyclic, rise, parities * roots, half_turn));
        let parity_rise = dot(coordinates.parity, first.columns[2]) as i32 & 1;

        let carried = lattices.iter().map(|other| carried(first, coordinates, other, cyclic));
        let carried: Vec<Coordinates> = carried.collect::<Result<_>>()?;
        let layers = lattices.into_iter().zip(carried).map(|(lattice, coordinates)| Layer {
            multiple: lattice.term.marks[0].coefficient as i8,
            lattice,
            coordinates,
        });
        let (multiple, parities, roots) = (choice.multiple as i32, parities as i32, roots as i32);
        Ok(Self { layers: layers.collect(), multiple, axes, parities, parity_rise, roots })
    }

    /// The lattice in whose terms planes are found.
    pub fn first(&self) -> &Layer<'a> {
        &self.layers[0]
    }

    /// The cosets that are left when the cyclic axis is folded.
    pub fn cosets(&self) -> usize {
        (self.axes[0].modulus.get() as usize / 2 + 1) * self.parities as usize
    }

    /// The number among a coset's sources of that for this height, unless the height folds.
    pub fn root(&self, height: i64) -> Option<i32> {
        let own = |axis: &Axis| {
            let residue = axis.modulus.residue(height);
            (2 * residue < axis.modulus.get() as i64).then_some(residue as i32 * axis.stride)
        };
        self.axes[1..].iter().map(own).sum()
    }
}

/// The member's lattice in a basis in which its normal is the third dual vector.
fn turned<'a>(work: &'a Work, member: &Member) -> Result<Geometry<'a>> {
    // Euclid's algorithm on the normal leaves two rows that span its plane.
    let (mut rows, mut normal) = (Matrix::IDENTITY.0, member.normal);
    for i in 0..2 {
        while normal[i] != 0 {
            let k = normal[2] / normal[i];
            (normal[2], rows[2]) = (normal[2] - k * normal[i], add_multiple(rows[2], -k, rows[i]));
            normal.swap(i, 2);
            rows.swap(i, 2);
        }
    }
    let rows = Matrix([rows[0], rows[1], scale(rows[2], normal[2])]);
    let basis = Basis::with_reduced_plane(rows * member.form.matrix() * rows.transpose());
    let (change, form) = (basis.rows * rows, TernaryForm::from_gram(basis.gram));
    let mark =
        Mark::new(member.mark.coefficient, (change * member.mark.map).residues(work.order()));
    let isotropic = change * work.auxiliary.weight(&member.form)?.isotropic();
    let (term, weight) = (Term::new(form, vec![mark]), work.auxiliary.weight_at(&form, isotropic));
    Ok(Geometry::new(Cow::Owned(term), weight, work.series.denominator()))
}

/// Some row of the adjugate of the plane's Gram matrix maps its cosets onto the cyclic factor.
fn coordinates(lattice: &Geometry, parities: i64) -> Result<Coordinates> {
    let order = lattice.delta / parities;
    let small = (0..64).flat_map(|k| (0..=k).flat_map(move |j| [[j, k], [k, j]]));
    let mut rows = small.map(|x| lattice.in_plane(x).map(|x| (x / parities).rem_euclid(order)));
    let [p, q] = (rows.find(|&[p, q]| gcd(gcd(p as u64, q as u64), order as u64) == 1))
        .ok_or_else(|| Error::Failed(format!("{} is not primitive", lattice.term.form)))?;
    let parity = scale(if q % 2 == 1 { [1, 0, 0] } else { [0, 1, 0] }, parities - 1);
    Ok(Coordinates { cyclic: [p, q, 0], parity })
}

/// The first lattice's coordinates, on the planes of another that have the same z and height.
fn carried(
    first: &Geometry,
    own: Coordinates,
    other: &Geometry,
    cyclic: Divisor,
) -> Result<Coordinates> {
    let (order, map) = (first.order, other.term.marks[0].map);
    let adjugate = map.adjugate().residues(order);
    let determinant = dot(map.0[0], adjugate.transpose().0[0]);
    let inverse = adjugate.scaled(unit_inverse(determinant, order.get() as i64)?).residues(order);
    let [u, v] = [[1, 0, 0], [0, 1, 0]].map(|y: Vector| {
        let image = residues(first.term.marks[0].map * (inverse * y), order);
        let planes = order.div_mod_floor(other.height(y) - first.height(image)).0;
        add_multiple(image, planes, first.columns[2])
    });
    let values = |form: Vector| [dot(form, u), dot(form, v), 0];
    Ok(Coordinates {
        cyclic: residues(values(own.cyclic), cyclic),
        parity: values(own.parity).map(|x| x & 1),
    })
}
