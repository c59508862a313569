// SPDX-License-Identifier: Apache-2.0
pragma solidity 0.8.39;

/// @notice A proxy's periods, in seconds. All follow from its freeze delay: `docs/security.md` derives them.
library Periods {
    /// @notice How long a notice runs before the proxy can be frozen.
    function notice(uint64 freezeDelay) internal pure returns (uint64) {
        return freezeDelay / 4;
    }

    /// @notice Liars can hold a deposit for a delay and a notice, and its forced exit for as long again. That leaves
    /// whoever distrusts new keys two notice periods for all that she has to do herself.
    function leastKeyDelay(uint256 freezeDelay) internal pure returns (uint256) {
        return 3 * freezeDelay;
    }

    /// @notice How long announced keys stay usable once their delay has passed.
    function keyWindow(uint64 freezeDelay) internal pure returns (uint64) {
        return 2 * freezeDelay;
    }
}
