//! Manifests, and the read keys that open them.

use std::fmt;
use std::str::FromStr;

use super::chunk::{self, Hash};
use super::cipher::{self, Purpose, Secret};
use super::codec::Codec;
use super::extent::{self, Extent};
use super::key::{self, Locator};
use super::node::{self, Entry};
use super::random;
use super::wire::{self, Cursor};
use crate::error::{Error, ErrorKind, Result, printable};

pub const MAX_NAME: usize = 4096;
pub const MAX_TAIL_ENTRIES: usize = 64;
/// How much of an object's end its manifest points at directly, so that a footer needs no node.
pub const TAIL_BYTES: u64 = 1 << 20;
pub const MAX_EXTENTS: usize = 256;
pub const MAX_EXTENT_LISTS: usize = 32 << 10;
const MAX_DEPTH: u8 = 6;
const MAGIC: &[u8; 4] = b"FSOB";
/// An object's key, encrypted under the store's secret.
const WRAPPED_KEY: usize = 32 + cipher::OVERHEAD;

pub fn max_size(codec: &Codec) -> u64 {
    if codec.version() == 1 {
        16 << 10
    } else {
        4 << 20
    }
}

pub fn max_root_entries(codec: &Codec) -> usize {
    if codec.version() == 1 { 16 } else { 128 }
}

/// The secret that finds and opens one version of one object of an encrypted store, and nothing
/// else. Write it down with [`ReadKey::reveal`], and read it back with [`str::parse`].
#[derive(Clone, PartialEq, Eq)]
pub struct ReadKey {
    locator: Locator,
    secret: Secret,
}

impl ReadKey {
    /// The key as 160 hexadecimal digits.
    pub fn reveal(&self) -> String {
        hex::encode([&self.locator[..], &self.secret.0].concat())
    }

    pub(crate) fn manifest_key(&self) -> String {
        key::located(&self.locator)
    }
}

impl FromStr for ReadKey {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let parse = || {
            let bytes = key::unhex::<80>(&text.trim().to_ascii_lowercase())?;
            let mut cursor = Cursor(&bytes);
            let (locator, secret) = (cursor.array()?, Secret(cursor.array()?));
            Some(Self { locator, secret })
        };
        parse().ok_or_else(|| Error::invalid("a read key is 160 hexadecimal digits"))
    }
}

impl fmt::Debug for ReadKey {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("ReadKey(hidden)")
    }
}

/// What a manifest says. The fields from `tail` on are empty in format 1.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Manifest {
    pub namespace: String,
    pub name: Vec<u8>,
    /// For a folder, the length of the listing that ends its bytes.
    pub listing: Option<u64>,
    pub depth: u8,
    pub entries: Vec<Entry>,
    /// The chunks of data that follow all that is below `entries`.
    pub tail: Vec<Entry>,
    /// With those in `extent_lists`, these cover every chunk of data and every node.
    pub extents: Vec<Extent>,
    /// Chunks whose bytes are further extents.
    pub extent_lists: Vec<Entry>,
    /// For a copy from another store, the start of the digest of the manifest there; else zero.
    pub origin: [u8; 16],
}

/// A manifest as it lies in the bucket.
#[derive(Clone, Debug)]
pub struct StoredManifest {
    pub key: String,
    /// The hash of the file, which tells the versions of an object apart.
    pub digest: Hash,
    pub read_key: Option<ReadKey>,
    pub content: Manifest,
}

impl Manifest {
    /// The length of all its bytes, with a folder's listing.
    pub fn span(&self) -> u64 {
        node::span(&self.entries) + node::span(&self.tail)
    }

    /// The length of the content, without a folder's listing.
    pub fn size(&self) -> u64 {
        self.span() - self.listing.unwrap_or(0)
    }

    /// How messages refer to the object.
    pub fn describe(&self) -> String {
        let name = printable(&self.name);
        match self.namespace.as_str() {
            "default" => format!("object '{name}'"),
            namespace => format!("object '{name}' in namespace '{namespace}'"),
        }
    }

    /// Returns the manifest's key in the bucket, and its file.
    pub fn encode(&self, codec: &Codec) -> Result<(String, Vec<u8>)> {
        let key = codec.manifest_key(&self.namespace, &self.name)?;
        let mut body = vec![self.listing.is_some().into(), self.depth];
        body.extend(self.listing.unwrap_or(0).to_le_bytes());
        wire::put_text(&mut body, self.namespace.as_bytes());
        wire::put_text(&mut body, &self.name);
        body.extend(node::encode_entries(&self.entries));
        if codec.version() > 1 {
            body.extend(node::encode_entries(&self.tail));
            body.extend(node::encode_entries(&self.extent_lists));
            body.extend(extent::encode_all(&self.extents));
            body.extend(self.origin);
        }
        if codec.is_encrypted() {
            // The object's key is a hash of the salted body, so it vouches for the body too.
            let salt = random::<32>()?;
            let secret = Purpose::ObjectKey.derive(&[&salt, &body]);
            let encrypted = secret
                .derive(Purpose::ObjectCipher, b"")
                .encrypt(b"", &[&salt, &body])?;
            body = [codec.protect(&key, b"", &secret.0)?, encrypted].concat();
        }
        Ok((key, wire::seal(MAGIC, codec.version(), &body)))
    }

    fn decode(body: &[u8], codec: &Codec) -> Option<Self> {
        let mut cursor = Cursor(body);
        let (kind, depth) = (cursor.u8()?, cursor.u8()?);
        let listing = match (kind, cursor.u64()?) {
            (0, 0) => None,
            (1, length) => Some(length),
            _ => return None,
        };
        let namespace = String::from_utf8(cursor.text()?.to_vec()).ok()?;
        let name = cursor.text()?.to_vec();
        let mut entries =
            |depth, most| node::decode_entries(&mut cursor, depth, most, codec.is_encrypted());
        let mut manifest = Self {
            namespace,
            name,
            listing,
            depth,
            entries: entries(depth, max_root_entries(codec))?,
            ..Self::default()
        };
        if codec.version() > 1 {
            manifest.tail = entries(0, MAX_TAIL_ENTRIES)?;
            manifest.extent_lists = entries(0, MAX_EXTENT_LISTS)?;
            manifest.extents = extent::decode_all(&mut cursor)?;
            manifest.origin = cursor.array()?;
        }
        let fits = depth <= MAX_DEPTH && manifest.extents.len() <= MAX_EXTENTS;
        (fits && cursor.0.is_empty() && listing.unwrap_or(0) <= manifest.span()).then_some(manifest)
    }
}

/// Checks a manifest's checksum, which needs no key, and returns its digest.
pub fn digest(key: &str, bytes: &[u8], codec: &Codec) -> Result<Hash> {
    wire::unseal(key, MAGIC, codec.version(), bytes).map(|_| chunk::hash(bytes))
}

fn decrypt(secret: &Secret, encrypted: &[u8]) -> Option<Vec<u8>> {
    let text = secret
        .derive(Purpose::ObjectCipher, b"")
        .decrypt(b"", encrypted)?;
    (Purpose::ObjectKey.derive(&[&text]) == *secret).then_some(())?;
    Some(text.get(32..)?.to_vec())
}

impl StoredManifest {
    /// Opens the file `key` with the store's secret, if it has one.
    pub fn decode(key: &str, bytes: &[u8], codec: &Codec) -> Result<Self> {
        let invalid = || Error::damaged(key, "it is not a valid manifest");
        let body = wire::unseal(key, MAGIC, codec.version(), bytes)?;
        let (content, read_key) = if codec.is_encrypted() {
            let (wrapped, encrypted) = body.split_at_checked(WRAPPED_KEY).ok_or_else(invalid)?;
            let secret = Secret(
                codec
                    .unprotect(key, b"", wrapped)?
                    .try_into()
                    .map_err(|_| invalid())?,
            );
            let content =
                decrypt(&secret, encrypted).and_then(|body| Manifest::decode(&body, codec));
            (
                content,
                key::locator(key).map(|locator| ReadKey { locator, secret }),
            )
        } else {
            (Manifest::decode(body, codec), None)
        };
        let content = content.ok_or_else(invalid)?;
        if codec.manifest_key(&content.namespace, &content.name)? != key {
            return Err(Error::damaged(key, "it is another object's manifest"));
        }
        Ok(Self {
            key: key.into(),
            digest: chunk::hash(bytes),
            read_key,
            content,
        })
    }

    pub fn decode_with(read_key: &ReadKey, bytes: &[u8], codec: &Codec) -> Result<Self> {
        let key = read_key.manifest_key();
        let body = wire::unseal(&key, MAGIC, codec.version(), bytes)?;
        let body = body
            .get(WRAPPED_KEY..)
            .and_then(|encrypted| decrypt(&read_key.secret, encrypted));
        let content = body
            .and_then(|body| Manifest::decode(&body, codec))
            .ok_or_else(|| {
                let problem = "the key is wrong, or the object was replaced or tampered with";
                Error::new(
                    ErrorKind::Denied,
                    format!("the read key does not open {key}: {problem}"),
                )
            })?;
        Ok(Self {
            key,
            digest: chunk::hash(bytes),
            read_key: Some(read_key.clone()),
            content,
        })
    }
}
