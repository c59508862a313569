// SPDX-License-Identifier: Apache-2.0
pragma solidity 0.8.39;

import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {SafeERC20} from "@openzeppelin/contracts/token/ERC20/utils/SafeERC20.sol";
import {LowLevelCall} from "@openzeppelin/contracts/utils/LowLevelCall.sol";
import {State} from "./State.sol";
import {Errors} from "./interfaces/Errors.sol";
import {IFrames} from "./interfaces/IFrames.sol";
import {ICustody} from "./interfaces/IProxy.sol";
import {FailedCall} from "./interfaces/Types.sol";
import {Gas} from "./libraries/Gas.sol";

/// @notice Pays funds out. Nothing that a token, recipient or target does can fail a payout.
/// @dev Each payout runs in a frame: a call to the proxy with fixed gas, whose reply is never read. If the
/// frame fails, all that it did is rolled back and the amount becomes a claim.
abstract contract Custody is State {
    using SafeERC20 for IERC20;

    function _payOrDefer(address token, address to, uint256 amount) internal {
        if (amount == 0) return;
        if (_runFrame(Gas.PAYOUT, abi.encodeCall(IFrames.payFrame, (token, to, amount)))) {
            emit ICustody.Paid(token, to, amount);
        } else {
            _defer(token, to, amount);
        }
    }

    function _defer(address token, address to, uint256 amount) internal {
        if (amount == 0) return;
        _owed[token][to] += amount;
        _noteClaim(token, to, amount);
    }

    function _noteClaim(address token, address to, uint256 amount) internal {
        if (amount == 0) return;
        _totalClaimable[token] += amount;
        emit ICustody.Deferred(token, to, amount);
    }

    /// @dev A batch and a retry both come through here, so a target cannot be given less by either.
    /// @param data The call's payload after its fallback address.
    function _tryCall(FailedCall memory call, bytes calldata data) internal returns (bool success) {
        success = _runFrame(
            Gas.CALL_FRAME,
            abi.encodeCall(
                IFrames.callFrame, (call.token, call.target, call.amount, call.originChain, call.sender, data)
            )
        );
        if (success && call.amount != 0) emit ICustody.Paid(call.token, call.target, call.amount);
    }

    function _send(address token, address to, uint256 amount) internal {
        if (token != NATIVE) IERC20(token).safeTransfer(to, amount);
        else if (!LowLevelCall.callNoReturn(to, amount, "")) revert Errors.TransferFailed();
    }

    function _digest(FailedCall memory call) internal pure returns (bytes22) {
        return bytes22(
            keccak256(
                abi.encode(call.token, call.target, call.amount, call.originChain, call.sender, keccak256(call.payload))
            )
        );
    }

    function _runFrame(uint256 cap, bytes memory frame) private returns (bool success) {
        Gas.ensure(cap);
        assembly ("memory-safe") {
            success := call(cap, address(), 0, add(frame, 32), mload(frame), 0, 0)
        }
    }
}
