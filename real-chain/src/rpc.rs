//! ethrex's public RPC methods, over HTTP. Its own server cannot start without the peer-to-peer stack.

use crate::{driver, receipts};
use anyhow::Result;
use axum::{Json, Router, extract::State, routing::post};
use ethrex_blockchain::Blockchain;
use ethrex_common::H512;
use ethrex_p2p::types::{Node, NodeRecord};
use ethrex_rpc::{
    ClientVersion, DEFAULT_HTTP_API, GasTipEstimator, NodeData, RpcApiContext, RpcErr, RpcRequestWrapper,
    map_http_requests, rpc_response, start_block_executor, utils::RpcRequest,
};
use serde_json::Value;
use std::{net::Ipv4Addr, sync::Arc};
use tokio::{net::TcpListener, sync::Mutex};

pub async fn serve(listener: TcpListener, chain: Arc<Blockchain>, gas_ceil: u64) -> Result<()> {
    // The methods want the node's identity among its peers, of which it has none.
    let node = Node::new(Ipv4Addr::LOCALHOST.into(), 0, 0, H512::zero());
    let [name, version, branch, commit, system, compiler] = ["ethrex", "24", "", "", "", ""].map(String::from);
    let context = RpcApiContext {
        storage: chain.store().clone(),
        block_worker_channel: start_block_executor(chain.clone()),
        blockchain: chain,
        active_filters: Default::default(),
        syncer: None,
        peer_handler: None,
        node_data: NodeData {
            jwt_secret: Default::default(),
            local_p2p_node: node,
            local_node_record: NodeRecord::default(),
            client_version: ClientVersion::new(name, version, branch, commit, system, compiler),
            extra_data: Default::default(),
        },
        gas_tip_estimator: Arc::new(Mutex::new(GasTipEstimator::new())),
        log_filter_handler: None,
        gas_ceil,
        ws: None,
        allowed_namespaces: Arc::new(DEFAULT_HTTP_API.iter().copied().collect()),
    };
    Ok(axum::serve(listener, Router::new().route("/", post(handle)).with_state(context)).await?)
}

async fn handle(State(context): State<RpcApiContext>, Json(body): Json<RpcRequestWrapper>) -> Json<Value> {
    Json(match body {
        RpcRequestWrapper::Single(request) => answer(request, context).await,
        RpcRequestWrapper::Multiple(requests) => {
            let mut answers = Vec::new();
            for request in requests {
                answers.push(answer(request, context.clone()).await);
            }
            answers.into()
        }
    })
}

async fn answer(request: RpcRequest, context: RpcApiContext) -> Value {
    let first = request.params.iter().flatten().next().cloned().unwrap_or_default();
    let internal = |error: anyhow::Error| RpcErr::Internal(error.to_string());
    let outcome = match request.method.as_str() {
        "eth_getTransactionReceipt" => receipts::of_transaction(&context.storage, first).await.map_err(internal),
        "eth_getBlockReceipts" => receipts::of_block(&context.storage, first).await.map_err(internal),
        // The one method that ethrex lacks. It is named as in anvil.
        "evm_increaseTime" => serde_json::from_value(request.params.into())
            .map(|(seconds,)| driver::skip(seconds).into())
            .map_err(Into::into),
        _ => map_http_requests(&request, context).await,
    };
    rpc_response(request.id, outcome).expect("JSON converts to JSON")
}
