//! The few vector operations that the loops need, on each instruction set.

/// A register of wrapping 16-bit lanes. Every method needs the register's instruction set.
pub(super) trait Register: Copy {
    unsafe fn splat(value: u16) -> Self;
    unsafe fn add(self, other: Self) -> Self;
    unsafe fn sub(self, other: Self) -> Self;
    unsafe fn xor(self, other: Self) -> Self;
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
    unsafe fn xor(self, other: Self) -> Self {
        std::array::from_fn(|i| self[i] ^ other[i])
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
        ($register:ty, $splat:ident, $add:ident, $sub:ident, $xor:ident, $shift:ident) => {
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
                unsafe fn xor(self, other: Self) -> Self {
                    unsafe { $xor(self, other) }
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
        _mm256_xor_si256,
        _mm256_srli_epi16
    );
    register!(
        __m512i,
        _mm512_set1_epi16,
        _mm512_add_epi16,
        _mm512_sub_epi16,
        _mm512_xor_si512,
        _mm512_srli_epi16
    );
}
