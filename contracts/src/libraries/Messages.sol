// SPDX-License-Identifier: Apache-2.0
pragma solidity 0.8.39;

import {Header} from "../interfaces/Types.sol";
import {Words} from "./Words.sol";

/// @notice What voters sign. Each message names its kind and its deployment, so none can stand in for another.
library Messages {
    bytes32 private constant BATCH = "lockstep/1/batch";
    bytes32 private constant SKIP = "lockstep/1/skip";
    bytes32 private constant REVOKE_SKIP = "lockstep/1/revoke-skip";
    bytes32 private constant KEYS = "lockstep/1/keys";

    function batch(uint256 deployment, Header calldata header) internal pure returns (uint256) {
        return Words.digest(abi.encode(BATCH, deployment, header));
    }

    function skip(uint256 deployment, uint64 round) internal pure returns (uint256) {
        return Words.digest(abi.encode(SKIP, deployment, round));
    }

    function revokeSkip(uint256 deployment, uint64 round) internal pure returns (uint256) {
        return Words.digest(abi.encode(REVOKE_SKIP, deployment, round));
    }

    function keys(uint256 deployment, uint64 serial, bytes32 keyId) internal pure returns (uint256) {
        return Words.digest(abi.encode(KEYS, deployment, serial, keyId));
    }
}
