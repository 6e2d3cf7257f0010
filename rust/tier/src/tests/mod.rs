//! Tests of the whole store. They are inside the crate so that they can step into its requests.

mod chunking;
mod damage;
mod faults;
mod fixture;
mod folders;
mod hooked;
mod lies;
mod local;
mod model;
mod moto;
mod races;
mod replies;
mod rig;
mod s3;

use proptest::test_runner::{Config, RngSeed};

fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        max_shrink_iters: 200,
        ..Config::default()
    }
}
