//! The everyday commands, between tokens of 18 and 6 decimals.

use crate::story::{Story, has};
use anyhow::{Context, Result, ensure};
use serde_json::json;

pub async fn funds_go_in_across_and_out(story: &Story) -> Result<()> {
    let (bob, owner) = (story.address("bob"), story.who("bob").owner());
    tokio::try_join!(offer(story, "provider", "2.5"), offer(story, "alice", "1/3"))?;
    let offers = story.run("bob", "offer list BETA").await?;
    let mut prices: Vec<_> =
        offers["offers"].as_array().context("no list")?.iter().map(|x| x["price"].as_str()).collect();
    prices.sort();
    ensure!(prices == [Some("1/3"), Some("2.5")], "{offers}");
    let quote = story.run("bob", "quote 10.0000002 ALPHA --receive BETA --slippage 1").await?;
    has(&quote, json!({ "output": "25", "minOutput": "24.75", "price": "2.5" }))?;
    mistakes_send_nothing(story).await?;

    let across = format!("transfer 10.1 A:ALPHA --receive B:BETA --to {bob}");
    let question = String::from_utf8(story.output("alice", &across).await?.stderr)?;
    let shown = [&*format!("{bob} gets 25.25 B:BETA."), "Fees: 0.00", "chain's gas of up to about 0.", "not confirmed"];
    ensure!(shown.iter().all(|words| question.contains(words)) && !question.contains("Warning"), "{question}");
    let sent = story.run("alice", &format!("{across} --yes")).await?;
    has(&sent, json!({ "verdict": "applied", "final": true, "claims": [] }))?;
    story.holds("bob", "BETA", ["10025.25", "0"]).await?;
    story.holds("alice", "ALPHA", ["9989.9", "0"]).await?;
    let status = story.run("bob", &format!("status {}", sent["id"].as_str().context("no id")?)).await?;
    has(&status["payouts"][0], json!({ "to": bob.to_string(), "amount": "25.25", "token": "B:BETA" }))?;

    let inside = async {
        story.run("alice", &format!("transfer 0.000001 BETA --to {bob} --owner {owner} --yes")).await?;
        story.run("alice", "offer clear BETA").await?;
        // Bob has no LOCK.
        let offer = story.ends(7, "bob", "offer set 1 BETA --for ALPHA --price 1").await?;
        has(&offer["fee"], json!({ "token": "B:coin" }))
    };
    let out = async {
        let late = story.ends(6, "provider", "withdraw 10.1 ALPHA --timeout 0s").await?;
        story.run("provider", &format!("status {} --follow", late["id"].as_str().context("no id")?)).await
    };
    tokio::try_join!(inside, out)?;
    story.holds("provider", "ALPHA", ["10010.1", "0"]).await?;
    has(
        &story.run("bob", "balance BETA").await?["tokens"][0],
        json!({ "wallet": "10025.25", "deposited": "0.000001" }),
    )?;
    has(&story.run("alice", "balance BETA").await?["tokens"][0], json!({ "deposited": "99.999999", "offered": "0" }))?;
    let table = String::from_utf8(story.output("provider", "balance").await?.stdout)?;
    ensure!(table.contains("74.75") && table.contains(r"\u{1b}[2J") && !table.contains('\u{1b}'), "{table}");
    has(
        &story.run("bob", "status").await?["chains"][1],
        json!({ "name": "B", "state": "live", "version": 2, "underNotice": false }),
    )
}

async fn offer(story: &Story, name: &str, price: &str) -> Result<()> {
    has(&story.run(name, "deposit 100 B:BETA").await?, json!({ "verdict": "applied" }))?;
    story.run(name, &format!("offer set 100 BETA --for ALPHA --price {price} --yes")).await.map(drop)
}

async fn mistakes_send_nothing(story: &Story) -> Result<()> {
    let to = |address: &str| format!("ALPHA --receive BETA --yes --to {address}");
    let bob = story.address("bob").to_string();
    let cases = [
        (2, "at most 6 decimals", "deposit 1.0000001 BETA".into()),
        (2, "checksum", format!("transfer 1 {}", to("0x5AAeb6053F3E94C9b9A09f33669435E7Ef1BeAed"))),
        (3, "the largest has 100 B:BETA left", format!("transfer 1000 {}", to(&bob))),
        (3, "holds only 10000 A:ALPHA", "deposit 10001 ALPHA".into()),
        (3, "step 1: the leaf's balance is too low", "withdraw 101 BETA".into()),
        (7, "not confirmed", format!("withdraw 1 BETA --to {bob}")),
        (2, "no such bundle", "status A:99999".into()),
    ];
    for (code, cause, arguments) in cases {
        story.refuses(code, cause, "alice", &arguments).await?;
    }
    story.holds("alice", "ALPHA", ["10000", "0"]).await?;
    story.holds("alice", "BETA", ["9900", "100"]).await
}
