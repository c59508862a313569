//! A JSON-RPC endpoint on loopback that serves a generated record.

use super::{PROXY, Record, SENDER, Transaction};
use alloy::{
    primitives::{B256, Bloom, Bytes, U64, U256},
    sol_types::{SolCall, SolValue},
};
use anyhow::Result;
use axum::Router;
use lockstep_client::{
    Client, Network,
    native::{
        Sender,
        evm::abi::{Proxy, uint},
    },
    network::ChainConfig,
};
use serde_json::{Value, json};
use std::{
    net::Ipv4Addr,
    sync::{Arc, Mutex, PoisonError},
    time::Duration,
};
use tokio::{net::TcpListener, task::JoinHandle};

const CHAIN_ID: u64 = 1;
/// Ethereum's, the deposits of OP Stack and of Arbitrum, and one that is yet to be invented.
const TYPES: [&str; 4] = ["0x2", "0x7e", "0x68", "0x55"];

/// A result, or the message of an error.
pub type Reply = Result<Value, &'static str>;

/// An endpoint. It stops when it is dropped.
pub struct Server {
    /// Where it listens.
    pub url: String,
    asked: Arc<Mutex<Vec<String>>>,
    task: JoinHandle<()>,
}

impl Server {
    /// Serves the first so many batches of a record, and takes so long over each request. `rule` is given each
    /// request's method and parameters, and the honest result.
    pub async fn start(
        record: &Arc<Record>,
        batches: usize,
        latency: Duration,
        rule: impl Fn(&str, &Value, Value) -> Reply + Send + Sync + 'static,
    ) -> Result<Self> {
        let (record, rule, asked) = (record.clone(), Arc::new(rule), Arc::new(Mutex::new(Vec::new())));
        let log = asked.clone();
        let router = Router::new().fallback(move |body: axum::body::Bytes| async move {
            let request: Value = serde_json::from_slice(&body).unwrap_or_default();
            let (method, params) = (request["method"].as_str().unwrap_or_default(), &request["params"]);
            log.lock().unwrap_or_else(PoisonError::into_inner).push(method.into());
            tokio::time::sleep(latency).await;
            let reply = match record.answer(batches, method, params).and_then(|honest| rule(method, params, honest)) {
                Ok(result) => json!({ "jsonrpc": "2.0", "id": request["id"], "result": result }),
                Err(message) => {
                    json!({ "jsonrpc": "2.0", "id": request["id"], "error": { "code": -32000, "message": message } })
                }
            };
            reply.to_string()
        });
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await?;
        let url = format!("http://{}", listener.local_addr()?);
        Ok(Self { url, asked, task: tokio::spawn(async move { _ = axum::serve(listener, router).await }) })
    }

    /// How many requests it has had whose method starts like this.
    pub fn asked(&self, method: &str) -> usize {
        self.asked.lock().unwrap_or_else(PoisonError::into_inner).iter().filter(|x| x.starts_with(method)).count()
    }

    /// A client of a network whose only chain is behind such endpoints.
    pub fn client(urls: &[&str]) -> Result<Client> {
        let (version, deployment, aggregator, accounts) = Default::default();
        let (name, rpc) = ("A".into(), urls.iter().map(|&url| url.into()).collect());
        let chain = ChainConfig { name, rpc, chain_id: Some(CHAIN_ID), proxy: Some(PROXY), ..ChainConfig::default() };
        Ok(Client::new(Network { version, deployment, aggregator, chains: vec![chain], accounts }, Sender::Shared)?)
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.task.abort();
    }
}

/// A block's hash is its number.
fn block_hash(number: u64) -> B256 {
    U256::from(number).into()
}

fn number(value: &Value) -> Option<u64> {
    value.as_str()?.parse::<U256>().ok()?.try_into().ok()
}

impl Transaction {
    fn to_json(&self) -> Value {
        let kind = TYPES[usize::from(self.hash[0]) % TYPES.len()];
        json!({ "type": kind, "hash": self.hash, "from": SENDER, "to": self.to, "input": self.input })
    }

    /// Its logs, or those of one event.
    fn logs(&self, event: Option<B256>) -> impl Iterator<Item = Value> {
        self.logs.iter().filter(move |log| event.is_none_or(|event| log.topics()[0] == event)).map(|log| {
            json!({
                "address": PROXY, "topics": log.topics(), "data": log.data, "transactionHash": self.hash,
                "blockNumber": U64::from(self.block), "blockHash": block_hash(self.block),
                "transactionIndex": U64::from(self.place),
            })
        })
    }

    fn receipt(&self) -> Value {
        let logs: Vec<_> = self.logs(None).collect();
        json!({ "status": "0x1", "transactionHash": self.hash, "gasUsed": "0x1", "logs": logs })
    }
}

impl Record {
    /// The chain ends, and is final, at the block of the last batch that is served.
    fn answer(&self, batches: usize, method: &str, params: &Value) -> Reply {
        let head = self.settled[batches - 1].block;
        let block = number(&params[0]).unwrap_or(head);
        let own = self.transactions_in(block, block);
        Ok(match method {
            "eth_chainId" => json!(U64::from(CHAIN_ID)),
            "eth_call" => json!(Bytes::from(self.call(batches, &params[0])?)),
            "eth_getBlockByNumber" => json!({
                "number": U64::from(block), "hash": block_hash(block), "timestamp": U64::from(block),
                // As on a busy chain, the bloom rules nothing out.
                "logsBloom": Bloom::repeat_byte(0xff),
                "transactions": own.iter().filter(|_| params[1] == true).map(Transaction::to_json).collect::<Value>(),
            }),
            "eth_getBlockReceipts" => {
                let other = json!({ "status": "0x1", "transactionHash": B256::ZERO, "gasUsed": "0x1", "logs": [] });
                own.iter().map(Transaction::receipt).chain([other]).collect()
            }
            "eth_getLogs" => {
                let [from, to] = ["fromBlock", "toBlock"].map(|end| number(&params[0][end]).unwrap_or(head));
                let event = params[0]["topics"][0].as_str().and_then(|topic| topic.parse().ok());
                self.transactions_in(from, to).iter().flat_map(|transaction| transaction.logs(event)).collect()
            }
            "eth_getTransactionByHash" => {
                let index = params[0].as_str().and_then(|hash| self.by_hash.get(&hash.parse::<B256>().ok()?));
                json!(index.map(|&index| self.transactions[index].to_json()))
            }
            "eth_getTransactionByBlockNumberAndIndex" => {
                json!(number(&params[1]).and_then(|place| own.get(place as usize)).map(Transaction::to_json))
            }
            _ => return Err("the method does not exist"),
        })
    }

    fn call(&self, batches: usize, call: &Value) -> Result<Vec<u8>, &'static str> {
        let last = &self.settled[batches - 1];
        let input: Bytes = call["input"].as_str().and_then(|text| text.parse().ok()).unwrap_or_default();
        let mut reply = match input.first_chunk().copied().unwrap_or_default() {
            _ if call["to"].is_null() => return Ok(CHAIN_ID.abi_encode()),
            Proxy::statusCall::SELECTOR => {
                (last.batch.header.content.number, 0u64, last.block, uint(last.root)).abi_encode()
            }
            Proxy::versionCall::SELECTOR if self.partial => 2u64.abi_encode(),
            Proxy::versionCall::SELECTOR => return Err("execution reverted"),
            Proxy::heightCall::SELECTOR => last.block.abi_encode(),
            _ => Vec::new(),
        };
        // All else is zero.
        reply.resize(16 * 32, 0);
        Ok(reply)
    }
}
