//! Packs, their tables, and lists of packs.

use super::chunk::{self, Chunk};
use super::cipher;
use super::codec::Codec;
use super::extent::{self, Extent};
use super::key::PackId;
use super::wire::{self, Cursor, ENVELOPE};
use crate::error::{Error, Result};

pub const MAX_SIZE: u64 = 72 << 20;
pub const MAX_CHUNKS: usize = 1 << 16;
/// The bytes of table for each chunk.
pub const ROW: usize = 32 + 4 + 4;
/// The bytes of a pack of format 1 without chunks.
pub const OVERHEAD: usize = ENVELOPE + 4;
const MAX_TABLE: usize = OVERHEAD + 4 + cipher::OVERHEAD + MAX_CHUNKS * (ROW + Extent::SIZE);
pub const MAX_LISTED: usize = 1 << 20;
pub const MAX_LIST_SIZE: u64 = (ENVELOPE + MAX_LISTED * PackId::SIZE) as u64;

const TABLE_MAGIC: &[u8; 4] = b"FSPK";
const LIST_MAGIC: &[u8; 4] = b"FSPL";
/// In format 2, two flags lie in the top bits of a row's length.
const IS_METADATA: u32 = 1 << 31;
const HAS_HINT: u32 = 1 << 30;

/// A chunk in a pack's table. In format 2 its pack and offset are those that its writer gave it.
#[derive(Clone, Copy, Debug)]
pub struct Row {
    pub chunk: Chunk,
    /// Whether it is a node or a list of extents.
    pub is_metadata: bool,
    /// Whether its writer left a hint for it, which goes when the chunk goes.
    pub has_hint: bool,
}

/// The chunks of `pack`, each at its real place in that pack.
pub fn placed(pack: PackId, rows: &[Row]) -> impl Iterator<Item = Chunk> {
    rows.iter().scan(0, move |next, row| {
        let offset = std::mem::replace(next, *next + row.chunk.stored);
        Some(Chunk {
            pack,
            offset,
            ..row.chunk
        })
    })
}

/// The size of a pack of format 2 that holds just these extents.
pub fn size_of(extents: &[Extent], codec: &Codec) -> u64 {
    let with_table =
        |extent: &Extent| u64::from(extent.length) + u64::from(extent.chunks) * ROW as u64;
    let encryption = if codec.is_encrypted() {
        cipher::OVERHEAD
    } else {
        0
    };
    let fixed = OVERHEAD + 4 + encryption + extents.len() * Extent::SIZE;
    fixed as u64 + extents.iter().map(with_table).sum::<u64>()
}

/// A pack being filled.
pub struct PackBuilder {
    bytes: Vec<u8>,
    pub rows: Vec<Row>,
}

impl PackBuilder {
    pub fn new(capacity: usize) -> Self {
        Self {
            bytes: Vec::with_capacity(capacity),
            rows: Vec::new(),
        }
    }

    pub fn next_offset(&self) -> u32 {
        self.bytes.len() as u32
    }

    /// In format 2, rows must come in the order of their families and offsets.
    pub fn add(&mut self, row: Row, stored: &[u8]) {
        self.bytes.extend_from_slice(stored);
        self.rows.push(row);
    }

    pub fn is_full(&self, size: u64) -> bool {
        self.bytes.len() as u64 >= size || self.rows.len() == MAX_CHUNKS
    }

    pub fn finish(mut self, id: PackId, codec: &Codec) -> Result<(Vec<u8>, Vec<Row>)> {
        let (mut body, mut extents) = (Vec::with_capacity(self.rows.len() * ROW), Vec::new());
        for Row {
            chunk,
            is_metadata,
            has_hint,
        } in &self.rows
        {
            let flags = u32::from(*is_metadata) * IS_METADATA + u32::from(*has_hint) * HAS_HINT;
            body.extend(chunk.reference());
            body.extend(chunk.stored.to_le_bytes());
            body.extend((chunk.length | if codec.version() > 1 { flags } else { 0 }).to_le_bytes());
            extent::push(&mut extents, Extent::of(chunk));
        }
        if codec.version() > 1 {
            let directory = extent::encode_all(&extents);
            let rows = codec.protect(&id.key(), &directory, &body)?;
            body = [directory, rows].concat();
        }
        let table = wire::seal(TABLE_MAGIC, codec.version(), &body);
        self.bytes.reserve_exact(table.len() + 4);
        self.bytes.extend(&table);
        self.bytes.extend((table.len() as u32).to_le_bytes());
        Ok((self.bytes, self.rows))
    }
}

/// How many bytes at the end of a pack of `size` bytes [`Table::decode`] needs, given the last few.
pub fn tail_length(pack: PackId, size: u64, tail: &[u8]) -> Result<usize> {
    let table = tail.last_chunk().map(|bytes| u32::from_le_bytes(*bytes));
    match table.map(|table| u64::from(table) + 4) {
        Some(length) if length <= size.min(MAX_TABLE as u64) && size <= MAX_SIZE => {
            Ok(length as usize)
        }
        _ => Err(Error::damaged(&pack.key(), "its table cannot be found")),
    }
}

/// The end of a pack.
pub struct Table {
    pub pack: PackId,
    /// In format 2, what the pack holds, in its order. Reading this needs no key.
    pub directory: Vec<Extent>,
    data_length: u64,
    rows: Vec<u8>,
}

impl Table {
    /// Reads the table from the end of a pack of `size` bytes.
    pub fn decode(pack: PackId, size: u64, tail: &[u8]) -> Result<Self> {
        let length = tail_length(pack, size, tail)?;
        let start = tail.len().checked_sub(length).ok_or_else(|| misfit(pack))?;
        let sealed = &tail[start..tail.len() - 4];
        let mut cursor = Cursor(wire::unseal(
            &pack.key(),
            TABLE_MAGIC,
            pack.version(),
            sealed,
        )?);
        let (data_length, mut directory) = (size - length as u64, Vec::new());
        if pack.version() > 1 {
            let fits = |extents: &Vec<Extent>| {
                extents
                    .iter()
                    .map(|extent| u64::from(extent.length))
                    .sum::<u64>()
                    == data_length
                    && extents
                        .first()
                        .is_some_and(|first| first.family == pack.family)
                    && extents.iter().all(|extent| pack.may_hold(extent.family))
                    && extents.is_sorted_by(|a, b| (a.family, a.end()) < (b.family, b.offset))
            };
            directory = extent::decode_all(&mut cursor)
                .filter(fits)
                .ok_or_else(|| misfit(pack))?;
        }
        Ok(Self {
            pack,
            directory,
            data_length,
            rows: cursor.0.to_vec(),
        })
    }

    /// Where this pack of format 2 has each of the chunks, if it has.
    pub fn places(&self, chunks: &[Chunk]) -> Vec<Option<Chunk>> {
        let starts: Vec<u32> = (self.directory.iter())
            .scan(0, |next, extent| {
                Some(std::mem::replace(next, *next + extent.length))
            })
            .collect();
        let place = |chunk: &Chunk| {
            let wanted = Extent::of(chunk);
            let is_before =
                |extent: &Extent| (extent.family, extent.end()) <= (wanted.family, wanted.offset);
            let number = self.directory.partition_point(is_before);
            let extent = self
                .directory
                .get(number)
                .filter(|extent| extent.contains(&wanted))?;
            let offset = starts[number] + (chunk.offset - extent.offset);
            Some(Chunk {
                pack: self.pack,
                offset,
                ..*chunk
            })
        };
        chunks.iter().map(place).collect()
    }

    pub fn rows(&self, codec: &Codec) -> Result<Vec<Row>> {
        let rows = codec.unprotect(
            &self.pack.key(),
            &extent::encode_all(&self.directory),
            &self.rows,
        )?;
        self.decode_rows(&rows, codec)
            .ok_or_else(|| misfit(self.pack))
    }

    fn decode_rows(&self, bytes: &[u8], codec: &Codec) -> Option<Vec<Row>> {
        let (mut cursor, mut rows) = (Cursor(bytes), Vec::with_capacity(bytes.len() / ROW));
        let is_format_1 = self.pack.version() == 1;
        let flag_bits = if is_format_1 {
            0
        } else {
            IS_METADATA | HAS_HINT
        };
        let whole = (self.pack, 0..self.data_length as u32);
        let home = |extent: &Extent| {
            (
                PackId::written(extent.family, 2),
                extent.offset..extent.end(),
            )
        };
        for (pack, mut left) in self
            .directory
            .iter()
            .map(home)
            .chain(is_format_1.then_some(whole))
        {
            while !left.is_empty() {
                let (hash, key) = chunk::resolve(cursor.array()?, codec.is_encrypted());
                let (stored, length) = (cursor.u32()?, cursor.u32()?);
                let (flags, length) = (length & flag_bits, length & !flag_bits);
                let chunk = Chunk {
                    hash,
                    key,
                    pack,
                    offset: left.start,
                    stored,
                    length,
                };
                (chunk.is_plausible() && stored <= left.end - left.start).then_some(())?;
                left.start += stored;
                rows.push(Row {
                    chunk,
                    is_metadata: flags & IS_METADATA != 0,
                    has_hint: flags & HAS_HINT != 0,
                });
            }
        }
        cursor.0.is_empty().then_some(rows)
    }
}

fn misfit(pack: PackId) -> Error {
    Error::damaged(&pack.key(), "its table does not fit its contents")
}

/// A list is the same in both formats.
pub fn encode_list(packs: &[PackId]) -> Vec<u8> {
    let body: Vec<u8> = packs.iter().flat_map(|pack| pack.encode()).collect();
    wire::seal(LIST_MAGIC, 1, &body)
}

pub fn decode_list(key: &str, bytes: &[u8]) -> Result<Vec<PackId>> {
    wire::unseal(key, LIST_MAGIC, 1, bytes)?
        .chunks(PackId::SIZE)
        .map(|id| PackId::decode(&mut Cursor(id)))
        .collect::<Option<_>>()
        .ok_or_else(|| Error::damaged(key, "it ends inside a pack id"))
}
