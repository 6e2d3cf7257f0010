//! Which format a store has, and its secret if it is encrypted.

use super::cipher::{Purpose, Secret};
use super::key::OBJECTS;
use crate::error::{Error, ErrorKind, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Codec {
    Format1,
    /// Format 2, not encrypted.
    Plain,
    /// Format 2. Without the store's secret, only read keys open anything.
    Encrypted(Option<Secret>),
}

impl Codec {
    pub fn version(&self) -> u32 {
        if *self == Self::Format1 { 1 } else { 2 }
    }

    pub fn is_encrypted(&self) -> bool {
        matches!(self, Self::Encrypted(_))
    }

    /// The store's secret; `None` if it has none, and an error if it has not been given.
    pub fn secret(&self) -> Result<Option<&Secret>> {
        match self {
            Self::Encrypted(None) => Err(Error::new(
                ErrorKind::Denied,
                "the store is encrypted; give its key with --key-file, FERROSTRIPE_TIER_KEY_FILE \
                 or ferrostripe.tier.key.file",
            )),
            Self::Encrypted(secret) => Ok(secret.as_ref()),
            _ => Ok(None),
        }
    }

    /// The folder of a namespace's manifests.
    pub fn namespace_folder(&self, namespace: &str) -> Result<String> {
        let hash = match self.secret()? {
            Some(secret) => secret.derive(Purpose::Name, namespace.as_bytes()).0,
            None => blake3::hash(namespace.as_bytes()).into(),
        };
        Ok(format!("{OBJECTS}/{}", hex::encode(&hash[..16])))
    }

    pub fn manifest_key(&self, namespace: &str, name: &[u8]) -> Result<String> {
        let hash = match self.secret()? {
            Some(secret) => {
                let space = secret.derive(Purpose::Name, namespace.as_bytes());
                space.derive(Purpose::Name, name).0
            }
            None => blake3::hash(name).into(),
        };
        Ok(format!(
            "{}/{}",
            self.namespace_folder(namespace)?,
            hex::encode(hash)
        ))
    }

    /// Encrypts part of the file `key`, under a key of that file's own, if the store is encrypted.
    pub fn protect(&self, key: &str, associated: &[u8], text: &[u8]) -> Result<Vec<u8>> {
        match self.secret()? {
            Some(secret) => secret
                .derive(Purpose::File, key.as_bytes())
                .encrypt(associated, &[text]),
            None => Ok(text.to_vec()),
        }
    }

    pub fn unprotect(&self, key: &str, associated: &[u8], bytes: &[u8]) -> Result<Vec<u8>> {
        let Some(secret) = self.secret()? else {
            return Ok(bytes.to_vec());
        };
        let text = secret
            .derive(Purpose::File, key.as_bytes())
            .decrypt(associated, bytes);
        text.ok_or_else(|| Error::damaged(key, "it fails its authentication"))
    }
}
