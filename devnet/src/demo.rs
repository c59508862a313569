//! The paper's case study: Alice on chain A pays Bob on chain B, through a liquidity provider.

use crate::{Devnet, Progress, accounts::identity, earnings::Snapshot, evm::ENDOWMENT};
use alloy::{primitives::U256, providers::Provider};
use anyhow::{Context, Result, ensure};
use lockstep_client::{
    Client, Stage, amount,
    audit::Ledger,
    native::{Block, Status},
};
use lockstep_primitives::{
    api::{BundleId, Verdict},
    bundle::{Amount, Step},
    leaf::{Asset, Price},
    machine::Reason,
};
use serde_json::Value;
use std::time::Duration;

/// One whole token on chain A, and one on chain B.
const ALPHA: u128 = 10u128.pow(18);
const BETA: u128 = 10u128.pow(6);
const GWEI: u64 = 1_000_000_000;
const STEP_LIMIT: Duration = Duration::from_secs(300);

struct Demo<'a> {
    devnet: &'a Devnet,
    client: Client,
    say: Progress<'a>,
}

/// Plays the story on a fresh devnet, telling each stage. It fails unless every balance and root ends up right.
pub async fn run(devnet: &Devnet, say: Progress<'_>) -> Result<()> {
    tokio::select! {
        outcome = play(devnet, say) => outcome,
        outcome = keep_gas_dear(devnet) => outcome,
    }
}

/// Holds the base fee at 1 gwei until it fails. Anvil's blocks are nearly empty, so its gas would soon cost nothing.
async fn keep_gas_dear(devnet: &Devnet) -> Result<()> {
    let chains = (0..devnet.options.evm_chains).map(|index| devnet.evm(index)).collect::<Result<Vec<_>>>()?;
    loop {
        for chain in &chains {
            let method = "anvil_setNextBlockBaseFeePerGas";
            let _: Value = chain.rpc(|p| async move { p.raw_request(method.into(), [U256::from(GWEI)]).await }).await?;
        }
        tokio::time::sleep(Duration::from_millis(250)).await;
    }
}

async fn play(devnet: &Devnet, say: Progress<'_>) -> Result<()> {
    let demo = Demo { devnet, client: devnet.client()?, say };
    let (client, alpha, beta) = (&demo.client, devnet.token(0)?, devnet.token(1)?);
    let (alice, bob, provider) = (identity("alice"), identity("bob"), identity("provider"));

    // A transaction's fee is estimated from the last block, so that must have the new base fee.
    for index in 0..devnet.options.evm_chains {
        let dear = async || {
            let block = devnet.anvil(index, "eth_getBlockByNumber", serde_json::json!(["latest", false])).await.ok()?;
            (block["baseFeePerGas"] == serde_json::json!(U256::from(GWEI))).then_some(())
        };
        devnet.wait_for("the base fee", STEP_LIMIT, dear).await?;
    }
    let start = Snapshot::take(devnet, client).await?;

    say("1. The provider deposits 1,000 BETA on chain B, and offers 500 of them at 2 BETA for 1 ALPHA.");
    demo.settle(client.deposit(&provider, beta, 1_000 * BETA).await?).await?;
    demo.settle(client.offer(&provider, beta, 500 * BETA, alpha, Price { give: 2 * BETA, per: ALPHA }).await?).await?;
    let (offer, _) = client.leaf(&provider, beta).await?.context("the provider has no leaf")?;
    let transfer = |amount: u128| -> Result<_> {
        let trade = Step::Trade { leaf: offer, asset: beta, min_output: 2 * amount * BETA };
        let pay = Step::Pay { to: client.account(&bob, beta)?.exit, asset: beta, amount: Amount::Rest };
        Ok(vec![client.receive(&alice, alpha, amount * ALPHA)?, trade, pay])
    };

    say("2. Alice sends 100 ALPHA on chain A, for Bob to get 200 BETA on chain B.");
    let before = Snapshot::take(devnet, client).await?;
    let verdict = demo.settle(client.run(transfer(100)?, &alice).await?).await?;
    ensure!(matches!(verdict, Verdict::Applied(_)), "the transfer was not applied");
    let after = Snapshot::take(devnet, client).await?;

    say("3. Alice sends 400 ALPHA, but only 300 BETA are left on offer. She gets her ALPHA back.");
    let verdict = demo.settle(client.run(transfer(400)?, &alice).await?).await?;
    ensure!(
        verdict == Verdict::Refunded(Reason::OfferExceeded.at(1)),
        "the transfer was not refunded for want of an offer"
    );

    say("4. The provider withdraws the 100 ALPHA that it earned, on chain A.");
    demo.settle(client.withdraw(&provider, alpha, 100 * ALPHA).await?).await?;

    say("Balances, read from the chains:");
    let expected = [
        ("alice", alpha, (ENDOWMENT - 100) * ALPHA),
        ("provider", alpha, (ENDOWMENT + 100) * ALPHA),
        ("bob", beta, (ENDOWMENT + 200) * BETA),
        ("provider", beta, (ENDOWMENT - 1_000) * BETA),
    ];
    for (name, asset, balance) in expected {
        demo.check_balance(name, asset, balance).await?;
    }
    say("Roots and custody:");
    let indented = |line: &str| say(&format!("   {line}"));
    check_agreement(client, &indented).await?;

    let end = Snapshot::take(devnet, client).await?;
    say("Earned (+) and spent (-) on Alice's transfer, claims included. A coin is worth 1,000 LOCK:");
    after.changes_since(&before, client).await?.iter().for_each(|line| indented(line));
    say("Earned and spent on the whole story:");
    end.changes_since(&start, client).await?.iter().for_each(|line| indented(line));
    Ok(())
}

/// Checks that every proxy has pinned the aggregator's root, or that of its own subtree there, and holds exactly
/// what it owes.
pub async fn check_agreement(client: &Client, say: Progress<'_>) -> Result<()> {
    let root = client.aggregator.overview().await?.root;
    say(&format!("aggregator  {root}"));
    for config in &client.network.chains {
        let (name, proxy) = (&config.name, client.chain(config.index)?);
        let Status { root: pinned, partial, .. } = proxy.status(Block::Final).await?;
        let expected = if partial { client.aggregator.subtree_root(config.index).await? } else { root };
        say(&format!("chain {name}     {pinned}{}", if partial { ", the root of its subtree" } else { "" }));
        ensure!(pinned == expected, "chain {name} has pinned another root than the aggregator's");
        for books in Ledger::default().custody(client, config.index, usize::MAX).await?.books {
            let (token, debt, funds) = (books.token, books.owed(), books.funds?);
            let (held, owed) = (amount::format(funds.custody, funds.decimals), amount::format(debt, funds.decimals));
            ensure!(funds.custody == debt, "chain {name}'s proxy holds {held} {} and owes {owed}", funds.symbol);
            if token != [0; 20] {
                say(&format!("            its proxy holds {held} {}, and owes {owed}", funds.symbol));
            }
        }
    }
    Ok(())
}

impl Demo<'_> {
    async fn settle(&self, id: BundleId) -> Result<Verdict> {
        let start = match id {
            BundleId::Invoked(chain, index) => {
                format!("invoked on chain {}, as number {index} in its queue", self.client.network.chain(chain)?.name)
            }
            BundleId::Signed(_) => "signed, and submitted to the aggregator".into(),
        };
        (self.say)(&format!("   {start}"));
        let tell = |stage: &Stage| (self.say)(&format!("   {}", stage.describe(&self.client.network)));
        let chains: Vec<_> = self.client.network.chains.iter().map(|chain| chain.index).collect();
        self.devnet
            .supervise("the bundle to settle", STEP_LIMIT, async { Ok(self.client.follow(id, &chains, tell).await?) })
            .await
    }

    async fn check_balance(&self, name: &str, asset: Asset, expected: u128) -> Result<()> {
        let address = self.client.account(&identity(name), asset)?.exit;
        let funds = self.client.chain(asset.chain)?.funds(asset.token, address, Block::Final).await?;
        let show = |units| format!("{} {}", amount::format(units, funds.decimals), funds.symbol);
        (self.say)(&format!(
            "   {name:<9}{:>12} on chain {}",
            show(funds.balance),
            self.client.network.chain(asset.chain)?.name
        ));
        ensure!(funds.balance == expected, "{name} should have {}", show(expected));
        Ok(())
    }
}
