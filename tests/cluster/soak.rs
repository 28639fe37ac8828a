//! One job to 10^8 under a long seeded series of `kill -9`.

use std::thread::sleep;
use std::time::Duration;

use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};

use shatable_test_support::cluster::{Cluster, Reference};
use shatable_test_support::process::{contents, parts, until};
use shatable_test_support::redis_server::RedisServer;
use shatable_test_support::relay::Relay;

const TABLE: &str = "11a1 --to 1e8";
const ROUNDS: usize = 110;

#[test]
#[ignore = "takes minutes; SOAK_SEED picks another series of kills"]
fn slow_a_job_outlasts_over_a_hundred_kills() {
    let seed = std::env::var("SOAK_SEED").map_or(1, |seed| seed.parse().unwrap());
    let (mut random, reference) = (StdRng::seed_from_u64(seed), Reference::of(TABLE));
    let mut cluster = Cluster::on(RedisServer::start(&[]), "--lease 2");
    let relay = Relay::to(cluster.port, 0);
    let start_worker = |cluster: &Cluster| cluster.call_at(relay.port, "worker --threads 1");
    let mut workers = [(); 3].map(|()| start_worker(&cluster));
    let submit = cluster.call(&format!("submit {TABLE} --tasks 40 --out table"));
    let dir = cluster.path("data").join(submit.await_event("submitted")["job"].as_str().unwrap());

    let (mut kills, part_bytes) = ([0; 3], reference.parts[0].meta.bytes);
    for round in 0..ROUNDS {
        // The kills are spread over the whole job, which may neither stall nor run ahead.
        let due = round * (reference.parts.len() - 8) / ROUNDS;
        until("the job advances", || {
            let done = parts(&dir).len();
            relay.allow(if done <= due + 1 { part_bytes / 4 } else { 0 });
            done >= due
        });
        sleep(Duration::from_millis(random.random_range(0..200)));
        assert!(cluster.coordinator.events("job complete").is_empty());
        let victims =
            [0b001, 0b001, 0b001, 0b010, 0b010, 0b100, 0b100, 0b111][random.random_range(0..8)];
        if victims & 0b001 != 0 {
            workers[random.random_range(0..3)] = start_worker(&cluster);
        }
        if victims & 0b010 != 0 {
            cluster.coordinator.kill();
            cluster.start_coordinator();
        }
        if victims & 0b100 != 0 {
            cluster.kill_redis();
            cluster.start_redis();
        }
        kills = [0, 1, 2].map(|kind| kills[kind] + (victims >> kind & 1));
    }
    relay.open();
    submit.exits(0);
    assert_eq!(contents(&cluster.path("table")), reference.contents);
    let rows: u64 = reference.parts.iter().map(|part| part.meta.rows).sum();
    println!("seed {seed}: {rows} rows equal after {kills:?} kills of workers, coordinator, Redis");
}
