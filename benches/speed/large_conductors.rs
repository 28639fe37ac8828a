//! Curves that are slow for some reason, and random samples of Cremona's tables. Each runs once.

use crate::measure::{HEADING, Measured, command, gp, measure_p, ours, p, print_against, verdict};

/// Each with its target as a multiple of P.
const NAMED: [(&str, f64); 6] = [
    ("50029c1 --sign negative --to 1e6", 0.5),
    ("234446a1 --to 1e6", 2.0),
    ("9450a1 --to 1e7", 2.0),
    ("9474g1 --sign negative --to 1e8", 12.0),
    ("50029c1 --sign negative --to 1e8", 40.0),
    ("[0,0,0,9,-263] --to 100 --memory 256MiB", 0.2),
];
/// Twists of even sign near 10^12.
const FAR: [&str; 3] = ["11a1 -1000000000002", "389a1 1000000000002", "496a1 1000000000006"];
const SAMPLE_SIZE: usize = 40;

pub fn named() {
    let p = p();
    println!("{HEADING}");
    for (job, target) in NAMED {
        print_against(job, &ours(job, 2), p, target);
    }
    for twist in FAR {
        let run = command(&format!("twist --json {twist}"));
        let row: serde_json::Value = serde_json::from_str(&run.output).unwrap();
        assert!(row["sha"].is_u64(), "{twist} has no Sha: {row}");
        print_against(&format!("twist {twist}"), &run, p, 1.0);
    }
}

pub fn middling_sample() {
    let job = |i: usize| format!("--to 1e8 --sign {}", ["negative", "positive"][i % 2]);
    sample((1000, 10_000), job, (1.0, 12.0));
}

pub fn large_sample() {
    sample((10_000, 500_000), |_| "--to 1e6".into(), (2.0, 10.0));
}

/// The targets are for the median and for the worst.
fn sample((low, high): (u64, u64), job: impl Fn(usize) -> String, targets: (f64, f64)) {
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/peers/sample.gp");
    let curves = gp(&format!("read({script:?});\nsample({low}, {high}, {SAMPLE_SIZE});")).output;
    let mut runs: Vec<(&str, Measured)> = Vec::new();
    println!("| curve | seconds | of them formulas | estimate over time | MiB |");
    for (i, (label, model)) in curves.lines().filter_map(|line| line.split_once(' ')).enumerate() {
        if i % 10 == 0 {
            measure_p();
        }
        let run = ours(&format!("{model} {}", job(i)), 2);
        let (formulas, estimate) = (run.stage("formulas"), run.estimate_ratio());
        println!(
            "| {label} | {:.1} | {formulas:.1} | {estimate:.2} | {:.0} |",
            run.seconds, run.mebibytes
        );
        runs.push((label, run));
    }
    assert_eq!(runs.len(), SAMPLE_SIZE, "gp drew no sample: {curves}");

    let p = p();
    runs.sort_by(|x, y| x.1.seconds.total_cmp(&y.1.seconds));
    println!("{HEADING}");
    for (name, place, target) in
        [("median", SAMPLE_SIZE / 2, targets.0), ("worst", SAMPLE_SIZE - 1, targets.1)]
    {
        print_against(&format!("{name}, {}", runs[place].0), &runs[place].1, p, target);
    }
    let close = runs.iter().filter(|run| (0.5..=2.0).contains(&run.1.estimate_ratio())).count();
    println!(
        "\n{close} of {SAMPLE_SIZE} estimates are within a factor of 2, {}",
        verdict(10 * close >= 9 * SAMPLE_SIZE)
    );
}
