//! An EVM chain's RPC endpoints: checked, timed, and tried in turn.

use super::abi::revert_name;
use crate::{
    Error, Result,
    native::{Block, Sender},
};
use alloy::{
    eips::{BlockId, BlockNumberOrTag},
    primitives::Address,
    providers::{Provider, RootProvider},
    rpc::types::{Header, TransactionRequest},
    sol_types::SolCall,
    transports::{TransportError, TransportResult},
};
use std::{
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering},
    },
    time::Duration,
};
use tokio::sync::{Mutex, OnceCell};

/// How long an endpoint may take to answer.
const TIMEOUT: Duration = Duration::from_secs(15);
/// How long to wait before each further try, when every endpoint has refused for load.
const BACKOFF: [Duration; 4] =
    [Duration::from_millis(250), Duration::from_secs(1), Duration::from_secs(2), Duration::from_secs(4)];

/// An EVM chain.
pub struct EvmChain {
    pub(super) chain_id: u64,
    pub(super) sender: Sender,
    /// Held while a transaction is under way, so that two never race for a nonce.
    pub(super) sending: Arc<Mutex<()>>,
    endpoints: Vec<Endpoint>,
    preferred: AtomicUsize,
}

struct Endpoint {
    url: String,
    provider: RootProvider,
    chain_id: OnceCell<u64>,
}

enum Fault {
    /// The chain itself said no. Another endpoint would say the same.
    Refused(String),
    /// The endpoint limits our rate.
    Busy(String),
    /// The endpoint is down, slow, or of another chain.
    Down(String),
}

impl From<TransportError> for Fault {
    fn from(error: TransportError) -> Self {
        let text = error.to_string();
        if let Some(reply) = error.as_error_resp() {
            let about_the_transaction = ["revert", "nonce", "underpriced", "funds", "known", "already", "gas", "fee"];
            return match reply.as_revert_data() {
                Some(data) => Self::Refused(revert_name(&data)),
                None if reply.is_retry_err() => Self::Busy(text),
                None if about_the_transaction.iter().any(|word| reply.message.to_lowercase().contains(word)) => {
                    Self::Refused(reply.message.escape_debug().take(200).collect())
                }
                None => Self::Down(text),
            };
        }
        if error.as_transport_err().is_some_and(|error| error.is_retry_err()) {
            Self::Busy(text)
        } else {
            Self::Down(text)
        }
    }
}

impl EvmChain {
    /// Connects on first use. An endpoint is used only once it has shown this chain id.
    pub fn new(urls: &[String], chain_id: u64, sender: Sender) -> Result<Self> {
        let endpoint = |(number, url): (usize, &String)| {
            let parsed = url.parse().ok().filter(|_| url.starts_with("http://") || url.starts_with("https://"));
            let bad = || {
                Error::Input(format!(
                    "RPC URL {} of the chain with id {chain_id} is not an HTTP or HTTPS URL",
                    number + 1
                ))
            };
            Ok(Endpoint {
                url: url.clone(),
                provider: RootProvider::new_http(parsed.ok_or_else(bad)?),
                chain_id: OnceCell::new(),
            })
        };
        let endpoints = urls.iter().enumerate().map(endpoint).collect::<Result<_>>()?;
        Ok(Self { chain_id, sender, sending: Arc::default(), endpoints, preferred: AtomicUsize::new(0) })
    }

    /// Takes turns with every other handle that was given this lock.
    pub(crate) fn sharing(self, sending: Arc<Mutex<()>>) -> Self {
        Self { sending, ..self }
    }

    /// Runs a request on the first endpoint that serves it, starting with the last one that did.
    pub async fn rpc<T, F>(&self, request: impl Fn(RootProvider) -> F) -> Result<T>
    where
        F: Future<Output = TransportResult<T>>,
    {
        let (first, count) = (self.preferred.load(Ordering::Relaxed), self.endpoints.len());
        let (mut failure, mut pauses) = (Error::Input("there is no RPC URL for the chain".into()), BACKOFF.into_iter());
        loop {
            let mut busy = false;
            for turn in (first..first + count).map(|turn| turn % count) {
                let endpoint = &self.endpoints[turn];
                let answer = tokio::time::timeout(TIMEOUT, self.ask(endpoint, &request)).await;
                let cause = match answer.unwrap_or_else(|_| Err(Fault::Down("no answer in time".into()))) {
                    Ok(value) => {
                        self.preferred.store(turn, Ordering::Relaxed);
                        return Ok(value);
                    }
                    Err(Fault::Refused(cause)) => return Err(Error::Refused(cause)),
                    Err(Fault::Busy(cause)) => {
                        busy = true;
                        cause
                    }
                    Err(Fault::Down(cause)) => cause,
                };
                failure = Error::unreachable(&endpoint.url, cause);
            }
            match pauses.next().filter(|_| busy) {
                Some(pause) => tokio::time::sleep(pause).await,
                None => return Err(failure),
            }
        }
    }

    /// A block's header. Reads that name its hash agree with each other, whichever endpoint serves them.
    pub async fn header(&self, at: Block) -> Result<Header> {
        let tag = match at {
            Block::Latest => BlockNumberOrTag::Latest,
            Block::Final => BlockNumberOrTag::Finalized,
            Block::Number(number) => number.into(),
        };
        let block = self.rpc(|provider| async move { provider.get_block_by_number(tag).await }).await?;
        Ok(block.ok_or_else(|| Error::Unexpected(format!("the chain has no {tag} block")))?.header)
    }

    /// Calls a view function at a block.
    pub async fn call<C: SolCall>(&self, to: Address, call: C, at: BlockId) -> Result<C::Return> {
        let request = &TransactionRequest::default().to(to).input(call.abi_encode().into());
        let reply = self.rpc(|provider| async move { provider.call(request.clone()).block(at).await }).await?;
        C::abi_decode_returns(&reply).map_err(|_| Error::Unexpected(format!("{to} does not answer {}", C::SIGNATURE)))
    }

    async fn ask<T, F>(&self, endpoint: &Endpoint, request: impl Fn(RootProvider) -> F) -> Result<T, Fault>
    where
        F: Future<Output = TransportResult<T>>,
    {
        let chain_id = *endpoint.chain_id.get_or_try_init(|| endpoint.provider.get_chain_id()).await?;
        if chain_id != self.chain_id {
            return Err(Fault::Down(format!("it serves chain id {chain_id}, not {}", self.chain_id)));
        }
        Ok(request(endpoint.provider.clone()).await?)
    }
}
