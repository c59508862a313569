// SPDX-License-Identifier: Apache-2.0
pragma solidity 0.8.39;

import {Errors} from "./interfaces/Errors.sol";
import {IBundleReceiver} from "./interfaces/IBundleReceiver.sol";
import {Gas} from "./libraries/Gas.sol";

/// @notice Calls targets for the proxy, so that no target ever sees the holder of the funds as its caller.
contract Executor {
    /// @notice The least gas that a target's `onBundle` is given. It gets nearly all that is left of the call's frame.
    uint256 public constant CALL_GAS = 500_000;
    /// @dev What a call can cost before the target runs: sending value, and loading delegated code.
    uint256 private constant CALL_OVERHEAD = 12_000;
    /// @dev What the check below asks for beyond `CALL_GAS`. No target gets it, so none can burn it.
    uint256 private constant HELD_BACK = 21_000;

    address private immutable PROXY = msg.sender;

    /// @notice Runs the target's `onBundle`, and reverts unless it returns its selector. Only for the proxy.
    function run(address target, uint8 originChain, bytes32 sender, address token, uint256 amount, bytes calldata data)
        external
        payable
    {
        if (msg.sender != PROXY) revert Errors.OnlyProxy();
        // The identity precompile has no code, and would echo the selector.
        if (target.code.length == 0) revert Errors.CallFailed();
        bytes memory input = abi.encodeCall(IBundleReceiver.onBundle, (originChain, sender, token, amount, data));
        if (_ask(target, input) != IBundleReceiver.onBundle.selector) revert Errors.CallFailed();
    }

    /// @dev The first word of the reply, or 0 on a failure. Copying more would let a target burn beyond its gas.
    function _ask(address target, bytes memory input) private returns (bytes32 answer) {
        Gas.ensure(CALL_GAS + CALL_OVERHEAD);
        assembly ("memory-safe") {
            let ok := call(sub(gas(), HELD_BACK), target, callvalue(), add(input, 32), mload(input), 0, 32)
            if and(ok, gt(returndatasize(), 31)) { answer := mload(0) }
        }
    }
}
