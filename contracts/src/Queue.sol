// SPDX-License-Identifier: Apache-2.0
pragma solidity 0.8.39;

import {SafeCast} from "@openzeppelin/contracts/utils/math/SafeCast.sol";
import {Custody} from "./Custody.sol";
import {Errors} from "./interfaces/Errors.sol";
import {IQueue} from "./interfaces/IProxy.sol";
import {Config, Entry, Request} from "./interfaces/Types.sol";
import {Steps} from "./libraries/Steps.sol";

/// @notice The invocation queue. Each entry's funds leave it once: by a revocation, a refund or a batch.
abstract contract Queue is Custody, IQueue {
    uint256 private constant MAX_STEPS = 7;
    uint256 private constant MIN_PAYLOAD = 32;
    uint256 private constant MAX_PAYLOAD = MIN_PAYLOAD + 1024;
    uint256 private constant SIGNATURE_SIZE = 128;

    uint8 private constant APPLIED = 1;
    uint8 private constant REFUNDED = 2;
    uint8 private constant REVOKED = 3;

    uint8 internal immutable CHAIN;
    uint64 internal immutable REVOKE_DELAY;
    uint96 internal immutable MIN_FEE;

    mapping(uint64 index => Entry) private _entries;
    uint64 internal _consumed;
    uint64 internal _locked;
    uint64 internal _length;

    constructor(Config memory settings) {
        CHAIN = settings.chain;
        REVOKE_DELAY = settings.revokeDelay;
        MIN_FEE = settings.minFee;
    }

    /// @inheritdoc IQueue
    function entry(uint64 index) external view returns (Entry memory) {
        return _entries[index];
    }

    function _enqueue(Request memory request, bool forced) internal returns (uint64 index) {
        _checkLimits(request);
        (uint128 amount, uint256 fee) = _collect(request.token, request.amount);
        if (fee < MIN_FEE) revert Errors.FeeTooLow();
        if (fee > type(uint96).max) revert Errors.FeeTooHigh();

        uint256[4][] memory terms = new uint256[4][](request.steps.length + 1);
        terms[0] =
            Steps.received(Steps.assetOf(CHAIN, request.token), amount, Steps.account(msg.sender), request.expiry);
        for (uint256 i; i < request.steps.length; ++i) {
            terms[i + 1] = request.steps[i];
        }

        index = _length++;
        _entries[index] = Entry({
            termsHash: keccak256(abi.encodePacked(terms)),
            sender: msg.sender,
            blockNumber: SafeCast.toUint48(block.number),
            lockedAt: 0,
            revoked: false,
            token: request.token,
            fee: SafeCast.toUint96(fee),
            amount: amount,
            forced: forced
        });
        emit Invoked(index, msg.sender, terms, request.payloads, request.signatures);
        if (request.lock) _lock(index + 1);
    }

    /// @dev One stamp is enough: the queue is consumed in order, so the last entry waits at least as long as any.
    function _lock(uint64 upTo) internal {
        if (upTo > _length) revert Errors.LockPastEnd();
        if (upTo <= _locked) return;
        _locked = upTo;
        _entries[upTo - 1].lockedAt = SafeCast.toUint40(block.timestamp);
        emit Locked(upTo);
    }

    function _revoke(uint64 index) internal {
        Entry storage item = _waiting(index);
        if (msg.sender != item.sender) revert Errors.NotSender();
        if (index < _locked) revert Errors.AlreadyLocked();
        if (block.number - item.blockNumber < REVOKE_DELAY) revert Errors.RevokeTooEarly();
        emit Revoked(index);
        _giveBack(item);
    }

    function _refund(uint64 index) internal {
        emit Refunded(index);
        _giveBack(_waiting(index));
    }

    /// @dev Consumes one entry for each outcome of this chain.
    /// @param bundles The hashes of the batch's bundles that claim to come from this queue. All must be matched.
    function _consume(bytes calldata outcomes, bytes32[] memory bundles, address payee) internal {
        uint256 matched;
        uint256 fees;
        for (uint256 i; i < outcomes.length; ++i) {
            uint8 outcome = uint8(outcomes[i]) & 0x0f;
            // Checked before the chain, so that no proxy accepts a batch that another must refuse.
            if (outcome < APPLIED || outcome > REVOKED) revert Errors.InvalidOutcome();
            if (uint8(outcomes[i]) >> 4 != CHAIN) continue;

            (uint64 index, Entry memory item) = _pop();
            if (item.revoked != (outcome == REVOKED)) revert Errors.RevocationMismatch();
            if (item.revoked) continue;
            fees += item.fee;
            if (outcome == REFUNDED) {
                if (item.forced) revert Errors.ForcedExitRefunded();
                emit Refunded(index);
                _payOrDefer(item.token, item.sender, item.amount);
            } else {
                if (matched == bundles.length) revert Errors.BundleMissing();
                if (bundles[matched++] != item.termsHash) revert Errors.InvocationNotInQueue();
            }
        }
        if (matched != bundles.length) revert Errors.InvocationNotInQueue();
        _defer(NATIVE, payee, fees);
    }

    function _waiting(uint64 index) internal view returns (Entry storage) {
        if (index < _consumed || index >= _length) revert Errors.NoSuchEntry();
        return _entries[index];
    }

    function _isPayloadSize(uint256 size) internal pure returns (bool) {
        return size >= MIN_PAYLOAD && size <= MAX_PAYLOAD;
    }

    function _pop() private returns (uint64 index, Entry memory item) {
        index = _consumed;
        if (index == _length) revert Errors.InvocationNotInQueue();
        if (index == _locked) revert Errors.InvocationNotLocked();
        _consumed = index + 1;
        item = _entries[index];
        delete _entries[index];
    }

    function _giveBack(Entry storage item) private {
        if (item.revoked) revert Errors.AlreadyReturned();
        item.revoked = true;
        if (item.token == NATIVE) {
            _payOrDefer(NATIVE, item.sender, uint256(item.amount) + item.fee);
        } else {
            _payOrDefer(item.token, item.sender, item.amount);
            _payOrDefer(NATIVE, item.sender, item.fee);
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
            if (!_isPayloadSize(request.payloads[i].length)) revert Errors.PayloadSizeOutOfRange();
        }
        if (request.signatures.length > MAX_STEPS * SIGNATURE_SIZE) revert Errors.SignaturesTooLong();
    }
}
