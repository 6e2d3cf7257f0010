//! What a restore needs of the local disk: holes, paths of any length, and durability.

use std::ffi::OsStr;
use std::fs::{self, File};
use std::io;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use rustix::fs::{Mode, OFlags, mkdirat, openat, symlinkat};

/// The smallest hole that common file systems keep.
const BLOCK: usize = 4096;

/// Writes `bytes` at `offset` of a new file, leaving a hole for each stretch of zeros that could
/// fill a block. The caller sets the file's length at the end.
pub fn write_sparse(file: &File, mut offset: u64, mut bytes: &[u8]) -> io::Result<()> {
    static ZEROS: [u8; BLOCK] = [0; BLOCK];
    while !bytes.is_empty() {
        // Each step covers the blocks of data up to the next block of zeros, and that block.
        let (mut data, mut zeros) = (0, 0);
        while data < bytes.len() && zeros == 0 {
            let to_boundary = BLOCK - ((offset + data as u64) % BLOCK as u64) as usize;
            let block = &bytes[data..bytes.len().min(data + to_boundary)];
            match *block == ZEROS[..block.len()] {
                true => zeros = block.len(),
                false => data += block.len(),
            }
        }
        file.write_all_at(&bytes[..data], offset)?;
        offset += (data + zeros) as u64;
        bytes = &bytes[data + zeros..];
    }
    Ok(())
}

/// A place in a tree of folders. It moves one name at a time, so that no path is too long for it
/// and it never passes through a link.
pub struct TreeCursor {
    folder: File,
    pub depth: usize,
}

impl TreeCursor {
    pub fn new(root: &Path) -> io::Result<Self> {
        let folder = File::open(root)?;
        Ok(Self { folder, depth: 0 })
    }

    fn step(&mut self, name: &OsStr) -> io::Result<File> {
        let flags = OFlags::RDONLY | OFlags::DIRECTORY | OFlags::NOFOLLOW | OFlags::CLOEXEC;
        let next = openat(&self.folder, name, flags, Mode::empty())?;
        Ok(std::mem::replace(&mut self.folder, next.into()))
    }

    pub fn enter(&mut self, name: &OsStr) -> io::Result<()> {
        self.depth += 1;
        self.step(name).map(drop)
    }

    /// Goes up, and returns the folder that it left.
    pub fn leave(&mut self) -> io::Result<File> {
        self.depth -= 1;
        self.step("..".as_ref())
    }

    pub fn create_folder(&self, name: &OsStr) -> io::Result<()> {
        Ok(mkdirat(&self.folder, name, Mode::RWXU)?)
    }

    pub fn create_file(&self, name: &OsStr) -> io::Result<File> {
        let flags = OFlags::WRONLY | OFlags::CREATE | OFlags::EXCL | OFlags::CLOEXEC;
        Ok(openat(&self.folder, name, flags, Mode::RUSR | Mode::WUSR)?.into())
    }

    pub fn create_link(&self, name: &OsStr, target: &OsStr) -> io::Result<()> {
        Ok(symlinkat(target, &self.folder, name)?)
    }
}

/// Makes a whole tree durable with one call, which is far quicker than one for each file.
#[cfg(target_os = "linux")]
pub fn sync_tree(root: &File) -> io::Result<()> {
    Ok(rustix::fs::syncfs(root)?)
}

#[cfg(not(target_os = "linux"))]
pub fn sync_tree(root: &File) -> io::Result<()> {
    rustix::fs::sync();
    root.sync_all()
}

/// The folder that is to hold a target. The parts of it that had to be made are removed again,
/// unless [`Parent::keep`] is called.
pub struct Parent {
    pub path: PathBuf,
    created: usize,
}

impl Parent {
    pub fn create(target: &Path) -> io::Result<Self> {
        let path = Path::new(".").join(target.parent().unwrap_or(Path::new("")));
        let created = path
            .ancestors()
            .take_while(|folder| !folder.exists())
            .count();
        let parent = Self { path, created };
        fs::create_dir_all(&parent.path)?;
        Ok(parent)
    }

    /// Makes the target's name, and the new folders above it, durable.
    pub fn keep(mut self) -> io::Result<()> {
        let changed = std::mem::take(&mut self.created) + 1;
        for folder in self.path.ancestors().take(changed) {
            match File::open(folder) {
                // A drop box may be written to but not opened.
                Err(cause) if cause.kind() == io::ErrorKind::PermissionDenied => {}
                folder => sync_if_possible(&folder?)?,
            }
        }
        Ok(())
    }
}

impl Drop for Parent {
    fn drop(&mut self) {
        for folder in self.path.ancestors().take(self.created) {
            let _ = fs::remove_dir(folder);
        }
    }
}

/// Pipes, terminals and the folders of some file systems have nothing to sync.
pub fn sync_if_possible(file: &File) -> io::Result<()> {
    use io::ErrorKind::{InvalidInput, Unsupported};
    match file.sync_all() {
        Err(cause) if matches!(cause.kind(), InvalidInput | Unsupported) => Ok(()),
        outcome => outcome,
    }
}
