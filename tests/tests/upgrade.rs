//! A runtime upgrade through governance, on a running devnet. `make upgrade-test` builds the second runtime.

use anyhow::Result;
use lockstep_devnet::{
    Options,
    accounts::{self, identity},
    demo::check_agreement,
    tools,
};
use lockstep_tests::{TestNet, operators::*, succeed};

#[tokio::test(flavor = "multi_thread")]
async fn an_upgrade_keeps_balances_and_batches_in_flight() -> Result<()> {
    let code =
        tools::find("LOCKSTEP_NEXT_RUNTIME", &["wbuild/lockstep-runtime/next_runtime.rs.compact.compressed.wasm"])?;
    let code = code.to_str().unwrap();
    let mut net = TestNet::up(Options::default()).await?;
    let (client, alpha) = (net.client()?, net.token(0)?);
    apply(&net, &client, client.deposit(&identity("alice"), alpha, 10).await?).await?;

    let send_code = ["governance", "apply-upgrade", code];
    assert!(succeed(&mut as_user(&net, "carol", &send_code)?).is_err(), "nothing is authorised yet");
    pass(&net, &["upgrade", code])?;

    // Two voters of four are no quorum, which holds a sealed batch in flight across the upgrade.
    let overview = client.aggregator.overview().await?;
    let voters = (1..=4).map(accounts::voter);
    let held_back: Vec<_> =
        voters.filter(|name| identity(name).account() != overview.office.unwrap().producer).take(2).collect();
    held_back.iter().try_for_each(|name| net.processes.kill(name))?;
    let in_flight = send_one(&client, alpha).await?;
    let batch = async || client.aggregator.status(in_flight).await.ok()??.batch;
    net.wait_for("the seal", LIMIT, batch).await?;

    succeed(&mut as_user(&net, "carol", &send_code)?)?;
    let version = async || client.aggregator.node.request("state_getRuntimeVersion", &[]).await.ok();
    net.wait_for("the new runtime", LIMIT, async || version().await.filter(|version| version["specVersion"] == 2))
        .await?;
    assert_eq!(batch().await.unwrap().1.signed, None);

    // A quorum of three needs both relayers that ran through the upgrade.
    net.processes.restart(&held_back[0])?;
    apply(&net, &client, in_flight).await?;
    apply(&net, &client, send_one(&client, alpha).await?).await?;
    assert_eq!((held(&client, "alice", alpha).await?, held(&client, "bob", alpha).await?), (8, 2));
    check_agreement(&client, &|line| println!("{line}")).await?;
    net.finish()
}
