// SPDX-License-Identifier: Apache-2.0
pragma solidity 0.8.39;

import {ReentrancyGuardTransient} from "@openzeppelin/contracts/utils/ReentrancyGuardTransient.sol";
import {Executor} from "../src/Executor.sol";
import {TipJar} from "../src/examples/TipJar.sol";
import {Errors} from "../src/interfaces/Errors.sol";
import {IFrames} from "../src/interfaces/IFrames.sol";
import {ICustody, IProxy} from "../src/interfaces/IProxy.sol";
import {Batch} from "../src/interfaces/Types.sol";
import {Steps} from "../src/libraries/Steps.sol";
import {Fixture} from "./support/Fixture.sol";
import {LingeringToken, Quirk} from "./support/Hostile.sol";
import {R} from "./support/Trapdoor.sol";

contract PayoutsTest is Fixture {
    function setUp() public override {
        super.setUp();
        _fund();
    }

    function test_OnlyThisChainsPayoutsArePerformed() public {
        _pay(CHAIN, address(token), BOB, 5);
        _pay(OTHER_CHAIN, address(token), BOB, 50);
        _call(OTHER_CHAIN, NATIVE, address(receiver), 60, "elsewhere");
        _pay(CHAIN, NATIVE, BOB, 6);
        _land();
        assertEq(token.balanceOf(BOB), 5);
        assertEq(BOB.balance, 6);
        assertEq(receiver.heard(), 0);
    }

    function test_OddTokenStillPays() public {
        Quirk[3] memory quirks = [Quirk.ReturnsNothing, Quirk.HugeReply, Quirk.Reenters];
        for (uint256 i; i < quirks.length; ++i) {
            token.set(quirks[i], proxy);
            _pay(CHAIN, address(token), BOB, 1);
            _land();
            assertEq(token.balanceOf(BOB), i + 1);
        }
        _assertReentryRefused(token.reentryError());
    }

    function test_FailingTokenIsRolledBackAndClaimable() public {
        Quirk[4] memory quirks = [Quirk.ReturnsFalse, Quirk.Reverts, Quirk.HugeRevert, Quirk.BurnsGas];
        for (uint256 i; i < quirks.length; ++i) {
            token.set(quirks[i], proxy);
            _pay(CHAIN, address(token), BOB, 1);
            _land();
            assertEq(token.balanceOf(BOB), 0);
            assertEq(proxy.claimable(address(token), BOB), i + 1);
        }
        token.set(Quirk.None, proxy);
        vm.prank(BOB);
        proxy.claim(address(token), PAYEE);
        assertEq(token.balanceOf(PAYEE), 4);
        assertEq(proxy.totalClaimable(address(token)), 0);
        vm.expectRevert(Errors.NothingToClaim.selector);
        vm.prank(BOB);
        proxy.claim(address(token), PAYEE);
    }

    function test_TokenWithoutCodeBecomesAClaim() public {
        _pay(CHAIN, PAYEE, BOB, 1);
        _land();
        assertEq(proxy.claimable(PAYEE, BOB), 1);
    }

    function test_FailingRecipientGetsAClaim() public {
        Quirk[3] memory quirks = [Quirk.Reverts, Quirk.HugeRevert, Quirk.BurnsGas];
        for (uint256 i; i < quirks.length; ++i) {
            receiver.set(quirks[i], proxy);
            _pay(CHAIN, NATIVE, address(receiver), 1);
            _pay(CHAIN, NATIVE, BOB, 1);
            _land();
            assertEq(proxy.claimable(NATIVE, address(receiver)), i + 1);
            assertEq(BOB.balance, i + 1);
        }
    }

    function test_ClaimThatCannotArriveIsKept() public {
        receiver.set(Quirk.Reverts, proxy);
        _call(CHAIN, NATIVE, address(receiver), 3, "");
        _land();
        vm.expectRevert(Errors.TransferFailed.selector);
        vm.prank(BOB);
        proxy.claim(NATIVE, address(receiver));
        vm.expectRevert(Errors.InvalidRecipient.selector);
        vm.prank(BOB);
        proxy.claim(NATIVE, address(0));
        assertEq(proxy.claimable(NATIVE, BOB), 3);
    }

    function test_BlockedRefundAndRevocationBecomeClaims() public {
        _invokeLocked(address(token), 1);
        _invoke(_request(address(token), 20));
        token.set(Quirk.Reverts, proxy);
        _outcome(CHAIN, REFUNDED);
        _land();
        _mine(REVOKE_DELAY);
        vm.prank(ALICE);
        proxy.revoke(1);
        assertEq(proxy.claimable(address(token), ALICE), 21);
    }

    function test_ZeroAmountNeverTouchesTheToken() public {
        vm.expectCall(address(token), "", 0);
        _apply(_invokeLocked(address(token), 0));
        _pay(CHAIN, address(token), BOB, 0);
        _call(CHAIN, address(token), address(receiver), 0, "ping");
        _land();
        _assertHeard(0, address(token), 0, "ping");
    }

    function test_PayoutToTheProxyOrItsExecutorBreaksNothing() public {
        address[2] memory own = [address(proxy), proxy.executor()];
        for (uint256 i; i < own.length; ++i) {
            _pay(CHAIN, NATIVE, own[i], 1);
            _pay(CHAIN, address(token), own[i], 1);
            _call(CHAIN, NATIVE, own[i], 1, "");
            _call(CHAIN, address(token), own[i], 1, "");
        }
        _pay(CHAIN, address(proxy), BOB, 1);
        _call(CHAIN, NATIVE, address(receiver), 7, "after");
        _land();
        assertEq(proxy.claimable(NATIVE, BOB), 2);
        assertEq(proxy.claimable(address(token), BOB), 2);
        _assertHeard(7, NATIVE, 7, "after");
        assertEq(proxy.entry(_invokeLocked(address(token), 9)).amount, 9);
    }

    function test_TargetHearsWhatReallyArrived() public {
        token.set(Quirk.KeepsFee, proxy);
        _call(CHAIN, address(token), address(receiver), 1000, "note");
        _land();
        _assertHeard(0, address(token), 990, "note");
    }

    function test_OriginIsDecodedForWideSendersAndForKeys() public {
        _call(CHAIN, NATIVE, address(receiver), 0, "");
        (payouts[4], payouts[5]) = (type(uint160).max, 1 << 96 | uint256(type(uint96).max));
        _land();
        assertEq(receiver.heard(), keccak256(abi.encode(proxy.executor(), 0, 0, type(uint256).max, 0, 0, "")));
        _call(CHAIN, NATIVE, address(receiver), 0, "");
        (payouts[4], payouts[5]) = (R - 1, 0);
        _land();
        assertEq(receiver.heard(), keccak256(abi.encode(proxy.executor(), 0, 255, R - 1, 0, 0, "")));
    }

    function test_FailedCallIsRolledBackToItsFallback() public {
        Quirk[5] memory quirks =
            [Quirk.Reverts, Quirk.HugeRevert, Quirk.BurnsGas, Quirk.ReturnsFalse, Quirk.ReturnsNothing];
        for (uint256 i; i < quirks.length; ++i) {
            receiver.set(quirks[i], proxy);
            _call(CHAIN, address(token), address(receiver), 1, "");
            _call(CHAIN, NATIVE, address(receiver), 1, "");
            Batch memory batch = _batch(1);
            vm.expectEmit();
            emit ICustody.Called(address(receiver), false);
            _finalize(batch);
            assertEq(proxy.claimable(address(token), BOB), i + 1);
            assertEq(proxy.claimable(NATIVE, BOB), i + 1);
        }
        assertEq(token.balanceOf(address(receiver)) + address(receiver).balance, 0);
        assertEq(receiver.heard(), 0);
    }

    function test_TargetWithoutCodeFails() public {
        _call(CHAIN, NATIVE, ALICE, 1, "");
        _call(CHAIN, NATIVE, address(0x04), 1, "");
        _land();
        assertEq(proxy.claimable(NATIVE, BOB), 2);
    }

    function test_TargetCannotReenter() public {
        receiver.set(Quirk.Reenters, proxy);
        _call(CHAIN, NATIVE, address(receiver), 1, "");
        _land();
        _assertReentryRefused(receiver.reentryError());
    }

    function test_OnlyTheProxyDrivesItsFramesAndExecutor() public {
        Executor executor = Executor(proxy.executor());
        vm.expectRevert(Errors.OnlyProxy.selector);
        executor.run(address(receiver), 0, 0, NATIVE, 1, "");
        vm.expectRevert(Errors.OnlyProxy.selector);
        IFrames(address(proxy)).payFrame(NATIVE, BOB, 1);
        vm.expectRevert(Errors.OnlyProxy.selector);
        IFrames(address(proxy)).callFrame(NATIVE, address(receiver), 1, 0, 0, "");
        vm.expectRevert(Errors.OnlyProxy.selector);
        IFrames(address(proxy)).fundFrame(address(token), BOB, 1);
    }

    function test_WrongPayloadOfAnotherChainIsRefused() public {
        _call(OTHER_CHAIN, NATIVE, BOB, 1, "note");
        Batch memory batch = _batch(1);
        (bytes memory manifest, bytes memory payload) = (batch.payloads[0], batch.payloads[1]);
        batch.payloads[1] = bytes.concat(payload, "!");
        _refused(batch, Errors.PayloadMismatch.selector);
        batch.payloads = new bytes[](1);
        batch.payloads[0] = manifest;
        _refused(batch, Errors.PayloadMismatch.selector);
        batch.payloads = new bytes[](3);
        (batch.payloads[0], batch.payloads[1], batch.payloads[2]) = (manifest, payload, payload);
        _refused(batch, Errors.PayloadMismatch.selector);
    }

    function test_PayloadOfWrongSizeIsRefused() public {
        _call(OTHER_CHAIN, NATIVE, BOB, 1, new bytes(1025));
        _refused(_batch(1), Errors.PayloadMismatch.selector);
        _call(OTHER_CHAIN, NATIVE, BOB, 1, "");
        (payloads[0], payouts[3]) = (new bytes(31), _word(new bytes(31)));
        _refused(_batch(1), Errors.PayloadMismatch.selector);
    }

    function test_SenderCannotStarveAPayout() public {
        token.set(Quirk.Slow, proxy);
        _pay(CHAIN, address(token), BOB, 1);
        _landWithLeastGas(_batch(1));
        assertEq(token.balanceOf(BOB), 1);
    }

    function test_SenderCannotStarveACall() public {
        token.set(Quirk.Slow, proxy);
        _call(CHAIN, address(token), address(receiver), 1, new bytes(1024));
        _landWithLeastGas(_batch(1));
        assertEq(token.balanceOf(address(receiver)), 1);
        assertLe(499_000, receiver.gasGiven());
    }

    function test_TokenCannotEatIntoTheTargetsGas() public {
        LingeringToken asset = new LingeringToken();
        asset.mint(address(proxy), 1);
        _call(CHAIN, address(asset), address(receiver), 1, new bytes(1024));
        _land();
        assertGe(receiver.gasGiven(), 499_000);
    }

    function test_TipJarRecordsOnlyGenuineTips() public {
        TipJar jar = new TipJar(address(proxy));
        _call(CHAIN, address(token), address(jar), 5, "thanks");
        _call(CHAIN, address(token), address(jar), 6, "");
        Batch memory batch = _batch(1);
        vm.expectEmit();
        emit TipJar.Tipped(OTHER_CHAIN, Steps.account(ALICE), address(token), 5, "thanks");
        _finalize(batch);
        assertEq(jar.tips(OTHER_CHAIN, Steps.account(ALICE), address(token)), 5);
        assertEq(proxy.claimable(address(token), BOB), 6);
        vm.expectRevert(TipJar.OnlyExecutor.selector);
        jar.onBundle(0, 0, NATIVE, 1, "forged");
    }

    function test_OnlyItsDeployerEmptiesTheTipJar() public {
        vm.prank(PAYEE);
        TipJar jar = new TipJar(address(proxy));
        _call(CHAIN, address(token), address(jar), 5, "thanks");
        _call(CHAIN, NATIVE, address(jar), 6, "thanks");
        _land();
        vm.expectRevert(TipJar.OnlyOwner.selector);
        jar.collect(NATIVE);
        vm.prank(PAYEE);
        jar.collect(NATIVE);
        vm.prank(PAYEE);
        jar.collect(address(token));
        assertEq(PAYEE.balance, 6);
        assertEq(token.balanceOf(PAYEE), 5);
    }

    /// @dev Raises the limit until the batch lands. Until then, it must be refused by name.
    function _landWithLeastGas(Batch memory batch) private {
        bytes memory input = abi.encodeCall(IProxy.finalize, (batch));
        for (uint256 limit = 500_000;; limit += 2500) {
            vm.prank(RELAYER, RELAYER);
            (bool landed, bytes memory reason) = address(proxy).call{gas: limit}(input);
            if (landed) return assertLe(502_500, limit);
            assertEq(reason, abi.encodePacked(Errors.InsufficientGas.selector));
        }
    }

    function _assertHeard(uint256 value, address asset, uint256 amount, bytes memory data) private view {
        assertEq(
            receiver.heard(), keccak256(abi.encode(proxy.executor(), value, OTHER_CHAIN, ALICE, asset, amount, data))
        );
    }

    function _assertReentryRefused(bytes memory reason) private pure {
        assertEq(reason, abi.encodePacked(ReentrancyGuardTransient.ReentrancyGuardReentrantCall.selector));
    }
}
