//! A connection to a Substrate node over subxt. It times out, reconnects and fails over by itself, and builds
//! calls from the chain's own metadata, so it survives a runtime upgrade.

mod calls;
mod general;
mod mortality;
#[cfg(test)]
mod sample;

use crate::{
    Error, Result,
    call::{Call, explain},
};
use codec::{Decode, DecodeAll, Encode};
use lockstep_primitives::{api::AccountBytes, word::Hash};
use mortality::{Life, hashes_kept};
use sp_crypto_hashing::twox_128;
use std::{sync::Arc, time::Duration};
use subxt::{
    OnlineClient, PolkadotConfig,
    backend::LegacyBackend,
    config::{DefaultExtrinsicParamsBuilder, RpcConfigFor},
    error::TransactionEventsError,
    extrinsics::ExtrinsicEvents,
    rpcs::{LegacyRpcMethods, RpcClient, client::RpcParams},
    utils::{AccountId32, H256},
};
use subxt_signer::sr25519::Keypair;
use tokio::sync::Mutex;

/// How long a node may take to answer.
const TIMEOUT: Duration = Duration::from_secs(20);
/// How long a transaction may take to become final.
const FINALITY_TIMEOUT: Duration = Duration::from_secs(600);
/// For how many blocks a signed transaction is valid while finality keeps up. When finality lags, it lives longer.
pub const MORTALITY: u32 = 64;

/// One live connection.
pub struct Connection {
    /// The subxt client.
    pub client: OnlineClient<PolkadotConfig>,
    /// The node's plain RPC methods.
    pub rpc: LegacyRpcMethods<RpcConfigFor<PolkadotConfig>>,
    raw: RpcClient,
}

impl Connection {
    async fn best(&self) -> Result<H256, Fault> {
        self.rpc.chain_get_block_hash(None).await?.ok_or_else(|| Fault::Connection("it has no best block".into()))
    }

    async fn final_number(&self) -> Result<u64, Fault> {
        let header = self.rpc.chain_get_header(Some(self.rpc.chain_get_finalized_head().await?)).await?;
        Ok(header.ok_or_else(|| Fault::Connection("it has no final block".into()))?.number)
    }
}

/// Why a use of a connection failed.
pub enum Fault {
    /// The connection is suspect, and is dropped.
    Connection(String),
    /// The node answered, and this is the answer.
    Answer(Error),
}

impl<E: std::error::Error> From<E> for Fault {
    fn from(error: E) -> Self {
        Self::Connection(error.to_string())
    }
}

/// A Substrate chain, through whichever of its nodes answers.
pub struct Node {
    urls: Vec<String>,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    turn: usize,
    genesis: Option<Hash>,
    connection: Option<Arc<Connection>>,
}

impl Node {
    /// Connects on first use. Every node must have this genesis, or if there is none, that of the first to answer.
    pub fn new(urls: Vec<String>, genesis: Option<Hash>) -> Self {
        Self { urls, state: Mutex::new(State { genesis, ..State::default() }) }
    }

    /// The hash of the last final block.
    pub async fn finalized(&self) -> Result<H256> {
        self.with(TIMEOUT, |c| async move { Ok(c.rpc.chain_get_finalized_head().await?) }).await
    }

    /// Calls a runtime API at a block, or at the best one.
    pub async fn read<T: Decode>(&self, function: &str, arguments: impl Encode, at: Option<H256>) -> Result<T> {
        let arguments = arguments.encode();
        let reply =
            self.with(TIMEOUT, |c| async move { Ok(c.rpc.state_call(function, Some(&arguments), at).await?) }).await?;
        T::decode_all(&mut &reply[..]).map_err(|error| Error::Unexpected(format!("{function}: {error}")))
    }

    /// The first fields of a value in storage, at a block or at the best one. A map's `key` is hashed already.
    pub async fn storage<T: Decode>(
        &self,
        pallet: &str,
        item: &str,
        key: &[u8],
        at: Option<H256>,
    ) -> Result<Option<T>> {
        let key = [&twox_128(pallet.as_bytes())[..], &twox_128(item.as_bytes()), key].concat();
        let bytes = self.with(TIMEOUT, |c| async move { Ok(c.rpc.state_get_storage(&key, at).await?) }).await?;
        let value = bytes.map(|bytes| T::decode(&mut &bytes[..])).transpose();
        value.map_err(|error| Error::Unexpected(format!("{pallet}.{item}: {error}")))
    }

    /// Calls any RPC method.
    pub async fn request(&self, method: &str, parameters: &[serde_json::Value]) -> Result<serde_json::Value> {
        self.with(TIMEOUT, |c| async move {
            let mut list = RpcParams::new();
            parameters.iter().try_for_each(|parameter| list.push(parameter))?;
            c.raw.request(method, list).await.map_err(refusal)
        })
        .await
    }

    /// A call's bytes, as another call would carry it.
    pub async fn encode(&self, call: &Call) -> Result<Vec<u8>> {
        self.with(TIMEOUT, |c| async move {
            let at = c.client.at_current_block().await?;
            call.check_known(&at.metadata()).map_err(Fault::Answer)?;
            Ok(at.tx().call_data(&call.payload())?)
        })
        .await
    }

    /// An account's next nonce, counting its transactions in the node's pool.
    pub async fn next_nonce(&self, account: AccountBytes) -> Result<u64> {
        self.with(TIMEOUT, |c| async move { Ok(c.rpc.system_account_next_index(&AccountId32(account)).await?) }).await
    }

    /// Signs a call and hands it to the pool.
    pub async fn submit(&self, call: &Call, signer: &Keypair, nonce: u64) -> Result<()> {
        let transaction = self.sign(call, signer, nonce).await?;
        self.submit_bytes(&transaction).await
    }

    /// Hands the pool a call that authorises itself, as a general transaction with no signer.
    pub async fn submit_unsigned(&self, call: &Call) -> Result<()> {
        let build = self.with(TIMEOUT, |c| async move {
            let best = c.client.at_block(c.best().await?).await?;
            general::transaction(&best.metadata(), &best.tx().call_data(&call.payload())?).map_err(Fault::Answer)
        });
        self.submit_bytes(&build.await?).await
    }

    /// Signs and submits a call, and waits until it is final. Returns its events, and the block's hash.
    pub async fn execute(&self, call: &Call, signer: &Keypair) -> Result<(ExtrinsicEvents<PolkadotConfig>, H256)> {
        let transaction = self.sign(call, signer, self.next_nonce(signer.public_key().0).await?).await?;
        self.with(FINALITY_TIMEOUT, |c| async move {
            let progress = c.client.tx().await?.from_bytes(transaction).submit_and_watch().await;
            let included = progress
                .map_err(|error| Fault::Answer(Error::Refused(error.to_string())))?
                .wait_for_finalized()
                .await?;
            match included.wait_for_success().await {
                Ok(events) => Ok((events, included.block_hash())),
                Err(TransactionEventsError::ExtrinsicFailed(error)) => Err(Fault::Answer(explain(error))),
                Err(error) => Err(error.into()),
            }
        })
        .await
    }

    /// Runs `action` on the connection, within a time limit. After a failure the next use starts afresh.
    pub async fn with<T, F>(&self, limit: Duration, action: impl FnOnce(Arc<Connection>) -> F) -> Result<T>
    where
        F: Future<Output = Result<T, Fault>>,
    {
        let (turn, connection) = self.connect().await?;
        let cause = match tokio::time::timeout(limit, action(connection)).await {
            Ok(Ok(value)) => return Ok(value),
            Ok(Err(Fault::Answer(error))) => return Err(error),
            Ok(Err(Fault::Connection(cause))) => cause,
            Err(_) => format!("no answer in {} s", limit.as_secs()),
        };
        Err(self.abandon(turn, &cause).await)
    }

    /// Moves on to the next node, and returns the error that says why.
    pub async fn fail_over(&self, cause: &str) -> Error {
        let turn = self.state.lock().await.turn;
        self.abandon(turn, cause).await
    }

    /// Drops the connection of this turn, unless another user has already.
    async fn abandon(&self, turn: usize, cause: &str) -> Error {
        let mut state = self.state.lock().await;
        if state.turn == turn {
            (state.turn, state.connection) = (turn + 1, None);
        }
        Error::unreachable(self.urls.get(turn % self.urls.len().max(1)).map_or("", String::as_str), cause)
    }

    async fn sign(&self, call: &Call, signer: &Keypair, nonce: u64) -> Result<Vec<u8>> {
        self.with(TIMEOUT, |c| async move {
            // The pool judges a transaction by the best block's runtime, however far finality lags.
            let best = async { Ok(c.client.at_block(c.best().await?).await?) };
            let (at, last_final) = tokio::try_join!(best, c.final_number())?;
            call.check_known(&at.metadata()).map_err(Fault::Answer)?;
            let parameters = DefaultExtrinsicParamsBuilder::<PolkadotConfig>::new().nonce(nonce);
            let Life { birth, period } = Life::new(last_final, at.block_number(), hashes_kept(&at.metadata()));
            let unknown = || Fault::Connection(format!("it does not know block {birth}"));
            let hash = c.rpc.chain_get_block_hash(Some(birth.into())).await?.ok_or_else(unknown)?;
            let parameters = parameters.mortal_from_unchecked(period, birth, hash);
            Ok(at.tx().create_signable_offline(&call.payload(), parameters.build())?.sign(signer)?.into_encoded())
        })
        .await
    }

    async fn submit_bytes(&self, transaction: &[u8]) -> Result<()> {
        self.with(
            TIMEOUT,
            |c| async move { c.rpc.author_submit_extrinsic(transaction).await.map(drop).map_err(refusal) },
        )
        .await
    }

    async fn connect(&self) -> Result<(usize, Arc<Connection>)> {
        let mut state = self.state.lock().await;
        let mut failure = Error::Input("there is no URL for the chain".into());
        for _ in 0..self.urls.len() {
            if let Some(connection) = &state.connection {
                return Ok((state.turn, connection.clone()));
            }
            let url = &self.urls[state.turn % self.urls.len()];
            let cause = match tokio::time::timeout(TIMEOUT, open(url)).await {
                Ok(Ok(connection))
                    if *state.genesis.get_or_insert(connection.client.genesis_hash().0)
                        == connection.client.genesis_hash().0 =>
                {
                    return Ok((state.turn, state.connection.insert(Arc::new(connection)).clone()));
                }
                Ok(Ok(_)) => "it serves another chain".into(),
                Ok(Err(cause)) => cause,
                Err(_) => "no answer".into(),
            };
            failure = Error::unreachable(url, cause);
            state.turn += 1;
        }
        Err(failure)
    }
}

async fn open(url: &str) -> Result<Connection, String> {
    // Operators often reach their own node over plain WebSocket on a private network.
    let raw = RpcClient::from_insecure_url(url).await.map_err(|error| error.to_string())?;
    let backend = Arc::new(LegacyBackend::builder().build(raw.clone()));
    let client = OnlineClient::from_backend(backend).await.map_err(|error| error.to_string())?;
    Ok(Connection { client, rpc: LegacyRpcMethods::new(raw.clone()), raw })
}

fn refusal(error: subxt::rpcs::Error) -> Fault {
    match error {
        subxt::rpcs::Error::User(error) => {
            let detail = error.data.map(|data| format!(": {}", data.get())).unwrap_or_default();
            Fault::Answer(Error::Refused(format!("{}{detail}", error.message)))
        }
        other => other.into(),
    }
}
