//! Builds a [`Summary`] from rows, a column at a time and in dense arrays.
//!
//! These loops see every twist of a table. Their counters wrap instead of being checked, since
//! a part has far fewer than 2^64 rows.

use multiversion::multiversion;
use shatable_arith::Mask;
use shatable_curves::{Curve, Periods};
use shatable_twists::{MinRank, Rows};

use super::counts::Summary;
use super::l_value_bins::{self, BINS, REACH};
use crate::interner::Interner;

/// Multiplying is cheaper than dividing by the square of the torsion.
static INVERSE_SQUARES: [f64; 256] = {
    let (mut inverses, mut order) = ([0.0; 256], 1);
    while order < inverses.len() {
        inverses[order] = 1.0 / (order * order) as f64;
        order += 1;
    }
    inverses
};

/// Counts the twists of one curve, which come in the order of the rows.
pub struct Tally {
    periods: Periods,
    /// Complete but for the histograms of Sha and of the L-values.
    summary: Summary,
    orders: Interner,
    /// The count of each order, by its index in `orders`.
    by_order: Vec<u64>,
    /// The first d of each order, likewise.
    first_twists: Vec<i64>,
    l_values: [u64; BINS],
    /// Room for the rows of one min_rank, and for their d.
    places: Vec<u32>,
    gathered: Vec<i64>,
    /// Room for the period of each of them, times sqrt |d|.
    scaled_periods: Vec<f64>,
    /// Room for the slot of each of them in a histogram.
    slots: Vec<u32>,
}

impl Tally {
    pub fn new(curve: &Curve) -> Self {
        Self {
            periods: Periods::new(curve),
            summary: Summary::default(),
            orders: Interner::default(),
            by_order: Vec::new(),
            l_values: [0; BINS],
            places: Vec::new(),
            gathered: Vec::new(),
            scaled_periods: Vec::new(),
            slots: Vec::new(),
            first_twists: Vec::new(),
        }
    }

    /// Counts rows that follow those already counted.
    pub fn push(&mut self, rows: &Rows) {
        let (mut twists, all) = (std::mem::take(&mut self.gathered), by_sign(&rows.d));
        let by_sign = |twists: &[i64]| match all {
            [0, _] => [0, twists.len() as u64],
            [_, 0] => [twists.len() as u64, 0],
            _ => by_sign(twists),
        };
        self.gather(rows, MinRank::Zero, &mut twists);
        let zero = by_sign(&twists);
        self.count_orders(&twists, &rows.sha);
        self.count_l_values(&twists, rows);

        self.gather(rows, MinRank::Two, &mut twists);
        let two = by_sign(&twists);
        self.summary.rank_two.push(&twists);
        self.summary.ranks.push(rows);
        self.gathered = twists;

        for (sign, counts) in self.summary.counts.iter_mut().enumerate() {
            counts[0] += zero[sign];
            counts[1] += all[sign] - zero[sign] - two[sign];
            counts[2] += two[sign];
        }
    }

    fn gather(&mut self, rows: &Rows, wanted: MinRank, twists: &mut Vec<i64>) {
        let places = Mask::of(&rows.min_rank, |rank| rank == wanted).rows(&mut self.places);
        let all = &rows.d[..];
        twists.clear();
        twists.extend(places.iter().map(move |&row| all[row as usize]));
    }

    fn count_orders(&mut self, twists: &[i64], orders: &[u64]) {
        self.orders.index_all(orders, &mut self.slots);
        let mut rest = 0;
        for new in self.first_twists.len()..self.orders.values().len() {
            rest += self.slots[rest..].iter().take_while(|&&slot| slot as usize != new).count();
            self.first_twists.push(twists[rest]);
            self.by_order.push(0);
        }
        count_slots(&self.slots, &mut self.by_order);
    }

    fn count_l_values(&mut self, twists: &[i64], rows: &Rows) {
        self.periods.times_roots(twists, &mut self.scaled_periods);
        self.slots.resize(twists.len(), 0);
        l_value_slots(twists, &self.scaled_periods, rows, &mut self.slots);
        count_slots(&self.slots, &mut self.l_values);
    }

    pub fn finish(self) -> Summary {
        let counts = self.by_order.into_iter().zip(self.first_twists);
        Summary {
            sha: self.orders.values().iter().copied().zip(counts).collect(),
            l_values: (-REACH..).zip(self.l_values).filter(|&(_, count)| count > 0).collect(),
            ..self.summary
        }
    }
}

/// The bin of each twist of rank 0, by the formula of Birch and Swinnerton-Dyer.
#[multiversion(targets("x86_64+avx2"))]
fn l_value_slots(twists: &[i64], scaled_periods: &[f64], rows: &Rows, slots: &mut [u32]) {
    let periods = twists.iter().zip(scaled_periods);
    let terms = rows.sha.iter().zip(&rows.tamagawa).zip(&rows.torsion);
    for (slot, ((d, scaled), ((&sha, &tamagawa), &torsion))) in
        slots.iter_mut().zip(periods.zip(terms))
    {
        let period = scaled / (d.unsigned_abs() as f64).sqrt();
        let product = sha as f64 * tamagawa as f64;
        *slot = l_value_bins::slot(period * product * INVERSE_SQUARES[usize::from(torsion)]);
    }
}

/// A loop of its own: a store whose address is slow to come holds up the loads after it.
fn count_slots(slots: &[u32], counts: &mut [u64]) {
    for &slot in slots {
        counts[slot as usize] = counts[slot as usize].wrapping_add(1);
    }
}

/// How many are negative, and how many positive.
#[multiversion(targets("x86_64+avx2"))]
fn by_sign(twists: &[i64]) -> [u64; 2] {
    let negative = twists.iter().fold(0u64, |count, &d| count.wrapping_add(d as u64 >> 63));
    [negative, twists.len() as u64 - negative]
}
