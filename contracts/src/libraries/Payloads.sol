// SPDX-License-Identifier: Apache-2.0
pragma solidity 0.8.39;

import {Words} from "./Words.sol";

/// @notice A call's payload: a 32-byte fallback address, then up to 1,024 bytes for the target.
library Payloads {
    uint256 private constant DATA_AT = 32;
    uint256 private constant MAX_DATA = 1024;

    function isSize(uint256 size) internal pure returns (bool) {
        return size >= DATA_AT && size <= DATA_AT + MAX_DATA;
    }

    function fallbackOf(bytes calldata payload) internal pure returns (address) {
        return Words.toAddress(uint256(bytes32(payload[:DATA_AT])));
    }

    function dataOf(bytes calldata payload) internal pure returns (bytes calldata) {
        return payload[DATA_AT:];
    }
}
