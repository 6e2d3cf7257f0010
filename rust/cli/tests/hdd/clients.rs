//! Real NBD clients and a real file system.

use std::fs;
use std::os::unix::fs::MetadataExt;

use crate::scratch::{Scratch, URI, have};

fn have_qemu() -> bool {
    have("qemu-io", "--version", "qemu-utils")
}

#[test]
fn qemu_io_reads_back_what_it_wrote_at_any_alignment() {
    if !have_qemu() {
        return;
    }
    for flags in ["--io buffered", "--io direct", "--io direct --policy lru"] {
        let scratch = Scratch::formatted();
        let Some(server) = scratch.try_serve(flags) else {
            continue;
        };
        scratch.qemu_io(&[
            "write -P 1 0 24M",
            "read -P 1 0 1M",
            "write -f -P 2 131071 3",
            "write -z -u 12000001 2000000",
            "write -z 4095 2",
            "flush",
        ]);
        let check = [
            "read -P 1 0 4095",
            "read -P 0 4095 2",
            "read -P 1 4097 126974",
            "read -P 2 131071 3",
            "read -P 1 131074 11868927",
            "read -P 0 12000001 2000000",
            "read -P 1 14000001 10M",
        ];
        scratch.qemu_io(&check);
        server.terminate();
        let _server = scratch.serve(flags);
        scratch.qemu_io(&check);
    }
}

#[test]
fn a_trim_frees_whole_pages_of_an_image_and_nothing_else() {
    if !have_qemu() {
        return;
    }
    let scratch = Scratch::formatted();
    let _server = scratch.serve("");
    let allocated = || fs::metadata(scratch.path("disk.img")).unwrap().blocks() * 512;
    scratch.qemu_io(&["write -P 1 0 24M", "flush"]);
    let before = allocated();
    // The range covers the moved front and both sides of the area.
    scratch.qemu_io(&["discard 1000 20M", "flush"]);
    assert!(before - allocated() > 19 << 20);
    scratch.qemu_io(&["read -P 1 0 4k", "read -P 0 4k 20476k", "read -P 1 20M 4M"]);
}

#[cfg(target_os = "linux")]
#[test]
fn the_server_marks_itself_as_an_io_flusher_or_warns() {
    const CAP_SYS_RESOURCE: u64 = 1 << 24;
    const PF_MEMALLOC_NOIO: u64 = 0x8_0000;
    let scratch = Scratch::formatted();
    let server = scratch.serve("");
    let read = |file| fs::read_to_string(format!("/proc/{}/{file}", server.id())).unwrap();
    let flags: u64 = read("stat").split(' ').nth(8).unwrap().parse().unwrap();
    let warned = server.start_log().contains("PR_SET_IO_FLUSHER failed");
    assert_eq!(flags & PF_MEMALLOC_NOIO == 0, warned);

    let status = read("status");
    let capabilities = status
        .lines()
        .find_map(|line| line.strip_prefix("CapEff:\t"));
    let capabilities = u64::from_str_radix(capabilities.unwrap(), 16).unwrap();
    let in_first_namespace = read("uid_map").contains(&u32::MAX.to_string());
    assert_eq!(
        capabilities & CAP_SYS_RESOURCE != 0 && in_first_namespace,
        !warned
    );
}

#[test]
fn the_area_is_warm_after_sigterm_and_cold_after_sigkill() {
    if !have_qemu() {
        return;
    }
    let scratch = Scratch::formatted();
    let hot = ["read -P 7 1M 4k", "read -P 7 23M 4k"];
    let stats = |name: &str| scratch.json("stats disk.img")[name].clone();
    let hits_from = |commands: &[&str]| {
        let before = stats("hits").as_u64().unwrap();
        scratch.qemu_io(commands);
        stats("hits").as_u64().unwrap() - before
    };
    let server = scratch.serve("");
    scratch.qemu_io(&["write -P 7 0 24M"]);
    assert!((0..100).any(|_| hits_from(&hot.repeat(200)) == 400));
    assert_eq!(stats("state"), "serving");
    server.terminate();
    assert!(!scratch.path("nbd.sock").exists());
    assert_eq!(stats("state"), "closed");
    assert!(scratch.ok("stats disk.img").contains("hit rate"));

    let server = scratch.serve("");
    assert_eq!(hits_from(&hot), 2);
    scratch.qemu_io(&["write -P 8 1M 4k"]);
    drop(server);
    assert_eq!(stats("state"), "unclean");
    let _server = scratch.serve("");
    assert_eq!(hits_from(&["read -P 8 1M 4k", hot[1]]), 0);
}

#[test]
fn fio_verifies_random_writes_from_two_connections() {
    if !have("fio", "--enghelp=nbd", "fio") {
        return;
    }
    for flags in ["--io buffered", "--io direct", "--policy fifo"] {
        let scratch = Scratch::formatted();
        let Some(_server) = scratch.try_serve(flags) else {
            continue;
        };
        let job = format!(
            "--name=verify --ioengine=nbd --uri={URI} --rw=randwrite --bsrange=512-64k \
             --iodepth=16 --size=6m --offset_increment=16m --numjobs=2 --verify=crc32c \
             --verify_backlog=64 --verify_fatal=1 --loops=2"
        );
        scratch.tool("fio", &job.split(' ').collect::<Vec<_>>());
        assert!(scratch.json("stats disk.img")["reads"].as_u64().unwrap() > 200);
    }
}

#[test]
fn ext4_survives_keep_data_nbdcopy_and_detach() {
    if !have("nbdcopy", "--version", "libnbd-bin") || !have("mke2fs", "-V", "e2fsprogs") {
        return;
    }
    let scratch = Scratch::new();
    let read = |name| fs::read(scratch.path(name)).unwrap();
    fs::create_dir(scratch.path("files")).unwrap();
    let numbers: Vec<u8> = (0..3u32 << 20).flat_map(u32::to_le_bytes).collect();
    fs::write(scratch.path("files/numbers"), numbers).unwrap();
    scratch.resize("disk.img", 24 << 20);
    scratch.tool("mke2fs", &["-q", "-t", "ext4", "-d", "files", "disk.img"]);
    scratch.fails("format disk.img", "holds an ext2/3/4 file system");
    scratch.fails(
        "format disk.img --keep-data --force",
        "file system of 25165824 bytes",
    );
    scratch.resize("disk.img", 32 << 20);
    let original = read("disk.img");

    scratch.ok("format disk.img --keep-data");
    let server = scratch.serve("");
    scratch.tool("nbdcopy", &[URI, "copy.img"]);
    assert!(original.starts_with(&read("copy.img")));
    scratch.tool("e2fsck", &["-fn", "copy.img"]);
    scratch.tool("nbdcopy", &["--flush", "copy.img", URI]);
    server.terminate();
    scratch.ok("detach disk.img");
    assert!(read("disk.img") == original);
}
