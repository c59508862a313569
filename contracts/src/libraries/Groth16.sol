// SPDX-License-Identifier: Apache-2.0
pragma solidity 0.8.39;

import {Errors} from "../interfaces/Errors.sol";
import {Bls} from "./Bls.sol";
import {Words} from "./Words.sol";

/// @notice Where a proof, `A ‖ B ‖ C`, lies in calldata. Only `Groth16.locate` makes one.
type Proof is uint256;

/// @notice A proof and its public inputs.
struct Statement {
    Proof proof;
    uint256[] inputs;
}

/// @notice Statements of one circuit. `key` is its delta, then one point more than each statement has inputs.
struct Group {
    bytes key;
    Statement[] statements;
}

/// @notice Verifies any number of Groth16 proofs in one pairing call.
/// @dev Each proof claims e(-A, B) e(alpha, beta) e(L, gamma) e(C, delta) = 1, where L combines the key's points by
/// the public inputs. Each claim is raised to a 128-bit weight and all are multiplied. The weights come from a
/// hash of every claim, so errors cannot be chosen to cancel. Pairings that share a G2 point are merged.
library Groth16 {
    using Bls for bytes;

    uint256 private constant PROOF_SIZE = 512;
    uint256 private constant B_AT = 128;
    uint256 private constant C_AT = 384;
    uint256 private constant BETA_AT = 128;
    uint256 private constant GAMMA_AT = 384;

    struct Fold {
        bytes32 seed;
        uint256 proofs;
        uint256 totalWeight;
        bytes pairs;
        bytes inputTerms;
    }

    /// @notice Refuses a proof of the wrong size, or with a point at infinity.
    /// @dev In the subgroups only infinity has x = 0. Testing x alone also stops (0, p), which negates to infinity.
    function locate(bytes calldata encoded) internal pure returns (Proof proof) {
        bool malformed;
        assembly ("memory-safe") {
            proof := encoded.offset
            let a := or(calldataload(proof), calldataload(add(proof, 32)))
            let b0 := or(calldataload(add(proof, B_AT)), calldataload(add(proof, add(B_AT, 32))))
            let b1 := or(calldataload(add(proof, add(B_AT, 64))), calldataload(add(proof, add(B_AT, 96))))
            let c := or(calldataload(add(proof, C_AT)), calldataload(add(proof, add(C_AT, 32))))
            malformed := or(or(iszero(a), iszero(or(b0, b1))), iszero(c))
        }
        if (malformed || encoded.length != PROOF_SIZE) revert Errors.MalformedProof();
    }

    /// @param shared Alpha, beta and gamma, which all circuits of the key set `keyId` have in common.
    function verify(bytes32 keyId, bytes memory shared, Group[] memory groups) internal view {
        Fold memory fold = _begin(keyId, groups);
        for (uint256 i; i < groups.length; ++i) {
            if (groups[i].statements.length != 0) _addGroup(fold, groups[i]);
        }
        bytes memory alphaTerm = Bls.reserve(Bls.TERM);
        alphaTerm.appendTerm(shared, 0, fold.totalWeight);
        fold.pairs.appendSum(alphaTerm);
        fold.pairs.appendG2(shared, BETA_AT);
        fold.pairs.appendSum(fold.inputTerms);
        fold.pairs.appendG2(shared, GAMMA_AT);
        if (!fold.pairs.pairingHolds()) revert Errors.InvalidProof();
    }

    /// @dev Hashes every statement before any weight is drawn, and sizes the buffers.
    function _begin(bytes32 keyId, Group[] memory groups) private pure returns (Fold memory fold) {
        bytes32 seed = keyId;
        uint256 pairs = 2;
        uint256 points;
        for (uint256 i; i < groups.length; ++i) {
            Statement[] memory statements = groups[i].statements;
            if (statements.length == 0) continue;
            seed = keccak256(abi.encode(seed, keccak256(groups[i].key), statements.length));
            for (uint256 j; j < statements.length; ++j) {
                seed = _absorb(seed, statements[j]);
            }
            // These count things in memory, so they are small.
            unchecked {
                pairs += statements.length + 1;
                points += _pointCount(groups[i].key);
            }
        }
        fold.seed = seed;
        unchecked {
            fold.pairs = Bls.reserve(pairs * Bls.PAIR);
            fold.inputTerms = Bls.reserve(points * Bls.TERM);
        }
    }

    function _absorb(bytes32 seed, Statement memory statement) private pure returns (bytes32 next) {
        Proof proof = statement.proof;
        uint256[] memory inputs = statement.inputs;
        assembly ("memory-safe") {
            let scratch := mload(0x40)
            let size := shl(5, mload(inputs))
            mstore(scratch, seed)
            calldatacopy(add(scratch, 32), proof, PROOF_SIZE)
            mcopy(add(scratch, add(32, PROOF_SIZE)), add(inputs, 32), size)
            next := keccak256(scratch, add(size, add(32, PROOF_SIZE)))
        }
    }

    function _addGroup(Fold memory fold, Group memory group) private view {
        uint256[] memory scalars = new uint256[](_pointCount(group.key));
        Statement[] memory statements = group.statements;
        bytes memory cTerms = Bls.reserve(statements.length * Bls.TERM);
        bytes memory pairs = fold.pairs;
        for (uint256 i; i < statements.length; ++i) {
            Statement memory statement = statements[i];
            uint256 weight = _nextWeight(fold);
            uint256 proofAt = Proof.unwrap(statement.proof);
            pairs.appendNegatedPair(proofAt, weight);
            unchecked {
                cTerms.appendCalldataTerm(proofAt + C_AT, weight);
            }
            _addInputs(scalars, statement.inputs, weight);
        }
        pairs.appendSum(cTerms);
        pairs.appendG2(group.key, 0);
        for (uint256 i; i < scalars.length; ++i) {
            fold.inputTerms.appendTerm(group.key, Bls.G2 + i * Bls.G1, scalars[i]);
        }
        fold.totalWeight += scalars[0];
    }

    /// @dev Adds `weight` times (1, inputs) to `scalars`.
    function _addInputs(uint256[] memory scalars, uint256[] memory inputs, uint256 weight) private pure {
        uint256 r = Words.R;
        bool canonical = true;
        unchecked {
            assert(inputs.length + 1 == scalars.length);
        }
        assembly ("memory-safe") {
            let scalar := add(scalars, 32)
            mstore(scalar, addmod(mload(scalar), weight, r))
            for { let offset := shl(5, mload(inputs)) } offset { offset := sub(offset, 32) } {
                let input := mload(add(inputs, offset))
                canonical := and(canonical, lt(input, r))
                mstore(add(scalar, offset), addmod(mload(add(scalar, offset)), mulmod(input, weight, r), r))
            }
        }
        if (!canonical) revert Errors.NonCanonicalWord();
    }

    /// @dev Only the ratios matter, so the first weight is 1. None is 0.
    function _nextWeight(Fold memory fold) private pure returns (uint256 weight) {
        uint256 index = fold.proofs;
        bytes32 seed = fold.seed;
        unchecked {
            fold.proofs = index + 1;
        }
        if (index == 0) return 1;
        assembly ("memory-safe") {
            mstore(0, seed)
            mstore(32, index)
            weight := add(shr(128, keccak256(0, 64)), 1)
        }
    }

    function _pointCount(bytes memory key) private pure returns (uint256) {
        return (key.length - Bls.G2) / Bls.G1;
    }
}
