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
    }
}

impl<T: Config> Pallet<T> {
    /// See [`NativeProxyApi`].
    pub fn status() -> Option<Status> {
        Some(Status {
            block: Self::block(),
            setup: Initial::<T>::get()?,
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
