//! The index's file, which other processes share and which may be damaged at any time.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use redb::{ConcurrencyMode, Database, TableDefinition, TransactionError, WriteTransaction};

use super::row::Row;
use crate::format::chunk::Hash;
use crate::local;

const FILE: &str = "index-1.redb";
pub const CHUNKS: TableDefinition<&Hash, &Row> = TableDefinition::new("chunks");
pub const PACKS: TableDefinition<&str, ()> = TableDefinition::new("packs");
/// How long to wait for another process's transaction.
const PATIENCE: Duration = Duration::from_secs(10);

pub type DatabaseResult<T> = Result<T, redb::Error>;

/// Closing a damaged database can panic too.
struct Handle(Option<Database>);

impl Drop for Handle {
    fn drop(&mut self) {
        let _ = catch_unwind(AssertUnwindSafe(|| drop(self.0.take())));
    }
}

pub struct IndexFile {
    state: PathBuf,
    database: Mutex<Option<Arc<Handle>>>,
}

impl IndexFile {
    pub fn new(state: PathBuf) -> Self {
        Self {
            state,
            database: Mutex::new(None),
        }
    }

    pub fn exists(&self) -> bool {
        self.database.lock().is_some() || self.state.join(FILE).exists()
    }

    fn open(&self) -> DatabaseResult<Arc<Handle>> {
        let mut slot = self.database.lock();
        if let Some(handle) = &*slot {
            return Ok(handle.clone());
        }
        // Held so that nobody sees the file before it has its tables.
        let _creating = local::lock(&self.state, "index.lock")?;
        let is_new = !self.state.join(FILE).exists();
        let database = Database::builder()
            .set_concurrency_mode(ConcurrencyMode::MultiWriter)
            .set_cache_size(local::PAGE_CACHE)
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
    pub fn attempt<T>(&self, job: impl FnOnce(&Database) -> DatabaseResult<T>) -> Option<T> {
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

/// `None` if another process keeps the file busy.
pub fn begin(database: &Database) -> DatabaseResult<Option<WriteTransaction>> {
    let started = Instant::now();
    while started.elapsed() < PATIENCE {
        match database.try_begin_write() {
            Err(TransactionError::WouldBlock) => std::thread::sleep(Duration::from_millis(2)),
            outcome => return Ok(Some(outcome?)),
        }
    }
    Ok(None)
}
