//! What both phases of the protocol share.

use std::io::{self, Read};

/// The longest read or write.
pub const LONGEST_REQUEST: u32 = 32 << 20;

/// Reads a big-endian number of `N` bytes.
pub(super) fn number<const N: usize>(input: &mut impl Read) -> io::Result<u64> {
    let mut bytes = [0; 8];
    input.read_exact(&mut bytes[8 - N..])?;
    Ok(u64::from_be_bytes(bytes))
}

/// The error for a peer that broke the protocol.
pub(super) fn violation<T>(what: &str) -> io::Result<T> {
    Err(io::Error::new(io::ErrorKind::InvalidData, what))
}
