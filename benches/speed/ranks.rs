//! Tables with `--ranks`, and PARI's `ellrank` on a sample of the same twists. Each runs once.

use shatable_curves::Curve;

use crate::measure::{HEADING, gp, ours, p, print_against, verdict};

const CONGRUENT: &str = "32a2 --sign positive --to 1e6 --ranks all";
/// Each with its target as a multiple of P.
const LARGE: [(&str, f64); 4] = [
    ("11a1 --sign negative", 25.0),
    ("32a2 --sign positive", 25.0),
    ("37a1 --sign negative", 25.0),
    ("389a1 --sign negative", 100.0),
];
/// Twenty seeded square-free d up to 10^6.
const ELLRANK: &str = "setrand(1); n = 0; \
    while(n < 20, d = 1 + random(10^6); if(issquarefree(d), n++; ellrank(ellinit([-d^2, 0]))));";
const ELLRANK_COUNT: f64 = 20.0;

pub fn ranks() {
    let p = p();
    println!("{HEADING}");
    let congruent = ours(CONGRUENT, 2);
    print_against(CONGRUENT, &congruent, p, 15.0);

    let small =
        |(label, _): (String, Curve)| (ours(&format!("{label} --to 1e4 --ranks odd"), 2), label);
    let mut runs: Vec<_> =
        Curve::with_conductors(11..=100, false).unwrap().into_iter().map(small).collect();
    runs.sort_by(|x, y| x.0.seconds.total_cmp(&y.0.seconds));
    for (name, (run, label)) in
        [("median", &runs[runs.len() / 2]), ("worst", &runs[runs.len() - 1])]
    {
        print_against(&format!("{name} of {} classes to 10^4, {label}", runs.len()), run, p, 2.0);
    }

    let mut counts = vec![(CONGRUENT, congruent.summary.rank_counts.clone())];
    for (table, target) in LARGE {
        let run = ours(&format!("{table} --to 1e8 --ranks odd"), 2);
        print_against(&format!("{table} --to 1e8 --ranks odd"), &run, p, target);
        counts.push((table, run.summary.rank_counts.clone()));
    }
    println!();
    for (table, ranks) in &counts {
        let line = |class: &serde_json::Value| format!("{} {}", class["class"], class["all"]);
        println!(
            "{table}: {}",
            ranks.as_array().unwrap().iter().map(line).collect::<Vec<_>>().join(", ")
        );
    }

    let count = |key: &str| congruent.summary.counts["all"][key].as_f64().unwrap();
    let decided = counts[0].1[2]["all"].as_f64().unwrap() / count("min_rank_2");
    println!(
        "\n{CONGRUENT} decides {:.1}% of min_rank 2, {}",
        100.0 * decided,
        verdict(decided >= 0.98)
    );
    let twists = count("min_rank_0") + count("min_rank_1") + count("min_rank_2");
    let (theirs, each) = (gp(ELLRANK).seconds / ELLRANK_COUNT, congruent.core_seconds / twists);
    println!(
        "for each of its twists: ellrank {theirs:.2e} s, shatable {each:.2e} core-seconds, ratio {:.0}",
        theirs / each
    );
}
