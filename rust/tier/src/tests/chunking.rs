//! Cut points, and trees of every depth.

use fastcdc::v2020::{FastCDC, Normalization};
use rustic_cdc::{Rabin64, RollingHash64};

use super::rig::{Format, Rig, noise, put, read};
use crate::write::chunker::Chunker;
use crate::{Chunking, Settings};

fn lengths(chunking: Chunking, chunk_size: u64, mut data: &[u8]) -> Vec<usize> {
    let chunker = Chunker::new(
        &Settings {
            chunking,
            chunk_size,
            ..Settings::default()
        },
        None,
    );
    let cut = || {
        data.split_off(..chunker.cut(data))
            .map(<[u8]>::len)
            .filter(|length| *length > 0)
    };
    std::iter::from_fn(cut).collect()
}

#[test]
fn fastcdc_cuts_where_the_crate_does_however_the_input_arrives() {
    let data = noise(1, 5 << 20);
    let reference =
        FastCDC::with_level(&data, 16 << 10, 64 << 10, 256 << 10, Normalization::Level2);
    let expected: Vec<usize> = reference.map(|chunk| chunk.length).collect();
    assert_eq!(lengths(Chunking::FastCdc, 64 << 10, &data), expected);

    let rig = Rig::local(&Settings::default());
    let store = rig.host();
    assert_eq!(
        put(&store, "whole", &data).unwrap().chunks,
        expected.len() as u64
    );
    let mut writer = store.writer("dribbled").unwrap();
    data.chunks(1021)
        .for_each(|piece| writer.write(piece).unwrap());
    assert_eq!(writer.commit().unwrap().new_chunks, 0);
}

#[test]
fn rabin_cuts_where_a_rolling_fingerprint_says() {
    let data = noise(2, 100 << 10);
    let mut rolling = Rabin64::new(6);
    let (mut expected, mut length) = (Vec::new(), 0);
    for byte in &data {
        rolling.slide(*byte);
        length += 1;
        if length == 4096 || (length >= 256 && rolling.hash as u32 > u32::MAX - u32::MAX / 768) {
            expected.push(std::mem::take(&mut length));
        }
    }
    expected.extend((length > 0).then_some(length));
    assert_eq!(
        lengths(Chunking::Rabin { window: 64 }, 1024, &data),
        expected
    );
}

#[test]
fn the_mean_is_about_what_was_asked() {
    let data = noise(3, 2 << 20);
    for chunking in [
        Chunking::FastCdc,
        Chunking::Rabin { window: 48 },
        Chunking::Rabin { window: 96 },
    ] {
        let mean = data.len() / lengths(chunking, 4096, &data).len();
        assert!((3500..5000).contains(&mean), "{chunking:?}: {mean}");
    }
}

#[test]
fn trees_read_back_at_each_change_of_shape() {
    let shapes = [
        (0, 0),
        (16, 0),
        (17, 1),
        (1024, 1),
        (1025, 1),
        (16_384, 1),
        (16_385, 2),
    ];
    // In format 2 the last 64 chunks are apart from the tree.
    let with_tail = [
        (0, 0),
        (64, 0),
        (65, 0),
        (192, 0),
        (193, 1),
        (1088, 1),
        (1089, 1),
    ];
    let cases = shapes
        .map(|shape| (Format::One, shape))
        .into_iter()
        .chain(with_tail.map(|shape| (Format::Encrypted, shape)));
    for (format, (chunks, depth)) in cases {
        let rig = Rig::local(format.tiny());
        let (store, data) = (rig.host(), noise(chunks as u64, chunks));
        let mut writer = store.writer("tree").unwrap();
        for byte in data.chunks(1) {
            writer.write(byte).and_then(|()| writer.end_file()).unwrap();
        }
        writer.commit().unwrap();
        assert_eq!(store.manifest(b"tree").unwrap().1.content.depth, depth);
        assert!(read(&store, "tree").unwrap() == data);
    }
}

#[test]
fn chunks_are_compressed_only_where_that_pays() {
    let rig = Rig::local(&Settings::default());
    let store = rig.host();
    let text: Vec<u8> = (0..9000)
        .flat_map(|line| format!("line {line}\n").into_bytes())
        .collect();
    assert!(put(&store, "text", &text).unwrap().uploaded_bytes < text.len() as u64 / 4);
    assert_eq!(
        put(&store, "noise", &noise(1, 9000))
            .unwrap()
            .uploaded_bytes,
        9000 + 40 + 44 + 4 + 28
    );
    assert!(read(&store, "text").unwrap() == text);
}
