// SPDX-License-Identifier: Apache-2.0
pragma solidity 0.8.39;

import {Batch, Entry, FailedCall, Request, Status} from "../../src/interfaces/Types.sol";
import {Fixture} from "./Fixture.sol";
import {Quirk} from "./Hostile.sol";

/// @notice Plays users, relayers and the aggregator for the invariant tests, and keeps its own books.
/// @dev It tries moves that ought to be refused as well, and books whatever the proxy lets through.
/// Alice only invokes, and Bob only receives, so that each one's wealth can be foreseen.
contract Handler is Fixture {
    /// @dev The sum of the leaves, as the aggregator would keep it.
    mapping(address asset => uint128) private _inState;
    /// @dev What Alice has put in and not had back.
    mapping(address asset => uint256) private _spent;
    /// @dev How often each entry's funds have left the queue, by any way.
    uint256[] private _departures;
    /// @dev Each entry as it was invoked, since the proxy forgets it.
    Entry[] private _entries;
    /// @dev What the proxy kept of the fee of each entry that it gave back.
    mapping(uint64 index => uint256) private _kept;
    FailedCall[] private _failures;
    /// @dev What Bob left of the failed calls whose retries he has ended.
    mapping(address asset => uint256) private _leftOver;

    function invoke(bool coin, uint64 amount, uint16 tip, bool locked) external {
        if (proxy.status().frozen) return;
        Request memory request = _request(_asset(coin), amount);
        request.lock = locked && tip % 2 == 0;
        uint256 fee = proxy.config().minFee + tip;
        vm.recordLogs();
        vm.prank(ALICE);
        uint64 index = proxy.invoke{value: fee + (coin ? amount : 0)}(request);
        _noteTerms(index);
        _entries.push(proxy.entry(index));
        _departures.push();
        _spent[request.token] += amount;
        _spent[NATIVE] += fee;
    }

    function lock(uint8 upTo) external {
        if (!proxy.status().frozen) proxy.lock(uint64(upTo % (_entries.length + 1)));
        _wait(1 hours);
    }

    /// @notice Revokes or refunds one of the last entries, whatever has become of it.
    function takeBack(uint8 age) external {
        if (_entries.length == 0) return;
        uint64 index = uint64(_entries.length - 1 - age % 4 % _entries.length);
        _mine(REVOKE_DELAY);
        vm.prank(ALICE);
        try proxy.revoke(index) {
            _giveBack(index);
        } catch {}
        try proxy.refund(index) {
            _giveBack(index);
        } catch {}
    }

    /// @notice Consumes some locked entries, then pays and calls. One batch in four ignores revocations.
    function settle(uint256 seed, bool coin, bool tokenFails, bool targetFails) external {
        uint256 choices = uint256(keccak256(abi.encode(seed)));
        Status memory status = proxy.status();
        uint64 end = status.consumed + uint64((choices >> 8) % (status.locked - status.consumed + 1));
        for (uint64 i = status.consumed; i < end; ++i) {
            if (_departures[i] != 0 && choices % 4 != 0) _outcome(CHAIN, REVOKED);
            else if ((choices >> 16 + i) % 3 == 0) _outcome(CHAIN, REFUNDED);
            else _apply(i);
        }
        (address asset, uint128 share) = (_asset(coin), _inState[_asset(coin)] / 3);
        _pay(CHAIN, asset, BOB, share);
        _call(CHAIN, asset, address(receiver), share, "");
        legFee = uint80((choices >> 128) % (3 * FEE));
        Batch memory batch = _batch(1);

        token.set(tokenFails ? Quirk.ReturnsFalse : Quirk.None, proxy);
        receiver.set(targetFails ? Quirk.Reverts : Quirk.None, proxy);
        try proxy.finalize(batch) {
            _bookOutcomes(status.consumed, batch.outcomes);
            _inState[asset] -= 2 * share;
            if (targetFails || (tokenFails && !coin && share != 0)) {
                _failures.push(_failed(asset, address(receiver), share, ""));
            }
        } catch {
            assertTrue(status.frozen || choices % 4 == 0, "an honest batch was refused");
        }
        token.set(Quirk.None, proxy);
        receiver.set(Quirk.None, proxy);
    }

    /// @notice Records a batch that would pay Bob and refund an entry, if it had a leg for this chain.
    function record(uint8 number, bool coin) external {
        if (proxy.status().frozen || proxy.recordedIn(number) != 0) return;
        _outcome(CHAIN, REFUNDED);
        _pay(CHAIN, _asset(coin), BOB, 1);
        proxy.finalize(_foreign(number));
    }

    function claim(uint8 who, bool coin, uint8 percent) external {
        (address owner, address asset) = (_owners()[who % 3], _asset(coin));
        uint256 amount = proxy.claimable(asset, owner) * percent / 100;
        bool drawsOnCalls = amount > proxy.pushable(asset, owner);
        vm.prank(owner);
        try proxy.claimPart(asset, owner, amount) {
            if (drawsOnCalls && owner == BOB) _leftOver[asset] = proxy.claimable(asset, BOB);
        } catch {}
    }

    function push(uint8 who, bool coin) external {
        try proxy.pushClaim(_asset(coin), _owners()[who % 3]) {} catch {}
    }

    function retry(uint8 which) external {
        if (_failures.length == 0) return;
        uint64 id = uint64(which % _failures.length);
        bool open = proxy.retryableIn(id) != 0;
        try proxy.retry(id, _failures[id]) {
            assertTrue(open, "an ended call was retried");
        } catch {
            assertFalse(open, "an open call was not retried");
        }
    }

    /// @notice Lets the locks age, and asks for a freeze. It waits for some history, as a freeze ends most moves.
    function stall() external {
        if (_entries.length < 6) return;
        _wait(FREEZE_DELAY / 2);
        try proxy.freeze(proxy.status().locked == 0 ? 0 : proxy.status().locked - 1) {} catch {}
    }

    function exit(bool coin) external {
        (uint24 leaf, address asset) = (coin ? LEAF : LEAF + 1, _asset(coin));
        try proxy.exit(leaf, asset, _inState[asset], BOB, _exitProof(leaf, asset, _inState[asset], BOB)) {
            delete _inState[asset];
        } catch {}
    }

    function assertSolvent(bool coin) external view {
        address asset = _asset(coin);
        uint256 claims;
        for (uint256 i; i < 3; ++i) {
            claims += proxy.claimable(asset, _owners()[i]);
        }
        assertEq(proxy.totalClaimable(asset), claims, "the sum of the claims");
        uint256 queued;
        for (uint64 i = proxy.status().consumed; i < _entries.length; ++i) {
            bool waits = _departures[i] == 0;
            if (waits && _entries[i].token == asset) queued += _entries[i].amount;
            if (coin) queued += waits ? _entries[i].fee : _kept[i];
        }
        assertEq(_balance(asset, address(proxy)), _inState[asset] + queued + claims, "custody");
    }

    function assertEntriesLeaveOnce(bool coin) external view {
        uint64 consumed = proxy.status().consumed;
        for (uint256 i; i < _departures.length; ++i) {
            assertLe(_departures[i], 1, "an entry left twice");
            if (i < consumed) assertEq(_departures[i], 1, "an entry never left");
        }
        address asset = _asset(coin);
        assertEq(_balance(asset, ALICE) + proxy.claimable(asset, ALICE), 1e30 - _spent[asset], "Alice's wealth");
    }

    function assertRetriesAreFunded(bool coin) external view {
        address asset = _asset(coin);
        uint256 open;
        for (uint64 id; id < _failures.length; ++id) {
            if (_failures[id].token == asset && proxy.retryableIn(id) != 0) open += _failures[id].amount;
        }
        assertEq(proxy.claimable(asset, BOB) - proxy.pushable(asset, BOB), open + _leftOver[asset]);
    }

    function assertOldestLock() external view {
        Status memory status = proxy.status();
        uint256 expected;
        for (uint64 i = status.consumed; expected == 0 && i < status.locked; ++i) {
            expected = proxy.entry(i).lockedAt;
        }
        (, uint64 oldestLock,,) = proxy.timers();
        assertEq(oldestLock, expected);
    }

    function _bookOutcomes(uint64 first, bytes memory landed) private {
        for (uint256 i; i < landed.length; ++i) {
            (Entry memory item, uint8 outcome) = (_entries[first + i], uint8(landed[i]) & 0x0f);
            if (outcome != REVOKED) ++_departures[first + i];
            if (outcome == APPLIED) _inState[item.token] += item.amount;
            if (outcome == REFUNDED) _spent[item.token] -= item.amount;
        }
    }

    function _giveBack(uint64 index) private {
        ++_departures[index];
        _spent[_entries[index].token] -= _entries[index].amount;
        (uint256 paid, uint256 least) = (_entries[index].fee, proxy.config().minFee);
        _kept[index] = paid < least ? paid : least;
        _spent[NATIVE] -= paid - _kept[index];
    }

    function _asset(bool coin) private view returns (address) {
        return coin ? NATIVE : address(token);
    }

    function _balance(address asset, address holder) private view returns (uint256) {
        return asset == NATIVE ? holder.balance : token.balanceOf(holder);
    }

    function _owners() private pure returns (address[3] memory) {
        return [ALICE, BOB, PAYEE];
    }
}
