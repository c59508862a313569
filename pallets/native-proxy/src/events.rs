//! What the proxy tells. Voters and audits read its past from these.

#[frame_support::pallet_macros::pallet_section]
mod events {
    #[pallet::event]
    #[pallet::generate_deposit(pub(crate) fn deposit_event)]
    pub enum Event<T: Config> {
        /// The proxy started.
        Initialized { key_id: KeyId },
        /// An invocation joined the queue. Voters read it from here.
        Invoked { index: u64, invocation: Invocation },
        /// The invocations below this index are locked.
        Locked { up_to: u64 },
        /// A sender took its invocation back.
        Revoked { index: u64 },
        /// A batch, or a frozen proxy, returned an invocation's funds.
        Refunded { index: u64 },
        /// A batch was settled. Anyone can carry it from here to another proxy, however the call was wrapped (R6).
        /// `previous_in` is the block of the settled batch before.
        Finalized { number: BatchNumber, previous_in: u64, batch: Box<BoundedBatch> },
        /// Funds left custody.
        Paid { token: Token, to: AccountId32, amount: u128 },
        /// Funds became a claim.
        Deferred { token: Token, to: AccountId32, amount: u128 },
        /// A claim was collected.
        Claimed { token: Token, owner: AccountId32, to: AccountId32, amount: u128 },
        /// A call step ran.
        Called { target: AccountId32, success: bool },
        /// Someone paid for a custody account to stay alive.
        Endowed { token: Token, payer: AccountId32, amount: u128 },
        /// A round's batches are refused.
        RoundSkipped { round: Round },
        /// A round's batches are accepted, whatever skip arrives.
        RoundReopened { round: Round },
        /// Keys began their delay.
        KeysAnnounced { serial: u64, key_id: KeyId, usable_at: u64 },
        /// They took over.
        KeysActivated { key_id: KeyId },
        /// The proxy froze.
        Frozen,
        /// A frozen proxy paid out a leaf.
        Exited { leaf: LeafIndex },
        /// An invocation is overdue. The proxy can be frozen after `ends_at`, unless the notice lapses.
        NoticeGiven { index: u64, ends_at: u64 },
        /// A batch left nothing overdue.
        NoticeLapsed,
        /// A call step failed. Anyone can carry it from here to `retry`.
        Retryable { id: u64, call: Box<CallStep> },
        /// It was made after all.
        Retried { id: u64 },
        /// A batch of other chains was checked, and nothing more. Anyone can carry it from here to them (R6).
        Recorded { number: BatchNumber, batch: Box<BoundedBatch> },
    }
}
