//! Putting a proxy on a chain.

use super::{
    EvmChain,
    abi::{Proxy, uint},
};
use crate::{Error, Result, native::Settings};
use alloy::{
    primitives::{Address, TxKind, U256, aliases::U96},
    signers::local::PrivateKeySigner,
    sol_types::SolConstructor,
};
use lockstep_primitives::{Word, batch::BatchNumber, keys::KeySet};

/// The last batch from before a proxy existed: number and time 0 at genesis.
#[derive(Clone, Copy, Debug)]
pub struct Start {
    /// Its number.
    pub number: BatchNumber,
    /// Its time.
    pub time: u64,
    /// The state root after it. Only version 1 reads this: a partial proxy starts at the empty subtree.
    pub root: Word,
    /// The voters after it.
    pub voter_root: Word,
}

/// A contract's creation code, from its artifact, followed by its constructor's arguments.
pub fn creation_code(artifact: &str, constructor: &impl SolConstructor) -> Vec<u8> {
    [hex::decode(artifact.trim()).expect("artifacts are hex"), constructor.abi_encode()].concat()
}

/// The code that creates a proxy.
pub fn proxy_code(settings: Settings, start: Start, keys: &KeySet) -> Result<Vec<u8>> {
    let config = Proxy::Config {
        deployment: uint(settings.deployment),
        chain: settings.chain,
        revokeDelay: settings.revoke_delay,
        freezeDelay: settings.freeze_delay,
        keyDelay: settings.key_delay,
        minFee: U96::try_from(settings.min_fee).map_err(|_| Error::Input("the least fee must be below 2^96".into()))?,
    };
    let start = Proxy::Start {
        number: start.number,
        time: start.time,
        root: uint(start.root),
        voterRoot: uint(start.voter_root),
    };
    let constructor = Proxy::constructorCall::new((config, start, keys.0.to_vec().into()));
    Ok(creation_code(include_str!("../../../../contracts/artifacts/Proxy.bin"), &constructor))
}

impl EvmChain {
    /// Creates a contract.
    pub async fn create(&self, code: Vec<u8>, signer: &PrivateKeySigner) -> Result<Address> {
        let receipt = self.send(TxKind::Create, code, U256::ZERO, signer).await?;
        receipt.contract_address.ok_or_else(|| Error::Unexpected("the receipt names no contract".into()))
    }

    /// Deploys a proxy. Its constructor refuses a chain without the EIP-2537 precompiles.
    pub async fn deploy_proxy(
        &self,
        settings: Settings,
        start: Start,
        keys: &KeySet,
        signer: &PrivateKeySigner,
    ) -> Result<Address> {
        self.create(proxy_code(settings, start, keys)?, signer).await
    }
}
