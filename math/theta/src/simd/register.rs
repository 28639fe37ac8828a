//! The few vector operations that the loops need, on each instruction set.

use bytemuck::{cast_slice, cast_slice_mut};

/// A register of wrapping 16-bit lanes. Every method needs the register's instruction set.
pub(super) trait Register: Copy {
    unsafe fn splat(value: u16) -> Self;
    unsafe fn add(self, other: Self) -> Self;
    unsafe fn sub(self, other: Self) -> Self;
    /// Adds each byte by itself, with no carry into the next.
    unsafe fn add_bytes(self, other: Self) -> Self;
    unsafe fn high_bytes(self) -> Self;

    /// Takes the first byte of each pair as the low one. `bytes` need not be aligned.
    #[inline(always)]
    unsafe fn load(bytes: *const u8) -> Self {
        // SAFETY: the caller gives a register's worth of readable bytes.
        unsafe { bytes.cast::<Self>().read_unaligned() }
    }
}

impl<const N: usize> Register for [u16; N] {
    #[inline(always)]
    unsafe fn splat(value: u16) -> Self {
        [value; N]
    }

    #[inline(always)]
    unsafe fn add(self, other: Self) -> Self {
        std::array::from_fn(|i| self[i].wrapping_add(other[i]))
    }

    #[inline(always)]
    unsafe fn sub(self, other: Self) -> Self {
        std::array::from_fn(|i| self[i].wrapping_sub(other[i]))
    }

    #[inline(always)]
    unsafe fn add_bytes(mut self, other: Self) -> Self {
        let pairs = cast_slice_mut::<_, u8>(&mut self).iter_mut().zip(cast_slice(&other));
        pairs.for_each(|(byte, &other)| *byte = byte.wrapping_add(other));
        self
    }

    #[inline(always)]
    unsafe fn high_bytes(self) -> Self {
        std::array::from_fn(|i| self[i] >> 8)
    }

    #[inline(always)]
    unsafe fn load(bytes: *const u8) -> Self {
        // SAFETY: the caller gives a register's worth of readable bytes.
        let lanes = unsafe { bytes.cast::<Self>().read_unaligned() };
        std::array::from_fn(|i| u16::from_le(lanes[i]))
    }
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;

    use super::Register;

    macro_rules! register {
        ($register:ty, $splat:ident, $add:ident, $sub:ident, $add_bytes:ident, $shift:ident) => {
            // SAFETY, for each method: the trait's callers guarantee the instruction set.
            impl Register for $register {
                #[inline(always)]
                unsafe fn splat(value: u16) -> Self {
                    unsafe { $splat(value as i16) }
                }

                #[inline(always)]
                unsafe fn add(self, other: Self) -> Self {
                    unsafe { $add(self, other) }
                }

                #[inline(always)]
                unsafe fn sub(self, other: Self) -> Self {
                    unsafe { $sub(self, other) }
                }

                #[inline(always)]
                unsafe fn add_bytes(self, other: Self) -> Self {
                    unsafe { $add_bytes(self, other) }
                }

                #[inline(always)]
                unsafe fn high_bytes(self) -> Self {
                    unsafe { $shift::<8>(self) }
                }
            }
        };
    }

    register!(
        __m256i,
        _mm256_set1_epi16,
        _mm256_add_epi16,
        _mm256_sub_epi16,
        _mm256_add_epi8,
        _mm256_srli_epi16
    );
    register!(
        __m512i,
        _mm512_set1_epi16,
        _mm512_add_epi16,
        _mm512_sub_epi16,
        _mm512_add_epi8,
        _mm512_srli_epi16
    );
}
