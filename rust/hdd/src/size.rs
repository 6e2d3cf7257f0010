//! Sizes that every part of the crate needs.

/// The size of the area, as a user states it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum AreaSize {
    Bytes(u64),
    /// Of the whole device, or of a trace's address span.
    Percent(f64),
}

impl AreaSize {
    /// The area in bytes, rounded down to whole pages.
    pub(crate) fn of(self, whole: u64) -> u64 {
        let bytes = match self {
            Self::Bytes(bytes) => bytes,
            Self::Percent(percent) => (whole as f64 * percent / 100.0) as u64,
        };
        bytes / PAGE * PAGE
    }
}

/// The smallest block, and the alignment that direct I/O needs on any disk.
pub const PAGE: u64 = 4096;
