//! One RPC endpoint of an EVM chain. Every request to it is timed, bounded in size, and repeated while it is busy.

use super::{health::Record, reply};
use crate::{
    fault::{Fault, FaultKind, Source},
    native::Block,
    redact,
};
use alloy::{
    eips::{BlockId, BlockNumberOrTag},
    primitives::{Address, B256, Bytes, U64, U256},
    providers::RootProvider,
    rpc::{
        client::RpcClient,
        types::{Filter, Header, Log, TransactionReceipt, TransactionRequest},
    },
    sol_types::SolCall,
    transports::{
        TransportResult,
        http::reqwest::{Client, Url},
    },
};
use serde::{Deserialize, Serialize, de::DeserializeOwned};
use serde_json::{Map, Value, json};
use std::{
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    time::Duration,
};

/// How long an endpoint may take to answer.
const TIMEOUT: Duration = Duration::from_secs(15);
/// How long to wait before each further try, when it refuses for load.
const BACKOFF: [Duration; 4] =
    [Duration::from_millis(250), Duration::from_secs(1), Duration::from_secs(2), Duration::from_secs(4)];
/// The most bytes in a reply.
pub(super) const LARGEST: usize = 32 << 20;

type Object = Map<String, Value>;

/// An endpoint. It is cheap to clone.
#[derive(Clone)]
pub struct Endpoint {
    shared: Arc<Shared>,
    pauses: &'static [Duration],
}

struct Shared {
    url: Url,
    /// The URL as it was typed.
    typed: String,
    host: String,
    chain_id: u64,
    http: Client,
    record: Mutex<Record>,
}

/// What transactions of every type have.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
pub struct Transaction {
    /// Its hash.
    pub hash: B256,
    /// Its sender.
    pub from: Address,
    /// Whom it calls; none if it creates a contract.
    #[serde(default)]
    pub to: Option<Address>,
    /// Its calldata.
    #[serde(default)]
    pub input: Bytes,
    /// Its nonce, if its type has one.
    #[serde(default)]
    pub(super) nonce: Option<U64>,
}

impl Endpoint {
    /// None unless the URL is an HTTP or HTTPS one.
    pub(super) fn new(typed: &str, chain_id: u64, http: Client) -> Option<Self> {
        let url = Url::parse(typed).ok().filter(|url| ["http", "https"].contains(&url.scheme()))?;
        let (host, record) = (redact::host(typed), Mutex::default());
        Some(Self {
            shared: Arc::new(Shared { url, typed: typed.into(), host, chain_id, http, record }),
            pauses: &BACKOFF,
        })
    }

    /// The same endpoint, soon given up if it is busy, for when there is another to ask.
    pub(super) fn hasty(&self) -> Self {
        Self { pauses: &BACKOFF[..2], ..self.clone() }
    }

    /// The same endpoint, given up at once if it is busy.
    pub(super) fn once(&self) -> Self {
        Self { pauses: &[], ..self.clone() }
    }

    pub(super) fn record(&self) -> MutexGuard<'_, Record> {
        self.shared.record.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Its host and port.
    pub fn host(&self) -> &str {
        &self.shared.host
    }

    /// Any request. `params` is a tuple or an array, or `()` for none. A null is `Missing`, unless `T` can be null.
    pub async fn request<T: DeserializeOwned>(&self, method: &str, params: impl Serialize) -> Result<T, Fault> {
        let params = serde_json::to_value(params).map_err(|error| error.to_string())?;
        let params = if params.is_null() { json!([]) } else { params };
        let body = json!({ "jsonrpc": "2.0", "id": 1, "method": method, "params": params });
        self.persist(|| async {
            let (status, reply) = Box::pin(self.post(&body)).await?;
            reply::read(&self.shared.typed, method, status, &reply)
        })
        .await
    }

    /// Asks now which chain it serves.
    pub async fn check_chain(&self) -> Result<(), Fault> {
        let (served, own) = (self.request::<U256>("eth_chainId", ()).await?, self.shared.chain_id);
        if served != U256::from(own) {
            return Err(Fault::new(FaultKind::WrongChain, format!("it serves chain id {served}, not {own}")));
        }
        self.record().identified();
        Ok(())
    }

    /// A block's header.
    pub async fn header(&self, at: Block) -> Result<Header, Fault> {
        let mark = self.record().final_mark();
        let header = self.any_header(at).await?;
        if at == Block::Final && header.number < mark {
            return Err(Fault::new(
                FaultKind::Stale,
                format!("its final block went back from {mark} to {}", header.number),
            ));
        }
        Ok(header)
    }

    /// The same, even if it is older than the one that it gave before.
    pub(super) async fn any_header(&self, at: Block) -> Result<Header, Fault> {
        let tag = match at {
            Block::Latest => BlockNumberOrTag::Latest,
            Block::Final => BlockNumberOrTag::Finalized,
            Block::Number(number) => number.into(),
        };
        let header = self.decode_header(self.request("eth_getBlockByNumber", (tag, false)).await?, tag)?;
        asked_for(tag.as_number().is_none_or(|number| number == header.number), header)
    }

    /// The header of the block with this hash.
    pub async fn header_of(&self, hash: B256) -> Result<Header, Fault> {
        let header = self.decode_header(self.request("eth_getBlockByHash", (hash, false)).await?, hash)?;
        asked_for(header.hash == hash, header)
    }

    /// Calls a view function at a block.
    pub async fn call<C: SolCall>(&self, to: Address, call: C, at: BlockId) -> Result<C::Return, Fault> {
        self.call_encoded::<C>(to, call.abi_encode(), at).await
    }

    pub(super) async fn call_encoded<C: SolCall>(
        &self,
        to: Address,
        input: Vec<u8>,
        at: BlockId,
    ) -> Result<C::Return, Fault> {
        let request = TransactionRequest::default().to(to).input(input.into());
        let reply: Bytes = self.request("eth_call", (request, at)).await?;
        C::abi_decode_returns(&reply)
            .map_err(|_| Fault::new(FaultKind::NoContract, format!("{to} does not answer {}", C::SIGNATURE)))
    }

    /// The logs that match a filter. An endpoint may leave some out, and say nothing.
    pub async fn logs(&self, filter: &Filter) -> Result<Vec<Log>, Fault> {
        self.request("eth_getLogs", [filter]).await
    }

    /// An address's coin.
    pub async fn balance(&self, of: Address, at: BlockId) -> Result<U256, Fault> {
        self.request("eth_getBalance", (of, at)).await
    }

    /// An address's next nonce.
    pub async fn nonce(&self, of: Address, at: BlockId) -> Result<u64, Fault> {
        Ok(self.request::<U64>("eth_getTransactionCount", (of, at)).await?.to())
    }

    /// An address's code.
    pub async fn code(&self, of: Address, at: BlockId) -> Result<Bytes, Fault> {
        self.request("eth_getCode", (of, at)).await
    }

    /// A transaction of any type. None may only mean that the endpoint's index does not have it.
    pub async fn transaction(&self, hash: B256) -> Result<Option<Transaction>, Fault> {
        let found: Option<Transaction> = self.request("eth_getTransactionByHash", [hash]).await?;
        asked_for(found.as_ref().is_none_or(|found| found.hash == hash), found)
    }

    /// The transactions of a block, which need no index.
    pub async fn transactions_in(&self, block: u64) -> Result<Vec<Transaction>, Fault> {
        #[derive(Deserialize)]
        struct Body {
            transactions: Vec<Transaction>,
        }
        Ok(self.request::<Body>("eth_getBlockByNumber", (U64::from(block), true)).await?.transactions)
    }

    /// The receipt of a mined transaction of any type. None may only mean that the endpoint's index does not have it.
    pub async fn receipt(&self, hash: B256) -> Result<Option<TransactionReceipt>, Fault> {
        let found: Option<Object> = self.request("eth_getTransactionReceipt", [hash]).await?;
        let found = found.map(|fields| self.decode_receipt(fields)).transpose()?;
        // A sequencer may give a receipt before there is a block.
        let mined = found.filter(|receipt| receipt.block_number.is_some());
        asked_for(mined.as_ref().is_none_or(|receipt| receipt.transaction_hash == hash), mined)
    }

    /// The receipts of a block, which need no index.
    pub async fn receipts_in(&self, block: u64) -> Result<Vec<TransactionReceipt>, Fault> {
        let all: Vec<Object> = self.request("eth_getBlockReceipts", [U64::from(block)]).await?;
        all.into_iter().map(|fields| self.decode_receipt(fields)).collect()
    }

    /// Runs a request that alloy makes. The size of its reply is not bounded.
    pub(super) async fn through_alloy<T, F>(&self, request: impl Fn(RootProvider) -> F) -> Result<T, Fault>
    where
        F: Future<Output = TransportResult<T>>,
    {
        let Shared { url, typed, http, .. } = &*self.shared;
        let provider = RootProvider::new(RpcClient::new_http_with_client(http.clone(), url.clone()));
        self.persist(|| async { request(provider.clone()).await.map_err(|error| reply::of_alloy(typed, error)) }).await
    }

    async fn persist<T, F: Future<Output = Result<T, Fault>>>(&self, attempt: impl Fn() -> F) -> Result<T, Fault> {
        let mut pauses = self.pauses.iter();
        loop {
            let answer = tokio::time::timeout(TIMEOUT, attempt()).await;
            match (answer.unwrap_or_else(|_| Err(Fault::of(FaultKind::Down, Source::Timeout))), pauses.next()) {
                (Err(fault), Some(&pause)) if fault.kind == FaultKind::Busy => tokio::time::sleep(pause).await,
                (answer, _) => return answer,
            }
        }
    }

    async fn post(&self, body: &Value) -> Result<(u16, Vec<u8>), Fault> {
        let Shared { url, typed, http, .. } = &*self.shared;
        let broken = |error| reply::of_connection(typed, &error);
        let (mut reply, mut bytes) = (http.post(url.clone()).json(body).send().await.map_err(broken)?, Vec::new());
        while let Some(chunk) = reply.chunk().await.map_err(broken)? {
            if bytes.len() + chunk.len() > LARGEST {
                return Err(Fault::new(FaultKind::Limit, format!("its reply is over {} MiB", LARGEST >> 20)));
            }
            bytes.extend_from_slice(&chunk);
        }
        Ok((reply.status().as_u16(), bytes))
    }

    fn decode_header(&self, fields: Option<Object>, name: impl std::fmt::Display) -> Result<Header, Fault> {
        let fields = fields.ok_or_else(|| Fault::new(FaultKind::Missing, format!("it has no block {name}")))?;
        self.decode(fields, &["hash", "number", "timestamp"], json!(Header::<alloy::consensus::Header>::default()))
    }

    fn decode_receipt(&self, mut fields: Object) -> Result<TransactionReceipt, Fault> {
        // Receipts of all types have the same fields, but alloy knows only Ethereum's types.
        fields.retain(|name, value| name != "type" || ["0x0", "0x1", "0x2", "0x3", "0x4"].iter().any(|x| value == x));
        let defaults = json!({
            "type": "0x2", "cumulativeGasUsed": "0x0", "effectiveGasPrice": "0x0", "from": Address::ZERO,
            "logsBloom": alloy::primitives::Bloom::ZERO,
        });
        self.decode(fields, &["status"], defaults)
    }

    /// Chains leave out fields that mean nothing to them. All but the `needed` ones have defaults.
    fn decode<T: DeserializeOwned>(&self, mut fields: Object, needed: &[&str], mut all: Value) -> Result<T, Fault> {
        fields.retain(|_, value| !value.is_null());
        if let Some(name) = needed.iter().find(|&&name| !fields.contains_key(name)) {
            return Err(reply::malformed(&self.shared.typed, format!("it has no `{name}`")));
        }
        fields.into_iter().for_each(|(name, value)| all[name] = value);
        serde_json::from_value(all).map_err(|error| reply::malformed(&self.shared.typed, error))
    }
}

fn asked_for<T>(it_is: bool, answer: T) -> Result<T, Fault> {
    it_is.then_some(answer).ok_or_else(|| Fault::new(FaultKind::Contradictory, "it answers for another block or hash"))
}
