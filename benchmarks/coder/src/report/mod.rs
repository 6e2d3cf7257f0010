//! Turns the benchmarks' JSON into `report.md` and SVG charts.

mod cache;
mod hdfs;
mod layouts;
mod speed;

use std::fs;
use std::path::Path;

use itertools::Itertools;
use serde::de::DeserializeOwned;

use crate::{Measurement, Result, median};

struct Report<'a> {
    folder: &'a Path,
    text: String,
}

impl Report<'_> {
    fn load<T: DeserializeOwned>(&self, name: &str) -> Result<T> {
        let file = self.folder.join(name);
        let text = fs::read_to_string(&file)
            .map_err(|cause| format!("{}: {cause}; run make bench", file.display()))?;
        Ok(serde_json::from_str(&text)?)
    }

    fn table(&mut self, title: &str, header: &[&str], rows: impl IntoIterator<Item = Vec<String>>) {
        self.text += &format!(
            "## {title}\n\n| {} |\n|{}\n",
            header.join(" | "),
            "---|".repeat(header.len())
        );
        rows.into_iter()
            .for_each(|row| self.text += &format!("| {} |\n", row.join(" | ")));
        self.text += "\n";
    }

    fn chart(&self, name: &str, svg: std::io::Result<String>) -> Result<()> {
        Ok(fs::write(
            self.folder.join(format!("coder-{name}.svg")),
            svg?,
        )?)
    }
}

/// One benchmark's measurements. What was not measured is NaN.
struct Results(Vec<Measurement>);

impl Results {
    fn cases(&self) -> Vec<&str> {
        self.0
            .iter()
            .map(|one| one.case.as_str())
            .unique()
            .collect()
    }

    fn rounds(&self, case: &str, contender: &str) -> &[f64] {
        self.0
            .iter()
            .find(|one| one.case == case && one.contender == contender)
            .map_or(&[], |one| &one.rounds)
    }

    fn median(&self, case: &str, contender: &str) -> f64 {
        median(self.rounds(case, contender).iter().copied())
    }

    /// The median of each round's ratio, which cancels the machine's slow drifts.
    fn ratio(&self, case: &str, ours: &str, theirs: &str) -> f64 {
        median(
            self.rounds(case, ours)
                .iter()
                .zip(self.rounds(case, theirs))
                .map(|(ours, theirs)| ours / theirs),
        )
    }
}

fn number(value: f64, decimals: usize) -> String {
    if value.is_nan() {
        "absent".to_owned()
    } else {
        format!("{value:.decimals$}")
    }
}

fn row(label: impl ToString, cells: impl IntoIterator<Item = String>) -> Vec<String> {
    [label.to_string()].into_iter().chain(cells).collect()
}

/// Reports the benchmarks whose results are in `folder`.
pub fn write(folder: &Path) -> Result<()> {
    let mut report = Report {
        folder,
        text: String::new(),
    };
    type Part = fn(&mut Report) -> Result<()>;
    let parts: [(&str, Part); 5] = [
        ("api.json", speed::write_api),
        ("avx2-G1.json", layouts::write),
        ("kernels.json", speed::write_kernels),
        ("hdfs.json", hdfs::write),
        ("cache.json", cache::write),
    ];
    for (file, part) in parts {
        if folder.join(file).exists() {
            part(&mut report)?;
        }
    }
    print!("{}", report.text);
    Ok(fs::write(folder.join("report.md"), report.text)?)
}
