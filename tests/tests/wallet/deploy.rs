//! `lockstep deploy`.

use crate::story::{Story, has};
use anyhow::{Context, Result, ensure};
use lockstep_client::{
    native::{self, Block, Sender},
    network::ChainConfig,
};
use lockstep_devnet::{Devnet, accounts};
use lockstep_primitives::{Word, tree::EMPTY_SUBTREE};
use serde_json::json;

pub async fn deploying_twice_makes_one_proxy(devnet: &Devnet, story: &Story) -> Result<()> {
    let host = &devnet.network.chains[0];
    let common = format!(
        "name = 'C'\nindex = 2\nchain_id = {}\nrpc = {:?}\n\
         revoke_delay_blocks = 30\nfreeze_delay = '14d'\nkey_delay = '42d'\nmin_fee = '0.001'\n",
        host.chain_id.context("no chain id")?,
        host.rpc
    );
    let running = format!("{common}devnet = true\nnetwork = 'network.json'\n");
    let refuses = async |cause: &str, config: String| {
        story.write("bad.toml", &config)?;
        story.refuses(2, cause, "bob", "deploy bad.toml").await
    };
    refuses("these are devnet keys", running.replace("devnet = true\n", "")).await?;
    refuses("line 7: `key_delay` must be at least three times", running.replace("42d", "41d")).await?;
    refuses("at index 1", running.replace("index = 2", "index = 1")).await?;

    story.write("running.toml", &running)?;
    has(&story.run("bob", "deploy running.toml --dry-run").await?, json!({ "chain": null }))?;
    let first = story.run("bob", "deploy running.toml").await?;
    has(&first, json!({ "created": true }))?;
    has(&story.run("bob", "deploy running.toml").await?, json!({ "created": false, "chain": first["chain"] }))?;
    story.write("default.toml", &running.replace("key_delay = '42d'\n", ""))?;
    has(&story.run("bob", "deploy default.toml").await?, json!({ "created": false, "chain": first["chain"] }))?;
    refuses("with other settings", running.replace("0.001", "0.002")).await?;

    refuses("give either `chain_id` and `rpc`, or", format!("{running}[substrate]\ncoin_decimals = 12")).await?;
    let shared = running.lines().filter(|line| !line.starts_with("chain_id") && !line.starts_with("rpc"));
    let pallet = shared.chain(["[substrate]", "coin_decimals = 12"]).collect::<Vec<_>>().join("\n");
    refuses("at index 1", pallet.replace("index = 2", "index = 1")).await?;
    story.write("pallet.toml", &pallet)?;
    let setup = story.run("bob", "deploy pallet.toml").await?["nativeProxy"]["setup"].take();
    has(&setup["settings"], json!({ "chain": 2, "keyDelay": 42 * 86_400, "minFee": 1_000_000_000 }))?;

    std::fs::write(story.directory.join("keyset.bin"), &devnet.key_set.0)?;
    let voters: Vec<_> = (1..=devnet.options.voters).map(|x| accounts::identity(&accounts::voter(x)).owner()).collect();
    let table =
        format!("[genesis]\ndeployment = '{}'\nkey_set = 'keyset.bin'\nvoters = {}\n", Word::from(1), json!(voters));
    refuses("these are devnet keys", format!("{common}{table}")).await?;
    story.write("genesis.toml", &format!("{common}devnet = true\n{table}"))?;
    let second = story.run("bob", "deploy genesis.toml").await?;

    let model = story.client.chain(0)?.status(Block::Final).await?;
    for (reply, deployment) in [(first, devnet.network.deployment), (second, Word::from(1))] {
        let entry: ChainConfig = serde_json::from_value(reply["chain"].clone())?;
        let status = native::connect(&entry, Sender::Shared)?.status(Block::Latest).await?;
        let found = (status.settings.deployment, status.settings.chain, status.root, status.voter_root, status.key_id);
        ensure!(
            found == (deployment, 2, EMPTY_SUBTREE, model.voter_root, model.key_id),
            "the proxy starts at {status:?}"
        );
    }
    Ok(())
}
