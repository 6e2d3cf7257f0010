//! A set of chunks that may outgrow memory, for the length of one gc, verify or stats.

use std::path::Path;

use redb::backends::{FileBackend, InMemoryBackend};
use redb::{Database, Durability, ReadableTable, TableDefinition, WriteTransaction};

use crate::error::{Error, ErrorKind, Result};
use crate::format::chunk::{Chunk, Hash};

/// A chunk's hash, then its family. The copies of one chunk are thus neighbours.
type Key = [u8; 48];

const USES: TableDefinition<&Key, u32> = TableDefinition::new("uses");

/// Counts the uses of each chunk in each family.
pub struct ChunkCounts {
    /// Never committed: redb spills it to the unnamed file as it grows.
    transaction: WriteTransaction,
    _database: Database,
}

fn key(hash: &Hash, family: [u8; 16]) -> Key {
    let mut key = [0; 48];
    key[..32].copy_from_slice(hash);
    key[32..].copy_from_slice(&family);
    key
}

fn failed(cause: impl Into<redb::Error>) -> Error {
    match cause.into() {
        redb::Error::Io(cause) => Error::local("write in", Path::new("the state folder"), &cause),
        cause => Error::new(ErrorKind::Io, format!("a temporary table failed: {cause}")),
    }
}

impl ChunkCounts {
    pub fn new(state: &Path) -> Result<Self> {
        let mut builder = Database::builder();
        builder.set_cache_size(super::PAGE_CACHE);
        let in_folder = |folder: &Path| {
            let file = FileBackend::new(super::spool(folder)?);
            builder.create_with_backend(file).map_err(failed)
        };
        // The state folder may lie on the very disk that gc is to free.
        let database = match in_folder(state) {
            Err(error) if error.kind() == ErrorKind::Full => in_folder(&std::env::temp_dir())
                .or_else(|_| {
                    builder
                        .create_with_backend(InMemoryBackend::new())
                        .map_err(failed)
                }),
            outcome => outcome,
        }?;
        let mut transaction = database.begin_write().map_err(failed)?;
        transaction
            .set_durability(Durability::None)
            .map_err(failed)?;
        Ok(Self {
            transaction,
            _database: database,
        })
    }

    /// Counts a use of each chunk, and calls `first_use` for those not seen before.
    pub fn add<'a>(
        &mut self,
        chunks: impl IntoIterator<Item = &'a Chunk>,
        mut first_use: impl FnMut(&Chunk),
    ) -> Result<()> {
        let mut table = self.transaction.open_table(USES).map_err(failed)?;
        for chunk in chunks {
            let key = key(&chunk.hash, chunk.pack.family.0);
            let uses = table
                .get(&key)
                .map_err(failed)?
                .map_or(0, |uses| uses.value());
            table.insert(&key, uses.saturating_add(1)).map_err(failed)?;
            if uses == 0 {
                first_use(chunk);
            }
        }
        Ok(())
    }

    /// Whether the chunk was seen in its family.
    pub fn contains(&self, chunk: &Chunk) -> Result<bool> {
        let table = self.transaction.open_table(USES).map_err(failed)?;
        let uses = table
            .get(&key(&chunk.hash, chunk.pack.family.0))
            .map_err(failed)?;
        Ok(uses.is_some())
    }

    /// The uses of a chunk in all families.
    pub fn uses(&self, hash: &Hash) -> Result<u32> {
        let table = self.transaction.open_table(USES).map_err(failed)?;
        let (first, last) = (key(hash, [0; 16]), key(hash, [255; 16]));
        let mut total = 0u32;
        for row in table.range(&first..=&last).map_err(failed)? {
            total = total.saturating_add(row.map_err(failed)?.1.value());
        }
        Ok(total)
    }
}
