//! Locating bad units, with and without enough redundancy.

use ferrostripe_codec::{
    Cell, Code, DEFAULT_CACHE_BYTES, Damage, Error, Kernel, PlanCache, Policy, Verdict, check,
};
use itertools::Itertools;

use crate::reference::{built_in, stripe, with_parity};

fn cells<'a>(stripe: &'a [Vec<u8>], missing: &[u8]) -> Vec<Cell<'a>> {
    let all = (0..).zip(stripe).map(|(unit, bytes)| Cell {
        unit,
        bytes,
        stored: bytes.len(),
    });
    all.filter(|cell| !missing.contains(&cell.unit)).collect()
}

fn verdict(code: Code, cells: &[Cell]) -> Result<Verdict, Error> {
    check(
        PlanCache::install(Kernel::best(), Policy::Wscrp, DEFAULT_CACHE_BYTES)?,
        code,
        cells,
    )
}

/// Every policy, every set of missing units, and every set of bad units that can be detected.
#[test]
fn exhaustively_only_what_is_proven_is_named() {
    let mut random = fastrand::Rng::with_seed(4);
    for code in built_in() {
        let (clean, units) = (stripe(code, 70, 5), 0..code.units() as u8);
        for missing in (0..code.parity_units()).flat_map(|count| units.clone().combinations(count))
        {
            let spare = code.parity_units() - missing.len();
            assert_eq!(
                verdict(code, &cells(&clean, &missing)),
                Ok(Verdict::Consistent)
            );
            let present = units.clone().filter(|unit| !missing.contains(unit));
            for bad in (1..=spare + 1).flat_map(|count| present.clone().combinations(count)) {
                let mut stripe = clean.clone();
                for &unit in &bad {
                    stripe[usize::from(unit)][9..41]
                        .iter_mut()
                        .for_each(|byte| *byte ^= random.u8(1..));
                }
                let found = verdict(code, &cells(&stripe, &missing)).unwrap();
                if 2 * bad.len() <= spare {
                    assert_eq!(
                        found,
                        Verdict::Located(
                            bad.iter()
                                .map(|&unit| Damage { unit, range: 9..41 })
                                .collect()
                        )
                    );
                } else {
                    assert!(
                        matches!(found, Verdict::Unlocated(_)),
                        "{code:?} {missing:?} {bad:?}: {found:?}"
                    );
                }
            }
        }
    }
}

#[test]
fn different_offsets_may_blame_different_units() {
    let code = built_in()[0];
    let mut stripe = stripe(code, 10_000, 6);
    let flips = [(1, 9_999), (4, 0), (7, 4_096), (8, 4_095)];
    for (unit, at) in flips {
        stripe[usize::from(unit)][at] ^= 1;
    }
    let expected = flips.map(|(unit, at)| Damage {
        unit,
        range: at..at + 1,
    });
    assert_eq!(
        verdict(code, &cells(&stripe, &[])),
        Ok(Verdict::Located(expected.to_vec()))
    );
}

#[test]
fn one_offset_that_nothing_explains_blames_nobody() {
    let code = built_in()[0];
    let mut stripe = stripe(code, 10_000, 6);
    for (unit, at) in [(4, 0), (1, 9_000), (7, 9_000)] {
        stripe[unit][at] ^= 1;
    }
    let found = verdict(code, &cells(&stripe, &[]));
    assert!(matches!(found, Ok(Verdict::Unlocated(_))), "{found:?}");
}

#[test]
fn padding_is_never_blamed() {
    // The parity says that unit 2 holds a byte, but the file ends before it.
    let code = built_in()[1];
    let mut stripe = with_parity(code, vec![vec![1], vec![2], vec![3]]);
    stripe[2][0] = 0;
    let mut cells = cells(&stripe, &[]);
    assert_eq!(
        verdict(code, &cells),
        Ok(Verdict::Located(vec![Damage {
            unit: 2,
            range: 0..1
        }]))
    );
    cells[2].stored = 0;
    assert_eq!(verdict(code, &cells), Ok(Verdict::Unlocated(0..1)));
}

#[test]
fn a_check_needs_a_spare_unit() {
    let code = built_in()[0];
    assert_eq!(
        verdict(code, &cells(&stripe(code, 8, 7), &[0, 4, 8])),
        Err(Error::NoSpare(6))
    );
}

/// The chances that `docs/using/scrub.md` states, for two bad units at a single offset.
#[test]
fn two_bad_bytes_mislead_two_spares_at_the_documented_rate_and_three_never() {
    for (code, misled_per_255) in [(built_in()[1], 3), (built_in()[0], 0)] {
        let clean = stripe(code, 1, 8);
        let misleads = |&error: &u8| {
            let mut stripe = clean.clone();
            stripe[0][0] ^= 0x5a;
            stripe[3][0] ^= error;
            matches!(verdict(code, &cells(&stripe, &[])), Ok(Verdict::Located(_)))
        };
        assert_eq!((1..=255).filter(misleads).count(), misled_per_255);
    }
}
