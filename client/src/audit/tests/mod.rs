mod starts;

use super::*;
use crate::{
    Identity, NativeChain, Network,
    native::{Action, Entry, FailedCall, Funds, Mined, RoundState, Sender, Sent, Token},
    network::ChainConfig,
};
use async_trait::async_trait;
use lockstep_primitives::{
    Word,
    batch::{Batch, Chunk, Content, Header, Office, Round},
    chunk::{ChunkData, Mark},
    effect::Change,
    groth16::{PROOF_BYTES, Proof},
    invocation::Invocation,
    leaf::{Account, Address, Asset, POSITION_BITS},
    tree,
    word::Hash,
};
use std::sync::Arc;

/// A proxy that has settled these batches. Without a status, its chain is dead.
struct Record {
    status: Option<Status>,
    settled: Vec<Batch>,
}

#[async_trait]
impl NativeChain for Record {
    async fn status(&self, _: Block) -> Result<Status> {
        self.status.ok_or_else(|| Error::Unreachable { endpoint: "dead".into(), cause: "no answer".into() })
    }
    async fn recorded(&self, number: BatchNumber) -> Result<Option<Batch>> {
        self.status(Block::Final).await?;
        Ok(self.settled.iter().find(|batch| batch.header.content.number == number).cloned())
    }
    async fn settled_after(&self, number: BatchNumber) -> Result<Vec<BatchNumber>> {
        Ok(self.settled.iter().map(|batch| batch.header.content.number).filter(|&other| other > number).collect())
    }
    async fn has_recorded(&self, _: BatchNumber, _: Block) -> Result<bool> {
        unreachable!()
    }
    async fn courier(&self, _: BatchNumber) -> Result<Option<Address>> {
        unreachable!()
    }
    async fn gas_price(&self) -> Result<u128> {
        unreachable!()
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

/// Batches that each open one leaf: in the first chain's subtree, with an asset of the second. Those after
/// the number `unmarked` have marks.
pub fn history(opened: &[(Chain, Chain)], unmarked: u32) -> Vec<Batch> {
    let mut state = MemoryStore::default();
    let batch = |(number, &(subtree, chain)): (u32, _)| {
        let index = LeafIndex::from(subtree) << POSITION_BITS | number;
        let account = Account { owner: Word::from(1), asset: Asset { chain, token: [1; 20] }, ..Default::default() };
        let (old_root, old) = (tree::root(&state), tree::subtree_root(&state, subtree));
        let new_root = store::write(&mut state, &[(index, Leaf { account, balance: 9, ..Leaf::default() })].into());
        let changes = vec![(index, Change::Opened(account, 9))];
        let mark = Mark { chain: subtree, old, new: tree::subtree_root(&state, subtree) };
        let marks = (number > unmarked).then_some(mark).into_iter().collect();
        let data = ChunkData { old_root, new_root, marks, changes, ..ChunkData::default() }.words();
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

/// A network whose chain 0 is dead.
fn client(other: Record, joiner: Record) -> Client {
    let (version, deployment, aggregator, chains, accounts) = Default::default();
    let mut client =
        Client::new(Network { version, deployment, aggregator, chains, accounts }, Sender::Shared).unwrap();
    for (index, record) in (0..).zip([dead(), other, joiner]) {
        client.network.chains.push(ChainConfig { index, ..Default::default() });
        client.chains.insert(index, Arc::new(record));
    }
    client
}

fn dead() -> Record {
    Record { status: None, settled: Vec::new() }
}

/// Follows a proxy of version 1 that joined after batch `start`. Chain 1 serves `told` as the history.
async fn follow(start: usize, history: &[Batch], told: &[Batch]) -> Result<Ledger> {
    let record = |start: usize, history: &[Batch]| {
        let Content { number, new_root: root, .. } = history.last().unwrap().header.content;
        Record { status: Some(Status { number, root, ..Status::default() }), settled: history[start..].to_vec() }
    };
    let mut ledger = Ledger::default();
    ledger.follow(&client(record(0, told), record(start, history)), JOINER).await.map(|_| ledger)
}

/// Follows a partial proxy that is pinned after batch `number` and shows some batches. All other chains are dead.
async fn follow_partial(ledger: &mut Ledger, history: &[Batch], shown: &[usize], number: usize) -> Result<Vec<u32>> {
    let mut state = MemoryStore::default();
    for batch in &history[..number] {
        ChunkData::from_words(&batch.chunks[0].data).unwrap().replay(&mut state).unwrap();
    }
    let root = tree::subtree_root(&state, JOINER);
    let status = Some(Status { number: number as u64, root, partial: true, ..Status::default() });
    let settled = shown.iter().map(|number| history[number - 1].clone()).collect();
    ledger.follow(&client(dead(), Record { status, settled }), JOINER).await?;
    Ok(ledger.state.leaves().map(|(index, _)| store::position_of(index)).collect())
}

const MIXED: [(Chain, Chain); 6] = [(1, 1), (JOINER, JOINER), (1, 1), (JOINER, JOINER), (0, 0), (JOINER, JOINER)];

#[tokio::test]
async fn a_partial_proxy_is_rebuilt_from_its_own_record_as_far_as_it_is_pinned() {
    // The second is a migrated pallet, which joined after batch 1 and took every batch of format 1.
    for (unmarked, shown) in [(0, &[2, 4, 6][..]), (3, &[2, 3, 4, 6])] {
        let (history, ledger) = (history(&MIXED, unmarked), &mut Ledger::default());
        for (number, positions) in [(1, &[][..]), (4, &[2, 4]), (6, &[2, 4, 6]), (2, &[2])] {
            assert_eq!(follow_partial(ledger, &history, shown, number).await.unwrap(), positions);
        }
    }
}

#[tokio::test]
async fn a_partial_record_that_lacks_a_batch_is_refused_and_spoils_no_later_try() {
    for (shown, cause) in [([2, 6], "the data of batch 6"), ([2, 4], "do not lead to the root")] {
        let (history, ledger) = (history(&MIXED, 0), &mut Ledger::default());
        let error = follow_partial(ledger, &history, &shown, 6).await.unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
        assert_eq!(follow_partial(ledger, &history, &[2, 4, 6], 6).await.unwrap(), [2, 4, 6]);
    }
}

#[tokio::test]
async fn a_chain_cannot_join_over_leaves_of_its_own() {
    let cases = [((1, 1), true), ((3, 3), true), ((JOINER, JOINER), false), ((JOINER, 1), false), ((1, JOINER), false)];
    for (opened, allowed) in cases {
        let history = history(&[(1, 1), opened], 2);
        let ledger = follow(2, &history, &history).await.unwrap();
        assert_eq!((ledger.check_start(JOINER).is_ok(), ledger.unbacked().is_none()), (allowed, allowed), "{opened:?}");
    }
}

#[tokio::test]
async fn a_record_that_hides_such_a_leaf_does_not_lead_to_the_root() {
    let outcome = follow(2, &history(&[(1, 1), (JOINER, JOINER)], 2), &history(&[(1, 1), (1, 1)], 2)).await;
    assert!(outcome.is_err_and(|error| error.to_string().contains("do not lead to the root")));
}

#[tokio::test]
async fn only_leaves_from_before_the_proxy_are_unbacked() {
    let history = history(&[(1, 1), (JOINER, JOINER), (1, 1), (JOINER, JOINER)], 2);
    for (start, unbacked) in [(0, None), (1, None), (2, Some(2)), (3, Some(3))] {
        assert_eq!(follow(start, &history, &history).await.unwrap().unbacked(), unbacked, "start {start}");
    }
}
