//! Divisors of machine words.

pub fn gcd(a: u64, b: u64) -> u64 {
    // A fold over several numbers soon reaches 1, where the binary algorithm is slow.
    if a == 1 || b == 1 { 1 } else { num_integer::gcd(a, b) }
}

/// The floor of the square root.
pub fn isqrt(n: u64) -> u64 {
    n.isqrt()
}

/// The exponent of `p` in `n`; `u32::MAX` if there is no largest one, as for n = 0.
pub fn valuation(mut n: u64, p: u64) -> u32 {
    if n == 0 || p == 1 {
        return u32::MAX;
    }
    let mut exponent = 0;
    while n.is_multiple_of(p) {
        n /= p;
        exponent += 1;
    }
    exponent
}

/// The inverse of an odd `n` modulo 2^64.
pub fn word_inverse(n: u64) -> u64 {
    debug_assert!(n % 2 == 1, "an even number has no inverse modulo 2^64");
    // Newton's iteration doubles the correct bits, and n is its own inverse modulo 8.
    (0..5).fold(n, |x, _| x.wrapping_mul(2_u64.wrapping_sub(n.wrapping_mul(x))))
}

/// Tests for an odd factor without dividing: times its inverse modulo 2^64, its multiples come first.
#[derive(Clone, Copy, Debug)]
pub struct OddDivisor {
    inverse: u64,
    largest_quotient: u64,
}

impl OddDivisor {
    pub fn new(divisor: u64) -> Self {
        assert!(divisor % 2 == 1, "{divisor} is not odd");
        Self { inverse: word_inverse(divisor), largest_quotient: u64::MAX / divisor }
    }

    #[inline]
    pub fn divides(self, n: u64) -> bool {
        n.wrapping_mul(self.inverse) <= self.largest_quotient
    }
}
