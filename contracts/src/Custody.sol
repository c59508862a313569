// SPDX-License-Identifier: Apache-2.0
pragma solidity 0.8.39;

import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {SafeERC20} from "@openzeppelin/contracts/token/ERC20/utils/SafeERC20.sol";
import {LowLevelCall} from "@openzeppelin/contracts/utils/LowLevelCall.sol";
import {ReentrancyGuardTransient} from "@openzeppelin/contracts/utils/ReentrancyGuardTransient.sol";
import {Executor} from "./Executor.sol";
import {Errors} from "./interfaces/Errors.sol";
import {ICustody} from "./interfaces/IProxy.sol";
import {Payout} from "./libraries/Chunks.sol";
import {Gas} from "./libraries/Gas.sol";
import {Words} from "./libraries/Words.sol";

/// @notice Takes funds in and pays them out. Nothing that a token, recipient or target does can fail a payout.
/// @dev Each payout runs in a frame: a call to this contract with fixed gas, whose reply is never read. If the
/// frame fails, all that it did is rolled back and the amount becomes a claim.
abstract contract Custody is ICustody, ReentrancyGuardTransient {
    using SafeERC20 for IERC20;

    /// @notice The gas of the frame in which a payout or a refund runs.
    uint256 public constant PAYOUT_GAS = 120_000;
    /// @dev A payout's gas to move the funds, the target's 500,000, and what two nested calls cost and hold back.
    uint256 private constant CALL_FRAME_GAS = PAYOUT_GAS + 540_000;
    address internal constant NATIVE = address(0);

    Executor private immutable EXECUTOR = new Executor();

    /// @inheritdoc ICustody
    mapping(address token => mapping(address owner => uint256)) public claimable;
    /// @inheritdoc ICustody
    mapping(address token => uint256) public totalClaimable;

    /// @inheritdoc ICustody
    function claim(address token, address to) external nonReentrant {
        if (to == address(0) || to == address(this)) revert Errors.InvalidRecipient();
        uint256 amount = claimable[token][msg.sender];
        if (amount == 0) revert Errors.NothingToClaim();
        delete claimable[token][msg.sender];
        totalClaimable[token] -= amount;
        emit Claimed(token, msg.sender, to, amount);
        _send(token, to, amount);
    }

    /// @notice The frame of a payout. Only the proxy itself may call it.
    function payFrame(address token, address to, uint256 amount) external {
        if (msg.sender != address(this)) revert Errors.OnlyProxy();
        _send(token, to, amount);
    }

    /// @notice The frame of a call. Only the proxy itself may call it.
    function callFrame(
        address token,
        address target,
        uint256 amount,
        uint8 originChain,
        bytes32 sender,
        bytes calldata data
    ) external {
        if (msg.sender != address(this)) revert Errors.OnlyProxy();
        if (token != NATIVE && amount != 0) {
            uint256 before = IERC20(token).balanceOf(target);
            _send(token, target, amount);
            amount = IERC20(token).balanceOf(target) - before;
        }
        EXECUTOR.run{value: token == NATIVE ? amount : 0}(target, originChain, sender, token, amount, data);
    }

    /// @inheritdoc ICustody
    function executor() external view returns (address) {
        return address(EXECUTOR);
    }

    /// @dev Takes `amount` from the sender. Returns what arrived, and the rest of `msg.value`.
    function _collect(address token, uint128 amount) internal returns (uint128 arrived, uint256 fee) {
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

    function _payOrDefer(address token, address to, uint256 amount) internal {
        if (amount == 0) return;
        if (_runFrame(PAYOUT_GAS, abi.encodeCall(this.payFrame, (token, to, amount)))) emit Paid(token, to, amount);
        else _defer(token, to, amount);
    }

    function _callOrDefer(Payout memory call, bytes calldata payload) internal {
        bytes calldata data = payload[32:];
        bool success = _runFrame(
            CALL_FRAME_GAS,
            abi.encodeCall(this.callFrame, (call.token, call.to, call.amount, call.originChain, call.sender, data))
        );
        if (!success) _defer(call.token, Words.toAddress(uint256(bytes32(payload[:32]))), call.amount);
        else if (call.amount != 0) emit Paid(call.token, call.to, call.amount);
        emit Called(call.to, success);
    }

    function _defer(address token, address to, uint256 amount) internal {
        if (amount == 0) return;
        claimable[token][to] += amount;
        totalClaimable[token] += amount;
        emit Deferred(token, to, amount);
    }

    function _runFrame(uint256 cap, bytes memory frame) private returns (bool success) {
        Gas.ensure(cap);
        assembly ("memory-safe") {
            success := call(cap, address(), 0, add(frame, 32), mload(frame), 0, 0)
        }
    }

    function _send(address token, address to, uint256 amount) private {
        if (token != NATIVE) IERC20(token).safeTransfer(to, amount);
        else if (!LowLevelCall.callNoReturn(to, amount, "")) revert Errors.TransferFailed();
    }
}
