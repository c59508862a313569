// SPDX-License-Identifier: Apache-2.0
pragma solidity 0.8.39;

import {Errors} from "../src/interfaces/Errors.sol";
import {IProxy} from "../src/interfaces/IProxy.sol";
import {Fixture} from "./support/Fixture.sol";
import {Quirk} from "./support/Hostile.sol";
import {Trapdoor} from "./support/Trapdoor.sol";

contract FreezeTest is Fixture {
    function test_FreezeNeedsAnOverdueLock() public {
        _invoke(_request(NATIVE, 1));
        _wait(2 * FREEZE_DELAY);
        vm.expectRevert(Errors.NotOverdue.selector);
        proxy.freeze(0);
        proxy.lock(1);
        _wait(FREEZE_DELAY);
        vm.expectRevert(Errors.NotOverdue.selector);
        proxy.freeze(0);
        _wait(1);
        proxy.freeze(0);
        _wait(NOTICE + 1);
        proxy.freeze(0);
        assertTrue(proxy.status().frozen);
    }

    function test_ConsumedEntryCannotFreezeOrBeRefunded() public {
        _apply(_invokeLocked(NATIVE, 1));
        _land();
        _wait(FREEZE_DELAY + 1);
        vm.expectRevert(Errors.NoSuchEntry.selector);
        proxy.freeze(0);
        _freeze();
        vm.expectRevert(Errors.NoSuchEntry.selector);
        proxy.refund(0);
    }

    function test_FrozenProxyRefusesEverythingElse() public {
        _freeze();
        _refused(_batch(1), Errors.ProxyFrozen.selector);
        bytes[10] memory calls = [
            abi.encodeCall(IProxy.invoke, (_request(NATIVE, 0))),
            abi.encodeCall(IProxy.deposit, (NATIVE, 0, OWNER)),
            abi.encodeCall(IProxy.transfer, (NATIVE, 0, 0, NATIVE, 0, 0, 0)),
            abi.encodeCall(IProxy.forceExit, (NATIVE, LEAF)),
            abi.encodeCall(IProxy.lock, (1)),
            abi.encodeCall(IProxy.revoke, (0)),
            abi.encodeCall(IProxy.skip, (1, "")),
            abi.encodeCall(IProxy.revokeSkip, (1, "")),
            abi.encodeCall(IProxy.announceKeys, (1, "", "")),
            abi.encodeCall(IProxy.freeze, (0))
        ];
        for (uint256 i; i < calls.length; ++i) {
            (bool ok, bytes memory reason) = address(proxy).call(calls[i]);
            assertFalse(ok);
            assertEq(reason, abi.encodePacked(Errors.ProxyFrozen.selector));
        }
    }

    function test_LiveProxyRefusesRefundAndExit() public {
        _invokeLocked(NATIVE, 1);
        vm.expectRevert(Errors.NotFrozen.selector);
        proxy.refund(0);
        _exitRefused(LEAF, NATIVE, 1, BOB, _exitProof(LEAF, NATIVE, 1, BOB), Errors.NotFrozen.selector);
    }

    function test_EachEntryIsReturnedOnce() public {
        _invoke(_request(NATIVE, 1));
        _invoke(_request(address(token), 2));
        _mine(REVOKE_DELAY);
        vm.prank(ALICE);
        proxy.revoke(0);
        _freeze();
        proxy.refund(1);
        proxy.refund(2);
        for (uint64 i; i < 3; ++i) {
            vm.expectRevert(Errors.AlreadyReturned.selector);
            proxy.refund(i);
        }
        assertEq(ALICE.balance, 1e30 - 3 * FEE);
        assertEq(token.balanceOf(ALICE), 1e30);
    }

    function test_RefundReturnsOnlyTheFeeAboveTheLeast() public {
        vm.prank(ALICE);
        proxy.deposit{value: FEE + 700}(NATIVE, 500, OWNER);
        _freeze();
        uint256 before = ALICE.balance;
        proxy.refund(0);
        assertEq(ALICE.balance - before, 700);
    }

    function test_LeafExitsOnceEvenWithARerandomisedProof() public {
        _fund();
        _freeze();
        bytes memory proof = _exitProof(LEAF, address(token), 9, BOB);
        proxy.exit(LEAF, address(token), 9, BOB, proof);
        assertTrue(proxy.exited(LEAF));
        _exitRefused(LEAF, address(token), 9, BOB, Trapdoor.rerandomise(proof), Errors.AlreadyExited.selector);
        assertEq(token.balanceOf(BOB), 9);
    }

    function test_BlockedExitBecomesAClaim() public {
        _fund();
        _freeze();
        token.set(Quirk.Reverts, proxy);
        proxy.exit(LEAF, address(token), 9, BOB, _exitProof(LEAF, address(token), 9, BOB));
        token.set(Quirk.None, proxy);
        vm.prank(BOB);
        proxy.claim(address(token), PAYEE);
        assertEq(token.balanceOf(PAYEE), 9);
    }

    function test_ExitProofBindsEveryInput() public {
        bytes memory stale = _exitProof(LEAF, NATIVE, 9, BOB);
        _land();
        _freeze();
        bytes memory proof = _exitProof(LEAF, NATIVE, 9, BOB);
        _exitRefused(LEAF, NATIVE, 9, BOB, stale, Errors.InvalidProof.selector);
        _exitRefused(LEAF + 1, NATIVE, 9, BOB, proof, Errors.InvalidProof.selector);
        _exitRefused(LEAF, address(token), 9, BOB, proof, Errors.InvalidProof.selector);
        _exitRefused(LEAF, NATIVE, 10, BOB, proof, Errors.InvalidProof.selector);
        _exitRefused(LEAF, NATIVE, 9, ALICE, proof, Errors.InvalidProof.selector);
    }

    function test_LeafOutOfRangeOrAliasedIsRefused() public {
        _fund();
        _freeze();
        uint24 foreign = LEAF + (1 << 20);
        _exitRefused(foreign, NATIVE, 9, BOB, _exitProof(foreign, NATIVE, 9, BOB), Errors.LeafOnOtherChain.selector);

        uint256 wide = uint256(LEAF) + (1 << 24);
        for (uint256 i; i < 2; ++i) {
            bytes memory proof = _exitProof(i == 0 ? wide : LEAF, NATIVE, 9, BOB);
            (bool ok,) = address(proxy).call(abi.encodeWithSelector(IProxy.exit.selector, wide, NATIVE, 9, BOB, proof));
            assertFalse(ok);
        }
    }

    function _exitRefused(uint24 leaf, address asset, uint128 balance, address to, bytes memory proof, bytes4 reason)
        private
    {
        vm.expectRevert(reason);
        proxy.exit(leaf, asset, balance, to, proof);
    }
}
