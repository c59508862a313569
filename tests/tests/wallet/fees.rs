//! What a bundle costs, and what happens to one that pays less.

use crate::story::{Story, has};
use anyhow::{Context, Result, ensure};
use lockstep_client::{native::Block, wallet::file::BundleFile};
use lockstep_primitives::api::BundleId;
use serde_json::{Value, json};

fn units(reply: &Value, field: &str) -> Result<u128> {
    Ok(reply["fee"][field].as_str().with_context(|| format!("no {field} in {reply}"))?.parse()?)
}

/// Seven new leaves cost several times the proxy's least fee, whatever gas costs.
pub async fn a_dear_bundle_is_refunded_unless_it_pays_its_quote(story: &Story) -> Result<()> {
    let (client, alice) = (&story.client, story.address("alice"));
    let put = |n| format!("{{ do = 'put', token = 'ALPHA', amount = '1', owner = '0x{n:064x}', exit = '{alice}' }},");
    let puts: String = (1..=7).map(put).collect();
    let receive = |amount| format!("{{ do = 'receive', token = 'ALPHA', amount = '{amount}', from = '{alice}' }}");
    story.write("dear.toml", &format!("step = [{}, {puts}]", receive(7)))?;
    story.write("failing.toml", &format!("step = [{}, {puts}]", receive(6)))?;
    story.refuses(3, "step 8", "bob", "bundle quote failing.toml").await?;
    let quote = story.run("bob", "bundle quote dear.toml").await?;
    has(&quote["fee"], json!({ "token": "A:coin", "longestWait": 30 }))?;
    ensure!(units(&quote, "units")? > 7 * 10u128.pow(15), "{quote}");
    story.refuses(3, "is above --max-fee 0.007", "alice", "bundle submit dear.toml --max-fee 0.007 --yes").await?;
    story.refuses(2, "--max-fee", "alice", "bundle submit dear.toml --max-fee 0,1 --yes").await?;
    has(&story.ends(7, "alice", "bundle submit dear.toml").await?["fee"], json!({ "token": "A:coin" }))?;

    let signed = BundleFile::read(&story.directory.join("dear.toml"))?.resolve(client).await?.signed;
    let cheap = client.network.show_id(client.start_paying(signed, None, &story.who("alice")).await?)?;
    story.refuses(4, "what `lockstep bundle quote` shows", "alice", &format!("status {cheap} --follow")).await?;
    story.holds("alice", "ALPHA", ["10000", "0"]).await?;

    let sent = story.run("alice", "bundle submit dear.toml --max-fee 0.1 --yes --no-wait").await?;
    let name = sent["id"].as_str().context("no id")?;
    let BundleId::Invoked(chain, index) = client.network.bundle_id(name)? else { anyhow::bail!("{sent}") };
    let entry = client.chain(chain)?.entry(index, Block::Latest).await?.context("no entry")?;
    ensure!(entry.fee == units(&sent, "units")?, "it paid {}, and showed {sent}", entry.fee);
    has(&story.run("alice", &format!("status {name} --follow")).await?, json!({ "verdict": "applied" }))
}

pub async fn economy_pays_less_and_a_balance_must_cover_the_fee(story: &Story) -> Result<()> {
    let all = story.run("bob", "balance A:coin").await?["tokens"][0]["wallet"].take();
    let deposit = format!("deposit {} A:coin", all.as_str().context("no balance")?);
    story.refuses(3, "with the fee this takes", "bob", &deposit).await?;

    story.run("provider", "deposit 10 BETA").await?;
    let withdrawal = format!("withdraw 10 BETA --to {}", story.address("bob"));
    let prompt = story.ends(7, "provider", &withdrawal).await?;
    let told = String::from_utf8(story.output("provider", &format!("{withdrawal} --economy")).await?.stderr)?;
    ensure!(told.contains("At this price it may wait up to 30s"), "{told}");

    let account = story.who("provider").account();
    let before = story.client.aggregator.free_balance(account).await?;
    let sent = story.run("provider", &format!("{withdrawal} --economy --yes")).await?;
    has(&sent, json!({ "verdict": "applied", "final": true }))?;
    has(&sent["fee"], json!({ "token": "LOCK", "units": sent["fee"]["economyUnits"] }))?;
    let spent = before - story.client.aggregator.free_balance(account).await?;
    ensure!(spent < units(&prompt, "units")?, "it spent {spent} with --economy, and without it offers {prompt}");
    story.holds("bob", "BETA", ["10010", "0"]).await
}
