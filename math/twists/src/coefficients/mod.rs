//! The coefficients of a family's formulas: those of a whole span, or of some separate twists.

mod load;
mod plan;

use std::collections::BTreeMap;

use rayon::prelude::*;
use shatable_arith::Result;
use shatable_curves::Twist;
use shatable_theta::{LargeArray, Progression, Request, Settings, Stats, Watch, compute_all};

pub(crate) use load::Load;
use plan::Serves;
pub(crate) use plan::{Call, Planner};

use crate::family::Family;
use crate::formula::Formulas;
use crate::{Sign, Span};

/// Stands for a formula file's coefficient that is not an integer. It is an error only if its n
/// turns out to be a twist of even sign.
pub(crate) const NOT_WHOLE: i32 = i32::MIN;

/// From this step on, a batch of rows takes only a few values from each strand.
const LONG_STEP: u64 = 4096;
/// The values of so many strands of a long step are stored lap by lap, so that a batch reads runs.
const WOVEN: usize = 32;

/// The coefficients of a span, as the kernel gives them.
pub(crate) struct Coefficients {
    calls: Vec<(Call, LargeArray<i32>)>,
    pub stats: Stats,
}

impl Coefficients {
    /// Uses the current rayon pool. The watcher is told the estimated seconds of each piece.
    pub fn compute(mut calls: Vec<Call>, settings: &Settings, watch: Watch) -> Result<Self> {
        let requests: Vec<_> = calls.iter().map(|call| (&call.series, &call.request)).collect();
        let (mut values, stats) = compute_all(&requests, settings, watch)?;
        for (call, values) in calls.iter_mut().zip(&mut values) {
            call.request.progressions = Vec::new();
            if call.step >= LONG_STEP {
                weave(values, call.request.len, settings.window_bytes);
            }
        }
        Ok(Self { calls: calls.into_iter().zip(values).collect(), stats })
    }

    /// Puts the coefficients of a part of the span in order of n. `rules` has the rule of each n,
    /// and an n that no formula serves keeps its entry.
    pub fn in_order(&self, sign: Sign, span: Span, rules: &[u32], coefficients: &mut [i32]) {
        for (call, values) in self.calls.iter().filter(|(call, _)| call.sign == sign) {
            match &call.serves {
                Serves::Classes(classes) => place(call, values, span, rules, coefficients, |own| {
                    let own = &classes[own.start as usize..own.end as usize];
                    move |rule, value, old| {
                        let is_served =
                            own.iter().fold(false, |any, &class| any | (u32::from(class) == rule));
                        std::hint::select_unpredictable(is_served, value, old)
                    }
                }),
                Serves::File { rules: served, denominator } => {
                    place(call, values, span, rules, coefficients, |_| {
                        |rule, value, old| match served.contains(&rule) {
                            true if value % denominator == 0 => value / denominator,
                            true => NOT_WHOLE,
                            false => old,
                        }
                    })
                }
            }
        }
    }
}

/// Transposes each group of [`WOVEN`] strands, with copies of as many groups as fit in `bytes`.
fn weave(values: &mut [i32], len: usize, bytes: usize) {
    /// Laps that are moved together, so that their lines stay in the cache.
    const TILE: usize = 16;
    let in_turn = size_of_val(values).div_ceil(bytes.max(1));
    let groups = values.par_chunks_mut((WOVEN * len).max(1)).with_min_len(in_turn);
    groups.for_each_init(Vec::new, |by_strand, group| {
        by_strand.clear();
        by_strand.extend_from_slice(group);
        let strands = group.len() / len;
        for (first, laps) in (0..).step_by(TILE).zip(group.chunks_mut(TILE * strands)) {
            for (strand, own) in by_strand.chunks(len).enumerate() {
                laps.chunks_exact_mut(strands)
                    .zip(&own[first..])
                    .for_each(|(lap, &value)| lap[strand] = value);
            }
        }
    });
}

/// `update` gives, for a strand's classes, the new entry from a rule, a value and the old entry.
#[inline(always)]
fn place<Update: Fn(u32, i32, i32) -> i32>(
    call: &Call,
    values: &[i32],
    span: Span,
    rules: &[u32],
    coefficients: &mut [i32],
    update: impl Fn(&std::ops::Range<u32>) -> Update,
) {
    let (Call { step, strands, .. }, len) = (call, call.request.len);
    if *step < LONG_STEP {
        for (strand, values) in strands.iter().zip(values.chunks(len)) {
            let skipped = span.from().saturating_sub(strand.first_n).div_ceil(*step);
            let (mut at, update) =
                ((strand.first_n + skipped * step - span.from()) as usize, update(&strand.classes));
            for &value in values.get(skipped as usize..).unwrap_or_default() {
                let (Some(entry), Some(&rule)) = (coefficients.get_mut(at), rules.get(at)) else {
                    break;
                };
                (*entry, at) = (update(rule, value, *entry), at.wrapping_add(*step as usize));
            }
        }
        return;
    }
    let Some(first) = strands.first().map(|strand| strand.first_n).filter(|&n| n <= span.to())
    else {
        return;
    };
    for lap in
        span.from().saturating_sub(first) / step..((span.to() - first) / step + 1).min(len as u64)
    {
        let start = strands.partition_point(|strand| strand.first_n + lap * step < span.from());
        let offset = (lap * step).wrapping_sub(span.from());
        'lap: for (number, group) in strands.chunks(WOVEN).enumerate().skip(start / WOVEN) {
            let values = &values[number * WOVEN * len + lap as usize * group.len()..];
            let skipped = start.saturating_sub(number * WOVEN);
            for (strand, &value) in group[skipped..].iter().zip(&values[skipped..]) {
                let at = strand.first_n.wrapping_add(offset) as usize;
                let (Some(entry), Some(&rule)) = (coefficients.get_mut(at), rules.get(at)) else {
                    break 'lap;
                };
                *entry = update(&strand.classes)(rule, value, *entry);
            }
        }
    }
}

/// The coefficient of each twist e, or None if its class has no rule. Uses the current rayon pool.
pub(crate) fn of_twists(
    family: &Family,
    formulas: &Formulas,
    twists: &[Twist],
    settings: &Settings,
    watch: Watch,
) -> Result<Vec<Option<i32>>> {
    let (positions, mut by_rule) =
        (formulas.rule_positions(family), BTreeMap::<_, Vec<usize>>::new());
    for (place, e) in twists.iter().enumerate() {
        if let Some(rule) = positions[family.classes.of(e.get()).number()] {
            by_rule
                .entry((formulas.classes[rule as usize].formula, rule as usize))
                .or_default()
                .push(place);
        }
    }
    let (by_rule, mut requests): (Vec<_>, _) = (by_rule.into_iter().collect(), Vec::new());
    for rules in by_rule.chunk_by(|x, y| x.0.0 == y.0.0) {
        let formula = &formulas.series[rules[0].0.0];
        let mut request =
            Request { seeds: Vec::new(), progressions: Vec::new(), step: formula.unit(), len: 1 };
        for (seed, &((_, rule), ref places)) in rules.iter().enumerate() {
            let cosets = formulas.cosets(&formulas.classes[rule])?;
            let progression = |&place: &usize| {
                let first = formula.index(twists[place])?;
                Ok(Progression { first, seed, multiplier: cosets.at(first)?.multiplier })
            };
            request.progressions.extend(
                places.par_iter().with_min_len(256).map(progression).collect::<Result<Vec<_>>>()?,
            );
            request.seeds.push(formulas.classes[rule].coset);
        }
        requests.push((&formula.series, request));
    }
    let requests: Vec<_> = requests.iter().map(|(series, request)| (*series, request)).collect();
    let (values, mut coefficients) =
        (compute_all(&requests, settings, watch)?.0, vec![None; twists.len()]);
    let values = values.iter().flat_map(|values| values.iter());
    for (&place, &value) in by_rule.iter().flat_map(|rule| &rule.1).zip(values) {
        coefficients[place] = Some(value);
    }
    Ok(coefficients)
}
