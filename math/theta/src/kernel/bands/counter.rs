//! Counts the points of a sheet's planes into the cells of their sources.
//!
//! The points of a line are listed many at once. One long loop then finds their cells and another
//! adds them, so that neither waits for a single point.

use std::hint::select_unpredictable;

use shatable_arith::{Divisor, Result};

use super::lanes::{LANES, LaneDivisor, folded, lanes};
use super::pattern::{Pattern, Points};
use super::sheet::{Coordinates, Layer, Sheet};
use super::sources::Extent;
use crate::kernel::geometry::{Geometry, around, at_most_zero, at_most_zero_quickly};
use crate::lattice::Quotient;
use crate::matrix::{add_multiple, dot};

/// Points that are listed before they are counted.
const LISTED: usize = 512;
/// The list is worked on in whole runs of this length, which the vector loops take with no remainder.
const RUN: usize = 64;

/// What was taken out of a cell that was about to wrap.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Spill {
    pub cell: u32,
    pub excess: i8,
}

/// One layer's points, in the basis in which they are visited.
pub(super) struct Grid<'a> {
    layer: &'a Layer<'a>,
    pattern: Pattern,
    /// A short vector of each coset, if they are visited one at a time.
    origins: Vec<[i32; 2]>,
}

impl<'a> Grid<'a> {
    /// The points (x₂, x₁), on which V is a x₁² - t x₁x₂ + b x₂².
    pub fn of_plane(sheet: &Sheet, layer: &'a Layer) -> Result<Self> {
        let pattern = Pattern::new(sheet, layer, [[0, 1], [1, 0]])?;
        Ok(Self { layer, pattern, origins: Vec::new() })
    }

    /// The points origin + A x.
    pub fn of_cosets(sheet: &Sheet, layer: &'a Layer) -> Result<Self> {
        let (lattice, mut origins) = (&layer.lattice, vec![[0; 2]; sheet.cosets()]);
        let [first, second, _] = lattice.columns.map(|[y1, y2, _]| [y1, y2, 0]);
        let delta = Divisor::new(lattice.delta as u64);
        for y in Quotient::new([first, second, [0, 0, 1]], &[]).elements() {
            let cyclic = sheet.axes[0].modulus.residue(dot(layer.coordinates.cyclic, y));
            let coset = cyclic * i64::from(sheet.parities) + (dot(layer.coordinates.parity, y) & 1);
            if let Some(origin) = origins.get_mut(coset as usize) {
                let nearest = |x: i64| delta.div_mod_floor(x + lattice.delta / 2).0;
                let [x1, x2] = lattice.in_plane([y[0], y[1]]).map(nearest);
                let [y1, y2, _] = add_multiple(add_multiple(y, -x1, first), -x2, second);
                *origin = [y1 as i32, y2 as i32];
            }
        }
        let pattern = Pattern::new(sheet, layer, [first, second].map(|y| [y[0], y[1]]))?;
        Ok(Self { layer, pattern, origins })
    }
}

/// a x₁² + t x₁x₂ + b x₂² + linear · x + constant, whose quotient by `unit` is the point's cell.
#[derive(Clone, Copy)]
struct Quadratic {
    form: [i64; 3],
    linear: [i64; 2],
    constant: i64,
    unit: i64,
}

pub(super) struct Counter<'a> {
    sheet: &'a Sheet<'a>,
    extent: &'a Extent,
    cells: &'a mut [i8],
    /// The place of the first of them among all the sheet's cells.
    first: usize,
    spills: Vec<Spill>,
    listed: Box<Listed>,
}

/// Points x, with their roots and weights as the pattern gives them, and then with their cells.
#[repr(C, align(64))]
struct Listed {
    along: [i32; LISTED + RUN],
    across: [i32; LISTED + RUN],
    roots: [i16; LISTED + RUN],
    weights: [i8; LISTED + RUN],
    places: [i32; LISTED + RUN],
    count: usize,
}

impl<'a> Counter<'a> {
    /// Empties the cells.
    pub fn new(sheet: &'a Sheet, extent: &'a Extent, cells: &'a mut [i8], first: usize) -> Self {
        cells.fill(0);
        let (along, roots, weights) = ([0; LISTED + RUN], [0; LISTED + RUN], [0; LISTED + RUN]);
        let listed =
            Box::new(Listed { count: 0, along, across: along, roots, weights, places: along });
        Self { sheet, extent, cells, first, spills: Vec::new(), listed }
    }

    /// Gives the spills, in order.
    pub fn finish(mut self) -> Vec<Spill> {
        self.spills.sort_unstable();
        self.spills
    }

    /// The cells are those of all the cosets.
    #[inline(always)]
    pub fn count_plane(&mut self, grid: &Grid) {
        let Geometry { a, t, delta, columns, ref weight, .. } = grid.layer.lattice;
        let (form, unit) = ([a, -t, columns[1][1] / 2], delta * weight.modulus());
        self.count::<true>(grid, Quadratic { form, linear: [0; 2], constant: 0, unit }, [0; 2]);
        if weight.modulus() == 1 && self.extent.stretch.start == 0 {
            self.add_carefully(self.extent.block as i32, grid.layer.multiple);
        }
    }

    /// The cells are those of this coset. On it, V over delta is a constant plus origin · x + Q(x).
    #[inline(always)]
    pub fn count_coset(&mut self, grid: &Grid, coset: usize) {
        let Geometry { a, t, delta, columns, ref weight, .. } = grid.layer.lattice;
        let (b, linear @ [c1, c2]) = (columns[1][1] / 2, grid.origins[coset].map(i64::from));
        let constant = (b * c1 * c1 - t * c1 * c2 + a * c2 * c2) / delta;
        let quadratic = Quadratic { form: [a, t, b], linear, constant, unit: weight.modulus() };
        self.count::<false>(grid, quadratic, grid.pattern.coordinates(linear));
    }

    /// The point x = 0 lies at `shift` in the pattern. On the `WHOLE` plane, one of each pair ±x is
    /// visited, and its coset is folded.
    #[inline(always)]
    fn count<const WHOLE: bool>(&mut self, grid: &Grid, quadratic: Quadratic, shift: [i64; 2]) {
        let Quadratic { form: [a, t, b], linear: [c1, c2], constant, unit } = quadratic;
        let (stretch, period) = (&self.extent.stretch, unit * self.extent.phases as i64);
        let (least, last) =
            (constant - period * stretch.start, period * (stretch.end - stretch.start) - 1);
        let (from_start, twice_a) =
            (Quadratic { constant: least, ..quadratic }, Divisor::new(2 * a as u64));
        let size = grid.layer.lattice.weight.auxiliary.size;

        let lines =
            at_most_zero(4 * a * b - t * t, 2 * a * c2 - t * c1, 4 * a * (least - last) - c1 * c1);
        let lines = if WHOLE { 0..lines.end } else { lines };
        let mut row = size.residue(lines.start + shift[1]) as usize;
        for x2 in lines {
            let (linear, constant) = (c1 + t * x2, least + (c2 + b * x2) * x2);
            let mut outer = at_most_zero_quickly(twice_a, linear, 2 * (constant - last));
            outer.start = if WHOLE && x2 == 0 { 1 } else { outer.start };
            let inner = if stretch.start == 0 {
                0..0
            } else {
                at_most_zero_quickly(twice_a, linear, 2 * (constant + 1))
            };
            for run in around(outer, inner).into_iter().filter(|run| !run.is_empty()) {
                grid.pattern.for_each(
                    row,
                    run.start + shift[0]..run.end + shift[0],
                    #[inline(always)]
                    |points| {
                        self.listed.push(points, shift[0], x2);
                        if self.listed.count >= LISTED {
                            self.count_listed::<WHOLE>(grid.layer, &from_start);
                        }
                    },
                );
            }
            row = if row + 1 == size.get() as usize { 0 } else { row + 1 };
        }
        self.count_listed::<WHOLE>(grid.layer, &from_start);
    }

    /// Each value lies within the window, so it is right mod 2³². Past the count any may wrap.
    #[inline(always)]
    fn count_listed<const WHOLE: bool>(&mut self, layer: &Layer, quadratic: &Quadratic) {
        if WHOLE {
            let (sheet, end) = (self.sheet, self.listed.end());
            let Listed { along, across, weights, places, .. } = &mut *self.listed;
            let (axis, Coordinates { cyclic, parity }) = (sheet.axes[0], layer.coordinates);
            let (modulus, roots_of_coset) = (axis.in_lanes, sheet.roots);
            for i in 0..end {
                let (x1, x2) = (along[i], across[i]);
                let wrapped = (cyclic[1] as i32)
                    .wrapping_mul(x1)
                    .wrapping_add((cyclic[0] as i32).wrapping_mul(x2));
                let float = cyclic[1] as f64 * f64::from(x1) + cyclic[0] as f64 * f64::from(x2);
                let (size, negated) =
                    folded(modulus.div_mod_floor(wrapped, float).1, modulus.get());
                let is_odd = ((parity[1] as i32 & x1) ^ (parity[0] as i32 & x2)).wrapping_neg();
                places[i] = size.wrapping_mul(axis.stride).wrapping_add(is_odd & roots_of_coset);
                // A coset that is its own opposite holds both x and -x.
                let (own, sign) = (i32::from(weights[i]), negated & axis.sign);
                let is_own_opposite = (size == 0) | (size << 1 == modulus.get());
                weights[i] = select_unpredictable(
                    is_own_opposite,
                    own << 1 & !axis.sign,
                    (own ^ sign).wrapping_sub(sign),
                ) as i8;
            }
        }
        let (Extent { stretch, phases, .. }, unit) =
            (self.extent, LaneDivisor::new(quadratic.unit));
        let (twos, mask) = (phases.trailing_zeros(), *phases as i32 - 1);
        let in_phases = |cell: i32| (cell.wrapping_shr(twos), cell & mask);
        let is_usual =
            phases.is_power_of_two() && (stretch.end - stretch.start) << twos < LaneDivisor::FEW;
        if is_usual && unit.get() == 1 {
            self.place_listed::<WHOLE>(quadratic, in_phases);
        } else if is_usual {
            self.place_listed::<WHOLE>(quadratic, |value| in_phases(unit.div_mod_few(value).0));
        } else {
            let period = LaneDivisor::new(quadratic.unit * *phases as i64);
            self.place_listed::<WHOLE>(quadratic, |value| {
                let (position, rest) = period.div_mod_floor(value, value.into());
                (position, unit.div_mod_few(rest).0)
            });
        }
        self.add_listed();
    }

    /// `locate` takes a point's value to its position and its phase.
    #[inline(always)]
    fn place_listed<const WHOLE: bool>(
        &mut self,
        quadratic: &Quadratic,
        locate: impl Fn(i32) -> (i32, i32),
    ) {
        let end = self.listed.end();
        let Listed { along, across, roots, places, .. } = &mut *self.listed;
        let ([a, t, b], [c1, c2]) =
            (quadratic.form.map(|x| x as i32), quadratic.linear.map(|x| x as i32));
        let (pitch, gap, phases) =
            (self.extent.pitch() as i32, self.extent.block as i32, self.extent.phases as i32);
        for i in 0..end {
            let (x1, x2) = (along[i], across[i]);
            let first = a.wrapping_mul(x1).wrapping_add(t.wrapping_mul(x2)).wrapping_add(c1);
            let second = b.wrapping_mul(x2).wrapping_add(c2);
            let value = first.wrapping_mul(x1).wrapping_add(second.wrapping_mul(x2));
            let (position, phase) = locate(value.wrapping_add(quadratic.constant as i32));
            let source = i32::from(roots[i]).wrapping_add(if WHOLE { places[i] } else { 0 });
            let stream = source.wrapping_mul(phases).wrapping_add(phase);
            places[i] = stream.wrapping_mul(pitch).wrapping_add(gap).wrapping_add(position);
        }
    }

    #[inline(never)]
    fn add_listed(&mut self) {
        let (count, mut done) = (std::mem::take(&mut self.listed.count), 0);
        while done < count {
            let Listed { places, weights, .. } = &*self.listed;
            done += add_while_easy(self.cells, &places[done..count], &weights[done..count]);
            if done < count {
                self.add_carefully(places[done], weights[done]);
                done += 1;
            }
        }
    }

    fn add_carefully(&mut self, place: i32, weight: i8) {
        let cell = &mut self.cells[place as u32 as usize];
        *cell = cell.checked_add(weight).unwrap_or_else(|| {
            self.spills.push(Spill { cell: self.first as u32 + place as u32, excess: *cell });
            weight
        });
    }
}

impl Listed {
    /// Of the last run that has a point.
    #[inline(always)]
    fn end(&self) -> usize {
        self.count.next_multiple_of(RUN).min(LISTED + RUN)
    }

    #[inline(always)]
    fn push(&mut self, Points { count, base, along, roots, weights }: Points, shift: i64, x2: i64) {
        let (at, base, along) = (self.count % LISTED, base.wrapping_sub(shift) as i32, *along);
        self.along[at..at + LANES]
            .copy_from_slice(&lanes::<_, LANES>(|i| base.wrapping_add(along[i].into())));
        self.across[at..at + LANES].fill(x2 as i32);
        self.roots[at..at + LANES].copy_from_slice(roots);
        self.weights[at..at + LANES].copy_from_slice(weights);
        self.count = at.wrapping_add(count);
    }
}

/// Gives how many points it added. It stops at a cell that would wrap, and before the last few.
#[inline(never)]
fn add_while_easy(cells: &mut [i8], places: &[i32], weights: &[i8]) -> usize {
    // A load may wait for the address of every store before it, so several places are read at once.
    const AT_ONCE: usize = 8;
    let groups = places.as_chunks::<AT_ONCE>().0.iter().zip(weights.as_chunks::<AT_ONCE>().0);
    let mut done = 0usize;
    for (&places, &weights) in groups {
        for (i, (place, weight)) in places.into_iter().zip(weights).enumerate() {
            let cell = &mut cells[place as u32 as usize];
            let Some(sum) = cell.checked_add(weight) else { return done.wrapping_add(i) };
            *cell = sum;
        }
        done = done.wrapping_add(AT_ONCE);
    }
    done
}
