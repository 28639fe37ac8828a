//! The vector loop of the kernel `bands`.
//!
//! Flipping a signed cell's top bit adds 128 to it, and flipping the other seven takes it from 127.
//! Read as 16-bit lanes the result is even + 256 · odd, so one sum of the lanes and one of their
//! high bytes give both cells' totals mod 2¹⁶.

use std::hint::black_box;

use super::register::Register;
use super::{Isa, Level};

/// Cosets whose planes are listed side by side.
pub(crate) const LANES: usize = 16;
/// A block this short is summed for all the lanes at once, a word of cells at a time.
pub(crate) const SHORT: usize = 24;
const WORD: usize = size_of::<u64>();
/// A longer block is summed as a multiple of the first, up to the second.
pub(crate) const NARROWEST: usize = 64;
pub(crate) const WIDEST: usize = 512;
/// So many planes cannot make a 16-bit sum wrap.
pub(crate) const MOST_PLANES: usize = i16::MAX as usize / 128;
/// Unaligned reads from the second-level cache are slow unless they are asked for so far ahead.
const PLANES_AHEAD: usize = 3;

/// The planes of each lane, as they lie against one block of targets. There are at most
/// [`MOST_PLANES`].
#[derive(Clone, Copy)]
pub(crate) struct Summands<'a> {
    pub cells: &'a [i8],
    /// Twice the index of the cell that the first target takes, plus 1 if the plane is subtracted.
    pub planes: &'a [[u32; LANES]],
}

/// Planes whose words are all fetched before any is added.
const FETCHED: usize = 8;

/// The working space of [`Summands::sum_all_lanes`].
#[derive(Default)]
#[repr(C, align(64))]
pub(crate) struct Words {
    fetched: [[[i8; WORD]; LANES]; FETCHED],
    totals: [[i16; WORD]; LANES],
}

#[derive(Clone, Copy)]
#[repr(C, packed)]
struct Unaligned(u64);

impl Summands<'_> {
    /// Writes so many sums of each lane in turn, and may write over the next few.
    #[inline(always)]
    pub fn sum_all_lanes(&self, words: &mut Words, sums: &mut [i16], width: usize) {
        let Words { fetched, totals } = words;
        // The last word of a lane runs into the next lane's first, so it is written earlier.
        let mut done = width.next_multiple_of(WORD);
        while let Some(rest) = done.checked_sub(WORD) {
            done = rest;
            let (cells, mut subtracted) = (&self.cells[done..], [0u32; LANES]);
            let last = cells.len() - WORD;
            *totals = [[0; WORD]; LANES];
            for planes in self.planes.chunks(FETCHED) {
                for (words, planes) in fetched.iter_mut().zip(planes) {
                    for (word, plane) in words.iter_mut().zip(planes) {
                        let start = (plane >> 1) as usize;
                        assert!(start <= last, "a plane reaches outside its window");
                        // SAFETY: the word from `start` on lies within `cells`. The read is volatile
                        // so that it does not become a gather, which many processors do slowly.
                        let bits = unsafe {
                            cells.as_ptr().add(start).cast::<Unaligned>().read_volatile().0
                        };
                        // Flipping every bit of x gives -x - 1.
                        *word = bytemuck::cast(bits ^ u64::from(plane & 1).wrapping_neg());
                    }
                }
                for (words, &planes) in fetched.iter().zip(planes) {
                    let pairs = totals.as_flattened_mut().iter_mut().zip(words.as_flattened());
                    pairs.for_each(|(total, &cell)| *total = total.wrapping_add(cell.into()));
                    subtracted
                        .iter_mut()
                        .zip(planes)
                        .for_each(|(count, plane)| *count = count.wrapping_add(plane & 1));
                    // Without this the compiler tries to vectorise across the planes.
                    black_box((&mut *totals, &mut subtracted));
                }
            }
            let sums = &mut sums[done..done + (LANES - 1) * width + WORD];
            for (lane, (&totals, subtracted)) in totals.iter().zip(subtracted).enumerate() {
                let mut own = totals;
                own.iter_mut().for_each(|sum| *sum = sum.wrapping_add(subtracted as i16));
                sums[lane.wrapping_mul(width)..][..WORD].copy_from_slice(&own);
            }
        }
    }

    /// Writes the sums of one lane, which are a multiple of [`NARROWEST`].
    pub fn sum_lane(&self, isa: Isa, lane: usize, sums: &mut [i16]) {
        // SAFETY: `Isa::available` makes each level only after detecting its features.
        unsafe {
            match isa.0 {
                Level::Portable => _ = self.sum_while_it_fits::<[u16; 8], 4>(lane, sums, 0),
                #[cfg(test)]
                Level::PortableWide => _ = self.sum_while_it_fits::<[u16; 32], 1>(lane, sums, 0),
                #[cfg(target_arch = "x86_64")]
                Level::Avx2 => x86::sum_avx2(self, lane, sums),
                #[cfg(target_arch = "x86_64")]
                Level::Avx512 => x86::sum_avx512(self, lane, sums),
            }
        }
    }

    /// Sums N registers of targets at a time, from `done` on, and gives where it stopped.
    ///
    /// # Safety
    /// The processor has `R`'s instructions.
    #[inline(always)]
    unsafe fn sum_while_it_fits<R: Register, const N: usize>(
        &self,
        lane: usize,
        sums: &mut [i16],
        mut done: usize,
    ) -> usize {
        let (size, lane) = (size_of::<R>(), lane % LANES);
        while let Some(sums) = sums.get_mut(done..done + N * size) {
            let cells = &self.cells[done..];
            // SAFETY: the caller guarantees the instructions. Each slice that is loaded from has
            // been cut to N registers, and a register is as valid as an array of its lanes.
            let (both, odd, subtracted) = unsafe {
                let (mut both, mut odd, mut subtracted) =
                    ([R::splat(0); N], [R::splat(0); N], 0u16);
                for (number, planes) in self.planes.iter().enumerate() {
                    let later =
                        self.planes.get(number.wrapping_add(PLANES_AHEAD)).unwrap_or(planes);
                    let later = cells.as_ptr().wrapping_add((later[lane] >> 1) as usize);
                    (0..=N * size / 64)
                        .for_each(|line| prefetch_near(later.wrapping_add(64 * line)));
                    let (start, sign) = ((planes[lane] >> 1) as usize, planes[lane] as u16 & 1);
                    let start = cells[start..start + N * size].as_ptr().cast::<u8>();
                    let flip = R::splat(0x8080 ^ sign.wrapping_neg());
                    subtracted = subtracted.wrapping_add(sign);
                    for i in 0..N {
                        let lanes = R::load(start.add(i * size)).xor(flip);
                        (both[i], odd[i]) = (both[i].add(lanes), odd[i].add(lanes.high_bytes()));
                    }
                }
                (both, odd, subtracted)
            };
            let bias = (self.planes.len() as u16).wrapping_mul(128).wrapping_sub(subtracted);
            // SAFETY: as above.
            let [both, odd] = [&both, &odd].map(|x| unsafe {
                std::slice::from_raw_parts(x.as_ptr().cast::<u16>(), N * size / 2)
            });
            for ((pair, both), odd) in sums.as_chunks_mut().0.iter_mut().zip(both).zip(odd) {
                *pair = [
                    both.wrapping_sub(odd << 8).wrapping_sub(bias) as i16,
                    odd.wrapping_sub(bias) as i16,
                ];
            }
            done += N * size;
        }
        done
    }
}

#[inline(always)]
fn prefetch_near(cell: *const i8) {
    // SAFETY: every x86-64 processor has this instruction, and it neither reads nor faults.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(cell);
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = cell;
}

/// Asks for so many bytes to be brought near, so that they are there when they are needed.
#[inline(always)]
pub(crate) fn prefetch(address: usize, bytes: usize) {
    for offset in (0..bytes).step_by(64) {
        prefetch_near(std::ptr::without_provenance(address.wrapping_add(offset)));
    }
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::{__m256i, __m512i};

    use super::Summands;

    /// Tries each number of registers in turn.
    macro_rules! in_registers {
        ($summands:ident, $lane:ident, $sums:ident, $register:ty, $($count:literal),*) => {
            let mut _done = 0;
            // SAFETY: the function that this stands in is compiled for the register's instructions.
            $(_done = unsafe { $summands.sum_while_it_fits::<$register, $count>($lane, $sums, _done) };)*
        };
    }

    #[target_feature(enable = "avx2")]
    pub fn sum_avx2(summands: &Summands, lane: usize, sums: &mut [i16]) {
        in_registers!(summands, lane, sums, __m256i, 6, 4, 2);
    }

    #[target_feature(enable = "avx512f,avx512bw")]
    pub fn sum_avx512(summands: &Summands, lane: usize, sums: &mut [i16]) {
        in_registers!(summands, lane, sums, __m512i, 8, 7, 6, 5, 4, 3, 2, 1);
    }
}
