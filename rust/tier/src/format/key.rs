//! The names of things in the bucket. Users' text is hashed, so none of it reaches a key.

use super::wire::Cursor;

pub const CONFIG: &str = "config";
pub const OBJECTS: &str = "objects";
pub const PACKS: &str = "packs";
pub const HOLDS: &str = "holds";
pub const MARKS: &str = "marks";
pub const WITNESSES: &str = "witnesses";
pub const RESERVE: &str = "reserve";

/// One writer of one object.
pub type WriterId = [u8; 12];

/// A writer's pack and all that gc has made from it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Family(pub [u8; 16]);

impl Family {
    pub fn new(writer: WriterId, number: u32) -> Self {
        let mut bytes = [0; 16];
        bytes[..12].copy_from_slice(&writer);
        bytes[12..].copy_from_slice(&number.to_be_bytes());
        Self(bytes)
    }

    pub fn writer(self) -> WriterId {
        std::array::from_fn(|place| self.0[place])
    }

    /// The folder of the packs that gc made.
    pub fn repacked(self) -> String {
        format!("{PACKS}/{}.repacked", hex::encode(self.0))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct PackId {
    pub family: Family,
    /// Zero for the pack that a writer made.
    pub revision: [u8; 8],
}

impl PackId {
    pub const SIZE: usize = 24;

    pub fn original(family: Family) -> Self {
        let revision = [0; 8];
        Self { family, revision }
    }

    pub fn is_original(self) -> bool {
        self == Self::original(self.family)
    }

    pub fn key(self) -> String {
        if self.is_original() {
            format!("{PACKS}/{}", hex::encode(self.family.0))
        } else {
            format!("{}/{}", self.family.repacked(), hex::encode(self.revision))
        }
    }

    pub fn from_key(key: &str) -> Option<Self> {
        let name = key.strip_prefix(PACKS)?.strip_prefix('/')?;
        let Some((family, revision)) = name.split_once(".repacked/") else {
            return Some(Self::original(Family(unhex(name)?)));
        };
        let (family, revision) = (Family(unhex(family)?), unhex(revision)?);
        Some(Self { family, revision }).filter(|pack| !pack.is_original())
    }

    pub fn encode(self) -> impl Iterator<Item = u8> {
        self.family.0.into_iter().chain(self.revision)
    }

    pub fn decode(cursor: &mut Cursor) -> Option<Self> {
        let (family, revision) = (Family(cursor.array()?), cursor.array()?);
        Some(Self { family, revision })
    }
}

pub fn namespace(namespace: &str) -> String {
    let hash = blake3::hash(namespace.as_bytes());
    format!("{OBJECTS}/{}", hex::encode(&hash.as_bytes()[..16]))
}

pub fn manifest(space: &str, name: &[u8]) -> String {
    format!("{}/{}", namespace(space), blake3::hash(name))
}

/// The folder of the namespace, if `key` is that of a manifest.
pub fn namespace_of(key: &str) -> Option<&str> {
    let (folder, name) = key.rsplit_once('/')?;
    let space = folder.strip_prefix(OBJECTS)?.strip_prefix('/')?;
    unhex::<16>(space).and(unhex::<32>(name)).map(|_| folder)
}

/// Reads only lower-case digits, so that no two keys mean the same thing.
pub fn unhex<const N: usize>(text: &str) -> Option<[u8; N]> {
    let mut bytes = [0; N];
    hex::decode_to_slice(text, &mut bytes).ok()?;
    (!text.bytes().any(|digit| digit.is_ascii_uppercase())).then_some(bytes)
}
