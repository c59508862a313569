// SPDX-License-Identifier: Apache-2.0
pragma solidity 0.8.39;

import {Errors} from "../src/interfaces/Errors.sol";
import {IProxy} from "../src/interfaces/IProxy.sol";
import {Batch, Chunk, Start} from "../src/interfaces/Types.sol";
import {Fixture} from "./support/Fixture.sol";
import {Trapdoor} from "./support/Trapdoor.sol";

/// @notice Manifests, marks, links and records: how a proxy takes only the batches that it must.
contract PartialTest is Fixture {
    function test_BatchWithoutTheManifestsCallIsRefused() public {
        for (uint256 i; i < 6; ++i) {
            Batch memory changed = _batch(1);
            changed.chunks[0].data[AFTER_MARKS + i] += 1;
            _refused(_seal(changed), Errors.ManifestMissing.selector);
        }
        Batch memory batch = _batch(1);
        batch.payloads = new bytes[](0);
        _refused(batch, Errors.ManifestMissing.selector);
        // The same words, as changes.
        batch = _batch(1);
        batch.chunks[0].data[3] += (6 << 16) - 6;
        _refused(_seal(batch), Errors.ManifestMissing.selector);
        batch.chunks = new Chunk[](0);
        batch.header.newRoot = batch.header.oldRoot;
        _refused(_seal(batch), Errors.ManifestMissing.selector);
    }

    function test_SenderCannotChangeTheManifest() public {
        Batch memory batch = _batch(1);
        batch.payloads[0] = _leg(OTHER_CHAIN, 0, 0, 0);
        _refused(batch, Errors.ManifestMissing.selector);
    }

    function test_ManifestMustHaveWholeLegs() public {
        _manifestRefused("");
        _manifestRefused(bytes.concat(_leg(CHAIN, 0, 0, 0), hex"05"));
    }

    function test_ManifestMustHaveRealChainsRising() public {
        _manifestRefused(bytes.concat(_leg(CHAIN, 0, 0, 0), _leg(CHAIN, 0, 0, 0)));
        _manifestRefused(bytes.concat(_leg(OTHER_CHAIN, 0, 0, 0), _leg(CHAIN, 0, 0, 0)));
        _manifestRefused(bytes.concat(_leg(CHAIN, 0, 0, 0), _leg(16, 0, 0, 0)));
        _touchEveryChain();
        _land();
    }

    function test_LiarsCannotCreditAProxyBeforeItJoins() public {
        uint256 empty = proxy.status().root;
        Start memory start = _start();
        start.root = 1;
        proxy = _deploy(_config(), start, proxy.keySet());
        assertEq(proxy.status().root, empty);
    }

    function test_LiarsCannotSettleWithAWrongSubtree() public {
        for (uint256 i; i < 3; ++i) {
            Batch memory batch = _batch(3);
            batch.chunks[i].data[OWN_MARK + 2] += 1;
            _refused(_seal(batch), Errors.WrongOldRoot.selector);
        }
    }

    function test_OtherSubtreesAndTheWholeRootAreNotPinned() public {
        Batch memory batch = _batch(1);
        batch.header.oldRoot = batch.chunks[0].data[1] = batch.chunks[0].data[OWN_MARK + 6] = 1;
        _finalize(_seal(batch));
        assertEq(proxy.status().root, batch.chunks[0].data[OWN_MARK + 3]);
    }

    function test_BatchWithALegButNoMarkKeepsTheSubtree() public {
        uint256 root = proxy.status().root;
        touched = [OTHER_CHAIN];
        _finalize(_later(1, 0));
        assertEq(proxy.status().root, root);
    }

    /// @dev An invoker chooses the words of all its steps but the first.
    function test_StepThatLooksLikeAMarkIsNotOne() public {
        uint256 root = proxy.status().root;
        touched = [OTHER_CHAIN];
        _addStep([1 << 232, uint256(OTHER_CHAIN) << 160, 0, 0]);
        _addStep([1 << 232, uint256(16 + CHAIN) << 160, root, 1]);
        _finalize(_later(1, 0));
        assertEq(proxy.status().root, root);
        _addStep([5 << 232, uint256(16 + CHAIN) << 160, root, 1]);
        _refused(_later(2, 0), Errors.MalformedChunk.selector);
    }

    function test_NumbersMaySkipButLinksMayNot() public {
        _finalize(_later(5, 0));
        _refused(_later(5, 0), Errors.BatchReplayed.selector);
        _refused(_later(4, 0), Errors.BatchReplayed.selector);
        _refused(_withLeg(_later(9, 0), 6, 0), Errors.BatchOutOfOrder.selector);
        // A new proxy starts at a number that no leg need name.
        _finalize(_withLeg(_later(9, 0), 0, 0));
    }

    function test_BatchWaitsForEveryRecordThatItNeeds() public {
        uint128 needs = 1 << 127 | 1 << 2 | 1;
        uint64[3] memory numbers = [uint64(72), 197, 199];
        for (uint256 missing; missing < 3; ++missing) {
            uint256 state = vm.snapshotState();
            proxy.finalize(_foreign(numbers[(missing + 1) % 3]));
            proxy.finalize(_foreign(numbers[(missing + 2) % 3]));
            _refused(_later(200, needs), Errors.AncestorMissing.selector);
            proxy.finalize(_foreign(numbers[missing]));
            _finalize(_later(200, needs));
            vm.revertToState(state);
        }
    }

    function test_NeedFromBeforeTheFirstBatchIsNeverMet() public {
        proxy.finalize(_foreign(type(uint64).max));
        _refused(_later(1, 1 << 1), Errors.AncestorMissing.selector);
    }

    function test_RecordChangesNothingElse() public {
        _fund();
        _apply(_invokeLocked(NATIVE, 1));
        _pay(CHAIN, address(token), BOB, 5);
        Batch memory batch = _foreign(7);
        batch.header.nextVoterRoot = 9;
        _certify(batch);
        bytes memory before = _state();
        _mine(5);
        vm.expectEmit();
        emit IProxy.Recorded(7);
        proxy.finalize(batch);
        assertEq(_state(), before);
        assertEq(proxy.recordedIn(7), vm.getBlockNumber());
    }

    function test_BatchOfAnyAgeIsRecordedOnce() public {
        _finalize(_later(5, 0));
        assertEq(proxy.recordedIn(5), 0);
        proxy.finalize(_foreign(8));
        proxy.finalize(_foreign(3));
        assertEq(proxy.lastRecorded(), 8);
        _refused(_foreign(3), Errors.BatchReplayed.selector);
    }

    function test_RecordMustBeOfThePinnedVoters() public {
        Batch memory batch = _foreign(1);
        batch.header.voterRoot = 1;
        _refused(_certify(batch), Errors.WrongVoterRoot.selector);
    }

    function test_RecordMustBeFitToDeliver() public {
        _call(OTHER_CHAIN, NATIVE, BOB, 1, "note");
        Batch memory batch = _foreign(1);
        batch.payloads[1][0] ^= 0x01;
        _refused(batch, Errors.PayloadMismatch.selector);
        batch = _foreign(1);
        batch.outcomes = hex"52";
        _refused(batch, Errors.DataHashMismatch.selector);
        batch = _foreign(1);
        batch.chunks[0].proof = Trapdoor.shiftC(batch.chunks[0].proof, 1);
        _refused(batch, Errors.InvalidProof.selector);
        batch = _foreign(1);
        batch.certificate = Trapdoor.shiftC(batch.certificate, 1);
        _refused(batch, Errors.InvalidProof.selector);
    }

    function test_FrozenProxyRecordsNothing() public {
        _freeze();
        _refused(_foreign(1), Errors.ProxyFrozen.selector);
        _refused(_batches(1), Errors.ProxyFrozen.selector);
    }

    function _manifestRefused(bytes memory manifest) private {
        _refused(_withManifest(_batch(1), manifest), Errors.ManifestMissing.selector);
    }
}
