//! The points of a plane that have a weight. They repeat mod l along each line.

use std::ops::Range;

use shatable_arith::{Divisor, Result, unit_inverse};

use super::lanes::{LANES, Lanes};
use super::sheet::{Layer, Sheet};
use crate::matrix::add_multiple;

/// For the points x₁ u₁ + x₂ u₂, where u₁ and u₂ are two vectors (y₁, y₂) that span them mod l.
pub(super) struct Pattern {
    size: Divisor,
    /// Takes (y₁, y₂) to x mod l.
    inverse: [[i64; 2]; 2],
    /// For each x₂ mod l.
    rows: Vec<Row>,
    /// At l x₂ + x₁, how many points of the row come before x₁.
    before: Vec<u16>,
    /// For each point of each row in turn. A row runs on into its next periods for one vector.
    along: Vec<i16>,
    roots: Vec<i16>,
    weights: Vec<i8>,
}

#[derive(Clone, Copy, Default)]
struct Row {
    start: u32,
    /// The points in one period.
    count: u16,
    /// The lanes of a vector, as whole periods and further points.
    periods: u8,
    further: u8,
}

/// Some consecutive points of a line. Their x₁ is `along` plus the base.
pub(super) struct Points<'a> {
    pub count: usize,
    pub base: i64,
    pub along: &'a Lanes<i16>,
    pub roots: &'a Lanes<i16>,
    /// Times the layer's multiple.
    pub weights: &'a Lanes<i8>,
}

impl Pattern {
    pub fn new(sheet: &Sheet, layer: &Layer, [u, v]: [[i64; 2]; 2]) -> Result<Self> {
        let (weight, size) = (&layer.lattice.weight, layer.lattice.weight.auxiliary.size);
        let l = weight.modulus();
        let over = unit_inverse(u[0] * v[1] - u[1] * v[0], l)?;
        let inverse = [[v[1], -v[0]], [-u[1], u[0]]].map(|row| row.map(|x| size.residue(x * over)));
        let (rows, before, along, roots, weights) = Default::default();
        let mut pattern = Self { size, inverse, rows, before, along, roots, weights };

        let roots: Vec<Option<i32>> = (0..l).map(|height| sheet.root(height)).collect();
        let mut cells = vec![(0, 0); (l * l) as usize];
        for line in weight.lines() {
            let [x1, x2] = pattern.coordinates([line[0], line[1]]);
            let (step, mut point) = ([x1, x2, size.residue(layer.lattice.height(line))], [0; 3]);
            for &symbol in &weight.auxiliary.symbols {
                if let Some(root) = roots[point[2] as usize].filter(|_| symbol != 0) {
                    cells[(l * point[1] + point[0]) as usize] =
                        (root as i16, symbol * layer.multiple);
                }
                point = add_multiple(point, 1, step).map(|x| if x >= l { x - l } else { x });
            }
        }
        let room = cells.len() * 2 / 3 + l as usize * (LANES + 1);
        pattern.before.reserve(cells.len());
        pattern.along.reserve(room);
        pattern.roots.reserve(room);
        pattern.weights.reserve(room);
        cells.chunks(l as usize).for_each(|row| pattern.push_row(row));
        Ok(pattern)
    }

    fn push_row(&mut self, cells: &[(i16, i8)]) {
        let start = self.along.len();
        for (x1, &(root, weight)) in (0..).zip(cells) {
            self.before.push((self.along.len() - start) as u16);
            if weight != 0 {
                self.along.push(x1);
                self.roots.push(root);
                self.weights.push(weight);
            }
        }
        let count = self.along.len() - start;
        if count == 0 {
            return self.rows.push(Row::default());
        }
        for earlier in start..start + LANES {
            self.along.push(self.along[earlier] + cells.len() as i16);
            self.roots.push(self.roots[earlier]);
            self.weights.push(self.weights[earlier]);
        }
        let (periods, further) = ((LANES / count) as u8, (LANES % count) as u8);
        self.rows.push(Row { start: start as u32, count: count as u16, periods, further });
    }

    /// The x mod l of a point (y₁, y₂).
    #[inline(always)]
    pub fn coordinates(&self, [y1, y2]: [i64; 2]) -> [i64; 2] {
        let [first, second] = self.inverse;
        [
            self.size.residue(first[0] * y1 + first[1] * y2),
            self.size.residue(second[0] * y1 + second[1] * y2),
        ]
    }

    /// Visits the points of a run of x₁, on a line with this x₂ mod l.
    #[inline(always)]
    pub fn for_each(&self, x2: usize, run: Range<i64>, mut visit: impl FnMut(Points)) {
        let (Row { start, count, periods, further }, l) = (self.rows[x2], self.size.get() as i64);
        let before = |x1: i64| {
            let (period, rest) = self.size.div_mod_floor(x1);
            (period, i64::from(self.before[x2 * l as usize + rest as usize]))
        };
        let ((mut period, mut at), end, count) =
            (before(run.start), before(run.end), i64::from(count));
        // All of these are far from the ends of their types.
        let mut left = end.0.wrapping_sub(period).wrapping_mul(count).wrapping_add(end.1 - at);
        while left > 0 {
            let first = (start as usize).wrapping_add(at as usize);
            let (Some(along), Some(roots), Some(weights)) = (
                self.along[first..].first_chunk(),
                self.roots[first..].first_chunk(),
                self.weights[first..].first_chunk(),
            ) else {
                unreachable!("each row runs on for a vector")
            };
            visit(Points {
                count: LANES.min(left as usize),
                base: period.wrapping_mul(l),
                along,
                roots,
                weights,
            });
            (left, at) = (left.wrapping_sub(LANES as i64), at.wrapping_add(further.into()));
            let carry = i64::from(at >= count);
            at = at.wrapping_sub(carry.wrapping_mul(count));
            period = period.wrapping_add(carry).wrapping_add(periods.into());
        }
    }
}
