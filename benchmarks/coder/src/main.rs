//! `ferrostripe-bench-coder kernels|cache|report FOLDER`; `make bench` runs all three.

mod cache;
mod kernels;
mod ports;
mod report;

use std::error::Error;
use std::fs;
use std::path::Path;

use serde::{Deserialize, Serialize};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// One contender's rounds in one case. The Java benchmarks write the same records.
#[derive(Serialize, Deserialize)]
struct Measurement {
    case: String,
    contender: String,
    unit: String,
    rounds: Vec<f64>,
}

fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.into_iter().collect();
    values.sort_by(f64::total_cmp);
    if values.is_empty() {
        f64::NAN
    } else {
        values[(values.len() - 1) / 2].midpoint(values[values.len() / 2])
    }
}

fn save(file: &Path, value: &impl Serialize) -> Result<()> {
    Ok(fs::write(file, serde_json::to_string_pretty(value)?)?)
}

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [command, folder, filter @ ..] = &arguments[..] else {
        return Err(
            "usage: ferrostripe-bench-coder kernels|cache|report FOLDER [PART OF A CASE'S NAME]"
                .into(),
        );
    };
    let folder = Path::new(folder);
    fs::create_dir_all(folder)?;
    match command.as_str() {
        "kernels" => save(
            &folder.join("kernels.json"),
            &kernels::run(filter.first().map_or("", String::as_str)),
        ),
        "cache" => save(&folder.join("cache.json"), &cache::run()),
        "report" => report::write(folder),
        other => Err(format!("unknown command {other}").into()),
    }
}
