//! All access to the bucket, whether it is S3 or a folder.

pub mod backend;
pub mod connect;
mod evidence;
mod folder;
mod s3;

use std::ops::{ControlFlow, Range};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use bytes::Bytes;

pub use self::backend::Item;
use self::backend::{Backend, PutMode, Visitor};
use crate::error::{Error, ErrorKind, Result};
use crate::format::chunk::Chunk;
use crate::format::key::{self, PackId};
use crate::format::manifest::{self, Manifest};
use crate::format::pack;
use crate::local::usage::Meter;
use crate::options::Options;
use crate::task;

/// The size of the file that gc deletes when the disk has no room for its mark.
const RESERVE_SIZE: usize = 64 << 10;

#[derive(Clone)]
pub struct Bucket {
    backend: Arc<dyn Backend>,
    stop: Arc<AtomicBool>,
    pub meter: Arc<Meter>,
    pub url: String,
    /// The S3 storage class of new packs.
    pub storage_class: Option<String>,
}

impl Bucket {
    /// Makes no request.
    pub fn connect(options: &Options) -> Result<Self> {
        let meter = Arc::new(Meter::default());
        Ok(Self {
            backend: connect::backend(options, meter.clone())?,
            stop: options.stop.clone(),
            meter,
            url: options.url.trim().into(),
            storage_class: None,
        })
    }

    #[cfg(test)]
    pub fn wrapped(self, wrap: impl FnOnce(Arc<dyn Backend>) -> Arc<dyn Backend>) -> Self {
        let backend = wrap(self.backend);
        Self { backend, ..self }
    }

    fn unless_stopped(&self) -> Result<&dyn Backend> {
        match self.stop.load(Ordering::Relaxed) {
            true => Err(Error::interrupted()),
            false => Ok(&*self.backend),
        }
    }

    /// Reads a whole file. Where its absence matters, use [`Self::get_or_confirm_absent`].
    pub fn get(&self, key: &str, limit: u64) -> Result<Option<(Item, Bytes)>> {
        self.unless_stopped()?.get(key, limit)
    }

    pub fn get_or_confirm_absent(&self, key: &str, limit: u64) -> Result<Option<(Item, Bytes)>> {
        self.find(key, || self.get(key, limit))
    }

    pub fn get_range(&self, key: &str, range: Range<u64>) -> Result<Option<Bytes>> {
        self.unless_stopped()?.get_range(key, range)
    }

    pub fn head(&self, key: &str) -> Result<Option<Item>> {
        self.unless_stopped()?.head(key)
    }

    pub fn list_until(&self, prefix: &str, visit: Visitor) -> Result<()> {
        self.unless_stopped()?.list(prefix, visit)
    }

    /// Lists a folder. Where a cut listing would matter, use [`Self::list_witnessed`].
    pub fn list(&self, folder: &str) -> Result<Vec<Item>> {
        let mut items = Vec::new();
        self.list_until(&format!("{folder}/"), &mut |item| {
            items.push(item);
            Ok(ControlFlow::Continue(()))
        })?;
        Ok(items)
    }

    pub fn put(&self, key: &str, bytes: impl Into<Bytes>) -> Result<()> {
        self.unless_stopped()?
            .put(key, bytes.into(), PutMode::Replace)
    }

    pub fn put_if_absent(&self, key: &str, bytes: impl Into<Bytes>) -> Result<()> {
        self.unless_stopped()?
            .put(key, bytes.into(), PutMode::IfAbsent)
    }

    /// Only packs get the storage class: the other files are small, and are read often.
    pub fn put_pack(&self, key: &str, bytes: impl Into<Bytes>) -> Result<()> {
        let class = self.storage_class.as_deref();
        let mode = class.map_or(PutMode::Replace, PutMode::InClass);
        self.unless_stopped()?.put(key, bytes.into(), mode)
    }

    pub fn delete(&self, key: &str) -> Result<()> {
        self.unless_stopped()?.delete(key)
    }

    pub fn delete_all(&self, keys: &[String]) -> Result<()> {
        task::map(keys, task::REQUESTS, |key| self.delete(key)).map(drop)
    }

    pub fn clear_partial_uploads(&self, older_than: Duration) {
        self.backend.clear_partial_uploads(older_than);
    }

    pub fn keeps_versions(&self) -> bool {
        self.backend.keeps_versions()
    }

    /// Puts the reserve in place, if there is room for it.
    pub fn keep_reserve(&self) {
        if matches!(self.head(key::RESERVE), Ok(None)) {
            // Noise, so that a compressing file system sets the room aside too.
            let mut noise = vec![0; RESERVE_SIZE];
            blake3::Hasher::new().finalize_xof().fill(&mut noise);
            let _ = self.put(key::RESERVE, noise);
        }
    }

    pub fn manifest(&self, key: &str) -> Result<Option<(Item, Manifest)>> {
        let found = self.get_or_confirm_absent(key, manifest::MAX_SIZE)?;
        found
            .map(|(item, bytes)| Ok((item, Manifest::decode(key, &bytes)?)))
            .transpose()
    }

    /// Whether the object has been neither removed nor replaced.
    pub fn is_current(&self, manifest: &Manifest) -> Result<bool> {
        let current = self.manifest(&manifest.key())?;
        Ok(current.is_some_and(|(_, current)| current == *manifest))
    }

    /// Visits each of these manifests that still exists, or the reason why it is damaged.
    pub fn read_manifests(
        &self,
        items: &[Item],
        visit: &mut impl FnMut(Result<(Item, Manifest)>) -> Result<()>,
    ) -> Result<()> {
        for batch in items.chunks(1024) {
            let read = |item: &Item| match self.manifest(&item.key) {
                Err(error) if error.kind() != ErrorKind::Damaged => Err(error),
                found => Ok(found.transpose()),
            };
            let found = task::map(batch, task::REQUESTS, read)?;
            found.into_iter().flatten().try_for_each(&mut *visit)?;
        }
        Ok(())
    }

    /// Visits every manifest of every namespace, or the reason why it is damaged.
    pub fn each_manifest(
        &self,
        mut visit: impl FnMut(Result<(Item, Manifest)>) -> Result<()>,
    ) -> Result<()> {
        let mut items = Vec::new();
        self.list_all_objects(&mut |item| {
            items.push(item);
            Ok(())
        })?;
        self.read_manifests(&items, &mut visit)
    }

    pub fn packs(&self, folder: &str) -> Result<Vec<(PackId, Item)>> {
        let items = self.list(folder)?.into_iter();
        Ok(items
            .filter_map(|item| Some((PackId::from_key(&item.key)?, item)))
            .collect())
    }

    /// Reads the table of a pack of `size` bytes, usually in one request.
    pub fn table(&self, pack: PackId, size: u64) -> Result<Option<Vec<Chunk>>> {
        let read_tail = |length: u64| {
            let range = size.saturating_sub(length)..size.max(1);
            self.get_range(&pack.key(), range)
        };
        let Some(mut tail) = read_tail(64 << 10)? else {
            return Ok(None);
        };
        let length = pack::tail_length(pack, size, &tail)?;
        if length > tail.len() {
            match read_tail(length as u64)? {
                Some(longer) => tail = longer,
                None => return Ok(None),
            }
        }
        pack::decode_table(pack, size, &tail).map(Some)
    }

    /// Reads a whole pack and its table. The chunks are not yet checked.
    pub fn whole_pack(&self, pack: PackId) -> Result<Option<(Bytes, Vec<Chunk>)>> {
        let Some((_, bytes)) = self.get(&pack.key(), pack::MAX_SIZE)? else {
            return Ok(None);
        };
        let table = pack::decode_table(pack, bytes.len() as u64, &bytes)?;
        Ok(Some((bytes, table)))
    }
}
