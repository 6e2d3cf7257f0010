//! From the local file system into the store.

use std::collections::HashSet;
use std::fs::{self, File, Metadata};
use std::io::{self, BufWriter, Read, Seek, Write};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use rustix::fs::{Mode, OFlags};
use walkdir::WalkDir;

use super::exclude::Exclusions;
use super::listing::{MemberKind, Record};
use crate::bucket::connect::Location;
use crate::error::{Error, Result, printable};
use crate::local;
use crate::store::Store;
use crate::write::{Writer, Written};

/// What to leave out of a folder. Start from the default, then set fields.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct PutOptions {
    /// Patterns with `*`, `?`, `[a-z]` and `**`. One that starts with `/` or `./` matches from the
    /// folder on, or an absolute path; any other matches at any depth. One that ends in `/`
    /// matches only folders.
    pub exclude: Vec<String>,
    /// Whether a member that vanishes or cannot be read is left out with a warning, and counted in
    /// [`Written::unreadable`]. Otherwise nothing is stored.
    pub skip_unreadable: bool,
}

impl Store {
    /// Stores a file, or a folder with all that is in it, as one object. `progress` is told of
    /// the bytes read.
    ///
    /// Inside a folder, links are stored and not followed, and sockets, pipes and devices are
    /// skipped. If anything cannot be read, nothing is stored.
    pub fn put(
        &self,
        path: &Path,
        name: impl AsRef<[u8]>,
        progress: &dyn Fn(u64),
    ) -> Result<Written> {
        self.put_with(path, name, &PutOptions::default(), progress)
    }

    /// Does as [`Store::put`], but can leave members of a folder out.
    pub fn put_with(
        &self,
        path: &Path,
        name: impl AsRef<[u8]>,
        options: &PutOptions,
        progress: &dyn Fn(u64),
    ) -> Result<Written> {
        let exclusions = Exclusions::new(&options.exclude, path)?;
        let metadata = fs::metadata(path).map_err(unreadable(path))?;
        let input = || -> Result<Input> {
            Ok(Input {
                writer: self.writer(name.as_ref())?,
                buffer: vec![0; 256 << 10],
                progress,
            })
        };
        if !metadata.is_dir() {
            let (file, mut input) = (File::open(path).map_err(unreadable(path))?, input()?);
            let copied = input.copy_file(&file, path)?;
            copied.map_err(|failure| unreadable(path)(failure.cause))?;
            return input.writer.commit();
        }

        let mut source = Source {
            root: path,
            exclusions,
            own_folders: self.own_folders(),
            skip_unreadable: options.skip_unreadable,
            unreadable: HashSet::new(),
        };
        if source.own_folders.contains(&identity(&metadata)) {
            return Err(Error::invalid("a store cannot be put into itself"));
        }
        loop {
            if let Some(written) = source.store(input()?, self.state())? {
                return Ok(written);
            }
        }
    }

    /// The store's folder and the state folder, which change as the store is written to.
    fn own_folders(&self) -> Vec<(u64, u64)> {
        let _ = local::create_folder(self.state());
        let folder = Location::parse(&self.context().options.url)
            .ok()
            .and_then(Location::folder);
        let folders = [Some(self.state()), folder.as_deref()].into_iter();
        folders
            .filter_map(|folder| Some(identity(&fs::metadata(folder?).ok()?)))
            .collect()
    }
}

fn identity(metadata: &Metadata) -> (u64, u64) {
    (metadata.dev(), metadata.ino())
}

fn shown(path: &Path) -> String {
    printable(path.as_os_str().as_bytes())
}

fn unreadable(path: &Path) -> impl Fn(io::Error) -> Error {
    move |cause| Error::local("read", path, &cause)
}

/// A failure of the input, as opposed to one of the store.
struct ReadFailure {
    cause: io::Error,
    /// Whether some of the file's bytes have gone to the writer already.
    is_midway: bool,
}

type ReadResult<T> = std::result::Result<T, ReadFailure>;

/// A member that is ready to be stored.
enum Opened {
    Folder,
    File(File),
    Link(PathBuf),
    /// A socket, a pipe or a device.
    Special,
}

fn open(path: &Path, is_root: bool) -> io::Result<(Opened, Metadata)> {
    let metadata = match is_root {
        true => fs::metadata(path)?,
        false => fs::symlink_metadata(path)?,
    };
    let opened = if metadata.is_dir() {
        // Tried now, so that a folder that cannot be listed is not stored as an empty one.
        fs::read_dir(path).map(|_| Opened::Folder)?
    } else if metadata.is_symlink() {
        Opened::Link(fs::read_link(path)?)
    } else if metadata.is_file() {
        // It may have become a link or a pipe since, which must be neither followed nor awaited.
        let flags = OFlags::RDONLY | OFlags::NOFOLLOW | OFlags::NONBLOCK | OFlags::CLOEXEC;
        let file = File::from(rustix::fs::open(path, flags, Mode::empty())?);
        let metadata = file.metadata()?;
        return Ok((
            if metadata.is_file() {
                Opened::File(file)
            } else {
                Opened::Special
            },
            metadata,
        ));
    } else {
        Opened::Special
    };
    Ok((opened, metadata))
}

/// A folder on its way into the store.
struct Source<'a> {
    root: &'a Path,
    exclusions: Exclusions,
    own_folders: Vec<(u64, u64)>,
    skip_unreadable: bool,
    unreadable: HashSet<PathBuf>,
}

impl Source<'_> {
    /// Returns `None` if a file failed midway. Its bytes cannot be taken out of the object, so the
    /// folder must be stored again without it; the packs that were uploaded are reused.
    fn store(&mut self, mut input: Input, state: &Path) -> Result<Option<Written>> {
        let spool_failed = |cause: io::Error| Error::local("write in", state, &cause);
        let mut listing = BufWriter::new(local::spool(state)?);
        let mut skipped = 0;
        // Sorted, so that similar trees give similar listings and packs.
        let mut walk = WalkDir::new(self.root).sort_by_file_name().into_iter();
        while let Some(entry) = walk.next() {
            let entry = match entry {
                Ok(entry) => entry,
                Err(failure) => {
                    let path = failure.path().unwrap_or(self.root).to_owned();
                    self.leave_out(&path, failure.into())?;
                    continue;
                }
            };
            let (path, is_folder) = (entry.path(), entry.file_type().is_dir());
            let opened = match self.open_member(path, entry.depth(), is_folder)? {
                Some(opened) => opened,
                None if is_folder => {
                    walk.skip_current_dir();
                    continue;
                }
                None => continue,
            };
            let (opened, metadata) = opened;
            let mut record = Record {
                kind: MemberKind::Folder,
                // The system's limit on the length of a path keeps the depth small.
                depth: entry.depth() as u16,
                mode: (metadata.mode() & 0o7777) as u16,
                modified: (metadata.mtime(), metadata.mtime_nsec() as u32),
                size: 0,
                name: if entry.depth() > 0 {
                    entry.file_name().as_bytes()
                } else {
                    b""
                },
                target: b"",
            };
            match &opened {
                Opened::Folder => {}
                Opened::Link(target) => {
                    (record.kind, record.target) =
                        (MemberKind::Link, target.as_os_str().as_bytes());
                }
                Opened::File(file) => match input.copy_file(file, path)? {
                    Ok(size) => (record.kind, record.size) = (MemberKind::File, size),
                    Err(ReadFailure { cause, is_midway }) => {
                        self.leave_out(path, cause)?;
                        if is_midway {
                            return Ok(None);
                        }
                        continue;
                    }
                },
                Opened::Special => {
                    log::warn!("skipped {}: not a file, folder or link", shown(path));
                    skipped += 1;
                    continue;
                }
            }
            listing.write_all(&record.encode()).map_err(spool_failed)?;
        }
        listing.rewind().map_err(spool_failed)?;
        input.progress = &|_| {};
        let length = input.copy(listing.get_ref())?;
        let length = length.map_err(|failure| unreadable(state)(failure.cause))?;
        let written = input.writer.commit_as(Some(length))?;
        let unreadable = self.unreadable.len() as u64;
        Ok(Some(Written {
            skipped,
            unreadable,
            ..written
        }))
    }

    /// Gives `None` for a member that is left out.
    fn open_member(
        &mut self,
        path: &Path,
        depth: usize,
        is_folder: bool,
    ) -> Result<Option<(Opened, Metadata)>> {
        if depth == 0 {
            return open(path, true).map(Some).map_err(unreadable(path));
        }
        let relative = path.strip_prefix(self.root).unwrap_or(path);
        if self.exclusions.covers(relative, is_folder) || self.unreadable.contains(path) {
            return Ok(None);
        }
        let cause = match open(path, false) {
            Ok((_, metadata)) if self.own_folders.contains(&identity(&metadata)) => {
                log::warn!("skipped {}: it is the store's own folder", shown(path));
                return Ok(None);
            }
            Ok((opened, metadata)) if metadata.is_dir() == is_folder => {
                return Ok(Some((opened, metadata)));
            }
            Ok(_) => io::Error::other("it was replaced meanwhile"),
            Err(cause) => cause,
        };
        self.leave_out(path, cause).map(|()| None)
    }

    fn leave_out(&mut self, path: &Path, cause: io::Error) -> Result<()> {
        let error = unreadable(path)(cause);
        if !self.skip_unreadable || path == self.root {
            return Err(error);
        }
        if self.unreadable.insert(path.into()) {
            log::warn!("{error}; it is left out");
        }
        Ok(())
    }
}

struct Input<'a> {
    writer: Writer,
    buffer: Vec<u8>,
    progress: &'a dyn Fn(u64),
}

impl Input<'_> {
    fn copy_file(&mut self, file: &File, path: &Path) -> Result<ReadResult<u64>> {
        let modified = || {
            file.metadata()
                .ok()
                .filter(Metadata::is_file)?
                .modified()
                .ok()
        };
        let before = modified();
        let copied = self.copy(file)?;
        if modified() != before {
            log::warn!("{} changed while it was read", shown(path));
        }
        Ok(copied)
    }

    fn copy(&mut self, mut file: &File) -> Result<ReadResult<u64>> {
        let mut size = 0;
        loop {
            match file.read(&mut self.buffer) {
                Ok(0) => return self.writer.end_file().map(|()| Ok(size)),
                Ok(length) => {
                    self.writer.write(&self.buffer[..length])?;
                    (self.progress)(length as u64);
                    size += length as u64;
                }
                Err(cause) if cause.kind() == io::ErrorKind::Interrupted => {}
                Err(cause) => {
                    return Ok(Err(ReadFailure {
                        cause,
                        is_midway: size > 0,
                    }));
                }
            }
        }
    }
}
