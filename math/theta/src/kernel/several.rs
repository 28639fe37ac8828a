//! Several requests at once.
//!
//! A short request has too few pieces to keep the threads busy, and one thread plans it while the
//! others wait. So short requests go side by side, each with a share of the working space.

use shatable_arith::Result;

use super::request::{Request, Settings, Stats, Watch};
use super::work::share_out;
use crate::{LargeArray, Series};

/// The largest estimate of a short request, in core-seconds.
const SHORT_SECONDS: f64 = 0.5;
const MOST_AT_ONCE: usize = 4;
/// With less working space, the windows would be short and slow.
const LEAST_SHARE_BYTES: usize = 64 << 20;

/// What [`Series::compute`] gives for each, in order.
pub fn compute_all(
    requests: &[(&Series, &Request)],
    settings: &Settings,
    watch: Watch,
) -> Result<(Vec<LargeArray<i32>>, Stats)> {
    short_ones_side_by_side(requests, SHORT_SECONDS, settings, watch)
}

pub(super) fn short_ones_side_by_side(
    requests: &[(&Series, &Request)],
    short_seconds: f64,
    settings: &Settings,
    watch: Watch,
) -> Result<(Vec<LargeArray<i32>>, Stats)> {
    let most = rayon::current_num_threads().min(MOST_AT_ONCE).min(requests.len());
    let at_once = (settings.window_bytes / LEAST_SHARE_BYTES).min(most).max(1);
    let shared = Settings { window_bytes: settings.window_bytes / at_once, ..*settings };
    let is_short = |&place: &usize| {
        let (series, request) = requests[place];
        at_once > 1 && series.estimate(&request.shape(&shared)).seconds() <= short_seconds
    };
    let (short, long): (Vec<usize>, Vec<usize>) = (0..requests.len()).partition(is_short);

    let (mut found, mut total) = (Vec::new(), Stats::default());
    for (places, settings, at_once) in [(short, &shared, at_once), (long, settings, 1)] {
        let compute = |own: &mut Vec<_>, &place: &usize| {
            let (series, request) = requests[place];
            series.compute(request, settings, watch).map(|result| own.push((place, result)))
        };
        let workers = share_out(&places, at_once, || Ok(Vec::new()), compute)?;
        let overlap = workers.len() as u32;
        for (place, (values, stats)) in workers.into_iter().flatten() {
            found.push((place, values));
            total += Stats { times: stats.times.map(|time| time / overlap), ..stats };
        }
    }
    found.sort_unstable_by_key(|entry| entry.0);
    Ok((found.into_iter().map(|entry| entry.1).collect(), total))
}
