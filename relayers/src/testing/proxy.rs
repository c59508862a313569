//! A proxy that has a record and rounds, and refuses every other question.

use super::{OFFICE, content};
use async_trait::async_trait;
use lockstep_client::{
    Error, Identity, NativeChain, Result,
    native::{Action, Block, Entry, FailedCall, Funds, Mined, RoundState, Sent, Status, Token},
};
use lockstep_primitives::{
    batch::{Batch, BatchNumber, Header, Round},
    groth16::{PROOF_BYTES, Proof},
    invocation::Invocation,
    leaf::{Address, LeafIndex},
    word::Hash,
};
use std::collections::BTreeMap;

pub struct FakeProxy {
    /// The batches in its final record. The courier of each is its number, repeated.
    pub headers: BTreeMap<BatchNumber, Header>,
    recorded: Vec<BatchNumber>,
    /// The state of every round, in the final block and in the latest.
    pub rounds: [RoundState; 2],
}

impl FakeProxy {
    pub fn with(settled: &[BatchNumber], recorded: &[BatchNumber]) -> Self {
        let headers = settled.iter().chain(recorded).map(|&x| (x, Header { content: content(x), office: OFFICE }));
        Self { headers: headers.collect(), recorded: recorded.to_vec(), rounds: [RoundState::Open; 2] }
    }
}

fn refuse<T>() -> Result<T> {
    Err(Error::Refused("the fake proxy cannot answer that".into()))
}

#[async_trait]
impl NativeChain for FakeProxy {
    async fn round(&self, _: Round, at: Block) -> Result<RoundState> {
        Ok(self.rounds[usize::from(at == Block::Latest)])
    }

    async fn recorded(&self, number: BatchNumber) -> Result<Option<Batch>> {
        let ((chunks, outcomes, payloads), certificate) = (Default::default(), Proof([0; PROOF_BYTES]));
        Ok(self.headers.get(&number).map(|&header| Batch { header, chunks, outcomes, payloads, certificate }))
    }

    async fn has_recorded(&self, number: BatchNumber, _: Block) -> Result<bool> {
        Ok(self.recorded.contains(&number))
    }

    async fn courier(&self, number: BatchNumber) -> Result<Option<Address>> {
        Ok(self.headers.get(&number).map(|_| Address([number as u8; 32])))
    }

    async fn status(&self, _: Block) -> Result<Status> {
        refuse()
    }

    async fn entry(&self, _: u64, _: Block) -> Result<Option<Entry>> {
        refuse()
    }

    async fn invocation(&self, _: u64) -> Result<Option<Invocation>> {
        refuse()
    }

    async fn settled_after(&self, _: BatchNumber) -> Result<Vec<BatchNumber>> {
        refuse()
    }

    async fn gas_price(&self) -> Result<u128> {
        refuse()
    }

    async fn exited(&self, _: LeafIndex, _: Block) -> Result<bool> {
        refuse()
    }

    async fn funds(&self, _: Token, _: Address, _: Block) -> Result<Funds> {
        refuse()
    }

    async fn settled_at(&self, _: BatchNumber) -> Result<Option<u64>> {
        refuse()
    }

    async fn failed_calls(&self, _: BatchNumber) -> Result<Vec<FailedCall>> {
        refuse()
    }

    async fn mined(&self, _: Hash) -> Result<Option<Mined>> {
        refuse()
    }

    async fn send(&self, _: Action, _: &Identity) -> Result<Sent> {
        refuse()
    }
}
