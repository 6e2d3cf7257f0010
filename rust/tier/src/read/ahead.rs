//! What a reader has fetched ahead, and which of its reads continue one another.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};

use bytes::Bytes;

use super::tree::{Caching, Run, Tree, WINDOW};
use crate::error::Result;

/// How many interleaved sequential readers one reader recognises.
const SCANS: usize = 8;
pub const MAX_FETCHES: usize = 64;
/// Each reader may always run this far ahead; further only while the process holds less than
/// [`SHARED_BYTES`] for all its readers.
const GUARANTEED_BYTES: u64 = 16 << 20;
const SHARED_BYTES: u64 = 128 << 20;

static HELD_BYTES: AtomicU64 = AtomicU64::new(0);

/// Whether a reader that is this many bytes ahead may fetch more.
pub fn may_run_on(ahead: u64) -> bool {
    ahead < GUARANTEED_BYTES || HELD_BYTES.load(Ordering::Relaxed) < SHARED_BYTES
}

/// Bytes that count against the process's share until this is dropped.
pub struct Held(u64);

impl Held {
    pub fn new(run: &Run) -> Self {
        let size = run.range.end - run.range.start;
        HELD_BYTES.fetch_add(size, Ordering::Relaxed);
        Self(size)
    }
}

impl Drop for Held {
    fn drop(&mut self) {
        HELD_BYTES.fetch_sub(self.0, Ordering::Relaxed);
    }
}

/// A run of chunks that is fetched once, by whichever thread first wants it.
pub struct PendingFetch {
    pub run: Run,
    held: Held,
    caching: Caching,
    bytes: OnceLock<Result<Vec<Bytes>>>,
}

impl PendingFetch {
    pub fn new(run: Run, caching: Caching) -> Self {
        Self {
            held: Held::new(&run),
            run,
            caching,
            bytes: OnceLock::new(),
        }
    }

    pub fn load(&self, tree: &Tree) -> Result<&[Bytes]> {
        let loaded = self
            .bytes
            .get_or_init(|| tree.fetcher.fetch(&self.run.chunks, self.caching));
        loaded.as_deref().map_err(Clone::clone)
    }

    /// Copies from `offset` in the object, and returns how many bytes there were.
    pub fn copy(&self, tree: &Tree, offset: u64, buffer: &mut [u8]) -> Result<usize> {
        let (mut skip, mut copied) = ((offset - self.run.range.start) as usize, 0);
        for chunk in self.load(tree)? {
            if let Some(rest) = chunk.get(skip..) {
                let length = rest.len().min(buffer.len() - copied);
                buffer[copied..copied + length].copy_from_slice(&rest[..length]);
                copied += length;
                if copied == buffer.len() {
                    break;
                }
            }
            skip = skip.saturating_sub(chunk.len());
        }
        Ok(copied)
    }
}

#[derive(Default)]
pub struct ReadAhead {
    /// Oldest first.
    fetches: VecDeque<Arc<PendingFetch>>,
    /// The ranges that consecutive reads have covered, oldest first.
    scans: VecDeque<Range<u64>>,
}

impl ReadAhead {
    pub fn at(&self, offset: u64) -> Option<Arc<PendingFetch>> {
        self.fetches
            .iter()
            .rfind(|fetch| fetch.run.range.contains(&offset))
            .cloned()
    }

    pub fn forget(&mut self, fetch: &Arc<PendingFetch>) {
        self.fetches.retain(|other| !Arc::ptr_eq(other, fetch));
    }

    pub fn forget_scans(&mut self) {
        self.scans.clear();
    }

    pub fn keep(&mut self, fetch: PendingFetch, budget: u64) -> Arc<PendingFetch> {
        while self.fetches.len() >= MAX_FETCHES
            || self.fetches.iter().map(|fetch| fetch.held.0).sum::<u64>() > budget
        {
            self.fetches.pop_front();
        }
        let fetch = Arc::new(fetch);
        self.fetches.push_back(fetch.clone());
        fetch
    }

    /// Notes a read, and returns how far to run ahead of it: not at all after a seek, then eight
    /// times what has been read in a row.
    pub fn follow(&mut self, read: Range<u64>, allowance: u64) -> u64 {
        let continued = self.scans.iter().position(|scan| scan.end == read.start);
        let scan = continued.and_then(|place| self.scans.remove(place));
        let start = scan.map_or(read.start, |scan| scan.start);
        if self.scans.len() == SCANS {
            self.scans.pop_front();
        }
        let is_long = |scan: &&Range<u64>| scan.end - scan.start > WINDOW;
        let sharers = 1 + self.scans.iter().filter(is_long).count() as u64;
        self.scans.push_back(start..read.end);
        let share = (allowance / sharers).max(allowance.min(WINDOW));
        (read.start - start).saturating_mul(8).min(share)
    }
}
