//! A connection to a Substrate node over subxt. It times out, reconnects and fails over by itself, and builds
//! calls from the chain's own metadata, so it survives a runtime upgrade.

mod calls;
mod connection;
mod costs;
mod general;
mod mortality;
mod reply;
#[cfg(test)]
mod sample;
mod sending;

pub use connection::Connection;
pub use reply::Fault;
pub(crate) use reply::{INVALID, Refusal};

use crate::{
    Call, Error, FaultKind, Result,
    native::{Block, Health},
    redact,
};
use codec::{Decode, DecodeAll, Encode};
use lockstep_primitives::word::Hash;
use sp_crypto_hashing::twox_128;
use std::time::Duration;
use subxt::{rpcs::client::RpcParams, utils::H256};
use tokio::sync::Mutex;

/// How long a node may take to answer.
const TIMEOUT: Duration = Duration::from_secs(20);
/// For how many blocks a signed transaction is valid while finality keeps up. When finality lags, it lives longer.
pub const MORTALITY: u32 = 64;

/// A Substrate chain, through whichever of its nodes answers.
pub struct Node {
    urls: Vec<String>,
    state: Mutex<connection::State>,
    health: std::sync::Mutex<Vec<Health>>,
    /// The last block that was shown to be of this chain.
    tied: Mutex<H256>,
}

impl Node {
    /// Connects on first use. Every node must have this genesis, or if there is none, that of the first to answer.
    pub fn new(urls: Vec<String>, genesis: Option<Hash>) -> Self {
        let well = |(place, url): (usize, &String)| Health { host: redact::host(url), fault: None, in_use: place == 0 };
        let health = urls.iter().enumerate().map(well).collect::<Vec<_>>().into();
        Self { urls, state: connection::State::new(genesis).into(), health, tied: Mutex::default() }
    }

    /// The hash of the last final block.
    pub async fn finalized(&self) -> Result<H256> {
        self.block(Block::Final).await
    }

    /// The hash of a block that is of this chain. Whatever is then read at that hash is too.
    pub async fn block(&self, at: Block) -> Result<H256> {
        self.each(TIMEOUT, |c| async move {
            let hash = match at {
                Block::Latest => c.best().await?,
                Block::Final => c.rpc.chain_get_finalized_head().await?,
                Block::Number(height) => c.hash(height).await?,
            };
            if hash != *self.tied.lock().await {
                let tied = c.tie(hash).await?;
                *self.tied.lock().await = tied;
            }
            Ok(hash)
        })
        .await
    }

    /// How many nodes there are.
    pub(crate) fn count(&self) -> usize {
        self.urls.len()
    }

    /// Calls a runtime API at a block, or at the best one.
    pub async fn read<T: Decode>(&self, function: &str, arguments: impl Encode, at: Option<H256>) -> Result<T> {
        let arguments = &arguments.encode();
        let reply =
            self.each(TIMEOUT, |c| async move { Ok(c.rpc.state_call(function, Some(arguments), at).await?) }).await?;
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
        let key = &[&twox_128(pallet.as_bytes())[..], &twox_128(item.as_bytes()), key].concat();
        let bytes = self.each(TIMEOUT, |c| async move { Ok(c.rpc.state_get_storage(key, at).await?) }).await?;
        let value = bytes.map(|bytes| T::decode(&mut &bytes[..])).transpose();
        value.map_err(|error| Error::Unexpected(format!("{pallet}.{item}: {error}")))
    }

    /// Calls any RPC method.
    pub async fn request(&self, method: &str, parameters: &[serde_json::Value]) -> Result<serde_json::Value> {
        let reply = self.each(TIMEOUT, |c| async move {
            let mut list = RpcParams::new();
            parameters.iter().try_for_each(|parameter| list.push(parameter))?;
            Ok(c.raw.request(method, list).await?)
        });
        reply.await.map_err(|error| match error.fault() {
            // No node has it, or allows it.
            Some(FaultKind::Unsupported) => Error::Refused(error.to_string()),
            _ => error,
        })
    }

    /// A call's bytes, as another call would carry it.
    pub async fn encode(&self, call: &Call) -> Result<Vec<u8>> {
        self.each(TIMEOUT, |c| async move {
            let at = c.client.at_current_block().await?;
            call.check_known(&at.metadata()).map_err(Fault::Answer)?;
            Ok(at.tx().call_data(&call.payload())?)
        })
        .await
    }
}
