//! Puts the marks of a series into sheets.
//!
//! Any primitive dual vector is the *normal* of a family of planes, whose discriminant delta is its
//! norm. Two marked lattices with normals of the same norm and the same coset have their planes at
//! the same heights, so the sum of their sources serves both. About h(-delta) / 2 lattices share
//! each such normal, and their sheet has no more planes than one of them. This is a weighted set
//! cover, and the greedy choice solves it well enough.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rayon::prelude::*;
use shatable_arith::gcd;

use super::folding::Folded;
use super::layout::Workload;
use crate::involution::InvolutionGroup;
use crate::kernel::work::Work;
use crate::lattice::Basis;
use crate::matrix::{Matrix, Vector, dot, residues, scale};
use crate::{Mark, Term, TernaryForm};

/// Twice a member's multiple must fit in a cell.
const LARGEST_MULTIPLE: i64 = 63;
/// With a larger mean square of the multiples, too many cells would spill.
pub(in crate::kernel) const LARGEST_MEAN_SQUARE: i64 = 400;

/// Fewer lattices than this are not offered to another thread.
const AT_ONCE: usize = 64;

/// One marked lattice of a sheet.
pub(super) struct Member {
    pub form: TernaryForm,
    /// Its coefficient counts in units of the sheet's multiple.
    pub mark: Mark,
    pub normal: Vector,
}

pub(super) struct Choice {
    pub delta: i64,
    pub multiple: i64,
    pub members: Vec<Member>,
}

/// A mark, with the position of its term.
type Item = (usize, Mark);

/// One normal of one item. Those that agree in the first two fields may share a sheet.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Candidate {
    delta: u32,
    name: [u32; 3],
    item: u32,
    /// A position among the normals of the item's lattice.
    normal: u32,
}

pub(super) fn choose(work: &Work, folded: &Folded, workload: &Workload) -> Vec<Choice> {
    let own = folded.terms.iter().map(|term| &term.marks).enumerate();
    let items: Vec<Item> =
        own.flat_map(|(term, marks)| marks.iter().map(move |x| (term, x.clone()))).collect();
    let bound = workload.largest_delta(items.len() as f64) as i64;
    let terms = folded.terms.par_iter().with_min_len(AT_ONCE);
    let normals = terms.map(|term| normals(&term.form, work.series.auxiliary(), bound)).collect();
    let cover = Cover { terms: &folded.terms, flips: &folded.flips, workload, normals };
    tiers(items).into_iter().flat_map(|(unit, items)| cover.sheets(&items, unit)).collect()
}

/// Writes the coefficients in digits that suit a cell. Each tier comes with its unit.
fn tiers(mut items: Vec<Item>) -> Vec<(i64, Vec<Item>)> {
    let mut tiers = Vec::new();
    while !items.is_empty() {
        let digit = |item: &Item, unit: i64| (item.1.coefficient + unit / 2).div_euclid(unit);
        let suits = |unit: i64| {
            let squares = items.iter().map(|item| digit(item, unit).pow(2));
            squares.sum::<i64>() <= LARGEST_MEAN_SQUARE * items.len() as i64
        };
        let mut unit = 1;
        while !suits(unit) {
            unit *= 2;
        }
        let mut tier = Vec::new();
        for item in &mut items {
            let digit = digit(item, unit).clamp(-LARGEST_MULTIPLE, LARGEST_MULTIPLE);
            tier.extend((digit != 0).then(|| (item.0, Mark::new(digit, item.1.map))));
            item.1.coefficient -= digit * unit;
        }
        items.retain(|item| item.1.coefficient != 0);
        tiers.push((unit, tier));
    }
    tiers
}

/// One of each pair ±v, with its norm, least first. They are those to the bound, which rises if
/// there are none. The norm is prime to l, and the form on the plane is primitive.
fn normals(form: &TernaryForm, l: u64, mut bound: i64) -> Vec<(i64, Vector)> {
    let (gram, dual) = (form.matrix(), Basis::reduced(form.matrix().adjugate()));
    let (to_dual, content) = (dual.rows.transpose(), form.content());
    let is_usable = |&(delta, [x, y, z]): &(i64, Vector)| {
        let all = |values: [i64; 3]| values.iter().fold(0, |all, x| gcd(all, x.unsigned_abs()));
        let on_plane = || {
            let spanning = Matrix([[0, z, -y], [-z, 0, x], [y, -x, 0]]);
            let [[a, t, s], [_, b, r], [_, _, c]] = (spanning * gram * spanning.transpose()).0;
            gcd(all([a / 2, b / 2, c / 2]), all([r, s, t]))
        };
        gcd(delta as u64, l) == 1 && all([x, y, z]) == 1 && on_plane() == content
    };
    let mut found = Vec::new();
    while found.is_empty() {
        // A reduced basis is nearly orthogonal, so each square term is at most twice the norm.
        let [first, second, third] = [0, 1, 2].map(|i| (2 * bound / dual.gram.0[i][i]).isqrt());
        for (x3, x2) in (0..=third).flat_map(|x3| (-second..=second).map(move |x2| (x3, x2))) {
            let line =
                (-first..=first).map(|x1| [x1, x2, x3]).filter(|x| (x3, x2, x[0]) > (0, 0, 0));
            let within = line.map(|x| (dot(x, dual.gram * x), x)).filter(|x| x.0 <= bound);
            found.extend(within.map(|(delta, x)| (delta, to_dual * x)).filter(is_usable));
        }
        bound *= 2;
    }
    found.sort_unstable();
    found
}

struct Cover<'a> {
    terms: &'a [Term],
    flips: &'a InvolutionGroup,
    workload: &'a Workload,
    /// For each term.
    normals: Vec<Vec<(i64, Vector)>>,
}

impl Cover<'_> {
    fn sheets(&self, items: &[Item], unit: i64) -> Vec<Choice> {
        let candidates = self.candidates(items);
        let mut sheets: Vec<(&[Candidate], f64, f64)> = Vec::new();
        for same_delta in candidates.chunk_by(|x, y| x.delta == y.delta) {
            let layout = self.workload.layout(same_delta[0].delta.into());
            let costs = |own| (own, layout.sheet_nanoseconds(), layout.member_nanoseconds);
            sheets.extend(same_delta.chunk_by(|x, y| x.name == y.name).map(costs));
        }
        // What each item would cost alone, and 0 once it is covered.
        let mut worth = vec![f64::INFINITY; items.len()];
        for &(own, sheet, member) in &sheets {
            own.iter()
                .for_each(|x| worth[x.item as usize] = worth[x.item as usize].min(sheet + member));
        }
        let price = |number: usize, worth: &[f64]| {
            let (own, sheet, member) = sheets[number];
            let open = own.iter().map(|x| worth[x.item as usize]).filter(|&worth| worth > member);
            let (cost, gain) = open.fold((sheet, 0.0), |x, worth| (x.0 + member, x.1 + worth));
            // Positive floats are ordered as their bits are.
            (gain > 0.0).then(|| Reverse(((cost / gain).to_bits(), number)))
        };
        let mut offers: BinaryHeap<_> =
            (0..sheets.len()).filter_map(|x| price(x, &worth)).collect();
        let mut chosen = Vec::new();
        while let Some(Reverse((_, number))) = offers.pop() {
            // A price only rises, so one that is still the least needs no others looked at.
            match price(number, &worth) {
                Some(offer) if offers.peek().is_some_and(|other| *other > offer) => {
                    offers.push(offer)
                }
                Some(_) => {
                    let (own, _, member) = sheets[number];
                    let covered = own.iter().map(|x| x.item as usize);
                    covered.for_each(|x| worth[x] = if worth[x] > member { 0.0 } else { worth[x] });
                    chosen.push(number);
                }
                None => {}
            }
        }

        // Each item goes to the densest of its sheets.
        chosen.sort_unstable();
        let mut is_placed = vec![false; items.len()];
        let sheet = |number: usize| {
            let own = sheets[number].0.iter();
            let own = own.filter(|x| !std::mem::replace(&mut is_placed[x.item as usize], true));
            let mut members: Vec<Member> =
                own.map(|x| self.member(&items[x.item as usize], x)).collect();
            let common =
                members.iter().fold(0, |all, x| gcd(all, x.mark.coefficient.unsigned_abs()));
            members.iter_mut().for_each(|member| member.mark.coefficient /= common as i64);
            let (delta, multiple) = (sheets[number].0[0].delta.into(), unit * common as i64);
            (!members.is_empty()).then_some(Choice { delta, multiple, members })
        };
        chosen.into_iter().filter_map(sheet).collect()
    }

    /// Sorted, with each item at most once in a sheet.
    fn candidates(&self, items: &[Item]) -> Vec<Candidate> {
        let of_item = |(item, own): (usize, &Item)| {
            let pairing = self.pairing(own);
            (0..).zip(&self.normals[own.0]).map(move |(normal, &(delta, v))| {
                let name = self.oriented(pairing, v).0.map(|x| x as u32);
                Candidate { delta: delta as u32, name, item: item as u32, normal }
            })
        };
        let items = items.par_iter().enumerate().with_min_len(AT_ONCE);
        let mut candidates: Vec<Candidate> = items.flat_map_iter(of_item).collect();
        candidates.par_sort_unstable();
        candidates.dedup_by_key(|x| (x.delta, x.name, x.item));
        candidates
    }

    /// Takes a normal to the heights, mod 2N, of the cosets that the mark gives to a basis.
    fn pairing(&self, (term, mark): &Item) -> Matrix {
        let namer = self.terms[*term].form.coset_namer();
        (mark.map.transpose() * namer).residues(self.flips.modulus())
    }

    /// The least heights that a normal or its negative has under the flips, with that normal and
    /// the image of the mark that give them.
    fn oriented(&self, pairing: Matrix, normal: Vector) -> (Vector, Vector, (i64, i64)) {
        let order = self.flips.modulus();
        let least = |normal: Vector| {
            let heights = residues(pairing * normal, order);
            let image = self.flips.to_least(&heights);
            (residues(scale(heights, image.0), order), normal, image)
        };
        least(normal).min(least(scale(normal, -1)))
    }

    fn member(&self, item: &Item, candidate: &Candidate) -> Member {
        let (term, mark) = item;
        let normal = self.normals[*term][candidate.normal as usize].1;
        let (_, normal, (unit, sign)) = self.oriented(self.pairing(item), normal);
        let map = mark.map.scaled(unit).residues(self.flips.modulus());
        let form = self.terms[*term].form;
        Member { form, mark: Mark::new(sign * mark.coefficient, map), normal }
    }
}
