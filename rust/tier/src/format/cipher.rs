//! The two primitives of an encrypted store: BLAKE3's key derivation, and AES-256-GCM.

use std::fmt;

use ring::aead::{AES_256_GCM, Aad, LessSafeKey, NONCE_LEN, Nonce, UnboundKey};

use super::random;
use crate::error::{Error, Result};

const TAG: usize = 16;
/// The bytes that encryption adds: the nonce before the text, and the tag after it.
pub const OVERHEAD: usize = NONCE_LEN + TAG;

/// What a derived value is for. Values for different purposes are unrelated.
#[derive(Clone, Copy)]
pub enum Purpose {
    Wrapping,
    KeyId,
    Chunking,
    ChunkSalt,
    ChunkKey,
    ChunkId,
    ChunkCipher,
    ObjectKey,
    ObjectCipher,
    Name,
    File,
}

impl Purpose {
    /// These strings are part of the format.
    fn context(self) -> &'static str {
        match self {
            Self::Wrapping => "ferrostripe tier 2 wrapping",
            Self::KeyId => "ferrostripe tier 2 key id",
            Self::Chunking => "ferrostripe tier 2 chunking",
            Self::ChunkSalt => "ferrostripe tier 2 chunk salt",
            Self::ChunkKey => "ferrostripe tier 2 chunk key",
            Self::ChunkId => "ferrostripe tier 2 chunk id",
            Self::ChunkCipher => "ferrostripe tier 2 chunk cipher",
            Self::ObjectKey => "ferrostripe tier 2 object key",
            Self::ObjectCipher => "ferrostripe tier 2 object cipher",
            Self::Name => "ferrostripe tier 2 name",
            Self::File => "ferrostripe tier 2 file",
        }
    }

    /// A hasher whose output is derived from all of `material`.
    pub fn hasher(self, material: &[&[u8]]) -> blake3::Hasher {
        let mut hasher = blake3::Hasher::new_derive_key(self.context());
        for part in material {
            hasher.update(part);
        }
        hasher
    }

    pub fn derive(self, material: &[&[u8]]) -> Secret {
        Secret(self.hasher(material).finalize().into())
    }
}

/// 256 secret bits, which are never printed.
#[derive(Clone, Copy, Eq)]
pub struct Secret(pub [u8; 32]);

impl PartialEq for Secret {
    /// In constant time.
    fn eq(&self, other: &Self) -> bool {
        blake3::Hash::from(self.0) == blake3::Hash::from(other.0)
    }
}

impl fmt::Debug for Secret {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("Secret(hidden)")
    }
}

impl Secret {
    pub fn derive(&self, purpose: Purpose, subject: &[u8]) -> Self {
        purpose.derive(&[&self.0, subject])
    }

    fn aead(&self) -> LessSafeKey {
        LessSafeKey::new(UnboundKey::new(&AES_256_GCM, &self.0).expect("the key has 32 bytes"))
    }

    /// Encrypts the parts as one text, under a random nonce. `associated` is only authenticated.
    pub fn encrypt(&self, associated: &[u8], parts: &[&[u8]]) -> Result<Vec<u8>> {
        let nonce = random::<NONCE_LEN>()?;
        let length: usize = parts.iter().map(|part| part.len()).sum();
        let mut out = Vec::with_capacity(length + OVERHEAD);
        out.extend_from_slice(&nonce);
        parts.iter().for_each(|part| out.extend_from_slice(part));
        let (nonce, text) = (Nonce::assume_unique_for_key(nonce), &mut out[NONCE_LEN..]);
        let tag = self
            .aead()
            .seal_in_place_separate_tag(nonce, Aad::from(associated), text);
        let tag = tag.map_err(|_| Error::invalid("too much to encrypt at once"))?;
        out.extend_from_slice(tag.as_ref());
        Ok(out)
    }

    /// `None` if the key is wrong, or if anything was changed.
    pub fn decrypt(&self, associated: &[u8], encrypted: &[u8]) -> Option<Vec<u8>> {
        let (nonce, rest) = encrypted.split_first_chunk()?;
        let (nonce, mut text) = (Nonce::assume_unique_for_key(*nonce), rest.to_vec());
        let opened = self
            .aead()
            .open_in_place(nonce, Aad::from(associated), &mut text);
        let length = opened.ok()?.len();
        text.truncate(length);
        Some(text)
    }
}
