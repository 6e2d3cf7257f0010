//! A store in a local folder. A key is a path below it.

use std::fs::{self, File, Metadata};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::{ControlFlow, Range};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;

use super::backend::{Backend, Item, PutMode, Visitor};
use crate::error::{Error, ErrorKind, Result, is_full, printable};
use crate::format::random;
use crate::local::usage::Meter;

/// A file is written as `KEY#NUMBER`, then renamed.
const PARTIAL: char = '#';

pub struct Folder {
    root: PathBuf,
    url: String,
    meter: Arc<Meter>,
}

/// Is shown the key and the metadata of each file below a folder.
type FileVisitor<'a> = &'a mut dyn FnMut(&str, &Metadata) -> Result<ControlFlow<()>>;

impl Folder {
    pub fn new(root: PathBuf, url: &str, meter: Arc<Meter>) -> Self {
        let url = url.into();
        Self { root, url, meter }
    }

    fn explain(&self, key: &str, cause: &io::Error) -> Error {
        let url = &self.url;
        if is_full(cause) {
            let message = format!("the disk of the store {url} is full ({cause})");
            Error::new(ErrorKind::Full, message)
        } else if cause.kind() == io::ErrorKind::PermissionDenied {
            let message = format!("no permission for {key} in the store {url}");
            Error::new(ErrorKind::Denied, message)
        } else {
            let message = format!("the store {url} failed on {key}: {cause}");
            Error::new(ErrorKind::Unreachable, message)
        }
    }

    /// Gives `None` only if `key` is really absent. The system says "no such file" also for a
    /// link whose target is not mounted.
    fn found<T>(&self, key: &str, outcome: io::Result<T>) -> Result<Option<T>> {
        match outcome {
            Ok(value) => Ok(Some(value)),
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => {
                self.check_links(key).map(|()| None)
            }
            Err(cause) => Err(self.explain(key, &cause)),
        }
    }

    /// Fails if the way to `key` leads through a broken link, or if the store's folder is gone.
    fn check_links(&self, key: &str) -> Result<()> {
        if !self.root.is_dir() {
            return Err(Error::no_store(&self.url));
        }
        let mut path = self.root.clone();
        for component in Path::new(key) {
            path.push(component);
            if path.is_symlink() && !path.exists() {
                let message = format!(
                    "{} is a link to something that cannot be seen; is its disk mounted?",
                    printable(path.as_os_str().as_encoded_bytes())
                );
                return Err(Error::new(ErrorKind::Unreachable, message));
            }
        }
        Ok(())
    }

    fn item(&self, key: &str, metadata: &Metadata) -> Result<Item> {
        if !metadata.is_file() {
            return Err(Error::damaged(key, "it is not a regular file"));
        }
        let modified = metadata.modified();
        Ok(Item {
            key: key.into(),
            size: metadata.len(),
            modified: modified.map_err(|cause| self.explain(key, &cause))?,
        })
    }

    fn stat(&self, key: &str) -> Result<Option<Item>> {
        let metadata = self.found(key, fs::metadata(self.root.join(key)))?;
        metadata.map(|found| self.item(key, &found)).transpose()
    }

    fn open(&self, key: &str) -> Result<Option<(Item, File)>> {
        self.meter.add(|usage| usage.gets += 1);
        let Some(file) = self.found(key, File::open(self.root.join(key)))? else {
            return Ok(None);
        };
        let metadata = file.metadata().map_err(|cause| self.explain(key, &cause))?;
        Ok(Some((self.item(key, &metadata)?, file)))
    }

    fn read(&self, item: &Item, mut file: File, range: Range<u64>) -> Result<Bytes> {
        let length = range.end.min(item.size).saturating_sub(range.start);
        let mut bytes = Vec::with_capacity(length as usize);
        file.seek(SeekFrom::Start(range.start))
            .and_then(|_| file.take(length).read_to_end(&mut bytes))
            .map_err(|cause| self.explain(&item.key, &cause))?;
        self.meter.add(|usage| usage.bytes_read += length);
        Ok(bytes.into())
    }

    /// Walks below `folder`, which ends in a slash, and follows links. Unlike a general walk it
    /// passes over nothing but a file that is deleted meanwhile.
    fn walk(&self, folder: &str, visit: FileVisitor) -> Result<ControlFlow<()>> {
        let entries = self.found(folder, fs::read_dir(self.root.join(folder)))?;
        for entry in entries.into_iter().flatten() {
            let entry = entry.map_err(|cause| self.explain(folder, &cause))?;
            let name = entry.file_name();
            // No key is like these, and only root may look into a volume's lost+found.
            let is_ours = |name: &&str| *name != "lost+found" && !name.starts_with('.');
            let Some(name) = name.to_str().filter(is_ours) else {
                continue;
            };
            let key = format!("{folder}{name}");
            let flow = match self.found(&key, fs::metadata(entry.path()))? {
                Some(metadata) if metadata.is_dir() => self.walk(&format!("{key}/"), visit)?,
                Some(metadata) => visit(&key, &metadata)?,
                None => continue,
            };
            if flow.is_break() {
                return Ok(flow);
            }
        }
        Ok(ControlFlow::Continue(()))
    }

    /// Makes the folders on the way to `key`, but never the store's own: its disk may be gone.
    fn create_parents(&self, key: &str, mode: PutMode) -> io::Result<()> {
        let mut path = self.root.clone();
        for component in Path::new(key).parent().into_iter().flatten() {
            let parent = File::open(&path)?;
            path.push(component);
            match fs::create_dir(&path) {
                Err(cause) if cause.kind() != io::ErrorKind::AlreadyExists => return Err(cause),
                _ if mode == PutMode::Disposable => {}
                _ => parent.sync_all()?,
            }
        }
        Ok(())
    }

    fn write(&self, key: &str, number: u32, bytes: &[u8], mode: PutMode) -> io::Result<()> {
        let path = self.root.join(key);
        let (folder, name) = (path.parent().unwrap_or(&self.root), path.file_name());
        let name = format!("{}{PARTIAL}{number}", name.unwrap_or_default().display());
        let create = || {
            tempfile::Builder::new()
                .prefix(&name)
                .rand_bytes(0)
                .permissions(fs::Permissions::from_mode(0o666))
                .tempfile_in(folder)
        };
        let mut partial = create();
        // More than once, as a delete may remove a folder that is still empty.
        for _ in 0..3 {
            if matches!(&partial, Err(cause) if cause.kind() == io::ErrorKind::NotFound) {
                partial = self.create_parents(key, mode).and_then(|()| create());
            }
        }
        let mut partial = partial?;
        partial.as_file_mut().write_all(bytes)?;
        if mode == PutMode::Disposable {
            return Ok(partial.persist(&path).map(drop)?);
        }
        partial.as_file().sync_all()?;
        let folder = File::open(folder)?;
        if mode == PutMode::IfAbsent {
            match partial.persist_noclobber(&path) {
                Err(lost) if lost.error.kind() == io::ErrorKind::AlreadyExists => {}
                // The file system has neither an exclusive rename nor hard links.
                Err(lost) => drop(lost.file.persist(&path)?),
                Ok(_) => {}
            }
        } else {
            partial.persist(&path)?;
        }
        folder.sync_all()
    }
}

impl Backend for Folder {
    fn get(&self, key: &str, limit: u64) -> Result<Option<(Item, Bytes)>> {
        let Some((item, file)) = self.open(key)? else {
            return Ok(None);
        };
        if item.size > limit {
            return Err(Error::oversized(key, item.size, limit));
        }
        let bytes = self.read(&item, file, 0..item.size)?;
        Ok(Some((item, bytes)))
    }

    fn get_range(&self, key: &str, range: Range<u64>) -> Result<Option<Bytes>> {
        let found = self.open(key)?;
        found
            .map(|(item, file)| self.read(&item, file, range))
            .transpose()
    }

    fn head(&self, key: &str) -> Result<Option<Item>> {
        self.meter.add(|usage| usage.gets += 1);
        self.stat(key)
    }

    fn list(&self, prefix: &str, visit: Visitor) -> Result<()> {
        self.meter.add(|usage| usage.lists += 1);
        if !prefix.ends_with('/') {
            return self.stat(prefix)?.map(visit).transpose().map(drop);
        }
        let mut count = 0u64;
        let walked = self.walk(prefix, &mut |key, metadata| {
            if key.contains(PARTIAL) {
                return Ok(ControlFlow::Continue(()));
            }
            count += 1;
            visit(self.item(key, metadata)?)
        });
        // Counted as S3 would, with a request for each 1,000 keys.
        self.meter
            .add(|usage| usage.lists += count.saturating_sub(1) / 1000);
        walked.map(drop)
    }

    fn put(&self, key: &str, bytes: Bytes, mode: PutMode) -> Result<()> {
        self.meter.add(|usage| {
            usage.puts += 1;
            usage.bytes_written += bytes.len() as u64;
        });
        let number = u32::from_le_bytes(random()?);
        self.write(key, number, &bytes, mode).or_else(|cause| {
            self.check_links(key)?;
            Err(self.explain(key, &cause))
        })
    }

    fn delete(&self, key: &str) -> Result<()> {
        self.meter.add(|usage| usage.deletes += 1);
        let path = self.root.join(key);
        let folder = path.parent().unwrap_or(&self.root);
        self.found(key, fs::remove_file(&path))?;
        if key.starts_with("objects/") {
            // Or a crash could bring back a manifest whose packs gc has taken since.
            let synced = File::open(folder).and_then(|folder| folder.sync_all());
            self.found(key, synced)?;
        } else if key.matches('/').count() > 1 {
            // This fails, as it should, while the folder holds anything else.
            let _ = fs::remove_dir(folder);
        }
        Ok(())
    }

    fn clear_partial_uploads(&self, older_than: Duration) {
        let _ = self.walk("packs/", &mut |key, metadata| {
            let is_number = |text: &str| text.parse::<u32>().is_ok();
            let is_partial = key.rsplit_once(PARTIAL).is_some_and(|(name, number)| {
                let name = name.rsplit('/').next().unwrap_or_default();
                is_number(number) && name.len() >= 16 && name.bytes().all(|b| b.is_ascii_hexdigit())
            });
            let age = || metadata.modified().ok()?.elapsed().ok();
            if is_partial && age().is_some_and(|age| age >= older_than) {
                let _ = fs::remove_file(self.root.join(key));
            }
            Ok(ControlFlow::Continue(()))
        });
    }

    fn was_ever_used(&self, folder: &str) -> Result<Option<bool>> {
        let entries = self.found(folder, fs::read_dir(self.root.join(folder)))?;
        let mut names = entries.into_iter().flatten().flatten();
        Ok(Some(names.any(|entry| {
            entry.file_name().to_str().is_some_and(|name| {
                name == "witness" || name.bytes().all(|byte| byte.is_ascii_hexdigit())
            })
        })))
    }
}
