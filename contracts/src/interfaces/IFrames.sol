// SPDX-License-Identifier: Apache-2.0
pragma solidity ^0.8.24;

/// @notice The calls that a proxy makes to itself, so that it can cap their gas and survive their failure.
/// Nobody else may make them.
interface IFrames {
    /// @notice The frame of a payout.
    function payFrame(address token, address to, uint256 amount) external;

    /// @notice The frame of a call.
    function callFrame(
        address token,
        address target,
        uint256 amount,
        uint8 originChain,
        bytes32 sender,
        bytes calldata data
    ) external;

    /// @notice The frame, within a call's, that sends an ERC-20 to the target.
    function fundFrame(address token, address target, uint256 amount) external returns (uint256 arrived);
}
