use super::*;
use crate::{
    Identity, NativeChain, Network,
    native::{Action, Entry, FailedCall, Mined, RoundState, Sender, Sent},
    network::ChainConfig,
};
use async_trait::async_trait;
use lockstep_primitives::{
    Word,
    batch::{Chunk, Content, Header, Office, Round},
    effect::Change,
    groth16::{PROOF_BYTES, Proof},
    invocation::Invocation,
    leaf::{Account, Asset, Leaf},
    store,
    word::Hash,
};
use std::sync::Arc;

/// A proxy that started after batch `start`, and has settled the rest of `history`. With none, its chain is dead.
struct Record {
    start: BatchNumber,
    history: Vec<Batch>,
}

#[async_trait]
impl NativeChain for Record {
    async fn status(&self, _: Block) -> Result<Status> {
        let content = self.history.last().ok_or_else(|| Error::unreachable("dead", "no answer"))?.header.content;
        Ok(Status { number: content.number, root: content.new_root, ..Status::default() })
    }
    async fn recorded(&self, number: BatchNumber) -> Result<Option<Batch>> {
        self.status(Block::Final).await?;
        Ok(self.history.get(number as usize - 1).filter(|_| number > self.start).cloned())
    }
    async fn round(&self, _: Round, _: Block) -> Result<RoundState> {
        unreachable!()
    }
    async fn entry(&self, _: u64, _: Block) -> Result<Option<Entry>> {
        unreachable!()
    }
    async fn invocation(&self, _: u64) -> Result<Option<Invocation>> {
        unreachable!()
    }
    async fn exited(&self, _: LeafIndex, _: Block) -> Result<bool> {
        unreachable!()
    }
    async fn funds(&self, _: Token, _: Address, _: Block) -> Result<Funds> {
        unreachable!()
    }
    async fn settled_at(&self, _: BatchNumber) -> Result<Option<u64>> {
        unreachable!()
    }
    async fn failed_calls(&self, _: BatchNumber) -> Result<Vec<FailedCall>> {
        unreachable!()
    }
    async fn mined(&self, _: Hash) -> Result<Option<Mined>> {
        unreachable!()
    }
    async fn send(&self, _: Action, _: &Identity) -> Result<Sent> {
        unreachable!()
    }
}

const JOINER: Chain = 2;

/// Batches that each open one leaf: in the first chain's subtree, with an asset of the second.
fn history(opened: &[(Chain, Chain)]) -> Vec<Batch> {
    let mut state = MemoryStore::default();
    let batch = |(number, &(subtree, chain)): (u32, _)| {
        let index = LeafIndex::from(subtree) << POSITION_BITS | number;
        let account = Account { owner: Word::from(1), asset: Asset { chain, token: [1; 20] }, ..Default::default() };
        let old_root = tree::root(&state);
        let new_root = store::write(&mut state, &[(index, Leaf { account, balance: 9, ..Leaf::default() })].into());
        let changes = vec![(index, Change::Opened(account, 9))];
        let data = ChunkData { old_root, new_root, changes, ..ChunkData::default() }.words();
        let (voter_root, next_voter_root, data_hash, key_id, circuit, time) = Default::default();
        let number = number.into();
        let content =
            Content { number, old_root, new_root, voter_root, next_voter_root, data_hash, key_id, circuit, time };
        Batch {
            header: Header { content, office: Office { round: 0, producer: [0; 32], payee: [0; 20] } },
            chunks: vec![Chunk { data, commitment: Word::ZERO, proof: Proof([0; PROOF_BYTES]) }],
            outcomes: Vec::new(),
            payloads: Vec::new(),
            certificate: Proof([0; PROOF_BYTES]),
        }
    };
    (1..).zip(opened).map(batch).collect()
}

/// Follows a proxy that joined after batch `start`. Chain 0 is dead, and chain 1 serves `told` as the history.
async fn follow(start: BatchNumber, history: &[Batch], told: &[Batch]) -> Result<Ledger> {
    let (version, deployment, aggregator, chains, accounts) = Default::default();
    let mut client = Client::new(Network { version, deployment, aggregator, chains, accounts }, Sender::Shared)?;
    for (index, start, history) in [(0, 0, &[][..]), (1, 0, told), (JOINER, start, history)] {
        client.network.chains.push(ChainConfig { index, ..Default::default() });
        client.chains.insert(index, Arc::new(Record { start, history: history.to_vec() }));
    }
    let mut ledger = Ledger::default();
    ledger.follow(&client, JOINER).await.map(|_| ledger)
}

#[tokio::test]
async fn a_chain_cannot_join_over_leaves_of_its_own() {
    let cases = [((1, 1), true), ((3, 3), true), ((JOINER, JOINER), false), ((JOINER, 1), false), ((1, JOINER), false)];
    for (opened, allowed) in cases {
        let history = history(&[(1, 1), opened]);
        let ledger = follow(2, &history, &history).await.unwrap();
        assert_eq!((ledger.check_start(JOINER).is_ok(), ledger.unbacked.is_none()), (allowed, allowed), "{opened:?}");
    }
}

#[tokio::test]
async fn a_record_that_hides_such_a_leaf_does_not_lead_to_the_root() {
    let outcome = follow(2, &history(&[(1, 1), (JOINER, JOINER)]), &history(&[(1, 1), (1, 1)])).await;
    assert!(outcome.is_err_and(|error| error.to_string().contains("do not lead to the root")));
}

#[tokio::test]
async fn only_leaves_from_before_the_proxy_are_unbacked() {
    let history = history(&[(1, 1), (JOINER, JOINER), (1, 1), (JOINER, JOINER)]);
    for (start, unbacked) in [(0, None), (1, None), (2, Some(2)), (3, Some(3))] {
        assert_eq!(follow(start, &history, &history).await.unwrap().unbacked, unbacked, "start {start}");
    }
}
