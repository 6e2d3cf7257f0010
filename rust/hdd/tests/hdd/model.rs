//! The device behaves as a plain array of bytes, and moves its head as the simulator says.

use std::thread;

use ferrostripe_hdd::device::Zeroing;
use ferrostripe_hdd::drive::Drive;
use ferrostripe_hdd::engine::{Activity, Policy};
use ferrostripe_hdd::trace::{Request, Survey};
use ferrostripe_hdd::{AreaSize, simulate};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::memory::{MIB, Memory, contents, fill, hot_pages, noise, read, read_hot, warm};

#[derive(Clone, Debug)]
enum Op {
    Read(Place),
    /// Two reads, the second continuing the first.
    ReadOn(Place),
    Write(Place, u64),
    Zero(Place),
    Trim(Place),
    Idle,
    Warm,
    Restart(Policy),
    Kill,
    Scribble(Place),
}

/// A range near one of the places where something changes: (which place, how far, length).
type Place = (usize, isize, usize);

fn op() -> impl Strategy<Value = Op> {
    let len = prop_oneof![8 => 0..9000usize, 2 => Just(4096), 1 => 0..200_000usize];
    let place = (0..11usize, prop_oneof![Just(0), -9000..9000isize], len);
    prop_oneof![
        20 => place.clone().prop_map(Op::Read),
        10 => place.clone().prop_map(Op::ReadOn),
        8 => (place.clone(), any::<u64>()).prop_map(|(place, seed)| Op::Write(place, seed)),
        2 => place.clone().prop_map(Op::Zero),
        3 => place.clone().prop_map(Op::Trim),
        4 => Just(Op::Idle),
        3 => Just(Op::Warm),
        1 => prop::sample::select(&Policy::ALL).prop_map(Op::Restart),
        1 => Just(Op::Kill),
        1 => place.prop_map(Op::Scribble),
    ]
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 96, rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..Default::default()
    })]

    #[test]
    fn device_equals_a_byte_array(
        // The larger sizes have several blocks to an extent, and a short last extent.
        pages in prop_oneof![256..300usize, 2000..2100usize],
        mut policy in prop_oneof![Just(Policy::Adaptive), prop::sample::select(&Policy::ALL)],
        ops in prop::collection::vec(op(), 1..150),
    ) {
        let memory = Memory::formatted(pages * 4096);
        memory.inner().punches = true;
        let area = memory.area();
        let mut device = memory.open(policy);
        let mut model = fill(&device);
        let size = model.len();
        let places = [&hot_pages(&device)[..], &[128 << 10, area.start, size]].concat();
        let range = |(place, shift, len): Place| {
            let start = places[place].saturating_add_signed(shift).min(size);
            start..size.min(start + len)
        };
        for op in ops {
            match op {
                Op::Read(place) => {
                    let range = range(place);
                    prop_assert!(read(&device, range.start, range.len()) == model[range]);
                }
                Op::ReadOn(place) => {
                    let (range, first) = (range(place), range(place).len() / 3);
                    let mut bytes = read(&device, range.start, first);
                    bytes.extend(read(&device, range.start + first, range.len() - first));
                    prop_assert!(bytes == model[range]);
                }
                Op::Write(place, seed) => {
                    let range = range(place);
                    let bytes = noise(seed, range.len());
                    device.write(&bytes, range.start as u64).unwrap();
                    model[range].copy_from_slice(&bytes);
                }
                Op::Zero(place) => {
                    let range = range(place);
                    device.write_zeros(range.start as u64, range.len() as u64, Zeroing::Punch).unwrap();
                    model[range].fill(0);
                }
                Op::Trim(place) => {
                    let range = range(place);
                    device.trim(range.start as u64, range.len() as u64).unwrap();
                    let pages = range.start.next_multiple_of(4096)..range.end / 4096 * 4096;
                    model.get_mut(pages).unwrap_or_default().fill(0);
                }
                Op::Idle => _ = device.copy_batch(Activity::Idle),
                Op::Warm => {
                    for _ in 0..40 {
                        read_hot(&device, &model);
                        device.copy_batch(Activity::Idle);
                    }
                }
                Op::Restart(next) => {
                    device.close().unwrap();
                    policy = next;
                    device = memory.open(policy);
                }
                Op::Kill => device = memory.open(policy),
                Op::Scribble(place) => {
                    let at = area.start + range(place).start % (64 << 10);
                    memory.inner().bytes[at] ^= 0x55;
                }
            }
            device.copy_batch(Activity::Busy);
        }
        prop_assert!(contents(&device) == model);
        device.close().unwrap();
        memory.detach().unwrap();
        prop_assert!(memory.bytes()[..size] == model);
    }
}

#[test]
fn threads_read_their_own_last_writes_while_copies_are_made() {
    for policy in [Policy::Adaptive, Policy::Lru] {
        let device = &Memory::formatted(8 * MIB).open(policy);
        let data = &fill(device);
        warm(device, data);
        thread::scope(|scope| {
            // The threads share blocks, but not bytes.
            for thread in 0..4 {
                scope.spawn(move || {
                    let places = hot_pages(device).map(|page| page + thread * 1000);
                    let mut expected = places.map(|at| data[at..][..1000].to_vec());
                    let mut random = fastrand::Rng::with_seed(thread as u64);
                    for _ in 0..5000 {
                        let n = random.usize(..8);
                        if random.u8(..100) == 0 {
                            expected[n] = noise(random.u64(..), 1000);
                            device.write(&expected[n], places[n] as u64).unwrap();
                        }
                        assert!(read(device, places[n], 1000) == expected[n]);
                        device.copy_batch(Activity::Idle);
                    }
                });
            }
        });
        let tally = device.label().tally;
        assert!(tally.hits > 2000, "{policy:?}: {tally:?}");
        assert_eq!(tally.damaged_copies, 0);
    }
}

#[test]
fn the_simulator_charges_exactly_what_the_device_does() {
    for policy in Policy::ALL {
        let memory = Memory::formatted(32 * MIB);
        let device = memory.open(policy);
        let geometry = device.label().geometry();
        let mut random = fastrand::Rng::with_seed(3);
        let mut end = 0;
        let requests: Vec<_> = (0..20_000)
            .map(|_| {
                // Past the first 128 KiB, which only the device keeps at its far end.
                let start = [256 << 10, geometry.home - (4 << 20)][random.usize(..2)];
                let offset = match random.u8(..4) {
                    0 if end > 0 => end,
                    _ => start + 512 * random.u64(..6000),
                };
                let len = 512 * random.u64(1..40);
                end = offset + len;
                Request {
                    offset,
                    len,
                    write: random.u8(..200) == 0,
                }
            })
            .collect();

        memory.inner().accesses = Some(Vec::new());
        for request in &requests {
            let mut bytes = vec![1; request.len as usize];
            match request.write {
                true => device.write(&bytes, request.offset).unwrap(),
                false => device.read(&mut bytes, request.offset).unwrap(),
            }
            device.copy_batch(Activity::Busy);
        }
        let mut drive = Drive::new(geometry.home + geometry.area);
        for (position, len) in memory.inner().accesses.take().unwrap() {
            drive.access(position, len);
        }

        let survey = Survey {
            requests: 20_000,
            start: 0,
            end: geometry.home,
        };
        let area = AreaSize::Bytes(geometry.area);
        let simulated = simulate::run(requests.into_iter().map(Ok), &survey, area, policy).unwrap();
        assert!(
            simulated.tally.hits > 2000,
            "{policy:?}: {:?}",
            simulated.tally
        );
        assert_eq!(simulated.tally, device.label().tally, "{policy:?}");
        assert_eq!(simulated.tally.cached, drive.cost, "{policy:?}");
    }
}

#[test]
fn a_clean_restart_keeps_the_area_warm_and_the_tally() {
    for policy in Policy::ALL {
        let memory = Memory::formatted(8 * MIB);
        let device = memory.open(policy);
        let data = fill(&device);
        warm(&device, &data);
        let before = device.label().tally;
        device.close().unwrap();
        let device = memory.open(policy);
        assert_eq!(read_hot(&device, &data), 8, "{policy:?}");
        assert_eq!(device.label().tally.reads, before.reads + 8);
        assert_eq!(device.label().tally.copied_bytes, before.copied_bytes);
    }
}

#[test]
fn requests_past_the_end_are_refused() {
    let device = Memory::formatted(MIB).open(Policy::Adaptive);
    for offset in [device.size() - 1, device.size(), u64::MAX] {
        assert!(device.read(&mut [0; 2], offset).is_err());
        assert!(device.write(&[1; 2], offset).is_err());
        assert!(device.write_zeros(offset, 2, Zeroing::Punch).is_err());
        assert!(device.trim(offset, 2).is_err());
    }
    assert!(contents(&device).iter().all(|&byte| byte == 0));
}
