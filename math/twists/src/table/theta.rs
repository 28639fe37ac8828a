//! The theta route: what is prepared once for a table, and what is computed for each span.

use std::cell::RefCell;
use std::sync::{Arc, Mutex, OnceLock};
use std::time::{Duration, Instant};

use rayon::prelude::*;
use shatable_arith::{Result, Watch};
use shatable_curves::Curve;
use shatable_theta::{Kernel, Settings};

use super::cubic::Cubic;
use super::factors::Factors;
use super::normalise::{Batch, Materials, Times};
use super::sieve::Sieve;
use crate::coefficients::{Coefficients, Load, Planner};
use crate::family::Family;
use crate::formula::{Formulas, Raising};
use crate::formula_file::Coverage;
use crate::method::{Theta, check_bound};
use crate::{Rows, Sign, Signs, Span};

/// The tables of classes and residues, for each unit of the largest level and for each class.
const BYTES_FOR_EACH_LEVEL: u64 = 16;
const BYTES_FOR_EACH_CLASS: u64 = 200;
/// The open twists of a rank sieve, for each n of one sign.
const OPEN_BYTES: f64 = 1.0;
/// No span is wider, so that a count of its twists is exact in a float.
const WIDEST: u64 = 1 << 44;

pub(super) struct ThetaRoute {
    pub family: Family,
    pub theta: Theta,
    pub signs: Signs,
    pub settings: Settings,
    /// What is left for coefficients.
    pub memory_bytes: u64,
    coverage: Option<Coverage>,
    constants: OnceLock<(Factors, Cubic)>,
}

impl ThetaRoute {
    /// Does no heavy work.
    pub fn new(curve: &Curve, theta: &Theta, signs: Signs, memory_bytes: u64) -> Result<Self> {
        let (family, coverage) = (theta.family(curve)?, theta.coverage()?);
        let all = || {
            theta
                .ranks
                .iter()
                .flat_map(|plan| plan.passes())
                .map(|pass| &pass.formulas)
                .chain([&theta.derived])
        };
        let held = all().map(Formulas::bytes).sum::<u64>()
            + BYTES_FOR_EACH_LEVEL * all().map(Formulas::largest_level).max().unwrap_or(0)
            + BYTES_FOR_EACH_CLASS * family.classes.count() as u64;
        let free = memory_bytes.saturating_sub(held);
        let window_bytes = Settings::DEFAULT_WINDOW_BYTES.min((free / 4) as usize);
        Ok(Self {
            theta: theta.clone(),
            memory_bytes: free - free / 8 - window_bytes as u64,
            settings: Settings { window_bytes, ..Settings::default() },
            constants: OnceLock::new(),
            family,
            coverage,
            signs,
        })
    }

    pub fn widest(&self) -> Result<u64> {
        let (mut loads, mut passes) = (Vec::new(), Vec::new());
        for &sign in self.signs.each() {
            loads.push(Load::new(&self.family, &self.theta.derived, sign, 0)?);
            for pass in self
                .theta
                .ranks
                .iter()
                .flat_map(|plan| plan.sides_of(sign))
                .flat_map(|side| &side.passes)
            {
                passes.push(Load::new(&self.family, &pass.formulas, sign, pass.test.primes.len())?);
            }
        }
        let sums = self.coverage.iter().flat_map(|coverage| &coverage.sums);
        let from_file =
            sums.filter(|sum| self.signs.each().contains(&sum.sign)).count() * size_of::<i32>();
        let open = if self.theta.ranks.is_some() {
            OPEN_BYTES * self.signs.each().len() as f64
        } else {
            0.0
        };
        let fits = |width: f64| {
            let one_pass = passes.iter().map(|load| load.bytes(width)).fold(0.0, f64::max);
            let central: f64 = loads.iter().map(|load| load.bytes(width)).sum();
            central + one_pass + (from_file as f64 + open + 0.1) * width <= self.memory_bytes as f64
        };
        let bits = (0..WIDEST.ilog2()).rev().map(|bit| 1 << bit);
        Ok(bits.fold(
            0,
            |width: u64, bit| if fits((width + bit) as f64) { width + bit } else { width },
        ))
    }

    /// They are made outside the cell, because their making waits on the pool.
    fn prepare_constants(&self) -> Result<&(Factors, Cubic)> {
        if let Some(constants) = self.constants.get() {
            return Ok(constants);
        }
        let factors = Factors::new(&self.family, &self.theta, self.coverage.as_ref())?;
        let cubic = Cubic::new(&self.family.base, self.settings.isa);
        Ok(self.constants.get_or_init(|| (factors, cubic)))
    }
}

pub(super) struct ThetaBlock {
    route: Arc<ThetaRoute>,
    coefficients: Coefficients,
    sieve: Sieve,
    planning: Duration,
    times: Mutex<Times>,
}

impl ThetaBlock {
    /// The watcher is told the share of the work that is done.
    pub fn new(route: &Arc<ThetaRoute>, span: Span, watch: Watch) -> Result<Self> {
        let ThetaRoute { family, settings, .. } = &**route;
        check_bound(family, span)?;
        let clock = Instant::now();
        let of_sign = |&sign: &Sign| {
            let planner = Planner { family, span, sign, settings };
            let mut calls = planner.derived_calls(&route.theta.derived, Raising::NONE)?;
            calls.extend(route.coverage.iter().flat_map(|coverage| planner.file_calls(coverage)));
            shatable_arith::report(watch, 0.0).map(|()| calls)
        };
        let plan = || route.signs.each().par_iter().map(of_sign).collect::<Result<Vec<_>>>();
        let sieve = || route.prepare_constants().map(|(_, cubic)| Sieve::new(family, cubic, span));
        let (calls, sieve) = rayon::join(plan, sieve);
        let calls: Vec<_> = calls?.into_iter().flatten().collect();
        let (sieve, planning) = (sieve?, clock.elapsed());
        let progress = crate::progress::Progress::new(
            watch,
            calls.iter().map(|call| call.seconds(settings)).sum(),
        );
        let coefficients =
            Coefficients::compute(calls, settings, &|seconds| progress.add(seconds))?;
        Ok(Self { route: route.clone(), coefficients, sieve, planning, times: Mutex::default() })
    }

    /// For a span of at most [`crate::ROW_BATCH`].
    pub fn append_rows(&self, span: Span, rows: &mut Rows) -> Result<()> {
        thread_local! {
            static BATCH: RefCell<Batch> = RefCell::default();
        }
        let (Self { route, sieve, coefficients, .. }, (factors, cubic)) =
            (self, self.route.prepare_constants()?);
        let (family, coverage, signs) = (&route.family, route.coverage.as_ref(), route.signs);
        let isa = route.settings.isa;
        let materials =
            Materials { family, coverage, signs, isa, factors, cubic, sieve, coefficients };
        let spent = BATCH.with_borrow_mut(|batch| batch.append_rows(&materials, span, rows))?;
        if let Ok(mut times) = self.times.lock() {
            times.sieve += spent.sieve;
            times.tamagawa += spent.tamagawa;
            times.rows += spent.rows;
        }
        Ok(())
    }

    /// The core time of each stage, where the heavy ones ran on so many threads.
    pub fn stages(&self, threads: u32) -> Vec<(&'static str, Duration)> {
        let times = self.times.lock().map(|times| *times).unwrap_or_default();
        let kernels =
            Kernel::ALL.into_iter().zip(self.coefficients.stats.times).filter(|x| !x.1.is_zero());
        let heavy = [("plan", self.planning)]
            .into_iter()
            .chain(kernels.map(|(kernel, time)| (kernel.name(), time)));
        let rows = [("sieve", times.sieve), ("tamagawa", times.tamagawa), ("rows", times.rows)];
        heavy.map(|(stage, time)| (stage, time * threads)).chain(rows).collect()
    }

    pub fn additions(&self) -> u64 {
        self.coefficients.stats.additions
    }
}
