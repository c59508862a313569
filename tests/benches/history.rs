//! Rebuilds a long record from a slow endpoint, and prints one JSON object. The endpoint is simulated; the client and
//! the ledger are the real ones. Each rebuild has a process of its own, so that its memory and time are its alone.

use anyhow::{Context, Result, ensure};
use lockstep_client::audit::{Ledger, Options};
use lockstep_tests::record::{Record, Server, Shape};
use serde_json::{Value, json};
use std::{
    fs,
    process::Stdio,
    sync::Arc,
    time::{Duration, Instant},
};
use tokio::process::Command;

const LATENCY: Duration = Duration::from_millis(50);
/// Both lengths of history end with the same number of leaves: they are open after 250 batches.
const SHAPE: Shape = Shape { partial: true, batches: 10_000, leaves: 2_000, gap: |_| 5 };
const SHORT: usize = 2_500;
/// The unit of the times in `/proc`.
const TICKS_PER_SECOND: f64 = 100.0;

#[tokio::main]
async fn main() -> Result<()> {
    let report = match std::env::args().nth(1).filter(|word| word.starts_with("http://")) {
        Some(url) => rebuild(&url).await?,
        None => compare().await?,
    };
    println!("{report:#}");
    Ok(())
}

async fn compare() -> Result<Value> {
    eprintln!("generating {} batches", SHAPE.batches);
    let (record, mut runs) = (Arc::new(Record::generate(SHAPE)), Vec::new());
    for batches in [SHORT, SHAPE.batches] {
        let server = Server::start(&record, batches, LATENCY, |_, _, result| Ok(result)).await?;
        let child = Command::new(std::env::current_exe()?).arg(&server.url).stdout(Stdio::piped()).spawn()?;
        let output = child.wait_with_output().await?;
        ensure!(output.status.success(), "the rebuild of {batches} batches failed");
        let mut run: Value = serde_json::from_slice(&output.stdout)?;
        (run["batches"], run["requests"]) = (batches.into(), server.asked("").into());
        runs.push(run);
    }
    Ok(json!({
        "history_rebuild_seconds": runs[1]["seconds"],
        "history_rebuild_cpu_seconds": runs[1]["cpu_seconds"],
        "history_rebuild_peak_mib": runs[1]["peak_mib"],
        "history": runs,
    }))
}

async fn rebuild(url: &str) -> Result<Value> {
    let (started, directory) = (Instant::now(), tempfile::tempdir()?);
    let options = Options { checkpoints: Some(directory.path().into()), ..Options::default() };
    let mut ledger = Ledger::new(Options { report: Some(Arc::new(|line| eprintln!("{line}"))), ..options });
    ledger.follow(&Server::client(&[url])?, 0).await?;

    let (status, stat) = (fs::read_to_string("/proc/self/status")?, fs::read_to_string("/proc/self/stat")?);
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.strip_suffix("kB")?.trim().parse().ok());
    let peak: f64 = peak.context("the kernel does not tell the peak memory")?;
    // The user's and the system's time are the 12th and 13th fields after the program's name.
    let ticks = stat.rsplit(") ").next().unwrap_or_default().split(' ').skip(11).take(2).map(str::parse::<f64>);
    let rounded = |number: f64| (number * 10.0).round() / 10.0;
    Ok(json!({
        "leaves": ledger.state.leaves().count(),
        "seconds": rounded(started.elapsed().as_secs_f64()),
        "cpu_seconds": rounded(ticks.sum::<Result<f64, _>>()? / TICKS_PER_SECOND),
        "peak_mib": rounded(peak / 1024.0),
    }))
}
