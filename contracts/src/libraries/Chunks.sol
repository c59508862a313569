// SPDX-License-Identifier: Apache-2.0
pragma solidity 0.8.39;

import {Hashes} from "@openzeppelin/contracts/utils/cryptography/Hashes.sol";
import {Errors} from "../interfaces/Errors.sol";
import {Batch, Chunk} from "../interfaces/Types.sol";
import {Encoding} from "./Encoding.sol";
import {Gas} from "./Gas.sol";
import {Groth16, Statement} from "./Groth16.sol";
import {Payloads} from "./Payloads.sol";
import {Steps} from "./Steps.sol";
import {Words} from "./Words.sol";

/// @notice A pay or a call, on any chain. The last three fields are for calls.
struct Payout {
    bool isCall;
    uint256 chain;
    address token;
    address to;
    uint128 amount;
    uint256 payloadDigest;
    uint8 originChain;
    bytes32 sender;
}

/// @notice Where a checked chunk's terms and payouts lie in calldata, which spares later passes decoding it again.
type Extent is uint256;

/// @notice Reads the chunks' public data: a preamble, then marks and terms, changes and payouts.
library Chunks {
    /// @dev Marks and the manifest name chains from this one up, which no proxy serves.
    uint256 internal constant CHAINS = 16;
    uint256 internal constant PAYOUT_WORDS = 6;
    uint256 private constant STEP_WORDS = 4;
    uint256 private constant PREAMBLE_WORDS = 4;
    uint8 private constant AGGREGATOR = 255;

    /// @dev What the next chunk must start with.
    struct Preamble {
        uint256 deployment;
        uint256 root;
        uint256 time;
    }

    /// @notice Checks that the chunks are the header's, and lead from its old root to its new one.
    /// @dev The batch must have passed `Encoding.requireStandard`.
    /// @return statements What each chunk's proof must show.
    /// @return extents Where each chunk's terms and payouts lie.
    function check(Batch calldata batch, uint256 deployment)
        internal
        pure
        returns (Statement[] memory statements, Extent[] memory extents)
    {
        Chunk[] calldata chunks = batch.chunks;
        statements = new Statement[](chunks.length);
        extents = new Extent[](chunks.length);
        bytes32[] memory hashes = new bytes32[](chunks.length);
        Preamble memory next = Preamble({deployment: deployment, root: batch.header.oldRoot, time: batch.header.time});
        for (uint256 i; i < chunks.length; ++i) {
            (hashes[i], extents[i]) = _read(Encoding.chunkAt(chunks, i), next, statements[i]);
        }
        if (next.root != batch.header.newRoot) revert Errors.WrongNewRoot();
        if (_dataHash(keccak256(batch.outcomes), hashes) != batch.header.dataHash) revert Errors.DataHashMismatch();
    }

    /// @notice Checks the payloads of every chain's calls, so that this calldata can serve any other proxy.
    /// @return planned The sum of the plain allowances of the payouts on `chain`.
    function checkPayloads(Extent[] memory extents, bytes[] calldata payloads, uint8 chain)
        internal
        pure
        returns (uint256 planned)
    {
        uint256 used;
        // Each sum here grows with the length of the calldata.
        unchecked {
            for (uint256 i; i < extents.length; ++i) {
                uint256[] calldata words = payouts(extents[i]);
                for (uint256 j; j < words.length; j += PAYOUT_WORDS) {
                    uint256 kind = Steps.kindOf(words[j]);
                    if (words[j + 1] >> 160 == chain) planned += kind == Steps.PAY ? Gas.PAYOUT : Gas.CALL_FRAME;
                    if (kind == Steps.PAY) continue;
                    if (kind != Steps.CALL) revert Errors.MalformedChunk();
                    if (used == payloads.length) revert Errors.PayloadMismatch();
                    bytes calldata payload = payloads[used++];
                    if (!Payloads.isSize(payload.length)) revert Errors.PayloadMismatch();
                    if (Words.digest(payload) != words[j + 3]) revert Errors.PayloadMismatch();
                }
            }
        }
        if (used != payloads.length) revert Errors.PayloadMismatch();
    }

    /// @notice Follows the marks of `chain` from `root`, and gives where they end. Drops all marks from `extents`.
    /// @dev Marks lead a chunk's terms. Each is an empty receive on `CHAINS` plus its chain, an old and a new root.
    function takeMarks(Extent[] memory extents, uint8 chain, uint256 root) internal pure returns (uint256) {
        (uint256 head, uint256 own) = (Steps.RECEIVE << 232, (CHAINS + chain) << 160);
        bool wrong;
        for (uint256 i; i < extents.length; ++i) {
            Extent extent = extents[i];
            assembly ("memory-safe") {
                for {} and(shr(32, extent), 0xffff) {} {
                    let mark := shr(48, extent)
                    let asset := calldataload(add(mark, 32))
                    if or(xor(calldataload(mark), head), lt(shr(160, asset), CHAINS)) { break }
                    if eq(asset, own) {
                        wrong := or(wrong, iszero(eq(calldataload(add(mark, 64)), root)))
                        root := calldataload(add(mark, 96))
                    }
                    // The terms start one step later, and are one step shorter.
                    extent := sub(add(extent, shl(48, mul(STEP_WORDS, 32))), shl(32, STEP_WORDS))
                }
            }
            extents[i] = extent;
        }
        if (wrong) revert Errors.WrongOldRoot();
        return root;
    }

    /// @notice The hash of the terms of each bundle invoked on `chain`, in order.
    /// @param outcomes How many outcomes the batch has. Each such bundle needs one of its own.
    function invokedOn(Extent[] memory extents, uint8 chain, uint256 outcomes)
        internal
        pure
        returns (bytes32[] memory hashes)
    {
        hashes = new bytes32[](outcomes);
        uint256 count;
        for (uint256 i; i < extents.length; ++i) {
            uint256[] calldata terms = _terms(extents[i]);
            while (terms.length != 0) {
                uint256 end = _bundleEnd(terms);
                if (terms[1] >> 160 == chain) {
                    if (count == outcomes) revert Errors.InvocationNotInQueue();
                    unchecked {
                        hashes[count++] = Words.hash(terms[:end]);
                    }
                }
                terms = terms[end:];
            }
        }
        assembly ("memory-safe") {
            mstore(hashes, count)
        }
    }

    /// @notice A chunk's payout words.
    function payouts(Extent extent) internal pure returns (uint256[] calldata words) {
        assembly ("memory-safe") {
            let before := add(and(shr(32, extent), 0xffff), and(shr(16, extent), 0xffff))
            words.offset := add(shr(48, extent), shl(5, before))
            words.length := and(extent, 0xffff)
        }
    }

    /// @notice Decodes the payout that `words` starts with, into `payout` so that a long batch reuses its memory.
    function readPayout(uint256[] calldata words, Payout memory payout) internal pure {
        payout.isCall = Steps.kindOf(words[0]) == Steps.CALL;
        payout.amount = uint128(words[0]);
        payout.chain = words[1] >> 160;
        payout.token = Words.toAddress(words[1]);
        payout.to = Words.toAddress(words[2]);
        if (!payout.isCall) return;

        payout.payloadDigest = words[3];
        uint256 origin = words[5];
        // forge-lint: disable-next-line(unsafe-typecast)
        payout.originChain = origin >> 96 == 0 ? AGGREGATOR : uint8((origin >> 96) - 1);
        // The shift drops the chain and leaves the sender's high bits, which are 0 beside an owner.
        payout.sender = bytes32(origin << 160 | words[4]);
    }

    function _read(Chunk calldata chunk, Preamble memory next, Statement memory statement)
        private
        pure
        returns (bytes32 dataHash, Extent extent)
    {
        uint256[] calldata data = Encoding.dataOf(chunk);
        extent = _checkPreamble(data, next);
        dataHash = Words.hash(data);
        // z depends on both the data and the circuit's commitment to it, so they agree at z only if they are equal.
        uint256 commitment = chunk.commitment;
        uint256 z = uint256(Hashes.efficientKeccak256(dataHash, bytes32(commitment))) >> 8;
        uint256 y = Words.evaluate(data, z);
        statement.proof = Groth16.locate(Encoding.proofOf(chunk));
        statement.inputs = Words.list(commitment, z, y);
    }

    /// @dev Moves `next` on to this chunk's new root.
    function _checkPreamble(uint256[] calldata data, Preamble memory next) private pure returns (Extent extent) {
        if (data.length < PREAMBLE_WORDS) revert Errors.MalformedChunk();
        // One check of the length then serves all four words.
        uint256[PREAMBLE_WORDS] calldata preamble;
        assembly ("memory-safe") {
            preamble := data.offset
        }
        if (preamble[0] != next.deployment) revert Errors.WrongDeployment();
        if (preamble[1] != next.root) revert Errors.ChunkRootMismatch();
        next.root = preamble[2];
        uint256 shape = preamble[3];
        if (shape >> 48 != next.time) revert Errors.ChunkTimeMismatch();
        bool addsUp;
        assembly ("memory-safe") {
            let t := and(shr(32, shape), 0xffff)
            let c := and(shr(16, shape), 0xffff)
            let p := and(shape, 0xffff)
            let whole := iszero(or(mod(t, STEP_WORDS), mod(p, PAYOUT_WORDS)))
            addsUp := and(whole, eq(data.length, add(add(PREAMBLE_WORDS, t), add(c, p))))
            // The shape word, with the offset of the terms in place of the time.
            extent := or(shl(48, add(data.offset, shl(5, PREAMBLE_WORDS))), and(shape, 0xffffffffffff))
        }
        if (!addsUp) revert Errors.MalformedChunk();
    }

    /// @dev Hashes in place: `outcomesHash` borrows the word that holds the array's length.
    function _dataHash(bytes32 outcomesHash, bytes32[] memory hashes) private pure returns (bytes32 result) {
        assembly ("memory-safe") {
            let count := mload(hashes)
            mstore(hashes, outcomesHash)
            result := keccak256(hashes, shl(5, add(count, 1)))
            mstore(hashes, count)
        }
    }

    function _terms(Extent extent) private pure returns (uint256[] calldata words) {
        assembly ("memory-safe") {
            words.offset := shr(48, extent)
            words.length := and(shr(32, extent), 0xffff)
        }
    }

    function _bundleEnd(uint256[] calldata terms) private pure returns (uint256 end) {
        if (Steps.kindOf(terms[0]) != Steps.RECEIVE) revert Errors.MalformedChunk();
        end = STEP_WORDS;
        unchecked {
            while (end < terms.length && Steps.kindOf(terms[end]) != Steps.RECEIVE) end += STEP_WORDS;
        }
    }
}
