// SPDX-License-Identifier: Apache-2.0
pragma solidity 0.8.39;

import {Errors} from "../src/interfaces/Errors.sol";
import {Config} from "../src/interfaces/Types.sol";
import {Fixture} from "./support/Fixture.sol";

/// @notice The least fee, which each settled batch sets.
contract FeesTest is Fixture {
    function test_LeastFeeFollowsTheLegDownToTheFloor() public {
        uint80[4] memory asked = [7 * FEE, FEE + 1, FEE - 1, 0];
        uint80[4] memory least = [7 * FEE, FEE + 1, FEE, FEE];
        for (uint256 i; i < asked.length; ++i) {
            _certifyFee(asked[i]);
            assertEq(proxy.config().minFee, least[i]);
            assertEq(proxy.feeFloor(), FEE);
            vm.expectRevert(Errors.FeeTooLow.selector);
            proxy.deposit{value: least[i] - 1}(NATIVE, 0, OWNER);
            proxy.deposit{value: least[i]}(NATIVE, 0, OWNER);
        }
    }

    function test_LiarsCannotPriceAForcedExitBeyondTheCap() public {
        // The cap does not compound.
        _certifyFee(type(uint80).max);
        _certifyFee(type(uint80).max);
        vm.expectRevert(Errors.FeeTooLow.selector);
        proxy.forceExit{value: 256 * FEE - 1}(NATIVE, LEAF);
        proxy.forceExit{value: 256 * FEE}(NATIVE, LEAF);
    }

    function test_ExtremeFloorsHold() public {
        uint96[2] memory floors = [0, type(uint96).max];
        Config memory config = _config();
        for (uint256 i; i < floors.length; ++i) {
            config.minFee = floors[i];
            proxy = _deploy(config, _start(), proxy.keySet());
            _certifyFee(FEE);
            assertEq(proxy.config().minFee, floors[i]);
        }
    }

    function test_OnlyThisChainsLegSetsItsFee() public {
        _finalize(_withManifest(_batch(1), bytes.concat(_leg(CHAIN, 0, 3 * FEE, 0), _leg(15, 0, 1 << 79, 0))));
        proxy.finalize(_foreign(2));
        assertEq(proxy.config().minFee, 3 * FEE);
    }

    function test_RevocationKeepsTheLeastFeeOfItsTimeButNoMoreThanWasPaid() public {
        uint80[2] memory paid = [2 * FEE, 9 * FEE];
        for (uint256 i; i < 2; ++i) {
            vm.prank(ALICE);
            proxy.deposit{value: paid[i] + 500}(NATIVE, 500, OWNER);
        }
        _certifyFee(5 * FEE);
        _mine(REVOKE_DELAY);
        for (uint64 i; i < 2; ++i) {
            vm.prank(ALICE);
            proxy.revoke(i);
        }
        assertEq(proxy.entry(0).fee, 2 * FEE);
        assertEq(proxy.entry(1).fee, 5 * FEE);
        assertEq(ALICE.balance, 1e30 - 7 * FEE);

        // The payee gets just what was kept, whatever the least fee has become.
        proxy.lock(2);
        _outcome(CHAIN, REVOKED);
        _outcome(CHAIN, REVOKED);
        _certifyFee(100 * FEE);
        assertEq(proxy.claimable(NATIVE, PAYEE), 7 * FEE);
        assertEq(address(proxy).balance, 7 * FEE);
    }

    function _certifyFee(uint80 fee) private {
        legFee = fee;
        _land();
    }
}
