//! The estimates of the direct route against the time and memory that it takes.
//!
//! `cargo bench --bench direct` runs each case in a process of its own. It fails if a case passes
//! its limit on memory, or if more than one estimate in ten is off by over a factor of 2.

use std::io::Read;
use std::process::{Command, ExitCode, Stdio};
use std::time::Instant;

use shatable_arith::{Result, UNWATCHED, on_this_machine};
use shatable_curves::{Curve, DirectRoute, SymbolCheck, Twist, TwistFamily};
use wait4::Wait4;

/// What is computed, the curve, the bound on |d| or the one d, and the memory in MiB.
const CASES: [(&str, &str, i64, u64); 14] = [
    ("table", "[0,0,0,9,-263]", 100, 256),
    ("table", "[0,0,0,9,-263]", 2000, 256),
    ("table", "[0,-2,3,-7831,-263600]", 20, 2048),
    ("table", "[0,-2,3,-7831,-263600]", 20, 64),
    ("table", "[1,1,1,0,1000]", 300, 256),
    ("table", "[1,-1,0,-79,289]", 3000, 256),
    ("table", "1369b1", 20_000, 256),
    ("table", "5077a1", 20_000, 256),
    ("ranks", "1369b1", 5000, 256),
    ("ranks", "[0,0,0,9,-263]", 1000, 256),
    ("twist", "[0,7199,0,0,2601]", 1, 2048),
    ("twist", "11a1", -3_000_017, 128),
    ("symbols", "[1,-1,0,-79,289]", 1, 2048),
    ("symbols", "[0,1,0,2970,-732435]", 1, 2048),
];

fn twists(to: i64) -> impl Iterator<Item = Twist> {
    (1..=to).flat_map(|n| [-n, n]).filter_map(|d| Twist::new(d).ok())
}

/// Does the work, and returns the core-seconds that were estimated for it.
fn work(kind: &str, curve: &Curve, n: i64, bytes: u64) -> Result<f64> {
    let with_sign = |to, sign| twists(to).filter(move |&d| curve.twist(d).root_number() == sign);
    let (route, to) = (DirectRoute::with_memory(curve, bytes)?, n.unsigned_abs());
    Ok(match kind {
        "table" => {
            route.analyse_all(&twists(n).collect::<Vec<_>>(), UNWATCHED)?;
            DirectRoute::cost(curve, 1, to, 2).total()
        }
        "ranks" => {
            route.odd_ranks(&with_sign(n, -1).collect::<Vec<_>>(), UNWATCHED)?;
            DirectRoute::odd_rank_cost(curve, 1, to, 2).total()
        }
        "twist" => {
            let (family, d) = (TwistFamily::with_memory(curve, bytes), Twist::new(n)?);
            let estimate = family.seconds(d);
            family.analyse(d).map(|_| estimate)?
        }
        _ => {
            let symbols = SymbolCheck::with_memory(curve, bytes)?;
            symbols.analyse_all(&with_sign(50, 1).collect::<Vec<_>>(), UNWATCHED)?;
            symbols.setup_seconds()
        }
    })
}

/// Whether the estimate is within a factor of 2, and whether the memory is within its limit.
fn measure(kind: &str, curve: &str, n: &str, mebibytes: &str) -> [bool; 2] {
    let (mut command, clock) = (Command::new(std::env::current_exe().unwrap()), Instant::now());
    command.args(["work", kind, curve, n, mebibytes]).stdout(Stdio::piped());
    let (mut child, mut printed) = (command.spawn().unwrap(), String::new());
    child.stdout.take().unwrap().read_to_string(&mut printed).unwrap();
    let (usage, wall) = (child.wait4().unwrap().rusage, clock.elapsed().as_secs_f64());
    let estimate = on_this_machine(printed.trim().parse().expect("the case failed"));
    let (core, peak) = ((usage.utime + usage.stime).as_secs_f64(), usage.maxrss >> 20);
    println!(
        "| {kind} | `{curve}` | {n} | {wall:.2} s | {core:.2} s | {estimate:.2} s | {peak} of {mebibytes} MiB |"
    );
    [(0.5..=2.0).contains(&(core / estimate)), peak <= mebibytes.parse().unwrap()]
}

fn main() -> ExitCode {
    let args: Vec<String> = std::env::args().skip(1).filter(|arg| arg != "--bench").collect();
    let results: Vec<[bool; 2]> = match &args[..] {
        [_, kind, curve, n, mebibytes] => {
            let (curve, bytes) =
                (Curve::parse(curve).unwrap(), mebibytes.parse::<u64>().unwrap() << 20);
            println!("{}", work(kind, &curve, n.parse().unwrap(), bytes).unwrap());
            return ExitCode::SUCCESS;
        }
        [kind, curve, n, mebibytes] => vec![measure(kind, curve, n, mebibytes)],
        _ => {
            println!(
                "| work | curve | d | wall time | core time | estimate | memory |\n{}|",
                "|---".repeat(7)
            );
            CASES
                .map(|(kind, curve, n, limit)| {
                    measure(kind, curve, &n.to_string(), &limit.to_string())
                })
                .into()
        }
    };
    let missed = results.iter().filter(|[is_honest, _]| !is_honest).count();
    let passes = 10 * missed <= results.len() && results.iter().all(|[_, fits]| *fits);
    if passes { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
