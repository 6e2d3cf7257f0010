//! A failed sync is reported once, as Linux does it, and must never be followed by a success.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::thread;
use std::time::Duration;

use ferrostripe_hdd::device::{Device, Label, Medium, State, Zeroing};
use ferrostripe_hdd::engine::Policy;

use crate::memory::{MIB, Memory, fill, read_hot, warm};

/// While `lost` is set, the next sync clears it and then fails slowly.
struct ReportsOnce {
    memory: Memory,
    lost: Arc<AtomicBool>,
}

impl Medium for ReportsOnce {
    fn size(&self) -> u64 {
        self.memory.size()
    }

    fn read_at(&self, buf: &mut [u8], position: u64) -> io::Result<()> {
        self.memory.read_at(buf, position)
    }

    fn write_at(&self, buf: &[u8], position: u64) -> io::Result<()> {
        self.memory.write_at(buf, position)
    }

    fn sync(&self) -> io::Result<()> {
        if self.lost.swap(false, SeqCst) {
            thread::sleep(Duration::from_millis(50));
            return Err(io::ErrorKind::StorageFull.into());
        }
        self.memory.sync()
    }
}

fn open(memory: &Memory) -> (Device, Arc<AtomicBool>) {
    let lost = Arc::new(AtomicBool::new(false));
    let medium = ReportsOnce {
        memory: memory.clone(),
        lost: lost.clone(),
    };
    (Device::open(medium, Policy::Lru, None).unwrap(), lost)
}

#[test]
fn no_flush_succeeds_beside_one_that_fails() {
    let (device, lost) = open(&Memory::formatted(MIB));
    lost.store(true, SeqCst);
    thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| assert!(device.flush().is_err()));
        }
    });
}

#[test]
fn after_a_failed_flush_only_reads_work_and_the_next_start_is_cold() {
    let memory = Memory::formatted(4 * MIB);
    let (device, lost) = open(&memory);
    let data = fill(&device);
    lost.store(true, SeqCst);
    for result in [
        device.flush(),
        device.flush(),
        device.write(&[1], 0),
        device.write_zeros(0, 1, Zeroing::Write),
        device.trim(0, 4096),
    ] {
        assert_eq!(result.unwrap_err().kind(), io::ErrorKind::StorageFull);
    }
    warm(&device, &data);
    assert!(device.close().is_err());
    assert!(matches!(
        Label::load(&memory).unwrap().state,
        State::Open { .. }
    ));

    let device = memory.open(Policy::Lru);
    assert_eq!(read_hot(&device, &data), 0);
    device.flush().unwrap();
}
