// SPDX-License-Identifier: Apache-2.0
pragma solidity 0.8.39;

import {Errors} from "../interfaces/Errors.sol";
import {Batch, Header} from "../interfaces/Types.sol";
import {Chunks, Extent} from "../libraries/Chunks.sol";
import {Encoding} from "../libraries/Encoding.sol";
import {Group, Statement} from "../libraries/Groth16.sol";
import {Keys, KeySets} from "../libraries/KeySets.sol";
import {Leg, Manifests} from "../libraries/Manifests.sol";
import {Messages} from "../libraries/Messages.sol";
import {Words} from "../libraries/Words.sol";
import {KeyStore} from "./KeyStore.sol";

/// @notice A batch that has passed the checks of `Admission`.
/// @param isRecord Whether it has no leg for this chain. Then `leg` and `root` are 0.
/// @param root The root of this chain's subtree after it.
/// @param planned The sum of the plain allowances of its payouts here.
struct Admitted {
    uint64 number;
    bool isRecord;
    Leg leg;
    uint256 root;
    uint256 planned;
    Extent[] extents;
}

/// @notice Decides whether a list of batches may land, before any of them does.
/// @dev The proofs come last, so that a relayer who loses a race loses little gas.
abstract contract Admission is KeyStore {
    using KeySets for Keys;
    using Manifests for Leg;

    /// @dev The chunk circuit holds a time in 40 bits.
    uint64 internal constant MAX_TIME = type(uint40).max;

    /// @dev What the proxy will have pinned once the batches so far have landed.
    struct Pin {
        uint64 number;
        uint64 time;
        uint256 root;
        uint256 voterRoot;
    }

    /// @dev Checks all but the outcomes. It writes nothing, unless the first batch activates the pending keys.
    function _admit(Batch[] calldata batches) internal returns (Admitted[] memory list) {
        Encoding.requireStandard(batches);
        list = new Admitted[](batches.length);
        Pin memory pin = Pin({number: _number, time: _time, root: _root, voterRoot: _voterRoot});
        Keys memory keys;
        Group[] memory groups;
        for (uint256 i; i < batches.length; ++i) {
            Batch calldata batch = Encoding.batchAt(batches, i);
            Header calldata header = batch.header;
            Admitted memory admitted = list[i];
            Statement[] memory chunks;
            (chunks, admitted.extents) = Chunks.check(batch, DEPLOYMENT);
            _follow(batch, admitted, pin, list);
            if (i == 0) {
                // A record skips the checks of round and order, so it must change nothing that exits rely on.
                if (!admitted.isRecord) _adoptKeys(header.keyId);
                keys = _activeKeys;
                groups = keys.noBatches();
            }
            if (header.keyId != keys.id) revert Errors.UnknownKeys();
            admitted.planned = Chunks.checkPayloads(admitted.extents, batch.payloads, CHAIN);
            Statement memory certificate =
                KeySets.certified(header.voterRoot, Messages.batch(DEPLOYMENT, header), batch.certificate);
            keys.addBatch(groups, certificate, header.circuit, chunks);
        }
        keys.verify(groups);
    }

    /// @dev Requires that `batch` may come after `pin` and the earlier batches of `list`, and moves `pin` past it.
    function _follow(Batch calldata batch, Admitted memory admitted, Pin memory pin, Admitted[] memory list)
        private
        view
    {
        Header calldata header = batch.header;
        uint64 number = header.number;
        (bool settles, Leg leg) = Manifests.legOf(admitted.extents, batch.payloads, CHAIN);
        if (settles ? number <= pin.number : _hasRecord(number, list)) revert Errors.BatchReplayed();
        if (leg.link() > pin.number) revert Errors.BatchOutOfOrder();
        _requireAncestors(number, leg.needs(), list);
        if (header.voterRoot != pin.voterRoot) revert Errors.WrongVoterRoot();
        (admitted.number, admitted.isRecord, admitted.leg) = (number, !settles, leg);
        if (!settles) return;

        uint64 time = header.time;
        if (time < pin.time) revert Errors.TimeWentBack();
        // At a later time no chunk, not even a forced exit's, would have a proof.
        if (time > MAX_TIME) revert Errors.TimeOutOfRange();
        if (_roundState[header.round] == SKIPPED) revert Errors.RoundIsSkipped();
        // It is the next certificate's public input: pinning an alias would stop the proxy.
        Words.requireCanonical(header.nextVoterRoot);
        admitted.root = Chunks.takeMarks(admitted.extents, CHAIN, pin.root);
        (pin.number, pin.time, pin.root, pin.voterRoot) = (number, time, admitted.root, header.nextVoterRoot);
    }

    /// @dev A need from before the first batch wraps to a number that no batch can have.
    function _requireAncestors(uint256 number, uint256 needs, Admitted[] memory list) private view {
        for (; needs != 0; needs >>= 1) {
            unchecked {
                --number;
            }
            if (needs & 1 == 1 && !_hasRecord(number, list)) revert Errors.AncestorMissing();
        }
    }

    function _hasRecord(uint256 number, Admitted[] memory list) private view returns (bool) {
        for (uint256 i; i < list.length; ++i) {
            if (list[i].isRecord && list[i].number == number) return true;
        }
        return _recordedIn[number] != 0;
    }
}
