//! Reading a proxy at a final block whose state the node has pruned. It needs anvil, and no devnet.

mod node;
mod stage;

use alloy::{primitives::B256, sol_types::SolEvent};
use anyhow::Result;
use lockstep_client::{
    FaultKind, NativeChain,
    native::{
        Block, RoundState, Status,
        evm::{EvmProxy, abi::Proxy},
    },
};
use node::{Drop, Node, Tamper};
use serde_json::json;
use stage::{FREEZE_DELAY, Stage};

/// The block of the deployment.
const FIRST: u64 = 1;

#[tokio::test]
async fn a_pruned_node_gives_an_archives_answers_or_a_fault() -> Result<()> {
    let mut stage = Stage::new().await?;
    let last = stage.play().await?;
    both_paths_agree(&stage, last).await?;
    dropped_logs_make_nothing_final(&stage, last).await?;
    what_is_not_on_the_chain_is_refused(&stage, last).await
}

async fn status(stage: &Stage, nodes: &[Node]) -> Result<lockstep_client::Result<Status>> {
    let (proxy, _nodes) = Node::client(stage, nodes).await?;
    Ok(proxy.status(Block::Final).await)
}

/// A notice shows early if a later block of the same second gave it.
fn but_for_a_second(seen: Status, truth: Status) -> Status {
    Status { noticed_at: seen.noticed_at.filter(|&time| truth.noticed_at.is_some() || time != truth.now), ..seen }
}

async fn both_paths_agree(stage: &Stage, last: u64) -> Result<()> {
    for block in FIRST..last {
        let (archive, _node) = Node::client(stage, &[Node::archive(block)]).await?;
        let truth = archive.status(Block::Final).await?;
        for latest in [block + 1, last.min(block + 6), last] {
            let (pruned, _node) = Node::client(stage, &[Node::pruned(block, latest)]).await?;
            let recent = pruned.status(Block::Latest).await?;
            let unnoticed =
                truth.noticed_at.is_none() && truth.oldest_lock.is_some_and(|x| x + FREEZE_DELAY < truth.now);
            if unnoticed && (recent.number > truth.number || recent.frozen) {
                // No log can show that there was no notice.
                assert_eq!(pruned.status(Block::Final).await.unwrap_err().fault(), Some(FaultKind::Pruned));
                continue;
            }
            assert_eq!(but_for_a_second(pruned.status(Block::Final).await?, truth), truth, "from block {latest}");
            compare(&archive, &pruned, &truth, &recent).await?;
        }
        let narrow = status(stage, &[Node { span: 1, ..Node::pruned(block, last.min(block + 2)) }]).await??;
        assert_eq!(
            Status { last_recorded: truth.last_recorded, ..but_for_a_second(narrow, truth) },
            truth,
            "a block at a time"
        );
    }
    Ok(())
}

async fn compare(archive: &EvmProxy, pruned: &EvmProxy, status: &Status, recent: &Status) -> Result<()> {
    let (at, place) = (Block::Number(status.block), format!("block {}, from {}", status.block, recent.block));
    for round in [5, 6] {
        assert_eq!(pruned.round(round, at).await?, archive.round(round, at).await?, "{place}");
    }
    assert_eq!(pruned.has_recorded(2, at).await?, archive.has_recorded(2, at).await?, "{place}");
    for index in status.consumed..status.length {
        let (entry, invocation) = (pruned.entry(index, at).await, pruned.invocation(index).await?);
        let now = pruned.entry(index, Block::Latest).await?;
        // What voters attest is always known: a locked entry that still waits in a live proxy.
        if now.is_some_and(|now| !now.returned || index < status.locked && !recent.frozen) {
            assert_eq!(entry?, archive.entry(index, at).await?, "entry {index} at {place}");
            assert_eq!(invocation, archive.invocation(index).await?, "invocation {index} at {place}");
        } else {
            assert_eq!((entry.unwrap_err().fault(), invocation), (Some(FaultKind::Pruned), None), "{place}");
        }
    }
    assert_eq!(pruned.entry(status.length, at).await?, None);
    assert_eq!(pruned.funds([0; 20], Default::default(), at).await.unwrap_err().fault(), Some(FaultKind::Pruned));
    Ok(())
}

/// Nothing is shown that was not final, and the outlook is no better than the truth but for a small slack.
fn assert_lags(seen: Status, truth: Status) {
    let counts = |x: Status| {
        let keys = [x.key_serial, x.report().keys_ready, x.keys_lapse_at.unwrap_or(0)];
        [x.number, x.time, x.locked, x.length, x.last_recorded, x.frozen.into()].into_iter().chain(keys)
    };
    let place = format!("{seen:?} against {truth:?}");
    assert!(counts(seen).zip(counts(truth)).all(|(seen, truth)| seen <= truth), "{place}");
    let exact = |x: Status| (x.block, x.root, x.voter_root, x.consumed);
    assert_eq!(exact(seen), exact(truth));
    let [oldest, true_oldest] = [seen, truth].map(|x| x.oldest_lock.unwrap_or(x.now));
    assert!(oldest <= true_oldest + FREEZE_DELAY / 32, "{place}");
    assert!(truth.noticed_at.is_none_or(|time| seen.noticed_at.is_some_and(|seen| seen <= time)), "{place}");
}

async fn dropped_logs_make_nothing_final(stage: &Stage, last: u64) -> Result<()> {
    let events = [
        Proxy::Finalized::SIGNATURE_HASH,
        Proxy::Invoked::SIGNATURE_HASH,
        Proxy::Locked::SIGNATURE_HASH,
        Proxy::NoticeGiven::SIGNATURE_HASH,
        Proxy::KeysAnnounced::SIGNATURE_HASH,
        Proxy::Recorded::SIGNATURE_HASH,
        Proxy::Frozen::SIGNATURE_HASH,
    ];
    let drops: [Drop; 3] = [Vec::clear, |logs| _ = logs.drain(..logs.len() - 1), |logs| _ = logs.pop()];
    let (mut faults, mut lagging, mut turns) = (0, 0, drops.into_iter().cycle());
    for block in FIRST..last {
        let truth = stage.proxy.status(Block::Number(block)).await?;
        for drops in events.into_iter().zip(&mut turns) {
            match status(stage, &[Node { drops: Some(drops), ..Node::pruned(block, last) }]).await? {
                Ok(seen) => {
                    assert_lags(seen, truth);
                    lagging += usize::from(seen != truth);
                }
                Err(error) => {
                    assert!(matches!(error.fault(), Some(FaultKind::Missing | FaultKind::Pruned)), "{error}");
                    faults += 1;
                }
            }
        }
    }
    assert!(faults > 0 && lagging > 0);

    let dropping = Node { drops: Some((events[0], Vec::clear)), ..Node::pruned(5, last) };
    assert!(status(stage, &[dropping]).await?.is_err());
    assert_eq!(status(stage, &[dropping, Node::pruned(5, last)]).await??, stage.proxy.status(Block::Number(5)).await?);
    let silent = Node { drops: Some((Proxy::RoundReopened::SIGNATURE_HASH, Vec::clear)), ..Node::pruned(5, last) };
    let (proxy, _node) = Node::client(stage, &[silent]).await?;
    assert_eq!(proxy.round(6, Block::Final).await?, RoundState::Open);
    Ok(())
}

async fn what_is_not_on_the_chain_is_refused(stage: &Stage, last: u64) -> Result<()> {
    let fault = async |block, tamper| {
        let error = status(stage, &[Node { tamper, ..Node::pruned(block, last) }]).await?.unwrap_err();
        anyhow::Ok((error.fault(), error.to_string()))
    };
    let other_final_block: Tamper = |method, params, result| {
        if method == "eth_getBlockByNumber" && params[0] == "0x5" {
            result["hash"] = json!(B256::repeat_byte(9));
        }
    };
    let other_logs: Tamper = |method, _, result| {
        for log in result.as_array_mut().filter(|_| method == "eth_getLogs").into_iter().flatten() {
            log["blockHash"] = json!(B256::repeat_byte(9));
        }
    };
    for tamper in [other_final_block, other_logs] {
        assert_eq!(fault(5, tamper).await?.0, Some(FaultKind::Contradictory));
    }
    let (proxy, _node) = Node::client(stage, &[Node { tamper: other_logs, ..Node::archive(7) }]).await?;
    assert_eq!(proxy.invocation(0).await.unwrap_err().fault(), Some(FaultKind::Contradictory));
    // A log must not take a lock further than the entries' stamps do.
    let further: Tamper = |_, _, result| {
        for log in result.as_array_mut().into_iter().flatten() {
            if log["topics"][0] == json!(Proxy::Locked::SIGNATURE_HASH) {
                log["data"] = json!(B256::with_last_byte(5));
            }
        }
    };
    let refused = status(stage, &[Node { tamper: further, ..Node::pruned(7, 16) }]).await?;
    assert_eq!(refused.unwrap_err().fault(), Some(FaultKind::Contradictory));

    let (kind, text) = fault(5, |_, params, result| {
        if params[0]["to"].as_str().is_some_and(|to| to.ends_with("2935")) {
            *result = json!("0x");
        }
    })
    .await?;
    assert!(kind == Some(FaultKind::Pruned) && text.contains(&format!("more than {} blocks", last - 5)), "{text}");
    assert!(fault(FIRST - 1, |_, _, _| ()).await?.1.contains("the proxy is newer than block 0"));
    Ok(())
}
