//! The one test that every kernel passes.

use std::io::Write;

use ferrostripe_codec::{Code, Kernel, Plan, Stores};
use itertools::Itertools;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::reference::{assert_makes, built_in, pick, stripe, survivors};

/// Under an emulator, `make test-cross` names the kernel that must be chosen.
#[test]
fn the_kernels_under_test_are_named() {
    let names = Kernel::supported().map(Kernel::name).join(", ");
    writeln!(std::io::stderr(), "kernels under test: {names}").unwrap();
    assert!(names.ends_with("portable"));
    if let Ok(expected) = std::env::var("EXPECTED_KERNEL") {
        assert_eq!(Kernel::best().name(), expected);
    }
}

#[test]
fn lengths_and_offsets_around_every_boundary() {
    let lengths = [8, 16, 32, 64, 128, 192, 320, 384, 4096, 16384]
        .into_iter()
        .flat_map(|at| [at - 1, at, at + 1]);
    let others = [Code::reed_solomon(5, 6).unwrap(), Code::xor(7).unwrap()];
    for (code, length) in built_in()
        .into_iter()
        .chain(others)
        .cartesian_product(lengths.chain([0, 1]).collect_vec())
    {
        let stripe = stripe(code, length, length as u64);
        let parity = (code.data_units() as u8..code.units() as u8).collect_vec();
        let erasures = (1..=code.parity_units() as u8).map(|lost| (1..=lost).collect_vec());
        for (kernel, targets) in Kernel::supported().cartesian_product(erasures.chain([parity])) {
            let sources = survivors(code, &targets);
            let plan = Plan::new(kernel, code, &sources, &targets).unwrap();
            for layout in [(0, 0), (1, 0), (16, 0), (63, 0), (7, 9)] {
                for stores in [Stores::Cached, Stores::Streaming] {
                    assert_makes(
                        &plan,
                        stores,
                        &pick(&stripe, &sources),
                        &pick(&stripe, &targets),
                        layout,
                    );
                }
            }
        }
    }
}

/// The order of the cells within a page decides a pass's direction and the length of its steps.
#[test]
fn cells_staggered_in_any_order() {
    const PITCH: usize = 4096 + 16;
    let codes = built_in()
        .into_iter()
        .chain([Code::reed_solomon(5, 3).unwrap()]);
    for (code, length) in codes.cartesian_product([257, 1000, 4096]) {
        let stripe = stripe(code, length, 3);
        let units = (0..code.units() as u8).collect_vec();
        let (data, parity) = units.split_at(code.data_units());
        // The parity comes first, last, and at each place between.
        for (kernel, place) in Kernel::supported().cartesian_product(0..=data.len()) {
            let mut memory = vec![0xff; PITCH * units.len()];
            let mut wanted = memory.clone();
            let order = [&data[..place], parity, &data[place..]].concat();
            let (mut inputs, mut outputs) = (Vec::new(), Vec::new());
            let slots = memory.chunks_mut(PITCH).zip(wanted.chunks_mut(PITCH));
            for (unit, (slot, wanted)) in order.iter().zip(slots) {
                wanted[..length].copy_from_slice(&stripe[usize::from(*unit)]);
                if data.contains(unit) {
                    slot.copy_from_slice(wanted);
                    inputs.push(&slot[..length]);
                } else {
                    outputs.push(&mut slot[..length]);
                }
            }
            let plan = Plan::new(kernel, code, data, parity).unwrap();
            plan.apply(&inputs, &mut outputs).unwrap();
            assert!(memory == wanted, "{kernel:?}, {code:?}, {length}, {place}");
        }
    }
}

#[test]
fn every_erasure_pattern_of_the_built_in_policies() {
    for code in built_in() {
        let stripe = stripe(code, 131, 1);
        let patterns =
            (1..=code.parity_units()).flat_map(|lost| (0..code.units() as u8).combinations(lost));
        for (erased, kernel) in patterns.cartesian_product(Kernel::supported().collect_vec()) {
            let sources = survivors(code, &erased);
            let plan = Plan::new(kernel, code, &sources, &erased).unwrap();
            assert_makes(
                &plan,
                Stores::Cached,
                &pick(&stripe, &sources),
                &pick(&stripe, &erased),
                (3, 5),
            );
        }
    }
}

#[test]
fn a_comparison_sees_every_byte() {
    let codes = built_in()
        .into_iter()
        .chain([Code::reed_solomon(2, 5).unwrap()]);
    for (code, length) in codes.cartesian_product([1, 15, 64, 201]) {
        let mut stripe = stripe(code, length, 2);
        let units = (0..code.units() as u8).collect_vec();
        let (data, parity) = units.split_at(code.data_units());
        for kernel in Kernel::supported() {
            let plan = Plan::new(kernel, code, data, parity).unwrap();
            let matches = |stripe: &[Vec<u8>]| {
                plan.matches(&pick(stripe, data), &pick(stripe, parity))
                    .unwrap()
            };
            assert!(matches(&stripe));
            for (unit, at) in (0..code.units()).cartesian_product(0..length) {
                stripe[unit][at] ^= 0x10;
                assert!(!matches(&stripe), "{kernel:?} missed unit {unit} at {at}");
                stripe[unit][at] ^= 0x10;
            }
        }
    }
}

/// A code of any size, most often a small one.
fn any_code() -> impl Strategy<Value = Code> {
    let large = (1..255usize).prop_flat_map(|k| (Just(k), 1..=255 - k));
    prop_oneof![
        12 => (1..20usize, 1..10usize).prop_map(|(k, m)| Code::reed_solomon(k, m).unwrap()),
        1 => large.prop_map(|(k, m)| Code::reed_solomon(k, m).unwrap()),
        2 => (1..255usize).prop_map(|k| Code::xor(k).unwrap()),
    ]
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 96, rng_seed: RngSeed::Fixed(2), ..ProptestConfig::default() })]

    #[test]
    fn any_sources_make_any_targets(code in any_code(), length in 0..700usize, skew in 0..64usize, seed: u64) {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut sources = (0..code.units() as u8).collect_vec();
        random.shuffle(&mut sources);
        sources.truncate(code.data_units());
        let targets = (0..random.usize(1..=code.parity_units())).map(|_| random.u8(..code.units() as u8)).collect_vec();
        let stores = if random.bool() { Stores::Cached } else { Stores::Streaming };
        let stripe = stripe(code, length, seed);
        for kernel in Kernel::supported() {
            let plan = Plan::new(kernel, code, &sources, &targets).unwrap();
            assert_makes(&plan, stores, &pick(&stripe, &sources), &pick(&stripe, &targets), (skew, 0));
        }
    }
}
