//! Benchmarks of the cloud tier store. Each piece writes JSON and charts; see `make/tier.mk`.

mod cold;
mod cost;
mod dedup;
mod index;
mod memory;
mod model;
mod restic;
mod scale;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};
use std::time::Instant;

use ferrostripe_tier::{Options, Store};
use serde_json::Value;
use tempfile::TempDir;

type Result<T = ()> = std::result::Result<T, Box<dyn std::error::Error>>;

/// The folders that `fetch-releases.sh` makes.
const SERIES: [&str; 3] = ["sources", "tars", "jars"];
/// Timings are the median of this many rounds, with the contenders taking turns.
const ROUNDS: usize = 3;
const KEY: &str = "00112233445566778899aabbccddeeff00112233445566778899aabbccddeeff";
const MIB: f64 = (1 << 20) as f64;

struct Bench {
    binary: PathBuf,
    data: PathBuf,
    output: PathBuf,
}

fn main() -> ExitCode {
    let args: Vec<String> = std::env::args().skip(1).collect();
    if let [command, folder] = &args[..]
        && command == "serve"
    {
        return model::serve_until_input_ends(folder.as_ref())
            .map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS);
    }
    let [piece, binary, data, output] = &args[..] else {
        eprintln!(
            "usage: ferrostripe-bench-tier PIECE FERROSTRIPE_BINARY DATA_FOLDER OUTPUT_FOLDER"
        );
        return ExitCode::from(2);
    };
    let run = || {
        fs::create_dir_all(output)?;
        let bench = Bench {
            binary: std::path::absolute(binary)?,
            data: std::path::absolute(data)?,
            output: std::path::absolute(output)?,
        };
        let results = match piece.as_str() {
            "restic" => restic::run(&bench),
            "layers" => cost::layers(&bench),
            "chunks" => cost::chunks(&bench),
            "index" => index::run(&bench),
            "memory" => memory::run(&bench),
            "cold" => cold::run(&bench),
            "dedup" => dedup::run(&bench),
            "scale" => scale::run(&bench),
            _ => Err("there is no such piece; see make/tier.mk".into()),
        }?;
        results.iter().for_each(|row| println!("{row}"));
        bench.save(
            &format!("{piece}.json"),
            format!("{:#}\n", Value::from(results)),
        )
    };
    run().map_or_else(
        |error| {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}

impl Bench {
    /// The folder of each release, oldest first, with its version.
    fn releases(&self, series: &str) -> Result<Vec<(String, PathBuf)>> {
        let mut releases = Vec::new();
        for entry in fs::read_dir(self.data.join(series))? {
            let entry = entry?;
            releases.push((
                entry.file_name().to_string_lossy().into_owned(),
                entry.path(),
            ));
        }
        releases.sort();
        Ok(releases)
    }

    /// On the output's disk, as the system's temporary folder may be in memory.
    fn scratch(&self) -> Result<TempDir> {
        Ok(tempfile::tempdir_in(&self.output)?)
    }

    /// For a store that stands for S3, so that no disk is measured.
    fn scratch_in_memory(&self) -> Result<TempDir> {
        Ok(tempfile::tempdir_in("/dev/shm")?)
    }

    fn save(&self, name: &str, text: String) -> Result {
        Ok(fs::write(self.output.join(format!("tier-{name}")), text)?)
    }
}

/// A store and its state, both under `folder`.
fn options(folder: &Path) -> Options {
    Options::new(folder.join("store").to_string_lossy(), folder.join("state"))
}

/// Reads an object, checking every chunk, and keeps nothing.
fn read_through(store: &Store, name: &str) -> Result {
    let mut stream = store.reader(name)?.stream(0..u64::MAX);
    while stream.next(u64::MAX)?.is_some() {}
    Ok(())
}

/// Runs a command that must succeed, and returns its seconds.
fn timed(command: &mut Command) -> Result<f64> {
    let started = Instant::now();
    let output = command
        .output()
        .map_err(|cause| format!("{:?}: {cause}", command.get_program()))?;
    if !output.status.success() {
        return Err(format!("{command:?}: {}", String::from_utf8_lossy(&output.stderr)).into());
    }
    Ok(started.elapsed().as_secs_f64())
}

fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.into_iter().collect();
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// The number of files under a folder, and the sum of their lengths.
fn weigh(folder: &Path) -> Result<(u64, u64)> {
    let (mut files, mut bytes) = (0, 0);
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        let metadata = entry.metadata()?;
        let more = if metadata.is_dir() {
            weigh(&entry.path())?
        } else {
            (1, metadata.len())
        };
        (files, bytes) = (files + more.0, bytes + more.1);
    }
    Ok((files, bytes))
}

/// One number from each row.
fn column(rows: &[Value], pointer: &str) -> Vec<f64> {
    let number = |row: &Value| {
        row.pointer(pointer)
            .and_then(Value::as_f64)
            .unwrap_or(f64::NAN)
    };
    rows.iter().map(number).collect()
}

fn labels(rows: &[Value]) -> Vec<&str> {
    rows.iter()
        .filter_map(|row| row["label"].as_str())
        .collect()
}
