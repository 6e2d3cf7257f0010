//! The kernels that this build has, and those of them that this CPU can run.

use std::fmt;
use std::str::FromStr;

use super::backend::Backend;
use crate::Error;

/// Fastest first.
static BACKENDS: &[&Backend] = &[
    #[cfg(target_arch = "x86_64")]
    &super::avx512_gfni::BACKEND,
    #[cfg(target_arch = "x86_64")]
    &super::avx2_gfni::BACKEND,
    #[cfg(all(target_arch = "x86_64", feature = "shuffle"))]
    &super::avx512bw::BACKEND,
    #[cfg(all(target_arch = "x86_64", feature = "shuffle"))]
    &super::avx2::BACKEND,
    #[cfg(all(target_arch = "x86_64", feature = "shuffle"))]
    &super::ssse3::BACKEND,
    #[cfg(all(target_arch = "aarch64", feature = "shuffle"))]
    &super::neon::BACKEND,
    &super::portable::BACKEND,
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
pub struct Kernel(pub(super) &'static Backend);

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
