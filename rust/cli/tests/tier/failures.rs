//! Each failure has its own message and exit code, and loses nothing.

use std::fs::{self, File};
use std::io::Write;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use ferrostripe_s3_server::Action;

use crate::site::{Site, fails};

#[test]
fn causes_are_told_apart() {
    let mut site = Site::new(&[]);
    site.fails(&["init"], 1, "already a store");
    site.fails(&["init", "--chunk-size", "5k"], 2, "power of two");
    site.fails(&["put", "absent", "x"], 1, "cannot read absent");
    site.fails(&["get", "absent", "x"], 3, "no object named 'absent'");
    site.fails(&["rm", "absent"], 3, "no object");
    site.fails(&["gc", "--grace", "24"], 2, "24h");
    site.fails(
        &["init", "--store", "s3://absent/x"],
        7,
        "bucket of s3://absent/x does not exist",
    );
    site.fails(&["ls", "--store", "absent"], 7, "init");
    fails(
        site.command(&["ls"]).env_remove("FERROSTRIPE_TIER_STORE"),
        2,
        "--store",
    );
    let denied = fails(
        site.command(&["ls"])
            .env("AWS_SECRET_ACCESS_KEY", "hunter2"),
        6,
        "credentials",
    );
    assert!(!denied.contains("hunter2"));

    fs::write(site.stored("config"), r#"{"format": 3}"#).unwrap();
    site.fails(&["ls"], 9, "upgrade");
    site.server = None;
    site.fails(&["ls", "--retries", "1"], 5, "unreachable");
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_is_named() {
    let site = Site::new(&[]);
    site.noise("data", 100);
    site.ok(&["put", "data", "x"]);
    let full = File::options().write(true).open("/dev/full").unwrap();
    fails(site.command(&["cat", "x"]).stdout(full), 8, "disk is full");
}

#[test]
fn damage_names_the_pack_and_the_objects_and_leaves_no_partial_file() {
    let site = Site::new(&[]);
    fs::create_dir_all(site.path("out")).unwrap();
    fs::create_dir(site.path("tree")).unwrap();
    let data = site.noise("tree/data", 500_000);
    site.ok(&["put", "tree/data", "victim"]);
    let pack = site.packs().remove(0);
    site.ok(&["put", "tree", "folder"]);
    let mut bytes = fs::read(&pack).unwrap();
    bytes[400_000] ^= 1;
    fs::write(&pack, bytes).unwrap();

    let pack = pack.file_name().unwrap().to_str().unwrap();
    fs::write(site.path("out/old"), "old").unwrap();
    assert!(
        site.fails(&["get", "victim", "out/old"], 4, pack)
            .contains("victim")
    );
    site.fails(&["get", "folder", "out/new"], 4, pack);
    assert_eq!(fs::read_dir(site.path("out")).unwrap().count(), 1);
    assert_eq!(fs::read(site.path("out/old")).unwrap(), b"old");
    assert!(
        site.fails(&["verify"], 4, pack)
            .contains("affects folder\n  affects victim")
    );

    site.ok(&["put", "tree/data", "victim"]);
    site.ok(&["rm", "folder"]);
    site.ok(&["gc", "--grace", "0s"]);
    site.ok(&["verify"]);
    assert!(site.ok(&["cat", "victim"]) == data);
}

#[test]
fn a_killed_put_leaves_the_old_object_and_a_second_try_reuses_its_packs() {
    let site = Site::new(&["--pack-size", "256k"]);
    let (old, new) = (site.noise("old", 1000), site.noise("new", 24 << 20));
    site.ok(&["put", "old", "x"]);
    let mut put = site
        .command(&["put", "-", "x"])
        .stdin(Stdio::piped())
        .spawn()
        .unwrap();
    put.stdin.as_ref().unwrap().write_all(&new).unwrap();
    let started = Instant::now();
    while site.packs().len() < 4 && started.elapsed() < Duration::from_secs(60) {
        std::thread::sleep(Duration::from_millis(10));
    }
    put.kill().unwrap();
    put.wait().unwrap();

    assert_eq!(site.ok(&["cat", "x"]), old);
    fs::write(site.path("new"), &new[..2 << 20]).unwrap();
    let again = site.json(&["put", "new", "x"]);
    assert!(
        again["new_chunks"].as_u64() < again["chunks"].as_u64(),
        "{again}"
    );
    site.ok(&["gc", "--grace", "0s"]);
    assert!(site.ok(&["cat", "x"]) == new[..2 << 20]);
}

#[test]
fn a_put_that_leaves_something_out_has_a_code_of_its_own() {
    let site = Site::new(&[]);
    // Not even root can open a path that is longer than the system allows.
    let half = vec!["n".repeat(250); 10].join("/");
    for folder in ["tree", "more"] {
        fs::create_dir_all(site.path(folder).join(&half)).unwrap();
    }
    fs::rename(site.path("more"), site.path("tree").join(half).join("more")).unwrap();
    let data = site.noise("tree/z", 100);
    site.fails(&["put", "tree", "x"], 10, "1 path could not be read");
    assert_eq!(site.ok(&["cat", "x/z"]), data);
    site.ok(&["put", "tree", "x", "--exclude", "more"]);
}

#[test]
fn a_signal_ends_a_get_that_waits_for_the_store_and_leaves_nothing() {
    let site = Site::new(&[]);
    site.noise("data", 100);
    site.ok(&["put", "data", "x"]);
    site.server
        .as_ref()
        .unwrap()
        .script(|request| match request.contains("/packs/") {
            true => Action::Stall,
            false => Action::Serve,
        });
    for signal in ["INT", "TERM", "QUIT", "USR1"] {
        let mut command = site.command(&["get", "x", "new/folder/file", "--timeout", "1h"]);
        let mut get = command.stderr(Stdio::null()).spawn().unwrap();
        while !fs::read_dir(site.path("new/folder")).is_ok_and(|mut files| files.next().is_some()) {
            assert!(get.try_wait().unwrap().is_none());
            std::thread::sleep(Duration::from_millis(5));
        }
        let kill = format!("kill -{signal} {}", get.id());
        assert!(
            Command::new("sh")
                .args(["-c", &kill])
                .status()
                .unwrap()
                .success()
        );
        assert_eq!(get.wait().unwrap().code(), Some(1));
        assert!(!site.path("new").exists());
    }
}
