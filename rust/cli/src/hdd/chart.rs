//! The simulator's pictures.

use std::path::Path;
use std::{fs, io};

use ferrostripe_charts::{Axis, Series, lines, scatter};
use ferrostripe_hdd::drive::Cost;
use ferrostripe_hdd::simulate::{HeadSample, Simulation};

use super::report::{area_percent, cost_ratio};

/// A flag that swallowed the next word must not overwrite a trace.
pub fn check_target(path: &Path) -> Result<(), &'static str> {
    match path.extension() {
        Some(extension) if extension.eq_ignore_ascii_case("svg") => Ok(()),
        _ => Err("a chart is an SVG file, and its name must end in .svg"),
    }
}

pub fn sweep(path: &Path, runs: &[Simulation]) -> io::Result<()> {
    let curve = |name, figure: fn(&Cost) -> f64| {
        let point = |run: &Simulation| (area_percent(run.geometry), cost_ratio(&run.tally, figure));
        Series::new(name, runs.iter().map(point))
    };
    let series = [
        curve("seek time", |cost| cost.seek_ms),
        curve("busy time", Cost::busy_ms),
        curve("no cache", |_| 1.0),
    ];
    let (x, y) = (
        Axis::linear("area, % of the address span"),
        Axis::linear("ratio to no cache"),
    );
    fs::write(
        path,
        lines("Modelled time by size of the area", x, y, &series)?,
    )
}

pub fn heads(path: &Path, run: &Simulation) -> io::Result<()> {
    let cloud = |name, position: fn(&HeadSample) -> f64| {
        let point = |sample: &HeadSample| (sample.request as f64, 100.0 * position(sample));
        Series::new(name, run.heads.iter().map(point))
    };
    let series = [
        cloud("with the cache", |sample| sample.cached),
        cloud("without", |sample| sample.baseline),
    ];
    let (x, y) = (
        Axis::linear("request"),
        Axis::linear("% of the full stroke"),
    );
    fs::write(
        path,
        scatter("Modelled position of the head", x, y, &series)?,
    )
}
