//! Runs a process, ours or a peer's, and measures it.

use std::fs::File;
use std::io::{BufReader, Read};
use std::process::{Command, Stdio};
use std::sync::Mutex;
use std::time::Instant;

use serde::Deserialize;
use serde_json::Value;
use shatable_theta::Kernel;
use wait4::Wait4;

/// One finished process.
pub struct Measured {
    pub seconds: f64,
    /// On all cores together.
    pub core_seconds: f64,
    pub mebibytes: f64,
    pub output: String,
    /// The fields of our log lines.
    pub log: Vec<Value>,
    pub summary: Counts,
}

/// Only this much of a summary is kept, because Linux counts our own memory in a child's peak.
#[derive(Default, Deserialize)]
pub struct Counts {
    pub counts: Value,
    #[serde(default)]
    pub rank_counts: Value,
}

impl Measured {
    fn field(&self, name: &str) -> &Value {
        self.log
            .iter()
            .rev()
            .find_map(|line| line.get(name))
            .unwrap_or_else(|| panic!("the log has no {name}"))
    }

    pub fn stage(&self, name: &str) -> f64 {
        let stages = self.field("stages").as_str().unwrap().split(' ');
        let mut pairs = stages.filter_map(|stage| stage.split_once('='));
        pairs.find(|pair| pair.0 == name).map_or(0.0, |pair| pair.1.parse().unwrap())
    }

    /// The core-seconds of all the kernels.
    pub fn kernel(&self) -> f64 {
        Kernel::ALL.iter().map(|kernel| self.stage(kernel.name())).sum()
    }

    /// Of the whole kernel, for one core.
    pub fn additions_a_second(&self) -> f64 {
        self.field("additions").as_f64().unwrap() / self.kernel()
    }

    /// The time that the run announced once it had its formulas, over the time that it then took.
    pub fn estimate_ratio(&self) -> f64 {
        let (count, unit) = self.field("estimated_time").as_str().unwrap().split_once(' ').unwrap();
        let unit =
            [("s", 1.0), ("min", 60.0), ("h", 3600.0)].into_iter().find(|x| x.0 == unit).unwrap().1;
        count.parse::<f64>().unwrap() * unit / (self.seconds - self.stage("formulas"))
    }

    pub fn printed(&self) -> f64 {
        self.output.trim().parse().unwrap()
    }
}

fn measure(command: &mut Command) -> Measured {
    let (mut errors, began) = (tempfile::NamedTempFile::new().unwrap(), Instant::now());
    command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(errors.reopen().unwrap());
    #[allow(clippy::zombie_processes, reason = "wait4 reaps it")]
    let mut child = command.spawn().unwrap_or_else(|error| panic!("{command:?}: {error}"));
    let (mut output, mut log) = (String::new(), String::new());
    child.stdout.take().unwrap().read_to_string(&mut output).unwrap();
    let (ended, seconds) = (child.wait4().unwrap(), began.elapsed().as_secs_f64());
    errors.read_to_string(&mut log).unwrap();
    assert!(ended.status.success(), "{command:?} failed: {log}");
    let fields = |line: Value| line.get("fields").cloned().unwrap_or(line);
    let log = log.lines().filter_map(|line| serde_json::from_str(line).ok()).map(fields).collect();
    let (usage, summary) = (ended.rusage, Counts::default());
    let (core_seconds, mebibytes) =
        ((usage.utime + usage.stime).as_secs_f64(), usage.maxrss as f64 / 1048576.0);
    Measured { seconds, core_seconds, mebibytes, output, log, summary }
}

pub fn command(line: &str) -> Measured {
    measure(Command::new(env!("CARGO_BIN_EXE_shatable")).args(line.split(' ')))
}

/// Runs a program in GP.
pub fn gp(program: &str) -> Measured {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(file.path(), format!("{program}\nquit(0);\n")).unwrap();
    measure(Command::new("gp").args(["-q", "-f", "-s", "1G"]).arg(file.path()))
}

static TIMES_OF_P: Mutex<Vec<f64>> = Mutex::new(Vec::new());

/// P varies more than our own times do, so a long section measures it now and then.
pub fn measure_p() {
    TIMES_OF_P.lock().unwrap().push(peer("qfrep.gp").seconds);
}

/// Measures P, and gives the median of all its measurements so far.
pub fn p() -> f64 {
    measure_p();
    let times = TIMES_OF_P.lock().unwrap();
    let p = median(times.iter().copied());
    println!("P = {p:.2} s, from {times:.2?}\n");
    p
}

/// A table's heading, for the lines of [`print_against`].
pub const HEADING: &str = "| job | seconds | ratio | for each core | target | | MiB |";

/// The ratio for each core counts all our core time, since P uses one core.
pub fn print_against(name: &str, run: &Measured, p: f64, target: f64) {
    let (ratio, for_each_core) = (run.seconds / p, run.core_seconds / p);
    let verdict = verdict(ratio <= target);
    println!(
        "| {name} | {:.1} | {ratio:.2} P | {for_each_core:.2} P | {target} P | {verdict} | {:.0} |",
        run.seconds, run.mebibytes
    );
}

pub fn ours(job: &str, threads: usize) -> Measured {
    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_shatable"));
    command.arg("run").args(job.split(' ')).args(["--log-format", "json", "--threads"]);
    let measured = measure(command.arg(threads.to_string()).arg("--out").arg(folder.path()));
    let summary = BufReader::new(File::open(folder.path().join("summary.json")).unwrap());
    Measured { summary: serde_json::from_reader(summary).unwrap(), ..measured }
}

pub fn peer(script: &str) -> Measured {
    let path = format!("{}/benches/peers/{script}", env!("CARGO_MANIFEST_DIR"));
    match script.ends_with(".gp") {
        true => measure(Command::new("gp").args(["-q", "-f", "-s", "1G", &path])),
        false => measure(Command::new("python3").arg(path)),
    }
}

pub fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// Runs all the jobs in turn, round after round, and gives each job's results.
pub fn in_turn(jobs: Vec<Box<dyn Fn() -> Measured + '_>>) -> Vec<Vec<Measured>> {
    let rounds = std::env::var("BENCH_ROUNDS").map_or(3, |rounds| rounds.parse().unwrap());
    let mut results: Vec<Vec<Measured>> = jobs.iter().map(|_| Vec::new()).collect();
    for _ in 0..rounds {
        results.iter_mut().zip(&jobs).for_each(|(results, job)| results.push(job()));
    }
    results
}

pub fn job(job: String, threads: usize) -> Box<dyn Fn() -> Measured> {
    Box::new(move || ours(&job, threads))
}

pub fn seconds(runs: &[Measured]) -> f64 {
    median(runs.iter().map(|run| run.seconds))
}

pub fn peak(runs: &[Measured]) -> f64 {
    runs.iter().map(|run| run.mebibytes).fold(0.0, f64::max)
}

pub fn verdict(met: bool) -> &'static str {
    if met { "met" } else { "MISSED" }
}
