//! A node on loopback that shows a part of the stage's history, as a real one would have at the time.

use crate::stage::{CHAIN_ID, Stage};
use alloy::{
    primitives::{B256, U64},
    transports::http::reqwest,
};
use anyhow::Result;
use axum::{Router, body::Bytes};
use lockstep_client::native::{
    Block, Sender,
    evm::{EvmChain, EvmProxy},
};
use serde_json::{Value, json};
use tokio::{net::TcpListener, task::JoinSet};

pub type Drop = fn(&mut Vec<Value>);
pub type Tamper = fn(&str, &Value, &mut Value);

#[derive(Clone, Copy)]
pub struct Node {
    pub finalized: u64,
    pub latest: u64,
    /// Whether it keeps the state of its latest block alone.
    pub prunes: bool,
    /// The most blocks that it searches for logs at once.
    pub span: u64,
    /// An event's signature, and what it does to each list of those logs that is not empty.
    pub drops: Option<(B256, Drop)>,
    /// What it does to the result of each request, given the method and the parameters.
    pub tamper: Tamper,
}

impl Node {
    pub fn archive(finalized: u64) -> Self {
        Self { finalized, latest: finalized, prunes: false, span: u64::MAX, drops: None, tamper: |_, _, _| () }
    }

    pub fn pruned(finalized: u64, latest: u64) -> Self {
        Self { latest, prunes: true, ..Self::archive(finalized) }
    }

    /// A client of these nodes that has just started. They serve until the set is dropped.
    pub async fn client(stage: &Stage, nodes: &[Self]) -> Result<(EvmProxy, JoinSet<()>)> {
        let (mut urls, mut servers) = (Vec::new(), JoinSet::new());
        for &node in nodes {
            let head = json!(stage.proxy.chain.header(Block::Number(node.latest)).await?.hash);
            let post = reqwest::Client::builder().no_proxy().build()?;
            let (listener, upstream) = (TcpListener::bind("127.0.0.1:0").await?, stage.url.clone());
            urls.push(format!("http://{}", listener.local_addr()?));
            let router = Router::new().fallback(move |body: Bytes| async move {
                let request = serde_json::from_slice(&body).unwrap();
                node.answer(post.post(upstream), &head, request).await.unwrap().to_string()
            });
            servers.spawn(async move { axum::serve(listener, router).await.unwrap() });
        }
        Ok((EvmProxy::new(EvmChain::new(&urls, CHAIN_ID, Sender::Shared)?, stage.proxy.address), servers))
    }

    async fn answer(self, upstream: reqwest::RequestBuilder, head: &Value, mut request: Value) -> Result<Value> {
        let (method, id) = (request["method"].as_str().unwrap_or_default().to_owned(), request["id"].clone());
        let refusal =
            |message| Ok(json!({ "jsonrpc": "2.0", "id": id, "error": { "code": -32000, "message": message } }));
        let number = |value: &Value| serde_json::from_value::<U64>(value.clone()).map(|number| number.to::<u64>());
        let params = &mut request["params"];
        match method.as_str() {
            "eth_getBlockByNumber" if params[0] == "latest" => params[0] = json!(U64::from(self.latest)),
            "eth_getBlockByNumber" if params[0] == "finalized" => params[0] = json!(U64::from(self.finalized)),
            "eth_call" | "eth_getBalance" if self.prunes && params[1] != *head => {
                return refusal("missing trie node");
            }
            "eth_getLogs" if number(&params[0]["toBlock"])? - number(&params[0]["fromBlock"])? >= self.span => {
                return refusal("query returned more than 10000 results");
            }
            _ => {}
        }
        let mut reply: Value = upstream.json(&request).send().await?.json().await?;
        if let Some(result) = reply.get_mut("result") {
            (self.tamper)(&method, &request["params"], result);
            if let (Some((event, drop)), Some(logs)) = (self.drops, result.as_array_mut())
                && logs.first().is_some_and(|log| log["topics"][0] == json!(event))
            {
                drop(logs);
            }
        }
        Ok(reply)
    }
}
