// SPDX-License-Identifier: Apache-2.0
pragma solidity 0.8.39;

import {Vm} from "forge-std/Vm.sol";
import {IProxy} from "../src/interfaces/IProxy.sol";
import {Fixture} from "./support/Fixture.sol";
import {DearToken, Quirk} from "./support/Hostile.sol";

/// @notice Allowances after storage has become dearer. No EVM here has other prices, so these tests set the scale
/// themselves. `make real-chain-test` shows a proxy finding it.
contract RepricingTest is Fixture {
    DearToken private dear;

    function setUp() public override {
        super.setUp();
        _fund();
        dear = new DearToken();
        dear.mint(address(proxy), 1000);
    }

    function test_FailuresAtTodaysPricesRaiseNothing() public {
        token.set(Quirk.BurnsGas, proxy);
        _pay(CHAIN, address(token), BOB, 1);
        _pay(CHAIN, address(token), BOB, 1);
        _land();
        assertEq(proxy.gasScale(), 16);
    }

    function test_FailureMeasuresANewSlotOnceAndClearsIt() public {
        token.set(Quirk.BurnsGas, proxy);
        _pay(CHAIN, address(token), BOB, 1);
        _pay(CHAIN, address(token), BOB, 1);
        vm.startStateDiffRecording();
        _land();
        Vm.AccountAccess[] memory frames = vm.stopAndReturnStateDiff();
        uint256 undone;
        for (uint256 i; i < frames.length; ++i) {
            Vm.StorageAccess[] memory slots = frames[i].storageAccesses;
            for (uint256 j; j < slots.length; ++j) {
                bool opens = slots[j].isWrite && !slots[j].reverted && slots[j].account == address(proxy)
                    && slots[j].previousValue == 0 && slots[j].newValue != 0;
                if (opens && vm.load(address(proxy), slots[j].slot) == 0) ++undone;
            }
        }
        assertEq(undone, 1);
    }

    function test_FailureNeverLowersTheScale() public {
        _setGasScale(80);
        _pay(CHAIN, PAYEE, BOB, 1);
        _land();
        assertEq(proxy.gasScale(), 80);
    }

    function test_DearPayoutIsPaidOnceTheScaleHasRisen() public {
        dear.costs(500_000);
        _pay(CHAIN, address(dear), BOB, 1);
        _land();
        _setGasScale(80);
        _pay(CHAIN, address(dear), BOB, 20);
        _call(CHAIN, address(dear), address(receiver), 300, "");
        _land();
        assertEq(proxy.claimable(address(dear), BOB), 1);
        assertEq(dear.balanceOf(BOB), 20);
        assertEq(dear.balanceOf(address(receiver)), 300);
        assertGt(receiver.gasGiven(), 2_400_000);
    }

    function test_BurnersCannotTakeALaterPayoutsShare() public {
        _setGasScale(80);
        token.set(Quirk.BurnsGas, proxy);
        for (uint256 i; i < 44; ++i) {
            _pay(CHAIN, address(token), BOB, 1);
        }
        dear.costs(140_000);
        _pay(CHAIN, address(dear), BOB, 1);
        _land();
        assertEq(dear.balanceOf(BOB), 1);
    }

    function test_OtherChainsWorkTakesNoShare() public {
        _setGasScale(80);
        for (uint256 i; i < 44; ++i) {
            _pay(OTHER_CHAIN, address(token), BOB, 1);
            _outcome(OTHER_CHAIN, REFUNDED);
        }
        dear.costs(500_000);
        _pay(CHAIN, address(dear), BOB, 1);
        _land();
        assertEq(dear.balanceOf(BOB), 1);
    }

    function test_RevocationHasNoAllowance() public {
        dear.mint(ALICE, 5);
        vm.prank(ALICE);
        dear.approve(address(proxy), 5);
        uint64 index = _invoke(_request(address(dear), 5));
        dear.costs(2_000_000);
        _mine(REVOKE_DELAY);
        vm.prank(ALICE);
        proxy.revoke(index);
        assertEq(dear.balanceOf(ALICE), 5);
    }

    function test_CoinForAPlainAccountNeedsNoFrame() public {
        _pay(CHAIN, NATIVE, BOB, 1);
        vm.expectCall(address(proxy), abi.encodeWithSignature("payFrame(address,address,uint256)"), 0);
        _land();
        assertEq(BOB.balance, 1);
    }

    function test_ArbitrumsOwnBlockNumberIsStored() public {
        vm.etch(address(0x64), hex"fe");
        _arbitrumAt(700);
        proxy = _deploy(_config(), _start(), proxy.keySet());
        assertEq(proxy.height(), 700);
        assertEq(proxy.entry(_invoke(_request(NATIVE, 1))).blockNumber, 700);
        _mine(REVOKE_DELAY);
        _arbitrumAt(700 + REVOKE_DELAY - 1);
        vm.prank(ALICE);
        (bool early,) = address(proxy).call(abi.encodeCall(IProxy.revoke, (0)));
        assertFalse(early);

        _call(CHAIN, NATIVE, BOB, 0, "");
        _land();
        proxy.finalize(_foreign(2));
        assertEq(proxy.status().finalizedIn, 709);
        assertEq(proxy.retryableIn(0), 709);
        assertEq(proxy.recordedIn(2), 709);
        _arbitrumAt(700 + REVOKE_DELAY);
        vm.prank(ALICE);
        proxy.revoke(0);
    }

    function _arbitrumAt(uint256 height) private {
        vm.mockCall(address(0x64), abi.encodeWithSignature("arbBlockNumber()"), abi.encode(height));
    }
}
