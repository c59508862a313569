//! The invocation queue. Each entry's funds leave it once: by a revocation, a refund or a batch.

use crate::*;
use lockstep_primitives::{
    bundle::{Amount, Kind, NEVER, Step},
    fees,
    invocation::Outcome,
    leaf::{Address, Asset},
    word::Hash,
};

/// The first three bytes of a receive's first word.
const RECEIVE: [u8; 3] = [0, 0, Kind::Receive as u8];

impl<T: Config> Pallet<T> {
    pub(crate) fn enqueue(settings: &Settings, sender: AccountId32, request: Request, forced: bool) -> DispatchResult {
        let Request { token, amount, fee, expiry, steps, payloads, signatures, lock } = request;
        ensure!(!steps.is_empty(), Error::<T>::StepCountOutOfRange);
        // A chunk's terms are cut into bundles at each receive. One written by the caller would pose as another
        // invocation, of any chain, sender and amount.
        ensure!(!steps.iter().any(|step| step[0].starts_with(&RECEIVE)), Error::<T>::SecondReceive);
        ensure!(payloads.iter().all(|bytes| Payload::from_bytes(bytes).is_some()), Error::<T>::PayloadSizeOutOfRange);
        ensure!(expiry <= NEVER, Error::<T>::ExpiryOutOfRange);
        ensure!(fee >= Self::least_fee(settings), Error::<T>::FeeTooLow);
        let Cursors { consumed, length: index, .. } = Queue::<T>::get();
        ensure!(forced || index.saturating_sub(consumed) < timing::MAX_QUEUE, Error::<T>::QueueFull);
        Self::collect(&sender, NATIVE, fee)?;
        Self::collect(&sender, token, amount)?;

        let asset = Asset { chain: settings.chain, token };
        let receive = Step::Receive { sender: Address(sender.clone().into()), asset, amount };
        let terms = [receive.terms(expiry).map(Word::to_bytes)].into_iter().chain(steps).collect();
        // An invocation has room for a request and its receive, so nothing is cut.
        let invocation = Invocation {
            terms: BoundedVec::truncate_from(terms),
            payloads: BoundedVec::truncate_from(payloads.into_inner()),
            signatures: BoundedVec::truncate_from(signatures.into_inner()),
            revoked: false,
        };

        let length = index.checked_add(1).ok_or(ArithmeticError::Overflow)?;
        let (block, terms_hash) = (Self::block(), invocation.terms_hash());
        Queue::<T>::mutate(|cursors| (cursors.length, cursors.invoked_in) = (length, block));
        Entries::<T>::insert(
            index,
            Entry { sender, token, amount, fee, block, locked_at: None, returned: false, terms_hash, forced },
        );
        Self::deposit_event(Event::Invoked { index, invocation });
        if lock { Self::lock_up_to(length) } else { Ok(()) }
    }

    /// The request that empties a leaf to its exit address.
    pub(crate) fn exit_request(asset: Asset, leaf: LeafIndex, sender: &AccountId32, fee: u128) -> Request {
        let pay = Step::Pay { to: Address(sender.clone().into()), asset, amount: Amount::Rest };
        let [exit, pay] = [Step::Exit { leaf, asset }, pay].map(|step| step.terms(0).map(Word::to_bytes));
        Request {
            token: asset.token,
            amount: 0,
            fee,
            expiry: NEVER,
            steps: BoundedVec::truncate_from(vec![exit, pay]),
            payloads: BoundedVec::new(),
            signatures: BoundedVec::new(),
            lock: true,
        }
    }

    /// One stamp is enough: the queue is consumed in order, so the last entry waits at least as long as any.
    pub(crate) fn lock_up_to(up_to: u64) -> DispatchResult {
        let cursors = Queue::<T>::get();
        ensure!(up_to <= cursors.length, Error::<T>::LockPastEnd);
        if up_to > cursors.locked {
            let last = up_to.saturating_sub(1);
            Entries::<T>::insert(last, Entry { locked_at: Some(Self::now()), ..Self::waiting(last)? });
            Self::note_lock(&cursors, Self::now());
            Queue::<T>::put(Cursors { locked: up_to, ..cursors });
            Self::deposit_event(Event::Locked { up_to });
        }
        Ok(())
    }

    pub(crate) fn waiting(index: u64) -> Result<Entry, Error<T>> {
        Self::entry(index).ok_or(Error::NoSuchEntry)
    }

    /// The least fee as it stands.
    pub(crate) fn least_fee(settings: &Settings) -> u128 {
        fees::least_fee(settings.min_fee, CertifiedFee::<T>::get())
    }

    pub(crate) fn give_back(settings: &Settings, index: u64, entry: Entry) -> DispatchResult {
        ensure!(!entry.returned, Error::<T>::AlreadyReturned);
        Self::ensure_spare_layers()?;
        // A place in the queue costs the least fee (R10).
        let kept = if v1::made::<T>(index) { 0 } else { entry.fee.min(Self::least_fee(settings)) };
        let tip = entry.fee.saturating_sub(kept);
        if entry.token == NATIVE {
            let total = entry.amount.checked_add(tip).ok_or(ArithmeticError::Overflow)?;
            Self::pay_or_defer(NATIVE, &entry.sender, total);
        } else {
            Self::pay_or_defer(NATIVE, &entry.sender, tip);
            Self::pay_or_defer(entry.token, &entry.sender, entry.amount);
        }
        Entries::<T>::insert(index, Entry { returned: true, fee: kept, ..entry });
        Ok(())
    }

    /// Consumes one entry for each outcome of this chain. `bundles` are the hashes of the batch's bundles that claim
    /// to come from this queue, and all must be matched.
    pub(crate) fn consume(own: Chain, outcomes: &[u8], bundles: Vec<Hash>, producer: &AccountId32) -> DispatchResult {
        let (mut bundles, mut fees) = (bundles.into_iter(), 0u128);
        for &byte in outcomes {
            // Checked before the chain, so that no proxy accepts a batch that another must refuse.
            let (chain, outcome) = Outcome::from_byte(byte).ok_or(Error::<T>::InvalidOutcome)?;
            if chain != own {
                continue;
            }
            let (index, entry) = Self::pop()?;
            ensure!(entry.returned == (outcome == Outcome::Revoked), Error::<T>::RevocationMismatch);
            match outcome {
                Outcome::Revoked => {}
                Outcome::Refunded => {
                    ensure!(!entry.forced, Error::<T>::ForcedExitRefunded);
                    Self::deposit_event(Event::Refunded { index });
                    Self::pay_or_defer(entry.token, &entry.sender, entry.amount);
                }
                Outcome::Applied => {
                    let bundle = bundles.next().ok_or(Error::<T>::BundleMissing)?;
                    ensure!(bundle == entry.terms_hash, Error::<T>::InvocationNotInQueue);
                }
            }
            // Every fee is in custody, so their sum is within the coin's supply.
            fees.saturating_accrue(entry.fee);
        }
        ensure!(bundles.next().is_none(), Error::<T>::InvocationNotInQueue);
        Self::defer(NATIVE, producer, fees);
        Ok(())
    }

    fn pop() -> Result<(u64, Entry), Error<T>> {
        let cursors = Queue::<T>::get();
        let entry = Self::entry(cursors.consumed).ok_or(Error::InvocationNotInQueue)?;
        ensure!(cursors.consumed < cursors.locked, Error::InvocationNotLocked);
        let after = Cursors { consumed: cursors.consumed.saturating_add(1), ..cursors };
        Entries::<T>::remove(cursors.consumed);
        Queue::<T>::put(after);
        if let Some(time) = entry.locked_at {
            Self::pass_lock(&after, time);
        }
        Ok((cursors.consumed, entry))
    }
}
