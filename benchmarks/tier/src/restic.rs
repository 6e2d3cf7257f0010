//! Both programs store each release of a series in a local folder, then restore each.

use std::fs;
use std::path::Path;
use std::process::Command;

use ferrostripe_charts::{Series, bars};
use serde_json::{Value, json};

use crate::{Bench, KEY, MIB, ROUNDS, Result, SERIES, column, labels, median, timed, weigh};

#[derive(Clone, Copy, PartialEq)]
enum Tool {
    Plain,
    Encrypted,
    Restic,
}

struct Round {
    put: f64,
    get: f64,
    bytes: u64,
    /// What the same number of commands takes with nothing to do: for restic, deriving its key.
    idle: f64,
}

pub fn run(bench: &Bench) -> Result<Vec<Value>> {
    let mut rows = Vec::new();
    for series in SERIES {
        let (mut plain, mut ours, mut theirs) = (Vec::new(), Vec::new(), Vec::new());
        for round in 0..ROUNDS {
            plain.push(measure(bench, series, Tool::Plain, round)?);
            ours.push(measure(bench, series, Tool::Encrypted, round)?);
            // Once is enough, as it is slower by far more than a round varies.
            if round == 0 {
                theirs.push(measure(bench, series, Tool::Restic, round)?);
            }
        }
        let summary = |rounds: &[Round]| {
            let of = |figure: fn(&Round) -> f64| median(rounds.iter().map(figure));
            json!({
                "put": of(|round| round.put),
                "get": of(|round| round.get),
                "idle": of(|round| round.idle),
                "mib": of(|round| round.bytes as f64 / MIB),
            })
        };
        let (files, bytes) = weigh(&bench.data.join(series))?;
        rows.push(json!({
            "label": series,
            "files": files,
            "mib": bytes as f64 / MIB,
            "unencrypted": summary(&plain),
            "ferrostripe": summary(&ours),
            "restic": summary(&theirs),
        }));
        eprintln!("{}", rows[rows.len() - 1]);
    }

    let both = |figure: &str| {
        ["ferrostripe", "restic"]
            .map(|tool| Series::new(tool, column(&rows, &format!("/{tool}/{figure}"))))
    };
    let mut times = both("put");
    for (put, get) in times.iter_mut().zip(both("get")) {
        put.values.extend(get.values);
    }
    let groups = ["put", "get"]
        .map(|action| SERIES.map(|series| format!("{action} {series}")))
        .concat();
    let title = "Time for five Hadoop releases (less is better)";
    bench.save("restic-time.svg", bars(title, "s", &groups, &times)?)?;
    let title = "Bytes stored for five Hadoop releases (less is better)";
    bench.save(
        "restic-size.svg",
        bars(title, "MiB", &labels(&rows), &both("mib"))?,
    )?;
    Ok(rows)
}

fn measure(bench: &Bench, series: &str, tool: Tool, round: usize) -> Result<Round> {
    let (is_restic, key) = (
        tool == Tool::Restic,
        if tool == Tool::Encrypted { KEY } else { "" },
    );
    let scratch = bench.scratch()?;
    let (store, state) = (scratch.path().join("store"), scratch.path().join("state"));
    let tool = |args: &[&str]| {
        let mut command = Command::new(if is_restic {
            Path::new("restic")
        } else {
            &bench.binary
        });
        if is_restic {
            command.env("RESTIC_PASSWORD", "benchmark").arg("--quiet");
            command
                .arg("--repo")
                .arg(&store)
                .arg("--cache-dir")
                .arg(&state);
        } else {
            command
                .env("FERROSTRIPE_TIER_KEY", key)
                .arg("tier")
                .arg("--store")
                .arg(&store)
                .arg("--state")
                .arg(&state);
        }
        command.args(args);
        command
    };
    timed(&mut tool(&["init"]))?;
    let releases = bench.releases(series)?;
    let nothing: &[&str] = if is_restic {
        &["cat", "config", "--no-lock"]
    } else {
        &["ls"]
    };
    let idle = timed(&mut tool(nothing))? * releases.len() as f64;

    // Both find the input in memory, and neither pays for writing out what the other left there.
    timed(
        Command::new("grep")
            .args(["-rc", ""])
            .arg(bench.data.join(series)),
    )?;
    timed(&mut Command::new("sync"))?;
    let (mut put, mut get) = (0.0, 0.0);
    for (version, folder) in &releases {
        let args: &[&str] = if is_restic {
            &["backup", ".", "--tag", version]
        } else {
            &["put", ".", version]
        };
        put += timed(tool(args).current_dir(folder))?;
    }
    let bytes = weigh(&store)?.1;
    for (version, folder) in &releases {
        // Each restore starts as on a new host. The old state is only moved, as some file systems
        // are slow to create files where others have just been deleted.
        fs::rename(&state, scratch.path().join(format!("state-{version}")))?;
        let target = scratch.path().join(version);
        let args: &[&str] = match is_restic {
            true => &["restore", "latest", "--tag", version, "--target"],
            false => &["get", version],
        };
        get += timed(tool(args).arg(&target))?;
        if round == 0 {
            timed(Command::new("diff").arg("-r").arg(folder).arg(&target))?;
        }
    }
    Ok(Round {
        put,
        get,
        bytes,
        idle,
    })
}
