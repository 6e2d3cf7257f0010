//! Tests of the whole store. They are inside the crate so that they can step into its requests.

/// Makes two tests of each function of a [`rig::Format`].
macro_rules! in_each_format {
    ($($test:ident),* $(,)?) => {
        mod format_1 {
            $(#[test] fn $test() { super::$test(super::Format::One) })*
        }
        mod encrypted {
            $(#[test] fn $test() { super::$test(super::Format::Encrypted) })*
        }
    };
}

mod chunking;
mod copying;
mod damage;
mod encryption;
mod faults;
mod fixture;
mod folders;
mod hooked;
mod keys;
mod late;
mod lies;
mod local;
mod model;
mod moto;
mod races;
mod replies;
mod rig;
mod s3;
mod scale;
mod writes;

use proptest::test_runner::{Config, RngSeed};

pub fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        max_shrink_iters: 200,
        ..Config::default()
    }
}
