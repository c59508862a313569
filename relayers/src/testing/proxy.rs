//! A proxy that has a record, rounds and a queue, and refuses every other question.

use super::{OFFICE, content};
use async_trait::async_trait;
use lockstep_client::{
    Error, Identity, NativeChain, Result,
    native::{Action, Block, Entry, FailedCall, Fate, Funds, Mined, Note, Pending, RoundState, Sent, Status, Token},
};
use lockstep_primitives::{
    batch::{Batch, BatchNumber, Header, Round},
    groth16::{PROOF_BYTES, Proof},
    invocation::Invocation,
    leaf::{Address, LeafIndex},
    word::Hash,
};
use std::{
    collections::BTreeMap,
    sync::{Mutex, MutexGuard},
};

pub struct FakeProxy {
    /// The batches in its final record. The courier of each is its number, repeated.
    pub headers: BTreeMap<BatchNumber, Header>,
    recorded: Vec<BatchNumber>,
    /// The state of every round, in the final block and in the latest.
    pub rounds: [RoundState; 2],
    /// The last block of what is sent. It never learns the fate of that, and waits for ever if it is mortal.
    pub until: Option<u64>,
    pub fate: Fate,
    live: Mutex<Live>,
}

/// What a test changes while the proxy is in use.
#[derive(Clone, Default)]
pub struct Live {
    pub mood: Mood,
    /// Its final block. The latest is 10 further on, and a block's time is 12 times its number.
    pub height: u64,
    /// Its state in every block.
    pub status: Status,
    pub queue: Vec<(Invocation, Entry)>,
    pub gas_price: u128,
    pub sent: usize,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Mood {
    #[default]
    Well,
    Down,
    /// It answers once it is well again.
    Silent,
}

impl FakeProxy {
    pub fn with(settled: &[BatchNumber], recorded: &[BatchNumber]) -> Self {
        let headers = settled.iter().chain(recorded).map(|&x| (x, Header { content: content(x), office: OFFICE }));
        let (headers, recorded, rounds) = (headers.collect(), recorded.to_vec(), [RoundState::Open; 2]);
        Self { headers, recorded, rounds, until: None, fate: Fate::Gone, live: Mutex::default() }
    }

    pub fn live(&self) -> MutexGuard<'_, Live> {
        self.live.lock().unwrap()
    }

    async fn answer(&self) -> Result<Live> {
        while self.live().mood == Mood::Silent {
            tokio::task::yield_now().await;
        }
        let down = || Error::Unreachable { endpoint: "fake".into(), cause: "it is down".into() };
        Some(self.live().clone()).filter(|live| live.mood == Mood::Well).ok_or_else(down)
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
        self.answer().await?;
        let ((chunks, outcomes, payloads), certificate) = (Default::default(), Proof([0; PROOF_BYTES]));
        Ok(self.headers.get(&number).map(|&header| Batch { header, chunks, outcomes, payloads, certificate }))
    }

    async fn has_recorded(&self, number: BatchNumber, _: Block) -> Result<bool> {
        Ok(self.recorded.contains(&number))
    }

    async fn courier(&self, number: BatchNumber) -> Result<Option<Address>> {
        Ok(self.headers.get(&number).map(|_| Address([number as u8; 32])))
    }

    async fn status(&self, at: Block) -> Result<Status> {
        let Live { height, status, .. } = self.answer().await?;
        let block = match at {
            Block::Final => height,
            Block::Latest => height + 10,
            Block::Number(number) if number <= height + 10 => number,
            Block::Number(_) => return refuse(),
        };
        Ok(Status { block, now: 12 * block, ..status })
    }

    async fn entry(&self, index: u64, _: Block) -> Result<Option<Entry>> {
        Ok(self.answer().await?.queue.get(index as usize).map(|&(_, entry)| entry))
    }

    async fn invocation(&self, index: u64) -> Result<Option<Invocation>> {
        Ok(self.answer().await?.queue.get(index as usize).map(|(invocation, _)| invocation.clone()))
    }

    async fn settled_after(&self, _: BatchNumber) -> Result<Vec<BatchNumber>> {
        refuse()
    }

    async fn gas_price(&self) -> Result<u128> {
        Ok(self.answer().await?.gas_price)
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

    async fn send(&self, action: Action, sender: &Identity) -> Result<Sent> {
        self.send_noting(action, sender, &|_| ()).await
    }

    async fn send_noting(&self, _: Action, _: &Identity, note: Note<'_>) -> Result<Sent> {
        self.live().sent += 1;
        note(Pending { transaction: [1; 32], nonce: 0, since: None, until: self.until });
        if self.until.is_some() {
            std::future::pending::<()>().await;
        }
        Err(Error::Unsettled { transaction: [1; 32] })
    }

    async fn fate(&self, _: Address, _: &[Pending]) -> Result<Fate> {
        Ok(self.fate)
    }
}
