//! Finding the spare label of a device that has grown.

use std::fs::File;
use std::os::unix::fs::FileExt;

use ferrostripe_hdd::device::{self, Device, Disk, Io, Label};
use ferrostripe_hdd::engine::Policy;

use crate::memory::{MIB, Memory, contents, fill, noise};

/// A device of 4 MiB with its data, after `room` has been added.
fn grown(room: &[u8]) -> (Memory, Vec<u8>) {
    let memory = Memory::formatted(4 * MIB);
    let device = memory.open(Policy::Adaptive);
    let data = fill(&device);
    device.close().unwrap();
    memory.inner().bytes.extend(room);
    (memory, data)
}

fn wipe_first_label(memory: &Memory) {
    memory.inner().bytes[..4096].fill(0);
}

fn repair(memory: &Memory) -> Result<Option<Label>, String> {
    device::repair(memory, &mut |_, _| ()).map_err(|cause| cause.to_string())
}

#[test]
fn behind_zeros_it_is_found_unasked() {
    for room in [4096, 5 * MIB + 100] {
        let (memory, data) = grown(&vec![0; room]);
        wipe_first_label(&memory);
        assert!(contents(&memory.open(Policy::Adaptive)) == data);
        wipe_first_label(&memory);
        assert_eq!(memory.detach().unwrap(), data.len() as u64);
        assert!(memory.bytes().starts_with(&data));
    }
}

#[test]
fn behind_a_hole_of_any_size_too() {
    let (memory, data) = grown(&[]);
    wipe_first_label(&memory);
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("disk.img");
    let image = File::create(&path).unwrap();
    image.write_all_at(&memory.bytes(), 0).unwrap();
    image.set_len(1 << 40).unwrap();
    let disk = Disk::claim(&path, Io::Auto).unwrap();
    assert!(contents(&Device::open(disk, Policy::Adaptive, None).unwrap()) == data);
}

#[test]
fn what_is_left_of_the_first_label_leads_to_it() {
    let (memory, data) = grown(&noise(5, MIB));
    memory.inner().bytes[3] ^= 1;
    assert!(contents(&memory.open(Policy::Adaptive)) == data);
}

#[test]
fn otherwise_repair_searches_for_it() {
    let (memory, data) = grown(&noise(5, 3 * MIB));
    assert_eq!(repair(&memory), Ok(None));
    wipe_first_label(&memory);
    let message = Label::load(&memory).unwrap_err().to_string();
    assert!(message.contains("hdd repair"), "{message}");
    assert_eq!(repair(&memory).unwrap().unwrap().device_bytes, 4 << 20);
    assert!(contents(&memory.open(Policy::Adaptive)) == data);
}

#[test]
fn the_label_of_an_earlier_format_is_not_believed() {
    let (memory, _) = grown(&vec![0; 4 * MIB]);
    memory.format(false, true).unwrap();
    wipe_first_label(&memory);
    memory.inner().bytes[8 * MIB - 4000] ^= 1;
    memory.inner().bytes.resize(9 * MIB, 0);
    let before = memory.bytes();
    assert!(Label::load(&memory).is_err());
    assert!(repair(&memory).unwrap_err().contains("so is the spare"));
    assert!(memory.bytes() == before);
}

#[test]
fn repair_leaves_other_devices_alone() {
    let mut reused = grown(&[1; 4096]).0.bytes();
    reused[..4].copy_from_slice(b"XFSB");
    for (bytes, cause) in [
        (reused, "XFS"),
        (noise(1, MIB), "no spare label"),
        (vec![], "no middle cache"),
    ] {
        let memory = Memory::new(bytes.clone());
        assert!(repair(&memory).unwrap_err().contains(cause));
        assert!(memory.bytes() == bytes);
    }
}
