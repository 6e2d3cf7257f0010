//! A chunk: its name, its place, its compression and its encryption.

use std::cell::RefCell;
use std::ops::Range;

use bytes::Bytes;
use zstd::zstd_safe::{CCtx, DCtx, compress_bound};

use super::cipher::{self, Purpose, Secret};
use super::key::PackId;
use crate::error::{Error, Result};

pub const MAX_LENGTH: u32 = 4 << 20;
const SALT: usize = 16;
/// The bytes that encryption adds to a chunk.
pub const ENCRYPTION_OVERHEAD: usize = cipher::OVERHEAD + SALT;

pub type Hash = [u8; 32];

pub fn hash(bytes: &[u8]) -> Hash {
    blake3::hash(bytes).into()
}

/// What a chunk's bytes determine, wherever they are stored.
#[derive(Clone, Copy)]
pub struct Identity {
    pub hash: Hash,
    pub key: Option<Secret>,
    pub length: u32,
    salt: [u8; SALT],
}

/// The key depends on the store's secret only through the salt, which is encrypted with the chunk.
/// So a reader can derive the key again without that secret, and nobody who knows the key can
/// make other bytes pass for the chunk.
fn key_of(salt: &[u8], content: &Hash) -> Secret {
    Purpose::ChunkKey.derive(&[salt, content])
}

fn id_of(key: &Secret) -> Hash {
    key.derive(Purpose::ChunkId, b"").0
}

impl Identity {
    pub fn of(plain: &[u8], secret: Option<&Secret>) -> Self {
        let (content, length, mut salt) = (hash(plain), plain.len() as u32, [0; SALT]);
        let key = secret.map(|secret| {
            salt.copy_from_slice(&secret.derive(Purpose::ChunkSalt, &content).0[..SALT]);
            key_of(&salt, &content)
        });
        let hash = key.as_ref().map_or(content, id_of);
        Self {
            hash,
            key,
            length,
            salt,
        }
    }

    /// The stored form of the chunk, or `None` if that is `plain` itself.
    pub fn encode(&self, plain: &[u8], level: u8) -> Result<Option<Vec<u8>>> {
        let frame = compress(plain, level);
        let Some(key) = self.key else {
            return Ok(frame);
        };
        let parts = [&self.salt, frame.as_deref().unwrap_or(plain)];
        key.derive(Purpose::ChunkCipher, b"")
            .encrypt(b"", &parts)
            .map(Some)
    }
}

/// A stored chunk.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Chunk {
    /// The hash of its bytes or, if it is encrypted, of its key. This is no secret.
    pub hash: Hash,
    pub key: Option<Secret>,
    pub pack: PackId,
    pub offset: u32,
    /// Its size in the pack.
    pub stored: u32,
    pub length: u32,
}

thread_local! {
    static COMPRESSOR: RefCell<CCtx<'static>> = RefCell::new(CCtx::create());
    static DECOMPRESSOR: RefCell<DCtx<'static>> = RefCell::new(DCtx::create());
}

/// Compresses a chunk, unless that saves less than 1/64 of it, which would not repay each read.
fn compress(plain: &[u8], level: u8) -> Option<Vec<u8>> {
    if level == 0 {
        return None;
    }
    let mut frame = Vec::with_capacity(compress_bound(plain.len()));
    COMPRESSOR
        .with_borrow_mut(|zstd| zstd.compress(&mut frame, plain, level.into()))
        .ok()?;
    (frame.len() < plain.len() - plain.len() / 64).then_some(frame)
}

/// The hash and the key that [`Chunk::reference`] stands for.
pub fn resolve(reference: [u8; 32], is_encrypted: bool) -> (Hash, Option<Secret>) {
    let key = is_encrypted.then_some(Secret(reference));
    (key.as_ref().map_or(reference, id_of), key)
}

impl Chunk {
    /// What nodes and tables hold to name the chunk: its key, or its hash if it has none.
    pub fn reference(&self) -> [u8; 32] {
        self.key.map_or(self.hash, |key| key.0)
    }

    pub fn is_plausible(&self) -> bool {
        let overhead = self.key.map_or(0, |_| ENCRYPTION_OVERHEAD as u32);
        (1..=self.length).contains(&self.stored.saturating_sub(overhead))
            && self.length <= MAX_LENGTH
            && self.offset.checked_add(self.stored).is_some()
    }

    /// Its bytes in the pack.
    pub fn range(&self) -> Range<u64> {
        let start = u64::from(self.offset);
        start..start + u64::from(self.stored)
    }

    /// Finds the stored form in `piece`, which is the part of the pack from `start` on.
    pub fn stored_in(&self, piece: &Bytes, start: u64) -> Result<Bytes> {
        let from = (self.range().start - start) as usize;
        let stored = piece.get(from..from + self.stored as usize);
        let stored = stored.ok_or_else(|| self.damage("is cut off"))?;
        Ok(piece.slice_ref(stored))
    }

    /// Turns the stored form into the chunk's bytes, and checks them.
    pub fn decode(&self, stored: &Bytes) -> Result<Bytes> {
        let (plain, is_right);
        if let Some(key) = self.key {
            let text = key.derive(Purpose::ChunkCipher, b"").decrypt(b"", stored);
            let text = text.filter(|text| text.len() > SALT).map(Bytes::from);
            let text = text.ok_or_else(|| self.damage("fails its authentication"))?;
            plain = self.decompress(text.slice(SALT..))?;
            is_right = key_of(&text[..SALT], &hash(&plain)) == key;
        } else {
            plain = self.decompress(stored.clone())?;
            is_right = hash(&plain) == self.hash;
        }
        match is_right && plain.len() == self.length as usize {
            true => Ok(plain),
            false => Err(self.damage("does not match its hash")),
        }
    }

    fn decompress(&self, payload: Bytes) -> Result<Bytes> {
        if payload.len() == self.length as usize {
            return Ok(payload);
        }
        // zstd never writes past the capacity, whatever size the frame claims.
        let mut plain = Vec::with_capacity(self.length as usize);
        DECOMPRESSOR
            .with_borrow_mut(|zstd| zstd.decompress(&mut plain, &payload))
            .map_err(|_| self.damage("does not decompress"))?;
        Ok(plain.into())
    }

    pub fn damage(&self, problem: &str) -> Error {
        let problem = format!("the chunk at byte {} {problem}", self.offset);
        Error::damaged(&self.pack.key(), problem)
    }
}
