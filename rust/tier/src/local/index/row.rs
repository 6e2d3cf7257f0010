//! One row of the index. It carries a checksum, because a damaged place would end up in a manifest.

use crate::format::chunk::{Chunk, Hash};
use crate::format::key::PackId;
use crate::format::wire::Cursor;

pub type Row = [u8; PackId::SIZE + 4 * 4 + 8];

/// Where a chunk was seen, and how often it is used. Its key is never kept.
#[derive(Clone, Copy)]
pub struct Fingerprint {
    pub chunk: Chunk,
    pub references: u32,
}

impl Fingerprint {
    pub fn encode(&self) -> Row {
        let Chunk {
            offset,
            stored,
            length,
            ..
        } = self.chunk;
        let numbers = [offset, stored, length, self.references].map(u32::to_le_bytes);
        let fields = self
            .chunk
            .pack
            .encode()
            .into_iter()
            .chain(numbers.into_iter().flatten());
        let mut row: Row = [0; _];
        row.iter_mut()
            .zip(fields)
            .for_each(|(byte, field)| *byte = field);
        let (fields, check) = row.split_at_mut(size_of::<Row>() - 8);
        check.copy_from_slice(&blake3::keyed_hash(&self.chunk.hash, fields).as_bytes()[..8]);
        row
    }

    pub fn decode(hash: &Hash, row: &Row) -> Option<Self> {
        let mut cursor = Cursor(row);
        let chunk = Chunk {
            hash: *hash,
            key: None,
            pack: PackId::decode(&mut cursor)?,
            offset: cursor.u32()?,
            stored: cursor.u32()?,
            length: cursor.u32()?,
        };
        let references = cursor.u32()?;
        Some(Self { chunk, references }).filter(|found| found.encode() == *row)
    }
}
