//! What the striped streams do to each byte, and which bytes they ask for. No I/O and no JNI.

pub mod checksum;
mod messages;
pub mod read;
pub mod write;
