//! Named curves of small conductor, against PARI and FLINT.

use shatable_theta::{Isa, l1_rate};

use crate::measure::{Measured, command, in_turn, job, median, peak, peer, seconds, verdict};

/// A job to 10^8, and its target as a multiple of P or F.
#[rustfmt::skip]
const TABLES: [(&str, &str, f64, char); 18] = [
    ("50b1", "negative", 1.0, 'P'), ("50b1", "positive", 2.0, 'P'),
    ("32a2", "positive", 0.2, 'F'), ("32a2", "negative", 2.0, 'P'),
    ("11a1", "negative", 0.35, 'P'), ("11a1", "positive", 2.0, 'P'),
    ("37a1", "negative", 2.0, 'P'), ("37a1", "positive", 2.0, 'P'),
    ("144a1", "negative", 2.0, 'P'), ("144a1", "positive", 2.0, 'P'),
    ("389a1", "negative", 2.0, 'P'), ("389a1", "positive", 2.0, 'P'),
    ("496a1", "negative", 2.0, 'P'), ("496a1", "positive", 2.0, 'P'),
    ("210e1", "negative", 8.0, 'P'), ("210e1", "positive", 8.0, 'P'),
    ("5077a1", "negative", 1.0, 'P'), ("5077a1", "positive", 8.0, 'P'),
];
const SMALL: &str = "11a1 14a1 27a1 32a2 37a1 49a1 50b1 144a1 210e1 256a1 389a1 496a1";
const STAGES: &str = "formulas plan planes bands sieve tamagawa rows encoding writing";
const HEADLINE: &str = "32a2 --sign positive";

/// The vector loop on data in the first-level cache, with both cores busy as they are in a run.
fn ceiling() -> f64 {
    let both = || {
        std::thread::scope(|scope| {
            let other = scope.spawn(|| l1_rate(Isa::best()));
            l1_rate(Isa::best()).midpoint(other.join().unwrap())
        })
    };
    median((0..5).map(|_| both()))
}

pub fn tables() {
    let mut jobs: Vec<Box<dyn Fn() -> Measured>> =
        vec![Box::new(|| peer("qfrep.gp")), Box::new(|| peer("tunnell.py"))];
    jobs.extend(TABLES.map(|(curve, sign, ..)| job(format!("{curve} --sign {sign} --to 1e8"), 2)));
    let (results, ceiling) = (in_turn(jobs), ceiling());
    let (p, f) = (seconds(&results[0]), median(results[1].iter().map(Measured::printed)));
    println!(
        "P = {p:.2} s, F = {f:.2} s, {} in L1 = {:.1}e9 a second\n",
        Isa::best(),
        ceiling / 1e9
    );

    println!("| to 10^8 | seconds | ratio | target | | for each core | MiB | kernel, of L1 |");
    for ((curve, sign, target, peer), runs) in TABLES.into_iter().zip(&results[2..]) {
        let (time, memory) = (seconds(runs), peak(runs));
        let unit = if peer == 'P' { p } else { f };
        let (ratio, each) = (time / unit, median(runs.iter().map(|run| run.core_seconds)) / unit);
        let rate = 100.0 * median(runs.iter().map(Measured::additions_a_second)) / ceiling;
        println!(
            "| {curve} {sign} | {time:.2} | {ratio:.2} {peer} | {target} {peer} | {} | {each:.2} | {memory:.0} \
             | {rate:.0}% |",
            verdict(ratio <= target && memory <= 2048.0)
        );
    }
    println!("\n| core-seconds | {} |", STAGES.replace(' ', " | "));
    for ((curve, sign, ..), runs) in TABLES.into_iter().zip(&results[2..]) {
        let cell = |name| format!("{:.2}", median(runs.iter().map(|run| run.stage(name))));
        let cells: Vec<String> = STAGES.split(' ').map(cell).collect();
        println!("| {curve} {sign} | {} |", cells.join(" | "));
    }
}

pub fn small() {
    let results = in_turn(SMALL.split(' ').map(|c| job(format!("{c} --to 1e5"), 2)).collect());
    for (curve, runs) in SMALL.split(' ').zip(results) {
        let time = seconds(&runs);
        println!("{curve}, both signs to 10^5: {time:.2} s, {}", verdict(time < 1.0));
    }
}

pub fn threads() {
    // One job for the kernel planes, and one each for bands on long and on short progressions.
    let tables =
        ["32a2 --sign positive --to 1e8", "5077a1 --sign negative --to 4e7", "234446a1 --to 1e6"];
    for table in tables {
        let runs = in_turn([1, 2].map(|threads| job(table.into(), threads)).into());
        let (one, two) = (seconds(&runs[0]), seconds(&runs[1]));
        // A stage's core-seconds are its wall time on each thread.
        let [alone, shared] = [0, 1].map(|i| median(runs[i].iter().map(Measured::kernel)));
        let [whole, kernel] = [one / two, 2.0 * alone / shared]
            .map(|ratio| format!("{ratio:.2}, {}", verdict(ratio >= 1.8)));
        println!("{table}: one thread {one:.2} s, two {two:.2} s: {whole}; the kernel {kernel}");
    }
}

pub fn scale() {
    let ranges =
        ["--to 1e8", "--to 1e9", "--to 1e9 --memory 256MiB", "--from 1e10 --to 10001000000"];
    let results = in_turn(ranges.map(|range| job(format!("{HEADLINE} {range}"), 2)).into());
    for (range, runs) in ranges.into_iter().zip(&results) {
        let (time, ratio) = (seconds(runs), seconds(runs) / seconds(&results[0]));
        println!("{HEADLINE} {range}: {time:.2} s, {ratio:.1} of the first, {:.0} MiB", peak(runs));
    }
}

pub fn pari() {
    let table = "11a1 --sign negative --to 500";
    let results = in_turn(vec![Box::new(|| peer("bsd.gp")), job(table.into(), 2)]);
    let rank_zero = results[1][0].summary.counts["all"]["min_rank_0"].to_string();
    assert_eq!(results[0][0].output.trim(), rank_zero, "PARI finds another number of rank 0");
    let (theirs, time) = (seconds(&results[0]), seconds(&results[1]));
    println!("{table}: PARI {theirs:.2} s, shatable {time:.3} s, ratio {:.0}", theirs / time);
}

/// The shift-add's cost for each coefficient grows as sqrt(X), and a product's hardly at all.
pub fn transform() {
    let results =
        in_turn(vec![Box::new(|| peer("transform.py")), job(format!("{HEADLINE} --to 1e8"), 2)]);
    let product = median(results[0].iter().map(Measured::printed));
    // Three n in eight have even sign.
    let added = median(results[1].iter().map(|run| run.kernel())) / 3.75e7;
    println!(
        "for each coefficient: a product {:.0} ns, the shift-add at 10^8 {:.0} ns",
        product * 1e9,
        added * 1e9
    );
    for products in [1.0, 2.0, 4.0] {
        let bound = 1e8 * (products * product / added).powi(2);
        println!("{products} products for each coefficient would draw level at {bound:.1e}");
    }
}

pub fn decompose() {
    let ours = || command("decompose --level 1984 --curve 496a1 --json");
    let results = in_turn(vec![Box::new(|| peer("mfinit.gp")), Box::new(ours)]);
    let (theirs, time) = (seconds(&results[0]), seconds(&results[1]));
    println!(
        "level 1984: mfinit {theirs:.2} s, decompose {time:.2} s, {}",
        verdict(time <= theirs)
    );
}
