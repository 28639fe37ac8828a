//! Where the planes of a sheet lie for each progression, sixteen progressions at a time.

use shatable_arith::{Divisor, Result, gcd, unit_inverse};

use super::lanes::{Aligned, LANES, LaneDivisor, Lanes, lanes, settled};
use super::sheet::{AXES, Sheet};
use crate::kernel::work::Work;
use crate::matrix::{Matrix, dot, residues, three};

/// Consecutive progressions.
#[derive(Clone, Copy, Default)]
#[repr(C, align(64))]
pub(super) struct Batch {
    z: [Lanes; 3],
    /// The first index, as a quotient and a remainder by 4N. The quotient is a whole number below
    /// 2⁵³, and is given mod 2³² too.
    turns: Lanes<f64>,
    wrapped_turns: Lanes,
    rest: Lanes,
    /// -1 for a progression whose coset takes its values, and otherwise 0.
    live: Lanes,
    /// The least and the largest first index, over 4N.
    norms: [f64; 2],
    first: u32,
}

impl Batch {
    pub fn all(work: &Work) -> Vec<Self> {
        let (order, modulus) = (work.order(), Divisor::new(work.series.denominator()));
        let mut terms = work.series.terms().iter();
        let Some((term, mark)) = terms.find_map(|term| Some((term, term.marks.first()?))) else {
            return Vec::new();
        };
        let dual = term.form.matrix().adjugate().residues(modulus);
        let chunks = (0..).step_by(LANES).zip(work.request.progressions.chunks(LANES));
        let batches = chunks.map(|(first, progressions)| {
            let mut batch = Self {
                first,
                norms: extremes(progressions.iter().map(|x| x.first as f64 / modulus.get() as f64)),
                ..Self::default()
            };
            for (i, progression) in progressions.iter().enumerate() {
                let (z, (turns, rest)) =
                    (work.coset(progression, order), modulus.div_rem(progression.first));
                let y = residues(mark.map * z, order);
                let is_live = modulus.residue(dot(y, residues(dual * y, modulus))) == rest as i64
                    && work.auxiliary.size.div_rem(progression.first).1 == 0;
                (0..3).for_each(|j| batch.z[j][i] = z[j] as i32);
                (batch.turns[i], batch.wrapped_turns[i]) = (turns as f64, turns as i32);
                (batch.rest[i], batch.live[i]) = (rest as i32, -i32::from(is_live));
            }
            batch
        });
        batches.collect()
    }
}

/// With room for the rounding of the values.
fn extremes(values: impl Iterator<Item = f64>) -> [f64; 2] {
    let [least, most] =
        values.fold([f64::MAX, 0.0], |[least, most], x| [least.min(x), most.max(x)]);
    [least * (1.0 - 1e-14), most * (1.0 + 1e-14)]
}

/// One coset for each lane, by its plane of least height.
#[derive(Clone, Copy, Default)]
#[repr(C, align(64))]
pub(super) struct Visits {
    pub progression: Lanes<u32>,
    pub live: Lanes,
    /// 1 if the planes are subtracted, and otherwise 0.
    pub sign: Lanes,
    /// From -N to N.
    pub height: Lanes,
    /// The V at which the plane reaches the progression's first index, and the same mod 2³².
    pub level: Lanes<f64>,
    pub wrapped_level: Lanes,
    pub state: [Lanes; AXES],
    pub parity: Lanes,
    /// The least and the largest V at which a plane of height 0 would reach a first index.
    pub peaks: [f64; 2],
}

/// A sheet at one image of z. It holds the height and coordinates of a plane for each basis vector.
pub(super) struct View {
    heights: [i32; 3],
    cyclic: [i32; 3],
    parity: [i32; 3],
    sign: i32,
    /// 2N and 4N.
    order: LaneDivisor,
    denominator: LaneDivisor,
}

impl View {
    pub fn new(sheet: &Sheet, (unit, sign): (i64, i64)) -> Self {
        let (lattice, coordinates) = (&sheet.first().lattice, sheet.first().coordinates);
        let Matrix(columns) = lattice.term.marks[0].map.transpose();
        let planes = columns.map(|y| lattice.lowest_plane(lattice.scaled(y, unit)));
        Self {
            heights: three(|j| planes[j].1 as i32),
            cyclic: three(|j| {
                sheet.axes[0].modulus.residue(dot(coordinates.cyclic, planes[j].0)) as i32
            }),
            parity: three(|j| dot(coordinates.parity, planes[j].0) as i32 & 1),
            sign: i32::from(sign < 0),
            order: LaneDivisor::new(2 * lattice.n),
            denominator: LaneDivisor::new(4 * lattice.n),
        }
    }

    /// Every quotient here fits in 32 bits, so the wrapped products give exact remainders.
    #[inline(always)]
    pub fn visits(&self, sheet: &Sheet, batch: &Batch) -> Visits {
        let (n, delta) = (sheet.first().lattice.n as i32, sheet.first().lattice.delta as i32);
        let (axis, [x, y, z]) = (&sheet.axes[0], &batch.z);
        let wrapped = |[a, b, c]: [i32; 3], i: usize| {
            a.wrapping_mul(x[i])
                .wrapping_add(b.wrapping_mul(y[i]))
                .wrapping_add(c.wrapping_mul(z[i]))
        };
        let float = |[a, b, c]: [i32; 3], i: usize| {
            f64::from(a) * f64::from(x[i])
                + f64::from(b) * f64::from(y[i])
                + f64::from(c) * f64::from(z[i])
        };
        let planes = settled(lanes(|i| {
            let raised = wrapped(self.heights, i).wrapping_add(n);
            self.order.div_mod_floor(raised, float(self.heights, i) + f64::from(n)).0
        }));
        let height = settled(lanes(|i| {
            wrapped(self.heights, i).wrapping_sub(planes[i].wrapping_mul(self.order.get()))
        }));
        let Aligned(state) = &mut Aligned([[0; LANES]; AXES]);
        state[0] = settled(lanes(|i| {
            let lowered =
                wrapped(self.cyclic, i).wrapping_sub(planes[i].wrapping_mul(axis.rise as i32));
            let float = float(self.cyclic, i) - f64::from(planes[i]) * axis.rise as f64;
            axis.in_lanes.div_mod_floor(lowered, float).1
        }));
        for (state, axis) in state[1..].iter_mut().zip(&sheet.axes[1..]) {
            *state = settled(lanes(|i| axis.in_lanes.div_mod_floor(height[i], height[i].into()).1));
        }
        let ([p, q, r], rise) = (self.parity, sheet.parity_rise);
        let parity = settled(lanes(|i| (p & x[i]) ^ (q & y[i]) ^ (r & z[i]) ^ (rise & planes[i])));
        let within_turn = settled(lanes(|i| {
            let (rest, h) = (batch.rest[i], height[i]);
            let float = f64::from(delta) * f64::from(rest) - f64::from(h) * f64::from(h);
            self.denominator
                .div_mod_floor(delta.wrapping_mul(rest).wrapping_sub(h.wrapping_mul(h)), float)
                .0
        }));
        Visits {
            progression: lanes(|i| batch.first.wrapping_add(i as u32)),
            live: batch.live,
            sign: [self.sign; LANES],
            height,
            level: lanes(|i| f64::from(delta) * batch.turns[i] + f64::from(within_turn[i])),
            wrapped_level: lanes(|i| {
                delta.wrapping_mul(batch.wrapped_turns[i]).wrapping_add(within_turn[i])
            }),
            state: *state,
            parity,
            peaks: [f64::from(delta) * batch.norms[0], f64::from(delta) * batch.norms[1]],
        }
    }
}

/// The live visits, in an order in which neighbours read nearly the same streams.
///
/// Going up from plane to plane, the states run through cycles. Two cosets on one cycle read the
/// same stream of each source if their planes, followed back to the cycle's start, agree there in
/// the phase of both level and height. A coset's opposite reads what it reads.
pub(super) fn in_order_of_state(sheet: &Sheet, phases: u64, all: &[Visits]) -> Result<Vec<Visits>> {
    let (lattice, axis) = (&sheet.first().lattice, sheet.axes[0]);
    let (size, l) = (lattice.weight.auxiliary.size, lattice.weight.modulus());
    let cycles = Divisor::new(gcd(axis.rise as u64, axis.modulus.get()));
    let period = Divisor::new(axis.modulus.get() / cycles.get());
    let over_rise = unit_inverse(axis.rise / cycles.get() as i64, period.get() as i64)?;
    let (over_order, over_period) =
        (unit_inverse(2 * lattice.n, l)?, unit_inverse(period.get() as i64, l)?);
    let cell = Divisor::new((lattice.delta * l) as u64);
    let step = Divisor::new(cell.get() * phases);
    let locate = |cyclic: i64, parity: i32, height: i64| {
        let (rises, cycle) = cycles.div_mod_floor(axis.modulus.residue(cyclic));
        let place = period.residue(rises * over_rise);
        let place =
            place + period.get() as i64 * size.residue((height * over_order - place) * over_period);
        (2 * cycle + i64::from(parity ^ (sheet.parity_rise & place as i32)), place, height)
    };
    let key = |visits: &Visits, i: usize| {
        let (cyclic, height) = (i64::from(visits.state[0][i]), i64::from(visits.height[i]));
        let (cycle, place, height) = locate(cyclic, visits.parity[i], height).min(locate(
            -cyclic,
            visits.parity[i],
            -height,
        ));
        let phase = |x: i64| cell.div_rem(step.residue(x) as u64).0;
        let middle = step.residue(height - lattice.n * place);
        let kind = phase(visits.level[i] as i64 + middle * place) * phases
            + phase(middle - lattice.n * place);
        // Only the order suffers if this wraps.
        kind.wrapping_mul(cell.get() << 1)
            .wrapping_add((cycle * l * period.get() as i64 + place) as u64)
    };
    let count = (all.len() * LANES).next_power_of_two() as u64;
    let mut keys = Vec::with_capacity(all.len() * LANES);
    for (first, visits) in (0..).step_by(LANES).zip(all) {
        let live = (0..LANES).filter(|&i| visits.live[i] != 0);
        keys.extend(live.map(|i| key(visits, i).wrapping_mul(count) + (first + i) as u64));
    }
    keys.sort_unstable();

    let gathered = |keys: &[u64]| {
        let mut visits = Visits::default();
        for (i, key) in keys.iter().enumerate() {
            let number = (key & (count - 1)) as usize;
            let (from, j) = (&all[number / LANES], number % LANES);
            (visits.progression[i], visits.live[i]) = (from.progression[j], from.live[j]);
            (visits.sign[i], visits.height[i]) = (from.sign[j], from.height[j]);
            (visits.level[i], visits.wrapped_level[i]) = (from.level[j], from.wrapped_level[j]);
            visits.parity[i] = from.parity[j];
            (0..sheet.axes.len()).for_each(|axis| visits.state[axis][i] = from.state[axis][j]);
        }
        let peak = |i: usize| {
            visits.level[i] + f64::from(visits.height[i]).powi(2) / (4 * lattice.n) as f64
        };
        Visits { peaks: extremes((0..keys.len()).map(peak)), ..visits }
    };
    Ok(keys.chunks(LANES).map(gathered).collect())
}
