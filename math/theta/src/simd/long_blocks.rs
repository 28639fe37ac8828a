//! The vector loop of the kernel `bands` for long blocks, which runs along one progression.
//!
//! Most cells are small, so several planes are added as bytes, with one instruction for each vector.
//! A table of bounds tells how many cannot wrap, and which are empty. Read as 16-bit lanes their
//! total is even + 256 · odd, so one sum of the lanes and one of their high bytes give both cells'
//! totals mod 2¹⁶.

use rayon::prelude::*;

use super::register::Register;
use super::{Isa, LANES, Level, MOST_PLANES, prefetch};

/// A block is summed as a multiple of the first, up to the second.
pub(crate) const NARROWEST: usize = 64;
pub(crate) const WIDEST: usize = 768;
/// Unaligned reads from the second-level cache are slow unless they are asked for so far ahead.
const PLANES_AHEAD: usize = 2;
/// So many bytes of the targets are asked for with each plane. Asked for at once, they come late.
const TARGETS_AHEAD: usize = 128;
/// The cells that share a bound.
const GRAIN: usize = 128;
/// What a total of bytes starts from, so that it is never negative.
const BIAS: u16 = 128;

/// For each grain, the largest size of a cell in any block that starts in it.
#[derive(Default)]
pub(crate) struct Bounds(Vec<u8>);

impl Bounds {
    /// Any cell past these must be 0. Uses the current rayon pool.
    pub fn measure(&mut self, isa: Isa, cells: &[i8], block: usize) {
        const AT_ONCE: usize = 1 << 12;
        let bounds = &mut self.0;
        bounds.resize(cells.len().div_ceil(GRAIN), 0);
        let pieces = bounds.par_chunks_mut(AT_ONCE).zip(cells.par_chunks(AT_ONCE * GRAIN));
        pieces.for_each(|(bounds, cells)| {
            isa.run(
                #[inline(always)]
                || {
                    let (grains, rest) = cells.as_chunks::<GRAIN>();
                    for (bound, grain) in bounds.iter_mut().zip(grains) {
                        *bound = largest_size(grain);
                    }
                    if let Some(bound) = bounds.get_mut(grains.len()) {
                        *bound = largest_size(rest);
                    }
                },
            )
        });
        let (mut spanned, reach) = (1, (block - 1).div_ceil(GRAIN) + 1);
        while spanned < reach {
            let further = spanned.min(reach - spanned);
            for i in further..bounds.len() {
                bounds[i - further] = bounds[i - further].max(bounds[i]);
            }
            spanned += further;
        }
    }
}

#[inline(always)]
fn largest_size(cells: &[i8]) -> u8 {
    cells.iter().fold(0, |largest, cell| largest.max(cell.unsigned_abs()))
}

#[derive(Clone, Copy, Default)]
struct Plane {
    /// The index of the cell that the first target takes.
    start: u32,
    bound: u32,
}

/// Sums the planes of one lane.
pub(crate) struct LaneSummer {
    /// Each with its bound.
    all: [(u32, u8); MOST_PLANES],
    /// Those to subtract and those to add, with room to look ahead.
    lists: [[Plane; MOST_PLANES + PLANES_AHEAD]; 2],
    counts: [usize; 2],
}

impl Default for LaneSummer {
    fn default() -> Self {
        Self { all: [(0, 0); _], lists: [[Plane::default(); _]; 2], counts: [0; 2] }
    }
}

impl LaneSummer {
    /// Takes the planes that are not empty, and gives their number. Each is in the form that
    /// [`super::Summands`] takes.
    #[inline(always)]
    pub fn list(&mut self, planes: &[[u32; LANES]], lane: usize, bounds: &Bounds) -> usize {
        // A load may wait for the address of every store before it, so the slow loads all go first.
        let planes = &planes[..planes.len().min(MOST_PLANES)];
        for (own, planes) in self.all.iter_mut().zip(planes) {
            let plane = planes[lane % LANES];
            *own = (plane, bounds.0[plane as usize / 2 / GRAIN]);
        }
        let ([to_subtract, to_add], mut subtracted, mut added) = (&mut self.lists, 0u8, 0u8);
        for &(plane, bound) in &self.all[..planes.len()] {
            let (sign, is_kept) = (plane as u8 & 1, u8::from(bound != 0));
            let plane = Plane { start: plane >> 1, bound: bound.into() };
            // A branch would be a coin toss, so each list takes the plane and one at most keeps it.
            (to_subtract[usize::from(subtracted)], to_add[usize::from(added)]) = (plane, plane);
            subtracted = subtracted.wrapping_add(is_kept & sign);
            added = added.wrapping_add(is_kept & !sign);
        }
        self.counts = [subtracted.into(), added.into()];
        self.counts[0] + self.counts[1]
    }

    /// Writes the sums of the listed planes, which are a multiple of [`NARROWEST`]. Those past the
    /// block for which the bounds were measured mean nothing. Meanwhile it brings near the 32-bit
    /// values at the address `targets`, which will take the sums.
    pub fn sum(&self, isa: Isa, cells: &[i8], sums: &mut [i16], targets: usize) {
        // SAFETY: `Isa::available` makes each level only after detecting its features.
        unsafe {
            match isa.0 {
                Level::Portable => self.sum_in_sweeps::<[u16; 8], 4, 3>(cells, sums, targets),
                #[cfg(test)]
                Level::PortableWide => self.sum_in_sweeps::<[u16; 32], 1, 8>(cells, sums, targets),
                #[cfg(target_arch = "x86_64")]
                Level::Avx2 => x86::sum_avx2(self, cells, sums, targets),
                #[cfg(target_arch = "x86_64")]
                Level::Avx512 => x86::sum_avx512(self, cells, sums, targets),
            }
        }
    }

    /// A *line* of [`NARROWEST`] cells takes N registers, and the processor has enough for `MOST`.
    ///
    /// # Safety
    /// The processor has `R`'s instructions.
    #[inline(always)]
    unsafe fn sum_in_sweeps<R: Register, const N: usize, const MOST: usize>(
        &self,
        cells: &[i8],
        sums: &mut [i16],
        targets: usize,
    ) {
        let lines = sums.len() / NARROWEST;
        let width = NARROWEST * lines.div_ceil(lines.div_ceil(MOST));
        for (number, sums) in sums.chunks_mut(width).enumerate() {
            let cells = &cells[number * width..];
            let targets = targets.wrapping_add(number * width * size_of::<i32>());
            // SAFETY: the caller guarantees the instructions.
            unsafe {
                match sums.len() / NARROWEST {
                    1 => self.sweep::<R, N, 1>(cells, sums, targets),
                    2 => self.sweep::<R, N, 2>(cells, sums, targets),
                    3 => self.sweep::<R, N, 3>(cells, sums, targets),
                    4 if MOST >= 4 => self.sweep::<R, N, 4>(cells, sums, targets),
                    5 if MOST >= 5 => self.sweep::<R, N, 5>(cells, sums, targets),
                    6 if MOST >= 6 => self.sweep::<R, N, 6>(cells, sums, targets),
                    7 if MOST >= 7 => self.sweep::<R, N, 7>(cells, sums, targets),
                    8 if MOST >= 8 => self.sweep::<R, N, 8>(cells, sums, targets),
                    _ => unreachable!("a sweep has from one line to the most"),
                }
            }
        }
    }

    /// # Safety
    /// The processor has `R`'s instructions.
    #[inline(always)]
    unsafe fn sweep<R: Register, const N: usize, const LINES: usize>(
        &self,
        cells: &[i8],
        sums: &mut [i16],
        targets: usize,
    ) {
        const { assert!(N * size_of::<R>() == NARROWEST) };
        let last = cells.len() - LINES * NARROWEST;
        let (mut wanted, end) =
            (targets, targets.wrapping_add(LINES * NARROWEST * size_of::<i32>()));
        // SAFETY: the caller guarantees the instructions. Each plane's lines are checked to lie
        // within `cells`, and a register is as valid as an array of its lanes.
        unsafe {
            let (zero, mut bias) = (R::splat(0), 0u16);
            let (mut both, mut odd) = ([[zero; N]; LINES], [[zero; N]; LINES]);
            let (both, odd) = (both.as_flattened_mut(), odd.as_flattened_mut());
            for (list, &count) in self.lists.iter().zip(&self.counts) {
                // What the first list gave is subtracted.
                for i in 0..N * LINES {
                    (both[i], odd[i]) = (zero.sub(both[i]), zero.sub(odd[i]));
                }
                bias = bias.wrapping_neg();
                let (count, mut next) = (count.min(MOST_PLANES), 0);
                while next < count {
                    let mut bytes = [[R::splat(BIAS * 257); N]; LINES];
                    let (bytes, mut total) = (bytes.as_flattened_mut(), list[next].bound);
                    loop {
                        let later = list[next + PLANES_AHEAD].start as usize;
                        prefetch(cells.as_ptr().addr().wrapping_add(later), LINES * NARROWEST + 1);
                        prefetch(wanted, TARGETS_AHEAD);
                        wanted = wanted.wrapping_add(TARGETS_AHEAD).min(end);
                        let start = list[next].start as usize;
                        assert!(start <= last, "a plane reaches outside its window");
                        let start = cells.as_ptr().add(start).cast::<u8>();
                        for (i, bytes) in bytes.iter_mut().enumerate() {
                            *bytes = bytes.add_bytes(R::load(start.add(i * size_of::<R>())));
                        }
                        next += 1;
                        total = total.wrapping_add(list[next].bound);
                        if next >= count || total >= BIAS.into() {
                            break;
                        }
                    }
                    for i in 0..N * LINES {
                        (both[i], odd[i]) =
                            (both[i].add(bytes[i]), odd[i].add(bytes[i].high_bytes()));
                    }
                    bias = bias.wrapping_add(BIAS);
                }
            }
            let [both, odd] = [both, odd].map(|x| {
                std::slice::from_raw_parts(x.as_ptr().cast::<u16>(), LINES * NARROWEST / 2)
            });
            for ((pair, both), odd) in sums.as_chunks_mut().0.iter_mut().zip(both).zip(odd) {
                *pair = [
                    both.wrapping_sub(odd << 8).wrapping_sub(bias) as i16,
                    odd.wrapping_sub(bias) as i16,
                ];
            }
        }
    }
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::{__m256i, __m512i};

    use super::LaneSummer;

    #[target_feature(enable = "avx2")]
    pub fn sum_avx2(summer: &LaneSummer, cells: &[i8], sums: &mut [i16], targets: usize) {
        // SAFETY: this function is compiled for the register's instructions.
        unsafe { summer.sum_in_sweeps::<__m256i, 2, 6>(cells, sums, targets) }
    }

    #[target_feature(enable = "avx512f,avx512bw")]
    pub fn sum_avx512(summer: &LaneSummer, cells: &[i8], sums: &mut [i16], targets: usize) {
        // SAFETY: this function is compiled for the register's instructions.
        unsafe { summer.sum_in_sweeps::<__m512i, 1, 8>(cells, sums, targets) }
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::StdRng;
    use rand::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn planes_that_are_added_as_bytes_give_the_plain_sums() {
        let mut random = StdRng::seed_from_u64(1);
        // Runs of equal cells bring each total to the edge of a byte.
        let values = [0, 0, 0, 1, -1, 7, 63, 64, -64, 127, -128];
        let mut cells = Vec::new();
        while cells.len() < 100_000 {
            let value: i8 = values[random.random_range(0..values.len())];
            let run = [1, 3, 2000, 2000][random.random_range(0..4)];
            cells.extend(std::iter::repeat_n(value, run));
        }
        let (size, mut skipped) = (cells.len(), 0);
        cells.extend([0; WIDEST]);
        for width in (NARROWEST..=WIDEST).step_by(NARROWEST).flat_map(|x| [x - 39, x]) {
            let count = [1, 20, MOST_PLANES][random.random_range(0..3)];
            let planes: Vec<_> =
                (0..count).map(|_| [random.random_range(0..2 * size as u32); LANES]).collect();
            let expected = (0..width).map(|j| {
                let cell = |x: u32| i16::from(cells[x as usize / 2 + j]) * [1, -1][x as usize % 2];
                planes.iter().map(|planes| cell(planes[0])).sum::<i16>()
            });
            for isa in Isa::available() {
                let (mut bounds, mut summer) = (Bounds::default(), LaneSummer::default());
                bounds.measure(isa, &cells[..size], width);
                skipped += count - summer.list(&planes, 0, &bounds);
                let mut sums = vec![0; width.next_multiple_of(NARROWEST)];
                summer.sum(isa, &cells, &mut sums, 0);
                assert!(expected.clone().eq(sums[..width].iter().copied()), "{width} on {isa}");
            }
        }
        assert!(skipped > 100, "only {skipped} planes were empty");
    }
}
