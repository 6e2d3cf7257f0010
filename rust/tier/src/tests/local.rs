//! The state folder: the segment cache and the index.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use bytes::Bytes;
use proptest::prelude::*;

use super::rig::{Format, Rig, noise, put, read, tiny};
use crate::format::chunk;
use crate::{Eviction, Options, Settings, Store};

fn cached(rig: &Rig, cache_size: u64, eviction: Eviction) -> Store {
    Store::open(&Options {
        cache_size,
        eviction,
        ..rig.options()
    })
    .unwrap()
}

fn is_cached(store: &Store, data: &[u8]) -> bool {
    store
        .state()
        .join("cache")
        .join(blake3::hash(data).to_string())
        .exists()
}

/// Reads four one-chunk objects into a cache with room for three. The first is stored twice.
fn survivors(eviction: Eviction) -> [bool; 4] {
    let rig = Rig::local(&Settings::default());
    let store = cached(&rig, 26_000, eviction);
    let contents = [0, 1, 2, 3].map(|seed| noise(seed, 8000));
    put(&store, "twin", &contents[0]).unwrap();
    for (name, data) in ["0", "1", "2", "3"].iter().zip(&contents) {
        put(&store, name, data).unwrap();
    }
    for name in ["0", "1", "2", "1", "3"] {
        read(&store, name).unwrap();
    }
    contents.map(|data| is_cached(&store, &data))
}

#[test]
fn the_cache_evicts_by_references_and_then_by_use() {
    assert_eq!(survivors(Eviction::Lru), [true, true, false, true]);
    assert_eq!(survivors(Eviction::Mru), [true, false, true, true]);
}

#[test]
fn among_equals_the_cache_evicts_the_largest() {
    let rig = Rig::local(&tiny());
    let store = cached(&rig, 30_000, Eviction::Lru);
    let entries = [4000, 16_000, 4001, 8000].map(|length| Bytes::from(noise(1, length)));
    let entries = entries.map(|bytes| (chunk::hash(&bytes), bytes));
    store
        .context()
        .cache
        .as_ref()
        .unwrap()
        .admit(&entries[..3], &store.context().index);
    for file in fs::read_dir(store.state().join("cache")).unwrap() {
        let file = fs::File::open(file.unwrap().path()).unwrap();
        file.set_modified(std::time::SystemTime::UNIX_EPOCH)
            .unwrap();
    }
    store
        .context()
        .cache
        .as_ref()
        .unwrap()
        .admit(&entries[3..], &store.context().index);
    assert_eq!(
        entries.map(|(_, bytes)| is_cached(&store, &bytes)),
        [true, false, true, true]
    );
}

fn the_cache_outlives_its_process_and_refetches_what_is_damaged(format: Format) {
    let (rig, data) = (Rig::local(format.tiny()), noise(1, 50_000));
    put(&rig.host(), "a", &data).unwrap();
    let options = Options {
        cache_size: 1 << 20,
        ..rig.options()
    };
    let misses = || {
        let store = Store::open(&options).unwrap();
        assert!(read(&store, "a").unwrap() == data);
        store.usage().cache_misses
    };
    let all = misses();
    assert_eq!(misses(), 0);
    for file in fs::read_dir(Store::open(&options).unwrap().state().join("cache")).unwrap() {
        let path = file.unwrap().path();
        fs::write(&path, vec![0; fs::metadata(&path).unwrap().len() as usize]).unwrap();
    }
    assert_eq!((misses(), misses()), (all, 0));
}

#[test]
fn threads_share_a_reader_and_the_cache_keeps_its_limit() {
    let (rig, data) = (Rig::local(&Settings::default()), noise(1, 12 << 20));
    put(&rig.host(), "a", &data).unwrap();
    let store = cached(&rig, 3 << 20, Eviction::Lru);
    let reader = store.reader("a").unwrap();
    std::thread::scope(|scope| {
        for (start, stride) in [(0, 50_000), (4 << 20, 50_000), (7, 50_000), (99, 333_333)] {
            let (reader, data) = (&reader, &data);
            scope.spawn(move || {
                let mut buffer = vec![0; 50_000];
                for offset in (start..data.len() - 50_000).step_by(stride) {
                    reader.read_at(offset as u64, &mut buffer).unwrap();
                    assert!(buffer == data[offset..][..50_000]);
                }
            });
        }
    });
    assert!((1..=3 << 20).contains(&store.context().cache.as_ref().unwrap().size()));
}

#[test]
fn only_its_owner_can_open_a_state_folder() {
    let rig = Rig::local(&tiny());
    let store = cached(&rig, 1 << 20, Eviction::Lru);
    put(&store, "a", b"data").unwrap();
    read(&store, "a").unwrap();
    assert!(is_cached(&store, b"data"));
    let mode = fs::metadata(store.state()).unwrap().permissions().mode();
    assert_eq!(mode & 0o777, 0o700);
}

#[test]
fn a_reader_needs_no_state_folder() {
    let rig = Rig::local(&tiny());
    put(&rig.host(), "a", b"data").unwrap();
    let state = rig.root.join("config/not a folder");
    let store = Store::open(&Options {
        state,
        cache_size: 1 << 20,
        ..rig.options()
    })
    .unwrap();
    assert_eq!(read(&store, "a").unwrap(), b"data");
}

#[test]
fn reference_counts_follow_puts_and_removals_on_any_host() {
    let rig = Rig::local(Format::One.tiny());
    let (store, other) = (rig.host(), rig.host());
    let references = || {
        store.context().index.look_up(&[chunk::hash(b"data")])[0]
            .unwrap()
            .references
    };
    for name in ["a", "b", "b"] {
        put(&store, name, b"data").unwrap();
    }
    assert_eq!(references(), 2);
    store.remove("a").unwrap();
    assert_eq!(references(), 1);
    put(&other, "c", b"data").unwrap();
    store.stats(&|_| {}).unwrap();
    assert_eq!(references(), 2);
}

fn a_writer_hands_its_chunks_to_the_index_and_still_finds_them(format: Format) {
    let rig = Rig::local(format.tiny());
    let store = rig.host();
    let numbers = || (0..26_000u32).chain(0..500).map(u32::to_le_bytes);
    let mut writer = store.writer("a").unwrap();
    for number in numbers() {
        writer
            .write(&number)
            .and_then(|()| writer.end_file())
            .unwrap();
    }
    assert_eq!(writer.commit().unwrap().new_chunks, 26_000);
    assert!(
        read(&store, "a")
            .unwrap()
            .into_iter()
            .eq(numbers().flatten())
    );
}

proptest! {
    #![proptest_config(super::seeded(24))]

    #[test]
    fn a_damaged_index_never_damages_an_object(stride in 1..3000usize, start in 0..9000usize) {
        let (rig, data) = (Rig::local(&tiny()), noise(1, 40_000));
        let options = rig.options();
        let store = Store::open(&options).unwrap();
        put(&store, "a", &data).unwrap();
        let index = store.state().join("index-1.redb");
        drop(store);
        let mut bytes = fs::read(&index).unwrap();
        bytes.iter_mut().skip(start).step_by(stride).for_each(|byte| *byte ^= 4);
        fs::write(index, bytes).unwrap();

        put(&Store::open(&options).unwrap(), "b", &data).unwrap();
        rig.expect(&[("a", &data), ("b", &data)]);
    }
}

in_each_format!(
    the_cache_outlives_its_process_and_refetches_what_is_damaged,
    a_writer_hands_its_chunks_to_the_index_and_still_finds_them
);
