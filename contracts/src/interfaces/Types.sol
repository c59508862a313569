// SPDX-License-Identifier: Apache-2.0
pragma solidity ^0.8.24;

/// @notice A proxy's settings. All but `minFee` are fixed when it is deployed.
/// @param deployment The word that names this Lockstep network.
/// @param chain This chain's index in the deployment, 0 to 15.
/// @param revokeDelay Blocks before a sender may revoke an invocation.
/// @param freezeDelay Seconds that a locked invocation may wait before anyone can give notice of a freeze.
/// @param keyDelay Seconds before announced keys can be used: at least three times `freezeDelay`.
/// @param minFee The least fee of an invocation, in the native coin. It never comes back. Each settled batch
/// sets it anew, between the deployed value and 256 times that.
struct Config {
    uint256 deployment;
    uint8 chain;
    uint64 revokeDelay;
    uint64 freezeDelay;
    uint64 keyDelay;
    uint96 minFee;
}

/// @notice Where the last batch before this proxy existed left off. At genesis, `number` is 0.
/// @param root Ignored: a proxy starts with an empty subtree.
struct Start {
    uint64 number;
    uint64 time;
    uint256 root;
    uint256 voterRoot;
}

/// @notice An invocation, as its sender gives it.
/// @param token The ERC-20 to take from the sender, or 0 for the native coin.
/// @param expiry The Unix time after which the bundle is refunded.
/// @param steps The 1 to 7 steps after the receive. The `Steps` library builds them.
/// @param payloads One for each call step: a 32-byte fallback address, then up to 1,024 bytes for the target.
/// @param signatures 128 bytes for each step that needs its owner's signature.
/// @param lock Whether to lock the queue up to this invocation at once, giving up the right to revoke.
struct Request {
    address token;
    uint128 amount;
    uint40 expiry;
    uint256[4][] steps;
    bytes[] payloads;
    bytes signatures;
    bool lock;
}

/// @notice An ERC-2612 signature by which the sender lets the proxy take just the request's amount.
/// @param deadline 0 if there is no permit.
struct Permit {
    uint256 deadline;
    uint8 v;
    bytes32 r;
    bytes32 s;
}

/// @notice What a quorum signs for a batch.
/// @param circuit Which of the key set's chunk circuits proves every chunk.
/// @param producer The producer's account on the aggregator.
/// @param payee Who can claim the fees of the invocations that the batch consumes.
struct Header {
    uint64 number;
    uint256 oldRoot;
    uint256 newRoot;
    uint256 voterRoot;
    uint256 nextVoterRoot;
    bytes32 dataHash;
    bytes32 keyId;
    uint8 circuit;
    uint64 time;
    uint64 round;
    bytes32 producer;
    address payee;
}

/// @notice The part of a batch that one proof covers.
struct Chunk {
    uint256[] data;
    uint256 commitment;
    bytes proof;
}

/// @notice A batch, the same for every proxy.
/// @param outcomes `chain << 4 | outcome` for each invocation consumed: 1 applied, 2 refunded, 3 revoked.
/// @param payloads The manifest, then those of the calls on every chain, in order.
struct Batch {
    Header header;
    Chunk[] chunks;
    bytes outcomes;
    bytes[] payloads;
    bytes certificate;
}

/// @notice An invocation in the queue.
/// @param lockedAt When a lock ended at this entry. It stays 0 if the lock went past it.
/// @param revoked Whether the sender has had back the amount and the fee above `minFee`, by `revoke` or by `refund`.
/// @param fee What a batch that consumes it gives its payee. Once `revoked`, that is only what the proxy kept.
/// @param amount What arrived, after any fee that the token keeps.
/// @param forced Whether it is a forced exit, which no batch may refund.
struct Entry {
    bytes32 termsHash;
    address sender;
    uint48 blockNumber;
    uint40 lockedAt;
    bool revoked;
    address token;
    uint96 fee;
    uint128 amount;
    bool forced;
}

/// @notice A call that failed, as its `Retryable` event gives it.
/// @param payload The 32-byte fallback address, then the target's data.
struct FailedCall {
    address token;
    address target;
    uint128 amount;
    uint8 originChain;
    bytes32 sender;
    bytes payload;
}

/// @notice The last settled batch, and the queue's cursors: `consumed <= locked <= length`.
/// @param number It skips the batches that have no leg for this chain.
/// @param finalizedIn The block in which that batch was settled, or of deployment.
/// @param root The root of this chain's subtree.
struct Status {
    uint64 number;
    uint64 time;
    uint64 finalizedIn;
    uint256 root;
    uint256 voterRoot;
    bytes32 keyId;
    uint64 consumed;
    uint64 locked;
    uint64 length;
    bool frozen;
}
