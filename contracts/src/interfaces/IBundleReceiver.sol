// SPDX-License-Identifier: Apache-2.0
pragma solidity ^0.8.24;

/// @notice A contract that a bundle's `call` step can target.
interface IBundleReceiver {
    /// @notice Runs with 500,000 gas, once the funds have arrived. The native coin comes as `msg.value`.
    /// @dev Trust the arguments only if `msg.sender` is the proxy's `executor()`. The proxy cannot be re-entered
    /// from here. A failure does not undo the bundle: the funds become a claim of the payload's fallback address,
    /// and anyone can retry the call until that claims them. So a call may come late, and after later ones.
    /// @param originChain The chain on which the bundle was invoked, or 255 if a key on the aggregator signed it.
    /// @param sender The invoker's address on that chain, or the signing key's owner word. Lying voters can replay
    /// a key's call if its first leaf is on another chain, so keep a nonce for whatever a key authorises.
    /// @param token The ERC-20, or 0 for the native coin.
    /// @param amount What arrived, after any fee that the token keeps.
    /// @param data The payload after its fallback address.
    /// @return This function's selector. Anything else is a failure.
    function onBundle(uint8 originChain, bytes32 sender, address token, uint256 amount, bytes calldata data)
        external
        payable
        returns (bytes4);
}
