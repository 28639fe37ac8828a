//! Comparisons with PARI: a stored sample always, and many more curves when `gp` is at hand.

use std::io::Write;
use std::process::{Command, Stdio};

use rayon::prelude::*;
use shatable_curves::{Curve, LocalData, Periods, SymbolCheck, Twist, TwistFamily};

use crate::{assert_row, data};

/// Runs a function of tests/data/pari.gp, which must print this many lines.
fn gp(call: &str, lines: usize) -> String {
    let mut gp = (Command::new("gp").args(["-q", "-f", "-s", "1G"]))
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .expect("gp must be installed, with pari-elldata");
    writeln!(gp.stdin.take().unwrap(), "{}\n{call}", data("pari.gp")).unwrap();
    let output = String::from_utf8(gp.wait_with_output().unwrap().stdout).unwrap();
    assert_eq!(output.lines().count(), lines);
    output
}

fn check_invariants(line: &str) {
    let [model, d, period, expected] = line.splitn(4, '\t').collect::<Vec<_>>()[..] else {
        panic!("{line}")
    };
    let (base, d) = (Curve::parse(model).expect(model), Twist::new(d.parse().unwrap()).unwrap());
    let curve = base.twist(d);
    let local =
        |LocalData { prime, conductor_exponent, kodaira, tamagawa, root_number, .. }: &_| {
            format!("{prime}:{conductor_exponent}:{kodaira}:{tamagawa}:{root_number}")
        };
    let found = [
        curve.to_string(),
        curve.conductor().to_string(),
        curve.root_number().to_string(),
        curve.torsion_order().to_string(),
        curve.bad_primes().iter().map(local).collect::<Vec<_>>().join(";"),
        format!("{:?}", [2, 3, 5, 241, 1009, 1_000_003].map(|p| curve.a_p(p))).replace(' ', ""),
    ];
    assert_eq!(found.join("\t"), expected, "{model} at {d}");
    let (periods, mut scaled) = (Periods::new(&base), Vec::new());
    periods.times_roots(&[d.get()], &mut scaled);
    for found in [curve.real_period(), periods.of(d.get()), scaled[0] / (d.abs() as f64).sqrt()] {
        assert!((found / period.parse::<f64>().unwrap() - 1.0).abs() < 1e-14, "{line}: {found}");
    }
}

fn check_analysis(line: &str) {
    let (model, row) = line.split_once('\t').unwrap();
    let curve = Curve::parse(model).unwrap();
    assert_row(model, row, |d| TwistFamily::new(&curve).analyse(d));
    assert_row(model, row, |d| SymbolCheck::new(&curve)?.analyse(d));
}

#[test]
fn stored_invariants() {
    assert_eq!(data("invariants.tsv").lines().map(check_invariants).count(), 400);
}

#[test]
fn stored_analyses() {
    assert_eq!(data("analyses.tsv").lines().map(check_analysis).count(), 150);
}

#[test]
#[ignore = "needs PARI"]
fn slow_every_curve_to_conductor_ten_thousand() {
    gp("table_invariants()", 64_687).par_lines().for_each(check_invariants);
    gp("table_labels()", 64_687).par_lines().for_each(|line| {
        let (label, model) = line.split_once('\t').unwrap();
        let curve = Curve::parse(label).unwrap();
        let labels = curve.labels().unwrap();
        assert_eq!((curve.to_string().as_str(), labels.cremona.as_str()), (model, label));
        assert_eq!(Curve::parse(&labels.lmfdb), Ok(curve));
    });
}

#[test]
#[ignore = "needs PARI"]
fn slow_many_random_invariants() {
    gp("setrand(2); random_invariants(5000)", 5000).par_lines().for_each(check_invariants);
}

#[test]
#[ignore = "needs PARI"]
fn slow_many_random_analyses() {
    gp("setrand(2); random_analyses(1000)", 1000).par_lines().for_each(check_analysis);
}

#[test]
#[ignore = "needs PARI"]
fn peer_random_invariants_and_analyses() {
    gp("setrand(3); random_invariants(150)", 150).par_lines().for_each(check_invariants);
    gp("setrand(3); random_analyses(25)", 25).par_lines().for_each(check_analysis);
}

#[test]
#[ignore = "needs PARI"]
fn peer_isogeny_primes_are_exact() {
    let degrees = "Set(concat([factor(n)[, 1]~ | n <- ellisomat(ellinit(e[2]), , 1)[2][1, ]]))";
    let call = format!("forell(e, 1, 170, print(e[1], \"\\t\", {degrees}), 1)");
    let classes = Curve::with_conductors(1..=170, false).unwrap();
    for (line, (label, curve)) in gp(&call, classes.len()).lines().zip(classes) {
        assert_eq!(format!("{label}\t{:?}", curve.isogeny_primes()), line);
    }
}
