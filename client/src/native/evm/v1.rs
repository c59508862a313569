//! Telling a proxy of version 1 from a later one.

use super::{EvmChain, abi::Proxy};
use crate::{Error, Result};
use alloy::{
    eips::BlockId, primitives::Address, providers::Provider, rpc::types::TransactionRequest, sol_types::SolCall,
    transports::TransportError,
};

/// A proxy's version. Version 1 has no function that tells it, so there the call reverts.
pub async fn version(chain: &EvmChain, proxy: Address) -> Result<u8> {
    let request = &TransactionRequest::default().to(proxy).input(Proxy::versionCall {}.abi_encode().into());
    let reply = chain.rpc(|provider| async move {
        match provider.call(request.clone()).block(BlockId::latest()).await {
            Err(error) if is_bare_revert(&error) => Ok(None),
            other => other.map(Some),
        }
    });
    let Some(reply) = reply.await? else { return Ok(1) };
    let version = Proxy::versionCall::abi_decode_returns(&reply).ok().filter(|&version| version > 1);
    version.ok_or_else(|| Error::Unexpected(format!("{proxy} does not answer {}", Proxy::versionCall::SIGNATURE)))
}

/// Whether the code ran and reverted with no reason. An endpoint's own failure must never pass for that: the answer
/// is kept, and would hide a notice from a relayer for as long as it runs.
fn is_bare_revert(error: &TransportError) -> bool {
    let Some(reply) = error.as_error_resp() else { return false };
    let (message, data) = (reply.message.to_lowercase(), reply.data.as_ref().map_or("", |data| data.get()));
    // Nethermind and OpenEthereum say it in the data.
    let in_data = ["\"revert\"", "\"reverted 0x\""].contains(&data.to_lowercase().as_str());
    (message.contains("revert") || in_data) && reply.as_revert_data().is_none_or(|reason| reason.is_empty())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        Identity, NativeChain,
        native::{Action, Sender, evm::EvmProxy},
    };
    use serde_json::{Value, json};
    use std::{
        io::{BufRead, BufReader, Read, Write},
        net::TcpListener,
    };

    /// A proxy behind an endpoint that answers calls with these replies, in turn.
    fn proxy(replies: Vec<Value>) -> EvmProxy {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let url = format!("http://{}", listener.local_addr().unwrap());
        std::thread::spawn(move || {
            for (mut reply, stream) in [json!({ "result": "0x1" })].into_iter().chain(replies).zip(listener.incoming())
            {
                let mut stream = BufReader::new(stream.unwrap());
                let head = stream.by_ref().lines().map(Result::unwrap).take_while(|line| !line.is_empty());
                let lengths: Vec<u64> = head.filter_map(|x| x.strip_prefix("content-length: ")?.parse().ok()).collect();
                let request: Value = serde_json::from_reader(stream.by_ref().take(lengths[0])).unwrap();
                (reply["jsonrpc"], reply["id"]) = ("2.0".into(), request["id"].clone());
                write!(stream.get_mut(), "HTTP/1.1 200 OK\r\nconnection: close\r\n\r\n{reply}").unwrap();
            }
        });
        EvmProxy::new(EvmChain::new(&[url], 1, Sender::Shared).unwrap(), Address::repeat_byte(1))
    }

    fn error(code: i64, message: &str, data: Value) -> Value {
        json!({ "error": { "code": code, "message": message, "data": data } })
    }

    async fn told(reply: Value) -> Option<u8> {
        let proxy = proxy(vec![reply]);
        version(&proxy.chain, proxy.address).await.ok()
    }

    #[tokio::test]
    async fn only_a_bare_revert_means_version_1() {
        assert_eq!(told(json!({ "result": format!("0x{:064x}", 2) })).await, Some(2));
        assert_eq!(told(error(3, "execution reverted", json!("0x"))).await, Some(1));
        assert_eq!(told(error(-32000, "execution reverted", Value::Null)).await, Some(1));
        assert_eq!(told(error(-32015, "VM execution error", json!("revert"))).await, Some(1));
        for failure in [
            error(-32000, "unknown block", Value::Null),
            error(-32000, "out of gas", Value::Null),
            error(-32603, "internal error", Value::Null),
            error(3, "execution reverted", json!("0x12345678")),
            json!({ "result": "0x" }),
        ] {
            assert_eq!(told(failure.clone()).await, None, "{failure}");
        }
    }

    #[tokio::test]
    async fn a_failure_is_not_kept_and_version_1_refuses_the_new_actions_by_name() {
        let proxy =
            proxy(vec![error(-32603, "internal error", Value::Null), error(3, "execution reverted", json!("0x"))]);
        let (who, nobody) = (Identity::from_seed(&[1; 32]), Default::default());
        assert!(matches!(proxy.send(Action::Retry(0), &who).await, Err(Error::Unreachable { .. })));
        let claims = [Action::PushClaim([0; 20], nobody), Action::ClaimPart([0; 20], nobody, 1)];
        for action in claims.into_iter().chain([Action::Retry(0), Action::FinalizeMany(vec![])]) {
            assert!(proxy.send(action, &who).await.unwrap_err().to_string().contains("is of version 1"));
        }
    }
}
