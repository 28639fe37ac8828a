//! The SIMD kernel: the only `unsafe` code in the project.
//!
//! It needs `unsafe` for two things: to call code compiled for instructions that are detected at
//! run time, and to load vectors without a bounds check on each. An [`Isa`] exists only if the
//! processor has it, and each loop checks a plane's bounds once for many vectors.

mod long_blocks;
mod register;
mod short_blocks;
mod sums;

use std::fmt;

pub(crate) use long_blocks::{Bounds, LaneSummer, NARROWEST, WIDEST};
pub(crate) use short_blocks::{LANES, MOST_PLANES, SHORT, Summands, Words};
pub use sums::l1_rate;
pub(crate) use sums::{BLOCK, CELL_LIMIT, PLANES_PER_PASS, Plane, Sums};

/// An instruction set that this processor has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Isa(Level);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Level {
    Portable,
    /// The portable code at AVX-512's width, so that tests cover that width on any processor.
    #[cfg(test)]
    PortableWide,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    #[cfg(target_arch = "x86_64")]
    Avx512,
}

impl Isa {
    /// Slowest first.
    pub fn available() -> Vec<Self> {
        let mut levels = Vec::new();
        #[cfg(test)]
        levels.push(Level::PortableWide);
        levels.push(Level::Portable);
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("avx2")
            && is_x86_feature_detected!("bmi1")
            && is_x86_feature_detected!("bmi2")
        {
            levels.push(Level::Avx2);
            if is_x86_feature_detected!("avx512bw")
                && is_x86_feature_detected!("avx512dq")
                && is_x86_feature_detected!("avx512vl")
            {
                levels.push(Level::Avx512);
            }
        }
        levels.into_iter().map(Self).collect()
    }

    pub fn best() -> Self {
        Self::available().pop().unwrap_or(Self(Level::Portable))
    }

    /// Runs safe code compiled for this instruction set. Mark the closure, and what it calls,
    /// `#[inline(always)]`, or it is compiled for the baseline.
    #[inline(always)]
    pub fn run<T>(self, work: impl FnOnce() -> T) -> T {
        match self.0 {
            // SAFETY: `available` makes these levels only after detecting their features.
            #[cfg(target_arch = "x86_64")]
            Level::Avx2 => unsafe { with_avx2(work) },
            // SAFETY: as above.
            #[cfg(target_arch = "x86_64")]
            Level::Avx512 => unsafe { with_avx512(work) },
            _ => work(),
        }
    }
}

impl fmt::Display for Isa {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&format!("{:?}", self.0).to_lowercase())
    }
}

/// Adds `multiple` times each sum to its target. `multiple` is at most 2¹⁶.
#[inline(always)]
pub(crate) fn add_sums(
    targets: &mut [i32],
    sums: &[i16],
    multiple: i32,
) -> Result<(), crate::Error> {
    let mut wrapped = 0;
    for (target, &sum) in targets.iter_mut().zip(sums) {
        let term = i32::from(sum).wrapping_mul(multiple);
        let total = target.wrapping_add(term);
        // Negative exactly when the addition wrapped.
        wrapped |= (*target ^ total) & (term ^ total);
        *target = total;
    }
    if wrapped < 0 { Err(crate::overflow()) } else { Ok(()) }
}

/// Asks for so many bytes to be brought near, so that they are there when they are needed.
#[inline(always)]
pub(crate) fn prefetch(address: usize, bytes: usize) {
    for line in 0..bytes.div_ceil(64) {
        let line: *const i8 = std::ptr::without_provenance(address.wrapping_add(line << 6));
        // SAFETY: every x86-64 processor has this instruction, and it neither reads nor faults.
        #[cfg(target_arch = "x86_64")]
        unsafe {
            std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(line);
        }
        #[cfg(not(target_arch = "x86_64"))]
        let _ = line;
    }
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2,bmi1,bmi2")]
fn with_avx2<T>(work: impl FnOnce() -> T) -> T {
    work()
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx512f,avx512bw,avx512dq,avx512vl,bmi1,bmi2")]
fn with_avx512<T>(work: impl FnOnce() -> T) -> T {
    work()
}
