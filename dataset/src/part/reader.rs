//! From an encoded part back to rows, through the parquet crate's own decoders.

use std::io::Cursor;
use std::ops::RangeInclusive;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use bytes::Bytes;
use multiversion::multiversion;
use parquet::column::reader::{ColumnReader, get_column_reader};
use parquet::errors::{ParquetError, Result};
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::serialized_reader::SerializedPageReader;
use parquet::file::statistics::Statistics as Stated;
use shatable_arith::{Error, Mask};
use shatable_twists::Rows;

use super::footer::Footer;
use super::meta::PartMeta;
use crate::columns::Column;
use crate::rows::RowSlice;
use crate::summary::RankClass;

const BATCH_ROWS: usize = 1 << 13;

/// The stored rows of one part, a batch at a time.
pub struct PartRows {
    meta: PartMeta,
    file: Arc<Bytes>,
    footer: Footer,
    next_group: usize,
    /// One for each column of the current row group.
    decoders: Vec<Decoder>,
    statistics: Statistics,
}

/// How the statistics in a footer compare with the rows. Other programs answer queries from them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Statistics {
    True,
    /// A column has statistics but no count of its nulls, as in release 0.1.0.
    WithoutNullCount,
    False,
}

impl PartRows {
    pub(super) fn new(meta: &PartMeta, bytes: Bytes) -> Result<Self, Error> {
        Ok(Self {
            meta: meta.clone(),
            footer: Footer::read(Cursor::new(&bytes)).map_err(|cause| meta.fault(cause))?,
            file: bytes.into(),
            next_group: 0,
            decoders: Vec::new(),
            statistics: Statistics::True,
        })
    }

    /// Replaces `rows` with the next batch. False, and no rows, at the end of the part.
    pub fn next_batch(&mut self, rows: &mut Rows) -> Result<bool, Error> {
        // The crate's decoders may panic on pages that are not what they claim to be.
        match catch_unwind(AssertUnwindSafe(|| self.decode(rows))) {
            Ok(Ok(())) => Ok(!rows.is_empty()),
            Ok(Err(ParquetError::General(cause))) => Err(self.meta.fault(cause)),
            Ok(Err(error)) => Err(self.meta.fault(error)),
            Err(_) => Err(self.meta.fault("its pages cannot be decoded")),
        }
    }

    /// The verdict on the row groups that have been read to their end.
    pub(crate) fn statistics(&self) -> Statistics {
        self.statistics
    }

    fn decode(&mut self, rows: &mut Rows) -> Result<()> {
        loop {
            rows.clear();
            self.decoders.iter_mut().try_for_each(|decoder| decoder.append_to(rows))?;
            self.check(rows)?;
            if !rows.is_empty() {
                return Ok(());
            }
            let verdicts = self.decoders.drain(..).map(|decoder| decoder.statistics());
            self.statistics = verdicts.fold(self.statistics, Ord::max);
            let groups = self.footer.metadata.row_groups();
            let Some(group) = groups.get(self.next_group) else { return Ok(()) };
            let decoder = |(column, place)| Decoder::new(column, group.column(place), &self.file);
            self.decoders = self.footer.columns().map(decoder).collect::<Result<_>>()?;
            self.next_group += 1;
        }
    }

    /// What must hold between the columns of a batch.
    fn check(&self, rows: &Rows) -> Result<()> {
        let same_length = self.decoders.iter().all(|decoder| decoder.batch_rows == rows.len());
        ensure(same_length, "its columns differ in length")?;
        for same in self.decoders.chunk_by(|x, y| x.column.presence == y.column.presence) {
            let (first, expected) = (&same[0], same[0].column.presence.mask(&RowSlice::of(rows)));
            let wrong = match expected {
                Some(mask) if mask != Mask::of(&first.present, |flag| flag) => Some(first),
                _ => same[1..].iter().find(|other| other.present != first.present),
            };
            if let Some(name) = wrong.map(|decoder| decoder.column.name) {
                return ensure(false, &format!("{name} is null in other rows than it should be"));
            }
        }
        let mut pairs = rows.min_rank.iter().zip(&rows.rank);
        let ranks_agree = pairs.all(|(&min_rank, &rank)| RankClass::of(min_rank, rank).is_some());
        ensure(ranks_agree, "a rank contradicts its min_rank")?;
        let span = self.meta.span.from()..=self.meta.span.to();
        ensure(all_within(&rows.d, span), "a row lies outside its range")
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn all_within(twists: &[i64], sizes: RangeInclusive<u64>) -> bool {
    let (least, width, mut all) = (*sizes.start(), sizes.end() - sizes.start(), true);
    for d in twists {
        all &= d.unsigned_abs().wrapping_sub(least) <= width;
    }
    all
}

/// The least and the largest value, if there is one.
#[multiversion(targets("x86_64+avx2"))]
fn extremes<T: Copy + Ord + Into<i64>>(values: &[T]) -> Option<(i64, i64)> {
    let [mut least, mut most] = [*values.first()?; 2];
    for &value in values {
        (least, most) = (least.min(value), most.max(value));
    }
    Some((least.into(), most.into()))
}

fn ensure(holds: bool, fault: &str) -> Result<()> {
    if holds { Ok(()) } else { Err(ParquetError::General(fault.to_owned())) }
}

/// One column of one row group.
struct Decoder {
    column: &'static Column,
    reader: ColumnReader,
    stated: Option<Stated>,
    /// Of all batches so far.
    nulls: u64,
    bounds: Option<(i64, i64)>,
    /// Of the last batch.
    batch_rows: usize,
    present: Vec<bool>,
    values: Vec<i64>,
    narrow_values: Vec<i32>,
    levels: Vec<i16>,
}

impl Decoder {
    fn new(
        column: &'static Column,
        chunk: &ColumnChunkMetaData,
        file: &Arc<Bytes>,
    ) -> Result<Self> {
        let start = chunk.dictionary_page_offset().unwrap_or(chunk.data_page_offset());
        ensure(start >= 0 && chunk.compressed_size() >= 0, "a column lies outside its file")?;
        let pages = SerializedPageReader::new(file.clone(), chunk, 0, None)?;
        Ok(Self {
            column,
            reader: get_column_reader(chunk.column_descr_ptr(), Box::new(pages)),
            stated: chunk.statistics().cloned(),
            nulls: 0,
            bounds: None,
            batch_rows: 0,
            present: Vec::new(),
            values: Vec::new(),
            narrow_values: Vec::new(),
            levels: Vec::new(),
        })
    }

    /// Decodes a batch into its column of `rows`.
    fn append_to(&mut self, rows: &mut Rows) -> Result<()> {
        let Self { column, reader, present, values, narrow_values, levels, .. } = self;
        values.clear();
        levels.clear();
        let (counts, bounds) = match reader {
            ColumnReader::Int64ColumnReader(reader) => {
                (reader.read_records(BATCH_ROWS, Some(levels), None, values)?, extremes(values))
            }
            ColumnReader::Int32ColumnReader(reader) => {
                narrow_values.clear();
                let counts = reader.read_records(BATCH_ROWS, Some(levels), None, narrow_values)?;
                values.extend(narrow_values.iter().map(|&value| i64::from(value)));
                (counts, extremes(narrow_values))
            }
            _ => return ensure(false, "a column has the wrong type"),
        };
        self.batch_rows = counts.0;
        present.clear();
        present.extend(levels.iter().map(|&level| level == 1));
        self.nulls += self.batch_rows.saturating_sub(values.len()) as u64;
        if let Some((least, most)) = bounds {
            if !(column.range.contains(&least) && column.range.contains(&most)) {
                return Err(ParquetError::General(format!("a {} is out of range", column.name)));
            }
            let earlier = self.bounds.unwrap_or((least, most));
            self.bounds = Some((earlier.0.min(least), earlier.1.max(most)));
        }
        (column.store)(rows, values, present);
        Ok(())
    }

    /// Once every batch is read.
    fn statistics(&self) -> Statistics {
        let Some(stated) = &self.stated else { return Statistics::True };
        let widen = |bound: &i32| i64::from(*bound);
        let bounds = match stated {
            Stated::Int32(stated) => stated.min_opt().map(widen).zip(stated.max_opt().map(widen)),
            Stated::Int64(stated) => stated.min_opt().copied().zip(stated.max_opt().copied()),
            _ => return Statistics::False,
        };
        match stated.null_count_opt() {
            _ if bounds.is_some() && bounds != self.bounds => Statistics::False,
            Some(nulls) if nulls == self.nulls => Statistics::True,
            Some(_) => Statistics::False,
            None => Statistics::WithoutNullCount,
        }
    }
}
