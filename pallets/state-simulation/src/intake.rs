//! The two ways in: signed bundles, and admitted invocations.

use crate::*;
use alloc::vec::Vec;
use frame_support::traits::tokens::Preservation;
use lockstep_primitives::{
    bundle::{Bundle, Payload, Step},
    effect::{Change, Payout},
    invocation::{Invocation, Outcome},
    leaf::Account,
    machine::{self, Context, Reason, Receipt},
};

impl<T: Config> Pallet<T> {
    pub(crate) fn apply_signed(submitter: &AccountId32, signed: SignedBundle) -> DispatchResult {
        let settings = Settings::<T>::get();
        ensure!(!signed.bundle.is_invoked(), Error::<T>::NotInvoked);
        ensure!(Self::room() > settings.max_backlog / 4, Error::<T>::BacklogFull);
        let receipt = Self::simulate(&signed).map_err(|failure| Error::<T>::Rejected(Rejection(failure)))?;

        let opened = receipt.changes().filter(|(_, change)| matches!(change, Change::Opened(..))).count();
        let for_slots = settings.slot_fee.saturating_mul(signed.bundle.slots().len() as u128);
        let fee = for_slots.saturating_add(settings.leaf_fee.saturating_mul(opened as u128));
        T::Currency::transfer(submitter, &T::Pot::get(), fee, Preservation::Preserve)?;
        Self::record_applied(BundleId::Signed(receipt.digest), None, signed, &receipt);
        Ok(())
    }

    /// Consumes the next invocations of a chain's queue. The caller has checked that a quorum attests to them.
    pub fn admit(chain: Chain, invocations: &[Invocation]) -> DispatchResult {
        let mut native = Self::open_chain(chain).ok_or(Error::<T>::ChainClosed)?;
        ensure!(invocations.len() <= Self::room() as usize, Error::<T>::BacklogFull);
        for invocation in invocations {
            let id = BundleId::Invoked(chain, native.admitted);
            match (!invocation.revoked).then(|| Self::simulate_invoked(chain, invocation)) {
                None => Self::record_unapplied(id, chain, None),
                Some(Err(failure)) => Self::record_unapplied(id, chain, Some(failure)),
                Some(Ok((signed, receipt))) => {
                    Self::record_applied(id, Some((chain, Outcome::Applied)), signed, &receipt)
                }
            }
            native.admitted = native.admitted.saturating_add(1);
            native.running = invocation.extend(&native.running);
        }
        Chains::<T>::insert(chain, native);
        Ok(())
    }

    /// Consumes the next invocations of a chain's queue as revoked. They stay out of its running hash, so nobody
    /// has to read them. The caller has checked that a quorum attests to this.
    pub fn admit_revoked(chain: Chain, count: u32) -> DispatchResult {
        let mut native = Self::open_chain(chain).ok_or(Error::<T>::ChainClosed)?;
        ensure!(count <= Self::room(), Error::<T>::BacklogFull);
        for _ in 0..count {
            Self::record_unapplied(BundleId::Invoked(chain, native.admitted), chain, None);
            native.admitted = native.admitted.saturating_add(1);
        }
        Chains::<T>::insert(chain, native);
        Ok(())
    }

    /// How many more bundles the backlog has room for.
    pub fn room() -> u32 {
        let Cursors { next, delivered, .. } = Progress::<T>::get();
        Settings::<T>::get().max_backlog.saturating_sub(next.saturating_sub(delivered).try_into().unwrap_or(u32::MAX))
    }

    /// A chain that has joined and is not frozen.
    pub fn open_chain(chain: Chain) -> Option<NativeChain> {
        Chains::<T>::get(chain).filter(|native| !native.acknowledged.frozen)
    }

    /// Whether a chain's proxy may be frozen before a bundle applied now reaches it (R12).
    pub fn under_notice(chain: Chain) -> bool {
        Self::time() > Outlooks::<T>::get(chain).clear_until
    }

    /// What a bundle would pay out now, or why it would fail. Signatures are checked if there are any.
    pub fn dry_run(signed: &SignedBundle) -> Result<Vec<Payout>, Failure> {
        if !signed.signatures.is_empty() {
            return Self::simulate(signed).map(|receipt| receipt.payouts().collect());
        }
        Self::check_policy(&signed.bundle)?;
        machine::preview(&ChainStore::<T>::default(), Self::context(), &signed.bundle)
    }

    fn simulate_invoked(chain: Chain, invocation: &Invocation) -> Result<(SignedBundle, Receipt), Failure> {
        let signed = invocation.bundle()?;
        ensure!(signed.bundle.steps.first().is_some_and(|step| step.asset().chain == chain), Reason::Malformed.at(0));
        Self::simulate(&signed).map(|receipt| (signed, receipt))
    }

    fn simulate(signed: &SignedBundle) -> Result<Receipt, Failure> {
        Self::check_policy(&signed.bundle)?;
        machine::simulate(&ChainStore::<T>::default(), Self::context(), signed)
    }

    fn context() -> Context {
        Context { deployment: Deployment::<T>::get(), time: Self::time() }
    }

    /// Refuses what the state machine allows, but the keys cannot prove or a proxy might never carry out.
    fn check_policy(bundle: &Bundle) -> Result<(), Failure> {
        // A proxy refuses a batch that refunds a forced exit, so nothing may stop one (R7).
        if bundle.is_forced_exit() {
            return Ok(());
        }
        ensure!(bundle.format() <= Format::<T>::get(), Reason::FormatNotActive.at(0));
        let paused = Paused::<T>::get();
        for (index, step) in bundle.steps.iter().enumerate() {
            ensure!(!paused || step.is_withdrawal(), Reason::Paused.at(index));
            let chain = step.asset().chain;
            let native = Self::open_chain(chain).filter(|_| !Self::under_notice(chain));
            let native = native.ok_or(Reason::ChainClosed.at(index))?;
            let addresses = match *step {
                Step::Put { to: Account { exit: to, .. }, .. } | Step::Pay { to, .. } => [to, to],
                Step::Call { to, payload: Payload { fallback, .. }, .. } => [to, fallback],
                _ => continue,
            };
            let evm = matches!(native.kind, ChainKind::Evm { .. });
            ensure!(!evm || addresses.iter().all(|address| address.as_evm().is_some()), Reason::BadAddress.at(index));
        }
        Ok(())
    }
}
