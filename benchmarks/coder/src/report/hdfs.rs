//! The runs on real HDFS.

use ferrostripe_charts::{Series, bars};
use itertools::Itertools;

use super::{Report, Results, number, row};
use crate::{Measurement, Result};

const OURS: &str = "rs_rust";
const LIMIT: &str = "no arithmetic";

pub(super) fn write(report: &mut Report) -> Result<()> {
    let (wall, cpu): (Vec<_>, Vec<_>) = report
        .load::<Vec<Measurement>>("hdfs.json")?
        .into_iter()
        .partition(|one| one.unit == "wall s");
    let (wall, cpu) = (Results(wall), Results(cpu));
    let both = |case, coder| match wall.median(case, coder) {
        seconds if seconds.is_nan() => number(seconds, 2),
        seconds => format!("{seconds:.2} ({:.2})", cpu.median(case, coder)),
    };
    let ratios = |case, ours, theirs| {
        format!(
            "{:.2} ({:.2})",
            wall.ratio(case, ours, theirs),
            cpu.ratio(case, ours, theirs)
        )
    };

    let coders = ["rs_java", "rs_native", OURS, LIMIT];
    let rows = wall.cases().into_iter().map(|case| {
        let seconds = coders.map(|coder| both(case, coder));
        row(
            case,
            seconds.into_iter().chain([ratios(case, "copied", OURS)]),
        )
    });
    let header = [&["case"], &coders[..], &["copied ÷ rs_rust"]].concat();
    report.table("On HDFS: wall (CPU) seconds", &header, rows);

    let variants = [
        "direct buffers",
        "cached stores",
        "wrp",
        "lru",
        "lfu",
        "none",
    ];
    if !wall.rounds("write", variants[0]).is_empty() {
        let rows = wall
            .cases()
            .into_iter()
            .map(|case| row(case, variants.map(|variant| ratios(case, variant, OURS))));
        let header = [&["case"], &variants[..]].concat();
        report.table("On HDFS: wall (CPU) time ÷ the default's", &header, rows);
    }

    let measured = [OURS, "rs_java", LIMIT, "rs_native"]
        .into_iter()
        .filter(|coder| !wall.rounds("write", coder).is_empty());
    let series = measured
        .map(|coder| {
            Series::new(
                coder,
                wall.cases()
                    .into_iter()
                    .map(|case| wall.median(case, coder)),
            )
        })
        .collect_vec();
    report.chart(
        "hdfs",
        bars(
            "Wall time on HDFS under RS-6-3-1024k",
            "s",
            &wall.cases(),
            &series,
        ),
    )
}
