//! What the policies decide. Named workloads are tested in `benchmarks/hdd`.

use ferrostripe_hdd::drive::{FLAT_AREA, FLAT_RANDOM};
use ferrostripe_hdd::engine::{Activity, Engine, Geometry, Granularity, Plan, Policy, Tally};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

/// `h` for each hit and `-` for each miss, with room for three blocks.
fn hits(policy: Policy, blocks: &[u64]) -> (String, Tally) {
    let geometry = Geometry {
        home: 1 << 20,
        area: 3 * 4096,
    };
    let (mut engine, mut plan) = (
        Engine::new(geometry, policy, Tally::default()),
        Plan::default(),
    );
    let mut read = |block: &u64| {
        engine.read(block * 4096..(block + 1) * 4096, &mut plan);
        if plan.fetches[0].copy.is_some() {
            'h'
        } else {
            '-'
        }
    };
    (blocks.iter().map(&mut read).collect(), engine.tally())
}

#[test]
fn the_published_policies_evict_as_named() {
    let blocks = [1, 2, 3, 1, 4, 1, 2, 3];
    assert_eq!(hits(Policy::Lru, &blocks).0, "---h-h--");
    assert_eq!(hits(Policy::Fifo, &blocks).0, "---h----");
    assert_eq!(hits(Policy::Mru, &blocks).0, "---h--hh");
}

#[test]
fn the_flat_model_charges_a_miss_one_random_read_and_one_access_to_the_area() {
    let (_, tally) = hits(Policy::Lru, &[1, 1, 1, 2]);
    assert!((tally.flat_baseline - 4.0 * FLAT_RANDOM).abs() < 1e-12);
    assert!((tally.flat_cached - 2.0 * FLAT_RANDOM - 4.0 * FLAT_AREA).abs() < 1e-12);
}

/// Replays phases of (places, their spread, longest request, writes in 16) on a 1 GiB disk.
fn replay(area: u64, phases: &[(u64, u64, u64, u8)], copy: bool) -> Tally {
    let geometry = Geometry {
        home: 1 << 30,
        area,
    };
    let mut engine = Engine::new(geometry, Policy::Adaptive, Tally::default());
    let (mut plan, mut random) = (Plan::default(), fastrand::Rng::with_seed(1));
    for &(places, spread, longest, writes) in phases {
        let places: Vec<_> = (0..places).map(|_| random.u64(..1000 << 20)).collect();
        for _ in 0..6000 {
            let start = random.choice(&places).unwrap() + random.u64(..spread);
            let range = start..start + random.u64(1..=longest);
            if random.u8(..16) < writes {
                engine.write(range);
            } else {
                engine.read(range, &mut plan);
            }
            if copy && engine.batch_due(Activity::Busy) {
                engine.batch(Activity::Busy, &mut plan);
            }
        }
    }
    engine.tally()
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 64, rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..Default::default()
    })]

    #[test]
    fn copying_never_costs_much_more_than_the_allowance(
        area in (8..17u32).prop_map(|log| 4096u64 << log),
        phases in prop::collection::vec(
            ((0..11u32).prop_map(|log| 1u64 << log), (9..24u32).prop_map(|log| 1u64 << log),
                (9..21u32).prop_map(|log| 1u64 << log), prop_oneof![Just(0), 0..16u8]),
            1..5,
        ),
    ) {
        let (with, without) = (replay(area, &phases, true), replay(area, &phases, false));
        let extra = with.cached.busy_ms() - without.cached.busy_ms();
        prop_assert!(extra <= 0.035 * with.baseline.busy_ms() + 400.0, "{extra} ms: {with:?}");
    }

    #[test]
    fn tables_are_bounded_on_any_disk(log in 20..51u32, odd in 0.0..1.0f64, share in 0.0..1.0f64) {
        let home = ((1u64 << log) as f64 * (1.0 + odd)) as u64;
        let geometry = Geometry { home, area: (home as f64 * share) as u64 };
        for policy in Policy::ALL {
            let granularity = Granularity::new(geometry, policy);
            prop_assert!((1..=64).contains(&granularity.blocks_per_extent()));
            prop_assert!(granularity.slots <= 3 << 19);
            prop_assert!(granularity.slots as usize * granularity.blocks_per_extent() <= 3 << 24);
            prop_assert!(policy != Policy::Adaptive || home / granularity.extent <= 1 << 24);
        }
    }
}
