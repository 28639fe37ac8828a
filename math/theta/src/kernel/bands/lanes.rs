//! Arithmetic in vector lanes, which have no instruction for division.

pub(super) use shatable_arith::lanes;

pub(super) use crate::simd::LANES;

/// Values that are worked on side by side.
pub(super) type Lanes<T = i32> = [T; LANES];

/// A vector that straddles two lines of the cache is slow to store and to read back.
#[repr(align(64))]
pub(super) struct Aligned<T>(pub T);

/// Makes the lanes stand in memory. The compiler then builds them as one vector, and does not try
/// to vectorise the loop around them instead.
#[inline(always)]
pub(super) fn settled<T: Copy>(values: Lanes<T>) -> Lanes<T> {
    std::hint::black_box(&Aligned(values)).0
}

/// The size of the least residue of 0 <= x < modulus, and -1 if that residue is negative, or 0.
#[inline(always)]
pub(super) fn folded(x: i32, modulus: i32) -> (i32, i32) {
    let opposite = modulus.wrapping_sub(x);
    (x.min(opposite), opposite.wrapping_sub(x) >> 31)
}

/// A divisor below 2³⁰.
#[derive(Clone, Copy)]
pub(super) struct LaneDivisor {
    value: i32,
    reciprocal: f64,
}

impl LaneDivisor {
    pub const FEW: i64 = 1 << 20;

    pub fn new(value: i64) -> Self {
        Self { value: value as i32, reciprocal: 1.0 / value as f64 }
    }

    #[inline(always)]
    pub fn get(self) -> i32 {
        self.value
    }

    /// The quotient rounded down and the remainder, of a number that is given both mod 2³² and as
    /// a float. The float only proposes the nearest quotient, and the remainder's sign settles it.
    #[inline(always)]
    pub fn div_mod_floor(self, wrapped: i32, float: f64) -> (i32, i32) {
        /// Adding this leaves the nearest integer in the low bits.
        const ROUNDER: f64 = (3u64 << 51) as f64;
        let nearest = (float * self.reciprocal + ROUNDER).to_bits() as i32;
        self.settle(wrapped, nearest)
    }

    /// The same for a quotient below [`Self::FEW`], which a short float proposes well enough.
    #[inline(always)]
    pub fn div_mod_few(self, x: i32) -> (i32, i32) {
        const ROUNDER: f32 = (3u32 << 22) as f32;
        let nearest =
            (x as f32 * self.reciprocal as f32 + ROUNDER).to_bits().wrapping_sub(ROUNDER.to_bits());
        self.settle(x, nearest as i32)
    }

    #[inline(always)]
    fn settle(self, wrapped: i32, nearest: i32) -> (i32, i32) {
        let remainder = wrapped.wrapping_sub(nearest.wrapping_mul(self.value));
        let borrow = remainder >> 31;
        (nearest.wrapping_add(borrow), remainder.wrapping_add(borrow & self.value))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lanes_divide_as_integers_do() {
        for value in [1, 2, 7, 1250, (1 << 30) - 1] {
            for quotient in [-2_000_000_000, -1, 0, 1, LaneDivisor::FEW - 1, 2_000_000_000] {
                for x in [0, 1, value / 2, value - 1].map(|rest| quotient * value + rest) {
                    let (found, rest) = LaneDivisor::new(value).div_mod_floor(x as i32, x as f64);
                    assert_eq!(
                        (found.into(), rest.into()),
                        (x.div_euclid(value), x.rem_euclid(value))
                    );
                    if let Ok(short) = i32::try_from(x)
                        && quotient.abs() < LaneDivisor::FEW
                    {
                        assert_eq!(LaneDivisor::new(value).div_mod_few(short), (found, rest));
                    }
                }
            }
        }
    }
}
