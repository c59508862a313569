// SPDX-License-Identifier: Apache-2.0
pragma solidity 0.8.39;

import {IERC20Errors} from "@openzeppelin/contracts/interfaces/draft-IERC6093.sol";
import {ReentrancyGuardTransient} from "@openzeppelin/contracts/utils/ReentrancyGuardTransient.sol";
import {Errors} from "../src/interfaces/Errors.sol";
import {ICustody} from "../src/interfaces/IProxy.sol";
import {Fixture} from "./support/Fixture.sol";
import {Quirk} from "./support/Hostile.sol";

/// @notice Claims that are pushed, or taken in parts.
contract ClaimsTest is Fixture {
    function test_AnyonePushesAClaimToAContractThatCannotAsk() public {
        // It needs more gas than a payout has.
        address vault = address(new CostlyVault());
        _fund();
        _pay(CHAIN, NATIVE, vault, 1000);
        _land();
        assertEq(proxy.pushable(NATIVE, vault), 1000);
        vm.expectEmit(address(proxy));
        emit ICustody.Claimed(NATIVE, vault, vault, 1000);
        proxy.pushClaim(NATIVE, vault);
        assertEq(vault.balance, 1000);
        assertEq(proxy.totalClaimable(NATIVE), 0);
        vm.expectRevert(Errors.NothingToClaim.selector);
        proxy.pushClaim(NATIVE, vault);
    }

    function test_PushThatCannotArriveKeepsTheClaim() public {
        _fund();
        receiver.set(Quirk.Reverts, proxy);
        _pay(CHAIN, NATIVE, address(receiver), 5);
        _land();
        vm.expectRevert(Errors.TransferFailed.selector);
        proxy.pushClaim(NATIVE, address(receiver));
    }

    function test_NoPushGoesToZeroTheProxyOrItsExecutor() public {
        address[3] memory owners = [address(0), address(proxy), proxy.executor()];
        for (uint256 i; i < owners.length; ++i) {
            _owe(owners[i], 5);
            assertEq(proxy.claimable(address(token), owners[i]), 5);
            vm.expectRevert(Errors.InvalidRecipient.selector);
            proxy.pushClaim(address(token), owners[i]);
            assertEq(proxy.pushable(address(token), owners[i]), 0);
        }
    }

    function test_OwnerTakesPartWhenCustodyIsShort() public {
        _owe(BOB, 1e24);
        token.burn(address(proxy), 1);
        vm.startPrank(BOB);
        vm.expectPartialRevert(IERC20Errors.ERC20InsufficientBalance.selector);
        proxy.claim(address(token), BOB);
        proxy.claimPart(address(token), PAYEE, 1e24 - 1);
        assertEq(token.balanceOf(PAYEE), 1e24 - 1);
        assertEq(proxy.claimable(address(token), BOB), 1);
        assertEq(proxy.totalClaimable(address(token)), 1);
    }

    function test_PartIsWithinTheCallersClaim() public {
        _fund();
        _owe(BOB, 10);
        _owe(PAYEE, 10);
        _partRefused(ALICE, ALICE, 1, Errors.ClaimTooLarge.selector);
        _partRefused(BOB, BOB, 11, Errors.ClaimTooLarge.selector);
        _partRefused(BOB, BOB, 0, Errors.NothingToClaim.selector);
        _partRefused(BOB, address(0), 1, Errors.InvalidRecipient.selector);
        _partRefused(BOB, address(proxy), 1, Errors.InvalidRecipient.selector);
    }

    function test_NoClaimRunsInsideABatch() public {
        _fund();
        _owe(address(receiver), 10);
        bytes[3] memory calls = [
            abi.encodeCall(ICustody.claim, (address(token), BOB)),
            abi.encodeCall(ICustody.claimPart, (address(token), BOB, 1)),
            abi.encodeCall(ICustody.pushClaim, (address(token), address(receiver)))
        ];
        receiver.set(Quirk.Reenters, proxy);
        for (uint256 i; i < calls.length; ++i) {
            receiver.reenterWith(calls[i]);
            _call(CHAIN, NATIVE, address(receiver), 0, "");
            _land();
            assertEq(proxy.claimable(address(token), address(receiver)), 10);
        }
        assertEq(bytes4(receiver.reentryError()), ReentrancyGuardTransient.ReentrancyGuardReentrantCall.selector);
    }

    function _owe(address owner, uint128 amount) private {
        token.mint(address(proxy), amount);
        token.set(Quirk.Reverts, proxy);
        _pay(CHAIN, address(token), owner, amount);
        _land();
        token.set(Quirk.None, proxy);
    }

    function _partRefused(address owner, address to, uint256 amount, bytes4 reason) private {
        vm.expectRevert(reason);
        vm.prank(owner);
        proxy.claimPart(address(token), to, amount);
    }
}

contract CostlyVault {
    receive() external payable {
        uint256 floor = gasleft() - 200_000;
        while (gasleft() > floor) {}
    }
}
