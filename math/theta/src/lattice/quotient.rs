//! Z³ modulo a sublattice of finite index.

use shatable_arith::Divisor;

use crate::matrix::{Vector, add_multiple};

pub(crate) struct Quotient {
    /// The sublattice's basis, in Hermite normal form.
    basis: [Vector; 3],
    diagonal: [Divisor; 3],
}

impl Quotient {
    /// The sublattice is spanned by `basis` and by `more`.
    pub fn new(mut basis: [Vector; 3], more: &[Vector]) -> Self {
        for mut extra in std::iter::once([0; 3]).chain(more.iter().copied()) {
            for i in 0..3 {
                let (pivot, below) = basis[i..].split_at_mut(1);
                for row in below.iter_mut().chain([&mut extra]) {
                    while row[i] != 0 {
                        pivot[0] = add_multiple(pivot[0], -(pivot[0][i] / row[i]), *row);
                        std::mem::swap(&mut pivot[0], row);
                    }
                }
                basis[i] = basis[i].map(|x| x * basis[i][i].signum());
            }
            for (i, j) in [(1, 2), (0, 1), (0, 2)] {
                basis[i] = add_multiple(basis[i], -basis[i][j].div_euclid(basis[j][j]), basis[j]);
            }
        }
        Self { basis, diagonal: [0, 1, 2].map(|i| Divisor::new(basis[i][i] as u64)) }
    }

    pub fn order(&self) -> usize {
        (self.basis[0][0] * self.basis[1][1] * self.basis[2][2]) as usize
    }

    /// The position of y's coset among `elements`.
    #[inline]
    pub fn index(&self, y: Vector) -> usize {
        let [first, second, third] = self.basis;
        let (k, y1) = self.diagonal[0].div_mod_floor(y[0]);
        let (m, y2) = self.diagonal[1].div_mod_floor(y[1] - k * first[1]);
        let y3 = self.diagonal[2].residue(y[2] - k * first[2] - m * second[2]);
        ((y1 * second[1] + y2) * third[2] + y3) as usize
    }

    #[inline]
    pub fn element(&self, index: usize) -> Vector {
        let (rest, y3) = self.diagonal[2].div_mod_floor(index as i64);
        let (y1, y2) = self.diagonal[1].div_mod_floor(rest);
        [y1, y2, y3]
    }

    pub fn elements(&self) -> impl Iterator<Item = Vector> + '_ {
        (0..self.order()).map(|index| self.element(index))
    }
}
