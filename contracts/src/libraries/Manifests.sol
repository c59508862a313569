// SPDX-License-Identifier: Apache-2.0
pragma solidity 0.8.39;

import {Errors} from "../interfaces/Errors.sol";
import {Chunks, Extent} from "./Chunks.sol";
import {Steps} from "./Steps.sol";
import {Words} from "./Words.sol";

/// @notice What a batch asks of a chain that settles it: `chain (8 bits) | link (40) | fee (80) | needs (128)`.
type Leg is uint256;

/// @notice Reads a batch's manifest: a leg for each chain that settles it, chains rising.
/// @dev It is the payload of the batch's first payout, a call on chain 16. Only circuits that prove marks can prove
/// that call, so it also shows that a chunk with no mark for this chain has left its subtree alone.
library Manifests {
    /// @notice The leg of `chain`, if it has one. Refuses a batch with no well-formed manifest.
    function legOf(Extent[] memory extents, bytes[] calldata payloads, uint8 chain)
        internal
        pure
        returns (bool found, Leg leg)
    {
        _require(extents.length != 0 && payloads.length != 0);
        uint256[] calldata payouts = Chunks.payouts(extents[0]);
        bytes calldata manifest = payloads[0];
        _require(payouts.length != 0 && manifest.length != 0 && manifest.length % 32 == 0);
        bytes memory call = abi.encode(Steps.CALL << 232, Chunks.CHAINS << 160, 0, Words.digest(manifest), 0, 0);
        _require(Words.hash(payouts[:Chunks.PAYOUT_WORDS]) == keccak256(call));

        uint256 least;
        for (uint256 offset; offset < manifest.length;) {
            uint256 word;
            assembly ("memory-safe") {
                word := calldataload(add(manifest.offset, offset))
                offset := add(offset, 32)
            }
            uint256 named = word >> 248;
            _require(named >= least && named < Chunks.CHAINS);
            if (named == chain) (found, leg) = (true, Leg.wrap(word));
            least = named + 1;
        }
    }

    /// @notice The last batch before this one that the chain settles.
    function link(Leg leg) internal pure returns (uint40) {
        return uint40(Leg.unwrap(leg) >> 208);
    }

    /// @notice The least fee that voters ask from this batch on.
    function fee(Leg leg) internal pure returns (uint80) {
        return uint80(Leg.unwrap(leg) >> 128);
    }

    /// @notice The batches that the chain must have recorded first. Bit 0 is the batch before this one.
    function needs(Leg leg) internal pure returns (uint128) {
        return uint128(Leg.unwrap(leg));
    }

    function _require(bool condition) private pure {
        if (!condition) revert Errors.ManifestMissing();
    }
}
