//! Entries, and the nodes that are made of them.

use super::chunk::{self, Chunk};
use super::key::PackId;
use super::wire::Cursor;
use crate::error::Result;

pub const MAX_ENTRIES: usize = 1024;
const ENTRY: usize = 32 + PackId::SIZE + 4 + 4 + 4 + 8;

/// A chunk of data, or a node, that stands for `span` bytes of an object.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Entry {
    pub chunk: Chunk,
    pub span: u64,
}

pub fn span(entries: &[Entry]) -> u64 {
    entries.iter().map(|entry| entry.span).sum()
}

/// Writes column by column, so that the repeated pack ids compress to almost nothing.
pub fn encode_entries(entries: &[Entry]) -> Vec<u8> {
    let mut out = Vec::with_capacity(4 + entries.len() * ENTRY);
    let chunks = || entries.iter().map(|entry| entry.chunk);
    out.extend((entries.len() as u32).to_le_bytes());
    out.extend(chunks().flat_map(|chunk| chunk.reference()));
    out.extend(chunks().flat_map(|chunk| chunk.pack.encode()));
    out.extend(chunks().flat_map(|chunk| chunk.offset.to_le_bytes()));
    out.extend(chunks().flat_map(|chunk| chunk.stored.to_le_bytes()));
    out.extend(chunks().flat_map(|chunk| chunk.length.to_le_bytes()));
    out.extend(entries.iter().flat_map(|entry| entry.span.to_le_bytes()));
    out
}

/// Reads at most `most` entries of the given depth.
pub fn decode_entries(
    cursor: &mut Cursor,
    depth: u8,
    most: usize,
    is_encrypted: bool,
) -> Option<Vec<Entry>> {
    let count = Some(cursor.u32()? as usize).filter(|count| *count <= most)?;
    let mut column = |width: usize| cursor.take(count * width).map(Cursor);
    let (mut references, mut packs) = (column(32)?, column(PackId::SIZE)?);
    let (mut offsets, mut stored, mut lengths) = (column(4)?, column(4)?, column(4)?);
    let mut spans = column(8)?;

    let mut total = 0i64;
    let mut entries = Vec::with_capacity(count);
    for _ in 0..count {
        let (hash, key) = chunk::resolve(references.array()?, is_encrypted);
        let chunk = Chunk {
            hash,
            key,
            pack: PackId::decode(&mut packs)?,
            offset: offsets.u32()?,
            stored: stored.u32()?,
            length: lengths.u32()?,
        };
        let span = spans.u64()?;
        let fits = match depth {
            0 => span == u64::from(chunk.length),
            _ => span > 0 && chunk.length as usize <= 4 + MAX_ENTRIES * ENTRY,
        };
        (fits && chunk.is_plausible()).then_some(())?;
        total = total.checked_add_unsigned(span)?;
        entries.push(Entry { chunk, span });
    }
    Some(entries)
}

/// Reads the node that `parent` points at, whose entries have the given depth.
pub fn decode(parent: &Entry, bytes: &[u8], depth: u8) -> Result<Vec<Entry>> {
    let mut cursor = Cursor(bytes);
    decode_entries(&mut cursor, depth, MAX_ENTRIES, parent.chunk.key.is_some())
        .filter(|entries| cursor.0.is_empty() && span(entries) == parent.span)
        .ok_or_else(|| parent.chunk.damage("is not a valid node"))
}
