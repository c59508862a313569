//! A proxy on a bare anvil, with keys under which anything can be proved, and a busy history on it.

use alloy::primitives::{Address, U256};
use anyhow::{Context, Result};
use lockstep_client::{
    Identity, NativeChain,
    native::{
        Action, Block, Sender, Settings, Status,
        evm::{EvmChain, EvmProxy, Start, abi::Proxy},
    },
};
use lockstep_devnet::{
    free_port,
    processes::{Command, Processes},
    tools::find,
};
use lockstep_primitives::{
    BoundedVec, Word,
    api::Signal,
    batch::{Batch, BatchNumber, Chunk, Content, Header, Office, data_hash},
    chunk::{ChunkData, Mark},
    groth16::Proof,
    keys::{Circuit, KeySet},
    manifest::{Leg, Manifest},
    message::Message,
    word::keccak_words,
};
use serde_json::{Value, json};
use std::time::{Duration, SystemTime};
use tempfile::TempDir;

pub const CHAIN_ID: u64 = 31_337;
pub const FREEZE_DELAY: u64 = 1_000;
const FEE: u128 = 1_000;
const REFUNDED: u8 = 2;
const REVOKED: u8 = 3;
const REAL_KEYS: &[u8] =
    include_bytes!("../../v1/keys/5b3522573c899430e5b2f16b5d53ccda38b6cf4f12c25749656acd3ef7eac587/keyset.bin");
const G1_BYTES: usize = 128;
/// Where a key set has its alpha.
const ALPHA: std::ops::Range<usize> = 32..32 + G1_BYTES;

pub struct Stage {
    pub url: String,
    pub proxy: EvmProxy,
    who: Identity,
    /// The next block's time, in thirds of a second: as on Arbitrum, several blocks bear the same.
    thirds: u64,
    _anvil: (Processes, TempDir),
}

impl Stage {
    pub async fn new() -> Result<Self> {
        let (directory, port) = (TempDir::new()?, free_port()?.to_string());
        let mut processes = Processes::create(directory.path())?;
        let anvil = Command::new(&find("LOCKSTEP_ANVIL", &["anvil"])?);
        processes
            .spawn("anvil", anvil.args(["--host", "127.0.0.1", "--port", &port, "--hardfork", "prague", "--quiet"]))?;
        let (url, who) = (format!("http://127.0.0.1:{port}"), Identity::from_seed(&[1; 32]));
        let chain = EvmChain::new(std::slice::from_ref(&url), CHAIN_ID, Sender::Shared)?;
        for _ in 0..600 {
            if chain.header(Block::Latest).await.is_ok() {
                break;
            }
            tokio::time::sleep(Duration::from_millis(100)).await;
        }
        steer(&chain, "anvil_setBalance", json!([who.evm.address(), U256::from(u128::MAX)])).await?;
        let (deployment, freeze_delay, key_delay) = (Word::from(7), FREEZE_DELAY, 3 * FREEZE_DELAY);
        let settings = Settings { deployment, chain: 0, revoke_delay: 1, freeze_delay, key_delay, min_fee: FEE };
        let start = Start { number: 0, time: 0, root: Word::ZERO, voter_root: Word::from(1) };
        let address = chain.deploy_proxy(settings, start, &keys(0)?, &who.evm).await?;
        let thirds = 3 * (SystemTime::UNIX_EPOCH.elapsed()?.as_secs() + 10);
        Ok(Self { url, proxy: EvmProxy::new(chain, address), who, thirds, _anvil: (processes, directory) })
    }

    /// Changes all that a status, an entry or a round can show, a block at a time, and gives the last block.
    pub async fn play(&mut self) -> Result<u64> {
        self.deposit(3).await?;
        self.act(Action::Lock(1)).await?;
        self.act(Action::Revoke(1)).await?;
        self.act(Action::Lock(3)).await?;
        self.deposit(2).await?;
        self.settle(1, &[REFUNDED], 0).await?;
        self.signal(Message::Skip(5), None).await?;
        self.act(Action::Lock(4)).await?;
        self.record(3).await?;
        self.record(2).await?;
        self.announce(1).await?;
        self.wait(FREEZE_DELAY / 10).await?;
        self.act(Action::Lock(5)).await?;
        self.announce(2).await?;
        self.settle(4, &[REVOKED, REFUNDED, REFUNDED, REFUNDED], 0).await?;
        self.signal(Message::RevokeSkip(5), None).await?;
        self.signal(Message::RevokeSkip(6), None).await?;
        self.deposit(1).await?;
        self.act(Action::Lock(6)).await?;
        self.wait(3 * FREEZE_DELAY).await?;
        self.signal(Message::Skip(7), None).await?;
        self.wait(0).await?;
        self.act(Action::Freeze(5)).await?;
        self.record(5).await?;
        // This one ends the notice, and takes up the new keys.
        self.settle(6, &[REFUNDED], 2).await?;
        self.deposit(3).await?;
        self.act(Action::Lock(8)).await?;
        self.wait(FREEZE_DELAY).await?;
        self.act(Action::Freeze(7)).await?;
        self.wait(FREEZE_DELAY).await?;
        self.act(Action::Freeze(7)).await?;
        self.act(Action::Refund(6)).await?;
        self.act(Action::Refund(8)).await?;
        Ok(self.status().await?.block)
    }

    /// It mines a block, since a transaction is tried at the latest block's time.
    async fn wait(&mut self, seconds: u64) -> Result<()> {
        self.thirds += 3 * (seconds + 1);
        self.tick().await?;
        steer(&self.proxy.chain, "evm_mine", json!([])).await
    }

    async fn status(&self) -> Result<Status> {
        Ok(self.proxy.status(Block::Latest).await?)
    }

    async fn tick(&mut self) -> Result<()> {
        self.thirds += 1;
        steer(&self.proxy.chain, "evm_setNextBlockTimestamp", json!([self.thirds / 3])).await
    }

    async fn act(&mut self, action: Action) -> Result<()> {
        self.tick().await?;
        let name: String = format!("{action:?}").chars().take(80).collect();
        self.proxy.send(action, &self.who).await.map(drop).context(name)
    }

    async fn deposit(&mut self, count: usize) -> Result<()> {
        let input = alloy::sol_types::SolCall::abi_encode(&Proxy::depositCall {
            token: Address::ZERO,
            amount: 5,
            owner: U256::ONE,
        });
        for _ in 0..count {
            self.tick().await?;
            self.proxy
                .chain
                .send(self.proxy.address.into(), input.clone(), U256::from(20 * FEE), &self.who.evm)
                .await?;
        }
        Ok(())
    }

    async fn signal(&mut self, message: Message, keys: Option<KeySet>) -> Result<()> {
        let (Status { voter_root, key_id, .. }, certificate) = (self.status().await?, proof(Circuit::Certificate)?);
        self.act(Action::Signal(Box::new(Signal { message, voter_root, key_id, certificate }), keys)).await
    }

    async fn announce(&mut self, serial: u8) -> Result<()> {
        let keys = keys(serial)?;
        self.signal(Message::Keys { serial: serial.into(), key_id: keys.id() }, Some(keys)).await
    }

    async fn settle(&mut self, number: BatchNumber, outcomes: &[u8], serial: u8) -> Result<()> {
        let status = Status { key_id: keys(serial)?.id(), ..self.status().await? };
        self.act(Action::Finalize(Box::new(batch(&status, number, 0, outcomes)?))).await
    }

    async fn record(&mut self, number: BatchNumber) -> Result<()> {
        self.act(Action::Finalize(Box::new(batch(&self.status().await?, number, 1, &[])?))).await
    }
}

async fn steer(chain: &EvmChain, method: &str, params: Value) -> Result<()> {
    let params = &params;
    Ok(chain.read(|on| async move { on.request::<Value>(method, params).await }).await.map(drop)?)
}

/// With alpha and the inputs' points at infinity, (A, delta, A) proves any statement. Beta makes the sets differ.
fn keys(serial: u8) -> Result<KeySet> {
    let (real, mut bytes) = (KeySet::from_bytes(REAL_KEYS.to_vec())?, REAL_KEYS.to_vec());
    bytes[ALPHA].fill(0);
    for (circuit, place) in real.sizes().circuits().zip(0..) {
        let (delta, inputs) = real.section(circuit).context("no such circuit")?;
        let start = REAL_KEYS.windows(inputs.len()).position(|window| window == inputs).context("no such points")?;
        bytes[start..][..inputs.len()].fill(0);
        if place == serial {
            bytes[ALPHA.end..][..delta.len()].copy_from_slice(delta);
        }
    }
    Ok(KeySet(BoundedVec::truncate_from(bytes)))
}

fn proof(circuit: Circuit) -> Result<Proof> {
    let real = KeySet::from_bytes(REAL_KEYS.to_vec())?;
    let (delta, _) = real.section(circuit).context("no such circuit")?;
    Ok(Proof([&REAL_KEYS[ALPHA], delta, &REAL_KEYS[ALPHA]].concat()[..].try_into()?))
}

/// A batch for one chain, which gives it a new root, time, voters and least fee.
fn batch(status: &Status, number: BatchNumber, chain: u8, outcomes: &[u8]) -> Result<Batch> {
    let fresh = |kind: u128| Word::from(100 * kind + u128::from(number));
    let leg = Leg { chain, link: status.number, fee: FEE + u128::from(number), needs: 0 };
    let manifest = Manifest(BoundedVec::truncate_from(vec![leg]));
    let data = ChunkData {
        marks: vec![Mark { chain, old: status.root, new: fresh(1) }],
        manifest: Some(manifest.digest()),
        ..ChunkData::new(status.settings.deployment, Word::ZERO, number)
    }
    .words();
    let content = Content {
        number,
        old_root: Word::ZERO,
        new_root: Word::ZERO,
        voter_root: status.voter_root,
        next_voter_root: fresh(2),
        data_hash: data_hash(outcomes, &[keccak_words(&data)]),
        key_id: status.key_id,
        circuit: 0,
        time: number,
    };
    Ok(Batch {
        header: Header { content, office: Office { round: 1, producer: [1; 32], payee: [1; 20] } },
        chunks: vec![Chunk { data, commitment: Word::ZERO, proof: proof(Circuit::Chunk(0))? }],
        outcomes: outcomes.into(),
        payloads: vec![manifest.to_bytes()],
        certificate: proof(Circuit::Certificate)?,
    })
}
