//! What the cluster costs, and how much one coordinator can take: `cargo bench --bench cluster`.
//!
//! It has three sections, and arguments after `--` choose among them by name.
//!
//! - `tables`: the same job by `run --threads 2` and by two one-thread workers, in turn.
//! - `flood`: 200 simulated workers, which commit parts that were made beforehand.
//! - `sweep`: the 2,463 classes to conductor 1000, on one thread, on two, and on two workers.
//!
//! `BENCH_TO` sets the bound of the first two, and `BENCH_CLASSES` takes a seeded sample of the
//! classes. Everything shares this machine's cores: the coordinator, Redis and the workers.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use rand::SeedableRng;
use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use shatable_common::job::{Dispatcher, Ending, NEWEST_FORMAT, Receipt, WorkerId, WorkerInfo};
use shatable_curves::Curve;
use shatable_dataset::EncodedPart;
use shatable_proto::{Address, Connection, v1};
use shatable_test_support::cluster::{Cluster, Reference};
use shatable_test_support::process::{Process, command, contents, until};
use shatable_test_support::redis_server::RedisServer;
use shatable_twists::Span;
use shatable_worker::Remote;

const ROUNDS: usize = 3;
/// The three ways of a sweep take turns, since a shared machine changes its speed within minutes.
const SLICES: usize = 10;
const SIMULATED_WORKERS: usize = 200;

/// The parts of some jobs, by job and range.
type Answers = HashMap<(String, Span), EncodedPart>;

fn main() {
    let chosen: Vec<_> = std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    let is_chosen = |section| chosen.is_empty() || chosen.iter().any(|word| word == section);
    let bound = std::env::var("BENCH_TO").unwrap_or_else(|_| "1e8".into());
    let table = format!("11a1 --to {bound} --sign negative");
    if is_chosen("tables") {
        println!("run --threads 2 against two one-thread workers: medians of {ROUNDS}, in seconds");
        println!(
            "{:52} {:>6} {:>7} {:>6} {:>9} {:>6}",
            "job", "run", "merged", "ratio", "+download", "ratio"
        );
        compare(&table);
        compare(&format!("389a1 --to {bound} --sign negative"));
        compare(&format!("{table} --keep rank2"));
    }
    if is_chosen("flood") {
        floods(table);
    }
    if is_chosen("sweep") {
        sweep();
    }
}

fn seconds_of(work: impl FnOnce() -> Process) -> f64 {
    let began = Instant::now();
    work().runs_to_its_end();
    began.elapsed().as_secs_f64()
}

fn sweep() {
    let cluster = start_cluster();
    let mut labels: Vec<_> = Curve::with_conductors(11..=1000, false)
        .unwrap()
        .into_iter()
        .map(|(label, _)| label)
        .collect();
    if let Ok(count) = std::env::var("BENCH_CLASSES") {
        let sample = labels.choose_multiple(&mut StdRng::seed_from_u64(1), count.parse().unwrap());
        labels = sample.cloned().collect();
    }
    let _workers = [cluster.worker(), cluster.worker()];
    until("both workers have joined", || cluster.status()["workers"].get(1).is_some());
    let (tables, [mut one, mut two, mut remote]) = ("slice.txt --to 1e5 --keep none", [0.0; 3]);
    for slice in labels.chunks(labels.len().div_ceil(SLICES)) {
        std::fs::write(cluster.path("slice.txt"), slice.join("\n")).unwrap();
        for (threads, total) in [(1, &mut one), (2, &mut two)] {
            let line = format!("run {tables} --threads {threads} --out local{threads}");
            *total += seconds_of(|| Process::start(&mut command(&cluster.path(""), &line)));
        }
        remote += seconds_of(|| cluster.call(&format!("submit {tables} --out remote")));
    }
    for label in &labels {
        let [one, two, remote] =
            ["local1", "local2", "remote"].map(|out| contents(&cluster.path(out).join(label)));
        assert!(one == two && two == remote, "{label}");
    }
    println!("\n{} classes, both signs to 10^5, --keep none, in {SLICES} slices", labels.len());
    println!("one thread  {one:7.2} s");
    println!("two threads {two:7.2} s: {:.2} times as fast (target: at least 1.8)", one / two);
    println!(
        "two workers {remote:7.2} s: {:.2} times as long, with the download (target: at most 1.25)",
        remote / two
    );
}

fn floods(table: String) {
    let (dir, line) = (tempfile::tempdir().unwrap(), format!("run {table} --threads 1"));
    let core_seconds = seconds_of(|| Process::start(&mut command(dir.path(), &line)));
    println!("\n{SIMULATED_WORKERS} simulated workers, one part a task");
    let mut tables = vec![table];
    tables.extend(["11a2", "11a3", "32a2"].map(|curve| tables[0].replace("11a1", curve)));
    let (bytes_per_second, first_table_bytes) = flood("whole tables", &tables);
    let tiny = |k| format!("11a1 --to 2^22 --sign negative --keep min-sha={}", 1_000_000_000 + k);
    flood("summaries only", &(0..32).map(tiny).collect::<Vec<_>>());
    let per_core = first_table_bytes / core_seconds;
    println!(
        "\none core makes {:.1} MB a second of {}, so this coordinator can feed {:.0} cores of it",
        per_core / 1e6,
        tables[0],
        bytes_per_second / per_core
    );
}

fn start_cluster() -> Cluster {
    Cluster::on(RedisServer::start(&[]), "--lease 120")
}

fn median(mut seconds: Vec<f64>) -> f64 {
    seconds.sort_by(f64::total_cmp);
    seconds[seconds.len() / 2]
}

/// Prints one line of the comparison.
fn compare(table: &str) {
    let (mut local, mut merged, mut downloaded) = (Vec::new(), Vec::new(), Vec::new());
    for _ in 0..ROUNDS {
        let cluster = start_cluster();
        let _workers = [cluster.worker(), cluster.worker()];
        until("both workers have joined", || cluster.status()["workers"].get(1).is_some());

        let line = format!("run {table} --threads 2 --out local");
        local.push(seconds_of(|| Process::start(&mut command(&cluster.path(""), &line))));

        let began = Instant::now();
        let submit = cluster.call(&format!("submit {table} --out remote"));
        submit.await_event("downloading");
        merged.push(began.elapsed().as_secs_f64());
        submit.exits(0);
        downloaded.push(began.elapsed().as_secs_f64());
        assert_eq!(contents(&cluster.path("remote")), contents(&cluster.path("local")));
    }
    let [local, merged, downloaded] = [local, merged, downloaded].map(median);
    let (ratio, with_download) = (merged / local, downloaded / local);
    println!(
        "{table:52} {local:6.2} {merged:7.2} {ratio:6.2} {downloaded:9.2} {with_download:6.2}"
    );
}

/// Prints what a coordinator sustains. Gives its bytes a second, and the first table's bytes.
fn flood(name: &str, tables: &[String]) -> (f64, f64) {
    let (cluster, mut answers, mut sizes) = (start_cluster(), Answers::new(), Vec::new());
    for table in tables {
        let (reference, job) =
            (Reference::of(table), cluster.submit(&format!("{table} --tasks 20000")));
        sizes.push(reference.bytes() as f64);
        answers
            .extend(reference.parts.into_iter().map(|part| ((job.clone(), part.meta.span), part)));
    }
    let (answers, manual) = (Arc::new(answers), cluster.manual_worker());
    let address =
        Address { url: format!("127.0.0.1:{}", cluster.port), token: None, authority: None };
    let began = Instant::now();
    manual.runtime.block_on(async {
        for _ in 0..SIMULATED_WORKERS {
            tokio::spawn(simulate(
                Remote::new(Connection::new(&address).unwrap(), 0),
                answers.clone(),
            ));
        }
        let is_running = |job: &v1::JobStatus| job.state() == v1::JobState::Running;
        let mut client = manual.connection.jobs();
        while client
            .status(v1::StatusRequest::default())
            .await
            .unwrap()
            .get_ref()
            .jobs
            .iter()
            .any(is_running)
        {
            assert!(began.elapsed() < Duration::from_secs(300), "the jobs do not end");
            tokio::time::sleep(Duration::from_millis(25)).await;
        }
    });
    let seconds = began.elapsed().as_secs_f64();
    assert_eq!(cluster.coordinator.events("job failed").len(), 0);
    let (tasks, bytes) = (answers.len() as f64, sizes.iter().sum::<f64>());
    println!(
        "{name}: {tasks} tasks and {:.0} MB in {seconds:.2} s: {:.0} tasks and {:.1} MB a second",
        bytes / 1e6,
        tasks / seconds,
        bytes / 1e6 / seconds
    );
    (bytes / seconds, sizes[0])
}

async fn simulate(coordinator: Remote, answers: Arc<Answers>) {
    let worker =
        WorkerInfo { id: WorkerId::fresh("simulated"), threads: 1, newest_format: NEWEST_FORMAT };
    while let Ok(assignment) = coordinator.lease(&worker).await {
        let Some(assignment) = assignment else { continue };
        let attempt = &assignment.attempt;
        for span in assignment.parts {
            let part = &answers[&(attempt.job.to_string(), span)];
            while let Ok(Receipt::Full) = coordinator.commit(attempt, part).await {}
        }
        let _ = coordinator.finish(attempt, &Ending::Done).await;
    }
}
