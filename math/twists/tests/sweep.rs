//! One curve of every isogeny class to conductor 1000, against PARI and against the L-series.

use std::io::{BufRead, BufReader, Write};
use std::ops::ControlFlow;
use std::process::{Child, Command, Stdio};

use rayon::prelude::*;
use shatable_curves::{Analysis, Curve, Twist, TwistFamily};
use shatable_twists::{Limits, Method, MinRank, Row, Rows, Signs, Span, Tabulator};

/// Every row to this bound is compared with our own L-series.
const SERIES_BOUND: u64 = 200;
/// Every row to this bound must have a whole square for its Sha.
const TABLE_BOUND: u64 = 30_000;

/// For each class, a line: its label, then a seeded sample of rows, four of them of even sign.
const SCRIPT: &str = r#"
default(realbitprecision, 20); setrand(1);
row(E, d) = {
  my(T = ellminimalmodel(ellinit(elltwist(E, quaddisc(d)))), sha);
  if (ellrootno(T) < 0, return(Str(d, ",1")));
  sha = round(lfun(T, 1) / ellbsd(T));
  if (sha, Str(d, ",0,", sha, ",", ellglobalred(T)[3], ",", elltors(T)[1]), Str(d, ",2"));
}
sample(e) = {
  my(E = ellinit(e[2]), even = 0, d, line);
  print1(e[1]);
  while (even < 4,
    d = (-1)^random(2) * (2 + random(100));
    if (issquarefree(d), line = row(E, d); print1(" ", line); even += line != Str(d, ",1")));
  print();
}
forell(e, 11, 1000, sample(e), 1);
"#;

/// PARI's lines, as it prints them.
fn pari_samples() -> (Child, impl Iterator<Item = String> + Send) {
    let mut gp = Command::new("gp");
    let gp = gp.args(["-q", "-f", "-s", "256M"]).stdin(Stdio::piped()).stdout(Stdio::piped());
    let mut gp = gp.spawn().expect("this test needs gp, with elldata");
    gp.stdin.take().unwrap().write_all(SCRIPT.as_bytes()).unwrap();
    let lines = BufReader::new(gp.stdout.take().unwrap()).lines();
    (gp, lines.map(Result::unwrap))
}

fn written(row: &Row) -> String {
    let terms = row.bsd.map(|bsd| format!(",{},{},{}", bsd.sha, bsd.tamagawa, bsd.torsion));
    format!("{},{}{}", row.d, row.min_rank as u8, terms.unwrap_or_default())
}

/// The number of rows compared with PARI's.
fn check(line: &str) -> Result<usize, Box<dyn std::error::Error>> {
    let (label, sample) = line.split_once(' ').ok_or("no sample")?;
    let (curve, span) = (Curve::parse(label)?, Span::new(1, TABLE_BOUND)?);
    let method = Method::for_every_class(&curve, Signs::Both, &Limits::default())?;
    let tabulator = Tabulator::new(&curve, &method, Signs::Both, 1 << 30)?;
    let mut rows = Rows::default();
    tabulator.compute(span, &|_| ControlFlow::Continue(()))?.rows(span, &mut rows)?;

    let first: Vec<Row> = rows.iter().take_while(|r| r.d.unsigned_abs() <= SERIES_BOUND).collect();
    let family = TwistFamily::new(&curve);
    for row in &first {
        let agrees = match family.analyse(Twist::new(row.d)?)? {
            Analysis::OddSign => row.min_rank == MinRank::One,
            Analysis::Vanishing => row.min_rank == MinRank::Two,
            Analysis::RankZero { sha, tamagawa, torsion } => {
                row.bsd == Some(shatable_twists::Bsd { sha, tamagawa, torsion })
            }
        };
        agrees.then_some(()).ok_or_else(|| format!("the L-series disagrees with {row:?}"))?;
    }
    let first: Vec<String> = first.iter().map(written).collect();
    match sample.split(' ').find(|row| !first.iter().any(|ours| ours == row)) {
        Some(row) => Err(format!("PARI has {row}").into()),
        None => Ok(sample.split(' ').count()),
    }
}

#[test]
#[ignore = "slow: several minutes, and needs PARI with elldata"]
fn slow_every_isogeny_class_to_conductor_1000() {
    let (mut gp, lines) = pari_samples();
    let checked = |line: String| {
        check(&line).map_err(|error| format!("{line}: {error}")).inspect_err(|e| eprintln!("{e}"))
    };
    let results: Vec<Result<usize, String>> = lines.par_bridge().map(checked).collect();
    assert!(gp.wait().unwrap().success());
    assert_eq!(results.len(), 2463);
    let failures: Vec<&String> =
        results.iter().filter_map(|result| result.as_ref().err()).collect();
    assert!(failures.is_empty(), "{} curves failed: {failures:#?}", failures.len());
    println!("{} rows agree with PARI", results.iter().flatten().sum::<usize>());
}
