// SPDX-License-Identifier: Apache-2.0
pragma solidity 0.8.39;

import {QueueItem} from "../State.sol";
import {Errors} from "../interfaces/Errors.sol";
import {IProxy, IQueue} from "../interfaces/IProxy.sol";
import {Gas} from "../libraries/Gas.sol";
import {Allowances} from "./Allowances.sol";

/// @notice Consumes the invocation queue, by a batch's outcomes.
abstract contract Outcomes is Allowances {
    uint8 private constant APPLIED = 1;
    uint8 private constant REFUNDED = 2;
    uint8 private constant REVOKED = 3;

    /// @dev Consumes one entry for each outcome of this chain.
    /// @param bundles The hashes of the batch's bundles that claim to come from this queue. All must be matched.
    function _consume(bytes calldata outcomes, bytes32[] memory bundles, address payee) internal {
        uint256 matched;
        uint256 fees;
        for (uint256 i; i < outcomes.length; ++i) {
            uint256 code = uint8(outcomes[i]);
            uint256 outcome = code & 0x0f;
            // Checked before the chain, so that no proxy accepts a batch that another must refuse.
            if (outcome < APPLIED || outcome > REVOKED) revert Errors.InvalidOutcome();
            if (code >> 4 != CHAIN) continue;

            (uint64 index, QueueItem memory item) = _pop();
            if (item.revoked != (outcome == REVOKED)) revert Errors.RevocationMismatch();
            // A fee has 96 bits.
            unchecked {
                fees += item.fee;
            }
            if (outcome == REFUNDED) {
                if (item.forced) revert Errors.ForcedExitRefunded();
                emit IQueue.Refunded(index);
                _payOrDefer(item.token, item.sender, item.amount);
            } else if (outcome == APPLIED) {
                if (matched == bundles.length) revert Errors.BundleMissing();
                unchecked {
                    if (bundles[matched++] != item.termsHash) revert Errors.InvocationNotInQueue();
                }
            }
        }
        if (matched != bundles.length) revert Errors.InvocationNotInQueue();
        _defer(NATIVE, payee, fees);
    }

    /// @dev The sum of the plain allowances of this chain's refunds.
    function _refundGas(bytes calldata outcomes) internal view returns (uint256 planned) {
        (uint256 refund, uint256 each) = (uint256(CHAIN) << 4 | REFUNDED, Gas.PAYOUT);
        assembly ("memory-safe") {
            for { let i := 0 } lt(i, outcomes.length) { i := add(i, 1) } {
                if eq(byte(0, calldataload(add(outcomes.offset, i))), refund) { planned := add(planned, each) }
            }
        }
    }

    /// @dev Progress alone is not enough: liars could keep an exit waiting behind a trickle of other entries.
    function _reviewNotice() internal {
        if (_noticedAt == 0 || _isOverdue(_oldestLock)) return;
        delete _noticedAt;
        emit IProxy.NoticeLapsed();
    }

    function _pop() private returns (uint64 index, QueueItem memory item) {
        index = _consumed;
        if (index == _length) revert Errors.InvocationNotInQueue();
        if (index == _locked) revert Errors.InvocationNotLocked();
        unchecked {
            _consumed = index + 1;
        }
        item = _entries[index];
        delete _entries[index];
        if (item.lockedAt != 0) _oldestLock = item.nextLockAt;
    }
}
