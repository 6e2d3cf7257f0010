//! What each instruction set's file provides.

use super::pass::{Action, Job};

/// What the rest of the crate knows of an instruction set.
pub(super) struct Backend {
    pub name: &'static str,
    pub detect: fn() -> bool,
    /// Appends a coefficient in the form that this backend multiplies by.
    pub prepare: fn(u8, &mut Vec<u8>),
    /// The shortest cell that `run` takes.
    pub width: usize,
    /// Whether it multiplies by table lookup, and so gains from [pairs](super::pairs).
    pub looks_up: bool,
    pub run: unsafe fn(&Job, Action) -> bool,
    pub accumulate: unsafe fn(&Job),
}

/// Defines a file's `BACKEND` from a multiplier of one register (narrow), one of two registers
/// (wide), the function that makes their tables, and the CPU features that they need.
macro_rules! backend {
    ($name:literal, $narrow:ty, $wide:ty, $prepare:path $(, $detect:ident: $($feature:tt),+)?) => {
        pub(super) static BACKEND: super::backend::Backend = super::backend::Backend {
            name: $name,
            detect: || true $($(&& std::arch::$detect!($feature))+)?,
            prepare: $prepare,
            width: <<$narrow as Multiplier>::Vector as super::vector::Vector>::BYTES,
            looks_up: <$narrow as Multiplier>::LOOKS_UP,
            run: super::select::run::<Target, $narrow, $wide>,
            accumulate,
        };

        $($(#[target_feature(enable = $feature)])+)?
        unsafe fn accumulate(job: &super::pass::Job) {
            // SAFETY: the caller vouches for the job and for the CPU.
            unsafe { super::accumulate::run::<$narrow>(job) }
        }

        struct Target;

        impl super::select::Compiled for Target {
            $($(#[target_feature(enable = $feature)])+)?
            unsafe fn pass<M: Multiplier, const ACTION: u8, const K: usize, const N: usize>(
                job: &super::pass::Job,
                direction: super::aliasing::Direction,
            ) -> bool {
                // SAFETY: the caller vouches for the job and for the CPU.
                unsafe { super::pass::pass::<M, ACTION, K, N>(job, direction) }
            }
        }
    };
}
pub(super) use backend;
