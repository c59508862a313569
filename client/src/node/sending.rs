//! Signing a transaction, and following it until its fate is known. Only final blocks decide that: a reply can be
//! lost or wrong, and a pool can drop what another still holds.

use super::{
    Connection, Fault, Node, TIMEOUT, general,
    mortality::{Life, hashes_kept},
    reply::{Refusal, refusal},
};
use crate::{
    Call, Error, Result,
    call::explain,
    native::{Fate, Note, Pending, Sent},
};
use lockstep_primitives::api::AccountBytes;
use sp_crypto_hashing::blake2_256;
use std::time::Duration;
use subxt::{
    PolkadotConfig,
    config::DefaultExtrinsicParamsBuilder,
    error::DispatchError,
    extrinsics::ExtrinsicEvents,
    utils::{AccountId32, H256},
};
use subxt_signer::sr25519::Keypair;
use tokio::time::{Instant, sleep};

/// How long a transaction is followed. Finality may take a quarter of an hour.
const PATIENCE: Duration = Duration::from_secs(1800);
/// And how long while no node answers.
const OUTAGE: Duration = Duration::from_secs(120);
const POLL: Duration = Duration::from_millis(300);
/// How often it is handed to a pool again, in case that has lost it.
const RESEND: Duration = Duration::from_secs(12);
/// How long a search of all the blocks that it can be in may take.
const SEARCH: Duration = Duration::from_secs(120);

/// A transaction's events, and the hash of its block.
type Executed = (ExtrinsicEvents<PolkadotConfig>, H256);

enum Outcome {
    Final(Box<Result<Executed>>),
    Waiting,
    Gone,
}

impl Node {
    /// An account's next nonce, counting its transactions in the node's pool.
    pub async fn next_nonce(&self, account: AccountBytes) -> Result<u64> {
        self.each(TIMEOUT, |c| async move { Ok(c.rpc.system_account_next_index(&AccountId32(account)).await?) }).await
    }

    /// Signs a call and hands it to the pool.
    pub async fn submit(&self, call: &Call, signer: &Keypair, nonce: u64) -> Result<()> {
        let (transaction, _) = self.sign(call, signer, nonce).await?;
        self.broadcast(&transaction).await?.map_or(Ok(()), |refusal| Err(refusal.into()))
    }

    /// Hands the pool a call that authorises itself, as a general transaction with no signer.
    pub async fn submit_unsigned(&self, call: &Call) -> Result<()> {
        let build = self.each(TIMEOUT, |c| async move {
            let best = c.client.at_block(c.best().await?).await?;
            general::transaction(&best.metadata(), &best.tx().call_data(&call.payload())?).map_err(Fault::Answer)
        });
        self.broadcast(&build.await?).await?.map_or(Ok(()), |refusal| Err(refusal.into()))
    }

    /// Signs and submits a call, and waits until it is final. Returns its events, and the block's hash. After any
    /// error but [`Error::Unsettled`], the call has not taken effect and will not.
    pub async fn execute(&self, call: &Call, signer: &Keypair) -> Result<Executed> {
        self.execute_noting(call, signer, &|_| ()).await
    }

    /// The same, and gives `note` the transaction before it is broadcast.
    pub async fn execute_noting(&self, call: &Call, signer: &Keypair, note: Note<'_>) -> Result<Executed> {
        Ok(self.attempt(call, signer, note).await??)
    }

    /// The same, with a pool's refusal apart from other errors.
    pub(crate) async fn attempt(
        &self,
        call: &Call,
        signer: &Keypair,
        note: Note<'_>,
    ) -> Result<Result<Executed, Refusal>> {
        let account = signer.public_key().0;
        let (transaction, pending) = self.sign(call, signer, self.next_nonce(account).await?).await?;
        note(pending);
        // After an unclear reply it may be anywhere, so only the first pool's refusal can be final.
        let first = self.broadcast(&transaction).await;
        let mut pooled = first.is_ok();
        if let Ok(Some(refusal)) = first {
            let unused = async || self.next_nonce(account).await.is_ok_and(|next| next <= pending.nonce);
            if !refusal.may_be_of_a_mined_one() || unused().await {
                return Ok(Err(refusal));
            }
        }

        let (start, mut seen) = (Instant::now(), None);
        let (mut sent, mut answered) = (start, start);
        while start.elapsed() < PATIENCE && answered.elapsed() < OUTAGE {
            sleep(POLL).await;
            if sent.elapsed() > if pooled { RESEND } else { RESEND / 12 } {
                (pooled, sent) = (self.broadcast(&transaction).await.is_ok(), Instant::now());
            }
            let head = self.each(TIMEOUT, |c| async move { Ok(c.rpc.chain_get_finalized_head().await?) }).await;
            let Ok(head) = head else { continue };
            if seen != Some(head) {
                match self.outcome(account, pending).await {
                    Ok(Outcome::Final(executed)) => return executed.map(Ok),
                    Ok(Outcome::Gone) => {
                        return Err(Error::Refused("the transaction expired, or another took its nonce".into()));
                    }
                    Ok(Outcome::Waiting) => seen = Some(head),
                    Err(_) => continue,
                }
            }
            answered = Instant::now();
        }
        Err(Error::Unsettled { transaction: pending.transaction })
    }

    /// What became of an account's attempts at one call. [`Error::Unsettled`] if no node can tell.
    pub async fn fate(&self, account: AccountBytes, attempts: &[Pending]) -> Result<Fate> {
        self.fate_reading(account, attempts, |_| None).await
    }

    /// The same, where `index` finds the invocation that a transaction's events tell of.
    pub(crate) async fn fate_reading(
        &self,
        account: AccountBytes,
        attempts: &[Pending],
        index: fn(&ExtrinsicEvents<PolkadotConfig>) -> Option<u64>,
    ) -> Result<Fate> {
        let mut fate = Fate::Gone;
        for &pending @ Pending { transaction, .. } in attempts.iter().rev() {
            match self.outcome(account, pending).await.map_err(|_| Error::Unsettled { transaction })? {
                Outcome::Final(executed) => {
                    let mined = |(events, _)| Fate::Mined(Sent { transaction, index: index(&events), gas: 0 });
                    return Ok(executed.map_or(Fate::Failed, mined));
                }
                Outcome::Waiting => fate = Fate::Waiting,
                Outcome::Gone => {}
            }
        }
        Ok(fate)
    }

    pub(super) async fn sign(&self, call: &Call, signer: &Keypair, nonce: u64) -> Result<(Vec<u8>, Pending)> {
        self.each(TIMEOUT, |c| async move {
            // The pool judges a transaction by the best block's runtime, however far finality lags.
            let best = async { Ok(c.client.at_block(c.best().await?).await?) };
            let (at, (last_final, _)) = tokio::try_join!(best, c.last_final())?;
            call.check_known(&at.metadata()).map_err(Fault::Answer)?;
            let Life { birth, period } = Life::new(last_final, at.block_number(), hashes_kept(&at.metadata()));
            let parameters = DefaultExtrinsicParamsBuilder::<PolkadotConfig>::new().nonce(nonce);
            let parameters = parameters.mortal_from_unchecked(period, birth, c.hash(birth).await?).build();
            let bytes = at.tx().create_signable_offline(&call.payload(), parameters)?.sign(signer)?.into_encoded();
            let (since, until) = (Some(birth), Some(birth.saturating_add(period - 1)));
            let pending = Pending { transaction: blake2_256(&bytes), nonce, since, until };
            Ok((bytes, pending))
        })
        .await
    }

    async fn broadcast(&self, transaction: &[u8]) -> Result<Option<Refusal>> {
        self.with(TIMEOUT, |c| async move { refusal(&c.url, c.rpc.author_submit_extrinsic(transaction).await) }).await
    }

    /// Once its nonce is used or its life is over, a transaction is in one of its blocks or will never be in any.
    async fn outcome(&self, account: AccountBytes, pending: Pending) -> Result<Outcome> {
        let (since, until) = (pending.since.unwrap_or(0), pending.until.unwrap_or(u64::MAX));
        self.each(SEARCH, |c| async move {
            let (height, hash) = c.last_final().await?;
            let reply = c.rpc.state_call("AccountNonceApi_account_nonce", Some(&account), Some(c.tie(hash).await?));
            // Its width is the runtime's choice.
            let nonce = reply.await?.iter().take(8).rev().fold(0, |nonce, &byte| nonce << 8 | u64::from(byte));
            if nonce <= pending.nonce && height < until {
                return Ok(Outcome::Waiting);
            }
            let mut block = if height <= until { hash } else { c.hash(until).await? };
            for _ in since..=height.min(until) {
                let body = c.rpc.chain_get_block(Some(block)).await?.ok_or_else(|| Fault::missing("a final block"))?;
                let place = body.block.extrinsics.iter().position(|x| blake2_256(&x.0) == pending.transaction);
                if let Some(place) = place {
                    return Ok(Outcome::Final(Box::new(executed(&c, block, place).await?)));
                }
                block = body.block.header.parent_hash;
            }
            Ok(Outcome::Gone)
        })
        .await
    }
}

/// The events of the transaction at a place in a block, or the error that it ended with.
async fn executed(c: &Connection, block: H256, place: usize) -> Result<Result<Executed>, Fault> {
    let at = c.client.at_block(block).await?;
    let all = at.extrinsics().fetch().await?;
    let events = all.iter().nth(place).ok_or_else(|| Fault::missing("a whole block"))??.events().await?;
    let (mut failure, mut succeeded) = (None, false);
    for event in events.iter() {
        let event = event?;
        match (event.pallet_name(), event.event_name()) {
            ("System", "ExtrinsicFailed") => {
                failure = Some(explain(DispatchError::decode_from(event.field_bytes(), at.metadata())?));
            }
            ("System", "ExtrinsicSuccess") => succeeded = true,
            _ => {}
        }
    }
    match failure {
        Some(error) => Ok(Err(error)),
        None if succeeded => Ok(Ok((events, block))),
        None => Err(Fault::missing("a transaction's events")),
    }
}
