//! The block device: the engine's plans, carried out on a disk.
//!
//! Invariants:
//!
//! 1. Every write goes home, and only home. The area can be lost at any time.
//! 2. A write invalidates its blocks' copies before it starts, and no copy is made while any
//!    request is under way. So a valid copy equals its home.
//! 3. The label says `Open` durably before the first write, and a map counts only under `Closed`.
//!    So no stale map outlives a power cut.
//! 4. A copy is served only if it matches the checksum that was taken when it was made.
//! 5. Once a flush has failed, no write or flush succeeds, and the device does not close cleanly.

mod contents;
mod disk;
mod flush;
mod format;
mod label;
mod map;
mod medium;
mod repair;

use std::io;
use std::ops::Range;

use parking_lot::{Mutex, RwLock};

use crate::engine::{Activity, Engine, Fetch, Geometry, Plan, Policy};
use crate::{PAGE, Result};
pub use disk::{Disk, Io};
use flush::Flusher;
pub use format::{FormatOptions, Progress, detach, format};
use label::FRONT;
pub use label::{Label, MapSummary, State};
pub use medium::{Buffer, Medium, Zeroing};
pub use repair::repair;

/// Any number of threads may use it at once, so the disk can reorder their requests.
pub struct Device {
    medium: Box<dyn Medium>,
    flusher: Flusher,
    label: Label,
    geometry: Geometry,
    block: usize,
    /// A checksum for each block of the area. Requests share this lock, and copying takes it alone.
    sums: RwLock<Vec<u32>>,
    /// Never held during I/O.
    engine: Mutex<Engine>,
    /// The block in which the last read from the area ended. It is checked like one from the disk.
    last_block: Mutex<Vec<u8>>,
}

impl Device {
    /// `socket` is noted in the label, for `stats` to find the server.
    pub fn open(
        medium: impl Medium + 'static,
        policy: Policy,
        socket: Option<String>,
    ) -> Result<Self> {
        let mut label = Label::load(&medium)?;
        label.state.expect_ready()?;
        repair::expect_not_reused(&medium)?;
        let geometry = label.geometry();
        let cold = || Engine::new(geometry, policy, label.tally);
        let mut engine = cold();
        let granularity = engine.granularity();
        let mut sums = vec![0; granularity.slots as usize * granularity.blocks_per_extent()];
        if Label::read(&medium, 0).is_err() {
            // Whatever overwrote it may have written elsewhere too.
            log::warn!("the label is damaged; using the spare, and starting with an empty area");
        } else if let State::Closed { map } = label.state {
            if let Some(summary) = map
                && let Err(cause) = map::load(&medium, &label, summary, &mut engine, &mut sums)
            {
                log::warn!("starting with an empty area, as its map cannot be used: {cause}");
                engine = cold();
            }
        } else {
            log::warn!("the device was not shut down cleanly; starting with an empty area");
        }
        label.policy = policy;
        label.commit(&medium, State::Open { socket })?;
        Ok(Self {
            medium: Box::new(medium),
            flusher: Flusher::default(),
            label,
            geometry,
            block: granularity.block as usize,
            sums: RwLock::new(sums),
            engine: Mutex::new(engine),
            last_block: Mutex::default(),
        })
    }

    /// Saves the map and the tally. A device that is just dropped starts cold next time.
    pub fn close(self) -> Result<()> {
        let (medium, mut label) = (&*self.medium, self.label());
        let map = map::save(medium, &label, &self.engine.lock(), &self.sums.read())
            .inspect_err(|cause| log::warn!("the map of the area was not saved: {cause}"))
            .ok();
        self.flush()?;
        Ok(label.commit(medium, State::Closed { map })?)
    }

    pub fn size(&self) -> u64 {
        self.geometry.home
    }

    /// The label, with the tally as it stands now.
    pub fn label(&self) -> Label {
        Label {
            tally: self.engine.lock().tally(),
            ..self.label.clone()
        }
    }

    pub fn read(&self, buf: &mut [u8], offset: u64) -> io::Result<()> {
        let Some(range) = self.range(offset, buf.len() as u64)? else {
            return Ok(());
        };
        let mut plan = Plan::default();
        if self.label.policy == Policy::Adaptive {
            let sums = self.sums.read();
            self.engine.lock().read(range, &mut plan);
            deliver(&plan, buf, |bytes| self.fetch(&plan, &sums, bytes))
        } else {
            let mut sums = self.sums.write();
            self.engine.lock().read(range, &mut plan);
            deliver(&plan, buf, |bytes| {
                self.fetch_and_fill(&plan, &mut sums, bytes)
            })
        }
    }

    pub fn write(&self, buf: &[u8], offset: u64) -> io::Result<()> {
        self.change(offset, buf.len() as u64, |position, part| {
            self.medium.write_at(&buf[part], position)
        })
    }

    pub fn write_zeros(&self, offset: u64, len: u64, how: Zeroing) -> io::Result<()> {
        self.change(offset, len, |position, part| {
            medium::zero(&*self.medium, position..position + part.len() as u64, how)
        })
    }

    /// Gives up the whole pages of a range. Their copies are dropped, and their homes are freed if
    /// the medium can; they then read as zeros, and otherwise as before.
    pub fn trim(&self, offset: u64, len: u64) -> io::Result<()> {
        self.range(offset, len)?;
        self.flusher.check()?;
        let pages = offset.next_multiple_of(PAGE)..(offset + len) / PAGE * PAGE;
        if pages.is_empty() {
            return Ok(());
        }
        let _shared = self.sums.read();
        self.engine.lock().trim(pages.clone());
        self.at_home(pages.start, pages.end - pages.start, |position, part| {
            self.medium.punch(position, part.len() as u64);
            Ok(())
        })
    }

    /// Makes every write that has returned durable.
    pub fn flush(&self) -> io::Result<()> {
        self.flusher.flush(&*self.medium).inspect_err(|_| {
            // A write may have been copied and then lost at home.
            let _alone = self.sums.write();
            self.engine.lock().forget_all();
        })
    }

    /// Copies a batch into the area if one is due, and says whether it did. Call it after each
    /// request, and as `Idle` when there has been none for a while.
    pub fn copy_batch(&self, activity: Activity) -> bool {
        if !self.engine.lock().batch_due(activity) {
            return false;
        }
        let mut sums = self.sums.write();
        let mut plan = Plan::default();
        {
            let mut engine = self.engine.lock();
            if !engine.batch_due(activity) {
                return false;
            }
            engine.batch(activity, &mut plan);
        }
        let mut bytes = Buffer::new(plan.buffer_len() as usize);
        if let Err(cause) = self.fetch_and_fill(&plan, &mut sums, &mut bytes) {
            log::warn!("data to copy into the area could not be read: {cause}");
        }
        !plan.fills.is_empty()
    }

    fn range(&self, offset: u64, len: u64) -> io::Result<Option<Range<u64>>> {
        match offset.checked_add(len) {
            Some(end) if end <= self.size() => Ok((len > 0).then_some(offset..end)),
            _ => Err(io::Error::new(
                io::ErrorKind::InvalidInput,
                "the request goes past the end of the device",
            )),
        }
    }

    fn change(
        &self,
        offset: u64,
        len: u64,
        apply: impl FnMut(u64, Range<usize>) -> io::Result<()>,
    ) -> io::Result<()> {
        let Some(range) = self.range(offset, len)? else {
            return Ok(());
        };
        self.flusher.check()?;
        let _shared = self.sums.read();
        self.engine.lock().write(range);
        self.at_home(offset, len, apply)
    }

    /// Calls `access` for each piece of a range, with its position and its place in the range.
    fn at_home(
        &self,
        offset: u64,
        len: u64,
        mut access: impl FnMut(u64, Range<usize>) -> io::Result<()>,
    ) -> io::Result<()> {
        let mut done = FRONT.saturating_sub(offset).min(len);
        if done > 0 {
            access(self.label.front() + offset, 0..done as usize)?;
        }
        for (position, piece) in self.geometry.pieces(offset + done, len - done) {
            access(position, done as usize..(done + piece) as usize)?;
            done += piece;
        }
        Ok(())
    }

    /// Goes on after a failure, so that one bad sector does not spoil a whole batch.
    fn fetch(&self, plan: &Plan, sums: &[u32], mut bytes: &mut [u8]) -> io::Result<()> {
        let mut result = Ok(());
        let mut in_memory = plan.first_block_in_memory;
        for fetch in &plan.fetches {
            let (part, rest) = bytes.split_at_mut(fetch.len as usize);
            bytes = rest;
            if let Some(at) = fetch.copy {
                match self.read_copy(fetch, at, std::mem::take(&mut in_memory), sums, part) {
                    Ok(()) => continue,
                    Err(cause) => {
                        log::warn!(
                            "the copy of byte {} is damaged; reading its home: {cause}",
                            fetch.offset
                        );
                        self.engine.lock().damaged(fetch);
                    }
                }
            }
            let read = |position, piece| self.medium.read_at(&mut part[piece], position);
            if let Err(cause) = self.at_home(fetch.offset, fetch.len, read) {
                self.engine.lock().unreadable(fetch);
                result = Err(cause);
            }
        }
        result
    }

    fn read_copy(
        &self,
        fetch: &Fetch,
        at: u64,
        in_memory: bool,
        sums: &[u32],
        bytes: &mut [u8],
    ) -> io::Result<()> {
        let sums = &sums[at as usize / self.block..];
        let mut done = 0;
        if in_memory {
            // Another thread's read may have replaced it.
            let last_block = self.last_block.lock();
            if last_block.len() == self.block.min(bytes.len())
                && checksum(fetch.offset, &last_block) == sums[0]
            {
                done = last_block.len();
                bytes[..done].copy_from_slice(&last_block);
            }
        }
        if done < bytes.len() {
            self.medium.read_at(
                &mut bytes[done..],
                self.geometry.middle() + at + done as u64,
            )?;
        }
        let offsets = (fetch.offset..).step_by(self.block);
        let mut blocks = offsets.zip(bytes.chunks(self.block)).zip(sums);
        if !blocks.all(|((offset, block), &sum)| checksum(offset, block) == sum) {
            return Err(io::Error::other("its checksum is wrong"));
        }
        if let Some(last) = bytes.chunks(self.block).next_back() {
            last.clone_into(&mut self.last_block.lock());
        }
        Ok(())
    }

    /// Fails only if home could not be read: the area is not needed.
    fn fetch_and_fill(&self, plan: &Plan, sums: &mut [u32], bytes: &mut [u8]) -> io::Result<()> {
        let fetched = self.fetch(plan, sums, bytes);
        if let Err(cause) = self.fill(plan, sums, bytes) {
            log::warn!("the area could not be written: {cause}");
            let mut engine = self.engine.lock();
            for fetch in &plan.fetches {
                engine.forget(fetch.offset..fetch.offset + fetch.len);
            }
        }
        fetched
    }

    fn fill(&self, plan: &Plan, sums: &mut [u32], bytes: &[u8]) -> io::Result<()> {
        for fill in &plan.fills {
            let part = &bytes[fill.from as usize..][..fill.len as usize];
            self.medium
                .write_at(part, self.geometry.middle() + fill.to)?;
            let places = (fill.from..).step_by(self.block);
            let sums = &mut sums[fill.to as usize / self.block..];
            for ((place, block), sum) in places.zip(part.chunks(self.block)).zip(sums) {
                *sum = checksum(plan.offset_at(place), block);
            }
        }
        Ok(())
    }
}

/// Lets `fetch` fill the plan's buffer, which is `buf` itself unless the plan reads more than that.
fn deliver(
    plan: &Plan,
    buf: &mut [u8],
    fetch: impl FnOnce(&mut [u8]) -> io::Result<()>,
) -> io::Result<()> {
    let len = plan.buffer_len() as usize;
    if len == buf.len() {
        return fetch(buf);
    }
    let mut bytes = Buffer::new(len);
    fetch(&mut bytes)?;
    buf.copy_from_slice(&bytes[plan.skip as usize..][..buf.len()]);
    Ok(())
}

/// The address is part of it, so that a sound copy of another block fails too.
fn checksum(offset: u64, block: &[u8]) -> u32 {
    let mut crc = crc32fast::Hasher::new();
    crc.update(&offset.to_le_bytes());
    crc.update(block);
    crc.finalize()
}
