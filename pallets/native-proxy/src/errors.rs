//! Why a call is refused. The names are the Solidity proxy's.

#[frame_support::pallet_macros::pallet_section]
mod errors {
    #[pallet::error]
    pub enum Error<T> {
        /// The proxy has not been initialised.
        NotInitialized,
        /// The proxy can be initialised only once.
        AlreadyInitialized,
        /// A chain's index is below 16.
        ChainOutOfRange,
        /// The key delay must be at least three times the freeze delay.
        KeyDelayTooShort,
        /// A request has 1 to 7 steps.
        StepCountOutOfRange,
        /// Only the proxy writes a receive.
        SecondReceive,
        /// A payload starts with a 32-byte fallback address.
        PayloadSizeOutOfRange,
        /// An expiry is below 2^40.
        ExpiryOutOfRange,
        /// The fee is below the proxy's least.
        FeeTooLow,
        /// The token names no asset of this chain.
        UnknownToken,
        /// The leaf is not in this chain's subtree.
        LeafOnOtherChain,
        /// The queue is not that long.
        LockPastEnd,
        /// No invocation waits at that index.
        NoSuchEntry,
        /// Only its sender may revoke an invocation.
        NotSender,
        /// A locked invocation cannot be revoked.
        AlreadyLocked,
        /// The sender has the funds back already.
        AlreadyReturned,
        /// The revoke delay has not passed.
        RevokeTooEarly,
        /// The batch was settled or recorded before.
        BatchReplayed,
        /// An earlier batch must be settled first.
        BatchOutOfOrder,
        /// The batch, or one of its marks, does not start from the pinned root.
        WrongOldRoot,
        /// The chunks do not end at the header's new root.
        WrongNewRoot,
        /// The batch names other voters than the pinned ones.
        WrongVoterRoot,
        /// The batch's time is before the last one's.
        TimeWentBack,
        /// A batch's time is below 2^40.
        TimeOutOfRange,
        /// The batch's round was skipped.
        RoundIsSkipped,
        /// A chunk is of another network.
        WrongDeployment,
        /// A chunk does not start where the one before it ended.
        ChunkRootMismatch,
        /// A chunk's time is not the header's.
        ChunkTimeMismatch,
        /// A chunk's words are not a chunk's data.
        MalformedChunk,
        /// The chunks and outcomes are not those that the header names.
        DataHashMismatch,
        /// A byte of the outcomes is no outcome.
        InvalidOutcome,
        /// The batch has a bundle or an outcome that the queue does not.
        InvocationNotInQueue,
        /// The batch consumes an invocation that is not locked.
        InvocationNotLocked,
        /// The batch and the queue disagree on whether an invocation was revoked.
        RevocationMismatch,
        /// A forced exit cannot be refunded.
        ForcedExitRefunded,
        /// An invocation is said to be applied, but no chunk has its bundle.
        BundleMissing,
        /// The payloads are not those of the batch's calls.
        PayloadMismatch,
        /// A proof does not hold.
        InvalidProof,
        /// The bytes are not a key set.
        MalformedKeySet,
        /// Anyone can forge proofs for these keys, and this is not a devnet.
        DevnetKeys,
        /// The batch names keys that it may not use: unknown, pending for a record, or not those of the one before.
        UnknownKeys,
        /// The key delay has not passed.
        KeysNotYetUsable,
        /// The key set has no such chunk circuit.
        UnknownCircuit,
        /// This announcement, or a later one, was made already.
        StaleSerial,
        /// The call is wrapped in so many others that its payouts could not be rolled back.
        NestedTooDeeply,
        /// A callback may not call the proxy.
        Reentered,
        /// The token did not move just the amount asked.
        TransferFailed,
        /// The sender has no claim on this token.
        NothingToClaim,
        /// The funds would be lost at that address.
        InvalidRecipient,
        /// The proxy is frozen.
        ProxyFrozen,
        /// The proxy is not frozen.
        NotFrozen,
        /// No lock that ended with this invocation has waited out the freeze delay.
        NotOverdue,
        /// The leaf was paid out already.
        AlreadyExited,
        /// The notice of a freeze has not run out.
        NoticeRunning,
        /// The announced keys were not used in time.
        KeysLapsed,
        /// Too many invocations wait. Only a forced exit is taken.
        QueueFull,
        /// That is more than the sender can claim.
        ClaimTooLarge,
        /// No such call failed, or it was retried since, or its fallback has claimed the funds.
        NotRetryable,
        /// The call failed again.
        CallFailed,
        /// Custody holds less of this asset than it owes, so new funds would pay old debts.
        CustodyShort,
        /// The batch does not start with a manifest that its first chunk names.
        ManifestMissing,
        /// A batch that this one needs must be recorded first.
        AncestorMissing,
        /// A call takes 1 to 16 batches.
        BatchCountOutOfRange,
    }
}
