// SPDX-License-Identifier: Apache-2.0
pragma solidity ^0.8.24;

/// @notice Every reason for which a proxy refuses a call.
library Errors {
    // Deployment
    error ChainOutOfRange();
    error KeyDelayTooShort();
    error PrecompilesMissing();

    // Invocations
    error StepCountOutOfRange();
    error SecondReceive();
    error TooManyPayloads();
    error PayloadSizeOutOfRange();
    error SignaturesTooLong();
    error FeeTooLow();
    error FeeTooHigh();
    error AmountTooLarge();
    error LeafOnOtherChain();
    error LockPastEnd();
    error NoSuchEntry();
    error NotSender();
    error AlreadyLocked();
    error AlreadyReturned();
    error RevokeTooEarly();
    error QueueFull();
    error WrongValue();

    // Batches
    error NonStandardEncoding();
    error BatchReplayed();
    error BatchOutOfOrder();
    error WrongOldRoot();
    error WrongNewRoot();
    error WrongVoterRoot();
    error TimeWentBack();
    error TimeOutOfRange();
    error RoundIsSkipped();
    error WrongDeployment();
    error ChunkRootMismatch();
    error ChunkTimeMismatch();
    error MalformedChunk();
    error DataHashMismatch();
    error InvalidOutcome();
    error InvocationNotInQueue();
    error InvocationNotLocked();
    error RevocationMismatch();
    error ForcedExitRefunded();
    error BundleMissing();
    error PayloadMismatch();
    error ManifestMissing();
    error AncestorMissing();
    error BatchCountOutOfRange();

    // Proofs and keys
    error NonCanonicalWord();
    error MalformedProof();
    error InvalidProof();
    error MalformedKeySet();
    error UnknownKeys();
    error KeysNotYetUsable();
    error UnknownCircuit();
    error StaleSerial();
    error KeysLapsed();
    error WeakKeySet();

    // Custody
    error InsufficientGas();
    error OnlyProxy();
    error TransferFailed();
    error CallFailed();
    error NothingToClaim();
    error InvalidRecipient();
    error ClaimTooLarge();
    error NotRetryable();

    // Freezing
    error ProxyFrozen();
    error NotFrozen();
    error NotOverdue();
    error AlreadyExited();
    error NoticeRunning();
}
