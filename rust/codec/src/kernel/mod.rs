//! The kernels: one loop ([`pass`]) over a small trait ([`vector`]), and a thin file for each
//! instruction set. [`select`] chooses the form of the loop for each job.

mod accumulate;
mod aliasing;
#[cfg(all(target_arch = "x86_64", feature = "shuffle"))]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx2_gfni;
#[cfg(target_arch = "x86_64")]
mod avx512_gfni;
#[cfg(all(target_arch = "x86_64", feature = "shuffle"))]
mod avx512bw;
mod backend;
mod dispatch;
mod factor;
#[cfg(all(target_arch = "aarch64", feature = "shuffle"))]
mod neon;
mod pairs;
mod pass;
mod portable;
mod select;
#[cfg(all(
    any(target_arch = "x86_64", target_arch = "aarch64"),
    feature = "shuffle"
))]
mod shuffle;
#[cfg(all(target_arch = "x86_64", feature = "shuffle"))]
mod ssse3;
mod stores;
mod tables;
mod vector;
#[cfg(target_arch = "x86_64")]
mod x86;

pub use dispatch::Kernel;
pub use stores::Stores;
pub(crate) use tables::Tables;
