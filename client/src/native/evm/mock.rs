//! A JSON-RPC endpoint on loopback, for unit tests.

use super::EvmChain;
use crate::native::Sender;
use alloy::primitives::{B256, U64, U256};
use axum::{Router, body::Bytes, http::StatusCode};
use serde::Serialize;
use serde_json::{Value, json};
use std::sync::{Arc, Mutex};
use tokio::{net::TcpListener, task::JoinHandle};

pub const CHAIN_ID: u64 = 1;
/// The head, and the final block, of a mock whose rule does not give blocks.
pub const HEAD: u64 = 100;

/// What a mock does with a request.
pub enum Reply {
    /// Answers for the chain id, and for blocks up to [`HEAD`]. It has no other method.
    Usual,
    Result(Value),
    /// A JSON-RPC error's code, message and data.
    Error(i64, String, Value),
    /// An HTTP status and a body.
    Http(u16, String),
}

impl Reply {
    pub fn ok(result: impl Serialize) -> Self {
        Self::Result(json!(result))
    }

    pub fn error(code: i64, message: &str) -> Self {
        Self::Error(code, message.into(), Value::Null)
    }

    pub fn revert(data: &[u8]) -> Self {
        Self::Error(3, "execution reverted".into(), json!(alloy::hex::encode_prefixed(data)))
    }
}

type Rule = Box<dyn FnMut(&str, &Value) -> Reply + Send>;

pub struct Mock {
    pub url: String,
    state: Arc<Mutex<(Rule, Vec<String>)>>,
    server: JoinHandle<()>,
}

impl Mock {
    /// Serves by a rule, which is given each request's method and parameters.
    pub async fn serve(rule: impl FnMut(&str, &Value) -> Reply + Send + 'static) -> Self {
        let state = Arc::new(Mutex::new((Box::new(rule) as Rule, Vec::new())));
        let (listener, shared) = (TcpListener::bind("127.0.0.1:0").await.unwrap(), state.clone());
        let router = Router::new().fallback(move |body: Bytes| {
            let request: Value = serde_json::from_slice(&body).unwrap();
            let (method, (rule, asked)) = (request["method"].as_str().unwrap(), &mut *shared.lock().unwrap());
            asked.push(method.into());
            let reply = rule(method, &request["params"]);
            respond(request, reply)
        });
        let url = format!("http://{}", listener.local_addr().unwrap());
        Self { url, state, server: tokio::spawn(async move { axum::serve(listener, router).await.unwrap() }) }
    }

    pub fn set(&self, rule: impl FnMut(&str, &Value) -> Reply + Send + 'static) {
        self.state.lock().unwrap().0 = Box::new(rule);
    }

    /// How often it was asked for a method.
    pub fn asked(&self, method: &str) -> usize {
        self.state.lock().unwrap().1.iter().filter(|asked| *asked == method).count()
    }
}

impl Drop for Mock {
    fn drop(&mut self) {
        self.server.abort();
    }
}

/// A wallet's chain behind these endpoints.
pub fn chain(mocks: &[&Mock]) -> EvmChain {
    EvmChain::new(&mocks.iter().map(|mock| mock.url.clone()).collect::<Vec<_>>(), CHAIN_ID, Sender::Shared).unwrap()
}

/// The hash of [`header`]'s block.
pub fn hash(number: u64) -> B256 {
    (U256::from(number) + U256::ONE).into()
}

/// A block with few fields, and no transactions.
pub fn header(number: u64, time: u64) -> Value {
    json!({
        "number": U64::from(number), "timestamp": U64::from(time), "transactions": [],
        "hash": hash(number), "parentHash": B256::from(U256::from(number)),
    })
}

/// The number that a parameter names: a quantity, or a [`hash`], bare or as `blockHash`. None for a tag.
pub fn number(block: &Value) -> Option<u64> {
    let text = block.get("blockHash").unwrap_or(block).as_str()?;
    Some(text.parse::<U256>().ok()?.to::<u64>() - u64::from(text.len() == 66))
}

async fn respond(request: Value, mut reply: Reply) -> (StatusCode, String) {
    let (field, value) = loop {
        reply = match reply {
            Reply::Usual => match request["method"].as_str().unwrap() {
                "eth_chainId" => Reply::ok(U64::from(CHAIN_ID)),
                "eth_getBlockByNumber" | "eth_getBlockByHash" => {
                    let number = number(&request["params"][0]).unwrap_or(HEAD);
                    Reply::ok((number <= HEAD).then(|| header(number, 12 * number)))
                }
                _ => Reply::error(-32601, "no such method"),
            },
            Reply::Http(status, body) => return (StatusCode::from_u16(status).unwrap(), body),
            Reply::Result(result) => break ("result", result),
            Reply::Error(code, message, data) => {
                break ("error", json!({ "code": code, "message": message, "data": data }));
            }
        }
    };
    (StatusCode::OK, json!({ "jsonrpc": "2.0", "id": request["id"], field: value }).to_string())
}
