//! Call steps. Whoever sends a batch picks the state that a call meets, and so may make it fail. A failed call can
//! therefore be made again, until its fallback claims the funds.

use crate::*;
use frame_support::{storage::with_storage_layer, weights::WeightMeter};
use lockstep_primitives::word::{Hash, keccak};

impl CallStep {
    fn hash(&self) -> Hash {
        keccak(&[&self.encode()])
    }
}

impl<T: Config> Pallet<T> {
    /// See [`api::NativeProxyApi`].
    pub fn retryable_in(id: u64) -> Option<u64> {
        Self::retryable(id).map(|failure| failure.block)
    }

    pub(crate) fn call_or_defer(call: CallStep) {
        let (target, success) = (call.target.clone(), with_storage_layer(|| Self::make_call(&call)).is_ok());
        if !success {
            Self::keep_for_retry(call);
        }
        Self::deposit_event(Event::Called { target, success });
    }

    /// The caller must roll back after a failure.
    pub(crate) fn make_call(call: &CallStep) -> DispatchResult {
        let &CallStep { token, ref target, amount, origin, ref payload } = call;
        if amount != 0 {
            Self::send(token, target, amount)?;
            Self::deposit_event(Event::Paid { token, to: target.clone(), amount });
        }
        let callback = Callback { target, origin, token, amount, data: &payload.data };
        InCallback::<T>::put(true);
        let outcome = T::OnBundle::on_bundle(callback, &mut WeightMeter::with_limit(T::CallbackWeight::get()));
        InCallback::<T>::kill();
        outcome
    }

    pub(crate) fn keep_for_retry(call: CallStep) {
        let id = FailedCallCount::<T>::get();
        FailedCallCount::<T>::put(id.saturating_add(1));
        let claim = (call.amount != 0).then(|| (call.token, AccountId32::new(call.payload.fallback.0)));
        if let Some((token, fallback)) = &claim {
            Self::defer(*token, fallback, call.amount);
            Reserves::<T>::mutate(token, fallback, |reserve| {
                reserve.amount.saturating_accrue(call.amount);
                reserve.first.get_or_insert(id);
            });
        }
        FailedCalls::<T>::insert(id, Failure { hash: call.hash(), block: Self::block(), claim });
        Self::deposit_event(Event::Retryable { id, call: Box::new(call) });
    }

    /// Takes a failed call's funds back from its fallback's claim, for the call to be made again.
    pub(crate) fn redeem(id: u64, call: &CallStep) -> DispatchResult {
        let failure = Self::retryable(id).filter(|failure| failure.hash == call.hash());
        let claim = failure.ok_or(Error::<T>::NotRetryable)?.claim;
        FailedCalls::<T>::remove(id);
        let Some((token, fallback)) = claim else { return Ok(()) };
        Reserves::<T>::mutate_exists(token, &fallback, |reserve| {
            let less = |reserve: Reserve| Reserve { amount: reserve.amount.saturating_sub(call.amount), ..reserve };
            *reserve = reserve.map(less).filter(|reserve| reserve.amount != 0);
        });
        Self::reduce_claim(token, &fallback, call.amount)
    }

    fn retryable(id: u64) -> Option<Failure> {
        let covered = |(token, fallback): &(Token, AccountId32)| {
            Reserves::<T>::get(token, fallback).first.is_some_and(|first| first <= id)
        };
        FailedCalls::<T>::get(id).filter(|failure| failure.claim.as_ref().is_none_or(covered))
    }
}
