//! The trait through which all I/O passes, so that tests can fail it on cue.
//!
//! What is assumed of it: a write that was not followed by a successful `sync` may be lost, in
//! whole or in part and in any order, and it harms no bytes outside the pages that it touches.

use std::io;
use std::ops::{Deref, DerefMut, Range};

use crate::PAGE;

/// How much is read or written at a time when a long range is walked.
pub(super) const CHUNK: u64 = 1 << 20;

pub trait Medium: Send + Sync {
    fn size(&self) -> u64;
    fn read_at(&self, buf: &mut [u8], position: u64) -> io::Result<()>;
    fn write_at(&self, buf: &[u8], position: u64) -> io::Result<()>;
    fn sync(&self) -> io::Result<()>;

    /// Makes whole pages read as zeros without writing them. False if the medium cannot.
    fn punch(&self, _position: u64, _len: u64) -> bool {
        false
    }

    /// The first position from `position` on that is not known to be a hole.
    fn next_data(&self, position: u64) -> u64 {
        position
    }
}

/// How a range is made to read as zeros.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Zeroing {
    /// By writing zeros, so that the range stays allocated.
    Write,
    /// By punching a hole where the medium can, and else by writing.
    Punch,
}

pub(super) fn zero(medium: &dyn Medium, range: Range<u64>, how: Zeroing) -> io::Result<()> {
    let pages = range.start.next_multiple_of(PAGE)..range.end / PAGE * PAGE;
    if how == Zeroing::Punch
        && !pages.is_empty()
        && medium.punch(pages.start, pages.end - pages.start)
    {
        zero(medium, range.start..pages.start, Zeroing::Write)?;
        return zero(medium, pages.end..range.end, Zeroing::Write);
    }
    let zeros = Buffer::new(CHUNK.min(range.end - range.start) as usize);
    for position in range.clone().step_by(CHUNK as usize) {
        medium.write_at(&zeros[..CHUNK.min(range.end - position) as usize], position)?;
    }
    Ok(())
}

/// Shows `visit` each page with its position, from the last to the first, until it finds something
/// or `limit` bytes have been read. Holes in an image are passed over, and do not count.
pub(super) fn backwards<T>(
    medium: &dyn Medium,
    limit: u64,
    mut visit: impl FnMut(u64, &[u8]) -> Option<T>,
) -> io::Result<Option<T>> {
    let mut buffer = Buffer::default();
    let (mut end, mut read) = (medium.size() / PAGE * PAGE, 0);
    while read < limit {
        end = start_of_hole(medium, end);
        if end == 0 {
            break;
        }
        let start = end.saturating_sub(CHUNK);
        let chunk = buffer.take((end - start) as usize);
        medium.read_at(chunk, start)?;
        for (index, page) in chunk.chunks(PAGE as usize).enumerate().rev() {
            if let Some(found) = visit(start + index as u64 * PAGE, page) {
                return Ok(Some(found));
            }
        }
        read += end - start;
        end = start;
    }
    Ok(None)
}

/// The first page from which there is only a hole up to `end`, by bisection.
fn start_of_hole(medium: &dyn Medium, end: u64) -> u64 {
    let (mut low, mut high) = (0, end / PAGE);
    while low < high {
        let middle = low.midpoint(high);
        if medium.next_data(middle * PAGE) >= end {
            high = middle;
        } else {
            low = middle + 1;
        }
    }
    high * PAGE
}

/// Zeroed bytes that start on a page boundary, as direct I/O needs.
#[derive(Default)]
pub struct Buffer {
    bytes: Vec<u8>,
    used: Range<usize>,
}

impl Buffer {
    pub fn new(len: usize) -> Self {
        let bytes = vec![0; len + PAGE as usize];
        let start = bytes.as_ptr().addr().wrapping_neg() % PAGE as usize;
        Self {
            bytes,
            used: start..start + len,
        }
    }

    /// The first `len` bytes, of any content. The buffer grows if it must.
    pub fn take(&mut self, len: usize) -> &mut [u8] {
        if self.len() < len {
            *self = Self::new(len);
        }
        &mut self[..len]
    }
}

impl Deref for Buffer {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.bytes[self.used.clone()]
    }
}

impl DerefMut for Buffer {
    fn deref_mut(&mut self) -> &mut [u8] {
        &mut self.bytes[self.used.clone()]
    }
}
