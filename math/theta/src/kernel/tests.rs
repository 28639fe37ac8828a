use std::ops::ControlFlow;

use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};

use shatable_arith::{UNWATCHED, factor, gcd};

use super::*;
use crate::lattice::Quotient;
use crate::matrix::Matrix;
use crate::weight::Auxiliary;
use crate::{Error, Involution, Isa, Mark, MarkedGenus, Scalars, Term, TernaryForm, ThetaSum};

pub(super) fn compute(
    series: &Series,
    request: &Request,
    settings: Settings,
) -> Result<Vec<i32>, Error> {
    series
        .compute(request, &settings, &|_| ControlFlow::Continue(()))
        .map(|result| result.0.to_vec())
}

pub(super) fn forcing(kernel: Kernel) -> Settings {
    Settings { kernel: Some(kernel), ..Settings::default() }
}

fn plain_request(first: u64, step: u64, len: usize) -> Request {
    let progressions = vec![Progression { first, seed: 0, multiplier: 1 }];
    Request { seeds: vec![[0; 3]], progressions, step, len }
}

fn plain(multiple: i64, form: &str) -> Series {
    Series::plain(&[(multiple, form.parse().unwrap())]).unwrap()
}

/// One lattice with arbitrary multiples of its cosets, and progressions that those cosets meet.
fn random_case(random: &mut StdRng, phases: u64, len: usize) -> (Series, Request) {
    let level = random.random_range(2..200);
    let forms = TernaryForm::all_of_half_discriminant(level);
    let form = forms[random.random_range(0..forms.len())];
    let l = [1, 1, 3, 5, 7, 15][random.random_range(0..6)];
    let l = l / gcd(l, level);
    let modulus = 2 * level as i64;
    let marks = (form.automorphisms().into_iter().take(3))
        .map(|turn| Mark::new(random.random_range(-3..4), turn.modulo(modulus)))
        .filter(|mark| mark.coefficient != 0)
        .collect();
    let series = Series::marked(level, l, vec![Term::new(form, marks)], None).unwrap();

    let seeds: Vec<Vector> = (0..2).map(|_| [0; 3].map(|_| random.random_range(0..9))).collect();
    let start = random.random_range(0..300);
    let progressions = [(0, 1), (1, 1), (1, modulus - 1)].map(|(seed, multiplier)| {
        let value = form.matrix().adjugate().pair(seeds[seed], seeds[seed]) as u64 % (4 * level);
        let mut indices = (start..).map(|k| value + 4 * level * k);
        Progression { first: indices.find(|index| index % l == 0).unwrap(), seed, multiplier }
    });
    let step = 4 * level * l * phases;
    (series, Request { seeds, progressions: progressions.to_vec(), step, len })
}

/// Progressions at random cosets of a genus' first form.
pub(super) fn random_request(
    random: &mut StdRng,
    form: &TernaryForm,
    l: u64,
    count: usize,
    phases: u64,
    len: usize,
) -> Request {
    let modulus = 4 * form.half_discriminant();
    let seeds: Vec<Vector> =
        (0..count).map(|_| [0; 3].map(|_| random.random_range(0..99))).collect();
    let progression = |seed: usize| {
        let value = form.matrix().adjugate().pair(seeds[seed], seeds[seed]) as u64 % modulus;
        let mut indices = (1 + seed as u64 % 9..).map(|k| value + modulus * k);
        Progression { first: indices.find(|index| index % l == 0).unwrap(), seed, multiplier: 1 }
    };
    let progressions = (0..count).map(progression).collect();
    Request { seeds, progressions, step: modulus * l * phases, len }
}

/// The definition of a series, over a box.
fn by_definition(series: &Series, index: u64, z: Vector) -> i64 {
    let Term { form, marks } = &series.terms()[0];
    let auxiliary = Auxiliary::new(series.auxiliary()).unwrap();
    let weight = auxiliary.weight(form).unwrap();
    let (dual, cosets) = (form.matrix().adjugate(), Quotient::new(form.gram(), &[]));
    let side = |i: usize| {
        let reach = (index * form.gram()[i][i] as u64 / (2 * form.half_discriminant())).isqrt();
        -(reach as i64)..=reach as i64
    };
    let points = side(0).flat_map(|x| side(1).flat_map(move |y| side(2).map(move |z| [x, y, z])));
    let on_shell = points.filter(|&y| dual.pair(y, y) == index.into());
    let multiple = |y: Vector| -> i64 {
        let own = marks.iter().filter(|mark| cosets.index(mark.map * z) == cosets.index(y));
        own.map(|mark| mark.coefficient).sum()
    };
    on_shell.map(|y| multiple(y) * i64::from(weight.of(y))).sum()
}

#[test]
fn the_count_follows_the_definition() {
    let mut random = StdRng::seed_from_u64(2);
    let mut non_zero = 0;
    for _ in 0..60 {
        let (series, request) = random_case(&mut random, 1, 1);
        let Progression { first, seed, .. } = request.progressions[0];
        for index in [first % request.step, first % request.step + 3 * request.step] {
            let expected = by_definition(&series, index, request.seeds[seed]);
            assert_eq!(series.coefficient(index, request.seeds[seed]), Ok(expected), "{series:?}");
            let progressions = vec![Progression { first: index, seed, multiplier: 1 }];
            let alone = Request { progressions, ..request.clone() };
            assert_eq!(compute(&series, &alone, forcing(Kernel::Count)), Ok(vec![expected as i32]));
            non_zero += usize::from(expected != 0);
        }
    }
    assert!(non_zero > 15, "only {non_zero} cases tested a non-zero coefficient");
}

#[test]
fn requests_side_by_side_give_what_each_gives_alone() {
    let (mut random, settings) = (StdRng::seed_from_u64(9), Settings::default());
    let cases: Vec<_> = (1..=12).map(|i| random_case(&mut random, 1, 10 * i)).collect();
    let requests: Vec<_> = cases.iter().map(|(series, request)| (series, request)).collect();
    let alone = requests.iter().map(|x| compute(x.0, x.1, forcing(Kernel::Count)).unwrap());
    let alone: Vec<_> = alone.collect();
    let mut seconds: Vec<_> =
        requests.iter().map(|x| x.0.estimate(&x.1.shape(&settings)).seconds()).collect();
    seconds.sort_by(f64::total_cmp);
    for (threads, short) in [(1, f64::MAX), (3, 0.0), (3, seconds[6]), (3, f64::MAX)] {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let all = || several::short_ones_side_by_side(&requests, short, &settings, UNWATCHED);
        let found: Vec<_> = pool.install(all).unwrap().0.iter().map(|x| x.to_vec()).collect();
        assert_eq!(found, alone, "on {threads} threads, short to {short}");
    }
    let stopped = compute_all(&requests, &settings, &|_| ControlFlow::Break(()));
    assert_eq!(stopped.err(), Some(Error::Interrupted));
}

/// Each kernel that is forced must also have run.
fn assert_all_agree(
    random: &mut StdRng,
    series: &Series,
    request: &Request,
    kernels: &[Kernel],
) -> bool {
    let expected = compute(series, request, forcing(Kernel::Count)).unwrap();
    for (&kernel, isa) in
        kernels.iter().flat_map(|k| Isa::available().into_iter().map(move |isa| (k, isa)))
    {
        // The small limits force many windows, and the smallest forces gathering.
        let window_bytes = [1 << 28, 1 << 16, 1 << 12][random.random_range(0..3)];
        let settings = Settings { isa, window_bytes, kernel: Some(kernel) };
        let (found, stats) = series.compute(request, &settings, UNWATCHED).unwrap();
        assert!(*found == expected, "{series:?} {request:?} {settings:?}");
        let may_decline = series.terms()[0].marks.is_empty();
        assert!(may_decline || !stats.times[kernel as usize].is_zero(), "{kernel:?} did not run");
    }
    expected.iter().any(|&value| value != 0)
}

#[test]
fn bulk_kernels_agree_with_the_count_on_every_instruction_set() {
    let mut random = StdRng::seed_from_u64(3);
    let mut non_zero = 0;
    for case in 0..60 {
        let phases = [1, 2, 3, 4, 8, 16][case % 6];
        let len = if case % 7 == 0 { 1 } else { random.random_range(1..500 / phases as usize) };
        let (series, request) = random_case(&mut random, phases, len);
        let kernels = &[Kernel::Planes, Kernel::Bands];
        non_zero += usize::from(assert_all_agree(&mut random, &series, &request, kernels));
    }
    assert!(non_zero > 35, "only {non_zero} cases tested a non-zero series");
}

#[test]
fn single_coefficients_agree_with_the_count() {
    let mut random = StdRng::seed_from_u64(4);
    let mut non_zero = 0;
    for case in 0..60 {
        let (series, request) = random_case(&mut random, [1, 64, 729][case % 3], 5);
        let kernels = [Kernel::Single, Kernel::Far];
        non_zero += usize::from(assert_all_agree(&mut random, &series, &request, &kernels));
    }
    assert!(non_zero > 35, "only {non_zero} cases tested a non-zero series");
}

/// Whole genera have many marks, and here each mark stands for several.
#[test]
fn all_kernels_agree_on_series_with_involutions() {
    let (mut random, mut non_zero) = (StdRng::seed_from_u64(5), 0);
    for (level, l) in [(210, 1), (231, 5), (1260, 11), (1078, 15), (480, 7), (4830, 1)] {
        for form in TernaryForm::genera_of_half_discriminant(level).into_iter().step_by(3).take(3) {
            let simple = factor(level).into_iter().filter(|x| x.1 == 1);
            let involutions: Vec<_> = simple
                .map(|(prime, _)| Involution { prime, sign: [1, -1][random.random_range(0..2)] })
                .collect();
            let genus = MarkedGenus::walk_orbits(&form, l, &involutions, UNWATCHED).unwrap();
            let phi: Vec<i64> =
                (0..genus.class_count()).map(|_| random.random_range(-3..4)).collect();
            let packed = genus.whole_series(&phi, l).unwrap().with_coefficients(|x| x);
            let Some(listed) = genus.series(&phi, l, Scalars::Modulo(251)).unwrap() else {
                continue;
            };

            let request = random_request(&mut random, &form, l, 12, 1, 3);
            non_zero += usize::from(assert_all_agree(&mut random, &packed, &request, &Kernel::ALL));
            let [whole, reduced] =
                [&packed, &listed].map(|x| compute(x, &request, Settings::default()).unwrap());
            assert!(whole.iter().zip(reduced).all(|(x, y)| (x - y) % 251 == 0), "level {level}");
        }
    }
    assert!(non_zero > 5, "only {non_zero} cases tested a non-zero series");
}

/// Far out at a tiny level, cells spill, and more planes meet a target than 16 bits can sum.
#[test]
fn bands_are_exact_on_dense_planes() {
    let form = "1 1 1 1 1 1".parse::<TernaryForm>().unwrap().reduced();
    let term = Term::new(form, vec![Mark::new(-5, Matrix::IDENTITY)]);
    let series = Series::marked(2, 1, vec![term], None).unwrap();
    let request = plain_request(8 * 1_990_000, 8, 700);
    let expected = compute(&series, &request, forcing(Kernel::Count)).unwrap();
    assert!(expected.iter().any(|&value| value < 5 * i32::from(i16::MIN)));
    assert!(compute(&series, &request, forcing(Kernel::Bands)).unwrap() == expected);
}

/// Far out, sources outgrow a byte, and more planes meet a target than 16 bits can sum.
#[test]
fn spills_and_full_sums_are_exact() {
    for (form, first) in [("1 1 1", 5_928_000), ("1 1 2 0 0 1", 3_000_000)] {
        let (series, request) = (plain(-3, form), plain_request(first, 1, 400));
        let expected = compute(&series, &request, forcing(Kernel::Count)).unwrap();
        assert!(expected.iter().any(|&value| value < 3 * i32::from(i16::MIN)));
        for isa in Isa::available() {
            let settings = Settings { isa, ..forcing(Kernel::Planes) };
            assert!(compute(&series, &request, settings).unwrap() == expected, "{form} {isa}");
        }
    }
}

#[test]
fn long_progressions_cross_tiles_and_windows() {
    let (series, request) = (plain(1, "5 9 10 2 2 4"), plain_request(7, 2, 40_000));
    let expected = compute(&series, &request, forcing(Kernel::Count)).unwrap();
    for window_bytes in [1 << 28, 1 << 20] {
        let settings = Settings { window_bytes, ..forcing(Kernel::Planes) };
        assert!(compute(&series, &request, settings).unwrap() == expected);
    }
}

#[test]
fn a_coefficient_past_32_bits_is_an_error_in_both_kernels() {
    let (series, request) = (plain(16_000, "1 1 1"), plain_request(100_000_001, 1, 2));
    let narrow = Settings { window_bytes: 1 << 24, ..forcing(Kernel::Planes) };
    assert_eq!(compute(&series, &request, narrow), Err(crate::overflow()));
    let (series, request) = (plain(1 << 30, "1 1 1"), plain_request(1, 1, 2));
    assert_eq!(compute(&series, &request, forcing(Kernel::Count)), Err(crate::overflow()));
}

#[test]
fn sums_of_three_squares() {
    // OEIS A005875.
    let expected = [1, 6, 12, 8, 6, 24, 24, 0, 12, 30, 24, 24, 8, 24, 48, 0, 6];
    let form: TernaryForm = "1 1 1".parse().unwrap();
    assert_eq!(form.theta_series(16).unwrap(), expected);
    assert_eq!(
        ThetaSum::new(vec![(2, form), (-1, form)]).coefficients(9, 11).unwrap(),
        [30, 24, 24]
    );
}

#[test]
fn a_watcher_can_interrupt() {
    let (series, request) = (plain(1, "1 1 1"), plain_request(0, 1, 1000));
    let stopped = series.compute(&request, &Settings::default(), &|_| ControlFlow::Break(()));
    assert_eq!(stopped.err(), Some(Error::Interrupted));
}

/// Three coefficients of one coset, from the given index on, by both kernels.
fn compare_far_out(form: &str, l: u64, index: u64) {
    let form = form.parse::<TernaryForm>().unwrap().reduced();
    let level = form.half_discriminant();
    let term = Term::new(form, vec![Mark::new(3, Matrix::IDENTITY)]);
    let series = Series::marked(level, l, vec![term], None).unwrap();
    let (z, step) = ([1, 2, 3], 4 * level * l);
    let value = form.matrix().adjugate().pair(z, z) as u64;
    let mut indices = (index / (4 * level)..).map(|k| value + 4 * level * k);
    let first = indices.find(|index| index % l == 0).unwrap();
    let request = Request { seeds: vec![z], ..plain_request(first, step, 3) };
    let expected = compute(&series, &request, forcing(Kernel::Count)).unwrap();
    assert!(expected.iter().any(|&value| value != 0));
    for kernel in [Kernel::Planes, Kernel::Bands, Kernel::Far] {
        assert_eq!(compute(&series, &request, forcing(kernel)).unwrap(), expected, "{kernel:?}");
    }
}

/// The planes' values reach 10¹¹, with large inert factors. Hurwitz's class number is PARI's.
#[test]
fn a_far_coefficient_is_a_class_number() {
    let form = "1 1 1".parse::<TernaryForm>().unwrap();
    let series =
        Series::marked(4, 1, vec![Term::new(form, vec![Mark::new(1, Matrix::IDENTITY)])], None);
    // A sum of three squares n = 1 mod 4 is one in 12 H(4n) ways.
    assert_eq!(series.unwrap().coefficient(16 * 100_000_000_001, [0; 3]), Ok(12 * 492_024));
}

/// A large level keeps the norms, and so the work, small at the top of the supported range.
#[test]
fn kernels_agree_with_the_count_at_the_largest_indices() {
    compare_far_out("3 4 200003 1 2 1", 1, 8_000_000_000_000);
    compare_far_out("3 4 200003 1 2 1", 5, 40_000_000_000_000);
}

/// At a level near 1000 the norms reach 10^9, with their long sources and many spills.
#[test]
#[ignore = "slow: about a minute"]
fn slow_kernels_agree_with_the_count_for_twists_near_a_trillion() {
    compare_far_out("1 1 251", 1, 4_000_000_000_000);
    compare_far_out("2 3 45 1 1 1", 3, 3_000_000_000_000);
}
