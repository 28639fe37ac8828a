//! From the seconds of the cost models to those of this machine.
//!
//! The models must give the same figures everywhere, because the choice of formulas rests on them.
//! But one core can be three times as fast as another, so an estimate that a user sees is scaled.

use std::hint::black_box;
use std::sync::LazyLock;
use std::time::Instant;

use crate::primes_up_to;

/// The trial sieves the primes to this bound. Its time on a core of the models' speed is fitted to
/// the samples of the benchmark.
const TRIAL_BOUND: u64 = 1 << 20;
const TRIAL_SECONDS: f64 = 6.3e-3;
/// Shorter work would be delayed by the trial.
const LEAST_SCALED_SECONDS: f64 = 0.3;

static SLOWNESS: LazyLock<f64> = LazyLock::new(|| {
    let mut seconds = [(); 3].map(|()| {
        let began = Instant::now();
        black_box(primes_up_to(black_box(TRIAL_BOUND)));
        began.elapsed().as_secs_f64()
    });
    seconds.sort_by(f64::total_cmp);
    seconds[1] / TRIAL_SECONDS
});

/// The first call for long work takes a few hundredths of a second.
pub fn on_this_machine(model_seconds: f64) -> f64 {
    model_seconds * if model_seconds < LEAST_SCALED_SECONDS { 1.0 } else { *SLOWNESS }
}
