// SPDX-License-Identifier: Apache-2.0
pragma solidity 0.8.39;

import {Entry, Status} from "../src/interfaces/Types.sol";
import {Fixture} from "./support/Fixture.sol";
import {Quirk} from "./support/Hostile.sol";

/// @notice Custody always equals what the state, the queue and the claims are owed, and a freeze leaves only
/// the least fees of the entries that no batch consumed.
contract SolvencyTest is Fixture {
    /// @dev The sum of the leaves, as the aggregator would keep it.
    mapping(address asset => uint128) private _inState;

    function testFuzz_CustodyEqualsWhatIsOwed(uint64[4][30] memory moves) public {
        for (uint256 i; i < moves.length; ++i) {
            Quirk quirk = [Quirk.None, Quirk.KeepsFee, Quirk.ReturnsFalse, Quirk.BurnsGas][moves[i][1] % 4];
            _move(moves[i][0] % 6, moves[i][2] % 2 == 0 ? NATIVE : address(token), moves[i][3], quirk);
            token.set(Quirk.None, proxy);
            _assertSolvent(NATIVE);
            _assertSolvent(address(token));
        }

        _freeze();
        Status memory status = proxy.status();
        for (uint64 i = status.consumed; i < status.length; ++i) {
            if (!proxy.entry(i).revoked) proxy.refund(i);
        }
        _leave(LEAF, NATIVE);
        _leave(LEAF + 1, address(token));
        assertEq(token.balanceOf(address(proxy)), 0);
        assertEq(address(proxy).balance, (status.length - status.consumed) * uint256(FEE));
    }

    function _move(uint256 kind, address asset, uint64 size, Quirk quirk) private {
        if (kind >= 2 || quirk == Quirk.KeepsFee) token.set(quirk, proxy);
        Status memory status = proxy.status();
        if (kind < 2) {
            _invoke(_request(asset, size));
        } else if (kind == 2) {
            proxy.lock(status.length);
        } else if (kind == 3) {
            if (status.locked == status.length || proxy.entry(status.locked).revoked) return;
            _mine(REVOKE_DELAY);
            vm.prank(ALICE);
            // Its frame has no cap, so a token may burn nearly all of this.
            proxy.revoke{gas: 8_000_000}(status.locked);
        } else if (kind == 4) {
            receiver.set(quirk, proxy);
            _settle(status, asset, size);
        } else {
            token.set(Quirk.None, proxy);
            _claim(asset, [ALICE, BOB, PAYEE][size % 3]);
        }
    }

    function _settle(Status memory status, address asset, uint64 choices) private {
        for (uint64 i = status.consumed; i < status.locked; ++i) {
            Entry memory item = proxy.entry(i);
            if (item.revoked) {
                _outcome(CHAIN, REVOKED);
            } else if ((choices >> i) % 3 == 0) {
                _outcome(CHAIN, REFUNDED);
            } else {
                _apply(i);
                _inState[item.token] += item.amount;
            }
        }
        uint128 share = _inState[asset] / 3;
        _inState[asset] -= 2 * share;
        _pay(CHAIN, asset, BOB, share);
        _call(CHAIN, asset, address(receiver), share, "");
        _land();
    }

    function _leave(uint24 leaf, address asset) private {
        proxy.exit(leaf, asset, _inState[asset], BOB, _exitProof(leaf, asset, _inState[asset], BOB));
        _claim(asset, ALICE);
        _claim(asset, BOB);
        _claim(asset, PAYEE);
    }

    function _claim(address asset, address owner) private {
        if (proxy.claimable(asset, owner) == 0) return;
        vm.prank(owner);
        proxy.claim(asset, owner);
    }

    function _assertSolvent(address asset) private view {
        uint256 owed = _inState[asset] + proxy.totalClaimable(asset);
        Status memory status = proxy.status();
        for (uint64 i = status.consumed; i < status.length; ++i) {
            Entry memory item = proxy.entry(i);
            if (item.token == asset && !item.revoked) owed += item.amount;
            if (asset == NATIVE) owed += item.revoked ? FEE : item.fee;
        }
        assertEq(asset == NATIVE ? address(proxy).balance : token.balanceOf(address(proxy)), owed);
    }
}
