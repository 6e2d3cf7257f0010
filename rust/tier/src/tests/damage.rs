//! Damage in the bucket is an error, never wrong bytes.

use std::fs;
use std::time::Duration;

use proptest::prelude::*;
use proptest::sample::Index;

use super::rig::{Format, Littered, Rig, gc, kind, noise, put, read};
use crate::{ErrorKind, Options, Store};

proptest! {
    #![proptest_config(super::seeded(72))]

    #[test]
    fn any_change_to_any_file_is_found(file: Index, place: Index, how in 0..3, format in prop::sample::select(&super::rig::FORMATS)) {
        let rig = Rig::local(format.tiny());
        let data = [noise(1, 36 << 10), b"compressible ".repeat(900)].concat();
        put(&rig.host(), "a", &data).unwrap();
        let key = file.get(&[rig.keys("packs"), rig.keys("objects")].concat()).clone();
        let mut bytes = fs::read(rig.root.join(&key)).unwrap();
        let place = place.index(bytes.len());
        match how {
            0 => bytes[place] ^= 0x81,
            1 => bytes.truncate(place),
            _ => bytes.insert(place, 7),
        }
        fs::write(rig.root.join(&key), bytes).unwrap();

        let store = rig.host();
        let damage = store.verify(&|_, _| {}).unwrap().damage;
        prop_assert!(damage.len() == 1 && damage[0].error.to_string().contains(&key), "{damage:?}");
        match read(&store, "a") {
            Ok(bytes) => prop_assert!(bytes == data && damage[0].objects.is_empty()),
            Err(error) => {
                prop_assert_eq!(error.kind(), ErrorKind::Damaged);
                prop_assert!(error.to_string().contains(&key) && error.to_string().contains("'a'"));
                prop_assert!(key.starts_with("objects") || damage[0].objects.len() == 1);
            }
        }
    }
}

fn a_missing_or_cut_pack_on_s3_is_damage(format: Format) {
    let (rig, data) = (Rig::own_s3(format.tiny()), noise(1, 9000));
    put(&rig.host(), "a", &data).unwrap();
    let pack = rig.root.join(&rig.keys("packs")[0]);
    for length in [8000, 10, 0] {
        fs::File::options()
            .write(true)
            .open(&pack)
            .unwrap()
            .set_len(length)
            .unwrap();
        let reader = rig.host().reader("a").unwrap();
        assert_eq!(
            kind(reader.read_at(8900, &mut [0; 9])),
            Some(ErrorKind::Damaged)
        );
    }
    fs::remove_file(pack).unwrap();
    assert_eq!(kind(read(&rig.host(), "a")), Some(ErrorKind::Damaged));
    assert_eq!(
        rig.host().verify(&|_, _| {}).unwrap().damage[0]
            .objects
            .len(),
        1
    );
}

fn damage_ahead_does_not_fail_a_read_before_it(format: Format) {
    let (rig, data) = (Rig::local(format.tiny()), noise(1, 30_000));
    put(&rig.host(), "a", &data).unwrap();
    rig.flip(&rig.keys("packs")[0], 25_000);
    let (reader, mut buffer) = (rig.host().reader("a").unwrap(), [0; 1000]);
    for offset in (0..18_000).step_by(1000) {
        reader.read_at(offset as u64, &mut buffer).unwrap();
        assert_eq!(buffer, data[offset..][..1000]);
    }
    // Encryption lengthens each chunk, so the flipped byte is somewhat earlier in the object.
    assert_eq!(
        kind(reader.read_at(22_000, &mut [0; 3500])),
        Some(ErrorKind::Damaged)
    );
}

fn verifying_bypasses_the_cache_and_makes_the_next_put_repair(format: Format) {
    let (rig, data) = (Rig::local(format.tiny()), noise(1, 80 << 10));
    let store = Store::open(&Options {
        cache_size: 1 << 20,
        ..rig.options()
    })
    .unwrap();
    put(&store, "a", &data).unwrap();
    read(&store, "a").unwrap();
    rig.packs()[..2].iter().for_each(|pack| rig.flip(pack, 100));
    assert!(read(&store, "a").unwrap() == data);
    assert_eq!(kind(store.verify_object("a")), Some(ErrorKind::Damaged));

    put(&store, "a", &data).unwrap();
    store.verify_object("a").unwrap();
    gc(&store, Duration::ZERO).unwrap();
    rig.expect(&[("a", &data)]);
    assert_eq!(rig.keys("marks"), [""; 0]);
}

fn gc_deletes_nothing_while_a_manifest_is_damaged(format: Format) {
    let Littered { rig, .. } = Littered::new(Rig::local(format.tiny()));
    let (store, packs) = (rig.host(), rig.keys("packs"));
    rig.flip(&rig.keys("objects")[0], 30);
    assert_eq!(kind(gc(&store, Duration::ZERO)), Some(ErrorKind::Damaged));
    assert_eq!(rig.keys("packs"), packs);
    assert_eq!(store.list("").unwrap().damaged.len(), 1);
    store.remove("kept").unwrap();
    assert_eq!(gc(&store, Duration::ZERO).unwrap().deleted_packs, 3);
}

fn gc_keeps_a_pack_whose_live_chunk_is_damaged_and_files_that_are_not_its_own(format: Format) {
    let (rig, data) = (Rig::local(format.tiny()), noise(1, 30 << 10));
    let store = rig.host();
    put(&store, "a", &data).unwrap();
    let pack = rig.keys("packs").remove(0);
    put(&store, "a", &data[..8 << 10]).unwrap();
    rig.flip(&pack, 100);
    fs::write(rig.root.join("packs/notes.txt"), "mine").unwrap();
    let interrupted = rig.root.join(format!("{pack}#1"));
    fs::write(&interrupted, "half a pack").unwrap();

    let packs = rig.keys("packs");
    assert_eq!(gc(&store, Duration::ZERO).unwrap().damaged.len(), 1);
    assert_eq!(rig.keys("packs"), packs);
    assert!(!interrupted.exists());
}

fn verify_and_stats_cover_every_namespace(format: Format) {
    let rig = Rig::local(format.tiny());
    let store = rig.host();
    put(&store.with_namespace("other").unwrap(), "a", &noise(1, 999)).unwrap();
    assert_eq!(store.stats(&|_| {}).unwrap().objects, 1);
    rig.flip(&rig.keys("packs")[0], 100);
    let damage = store.verify(&|_, _| {}).unwrap().damage;
    assert_eq!(damage[0].objects.len(), 1);
}

#[test]
fn hints_that_are_stale_or_damaged_cost_no_data() {
    for is_damaged in [false, true] {
        let (rig, data) = (Rig::local(Format::Plain.tiny()), noise(1, 80 << 10));
        put(&rig.host(), "a", &data).unwrap();
        let (bucket, hints) = (rig.bucket(), rig.keys("hints"));
        assert!(hints.len() > 1, "{hints:?}");
        if is_damaged {
            hints.iter().for_each(|hint| rig.flip(hint, 10));
        } else {
            rig.host().remove("a").unwrap();
            bucket.delete_all(&rig.keys("packs")).unwrap();
        }
        put(&rig.host(), "a", &data).unwrap();
        gc(&rig.host(), Duration::ZERO).unwrap();
        rig.expect(&[("a", &data)]);
    }
}

in_each_format!(
    verify_and_stats_cover_every_namespace,
    a_missing_or_cut_pack_on_s3_is_damage,
    damage_ahead_does_not_fail_a_read_before_it,
    verifying_bypasses_the_cache_and_makes_the_next_put_repair,
    gc_deletes_nothing_while_a_manifest_is_damaged,
    gc_keeps_a_pack_whose_live_chunk_is_damaged_and_files_that_are_not_its_own
);
