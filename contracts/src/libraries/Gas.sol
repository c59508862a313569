// SPDX-License-Identifier: Apache-2.0
pragma solidity 0.8.39;

import {Errors} from "../interfaces/Errors.sol";

library Gas {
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
