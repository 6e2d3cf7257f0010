//! The bytes that each format stores for each series, by how much a host knows. Nothing is timed.

use std::fs;

use ferrostripe_tier::{Key, Settings, Store};
use serde_json::{Value, json};

use crate::{Bench, KEY, MIB, Result, SERIES, options, weigh};

#[derive(Clone, Copy, PartialEq)]
enum Host {
    Warm,
    /// Each put starts with an empty state folder.
    New,
    /// The same, and as if so much had been stored since that no earlier release is recent.
    NewInBusyStore,
}

pub fn run(bench: &Bench) -> Result<Vec<Value>> {
    let mut rows = Vec::new();
    for (label, format, key, host) in [
        ("format 1", 1, None, Host::Warm),
        ("format 2", 2, None, Host::Warm),
        ("format 2, new host", 2, None, Host::New),
        (
            "format 2, new host, busy store",
            2,
            None,
            Host::NewInBusyStore,
        ),
        ("encrypted, new host", 2, Some(KEY), Host::New),
    ] {
        let mut row = json!({"label": label});
        for series in SERIES {
            let scratch = bench.scratch()?;
            let (mut options, mut settings) = (options(scratch.path()), Settings::default());
            (options.key, settings.format) =
                (key.map(|key| Key::new(key.as_bytes())).transpose()?, format);
            Store::create(&options, &settings)?;
            for (version, folder) in bench.releases(series)? {
                if host != Host::Warm {
                    options.state = scratch.path().join(&version);
                }
                Store::open(&options)?.put(&folder, &version, &|_| {})?;
                if host == Host::NewInBusyStore {
                    fs::remove_file(scratch.path().join("store/hints/recent"))?;
                }
            }
            row[series] = json!(weigh(&scratch.path().join("store"))?.1 as f64 / MIB);
        }
        rows.push(row);
    }
    Ok(rows)
}
