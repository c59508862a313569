// SPDX-License-Identifier: Apache-2.0
pragma solidity 0.8.39;

import {Errors} from "../interfaces/Errors.sol";
import {Batch, Chunk} from "../interfaces/Types.sol";
import {Statement} from "./Groth16.sol";
import {Steps} from "./Steps.sol";
import {Words} from "./Words.sol";

/// @notice A pay or a call, on any chain. The last three fields are for calls.
struct Payout {
    bool isCall;
    uint256 chain;
    address token;
    address to;
    uint256 amount;
    uint256 payloadDigest;
    uint8 originChain;
    bytes32 sender;
}

/// @notice Reads the chunks' public data: a preamble, then terms, changes and payouts.
library Chunks {
    uint256 internal constant PAYOUT_WORDS = 6;
    uint256 private constant STEP_WORDS = 4;
    uint256 private constant PREAMBLE_WORDS = 4;
    uint8 private constant AGGREGATOR = 255;

    /// @notice Checks that the chunks are the header's, and lead from its old root to its new one.
    /// @return statements What each chunk's proof must show.
    function check(Batch calldata batch, uint256 deployment) internal pure returns (Statement[] memory statements) {
        Chunk[] calldata chunks = batch.chunks;
        statements = new Statement[](chunks.length);
        bytes32[] memory hashes = new bytes32[](chunks.length);
        uint256 root = batch.header.oldRoot;
        uint64 time = batch.header.time;
        for (uint256 i; i < chunks.length; ++i) {
            Chunk calldata chunk = chunks[i];
            root = _checkPreamble(chunk.data, deployment, root, time);
            (hashes[i], statements[i]) = _statement(chunk);
        }
        if (root != batch.header.newRoot) revert Errors.WrongNewRoot();
        if (keccak256(abi.encodePacked(keccak256(batch.outcomes), hashes)) != batch.header.dataHash) {
            revert Errors.DataHashMismatch();
        }
    }

    /// @notice The hash of the terms of each bundle invoked on `chain`, in order. The batch must be checked.
    function invokedOn(Batch calldata batch, uint8 chain) internal pure returns (bytes32[] memory hashes) {
        // Each such bundle needs an outcome of its own, which bounds their number.
        hashes = new bytes32[](batch.outcomes.length);
        uint256 count;
        Chunk[] calldata chunks = batch.chunks;
        for (uint256 i; i < chunks.length; ++i) {
            uint256[] calldata terms = _terms(chunks[i].data);
            while (terms.length != 0) {
                uint256 end = _bundleEnd(terms);
                if (terms[1] >> 160 == chain) {
                    if (count == hashes.length) revert Errors.InvocationNotInQueue();
                    hashes[count++] = Words.hash(terms[:end]);
                }
                terms = terms[end:];
            }
        }
        assembly ("memory-safe") {
            mstore(hashes, count)
        }
    }

    /// @notice The payout words of a checked chunk.
    function payouts(uint256[] calldata data) internal pure returns (uint256[] calldata) {
        return data[data.length - (data[3] & 0xffff):];
    }

    /// @notice Decodes the payout that `words` starts with, into `payout` so that a long batch reuses its memory.
    function readPayout(uint256[] calldata words, Payout memory payout) internal pure {
        uint256 kind = Steps.kindOf(words[0]);
        if (kind != Steps.PAY && kind != Steps.CALL) revert Errors.MalformedChunk();
        payout.isCall = kind == Steps.CALL;
        payout.amount = words[0] & type(uint128).max;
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

    function _checkPreamble(uint256[] calldata data, uint256 deployment, uint256 root, uint64 time)
        private
        pure
        returns (uint256 newRoot)
    {
        if (data.length < PREAMBLE_WORDS) revert Errors.MalformedChunk();
        if (data[0] != deployment) revert Errors.WrongDeployment();
        if (data[1] != root) revert Errors.ChunkRootMismatch();
        uint256 shape = data[3];
        if (shape >> 48 != time) revert Errors.ChunkTimeMismatch();
        (uint256 t, uint256 c, uint256 p) = (shape >> 32 & 0xffff, shape >> 16 & 0xffff, shape & 0xffff);
        if (t % STEP_WORDS != 0 || p % PAYOUT_WORDS != 0 || data.length != PREAMBLE_WORDS + t + c + p) {
            revert Errors.MalformedChunk();
        }
        return data[2];
    }

    /// @dev z depends on both the data and the circuit's commitment to it, so they agree at z only if they are equal.
    function _statement(Chunk calldata chunk) private pure returns (bytes32 dataHash, Statement memory statement) {
        uint256[] calldata data = chunk.data;
        dataHash = Words.hash(data);
        uint256[] memory inputs = new uint256[](3);
        inputs[0] = chunk.commitment;
        inputs[1] = Words.digest(abi.encode(dataHash, chunk.commitment));
        inputs[2] = Words.evaluate(data, inputs[1]);
        statement.proof = chunk.proof;
        statement.inputs = inputs;
    }

    function _terms(uint256[] calldata data) private pure returns (uint256[] calldata) {
        return data[PREAMBLE_WORDS:PREAMBLE_WORDS + (data[3] >> 32 & 0xffff)];
    }

    function _bundleEnd(uint256[] calldata terms) private pure returns (uint256 end) {
        if (Steps.kindOf(terms[0]) != Steps.RECEIVE) revert Errors.MalformedChunk();
        end = STEP_WORDS;
        while (end < terms.length && Steps.kindOf(terms[end]) != Steps.RECEIVE) end += STEP_WORDS;
    }
}
