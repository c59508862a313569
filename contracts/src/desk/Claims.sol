// SPDX-License-Identifier: Apache-2.0
pragma solidity 0.8.39;

import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {Custody} from "../Custody.sol";
import {Failure, Held} from "../State.sol";
import {Errors} from "../interfaces/Errors.sol";
import {ICustody} from "../interfaces/IProxy.sol";
import {FailedCall} from "../interfaces/Types.sol";
import {Payloads} from "../libraries/Payloads.sol";

/// @notice Pays claims, and retries failed calls. Both go on after a freeze.
abstract contract Claims is Custody {
    function claim(address token, address to) external nonReentrant {
        _claim(token, msg.sender, to, claimable(token, msg.sender));
    }

    function claimPart(address token, address to, uint256 amount) external nonReentrant {
        _claim(token, msg.sender, to, amount);
    }

    function pushClaim(address token, address owner) external nonReentrant {
        if (_isDeadEnd(owner)) revert Errors.InvalidRecipient();
        _claim(token, owner, owner, _owed[token][owner]);
    }

    function retry(uint64 id, FailedCall calldata call) external nonReentrant {
        FailedCall memory copy = call;
        if (retryableIn(id) == 0 || _failures[id].digest != _digest(copy)) revert Errors.NotRetryable();
        delete _failures[id];
        _held[copy.token][Payloads.fallbackOf(call.payload)].amount -= copy.amount;
        _totalClaimable[copy.token] -= copy.amount;
        if (!_tryCall(copy, Payloads.dataOf(call.payload))) revert Errors.CallFailed();
        emit ICustody.Called(copy.target, true);
        emit ICustody.Retried(id);
    }

    function executor() external view returns (address) {
        return _executor();
    }

    function pushable(address token, address owner) external view returns (uint256) {
        return _isDeadEnd(owner) ? 0 : _owed[token][owner];
    }

    function totalClaimable(address token) external view returns (uint256) {
        return _totalClaimable[token];
    }

    function claimable(address token, address owner) public view returns (uint256) {
        return _owed[token][owner] + _held[token][owner].amount;
    }

    function retryableIn(uint64 id) public view returns (uint64) {
        Failure memory failure = _failures[id];
        return _drawnOn[failure.pot] ? 0 : failure.blockNumber;
    }

    /// @dev Draws on failed calls last, so that a part which does not need them leaves their retries alone.
    function _claim(address token, address owner, address to, uint256 amount) private {
        if (to == address(0) || to == address(this)) revert Errors.InvalidRecipient();
        if (amount == 0) revert Errors.NothingToClaim();
        uint256 plain = Math.min(amount, _owed[token][owner]);
        _owed[token][owner] -= plain;
        if (amount > plain) _drawOn(_held[token][owner], amount - plain);
        _totalClaimable[token] -= amount;
        emit ICustody.Claimed(token, owner, to, amount);
        _send(token, to, amount);
    }

    /// @dev Ends the retries of all the calls that left these funds. What remains is still for their owner alone to move.
    function _drawOn(Held storage held, uint256 amount) private {
        if (amount > held.amount) revert Errors.ClaimTooLarge();
        _drawnOn[held.pot] = true;
        unchecked {
            // forge-lint: disable-next-line(unsafe-typecast)
            (held.amount, held.pot) = (uint216(held.amount - amount), 0);
        }
    }

    /// @dev A push to one of these would only destroy the claim.
    function _isDeadEnd(address owner) private view returns (bool) {
        return owner == address(0) || owner == address(this) || owner == _executor();
    }
}
