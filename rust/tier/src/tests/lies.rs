//! The store says "not there" of something that is there, at each request in turn (invariant 7).

use std::fs;
use std::os::unix::fs::symlink;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use super::races::Paused;
use super::rig::{Fate, Format, Littered, Rig, gc, kind, noise, put, read, tiny};
use crate::{ErrorKind, Store};

/// Runs `trial` with a lie at request 0, 1, 2 and so on. It is told once; or from then on, to each
/// request with the same verb under the same top folder.
fn with_each_lie(format: Format, trial: impl Fn(&Littered, &dyn Fn() -> Store)) {
    for (lie, lasts) in [
        (Fate::SeesNothing, false),
        (Fate::SeesNothing, true),
        (Fate::IsCutShort, true),
    ] {
        for first in 0.. {
            let scene = Littered::new(Rig::local(format.tiny()));
            let reached = Arc::new(AtomicBool::new(false));
            let deceived_host = || {
                let (reached, subject) = (reached.clone(), OnceLock::new());
                scene.rig.hooked(move |number, request| {
                    let kind = request.split('/').next().unwrap();
                    if number == first {
                        reached.store(true, Ordering::SeqCst);
                        subject.get_or_init(|| kind.to_owned());
                    }
                    match number == first || (lasts && subject.get().is_some_and(|it| it == kind)) {
                        true => lie,
                        false => Fate::Succeeds,
                    }
                })
            };
            trial(&scene, &deceived_host);
            if !reached.load(Ordering::SeqCst) {
                assert!(first > 5, "only {first} requests were tried");
                break;
            }
        }
    }
}

fn no_lie_makes_gc_delete_what_an_object_or_a_commit_needs(format: Format) {
    with_each_lie(format, |Littered { rig, kept, revival }, deceived_host| {
        let data = revival[36 << 10..].to_vec();
        let (copy, stop) = (data.clone(), |_, request: &str| {
            request.starts_with("PUT objects")
        });
        let writer = Paused::at(rig, stop, move |store| put(store, "new", &copy));
        let _ = gc(&deceived_host(), Duration::ZERO);
        writer.finish().unwrap();
        rig.expect(&[("kept", kept), ("new", &data)]);
    });
}

fn no_lie_makes_a_writer_rely_on_what_gc_is_deleting(format: Format) {
    with_each_lie(format, |Littered { rig, kept, revival }, deceived_host| {
        let stop = |_, request: &str| request.starts_with("DELETE packs");
        let collector = Paused::at(rig, stop, |store| gc(store, Duration::ZERO));
        let written = put(&deceived_host(), "new", revival);
        collector.finish().unwrap();
        match written {
            Ok(_) => rig.expect(&[("kept", kept), ("new", revival)]),
            Err(_) => rig.expect(&[("kept", kept)]),
        }
    });
}

fn no_lie_makes_an_object_absent_or_a_damaged_store_sound(format: Format) {
    with_each_lie(format, |Littered { rig, .. }, deceived_host| {
        let store = deceived_host();
        assert!(matches!(
            kind(read(&store, "kept")),
            None | Some(ErrorKind::Unreachable)
        ));
        if let Ok(listing) = store.list("") {
            assert_eq!(listing.objects.len(), 1);
        }
        if let Ok(stats) = store.stats(&|_| {}) {
            assert_eq!(stats.objects, 1);
        }
        rig.keys("packs")
            .iter()
            .for_each(|pack| rig.flip(pack, 100));
        if let Ok(report) = store.verify(&|_, _| {}) {
            assert!(report.objects == 1 && !report.damage.is_empty());
        }
        assert_ne!(kind(store.remove("kept")), Some(ErrorKind::NotFound));
    });
}

/// Makes a store look as one from before there were witnesses.
fn remove_witnesses(rig: &Rig) {
    let bucket = rig.bucket();
    for folder in ["objects", "holds", "marks", "witnesses"] {
        let keys = bucket
            .list(folder)
            .unwrap()
            .into_iter()
            .map(|item| item.key);
        let witnesses: Vec<String> = keys.filter(|key| key.contains("witness")).collect();
        bucket.delete_all(&witnesses).unwrap();
    }
}

fn a_folder_that_is_out_of_sight_stops_every_command(format: Format) {
    for (depth, has_witnesses) in [(1, true), (1, false), (2, true)] {
        for stand_in in ["nothing", "a mount point", "a broken link", "a file"] {
            let Littered { rig, kept, .. } = Littered::new(Rig::local(format.tiny()));
            if !has_witnesses {
                remove_witnesses(&rig);
            }
            let manifest = rig.keys("objects").remove(0);
            let parts: Vec<&str> = manifest.split('/').take(depth).collect();
            let (folder, away) = (
                rig.root.join(parts.join("/")),
                rig.folder.path().join("away"),
            );
            fs::rename(&folder, &away).unwrap();
            match stand_in {
                "a mount point" => fs::create_dir(&folder).unwrap(),
                "a broken link" => symlink("/nowhere/at/all", &folder).unwrap(),
                "a file" => fs::write(&folder, "").unwrap(),
                _ => {}
            }
            let (store, packs) = (rig.host(), rig.keys("packs"));
            let failures = [
                kind(put(&store, "new", b"data")),
                kind(gc(&store, Duration::ZERO)),
                kind(store.gc(Duration::ZERO, true, &|_| {})),
                kind(store.verify(&|_, _| {})),
                kind(store.stats(&|_| {})),
                kind(store.list("")),
                kind(store.reader("kept")),
                kind(store.remove("kept")),
            ];
            let expected = [Some(ErrorKind::Unreachable); 8];
            assert_eq!(
                failures, expected,
                "{stand_in} at depth {depth}, {has_witnesses}"
            );
            assert_eq!(rig.keys("packs"), packs);
            let _ = fs::remove_file(&folder);
            fs::rename(away, folder).unwrap();
            rig.expect(&[("kept", &kept)]);
        }
    }
}

#[test]
fn a_store_without_witnesses_can_still_be_emptied() {
    for rig in [Rig::local(Format::One.tiny()), Rig::s3(Format::One.tiny())] {
        put(&rig.host(), "a", &noise(1, 9000)).unwrap();
        remove_witnesses(&rig);
        let store = rig.host();
        assert_eq!(kind(store.reader("b")), Some(ErrorKind::NotFound));
        store.remove("a").unwrap();
        assert_eq!(gc(&store, Duration::ZERO).unwrap().deleted_packs, 1);
    }
}

#[test]
fn no_new_store_is_made_over_one_whose_config_is_missing() {
    let Littered { rig, .. } = Littered::new(Rig::local(&tiny()));
    fs::remove_file(rig.root.join("config")).unwrap();
    assert_eq!(
        kind(Store::open_or_create(&rig.options(), &tiny())),
        Some(ErrorKind::Damaged)
    );
}

in_each_format!(
    no_lie_makes_gc_delete_what_an_object_or_a_commit_needs,
    no_lie_makes_a_writer_rely_on_what_gc_is_deleting,
    no_lie_makes_an_object_absent_or_a_damaged_store_sound,
    a_folder_that_is_out_of_sight_stops_every_command
);
