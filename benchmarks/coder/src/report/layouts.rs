//! The AVX2 kernel through Hadoop's API, under each garbage collector.

use itertools::iproduct;

use super::speed::{DIRECT, HEAP, ISAL};
use super::{Report, Results, number, row};
use crate::Result;

const COLLECTORS: [&str; 3] = ["G1", "Parallel", "Serial"];

pub(super) fn write(report: &mut Report) -> Result<()> {
    let load = |collector| Ok(Results(report.load(&format!("avx2-{collector}.json"))?));
    let runs = COLLECTORS
        .into_iter()
        .map(load)
        .collect::<Result<Vec<_>>>()?;
    let rows = runs[0].cases().into_iter().map(|case| {
        let ratios =
            iproduct!(&runs, [HEAP, DIRECT]).map(|(run, ours)| run.ratio(case, ours, ISAL));
        let cells = ratios.map(|ratio| number(ratio, 2));
        row(
            case,
            [number(runs[0].median(case, ISAL), 1)]
                .into_iter()
                .chain(cells),
        )
    });
    let columns: Vec<_> = iproduct!(COLLECTORS, ["heap", "direct"])
        .map(|(collector, memory)| format!("{collector}, {memory}"))
        .collect();
    let header = ["RS(6,3)", "ISA-L, GB/s"]
        .into_iter()
        .chain(columns.iter().map(String::as_str));
    report.table(
        "AVX2 through Hadoop's API ÷ bare ISA-L",
        &header.collect::<Vec<_>>(),
        rows,
    );
    Ok(())
}
