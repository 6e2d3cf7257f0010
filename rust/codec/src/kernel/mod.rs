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
mod tables;
mod vector;
#[cfg(target_arch = "x86_64")]
mod x86;

use std::fmt;
use std::str::FromStr;

pub(crate) use tables::Tables;

use crate::Error;

/// What the rest of the crate knows of an instruction set.
struct Backend {
    name: &'static str,
    detect: fn() -> bool,
    /// Appends a coefficient in the form that this backend multiplies by.
    prepare: fn(u8, &mut Vec<u8>),
    /// The shortest cell that `run` takes.
    width: usize,
    /// Whether it multiplies by table lookup, and so gains from [`pairs`].
    looks_up: bool,
    run: unsafe fn(&pass::Job, pass::Action) -> bool,
    accumulate: unsafe fn(&pass::Job),
}

/// Fastest first.
static BACKENDS: &[&Backend] = &[
    #[cfg(target_arch = "x86_64")]
    &avx512_gfni::BACKEND,
    #[cfg(target_arch = "x86_64")]
    &avx2_gfni::BACKEND,
    #[cfg(all(target_arch = "x86_64", feature = "shuffle"))]
    &avx512bw::BACKEND,
    #[cfg(all(target_arch = "x86_64", feature = "shuffle"))]
    &avx2::BACKEND,
    #[cfg(all(target_arch = "x86_64", feature = "shuffle"))]
    &ssse3::BACKEND,
    #[cfg(all(target_arch = "aarch64", feature = "shuffle"))]
    &neon::BACKEND,
    &portable::BACKEND,
];

/// The kernels of all builds, to tell a misspelt name from one that cannot run here.
const NAMES: [&str; 7] = [
    "avx512-gfni",
    "avx2-gfni",
    "avx512bw",
    "avx2",
    "ssse3",
    "neon",
    "portable",
];

/// A kernel that this CPU can run: holding one is the proof.
#[derive(Clone, Copy)]
pub struct Kernel(&'static Backend);

impl Kernel {
    /// Every kernel that this CPU and build can run, fastest first.
    pub fn supported() -> impl Iterator<Item = Self> {
        BACKENDS
            .iter()
            .copied()
            .filter(|backend| (backend.detect)())
            .map(Self)
    }

    pub fn best() -> Self {
        Self::supported()
            .next()
            .expect("the portable kernel runs anywhere")
    }

    pub fn name(self) -> &'static str {
        self.0.name
    }
}

impl fmt::Debug for Kernel {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(self.name())
    }
}

impl FromStr for Kernel {
    type Err = Error;

    /// Takes a kernel's name, or `auto` for the best.
    fn from_str(text: &str) -> Result<Self, Error> {
        let name = text.trim().to_ascii_lowercase().replace('_', "-");
        Self::supported()
            .find(|kernel| name == "auto" || kernel.name() == name)
            .ok_or_else(|| {
                let supported = Self::supported()
                    .map(Self::name)
                    .collect::<Vec<_>>()
                    .join(", ");
                if NAMES.contains(&name.as_str()) {
                    Error::UnsupportedKernel { name, supported }
                } else {
                    Error::UnknownKernel {
                        name: text.to_owned(),
                        supported,
                    }
                }
            })
    }
}

/// How outputs reach memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stores {
    /// Through the cache, where the next reader finds them.
    Cached,
    /// Past the cache, which saves reading the old contents first. Outputs that differ in
    /// alignment are written as with `Cached`.
    Streaming,
}

impl Stores {
    /// The better kind for cells of `length` bytes; `docs/performance.md` has the evidence.
    pub fn for_cells(length: usize) -> Self {
        if length >= 512 << 10 {
            Self::Streaming
        } else {
            Self::Cached
        }
    }
}
