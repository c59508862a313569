//! Actions, as the pallet's calls.

use super::{PALLET, SubstrateProxy, wire::Settings};
use crate::{
    Call, Error, Identity, Result,
    native::{Action, Block, paid_in},
};
use lockstep_primitives::{
    api::Signal, bundle::SignedBundle, invocation::Invocation, keys::KeySet, leaf::Address, message::Message,
};

impl SubstrateProxy {
    /// The call that performs an action. Another call may wrap it.
    pub async fn call(&self, action: Action, sender: &Identity) -> Result<Call> {
        let settings = self.state(Block::Latest).await?.settings;
        if matches!(action, Action::ClaimPart(..) | Action::PushClaim(..) | Action::Retry(_))
            && self.version(None).await? < 2
        {
            let cause = "this proxy is of version 1, which cannot pay part of a claim, push one or retry a call";
            return Err(Error::Refused(format!("{cause}; the owner can claim it whole")));
        }
        Ok(match action {
            Action::Invoke { bundle, lock } => invoke(&bundle, lock, settings, Address(sender.account()))?,
            Action::ForceExit(token, leaf) => Call::new(PALLET, "force_exit", (token, leaf, settings.min_fee)),
            Action::Lock(up_to) => Call::new(PALLET, "lock", up_to),
            Action::Revoke(index) => Call::new(PALLET, "revoke", index),
            Action::Finalize(batch) => Call::new(PALLET, "finalize", batch),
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

fn invoke(signed: &SignedBundle, lock: bool, settings: Settings, own: Address) -> Result<Call> {
    let (token, amount) = paid_in(signed, settings.chain, own)?;
    let Invocation { terms, payloads, signatures, .. } = signed.into();
    let request = (token, amount, settings.min_fee, signed.bundle.expiry, &terms[1..], payloads, signatures, lock);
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
