//! The kernels and Hadoop's API, against their peers.

use ferrostripe_charts::{Series, bars};
use ferrostripe_codec::{Kernel, Policy};
use itertools::{Itertools, iproduct};

use super::{Report, Results, number, row};
use crate::{Result, ports};

const OURS: &str = "Ferrostripe";
const OURS_AVX2: &str = "Ferrostripe AVX2";
const ISAL_AVX2: &str = "ISA-L AVX2";
const PORTS: &str = "AVX2 ports only";
const JAVA: &str = "Hadoop's Java coder";
pub(super) const HEAP: &str = "Ferrostripe, heap";
pub(super) const DIRECT: &str = "Ferrostripe, direct";
pub(super) const ISAL: &str = "ISA-L";

pub(super) fn write_api(report: &mut Report) -> Result<()> {
    let api = Results(report.load("api.json")?);
    speed_table(
        report,
        "Through Hadoop's API, GB/s",
        &api,
        |case| case.starts_with("RS(6,3)"),
        &[
            HEAP,
            "Ferrostripe, heap, copied",
            DIRECT,
            ISAL,
            "rs_native",
            JAVA,
        ],
        2,
    );
    let both = [HEAP, DIRECT];
    let ranges = [
        ("RS(6,3) ÷ bare ISA-L", range(&api, "RS(6,3)", &both, ISAL)),
        ("RS(3,2) ÷ bare ISA-L", range(&api, "RS(3,2)", &both, ISAL)),
        (
            "RS(10,4) ÷ bare ISA-L",
            range(&api, "RS(10,4)", &both, ISAL),
        ),
        (
            "all three ÷ `rs_native`",
            range(&api, "RS(", &both, "rs_native"),
        ),
        ("RS(6,3) ÷ `rs_java`", range(&api, "RS(6,3)", &both, JAVA)),
        ("XOR(2,1) ÷ `xor_java`", range(&api, "XOR", &both, JAVA)),
        (
            "a new decoder and one 4 KiB decode ÷ `rs_java`",
            range(&api, "new decoder", &both, JAVA),
        ),
        (
            "two threads ÷ one, 64 KiB",
            range(&api, "threads", &["two"], "one"),
        ),
    ];
    let rows = ranges.map(|(name, range)| row(name, [range]));
    report.table("Through Hadoop's API", &["ratio of speeds", "range"], rows);

    let groups = iproduct!(
        ["encode", "decode 3"],
        ["64 KiB", "1 MiB in cache", "1 MiB from DRAM"]
    )
    .map(|(action, cells)| format!("{action}, {cells}"))
    .collect_vec();
    let headline = [
        ("Ferrostripe, through Hadoop's API", HEAP),
        ("ISA-L 2.32, bare", ISAL),
        (JAVA, JAVA),
    ];
    let headline = headline.map(|(name, contender)| series(&api, &groups, name, contender));
    report.chart(
        "headline",
        bars("RS(6,3) on one core", "GB/s", &groups, &headline),
    )
}

pub(super) fn write_kernels(report: &mut Report) -> Result<()> {
    let kernels = Results(report.load("kernels.json")?);
    let ranges = [
        ("RS(6,3) ÷ ISA-L", range(&kernels, "RS(6,3)", &[OURS], ISAL)),
        ("RS(3,2) ÷ ISA-L", range(&kernels, "RS(3,2)", &[OURS], ISAL)),
        (
            "RS(10,4) ÷ ISA-L",
            range(&kernels, "RS(10,4)", &[OURS], ISAL),
        ),
        (
            "1 MiB cells ÷ XOR only",
            range(&kernels, "1 MiB", &[OURS], "XOR only"),
        ),
        (
            "all three on AVX2 ÷ ISA-L's AVX2",
            range(&kernels, "", &[OURS_AVX2], ISAL_AVX2),
        ),
    ];
    let rows = ranges.map(|(name, range)| row(name, [range]));
    report.table("Bare kernels", &["ratio of speeds", "range"], rows);
    ports_table(report, &kernels);
    speed_table(
        report,
        "Kinds of store, GB/s",
        &kernels,
        |case| !kernels.rounds(case, "Cached").is_empty(),
        &["Cached", "Streaming", "Cached + CRC", "Streaming + CRC"],
        1,
    );
    criterion_tables(report)?;

    let groups = kernels
        .cases()
        .into_iter()
        .filter_map(|case| case.strip_prefix("RS(6,3) "))
        .filter(|case| case.starts_with("encode"))
        .map(str::to_owned)
        .collect_vec();
    let contenders = [
        OURS,
        ISAL,
        "XOR only",
        OURS_AVX2,
        ISAL_AVX2,
        "reed-solomon-erasure",
    ];
    let series = contenders.map(|name| series(&kernels, &groups, name, name));
    report.chart(
        "kernels",
        bars("Bare kernels, RS(6,3)", "GB/s", &groups, &series),
    )
}

/// How near the AVX2 kernels come to what the vector ports allow.
fn ports_table(report: &mut Report, kernels: &Results) {
    let shapes = [
        ("RS(6,3) encode", ports::instructions(6, 3, true)),
        ("RS(6,3) decode 1", ports::instructions(6, 1, false)),
        ("RS(6,3) decode 3", ports::instructions(6, 3, false)),
        ("RS(10,4) encode", ports::instructions(10, 4, true)),
    ];
    let rows = shapes.map(|(shape, instructions)| {
        let (small, large) = (
            format!("{shape}, 64 KiB"),
            format!("{shape}, 1 MiB in cache"),
        );
        let share =
            |case, contender| format!("{:.0}%", 100.0 * kernels.ratio(case, contender, PORTS));
        let cells = [
            instructions.to_string(),
            number(kernels.median(&small, PORTS), 1),
            share(&small, OURS_AVX2),
            share(&large, OURS_AVX2),
            share(&small, ISAL_AVX2),
        ];
        row(shape, cells)
    });
    let header = [
        "case",
        "instructions",
        "ports allow, GB/s",
        "ours, 64 KiB",
        "ours, 1 MiB in cache",
        "ISA-L, 64 KiB",
    ];
    report.table("AVX2 and the vector ports", &header, rows);
}

fn criterion_tables(report: &mut Report) -> Result<()> {
    let nanoseconds = |group: &str, name: &str| -> Result<f64> {
        let estimates: serde_json::Value =
            report.load(&format!("criterion/{group}/{name}/new/estimates.json"))?;
        Ok(estimates["median"]["point_estimate"]
            .as_f64()
            .ok_or("criterion gave no median")?)
    };
    let speed = |kernel: Kernel| {
        let speed = f64::from(6 << 16) / nanoseconds("kernel", kernel.name())?;
        Ok(row(kernel.name(), [number(speed, 1)]))
    };
    let lookup = |policy: Policy| {
        Ok(row(
            policy.name(),
            [number(nanoseconds("plan", policy.name())?, 0)],
        ))
    };
    let speeds = Kernel::supported().map(speed).collect::<Result<Vec<_>>>()?;
    let lookups = Policy::ALL
        .into_iter()
        .map(lookup)
        .collect::<Result<Vec<_>>>()?;
    report.table(
        "Each kernel: RS(6,3) encode, 64 KiB",
        &["kernel", "GB/s"],
        speeds,
    );
    report.table(
        "Getting a plan for three failures of RS(6,3)",
        &["policy", "ns"],
        lookups,
    );
    Ok(())
}

/// One contender's speed in each of RS(6,3)'s cases `groups`.
fn series(results: &Results, groups: &[String], name: &str, contender: &str) -> Series<f64> {
    let speed = |group| results.median(&format!("RS(6,3) {group}"), contender);
    Series::new(name, groups.iter().map(speed))
}

/// Each contender's median in the cases that are `shown`.
fn speed_table(
    report: &mut Report,
    title: &str,
    results: &Results,
    shown: impl Fn(&&str) -> bool,
    contenders: &[&str],
    decimals: usize,
) {
    let rows = results.cases().into_iter().filter(shown).map(|case| {
        let cell = |contender: &&str| number(results.median(case, contender), decimals);
        row(case, contenders.iter().map(cell))
    });
    report.table(title, &[&["case"], contenders].concat(), rows);
}

/// The lowest and the highest ratio in the cases whose names contain `part`.
fn range(results: &Results, part: &str, ours: &[&str], theirs: &str) -> String {
    let cases = results
        .cases()
        .into_iter()
        .filter(|case| case.contains(part));
    let (low, high) = iproduct!(cases, ours)
        .map(|(case, ours)| results.ratio(case, ours, theirs))
        .fold((f64::NAN, f64::NAN), |(low, high), ratio| {
            (low.min(ratio), high.max(ratio))
        });
    let decimals = if high < 10.0 { 2 } else { 0 };
    [low, high]
        .map(|ratio| number(ratio, decimals))
        .iter()
        .dedup()
        .join(" to ")
}
