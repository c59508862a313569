// SPDX-License-Identifier: Apache-2.0
pragma solidity 0.8.39;

import {SafeERC20} from "@openzeppelin/contracts/token/ERC20/utils/SafeERC20.sol";
import {ReentrancyGuardTransient} from "@openzeppelin/contracts/utils/ReentrancyGuardTransient.sol";
import {Errors} from "../src/interfaces/Errors.sol";
import {IProxy} from "../src/interfaces/IProxy.sol";
import {Request} from "../src/interfaces/Types.sol";
import {Steps} from "../src/libraries/Steps.sol";
import {Fixture} from "./support/Fixture.sol";
import {Quirk} from "./support/Hostile.sol";
import {R} from "./support/Trapdoor.sol";

contract QueueTest is Fixture {
    function test_BatchConsumesEachOutcomeInOrder() public {
        _invoke(_request(address(token), 100));
        _invoke(_request(address(token), 20));
        _invoke(_request(NATIVE, 3));
        _mine(REVOKE_DELAY);
        _revoke(2);
        _invokeLocked(NATIVE, 4);

        _apply(0);
        _addStep(Steps.received(Steps.assetOf(OTHER_CHAIN, NATIVE), 1, 0, 0));
        _outcome(OTHER_CHAIN, APPLIED);
        _outcome(CHAIN, REFUNDED);
        _outcome(CHAIN, REVOKED);
        _apply(3);
        _finalize(_batch(2));

        assertEq(proxy.status().consumed, 4);
        assertEq(abi.encode(proxy.entry(0)), new bytes(9 * 32));
        assertEq(token.balanceOf(address(proxy)), 100);
        assertEq(address(proxy).balance, 4 + 4 * FEE);
        assertEq(proxy.claimable(NATIVE, PAYEE), 4 * FEE);
    }

    function test_InvocationNotInTheQueueIsRefused() public {
        _addStep(Steps.received(Steps.assetOf(CHAIN, NATIVE), 1, 0, 0));
        _outcome(CHAIN, APPLIED);
        _refused(_batch(1), Errors.InvocationNotInQueue.selector);
    }

    function test_BundleWithoutItsOutcomeIsRefused() public {
        _addTerms(_invokeLocked(NATIVE, 1));
        _refused(_batch(1), Errors.InvocationNotInQueue.selector);
        _addTerms(0);
        _outcome(OTHER_CHAIN, APPLIED);
        _refused(_batch(1), Errors.InvocationNotInQueue.selector);
        _addTerms(0);
        _outcome(CHAIN, REFUNDED);
        _refused(_batch(1), Errors.InvocationNotInQueue.selector);
    }

    function test_OutcomeWithoutItsBundleIsRefused() public {
        _invokeLocked(NATIVE, 1);
        _outcome(CHAIN, APPLIED);
        _refused(_batch(1), Errors.BundleMissing.selector);
    }

    function test_AlteredBundleIsRefused() public {
        _apply(_invokeLocked(NATIVE, 1));
        terms[7] += 1;
        _refused(_batch(1), Errors.InvocationNotInQueue.selector);
        _apply(0);
        _addStep(Steps.payRest(0, 0));
        _refused(_batch(1), Errors.InvocationNotInQueue.selector);
    }

    function test_InvocationCannotBeAppliedTwiceOrOutOfTurn() public {
        _invokeLocked(NATIVE, 1);
        _apply(_invokeLocked(NATIVE, 2));
        _refused(_batch(1), Errors.InvocationNotInQueue.selector);
        _apply(0);
        _land();
        _apply(0);
        _refused(_batch(1), Errors.InvocationNotInQueue.selector);
    }

    function test_UnlockedInvocationCannotBeConsumed() public {
        _apply(_invoke(_request(NATIVE, 1)));
        _refused(_batch(1), Errors.InvocationNotLocked.selector);
    }

    function test_OnlyRevokedEntriesHaveTheRevokedOutcome() public {
        _invoke(_request(NATIVE, 1));
        _mine(REVOKE_DELAY);
        _revoke(0);
        _invokeLocked(NATIVE, 1);
        _apply(0);
        _refused(_batch(1), Errors.RevocationMismatch.selector);
        _outcome(CHAIN, REFUNDED);
        _refused(_batch(1), Errors.RevocationMismatch.selector);
        _outcome(CHAIN, REVOKED);
        _outcome(CHAIN, REVOKED);
        _refused(_batch(1), Errors.RevocationMismatch.selector);
    }

    function test_InvalidOutcomeOfAnotherChainIsRefused() public {
        _outcome(OTHER_CHAIN, 0);
        _refused(_batch(1), Errors.InvalidOutcome.selector);
        _outcome(OTHER_CHAIN, 4);
        _refused(_batch(1), Errors.InvalidOutcome.selector);
    }

    function test_ForcedExitCannotBeRefundedOrRevoked() public {
        _forceExit();
        assertTrue(proxy.entry(0).forced);
        _mine(REVOKE_DELAY);
        vm.expectRevert(Errors.AlreadyLocked.selector);
        _revoke(0);
        _outcome(CHAIN, REFUNDED);
        _refused(_batch(1), Errors.ForcedExitRefunded.selector);
        _apply(0);
        _land();
    }

    function test_ForcedExitOfAnotherChainsLeafIsRefused() public {
        vm.expectRevert(Errors.LeafOnOtherChain.selector);
        proxy.forceExit{value: FEE}(NATIVE, LEAF + (1 << 20));
    }

    function test_RevokeWorksOnceForTheSenderAfterItsDelay() public {
        _invoke(_request(address(token), 100));
        _mine(REVOKE_DELAY - 1);
        vm.expectRevert(Errors.RevokeTooEarly.selector);
        _revoke(0);
        _mine(1);
        vm.expectRevert(Errors.NotSender.selector);
        proxy.revoke(0);
        _revoke(0);
        assertEq(token.balanceOf(ALICE), 1e30);
        assertEq(ALICE.balance, 1e30 - FEE);
        assertTrue(proxy.entry(0).revoked);
        vm.expectRevert(Errors.AlreadyReturned.selector);
        _revoke(0);
        vm.expectRevert(Errors.NoSuchEntry.selector);
        _revoke(1);
    }

    function test_RevokedPlacesPayThePayeeTheLeastFee() public {
        address[2] memory assets = [NATIVE, address(token)];
        for (uint64 i; i < 2; ++i) {
            vm.prank(ALICE);
            proxy.deposit{value: FEE + 700}(assets[i], 500, OWNER);
            _mine(REVOKE_DELAY);
            _revoke(i);
            _outcome(CHAIN, REVOKED);
        }
        assertEq(ALICE.balance, 1e30 - 2 * FEE);
        assertEq(token.balanceOf(ALICE), 1e30);
        proxy.lock(2);
        _land();
        assertEq(proxy.claimable(NATIVE, PAYEE), 2 * FEE);
        assertEq(address(proxy).balance, 2 * FEE);
    }

    /// @dev Invokes, and then lengthens the queue by so many blank entries: real ones would take minutes. The length is
    /// in the only one of the first slots that an invocation changes.
    function _invokeAndSkip(Request memory request, uint256 skipped) private {
        uint256[32] memory old;
        for (uint256 slot; slot < old.length; ++slot) {
            old[slot] = uint256(vm.load(address(proxy), bytes32(slot)));
        }
        _invoke(request);
        for (uint256 slot; slot < old.length; ++slot) {
            uint256 value = uint256(vm.load(address(proxy), bytes32(slot)));
            vm.store(address(proxy), bytes32(slot), bytes32(value + skipped * (value - old[slot])));
        }
    }

    function test_FullQueueTakesOnlyForcedExits() public {
        Request memory request = _request(NATIVE, 0);
        _invoke(request);
        _invokeAndSkip(request, 16_381);
        assertEq(_invoke(request), 16_383);
        _invokeRefused(request, FEE, Errors.QueueFull.selector);
        vm.expectRevert(Errors.QueueFull.selector);
        proxy.deposit{value: FEE}(NATIVE, 0, OWNER);
        vm.expectRevert(Errors.QueueFull.selector);
        proxy.transfer{value: FEE}(NATIVE, 0, 0, NATIVE, 0, 0, 0);
        assertEq(_forceExit(), 16_384);

        // The bound is on those that wait, forced or not.
        _outcome(CHAIN, REFUNDED);
        _land();
        _invokeRefused(request, FEE, Errors.QueueFull.selector);
        _outcome(CHAIN, REFUNDED);
        _land();
        assertEq(_invoke(request), 16_385);
    }

    function test_RevokeNeverWorksAfterTheLock() public {
        _invoke(_request(NATIVE, 1));
        _invoke(_request(NATIVE, 1));
        _invoke(_request(NATIVE, 1));
        proxy.lock(2);
        _mine(1e6);
        for (uint64 i; i < 2; ++i) {
            vm.expectRevert(Errors.AlreadyLocked.selector);
            _revoke(i);
        }
        _revoke(2);
    }

    function test_LockNeitherMovesBackNorRestamps() public {
        _invokeLocked(NATIVE, 1);
        uint256 stamp = vm.getBlockTimestamp();
        _wait(100);
        proxy.lock(1);
        proxy.lock(0);
        assertEq(proxy.status().locked, 1);
        assertEq(proxy.entry(0).lockedAt, stamp);
        vm.expectRevert(Errors.LockPastEnd.selector);
        proxy.lock(2);
    }

    function test_SecondReceiveIsRefused() public {
        Request memory request = _request(NATIVE, 0);
        request.steps[0] = Steps.received(Steps.assetOf(OTHER_CHAIN, NATIVE), 1e18, Steps.account(BOB), Steps.NEVER);
        _invokeRefused(request, FEE, Errors.SecondReceive.selector);
    }

    function test_MalformedStepsAreQueuedAndRefunded() public {
        Request memory request = _request(NATIVE, 9);
        request.steps[0] = [R + (1 << 232), type(uint256).max, 0, 0];
        proxy.lock(_invoke(request) + 1);
        _outcome(CHAIN, REFUNDED);
        _finalize(_batch(1));
        assertEq(ALICE.balance, 1e30 - FEE);
    }

    function test_RequestBeyondALimitIsRefused() public {
        Request memory request;
        _invokeRefused(request, FEE, Errors.StepCountOutOfRange.selector);
        request.steps = new uint256[4][](8);
        _invokeRefused(request, FEE, Errors.StepCountOutOfRange.selector);
        request.steps = new uint256[4][](7);
        request.payloads = new bytes[](8);
        _invokeRefused(request, FEE, Errors.TooManyPayloads.selector);
        request.payloads = new bytes[](7);
        for (uint256 i; i < 6; ++i) {
            request.payloads[i] = new bytes(32);
        }
        request.payloads[6] = new bytes(31);
        _invokeRefused(request, FEE, Errors.PayloadSizeOutOfRange.selector);
        request.payloads[6] = new bytes(1057);
        _invokeRefused(request, FEE, Errors.PayloadSizeOutOfRange.selector);
        request.payloads[6] = new bytes(1056);
        request.signatures = new bytes(897);
        _invokeRefused(request, FEE, Errors.SignaturesTooLong.selector);
        request.signatures = new bytes(896);
        _invoke(request);
    }

    function test_FeeOutOfRangeIsRefused() public {
        _invokeRefused(_request(NATIVE, 5), 4, Errors.FeeTooLow.selector);
        _invokeRefused(_request(NATIVE, 5), FEE + 4, Errors.FeeTooLow.selector);
        _invokeRefused(_request(address(token), 5), FEE - 1, Errors.FeeTooLow.selector);
    }

    function test_DepositToANonCanonicalOwnerIsRefused() public {
        vm.expectRevert(Errors.NonCanonicalWord.selector);
        proxy.deposit{value: FEE}(NATIVE, 0, R);
    }

    function test_TokenThatKeepsAFeeIsCreditedWhatArrived() public {
        token.set(Quirk.KeepsFee, proxy);
        _invoke(_request(address(token), 1000));
        assertEq(proxy.entry(0).amount, 990);
        assertEq(termsOf[0][0][0] & type(uint128).max, 990);
    }

    function test_OddTokenMovesRightOrIsRefused() public {
        Request memory request = _request(address(token), 10);
        token.set(Quirk.ReturnsNothing, proxy);
        assertEq(proxy.entry(_invoke(request)).amount, 10);
        token.set(Quirk.HugeReply, proxy);
        assertEq(proxy.entry(_invoke(request)).amount, 10);
        token.set(Quirk.Reenters, proxy);
        assertEq(proxy.entry(_invoke(request)).amount, 10);
        assertEq(token.reentryError(), abi.encodePacked(ReentrancyGuardTransient.ReentrancyGuardReentrantCall.selector));
        token.set(Quirk.Inflates, proxy);
        _invokeRefused(request, FEE, Errors.AmountTooLarge.selector);

        token.set(Quirk.ReturnsFalse, proxy);
        vm.prank(ALICE);
        (bool ok, bytes memory reason) = address(proxy).call{value: FEE}(abi.encodeCall(IProxy.invoke, (request)));
        assertFalse(ok);
        assertEq(reason, abi.encodeWithSelector(SafeERC20.SafeERC20FailedOperation.selector, token));

        request.token = BOB;
        (ok,) = address(proxy).call{value: FEE}(abi.encodeCall(IProxy.invoke, (request)));
        assertFalse(ok);
    }

    function test_ShortcutsWriteTheSpecifiedTerms() public {
        uint256 never = uint256(type(uint40).max) << 184;
        uint256 coin = uint256(CHAIN) << 160;
        uint256 alice = uint160(ALICE);
        vm.prank(ALICE);
        proxy.deposit{value: FEE + 5}(NATIVE, 5, OWNER);
        _assertTerms(0, abi.encode([1 << 232 | never | 5, coin, alice, 0], [3 << 232 | 1 << 224, coin, alice, OWNER]));

        uint256 out = 5 << 160 | uint256(uint160(BOB));
        vm.prank(ALICE);
        proxy.transfer{value: FEE + 5}(NATIVE, 5, 0x500001, BOB, 4, bytes32(uint256(8 << 160 | 9)), 1234);
        _assertTerms(
            1,
            abi.encode(
                [1 << 232 | 1234 << 184 | 5, coin, alice, 0],
                [4 << 232 | 0x500001 << 128 | 4, out, 0, 0],
                [5 << 232 | 1 << 224 | 8 << 128, out, 9, 0]
            )
        );
        assertEq(proxy.status().locked, 0);

        vm.prank(ALICE);
        proxy.forceExit{value: FEE}(NATIVE, LEAF);
        _assertTerms(
            2,
            abi.encode(
                [1 << 232 | never, coin, alice, 0],
                [8 << 232 | uint256(LEAF) << 128, coin, 0, 0],
                [5 << 232 | 1 << 224, coin, alice, 0]
            )
        );
        assertEq(proxy.status().locked, 3);
    }

    function _assertTerms(uint64 index, bytes memory expected) private view {
        assertEq(proxy.entry(index).termsHash, keccak256(expected));
    }

    function _revoke(uint64 index) private {
        vm.prank(ALICE);
        proxy.revoke(index);
    }

    function _invokeRefused(Request memory request, uint256 value, bytes4 reason) private {
        vm.expectRevert(reason);
        vm.prank(ALICE);
        proxy.invoke{value: value}(request);
    }
}
