//! What a store holds, what it saves and what it costs.

use serde::Serialize;

use crate::census::Census;
use crate::error::Result;
use crate::format::key;
use crate::local::segments::SegmentCache;
use crate::local::usage::Usage;
use crate::store::Store;

/// The whole store, all namespaces together.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Stats {
    /// The number of objects.
    pub objects: u64,
    /// The sum of their sizes.
    pub logical_bytes: u64,
    /// The distinct chunks that they use.
    pub unique_chunks: u64,
    /// The length of those chunks.
    pub unique_bytes: u64,
    /// Their length after compression.
    pub compressed_bytes: u64,
    /// The number of packs.
    pub packs: u64,
    /// The bytes of all packs and manifests.
    pub stored_bytes: u64,
    /// The part of that which no object uses.
    pub unused_bytes: u64,
    /// The length of all chunks over that of the distinct ones.
    pub dedup_ratio: f64,
    /// `unique_bytes` over `compressed_bytes`.
    pub compression_ratio: f64,
    /// What the segment cache takes on this host.
    pub cache_bytes: u64,
    /// Totals of every process that has used this state folder and closed the store.
    pub usage: Usage,
}

impl Store {
    /// Walks every object. It also makes this host's reference counts exact. `progress` is told
    /// of the bytes of objects walked.
    pub fn stats(&self, progress: &dyn Fn(u64)) -> Result<Stats> {
        let bucket = self.bucket();
        let usage = bucket
            .meter
            .save(self.state())
            .unwrap_or_else(|_| self.usage());
        let census = Census::take(self, progress)?;
        census.update_index(self)?;
        let packs = bucket.packs(key::PACKS)?;
        let pack_bytes: u64 = packs.iter().map(|(_, item)| item.size).sum();
        let live_bytes: u64 = census.families.values().map(|live| live.pack_size()).sum();
        let ratio = |before: u64, after: u64| match after {
            0 => 1.0,
            _ => before as f64 / after as f64,
        };
        Ok(Stats {
            objects: census.objects,
            logical_bytes: census.content_bytes,
            unique_chunks: census.unique_chunks,
            unique_bytes: census.unique_bytes,
            compressed_bytes: census.compressed_bytes,
            packs: packs.len() as u64,
            stored_bytes: pack_bytes + census.manifest_bytes,
            unused_bytes: pack_bytes.saturating_sub(live_bytes),
            dedup_ratio: ratio(census.referenced_bytes, census.unique_bytes),
            compression_ratio: ratio(census.unique_bytes, census.compressed_bytes),
            cache_bytes: self.cache().map_or(0, SegmentCache::size),
            usage,
        })
    }
}

/// A price list, in dollars. A GB is 2^30 bytes.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Prices {
    /// For a GB stored for a month.
    pub storage: f64,
    /// For a PUT or LIST request.
    pub put: f64,
    /// For a GET or HEAD request.
    pub get: f64,
    /// For a DELETE request.
    pub delete: f64,
    /// For a GB read.
    pub transfer: f64,
}

/// A bill, in dollars.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Cost {
    /// A month of storage.
    pub storage: f64,
    /// The requests.
    pub requests: f64,
    /// The bytes read.
    pub transfer: f64,
    /// All three.
    pub total: f64,
}

impl Prices {
    /// S3 Standard in us-east-1, read from outside AWS.
    pub const S3: Self = Self {
        storage: 0.023,
        put: 0.005 / 1000.0,
        get: 0.0004 / 1000.0,
        delete: 0.0,
        transfer: 0.09,
    };

    /// The list published with the hybrid file system's design, which prices megabytes.
    pub const PUBLISHED: Self = Self {
        storage: 0.095 * 1024.0,
        put: 0.01,
        get: 0.01,
        delete: 0.01,
        transfer: 0.12 * 1024.0,
    };

    /// The bill for keeping `stored_bytes` for a month, and for `usage`.
    pub fn cost(&self, stored_bytes: u64, usage: &Usage) -> Cost {
        let gigabytes = |bytes: u64| bytes as f64 / f64::from(1 << 30);
        let storage = self.storage * gigabytes(stored_bytes);
        let requests = self.put * (usage.puts as f64 + usage.lists as f64)
            + self.get * usage.gets as f64
            + self.delete * usage.deletes as f64;
        let transfer = self.transfer * gigabytes(usage.bytes_read);
        let total = storage + requests + transfer;
        Cost {
            storage,
            requests,
            transfer,
            total,
        }
    }
}
