// SPDX-License-Identifier: Apache-2.0
pragma solidity 0.8.39;

import {DevPermitToken} from "../src/devnet/DevPermitToken.sol";
import {Errors} from "../src/interfaces/Errors.sol";
import {Config, Permit, Request} from "../src/interfaces/Types.sol";
import {Fixture} from "./support/Fixture.sol";
import {Quirk} from "./support/Hostile.sol";

/// @notice What an invocation's sender pays, and how the proxy comes to take her tokens.
contract PayingTest is Fixture {
    uint256 private constant KEY = 0xa11ce;

    Permit private none;

    function test_FarTooMuchValueComesBack() public {
        uint256 before = ALICE.balance;
        vm.prank(ALICE);
        uint64 index = proxy.deposit{value: 10 ether}(NATIVE, 1 ether, OWNER);
        assertEq(proxy.entry(index).fee, 32 * FEE);
        assertEq(before - ALICE.balance, 1 ether + 32 * FEE);
        assertEq(address(proxy).balance, 1 ether + 32 * FEE);
    }

    function test_SenderThatRefusesItsChangeCanClaimIt() public {
        receiver.set(Quirk.Reverts, proxy);
        vm.deal(address(receiver), 1 ether);
        vm.prank(address(receiver));
        proxy.forceExit{value: 40 * FEE}(NATIVE, LEAF);
        assertEq(proxy.claimable(NATIVE, address(receiver)), 8 * FEE);
    }

    function test_FeeThatAnEntryCannotHoldIsRefused() public {
        Config memory config = _config();
        config.minFee = type(uint96).max;
        proxy = _deploy(config, _start(), proxy.keySet());
        vm.deal(ALICE, 1 << 96);
        vm.expectRevert(Errors.FeeTooHigh.selector);
        vm.prank(ALICE);
        proxy.invoke{value: 1 << 96}(_request(NATIVE, 0));
    }

    function test_StatedFeeIsKeptWholeAndMustMatchTheValue() public {
        Request memory request = _request(NATIVE, 5);
        vm.startPrank(ALICE);
        assertEq(proxy.entry(proxy.invokePaying{value: 1 ether + 5}(request, 1 ether, none)).fee, 1 ether);
        vm.expectRevert(Errors.WrongValue.selector);
        proxy.invokePaying{value: FEE + 6}(request, FEE, none);
        vm.expectRevert(Errors.WrongValue.selector);
        proxy.invokePaying{value: FEE + 5}(_request(address(token), 5), FEE, none);
        vm.expectRevert(Errors.FeeTooLow.selector);
        proxy.invokePaying{value: FEE + 4}(request, FEE - 1, none);
    }

    function test_PermitStandsInForAnApprovalEvenIfSomeoneUsedItFirst() public {
        (DevPermitToken asset, address owner) = _holder();
        for (uint256 i; i < 2; ++i) {
            Permit memory permit = _permit(asset, 5);
            if (i == 1) asset.permit(owner, address(proxy), 5, permit.deadline, permit.v, permit.r, permit.s);
            vm.prank(owner);
            assertEq(proxy.entry(proxy.invokePaying{value: FEE}(_request(address(asset), 5), FEE, permit)).amount, 5);
            assertEq(asset.allowance(owner, address(proxy)), 0);
        }
    }

    function test_PermitServesOnlyItsSignerAndItsAmount() public {
        (DevPermitToken asset, address owner) = _holder();
        Permit memory permit = _permit(asset, 5);
        vm.expectRevert();
        vm.prank(ALICE);
        proxy.invokePaying{value: FEE}(_request(address(asset), 5), FEE, permit);
        vm.expectRevert();
        vm.prank(owner);
        proxy.invokePaying{value: FEE}(_request(address(asset), 6), FEE, permit);
        assertEq(asset.balanceOf(owner), 100);
    }

    function _holder() private returns (DevPermitToken asset, address owner) {
        (asset, owner) = (new DevPermitToken("Permit", "P", 18), vm.addr(KEY));
        asset.mint(owner, 100);
        vm.deal(owner, 1 ether);
    }

    function _permit(DevPermitToken asset, uint256 amount) private view returns (Permit memory permit) {
        bytes32 kind = keccak256("Permit(address owner,address spender,uint256 value,uint256 nonce,uint256 deadline)");
        address owner = vm.addr(KEY);
        permit.deadline = vm.getBlockTimestamp() + 1 hours;
        bytes32 fields = keccak256(abi.encode(kind, owner, proxy, amount, asset.nonces(owner), permit.deadline));
        (permit.v, permit.r, permit.s) =
            vm.sign(KEY, keccak256(bytes.concat(hex"1901", asset.DOMAIN_SEPARATOR(), fields)));
    }
}
