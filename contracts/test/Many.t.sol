// SPDX-License-Identifier: Apache-2.0
pragma solidity 0.8.39;

import {ReentrancyGuardTransient} from "@openzeppelin/contracts/utils/ReentrancyGuardTransient.sol";
import {Vm} from "forge-std/Vm.sol";
import {Errors} from "../src/interfaces/Errors.sol";
import {IProxy} from "../src/interfaces/IProxy.sol";
import {Batch, Status} from "../src/interfaces/Types.sol";
import {Fixture} from "./support/Fixture.sol";
import {Quirk} from "./support/Hostile.sol";
import {R, Trapdoor} from "./support/Trapdoor.sol";

/// @notice Several batches in one call.
contract ManyTest is Fixture {
    function test_ListDoesWhatItsBatchesDoOneByOne() public {
        Batch[] memory batches = _mixed();
        uint256 state = vm.snapshotState();
        vm.recordLogs();
        for (uint256 i; i < batches.length; ++i) {
            _send(proxy, abi.encodeCall(IProxy.finalize, (batches[i])));
        }
        bytes memory oneByOne = abi.encode(vm.getRecordedLogs(), _state(), proxy.config(), proxy.lastRecorded());
        vm.revertToState(state);
        _send(proxy, abi.encodeCall(IProxy.finalizeMany, (batches)));
        assertEq(abi.encode(vm.getRecordedLogs(), _state(), proxy.config(), proxy.lastRecorded()), oneByOne);
        assertEq(token.balanceOf(BOB), 5);
        assertEq(token.balanceOf(address(receiver)), 6);
    }

    function test_ListSharesOnePairingCall() public {
        Batch[] memory batches = _mixed();
        vm.expectCall(address(0x0f), "", 1);
        proxy.finalizeMany(batches);
    }

    function test_NothingIsPaidUntilEveryProofHolds() public {
        Batch[] memory batches = _mixed();
        vm.expectCall(address(token), abi.encodeWithSignature("transfer(address,uint256)"), 0);
        for (uint256 i; i < batches.length; ++i) {
            (bytes memory certificate, bytes memory proof) = (batches[i].certificate, batches[i].chunks[0].proof);
            batches[i].certificate = Trapdoor.shiftC(certificate, 1);
            _refused(batches, Errors.InvalidProof.selector);
            (batches[i].certificate, batches[i].chunks[0].proof) = (certificate, Trapdoor.shiftC(proof, 1));
            _refused(batches, Errors.InvalidProof.selector);
            batches[i].chunks[0].proof = proof;
        }
    }

    function test_BadProofsOfTwoBatchesCannotCancel() public {
        Batch[] memory batches = _batches(2);
        batches[0].certificate = Trapdoor.shiftC(batches[0].certificate, 1);
        batches[1].certificate = Trapdoor.shiftC(batches[1].certificate, R - 1);
        _refused(batches, Errors.InvalidProof.selector);
    }

    function test_ListHasOneToSixteenBatches() public {
        _refused(_batches(0), Errors.BatchCountOutOfRange.selector);
        _refused(_batches(17), Errors.BatchCountOutOfRange.selector);
        proxy.finalizeMany(_batches(16));
        proxy.finalizeMany(_batches(1));
        assertEq(proxy.status().number, 17);
    }

    function test_EachBatchMustFollowTheOneBefore() public {
        Batch[] memory batches = _batches(2);
        _refused(_pair(batches[1], batches[0]), Errors.BatchOutOfOrder.selector);
        _refused(_pair(batches[0], batches[0]), Errors.BatchReplayed.selector);
        _refused(_pair(batches[0], _later(2, 0)), Errors.WrongOldRoot.selector);
        _withTime(batches[1], batches[0].header.time - 1);
        _refused(batches, Errors.TimeWentBack.selector);
    }

    function test_ReplacedVotersCannotSignLaterInTheList() public {
        Batch[] memory batches = _batches(2);
        batches[0].header.nextVoterRoot = 9;
        _certify(batches[0]);
        _refused(batches, Errors.WrongVoterRoot.selector);
        _refused(_pair(batches[0], _foreign(2)), Errors.WrongVoterRoot.selector);
    }

    function test_RecordCountsOnceAndOnlyForWhatComesAfterIt() public {
        _refused(_pair(_foreign(1), _foreign(1)), Errors.BatchReplayed.selector);
        _refused(_pair(_later(2, 1), _foreign(1)), Errors.AncestorMissing.selector);
        Batch[] memory batches = _batches(2);
        _withLeg(batches[1], 1, 1);
        _refused(batches, Errors.AncestorMissing.selector);
    }

    function test_ContractsListIsLoggedOnceBeforeItsBatches() public {
        Batch[] memory batches = _pair(_foreign(3), _later(4, 1));
        vm.recordLogs();
        proxy.finalizeMany(batches);
        Vm.Log[] memory logs = vm.getRecordedLogs();
        assertEq(logs.length, 3);
        assertEq(abi.encodePacked(logs[0].topics), abi.encode(IProxy.BatchRecorded.selector, 3));
        assertEq(logs[0].data, abi.encode(abi.encodeCall(IProxy.finalizeMany, (batches))));
    }

    function test_TargetCannotReenterAList() public {
        receiver.set(Quirk.Reenters, proxy);
        _call(CHAIN, NATIVE, address(receiver), 0, "");
        proxy.finalizeMany(_batches(2));
        assertEq(
            receiver.reentryError(), abi.encodePacked(ReentrancyGuardTransient.ReentrancyGuardReentrantCall.selector)
        );
    }

    /// @dev A batch that changes the voters, a record, and a batch of another circuit that needs it.
    function _mixed() private returns (Batch[] memory batches) {
        _fund();
        _apply(_invokeLocked(NATIVE, 1));
        _pay(CHAIN, address(token), BOB, 5);
        Status memory tip = proxy.status();
        batches = new Batch[](3);
        batches[0] = _batchAfter(tip, 2);
        batches[0].header.nextVoterRoot = tip.voterRoot = 9;
        _certify(batches[0]);

        batches[1] = _foreign(++tip.number);
        batches[1].header.voterRoot = 9;
        _certify(batches[1]);

        _call(CHAIN, address(token), address(receiver), 6, "note");
        legFee *= 2;
        batches[2] = _batchAfter(tip, 1);
        batches[2].header.circuit = 1;
        _withLeg(batches[2], 1, 1);
    }
}
