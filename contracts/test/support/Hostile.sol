// SPDX-License-Identifier: Apache-2.0
pragma solidity 0.8.39;

import {Address} from "@openzeppelin/contracts/utils/Address.sol";
import {ReentrancyGuardTransient} from "@openzeppelin/contracts/utils/ReentrancyGuardTransient.sol";
import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {DevToken} from "../../src/devnet/DevToken.sol";
import {IBundleReceiver} from "../../src/interfaces/IBundleReceiver.sol";
import {IProxy} from "../../src/interfaces/IProxy.sol";

enum Quirk {
    None,
    KeepsFee,
    ReturnsNothing,
    ReturnsFalse,
    HugeReply,
    HugeRevert,
    Reverts,
    BurnsGas,
    Reenters,
    Slow,
    Inflates
}

/// @notice Misbehaves, once its work is done, in the way that it was last told to.
abstract contract Quirky {
    Quirk internal _quirk;
    IProxy private _proxy;
    bytes private _reentry = abi.encodeCall(IProxy.lock, (0));
    /// @notice The proxy's answer to an attempt to re-enter it.
    bytes public reentryError;

    function set(Quirk quirk, IProxy proxy) external {
        (_quirk, _proxy) = (quirk, proxy);
    }

    /// @notice Chooses the call with which `Reenters` comes back.
    function reenterWith(bytes calldata call) external {
        _reentry = call;
    }

    /// @dev `word` is the proper reply, with which a huge one starts.
    function _misbehave(bytes32 word) internal {
        Quirk quirk = _quirk;
        if (quirk == Quirk.Reverts) revert("blocked");
        if (quirk == Quirk.Reenters) {
            (bool ok, bytes memory reason) = address(_proxy).call(_reentry);
            if (!ok) reentryError = reason;
        }
        if (quirk == Quirk.Slow) {
            uint256 floor = gasleft() - 60_000;
            while (gasleft() > floor) {}
        }
        if (quirk == Quirk.BurnsGas) {
            assembly {
                invalid()
            }
        }
        if (quirk == Quirk.ReturnsNothing) {
            assembly {
                stop()
            }
        }
        if (quirk == Quirk.HugeReply) {
            assembly {
                mstore(0, word)
                return(0, 150000)
            }
        }
        if (quirk == Quirk.HugeRevert) {
            // Large enough that a caller who copies it runs out of gas.
            uint256 size = 32 * Math.sqrt(gasleft() * 280);
            assembly {
                revert(0, size)
            }
        }
    }
}

contract QuirkyToken is DevToken("Quirky", "Q", 18), Quirky {
    function transfer(address to, uint256 amount) public override returns (bool) {
        return _move(msg.sender, to, amount);
    }

    function burn(address from, uint256 amount) external {
        _burn(from, amount);
    }

    function transferFrom(address from, address to, uint256 amount) public override returns (bool) {
        return _move(from, to, amount);
    }

    function _move(address from, address to, uint256 amount) private returns (bool) {
        _transfer(from, to, amount);
        if (_quirk == Quirk.KeepsFee) _burn(to, amount / 100);
        if (_quirk == Quirk.Inflates) _mint(to, 1 << 128);
        _misbehave(bytes32(uint256(1)));
        return _quirk != Quirk.ReturnsFalse;
    }
}

/// @notice Uses all the gas that it can while it funds a call, and still succeeds.
contract LingeringToken is DevToken("Lingering", "L", 18) {
    function balanceOf(address holder) public view override returns (uint256 balance) {
        balance = super.balanceOf(holder);
        if (balance != 0) while (gasleft() > 300) {}
    }
}

/// @notice An honest token whose transfers cost as much as they might after a repricing.
contract DearToken is DevToken("Dear", "D", 18) {
    uint256 private _cost;

    function costs(uint256 cost) external {
        _cost = cost;
    }

    function transfer(address to, uint256 amount) public override returns (bool) {
        uint256 floor = gasleft() - _cost;
        super.transfer(to, amount);
        while (gasleft() > floor) {}
        return true;
    }
}

/// @notice A receiver with a re-entrancy guard, and another function that calls out from inside it.
contract GuardedReceiver is IBundleReceiver, ReentrancyGuardTransient {
    uint256 public calls;

    function lend(address borrower, bytes calldata data) external nonReentrant {
        Address.functionCall(borrower, data);
    }

    function onBundle(uint8, bytes32, address, uint256, bytes calldata) external payable nonReentrant returns (bytes4) {
        ++calls;
        return this.onBundle.selector;
    }
}

contract QuirkyReceiver is IBundleReceiver, Quirky {
    uint256 public gasGiven;
    bytes32 public heard;

    receive() external payable {
        _misbehave(0);
    }

    function onBundle(uint8 originChain, bytes32 sender, address token, uint256 amount, bytes calldata data)
        external
        payable
        returns (bytes4)
    {
        gasGiven = gasleft();
        heard = keccak256(abi.encode(msg.sender, msg.value, originChain, sender, token, amount, data));
        _misbehave(this.onBundle.selector);
        return _quirk == Quirk.ReturnsFalse ? bytes4(0) : this.onBundle.selector;
    }
}
