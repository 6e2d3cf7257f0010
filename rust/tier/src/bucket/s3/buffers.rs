//! Reuses the buffers of a scan's downloads. The allocator would give each back to the system,
//! and new pages cost as much to fault in as to fill.

use std::ops::RangeInclusive;
use std::sync::{Arc, Weak};

use bytes::Bytes;
use parking_lot::Mutex;

/// The sizes of a scan's requests. Every pooled buffer has room for the largest.
const POOLED: RangeInclusive<usize> = 2 << 20..=9 << 19;
const MAX_IDLE: usize = 8;

type Idle = Mutex<Vec<Vec<u8>>>;

/// Only the buffers in use keep the pool alive, so it is freed when the last scan ends.
static POOL: Mutex<Weak<Idle>> = Mutex::new(Weak::new());

/// The body of a reply, as it arrives.
pub struct Buffer {
    bytes: Vec<u8>,
    pool: Option<Arc<Idle>>,
}

impl Buffer {
    /// An empty buffer with room for `size` bytes.
    pub fn new(size: usize) -> Self {
        if !POOLED.contains(&size) {
            let bytes = Vec::with_capacity(size);
            return Self { bytes, pool: None };
        }
        let mut shared = POOL.lock();
        let pool = shared.upgrade().unwrap_or_default();
        *shared = Arc::downgrade(&pool);
        let idle = pool.lock().pop();
        Self {
            bytes: idle.unwrap_or_else(|| Vec::with_capacity(*POOLED.end())),
            pool: Some(pool),
        }
    }

    pub fn extend(&mut self, piece: &[u8]) {
        self.bytes.extend_from_slice(piece);
    }

    pub fn freeze(self) -> Bytes {
        Bytes::from_owner(self)
    }
}

impl AsRef<[u8]> for Buffer {
    fn as_ref(&self) -> &[u8] {
        &self.bytes
    }
}

impl Drop for Buffer {
    fn drop(&mut self) {
        let Some(pool) = &self.pool else { return };
        let mut idle = pool.lock();
        if idle.len() < MAX_IDLE {
            self.bytes.clear();
            idle.push(std::mem::take(&mut self.bytes));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_buffer_is_not_reused_while_a_slice_of_it_lives_and_comes_back_empty() {
        let filled = |byte: u8| {
            let mut buffer = Buffer::new(3 << 20);
            buffer.extend(&[byte; 10]);
            buffer.freeze()
        };
        let kept = filled(1).slice(2..4);
        for byte in 2..20 {
            assert_eq!(filled(byte), [byte; 10][..]);
        }
        assert_eq!(kept, [1, 1][..]);
    }
}
