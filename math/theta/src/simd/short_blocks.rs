//! The vector loop of the kernel `bands` for short blocks, which runs across sixteen cosets.

use std::hint::black_box;

/// Cosets whose planes are listed side by side.
pub(crate) const LANES: usize = 16;
/// A block this short is summed for all the lanes at once, a word of cells at a time.
pub(crate) const SHORT: usize = 24;
const WORD: usize = size_of::<u64>();
/// So many planes cannot make a 16-bit sum wrap.
pub(crate) const MOST_PLANES: usize = i16::MAX as usize / 128;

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
}
