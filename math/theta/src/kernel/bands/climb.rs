//! From plane to plane of sixteen cosets: which cell of which stream each gives to a target.
//!
//! The level is quadratic in the number of the plane and the state is linear, so after the first
//! plane it takes only additions.

use std::ops::Range;

use super::lanes::{Aligned, LANES, LaneDivisor, Lanes, folded, lanes, settled};
use super::sheet::{AXES, Sheet};
use super::sources::Extent;
use super::visits::Visits;
use crate::kernel::geometry::around;

/// Some targets of a progression, and the sizes of the numbers of some planes.
pub(super) struct Piece {
    pub block: Range<usize>,
    pub band: Range<i64>,
}

/// A level, or a difference of levels, in mixed radix.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
struct Digits {
    position: Lanes,
    /// The phase, times the pitch.
    stream: Lanes,
    /// What is less than a cell.
    rest: Lanes,
}

/// An axis, counted in half cells, so that the lowest bit is free for a sign.
#[derive(Clone, Copy, Default)]
struct ScaledAxis {
    scale: i32,
    modulus: i32,
    rise: i32,
    sign: i32,
}

/// For one window of one sheet.
pub(super) struct Climb<'a> {
    sheet: &'a Sheet<'a>,
    extent: &'a Extent,
    /// The V between neighbouring cells of a source, and between those of a stream.
    cell: LaneDivisor,
    step: LaneDivisor,
    pitch: i32,
    source_size: i32,
    /// 1 / N.
    over_level: f64,
    /// The second difference of the levels.
    curvature: Digits,
    axes: [ScaledAxis; AXES],
}

impl<'a> Climb<'a> {
    pub fn new(sheet: &'a Sheet, extent: &'a Extent) -> Self {
        let (lattice, zero) = (&sheet.first().lattice, [0; LANES]);
        let (cell, pitch) = (lattice.delta * lattice.weight.modulus(), extent.pitch() as i32);
        let (source_size, mut axes) = (pitch * extent.phases as i32, [ScaledAxis::default(); AXES]);
        for (scaled, axis) in axes.iter_mut().zip(&sheet.axes) {
            let scale = 2 * axis.stride * source_size;
            let (modulus, rise) = (scale * axis.in_lanes.get(), scale * axis.rise as i32);
            *scaled = ScaledAxis { scale, modulus, rise, sign: axis.sign & 1 };
        }
        let mut climb = Self {
            sheet,
            extent,
            cell: LaneDivisor::new(cell),
            step: LaneDivisor::new(cell * extent.phases as i64),
            pitch,
            source_size,
            over_level: 1.0 / lattice.n as f64,
            curvature: Digits { position: zero, stream: zero, rest: zero },
            axes,
        };
        climb.curvature = climb.digits(|_| (-2 * lattice.n as i32, -2.0 * lattice.n as f64));
        climb
    }

    /// The planes of the piece that may join the window to its targets. One that misses adds nothing.
    #[inline(always)]
    pub fn planes(&self, visits: &Visits, Piece { block, band }: &Piece) -> [Range<i64>; 2] {
        // The k-th plane lies below the peak by between N(|k| - 1/2)² and N(|k| + 1/2)².
        let (stretch, step) = (&self.extent.stretch, f64::from(self.step.get()));
        let above_start = visits.peaks[1] + step * (block.end as i64 - stretch.start - 1) as f64;
        let above_end = visits.peaks[0] + step * (block.start as i64 - stretch.end) as f64;
        let outer = ((above_start * self.over_level).max(0.0).sqrt() + 0.501) as i64;
        let inner =
            if above_end > 0.0 { ((above_end * self.over_level).sqrt() + 0.499) as i64 } else { 0 };
        let (inner, outer) = (inner.max(band.start), outer.min(band.end - 1));
        around(-outer..outer + 1, 1 - inner..inner)
    }

    /// Lists the planes from the k-th on, for a block that starts at this target, in the form that
    /// [`crate::simd::Summands`] takes.
    #[inline(always)]
    pub fn list(&self, visits: &Visits, k: i64, target: usize, planes: &mut [Lanes<u32>]) {
        let (sheet, n) = (self.sheet, self.sheet.first().lattice.n);
        // Levels are below 2⁵³, and their quotients by the step fit in 32 bits. Positions count from
        // the empty cells before a stream.
        let position = (target + self.extent.block) as i64 - self.extent.stretch.start;
        let common = i64::from(self.step.get()) * position - n * k * k;
        let mut level = self.digits(|i| {
            let wrapped =
                visits.wrapped_level[i].wrapping_sub(visits.height[i].wrapping_mul(k as i32));
            (
                wrapped.wrapping_add(common as i32),
                visits.level[i] - f64::from(visits.height[i]) * k as f64 + common as f64,
            )
        });
        let common = -n * (2 * k + 1);
        let mut slope = if planes.len() == 1 {
            level
        } else {
            self.digits(|i| {
                (
                    (common as i32).wrapping_sub(visits.height[i]),
                    common as f64 - f64::from(visits.height[i]),
                )
            })
        };
        let Aligned(states) = &mut Aligned([[0; LANES]; AXES]);
        for (number, axis) in sheet.axes.iter().enumerate().take(AXES) {
            let (rise, modulus) = (axis.modulus.residue(axis.rise * k) as i32, axis.in_lanes.get());
            let (state, scale) = (&visits.state[number], self.axes[number].scale);
            states[number] =
                settled(lanes(|i| add_mod(state[i], rise, modulus).wrapping_mul(scale)));
        }
        let odd = 2 * sheet.roots * self.source_size;
        let (toggle, first) = (odd * sheet.parity_rise, sheet.parity_rise & k as i32);
        let mut starts =
            settled(lanes(|i| (visits.parity[i] ^ first).wrapping_neg() & odd | visits.sign[i]));

        for plane in planes {
            let mut sources = starts;
            starts = settled(lanes(|i| starts[i] ^ toggle));
            for (state, &ScaledAxis { modulus, rise, sign, .. }) in
                states.iter_mut().zip(&self.axes[..sheet.axes.len()])
            {
                let now = *state;
                sources = settled(lanes(|i| {
                    let (size, negated) = folded(now[i], modulus);
                    sources[i].wrapping_add(size) ^ (negated & sign)
                }));
                *state = lanes(|i| add_mod(now[i], rise, modulus));
            }
            let pitch = self.pitch as u32;
            *plane = settled(lanes(|i| {
                let cell = level.stream[i].wrapping_add(level.position[i]);
                // A plane that misses the window reads the empty cells before the first stream.
                let is_inside =
                    i32::from((level.position[i] as u32) < pitch).wrapping_neg() & visits.live[i];
                (sources[i].wrapping_add(cell << 1) & is_inside) as u32
            }));
            (level, slope) = (self.sum(&level, &slope), self.sum(&slope, &self.curvature));
        }
    }

    /// Each lane is given mod 2³² and as a float.
    #[inline(always)]
    fn digits(&self, value: impl Fn(usize) -> (i32, f64)) -> Digits {
        let (step, cell, pitch) = (self.step, self.cell, self.pitch);
        let position = settled(lanes(|i| step.div_mod_floor(value(i).0, value(i).1).0));
        let within =
            settled(lanes(|i| value(i).0.wrapping_sub(position[i].wrapping_mul(step.get()))));
        if step.get() == cell.get() {
            return Digits { position, stream: [0; LANES], rest: within };
        }
        let phase = settled(lanes(|i| cell.div_mod_few(within[i]).0));
        Digits {
            position,
            stream: settled(lanes(|i| phase[i].wrapping_mul(pitch))),
            rest: settled(lanes(|i| within[i].wrapping_sub(phase[i].wrapping_mul(cell.get())))),
        }
    }

    #[inline(always)]
    fn sum(&self, x: &Digits, y: &Digits) -> Digits {
        let (cell, pitch, source_size) = (self.cell.get(), self.pitch, self.source_size);
        let stream = settled(lanes(|i| {
            let carry = i32::from(x.rest[i].wrapping_add(y.rest[i]) >= cell).wrapping_neg();
            x.stream[i].wrapping_add(y.stream[i]).wrapping_add(carry & pitch)
        }));
        Digits {
            position: settled(lanes(|i| {
                x.position[i]
                    .wrapping_add(y.position[i])
                    .wrapping_add((stream[i] >= source_size).into())
            })),
            stream: settled(lanes(|i| add_mod(stream[i], 0, source_size))),
            rest: settled(lanes(|i| add_mod(x.rest[i], y.rest[i], cell))),
        }
    }
}

/// For a sum below twice the modulus.
#[inline(always)]
fn add_mod(x: i32, y: i32, modulus: i32) -> i32 {
    let sum = x.wrapping_add(y) as u32;
    sum.min(sum.wrapping_sub(modulus as u32)) as i32
}
