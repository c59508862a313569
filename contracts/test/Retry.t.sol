// SPDX-License-Identifier: Apache-2.0
pragma solidity 0.8.39;

import {ReentrancyGuardTransient} from "@openzeppelin/contracts/utils/ReentrancyGuardTransient.sol";
import {Errors} from "../src/interfaces/Errors.sol";
import {ICustody, IProxy} from "../src/interfaces/IProxy.sol";
import {Batch, FailedCall} from "../src/interfaces/Types.sol";
import {Fixture} from "./support/Fixture.sol";
import {GuardedReceiver, Quirk} from "./support/Hostile.sol";

/// @notice Calls that failed, and are run again. Bob is the fallback of each.
contract RetryTest is Fixture {
    function setUp() public override {
        super.setUp();
        _fund();
    }

    function test_CallThatTheSenderMadeFailCanBeRetried() public {
        GuardedReceiver app = new GuardedReceiver();
        FailedCall memory call = _failed(NATIVE, address(app), 1 ether, "x");
        _call(CHAIN, NATIVE, address(app), 1 ether, "x");
        Batch memory batch = _batch(1);
        vm.roll(77);
        vm.expectEmit(address(proxy));
        emit ICustody.Retryable(0, call);
        app.lend(address(proxy), abi.encodeCall(IProxy.finalize, (batch)));
        assertEq(app.calls(), 0);
        assertEq(proxy.claimable(NATIVE, BOB), 1 ether);
        _mine(1);
        assertEq(proxy.retryableIn(0), 77);

        vm.expectEmit(address(proxy));
        emit ICustody.Retried(0);
        proxy.retry(0, call);
        assertEq(app.calls(), 1);
        assertEq(address(app).balance, 1 ether);
        assertEq(proxy.claimable(NATIVE, BOB), 0);
        assertEq(proxy.totalClaimable(NATIVE), 0);
    }

    function test_CallIsRetriedOnce() public {
        FailedCall memory call = _fail(address(token), 5);
        _fail(address(token), 5);
        proxy.retry(0, call);
        _assertEnded(0, call);
        proxy.retry(1, call);
        assertEq(token.balanceOf(address(receiver)), 10);
    }

    function test_CallThatSucceededOrNeverCameCannotBeRetried() public {
        _call(CHAIN, NATIVE, address(receiver), 0, "note");
        _land();
        _assertEnded(0, _failed(NATIVE, address(receiver), 0, "note"));
    }

    function test_RetryIsBoundToEveryField() public {
        FailedCall memory genuine = _fail(NATIVE, 5);
        _fail(NATIVE, 50);
        _fail(address(token), 50);
        for (uint256 field; field < 7; ++field) {
            FailedCall memory call = abi.decode(abi.encode(genuine), (FailedCall));
            if (field == 0) call.token = address(token);
            if (field == 1) call.target = ALICE;
            if (field == 2) call.amount = 6;
            if (field == 3) call.originChain = CHAIN;
            if (field == 4) call.sender = 0;
            if (field == 5) call.payload[31] ^= 0x01;
            if (field == 6) call.payload[32] ^= 0x01;
            _retryRefused(0, call, Errors.NotRetryable.selector);
        }
    }

    function test_RetryThatFailsChangesNothing() public {
        FailedCall memory call = _fail(address(token), 5);
        receiver.set(Quirk.ReturnsFalse, proxy);
        _retryRefused(0, call, Errors.CallFailed.selector);
        receiver.set(Quirk.None, proxy);
        proxy.retry(0, call);
    }

    function test_RetryComesFromTheExecutorWithNoLessGas() public {
        bytes memory input = abi.encodeCall(ICustody.retry, (0, _fail(address(token), 1000)));
        token.set(Quirk.KeepsFee, proxy);
        uint256 state = vm.snapshotState();
        (bool ok,) = address(proxy).call(input);
        assertTrue(ok);
        assertGt(receiver.gasGiven(), 10_000_000);
        assertEq(receiver.heard(), keccak256(abi.encode(proxy.executor(), 0, OTHER_CHAIN, ALICE, token, 990, "note")));

        vm.revertToState(state);
        for (uint256 limit = 500_000;; limit += 500) {
            bytes memory reason;
            (ok, reason) = address(proxy).call{gas: limit}(input);
            if (ok) break;
            assertEq(reason, abi.encodePacked(Errors.CallFailed.selector));
        }
        assertApproxEqAbs(receiver.gasGiven(), 499_750, 750);
    }

    function test_RetryCannotBeReentered() public {
        FailedCall memory call = _fail(NATIVE, 5);
        receiver.reenterWith(abi.encodeCall(ICustody.retry, (1, _fail(NATIVE, 6))));
        receiver.set(Quirk.Reenters, proxy);
        proxy.retry(0, call);
        assertEq(bytes4(receiver.reentryError()), ReentrancyGuardTransient.ReentrancyGuardReentrantCall.selector);
        assertEq(address(receiver).balance, 5);
    }

    function test_CallOfNoAmountCanBeRetried() public {
        proxy.retry(0, _fail(address(token), 0));
        assertEq(receiver.heard(), keccak256(abi.encode(proxy.executor(), 0, OTHER_CHAIN, ALICE, token, 0, "note")));
    }

    function test_RetryOutlivesAFreeze() public {
        FailedCall memory call = _fail(NATIVE, 5);
        _freeze();
        proxy.retry(0, call);
        assertEq(address(receiver).balance, 5);
    }

    function test_FailedCallCannotBePushed() public {
        FailedCall memory call = _fail(address(token), 5);
        vm.expectRevert(Errors.NothingToClaim.selector);
        proxy.pushClaim(address(token), BOB);
        _oweBob(20);
        assertEq(proxy.pushable(address(token), BOB), 20);
        proxy.pushClaim(address(token), BOB);
        assertEq(token.balanceOf(BOB), 20);
        proxy.retry(0, call);
    }

    function test_ClaimEndsTheRetriesThatItDrewOnAndNoOthers() public {
        FailedCall memory first = _fail(address(token), 5);
        FailedCall memory coin = _fail(NATIVE, 6);
        FailedCall memory second = _fail(address(token), 7);
        vm.prank(BOB);
        proxy.claim(address(token), BOB);
        assertEq(token.balanceOf(BOB), 12);
        // A later failure must not revive them with its own funds.
        FailedCall memory later = _fail(address(token), 100);
        _assertEnded(0, first);
        _assertEnded(2, second);
        proxy.retry(1, coin);
        proxy.retry(3, later);
    }

    function test_PartDrawsOnFailedCallsLast() public {
        FailedCall memory call = _fail(address(token), 5);
        _oweBob(20);
        vm.startPrank(BOB);
        proxy.claimPart(address(token), BOB, 20);
        assertGt(proxy.retryableIn(0), 0);
        proxy.claimPart(address(token), BOB, 1);
        _assertEnded(0, call);
        assertEq(proxy.claimable(address(token), BOB), 4);
        assertEq(proxy.pushable(address(token), BOB), 0);
    }

    function _fail(address asset, uint128 amount) private returns (FailedCall memory) {
        receiver.set(Quirk.Reverts, proxy);
        _call(CHAIN, asset, address(receiver), amount, "note");
        _land();
        receiver.set(Quirk.None, proxy);
        return _failed(asset, address(receiver), amount, "note");
    }

    function _oweBob(uint128 amount) private {
        token.set(Quirk.Reverts, proxy);
        _pay(CHAIN, address(token), BOB, amount);
        _land();
        token.set(Quirk.None, proxy);
    }

    function _assertEnded(uint64 id, FailedCall memory call) private {
        assertEq(proxy.retryableIn(id), 0);
        _retryRefused(id, call, Errors.NotRetryable.selector);
    }

    function _retryRefused(uint64 id, FailedCall memory call, bytes4 reason) private {
        vm.expectRevert(reason);
        proxy.retry(id, call);
    }
}
