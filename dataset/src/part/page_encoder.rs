//! Rows as Parquet pages, and the file that holds them.
//!
//! Columns of many values are delta-encoded, and the others use a dictionary. Nothing is
//! compressed: bit-packed values leave a compressor little to find.

use std::io::Write;

use bytes::Bytes;
use parquet::basic::Encoding;
use parquet::column::page::{CompressedPage, Page, PageWriter};
use parquet::errors::Result;
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::statistics::Statistics;
use parquet::file::writer::{SerializedPageWriter, TrackedWrite};
use parquet::schema::types::ColumnDescPtr;
use shatable_arith::Mask;
use shatable_twists::{MinRank, Rank, Rows, Sign, Signs};

use super::encoding::{
    bit_width, delta, packed_run, packed_run_header, repeated_run, write_two_bits_each,
};
use super::footer::{self, MAGIC};
use crate::columns::{Column, Integer, Presence, Values};
use crate::interner::Interner;
use crate::rows::RowSlice;
use crate::spec::TableSpec;

/// Pages are cut by row count, so that a part's bytes do not depend on how its rows were
/// batched. One page of every column fits in the second-level cache.
const PAGE_ROWS: usize = 1 << 12;
/// More than a page's header takes.
const HEADER_BYTES: usize = 32;

/// The rows of one part, encoded as they come.
pub(super) struct PageEncoder {
    signs: Signs,
    chunks: Vec<Chunk>,
    /// The number of rows on each page.
    page_rows: Vec<u32>,
    /// The rows that did not fill a page, until more come.
    waiting: Rows,
    /// Room for one page of dictionary indices.
    indices: Vec<u32>,
}

impl PageEncoder {
    pub(super) fn new(spec: &TableSpec) -> Self {
        Self {
            signs: spec.signs,
            chunks: spec.columns().into_iter().map(Chunk::new).collect(),
            page_rows: Vec::new(),
            waiting: Rows::default(),
            indices: Vec::new(),
        }
    }

    pub(super) fn push(&mut self, rows: &Rows) {
        let (mut rest, mut waiting) = (RowSlice::of(rows), std::mem::take(&mut self.waiting));
        if !waiting.is_empty() {
            rest.take(PAGE_ROWS - waiting.len()).append_to(&mut waiting);
            if waiting.len() == PAGE_ROWS {
                self.push_page(&RowSlice::of(&waiting));
                waiting.clear();
            }
        }
        while rest.len() >= PAGE_ROWS {
            self.push_page(&rest.take(PAGE_ROWS));
        }
        rest.append_to(&mut waiting);
        self.waiting = waiting;
    }

    /// Adds one page to each column.
    fn push_page(&mut self, rows: &RowSlice) {
        self.page_rows.push(rows.len() as u32);
        // Columns that are null in the same rows stand together, and share their levels.
        let (mut presence, mut levels, mut nulls) = (Presence::Always, Vec::new(), 0);
        for chunk in &mut self.chunks {
            if presence != chunk.column.presence {
                presence = chunk.column.presence;
                (levels, nulls) = definition_levels(presence.mask(rows), rows.len());
            }
            chunk.nulls += nulls as u64;
            chunk.push((chunk.column.values)(rows), &levels, self.signs, &mut self.indices);
        }
    }

    /// The whole file, and its number of rows.
    pub(super) fn into_file(mut self, label: String) -> Result<(Vec<u8>, u64)> {
        let waiting = std::mem::take(&mut self.waiting);
        if !waiting.is_empty() {
            self.push_page(&RowSlice::of(&waiting));
        }
        let schema = footer::schema(self.chunks.iter().map(|chunk| chunk.column))?;
        let size: usize = self.chunks.iter().map(Chunk::most_bytes).sum();
        let mut file = TrackedWrite::new(Vec::with_capacity(size + label.len() + 2048));
        file.write_all(MAGIC)?;
        let chunks = (self.chunks.into_iter().zip(schema.columns()))
            .filter(|_| !self.page_rows.is_empty())
            .map(|(chunk, descriptor)| chunk.write(&self.page_rows, descriptor.clone(), &mut file))
            .collect::<Result<_>>()?;
        let mut file = file.into_inner()?;
        footer::write(&mut file, schema, chunks, label)?;
        Ok((file, self.page_rows.iter().map(|&rows| u64::from(rows)).sum()))
    }
}

/// One bit a row for "not null", after its length in bytes; and the number of nulls.
fn definition_levels(present: Option<Mask>, rows: usize) -> (Vec<u8>, usize) {
    let Some(present) = present else { return (Vec::new(), 0) };
    let nulls = rows - present.count();
    let mut levels = Vec::with_capacity(rows / 8 + 16);
    levels.extend([0; 4]);
    if nulls == 0 || nulls == rows {
        repeated_run((nulls == 0).into(), rows, 1, &mut levels);
    } else {
        packed_run_header(rows, &mut levels);
        present.write(rows, &mut levels);
    }
    let length = levels.len() as u32 - 4;
    levels[..4].copy_from_slice(&length.to_le_bytes());
    (levels, nulls)
}

/// The pages of one column.
struct Chunk {
    column: &'static Column,
    pages: Vec<Bytes>,
    dictionary: Option<Interner>,
    nulls: u64,
    /// The least and the largest value, by which a query skips whole parts. A column of scattered
    /// values has none, since no query would gain by them.
    bounds: Option<(i64, i64)>,
}

impl Chunk {
    fn new(column: &'static Column) -> Self {
        Self { column, pages: Vec::new(), dictionary: None, nulls: 0, bounds: None }
    }

    fn push(&mut self, values: Values, levels: &[u8], signs: Signs, indices: &mut Vec<u32>) {
        let page = match values {
            Values::Twists(twists) => {
                // The extremes are among the first and the last of each sign.
                let last_of = |&sign| twists.iter().rfind(|&&d| Sign::of(d) == sign);
                let extremes = signs.each().iter().filter_map(last_of).chain(twists.first());
                extremes.for_each(|&d| self.widen_bounds(d));
                delta_page(levels, twists)
            }
            Values::Scattered(values) => delta_page(levels, values),
            Values::Orders(values) => self.dictionary_page(levels, values, indices),
            Values::SmallOrders(values) => self.dictionary_page(levels, values, indices),
            Values::MinRanks(ranks) => self.min_rank_page(ranks),
            Values::Ranks(ranks) => {
                let decided = ranks.iter().filter(|&&rank| rank != Rank::Undecided);
                let decided: Vec<u8> = decided.map(|&rank| rank as u8).collect();
                self.dictionary_page(levels, &decided, indices)
            }
        };
        self.pages.push(page.into());
    }

    fn widen_bounds(&mut self, value: i64) {
        let (least, most) = self.bounds.unwrap_or((value, value));
        self.bounds = Some((least.min(value), most.max(value)));
    }

    /// The dictionary is 0, 1, 2, so a value is its own index, two bits wide.
    fn min_rank_page(&mut self, ranks: &[MinRank]) -> Vec<u8> {
        for rank in [MinRank::Zero, MinRank::One, MinRank::Two] {
            self.dictionary.get_or_insert_default().index(rank as u64);
            let is_within = |(least, most)| (least..=most).contains(&(rank as i64));
            if !self.bounds.is_some_and(is_within) && ranks.contains(&rank) {
                self.widen_bounds(rank as i64);
            }
        }
        let mut page = Vec::with_capacity(ranks.len() / 4 + 8);
        page.push(2);
        packed_run_header(ranks.len(), &mut page);
        write_two_bits_each(ranks, &mut page);
        page
    }

    fn dictionary_page<T>(&mut self, levels: &[u8], values: &[T], indices: &mut Vec<u32>) -> Vec<u8>
    where
        T: Copy + PartialEq + Into<u64>,
    {
        let dictionary = self.dictionary.get_or_insert_default();
        let known = dictionary.values().len();
        // The torsion is nearly always constant, and then only its first value is looked up.
        let is_constant = values.get(1..).is_some_and(|later| later == &values[..later.len()]);
        let distinct = if is_constant { &values[..1] } else { values };
        dictionary.index_all(distinct, indices);
        let new = &dictionary.values()[known..];
        let extremes = [new.iter().min().copied(), new.iter().max().copied()];
        extremes.into_iter().flatten().for_each(|value| self.widen_bounds(value as i64));
        let width = bit_width(indices.iter().fold(1, |bits, &index| bits | index).into());
        let mut page = Vec::with_capacity(levels.len() + distinct.len() * width as usize / 8 + 64);
        page.extend_from_slice(levels);
        page.push(width as u8);
        if is_constant {
            repeated_run(indices[0], values.len(), width, &mut page);
        } else if !values.is_empty() {
            packed_run(indices, width, &mut page);
        }
        page
    }

    fn most_bytes(&self) -> usize {
        let dictionary = self.dictionary.as_ref().map_or(0, |d| 8 * d.values().len());
        self.pages.iter().map(|page| page.len() + HEADER_BYTES).sum::<usize>() + dictionary
    }

    /// Appends the pages with their headers, and gives the column's entry for the footer.
    fn write(
        self,
        page_rows: &[u32],
        descriptor: ColumnDescPtr,
        file: &mut TrackedWrite<Vec<u8>>,
    ) -> Result<ColumnChunkMetaData> {
        let (start, statistics) = (file.bytes_written() as i64, self.statistics());
        let mut writer = SerializedPageWriter::new(file);
        let mut write = |page: Page| {
            let size = page.buffer().len();
            writer.write_page(CompressedPage::new(page, size)).map(|spec| spec.bytes_written as i64)
        };
        let (mut size, mut encodings) = (0, vec![Encoding::DELTA_BINARY_PACKED, Encoding::RLE]);
        if let Some(dictionary) = &self.dictionary {
            size = write(plain_dictionary(dictionary.values(), self.column.integer))?;
            encodings = vec![Encoding::RLE_DICTIONARY, Encoding::RLE, Encoding::PLAIN];
        }
        let data_start = start + size;
        for (page, &rows) in self.pages.into_iter().zip(page_rows) {
            size += write(data_page(page, rows, encodings[0]))?;
        }
        ColumnChunkMetaData::builder(descriptor)
            .set_encodings(encodings)
            .set_num_values(page_rows.iter().map(|&rows| i64::from(rows)).sum())
            .set_total_compressed_size(size)
            .set_total_uncompressed_size(size)
            .set_dictionary_page_offset(self.dictionary.map(|_| start))
            .set_data_page_offset(data_start)
            .set_statistics(statistics)
            .build()
    }

    /// Some readers take a missing count of nulls for 0, so every column states its own.
    fn statistics(&self) -> Statistics {
        let ((least, most), nulls) = (self.bounds.unzip(), Some(self.nulls));
        let narrow = |bound: Option<i64>| bound.map(|bound| bound as i32);
        match self.column.integer {
            Integer::Int32 => Statistics::int32(narrow(least), narrow(most), None, nulls, false),
            Integer::Int64 => Statistics::int64(least, most, None, nulls, false),
        }
    }
}

fn delta_page(levels: &[u8], values: &[i64]) -> Vec<u8> {
    let mut page = Vec::with_capacity(levels.len() + 2 * values.len());
    page.extend_from_slice(levels);
    delta(values, &mut page);
    page
}

fn plain_dictionary(values: &[u64], integer: Integer) -> Page {
    let size = if integer == Integer::Int32 { 4 } else { 8 };
    Page::DictionaryPage {
        buf: values.iter().flat_map(|value| value.to_le_bytes().into_iter().take(size)).collect(),
        num_values: values.len() as u32,
        encoding: Encoding::PLAIN,
        is_sorted: false,
    }
}

fn data_page(buf: Bytes, rows: u32, encoding: Encoding) -> Page {
    Page::DataPage {
        buf,
        num_values: rows,
        encoding,
        def_level_encoding: Encoding::RLE,
        rep_level_encoding: Encoding::RLE,
        statistics: None,
    }
}
