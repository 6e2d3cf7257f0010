//! A writer and gc fail, or die, at each of their requests to the S3 server.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use super::rig::{DAY, Fate, Littered, Rig, gc, kind, put, read, tiny};
use crate::{ErrorKind, Store};

/// Runs `trial` with a fault at request 0, 1, 2 and so on, until there are no more requests.
/// A host that dies gets no later request through, so it cannot clean up.
fn at_each_request(fate: Fate, dies: bool, trial: impl Fn(&Littered, Store)) {
    for fault in 0.. {
        let scene = Littered::new(Rig::s3(&tiny()));
        let reached = Arc::new(AtomicBool::new(false));
        let flag = reached.clone();
        let victim = scene.rig.hooked(move |number, _| {
            if number == fault {
                flag.store(true, Ordering::SeqCst);
                fate
            } else if number > fault && dies {
                Fate::NeverArrives
            } else {
                Fate::Succeeds
            }
        });
        trial(&scene, victim);
        if !reached.load(Ordering::SeqCst) {
            return assert!(fault > 15, "only {fault} requests were tried");
        }
    }
}

fn overwrite(Littered { rig, kept, revival }: &Littered, victim: Store) {
    let acknowledged = put(&victim, "kept", revival).is_ok();
    let other = rig.host();
    let now = read(&other, "kept").unwrap();
    assert!(now == *revival || (!acknowledged && now == *kept));

    gc(&other, Duration::ZERO).unwrap();
    rig.expect(&[("kept", &now)]);
    leaves_nothing(rig, &other);
}

fn collect(Littered { rig, kept, revival }: &Littered, victim: Store) {
    if let Ok(report) = gc(&victim, Duration::ZERO) {
        assert_eq!((report.deleted_packs, report.repacked_packs), (1, 1));
    }
    let other = rig.host();
    put(&other, "revived", revival).unwrap();
    gc(&other, Duration::ZERO).unwrap();
    rig.expect(&[("kept", kept), ("revived", revival)]);
    other.remove("revived").unwrap();
    leaves_nothing(rig, &other);
}

fn leaves_nothing(rig: &Rig, store: &Store) {
    store.remove("kept").unwrap();
    rig.age();
    gc(store, DAY).unwrap();
    for folder in ["packs", "holds", "marks", "objects"] {
        assert_eq!(rig.keys(folder), [""; 0]);
    }
}

#[test]
fn a_writer_dies() {
    at_each_request(Fate::NeverArrives, true, overwrite);
}

#[test]
fn a_writer_loses_a_reply() {
    at_each_request(Fate::ReplyIsLost, false, overwrite);
}

#[test]
fn gc_dies() {
    at_each_request(Fate::NeverArrives, true, collect);
}

#[test]
fn gc_loses_a_reply() {
    at_each_request(Fate::ReplyIsLost, false, collect);
}

#[test]
fn gc_makes_its_own_room_on_a_full_disk() {
    let Littered { rig, kept, .. } = Littered::new(Rig::local(&tiny()));
    let is_full = AtomicBool::new(true);
    let store = rig.hooked(move |_, request| {
        if request.starts_with("DELETE packs") {
            is_full.store(false, Ordering::SeqCst);
        }
        match is_full.load(Ordering::SeqCst) {
            true => Fate::FindsNoRoom,
            false => Fate::Succeeds,
        }
    });
    let report = gc(&store, Duration::ZERO).unwrap();
    assert_eq!((report.deleted_packs, report.repacked_packs), (1, 1));
    rig.expect(&[("kept", &kept)]);
    assert_eq!(rig.keys("marks"), [""; 0]);
}

#[test]
fn gc_frees_dead_packs_even_if_others_take_the_room_at_once() {
    let Littered { rig, kept, .. } = Littered::new(Rig::local(&tiny()));
    let store = rig.hooked(|_, _| Fate::FindsNoRoom);
    assert_eq!(gc(&store, Duration::ZERO).unwrap().deleted_packs, 1);
    assert_eq!(kind(gc(&store, Duration::ZERO)), Some(ErrorKind::Full));
    rig.expect(&[("kept", &kept)]);
    store.remove("kept").unwrap();
    gc(&store, Duration::ZERO).unwrap();
    assert_eq!([rig.keys("packs"), rig.keys("marks")].concat(), [""; 0]);
}

#[test]
fn an_archived_pack_is_neither_relied_on_nor_in_the_way() {
    let Littered { rig, revival, .. } = Littered::new(Rig::local(&tiny()));
    let archived = rig.keys("packs");
    let store =
        rig.hooked(
            move |_, request| match archived.iter().any(|key| request.ends_with(key)) {
                true => Fate::IsArchived,
                false => Fate::Succeeds,
            },
        );
    let written = put(&store, "new", &revival).unwrap();
    assert_eq!(written.new_chunks, written.chunks);
    assert!(read(&store, "new").unwrap() == revival);
    let report = gc(&store, Duration::ZERO).unwrap();
    assert_eq!((report.deleted_packs, report.deferred_packs), (1, 1));
}
