//! Word arithmetic, primes, square classes, bit masks and linear algebra over prime fields, with
//! the error type and the progress reports that every other crate uses.

#![forbid(unsafe_code)]

mod big;
mod divisibility;
mod echelon;
mod error;
mod factorer;
mod field;
mod lanes;
mod mask;
mod montgomery;
mod primes;
mod reciprocal;
mod residues;
mod speed;
mod square_class;
mod symbols;
mod watch;

pub use big::{big_valuation, integer_roots, legendre, residue, scaled_to_f64};
pub use divisibility::{OddDivisor, gcd, isqrt, valuation, word_inverse};
pub use echelon::{Echelon, Reduced, left_kernel};
pub use error::{Error, Result};
pub use factorer::Factorer;
pub use field::{Field, accumulate};
pub use lanes::lanes;
pub use mask::Mask;
pub use montgomery::Montgomery;
pub use primes::{factor, is_prime, is_square_free, primes_up_to};
pub use reciprocal::Divisor;
pub use residues::{mod_inverse, mod_mul, mod_pow, sqrt_mod_prime, unit_inverse};
pub use speed::on_this_machine;
pub use square_class::SquareClass;
pub use symbols::{jacobi, kronecker};
pub use watch::{UNWATCHED, Watch, portion, report};
