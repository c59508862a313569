// SPDX-License-Identifier: Apache-2.0
pragma solidity 0.8.39;

import {StdInvariant} from "forge-std/StdInvariant.sol";
import {Handler} from "./support/Handler.sol";

/// @notice What holds after every move of any sequence that the handler can play.
contract InvariantsTest is StdInvariant {
    Handler private _handler;

    function setUp() public {
        _handler = new Handler();
        _handler.setUp();
        // A move that is listed twice is played twice as often.
        bytes4[13] memory moves = [
            Handler.invoke.selector,
            Handler.invoke.selector,
            Handler.lock.selector,
            Handler.takeBack.selector,
            Handler.takeBack.selector,
            Handler.settle.selector,
            Handler.settle.selector,
            Handler.record.selector,
            Handler.claim.selector,
            Handler.push.selector,
            Handler.retry.selector,
            Handler.stall.selector,
            Handler.exit.selector
        ];
        bytes4[] memory selectors = new bytes4[](moves.length);
        for (uint256 i; i < moves.length; ++i) {
            selectors[i] = moves[i];
        }
        targetContract(address(_handler));
        targetSelector(FuzzSelector({addr: address(_handler), selectors: selectors}));
        targetSender(address(0x10000));
    }

    function invariant_CustodyEqualsWhatIsOwed() public view {
        _handler.assertSolvent(true);
        _handler.assertSolvent(false);
        _handler.assertRetriesAreFunded(true);
        _handler.assertRetriesAreFunded(false);
    }

    function invariant_EachEntrysFundsLeaveOnce() public view {
        _handler.assertEntriesLeaveOnce(true);
        _handler.assertEntriesLeaveOnce(false);
    }

    function invariant_OldestLockIsTheFirstThatWaits() public view {
        _handler.assertOldestLock();
    }
}
