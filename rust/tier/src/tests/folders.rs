//! Folders keep their attributes, and no listing can write outside the target.

use std::fs::{self, File, Permissions};
use std::ops::ControlFlow;
use std::os::unix::fs::{MetadataExt, PermissionsExt, symlink};
use std::os::unix::net::UnixListener;
use std::path::Path;
use std::time::{Duration, SystemTime};

use proptest::prelude::*;

use super::rig::{Rig, kind, noise, tiny};
use crate::folder::listing::Record;
use crate::{ErrorKind, MemberKind, PutOptions, Result, Store};

pub fn get(store: &Store, name: &str, target: &Path) -> Result<u64> {
    store
        .reader(name)?
        .get(b"", target, &|_| ControlFlow::Continue(()))
}

#[test]
fn a_folder_comes_back_with_its_links_modes_and_times() {
    let rig = Rig::local(&tiny());
    let (store, source) = (rig.host(), rig.folder.path().join("source"));
    fs::create_dir_all(source.join("locked")).unwrap();
    fs::write(source.join("locked/tool"), noise(1, 9000)).unwrap();
    fs::write(source.join("empty"), "").unwrap();
    symlink("../nowhere", source.join("link")).unwrap();
    UnixListener::bind(source.join("socket")).unwrap();
    let long_ago = SystemTime::UNIX_EPOCH - Duration::new(5, 123);
    for (path, mode) in [("locked/tool", 0o4750), ("locked", 0o710)] {
        File::open(source.join(path))
            .unwrap()
            .set_modified(long_ago)
            .unwrap();
        fs::set_permissions(source.join(path), Permissions::from_mode(mode)).unwrap();
    }
    let written = store.put(&source, "tree", &|_| {}).unwrap();
    assert_eq!((written.size, written.skipped), (9000, 1));

    fs::create_dir(rig.folder.path().join("existing")).unwrap();
    for target in ["new", "existing"].map(|name| rig.folder.path().join(name)) {
        assert_eq!(get(&store, "tree", &target).unwrap(), 9000);
        assert_eq!(fs::read_dir(&target).unwrap().count(), 3);
        assert_eq!(
            fs::read(target.join("locked/tool")).unwrap(),
            noise(1, 9000)
        );
        assert_eq!(
            fs::read_link(target.join("link")).unwrap(),
            Path::new("../nowhere")
        );
        for (path, mode) in [("locked/tool", 0o750), ("locked", 0o710)] {
            let metadata = fs::metadata(target.join(path)).unwrap();
            assert_eq!(
                (metadata.mode() & 0o7777, metadata.modified().unwrap()),
                (mode, long_ago)
            );
        }
    }

    let before = fs::read_dir(&source).unwrap().count();
    let cancelled = store
        .reader("tree")
        .unwrap()
        .get(b"", &source.join("x/y"), &|_| ControlFlow::Break(()));
    assert!(cancelled.is_err() && fs::read_dir(&source).unwrap().count() == before);
}

#[test]
fn a_folder_that_holds_the_store_is_stored_without_it() {
    let rig = Rig::local(&tiny());
    let store = rig.host();
    fs::remove_dir_all(rig.folder.path().join("host-0")).unwrap();
    assert_eq!(
        store.put(rig.folder.path(), "all", &|_| {}).unwrap().size,
        0
    );
    assert_eq!(
        kind(store.put(&rig.root, "self", &|_| {})),
        Some(ErrorKind::Invalid)
    );
}

/// Makes these files, each holding its own name, in a new folder.
fn tree(rig: &Rig, paths: &[&str]) -> std::path::PathBuf {
    let root = rig.folder.path().join("source");
    for path in paths {
        fs::create_dir_all(root.join(path).parent().unwrap()).unwrap();
        fs::write(root.join(path), path).unwrap();
    }
    root
}

fn stored_paths(store: &Store, name: &str) -> String {
    let members = store.reader(name).unwrap().members().skip(1);
    let paths: Vec<_> = members
        .map(|member| String::from_utf8(member.unwrap().path).unwrap())
        .collect();
    paths.join(" ")
}

#[test]
fn members_that_vanish_or_change_their_kind_are_left_out_only_on_request() {
    for skip_unreadable in [true, false] {
        let rig = Rig::local(&tiny());
        let (store, source) = (rig.host(), tree(&rig, &["a", "b", "c/x", "d", "e"]));
        let meddle = |_| {
            if fs::remove_file(source.join("b")).is_ok() {
                fs::remove_dir_all(source.join("c")).unwrap();
                fs::remove_file(source.join("d")).unwrap();
                fs::create_dir(source.join("d")).unwrap();
            }
        };
        let options = PutOptions {
            skip_unreadable,
            ..PutOptions::default()
        };
        let written = store.put_with(&source, "tree", &options, &meddle);
        if skip_unreadable {
            assert_eq!(written.unwrap().unreadable, 3);
            assert_eq!(stored_paths(&store, "tree"), "a e");
        } else {
            assert_eq!(
                [kind(written), kind(store.reader("tree"))],
                [Some(ErrorKind::Io), Some(ErrorKind::NotFound)]
            );
        }
    }
}

#[test]
fn patterns_exclude_by_name_by_path_and_by_kind() {
    let rig = Rig::local(&tiny());
    let (store, source) = (
        rig.host(),
        tree(&rig, &[".a.tmp", "log", "x/b.tmp", "x/log/c"]),
    );
    let absolute = format!("{}/x/log", source.display());
    for (pattern, left) in [
        ("*.tmp", "log x x/log x/log/c"),
        ("log", ".a.tmp x x/b.tmp"),
        ("log/", ".a.tmp log x x/b.tmp"),
        ("/log", ".a.tmp x x/b.tmp x/log x/log/c"),
        ("./x/**/c", ".a.tmp log x x/b.tmp x/log"),
        ("x/*", ".a.tmp log x"),
        (&absolute, ".a.tmp log x x/b.tmp"),
        ("source/**", ".a.tmp log x x/b.tmp x/log x/log/c"),
    ] {
        let options = PutOptions {
            exclude: vec![pattern.into()],
            ..PutOptions::default()
        };
        assert_eq!(
            store
                .put_with(&source, "tree", &options, &|_| {})
                .unwrap()
                .unreadable,
            0
        );
        assert_eq!(stored_paths(&store, "tree"), left, "{pattern}");
    }
    let options = PutOptions {
        exclude: vec!["[".into()],
        ..PutOptions::default()
    };
    assert_eq!(
        kind(store.put_with(&source, "tree", &options, &|_| {})),
        Some(ErrorKind::Invalid)
    );
}

#[test]
fn a_volume_restores_onto_a_fresh_volume_and_keeps_its_holes() {
    let rig = Rig::local(&crate::Settings::default());
    let (store, source) = (rig.host(), tree(&rig, &["image"]));
    fs::create_dir(source.join("lost+found")).unwrap();
    let image = File::options()
        .write(true)
        .open(source.join("image"))
        .unwrap();
    image.set_len(8 << 20).unwrap();
    std::os::unix::fs::FileExt::write_all_at(&image, &noise(1, 5000), 3_000_001).unwrap();
    store.put(&source, "volume", &|_| {}).unwrap();

    let target = rig.folder.path().join("fresh");
    fs::create_dir_all(target.join("lost+found")).unwrap();
    let inode = || fs::metadata(target.join("lost+found")).unwrap().ino();
    let before = inode();
    get(&store, "volume", &target).unwrap();
    assert!(fs::read(target.join("image")).unwrap() == fs::read(source.join("image")).unwrap());
    assert!(
        fs::metadata(target.join("image")).unwrap().blocks() <= image.metadata().unwrap().blocks()
    );
    assert_eq!(
        (inode(), fs::read_dir(&target).unwrap().count()),
        (before, 2)
    );
}

#[test]
fn the_longest_path_that_put_accepts_restores_below_a_longer_target() {
    let rig = Rig::local(&tiny());
    let path = vec!["n".repeat(199); 20].join("/");
    let (store, source) = (rig.host(), tree(&rig, &[&path]));
    store.put(&source, "deep", &|_| {}).unwrap();
    let target = rig.folder.path().join("t".repeat(255));
    assert_eq!(get(&store, "deep", &target).unwrap(), path.len() as u64);
    fs::rename(target, rig.folder.path().join("t")).unwrap();
    assert_eq!(
        fs::read(rig.folder.path().join("t").join(&path)).unwrap(),
        path.as_bytes()
    );
}

/// Stores a folder of empty files with this listing, and gets it inside an empty jail. Returns
/// whether that succeeded, having checked that nothing escaped. Links lead to the jail.
fn stays_inside(members: &[(MemberKind, u16, &str)]) -> bool {
    let rig = Rig::local(&tiny());
    let (store, jail) = (rig.host(), rig.folder.path().join("jail"));
    let jail_text = jail.to_str().unwrap();
    let mut listing = Vec::new();
    for &(kind, depth, name) in [(MemberKind::Folder, 0, "")].iter().chain(members) {
        let name = name.replace("JAIL", jail_text);
        let (name, target) = (name.as_bytes(), jail_text.as_bytes());
        listing.extend(
            Record {
                kind,
                depth,
                mode: 0o755,
                modified: (0, 0),
                size: 0,
                name,
                target,
            }
            .encode(),
        );
    }
    let mut writer = store.writer("evil").unwrap();
    writer.write(&listing).unwrap();
    writer.commit_as(Some(listing.len() as u64)).unwrap();

    fs::create_dir(&jail).unwrap();
    let succeeded = get(&store, "evil", &jail.join("target")).is_ok();
    assert_eq!(fs::read_dir(&jail).unwrap().count(), usize::from(succeeded));
    succeeded
}

#[test]
fn known_escapes_are_refused() {
    use MemberKind::{File, Folder, Link};
    assert!(stays_inside(&[
        (Folder, 1, "a"),
        (File, 2, "x"),
        (Link, 1, "b")
    ]));
    for members in [
        &[(File, 1, "../x")][..],
        &[(File, 1, "JAIL/x")],
        &[(Folder, 1, ".."), (File, 2, "x")],
        &[(Link, 1, "a"), (File, 2, "x")],
        &[(Link, 1, "a"), (File, 1, "a/x")],
        &[(Link, 1, "a"), (Folder, 1, "a"), (File, 2, "x")],
        &[(Folder, 0, ""), (File, 1, "x")],
    ] {
        assert!(!stays_inside(members), "{members:?}");
    }
}

proptest! {
    #![proptest_config(super::seeded(48))]

    #[test]
    fn no_listing_escapes(members in prop::collection::vec((
        prop::sample::select(&[MemberKind::File, MemberKind::Folder, MemberKind::Link]),
        1..3u16,
        prop::sample::select(&["a", "a", "a", "b", "b", "..", "a/x", "JAIL/x", ""]),
    ), 1..4)) {
        stays_inside(&members);
    }
}
