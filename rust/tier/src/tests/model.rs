//! Any sequence of operations from two hosts agrees with a map from names to bytes.

use std::collections::BTreeMap;
use std::time::Duration;

use proptest::prelude::*;

use super::rig::{Rig, gc, kind, noise, put, tiny};
use crate::{Chunking, ErrorKind, Settings, Store};

#[derive(Clone, Debug)]
enum Step {
    Put(Vec<(u64, usize)>),
    Abort(Vec<(u64, usize)>),
    Remove,
    Gc,
    Read { offset: usize, length: usize },
    DeleteState,
}

/// Content is made of a few blocks, one of them compressible, so that objects overlap.
fn content(blocks: &[(u64, usize)]) -> Vec<u8> {
    let block = |&(seed, length): &(u64, usize)| match seed {
        0 => vec![0; length],
        _ => noise(seed, length),
    };
    blocks.iter().flat_map(block).collect()
}

fn step() -> impl Strategy<Value = Step> {
    let blocks = || prop::collection::vec((0..6u64, 0..24_000usize), 0..4);
    prop_oneof![
        5 => blocks().prop_map(Step::Put),
        1 => blocks().prop_map(Step::Abort),
        2 => Just(Step::Remove),
        3 => Just(Step::Gc),
        3 => (0..40_000usize, 0..40_000usize).prop_map(|(offset, length)| Step::Read { offset, length }),
        1 => Just(Step::DeleteState),
    ]
}

fn check_read(store: &Store, name: &str, data: &[u8], offset: usize, length: usize) {
    let expected = &data[offset.min(data.len())..(offset + length).min(data.len())];
    let reader = store.reader(name).unwrap();
    let mut buffer = vec![0; length];
    let count = reader.read_at(offset as u64, &mut buffer).unwrap();
    assert!(buffer[..count] == *expected);

    let (mut stream, mut streamed) = (
        reader.stream(offset as u64..(offset + length) as u64),
        Vec::new(),
    );
    while let Some(piece) = stream.next(777).unwrap() {
        streamed.extend_from_slice(&piece);
    }
    assert!(streamed == expected);
}

proptest! {
    #![proptest_config(super::seeded(36))]

    #[test]
    fn the_store_behaves_like_a_map(
        chunking in prop_oneof![Just(Chunking::FastCdc), Just(Chunking::Rabin { window: 48 })],
        format in prop::sample::select(&super::rig::FORMATS),
        steps in prop::collection::vec((0..2usize, prop::sample::select(&["a", "a/b", "../c"]), step()), 10..40),
    ) {
        let rig = Rig::local(format.with(Settings { chunking, ..tiny() }));
        let mut cached = rig.options();
        cached.cache_size = 64 << 10;
        let hosts = [rig.host(), Store::open(&cached).unwrap()];
        let mut model = BTreeMap::new();
        for (host, name, step) in steps {
            let store = &hosts[host];
            match step {
                Step::Put(blocks) => {
                    put(store, name, &content(&blocks)).unwrap();
                    model.insert(name, content(&blocks));
                }
                Step::Abort(blocks) => {
                    let mut writer = store.writer(name).unwrap();
                    writer.write(&content(&blocks)).unwrap();
                    writer.abort();
                }
                Step::Remove => {
                    let expected = model.remove(name).is_none().then_some(ErrorKind::NotFound);
                    prop_assert_eq!(kind(store.remove(name)), expected);
                }
                Step::Gc => {
                    gc(store, Duration::ZERO).unwrap();
                    let stats = store.stats(&|_| {}).unwrap();
                    prop_assert!(stats.unused_bytes <= stats.stored_bytes / 2, "{stats:?}");
                }
                Step::Read { offset, length } => match model.get(name) {
                    Some(data) => check_read(store, name, data, offset, length),
                    None => prop_assert_eq!(kind(store.reader(name)), Some(ErrorKind::NotFound)),
                },
                Step::DeleteState => drop(std::fs::remove_dir_all(store.state())),
            }
        }
        let objects: Vec<_> = model.iter().map(|(name, data)| (*name, data.as_slice())).collect();
        rig.expect(&objects);
    }
}
