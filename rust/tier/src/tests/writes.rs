//! What each operation may write and delete, judged by the list of its requests.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use parking_lot::Mutex;

use super::races::Paused;
use super::rig::{Fate, Format, Littered, Rig, gc, put, read};
use crate::Store;

/// Runs `work` on a new host, and returns its writes and deletes as `VERB KEY`.
fn changes(rig: &Rig, work: impl FnOnce(&Store)) -> Vec<String> {
    let seen = Arc::new(Mutex::new(Vec::new()));
    let requests = seen.clone();
    work(&rig.hooked(move |_, request| {
        if request.starts_with("PUT") || request.starts_with("DELETE") {
            requests.lock().push(request.to_owned());
        }
        Fate::Succeeds
    }));
    seen.lock().clone()
}

fn collect(store: &Store) {
    gc(store, Duration::ZERO).unwrap();
}

fn no_name_of_a_pack_is_written_twice(format: Format) {
    let Littered { rig, revival, .. } = Littered::new(Rig::local(format.tiny()));
    let mut names = rig.keys("packs");
    // Each round has the same bytes to store and to repack, on a host that starts counting anew.
    for _ in 0..3 {
        let requests = changes(&rig, |store| {
            collect(store);
            store.remove("kept").unwrap();
            collect(store);
            put(store, "kept", &revival).unwrap();
            put(store, "kept", &revival[..8 << 10]).unwrap();
        });
        let written = requests.iter().filter_map(|it| it.strip_prefix("PUT "));
        for name in written.filter(|key| key.starts_with("packs/")) {
            assert!(!names.iter().any(|used| used == name), "{name}");
            names.push(name.to_owned());
        }
    }
    let repacked = names.iter().filter(|name| name.contains(".repacked"));
    assert_eq!(repacked.count(), 3);
}

fn gc_moves_chunks_without_touching_a_manifest(format: Format) {
    let Littered { rig, kept, .. } = Littered::new(Rig::local(format.tiny()));
    let requests = changes(&rig, collect);
    assert!(requests.iter().any(|it| it.contains(".repacked")));
    assert!(
        !requests.iter().any(|it| it.contains(" objects/")),
        "{requests:?}"
    );
    rig.expect(&[("kept", &kept)]);
}

fn readers_and_the_source_of_a_copy_write_nothing(format: Format) {
    let Littered { rig, kept, .. } = Littered::new(Rig::local(format.tiny()));
    let target = Rig::local(Format::Encrypted.tiny());
    collect(&rig.host());
    let requests = changes(&rig, |store| {
        assert!(read(store, "kept").unwrap() == kept);
        store.list("").unwrap();
        store.copy_to(&target.host(), &|_| {}).unwrap();
    });
    assert_eq!(requests, [""; 0]);
    target.expect(&[("kept", &kept)]);
}

fn the_mark_of_a_slow_gc_is_deleted_only_after_its_packs(format: Format) {
    let Littered { rig, kept, .. } = Littered::new(Rig::local(format.tiny()));
    let has_marked = AtomicBool::new(false);
    let stops = move |_, request: &str| {
        has_marked.fetch_or(request.starts_with("PUT marks/gc"), Ordering::SeqCst)
    };
    let slow = Paused::at(&rig, stops, collect);
    let lifting = format!("DELETE {}", rig.keys("marks")[0]);
    let requests = changes(&rig, collect);
    let before = &requests[..requests.iter().position(|it| *it == lifting).unwrap()];
    let deleted = before.iter().filter(|it| it.starts_with("DELETE packs"));
    assert_eq!(deleted.count(), 2, "{requests:?}");
    slow.finish();
    rig.expect(&[("kept", &kept)]);
}

fn a_mark_made_on_a_full_disk_stays_although_its_pack_is_spared(format: Format) {
    let Littered { rig, kept, revival } = Littered::new(Rig::local(format.tiny()));
    let (writer, data, has_revived) = (rig.host(), revival.clone(), AtomicBool::new(false));
    let collector = rig.hooked(move |_, request| {
        if request.starts_with("PUT marks/damaged") && !has_revived.swap(true, Ordering::SeqCst) {
            put(&writer, "new", &data).unwrap();
        }
        Fate::FindsNoRoom
    });
    let _ = gc(&collector, Duration::ZERO);
    assert_eq!(rig.keys("marks").len(), 1);
    rig.expect(&[("kept", &kept), ("new", &revival)]);
}

in_each_format!(
    no_name_of_a_pack_is_written_twice,
    gc_moves_chunks_without_touching_a_manifest,
    readers_and_the_source_of_a_copy_write_nothing,
    the_mark_of_a_slow_gc_is_deleted_only_after_its_packs,
    a_mark_made_on_a_full_disk_stays_although_its_pack_is_spared
);
