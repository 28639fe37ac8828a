//! The vector loop of the kernel `planes`.
//!
//! No lane is widened in the loop. Two streams are added as bytes, which cannot carry since each
//! is at most [`CELL_LIMIT`]. Read as 16-bit lanes the result is even + 256 · odd, so one sum of
//! the lanes and one of their high bytes give both cells' totals mod 2¹⁶. The caller adds few
//! enough planes that each total lies within an `i16`.

use std::hint::black_box;
use std::ops::Range;
use std::time::Instant;

use super::register::Register;
use super::{Isa, Level, add_sums};
use crate::Error;

/// Targets whose sums stay in registers during a pass.
pub(crate) const BLOCK: usize = 192;
/// Planes that one pass adds over a long tile. The processor prefetches only so many streams.
pub(crate) const PLANES_PER_PASS: usize = 16;
/// The largest byte in a stream.
pub(crate) const CELL_LIMIT: u8 = 127;

/// One stream's part in a pass.
#[derive(Clone, Copy)]
pub(crate) struct Plane {
    /// The index of the byte that target 0 would take.
    pub origin: isize,
    /// The plane covers the blocks `first..end`.
    pub first: usize,
    pub end: usize,
}

#[derive(Clone, Copy)]
#[repr(C, align(64))]
struct Block {
    /// For each pair of targets, even + 256 · odd.
    both: [u16; BLOCK / 2],
    odd: [u16; BLOCK / 2],
}

const EMPTY: Block = Block { both: [0; BLOCK / 2], odd: [0; BLOCK / 2] };

/// The 16-bit sums of a tile.
pub(crate) struct Sums {
    blocks: Vec<Block>,
    /// No block outside this range holds anything.
    used: Range<usize>,
}

impl Sums {
    pub fn new(targets: usize) -> Self {
        Self { blocks: vec![EMPTY; targets.div_ceil(BLOCK)], used: 0..0 }
    }

    /// Adds or subtracts planes whose first blocks, and whose end blocks, are in order.
    pub fn add(&mut self, isa: Isa, bytes: &[u8], planes: &[Plane], bias: u8, negated: bool) {
        let (Some(lowest), Some(highest)) = (planes.first(), planes.last()) else { return };
        let byte = |plane: &Plane, block: usize| plane.origin + (block * BLOCK) as isize;
        let inside = |p: &Plane| byte(p, p.first) >= 0 && byte(p, p.end) <= bytes.len() as isize;
        assert!(planes.iter().all(inside), "a plane reaches outside its window");
        assert!(planes.is_sorted_by(|p, q| p.first <= q.first && p.end <= q.end));
        self.used = if self.used.is_empty() {
            lowest.first..highest.end
        } else {
            self.used.start.min(lowest.first)..self.used.end.max(highest.end)
        };

        let pass = Pass { bytes, planes, bias, negated };
        let blocks = &mut self.blocks[..highest.end];
        // SAFETY: the assertions above are what `Pass::run` needs, and `isa` is available.
        unsafe {
            match isa.0 {
                Level::Portable => pass.run::<[u16; 8], 12>(blocks),
                #[cfg(test)]
                Level::PortableWide => pass.run::<[u16; 32], 3>(blocks),
                #[cfg(target_arch = "x86_64")]
                Level::Avx2 => x86::pass_avx2(&pass, blocks),
                #[cfg(target_arch = "x86_64")]
                Level::Avx512 => x86::pass_avx512(&pass, blocks),
            }
        }
    }

    /// Adds `multiple` times each sum to its target, and clears it. `multiple` is at most 2¹⁵.
    pub fn empty_into(
        &mut self,
        isa: Isa,
        targets: &mut [i32],
        multiple: i32,
    ) -> Result<(), Error> {
        let used = std::mem::take(&mut self.used);
        let blocks = &mut self.blocks[used.clone()];
        isa.run(
            #[inline(always)]
            || {
                for (block, targets) in
                    blocks.iter_mut().zip(targets[used.start * BLOCK..].chunks_mut(BLOCK))
                {
                    let mut pairs = [[0; 2]; BLOCK / 2];
                    for ((pair, both), odd) in pairs.iter_mut().zip(block.both).zip(block.odd) {
                        *pair = [both.wrapping_sub(odd << 8) as i16, odd as i16];
                    }
                    add_sums(targets, pairs.as_flattened(), multiple)?;
                    *block = EMPTY;
                }
                Ok(())
            },
        )
    }
}

struct Pass<'a> {
    bytes: &'a [u8],
    planes: &'a [Plane],
    bias: u8,
    negated: bool,
}

impl Pass<'_> {
    /// # Safety
    /// The planes lie within `bytes` and are in order, and the processor has `L`'s instructions.
    #[inline(always)]
    unsafe fn run<L: Register, const REGISTERS: usize>(&self, blocks: &mut [Block]) {
        const { assert!(REGISTERS * size_of::<L>() == BLOCK) };
        let planes = self.planes;
        let (mut low, mut high) = (0, 0);
        for (index, block) in blocks.iter_mut().enumerate().skip(planes[0].first) {
            while planes.get(high).is_some_and(|plane| plane.first <= index) {
                high = high.wrapping_add(1);
            }
            while planes[low].end <= index {
                low = low.wrapping_add(1);
            }
            let covering = planes.get(low..high).unwrap_or_default();
            let start = self.bytes.as_ptr().wrapping_add(index.wrapping_mul(BLOCK));
            let at = |plane: &Plane, register: usize| {
                start.wrapping_offset(plane.origin).wrapping_add(register * size_of::<L>())
            };
            // SAFETY: since the planes are in order, each of `covering` has this block in its
            // range, which lies within `bytes`. A `Block` is two aligned runs of `REGISTERS` lanes.
            unsafe {
                let unbias = (covering.len() as u16).wrapping_mul(self.bias.into()).wrapping_neg();
                let mut both = [L::splat(unbias.wrapping_mul(257)); REGISTERS];
                let mut odd = [L::splat(unbias); REGISTERS];
                let (pairs, rest) = covering.as_chunks::<2>();
                for [p, q] in pairs {
                    for i in 0..REGISTERS {
                        let lanes = L::load(at(p, i)).add(L::load(at(q, i)));
                        (both[i], odd[i]) = (both[i].add(lanes), odd[i].add(lanes.high_bytes()));
                    }
                }
                if let [p] = rest {
                    for i in 0..REGISTERS {
                        let lanes = L::load(at(p, i));
                        (both[i], odd[i]) = (both[i].add(lanes), odd[i].add(lanes.high_bytes()));
                    }
                }
                let held = &mut *(&raw mut *block).cast::<[[L; REGISTERS]; 2]>();
                for i in 0..REGISTERS {
                    (held[0][i], held[1][i]) = if self.negated {
                        (held[0][i].sub(both[i]), held[1][i].sub(odd[i]))
                    } else {
                        (held[0][i].add(both[i]), held[1][i].add(odd[i]))
                    };
                }
            }
        }
    }
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;

    use super::{Block, Pass};

    #[target_feature(enable = "avx2")]
    pub unsafe fn pass_avx2(pass: &Pass, blocks: &mut [Block]) {
        // SAFETY: the caller has checked the planes.
        unsafe { pass.run::<__m256i, 6>(blocks) }
    }

    #[target_feature(enable = "avx512f,avx512bw")]
    pub unsafe fn pass_avx512(pass: &Pass, blocks: &mut [Block]) {
        // SAFETY: the caller has checked the planes.
        unsafe { pass.run::<__m512i, 3>(blocks) }
    }
}

/// Additions a second of the vector loop on one core, with every stream in the first-level cache:
/// the ceiling that benchmarks compare the kernel with.
pub fn l1_rate(isa: Isa) -> f64 {
    const TARGETS: usize = 24 * BLOCK;
    const PASSES: usize = 400_000;
    let bytes = vec![1; 3 * TARGETS];
    // Odd offsets, since a real plane's shift is arbitrary.
    let plane = |i: usize| Plane { origin: (i * 373) as isize, first: 0, end: TARGETS / BLOCK };
    let planes: Vec<Plane> = (0..PLANES_PER_PASS).map(plane).collect();
    let mut sums = Sums::new(TARGETS);
    let clock = Instant::now();
    for pass in 0..PASSES {
        sums.add(isa, black_box(&bytes), &planes, 0, pass % 2 == 1);
    }
    black_box(&sums.blocks);
    (PASSES * PLANES_PER_PASS * TARGETS) as f64 / clock.elapsed().as_secs_f64()
}
