//! Two of Parquet's value encodings: the RLE/bit-packed hybrid and DELTA_BINARY_PACKED.
//!
//! The parquet crate's encoders take one value at a time, and would cost as much as the
//! mathematics. These pack eight values with a few instructions. The crate's reader is their oracle.

use std::hint::black_box;

use multiversion::multiversion;
use shatable_twists::MinRank;

/// Deltas in a block. Its miniblocks all get the same width.
const BLOCK: usize = 128;
const MINIBLOCKS: usize = 4;

pub(super) fn bit_width(largest: u64) -> u32 {
    u64::BITS - largest.leading_zeros()
}

/// A run of the hybrid encoding that repeats one value of `width` bits.
pub(super) fn repeated_run(value: u32, count: usize, width: u32, out: &mut Vec<u8>) {
    varint((count as u64) << 1, out);
    out.extend_from_slice(&value.to_le_bytes()[..width.div_ceil(8) as usize]);
}

/// The start of a run of `count` bit-packed values. They follow, padded to a multiple of eight.
pub(super) fn packed_run_header(count: usize, out: &mut Vec<u8>) {
    varint((count.div_ceil(8) as u64) << 1 | 1, out);
}

/// A run of the hybrid encoding that packs values of `width` bits. It pads `values`.
pub(super) fn packed_run(values: &mut Vec<u32>, width: u32, out: &mut Vec<u8>) {
    packed_run_header(values.len(), out);
    values.resize(values.len().next_multiple_of(8), 0);
    pack(values.as_chunks().0, 0, width, out);
}

/// Appends two bits for each row, lowest first, padded to a multiple of eight rows.
#[inline(always)]
pub(super) fn write_two_bits_each(ranks: &[MinRank], out: &mut Vec<u8>) {
    let squeeze = |ranks: [MinRank; 8]| {
        let word = u64::from_le_bytes(ranks.map(|rank| rank as u8));
        let word = (word | word >> 6) & 0x000f_000f_000f_000f;
        let word = (word | word >> 12) & 0x0000_00ff_0000_00ff;
        ((word | word >> 24) as u16).to_le_bytes()
    };
    let ((groups, rest), start) = (ranks.as_chunks::<8>(), out.len());
    out.resize(start + 2 * groups.len(), 0);
    for (pair, &group) in out[start..].as_chunks_mut().0.iter_mut().zip(groups) {
        *pair = squeeze(group);
    }
    if !rest.is_empty() {
        let mut last = [MinRank::Zero; 8];
        last[..rest.len()].copy_from_slice(rest);
        out.extend(squeeze(last));
    }
}

/// Writes `values` as DELTA_BINARY_PACKED. Differences wrap, as the format lays down.
#[multiversion(targets("x86_64+avx2"))]
pub(super) fn delta(values: &[i64], out: &mut Vec<u8>) {
    varint(BLOCK as u64, out);
    varint(MINIBLOCKS as u64, out);
    varint(values.len() as u64, out);
    varint(zigzag(values.first().copied().unwrap_or(0)), out);
    let Some(later) = values.get(1..) else { return };
    let mut block = [0u64; BLOCK];
    for (later, earlier) in later.chunks(BLOCK).zip(values.chunks(BLOCK)) {
        let (mut any, mut all) = (0, u64::MAX);
        for ((delta, later), earlier) in block.iter_mut().zip(later).zip(earlier) {
            *delta = later.wrapping_sub(*earlier) as u64;
            (any, all) = (any | *delta, all & *delta);
        }
        let (base, width) = frame(&block[..later.len()], any, all);
        // The last block is padded to whole miniblocks, and the unused ones have width 0.
        block[later.len()..].fill(base);
        let used = later.len().div_ceil(BLOCK / MINIBLOCKS);
        varint(zigzag(base as i64), out);
        out.extend((0..MINIBLOCKS).map(|index| if index < used { width as u8 } else { 0 }));
        pack(block[..used * (BLOCK / MINIBLOCKS)].as_chunks().0, base, width, out);
    }
}

/// A base and a width such that each signed delta, less the base, fits in the width. The exact
/// minimum would save a fraction of a bit, but bitwise operations vectorise on every processor.
/// `any` and `all` have the bits that are set in any delta and in all.
#[inline(always)]
fn frame(deltas: &[u64], any: u64, all: u64) -> (u64, u32) {
    if any >> 63 == 0 {
        (0, bit_width(any))
    } else if all >> 63 == 1 {
        (u64::MAX << bit_width(!all), bit_width(!all))
    } else {
        let changes = deltas.iter().fold(0, |changes, &delta| changes | (delta ^ delta << 1));
        (u64::MAX << (bit_width(changes) - 1), bit_width(changes))
    }
}

/// Packs each group, less `base`, into `width` bytes, lowest bits first.
fn pack<T: Copy + Into<u64>>(groups: &[[T; 8]], base: u64, width: u32, out: &mut Vec<u8>) {
    // Whole words are stored and the next group overwrites the surplus, so leave room for it.
    const SURPLUS: usize = 16;
    let step = width as usize;
    let (start, length) = (out.len(), groups.len() * step);
    out.resize(start + length + SURPLUS, 0);
    let room = &mut out[start..];
    let groups = groups.iter().enumerate().map(|(i, group)| (i.wrapping_mul(step), group));
    match width {
        0 => {}
        1..=8 => {
            let word = Word::<8>::new(base, width);
            for (at, group) in groups {
                room[at..][..8].copy_from_slice(&word.of(group).to_le_bytes());
            }
        }
        9..=16 => {
            let word = Word::<4>::new(base, width);
            for (at, group) in groups {
                let (low, high) = (word.of(&group[..4]), word.of(&group[4..]));
                let both = u128::from(low) | u128::from(high) << (4 * width);
                room[at..][..16].copy_from_slice(&both.to_le_bytes());
            }
        }
        _ => {
            let values = groups.flat_map(|(_, group)| group);
            pack_wide(values.map(|&value| value.into().wrapping_sub(base)), width, room);
        }
    }
    out.truncate(start + length);
}

/// Joins N values, each less a base, into one word.
struct Word<const N: usize> {
    /// 2 to the power of each value's offset. On baseline x86 a product costs a third of a shift by
    /// a variable count.
    places: [u64; N],
    bases: u64,
}

impl<const N: usize> Word<N> {
    fn new(base: u64, width: u32) -> Self {
        // Otherwise the compiler turns the products back into shifts.
        let places: [u64; N] = black_box(std::array::from_fn(|index| 1 << (index as u32 * width)));
        Self { places, bases: base.wrapping_mul(places.iter().sum()) }
    }

    /// The sum may borrow from one field to the next, but all is repaid with the joined bases.
    #[inline(always)]
    fn of<T: Copy + Into<u64>>(&self, values: &[T]) -> u64 {
        let terms =
            values.iter().zip(&self.places).map(|(&v, &place)| place.wrapping_mul(v.into()));
        terms.fold(self.bases.wrapping_neg(), u64::wrapping_add)
    }
}

/// Packs values of any width. `room` has eight bytes to spare.
fn pack_wide(values: impl Iterator<Item = u64>, width: u32, room: &mut [u8]) {
    let words = room.as_chunks_mut::<8>().0;
    let (mut word, mut filled, mut at) = (0u64, 0u32, 0usize);
    values.for_each(|value| {
        word |= value.wrapping_shl(filled);
        filled = filled.wrapping_add(width);
        if filled >= 64 {
            words[at] = word.to_le_bytes();
            at = at.wrapping_add(1);
            filled -= 64;
            word = value.unbounded_shr(width.wrapping_sub(filled));
        }
    });
    words[at] = word.to_le_bytes();
}

fn zigzag(value: i64) -> u64 {
    (value << 1 ^ value >> 63) as u64
}

fn varint(mut value: u64, out: &mut Vec<u8>) {
    while value >= 0x80 {
        out.push(value as u8 | 0x80);
        value >>= 7;
    }
    out.push(value as u8);
}

#[cfg(test)]
mod tests {
    use rand::rngs::StdRng;
    use rand::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn packing_agrees_with_setting_one_bit_at_a_time() {
        let mut rng = StdRng::seed_from_u64(1);
        for width in 0..=64 {
            let mut value = || rng.random::<u64>().unbounded_shr(64 - width);
            let groups: [[u64; 8]; 3] = [(); 3].map(|()| [(); 8].map(|()| value()));
            let mut expected = vec![0u8; 3 * width as usize];
            for bit in 0..24 * width as usize {
                let value = groups.as_flattened()[bit / width as usize];
                expected[bit / 8] |= ((value >> (bit % width as usize) & 1) as u8) << (bit % 8);
            }
            let mut packed = Vec::new();
            let base: u64 = rng.random();
            let shifted = groups.map(|group| group.map(|value| value.wrapping_add(base)));
            pack(&shifted, base, width, &mut packed);
            assert_eq!(packed, expected, "width {width}");
        }
    }
}
