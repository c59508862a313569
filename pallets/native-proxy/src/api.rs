//! What wallets and relayers read.

// The SDK's macro adds items without docs.
#![allow(missing_docs)]

use crate::*;

sp_api::decl_runtime_apis! {
    /// A proxy's state.
    #[api_version(2)]
    pub trait NativeProxyApi {
        /// The settings, the pinned roots and the queue's cursors; none until the proxy is initialised.
        fn status() -> Option<Status>;
        /// How the proxy treats a round.
        fn round(round: Round) -> RoundState;
        /// An entry of the queue that is not yet consumed.
        fn entry(index: u64) -> Option<Entry>;
        /// Whether a frozen proxy has paid out a leaf.
        fn exited(leaf: LeafIndex) -> bool;
        /// What an account and the proxy hold of a token; none if there is no such token.
        fn funds(token: Token, of: AccountId32) -> Option<Funds>;
        /// The times that decide a freeze and a change of keys; none until the proxy is initialised.
        fn timers() -> Option<Timers>;
        /// How much of an owner's claim anyone may push to it.
        fn pushable(token: Token, owner: AccountId32) -> u128;
        /// The block whose events hold a failed call, while it can be retried.
        fn retryable_in(id: u64) -> Option<u64>;
        /// What the proxy pins and keeps; none until it is initialised.
        fn scope() -> Option<Scope>;
        /// The block whose events hold a batch that was only recorded.
        fn recorded_in(number: BatchNumber) -> Option<u64>;
        /// The transaction fee of a [`Pallet::lone_batch`] now, in the coin. Voters price this chain by it (R10).
        fn batch_fee() -> u128;
    }
}

impl<T: Config> Pallet<T> {
    /// See [`NativeProxyApi`].
    pub fn status() -> Option<Status> {
        let mut setup = Initial::<T>::get()?;
        setup.settings.min_fee = Self::least_fee(&setup.settings);
        Some(Status {
            block: Self::block(),
            setup,
            now: Self::now(),
            pin: Pinned::<T>::get(),
            finalized_in: FinalizedIn::<T>::get(),
            key_id: ActiveKeys::<T>::get()?.id(),
            announcement: Announced::<T>::get(),
            cursors: Queue::<T>::get(),
            frozen: Frozen::<T>::get(),
        })
    }

    /// See [`NativeProxyApi`].
    pub fn scope() -> Option<Scope> {
        let fee_floor = Initial::<T>::get()?.settings.min_fee;
        Some(Scope { partial: !WholeRoot::<T>::get(), last_recorded: LastRecorded::<T>::get(), fee_floor })
    }

    /// See [`NativeProxyApi`].
    pub fn entry(index: u64) -> Option<Entry> {
        Entries::<T>::get(index).map(|entry| v1::less_returned_fee::<T>(index, entry))
    }

    /// See [`NativeProxyApi`].
    pub fn timers() -> Option<Timers> {
        let settings = Initial::<T>::get()?.settings;
        Some(Timers {
            notice_period: timing::notice_period(settings.freeze_delay),
            oldest_lock: OldestLock::<T>::get(),
            noticed_at: NoticedAt::<T>::get(),
            keys_lapse_at: Announced::<T>::get().usable_at.map(|time| Self::lapse_time(&settings, time)),
        })
    }

    /// See [`NativeProxyApi`].
    pub fn funds(token: Token, of: AccountId32) -> Option<Funds> {
        let holding = Holding::<T>::of(token).ok()?;
        let (symbol, decimals) = holding.metadata();
        Some(Funds {
            symbol,
            decimals,
            balance: holding.balance(&of),
            claimable: Claims::<T>::get(token, &of),
            custody: holding.balance(&Self::custody(token)).saturating_sub(Endowments::<T>::get(token).unwrap_or(0)),
            claims: TotalClaims::<T>::get(token),
        })
    }
}
