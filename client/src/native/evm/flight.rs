//! Following one nonce from its first broadcast until its fate is known. An error in reply to a broadcast proves
//! nothing: unless it is a refusal that we know, the transaction may be in any pool.

use super::{
    Endpoint, EvmChain,
    chain::attend,
    fate::{Attempts, Seen},
    fees::Because,
    sending::Draft,
};
use crate::{
    Error, Fault, FaultKind, Result,
    fault::Source,
    native::{Note, Pending, Sender},
};
use alloy::{
    consensus::{SignableTransaction, TxEip1559, TxEnvelope},
    eips::Encodable2718,
    primitives::{B256, Bytes},
    rpc::types::TransactionReceipt,
    signers::{SignerSync, local::PrivateKeySigner},
};
use std::{
    sync::atomic::{AtomicBool, Ordering},
    time::Duration,
};
use tokio::time::{Instant, sleep, timeout};

/// How many blocks may pass a transaction over before it is sent again at a higher fee.
pub const PATIENCE_BLOCKS: u64 = 4;
/// The most attempts at one nonce.
const ATTEMPTS: usize = 64;

/// How long a send waits.
#[derive(Clone, Copy)]
pub struct Pace {
    /// Between looks, at first.
    pub poll: Duration,
    /// Before it broadcasts again, on a chain that makes no blocks.
    pub patience: Duration,
    /// While no endpoint takes the transaction.
    pub silence: Duration,
    /// In all.
    pub limit: Duration,
}

impl Pace {
    /// A relayer has other work, and replaces what it leaves. A wallet may have to wait for finality.
    pub fn of(sender: Sender) -> Self {
        let minutes = |count: u64| Duration::from_secs(60 * count);
        let limit = minutes(if sender == Sender::Exclusive { 5 } else { 30 });
        Self { poll: Duration::from_millis(250), patience: minutes(1), silence: minutes(2), limit }
    }
}

pub enum Landing {
    Mined(Box<TransactionReceipt>),
    /// No endpoint took it, and another transaction has its nonce. It is safe to start again.
    Displaced {
        block: u64,
    },
}

pub struct Flight<'a> {
    chain: &'a EvmChain,
    draft: Draft,
    signer: &'a PrivateKeySigner,
    note: Note<'a>,
    attempts: Attempts,
    /// Whether some attempt may be in a pool.
    exposed: bool,
}

impl<'a> Flight<'a> {
    pub fn new(chain: &'a EvmChain, draft: Draft, signer: &'a PrivateKeySigner, note: Note<'a>) -> Self {
        let attempts =
            Attempts { from: signer.address(), nonce: draft.transaction.nonce, hashes: Vec::new(), taken_in: None };
        Self { chain, draft, signer, note, attempts, exposed: false }
    }

    pub async fn land(mut self) -> Result<Landing> {
        timeout(self.chain.pace.limit, self.follow()).await.unwrap_or_else(|_| Err(self.unsettled()))
    }

    async fn follow(&mut self) -> Result<Landing> {
        let (mut heard, mut everywhere) = (Instant::now(), false);
        loop {
            let reply = self.offer(everywhere).await?;
            let (accepted, kind) = (reply.is_ok(), reply.as_ref().err().and_then(Error::fault));
            if accepted {
                heard = Instant::now();
            }
            let given_up = heard.elapsed() > self.chain.pace.silence;
            let contested = kind == Some(FaultKind::NonceUsed) || (kind == Some(FaultKind::NonceHeld) && !given_up);
            if let Err(refusal) = reply
                && !contested
                && !self.is_exposed().await
            {
                return Err(never_accepted(refusal));
            }

            let (seen, passed_over) = self.watch(accepted || kind == Some(FaultKind::NonceHeld)).await;
            match seen {
                Some(Seen::Mined(receipt)) => return Ok(Landing::Mined(receipt)),
                Some(Seen::Taken { block, .. }) if !self.exposed => return Ok(Landing::Displaced { block }),
                Some(Seen::Taken { is_final: true, .. }) => {
                    return Err(Error::Refused(
                        "the transaction was never mined: another from this key took its nonce".into(),
                    ));
                }
                // A reorganisation could still let ours in. A relayer will find out from the proxy's state.
                Some(Seen::Taken { .. }) if self.chain.sender == Sender::Exclusive => return Err(self.unsettled()),
                Some(Seen::Taken { block, .. }) => {
                    (self.attempts.taken_in, heard) = (Some(block), Instant::now());
                    sleep(self.chain.pace.patience / 6).await;
                }
                _ if given_up => return Err(self.unsettled()),
                // At the ceiling it waits as it is.
                _ if accepted && passed_over => _ = self.raise(Because::PassedOver).await,
                // Whatever holds the nonce has had its time.
                _ => {
                    self.draft.replaces |= self.chain.sender == Sender::Exclusive && kind == Some(FaultKind::NonceHeld)
                }
            }
            // The endpoint that took it may not be passing it on.
            everywhere = true;
            sleep(self.chain.pace.poll).await;
        }
    }

    /// Broadcasts, and offers more for as long as the pools ask for it. The inner error is why none took it.
    async fn offer(&mut self, everywhere: bool) -> Result<Result<()>> {
        loop {
            let raw = self.sign()?;
            let reply = self.broadcast(&raw, everywhere).await;
            let because = match reply.as_ref().err().and_then(Error::fault) {
                Some(FaultKind::Underpriced) => Because::Underpriced,
                Some(FaultKind::NonceHeld) if self.draft.replaces => Because::Outbid,
                _ => return Ok(reply),
            };
            if let Err(bound) = self.raise(because).await {
                return Ok(Err(bound));
            }
        }
    }

    async fn raise(&mut self, because: Because) -> Result<()> {
        let ((base, advice), old, ceiling) = (self.chain.advice().await, self.draft.fees, self.chain.ceiling);
        let wanted = old.raised(because, base, advice);
        let new = wanted.within(ceiling, self.draft.affordable());
        let better = match because {
            Because::Underpriced => new.max_fee > base && (new.tip > old.tip || old.max_fee <= base),
            Because::Outbid | Because::PassedOver => new.replaces(old),
        };
        if self.attempts.hashes.len() >= ATTEMPTS {
            Err(Error::Refused(format!("the transaction was never accepted: {ATTEMPTS} offers were too low")))
        } else if better {
            self.draft.fees = new;
            Ok(())
        } else if wanted.ceiling() > ceiling {
            Err(Error::TooDear { price: wanted.ceiling(), ceiling })
        } else {
            Err(self.draft.insufficient(wanted))
        }
    }

    fn sign(&mut self) -> Result<Bytes> {
        let (max_fee_per_gas, max_priority_fee_per_gas) = (self.draft.fees.max_fee, self.draft.fees.tip);
        let transaction = TxEip1559 { max_fee_per_gas, max_priority_fee_per_gas, ..self.draft.transaction.clone() };
        let signature = self.signer.sign_hash_sync(&transaction.signature_hash());
        let signature = signature.map_err(|error| Error::Input(error.to_string()))?;
        let envelope = TxEnvelope::from(transaction.into_signed(signature));
        if !self.attempts.hashes.contains(envelope.tx_hash()) {
            (self.note)(Pending {
                transaction: envelope.tx_hash().0,
                nonce: self.attempts.nonce,
                since: None,
                until: None,
            });
            self.attempts.hashes.push(*envelope.tx_hash());
        }
        Ok(envelope.encoded_2718().into())
    }

    /// Gives it to the endpoints in turn until one takes it, or to all. If none does, the most telling refusal.
    async fn broadcast(&mut self, raw: &Bytes, everywhere: bool) -> Result<()> {
        let exposed = &AtomicBool::new(false);
        let post = |endpoint: Endpoint| async move {
            // A second try within the request would hide what became of the first.
            let reply = endpoint.once().request::<B256>("eth_sendRawTransaction", [raw]).await;
            exposed.fetch_or(!reply.as_ref().is_err_and(is_refusal), Ordering::Relaxed);
            reply.map(drop).or_else(|fault| if fault.kind == FaultKind::Known { Ok(()) } else { Err(fault) })
        };
        let mut replies = Vec::new();
        for endpoint in self.chain.candidates(false).await {
            let reply = attend(&endpoint, post).await;
            replies.push(reply.map_err(|cause| Error::Unreachable { endpoint: endpoint.host().into(), cause }));
            if !everywhere && replies.iter().any(Result::is_ok) {
                break;
            }
        }
        self.exposed |= exposed.load(Ordering::Relaxed);
        let rank = |reply: &Result<()>| match reply.as_ref().map_err(Error::fault) {
            Ok(()) => 0,
            Err(Some(FaultKind::NonceUsed)) => 1,
            Err(Some(FaultKind::NonceHeld)) => 2,
            Err(Some(FaultKind::Underpriced)) => 3,
            Err(kind) => 4 + u8::from(kind.is_some_and(FaultKind::is_illness)),
        };
        replies.into_iter().min_by_key(rank).unwrap_or_else(|| Err(self.unsettled()))
    }

    /// Whether some attempt may be in a pool. A gateway can pass one to several nodes, and give only one's refusal.
    async fn is_exposed(&mut self) -> bool {
        let attempts = &self.attempts;
        let has_one = |endpoint: Endpoint| async move {
            for &hash in &attempts.hashes {
                if let Ok(Some(_)) = endpoint.transaction(hash).await {
                    return Ok(true);
                }
            }
            Ok(matches!(attempts.look(endpoint).await?, Seen::Mined(_)))
        };
        self.exposed = self.exposed || self.chain.each(has_one).await.into_iter().flatten().any(|has| has);
        self.exposed
    }

    /// Looks until the nonce is used or it is time to broadcast again. Also says whether blocks have passed it over.
    async fn watch(&self, pooled: bool) -> (Option<Seen>, bool) {
        let (Pace { poll, patience, .. }, started) = (self.chain.pace, Instant::now());
        let (patience, mut since, mut passed_over) = (if pooled { patience } else { patience / 30 }, None, false);
        while !passed_over && started.elapsed() < patience {
            match self.chain.read(|endpoint| self.attempts.look(endpoint)).await {
                Ok(Seen::Mined(receipt)) => return (Some(Seen::Mined(receipt)), false),
                Ok(Seen::Taken { .. }) => break,
                Ok(Seen::Open { head, due: true }) => {
                    passed_over = head > since.get_or_insert(head).saturating_add(PATIENCE_BLOCKS);
                }
                // It waits behind another, or this look failed.
                _ => {}
            }
            sleep((started.elapsed() / 16).clamp(poll, 8 * poll)).await;
        }
        // The endpoint in use may lag, or lie.
        (self.chain.look_everywhere(&self.attempts).await, passed_over)
    }

    fn unsettled(&self) -> Error {
        Error::Unsettled { transaction: self.attempts.hashes.last().copied().unwrap_or_default().0 }
    }
}

/// Whether a fault in reply to a broadcast means that the endpoint did not take it.
fn is_refusal(fault: &Fault) -> bool {
    use FaultKind::*;
    matches!(fault.origin(), Some(Source::Connect(_) | Source::Http(401 | 403..=405)))
        || matches!(
            fault.kind,
            NonceUsed | NonceHeld | Underpriced | FeeCap | Unfunded | OutOfGas | Reverted | Unsupported
        )
        || (fault.kind == Limit && fault.origin().is_some())
}

fn never_accepted(refusal: Error) -> Error {
    match refusal.fault() {
        Some(kind) if !kind.is_illness() && kind != FaultKind::Unsupported => {
            Error::Refused(format!("the transaction was never accepted: {refusal}"))
        }
        _ => refusal,
    }
}
