//! The dataset format.
//!
//! A [`TableSpec`] names a table, and its [`Column`]s say what a row holds. A [`PartWriter`] turns
//! the rows of one range into an [`EncodedPart`]. A [`Dataset`] collects parts in a folder, a
//! [`DatasetReader`] reads it, and a [`Study`] is a folder of such folders.

#![forbid(unsafe_code)]

mod columns;
mod folder;
mod interner;
mod json;
mod keep;
mod part;
mod rows;
mod sieve;
mod spec;
mod summary;
mod summary_file;
pub mod text;
mod verify;

pub use columns::{Column, Integer};
pub use folder::{Dataset, DatasetReader, Member, Resumption, Study, check_free_space, try_lock};
pub use keep::{Keep, Kinds};
pub use part::{EncodedPart, MAX_PART_BYTES, PartMeta, PartRows, PartWriter, sha256};
pub use rows::{push_ranked, ranked_rows};
pub use spec::TableSpec;
pub use summary::{LValueBin, RankClass, RankCounts, ShaOrder, Summary, Tally};
pub use verify::{VerifyOptions, verify};
