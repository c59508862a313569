//! Telling a proxy of version 1 from a later one.

use super::{Endpoint, abi::Proxy};
use crate::{Fault, FaultKind};
use alloy::{eips::BlockId, primitives::Address, sol_types::SolCall};

/// A proxy's version. Version 1 has no function that tells it, so there the call reverts with no reason. An
/// endpoint's own failure must never pass for that: it would hide a notice from a relayer.
pub async fn version(endpoint: &Endpoint, proxy: Address, at: BlockId) -> Result<u8, Fault> {
    match endpoint.call(proxy, Proxy::versionCall {}, at).await {
        Ok(version @ 2..) => Ok(version),
        Err(fault) if fault.revert_data() == Some(&[]) => Ok(1),
        Err(fault) if fault.kind != FaultKind::Reverted => Err(fault),
        _ => {
            Err(Fault::new(FaultKind::NoContract, format!("{proxy} does not answer {}", Proxy::versionCall::SIGNATURE)))
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::{
        Error, Identity, NativeChain,
        native::{
            Action, Block,
            evm::{
                anchor::tests::{Served, proxy},
                mock::{Mock, Reply},
            },
        },
    };
    use serde_json::{Value, json};

    fn error(code: i64, message: &str, data: Value) -> Reply {
        Reply::Error(code, message.into(), data)
    }

    /// An endpoint that answers for the version with these replies, in turn.
    async fn telling(replies: Vec<Reply>) -> Mock {
        let mut replies = replies.into_iter();
        Mock::serve(move |method, params| match params[0]["input"] == "0x54fd4d50" {
            true => replies.next().unwrap(),
            false => Served::OURS.reply(method, params),
        })
        .await
    }

    async fn told(reply: Reply) -> Option<u8> {
        Some(proxy(&[&telling(vec![reply]).await]).status(Block::Latest).await.ok()?.version)
    }

    #[tokio::test]
    async fn only_a_bare_revert_means_version_1() {
        assert_eq!(told(Reply::ok(format!("0x{:064x}", 2))).await, Some(2));
        assert_eq!(told(error(3, "execution reverted", json!("0x"))).await, Some(1));
        assert_eq!(told(error(-32000, "execution reverted", Value::Null)).await, Some(1));
        assert_eq!(told(error(-32015, "VM execution error", json!("revert"))).await, Some(1));
        let failures = [
            error(-32000, "unknown block", Value::Null),
            error(-32000, "out of gas", Value::Null),
            error(-32603, "internal error", Value::Null),
            error(3, "execution reverted", json!("0x12345678")),
            Reply::ok("0x"),
        ];
        for (place, failure) in failures.into_iter().enumerate() {
            assert_eq!(told(failure).await, None, "failure {place}");
        }
    }

    #[tokio::test]
    async fn a_failure_is_not_kept_and_version_1_refuses_the_new_actions_by_name() {
        let endpoint = telling(vec![error(-32603, "internal error", Value::Null), Reply::revert(&[])]).await;
        let (proxy, who, nobody) = (proxy(&[&endpoint]), Identity::from_seed(&[1; 32]), Default::default());
        assert!(matches!(proxy.send(Action::Retry(0), &who).await, Err(Error::Unreachable { .. })));
        let claims = [Action::PushClaim([0; 20], nobody), Action::ClaimPart([0; 20], nobody, 1)];
        for action in claims.into_iter().chain([Action::Retry(0), Action::FinalizeMany(vec![])]) {
            assert!(proxy.send(action, &who).await.unwrap_err().to_string().contains("is of version 1"));
        }
    }
}
