//! The two ways in: signed bundles, and admitted invocations.

use crate::{
    group::{Group, groups},
    pricing::Load,
    weighing::listings,
    *,
};
use alloc::vec::Vec;
use frame_support::{dispatch::WithPostDispatchInfo, traits::tokens::Preservation};
use lockstep_primitives::{
    bundle::{Amount, Bundle, Step},
    effect::{Change, Payout},
    fees::Quote,
    invocation::Invocation,
    leaf::{Address, chain_of},
    machine::{self, Context, Effects, Reason, Receipt},
    store::position_of,
};

fn load(bundle: &Bundle, effects: Effects) -> Load {
    let opened = effects.opened;
    Load::of(&Record::applied(bundle, effects), opened)
}

/// Whether a step's addresses exist on its chain, and its funds can be moved on from there.
fn is_payable(step: &Step, kind: ChainKind) -> bool {
    let exists = |address: Address| !matches!(kind, ChainKind::Evm { .. }) || address.as_evm().is_some();
    let owns = |address| kind.can_own(address, step.asset().token);
    // Nothing is lost with no amount, as in a call that only sends a message.
    let takes = |address, amount| if amount == Amount::Exact(0) { exists(address) } else { owns(address) };
    match *step {
        Step::Put { to, .. } => owns(to.exit),
        Step::Pay { to, amount, .. } => takes(to, amount),
        // A target that cannot take the funds fails the call, and leaves them to the fallback.
        Step::Call { to, amount, ref payload, .. } => exists(to) && takes(payload.fallback, amount),
        Step::Receive { .. }
        | Step::Take { .. }
        | Step::TakeFrom { .. }
        | Step::Trade { .. }
        | Step::Offer { .. }
        | Step::OfferFrom { .. }
        | Step::Exit { .. } => true,
    }
}

impl<T: Config> Pallet<T> {
    /// With no `most`, the sender pays the least price, whatever it is.
    pub(crate) fn apply_signed(sender: AccountId32, signed: SignedBundle, most: Option<u128>) -> DispatchResult {
        let rejected = |failure| Error::<T>::Rejected(Rejection(failure));
        ensure!(!signed.bundle.is_invoked(), Error::<T>::NotInvoked);
        ensure!(Self::signed_room() > 0, Error::<T>::BacklogFull);
        let receipt = Self::simulate(&signed).map_err(rejected)?;

        let (pricing, load) = (Prices::<T>::get(), load(&signed.bundle, receipt.effects()));
        let price = Self::price(&pricing, &load);
        let most = most.unwrap_or(price.least);
        ensure!(most >= price.least, rejected(Reason::Underpaid.at(0)));
        let fee = Self::shortfall(&pricing, load.touched, price.own).min(price.alone).min(most).max(price.least);
        T::Currency::transfer(&sender, &T::Pot::get(), fee, Preservation::Preserve)?;
        let id = BundleId::Signed(receipt.digest);
        Self::record_applied(id, signed, &receipt, Bill { cost: price.own, paid: fee, collected: 0 });
        Self::deposit_event(Event::Charged { id, sender, fee });
        Ok(())
    }

    pub(crate) fn apply_many(
        sender: AccountId32,
        bundles: &[SignedBundle],
        most: u128,
        span: u32,
    ) -> DispatchResultWithPostInfo {
        let (groups, refused) =
            (groups(bundles), |error: Error<T>| error.with_weight(<T as Config>::WeightInfo::charge()));
        ensure!(!bundles.iter().any(|signed| signed.bundle.is_invoked()), refused(Error::NotInvoked));
        ensure!(groups.len() <= Self::signed_room() as usize, refused(Error::BacklogFull));
        let (pricing, mut places, mut total, mut unlisted) = (Prices::<T>::get(), 0.., 0u128, 0u32);
        let mut used = Vec::new();
        for bundles in groups {
            let mut group = Group::default();
            for (signed, place) in bundles.iter().zip(&mut places) {
                match Self::join_group(&mut group, &pricing, (&sender, most), signed, span) {
                    Ok((fee, listed)) => {
                        total.saturating_accrue(fee);
                        unlisted.saturating_accrue(listings(core::slice::from_ref(signed)).saturating_sub(listed));
                    }
                    Err(failure) => Self::deposit_event(Event::LeftOut { place, failure }),
                }
            }
            used.extend(group.leaves());
            group.close::<T>();
        }
        T::Currency::transfer(&sender, &T::Pot::get(), total, Preservation::Preserve)?;
        Ok(Some(Self::spent_on_list(bundles, span, &used, unlisted)).into())
    }

    /// Applies one bundle of a list. Returns its fee, and how many leaves or offers it may have listed.
    pub(crate) fn join_group(
        group: &mut Group,
        pricing: &Pricing,
        (sender, most): (&AccountId32, u128),
        signed: &SignedBundle,
        span: u32,
    ) -> Result<(u128, u32), Failure> {
        let receipt = Self::simulate(signed)?;
        ensure!(receipt.leaves_after().into_keys().all(|index| position_of(index) < span), Reason::OutOfRange.at(0));
        let (cost, fee) = pricing.own_and_least(&load(&signed.bundle, receipt.effects()), &Settings::<T>::get());
        ensure!(fee <= most, Reason::Underpaid.at(0));
        let id = BundleId::Signed(receipt.digest);
        group.add::<T>(id, signed.clone(), &receipt, Bill { cost, paid: fee, collected: 0 });
        Self::deposit_event(Event::Charged { id, sender: sender.clone(), fee });
        let listed = receipt.changes().filter(|(_, change)| !matches!(change, Change::Taken(_) | Change::Credited(_)));
        Ok((fee, listed.count() as u32))
    }

    /// Consumes the next invocations of a chain's queue. The caller has checked that a quorum attests to them.
    /// `fee` tells what the one at an index paid, in the chain's coin. If it cannot, or if the chain has no rate,
    /// the invocation is not priced.
    pub fn admit(chain: Chain, invocations: &[Invocation], fee: impl Fn(u64) -> Option<u128>) -> DispatchResult {
        let mut native = Self::open_chain(chain).ok_or(Error::<T>::ChainClosed)?;
        ensure!(invocations.len() <= Self::room() as usize, Error::<T>::BacklogFull);
        let (rate, _) = Prices::<T>::get().of(chain);
        for invocation in invocations {
            let id = BundleId::Invoked(chain, native.admitted);
            let fee = fee(native.admitted).filter(|_| rate.value > 0).map(|fee| rate.value_of(fee));
            match (!invocation.revoked).then(|| Self::simulate_invoked(chain, invocation, fee)) {
                None => Self::record_unapplied(id, chain, None, fee),
                Some(Err(failure)) => Self::record_unapplied(id, chain, Some(failure), fee),
                Some(Ok((signed, receipt, bill))) => Self::record_applied(id, signed, &receipt, bill),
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
            Self::record_unapplied(BundleId::Invoked(chain, native.admitted), chain, None, None);
            native.admitted = native.admitted.saturating_add(1);
        }
        Chains::<T>::insert(chain, native);
        Ok(())
    }

    /// How many more bundles the backlog has room for.
    pub fn room() -> u32 {
        Self::room_within(|limit| limit)
    }

    /// The same for signed bundles or their groups, which leave a quarter to invocations.
    pub fn signed_room() -> u32 {
        Self::room_within(|limit| limit - limit / 4)
    }

    fn room_within(share: fn(u32) -> u32) -> u32 {
        let Cursors { next, sealed, delivered, .. } = Progress::<T>::get();
        let left = |limit, from| share(limit).saturating_sub(next.saturating_sub(from).saturated_into());
        left(Settings::<T>::get().max_backlog, delivered).min(left(MAX_UNSEALED, sealed))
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

    /// A bundle's price now, if it would succeed once signed.
    pub fn quote(bundle: &Bundle) -> Result<Quote, Failure> {
        Self::check_policy(bundle)?;
        let (pricing, effects) =
            (Prices::<T>::get(), machine::effects(&ChainStore::<T>::default(), Self::context(), bundle)?);
        let price = Self::price(&pricing, &load(bundle, effects));
        let coin = bundle.steps.first().filter(|_| bundle.is_invoked()).map(|receive| receive.asset().chain);
        let [least, alone] =
            [price.least, price.alone].map(|x| coin.map_or(x, |chain| pricing.of(chain).0.coin_for(x)));
        Ok(Quote { coin, least, alone, longest_wait: pricing.sharing.longest_wait })
    }

    fn simulate_invoked(
        chain: Chain,
        invocation: &Invocation,
        fee: Option<u128>,
    ) -> Result<(SignedBundle, Receipt, Bill), Failure> {
        let signed = invocation.bundle()?;
        ensure!(signed.bundle.steps.first().is_some_and(|step| step.asset().chain == chain), Reason::Malformed.at(0));
        let receipt = Self::simulate(&signed)?;
        let Some(collected) = fee else { return Ok((signed, receipt, Bill::default())) };

        let pricing = Prices::<T>::get();
        let (cost, least) = pricing.own_and_least(&load(&signed.bundle, receipt.effects()), &Settings::<T>::get());
        // A forced exit cannot be refunded, whatever it paid (R7).
        let paid = if signed.bundle.is_forced_exit() { 0 } else { least.saturating_sub(collected) };
        let covered = paid == 0 || signed.bundle.is_plain() && Self::subsidise(chain, pricing.of(chain).0, paid);
        ensure!(covered, Reason::Underpaid.at(0));
        Ok((signed, receipt, Bill { cost, paid, collected }))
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
            // No leaf holds another chain's asset. The circuit refuses to empty one, even an unused one.
            ensure!(step.leaf().is_none_or(|leaf| chain_of(leaf) == chain), Reason::WrongAsset.at(index));
            ensure!(is_payable(step, native.kind), Reason::BadAddress.at(index));
        }
        Ok(())
    }
}
