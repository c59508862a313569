//! What replies mean, in each client's own words.

use crate::{
    Error, Fault,
    FaultKind::{self, *},
    native::{
        Block, Sender,
        evm::{
            EvmChain,
            endpoint::LARGEST,
            mock::{self, Mock, Reply},
            reply,
        },
    },
};
use alloy::{
    primitives::{Address, B256, U64},
    providers::Provider,
    sol_types::{Revert, SolError},
};
use serde_json::{Value, json};

fn read(status: u16, body: impl ToString) -> Fault {
    reply::read::<U64>("http://node", "eth_call", status, body.to_string().as_bytes()).unwrap_err()
}

fn error(code: i64, message: &str, data: Value) -> Fault {
    read(200, json!({ "error": { "code": code, "message": message, "data": data } }))
}

const SAYINGS: &[(i64, &str, FaultKind)] = &[
    // geth, op-geth and Nitro
    (-32000, "already known", Known),
    (-32000, "nonce too low: address 0x01, tx: 4 state: 5", NonceUsed),
    (-32000, "replacement transaction underpriced", NonceHeld),
    (-32000, "transaction underpriced", Underpriced),
    (-32000, "transaction gas price below minimum: gas tip cap 1, minimum needed 25000000000", Underpriced),
    (-32000, "max fee per gas less than block base fee: address 0x01, maxFeePerGas: 1 baseFee: 2", Underpriced),
    (-32000, "tx fee (1.10 ether) exceeds the configured cap (1.00 ether)", FeeCap),
    (-32000, "insufficient funds for gas * price + value: address 0x01 have 1 want 2", Unfunded),
    (-32000, "gas required exceeds allowance (50000000)", OutOfGas),
    (-32000, "exceeds block gas limit", OutOfGas),
    (-32000, "transaction gas limit too high", OutOfGas),
    (-32000, "exceeds maximum per-transaction gas limit", OutOfGas),
    (-32000, "invalid opcode: INVALID", Reverted),
    (-32000, "missing trie node 5a (path )", Pruned),
    (-32000, "historical state 5a is not available", Pruned),
    (4444, "pruned history unavailable", Pruned),
    (-32000, "header for hash not found", Missing),
    (-32000, "finalized block not found", Missing),
    (-32000, "transaction indexing is in progress", Missing),
    (-32602, "block range extends beyond current head block", Missing),
    (-32000, "exceed maximum block range: 5000", Limit),
    (-32000, "oversized data", Limit),
    // reth
    (-32003, "transaction priority fee below minimum required priority fee 7", Underpriced),
    (-32003, "out of gas: gas required exceeds: 9", OutOfGas),
    (-32000, "exceeds max transaction gas limit", OutOfGas),
    (-32003, "EVM error: InvalidFEOpcode", Reverted),
    (-32603, "state at block #7 is pruned", Pruned),
    (-32001, "block not found: latest", Missing),
    (-32602, "query exceeds max block range 100000", Limit),
    // Besu, which has several uses for -32001 and -32005
    (-32000, "Known transaction", Known),
    (-32001, "Nonce too low", NonceUsed),
    (-32000, "Replacement transaction underpriced", NonceHeld),
    (-32009, "Gas price below configured minimum gas price", Underpriced),
    (-32009, "Gas price below current base fee", Underpriced),
    (-32000, "Transaction fee cap exceeded", FeeCap),
    (-32004, "Upfront gas cost exceeds account balance", Unfunded),
    (-32005, "Transaction gas limit cap exceeded", OutOfGas),
    (-32005, "Requested range exceeds maximum RPC range limit", Limit),
    (-32000, "World state unavailable", Pruned),
    (-39001, "Unknown block", Missing),
    (-32604, "Method not enabled", Unsupported),
    // ethrex
    (-32000, "Invalid params: Nonce for account too low", NonceUsed),
    (-32000, "Invalid params: Attempted to replace a pooled transaction with an underpriced transaction", NonceHeld),
    (-32000, "Invalid params: Account does not have enough balance to cover the tx cost", Unfunded),
    (-32000, "Invalid params: Transaction gas limit exceeded", OutOfGas),
    (3, "execution halted: reason=Out Of Gas, gas_used=9", OutOfGas),
    (3, "execution halted: reason=Invalid Opcode, gas_used=9", Reverted),
    (-32603, "Internal Error: state root missing for block 7", Pruned),
    // anvil
    (-32003, "transaction already imported", Known),
    (-32602, "BlockOutOfRangeError: block height is 9 but requested was 2", Pruned),
    (-32602, "BlockOutOfRangeError: block height is 9 but requested was 10", Missing),
    // Gateways
    (-32005, "limit exceeded", Busy),
    (-32005, "query returned more than 10000 results", Limit),
    (-32602, "the block range is too wide", Limit),
    (-32016, "over rate limit", Busy),
    // Words that look like a refusal, and are none
    (-32000, "unknown transaction", Down),
    (-32000, "your plan's fee is already due", Down),
    (-32603, "upstream reverted to a snapshot", Down),
    (3, "no gas station", Down),
];

#[test]
fn each_clients_words_have_their_meaning() {
    for &(code, message, kind) in SAYINGS {
        assert_eq!(error(code, message, Value::Null).kind, kind, "{message}");
    }
}

#[test]
fn a_revert_is_known_in_each_form_whatever_its_reason_says() {
    let reason = Revert::from("nonce too low").abi_encode();
    let hex = alloy::hex::encode_prefixed(&reason);
    for (code, message, data, expected) in [
        (3, "execution reverted: nonce too low", json!(hex), &reason[..]),
        (-32000, "Execution reverted", json!(hex), &reason),
        (-32603, "execution reverted", json!({ "originalError": { "data": hex } }), &reason),
        (-32015, "VM execution error", json!(format!("Reverted {hex}")), &reason),
        (-32000, "execution reverted", Value::Null, &[]),
        (-32015, "VM execution error", json!("revert"), &[]),
    ] {
        let fault = error(code, message, data);
        assert_eq!((fault.kind, fault.revert_data()), (Reverted, Some(expected)), "{message}");
    }
    assert_eq!(error(-32000, "header not found", json!(hex)).kind, Missing);
}

#[test]
fn what_is_no_result_is_a_fault_that_keeps_its_source() {
    let kinds =
        [(200, r#"{"result":null}"#), (200, "{}"), (200, r#"{"result":[]}"#), (200, "<p>"), (429, ""), (413, "")];
    assert_eq!(kinds.map(|(status, body)| read(status, body).kind), [Missing, Down, Down, Down, Busy, Limit]);
    assert_eq!(read(500, r#"{"result":"0x1"}"#).kind, Down);
    let source = std::error::Error::source(&error(7, "odd", Value::Null)).map(ToString::to_string);
    assert_eq!(source.as_deref(), Some("error 7: odd"));
}

#[tokio::test]
async fn a_reply_is_bounded() {
    let node = Mock::serve(|method, _| match method {
        "eth_getBlockByNumber" => Reply::Http(200, " ".repeat(LARGEST + 1)),
        _ => Reply::Usual,
    });
    assert_eq!(mock::chain(&[&node.await]).header(Block::Latest).await.unwrap_err().fault(), Some(Limit));
}

#[tokio::test]
async fn transactions_and_receipts_of_any_type_are_read_if_they_are_the_ones_asked_for() {
    let (hash, from) = (B256::repeat_byte(1), Address::repeat_byte(2));
    let node = Mock::serve(move |method, _| match method {
        "eth_getTransactionByHash" => Reply::ok(json!({ "type": "0x7e", "hash": hash, "from": from, "input": "0x05" })),
        "eth_getTransactionReceipt" => Reply::ok(json!({
            "type": "0x7e", "transactionHash": hash, "status": "0x1", "gasUsed": "0x9", "blockNumber": "0x3", "logs": [],
        })),
        _ => Reply::Usual,
    })
    .await;
    let chain = mock::chain(&[&node]);
    let transaction = |hash| chain.read(move |endpoint| async move { endpoint.transaction(hash).await });
    let receipt = |hash| chain.read(move |endpoint| async move { endpoint.receipt(hash).await });
    assert_eq!(transaction(hash).await.unwrap().unwrap().input[..], [5]);
    assert_eq!(receipt(hash).await.unwrap().unwrap().gas_used, 9);
    assert_eq!(transaction(B256::ZERO).await.unwrap_err().fault(), Some(Contradictory));
    assert_eq!(receipt(B256::ZERO).await.unwrap_err().fault(), Some(Contradictory));
}

#[tokio::test]
async fn no_error_holds_more_of_a_url_than_its_host() {
    const ECHO: &str = "no route for /Hidden?key=SECRET";
    let replies: [fn() -> Reply; 5] = [
        || Reply::error(-32000, ECHO),
        || Reply::Http(404, ECHO.into()),
        || Reply::Http(200, ECHO.into()),
        || Reply::ok(ECHO),
        || Reply::revert(&Revert::from(ECHO).abi_encode()),
    ];
    let mut nodes = Vec::new();
    for reply in replies {
        nodes.push(Mock::serve(move |method, _| if method == "eth_chainId" { Reply::Usual } else { reply() }).await);
    }
    let hangs_up = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let broken = format!("http://{}", hangs_up.local_addr().unwrap());
    tokio::spawn(async move { while hangs_up.accept().await.is_ok() {} });
    for base in nodes.iter().map(|node| &node.url).chain([&broken]) {
        for rest in ["/hidden?key=SECRET", "?key=SECRET&hidden"] {
            let chain = EvmChain::new(&[format!("{base}{rest}")], mock::CHAIN_ID, Sender::Shared).unwrap();
            let ours = chain.read(|endpoint| async move { endpoint.request::<U64>("eth_blockNumber", ()).await }).await;
            let alloys = chain.rpc(|provider| async move { provider.get_block_number().await }).await;
            for error in [ours.unwrap_err(), alloys.unwrap_err()] {
                let source = if let Error::Unreachable { cause, .. } = &error { cause.origin() } else { None };
                let shown = format!("{error} {error:?} {source:?} {:?}", chain.health()).to_lowercase();
                assert!(!shown.contains("secret") && !shown.contains("hidden"), "{shown}");
            }
        }
    }
}
