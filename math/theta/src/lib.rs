//! Ternary quadratic forms and their theta series.
//!
//! `lattice` classifies forms and finds the Hecke eigenvectors on a genus. A [`Series`] is the
//! weighted sum of theta series that such an eigenvector defines, and `kernel` computes its
//! coefficients in bulk.

#![deny(unsafe_code)]

mod form;
mod involution;
mod kernel;
mod large_array;
mod lattice;
mod matrix;
mod series;
#[allow(unsafe_code)]
mod simd;
mod theta_sum;
mod weight;

pub use form::TernaryForm;
pub use involution::Involution;
pub use kernel::{
    Estimate, Kernel, Progression, Request, Settings, Shape, Stats, TypicalSeries, Watch,
    compute_all,
};
pub use large_array::LargeArray;
pub use lattice::{DiscriminantGroup, Genus, MarkedGenus, Scalars};
pub use matrix::Vector;
pub use series::{Mark, Series, Term};
use shatable_arith::Error;
pub use simd::{Isa, l1_rate};
pub use theta_sum::ThetaSum;

/// The error for a coefficient that leaves 32 bits.
fn overflow() -> Error {
    let cause = "a theta coefficient does not fit in 32 bits: use smaller multiples of the series";
    Error::Failed(cause.into())
}
