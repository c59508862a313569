//! One real proxy with trapdoor keys, and a stand-in for the aggregator that makes batches for it.

use anyhow::{Context, Result, bail, ensure};
use lockstep_client::{
    Error, NativeChain,
    native::{self, Action, Block, Funds, Sender, Settings, Status, evm::Start},
};
use lockstep_devnet::{Devnet, Options, accounts::identity};
use lockstep_primitives::{
    Word,
    api::{ChainKind, Signal},
    batch::{Batch, Chunk, Content, Header, Office, data_hash},
    bundle::{Bundle, NEVER, SignedBundle, Step},
    chunk::{ChunkData, public_inputs},
    groth16::Proof,
    invocation::Outcome,
    keys::{KeySet, Sizes},
    leaf::{Address, Asset},
    machine,
    manifest::{Leg, Manifest},
    message::Message,
    store::MemoryStore,
    trapdoor, tree,
    word::keccak_words,
};
use serde_json::json;
use std::{sync::Arc, time::Duration};
use tempfile::TempDir;

/// The proxies join a network that is at this batch.
pub const START: u64 = 40;
/// The time of every batch.
pub const TIME: u64 = 1_000;
/// The floor of the least fee, which is what invocations pay unless a scenario raises it.
pub const FEE: u128 = 5_000_000_000;
/// Whose fees they are.
pub const PRODUCER: &str = "voter-1";
const LIMIT: Duration = Duration::from_secs(600);

pub enum Kind {
    Evm,
    Substrate,
}

/// How a batch consumes the next invocation.
pub enum Item<'a> {
    Applied(&'a SignedBundle),
    Refunded,
    Revoked,
}

pub struct Bench {
    pub devnet: Devnet,
    pub proxy: Arc<dyn NativeChain>,
    pub settings: Settings,
    pub token: Asset,
    pub coin: Asset,
    /// The state after the last batch that was settled.
    pub state: MemoryStore,
    /// The chain's time before the first batch.
    pub started: u64,
    kind: ChainKind,
}

/// A key set that proves anything. Sets of different levels have different ids.
pub fn keys(levels: u8) -> KeySet {
    trapdoor::keys(&Sizes { levels, slots: vec![8] })
}

impl Bench {
    pub async fn start(kind: Kind) -> Result<Self> {
        // A block in dev mode moves the clock by six seconds, so these delays are 30, 24 and 72 blocks there.
        // A notice runs for 6, and keys are usable for 48.
        let proxy =
            Settings { revoke_delay: 30, freeze_delay: 144, key_delay: 432, min_fee: FEE, ..Settings::default() };
        let options = Options { evm_chains: 1, proxy, block_millis: 500, ..Options::default() };
        let directory = TempDir::with_prefix("lockstep-test-")?.into_path();
        let mut devnet = Devnet::with_native_chains(&directory, options, &|_| ()).await?;
        // That chain has the devnet's keys, and is of no use here.
        devnet.processes.kill("chain-A")?;

        let state = MemoryStore::default();
        let start = Start { number: START, time: TIME, root: tree::root(&state), voter_root: 1.into() };
        match kind {
            Kind::Evm => devnet.add_evm_chains(1, start, &keys(1)).await?,
            Kind::Substrate => devnet.add_substrate_chain(start, &keys(1)).await?,
        }
        let (config, token) = (devnet.network.chain(1)?, devnet.token(1)?);
        let chain = native::connect(config, Sender::Shared)?;
        Ok(Self {
            started: chain.status(Block::Latest).await?.now,
            proxy: chain,
            settings: Settings { deployment: devnet.network.deployment, chain: token.chain, ..proxy },
            coin: Asset { token: [0; 20], ..token },
            kind: config.kind()?,
            token,
            state,
            devnet,
        })
    }

    /// Stops the chain and removes its logs.
    pub fn finish(self) -> Result<()> {
        let directory = self.devnet.directory.clone();
        drop(self);
        Ok(std::fs::remove_dir_all(directory)?)
    }

    pub fn address(&self, name: &str) -> Address {
        identity(name).address(self.kind)
    }

    pub async fn status(&self) -> Result<Status> {
        Ok(self.proxy.status(Block::Latest).await?)
    }

    pub async fn funds(&self, asset: Asset, name: &str) -> Result<Funds> {
        Ok(self.proxy.funds(asset.token, self.address(name), Block::Latest).await?)
    }

    /// Sends a transaction that must succeed, and returns the index of the invocation that it made.
    pub async fn send(&self, name: &str, action: Action) -> Result<Option<u64>> {
        Ok(self.proxy.send(action, &identity(name)).await?.index)
    }

    /// Sends a transaction that must be refused with this error.
    pub async fn refused(&self, name: &str, action: Action, expected: &str) -> Result<()> {
        match self.proxy.send(action, &identity(name)).await {
            Err(Error::Refused(error)) if error == expected => Ok(()),
            other => bail!("expected {expected}, and got {other:?}"),
        }
    }

    /// Alice's bundle, which pays in and goes on with `steps`.
    pub fn bundle(&self, asset: Asset, amount: u128, steps: &[Step]) -> Result<SignedBundle> {
        let receive = Step::Receive { sender: self.address("alice"), asset, amount };
        Ok(Bundle::new(NEVER, [&[receive], steps].concat())?.sign(self.settings.deployment, &[]))
    }

    pub async fn invoke(&self, bundle: &SignedBundle, lock: bool) -> Result<u64> {
        self.send("alice", Action::Invoke { bundle: bundle.clone(), lock }).await?.context("nothing was invoked")
    }

    /// Waits until the chain is at this block and this time, and both are final. Anvil is hurried along.
    pub async fn reach(&self, block: u64, time: u64) -> Result<()> {
        let (status, chain) = (self.status().await?, self.settings.chain);
        if matches!(self.kind, ChainKind::Evm { .. }) {
            self.devnet.anvil(chain, "evm_increaseTime", json!([time.saturating_sub(status.now)])).await?;
            self.devnet.anvil(chain, "anvil_mine", json!([block.saturating_sub(status.block) + 1])).await?;
        }
        let there = async || self.proxy.status(Block::Final).await.ok().filter(|x| x.block >= block && x.now >= time);
        self.devnet.wait_for("the chain to move on", LIMIT, there).await.map(drop)
    }

    /// When the lock that ended with an entry was made.
    pub async fn locked_at(&self, index: u64) -> Result<u64> {
        let entry = self.proxy.entry(index, Block::Latest).await?;
        entry.and_then(|entry| entry.locked_at).context("the lock left no time")
    }

    /// Waits until all that was sent is final.
    pub async fn finality(&self) -> Result<()> {
        self.reach(self.status().await?.block, 0).await
    }

    /// The next batch, with a chunk for each applied bundle, and the state after it. It has a leg for this chain
    /// alone, and hands over to new voters.
    pub async fn batch(&self, items: &[Item<'_>]) -> Result<(Batch, MemoryStore)> {
        let (status, deployment, mut state) = (self.status().await?, self.settings.deployment, self.state.clone());
        let (mut chunks, mut outcomes, mut payloads) = (Vec::new(), Vec::new(), Vec::new());
        for item in items {
            let outcome = match item {
                Item::Applied(signed) => {
                    let mut data = ChunkData::new(deployment, tree::root(&state), TIME);
                    let receipt = machine::simulate(&state, machine::Context { deployment, time: TIME }, signed)?;
                    let (root, marks) = receipt.commit_marked(&mut state);
                    data.push(&signed.bundle, receipt.changes(), receipt.payouts(), root);
                    data.mark(marks);
                    chunks.push(chunk(&data));
                    payloads.extend(signed.bundle.payloads().map(|payload| payload.to_bytes()));
                    Outcome::Applied
                }
                Item::Refunded => Outcome::Refunded,
                Item::Revoked => Outcome::Revoked,
            };
            outcomes.push(outcome.byte(self.settings.chain));
        }
        if chunks.is_empty() {
            chunks.push(chunk(&ChunkData::new(deployment, tree::root(&state), TIME)));
        }
        let content = Content {
            number: status.number + 1,
            old_root: tree::root(&self.state),
            new_root: tree::root(&state),
            voter_root: status.voter_root,
            next_voter_root: Word::digest(&[&status.voter_root.to_bytes()]),
            data_hash: [0; 32],
            key_id: status.key_id,
            circuit: 0,
            time: TIME,
        };
        let producer = identity(PRODUCER);
        let office = Office { round: 1, producer: producer.account(), payee: producer.evm.address().into() };
        let batch = Batch { header: Header { content, office }, chunks, outcomes, payloads, certificate: no_proof() };
        let leg = Leg { chain: self.settings.chain, link: status.number, ..Leg::default() };
        Ok((self.altered(&batch, |x| route(x, &[leg])), state))
    }

    /// A batch after a change, with the hash and the proofs that it then needs.
    pub fn altered(&self, batch: &Batch, change: impl FnOnce(&mut Batch)) -> Batch {
        let mut batch = batch.clone();
        change(&mut batch);
        let hashes: Vec<_> = batch.chunks.iter().map(|chunk| keccak_words(&chunk.data)).collect();
        batch.header.content.data_hash = data_hash(&batch.outcomes, &hashes);
        for chunk in &mut batch.chunks {
            chunk.proof = trapdoor::prove(&public_inputs(&chunk.data, chunk.commitment));
        }
        batch.certificate = self.certify(batch.header.content.voter_root, Message::Batch(batch.header));
        batch
    }

    pub async fn settle(&self, batch: &Batch) -> Result<()> {
        let before = self.status().await?.root;
        self.send("newcomer", Action::Finalize(Box::new(batch.clone()))).await?;
        let mark = |chunk: &Chunk| ChunkData::from_words(&chunk.data)?.mark_of(self.settings.chain);
        let root = batch.chunks.iter().rev().find_map(mark).map_or(before, |mark| mark.new);
        let (status, content) = (self.status().await?, batch.header.content);
        let pinned = (status.number, status.root, status.voter_root, status.key_id);
        ensure!(pinned == (content.number, root, content.next_voter_root, content.key_id), "{status:?}");
        Ok(())
    }

    pub async fn refuses(&self, batch: Batch, expected: &str) -> Result<()> {
        self.refused("newcomer", Action::Finalize(Box::new(batch)), expected).await
    }

    /// A signal that carries `message`, with the pinned voters' certificate of `certified`.
    pub async fn signal(&self, message: Message, certified: Message, keys: Option<KeySet>) -> Result<Action> {
        let Status { voter_root, key_id, .. } = self.status().await?;
        let certificate = self.certify(voter_root, certified);
        Ok(Action::Signal(Box::new(Signal { message, voter_root, key_id, certificate }), keys))
    }

    /// Checks that custody is just what is owed, of the token and of the coin.
    pub async fn check_books(&self) -> Result<()> {
        let status = self.status().await?;
        for asset in [self.token, self.coin] {
            let funds = self.funds(asset, "alice").await?;
            let mut owed = funds.claims;
            for (index, leaf) in self.state.leaves().filter(|(_, leaf)| leaf.account.asset == asset) {
                owed += if self.proxy.exited(index, Block::Latest).await? { 0 } else { leaf.balance };
            }
            for index in status.consumed..status.length {
                let entry = self.proxy.entry(index, Block::Latest).await?.context("an entry is missing")?;
                owed += if entry.token == asset.token && !entry.returned { entry.amount } else { 0 };
                owed += if asset == self.coin { entry.fee } else { 0 };
            }
            ensure!(funds.custody == owed, "the proxy owes {owed}: {funds:?}");
        }
        Ok(())
    }

    fn certify(&self, voter_root: Word, message: Message) -> Proof {
        trapdoor::prove(&[voter_root, message.digest(self.settings.deployment)])
    }
}

/// A chunk that is yet to be proved.
pub fn chunk(data: &ChunkData) -> Chunk {
    Chunk { data: data.words(), commitment: 1.into(), proof: no_proof() }
}

/// Changes the data of one of a batch's chunks.
pub fn edit(batch: &mut Batch, index: usize, change: impl FnOnce(&mut ChunkData)) {
    let mut data = ChunkData::from_words(&batch.chunks[index].data).expect("the chunk is well formed");
    change(&mut data);
    batch.chunks[index].data = data.words();
}

/// Gives a batch a manifest with these legs, in place of any that it has.
pub fn route(batch: &mut Batch, legs: &[Leg]) {
    let (manifest, mut replaced) = (Manifest(legs.to_vec().try_into().expect("the legs fit")), false);
    edit(batch, 0, |data| replaced = data.manifest.replace(manifest.digest()).is_some());
    batch.payloads.splice(..usize::from(replaced), [manifest.to_bytes()]);
}

/// Sets the time in a batch's header and in its chunks.
pub fn date(batch: &mut Batch, time: u64) {
    batch.header.content.time = time;
    (0..batch.chunks.len()).for_each(|index| edit(batch, index, |data| data.time = time));
}

/// Points of the right groups, which prove something else.
pub fn no_proof() -> Proof {
    trapdoor::prove(&[])
}
