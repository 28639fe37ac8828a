use rand::rngs::StdRng;
use rand::{Rng, SeedableRng};
use shatable_arith::{UNWATCHED, factor};

use super::*;
use crate::kernel::tests::{compute, forcing, random_request};
use crate::{Involution, Isa, Kernel, MarkedGenus, Series, Settings, TernaryForm};

/// Every mark is listed. The function on the classes changes by a sign at each simple prime.
fn random_series(random: &mut StdRng, level: u64, l: u64, size: i64) -> (TernaryForm, Series) {
    let forms = TernaryForm::genera_of_half_discriminant(level);
    let form = forms[random.random_range(0..forms.len())];
    let simple = factor(level).into_iter().filter(|power| power.1 == 1);
    let involution = |(prime, _)| Involution { prime, sign: [1, -1][random.random_range(0..2)] };
    let involutions: Vec<_> = simple.map(involution).collect();
    let genus = MarkedGenus::walk_orbits(&form, l, &involutions, UNWATCHED).unwrap();
    let phi: Vec<i64> =
        (0..genus.class_count()).map(|_| random.random_range(-size..=size)).collect();
    match genus.whole_series(&phi, l).unwrap().expanded().unwrap().primitive_part() {
        Some((_, series)) => (form, series),
        None => random_series(random, level, l, size),
    }
}

/// The costs choose some of these layouts only for requests that the count could not follow.
#[test]
fn every_layout_of_shared_sheets_agrees_with_the_count() {
    let (mut random, isas) = (StdRng::seed_from_u64(6), Isa::available());
    let levels =
        [(389, 1), (1021, 5), (1155, 1), (1302, 5), (1100, 3), (882, 1), (1664, 15), (2002, 3)];
    let (mut shared, mut flipped, mut halved, mut tiered, mut even) = (0, 0, 0, 0, 0);
    for (case, (level, l)) in levels.into_iter().cycle().take(32).enumerate() {
        let (form, series) =
            random_series(&mut random, level, l, if case % 3 == 0 { 90 } else { 3 });
        let (len, phases) =
            ([1, 7, 19, 40, 150][case % 5], [1, 2, 4, 3][random.random_range(0..4)]);
        let request =
            random_request(&mut random, &form, l, if len > 20 { 5 } else { 21 }, phases, len);
        let expected = compute(&series, &request, forcing(Kernel::Count)).unwrap();
        for way in 0..4 {
            let settings = Settings { isa: isas[(case + way) % isas.len()], ..Settings::default() };
            let work = Work::new(&series, &request, settings, UNWATCHED).unwrap();
            let mut plan = Plan::new(&work, series.terms().to_vec()).unwrap();
            for (layout, _) in &mut plan.sheets {
                (layout.by_state, layout.by_coset) = (way % 2 == 1, way / 2 == 1);
                layout.block = random.random_range(len.div_ceil(3)..=len);
                layout.tile = layout.block * random.random_range(1..3);
                (layout.band, layout.bands) =
                    (random.random_range(1..6), random.random_range(1..4));
                layout.positions_per_window =
                    layout.positions_per_window.div_ceil(random.random_range(1..4));
            }
            let mut values = vec![0; expected.len()];
            plan.add(&work, Batch::all(&work), 1.0, &mut values).unwrap();
            assert!(values == expected, "case {case}, way {way}");

            let sheets = || plan.sheets.iter().map(|sheet| &sheet.1);
            let counts = |holds: bool| usize::from(holds && expected.iter().any(|&x| x != 0));
            shared += counts(sheets().any(|sheet| sheet.members.len() > 2));
            even += counts(sheets().any(|sheet| sheet.members.len() > 1 && sheet.delta % 4 == 0));
            flipped += counts(plan.folded.flips.size() > 1);
            halved += counts(plan.folded.denominator > 1);
            tiered += counts(
                sheets().map(|x| x.members.len()).sum::<usize>()
                    > plan.folded.terms.iter().flat_map(|term| &term.marks).count(),
            );
        }
    }
    let cases = [shared, even, flipped, halved, tiered];
    assert!(cases.iter().all(|&count| count >= 12), "some kind of case was seldom met: {cases:?}");
}

#[test]
fn lattices_that_would_share_no_sheet_are_left_to_another_kernel() {
    let mut random = StdRng::seed_from_u64(7);
    for (level, l) in [(5077, 5), (8531, 3)] {
        let (form, series) = random_series(&mut random, level, l, 3);
        let request = random_request(&mut random, &form, l, 200, 1, 2000);
        let (values, stats) = series.compute(&request, &Settings::default(), UNWATCHED).unwrap();
        let ran = |kernel: Kernel| !stats.times[kernel as usize].is_zero();
        assert!(ran(Kernel::Bands) && ran(Kernel::Planes), "{level}: {stats:?}");
        assert!(*values == compute(&series, &request, forcing(Kernel::Planes)).unwrap(), "{level}");
    }
}
