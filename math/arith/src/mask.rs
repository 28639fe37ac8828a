//! One bit for each row.
//!
//! The root number is as good as a coin toss, so a branch on it is mispredicted on every other row.
//! A cursor that moves only for wanted rows is slow too, because a load may wait for the address of
//! every store before it. A mask finds the rows with neither.

use crate::lanes;

/// For each byte, the places of its set bits, and their number.
static PLACES: ([[u32; 8]; 256], [usize; 256]) = {
    let (mut places, mut counts, mut i) = ([[0; 8]; 256], [0; 256], 0);
    while i < 256 * 8 {
        let (byte, bit) = (i / 8, i % 8);
        if byte >> bit & 1 == 1 {
            places[byte][counts[byte]] = bit as u32;
            counts[byte] += 1;
        }
        i += 1;
    }
    (places, counts)
};

/// One bit for each of fewer than 2³² rows, lowest first. The bits past the last row are 0.
#[derive(PartialEq, Eq)]
pub struct Mask(Vec<u64>);

impl Mask {
    /// The rows whose value passes `test`.
    #[inline(always)]
    pub fn of<T: Copy>(values: &[T], test: impl Fn(T) -> bool) -> Self {
        let mut words = Vec::with_capacity(values.len().div_ceil(64));
        for values in values.chunks(64) {
            let mut flags = [0u8; 64];
            for (flag, &value) in flags.iter_mut().zip(values) {
                *flag = test(value).into();
            }
            let mut bytes = [0; 8];
            for (byte, &eight) in bytes.iter_mut().zip(flags.as_chunks().0) {
                // The product lines up the eight flags in its top byte, without a carry.
                *byte = (u64::from_le_bytes(eight).wrapping_mul(0x0102_0408_1020_4080) >> 56) as u8;
            }
            words.push(u64::from_le_bytes(bytes));
        }
        Self(words)
    }

    pub fn into_words(self) -> Vec<u64> {
        self.0
    }

    /// The number of bits that are set.
    #[inline(always)]
    pub fn count(&self) -> usize {
        self.0.iter().fold(0, |count, word| count.wrapping_add(word.count_ones() as usize))
    }

    /// Appends the bytes that hold the first `rows` bits.
    #[inline(always)]
    pub fn write(&self, rows: usize, out: &mut Vec<u8>) {
        let end = out.len() + rows.div_ceil(8);
        out.extend(self.0.iter().flat_map(|word| word.to_le_bytes()));
        out.truncate(end);
    }

    /// The rows whose bit is set, in order. `room` only grows, so it is seldom cleared.
    pub fn rows<'a>(&self, room: &'a mut Vec<u32>) -> &'a [u32] {
        room.resize(room.len().max(64 * self.0.len() + 8), 0);
        let (room, mut count) = (&mut room[..], 0usize);
        for (index, &word) in self.0.iter().enumerate().filter(|word| *word.1 != 0) {
            let (own, mut taken) = (&mut room[count..][..64 + 8], 0usize);
            for i in 0..8 {
                // All eight are written, and the next byte's go over those that mean nothing.
                let (byte, first) =
                    ((word >> (8 * i)) as u8 as usize, (index << 6 | i << 3) as u32);
                let places: [u32; 8] = lanes(|j| first | PLACES.0[byte][j]);
                own[taken % 64..][..8].copy_from_slice(&places);
                taken = taken.wrapping_add(PLACES.1[byte]);
            }
            count += taken;
        }
        &room[..count]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn masks_find_the_rows_that_a_filter_does() {
        let tests: [fn(u32) -> bool; 4] =
            [|x| x * x * x % 101 % 3 == 0, |x| x % 150 == 149, |_| true, |_| false];
        let mut room = vec![u32::MAX];
        for (length, test) in (0..400).flat_map(|length| tests.map(|test| (length, test))) {
            let mask = Mask::of(&Vec::from_iter(0..length), test);
            assert_eq!(mask.rows(&mut room), Vec::from_iter((0..length).filter(|&x| test(x))));
            assert_eq!(mask.count(), mask.rows(&mut room).len());
        }
    }
}
