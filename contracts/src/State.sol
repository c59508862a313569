// SPDX-License-Identifier: Apache-2.0
pragma solidity 0.8.39;

import {ReentrancyGuardTransient} from "@openzeppelin/contracts/utils/ReentrancyGuardTransient.sol";
import {Errors} from "./interfaces/Errors.sol";
import {Config} from "./interfaces/Types.sol";
import {Keys} from "./libraries/KeySets.sol";

/// @notice An `Entry`, as it is stored.
/// @param nextLockAt If a lock ended at this entry, when the next lock came. It is 0 until then.
struct QueueItem {
    bytes32 termsHash;
    address sender;
    uint48 blockNumber;
    uint40 lockedAt;
    bool revoked;
    address token;
    uint96 fee;
    uint128 amount;
    bool forced;
    uint40 nextLockAt;
}

/// @notice What failed calls have left to one fallback in one token. Only that fallback can claim it.
/// @param amount Fewer than 2^40 calls of under 2^128 each, so it cannot overflow.
/// @param pot Names the calls that have failed since a claim last drew on this. It is 0 if none has.
struct Held {
    uint216 amount;
    uint40 pot;
}

/// @notice A failed call. It fills one slot, since a second would not fit the gas that a batch budgets for a call.
/// @param digest The hash of its `FailedCall`, cut short.
/// @param pot The pot that holds its amount.
struct Failure {
    bytes22 digest;
    uint40 blockNumber;
    uint40 pot;
}

/// @notice All of a proxy's settings and storage. `Proxy` and `Desk` share it, so no heir may declare storage.
abstract contract State is ReentrancyGuardTransient {
    address internal constant NATIVE = address(0);
    // The states of a round.
    uint8 internal constant OPEN = 0;
    uint8 internal constant SKIPPED = 1;
    uint8 internal constant REOPENED = 2;

    /// @dev Arbitrum's system precompile, and the selector of its `arbBlockNumber()`.
    uint160 private constant ARB_SYS = 0x64;
    uint256 private constant ARB_BLOCK_NUMBER = 0xa3b1b31d;

    /// @dev There `block.number` is an estimate of the parent chain's, by which nobody could find a log.
    bool private immutable ON_ARBITRUM = address(ARB_SYS).code.length != 0;
    uint256 internal immutable DEPLOYMENT;
    uint8 internal immutable CHAIN;
    uint64 internal immutable REVOKE_DELAY;
    uint64 internal immutable FREEZE_DELAY;
    uint64 internal immutable KEY_DELAY;
    uint96 internal immutable FEE_FLOOR;

    /// @dev The root of this chain's subtree.
    uint256 internal _root;
    uint256 internal _voterRoot;
    uint64 internal _number;
    uint64 internal _time;
    uint64 internal _finalizedIn;
    /// @dev How many calls have failed. It shares a slot that every batch writes anyway.
    uint40 internal _failureCount;
    bool internal _frozen;
    /// @dev How many sixteenths dearer new storage has been seen to be than when the allowances were chosen.
    uint16 internal _dearer;
    mapping(uint64 round => uint8) internal _roundState;
    mapping(uint256 number => uint64 blockNumber) internal _recordedIn;
    mapping(uint24 leaf => bool) internal _exited;

    mapping(uint64 index => QueueItem) internal _entries;
    uint64 internal _consumed;
    uint64 internal _locked;
    uint64 internal _length;
    /// @dev When the first waiting entry was locked, or 0 if no locked entry waits.
    uint40 internal _oldestLock;
    /// @dev When the standing notice was given, or 0 if none stands. Once frozen, when that happened.
    uint64 internal _noticedAt;
    /// @dev These two share a slot that every settled batch reads anyway.
    uint96 internal _leastFee;
    uint64 internal _lastRecorded;

    Keys internal _activeKeys;
    Keys internal _pendingKeys;
    uint64 internal _serial;
    uint64 internal _usableAt;
    uint64 internal _keysLapseAt;

    /// @dev The part of a claim that anyone may push. The rest is in `_held`.
    mapping(address token => mapping(address owner => uint256)) internal _owed;
    mapping(address token => mapping(address owner => Held)) internal _held;
    mapping(address token => uint256) internal _totalClaimable;
    mapping(uint64 id => Failure) internal _failures;
    /// @dev One flag ends the retries of a whole pot, however many calls it has.
    mapping(uint40 pot => bool) internal _drawnOn;

    /// @dev Zero between uses. Writing it shows what new storage costs.
    uint256 internal _gauge;

    /// @dev The sum of the plain allowances of the last batch that this transaction began to settle, or 0.
    uint256 internal transient _planned;
    bool internal transient _gauged;

    modifier whenLive() {
        _requireLive();
        _;
    }

    modifier whenFrozen() {
        _requireFrozen();
        _;
    }

    constructor(Config memory settings) {
        DEPLOYMENT = settings.deployment;
        CHAIN = settings.chain;
        REVOKE_DELAY = settings.revokeDelay;
        FREEZE_DELAY = settings.freezeDelay;
        KEY_DELAY = settings.keyDelay;
        FEE_FLOOR = settings.minFee;
    }

    /// @dev The number by which this chain's nodes know the current block.
    function _height() internal view returns (uint40) {
        uint256 height = block.number;
        if (ON_ARBITRUM) {
            assembly ("memory-safe") {
                mstore(0, ARB_BLOCK_NUMBER)
                if iszero(staticcall(gas(), ARB_SYS, 28, 4, 0, 32)) { revert(0, 0) }
                height := mload(0)
            }
        }
        // It takes 8,000 years at four blocks a second to pass 40 bits.
        // forge-lint: disable-next-line(unsafe-typecast)
        return uint40(height);
    }

    /// @dev 40 bits last until the year 36812.
    function _now() internal view returns (uint40) {
        // forge-lint: disable-next-line(unsafe-typecast)
        return uint40(block.timestamp);
    }

    /// @dev A time of 0 stands for no lock.
    function _isOverdue(uint40 lockedAt) internal view returns (bool) {
        unchecked {
            return lockedAt != 0 && _now() > uint256(lockedAt) + FREEZE_DELAY;
        }
    }

    function _requireLive() private view {
        if (_frozen) revert Errors.ProxyFrozen();
    }

    function _requireFrozen() private view {
        if (!_frozen) revert Errors.NotFrozen();
    }
}
