//! Damage outside the home costs speed, never data.

use ferrostripe_hdd::device::{Device, Label};
use ferrostripe_hdd::engine::{Activity, Policy};

use crate::memory::{MIB, Memory, contents, fill, hot_pages, read_hot, warm};

fn warmed(policy: Policy) -> (Memory, Device, Vec<u8>) {
    let memory = Memory::formatted(4 * MIB);
    let device = memory.open(policy);
    let data = fill(&device);
    warm(&device, &data);
    (memory, device, data)
}

#[test]
fn a_corrupt_copy_is_read_from_home_and_made_again() {
    for policy in Policy::ALL {
        let (memory, device, data) = warmed(policy);
        for position in memory.area().step_by(4096) {
            memory.inner().bytes[position + 77] ^= 1;
        }
        read_hot(&device, &data);
        assert_eq!(device.label().tally.damaged_copies, 8);
        warm(&device, &data);
    }
}

#[test]
fn an_unusable_area_fails_no_request() {
    for policy in Policy::ALL {
        let (memory, device, data) = warmed(policy);
        let area = memory.area();
        memory.inner().bad_sectors = area;
        for _ in 0..100 {
            read_hot(&device, &data);
            device.copy_batch(Activity::Idle);
        }
        assert_eq!(device.label().tally.damaged_copies, 8);
        assert!(contents(&device) == data);
    }
}

#[test]
fn a_bad_sector_at_home_fails_only_its_reads_and_is_never_copied() {
    for policy in Policy::ALL {
        let memory = Memory::formatted(4 * MIB);
        let device = memory.open(policy);
        let data = fill(&device);
        let bad = 200 << 10;
        memory.inner().bad_sectors = bad..bad + 512;
        for _ in 0..100 {
            assert!(device.read(&mut [0; 512], bad as u64).is_err());
            read_hot(&device, &data);
            device.copy_batch(Activity::Idle);
        }
        assert!(read_hot(&device, &data) > 0, "{policy:?}");
        assert_eq!(device.label().tally.damaged_copies, 0);
    }
}

#[test]
fn a_failed_flush_is_reported_and_empties_the_area() {
    let (memory, device, data) = warmed(Policy::Lru);
    memory.inner().sync_fails = true;
    assert!(device.flush().is_err());
    assert_eq!(read_hot(&device, &data), 0);
}

#[test]
fn a_trim_drops_copies_also_where_the_disk_cannot_free_pages() {
    let (_, device, data) = warmed(Policy::Lru);
    device.trim(0, device.size()).unwrap();
    assert_eq!(read_hot(&device, &data), 0);
}

#[test]
fn any_changed_byte_of_the_map_means_a_cold_start() {
    let (memory, device, mut data) = warmed(Policy::Lru);
    // This leaves a stale copy, which one flipped bit of the map would call valid.
    let page = hot_pages(&device)[0];
    device.write(&[9], page as u64).unwrap();
    data[page] = 9;
    let label = device.label();
    device.close().unwrap();
    let map = (label.home_bytes + label.area_bytes) as usize + (128 << 10);
    assert_eq!(
        read_hot(&Memory::new(memory.bytes()).open(Policy::Lru), &data),
        7
    );
    for position in map..map + 8 * 28 {
        let damaged = Memory::new(memory.bytes());
        damaged.inner().bytes[position] ^= 1;
        assert_eq!(
            read_hot(&damaged.open(Policy::Lru), &data),
            0,
            "byte {position}"
        );
    }
}

#[test]
fn either_label_is_enough() {
    let (memory, device, data) = warmed(Policy::Adaptive);
    device.close().unwrap();
    let labels = [0, 4 * MIB - 4096];
    for label in labels {
        memory.inner().bytes[label + 40] ^= 1;
        let device = memory.open(Policy::Adaptive);
        assert!(contents(&device) == data);
        device.close().unwrap();
    }
    for label in labels {
        memory.inner().bytes[label + 40] ^= 1;
    }
    let message = Label::load(&memory).unwrap_err().to_string();
    assert!(message.contains("label is damaged"), "{message}");
}

#[test]
fn a_device_may_grow_but_not_shrink() {
    let (memory, device, data) = warmed(Policy::Adaptive);
    device.close().unwrap();
    memory.inner().bytes.resize(5 * MIB, 0);
    assert_eq!(read_hot(&memory.open(Policy::Adaptive), &data), 8);
    memory.inner().bytes.truncate(3 * MIB);
    let message = Label::load(&memory).unwrap_err().to_string();
    assert!(message.contains("restore its size"), "{message}");
}
