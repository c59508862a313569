// SPDX-License-Identifier: Apache-2.0
pragma solidity 0.8.39;

import {Errors} from "../interfaces/Errors.sol";
import {Gas} from "./Gas.sol";

/// @notice The EIP-2537 precompiles, and buffers for their inputs. Both refuse points outside their subgroup.
library Bls {
    uint256 internal constant G1 = 128;
    uint256 internal constant G2 = 256;
    /// @dev A G1 point and a scalar.
    uint256 internal constant TERM = 160;
    /// @dev A G1 point and a G2 point.
    uint256 internal constant PAIR = 384;

    address private constant G1_MSM = address(0x0c);
    address private constant PAIRING = address(0x0f);
    uint256 private constant GAS_PER_TERM = 12_000;
    uint256 private constant GAS_PER_PAIR = 32_600;
    uint256 private constant PAIRING_BASE_GAS = 37_700;
    /// @dev A precompile that fails burns all it was given, so it gets a cap. The proxy cannot be upgraded, so
    /// the cap is a multiple of today's price: a fork that raises the price must not strand the funds.
    uint256 private constant REPRICING_HEADROOM = 8;

    /// @dev The base field's modulus.
    uint256 private constant P_HIGH = 0x1a0111ea397fe69a4b1ba7b6434bacd7;
    uint256 private constant P_LOW = 0x64774b84f38512bf6730d2a0f6b0f6241eabfffeb153ffffb9feffffffffaaab;

    /// @dev A call to an empty address succeeds too, so look at the answers.
    function available() internal view returns (bool found) {
        (address msm, address pairing) = (G1_MSM, PAIRING);
        // Points at infinity: their sum is at infinity, and their pairing is 1.
        bytes memory zeros = new bytes(PAIR);
        assembly ("memory-safe") {
            let data := add(zeros, 32)
            let infinity := keccak256(data, G1)
            found := staticcall(gas(), pairing, data, PAIR, 0, 32)
            found := and(found, and(eq(returndatasize(), 32), eq(mload(0), 1)))
            found := and(found, staticcall(gas(), msm, data, TERM, data, G1))
            found := and(found, and(eq(returndatasize(), G1), eq(keccak256(data, G1), infinity)))
        }
    }

    /// @notice An empty buffer. The caller must append no more than `capacity` bytes.
    function reserve(uint256 capacity) internal pure returns (bytes memory buffer) {
        assembly ("memory-safe") {
            buffer := mload(0x40)
            mstore(buffer, 0)
            mstore(0x40, add(add(buffer, 32), capacity))
        }
    }

    function appendG2(bytes memory pairs, bytes memory source, uint256 offset) internal pure {
        assembly ("memory-safe") {
            let length := mload(pairs)
            mcopy(add(add(pairs, 32), length), add(add(source, 32), offset), G2)
            mstore(pairs, add(length, G2))
        }
    }

    /// @notice Appends the G1 point at `offset` of `source`, and its scalar.
    function appendTerm(bytes memory terms, bytes memory source, uint256 offset, uint256 scalar) internal pure {
        assembly ("memory-safe") {
            let length := mload(terms)
            let end := add(add(terms, 32), length)
            mcopy(end, add(add(source, 32), offset), G1)
            mstore(add(end, G1), scalar)
            mstore(terms, add(length, TERM))
        }
    }

    /// @notice Appends the G1 point at `offset` of the calldata, and its scalar.
    function appendCalldataTerm(bytes memory terms, uint256 offset, uint256 scalar) internal pure {
        assembly ("memory-safe") {
            let length := mload(terms)
            let end := add(add(terms, 32), length)
            calldatacopy(end, offset, G1)
            mstore(add(end, G1), scalar)
            mstore(terms, add(length, TERM))
        }
    }

    /// @notice Appends (-scalar P, Q), for the pair (P, Q) at `offset` of the calldata.
    /// @dev Multiplies in place: the scalar borrows the room that Q then takes.
    function appendNegatedPair(bytes memory pairs, uint256 offset, uint256 scalar) internal view {
        Gas.ensure(GAS_PER_TERM);
        bool ok = true;
        address precompile = G1_MSM;
        assembly ("memory-safe") {
            let length := mload(pairs)
            let end := add(add(pairs, 32), length)
            calldatacopy(end, offset, G1)
            // A y above p stays out of range, for the precompiles to refuse.
            let low := mload(add(end, 96))
            mstore(add(end, 64), sub(sub(P_HIGH, mload(add(end, 64))), gt(low, P_LOW)))
            mstore(add(end, 96), sub(P_LOW, low))
            // One times a point needs no call, and the pairing still validates it.
            if iszero(eq(scalar, 1)) {
                mstore(add(end, G1), scalar)
                ok := staticcall(mul(GAS_PER_TERM, REPRICING_HEADROOM), precompile, end, TERM, end, G1)
            }
            calldatacopy(add(end, G1), add(offset, G1), G2)
            mstore(pairs, add(length, PAIR))
        }
        if (!ok) revert Errors.InvalidProof();
    }

    /// @notice Appends the sum of `terms` as a G1 point.
    function appendSum(bytes memory pairs, bytes memory terms) internal view {
        uint256 price;
        unchecked {
            price = terms.length / TERM * GAS_PER_TERM;
        }
        Gas.ensure(price);
        bool ok = true;
        address precompile = G1_MSM;
        assembly ("memory-safe") {
            let end := add(add(pairs, 32), mload(pairs))
            let input := add(terms, 32)
            // One times a point needs no call, and the pairing still validates it.
            switch and(eq(mload(terms), TERM), eq(mload(add(input, G1)), 1))
            case 1 { mcopy(end, input, G1) }
            default { ok := staticcall(mul(price, REPRICING_HEADROOM), precompile, input, mload(terms), end, G1) }
            mstore(pairs, add(mload(pairs), G1))
        }
        if (!ok) revert Errors.InvalidProof();
    }

    /// @notice Whether the product of the pairings is 1.
    function pairingHolds(bytes memory pairs) internal view returns (bool holds) {
        uint256 price;
        unchecked {
            price = PAIRING_BASE_GAS + pairs.length / PAIR * GAS_PER_PAIR;
        }
        Gas.ensure(price);
        address precompile = PAIRING;
        assembly ("memory-safe") {
            let ok := staticcall(mul(price, REPRICING_HEADROOM), precompile, add(pairs, 32), mload(pairs), 0, 32)
            holds := and(and(ok, eq(returndatasize(), 32)), eq(mload(0), 1))
        }
    }
}
