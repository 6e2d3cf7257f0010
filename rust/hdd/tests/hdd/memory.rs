//! A medium in memory that remembers what was synced, and fails on cue.

use std::io;
use std::ops::Range;
use std::sync::Arc;

use ferrostripe_hdd::AreaSize;
use ferrostripe_hdd::device::{self, Device, FormatOptions, Label, Medium};
use ferrostripe_hdd::engine::{Activity, Policy};
use parking_lot::{Mutex, MutexGuard};

pub const MIB: usize = 1 << 20;
const SECTOR: usize = 512;

pub enum Event {
    Write(usize, Vec<u8>),
    Sync,
}

#[derive(Default)]
pub struct Inner {
    pub bytes: Vec<u8>,
    /// Writes and syncs, while recording.
    pub log: Option<Vec<Event>>,
    /// Every read and write as (position, length), while watching.
    pub accesses: Option<Vec<(u64, u64)>>,
    pub bad_sectors: Range<usize>,
    pub sync_fails: bool,
    /// Whether it can punch holes, as an image can and most disks cannot.
    pub punches: bool,
}

#[derive(Clone, Default)]
pub struct Memory(Arc<Mutex<Inner>>);

impl Memory {
    pub fn new(bytes: Vec<u8>) -> Self {
        let memory = Self::default();
        memory.inner().bytes = bytes;
        memory
    }

    /// Formatted, with a quarter for the area.
    pub fn formatted(size: usize) -> Self {
        let memory = Self::new(vec![0; size]);
        memory.format(false, false).unwrap();
        memory
    }

    pub fn format(&self, keep_data: bool, force: bool) -> ferrostripe_hdd::Result<Label> {
        let options = FormatOptions {
            area: AreaSize::Percent(25.0),
            keep_data,
            force,
        };
        device::format(self, options, &mut |_, _| ())
    }

    pub fn detach(&self) -> ferrostripe_hdd::Result<u64> {
        device::detach(self, &mut |_, _| ())
    }

    pub fn open(&self, policy: Policy) -> Device {
        Device::open(self.clone(), policy, None).unwrap()
    }

    pub fn inner(&self) -> MutexGuard<'_, Inner> {
        self.0.lock()
    }

    pub fn bytes(&self) -> Vec<u8> {
        self.inner().bytes.clone()
    }

    pub fn area(&self) -> Range<usize> {
        let geometry = Label::load(self).unwrap().geometry();
        geometry.middle() as usize..(geometry.middle() + geometry.area) as usize
    }

    /// How many writes and syncs have been recorded.
    pub fn now(&self) -> usize {
        self.inner().log.as_ref().map_or(0, Vec::len)
    }

    /// Runs `work`, then calls `check` with each disk that a power cut at any point could leave:
    /// with none of the unsynced writes, all, only the last, and a random choice of their sectors.
    pub fn cut_power<T>(&self, work: impl FnOnce() -> T, mut check: impl FnMut(&T, usize, Memory)) {
        let mut durable = self.bytes();
        self.inner().log = Some(Vec::new());
        let result = work();
        let log = self.inner().log.take().unwrap();
        let mut random = fastrand::Rng::with_seed(7);
        let mut unsynced: Vec<(usize, &[u8])> = Vec::new();
        for (index, event) in log.iter().enumerate() {
            match event {
                Event::Write(position, bytes) => unsynced.push((*position, bytes)),
                Event::Sync => {
                    for (position, bytes) in unsynced.drain(..) {
                        durable[position..][..bytes.len()].copy_from_slice(bytes);
                    }
                }
            }
            for outcome in 0..if unsynced.is_empty() { 1 } else { 4 } {
                let mut image = durable.clone();
                for (number, &(position, bytes)) in unsynced.iter().enumerate() {
                    for (at, sector) in (position..).step_by(SECTOR).zip(bytes.chunks(SECTOR)) {
                        if [false, true, number + 1 == unsynced.len(), random.bool()][outcome] {
                            image[at..][..sector.len()].copy_from_slice(sector);
                        }
                    }
                }
                check(&result, index + 1, Self::new(image));
            }
        }
    }
}

impl Inner {
    fn access(&mut self, position: u64, len: usize) -> io::Result<&mut [u8]> {
        let range = position as usize..position as usize + len;
        if range.start < self.bad_sectors.end && self.bad_sectors.start < range.end {
            return Err(io::Error::other("bad sector"));
        }
        if let Some(accesses) = &mut self.accesses {
            accesses.push((position, len as u64));
        }
        self.bytes
            .get_mut(range)
            .ok_or(io::ErrorKind::UnexpectedEof.into())
    }
}

impl Medium for Memory {
    fn size(&self) -> u64 {
        self.inner().bytes.len() as u64
    }

    fn read_at(&self, buf: &mut [u8], position: u64) -> io::Result<()> {
        buf.copy_from_slice(self.inner().access(position, buf.len())?);
        Ok(())
    }

    fn write_at(&self, buf: &[u8], position: u64) -> io::Result<()> {
        let mut inner = self.inner();
        inner.access(position, buf.len())?.copy_from_slice(buf);
        if let Some(log) = &mut inner.log {
            log.push(Event::Write(position as usize, buf.to_vec()));
        }
        Ok(())
    }

    fn punch(&self, position: u64, len: u64) -> bool {
        assert!((position | len).is_multiple_of(4096));
        let punches = self.inner().punches;
        punches && self.write_at(&vec![0; len as usize], position).is_ok()
    }

    fn sync(&self) -> io::Result<()> {
        let mut inner = self.inner();
        if inner.sync_fails {
            return Err(io::Error::other("the disk's cache was lost"));
        }
        if let Some(log) = &mut inner.log {
            log.push(Event::Sync);
        }
        Ok(())
    }
}

pub fn noise(seed: u64, len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    fastrand::Rng::with_seed(seed).fill(&mut bytes);
    bytes
}

pub fn read(device: &Device, offset: usize, len: usize) -> Vec<u8> {
    let mut bytes = vec![0xee; len];
    device.read(&mut bytes, offset as u64).unwrap();
    bytes
}

pub fn contents(device: &Device) -> Vec<u8> {
    read(device, 0, device.size() as usize)
}

/// Fills a device with noise and returns it.
pub fn fill(device: &Device) -> Vec<u8> {
    let data = noise(1, device.size() as usize);
    device.write(&data, 0).unwrap();
    device.flush().unwrap();
    data
}

/// Eight pages, by turns at the two ends of a device: the best case for a cache in the middle.
pub fn hot_pages(device: &Device) -> [usize; 8] {
    let last = device.size() as usize - 4096;
    std::array::from_fn(|n| {
        if n % 2 == 0 {
            n * 8192
        } else {
            last - (n - 1) * 8192
        }
    })
}

/// Reads the hot pages once, checks them, and returns how many came from the area.
pub fn read_hot(device: &Device, data: &[u8]) -> u64 {
    let before = device.label().tally.hits;
    for offset in hot_pages(device) {
        assert!(
            read(device, offset, 4096) == data[offset..][..4096],
            "wrong bytes at {offset}"
        );
    }
    device.label().tally.hits - before
}

/// Reads the hot pages until they all come from the area.
pub fn warm(device: &Device, data: &[u8]) {
    for _ in 0..1000 {
        if read_hot(device, data) == 8 {
            return;
        }
        device.copy_batch(Activity::Idle);
    }
    panic!("the area never became warm");
}
