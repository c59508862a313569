//! The scripts in `examples/`. Each first forces through a bundle whose last step fails, and compares all holdings.

use crate::story::{Story, repository, succeed};
use anyhow::{Result, ensure};

async fn run(story: &Story, script: &str, last_step: u8) -> Result<String> {
    let mut command = story.program("bash")?;
    command.args(["-c", r#""$0" "$1" 2>&1"#]).arg(repository("examples").join(script)).arg(&story.directory);
    let printed = succeed(&mut command).await?;
    let failure = format!("step {last_step}: the hand holds less than the step moves\nNothing changed on any chain.");
    ensure!(printed.contains(&failure), "{script} did not show its last step fail:\n{printed}");
    Ok(printed)
}

pub async fn alice_and_bob_swap_without_a_provider(story: &Story) -> Result<()> {
    run(story, "swap.sh", 4).await?;
    story.holds("alice", "ALPHA", ["10010", "0"]).await?;
    story.holds("alice", "BETA", ["9975", "0"]).await?;
    story.holds("bob", "ALPHA", ["9990", "0"]).await?;
    story.holds("bob", "BETA", ["10025", "0"]).await
}

pub async fn a_later_step_spends_an_earlier_ones_output(story: &Story) -> Result<()> {
    run(story, "round-trip.sh", 5).await?;
    story.holds("alice", "ALPHA", ["9996", "0"]).await?;
    story.holds("bob", "BETA", ["10005", "0"]).await?;
    story.holds("provider", "ALPHA", ["9900", "104"]).await?;
    story.holds("provider", "BETA", ["9900", "95"]).await
}

pub async fn a_contract_is_paid_and_learns_the_sender(story: &Story) -> Result<()> {
    let printed = run(story, "tip-jar.sh", 3).await?;
    ensure!(printed.contains("The jar has 10000000 units of BETA on record from Alice"), "{printed}");
    story.holds("alice", "ALPHA", ["9995", "0"]).await?;
    story.holds("provider", "BETA", ["9900", "90"]).await
}
