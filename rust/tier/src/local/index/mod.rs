//! The fingerprint index: for each chunk, a place where it was seen and how often it is used.
//!
//! It is only a hint. A writer confirms each pack with the bucket, and reference counts only
//! order the segment cache. So no failure here fails an operation: at worst a chunk is stored twice.

mod change;
mod database;
mod row;

use std::collections::HashSet;
use std::path::PathBuf;
use std::sync::Arc;

use ferrostripe_cache::DualLru;
use parking_lot::Mutex;
use redb::{ReadableDatabase, ReadableTable, ReadableTableMetadata};

use self::change::{Change, find};
use self::database::{CHUNKS, DatabaseResult, IndexFile, PACKS};
pub use self::row::Fingerprint;
use super::references::Tally;
use super::usage::Meter;
use crate::format::chunk::{Chunk, Hash};
use crate::format::key::PackId;

/// What one entry of the dual LRU takes, with its links and its slot in the map.
const LRU_ENTRY: u64 = 192;

pub struct Index {
    file: IndexFile,
    /// With more chunks than this, the index starts again from nothing.
    capacity: u64,
    meter: Arc<Meter>,
    recent: Mutex<DualLru<Hash, Fingerprint>>,
}

impl Index {
    /// Touches no file until the index is used.
    pub fn new(state: PathBuf, capacity: u64, memory: u64, meter: Arc<Meter>) -> Self {
        Self {
            file: IndexFile::new(state),
            capacity,
            meter,
            recent: Mutex::new(DualLru::new((memory / LRU_ENTRY / 2) as usize)),
        }
    }

    pub fn exists(&self) -> bool {
        self.file.exists()
    }

    pub fn look_up(&self, hashes: &[Hash]) -> Vec<Option<Fingerprint>> {
        let mut recent = self.recent.lock();
        let mut found: Vec<_> = hashes
            .iter()
            .map(|hash| recent.get(hash).copied())
            .collect();
        drop(recent);
        let misses = found.iter().filter(|found| found.is_none()).count() as u64;
        self.meter.add(|usage| {
            usage.index_cache_hits += hashes.len() as u64 - misses;
            usage.index_cache_misses += misses;
        });
        if misses > 0 && self.exists() {
            self.file.attempt(|database| {
                let table = database.begin_read()?.open_table(CHUNKS)?;
                for (hash, slot) in hashes
                    .iter()
                    .zip(&mut found)
                    .filter(|(_, slot)| slot.is_none())
                {
                    *slot = find(&table, hash)?;
                    if let Some(fingerprint) = *slot {
                        self.recent.lock().insert(*hash, fingerprint);
                    }
                }
                Ok(())
            });
        }
        found
    }

    /// All packs whose tables it has, or `None` if the index cannot be used.
    pub fn packs(&self) -> Option<HashSet<PackId>> {
        let read = || {
            self.file.attempt(|database| {
                let table = database.begin_read()?.open_table(PACKS)?;
                let mut packs = HashSet::new();
                for row in table.iter()? {
                    packs.extend(PackId::from_key(row?.0.value()));
                }
                Ok(packs)
            })
        };
        // A first failure may have discarded a damaged file.
        read().or_else(read)
    }

    pub fn has_pack(&self, pack: PackId) -> bool {
        let read = |database: &redb::Database| {
            let table = database.begin_read()?.open_table(PACKS)?;
            Ok(table.get(pack.key().as_str())?.is_some())
        };
        self.exists() && self.file.attempt(read) == Some(true)
    }

    pub fn remove_packs(&self, gone: &HashSet<PackId>) {
        self.update(|change| change.remove_packs(gone));
        self.forget_recent();
    }

    /// Empties the dual LRU, which does not see what other processes write.
    pub fn forget_recent(&self) {
        self.recent.lock().clear();
    }

    pub fn add_packs(&self, tables: &[Vec<Chunk>]) {
        self.record_commit(tables, None, None);
    }

    /// Adds new packs, and the references of a new object in place of an old one's.
    pub fn record_commit(
        &self,
        tables: &[Vec<Chunk>],
        added: Option<&mut Tally>,
        mut removed: Option<Tally>,
    ) {
        self.update(|change| {
            tables.iter().try_for_each(|table| change.add_pack(table))?;
            for (tally, step) in [(added, 1), (removed.as_mut(), -1)] {
                if let Some(tally) = tally {
                    tally
                        .hashes()?
                        .try_for_each(|hash| change.count(&hash, step))?;
                }
            }
            Ok(())
        });
    }

    /// Replaces every reference count.
    pub fn recount(&self, references: impl Fn(&Hash) -> Option<u32>) {
        self.update(|change| {
            let mut after = None;
            loop {
                let batch = change.rows_after(after)?;
                let Some(last) = batch.last() else {
                    return Ok(());
                };
                after = Some(last.chunk.hash);
                for old in batch {
                    let references = references(&old.chunk.hash).unwrap_or(old.references);
                    if references != old.references {
                        change.set(Fingerprint { references, ..old })?;
                    }
                }
            }
        });
    }

    fn update(&self, edit: impl FnOnce(&mut Change) -> DatabaseResult<()>) {
        self.file.attempt(|database| {
            let Some(transaction) = database::begin(database)? else {
                log::warn!("another process keeps the index busy; going on without updating it");
                return Ok(());
            };
            if transaction.open_table(CHUNKS)?.len()? > self.capacity {
                transaction.delete_table(CHUNKS)?;
                transaction.delete_table(PACKS)?;
            }
            edit(&mut Change {
                chunks: transaction.open_table(CHUNKS)?,
                packs: transaction.open_table(PACKS)?,
                recent: &self.recent,
            })?;
            Ok(transaction.commit()?)
        });
    }
}
