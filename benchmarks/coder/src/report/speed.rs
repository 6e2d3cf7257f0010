//! The kernels and Hadoop's API, against their peers and the targets.

use ferrostripe_charts::{Series, bars};
use ferrostripe_codec::{Kernel, Policy};
use itertools::{Itertools, iproduct};

use super::{Report, Results, number, row};
use crate::Result;

const OURS: &str = "Ferrostripe";
const HEAP: &str = "Ferrostripe, heap";
const DIRECT: &str = "Ferrostripe, direct";
const ISAL: &str = "ISA-L";
const JAVA: &str = "Hadoop's Java coder";

pub(super) fn write(report: &mut Report) -> Result<()> {
    let kernels = Results(report.load("kernels.json")?);
    let api = Results(report.load("api.json")?);
    targets(report, &kernels, &api);

    speed_table(
        report,
        "Through Hadoop's API, GB/s",
        &api,
        |case| case.starts_with("RS(6,3)"),
        &[HEAP, DIRECT, ISAL, "Hadoop's native coder", JAVA],
        2,
    );
    speed_table(
        report,
        "Kinds of store, GB/s",
        &kernels,
        |case| !kernels.rounds(case, "Cached").is_empty(),
        &["Cached", "Streaming", "Cached + CRC", "Streaming + CRC"],
        1,
    );

    let nanoseconds = |group: &str, name: &str| -> Result<f64> {
        let estimates: serde_json::Value =
            report.load(&format!("criterion/{group}/{name}/new/estimates.json"))?;
        Ok(estimates["median"]["point_estimate"]
            .as_f64()
            .ok_or("criterion gave no median")?)
    };
    let speed = |kernel: Kernel| {
        Ok(row(
            kernel.name(),
            [number(
                f64::from(6 << 16) / nanoseconds("kernel", kernel.name())?,
                1,
            )],
        ))
    };
    let speeds = Kernel::supported().map(speed).collect::<Result<Vec<_>>>()?;
    let lookup = |policy: Policy| {
        Ok(row(
            policy.name(),
            [number(nanoseconds("plan", policy.name())?, 0)],
        ))
    };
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

    let cases = iproduct!(
        ["encode", "decode 3"],
        ["64 KiB", "1 MiB in cache", "1 MiB from DRAM"]
    );
    let groups = cases
        .map(|(action, cells)| format!("{action}, {cells}"))
        .collect_vec();
    let series = |results: &Results, groups: &[String], name: &str, contender: &str| {
        Series::new(
            name,
            groups
                .iter()
                .map(|group| results.median(&format!("RS(6,3) {group}"), contender)),
        )
    };
    let headline = [
        ("Ferrostripe, through Hadoop's API", HEAP),
        ("ISA-L 2.32, bare", ISAL),
        (JAVA, JAVA),
    ];
    let headline = headline.map(|(name, contender)| series(&api, &groups, name, contender));
    report.chart(
        "headline",
        bars("RS(6,3) on one core", "GB/s", &groups, &headline),
    )?;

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
        "Ferrostripe AVX2",
        "ISA-L AVX2",
        "reed-solomon-erasure",
    ];
    report.chart(
        "kernels",
        bars(
            "Bare kernels, RS(6,3)",
            "GB/s",
            &groups,
            &contenders.map(|name| series(&kernels, &groups, name, name)),
        ),
    )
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

/// Each target with the range of its ratio over the cases that it covers, and those that miss it.
fn targets(report: &mut Report, kernels: &Results, api: &Results) {
    let mut rows = Vec::new();
    let mut target =
        |name: &str, least: f64, results: &Results, parts: &[&str], ours: &[&str], theirs: &str| {
            let covered = |case: &&str| {
                parts
                    .iter()
                    .all(|part| part.split('|').any(|choice| case.contains(choice)))
            };
            let pairs = iproduct!(results.cases().into_iter().filter(covered), ours);
            let ratios = pairs
                .map(|(case, ours)| (case, results.ratio(case, ours, theirs)))
                .collect_vec();
            let (low, high) = ratios
                .iter()
                .fold((f64::NAN, f64::NAN), |(low, high), one| {
                    (low.min(one.1), high.max(one.1))
                });
            let missed = ratios
                .iter()
                .filter(|one| one.1 < least)
                .map(|one| one.0)
                .unique()
                .join("; ");
            let decimals = if least < 10.0 { 2 } else { 0 };
            let range = [number(low, decimals), number(high, decimals)]
                .iter()
                .dedup()
                .join(" to ");
            let verdict = if !missed.is_empty() {
                format!("**missed**: {missed}")
            } else if low.is_nan() {
                "not run".to_owned()
            } else {
                "met".to_owned()
            };
            rows.push(row(name, [format!("{least}"), range, verdict]));
        };
    let (main, others, both) = ("RS(6,3)", "RS(3,2)|RS(10,4)", [HEAP, DIRECT]);
    target(
        "kernel, 4 KiB ÷ ISA-L",
        1.4,
        kernels,
        &[main, ", 4 KiB"],
        &[OURS],
        ISAL,
    );
    target(
        "kernel, 1 MiB ÷ XOR only",
        0.9,
        kernels,
        &[main, "1 MiB"],
        &[OURS],
        "XOR only",
    );
    target(
        "API, 64 KiB ÷ bare ISA-L",
        1.4,
        api,
        &[main, "64 KiB"],
        &both,
        ISAL,
    );
    target(
        "API, 1 MiB in cache ÷ bare ISA-L",
        1.1,
        api,
        &[main, "in cache"],
        &both,
        ISAL,
    );
    target(
        "API, 1 MiB in cache ÷ `rs_java`",
        100.0,
        api,
        &[main, "in cache"],
        &both,
        JAVA,
    );
    target(
        "API, 1 MiB from DRAM ÷ bare ISA-L",
        1.5,
        api,
        &[main, "DRAM"],
        &both,
        ISAL,
    );
    target("heap ÷ direct", 0.9, api, &[main], &[HEAP], DIRECT);
    target(
        "new decoder and one 4 KiB decode ÷ `rs_java`",
        25.0,
        api,
        &["new decoder"],
        &both,
        JAVA,
    );
    target(
        "kernel, RS(3,2) and RS(10,4) ÷ ISA-L",
        1.0,
        kernels,
        &[others],
        &[OURS],
        ISAL,
    );
    target(
        "API, RS(3,2) and RS(10,4) ÷ bare ISA-L",
        1.0,
        api,
        &[others],
        &both,
        ISAL,
    );
    target(
        "AVX2 kernel ÷ ISA-L's AVX2",
        1.0,
        kernels,
        &[],
        &["Ferrostripe AVX2"],
        "ISA-L AVX2",
    );
    target("XOR(2,1) ÷ `xor_java`", 20.0, api, &["XOR"], &both, JAVA);
    target(
        "two threads ÷ one, 64 KiB",
        1.8,
        api,
        &["threads"],
        &["two"],
        "one",
    );
    report.table(
        "Targets",
        &["ratio of speeds", "target", "measured", "result"],
        rows,
    );
}
