// SPDX-License-Identifier: Apache-2.0
pragma solidity 0.8.39;

import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {SafeERC20} from "@openzeppelin/contracts/token/ERC20/utils/SafeERC20.sol";
import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {Custody} from "../Custody.sol";
import {QueueItem} from "../State.sol";
import {Errors} from "../interfaces/Errors.sol";
import {IProxy, IQueue} from "../interfaces/IProxy.sol";
import {Entry, Request} from "../interfaces/Types.sol";
import {Payloads} from "../libraries/Payloads.sol";
import {Steps} from "../libraries/Steps.sol";

/// @notice The invocation queue. Each entry's funds leave it once: by a revocation, a refund or a batch.
abstract contract Queue is Custody {
    using SafeERC20 for IERC20;

    uint256 private constant MAX_STEPS = 7;
    uint256 private constant SIGNATURE_SIZE = 128;
    /// @dev Few enough for working voters to consume long before any is overdue.
    uint256 private constant MAX_WAITING = 16_384;
    /// @dev In least fees. A sender who sends more without stating it as the fee has surely made a mistake.
    uint256 private constant MAX_UNSTATED_FEE = 32;

    address private immutable PROXY = msg.sender;

    function entry(uint64 index) external view returns (Entry memory) {
        QueueItem memory item = _entries[index];
        return Entry({
            termsHash: item.termsHash,
            sender: item.sender,
            blockNumber: item.blockNumber,
            lockedAt: item.lockedAt,
            revoked: item.revoked,
            token: item.token,
            fee: item.fee,
            amount: item.amount,
            forced: item.forced
        });
    }

    function _enqueue(Request memory request) internal returns (uint64 index) {
        index = _append(request);
        unchecked {
            if (index - _consumed >= MAX_WAITING) revert Errors.QueueFull();
        }
    }

    /// @dev Whoever fills the queue must not be able to shut others in, so no bound applies.
    function _enqueueForced(Request memory request) internal returns (uint64 index) {
        index = _append(request);
        _entries[index].forced = true;
    }

    /// @dev One stamp is enough: the queue is consumed in order, so the last entry waits at least as long as any.
    /// Each lock's last entry also learns the next lock's time, so a batch finds the oldest one without a search.
    function _lock(uint64 upTo) internal {
        if (upTo > _length) revert Errors.LockPastEnd();
        if (upTo <= _locked) return;
        uint40 time = _now();
        if (_locked == _consumed) _oldestLock = time;
        else _entries[_locked - 1].nextLockAt = time;
        _locked = upTo;
        _entries[upTo - 1].lockedAt = time;
        emit IQueue.Locked(upTo);
    }

    function _revoke(uint64 index) internal {
        QueueItem storage item = _waiting(index);
        if (msg.sender != item.sender) revert Errors.NotSender();
        if (index < _locked) revert Errors.AlreadyLocked();
        if (_height() < uint256(item.blockNumber) + REVOKE_DELAY) revert Errors.RevokeTooEarly();
        emit IQueue.Revoked(index);
        _giveBack(item);
    }

    function _refund(uint64 index) internal {
        emit IQueue.Refunded(index);
        _giveBack(_waiting(index));
    }

    function _waiting(uint64 index) internal view returns (QueueItem storage) {
        if (index < _consumed || index >= _length) revert Errors.NoSuchEntry();
        return _entries[index];
    }

    function _append(Request memory request) private returns (uint64 index) {
        // Funds sent to the desk's own address would wait in a queue that no batch reads.
        if (address(this) != PROXY) revert Errors.OnlyProxy();
        _checkLimits(request);
        (uint128 amount, uint256 rest) = _collect(request.token, request.amount);
        if (rest < _leastFee) revert Errors.FeeTooLow();
        uint256 fee = msg.sig == IProxy.invokePaying.selector ? rest : Math.min(rest, _leastFee * MAX_UNSTATED_FEE);
        if (fee > type(uint96).max) revert Errors.FeeTooHigh();

        uint256[4][] memory terms = new uint256[4][](request.steps.length + 1);
        terms[0] =
            Steps.received(Steps.assetOf(CHAIN, request.token), amount, Steps.account(msg.sender), request.expiry);
        for (uint256 i; i < request.steps.length; ++i) {
            terms[i + 1] = request.steps[i];
        }

        index = _length++;
        QueueItem storage item = _entries[index];
        item.termsHash = keccak256(abi.encodePacked(terms));
        item.sender = msg.sender;
        item.blockNumber = _height();
        item.token = request.token;
        // forge-lint: disable-next-line(unsafe-typecast)
        item.fee = uint96(fee);
        item.amount = amount;
        emit IQueue.Invoked(index, msg.sender, terms, request.payloads, request.signatures);
        if (request.lock) _lock(index + 1);
        _payOrDefer(NATIVE, msg.sender, rest - fee);
    }

    /// @dev Takes `amount` from the sender. Returns what arrived, and the rest of `msg.value`.
    function _collect(address token, uint128 amount) private returns (uint128 arrived, uint256 fee) {
        if (token == NATIVE) {
            if (msg.value < amount) revert Errors.FeeTooLow();
            return (amount, msg.value - amount);
        }
        if (amount == 0) return (0, msg.value);

        uint256 before = IERC20(token).balanceOf(address(this));
        IERC20(token).safeTransferFrom(msg.sender, address(this), amount);
        uint256 gained = IERC20(token).balanceOf(address(this)) - before;
        if (gained > type(uint128).max) revert Errors.AmountTooLarge();
        // forge-lint: disable-next-line(unsafe-typecast)
        return (uint128(gained), msg.value);
    }

    /// @dev The least fee never comes back. Otherwise places would be free, and anyone could flood the queue.
    function _giveBack(QueueItem storage item) private {
        if (item.revoked) revert Errors.AlreadyReturned();
        item.revoked = true;
        uint256 excess = Math.saturatingSub(item.fee, _leastFee);
        if (excess != 0) item.fee = _leastFee;
        if (item.token == NATIVE) {
            _payOrDefer(NATIVE, item.sender, item.amount + excess);
        } else {
            _payOrDefer(item.token, item.sender, item.amount);
            _payOrDefer(NATIVE, item.sender, excess);
        }
    }

    function _checkLimits(Request memory request) private pure {
        if (request.steps.length == 0 || request.steps.length > MAX_STEPS) revert Errors.StepCountOutOfRange();
        // A chunk's terms are cut into bundles at each receive. One written by the caller would pose as another
        // invocation, of any chain, sender and amount.
        for (uint256 i; i < request.steps.length; ++i) {
            if (Steps.kindOf(request.steps[i][0]) == Steps.RECEIVE) revert Errors.SecondReceive();
        }
        if (request.payloads.length > MAX_STEPS) revert Errors.TooManyPayloads();
        for (uint256 i; i < request.payloads.length; ++i) {
            if (!Payloads.isSize(request.payloads[i].length)) revert Errors.PayloadSizeOutOfRange();
        }
        if (request.signatures.length > MAX_STEPS * SIGNATURE_SIZE) revert Errors.SignaturesTooLong();
    }
}
