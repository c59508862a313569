//! Fault scenarios on a devnet of real processes. `docs/faults.md` describes each.
//!
//! With no argument it runs them all; with `quick`, a subset; with names, just those.

mod rig;
mod scenarios;

use anyhow::Result;
use rig::Rig;
use scenarios::{ALL, Scenario};
use std::{process::ExitCode, time::Instant};

#[tokio::main]
async fn main() -> ExitCode {
    let words: Vec<_> = std::env::args().skip(1).collect();
    let picks = |word: &str, scenario: &Scenario| word == scenario.name || (word == "quick" && scenario.quick);
    if let Some(unknown) = words.iter().find(|word| !ALL.iter().any(|scenario| picks(word, scenario))) {
        let names: Vec<_> = ALL.iter().map(|scenario| scenario.name).collect();
        eprintln!("there is no scenario {unknown:?}; give `quick`, or any of: {}", names.join(" "));
        return ExitCode::FAILURE;
    }

    let (mut shared, mut passed, mut failed) = (None, 0, 0);
    for scenario in ALL.iter().filter(|x| words.is_empty() || words.iter().any(|word| picks(word, x))) {
        match play(scenario, &mut shared).await {
            Ok(seconds) => {
                passed += 1;
                println!("ok      {} ({seconds} s)", scenario.name);
            }
            Err(error) => {
                failed += 1;
                println!("FAILED  {}: {error:#}", scenario.name);
            }
        }
    }
    if let Some(rig) = shared {
        rig.finish();
    }
    println!("{passed} passed, {failed} failed");
    if failed == 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

/// Plays a scenario on the shared devnet, and returns how long it took. A failure stops that devnet and keeps its logs.
async fn play(scenario: &Scenario, shared: &mut Option<Rig>) -> Result<u64> {
    if let Some(rig) = shared.take_if(|_| scenario.devnet.is_some()) {
        rig.finish();
    }
    let mut rig = match shared.take() {
        Some(rig) => rig,
        None => Rig::up(scenario.devnet.unwrap_or(Rig::usual)()).await?,
    };
    let started = Instant::now();
    let outcome = async {
        (scenario.run)(&mut rig).await?;
        rig.check().await
    };
    if let Err(error) = outcome.await {
        return Err(error.context(format!("see {}", rig.keep_evidence().await.display())));
    }
    let seconds = started.elapsed().as_secs();
    match rig.spent || scenario.devnet.is_some() {
        true => rig.finish(),
        false => *shared = Some(rig),
    }
    Ok(seconds)
}
