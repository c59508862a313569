//! Actions, as the pallet's calls, and sending them.

use super::{PALLET, SubstrateProxy, search, wire::Settings};
use crate::{
    Call, Error, Identity, Result,
    native::{Action, Block, Note, Sent, paid_in, v1},
    node::{INVALID, Refusal},
};
use lockstep_primitives::{
    api::Signal, batch::Batch, bundle::SignedBundle, invocation::Invocation, keys::KeySet, leaf::Address,
    message::Message,
};
use subxt::{PolkadotConfig, extrinsics::ExtrinsicEvents};

/// The most batches that `finalize_many` takes.
const MAX_BATCHES: usize = 16;

/// The queue index of the invocation that a transaction made.
pub(super) fn invocation(events: &ExtrinsicEvents<PolkadotConfig>) -> Option<u64> {
    events.iter().flatten().find_map(|event| search::invoked(&event))
}

impl SubstrateProxy {
    pub(super) async fn execute(
        &self,
        action: Action,
        sender: &Identity,
        note: Note<'_>,
    ) -> Result<Result<Sent, Refusal>> {
        let call = self.call(action, sender).await?;
        let turn = self.turns.lock().await.entry(sender.account()).or_default().clone();
        let _turn = turn.lock().await;
        let executed = self.node.attempt(&call, &sender.substrate, note).await?;
        Ok(executed.map(|(events, _)| Sent {
            transaction: events.extrinsic_hash().0,
            index: invocation(&events),
            gas: 0,
        }))
    }

    /// Only the chain knows how many batches fit its blocks. While its pool refuses them, which is free, they go in
    /// smaller parts. This returns the last transaction.
    pub(super) async fn send_batches(&self, mut batches: &[Batch], sender: &Identity, note: Note<'_>) -> Result<Sent> {
        if batches.len() > MAX_BATCHES {
            return Err(Error::Refused("BatchCountOutOfRange".into()));
        }
        let mut most = batches.len();
        loop {
            let (part, rest) = batches.split_at(most.min(batches.len()));
            match self.execute(Action::FinalizeMany(part.to_vec()), sender, note).await? {
                Err(Refusal { code: INVALID, .. }) if part.len() > 1 => most = part.len() / 2,
                Ok(_) if !rest.is_empty() => batches = rest,
                outcome => return Ok(outcome?),
            }
        }
    }

    /// The call that performs an action. Another call may wrap it.
    pub async fn call(&self, action: Action, sender: &Identity) -> Result<Call> {
        let settings = self.state(Block::Latest).await?.settings;
        if let Some(refusal) = v1::lacks(&action)
            && self.version(None).await? < 2
        {
            return Err(refusal);
        }
        Ok(match action {
            Action::Invoke { bundle, lock } => invoke(&bundle, lock, 0, settings, sender)?,
            Action::InvokePaying { bundle, lock, fee } => invoke(&bundle, lock, fee, settings, sender)?,
            Action::ForceExit(token, leaf) => Call::new(PALLET, "force_exit", (token, leaf, settings.min_fee)),
            Action::ForceExitPaying(token, leaf, fee) => {
                Call::new(PALLET, "force_exit", (token, leaf, fee.max(settings.min_fee)))
            }
            Action::Lock(up_to) => Call::new(PALLET, "lock", up_to),
            Action::Revoke(index) => Call::new(PALLET, "revoke", index),
            Action::Finalize(batch) => Call::new(PALLET, "finalize", batch),
            Action::FinalizeMany(batches) => Call::new(PALLET, "finalize_many", batches),
            Action::Signal(message, keys) => signal(&message, keys)?,
            Action::Claim(token, to) => Call::new(PALLET, "claim", (token, to)),
            Action::ClaimPart(token, to, amount) => Call::new(PALLET, "claim_part", (token, to, amount)),
            Action::PushClaim(token, owner) => Call::new(PALLET, "push_claim", (token, owner)),
            Action::Retry(id) => Call::new(PALLET, "retry", (id, self.failed_call(id).await?)),
            Action::Freeze(index) => Call::new(PALLET, "freeze", index),
            Action::Refund(index) => Call::new(PALLET, "refund", index),
            Action::Exit { leaf, token, balance, to, proof } => {
                Call::new(PALLET, "exit", (leaf, token, balance, to, proof))
            }
        })
    }
}

fn invoke(signed: &SignedBundle, lock: bool, fee: u128, settings: Settings, sender: &Identity) -> Result<Call> {
    let (token, amount) = paid_in(signed, settings.chain, Address(sender.account()))?;
    let Invocation { terms, payloads, signatures, .. } = signed.into();
    let fee = fee.max(settings.min_fee);
    let request = (token, amount, fee, signed.bundle.expiry, &terms[1..], payloads, signatures, lock);
    Ok(Call::new(PALLET, "invoke", request))
}

fn signal(Signal { message, certificate, .. }: &Signal, keys: Option<KeySet>) -> Result<Call> {
    match (*message, keys) {
        (Message::Skip(round), _) => Ok(Call::new(PALLET, "skip", (round, certificate))),
        (Message::RevokeSkip(round), _) => Ok(Call::new(PALLET, "revoke_skip", (round, certificate))),
        (Message::Keys { serial, .. }, Some(keys)) => {
            Ok(Call::new(PALLET, "announce_keys", (serial, keys, certificate)))
        }
        _ => Err(Error::Input("a signal is a skip, a revoke-skip, or an announcement with its key set".into())),
    }
}
