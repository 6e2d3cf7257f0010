//! What the engine asks of the disk.

use std::ops::Range;

/// Read the `fetches`, one after the other, into one buffer. Then write the `fills` from it.
#[derive(Debug, Default)]
pub struct Plan {
    pub fetches: Vec<Fetch>,
    pub fills: Vec<Fill>,
    /// Bytes in the buffer before those that were asked for: copies are read in whole blocks.
    pub skip: u64,
    /// The last read ended inside the first block of this one, so that block is still in memory.
    pub first_block_in_memory: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fetch {
    pub offset: u64,
    pub len: u64,
    /// Where in the area to read, if not at home.
    pub copy: Option<u64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fill {
    /// Where in the buffer the bytes are.
    pub from: u64,
    pub len: u64,
    /// Where in the area they go.
    pub to: u64,
}

impl Plan {
    pub fn buffer_len(&self) -> u64 {
        self.fetches.iter().map(|fetch| fetch.len).sum()
    }

    /// The address of the byte that is fetched into `place` in the buffer.
    pub fn offset_at(&self, mut place: u64) -> u64 {
        for fetch in &self.fetches {
            if place < fetch.len {
                return fetch.offset + place;
            }
            place -= fetch.len;
        }
        unreachable!("fills lie within the buffer")
    }

    pub(super) fn clear(&mut self) {
        self.fetches.clear();
        self.fills.clear();
        self.skip = 0;
        self.first_block_in_memory = false;
    }

    pub(super) fn fetch(&mut self, range: Range<u64>, copy: Option<u64>) {
        let (offset, len) = (range.start, range.end - range.start);
        match self.fetches.last_mut() {
            Some(last)
                if last.offset + last.len == offset
                    && last.copy.map(|at| at + last.len) == copy =>
            {
                last.len += len;
            }
            _ => self.fetches.push(Fetch { offset, len, copy }),
        }
    }

    pub(super) fn fill(&mut self, from: u64, len: u64, to: u64) {
        match self.fills.last_mut() {
            Some(last) if last.from + last.len == from && last.to + last.len == to => {
                last.len += len;
            }
            _ => self.fills.push(Fill { from, len, to }),
        }
    }
}
