//! Whatever dies in the middle of a job, the table is the one that `run` makes.

use std::fs;

use shatable_dataset::{EncodedPart, PartMeta};
use shatable_proto::v1::Receipt;

use shatable_test_support::cluster::{Cluster, REFERENCE, TABLE};
use shatable_test_support::process::{Process, contents, parts, until};
use shatable_test_support::redis_server::RedisServer;
use shatable_test_support::relay::Relay;

/// A job whose only worker is held up halfway, in the middle of an upload.
struct Halfway {
    cluster: Cluster,
    relay: Relay,
    worker: Process,
    submit: Process,
    merged: Vec<PartMeta>,
    tasks_started: usize,
}

impl Halfway {
    fn reach(lease_seconds: u32) -> Self {
        let cluster = Cluster::start(&format!("--lease {lease_seconds}"));
        let relay = Relay::to(cluster.port, REFERENCE.bytes() * 6 / 10);
        let worker = cluster.call_at(relay.port, "worker --threads 1");
        let submit = cluster.call(&format!("submit {TABLE} --tasks 3 --out table"));
        let dir =
            cluster.path("data").join(submit.await_event("submitted")["job"].as_str().unwrap());
        until("the job is halfway", || relay.is_shut() && parts(&dir).len() >= 4);
        let (merged, tasks_started) = (parts(&dir), worker.events("task started").len());
        assert!(merged.len() < REFERENCE.parts.len());
        Self { cluster, relay, worker, submit, merged, tasks_started }
    }

    fn replace_worker(&mut self) {
        (self.worker, self.tasks_started) = (self.cluster.worker(), 0);
    }

    /// Lets the job end. Its table must be right, and no merged part computed again.
    fn ends_well(self) -> Cluster {
        self.relay.open();
        self.submit.exits(0);
        assert_eq!(contents(&self.cluster.path("table")), REFERENCE.contents);
        for task in &self.worker.events("task started")[self.tasks_started..] {
            let range = task["from"].as_u64().unwrap()..=task["to"].as_u64().unwrap();
            assert!(!self.merged.iter().any(|part| range.contains(&part.span.from())), "{task}");
        }
        self.cluster
    }
}

#[test]
fn a_killed_worker() {
    let mut job = Halfway::reach(2);
    job.worker.kill();
    let retry = job.cluster.coordinator.await_event("task will be retried");
    assert_eq!(retry["cause"], "its lease expired");
    assert!(retry["job"].is_string() && retry["task"].is_u64() && retry["worker"].is_string());
    job.replace_worker();
    job.ends_well();
}

#[test]
fn a_terminated_worker_hands_its_task_back() {
    let cluster = Cluster::start("--lease 1000");
    cluster.submit("11a1 --to 1e8 --keep none --tasks 1");
    let worker = cluster.worker();
    worker.await_event("task started");
    worker.signal("TERM");
    worker.exits(0);
    let retry = cluster.coordinator.await_event("task will be retried");
    assert_eq!(retry["cause"], "its worker handed it back");
    let job = &cluster.status()["jobs"][0];
    assert!(job["retries"] == 0 && job["tasks_running"] == 0, "{job}");
    assert_eq!(cluster.manual_worker().lease().attempt.unwrap().task, 1);
}

#[test]
fn a_killed_coordinator() {
    let mut job = Halfway::reach(2);
    job.cluster.coordinator.kill();
    job.submit.await_event("trying again");
    job.cluster.start_coordinator();
    job.ends_well();
}

#[test]
fn a_killed_redis() {
    let mut job = Halfway::reach(2);
    job.cluster.kill_redis();
    job.relay.open();
    job.worker.await_event("trying again");
    job.cluster.start_redis();
    job.ends_well();
}

#[test]
fn all_three_killed() {
    let mut job = Halfway::reach(2);
    job.worker.kill();
    job.cluster.coordinator.kill();
    job.cluster.kill_redis();
    job.replace_worker();
    job.cluster.start_coordinator();
    job.cluster.start_redis();
    job.ends_well();
}

#[test]
fn a_flushed_redis() {
    let job = Halfway::reach(2);
    assert_eq!(job.cluster.redis.ask("FLUSHALL").unwrap(), "+OK");
    let cluster = job.ends_well();
    assert!(cluster.coordinator.events("job submitted")[1]["parts_done"].as_u64().unwrap() >= 4);
}

#[test]
fn a_redis_that_loses_its_last_writes() {
    let mut cluster = Cluster::start("--lease 2");
    let submit = cluster.call(&format!("submit {TABLE} --tasks 1 --out table"));
    let manual = cluster.manual_worker();
    let task = manual.lease();
    let files = fs::read_dir(cluster.redis.dir.path().join("appendonlydir")).unwrap();
    let mut files = files.map(|entry| entry.unwrap().path());
    let log = files.find(|path| path.to_string_lossy().ends_with(".incr.aof")).unwrap();
    let before = fs::read(&log).unwrap();
    REFERENCE.parts[..3].iter().for_each(|part| _ = manual.commit(&task, part).unwrap());
    cluster.kill_redis();
    fs::write(log, before).unwrap();
    cluster.start_redis();
    let _worker = cluster.worker();
    submit.exits(0);
    assert_eq!(contents(&cluster.path("table")), REFERENCE.contents);
}

#[test]
fn a_frozen_worker_that_wakes_after_its_lease() {
    let job = Halfway::reach(2);
    job.worker.signal("STOP");
    job.cluster.coordinator.await_event("task will be retried");
    job.worker.signal("CONT");
    job.relay.open();
    job.worker.await_event("the task is no longer wanted of this worker");
    job.ends_well();
}

#[test]
fn a_commit_after_the_lease_is_not_stored() {
    let cluster = Cluster::start("--lease 0.5");
    cluster.submit(&format!("{TABLE} --tasks 1"));
    let manual = cluster.manual_worker();
    let task = manual.lease();
    cluster.coordinator.await_event("task will be retried");
    assert_eq!(manual.commit(&task, &REFERENCE.parts[0]).unwrap(), Receipt::Stale);
    assert_eq!(cluster.status()["jobs"][0]["parts_done"], 0);
}

#[test]
fn a_corrupted_part_is_refused_and_one_on_disk_is_made_again() {
    let cluster = Cluster::start("--lease 1000");
    let job = cluster.submit(&format!("{TABLE} --tasks 1"));
    let manual = cluster.manual_worker();
    let (task, part) = (manual.lease(), &REFERENCE.parts[0]);
    let mut bytes = part.bytes.to_vec();
    bytes[1000] ^= 1;
    let corrupted = EncodedPart { meta: part.meta.clone(), bytes: bytes.into() };
    let refusal = manual.commit(&task, &corrupted).unwrap_err();
    assert!(refusal.message().contains("checksum"), "{refusal}");
    manual.fail(&task, refusal.message());
    let worker = cluster.worker();
    cluster.coordinator.await_event("job complete");

    fs::write(cluster.path("data").join(&job).join(part.meta.file_name()), corrupted.bytes)
        .unwrap();
    cluster.call(&format!("fetch {job} --out table")).fails(1, "checksum");
    cluster.call(&format!("submit {TABLE} --out table")).exits(0);
    assert_eq!(contents(&cluster.path("table")), REFERENCE.contents);
    assert_eq!(worker.events("task started").last().unwrap()["to"], part.meta.span.to());
}

#[test]
fn a_slow_worker_does_not_hold_up_the_end() {
    let cluster = Cluster::start("--lease 1000");
    let submit = cluster.call(&format!("submit {TABLE} --tasks 4 --out table"));
    let manual = cluster.manual_worker();
    let task = manual.lease();
    assert!(manual.heartbeat(&task));
    let _worker = cluster.worker();
    submit.exits(0);
    assert!(!manual.heartbeat(&task));
    assert_eq!(contents(&cluster.path("table")), REFERENCE.contents);
}

#[test]
fn a_task_that_keeps_failing_ends_the_job_with_its_cause() {
    let cluster = Cluster::start("--lease 1000 --max-failures 2");
    let submit = cluster.call(&format!("submit {TABLE} --tasks 1 --out table"));
    let manual = cluster.manual_worker();
    (0..2).for_each(|_| manual.fail(&manual.lease(), "the moon\nis full"));
    submit.fails(1, "task 1 failed at attempt 2: the moon is full");
    assert!(cluster.call("status").exits(0).stdout().contains("the moon is full"));
}

#[test]
fn a_full_redis_only_slows_the_job_and_ends_up_empty() {
    let cluster = Cluster::on(RedisServer::start(&["--maxmemory", "1"]), "");
    let _workers = [cluster.worker(), cluster.worker()];
    cluster.call(&format!("submit {TABLE} --tasks 4 --out table")).exits(0);
    assert_eq!(contents(&cluster.path("table")), REFERENCE.contents);
    // The format, the turn, the workers, and the two that recall the job.
    assert_eq!(cluster.redis.ask("DBSIZE").unwrap(), ":5");
}
