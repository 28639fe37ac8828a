//! The columns of a table. Each is declared here once, and the writer, the reader, the exporters
//! and `verify` all follow this list.

use std::ops::RangeInclusive;

use shatable_arith::Mask;
use shatable_twists::{MinRank, Rank, Row, Rows};

use crate::rows::{RowSlice, push_ranked};

/// One named column of integers.
pub struct Column {
    pub name: &'static str,
    pub integer: Integer,
    pub(crate) origin: Origin,
    pub(crate) presence: Presence,
    /// A reader refuses any other value.
    pub(crate) range: RangeInclusive<i64>,
    pub(crate) values: for<'a> fn(&RowSlice<'a>) -> Values<'a>,
    /// Appends values within `range`. The flags say which rows have one, if the column is nullable.
    pub(crate) store: fn(&mut Rows, &[i64], &[bool]),
}

/// A column's type in Parquet and in Arrow.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Integer {
    Int32,
    Int64,
}

/// What brings a column into a table.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Origin {
    /// Every table has it.
    Version1,
    /// `--ranks`, which came with version 2 of the format.
    Ranks,
}

/// The rows in which a column is not null.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Presence {
    Always,
    RankZero,
    FormulaApplies,
    RankDecided,
}

/// A column as [`Rows`] holds it. The kind also chooses its encoding.
#[derive(Clone, Copy)]
pub(crate) enum Values<'a> {
    /// In order of their absolute values.
    Twists(&'a [i64]),
    /// Many distinct values.
    Scattered(&'a [i64]),
    /// Few distinct values.
    Orders(&'a [u64]),
    SmallOrders(&'a [u8]),
    MinRanks(&'a [MinRank]),
    /// Unlike the others, it has an entry for a null too.
    Ranks(&'a [Rank]),
}

const MIN_RANKS: [MinRank; 3] = [MinRank::Zero, MinRank::One, MinRank::Two];
const RANKS: [Rank; 4] = [Rank::Zero, Rank::One, Rank::Two, Rank::Three];

/// In the order of the files.
pub(crate) static COLUMNS: [Column; 7] = [
    Column {
        name: "d",
        integer: Integer::Int64,
        origin: Origin::Version1,
        presence: Presence::Always,
        range: i64::MIN..=i64::MAX,
        values: |rows| Values::Twists(rows.d),
        store: |rows, values, _| rows.d.extend(values),
    },
    Column {
        name: "min_rank",
        integer: Integer::Int32,
        origin: Origin::Version1,
        presence: Presence::Always,
        range: 0..=2,
        values: |rows| Values::MinRanks(rows.min_rank),
        store: |rows, values, _| {
            rows.min_rank.extend(values.iter().map(|&value| MIN_RANKS[value as usize]));
        },
    },
    Column {
        name: "sha",
        integer: Integer::Int64,
        origin: Origin::Version1,
        presence: Presence::RankZero,
        range: 1..=i64::MAX,
        values: |rows| Values::Orders(rows.sha),
        store: |rows, values, _| rows.sha.extend(values.iter().map(|&value| value as u64)),
    },
    Column {
        name: "tamagawa",
        integer: Integer::Int64,
        origin: Origin::Version1,
        presence: Presence::RankZero,
        range: 1..=i64::MAX,
        values: |rows| Values::Orders(rows.tamagawa),
        store: |rows, values, _| rows.tamagawa.extend(values.iter().map(|&value| value as u64)),
    },
    Column {
        name: "torsion",
        integer: Integer::Int32,
        origin: Origin::Version1,
        presence: Presence::RankZero,
        range: 1..=16,
        values: |rows| Values::SmallOrders(rows.torsion),
        store: |rows, values, _| rows.torsion.extend(values.iter().map(|&value| value as u8)),
    },
    Column {
        name: "coefficient",
        integer: Integer::Int64,
        origin: Origin::Version1,
        presence: Presence::FormulaApplies,
        range: i64::MIN..=i64::MAX,
        values: |rows| Values::Scattered(rows.coefficient),
        store: |rows, values, present| {
            rows.coefficient.extend(values);
            rows.has_coefficient.extend(present);
        },
    },
    Column {
        name: "rank",
        integer: Integer::Int32,
        origin: Origin::Ranks,
        presence: Presence::RankDecided,
        range: 0..=3,
        values: |rows| Values::Ranks(rows.rank),
        store: |rows, values, present| {
            let mut decided = values.iter().map(|&value| RANKS[value as usize]);
            let rank = |&present: &bool| present.then(|| decided.next()).flatten();
            rows.rank.extend(present.iter().map(rank).map(|rank| rank.unwrap_or(Rank::Undecided)));
        },
    },
];

impl Column {
    pub fn named(name: &str) -> Option<&'static Self> {
        COLUMNS.iter().find(|column| column.name == name)
    }

    pub fn is_nullable(&self) -> bool {
        self.presence != Presence::Always
    }

    /// Replaces `cells` with one cell for each row.
    pub fn cells(&self, rows: &Rows, cells: &mut Vec<Option<i64>>) {
        self.spread(rows, cells, None, Some);
    }

    /// The same for cells of any type. If the column is nullable, it gives a bit for each row,
    /// lowest first, which is set where the row has a value.
    pub fn spread<C: Copy>(
        &self,
        rows: &Rows,
        cells: &mut Vec<C>,
        null: C,
        cell: impl Fn(i64) -> C,
    ) -> Option<Vec<u64>> {
        let rows = RowSlice::of(rows);
        let present = self.presence.mask(&rows);
        let spread = Spread { present: present.as_ref(), rows: rows.len(), null };
        cells.clear();
        match (self.values)(&rows) {
            Values::Twists(values) | Values::Scattered(values) => spread.fill(cells, values, cell),
            Values::Orders(values) => spread.fill(cells, values, |order| cell(order as i64)),
            Values::SmallOrders(values) => spread.fill(cells, values, |order| cell(order.into())),
            Values::MinRanks(values) => spread.fill(cells, values, |rank| cell(rank as i64)),
            Values::Ranks(values) => {
                let cell = |&rank| if rank == Rank::Undecided { null } else { cell(rank as i64) };
                cells.extend(values.iter().map(cell));
                cells.resize(rows.len(), null);
            }
        }
        present.map(Mask::into_words)
    }
}

/// Puts the values that are present back into their rows.
struct Spread<'a, C> {
    present: Option<&'a Mask>,
    rows: usize,
    null: C,
}

impl<C: Copy> Spread<'_, C> {
    fn fill<T: Copy>(&self, cells: &mut Vec<C>, values: &[T], cell: impl Fn(T) -> C) {
        let Some(present) = self.present else {
            return cells.extend(values.iter().map(|&value| cell(value)));
        };
        cells.resize(self.rows, self.null);
        let cells = cells.as_mut_slice();
        for (&row, &value) in present.rows(&mut Vec::new()).iter().zip(values) {
            cells[row as usize] = cell(value);
        }
    }
}

impl Presence {
    /// `None` for a column that is never null.
    #[inline(always)]
    pub(crate) fn mask(self, rows: &RowSlice) -> Option<Mask> {
        match self {
            Self::Always => None,
            Self::RankZero => Some(Mask::of(rows.min_rank, |rank| rank == MinRank::Zero)),
            Self::FormulaApplies => Some(Mask::of(rows.has_coefficient, |flag| flag)),
            Self::RankDecided => Some(Mask::of(rows.rank, |rank| rank != Rank::Undecided)),
        }
    }
}

/// The cells of a row other than d, as in "min_rank 2, coefficient 0". Nulls are left out.
pub(crate) fn describe(row: Row, rank: Option<Rank>) -> String {
    let (mut rows, mut cells) = (Rows::default(), Vec::new());
    push_ranked(&mut rows, row, rank);
    let cell = |column: &Column| {
        column.cells(&rows, &mut cells);
        Some(format!("{} {}", column.name, cells[0]?))
    };
    COLUMNS[1..].iter().filter_map(cell).collect::<Vec<_>>().join(", ")
}
