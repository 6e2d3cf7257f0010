//! Moving a store to format 2 by copying it.

use std::fs;
use std::time::Duration;

use super::folders::get;
use super::rig::{Fate, Format, Littered, Rig, gc, noise, put, read};
use crate::{Options, Store};

#[test]
fn the_first_releases_store_moves_into_an_encrypted_one() {
    let rig = Rig::local(Format::Encrypted.tiny());
    let fixture = concat!(env!("CARGO_MANIFEST_DIR"), "/fixtures/format-1");
    let (old, new) = (
        Store::open(&Options {
            url: fixture.into(),
            ..rig.options()
        })
        .unwrap(),
        rig.host(),
    );
    assert_eq!(old.copy_to(&new, &|_| {}).unwrap().copied_objects, 4);
    for name in ["compressed, with a node", "repacked", "folder"] {
        assert_eq!(
            old.verify_object(name).unwrap(),
            new.verify_object(name).unwrap()
        );
    }
    assert_eq!(
        read(&new.with_namespace("other").unwrap(), "empty").unwrap(),
        b""
    );
    get(&new, "folder", &rig.folder.path().join("out")).unwrap();
    assert_eq!(
        fs::read(rig.folder.path().join("out/link")).unwrap(),
        b"hello\n"
    );
}

#[test]
fn a_copy_that_dies_at_any_request_is_finished_by_the_next() {
    let Littered { rig: old, kept, .. } = Littered::new(Rig::local(Format::One.tiny()));
    put(&old.host(), "small", b"data").unwrap();
    for last in 0.. {
        let new = Rig::local(Format::Encrypted.tiny());
        let dying = new.hooked(move |number, _| {
            if number < last {
                Fate::Succeeds
            } else {
                Fate::NeverArrives
            }
        });
        let has_finished = old.host().copy_to(&dying, &|_| {}).is_ok();
        let again = old.host().copy_to(&new.host(), &|_| {}).unwrap();
        assert_eq!(again.copied_objects + again.unchanged_objects, 2);
        gc(&new.host(), Duration::ZERO).unwrap();
        new.expect(&[("kept", &kept), ("small", b"data")]);
        if has_finished {
            return assert_eq!(again.unchanged_objects, 2);
        }
    }
}

#[test]
fn a_second_copy_brings_changes_but_overwrites_no_newer_put_and_names_damage() {
    let (old, new) = (
        Rig::local(Format::One.tiny()),
        Rig::local(Format::Plain.tiny()),
    );
    put(&old.host(), "damaged", &noise(1, 999)).unwrap();
    old.flip(&old.keys("packs")[0], 10);
    for name in ["changed", "taken over", "same"] {
        put(&old.host(), name, b"old").unwrap();
    }
    old.host().copy_to(&new.host(), &|_| {}).unwrap();
    put(&old.host(), "changed", b"new").unwrap();
    put(&new.host(), "taken over", b"mine").unwrap();
    let report = old.host().copy_to(&new.host(), &|_| {}).unwrap();
    assert_eq!(
        (
            report.copied_objects,
            report.unchanged_objects,
            report.kept_objects,
            report.damaged.len()
        ),
        (1, 1, 1, 1)
    );
    new.expect(&[
        ("changed", b"new"),
        ("taken over", b"mine"),
        ("same", b"old"),
    ]);
}
