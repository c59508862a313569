// SPDX-License-Identifier: Apache-2.0
pragma solidity 0.8.39;

import {Errors} from "../src/interfaces/Errors.sol";
import {IProxy} from "../src/interfaces/IProxy.sol";
import {Batch, Config} from "../src/interfaces/Types.sol";
import {Steps} from "../src/libraries/Steps.sol";
import {Fixture} from "./support/Fixture.sol";

/// @notice The notice that comes before a freeze.
contract NoticeTest is Fixture {
    function test_FreezeCannotRefundWhatAnotherChainHasPaid() public {
        Config memory config = _config();
        config.chain = OTHER_CHAIN;
        IProxy other = _deploy(config, _start(), proxy.keySet());
        vm.deal(address(other), 100 ether);
        vm.recordLogs();
        vm.prank(ALICE);
        proxy.transfer{value: 100 ether + FEE}(
            NATIVE, 100 ether, 0x500001, NATIVE, 100 ether, Steps.account(BOB), Steps.NEVER
        );
        _noteTerms(0);
        proxy.lock(1);
        _wait(FREEZE_DELAY + 1);
        _apply(0);
        _pay(OTHER_CHAIN, NATIVE, BOB, 100 ether);
        Batch memory batch = _batch(1);

        other.finalize(batch);
        proxy.freeze(0);
        _freezeRefused(0, Errors.NoticeRunning.selector);
        vm.expectRevert(Errors.NotFrozen.selector);
        proxy.refund(0);
        _wait(NOTICE);
        _finalize(batch);
        assertEq(BOB.balance, 100 ether);
        assertEq(ALICE.balance, 1e30 - 100 ether - FEE);
    }

    function test_NoticeRunsInFullBeforeAFreeze() public {
        uint256 lockedAt = vm.getBlockTimestamp();
        _invokeLocked(NATIVE, 1);
        _wait(10 * FREEZE_DELAY);
        uint64 noticedAt = uint64(vm.getBlockTimestamp());
        vm.expectEmit(address(proxy));
        emit IProxy.NoticeGiven(0, noticedAt + NOTICE);
        proxy.freeze(0);
        _assertTimers(lockedAt, noticedAt);
        _wait(NOTICE);
        _freezeRefused(0, Errors.NoticeRunning.selector);
        assertFalse(proxy.status().frozen);
        _wait(1);
        proxy.freeze(0);
        assertTrue(proxy.status().frozen);
    }

    function test_FreezeAfterANoticeStillNeedsAnOverdueEntry() public {
        _giveNotice();
        _invokeLocked(NATIVE, 1);
        _wait(NOTICE + 1);
        _freezeRefused(1, Errors.NotOverdue.selector);
    }

    function test_NoticeLapsesOnceNothingIsOverdue() public {
        _giveNotice();
        uint256 lockedAt = vm.getBlockTimestamp();
        _invokeLocked(NATIVE, 2);
        // The second entry is now on the very edge, and the notice has long run out.
        _wait(FREEZE_DELAY);
        _apply(0);
        Batch memory batch = _batch(1);
        vm.expectEmit(address(proxy));
        emit IProxy.NoticeLapsed();
        _finalize(batch);
        _assertTimers(lockedAt, 0);

        _wait(1);
        proxy.freeze(1);
        assertFalse(proxy.status().frozen);
        _apply(1);
        _land();
        _assertTimers(0, 0);
    }

    function test_ProgressThatLeavesAnEntryOverdueKeepsTheNotice() public {
        _invokeLocked(NATIVE, 1);
        _invoke(_request(NATIVE, 2));
        uint64 exit = _forceExit();
        _wait(FREEZE_DELAY + 1);
        proxy.freeze(0);
        _land();
        for (uint64 i; i < exit; ++i) {
            _apply(i);
            _land();
        }
        _wait(NOTICE + 1);
        proxy.freeze(exit);
        assertTrue(proxy.status().frozen);
    }

    function test_OldestLockFollowsTheQueue() public {
        uint256 start = vm.getBlockTimestamp();
        for (uint256 i; i < 6; ++i) {
            _invoke(_request(NATIVE, 1));
        }
        _assertTimers(0, 0);
        uint8[3] memory ends = [2, 3, 5];
        for (uint256 i; i < ends.length; ++i) {
            proxy.lock(ends[i]);
            _assertTimers(start, 0);
            _wait(100);
        }
        uint256[5] memory oldest = [start, start + 100, start + 200, start + 200, 0];
        for (uint64 i; i < oldest.length; ++i) {
            _apply(i);
            _land();
            _assertTimers(oldest[i], 0);
        }
        proxy.lock(6);
        _assertTimers(start + 300, 0);
    }

    function _giveNotice() private {
        uint64 index = _invokeLocked(NATIVE, 1);
        _wait(FREEZE_DELAY + 1);
        proxy.freeze(index);
    }

    function _freezeRefused(uint64 index, bytes4 reason) private {
        vm.expectRevert(reason);
        proxy.freeze(index);
    }

    function _assertTimers(uint256 expectedLock, uint256 expectedNotice) private view {
        (uint64 period, uint64 oldestLock, uint64 noticedAt,) = proxy.timers();
        assertEq(period, NOTICE);
        assertEq(oldestLock, expectedLock, "oldest lock");
        assertEq(noticedAt, expectedNotice, "notice");
    }
}
