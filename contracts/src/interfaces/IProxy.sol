// SPDX-License-Identifier: Apache-2.0
pragma solidity ^0.8.24;

import {Batch, Config, Entry, FailedCall, Permit, Request, Status} from "./Types.sol";

/// @notice Holding funds and paying them out. Token 0 is the native coin.
interface ICustody {
    event Paid(address indexed token, address indexed to, uint256 amount);
    /// @notice `to` can claim `amount` more: a payment failed, or `to` has earned a batch's fees.
    event Deferred(address indexed token, address indexed to, uint256 amount);
    event Claimed(address indexed token, address indexed owner, address to, uint256 amount);
    event Called(address indexed target, bool success);
    /// @notice A call failed, and `retry` can run it again. Ids count from 0.
    event Retryable(uint64 indexed id, FailedCall call);
    event Retried(uint64 indexed id);

    /// @notice Sends all that the caller can claim of `token` to `to`, with no cap on gas.
    function claim(address token, address to) external;

    /// @notice Like `claim`, for `amount` only. What is `pushable` goes first.
    /// @dev A claim of more ends the retries of all the caller's failed calls in `token`, and what they left can
    /// then be pushed.
    function claimPart(address token, address to, uint256 amount) external;

    /// @notice Sends what is `pushable` to `owner`, with no cap on gas. Open to any sender.
    function pushClaim(address token, address owner) external;

    /// @notice Runs a failed call again, with no cap on gas, out of its fallback's claim. Open to any sender.
    /// @dev Reverts with `CallFailed`, and changes nothing, if the call fails again.
    function retry(uint64 id, FailedCall calldata call) external;

    /// @notice The block of a call's `Retryable` event, or 0 if it cannot be retried.
    function retryableIn(uint64 id) external view returns (uint64);

    /// @notice The part of a claim that no retry may need. It is 0 for address 0, the proxy and its executor.
    function pushable(address token, address owner) external view returns (uint256);

    /// @notice What `owner` can claim of `token`.
    function claimable(address token, address owner) external view returns (uint256);

    /// @notice The sum of all claims on `token`.
    function totalClaimable(address token) external view returns (uint256);

    /// @notice The only address from which a genuine `onBundle` comes.
    function executor() external view returns (address);
}

/// @notice The invocation queue. Indices count from 0.
interface IQueue {
    /// @param terms The whole bundle, with the receive step first.
    event Invoked(uint64 indexed index, address indexed sender, uint256[4][] terms, bytes[] payloads, bytes signatures);
    event Locked(uint64 upTo);
    event Revoked(uint64 indexed index);
    /// @notice A batch refunded the invocation, or a frozen proxy did.
    event Refunded(uint64 indexed index);

    /// @notice An entry of the queue. It is all zeros before it is invoked and after it is consumed.
    function entry(uint64 index) external view returns (Entry memory);
}

/// @notice The verifying keys.
interface IKeyStore {
    event KeysAnnounced(uint64 indexed serial, bytes32 indexed keyId, uint64 usableAt);
    event KeysActivated(bytes32 indexed keyId);

    /// @notice The last announcement. `keyId` and `usableAt` are 0 once its keys take over, but not once they lapse.
    function pendingKeys() external view returns (uint64 serial, bytes32 keyId, uint64 usableAt);

    /// @notice The active key set.
    function keySet() external view returns (bytes memory);
}

/// @notice Lockstep's contract on an EVM chain. It has no owner and cannot be upgraded.
/// @dev What an invocation sends as `msg.value`, beyond a native amount, is its fee, up to 32 times `minFee`. The rest
/// goes back to the sender. `invokePaying` can pay more. The proxy asks only for `minFee`, which covers a deposit or
/// a forced exit. The aggregator refunds a bundle that pays less than it quotes.
interface IProxy is ICustody, IQueue, IKeyStore {
    /// @notice A batch was settled.
    /// @param root The root of the whole state after it. `status` gives that of this chain's subtree.
    /// @param previousIn The block of the settled batch before, so that a reader can walk back without wide log ranges.
    event Finalized(uint64 indexed number, uint256 root, uint64 previousIn);
    /// @notice A batch with no leg for this chain was verified, so that other chains can get it from this one.
    event Recorded(uint64 indexed number);
    /// @notice The calldata of a `finalize` or `finalizeMany` that the transaction's own input may not show.
    /// @dev It comes once a call, before the events of the batches. `number` is the first batch's.
    event BatchRecorded(uint64 indexed number, bytes calldata_);
    event RoundSkipped(uint64 indexed round);
    event RoundReopened(uint64 indexed round);
    /// @notice Entry `index` is overdue. After `endsAt` the proxy can be frozen, unless the notice has lapsed.
    event NoticeGiven(uint64 indexed index, uint64 endsAt);
    /// @notice A batch left nothing overdue.
    event NoticeLapsed();
    event Frozen();
    event Exited(uint24 indexed leaf);

    /// @notice Takes the sender's funds and queues a bundle that starts by receiving them.
    /// @dev Malformed steps are queued, and later refunded. Only a second receive is refused here.
    /// While 16,384 entries wait, every invocation but `forceExit` reverts with `QueueFull`.
    function invoke(Request calldata request) external payable returns (uint64 index);

    /// @notice Like `invoke`, with a stated fee of any size, and perhaps a permit in place of an approval.
    /// @dev Reverts with `WrongValue` unless `msg.value` is just the fee and a native amount.
    function invokePaying(Request calldata request, uint96 fee, Permit calldata permit)
        external
        payable
        returns (uint64);

    /// @notice Queues a bundle that credits the leaf of `owner` whose exit address is the sender.
    function deposit(address token, uint128 amount, uint256 owner) external payable returns (uint64);

    /// @notice Queues a bundle that trades against an offer and pays `recipient` on that offer's chain.
    function transfer(
        address token,
        uint128 amount,
        uint24 offerLeaf,
        address outToken,
        uint128 minOutput,
        bytes32 recipient,
        uint40 expiry
    ) external payable returns (uint64);

    /// @notice Queues and locks a bundle that pays out a whole leaf, if its exit address is the sender.
    function forceExit(address token, uint24 leaf) external payable returns (uint64);

    /// @notice Makes every invocation below `upTo` irrevocable. Does nothing if they already are.
    function lock(uint64 upTo) external;

    /// @notice Returns an unlocked invocation's amount, and its fee above `minFee`, after `revokeDelay` blocks.
    function revoke(uint64 index) external;

    /// @notice Verifies a batch. If its manifest has a leg for this chain, settles it: moves the subtree's root by
    /// its marks, takes its least fee, consumes the queue and performs this chain's payouts. If not, only records it.
    /// @dev Open to any sender. Reverts with `InsufficientGas` rather than give a payout less than its cap.
    /// The calldata must have the layout that `abi.encode` gives it. The proxy ignores a suffix, but voters read one
    /// of 32 bytes as the aggregator account to repay for the delivery.
    function finalize(Batch calldata batch) external;

    /// @notice Like `finalize` for 1 to 16 batches in order, which share one pairing call. All land, or none.
    /// @dev All must name the same keys. Only the first can activate pending keys, and only if it is settled.
    function finalizeMany(Batch[] calldata batches) external;

    /// @notice Refuses the batches of `round`, on a certificate. Does nothing to a reopened round.
    function skip(uint64 round, bytes calldata certificate) external;

    /// @notice Reopens `round` for good, on a certificate, whether or not its skip has arrived.
    function revokeSkip(uint64 round, bytes calldata certificate) external;

    /// @notice Announces keys that a batch may adopt after `keyDelay`, for twice `freezeDelay`. Then they lapse.
    /// Replaces any that are waiting.
    function announceKeys(uint64 serial, bytes calldata keySet, bytes calldata certificate) external;

    /// @notice Given an entry whose `lockedAt` is more than `freezeDelay` ago, gives notice. Once a notice has run
    /// for a quarter of `freezeDelay`, stops the proxy for good. In between it reverts with `NoticeRunning`.
    function freeze(uint64 index) external;

    /// @notice Once frozen, returns an unconsumed invocation's amount, and its fee above `minFee`, to its sender.
    function refund(uint64 index) external;

    /// @notice Once frozen, pays a leaf's balance under the subtree's pinned root to its exit address, `to`.
    function exit(uint24 leaf, address token, uint128 balance, address to, bytes calldata proof) external;

    /// @notice Whether `exit` has paid this leaf.
    function exited(uint24 leaf) external view returns (bool);

    /// @notice 0 if the round is open, 1 if it is skipped, 2 if it is reopened.
    function roundState(uint64 round) external view returns (uint8);

    /// @notice The settings that the proxy was deployed with, except that `minFee` is the least fee now.
    function config() external view returns (Config memory);

    /// @notice The current block's number as the proxy stores it, which must be the one that the chain's RPC shows.
    function height() external view returns (uint64);

    /// @notice By how much the gas of payouts and calls has grown with the price of storage, in sixteenths, from 16.
    function gasScale() external view returns (uint256);

    /// @notice The `minFee` that the proxy was deployed with. The least fee stays between this and 256 times this.
    function feeFloor() external view returns (uint96);

    /// @notice The block of a batch's `Recorded` event, or 0 if it has none, as a settled batch does not.
    function recordedIn(uint64 number) external view returns (uint64);

    /// @notice The highest number that `recordedIn` knows, or 0.
    function lastRecorded() external view returns (uint64);

    /// @notice The last settled batch, and the queue's cursors.
    function status() external view returns (Status memory);

    /// @notice The length of a notice, and three Unix times, each 0 if there is none.
    /// @return noticePeriod Seconds from a notice to the earliest freeze.
    /// @return oldestLock When the first waiting entry was locked.
    /// @return noticedAt When the standing notice was given, or on a frozen proxy when it was frozen.
    /// @return keysLapseAt From when no batch can adopt the keys of `pendingKeys`.
    function timers()
        external
        view
        returns (uint64 noticePeriod, uint64 oldestLock, uint64 noticedAt, uint64 keysLapseAt);

    /// @notice 2. A proxy of version 1 reverts.
    function version() external view returns (uint8);
}
