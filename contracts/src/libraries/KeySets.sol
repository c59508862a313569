// SPDX-License-Identifier: Apache-2.0
pragma solidity 0.8.39;

import {Errors} from "../interfaces/Errors.sol";
import {Groth16, Group, Statement} from "./Groth16.sol";

/// @notice A stored key set. It is the code of `store`, which is far cheaper to read than storage.
struct Keys {
    bytes32 id;
    address store;
    uint8 circuits;
}

/// @notice Holds bytes as its code, behind a STOP so that they never run.
contract CodeStore {
    constructor(bytes memory data) {
        bytes memory code = bytes.concat(hex"00", data);
        assembly ("memory-safe") {
            return(add(code, 32), mload(code))
        }
    }
}

/// @notice Stores key sets, and verifies each kind of proof against one.
library KeySets {
    uint8 private constant VERSION = 1;
    uint8 private constant MAX_CIRCUITS = 8;

    uint256 private constant SHARED_AT = 32;
    uint256 private constant SHARED_SIZE = 640;
    uint256 private constant GAMMA_AT = SHARED_AT + 384;
    uint256 private constant CERTIFICATE_AT = SHARED_AT + SHARED_SIZE;
    uint256 private constant CERTIFICATE_SIZE = 640;
    uint256 private constant EXIT_AT = CERTIFICATE_AT + CERTIFICATE_SIZE;
    uint256 private constant EXIT_SIZE = 1152;
    uint256 private constant TICKET_AT = EXIT_AT + EXIT_SIZE;
    uint256 private constant TICKET_SIZE = 1024;
    uint256 private constant CHUNKS_AT = TICKET_AT + TICKET_SIZE;
    uint256 private constant CHUNK_SIZE = 768;

    /// @notice Checks a key set, and gives the address of a new store of it.
    function save(bytes memory keySet) internal returns (address) {
        if (keySet.length < CHUNKS_AT || uint8(keySet[0]) != VERSION) revert Errors.MalformedKeySet();
        uint8 circuits = uint8(keySet[2]);
        if (circuits == 0 || circuits > MAX_CIRCUITS || keySet.length != CHUNKS_AT + circuits * CHUNK_SIZE) {
            revert Errors.MalformedKeySet();
        }
        _checkDeltas(keySet, circuits);
        return address(new CodeStore(keySet));
    }

    /// @notice Names a key set that `save` has put in `store`.
    function saved(bytes memory keySet, address store) internal pure returns (Keys memory) {
        return Keys({id: keccak256(keySet), store: store, circuits: uint8(keySet[2])});
    }

    function load(Keys memory keys) internal view returns (bytes memory) {
        return _read(keys, 0, CHUNKS_AT + keys.circuits * CHUNK_SIZE);
    }

    /// @notice The claim that a quorum of the voters under `voterRoot` signed `message`.
    function certified(uint256 voterRoot, uint256 message, bytes calldata proof)
        internal
        pure
        returns (Statement memory statement)
    {
        statement.proof = Groth16.locate(proof);
        statement.inputs = new uint256[](2);
        statement.inputs[0] = voterRoot;
        statement.inputs[1] = message;
    }

    function verifyCertificate(Keys memory keys, Statement memory certificate) internal view {
        _verifyOne(keys, _read(keys, CERTIFICATE_AT, CERTIFICATE_SIZE), certificate);
    }

    function verifyExit(Keys memory keys, Statement memory exit) internal view {
        _verifyOne(keys, _read(keys, EXIT_AT, EXIT_SIZE), exit);
    }

    /// @notice Empty groups for `addBatch`: one for the certificates, then one for each chunk circuit.
    function noBatches(Keys memory keys) internal pure returns (Group[] memory) {
        return new Group[](1 + uint256(keys.circuits));
    }

    function addBatch(
        Keys memory keys,
        Group[] memory groups,
        Statement memory certificate,
        uint256 circuit,
        Statement[] memory chunks
    ) internal view {
        if (circuit >= keys.circuits) revert Errors.UnknownCircuit();
        _extend(keys, groups[0], CERTIFICATE_AT, CERTIFICATE_SIZE, _alone(certificate));
        _extend(keys, groups[1 + circuit], CHUNKS_AT + circuit * CHUNK_SIZE, CHUNK_SIZE, chunks);
    }

    function verify(Keys memory keys, Group[] memory groups) internal view {
        Groth16.verify(keys.id, _read(keys, SHARED_AT, SHARED_SIZE), groups);
    }

    /// @dev Under a delta of plus or minus gamma anyone can forge a proof, and circuits that share a delta can lend
    /// each other terms. A point and its negation have one x, and the precompiles refuse any other spelling of it.
    function _checkDeltas(bytes memory keySet, uint256 circuits) private pure {
        // Gamma, and the deltas of the fixed circuits. Each key starts with its delta.
        uint256[4] memory fixedAt = [GAMMA_AT, CERTIFICATE_AT, EXIT_AT, TICKET_AT];
        bytes32[4 + MAX_CIRCUITS] memory seen;
        for (uint256 i; i < 4 + circuits; ++i) {
            uint256 offset = i < 4 ? fixedAt[i] : CHUNKS_AT + (i - 4) * CHUNK_SIZE;
            bytes32 x;
            assembly ("memory-safe") {
                x := keccak256(add(add(keySet, 32), offset), 128)
            }
            for (uint256 j; j < i; ++j) {
                if (seen[j] == x) revert Errors.WeakKeySet();
            }
            seen[i] = x;
        }
    }

    function _verifyOne(Keys memory keys, bytes memory key, Statement memory statement) private view {
        Group[] memory groups = new Group[](1);
        (groups[0].key, groups[0].statements) = (key, _alone(statement));
        verify(keys, groups);
    }

    /// @dev A group reads its key with its first statements, so a circuit that no batch uses costs no pairing.
    function _extend(Keys memory keys, Group memory group, uint256 offset, uint256 size, Statement[] memory more)
        private
        view
    {
        Statement[] memory before = group.statements;
        if (before.length == 0) group.key = _read(keys, offset, size);
        Statement[] memory joined;
        assembly ("memory-safe") {
            let first := shl(5, mload(before))
            let second := shl(5, mload(more))
            joined := mload(0x40)
            mstore(joined, add(mload(before), mload(more)))
            let items := add(joined, 32)
            mcopy(items, add(before, 32), first)
            mcopy(add(items, first), add(more, 32), second)
            mstore(0x40, add(items, add(first, second)))
        }
        group.statements = joined;
    }

    function _alone(Statement memory statement) private pure returns (Statement[] memory statements) {
        statements = new Statement[](1);
        statements[0] = statement;
    }

    function _read(Keys memory keys, uint256 offset, uint256 size) private view returns (bytes memory data) {
        address store = keys.store;
        data = new bytes(size);
        assembly ("memory-safe") {
            extcodecopy(store, add(data, 32), add(offset, 1), size)
        }
    }
}
