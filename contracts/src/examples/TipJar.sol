// SPDX-License-Identifier: Apache-2.0
pragma solidity 0.8.39;

import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {SafeERC20} from "@openzeppelin/contracts/token/ERC20/utils/SafeERC20.sol";
import {Address} from "@openzeppelin/contracts/utils/Address.sol";
import {IBundleReceiver} from "../interfaces/IBundleReceiver.sol";
import {IProxy} from "../interfaces/IProxy.sol";

/// @notice An example app: takes tips, each with a note, from any chain.
/// @dev It needs no nonce, because it counts only funds that have arrived and grants nothing on `sender`'s word.
contract TipJar is IBundleReceiver {
    address private immutable EXECUTOR;
    address private immutable OWNER = msg.sender;

    /// @notice All that a sender has tipped in a token. The same address on two chains may be two people.
    mapping(uint8 originChain => mapping(bytes32 sender => mapping(address token => uint256))) public tips;

    event Tipped(uint8 indexed originChain, bytes32 indexed sender, address indexed token, uint256 amount, bytes note);

    error OnlyExecutor();
    error OnlyOwner();
    error EmptyNote();

    constructor(address proxy) {
        EXECUTOR = IProxy(proxy).executor();
    }

    /// @inheritdoc IBundleReceiver
    function onBundle(uint8 originChain, bytes32 sender, address token, uint256 amount, bytes calldata data)
        external
        payable
        returns (bytes4)
    {
        if (msg.sender != EXECUTOR) revert OnlyExecutor();
        // Reverting sends the tip to the payload's fallback address, as a claim.
        if (data.length == 0) revert EmptyNote();
        tips[originChain][sender][token] += amount;
        emit Tipped(originChain, sender, token, amount, data);
        return IBundleReceiver.onBundle.selector;
    }

    /// @notice Sends the jar's whole balance of `token` to its deployer.
    function collect(address token) external {
        if (msg.sender != OWNER) revert OnlyOwner();
        if (token == address(0)) Address.sendValue(payable(OWNER), address(this).balance);
        else SafeERC20.safeTransfer(IERC20(token), OWNER, IERC20(token).balanceOf(address(this)));
    }
}
