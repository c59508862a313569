//! What a new proxy takes from a running network. It starts at the empty subtree, so it needs none of the state.

use crate::{
    Client, Error, Network, Result,
    native::{Block, Sender, Status, evm::Start},
};
use lockstep_primitives::{
    Word,
    api::{ChainKind, Overview},
    keys::{KeyId, KeySet},
    leaf::{Chain, LeafIndex, POSITION_BITS},
    tree::EMPTY_SUBTREE,
};
use std::cmp::Reverse;

/// Where a proxy starts.
pub struct Origin {
    pub deployment: Word,
    pub start: Start,
    pub keys: KeySet,
    /// What the network already has at the proxy's index.
    pub joined: Option<ChainKind>,
    /// Why it could take no new proxy there. One that is deployed already can still be looked up.
    pub obstacle: Option<String>,
}

impl Origin {
    pub async fn of(network: Network, index: Chain) -> Result<Self> {
        let client = Client::new(network, Sender::Shared)?;
        let (aggregator, overview) = (&client.aggregator, client.aggregator.overview().await?);
        let (start, key_id) = find_start(&client, &overview).await?;
        let keys = aggregator.key_set(key_id).await?.filter(|keys| keys.id() == key_id && key_id == overview.key_id);
        let changing = || Error::Refused("the network is changing its keys: try again once that settles".into());
        let joined = overview.chains.iter().find(|view| view.chain == index).map(|view| view.state.kind);
        // Leaves are opened in order and never closed, so the first tells whether there are any.
        let obstacle = if aggregator.leaf(LeafIndex::from(index) << POSITION_BITS).await?.is_some() {
            Some(format!("the network already has leaves at index {index}, and a new proxy starts with none"))
        } else if joined.is_some() {
            Some(format!("the network already has another proxy at index {index}"))
        } else if client.format().await? < 2 {
            Some(OLD_KEYS.into())
        } else {
            None
        };
        Ok(Self { deployment: overview.deployment, start, keys: keys.ok_or_else(changing)?, joined, obstacle })
    }
}

const OLD_KEYS: &str = "the network's keys are of format 1, whose batches a new proxy cannot take: upgrade the runtime \
    and change the keys first, as docs/upgrading.md says";

/// A delivered batch, with the voters and the keys after it. Every chain settles each change of those, so any
/// chain's last batch will do, however long ago that was.
async fn find_start(client: &Client, overview: &Overview) -> Result<(Start, KeyId)> {
    let mut live: Vec<_> = overview.chains.iter().filter(|view| !view.state.acknowledged.frozen).collect();
    live.sort_by_key(|view| Reverse(view.state.acknowledged.number));
    let mut failure = Error::Input("the network has no live chain to take the start from".into());
    for view in live {
        match async { client.chain(view.chain)?.status(Block::Final).await }.await {
            Ok(Status { number, time, voter_root, key_id, .. }) => {
                return Ok((Start { number, time, root: EMPTY_SUBTREE, voter_root }, key_id));
            }
            Err(error) => failure = error,
        }
    }
    // With no batch under way, the aggregator's voters and keys are those after its last. It does not show that
    // batch's time, but any earlier one will do.
    let start = Start { number: overview.sealed, time: 0, root: EMPTY_SUBTREE, voter_root: overview.voters.root };
    if overview.batches.is_empty() { Ok((start, overview.key_id)) } else { Err(failure) }
}
