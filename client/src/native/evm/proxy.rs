//! The Solidity proxy, behind [`NativeChain`].

use super::{
    EvmChain,
    abi::{self, DevToken, Proxy, word},
    delivery, v1,
};
use crate::{
    Error, Identity, Result,
    native::{
        Action, Block, Entry, FailedCall, Funds, Mined, NativeChain, RoundState, Sent, Settings, Status, Token,
        paid_in, trail::Trail, v1::lacks,
    },
};
use alloy::{
    eips::BlockId,
    primitives::{
        Address, B256, U256,
        aliases::{U24, U40},
    },
    providers::Provider,
    rpc::types::Header,
    sol_types::SolCall,
};
use async_trait::async_trait;
use lockstep_primitives::{
    api::Signal,
    batch::{Batch, BatchNumber, Round},
    bundle::SignedBundle,
    invocation::Invocation,
    keys::KeySet,
    leaf::{self, LeafIndex},
    message::Message,
    word::Hash,
};
use tokio::sync::{Mutex, OnceCell};

/// A proxy contract.
pub struct EvmProxy {
    /// Its chain.
    pub chain: EvmChain,
    /// Its address.
    pub address: Address,
    pub(super) trail: Trail,
    version: OnceCell<u8>,
    /// The last status read at a final block, and at the latest. Relayers poll far more often than blocks come.
    statuses: [Mutex<Option<(B256, Status)>>; 2],
}

impl EvmProxy {
    /// The proxy at an address.
    pub fn new(chain: EvmChain, address: Address) -> Self {
        Self { chain, address, trail: Trail::default(), version: OnceCell::new(), statuses: Default::default() }
    }

    /// Read each time, since the least fee moves.
    pub(super) async fn settings(&self, at: BlockId) -> Result<Settings> {
        let config = self.chain.call(self.address, Proxy::configCall {}, at).await?;
        Ok(Settings {
            deployment: word(config.deployment)?,
            chain: config.chain,
            revoke_delay: config.revokeDelay,
            freeze_delay: config.freezeDelay,
            key_delay: config.keyDelay,
            min_fee: config.minFee.to(),
        })
    }

    async fn read_status(&self, header: &Header, version: u8) -> Result<Status> {
        let at = header.hash.into();
        let (settings, status, keys) = tokio::try_join!(
            self.settings(at),
            self.chain.call(self.address, Proxy::statusCall {}, at),
            self.chain.call(self.address, Proxy::pendingKeysCall {}, at),
        )?;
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
        if version == 1 {
            return Ok(common);
        }
        let (timers, last_recorded, floor) = tokio::try_join!(
            self.chain.call(self.address, Proxy::timersCall {}, at),
            self.chain.call(self.address, Proxy::lastRecordedCall {}, at),
            self.chain.call(self.address, Proxy::feeFloorCall {}, at),
        )?;
        let [oldest_lock, noticed_at, keys_lapse_at] =
            [timers.oldestLock, timers.noticedAt, timers.keysLapseAt].map(|time| (time != 0).then_some(time));
        Ok(Status {
            oldest_lock,
            noticed_at,
            keys_lapse_at,
            partial: true,
            last_recorded,
            fee_floor: floor.to(),
            ..common
        })
    }

    async fn least_fee(&self) -> Result<u128> {
        Ok(self.settings(BlockId::latest()).await?.min_fee)
    }

    /// A contract's code never changes, so it is asked once.
    pub(super) async fn version(&self) -> Result<u8> {
        self.version.get_or_try_init(|| v1::version(&self.chain, self.address)).await.copied()
    }

    pub(super) async fn block(&self, at: Block) -> Result<BlockId> {
        Ok(self.chain.header(at).await?.hash.into())
    }

    async fn balance(&self, token: Address, of: Address, at: BlockId) -> Result<u128> {
        let balance = match token.is_zero() {
            true => self.chain.rpc(|provider| async move { provider.get_balance(of).block_id(at).await }).await?,
            false => self.chain.call(token, DevToken::balanceOfCall::new((of,)), at).await?,
        };
        Ok(balance.saturating_to())
    }

    /// The calldata and the value of an invocation, once the proxy may take its tokens.
    async fn prepare_invocation(
        &self,
        signed: &SignedBundle,
        lock: bool,
        fee: u128,
        sender: &Identity,
    ) -> Result<(Vec<u8>, U256)> {
        let (settings, own) =
            (self.settings(BlockId::latest()).await?, leaf::Address::evm(sender.evm.address().into()));
        let (token, amount) = paid_in(signed, settings.chain, own)?;
        let token = Address::from(token);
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
        let value = U256::from(fee.max(self.least_fee().await?)) + U256::from(if token.is_zero() { amount } else { 0 });
        Ok((Proxy::invokeCall::new((request,)).abi_encode(), value))
    }

    /// Lets the proxy take just this amount, unless it may already.
    async fn allow(&self, token: Address, amount: U256, sender: &Identity) -> Result<()> {
        let query = DevToken::allowanceCall::new((sender.evm.address(), self.address));
        let allowance = self.chain.call(token, query, BlockId::latest()).await?;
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

fn leaf_index(leaf: LeafIndex) -> Result<U24> {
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

#[async_trait]
impl NativeChain for EvmProxy {
    async fn status(&self, at: Block) -> Result<Status> {
        let (header, version) = tokio::try_join!(self.chain.header(at), self.version())?;
        let remembered = &self.statuses[usize::from(at == Block::Latest)];
        if let Some((_, status)) = remembered.lock().await.filter(|(hash, _)| *hash == header.hash) {
            return Ok(status);
        }
        let status = self.read_status(&header, version).await?;
        *remembered.lock().await = Some((header.hash, status));
        Ok(status)
    }

    async fn round(&self, round: Round, at: Block) -> Result<RoundState> {
        let state = self.chain.call(self.address, Proxy::roundStateCall::new((round,)), self.block(at).await?).await?;
        state.try_into()
    }

    async fn entry(&self, index: u64, at: Block) -> Result<Option<Entry>> {
        let entry = self.chain.call(self.address, Proxy::entryCall::new((index,)), self.block(at).await?).await?;
        Ok((!entry.termsHash.is_zero()).then(|| Entry {
            sender: leaf::Address::evm(entry.sender.into()),
            token: entry.token.into(),
            amount: entry.amount,
            fee: entry.fee.to(),
            block: entry.blockNumber.to(),
            locked_at: (!entry.lockedAt.is_zero()).then(|| entry.lockedAt.to()),
            returned: entry.revoked,
        }))
    }

    async fn invocation(&self, index: u64) -> Result<Option<Invocation>> {
        self.read_invocation(index).await
    }

    async fn recorded(&self, number: BatchNumber) -> Result<Option<Batch>> {
        Ok(self.read_delivery(number).await?.map(|(batch, _)| batch))
    }

    async fn has_recorded(&self, number: BatchNumber, at: Block) -> Result<bool> {
        Ok(self.recorded_in(number, at).await?.is_some())
    }

    async fn settled_after(&self, number: BatchNumber) -> Result<Vec<BatchNumber>> {
        self.read_settled_after(number).await
    }

    async fn courier(&self, number: BatchNumber) -> Result<Option<leaf::Address>> {
        Ok(self.read_delivery(number).await?.map(|(_, courier)| courier))
    }

    async fn gas_price(&self) -> Result<u128> {
        self.chain.rpc(|provider| async move { provider.get_gas_price().await }).await
    }

    async fn exited(&self, leaf: LeafIndex, at: Block) -> Result<bool> {
        self.chain.call(self.address, Proxy::exitedCall::new((leaf_index(leaf)?,)), self.block(at).await?).await
    }

    async fn funds(&self, token: Token, of: leaf::Address, at: Block) -> Result<Funds> {
        let (token, of, at) = (Address::from(token), abi::address(of)?, self.block(at).await?);
        let (symbol, decimals) = match token.is_zero() {
            true => ("coin".into(), 18),
            // A symbol is optional in ERC-20. Without decimals, though, no amount can be read safely.
            false => (
                self.chain.call(token, DevToken::symbolCall {}, at).await.unwrap_or_default(),
                self.chain.call(token, DevToken::decimalsCall {}, at).await?,
            ),
        };
        Ok(Funds {
            symbol,
            decimals,
            balance: self.balance(token, of, at).await?,
            claimable: self.chain.call(self.address, Proxy::claimableCall::new((token, of)), at).await?.saturating_to(),
            custody: self.balance(token, self.address, at).await?,
            claims: self.chain.call(self.address, Proxy::totalClaimableCall::new((token,)), at).await?.saturating_to(),
        })
    }

    async fn settled_at(&self, number: BatchNumber) -> Result<Option<u64>> {
        let Some(block) = self.block_of(number).await? else { return Ok(None) };
        Ok(Some(self.chain.header(Block::Number(block)).await?.timestamp))
    }

    async fn failed_calls(&self, number: BatchNumber) -> Result<Vec<FailedCall>> {
        if self.version().await? == 1 { Ok(Vec::new()) } else { self.read_failed_calls(number).await }
    }

    async fn mined(&self, transaction: Hash) -> Result<Option<Mined>> {
        self.read_transaction(transaction.into()).await
    }

    async fn send(&self, action: Action, sender: &Identity) -> Result<Sent> {
        if let Some(lack) = lacks(&action)
            && self.version().await? == 1
        {
            return Err(lack);
        }
        let free = |input| (input, U256::ZERO);
        let (input, value) = match action {
            Action::Invoke { bundle, lock } => self.prepare_invocation(&bundle, lock, 0, sender).await?,
            Action::InvokePaying { bundle, lock, fee } => self.prepare_invocation(&bundle, lock, fee, sender).await?,
            Action::ForceExit(token, leaf) => {
                let fee = U256::from(self.least_fee().await?);
                (Proxy::forceExitCall::new((token.into(), leaf_index(leaf)?)).abi_encode(), fee)
            }
            Action::ForceExitPaying(token, leaf, fee) => {
                let fee = U256::from(fee.max(self.least_fee().await?));
                (Proxy::forceExitCall::new((token.into(), leaf_index(leaf)?)).abi_encode(), fee)
            }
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
        };
        let receipt = self.chain.send(self.address.into(), input, value, &sender.evm).await?;
        // A token can emit a log that looks like ours.
        let mut own = receipt.logs().iter().filter(|log| log.address() == self.address);
        let index = own.find_map(|log| log.log_decode::<Proxy::Invoked>().ok()).map(|log| log.inner.index);
        Ok(Sent { transaction: receipt.transaction_hash.0, index, gas: receipt.gas_used })
    }
}
