//! A stretch of every source, packed for the vector loop.
//!
//! Sources cost as much as the range's end, whatever its width, so they are made one window at a
//! time, and each window is added to every target while it is in the cache. A progression takes
//! every m-th cell of a source, so each source is split into m *streams* that are read in order.
//!
//! A stream holds one byte for each cell, at most [`CELL_LIMIT`] after a bias. What does not fit
//! is kept aside as a *spill*, and added one value at a time.

use std::ops::Range;

use rayon::prelude::*;

use super::layout::Layout;
use super::slicing::Slicing;
use crate::simd::{BLOCK, CELL_LIMIT};
use crate::{Error, Isa, LargeArray};

/// The part of a cell that its byte could not hold.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Spill {
    /// An index in [`Window::bytes`].
    pub byte: usize,
    pub excess: i16,
}

pub(super) struct Window {
    /// The streams, with a block of empty cells before, between and after them.
    pub bytes: LargeArray<u8>,
    /// What an empty cell holds.
    pub bias: u8,
    pub layout: Layout,
    pub stretch: Range<usize>,
    /// For each lattice of the batch, the number of sources before its own.
    pub first_source: Vec<usize>,
    /// In order.
    pub spills: Vec<Spill>,
    /// For each stream. A binary form may take no value in some class mod 4.
    is_empty: Vec<bool>,
}

/// Consecutive cells of one source, and where each phase of them goes.
struct Piece<'a> {
    slicing: &'a Slicing<'a>,
    source: usize,
    /// The index in the window's bytes of the first cell.
    byte: usize,
    position: usize,
    streams: Vec<&'a mut [u8]>,
}

impl Window {
    pub fn new() -> Result<Self, Error> {
        let (layout, first_source, spills, is_empty) = Default::default();
        Ok(Self {
            bytes: LargeArray::zeroed(0)?,
            bias: 0,
            layout,
            stretch: 0..0,
            first_source,
            spills,
            is_empty,
        })
    }

    /// The index in `bytes` at which a stream starts, unless it is empty.
    pub fn stream(&self, source: usize, phase: usize) -> Option<usize> {
        let number = source * self.layout.phases + phase;
        (!self.is_empty[number]).then(|| number * (self.stretch.len() + BLOCK) + BLOCK)
    }

    pub fn spills_within(&self, bytes: Range<usize>) -> impl Iterator<Item = &Spill> {
        let start = self.spills.partition_point(|spill| spill.byte < bytes.start);
        self.spills[start..].iter().take_while(move |spill| spill.byte < bytes.end)
    }

    pub fn fill(
        &mut self,
        slicings: &[Slicing],
        layout: &Layout,
        stretch: Range<usize>,
        isa: Isa,
    ) -> Result<(), Error> {
        let signed = slicings.iter().any(|slicing| slicing.lattice.weight.modulus() > 1);
        let bias = if signed { CELL_LIMIT.div_ceil(2) } else { 0 };
        (self.bias, self.layout, self.stretch) = (bias, *layout, stretch.clone());
        self.first_source.clear();
        let mut sources = 0;
        for slicing in slicings {
            self.first_source.push(sources);
            sources += slicing.sources.len();
        }
        let pitch = stretch.len() + BLOCK;
        let size = sources * layout.phases * pitch + BLOCK;
        if size > self.bytes.len() {
            self.bytes = LargeArray::zeroed(size)?;
        }
        self.bytes[..BLOCK].fill(bias);

        let mut streams = self.bytes[BLOCK..size].chunks_mut(pitch).map(|padded| {
            let (stream, padding) = padded.split_at_mut(stretch.len());
            padding.fill(bias);
            stream
        });
        let (mut pieces, mut byte) = (Vec::new(), BLOCK);
        for slicing in slicings {
            let width = piece_width(slicing, layout.phases, &stretch);
            for source in 0..slicing.sources.len() {
                let own = streams.by_ref().take(layout.phases);
                let mut own: Vec<_> = own.map(|stream| stream.chunks_mut(width)).collect();
                pieces.extend((0..stretch.len()).step_by(width).map(|skipped| Piece {
                    slicing,
                    source,
                    byte: byte + skipped,
                    position: stretch.start + skipped,
                    streams: own.iter_mut().filter_map(Iterator::next).collect(),
                }));
                byte += layout.phases * pitch;
            }
        }

        let scratch = || (Vec::new(), Vec::new());
        let spills = (pieces.into_par_iter())
            .map_init(scratch, |(cells, bytes), piece| piece.fill(cells, bytes, bias, pitch, isa))
            .collect::<Result<Vec<_>, _>>()?;
        self.spills = spills.concat();
        self.spills.sort_unstable();
        let is_empty = |run: &[u8]| run.iter().fold(0, |bits, byte| bits | (byte ^ bias)) == 0;
        let streams = self.bytes[BLOCK..size].chunks(pitch);
        self.is_empty = streams.map(|stream| stream.chunks(BLOCK).all(is_empty)).collect();
        Ok(())
    }
}

/// Positions in a piece. Each piece visits every line, so far out it must be wider than the
/// first-choice cache to find enough points on each.
fn piece_width(slicing: &Slicing, phases: usize, stretch: &Range<usize>) -> usize {
    let spacing = (4 * slicing.lattice.a * slicing.lattice.weight.modulus()) as f64;
    let gap = (spacing * (stretch.end * phases) as f64).sqrt();
    let cells = ((16.0 * gap) as usize).clamp(1 << 16, 1 << 20);
    let pieces = (stretch.len() * phases).div_ceil(cells);
    stretch.len().div_ceil(pieces)
}

impl Piece<'_> {
    fn fill(
        mut self,
        cells: &mut Vec<i16>,
        bytes: &mut Vec<u8>,
        bias: u8,
        pitch: usize,
        isa: Isa,
    ) -> Result<Vec<Spill>, Error> {
        let phases = self.streams.len();
        cells.clear();
        cells.resize(phases * self.streams.first().map_or(0, |stream| stream.len()), 0);
        bytes.resize(cells.len(), 0);
        let source = &self.slicing.sources[self.source];
        source.enumerate(self.slicing.lattice, (self.position * phases) as i64, cells)?;

        let mut spills = Vec::new();
        isa.run(
            #[inline(always)]
            || {
                narrow(cells, bytes, bias, |i, excess| {
                    spills
                        .push(Spill { byte: self.byte + i % phases * pitch + i / phases, excess });
                });
                split(bytes, &mut self.streams);
            },
        );
        Ok(spills)
    }
}

#[inline(always)]
fn narrow(cells: &[i16], bytes: &mut [u8], bias: u8, mut spill: impl FnMut(usize, i16)) {
    const RUN: usize = 256;
    let (least, most) = (-i16::from(bias), i16::from(CELL_LIMIT - bias));
    for (run, (cells, bytes)) in cells.chunks(RUN).zip(bytes.chunks_mut(RUN)).enumerate() {
        let mut clipped = 0;
        for (&cell, byte) in cells.iter().zip(bytes) {
            let kept = cell.max(least).min(most);
            clipped |= cell ^ kept;
            *byte = (kept as u8).wrapping_add(bias);
        }
        if clipped != 0 {
            for (i, &cell) in cells.iter().enumerate().filter(|x| !(least..=most).contains(x.1)) {
                spill(run * RUN + i, cell - cell.clamp(least, most));
            }
        }
    }
}

/// Deals the bytes out to the streams in turn.
#[inline(always)]
fn split(bytes: &[u8], streams: &mut [&mut [u8]]) {
    /// With the count known, the compiler deals whole vectors.
    #[inline(always)]
    fn deal<const PHASES: usize>(bytes: &[u8], streams: &mut [&mut [u8]]) {
        for (phase, stream) in streams.iter_mut().enumerate().take(PHASES) {
            for (byte, hand) in stream.iter_mut().zip(bytes.as_chunks::<PHASES>().0) {
                let mut word = [0; 8];
                word[..PHASES].copy_from_slice(hand);
                *byte = (u64::from_le_bytes(word) >> (8 * phase)) as u8;
            }
        }
    }
    match streams.len() {
        1 => deal::<1>(bytes, streams),
        2 => deal::<2>(bytes, streams),
        4 => deal::<4>(bytes, streams),
        8 => deal::<8>(bytes, streams),
        phases => {
            for (phase, stream) in streams.iter_mut().enumerate() {
                let hands = stream.iter_mut().zip(bytes.chunks_exact(phases));
                hands.for_each(|(byte, hand)| *byte = hand[phase]);
            }
        }
    }
}
