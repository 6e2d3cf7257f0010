//! Gets chunks: from the segment cache, or in as few ranged requests as their places allow.

use std::collections::{BTreeMap, HashMap};
use std::num::NonZeroUsize;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use lru::LruCache;
use parking_lot::Mutex;

use crate::error::{Error, Result};
use crate::format::chunk::{Chunk, Hash};
use crate::format::key::PackId;
use crate::store::Store;
use crate::task;

/// Reading through a gap this small is quicker than another request.
const MAX_GAP: u64 = 128 << 10;
const MAX_REQUEST: u64 = 8 << 20;
const PACKS_AT_ONCE: usize = 4;
const SUCCESSORS_KEPT: NonZeroUsize = NonZeroUsize::new(16).unwrap();

type Table = Arc<HashMap<Hash, Chunk>>;

pub struct Fetcher {
    pub store: Store,
    use_cache: bool,
    /// For packs that gc has replaced, the table of the replacement.
    successors: Mutex<LruCache<PackId, Table>>,
}

impl Fetcher {
    pub fn new(store: &Store, use_cache: bool) -> Self {
        Self {
            store: store.clone(),
            use_cache,
            successors: Mutex::new(LruCache::new(SUCCESSORS_KEPT)),
        }
    }

    /// Returns the checked bytes of each chunk.
    pub fn fetch(&self, chunks: &[Chunk]) -> Result<Vec<Bytes>> {
        let cache = self.store.cache().filter(|_| self.use_cache);
        // The length is part of the key so that two entries that disagree are each checked.
        let mut found: HashMap<(Hash, u32), Bytes> = HashMap::with_capacity(chunks.len());
        let mut wanted: BTreeMap<PackId, Vec<Chunk>> = BTreeMap::new();
        for chunk in chunks {
            found.entry((chunk.hash, chunk.length)).or_insert_with(|| {
                cache.and_then(|cache| cache.get(chunk)).unwrap_or_else(|| {
                    wanted.entry(chunk.pack).or_default().push(*chunk);
                    Bytes::new()
                })
            });
        }
        let groups: Vec<Vec<Chunk>> = wanted.into_values().collect();
        let fetched = task::map(&groups, PACKS_AT_ONCE, |group| self.fetch_group(group))?;
        let fetched: Vec<(Hash, Bytes)> = fetched.into_iter().flatten().collect();
        if let Some(cache) = cache {
            self.store.bucket().meter.add(|usage| {
                usage.cache_hits += (found.len() - fetched.len()) as u64;
                usage.cache_misses += fetched.len() as u64;
            });
            cache.admit(&fetched, self.store.index());
        }
        for (hash, bytes) in fetched {
            found.insert((hash, bytes.len() as u32), bytes);
        }
        let bytes_of = |chunk: &Chunk| {
            let bytes = Some(&found[&(chunk.hash, chunk.length)]).filter(|bytes| !bytes.is_empty());
            bytes
                .cloned()
                .ok_or_else(|| chunk.damage("has the wrong length"))
        };
        chunks.iter().map(bytes_of).collect()
    }

    /// Fetches chunks that were written to the same pack, wherever gc has moved them since.
    fn fetch_group(&self, chunks: &[Chunk]) -> Result<Vec<(Hash, Bytes)>> {
        let pack = chunks[0].pack;
        let known = self.successors.lock().get(&pack).cloned();
        let mut places = known.and_then(|table| places_in(&table, chunks));
        let mut last = pack;
        // Each further round means that yet another gc replaced the pack under us.
        for _ in 0..8 {
            let chunks_now = places.unwrap_or_else(|| chunks.to_vec());
            last = chunks_now[0].pack;
            if let Some(fetched) = self.read(chunks_now)? {
                return Ok(fetched);
            }
            places = self.find_successor(chunks)?;
            if places.is_none() {
                break;
            }
        }
        self.store.bucket().confirm_gone(&last.key())?;
        Err(Error::damaged(&pack.key(), "it is missing"))
    }

    fn find_successor(&self, chunks: &[Chunk]) -> Result<Option<Vec<Chunk>>> {
        let (bucket, pack) = (self.store.bucket(), chunks[0].pack);
        let mut damage = None;
        // A listing is no snapshot: it can miss both a pack and the one that replaces it.
        for pause in [0, 5, 25] {
            std::thread::sleep(Duration::from_millis(pause));
            for (successor, item) in bucket.packs(&pack.family.repacked())? {
                let rows = match bucket.table(successor, item.size) {
                    Ok(rows) => rows.into_iter().flatten(),
                    Err(error) => {
                        damage = Some(error);
                        continue;
                    }
                };
                let table: Table = Arc::new(rows.map(|chunk| (chunk.hash, chunk)).collect());
                if let Some(places) = places_in(&table, chunks) {
                    self.successors.lock().put(pack, table);
                    return Ok(Some(places));
                }
            }
        }
        damage.map_or(Ok(None), Err)
    }

    /// Reads chunks of one pack; `None` if the pack is gone.
    fn read(&self, mut chunks: Vec<Chunk>) -> Result<Option<Vec<(Hash, Bytes)>>> {
        chunks.sort_unstable_by_key(|chunk| chunk.offset);
        let key = chunks[0].pack.key();
        let mut fetched = Vec::with_capacity(chunks.len());
        let mut rest = chunks.as_slice();
        while let Some(first) = rest.first() {
            let mut range = first.range();
            let joined = rest.iter().map(Chunk::range).take_while(|next| {
                let joins =
                    next.start <= range.end + MAX_GAP && next.end - range.start <= MAX_REQUEST;
                if joins {
                    range.end = range.end.max(next.end);
                }
                joins
            });
            let (request, later) = rest.split_at(joined.count());
            let Some(piece) = self.store.bucket().get_range(&key, range.clone())? else {
                return Ok(None);
            };
            for chunk in request {
                fetched.push((
                    chunk.hash,
                    chunk.decode(chunk.stored_in(&piece, range.start)?)?,
                ));
            }
            rest = later;
        }
        Ok(Some(fetched))
    }
}

fn places_in(table: &Table, chunks: &[Chunk]) -> Option<Vec<Chunk>> {
    let place = |chunk: &Chunk| {
        table
            .get(&chunk.hash)
            .filter(|new| new.length == chunk.length)
    };
    chunks.iter().map(|chunk| place(chunk).copied()).collect()
}
