// SPDX-License-Identifier: Apache-2.0
pragma solidity 0.8.39;

import {Errors} from "../interfaces/Errors.sol";

/// @notice Words: integers below the order of BLS12-381's scalar field.
library Words {
    uint256 internal constant R = 0x73eda753299d7d483339d80809a1d80553bda402fffe5bfeffffffff00000001;

    /// @dev A proof cannot tell x from x + r, but this contract would act on them differently.
    function requireCanonical(uint256 word) internal pure {
        if (word >= R) revert Errors.NonCanonicalWord();
    }

    function digest(bytes memory data) internal pure returns (uint256) {
        return uint256(keccak256(data)) >> 8;
    }

    function hash(uint256[] calldata words) internal pure returns (bytes32 result) {
        assembly ("memory-safe") {
            let scratch := mload(0x40)
            let size := shl(5, words.length)
            calldatacopy(scratch, words.offset, size)
            result := keccak256(scratch, size)
        }
    }

    /// @notice `[a, b, c]` as a dynamic array, without the zeroing and bounds checks of `new`.
    function list(uint256 a, uint256 b, uint256 c) internal pure returns (uint256[] memory words) {
        assembly ("memory-safe") {
            words := mload(0x40)
            mstore(0x40, add(words, 128))
            mstore(words, 3)
            mstore(add(words, 32), a)
            mstore(add(words, 64), b)
            mstore(add(words, 96), c)
        }
    }

    /// @notice The sum of `words[i] * z^i` mod r. Refuses any word that is not canonical.
    function evaluate(uint256[] calldata words, uint256 z) internal pure returns (uint256 y) {
        bool canonical = true;
        assembly ("memory-safe") {
            let r := R
            for { let cursor := add(words.offset, shl(5, words.length)) } gt(cursor, words.offset) {} {
                cursor := sub(cursor, 32)
                let word := calldataload(cursor)
                canonical := and(canonical, lt(word, r))
                y := addmod(mulmod(y, z, r), word, r)
            }
        }
        if (!canonical) revert Errors.NonCanonicalWord();
    }

    /// @notice The EVM address in a word's low 160 bits.
    function toAddress(uint256 word) internal pure returns (address) {
        // forge-lint: disable-next-line(unsafe-typecast)
        return address(uint160(word));
    }
}
