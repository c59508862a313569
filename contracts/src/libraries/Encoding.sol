// SPDX-License-Identifier: Apache-2.0
pragma solidity 0.8.39;

import {Errors} from "../interfaces/Errors.sol";
import {Batch, Chunk} from "../interfaces/Types.sol";

/// @notice Holds the calldata of batches to the layout that `abi.encode` gives it.
/// @dev That calldata is the record from which others deliver the batch and rebuild the state. Solidity follows
/// negative offsets, which other decoders refuse, so any sender could otherwise land a batch that they cannot read.
library Encoding {
    uint256 private constant ARGUMENTS_AT = 4;
    // A batch starts with its header's 12 words, then the offsets of its four tails.
    uint256 private constant CHUNKS_SLOT = 12 * 32;
    uint256 private constant OUTCOMES_SLOT = CHUNKS_SLOT + 32;
    uint256 private constant PAYLOADS_SLOT = CHUNKS_SLOT + 64;
    uint256 private constant CERTIFICATE_SLOT = CHUNKS_SLOT + 96;
    uint256 private constant TAILS_AT = CHUNKS_SLOT + 128;
    // A chunk starts with its data's offset, its commitment and its proof's offset.
    uint256 private constant PROOF_SLOT = 64;
    uint256 private constant DATA_AT = 96;

    /// @notice This call's only argument, as a list of one. With its offset before it, it is laid out as one.
    function listOf(Batch calldata batch) internal pure returns (Batch[] calldata batches) {
        assembly ("memory-safe") {
            batches.offset := sub(batch, 32)
            batches.length := 1
        }
        _require(_slots(batches) == ARGUMENTS_AT);
    }

    /// @notice Requires the list to start right after its own offset and length.
    function requireOnlyArgument(Batch[] calldata batches) internal pure {
        _require(_slots(batches) == ARGUMENTS_AT + 64);
    }

    /// @notice Requires each batch, and each of its tails, to start where the one before ends. Bytes after the last
    /// are ignored.
    function requireStandard(Batch[] calldata batches) internal pure {
        // Every length is below 2^32, so no position overflows.
        unchecked {
            uint256 slots = _slots(batches);
            uint256 slotsEnd = slots + 32 * batches.length;
            uint256 cursor = slotsEnd;
            for (uint256 slot = slots; slot < slotsEnd; slot += 32) {
                _require(slots + _word(slot) == cursor);
                cursor = _skipBatch(cursor);
            }
            _require(cursor <= msg.data.length);
        }
    }

    /// @notice `batches[index]` of a list that passed `requireStandard`, for an index in range.
    function batchAt(Batch[] calldata batches, uint256 index) internal pure returns (Batch calldata batch) {
        assembly ("memory-safe") {
            batch := add(batches.offset, calldataload(add(batches.offset, shl(5, index))))
        }
    }

    /// @notice `chunks[index]` of a batch that passed `requireStandard`, for an index in range.
    function chunkAt(Chunk[] calldata chunks, uint256 index) internal pure returns (Chunk calldata chunk) {
        assembly ("memory-safe") {
            chunk := add(chunks.offset, calldataload(add(chunks.offset, shl(5, index))))
        }
    }

    /// @notice `chunk.data` of a batch that passed `requireStandard`, which has checked its bounds.
    function dataOf(Chunk calldata chunk) internal pure returns (uint256[] calldata data) {
        assembly ("memory-safe") {
            data.length := calldataload(add(chunk, DATA_AT))
            data.offset := add(chunk, add(DATA_AT, 32))
        }
    }

    /// @notice `chunk.proof` of a batch that passed `requireStandard`, which has checked its bounds.
    function proofOf(Chunk calldata chunk) internal pure returns (bytes calldata proof) {
        assembly ("memory-safe") {
            let tail := add(chunk, calldataload(add(chunk, PROOF_SLOT)))
            proof.length := calldataload(tail)
            proof.offset := add(tail, 32)
        }
    }

    /// @dev The end of the batch at `start`.
    function _skipBatch(uint256 start) private pure returns (uint256 cursor) {
        unchecked {
            cursor = start + TAILS_AT;
            cursor = _skipChunks(cursor + 32, _length(start, start + CHUNKS_SLOT, cursor));
            cursor = _skipBytes(start, start + OUTCOMES_SLOT, cursor);
            uint256 slots = cursor + 32;
            uint256 slotsEnd = slots + 32 * _length(start, start + PAYLOADS_SLOT, cursor);
            cursor = slotsEnd;
            for (uint256 slot = slots; slot < slotsEnd; slot += 32) {
                cursor = _skipBytes(slots, slot, cursor);
            }
            return _skipBytes(start, start + CERTIFICATE_SLOT, cursor);
        }
    }

    /// @dev The end of `count` chunks, whose offsets start at `slots`.
    function _skipChunks(uint256 slots, uint256 count) private pure returns (uint256 cursor) {
        uint256 wrong;
        assembly ("memory-safe") {
            let slotsEnd := add(slots, shl(5, count))
            cursor := slotsEnd
            for { let slot := slots } lt(slot, slotsEnd) { slot := add(slot, 32) } {
                let words := calldataload(add(cursor, DATA_AT))
                let proofAt := add(shl(5, words), add(DATA_AT, 32))
                wrong := or(xor(add(calldataload(slot), slots), cursor), xor(calldataload(cursor), DATA_AT))
                wrong := or(wrong, xor(calldataload(add(cursor, PROOF_SLOT)), proofAt))
                cursor := add(cursor, proofAt)
                let size := calldataload(cursor)
                if or(wrong, shr(32, or(words, size))) {
                    wrong := 1
                    break
                }
                cursor := add(cursor, and(add(size, 63), not(31)))
            }
        }
        _require(wrong == 0);
    }

    /// @dev The end of the byte string at `cursor`, padding included.
    function _skipBytes(uint256 base, uint256 slot, uint256 cursor) private pure returns (uint256) {
        unchecked {
            return cursor + ((_length(base, slot, cursor) + 63) & ~uint256(31));
        }
    }

    /// @dev The length of the list at `cursor`, to which the offset in `slot` must lead from `base`.
    function _length(uint256 base, uint256 slot, uint256 cursor) private pure returns (uint256 length) {
        bool inPlace;
        assembly ("memory-safe") {
            inPlace := eq(add(base, calldataload(slot)), cursor)
            length := calldataload(cursor)
        }
        _require(inPlace && length <= type(uint32).max);
    }

    function _slots(Batch[] calldata batches) private pure returns (uint256 position) {
        assembly ("memory-safe") {
            position := batches.offset
        }
    }

    function _word(uint256 position) private pure returns (uint256 word) {
        assembly ("memory-safe") {
            word := calldataload(position)
        }
    }

    function _require(bool condition) private pure {
        if (!condition) revert Errors.NonStandardEncoding();
    }
}
