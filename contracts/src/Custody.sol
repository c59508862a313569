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

/// @notice Pays funds out. Nothing that a token, recipient or target does can fail a payout.
/// @dev Each payout runs in a frame: a call to the proxy, whose reply is never read. If the
/// frame fails, all that it did is rolled back and the amount becomes a claim.
abstract contract Custody is State {
    using SafeERC20 for IERC20;

    function _payOrDefer(address token, address to, uint256 amount) internal {
        if (amount == 0) return;
        bool paid;
        if (token == NATIVE && to.code.length == 0) {
            // No foreign code runs, so whatever a new account costs is the sender's to pay.
            assembly ("memory-safe") {
                paid := call(0, to, amount, 0, 0, 0, 0)
            }
        } else {
            paid = _runFrame(abi.encodeCall(IFrames.payFrame, (token, to, amount)));
        }
        if (paid) emit ICustody.Paid(token, to, amount);
        else _defer(token, to, amount);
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

    /// @param data The call's payload after its fallback address.
    function _tryCall(FailedCall memory call, bytes calldata data) internal returns (bool success) {
        success = _runFrame(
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

    /// @dev The proxy's first creation: the hash of the RLP of its address and the nonce 1.
    function _executor() internal view returns (address executor) {
        assembly ("memory-safe") {
            mstore(0, or(shl(168, 0xd694), or(shl(8, address()), 1)))
            executor := and(keccak256(9, 23), sub(shl(160, 1), 1))
        }
    }

    /// @dev Hashes the six words of `failed` in place, with the payload's hash standing in for its pointer.
    function _digest(FailedCall memory failed) internal pure returns (bytes22 digest) {
        bytes memory payload = failed.payload;
        assembly ("memory-safe") {
            mstore(add(failed, 160), keccak256(add(payload, 32), mload(payload)))
            digest := shl(80, shr(80, keccak256(failed, 192)))
            mstore(add(failed, 160), payload)
        }
    }

    /// @dev Makes a call to the proxy, and tells whether it succeeded.
    function _runFrame(bytes memory frame) internal virtual returns (bool success);
}
