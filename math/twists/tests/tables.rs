//! Whole tables against values that were computed by other means.

use std::collections::BTreeMap;
use std::ops::ControlFlow;

use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};
use shatable_arith::Error;
use shatable_curves::{Analysis, Curve, Twist, TwistFamily};
use shatable_twists::{
    Limits, Method, MinRank, Row, Rows, Scope, Signs, Span, Tabulator, shas_of_twists,
};

/// Its label is past the table that is built in.
const CURVE_234446A1: &str = "[1,-1,0,-79,289]";

fn curve(name: &str) -> Curve {
    Curve::parse(name).unwrap()
}

fn span(from: u64, to: u64) -> Span {
    Span::new(from, to).unwrap()
}

fn visit(curve: &Curve, method: &Method, span: Span, signs: Signs, mut visit: impl FnMut(Row)) {
    let tabulator = Tabulator::new(curve, method, signs, 1 << 30).unwrap();
    let mut rows = Rows::default();
    for piece in span.grid(tabulator.widest()) {
        let block = tabulator.compute(piece, &|_| ControlFlow::Continue(())).unwrap();
        for batch in piece.grid(1 << 18) {
            block.rows(batch, &mut rows).unwrap();
            rows.iter().for_each(&mut visit);
        }
    }
}

fn table(curve: &Curve, span: Span, signs: Signs) -> Vec<Row> {
    let (method, mut rows) = (
        Method::derive(curve, Scope::new(span, signs), None, &Limits::default()).unwrap(),
        Vec::new(),
    );
    visit(curve, &method, span, signs, |row| rows.push(row));
    rows
}

fn csv(row: &Row) -> String {
    let terms = row.bsd.map(|bsd| format!("{},{},{}", bsd.sha, bsd.tamagawa, bsd.torsion));
    format!("{},{},{}", row.d, row.min_rank as u8, terms.unwrap_or(",,".into()))
}

fn reference(name: &str) -> Vec<String> {
    let path = format!("{}/../../tests/data/{name}.csv", env!("CARGO_MANIFEST_DIR"));
    std::fs::read_to_string(path).unwrap().lines().skip(1).map(String::from).collect()
}

fn first_column(line: &str) -> i64 {
    line.split(',').next().unwrap().parse().unwrap()
}

fn assert_matches_l_series(family: &TwistFamily, row: &Row) {
    let found = match (row.min_rank, row.bsd) {
        (_, Some(b)) => Analysis::RankZero { sha: b.sha, tamagawa: b.tamagawa, torsion: b.torsion },
        (MinRank::One, _) => Analysis::OddSign,
        _ => Analysis::Vanishing,
    };
    assert_eq!(found, family.analyse(Twist::new(row.d).unwrap()).unwrap(), "d = {}", row.d);
}

#[test]
fn every_reference_twist_to_2000() {
    let labels = "11a1 14a1 27a1 32a2 37a1 49a1 50b1 144a1 210e1 256a1 389a1 496a1 1369b1 5077a1";
    for label in labels.split(' ') {
        let rows = table(&curve(label), span(1, 2000), Signs::Both);
        let expected = reference(&format!("twists/{label}"));
        assert_eq!(rows.len(), expected.len(), "{label}");
        for (row, expected) in rows.iter().zip(expected) {
            assert_eq!(csv(row), expected, "{label}");
            let has_formula = label != "1369b1" && row.min_rank != MinRank::One;
            assert_eq!(row.coefficient.is_some(), has_formula, "{label} {row:?}");
        }
    }
}

const LARGE: [&str; 6] = ["11a1", "37a1", "50b1", "144a1", "389a1", "496a1"];

fn check_large_twists(bound: u64) {
    for label in LARGE {
        let mut expected: BTreeMap<i64, String> = (reference(&format!("large/{label}"))
            .into_iter())
        .map(|line| (first_column(&line), line))
        .filter(|entry| entry.0.unsigned_abs() <= bound)
        .collect();
        assert!(expected.len() >= 8, "{label}");
        let (curve, span) = (curve(label), span(1, bound));
        let method =
            Method::derive(&curve, Scope::new(span, Signs::Both), None, &Limits::default())
                .unwrap();
        visit(&curve, &method, span, Signs::Both, |row| {
            if let Some(line) = expected.remove(&row.d) {
                assert_eq!(csv(&row), line, "{label}");
            }
        });
        assert!(expected.is_empty(), "{label} lacks {expected:?}");
    }
}

#[test]
fn reference_twists_near_a_million() {
    check_large_twists(1_000_000);
}

#[test]
#[ignore = "slow: six tables to 10^8"]
fn slow_reference_twists_to_a_hundred_million() {
    check_large_twists(100_000_000);
}

#[test]
fn large_reference_twists_one_at_a_time() {
    for label in LARGE {
        for line in reference(&format!("large/{label}")).iter().rev().step_by(8) {
            let d = first_column(line);
            let signs = if d < 0 { Signs::Negative } else { Signs::Positive };
            let rows = table(&curve(label), span(d.unsigned_abs(), d.unsigned_abs()), signs);
            assert_eq!(rows.iter().map(csv).collect::<Vec<_>>(), std::slice::from_ref(line));
        }
    }
}

/// The number of twists of y² = x³ - x with min_rank 2, and the largest Sha with its d.
fn congruent_numbers(bound: u64) -> (usize, (u64, i64)) {
    let (curve, span) = (curve("32a2"), span(1, bound));
    let method =
        Method::derive(&curve, Scope::new(span, Signs::Positive), None, &Limits::default())
            .unwrap();
    let (mut count, mut record) = (0, (0, 0));
    visit(&curve, &method, span, Signs::Positive, |row| {
        count += usize::from(row.min_rank == MinRank::Two);
        record = record.max((row.bsd.map_or(0, |bsd| bsd.sha), row.d));
    });
    (count, record)
}

/// The counts are OEIS A274403 minus A274264, and the record is the LMFDB's.
#[test]
fn published_counts_of_congruent_numbers() {
    assert_eq!(congruent_numbers(10_000).0, 453);
    assert_eq!(congruent_numbers(1_000_000), (28_733, (7396, 719_057)));
    assert_eq!(congruent_numbers(10_000_000).0, 213_318);
}

#[test]
#[ignore = "slow: a table to 10^8"]
fn slow_published_count_to_a_hundred_million() {
    assert_eq!(congruent_numbers(100_000_000).0, 1_529_568);
}

#[test]
fn the_papers_tables() {
    let sorted = |name: &str| {
        let mut lines = reference(name);
        lines.sort_by_key(|line| -first_column(line));
        lines
    };
    let with_sha = |row: &Row| row.bsd.map(|bsd| format!("{},{}", row.d, bsd.sha));

    let rows = table(&curve("496a1"), span(1, 10_000), Signs::Negative);
    let is_tabulated = |row: &&Row| [1, 3, 7].contains(&(-row.d % 8));
    let tabulated = || rows.iter().filter(is_tabulated);
    let printed = sorted("paper/496a1-sha");
    let orders: Vec<&str> = printed.iter().filter_map(|line| line.split(',').nth(1)).collect();
    let found = tabulated().filter_map(with_sha).collect::<Vec<_>>();
    assert!(printed.iter().all(|line| found.contains(line)));
    assert_eq!(orders.len(), 450);
    // The printed list leaves out n = 3.
    assert!(found.contains(&"-3,1".into()) && !printed.contains(&"-3,1".into()));
    let is_non_residue = |n: i64| shatable_arith::kronecker(n, 31) == -1;
    let vanishing =
        tabulated().filter(|row| row.min_rank == MinRank::Two && is_non_residue(-row.d));
    let vanishing: Vec<String> = vanishing.map(|row| row.d.to_string()).collect();
    assert_eq!(vanishing, sorted("paper/496a1-rank2"));

    let rows = table(&curve("144a1"), span(1, 100_000), Signs::Negative);
    let is_large = |row: &&Row| row.d % 3 != 0 && row.bsd.is_some_and(|bsd| bsd.sha >= 256);
    let found: Vec<String> = rows.iter().filter(is_large).filter_map(with_sha).collect();
    assert_eq!(found, sorted("paper/144a1-sha"));

    let rows = table(&curve("50b1"), span(9318, 9318), Signs::Negative);
    assert_eq!(rows[0].bsd.map(|bsd| bsd.sha), Some(1089));
}

#[test]
fn any_split_and_any_thread_count_give_the_same_rows() {
    let mut random = StdRng::seed_from_u64(1);
    for label in ["11a1", "50b1", "210e1", "496a1", "275b3"] {
        let (curve, bound) = (curve(label), 60_000);
        let whole = table(&curve, span(1, bound), Signs::Both);
        let mut cuts = vec![0, 1, 7, bound - 30, bound];
        cuts.extend((0..2).map(|_| random.random_range(8..bound - 30)));
        cuts.sort_unstable();
        let mut pieces = Vec::new();
        for ends in cuts.windows(2) {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(random.random_range(1..5));
            let piece = || table(&curve, span(ends[0] + 1, ends[1]), Signs::Both);
            pieces.extend(pool.build().unwrap().install(piece));
        }
        assert!(pieces == whole, "{label}");
        let negative: Vec<Row> = whole.into_iter().filter(|row| row.d < 0).collect();
        assert!(table(&curve, span(1, bound), Signs::Negative) == negative, "{label}");
    }
}

#[test]
fn extending_a_method_equals_deriving_it_anew() {
    let (curve, near, far) = (curve("210e1"), span(1, 40), span(1, 3000));
    let small =
        Method::derive(&curve, Scope::new(near, Signs::Both), None, &Limits::default()).unwrap();
    let large =
        Method::derive(&curve, Scope::new(far, Signs::Both), None, &Limits::default()).unwrap();
    assert!(
        small != large
            && small.extended(&curve, Scope::new(far, Signs::Both), &Limits::default()).unwrap()
                == large
    );

    let tabulator = Tabulator::new(&curve, &small, Signs::Both, 1 << 30).unwrap();
    let block = tabulator.compute(far, &|_| ControlFlow::Continue(())).unwrap();
    let error = block.rows(far, &mut Rows::default()).unwrap_err();
    assert!(error.to_string().contains("another range"), "{error}");
}

/// Twists by good primes, small and large, and by primes that share the base's conductor.
#[test]
fn large_twists_of_small_curves_take_the_theta_route() {
    for (label, twist, bound) in [
        ("32a2", 193, 1500),
        ("11a3", -2 * 3 * 5 * 11, 700),
        ("14a1", 7 * 13, 800),
        ("37a1", -70_001, 3),
    ] {
        let curve = curve(label).twist(Twist::new(twist).unwrap());
        let family = TwistFamily::new(&curve);
        let rows = table(&curve, span(1, bound), Signs::Both);
        assert!(rows.iter().any(|row| row.coefficient.is_some()));
        rows.iter().for_each(|row| assert_matches_l_series(&family, row));
    }
}

#[test]
fn a_stored_method_is_read_back_and_a_wrong_constant_is_caught() {
    let (curve, span) = (curve("50b1"), span(1, 5000));
    let method =
        Method::derive(&curve, Scope::new(span, Signs::Both), None, &Limits::default()).unwrap();
    let mut stored = serde_json::to_value(&method).unwrap();
    assert_eq!(serde_json::from_value::<Method>(stored.clone()).unwrap(), method);
    assert_eq!(method.check(&curve), Ok(()));
    assert!(method.check(&self::curve("50b2")).is_err());

    stored["classes"][3]["constant"] = "7/3".into();
    let altered: Method = serde_json::from_value(stored).unwrap();
    assert!(altered.check(&curve).unwrap_err().to_string().contains("7/3"));
    let tabulator = Tabulator::new(&curve, &altered, Signs::Both, 1 << 30).unwrap();
    let block = tabulator.compute(span, &|_| ControlFlow::Continue(())).unwrap();
    let error = block.rows(span, &mut Rows::default()).unwrap_err();
    assert!(error.to_string().contains("not a whole square"), "{error}");
}

#[test]
fn bounds_past_a_routes_limit_are_refused_with_the_cause() {
    let twisted = curve("11a1").twist(Twist::new(1_000_003).unwrap());
    for (curve, cause) in [
        (curve("1369b1"), "no auxiliary twist"),
        (curve("[0,0,1,-79,342]"), "least twist has conductor 19047851"),
        (curve("5077a1").twist(Twist::new(5077 * 101).unwrap()), "already the twist by 512777"),
        (twisted, "already the twist by 1000003"),
    ] {
        match Method::derive(
            &curve,
            Scope::new(span(1, 100_000_000), Signs::Both),
            None,
            &Limits::default(),
        ) {
            Err(Error::Refused(message)) => assert!(message.contains(cause), "{message}"),
            other => panic!("{curve}: {other:?}"),
        }
    }
    assert!(Method::for_every_class(&curve("1369b1"), Signs::Both, &Limits::default()).is_err());
}

/// Four odd bad primes: many genera, and classes with no small member.
#[test]
fn a_curve_with_many_bad_primes() {
    let curve = curve("2310a1");
    let family = TwistFamily::new(&curve);
    let rows = table(&curve, span(1000, 1200), Signs::Both);
    rows.iter().for_each(|row| assert_matches_l_series(&family, row));
}

/// By formulas, which a table this small would not find.
fn check_large_conductor(label: &str, model: &str) {
    let (curve, limits) = (curve(model), Limits::default());
    let method =
        Method::derive(&curve, Scope::new(span(1, 20_000), Signs::Both), None, &limits).unwrap();
    let method: Method = serde_json::from_str(&serde_json::to_string(&method).unwrap()).unwrap();
    let mut rows = Vec::new();
    visit(&curve, &method, span(1, 20_000), Signs::Both, |row| rows.push(row));
    assert!(
        rows.iter().all(|row| row.coefficient.is_some() == (row.min_rank != MinRank::One)),
        "{label}"
    );
    let expected = reference(&format!("conductors/{label}"));
    assert_eq!(rows[..expected.len()].iter().map(csv).collect::<Vec<_>>(), expected, "{label}");
}

#[test]
fn reference_twists_of_large_conductors() {
    check_large_conductor("9450a1", "9450a1");
    check_large_conductor("9474g1", "9474g1");
    check_large_conductor("50029c1", "[0,1,1,-30,60]");
}

#[test]
#[ignore = "slow: about a minute"]
fn slow_reference_twists_of_the_largest_conductors() {
    check_large_conductor("234446a1", CURVE_234446A1);
    check_large_conductor("255255a1", "[0,-1,1,-46450,-3837804]");
}

#[test]
fn a_tiny_table_finds_no_formulas_and_still_extends() {
    let (curve, limits) = (curve(CURVE_234446A1), Limits::default());
    let scope = |to| Scope::new(span(1, to), Signs::Both);
    let tiny = Method::derive(&curve, scope(30), None, &limits).unwrap();
    assert!(tiny.route().starts_with("direct") && tiny.format_version() == 2, "{}", tiny.route());
    let large = tiny.extended(&curve, scope(30_000), &limits).unwrap();
    assert_eq!(large.route(), "direct to 30, then theta");

    let (mut before, mut after) = (Vec::new(), Vec::new());
    visit(&curve, &tiny, span(1, 30), Signs::Both, |row| before.push(row));
    visit(&curve, &large, span(1, 100), Signs::Both, |row| after.push(row));
    assert_eq!(after[..before.len()], before);
    assert_eq!(after.iter().map(csv).collect::<Vec<_>>(), reference("conductors/234446a1"));
    assert!(after.iter().any(|row| row.coefficient.is_some()));
}

#[test]
fn chosen_twists_have_the_sha_of_the_reference() {
    for label in LARGE {
        let lines = reference(&format!("large/{label}"));
        let lines: Vec<&String> = lines.iter().step_by(5).collect();
        let twists: Vec<Twist> =
            lines.iter().map(|line| Twist::new(first_column(line)).unwrap()).collect();
        let expected: Vec<u64> =
            lines.iter().map(|line| line.split(',').nth(2).unwrap().parse().unwrap_or(0)).collect();
        assert_eq!(
            shas_of_twists(&curve(label), &twists, &Limits::default()).unwrap(),
            expected,
            "{label}"
        );
    }
}

#[test]
fn the_search_for_formulas_obeys_its_limits() {
    let (curve, scope) = (curve(CURVE_234446A1), Scope::new(span(1, 1_000_000), Signs::Both));
    let stopped = Limits { watch: &|_, _| ControlFlow::Break(()), ..Limits::default() };
    assert_eq!(Method::derive(&curve, scope, None, &stopped), Err(Error::Interrupted));
    let small = Limits { memory_bytes: 1 << 20, ..Limits::default() };
    assert!(
        matches!(Method::derive(&curve, scope, None, &small), Err(Error::Refused(cause)) if cause.contains("memory"))
    );
}
