//! Reading manifests from the bucket, singly or all of them.

use crate::bucket::{Bucket, Item};
use crate::error::{Result, damage_in};
use crate::format::manifest::{self, ReadKey, StoredManifest};
use crate::task;

/// How many manifests are read between two reports of progress.
const BATCH: usize = 4096;

/// A manifest, or the reason why it is damaged.
pub type Found = Result<(Item, StoredManifest)>;

impl Bucket {
    pub fn manifest(&self, key: &str) -> Result<Option<(Item, StoredManifest)>> {
        let found = self.get_or_confirm_absent(key, manifest::max_size(&self.codec))?;
        let decode = |(item, bytes): (Item, bytes::Bytes)| {
            Ok((item, StoredManifest::decode(key, &bytes, &self.codec)?))
        };
        found.map(decode).transpose()
    }

    /// For a caller to whom a manifest that is wrongly taken for absent does no harm.
    pub fn manifest_if_seen(&self, key: &str) -> Result<Option<StoredManifest>> {
        let found = self.get(key, manifest::max_size(&self.codec))?;
        found
            .map(|(_, bytes)| StoredManifest::decode(key, &bytes, &self.codec))
            .transpose()
    }

    pub fn manifest_with(&self, read_key: &ReadKey) -> Result<Option<(Item, StoredManifest)>> {
        let found =
            self.get_or_confirm_absent(&read_key.manifest_key(), manifest::max_size(&self.codec))?;
        let decode = |(item, bytes): (Item, bytes::Bytes)| {
            Ok((
                item,
                StoredManifest::decode_with(read_key, &bytes, &self.codec)?,
            ))
        };
        found.map(decode).transpose()
    }

    /// Whether the object has been neither removed nor replaced.
    pub fn is_current(&self, stored: &StoredManifest) -> Result<bool> {
        match self.get_or_confirm_absent(&stored.key, manifest::max_size(&self.codec))? {
            Some((_, bytes)) => {
                Ok(manifest::digest(&stored.key, &bytes, &self.codec)? == stored.digest)
            }
            None => Ok(false),
        }
    }

    /// Runs `job`, on many threads, for each of these manifests that still exists.
    pub fn map_manifests<T: Send>(
        &self,
        items: &[Item],
        job: &(impl Fn(Found) -> Result<T> + Sync),
    ) -> Result<Vec<T>> {
        let results = task::map(items, task::SCAN_REQUESTS, |item| {
            damage_in(self.manifest(&item.key))?
                .transpose()
                .map(job)
                .transpose()
        })?;
        Ok(results.into_iter().flatten().collect())
    }

    /// Runs `job`, on many threads, for every manifest of every namespace, and hands each result
    /// to `gather` on this thread. Memory does not grow with their number.
    pub fn scan_manifests<T: Send>(
        &self,
        job: impl Fn(Found) -> Result<T> + Sync,
        mut gather: impl FnMut(T) -> Result<()>,
    ) -> Result<()> {
        let mut batch = Vec::new();
        let mut run = |batch: &mut Vec<Item>| {
            let results = self.map_manifests(&std::mem::take(batch), &job)?;
            results.into_iter().try_for_each(&mut gather)
        };
        self.list_all_objects(&mut |item| {
            batch.push(item);
            if batch.len() == BATCH {
                run(&mut batch)
            } else {
                Ok(())
            }
        })?;
        run(&mut batch)
    }
}
