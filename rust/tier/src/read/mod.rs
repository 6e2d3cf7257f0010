//! Reading an object at any offset, from any number of threads.

mod ahead;
pub mod fetch;
mod stream;
pub mod tree;

use std::ops::Range;
use std::sync::Arc;
use std::time::SystemTime;

use parking_lot::Mutex;

use self::ahead::{MAX_FETCHES, PendingFetch, ReadAhead};
pub use self::stream::Stream;
use self::tree::{Caching, Tree, WINDOW};
use crate::bucket::Item;
use crate::error::Result;
use crate::format::manifest::{Manifest, ReadKey, TAIL_BYTES};
use crate::task;

/// A seek to within this many bytes of the end is taken for the start of reading a footer.
const FOOTER_LENGTH_FIELD: u64 = 16;

/// What is known of an object without reading it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ObjectInfo {
    /// Its name: any 1 to 4,096 bytes.
    pub name: Vec<u8>,
    /// The length of its content; for a folder, of all its files.
    pub size: u64,
    /// When it was committed, by the store's clock.
    pub modified: SystemTime,
    /// Whether it is a folder.
    pub is_folder: bool,
}

impl ObjectInfo {
    pub(crate) fn new(item: &Item, manifest: &Manifest) -> Self {
        Self {
            name: manifest.name.clone(),
            size: manifest.size(),
            modified: item.modified,
            is_folder: manifest.listing.is_some(),
        }
    }
}

/// One version of an object. It takes no lock in the store, and threads may share it.
pub struct Reader {
    pub(crate) tree: Arc<Tree>,
    info: ObjectInfo,
    ahead: Mutex<ReadAhead>,
}

impl Reader {
    pub(crate) fn new(tree: Tree, item: &Item) -> Self {
        Self {
            info: ObjectInfo::new(item, tree.manifest()),
            tree: Arc::new(tree),
            ahead: Mutex::default(),
        }
    }

    /// The object's name, size and time.
    pub fn info(&self) -> &ObjectInfo {
        &self.info
    }

    /// In an encrypted store, the key that opens this version of this object and nothing else.
    pub fn read_key(&self) -> Option<&ReadKey> {
        self.tree.stored.read_key.as_ref()
    }

    /// Fills `buffer` from `offset`, and returns the count, which is short only at the object's
    /// end. Reads that continue one another make the reader run ahead.
    pub fn read_at(&self, offset: u64, buffer: &mut [u8]) -> Result<usize> {
        let wanted = self.clamp(offset..offset.saturating_add(buffer.len() as u64));
        if wanted.is_empty() {
            return Ok(0);
        }
        let distance = self.ahead.lock().follow(wanted.clone(), self.allowance());
        if distance == 0 && wanted.end + FOOTER_LENGTH_FIELD >= self.info.size {
            self.expect_footer();
        }
        let horizon = wanted.end.saturating_add(distance).min(self.info.size);
        let length = (wanted.end - wanted.start) as usize;
        let mut done = 0;
        while done < length {
            let step = self.read_some(offset + done as u64, &mut buffer[done..length], horizon);
            done += step.map_err(|error| self.tree.explain(error))?;
        }
        Ok(length)
    }

    /// Reads as much of `range` as exists, in order.
    pub fn stream(&self, range: Range<u64>) -> Stream {
        Stream::new(self.tree.clone(), self.clamp(range))
    }

    fn clamp(&self, range: Range<u64>) -> Range<u64> {
        range.start.min(self.info.size)..range.end.min(self.info.size)
    }

    fn allowance(&self) -> u64 {
        self.tree
            .fetcher
            .context
            .options
            .read_ahead
            .min(32 * WINDOW)
    }

    /// Parquet and ORC read a footer's length from the last bytes, and then the footer before it.
    /// This makes one request of the two.
    fn expect_footer(&self) {
        let size = self.info.size;
        let start = self.tree.tail_start().max(size.saturating_sub(TAIL_BYTES));
        if start < size && self.allowance() > 0 {
            let _ = self.fetch_at(start..size, self.tree.caching);
        }
    }

    fn read_some(&self, offset: u64, buffer: &mut [u8], horizon: u64) -> Result<usize> {
        let end = offset + buffer.len() as u64;
        let (fetch, is_new) = self.fetch_at(offset..end, self.tree.caching)?;
        let range = &fetch.run.range;
        self.run_ahead(range.end, offset, horizon);
        let copied = fetch.copy(&self.tree, offset, buffer);
        let may_hold_footer = range.end == self.info.size && range.start >= self.tree.tail_start();
        if copied.is_err() || (end >= range.end && !may_hold_footer) {
            self.ahead.lock().forget(&fetch);
        }
        if copied.is_err() && !is_new {
            // The failure may be old, or in a chunk that this read does not need.
            self.ahead.lock().forget_scans();
            let exact = PendingFetch::new(self.tree.run(offset..end)?, self.tree.caching);
            return exact.copy(&self.tree, offset, buffer);
        }
        copied
    }

    /// The fetch that covers the start of `wanted`, and whether this call made it.
    fn fetch_at(&self, wanted: Range<u64>, caching: Caching) -> Result<(Arc<PendingFetch>, bool)> {
        if let Some(fetch) = self.ahead.lock().at(wanted.start) {
            return Ok((fetch, false));
        }
        let new = PendingFetch::new(self.tree.run(wanted.clone())?, caching);
        let mut ahead = self.ahead.lock();
        Ok(match ahead.at(wanted.start) {
            Some(fetch) => (fetch, false),
            None => (ahead.keep(new, self.allowance() + 3 * WINDOW), true),
        })
    }

    /// Starts fetching from `from` to `horizon` for a reader at `position`. Failures wait for the
    /// read that needs those bytes.
    fn run_ahead(&self, mut from: u64, position: u64, horizon: u64) {
        let horizon = horizon.min(position + self.allowance());
        // Whole steps, even past the horizon, so that small reads do not make small requests.
        let step = (horizon - position).clamp(WINDOW / 4, WINDOW);
        let caching = if step == WINDOW {
            self.tree.caching_of_scans()
        } else {
            self.tree.caching
        };
        for _ in 0..MAX_FETCHES / 2 {
            if from >= horizon || !ahead::may_run_on(from - position) {
                return;
            }
            let Ok((fetch, is_new)) = self.fetch_at(from..from + step, caching) else {
                return self.ahead.lock().forget_scans();
            };
            from = fetch.run.range.end;
            if is_new {
                if step == WINDOW {
                    self.tree.prefetch_nodes(&fetch.run.range, self.info.size);
                }
                let tree = self.tree.clone();
                // Without the thread, the reader loads the fetch when it gets there.
                let _ = task::builder().spawn(move || drop(fetch.load(&tree)));
            }
        }
    }
}
