//! The envelope around every binary file, and a cursor over what is inside.

use crate::error::{Error, Result};

/// The bytes that an envelope adds to its body.
pub const ENVELOPE: usize = 4 + 4 + 32;

pub fn seal(magic: &[u8; 4], version: u32, body: &[u8]) -> Vec<u8> {
    let mut sealed = [magic, &version.to_le_bytes(), body].concat();
    let hash = blake3::hash(&sealed);
    sealed.extend(hash.as_bytes());
    sealed
}

/// Checks the envelope of the file `key` and returns its body.
pub fn unseal<'a>(key: &str, magic: &[u8; 4], expected: u32, sealed: &'a [u8]) -> Result<&'a [u8]> {
    let checked = || {
        let (content, hash) = sealed.split_last_chunk::<32>()?;
        let mut cursor = Cursor(content);
        (blake3::hash(content) == *hash && cursor.array()? == *magic).then_some(())?;
        Some((cursor.u32()?, cursor.0))
    };
    match checked() {
        Some((version, body)) if version == expected => Ok(body),
        Some((version, _)) if version > expected => {
            Err(Error::newer(key, version.into(), expected))
        }
        _ => Err(Error::damaged(key, "it does not match its checksum")),
    }
}

/// Appends at most 65,535 bytes after their length.
pub fn put_text(out: &mut Vec<u8>, text: &[u8]) {
    let length = u16::try_from(text.len()).expect("callers limit the length");
    out.extend(length.to_le_bytes());
    out.extend(text);
}

/// The bytes still to be decoded. Each method gives `None` if there are too few.
pub struct Cursor<'a>(pub &'a [u8]);

impl<'a> Cursor<'a> {
    pub fn take(&mut self, length: usize) -> Option<&'a [u8]> {
        self.0.split_off(..length)
    }

    pub fn array<const N: usize>(&mut self) -> Option<[u8; N]> {
        self.take(N)?.try_into().ok()
    }

    pub fn u8(&mut self) -> Option<u8> {
        self.array().map(u8::from_le_bytes)
    }

    pub fn u16(&mut self) -> Option<u16> {
        self.array().map(u16::from_le_bytes)
    }

    pub fn u32(&mut self) -> Option<u32> {
        self.array().map(u32::from_le_bytes)
    }

    pub fn u64(&mut self) -> Option<u64> {
        self.array().map(u64::from_le_bytes)
    }

    pub fn text(&mut self) -> Option<&'a [u8]> {
        let length = self.u16()?;
        self.take(length.into())
    }
}
