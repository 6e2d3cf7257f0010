//! Turns the `streams.json` of `StreamsBenchmark` into the README's chart, beside it.

use std::error::Error;
use std::fs;
use std::path::PathBuf;

use ferrostripe_charts::{Series, bars};
use serde_json::Value;

/// Each case's name in the results, and its label.
const CASES: [(&str, &str); 6] = [
    ("Parquet, 4 of 60 columns", "Parquet, 4 of 60 columns"),
    ("60 seeks, read 1 MiB", "60 seeks and reads of 1 MiB"),
    ("100 preads of 1 MiB", "100 preads of 1 MiB"),
    ("scan", "read 384 MiB"),
    ("write 384 MiB", "write 384 MiB"),
    ("write 50 files of 200 KB", "write 50 files of 200 KB"),
];

const CONTENDERS: [(&str, &str); 3] = [
    ("Ferrostripe", "RS(6,3), Ferrostripe"),
    ("Hadoop", "RS(6,3), Hadoop with ISA-L"),
    ("replicated", "three replicas"),
];

fn main() -> Result<(), Box<dyn Error>> {
    let folder = std::env::args_os().nth(1).map(PathBuf::from);
    let folder = folder.ok_or("usage: ferrostripe-bench-streams FOLDER")?;
    let results: Vec<Value> = serde_json::from_slice(&fs::read(folder.join("streams.json"))?)?;
    let series = CONTENDERS.map(|(contender, label)| {
        let medians = CASES.map(|(case, _)| median_millis(&results, case, contender));
        // A case that was not run has no bar.
        Series::new(label, medians.map(|median| median.unwrap_or(f64::NAN)))
    });
    let title = "Time on HDFS (shorter is better)";
    let chart = bars(title, "ms", &CASES.map(|(_, label)| label), &series)?;
    Ok(fs::write(folder.join("streams.svg"), chart)?)
}

fn median_millis(results: &[Value], case: &str, contender: &str) -> Option<f64> {
    let record = results.iter().find(|record| {
        record["case"] == case && record["contender"] == contender && record["unit"] == "ms"
    })?;
    let rounds = record["rounds"].as_array()?;
    let mut millis: Vec<f64> = rounds.iter().filter_map(Value::as_f64).collect();
    millis.sort_by(f64::total_cmp);
    millis.get(millis.len() / 2).copied()
}
