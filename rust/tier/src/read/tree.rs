//! Finds an object's chunks, reading only the nodes on the way.

use std::num::NonZeroUsize;
use std::ops::Range;
use std::sync::Arc;

use lru::LruCache;
use parking_lot::Mutex;

use super::fetch::Fetcher;
use crate::error::{Error, ErrorKind, Result};
use crate::format::chunk::{Chunk, Hash};
use crate::format::manifest::{self, Entry, Manifest};
use crate::store::Store;

/// The most content that is fetched in one go.
pub const WINDOW: u64 = 4 << 20;
/// Enough nodes for random reads over about 4 GiB, in at most 5 MiB.
const NODES_KEPT: NonZeroUsize = NonZeroUsize::new(64).unwrap();

/// A node's hash, depth and span: all that its validity depends on.
type NodeKey = (Hash, u8, u64);

/// Neighbouring chunks, and the bytes of the object that they make up.
pub struct Run {
    pub range: Range<u64>,
    pub chunks: Vec<Chunk>,
}

pub struct Tree {
    pub manifest: Manifest,
    pub fetcher: Fetcher,
    nodes: Mutex<LruCache<NodeKey, Arc<[Entry]>>>,
}

impl Tree {
    pub fn new(store: &Store, manifest: Manifest, use_cache: bool) -> Self {
        Self {
            manifest,
            fetcher: Fetcher::new(store, use_cache),
            nodes: Mutex::new(LruCache::new(NODES_KEPT)),
        }
    }

    /// The chunks from the start of `wanted`, which must be inside the object, towards its end:
    /// at least one, and no more than a window or a node holds.
    pub fn run(&self, wanted: Range<u64>) -> Result<Run> {
        let mut entries: Arc<[Entry]> = self.manifest.entries.as_slice().into();
        let (mut depth, mut start) = (self.manifest.depth, 0);
        loop {
            let mut first = 0;
            while start + entries[first].span <= wanted.start {
                start += entries[first].span;
                first += 1;
            }
            if depth > 0 {
                depth -= 1;
                entries = self.node(&entries[first], depth)?;
                continue;
            }
            let (mut end, limit) = (start, wanted.end.min(wanted.start + WINDOW));
            let mut chunks = Vec::new();
            for entry in &entries[first..] {
                chunks.push(entry.chunk);
                end += entry.span;
                if end >= limit {
                    break;
                }
            }
            let range = start..end;
            return Ok(Run { range, chunks });
        }
    }

    /// Visits every list of entries with its depth, parents first. Depth 0 is data.
    pub fn walk(&self, visit: &mut dyn FnMut(&[Entry], u8) -> Result<()>) -> Result<()> {
        self.descend(&self.manifest.entries, self.manifest.depth, visit)
    }

    fn descend(
        &self,
        entries: &[Entry],
        depth: u8,
        visit: &mut dyn FnMut(&[Entry], u8) -> Result<()>,
    ) -> Result<()> {
        visit(entries, depth)?;
        let Some(below) = depth.checked_sub(1) else {
            return Ok(());
        };
        for parents in entries.chunks(16) {
            let chunks: Vec<Chunk> = parents.iter().map(|parent| parent.chunk).collect();
            for (parent, bytes) in parents.iter().zip(self.fetcher.fetch(&chunks)?) {
                self.descend(&manifest::decode_node(parent, &bytes, below)?, below, visit)?;
            }
        }
        Ok(())
    }

    fn node(&self, parent: &Entry, depth: u8) -> Result<Arc<[Entry]>> {
        let key = (parent.chunk.hash, depth, parent.span);
        if let Some(node) = self.nodes.lock().get(&key) {
            return Ok(node.clone());
        }
        let bytes = self.fetcher.fetch(&[parent.chunk])?;
        let node: Arc<[Entry]> = manifest::decode_node(parent, &bytes[0], depth)?.into();
        self.nodes.lock().put(key, node.clone());
        Ok(node)
    }

    /// Names the object in an error. Missing chunks are no damage if the object itself has gone.
    pub fn explain(&self, error: Error) -> Error {
        let object = self.manifest.describe();
        let error = match error.kind() {
            ErrorKind::Damaged => match self.fetcher.store.bucket().is_current(&self.manifest) {
                Ok(false) => {
                    Error::new(ErrorKind::NotFound, "it was removed or replaced meanwhile")
                }
                Err(worse) if worse.kind() != ErrorKind::Damaged => worse,
                _ => error,
            },
            _ => error,
        };
        error.context(format!("cannot read {object}"))
    }
}
