//! The edits of one transaction on the index.

use std::collections::HashSet;

use ferrostripe_cache::DualLru;
use parking_lot::Mutex;
use redb::{ReadableTable, Table};

use super::database::DatabaseResult;
use super::row::{Fingerprint, Row};
use crate::format::chunk::{Chunk, Hash};
use crate::format::key::PackId;

pub fn find(
    table: &impl ReadableTable<&'static Hash, &'static Row>,
    hash: &Hash,
) -> DatabaseResult<Option<Fingerprint>> {
    Ok(table
        .get(hash)?
        .and_then(|row| Fingerprint::decode(hash, row.value())))
}

pub struct Change<'a> {
    pub chunks: Table<'a, &'static Hash, &'static Row>,
    pub packs: Table<'a, &'static str, ()>,
    pub recent: &'a Mutex<DualLru<Hash, Fingerprint>>,
}

impl Change<'_> {
    pub fn set(&mut self, fingerprint: Fingerprint) -> DatabaseResult<()> {
        let hash = fingerprint.chunk.hash;
        self.chunks.insert(&hash, &fingerprint.encode())?;
        self.recent.lock().insert(hash, fingerprint);
        Ok(())
    }

    pub fn add_pack(&mut self, table: &[Chunk]) -> DatabaseResult<()> {
        if let Some(first) = table.first() {
            self.packs.insert(first.pack.key().as_str(), ())?;
        }
        for &chunk in table {
            let references = find(&self.chunks, &chunk.hash)?.map_or(0, |old| old.references);
            let chunk = Chunk { key: None, ..chunk };
            self.set(Fingerprint { chunk, references })?;
        }
        Ok(())
    }

    pub fn remove_packs(&mut self, gone: &HashSet<PackId>) -> DatabaseResult<()> {
        for pack in gone {
            self.packs.remove(pack.key().as_str())?;
        }
        Ok(self.chunks.retain(|hash, row| {
            Fingerprint::decode(hash, row).is_some_and(|found| !gone.contains(&found.chunk.pack))
        })?)
    }

    pub fn count(&mut self, hash: &Hash, step: i32) -> DatabaseResult<()> {
        let Some(old) = find(&self.chunks, hash)? else {
            return Ok(());
        };
        let references = old.references.saturating_add_signed(step);
        self.set(Fingerprint { references, ..old })
    }

    pub fn rows_after(&self, after: Option<Hash>) -> DatabaseResult<Vec<Fingerprint>> {
        use std::ops::Bound::{Excluded, Unbounded};
        let start = after.as_ref().map_or(Unbounded, Excluded);
        let mut batch = Vec::new();
        for row in self.chunks.range((start, Unbounded))? {
            let (hash, row) = row?;
            batch.extend(Fingerprint::decode(hash.value(), row.value()));
            if batch.len() == 4096 {
                break;
            }
        }
        Ok(batch)
    }
}
