//! The one place that decides what an endpoint's reply means. Whatever is not recognised is the endpoint's fault.

use super::abi::{Proxy, revert_name};
use crate::{
    fault::{Fault, FaultKind, FaultKind::*, Source},
    redact,
};
use alloy::{
    primitives::Bytes,
    transports::{RpcError, TransportError, http::reqwest},
};
use serde::{Deserialize, de::DeserializeOwned};
use serde_json::{Value, value::RawValue};
use std::{collections::BTreeMap, error::Error, iter::successors};

/// What clients say where they have no code of their own for it, in lower case. The first that a message holds counts.
/// geth's words are also those of op-geth and Nitro, and often of reth and anvil.
const PHRASES: &[(&str, FaultKind)] = &[
    ("already known", Known),                                        // geth
    ("transaction already imported", Known),                         // anvil
    ("nonce too low", NonceUsed),                                    // geth, Besu
    ("nonce for account too low", NonceUsed),                        // ethrex
    ("nonce already used", NonceUsed),                               // ethrex
    ("replacement transaction underpriced", NonceHeld),              // geth, Besu
    ("replace a pooled transaction with an underpriced", NonceHeld), // ethrex
    ("transaction underpriced", Underpriced),                        // geth
    ("transaction gas price below minimum", Underpriced),            // geth
    ("max fee per gas less than block base fee", Underpriced),       // geth
    ("below minimum required priority fee", Underpriced),            // reth
    ("gas price below configured minimum gas price", Underpriced),   // Besu
    ("gas price below current base fee", Underpriced),               // Besu
    ("exceeds the configured cap", FeeCap),                          // geth
    ("transaction fee cap exceeded", FeeCap),                        // Besu
    ("insufficient funds for", Unfunded),                            // geth, Besu
    ("cost exceeds account balance", Unfunded),                      // Besu
    ("does not have enough balance to cover", Unfunded),             // ethrex
    ("sender's cumulative pending-tx cost", Unfunded),               // ethrex
    ("insufficient account funds", Unfunded),                        // ethrex
    ("out of gas", OutOfGas),                                        // geth, ethrex
    ("gas required exceeds allowance", OutOfGas),                    // geth
    ("exceeds block gas limit", OutOfGas),                           // geth, Besu
    ("gas limit too high", OutOfGas),                                // geth
    ("exceeds maximum per-transaction gas limit", OutOfGas),         // op-geth
    ("exceeds max transaction gas limit", OutOfGas),                 // reth
    ("intrinsic gas too high", OutOfGas),                            // reth
    ("transaction gas limit cap exceeded", OutOfGas),                // Besu
    ("transaction gas limit exceed", OutOfGas),                      // ethrex
    ("invalid opcode", Reverted),                                    // geth, ethrex
    ("invalid jump", Reverted),                                      // geth, ethrex
    ("evm error: invalid", Reverted),                                // reth
    ("evm error invalid", Reverted),                                 // anvil
    ("missing trie node", Pruned),                                   // geth
    ("historical state", Pruned),                                    // geth
    (" is pruned", Pruned),                                          // reth
    ("world state unavailable", Pruned),                             // Besu
    ("state root missing for block", Pruned),                        // ethrex
    ("required data unavailable", Pruned),                           // anvil
    ("header not found", Missing),                                   // geth
    ("header for hash not found", Missing),                          // geth
    ("block not found", Missing),                                    // geth, Besu
    ("unknown block", Missing),                                      // geth, Besu, ethrex
    ("block range extends beyond current head", Missing),            // geth
    ("transaction indexing is in progress", Missing),                // geth
    ("could not get header for block", Missing),                     // ethrex
    ("could not get body for block", Missing),                       // ethrex
    ("resource not found", Missing),                                 // Besu, anvil
    ("exceed maximum block range", Limit),                           // geth
    ("query exceeds max", Limit),                                    // reth
    ("exceeds maximum rpc range limit", Limit),                      // Besu
    ("query returned more than", Limit),                             // gateways
    ("block range", Limit),                                          // gateways
    ("oversized data", Limit),                                       // geth
    ("transaction size exceeds the maximum", Limit),                 // Besu
    ("transaction encoded size", Limit),                             // ethrex
    ("max initcode size exceeded", Limit),                           // geth
    ("max init code size exceeded", Limit),                          // ethrex
    ("rate limit", Busy),                                            // gateways
    ("request limit", Busy),                                         // gateways
    ("too many requests", Busy),                                     // gateways
];

#[derive(Deserialize)]
struct Refusal {
    code: i64,
    #[serde(default)]
    message: String,
    #[serde(default)]
    data: Value,
}

/// The result in an HTTP reply to `method` from `url`. A null is [`Missing`], unless `T` can be null.
pub fn read<T: DeserializeOwned>(url: &str, method: &str, status: u16, body: &[u8]) -> Result<T, Fault> {
    let fields = serde_json::from_slice::<BTreeMap<String, &RawValue>>(body);
    let field = |name: &str| fields.as_ref().ok()?.get(name).map(|value| value.get());
    if let Some(refusal) = field("error").and_then(|error| serde_json::from_str(error).ok()) {
        return Err(of_refusal(url, refusal, of_status(status)));
    }
    if !(200..300).contains(&status) {
        return Err(Fault::of(of_status(status), Source::Http(status)));
    }
    let result = field("result").ok_or_else(|| malformed(url, "it is not a JSON-RPC result"))?;
    serde_json::from_str(result).map_err(|error| match result {
        "null" => Fault::new(Missing, format!("it answers {method} with null")),
        _ => malformed(url, error),
    })
}

pub fn malformed(url: &str, cause: impl ToString) -> Fault {
    Fault::of(Down, Source::Malformed(redact::text(url, &cause.to_string())))
}

pub fn of_connection(url: &str, error: &reqwest::Error) -> Fault {
    // The outermost error only repeats the URL. The innermost names the cause.
    let root = successors(Some(error as &dyn Error), |&error| error.source()).last().unwrap_or(error);
    let text = redact::text(url, &root.to_string());
    Fault::of(Down, if error.is_connect() { Source::Connect(text) } else { Source::Transport(text) })
}

/// The same, for a request that alloy made.
pub fn of_alloy(url: &str, error: TransportError) -> Fault {
    match error {
        RpcError::ErrorResp(reply) => {
            let data = reply.data.and_then(|data| serde_json::from_str(data.get()).ok()).unwrap_or_default();
            of_refusal(url, Refusal { code: reply.code, message: reply.message.into(), data }, Down)
        }
        RpcError::NullResp => Fault::new(Missing, "it answers with null"),
        RpcError::DeserError { err, .. } => malformed(url, err),
        RpcError::Transport(error) => match (error.as_http_error(), error.as_custom().and_then(|x| x.downcast_ref())) {
            (Some(reply), _) => Fault::of(of_status(reply.status), Source::Http(reply.status)),
            (_, Some(error)) => of_connection(url, error),
            _ => Fault::of(Down, Source::Transport(redact::text(url, &error.to_string()))),
        },
        other => malformed(url, other),
    }
}

fn of_status(status: u16) -> FaultKind {
    match status {
        413 => Limit,
        429 | 503 => Busy,
        _ => Down,
    }
}

fn of_refusal(url: &str, refusal: Refusal, otherwise: FaultKind) -> Fault {
    let source = Source::Rpc { code: refusal.code, message: redact::text(url, &refusal.message) };
    if let Some(data) = revert_data(&refusal) {
        // The names of the proxy's errors are our own words, and callers know them.
        let ours = data.first_chunk().is_some_and(|&x| Proxy::ProxyErrors::name_by_selector(x).is_some());
        let name = if ours { revert_name(&data) } else { redact::text(url, &revert_name(&data)) };
        return Fault::reverted(name, data.into(), source);
    }
    let message = refusal.message.to_lowercase();
    let by_phrase = PHRASES.iter().find(|(phrase, _)| message.contains(phrase)).map(|&(_, kind)| kind);
    let by_code = match refusal.code {
        // Besu's words for it are also the end of "unknown transaction".
        _ if message.starts_with("known transaction") => Known,
        -32601 | -32604 => Unsupported,
        -32005 | 429 => Busy,
        -32001 | -39001 => Missing,
        4444 => Pruned,
        // anvil says this both of a block that it has dropped, and of one that is yet to come.
        _ if message.starts_with("blockoutofrangeerror") => out_of_range(&message),
        _ => otherwise,
    };
    Fault::of(by_phrase.unwrap_or(by_code), source)
}

/// "block height is 9 but requested was 2"
fn out_of_range(message: &str) -> FaultKind {
    let numbers: Vec<u64> = message.split(' ').filter_map(|word| word.parse().ok()).collect();
    if matches!(numbers[..], [height, asked] if asked <= height) { Pruned } else { Missing }
}

/// What the code reverted with, if the reply says that it reverted.
fn revert_data(Refusal { code, message, data }: &Refusal) -> Option<Bytes> {
    // Some gateways wrap the node's error in one of their own.
    let text = [data, &data["data"], &data["originalError"]["data"]].into_iter().find_map(Value::as_str);
    let (text, message) = (text.unwrap_or_default().to_lowercase(), message.to_lowercase());
    let bytes = |text: &str| text.strip_prefix("0x")?.parse::<Bytes>().ok();
    match text.strip_prefix("reverted ") {
        // Nethermind says it in the data.
        Some(rest) => bytes(rest),
        None if text == "revert" || message.starts_with("execution reverted") => Some(bytes(&text).unwrap_or_default()),
        None => bytes(&text).filter(|_| *code == 3),
    }
}
