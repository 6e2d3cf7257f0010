//! Syncs the medium for many threads, and never forgets a failure.
//!
//! Linux reports a failed writeback to one `fsync` only, and marks the lost pages clean. Any other
//! `fsync`, at the same time or later, succeeds. So syncs run one at a time, and after a failure
//! none is believed.

use std::io;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};

use parking_lot::Mutex;

use super::medium::Medium;

#[derive(Default)]
pub(super) struct Flusher {
    started: AtomicU64,
    /// The number of syncs that have succeeded. It is locked during each.
    finished: Mutex<u64>,
    failure: OnceLock<io::Error>,
}

impl Flusher {
    /// Makes every write that has returned durable. Threads that wait together share one sync.
    pub fn flush(&self, medium: &dyn Medium) -> io::Result<()> {
        // A sync that is under way may have begun before the caller's write.
        let needed = self.started.load(SeqCst) + 1;
        let mut finished = self.finished.lock();
        if *finished < needed && self.failure.get().is_none() {
            self.started.fetch_add(1, SeqCst);
            match medium.sync() {
                Ok(()) => *finished += 1,
                Err(cause) => _ = self.failure.set(cause),
            }
        }
        self.check()
    }

    /// Fails once any sync has.
    pub fn check(&self) -> io::Result<()> {
        match self.failure.get() {
            None => Ok(()),
            Some(cause) => Err(io::Error::new(
                cause.kind(),
                format!(
                    "a flush failed, so writes may have been lost: {cause}; check the disk, restart \
                     the server, and check the file system"
                ),
            )),
        }
    }
}
