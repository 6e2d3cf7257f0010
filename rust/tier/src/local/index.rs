//! The fingerprint index: for each chunk, a place where it was seen and how often it is used.
//!
//! It is only a hint. A writer confirms each pack with the bucket, and reference counts only
//! order the segment cache. So no failure here fails an operation: at worst a chunk is stored
//! twice. Each row carries a checksum, because a damaged place would end up in a manifest.

use std::collections::HashSet;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use ferrostripe_cache::DualLru;
use parking_lot::Mutex;
use redb::{
    ConcurrencyMode, Database, ReadableDatabase, ReadableTable, Table, TableDefinition,
    TransactionError, WriteTransaction,
};

use super::references::Tally;
use super::usage::Meter;
use crate::bucket::Bucket;
use crate::error::{ErrorKind, Result};
use crate::format::chunk::{Chunk, Hash};
use crate::format::key::{self, PackId};
use crate::format::wire::Cursor;
use crate::task;

const FILE: &str = "index-1.redb";
const CHUNKS: TableDefinition<&Hash, &Row> = TableDefinition::new("chunks");
const PACKS: TableDefinition<&str, ()> = TableDefinition::new("packs");
/// What one entry of the dual LRU takes, with its links and its slot in the map.
const LRU_ENTRY: u64 = 160;
/// How long a listing of the packs serves later writers of the same process.
const FRESH: Duration = Duration::from_secs(60);
/// How long to wait for another process's transaction.
const PATIENCE: Duration = Duration::from_secs(10);

type Row = [u8; PackId::SIZE + 4 * 4 + 8];
type Outcome<T> = std::result::Result<T, redb::Error>;

#[derive(Clone, Copy)]
pub struct Fingerprint {
    pub chunk: Chunk,
    pub references: u32,
}

impl Fingerprint {
    fn encode(&self) -> Row {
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
            .chain(numbers.into_iter().flatten());
        let mut row: Row = [0; _];
        row.iter_mut()
            .zip(fields)
            .for_each(|(byte, field)| *byte = field);
        let (fields, check) = row.split_at_mut(size_of::<Row>() - 8);
        check.copy_from_slice(&blake3::keyed_hash(&self.chunk.hash, fields).as_bytes()[..8]);
        row
    }

    fn decode(hash: &Hash, row: &Row) -> Option<Self> {
        let mut cursor = Cursor(row);
        let chunk = Chunk {
            hash: *hash,
            pack: PackId::decode(&mut cursor)?,
            offset: cursor.u32()?,
            stored: cursor.u32()?,
            length: cursor.u32()?,
        };
        let references = cursor.u32()?;
        Some(Self { chunk, references }).filter(|found| found.encode() == *row)
    }
}

fn find(
    table: &impl ReadableTable<&'static Hash, &'static Row>,
    hash: &Hash,
) -> Outcome<Option<Fingerprint>> {
    Ok(table
        .get(hash)?
        .and_then(|row| Fingerprint::decode(hash, row.value())))
}

/// Closing a damaged database can panic too.
struct Handle(Option<Database>);

impl Drop for Handle {
    fn drop(&mut self) {
        let _ = catch_unwind(AssertUnwindSafe(|| drop(self.0.take())));
    }
}

pub struct Index {
    state: PathBuf,
    meter: Arc<Meter>,
    database: Mutex<Option<Arc<Handle>>>,
    recent: Mutex<DualLru<Hash, Fingerprint>>,
    refreshed: Mutex<Option<Instant>>,
}

impl Index {
    /// Touches no file until the index is used.
    pub fn new(state: PathBuf, memory: u64, meter: Arc<Meter>) -> Self {
        Self {
            state,
            meter,
            database: Mutex::new(None),
            recent: Mutex::new(DualLru::new((memory / LRU_ENTRY / 2) as usize)),
            refreshed: Mutex::new(None),
        }
    }

    pub fn exists(&self) -> bool {
        self.database.lock().is_some() || self.state.join(FILE).exists()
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
            self.attempt(|database| {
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

    /// Makes the next [`Self::refresh`] list the bucket.
    pub fn expire(&self) {
        *self.refreshed.lock() = None;
    }

    /// Learns of the packs that others have added, and forgets those that are gone.
    pub fn refresh(&self, bucket: &Bucket) -> Result<()> {
        let mut refreshed = self.refreshed.lock();
        if refreshed.is_some_and(|time| time.elapsed() < FRESH) {
            return Ok(());
        }
        let indexed = || {
            self.attempt(|database| {
                let table = database.begin_read()?.open_table(PACKS)?;
                let mut packs = HashSet::new();
                for row in table.iter()? {
                    packs.extend(PackId::from_key(row?.0.value()));
                }
                Ok(packs)
            })
        };
        // A first failure may have discarded a damaged file.
        let Some(mut gone) = indexed().or_else(indexed) else {
            return Ok(());
        };
        let mut new = bucket.packs(key::PACKS)?;
        new.retain(|(pack, _)| !gone.remove(pack));
        // Of two copies of a chunk the later wins, which is the sound one after a repair.
        new.sort_by_key(|(_, item)| item.modified);
        for batch in new.chunks(32) {
            let tables = task::map(batch, task::REQUESTS, |(pack, item)| {
                bucket
                    .table(*pack, item.size)
                    .or_else(|error| match error.kind() {
                        ErrorKind::Damaged => {
                            log::warn!("{error}; run `ferrostripe tier verify`");
                            Ok(None)
                        }
                        _ if error.is_archived() => {
                            log::debug!("{error}");
                            Ok(None)
                        }
                        _ => Err(error),
                    })
            })?;
            self.add_packs(&tables.into_iter().flatten().collect::<Vec<_>>());
        }
        if !gone.is_empty() {
            self.update(|change| change.remove_packs(&gone));
        }
        if refreshed.replace(Instant::now()).is_some() || !gone.is_empty() {
            self.recent.lock().clear();
        }
        Ok(())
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

    fn update(&self, edit: impl FnOnce(&mut Change) -> Outcome<()>) {
        self.attempt(|database| {
            let Some(transaction) = begin(database)? else {
                log::warn!("another process keeps the index busy; going on without updating it");
                return Ok(());
            };
            edit(&mut Change {
                chunks: transaction.open_table(CHUNKS)?,
                packs: transaction.open_table(PACKS)?,
                recent: &self.recent,
            })?;
            Ok(transaction.commit()?)
        });
    }

    fn open(&self) -> Outcome<Arc<Handle>> {
        let mut slot = self.database.lock();
        if let Some(handle) = &*slot {
            return Ok(handle.clone());
        }
        // Held so that nobody sees the file before it has its tables.
        let _creating = super::lock(&self.state, "index.lock")?;
        let is_new = !self.state.join(FILE).exists();
        let database = Database::builder()
            .set_concurrency_mode(ConcurrencyMode::MultiWriter)
            .set_cache_size(super::PAGE_CACHE)
            .create(self.state.join(FILE))?;
        if is_new {
            let transaction = database.begin_write()?;
            transaction.open_table(CHUNKS)?;
            transaction.open_table(PACKS)?;
            transaction.commit()?;
        }
        Ok(slot.insert(Arc::new(Handle(Some(database)))).clone())
    }

    /// Runs `job`. If the file proves unusable it is discarded, to be rebuilt from the bucket.
    fn attempt<T>(&self, job: impl FnOnce(&Database) -> Outcome<T>) -> Option<T> {
        // redb may panic on a damaged file.
        let outcome = catch_unwind(AssertUnwindSafe(|| {
            job(self.open()?.0.as_ref().expect("open until dropped"))
        }));
        let (cause, is_damage) = match outcome {
            Ok(Ok(value)) => return Some(value),
            Ok(Err(redb::Error::Io(cause))) => {
                use std::io::ErrorKind::{InvalidData, UnexpectedEof};
                (
                    cause.to_string(),
                    matches!(cause.kind(), InvalidData | UnexpectedEof),
                )
            }
            Ok(Err(cause)) => (cause.to_string(), true),
            Err(_) => ("it is damaged".into(), true),
        };
        let path = self.state.join(FILE);
        log::warn!("cannot use the index {}: {cause}", path.display());
        if is_damage {
            let _ = std::fs::remove_file(path);
        }
        *self.database.lock() = None;
        None
    }
}

fn begin(database: &Database) -> Outcome<Option<WriteTransaction>> {
    let started = Instant::now();
    while started.elapsed() < PATIENCE {
        match database.try_begin_write() {
            Err(TransactionError::WouldBlock) => std::thread::sleep(Duration::from_millis(2)),
            outcome => return Ok(Some(outcome?)),
        }
    }
    Ok(None)
}

/// The edits of one transaction.
struct Change<'a> {
    chunks: Table<'a, &'static Hash, &'static Row>,
    packs: Table<'a, &'static str, ()>,
    recent: &'a Mutex<DualLru<Hash, Fingerprint>>,
}

impl Change<'_> {
    fn set(&mut self, fingerprint: Fingerprint) -> Outcome<()> {
        let hash = fingerprint.chunk.hash;
        self.chunks.insert(&hash, &fingerprint.encode())?;
        self.recent.lock().insert(hash, fingerprint);
        Ok(())
    }

    fn add_pack(&mut self, table: &[Chunk]) -> Outcome<()> {
        if let Some(first) = table.first() {
            self.packs.insert(first.pack.key().as_str(), ())?;
        }
        for &chunk in table {
            let references = find(&self.chunks, &chunk.hash)?.map_or(0, |old| old.references);
            self.set(Fingerprint { chunk, references })?;
        }
        Ok(())
    }

    fn remove_packs(&mut self, gone: &HashSet<PackId>) -> Outcome<()> {
        for pack in gone {
            self.packs.remove(pack.key().as_str())?;
        }
        Ok(self.chunks.retain(|hash, row| {
            Fingerprint::decode(hash, row).is_some_and(|found| !gone.contains(&found.chunk.pack))
        })?)
    }

    fn count(&mut self, hash: &Hash, step: i32) -> Outcome<()> {
        let Some(old) = find(&self.chunks, hash)? else {
            return Ok(());
        };
        let references = old.references.saturating_add_signed(step);
        self.set(Fingerprint { references, ..old })
    }

    fn rows_after(&self, after: Option<Hash>) -> Outcome<Vec<Fingerprint>> {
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
