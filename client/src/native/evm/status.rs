//! Reading the proxy's status from the state of one block.

use super::{
    Endpoint, EvmProxy,
    abi::{Proxy, word},
    v1,
};
use crate::{
    Fault, FaultKind, Result,
    native::{Settings, Status},
};
use alloy::{eips::BlockId, rpc::types::Header, sol_types::SolCall};

/// What is known of a proxy at a block.
#[derive(Clone, Copy)]
pub(super) struct State {
    pub status: Status,
    pub finalized_in: u64,
}

/// A time or a block that the proxy gives as 0 if there is none.
pub(super) fn given(value: u64) -> Option<u64> {
    (value != 0).then_some(value)
}

pub(super) fn contradiction(text: impl Into<String>) -> Fault {
    Fault::new(FaultKind::Contradictory, text.into())
}

impl EvmProxy {
    /// Calls one of the proxy's views. None of them reverts, so an endpoint that says so has something else there.
    pub(super) async fn view<C: SolCall>(&self, endpoint: &Endpoint, call: C, at: BlockId) -> Result<C::Return, Fault> {
        let other = || Fault::new(FaultKind::NoContract, format!("{} does not answer {}", self.address, C::SIGNATURE));
        let reply = endpoint.call(self.address, call, at).await;
        reply.map_err(|fault| if fault.kind == FaultKind::Reverted { other() } else { fault })
    }

    pub(super) async fn read_state(&self, endpoint: &Endpoint, header: &Header) -> Result<State, Fault> {
        let at = header.hash.into();
        let (settings, version, status, keys) = tokio::try_join!(
            self.read_settings(endpoint, at),
            v1::version(endpoint, self.address, at),
            self.view(endpoint, Proxy::statusCall {}, at),
            self.view(endpoint, Proxy::pendingKeysCall {}, at),
        )?;
        if status.consumed > status.locked || status.locked > status.length {
            return Err(contradiction("the queue's cursors are out of order"));
        }
        let common = Status {
            block: header.number,
            now: header.timestamp,
            settings,
            number: status.number,
            time: status.time,
            root: word(status.root)?,
            voter_root: word(status.voterRoot)?,
            key_id: status.keyId.0,
            key_serial: keys.serial,
            keys_usable_at: (!keys.keyId.is_zero()).then_some(keys.usableAt),
            consumed: status.consumed,
            locked: status.locked,
            length: status.length,
            frozen: status.frozen,
            version,
            fee_floor: settings.min_fee,
            ..Status::default()
        };
        let finalized_in = status.finalizedIn;
        if version == 1 {
            return Ok(State { status: common, finalized_in });
        }
        let (timers, last_recorded, floor, height) = tokio::try_join!(
            self.view(endpoint, Proxy::timersCall {}, at),
            self.view(endpoint, Proxy::lastRecordedCall {}, at),
            self.view(endpoint, Proxy::feeFloorCall {}, at),
            self.view(endpoint, Proxy::heightCall {}, at),
        )?;
        // Logs are found, and finality is judged, by the block numbers that the proxy stores.
        if height != header.number {
            return Err(contradiction(format!("in its block {}, the proxy counts block {height}", header.number)));
        }
        let status = Status {
            oldest_lock: given(timers.oldestLock),
            noticed_at: given(timers.noticedAt),
            keys_lapse_at: given(timers.keysLapseAt),
            partial: true,
            last_recorded,
            fee_floor: floor.to(),
            ..common
        };
        Ok(State { status, finalized_in })
    }

    async fn read_settings(&self, endpoint: &Endpoint, at: BlockId) -> Result<Settings, Fault> {
        let config = self.view(endpoint, Proxy::configCall {}, at).await?;
        let (deployment, chain) = (word(config.deployment)?, config.chain);
        if self.deployment.is_some_and(|ours| ours != deployment) || self.index.is_some_and(|ours| ours != chain) {
            let text = format!(
                "its proxy was deployed for another network, or another chain index: index {chain} of {deployment}"
            );
            return Err(Fault::new(FaultKind::WrongChain, text));
        }
        Ok(Settings {
            deployment,
            chain,
            revoke_delay: config.revokeDelay,
            freeze_delay: config.freezeDelay,
            key_delay: config.keyDelay,
            min_fee: config.minFee.to(),
        })
    }
}
