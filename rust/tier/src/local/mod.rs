//! The state folder: all of it disposable, none of it trusted, and shared between processes.

pub mod index;
pub mod references;
pub mod scratch;
pub mod segments;
pub mod sorter;
pub mod usage;

use std::fs::{DirBuilder, File, TryLockError};
use std::io;
use std::os::unix::fs::DirBuilderExt;
use std::path::Path;
use std::time::{Duration, Instant};

use crate::error::{Error, Result};

/// A database's cache is small, as the system's own page cache stands behind it.
const PAGE_CACHE: usize = 4 << 20;

/// Makes a folder that only its owner can read, as the cache may hold plain data.
pub fn create_folder(folder: &Path) -> io::Result<()> {
    DirBuilder::new().recursive(true).mode(0o700).create(folder)
}

/// A file without a name, which goes away when it is closed or the process dies.
pub fn spool(state: &Path) -> Result<File> {
    create_folder(state)
        .and_then(|()| tempfile::tempfile_in(state))
        .map_err(|cause| Error::local("write in the state folder", state, &cause))
}

/// Opens and locks a small shared file. A stopped process must not hang the others, so this
/// gives up after a while.
fn lock(folder: &Path, name: &str) -> io::Result<File> {
    create_folder(folder)?;
    let mut options = File::options();
    let file = options
        .read(true)
        .write(true)
        .create(true)
        .open(folder.join(name))?;
    let started = Instant::now();
    loop {
        match file.try_lock() {
            Err(TryLockError::WouldBlock) if started.elapsed() < Duration::from_secs(2) => {
                std::thread::sleep(Duration::from_micros(500));
            }
            outcome => return Ok(outcome.map(|()| file)?),
        }
    }
}
