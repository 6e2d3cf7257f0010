//! An open store, and the operations on single names.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use crate::bucket::connect::Location;
use crate::bucket::{Bucket, Item};
use crate::error::{Error, ErrorKind, Result, printable};
use crate::format::key;
use crate::format::manifest::{MAX_NAME, Manifest};
use crate::local::index::Index;
use crate::local::references::Tally;
use crate::local::segments::SegmentCache;
use crate::local::usage::Usage;
use crate::options::Options;
use crate::read::Reader;
use crate::read::tree::Tree;
use crate::settings::{self, Config, Settings};
use crate::write::Writer;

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
    fn new(item: &Item, manifest: &Manifest) -> Self {
        Self {
            name: manifest.name.clone(),
            size: manifest.size(),
            modified: item.modified,
            is_folder: manifest.listing.is_some(),
        }
    }
}

/// The result of [`Store::list`].
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Listing {
    /// Sorted by name.
    pub objects: Vec<ObjectInfo>,
    /// Manifests of the namespace that are damaged, and whose names are therefore unknown.
    pub damaged: Vec<Error>,
}

struct Shared {
    bucket: Bucket,
    options: Options,
    id: String,
    was_created: bool,
    settings: Settings,
    state: PathBuf,
    index: Index,
    cache: Option<SegmentCache>,
}

impl Drop for Shared {
    fn drop(&mut self) {
        let _ = self.bucket.meter.save(&self.state);
    }
}

/// One namespace of a store. Every call blocks, and none may be made from an async task. Clones
/// are cheap and share their connections and caches; threads may share one too.
#[derive(Clone)]
pub struct Store {
    shared: Arc<Shared>,
    namespace: Arc<str>,
}

impl Store {
    /// Opens an existing store, or fails with [`ErrorKind::NoStore`].
    pub fn open(options: &Options) -> Result<Self> {
        Self::open_in(Bucket::connect(options)?, options)
    }

    /// Creates a store, or fails with [`ErrorKind::AlreadyExists`]. An S3 bucket must exist.
    pub fn create(options: &Options, settings: &Settings) -> Result<Self> {
        let store = Self::open_or_create(options, settings)?;
        if store.was_created() {
            return Ok(store);
        }
        let message = format!("there is already a store at {}", store.bucket().url);
        Err(Error::new(ErrorKind::AlreadyExists, message))
    }

    /// Opens a store, creating it with `settings` if there is none. Hosts may race to do so.
    pub fn open_or_create(options: &Options, settings: &Settings) -> Result<Self> {
        let ours = Config::new(settings)?;
        if let Some(folder) = Location::parse(&options.url)?.folder() {
            std::fs::create_dir_all(&folder)
                .map_err(|cause| Error::local("create", &folder, &cause))?;
        }
        let bucket = Bucket::connect(options)?;
        let config = match read_config(&bucket)? {
            Some(config) => config,
            None => create_config(&bucket, &ours)?,
        };
        let was_created = config.id == ours.id;
        Self::assemble(bucket, options, config, was_created)
    }

    pub(crate) fn open_in(bucket: Bucket, options: &Options) -> Result<Self> {
        let config = read_config(&bucket)?.ok_or_else(|| Error::no_store(&bucket.url))?;
        Self::assemble(bucket, options, config, false)
    }

    fn assemble(
        mut bucket: Bucket,
        options: &Options,
        config: Config,
        was_created: bool,
    ) -> Result<Self> {
        check_length("namespace", options.namespace.as_bytes())?;
        let class = options
            .storage_class
            .as_ref()
            .or(config.settings.storage_class.as_ref());
        bucket.storage_class = class
            .map(|class| settings::storage_class(class))
            .transpose()?;
        let state = options.state.join(&config.id);
        let cache = SegmentCache::new(state.join("cache"), options.cache_size, options.eviction);
        let shared = Shared {
            index: Index::new(
                state.clone(),
                options.index_cache_size,
                bucket.meter.clone(),
            ),
            cache: (options.cache_size > 0).then_some(cache),
            bucket,
            options: options.clone(),
            id: config.id,
            was_created,
            settings: config.settings,
            state,
        };
        Ok(Self {
            shared: Arc::new(shared),
            namespace: options.namespace.as_str().into(),
        })
    }

    /// The same store under another namespace, which is any text of 1 to 4,096 bytes.
    pub fn with_namespace(&self, namespace: &str) -> Result<Self> {
        check_length("namespace", namespace.as_bytes())?;
        Ok(Self {
            shared: self.shared.clone(),
            namespace: namespace.into(),
        })
    }

    /// 32 hexadecimal digits, drawn when the store was created.
    pub fn id(&self) -> &str {
        &self.shared.id
    }

    /// Whether the call that opened the store also created it.
    pub fn was_created(&self) -> bool {
        self.shared.was_created
    }

    /// What the store was created with.
    pub fn settings(&self) -> &Settings {
        &self.shared.settings
    }

    /// The requests and cache hits of this store and its clones since it was opened.
    pub fn usage(&self) -> Usage {
        self.bucket().meter.read()
    }

    /// Starts writing an object.
    pub fn writer(&self, name: impl AsRef<[u8]>) -> Result<Writer> {
        check_length("name", name.as_ref())?;
        Writer::new(self, name.as_ref())
    }

    /// Opens an object for reading, with one request.
    pub fn reader(&self, name: impl AsRef<[u8]>) -> Result<Reader> {
        let (item, manifest) = self.manifest(name.as_ref())?;
        let info = ObjectInfo::new(&item, &manifest);
        Ok(Reader::new(Tree::new(self, manifest, true), info))
    }

    /// Lists the objects of this namespace whose names start with `prefix`. It costs one small
    /// request for each object of the namespace.
    pub fn list(&self, prefix: impl AsRef<[u8]>) -> Result<Listing> {
        let mut listing = Listing::default();
        let mut items = self
            .bucket()
            .list_witnessed(&key::namespace(&self.namespace))?;
        items.retain(|item| key::namespace_of(&item.key).is_some());
        self.bucket().read_manifests(&items, &mut |found| {
            match found {
                Ok((item, manifest)) if manifest.name.starts_with(prefix.as_ref()) => {
                    listing.objects.push(ObjectInfo::new(&item, &manifest));
                }
                Ok(_) => {}
                Err(damage) => listing.damaged.push(damage),
            }
            Ok(())
        })?;
        listing.objects.sort_unstable_by(|a, b| a.name.cmp(&b.name));
        Ok(listing)
    }

    /// Removes an object, even a damaged one, or fails with [`ErrorKind::NotFound`]. Its space
    /// comes back with [`Store::gc`].
    pub fn remove(&self, name: impl AsRef<[u8]>) -> Result<()> {
        let key = key::manifest(&self.namespace, name.as_ref());
        if self
            .bucket()
            .find(&key, || self.bucket().head(&key))?
            .is_none()
        {
            return Err(self.not_found(name.as_ref()));
        }
        // So that gc can tell an emptied store from one that it cannot see. The disk may be full.
        let _ = self.bucket().establish(&key::namespace(&self.namespace));
        let references = self.tally_of(&key);
        self.bucket().delete(&key)?;
        if references.is_some() {
            self.index().record_commit(&[], None, references);
        }
        Ok(())
    }

    pub(crate) fn manifest(&self, name: &[u8]) -> Result<(Item, Manifest)> {
        let found = self
            .bucket()
            .manifest(&key::manifest(&self.namespace, name));
        found
            .map_err(|error| error.context(format!("cannot read object '{}'", printable(name))))?
            .ok_or_else(|| self.not_found(name))
    }

    fn not_found(&self, name: &[u8]) -> Error {
        let (name, url) = (printable(name), &self.bucket().url);
        Error::new(
            ErrorKind::NotFound,
            format!("no object named '{name}' in {url}"),
        )
    }

    /// The data chunks of the object at `key`, if there is one and this host counts references.
    pub(crate) fn tally_of(&self, key: &str) -> Option<Tally> {
        self.index().exists().then_some(())?;
        let (_, manifest) = self.bucket().manifest(key).ok()??;
        let mut tally = Tally::new(self.state()).ok()?;
        let walked = Tree::new(self, manifest, false).walk(&mut |entries, depth| {
            if depth == 0 {
                entries
                    .iter()
                    .for_each(|entry| tally.add(&entry.chunk.hash));
            }
            Ok(())
        });
        walked.ok().map(|()| tally)
    }

    pub(crate) fn namespace(&self) -> &str {
        &self.namespace
    }

    pub(crate) fn bucket(&self) -> &Bucket {
        &self.shared.bucket
    }

    pub(crate) fn options(&self) -> &Options {
        &self.shared.options
    }

    pub(crate) fn state(&self) -> &Path {
        &self.shared.state
    }

    pub(crate) fn index(&self) -> &Index {
        &self.shared.index
    }

    pub(crate) fn cache(&self) -> Option<&SegmentCache> {
        self.shared.cache.as_ref()
    }
}

fn read_config(bucket: &Bucket) -> Result<Option<Config>> {
    let found = bucket.get_or_confirm_absent(key::CONFIG, Config::MAX_SIZE)?;
    found.map(|(_, bytes)| Config::decode(&bytes)).transpose()
}

/// Returns the config that won, as hosts may race.
fn create_config(bucket: &Bucket, ours: &Config) -> Result<Config> {
    let has_data = bucket.has_any(key::OBJECTS, |key| key::namespace_of(key).is_some())?
        || bucket.has_any(key::PACKS, |key| key::PackId::from_key(key).is_some())?;
    if !has_data {
        bucket.put_if_absent(key::CONFIG, ours.encode())?;
    }
    let Some(config) = read_config(bucket)? else {
        let url = &bucket.url;
        let message =
            format!("{url} holds a store's data, but its `config` is missing; restore that");
        return Err(Error::new(ErrorKind::Damaged, message));
    };
    if config.id == ours.id {
        bucket.add_witnesses(&[key::HOLDS, key::MARKS, key::OBJECTS])?;
        bucket.keep_reserve();
    }
    Ok(config)
}

fn check_length(what: &str, text: &[u8]) -> Result<()> {
    if (1..=MAX_NAME).contains(&text.len()) {
        return Ok(());
    }
    let length = text.len();
    Err(Error::invalid(format!(
        "a {what} must have 1 to {MAX_NAME} bytes, not {length}"
    )))
}
