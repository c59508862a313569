//! The transactions that users and relayers send to the proxy. Whatever goes into one is read on an anchor.

use super::{
    Anchor, Endpoint, EvmProxy,
    abi::{self, DevToken, Proxy},
    delivery,
};
use crate::{
    Error, Identity, Result,
    native::{Action, Block, NativeChain, Sent, Status, paid_in, v1::lacks},
};
use alloy::{
    primitives::{
        Address, U256,
        aliases::{U24, U40, U96},
    },
    rpc::types::TransactionReceipt,
    sol_types::SolCall,
};
use lockstep_primitives::{
    api::Signal,
    bundle::SignedBundle,
    invocation::Invocation,
    keys::KeySet,
    leaf::{self, LeafIndex},
    message::Message,
};

impl EvmProxy {
    /// An action's calldata and value, once the proxy may take the tokens that it needs.
    pub(super) async fn prepare(&self, action: Action, sender: &Identity) -> Result<(Vec<u8>, U256)> {
        let status = self.status(Block::Latest).await?;
        if let Some(lack) = lacks(&action).filter(|_| status.version == 1) {
            return Err(lack);
        }
        let free = |input| (input, U256::ZERO);
        let force_exit = |token: [u8; 20], leaf, fee: u128| {
            let input = Proxy::forceExitCall::new((token.into(), leaf_index(leaf)?)).abi_encode();
            Ok::<_, Error>((input, U256::from(fee.max(status.settings.min_fee))))
        };
        Ok(match action {
            Action::Invoke { bundle, lock } => self.prepare_invocation(&status, &bundle, lock, 0, sender).await?,
            Action::InvokePaying { bundle, lock, fee } => {
                self.prepare_invocation(&status, &bundle, lock, fee, sender).await?
            }
            Action::ForceExit(token, leaf) => force_exit(token, leaf, 0)?,
            Action::ForceExitPaying(token, leaf, fee) => force_exit(token, leaf, fee)?,
            Action::Lock(up_to) => free(Proxy::lockCall::new((up_to,)).abi_encode()),
            Action::Revoke(index) => free(Proxy::revokeCall::new((index,)).abi_encode()),
            Action::Finalize(batch) => free(delivery::of_one(&batch, sender.account())),
            Action::FinalizeMany(batches) => free(delivery::of_many(&batches, sender.account())),
            Action::Signal(signal, keys) => free(signal_calldata(&signal, keys)?),
            Action::Claim(token, to) => free(Proxy::claimCall::new((token.into(), abi::address(to)?)).abi_encode()),
            Action::ClaimPart(token, to, amount) => {
                free(Proxy::claimPartCall::new((token.into(), abi::address(to)?, U256::from(amount))).abi_encode())
            }
            Action::PushClaim(token, owner) => {
                free(Proxy::pushClaimCall::new((token.into(), abi::address(owner)?)).abi_encode())
            }
            Action::Retry(id) => free(Proxy::retryCall::new((id, self.failed_call(id).await?)).abi_encode()),
            Action::Freeze(index) => free(Proxy::freezeCall::new((index,)).abi_encode()),
            Action::Refund(index) => free(Proxy::refundCall::new((index,)).abi_encode()),
            Action::Exit { leaf, token, balance, to, proof } => free(
                Proxy::exitCall::new((leaf_index(leaf)?, token.into(), balance, abi::address(to)?, proof.0.into()))
                    .abi_encode(),
            ),
        })
    }

    pub(super) fn sent(&self, receipt: &TransactionReceipt) -> Sent {
        let index = self.invocations_in(receipt.logs()).next();
        Sent { transaction: receipt.transaction_hash.0, index, gas: receipt.gas_used }
    }

    async fn prepare_invocation(
        &self,
        status: &Status,
        signed: &SignedBundle,
        lock: bool,
        fee: u128,
        sender: &Identity,
    ) -> Result<(Vec<u8>, U256)> {
        let (token, amount) = paid_in(signed, status.settings.chain, leaf::Address::evm(sender.evm.address().into()))?;
        let token = Address::from(token);
        let fee = U96::try_from(fee).map_err(|_| Error::Input("a fee must be below 2^96".into()))?;
        if !token.is_zero() {
            self.allow(token, U256::from(amount), sender).await?;
        }
        let invocation = Invocation::from(signed);
        let request = Proxy::Request {
            token,
            amount,
            expiry: U40::from(signed.bundle.expiry),
            steps: invocation.terms[1..].iter().map(|step| step.map(U256::from_be_bytes)).collect(),
            payloads: invocation.payloads.into_iter().map(|payload| payload.into_inner().into()).collect(),
            signatures: invocation.signatures.into_inner().into(),
            lock,
        };
        // A batch may have raised the least fee while the allowance was being mined.
        let fee = fee.max(U96::saturating_from(self.status(Block::Latest).await?.settings.min_fee));
        let input = match status.version {
            1 => Proxy::invokeCall::new((request,)).abi_encode(),
            _ => {
                let no_permit = Proxy::Permit { deadline: U256::ZERO, v: 0, r: [0; 32].into(), s: [0; 32].into() };
                Proxy::invokePayingCall::new((request, fee, no_permit)).abi_encode()
            }
        };
        Ok((input, U256::from(fee) + U256::from(if token.is_zero() { amount } else { 0 })))
    }

    /// Lets the proxy take just this amount, unless it may already.
    async fn allow(&self, token: Address, amount: U256, sender: &Identity) -> Result<()> {
        let query = &DevToken::allowanceCall::new((sender.evm.address(), self.address));
        let read = |on: Endpoint, anchor: Anchor| async move { on.call(token, query.clone(), anchor.state).await };
        let allowance = self.anchored(Block::Latest, read).await?;
        if allowance >= amount {
            return Ok(());
        }
        // Some tokens refuse to go from one allowance straight to another.
        for value in (!allowance.is_zero()).then_some(U256::ZERO).into_iter().chain([amount]) {
            let approve = DevToken::approveCall::new((self.address, value)).abi_encode();
            self.chain.send(token.into(), approve, U256::ZERO, &sender.evm).await?;
        }
        Ok(())
    }
}

pub(super) fn leaf_index(leaf: LeafIndex) -> Result<U24> {
    U24::try_from(leaf).map_err(|_| Error::Input(format!("leaf {leaf} is out of range")))
}

fn signal_calldata(signal: &Signal, keys: Option<KeySet>) -> Result<Vec<u8>> {
    let certificate = signal.certificate.0.into();
    match (signal.message, keys) {
        (Message::Skip(round), _) => Ok(Proxy::skipCall::new((round, certificate)).abi_encode()),
        (Message::RevokeSkip(round), _) => Ok(Proxy::revokeSkipCall::new((round, certificate)).abi_encode()),
        (Message::Keys { serial, .. }, Some(keys)) => {
            Ok(Proxy::announceKeysCall::new((serial, keys.0.into_inner().into(), certificate)).abi_encode())
        }
        _ => Err(Error::Input("a signal is a skip, a revoke-skip, or an announcement with its key set".into())),
    }
}
