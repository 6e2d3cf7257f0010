//! A store written by the first release. It must never be regenerated.

use std::fs;
use std::path::Path;

use super::folders::get;
use super::rig::{noise, read, scratch};
use crate::bucket::Bucket;
use crate::write::chunker::Chunker;
use crate::{Options, Store, notices};

#[test]
fn format_1_still_reads() {
    let folder = scratch();
    let options = Options::new(
        concat!(env!("CARGO_MANIFEST_DIR"), "/fixtures/format-1"),
        folder.path(),
    );
    let store = Store::open(&options).unwrap();
    let lines: String = (0..3000).map(|line| format!("line {line}\n")).collect();
    assert_eq!(
        read(&store, "compressed, with a node").unwrap(),
        lines.as_bytes()
    );
    assert_eq!(read(&store, "repacked").unwrap(), noise(1, 3000));
    assert_eq!(
        read(&store.with_namespace("other").unwrap(), "empty").unwrap(),
        b""
    );

    let target = folder.path().join("folder");
    get(&store, "folder", &target).unwrap();
    assert_eq!(fs::read(target.join("sub/hello")).unwrap(), b"hello\n");
    assert_eq!(
        fs::read_link(target.join("link")).unwrap(),
        Path::new("sub/hello")
    );

    let bucket = Bucket::connect(&options).unwrap();
    assert_eq!(notices::holds(&bucket).unwrap()[0].notice.packs.len(), 1);
    for (pack, _) in bucket.packs("packs").unwrap() {
        assert!(bucket.whole_pack(pack).unwrap().is_some());
    }
    // Other cut points would end deduplication against what is stored.
    let first = store.manifest(b"repacked").unwrap().1.entries[0];
    assert_eq!(
        Chunker::new(store.settings()).cut(&noise(1, 3000)) as u64,
        first.span
    );
}
