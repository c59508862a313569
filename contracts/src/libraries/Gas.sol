// SPDX-License-Identifier: Apache-2.0
pragma solidity 0.8.39;

import {Errors} from "../interfaces/Errors.sol";

/// @notice The gas that foreign code is given. The plain allowances are for the prices of the Prague fork.
library Gas {
    /// @dev The frame of a payout or a refund.
    uint256 internal constant PAYOUT = 120_000;
    /// @dev The frame that sends a call's tokens: a payout, and two readings of the target's balance.
    uint256 internal constant FUNDING = PAYOUT + 5000;
    /// @dev The frame of a call: its funding, the target's 500,000, and what nested calls cost and hold back.
    uint256 internal constant CALL_FRAME = FUNDING + 540_000;

    /// @dev What a write to a new storage slot costs at those prices.
    uint256 internal constant NEW_SLOT = 22_100;
    /// @dev The most that dearer storage adds to the allowances of one batch. With it the heaviest still fits in a
    /// transaction (R3).
    uint256 internal constant HEADROOM = 3_000_000;

    /// @dev Covers the instructions between the check and a call to a warm address with no value.
    uint256 private constant MARGIN = 1000;

    /// @notice Reverts unless the next call can be given `amount` in full.
    /// @dev A call is silently cut to 63/64 of what is left, so a sender could otherwise choose to make it fail.
    function ensure(uint256 amount) internal view {
        unchecked {
            if (gasleft() < amount + amount / 63 + MARGIN) revert Errors.InsufficientGas();
        }
    }
}
