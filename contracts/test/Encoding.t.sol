// SPDX-License-Identifier: Apache-2.0
pragma solidity 0.8.39;

import {Errors} from "../src/interfaces/Errors.sol";
import {IProxy} from "../src/interfaces/IProxy.sol";
import {Fixture} from "./support/Fixture.sol";
import {Trapdoor} from "./support/Trapdoor.sol";

/// @notice Valid batches, in calldata that is not laid out as `abi.encode` would.
contract EncodingTest is Fixture {
    // Positions in the calldata of `finalize`.
    uint256 private constant BATCH = 4 + 32;
    uint256 private constant CHUNKS_SLOT = BATCH + 12 * 32;
    uint256 private constant OUTCOMES_SLOT = CHUNKS_SLOT + 32;
    uint256 private constant PAYLOADS_SLOT = CHUNKS_SLOT + 64;
    uint256 private constant CERTIFICATE_SLOT = CHUNKS_SLOT + 96;

    function test_NegativeOffsetIsRefused() public {
        bytes memory input = abi.encodeCall(IProxy.finalize, (_batch(1)));
        // Past the end of the calldata all is zero, which Solidity takes for an empty list.
        _store(input, OUTCOMES_SLOT, 1 << 255);
        _inputRefused(input);
    }

    function test_TailOutOfPlaceIsRefused() public {
        bytes memory input = _input();
        uint256 chunks = BATCH + _load(input, CHUNKS_SLOT) + 32;
        uint256 chunk = chunks + _load(input, chunks + 32);
        uint256 list = BATCH + _load(input, PAYLOADS_SLOT) + 32;
        // Each offset, and the position that it counts from.
        uint256[2][9] memory offsets = [
            [uint256(4), 4],
            [CHUNKS_SLOT, BATCH],
            [chunks + 32, chunks],
            [chunk, chunk],
            [chunk + 64, chunk],
            [OUTCOMES_SLOT, BATCH],
            [PAYLOADS_SLOT, BATCH],
            [list + 32, list],
            [CERTIFICATE_SLOT, BATCH]
        ];
        for (uint256 i; i < offsets.length; ++i) {
            // The offset leads to a second copy of its tail, so the batch means the same.
            bytes memory moved = bytes.concat(input, input);
            _store(moved, offsets[i][0], _load(input, offsets[i][0]) + input.length);
            _inputRefused(moved);
        }
    }

    function test_BatchBehindAGapIsRefused() public {
        bytes memory batch = abi.encode(_batch(1));
        _inputRefused(bytes.concat(IProxy.finalize.selector, abi.encode(64), batch));
    }

    function test_ListOrItsBatchesOutOfPlaceAreRefused() public {
        bytes memory input = abi.encodeCall(IProxy.finalizeMany, (_batches(2)));
        uint256 second = 68 + _load(input, 100);
        uint256[5] memory slots = [4, 68, 100, second + CHUNKS_SLOT - BATCH, second + CERTIFICATE_SLOT - BATCH];
        for (uint256 i; i < slots.length; ++i) {
            bytes memory moved = bytes.concat(input, input);
            _store(moved, slots[i], _load(input, slots[i]) + input.length);
            _inputRefused(moved);
        }
        _inputRefused(Trapdoor.slice(input, 0, input.length - 1));
        (bool landed,) = address(proxy).call(bytes.concat(input, keccak256("courier")));
        assertTrue(landed);
    }

    function test_LengthThatWrapsAroundIsRefused() public {
        bytes memory input = _input();
        uint256 chunks = BATCH + _load(input, CHUNKS_SLOT);
        uint256 data = chunks + 32 + _load(input, chunks + 32) + 96;
        uint256[3] memory lengths = [chunks, data, BATCH + _load(input, PAYLOADS_SLOT)];
        for (uint256 i; i < lengths.length; ++i) {
            bytes memory longer = bytes.concat(input);
            _store(longer, lengths[i], _load(input, lengths[i]) + (1 << 251));
            _inputRefused(longer);
        }
    }

    function test_TruncatedCalldataIsRefused() public {
        bytes memory input = _input();
        _inputRefused(Trapdoor.slice(input, 0, input.length - 1));
    }

    function test_SuffixOfAWalletOrForwarderIsIgnored() public {
        (bool landed,) = address(proxy).call(abi.encodePacked(_input(), RELAYER));
        assertTrue(landed);
    }

    /// @dev Two chunks, an outcome and three payloads.
    function _input() private returns (bytes memory) {
        _outcome(OTHER_CHAIN, REFUNDED);
        _call(OTHER_CHAIN, NATIVE, BOB, 1, "");
        _call(OTHER_CHAIN, NATIVE, BOB, 1, "note");
        return abi.encodeCall(IProxy.finalize, (_batch(2)));
    }

    function _inputRefused(bytes memory input) private {
        (bool landed, bytes memory reason) = address(proxy).call(input);
        assertFalse(landed);
        assertEq(reason, abi.encodePacked(Errors.NonStandardEncoding.selector));
    }

    function _load(bytes memory input, uint256 position) private pure returns (uint256) {
        return abi.decode(Trapdoor.slice(input, position, 32), (uint256));
    }

    function _store(bytes memory input, uint256 position, uint256 word) private pure {
        assembly ("memory-safe") {
            mstore(add(add(input, 32), position), word)
        }
    }
}
