// SPDX-License-Identifier: Apache-2.0
pragma solidity 0.8.39;

import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {Executor} from "../Executor.sol";
import {Failure, Held} from "../State.sol";
import {Errors} from "../interfaces/Errors.sol";
import {IFrames} from "../interfaces/IFrames.sol";
import {ICustody} from "../interfaces/IProxy.sol";
import {FailedCall} from "../interfaces/Types.sol";
import {Chunks, Extent, Payout} from "../libraries/Chunks.sol";
import {Gas} from "../libraries/Gas.sol";
import {Payloads} from "../libraries/Payloads.sol";
import {Allowances} from "./Allowances.sol";

/// @notice Performs a batch's pays and calls, and serves the frames in which they run.
abstract contract Payouts is Allowances, IFrames {
    /// @notice The least gas of the frame in which a payout or a refund runs.
    uint256 public constant PAYOUT_GAS = Gas.PAYOUT;

    constructor() {
        new Executor();
    }

    /// @inheritdoc IFrames
    function payFrame(address token, address to, uint256 amount) external {
        _requireSelf();
        _send(token, to, amount);
    }

    /// @inheritdoc IFrames
    function callFrame(
        address token,
        address target,
        uint256 amount,
        uint8 originChain,
        bytes32 sender,
        bytes calldata data
    ) external {
        _requireSelf();
        // With a cap of its own, a token cannot burn what this frame only holds back for the target.
        if (token != NATIVE && amount != 0) {
            amount = this.fundFrame{gas: _allowance(Gas.FUNDING)}(token, target, amount);
        }
        Executor(_executor()).run{value: token == NATIVE ? amount : 0}(target, originChain, sender, token, amount, data);
    }

    /// @inheritdoc IFrames
    function fundFrame(address token, address target, uint256 amount) external returns (uint256 arrived) {
        _requireSelf();
        uint256 before = IERC20(token).balanceOf(target);
        _send(token, target, amount);
        return IERC20(token).balanceOf(target) - before;
    }

    /// @dev The payloads must have passed `Chunks.checkPayloads`.
    function _performPayouts(Extent[] memory extents, bytes[] calldata payloads) internal {
        Payout memory payout;
        uint256 used;
        for (uint256 i; i < extents.length; ++i) {
            uint256[] calldata words = Chunks.payouts(extents[i]);
            for (; words.length != 0; words = words[Chunks.PAYOUT_WORDS:]) {
                Chunks.readPayout(words, payout);
                if (payout.chain == CHAIN) {
                    if (payout.isCall) _performCall(payout, payloads[used]);
                    else _payOrDefer(payout.token, payout.to, payout.amount);
                }
                if (payout.isCall) ++used;
            }
        }
    }

    function _performCall(Payout memory payout, bytes calldata payload) private {
        FailedCall memory call = FailedCall({
            token: payout.token,
            target: payout.to,
            amount: payout.amount,
            originChain: payout.originChain,
            sender: payout.sender,
            payload: payload
        });
        bool success = _tryCall(call, Payloads.dataOf(payload));
        if (!success) _hold(call, Payloads.fallbackOf(payload));
        emit ICustody.Called(call.target, success);
    }

    /// @dev Whoever sends a batch can make a call fail, say from inside its target's re-entrancy guard. So the
    /// amount becomes a claim that only its owner can move, and until then anyone may retry the call.
    function _hold(FailedCall memory call, address owner) private {
        uint40 id = _failureCount++;
        Held memory held = _held[call.token][owner];
        uint40 pot = held.pot == 0 ? id + 1 : held.pot;
        _held[call.token][owner] = Held({amount: held.amount + call.amount, pot: pot});
        _noteClaim(call.token, owner, call.amount);
        _failures[id] = Failure({digest: _digest(call), blockNumber: _height(), pot: pot});
        emit ICustody.Retryable(id, call);
    }

    function _requireSelf() private view {
        if (msg.sender != address(this)) revert Errors.OnlyProxy();
    }
}
