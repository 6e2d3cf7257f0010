//! The decisions of a stream against Hadoop's, by the cost model of `costs.rs`.

use std::ops::Range;

use fastrand::Rng;
use ferrostripe_stripe::read::{Miss, Policy, REQUEST, ReadAhead, Stream};

use crate::costs::{hadoop, ours};

const KIB: u64 = 1 << 10;
const MIB: u64 = 1 << 20;
const LOSSES: [u32; 4] = [0, 0b1, 0b100, 0b101010];

fn file(length: u64) -> Stream {
    Stream {
        data_units: 6,
        cell: MIB,
        length,
        policy: Policy::Adaptive,
        split: 0..length,
        least_ahead: 0,
    }
}

/// Reads and skips in turn through a range.
fn hops(bytes: Range<u64>, read: u64, skip: u64) -> Vec<Range<u64>> {
    (bytes.clone().step_by((read + skip) as usize))
        .map(|start| start..bytes.end.min(start + read))
        .collect()
}

/// Small values are as likely as large ones.
fn between(random: &mut Rng, least: u64, most: u64) -> u64 {
    (least as f64 * (most as f64 / least as f64).powf(random.f64())) as u64
}

/// A few kinds of episode, each a move and a run, which then repeat in any order. So a sequence has
/// a character, and whatever is bad in it happens many times.
fn any_reads(random: &mut Rng, length: u64) -> Vec<Range<u64>> {
    let kinds: Vec<_> = (0..random.usize(1..5))
        .map(|_| {
            let span = between(random, 100, 16 * MIB);
            let read = between(random, (span / 100).max(1), span);
            let skip = u64::from(random.bool()) * between(random, 100, 3 * MIB);
            (
                random.u8(..4),
                between(random, 100, 10 * MIB),
                span,
                read,
                skip,
            )
        })
        .collect();
    let (mut reads, mut position) = (Vec::new(), 0);
    let neighbourhood = random.u64(..length);
    for _ in 0..random.usize(1..60) {
        let (how, distance, span, read, skip) = kinds[random.usize(..kinds.len())];
        let start = match how {
            0 => position + distance,
            1 => position + length - distance % length,
            2 => neighbourhood + random.u64(..distance),
            _ => random.u64(..length),
        } % length;
        reads.extend(hops(start..length.min(start + span), read, skip));
        position = reads[reads.len() - 1].end;
    }
    reads
}

#[test]
fn any_reads_cost_at_most_twice_what_they_do_with_hadoop_and_less_on_the_whole() {
    let (mut all_ours, mut all_hadoops) = (0, 0);
    for seed in 0..10_000 {
        let mut random = Rng::with_seed(seed);
        let stream = Stream {
            data_units: random.choice([3, 6, 6, 10]).unwrap(),
            cell: random.choice([64 * KIB, MIB, MIB, MIB]).unwrap(),
            ..file(between(&mut random, 256 * KIB, 768 * MIB))
        };
        let lost = random.choice(LOSSES).unwrap() & ((1 << stream.data_units) - 1);
        let reads = any_reads(&mut random, stream.length);
        let [our_cost, hadoops] = [ours, hadoop].map(|who| who(&stream, lost, &reads).cost());
        let once = 4 * u64::from(stream.data_units) * REQUEST;
        assert!(
            our_cost <= 2 * hadoops + once,
            "seed {seed}: {our_cost} against {hadoops}"
        );
        all_ours += our_cost;
        all_hadoops += hadoops;
    }
    assert!(
        all_ours < all_hadoops * 3 / 4,
        "{all_ours} against {all_hadoops}"
    );
}

#[test]
fn a_scan_takes_at_most_twice_hadoops_requests_and_no_more_bytes() {
    for length in [100, 70 * KIB, MIB, 3 * MIB, 6 * MIB + 1, 128 * MIB] {
        for read in [4 * KIB, 64 * KIB, MIB, 8 * MIB] {
            for lost in LOSSES {
                let (stream, reads) = (file(length), hops(0..length, read, 0));
                let [we, they] = [ours, hadoop].map(|who| who(&stream, lost, &reads));
                let case = format!("{length} by {read}, lost {lost:b}: {}", we.requests);
                assert!(we.requests <= 2 * they.requests, "{case}");
                assert!(length < 128 * MIB || we.requests <= 7, "{case}");
                assert!(length > MIB || we.requests == they.requests, "{case}");
                assert!(we.bytes <= they.bytes + 6 * read, "{case}");
            }
        }
    }
    for start in hops(1..12 * MIB, 333_333, 0)
        .iter()
        .map(|range| range.start)
    {
        for read in [4 * KIB, 64 * KIB, MIB, 8 * MIB] {
            let reads = hops(start..64 * MIB, read, 0);
            let requests = ours(&file(64 * MIB), 0, &reads).requests;
            assert!(requests <= 12, "from {start} by {read}: {requests}");
        }
    }
}

#[test]
fn short_hops_and_steps_back_stay_inside_what_is_open() {
    let stream = file(64 * MIB);
    for (read, skip) in [(200, 3000), (16 * KIB, 112 * KIB)] {
        assert_eq!(ours(&stream, 0, &hops(0..64 * MIB, read, skip)).requests, 7);
    }
    let reads: Vec<_> = (hops(0..60 * MIB, 4 * MIB, 0).into_iter())
        .flat_map(|part| hops(part.start.saturating_sub(60 * KIB)..part.end, 10_000, 0))
        .collect();
    assert!(ours(&stream, 0, &reads).requests <= 8);
}

#[test]
fn far_seeks_stay_exact() {
    let stream = file(768 * MIB);
    let mut random = Rng::with_seed(1);
    let starts: Vec<u64> = (0..500).map(|_| random.u64(1..700 * MIB)).collect();
    for (length, piece, most) in [
        (64 * KIB, 64 * KIB, 1.1),
        (8 * MIB, 8 * MIB, 1.1),
        (12 * MIB, 8 * MIB, 1.1),
        (64 * KIB, 4 * KIB, 2.5),
        (MIB, 64 * KIB, 1.5),
    ] {
        let reads: Vec<_> = (starts.iter())
            .flat_map(|&start| hops(start..start + length, piece, 0))
            .collect();
        let fetched = ours(&stream, 0, &reads).bytes as f64 / (500 * length) as f64;
        assert!(fetched < most, "{length} by {piece}: {fetched}");
    }
}

#[test]
fn a_scan_ends_when_the_hops_grow_long() {
    let mut reads = hops(0..24 * MIB, 64 * KIB, 0);
    reads.extend(hops(24 * MIB..768 * MIB, 64 * KIB, 4 * MIB));
    assert!(ours(&file(768 * MIB), 0, &reads).bytes < 64 * MIB);
}

#[test]
fn hints_are_honoured() {
    let split = 20 * MIB + 5..50 * MIB;
    let reads = hops(split.clone(), 4 * KIB, 0);
    for policy in [Policy::Adaptive, Policy::Sequential] {
        let stream = Stream {
            policy,
            split: split.clone(),
            ..file(128 * MIB)
        };
        let cost = ours(&stream, 0, &reads);
        assert_eq!(cost.requests, 6);
        assert!(cost.bytes < 31 * MIB);
    }
    let random = Stream {
        policy: Policy::Random,
        ..file(128 * MIB)
    };
    assert!(ours(&random, 0, &hops(0..MIB, 4 * KIB, 0)).bytes < 2 * MIB);
    assert!(ours(&random, 0, &hops(0..128 * MIB, 4 * KIB, 0)).requests < 80);
    let ahead = Stream {
        least_ahead: 512 * KIB,
        ..file(128 * MIB)
    };
    let reads = hops(7 * MIB..7 * MIB + 500 * KIB, 4 * KIB, 0);
    assert_eq!(ours(&ahead, 0, &reads).requests, 1);
}

/// Keeping costs a copy of each byte.
#[test]
fn only_a_stream_that_rereads_goes_on_keeping_after_a_far_seek() {
    let keeps_at_last = |starts: [u64; 3]| {
        let (mut state, mut reached) = (ReadAhead::default(), 0);
        let advice = starts.map(|start| {
            let miss = Miss {
                bytes: start..start + 64 * KIB,
                reached: std::mem::replace(&mut reached, start + 64 * KIB),
                group_start: 0,
                lost: 0,
                room: 7 * MIB,
                has_sought: true,
            };
            state.advise(&file(384 * MIB), &miss)
        });
        assert!(advice[1].keeps);
        advice[2].keeps
    };
    assert!(keeps_at_last([100 * MIB, 100 * MIB + KIB, 200 * MIB]));
    assert!(!keeps_at_last([100 * MIB, 97 * MIB, 200 * MIB]));
}
