//! A walk over every object of every namespace, to learn which chunks are live.

use std::collections::{HashMap, HashSet};

use crate::error::{ErrorKind, Result};
use crate::format::chunk::{self, Hash};
use crate::format::key::Family;
use crate::format::manifest::{Entry, Manifest};
use crate::format::pack;
use crate::local::scratch::ChunkCounts;
use crate::read::tree::Tree;
use crate::store::Store;

/// The live part of a family.
#[derive(Clone, Copy, Default)]
pub struct Live {
    pub chunks: u64,
    pub stored: u64,
}

impl Live {
    /// The size of a pack of just these chunks.
    pub fn pack_size(self) -> u64 {
        self.stored + self.chunks * pack::ROW as u64 + pack::OVERHEAD as u64
    }
}

pub struct Census {
    pub chunks: ChunkCounts,
    pub families: HashMap<Family, Live>,
    /// The manifests that were walked to their ends.
    seen: HashSet<Hash>,
    pub objects: u64,
    pub manifest_bytes: u64,
    /// The sizes of all objects.
    pub content_bytes: u64,
    /// Distinct chunks of data, before and after compression. Nodes are left out.
    pub unique_chunks: u64,
    pub unique_bytes: u64,
    pub compressed_bytes: u64,
    /// The data chunks of all objects, repeats included.
    pub referenced_bytes: u64,
}

impl Census {
    /// Fails if any object cannot be walked, as its chunks would pass for dead.
    pub fn take(store: &Store, progress: &dyn Fn(u64)) -> Result<Self> {
        let mut census = Self {
            chunks: ChunkCounts::new(store.state())?,
            families: HashMap::new(),
            seen: HashSet::new(),
            objects: 0,
            manifest_bytes: 0,
            content_bytes: 0,
            unique_chunks: 0,
            unique_bytes: 0,
            compressed_bytes: 0,
            referenced_bytes: 0,
        };
        store.bucket().each_manifest(|found| {
            let (item, manifest) = found?;
            census.manifest_bytes += item.size;
            let size = manifest.size();
            let walked = walk_current(store, manifest, &mut |entries, depth| {
                census.count(entries, depth)
            })?;
            if let Some(digest) = walked {
                census.seen.insert(digest);
                census.objects += 1;
                census.content_bytes = census.content_bytes.saturating_add(size);
            }
            progress(size);
            Ok(())
        })?;
        Ok(census)
    }

    fn count(&mut self, entries: &[Entry], depth: u8) -> Result<()> {
        if depth == 0 {
            self.referenced_bytes += entries.iter().map(|entry| entry.span).sum::<u64>();
        }
        self.chunks
            .add(entries.iter().map(|entry| &entry.chunk), |chunk| {
                let live = self.families.entry(chunk.pack.family).or_default();
                live.chunks += 1;
                live.stored += u64::from(chunk.stored);
                if depth == 0 {
                    self.unique_chunks += 1;
                    self.unique_bytes += u64::from(chunk.length);
                    self.compressed_bytes += u64::from(chunk.stored);
                }
            })
    }

    /// The families used by objects that have appeared since the census.
    pub fn families_of_newcomers(&self, store: &Store) -> Result<HashSet<Family>> {
        let mut families = HashSet::new();
        store.bucket().each_manifest(|found| {
            let (_, manifest) = found?;
            if !self.seen.contains(&digest(&manifest)) {
                walk_current(store, manifest, &mut |entries, _| {
                    families.extend(entries.iter().map(|entry| entry.chunk.pack.family));
                    Ok(())
                })?;
            }
            Ok(())
        })?;
        Ok(families)
    }

    /// Brings this host's index up to date, reference counts included.
    pub fn update_index(&self, store: &Store) -> Result<()> {
        store.index().expire();
        store.index().refresh(store.bucket())?;
        store.index().recount(|hash| self.chunks.uses(hash).ok());
        Ok(())
    }
}

fn digest(manifest: &Manifest) -> Hash {
    chunk::hash(&manifest.encode())
}

/// Walks an object and returns its digest, or `None` if it was removed and collected meanwhile.
fn walk_current(
    store: &Store,
    manifest: Manifest,
    visit: &mut dyn FnMut(&[Entry], u8) -> Result<()>,
) -> Result<Option<Hash>> {
    let tree = Tree::new(store, manifest, false);
    match tree.walk(visit).map_err(|error| tree.explain(error)) {
        Ok(()) => Ok(Some(digest(&tree.manifest))),
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        Err(error) => Err(error),
    }
}
