//! The coder's settings, as an operator types them. An absent one takes its default.

use std::fmt::Display;

use ferrostripe_codec::{DEFAULT_CACHE_BYTES, Kernel, PlanCache, Policy};
use ferrostripe_jni_boundary::Throw;

fn wrong(setting: &str, cause: impl Display) -> Throw {
    Throw::illegal_argument(format!(
        "correct the setting ferrostripe.{setting}: {cause}"
    ))
}

pub(crate) fn kernel(name: Option<String>) -> Result<Kernel, Throw> {
    name.map_or(Ok(Kernel::best()), |name| {
        name.parse().map_err(|cause| wrong("kernel", cause))
    })
}

pub(crate) fn policy(name: Option<String>) -> Result<Policy, Throw> {
    name.map_or(Ok(Policy::default()), |name| {
        name.parse().map_err(|cause| wrong("cache.policy", cause))
    })
}

pub(crate) fn cache_bytes(size: Option<String>) -> Result<u64, Throw> {
    size.map_or(Ok(DEFAULT_CACHE_BYTES), |size| {
        let parsed = parse_size::Config::new()
            .with_binary()
            .parse_size(size.trim());
        parsed.map_err(|_| {
            wrong(
                "cache.bytes",
                format_args!("{size:?} is not a size such as 65536, 64k or 32MiB"),
            )
        })
    })
}

/// The cache that was installed with these settings.
pub(crate) fn plans() -> Result<&'static PlanCache, Throw> {
    PlanCache::installed()
        .ok_or_else(|| Throw::io("the Ferrostripe library was used before it was started"))
}
