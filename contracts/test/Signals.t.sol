// SPDX-License-Identifier: Apache-2.0
pragma solidity 0.8.39;

import {Errors} from "../src/interfaces/Errors.sol";
import {IProxy} from "../src/interfaces/IProxy.sol";
import {Batch, Config} from "../src/interfaces/Types.sol";
import {Fixture} from "./support/Fixture.sol";
import {Trapdoor} from "./support/Trapdoor.sol";

contract SignalsTest is Fixture {
    function test_SkippedRoundIsRefusedUntilReopened() public {
        Batch memory batch = _batch(1);
        _skip(batch.header.round);
        assertEq(proxy.roundState(batch.header.round), 1);
        _refused(batch, Errors.RoundIsSkipped.selector);
        _revokeSkip(batch.header.round);
        _finalize(batch);
    }

    function test_RevokeSkipBeatsALaterSkip() public {
        Batch memory batch = _batch(1);
        _revokeSkip(batch.header.round);
        _skip(batch.header.round);
        assertEq(proxy.roundState(batch.header.round), 2);
        _finalize(batch);
    }

    function test_NextRoundTakesOverASkippedBatch() public {
        Batch memory batch = _batch(1);
        _skip(batch.header.round++);
        _finalize(_certify(batch));
    }

    function test_SignalCannotStandInForAnother() public {
        bytes memory certificate = _signal("lockstep/1/skip", abi.encode(4));
        vm.expectRevert(Errors.InvalidProof.selector);
        proxy.revokeSkip(4, certificate);
        vm.expectRevert(Errors.InvalidProof.selector);
        proxy.skip(5, certificate);

        Config memory config = _config();
        config.deployment = 1;
        IProxy foreign = _deploy(config, _start(), proxy.keySet());
        vm.expectRevert(Errors.InvalidProof.selector);
        foreign.skip(4, certificate);
    }

    function test_SignalOfOtherVotersIsRefused() public {
        bytes memory certificate = _certificate(1, "lockstep/1/skip", abi.encode(4));
        vm.expectRevert(Errors.InvalidProof.selector);
        proxy.skip(4, certificate);
    }

    function test_NewKeysWaitAndThenRetireTheOld() public {
        bytes32 oldId = proxy.status().keyId;
        bytes32 newId = _announce(1, 2);
        _wait(KEY_DELAY - 1);
        _refused(_batchUnder(newId, 2), Errors.KeysNotYetUsable.selector);
        _wait(1);
        _finalize(_batchUnder(oldId, 1));
        _refused(_batchUnder(newId, 1), Errors.InvalidProof.selector);
        _finalize(_batchUnder(newId, 2));

        assertEq(proxy.keySet(), Trapdoor.keySet(2));
        (uint64 serial, bytes32 keyId, uint64 usableAt) = proxy.pendingKeys();
        assertEq(abi.encode(serial, keyId, usableAt), abi.encode(1, 0, 0));
        _refused(_batchUnder(oldId, 1), Errors.UnknownKeys.selector);
        _refused(_batchUnder(0, 1), Errors.UnknownKeys.selector);
    }

    function test_RecordNeverActivatesKeys() public {
        bytes32 newId = _announce(1, 2);
        _wait(KEY_DELAY);
        Batch memory settled = _batchUnder(newId, 2);
        Batch memory recorded = _foreign(7);
        recorded.header.keyId = newId;
        _refused(_certify(recorded), Errors.UnknownKeys.selector);
        _refused(_pair(recorded, settled), Errors.UnknownKeys.selector);
        proxy.finalizeMany(_pair(settled, recorded));
        assertEq(proxy.status().keyId, newId);
    }

    function test_ListHasOneKeyId() public {
        bytes32 newId = _announce(1, 2);
        _wait(KEY_DELAY);
        // The second has proofs under the keys of the first, and only names others.
        Batch[] memory batches = _batches(2);
        batches[1].header.keyId = newId;
        _certify(batches[1]);
        _refused(batches, Errors.UnknownKeys.selector);
        keySeed = 2;
        (batches[0].header.keyId, batches[1].header.keyId) = (newId, proxy.status().keyId);
        _refused(_pair(_seal(batches[0]), _seal(batches[1])), Errors.UnknownKeys.selector);
    }

    function test_RecordIgnoresItsRoundAndTime() public {
        Batch memory batch = _withTime(_foreign(1), 0);
        _skip(batch.header.round);
        proxy.finalize(batch);
        assertEq(proxy.lastRecorded(), 1);
    }

    function test_AnnouncementReplacesThePendingKeysAndRestartsTheDelay() public {
        bytes32 first = _announce(1, 2);
        _wait(KEY_DELAY);
        bytes32 second = _announce(5, 3);
        _refused(_batchUnder(first, 2), Errors.UnknownKeys.selector);
        _refused(_batchUnder(second, 3), Errors.KeysNotYetUsable.selector);
    }

    function test_AnnouncedKeysLapse() public {
        bytes32 oldId = proxy.status().keyId;
        bytes32 newId = _announce(1, 2);
        uint256 usableAt = vm.getBlockTimestamp() + KEY_DELAY;
        assertEq(_keysLapseAt(), usableAt + KEY_WINDOW);
        _wait(KEY_DELAY + KEY_WINDOW);
        _refused(_batchUnder(newId, 2), Errors.KeysLapsed.selector);
        _finalize(_batchUnder(oldId, 1));
        (uint64 serial, bytes32 keyId, uint64 shown) = proxy.pendingKeys();
        assertEq(abi.encode(serial, keyId, shown), abi.encode(1, newId, usableAt));
    }

    function test_LapsedKeysCanBeAnnouncedAfresh() public {
        bytes32 newId = _announce(1, 2);
        _wait(KEY_DELAY + KEY_WINDOW);
        _announce(2, 2);
        _refused(_batchUnder(newId, 2), Errors.KeysNotYetUsable.selector);
        _wait(KEY_DELAY + KEY_WINDOW - 1);
        _finalize(_batchUnder(newId, 2));
        assertEq(_keysLapseAt(), 0);
        // Keys that have taken over never lapse.
        _wait(1);
        _land();
    }

    function test_WeakKeysCannotBeAnnounced() public {
        bytes memory keys = Trapdoor.keySet(2);
        Trapdoor.overwrite(keys, 672, Trapdoor.slice(keys, 416, 256));
        bytes memory certificate = _signal("lockstep/1/keys", abi.encode(1, keccak256(keys)));
        vm.expectRevert(Errors.WeakKeySet.selector);
        proxy.announceKeys(1, keys, certificate);
    }

    function test_ReplayedOrForgedAnnouncementIsRefused() public {
        bytes memory keys = Trapdoor.keySet(2);
        bytes memory certificate = _signal("lockstep/1/keys", abi.encode(1, keccak256(keys)));
        proxy.announceKeys(1, keys, certificate);
        vm.expectRevert(Errors.StaleSerial.selector);
        proxy.announceKeys(1, keys, certificate);

        keySeed = 2;
        certificate = _signal("lockstep/1/keys", abi.encode(2, keccak256(keys)));
        vm.expectRevert(Errors.InvalidProof.selector);
        proxy.announceKeys(2, keys, certificate);
    }

    function _keysLapseAt() private view returns (uint64 time) {
        (,,, time) = proxy.timers();
    }

    function _skip(uint64 round) private {
        proxy.skip(round, _signal("lockstep/1/skip", abi.encode(round)));
    }

    function _revokeSkip(uint64 round) private {
        proxy.revokeSkip(round, _signal("lockstep/1/revoke-skip", abi.encode(round)));
    }

    function _announce(uint64 serial, uint256 seed) private returns (bytes32 keyId) {
        bytes memory keys = Trapdoor.keySet(seed);
        keyId = keccak256(keys);
        proxy.announceKeys(serial, keys, _signal("lockstep/1/keys", abi.encode(serial, keyId)));
    }

    function _batchUnder(bytes32 keyId, uint256 seed) private returns (Batch memory batch) {
        keySeed = seed;
        batch = _batch(1);
        batch.header.keyId = keyId;
        _certify(batch);
    }
}
