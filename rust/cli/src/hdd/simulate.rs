//! `ferrostripe hdd simulate`.

use std::path::PathBuf;

use clap::Args;
use ferrostripe_hdd::AreaSize;
use ferrostripe_hdd::drive::Cost;
use ferrostripe_hdd::engine::Policy;
use ferrostripe_hdd::simulate::{self, Simulation};
use ferrostripe_hdd::trace::{Format, Survey, Trace};
use indicatif::{HumanBytes, HumanCount};
use serde_json::{Value, json};

use super::arguments::{CommandResult, about, parse_area, policy_parser, shown};
use super::chart;
use super::report::{self, cost_ratio};

#[derive(Args)]
pub struct Simulate {
    /// ARC .lis, CloudPhysics CSV, MSR Cambridge CSV, DiskSim or blkparse text; plain, gzip or
    /// zstd; - for standard input
    trace: PathBuf,
    /// The size of the area, or its share of the trace's address span
    #[arg(long, default_value = "15%", value_parser = parse_area)]
    area: AreaSize,
    /// What to copy into the area; lru, fifo and mru are EEHSC as published
    #[arg(long, default_value = "adaptive", ignore_case = true, value_parser = policy_parser())]
    policy: Policy,
    /// One disk of a trace that has several: 8,0 for blkparse, web_0 for MSR, 0 for DiskSim
    #[arg(long)]
    disk: Option<String>,
    /// Also try these areas, or 1% to 30% if none are given
    #[arg(long, value_name = "AREAS", value_parser = parse_area, value_delimiter = ',',
        num_args = 0..=1, default_missing_value = DEFAULT_SWEEP)]
    sweep: Vec<AreaSize>,
    /// Draw the sweep, which this implies
    #[arg(long, value_name = "SVG")]
    sweep_chart: Option<PathBuf>,
    /// Draw the head's position with and without the cache
    #[arg(long, value_name = "SVG")]
    head_chart: Option<PathBuf>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

const DEFAULT_SWEEP: &str = "1%,2%,5%,10%,15%,20%,30%";

impl Simulate {
    pub fn run(mut self) -> CommandResult {
        if self.sweep_chart.is_some() && self.sweep.is_empty() {
            self.sweep = DEFAULT_SWEEP
                .split(',')
                .map(parse_area)
                .collect::<Result<_, _>>()?;
        }
        for path in self.sweep_chart.iter().chain(&self.head_chart) {
            chart::check_target(path).map_err(about(path))?;
        }
        let (format, main, sweep) = self.replay().map_err(about(&self.trace))?;
        if let Some(path) = &self.sweep_chart {
            chart::sweep(path, &sweep).map_err(about(path))?;
        }
        if let Some(path) = &self.head_chart {
            chart::heads(path, &main).map_err(about(path))?;
        }
        let format = format.map_or("", Format::name);
        if self.json {
            let mut json = as_json(&main);
            json["format"] = format.into();
            if !sweep.is_empty() {
                json["sweep"] = sweep.iter().map(as_json).collect();
            }
            return Ok(format!("{json:#}\n"));
        }
        Ok(format!(
            "{} ({format}): {} requests over {}\narea {} in extents of {}, {} policy\n{}{}\n{}\n",
            shown(&self.trace),
            HumanCount(main.tally.reads + main.tally.writes),
            HumanBytes(main.geometry.home),
            HumanBytes(main.geometry.area),
            HumanBytes(main.granularity.extent),
            main.policy.name(),
            report::text(&main.tally),
            sweep_table(&sweep),
            verdict(&main),
        ))
    }

    fn replay(&self) -> ferrostripe_hdd::Result<(Option<Format>, Simulation, Vec<Simulation>)> {
        let mut trace = Trace::open(&self.trace, self.disk.as_deref())?;
        let mut requests = trace.requests()?;
        let survey = Survey::of(&mut requests)?;
        let format = requests.format();
        drop(requests);
        let mut run = |&area| simulate::run(trace.requests()?, &survey, area, self.policy);
        let main = run(&self.area)?;
        let mut sweep = self.sweep.iter().map(run).collect::<Result<Vec<_>, _>>()?;
        sweep.sort_by_key(|run| run.geometry.area);
        Ok((format, main, sweep))
    }
}

fn as_json(run: &Simulation) -> Value {
    let head = json!({
        "policy": run.policy.name(),
        "requests": run.tally.reads + run.tally.writes,
        "span_bytes": run.geometry.home,
        "area_bytes": run.geometry.area,
        "extent_bytes": run.granularity.extent,
    });
    report::json(head, &run.tally)
}

fn sweep_table(sweep: &[Simulation]) -> String {
    let rows = sweep.iter().map(|run| {
        format!(
            "{:>12}{:>8.1}%{:>9.1}%{:>11.3}{:>11.3}{:>13.3}\n",
            HumanBytes(run.geometry.area).to_string(),
            report::area_percent(run.geometry),
            100.0 * report::hit_rate(&run.tally),
            cost_ratio(&run.tally, |cost| cost.seek_ms),
            cost_ratio(&run.tally, Cost::busy_ms),
            report::ratio(run.tally.flat_cached, run.tally.flat_baseline),
        )
    });
    let heading = "\n        area    share  hit rate  seek time  busy time  flat energy\n";
    let heading = (!sweep.is_empty()).then(|| heading.to_owned());
    heading.into_iter().chain(rows).collect()
}

fn verdict(run: &Simulation) -> String {
    let change = 100.0 * (cost_ratio(&run.tally, Cost::busy_ms) - 1.0);
    match change {
        ..=-5.0 => format!(
            "The cache would pay: the disk would be busy {:.1}% less.",
            -change
        ),
        ..0.0 => format!(
            "The cache would hardly pay: the disk would be busy {:.1}% less.",
            -change
        ),
        _ => format!("The cache would not pay: the disk would be busy {change:.1}% more."),
    }
}
