//! From what someone pasted to what the chains know of that bundle.

use crate::{journey::Facts, snapshot::Snapshot};
use alloy::primitives::B256;
use futures::{StreamExt, future::join_all, stream::FuturesUnordered};
use lockstep_client::{Client, Network, native::Block};
use lockstep_primitives::{Word, api::BundleId, leaf::Chain};
use std::time::Duration;

/// How long each step of a look-up may wait for one chain.
const TIMEOUT: Duration = Duration::from_secs(8);
const MAX_QUERY_BYTES: usize = 100;
/// Finding when a chain settled a batch takes a read for each batch since, so older ones show no time.
const MAX_TIMED_BATCHES: u64 = 64;

/// Why there is no bundle to show.
#[derive(Debug, PartialEq, Eq)]
pub enum Miss {
    Malformed(String),
    Unknown(String),
    Unreachable(String),
}

#[derive(Debug, PartialEq, Eq)]
enum Query {
    /// A transaction's hash, or a signed bundle's digest.
    Hash(B256),
    Invoked(Chain, u64),
}

fn parse(network: &Network, text: &str) -> Result<Query, Miss> {
    let help =
        || Miss::Malformed("Paste a hash of 64 hex digits, or a chain and a place in its queue, as in A:0.".into());
    if text.len() > MAX_QUERY_BYTES {
        return Err(help());
    }
    let Some((name, index)) = text.rsplit_once(':') else {
        return text.trim().parse().map(Query::Hash).map_err(|_| help());
    };
    let index = index.trim().parse().map_err(|_| help())?;
    let unnamed = |_| Miss::Malformed(format!("This network has no chain named {:?}.", name.trim()));
    Ok(Query::Invoked(network.named(name.trim()).map_err(unnamed)?.index, index))
}

/// Waits for one answer from `who`.
async fn ask<T>(who: &str, read: impl Future<Output = lockstep_client::Result<T>>) -> Result<T, Miss> {
    let answer = tokio::time::timeout(TIMEOUT, read).await.ok().and_then(Result::ok);
    answer.ok_or_else(|| Miss::Unreachable(format!("There is no answer from {who}, so this cannot be looked up now.")))
}

pub async fn find(client: &Client, snapshot: &Snapshot<'_>, text: &str) -> Result<Facts, Miss> {
    let mut facts = locate(client, snapshot, text).await?;
    if let Some((number, _)) = facts.status.as_ref().and_then(|status| status.batch) {
        let times = snapshot.chains.iter().map(|(&chain, (reading, _))| async move {
            let later = reading.value.as_ref().filter(|_| reading.trouble.is_none())?.number.checked_sub(number)?;
            let proxy = client.chain(chain).ok().filter(|_| later <= MAX_TIMED_BATCHES)?;
            // The journey is worth showing without this time.
            Some((chain, ask("", proxy.settled_at(number)).await.ok()??))
        });
        facts.finalized_at = join_all(times).await.into_iter().flatten().collect();
    }
    Ok(facts)
}

async fn locate(client: &Client, snapshot: &Snapshot<'_>, text: &str) -> Result<Facts, Miss> {
    match parse(&client.network, text)? {
        Query::Invoked(chain, index) => invoked(client, snapshot, chain, index).await,
        Query::Hash(hash) => {
            // The first place to know the hash wins, so a silent chain delays only the look-ups that find nothing.
            let places = snapshot.chains.keys().copied().map(Some).chain([None]);
            let mut searches: FuturesUnordered<_> = places.map(|place| search(client, snapshot, place, hash)).collect();
            let mut miss = Miss::Unknown("No mined transaction and no recent bundle has this hash.".into());
            while let Some(outcome) = searches.next().await {
                match outcome {
                    Ok(Some(facts)) => return Ok(facts),
                    Ok(None) => {}
                    Err(silence @ Miss::Unreachable(_)) => miss = silence,
                    Err(other) => return Err(other),
                }
            }
            Err(miss)
        }
    }
}

/// Looks for a hash among a chain's transactions, or with no chain, among the aggregator's signed bundles.
async fn search(
    client: &Client,
    snapshot: &Snapshot<'_>,
    on: Option<Chain>,
    hash: B256,
) -> Result<Option<Facts>, Miss> {
    let Some(chain) = on else {
        let Some(id) = Word::from_bytes(hash.0).map(BundleId::Signed) else { return Ok(None) };
        let status = ask("the aggregator", client.aggregator.status(id)).await?;
        return Ok(status.map(|status| Facts { status: Some(status), ..Facts::new(id) }));
    };
    let who = format!("chain {}", snapshot.name(chain));
    let Some(mined) = ask(&who, async { client.chain(chain)?.mined(hash.0).await }).await? else { return Ok(None) };
    let Some((&index, others)) = mined.invocations.split_first() else {
        return Err(Miss::Unknown(format!("That transaction is on {who}, but it failed or made no invocation.")));
    };
    let facts = invoked(client, snapshot, chain, index).await?;
    Ok(Some(Facts { invoked_at: Some(mined.time), siblings: others.into(), ..facts }))
}

async fn invoked(client: &Client, snapshot: &Snapshot<'_>, chain: Chain, index: u64) -> Result<Facts, Miss> {
    let (id, who) = (BundleId::Invoked(chain, index), format!("chain {}", snapshot.name(chain)));
    let status = ask("the aggregator", client.aggregator.status(id)).await?;
    if status.is_some() {
        return Ok(Facts { status, ..Facts::new(id) });
    }
    let queue = async {
        let proxy = client.chain(chain)?;
        Ok((proxy.entry(index, Block::Latest).await?, proxy.status(Block::Latest).await?))
    };
    match ask(&who, queue).await? {
        (_, latest) if index >= latest.length => {
            Err(Miss::Unknown(format!("Invocations are counted from 0, and {who} has had {} so far.", latest.length)))
        }
        (None, latest) if index < latest.consumed => {
            Err(Miss::Unknown("That invocation is settled, but the aggregator has no record of it any more.".into()))
        }
        (entry, latest) => Ok(Facts { entry, latest: Some(latest), ..Facts::new(id) }),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use lockstep_client::network::ChainConfig;

    #[test]
    fn a_query_is_a_hash_or_a_place_in_a_queue() {
        let chains = vec![ChainConfig { index: 3, name: "Base".into(), ..Default::default() }];
        let network =
            Network { version: 1, deployment: Word::ZERO, aggregator: vec![], chains, accounts: Default::default() };
        assert_eq!(parse(&network, " base:12 "), Ok(Query::Invoked(3, 12)));
        for hash in [format!(" 0x{} ", "aB".repeat(32)), "ab".repeat(32)] {
            assert_eq!(parse(&network, &hash), Ok(Query::Hash(B256::repeat_byte(0xab))));
        }
        let padded = format!("base:{}1", "0".repeat(MAX_QUERY_BYTES));
        for bad in ["", "0x12", "base:", "base:-1", "base:18446744073709551616", "other:1", "é", &padded] {
            assert!(matches!(parse(&network, bad), Err(Miss::Malformed(_))), "{bad:?}");
        }
    }
}
