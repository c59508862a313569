// SPDX-License-Identifier: Apache-2.0
pragma solidity 0.8.39;

import {State} from "../State.sol";
import {Errors} from "../interfaces/Errors.sol";
import {IKeyStore} from "../interfaces/IProxy.sol";
import {Keys, KeySets} from "../libraries/KeySets.sol";
import {Periods} from "../libraries/Periods.sol";

/// @notice The active key set, and the one that may replace it once users have had time to leave.
abstract contract KeyStore is State {
    function keySet() external view returns (bytes memory) {
        return KeySets.load(_activeKeys);
    }

    function _announce(uint64 serial, Keys memory newKeys) internal {
        if (serial <= _serial) revert Errors.StaleSerial();
        _pendingKeys = newKeys;
        _serial = serial;
        uint64 usableAt = _now() + KEY_DELAY;
        (_usableAt, _keysLapseAt) = (usableAt, usableAt + Periods.keyWindow(FREEZE_DELAY));
        emit IKeyStore.KeysAnnounced(serial, newKeys.id, usableAt);
    }

    /// @dev The first settled batch to name the pending keys retires the active ones.
    function _adoptKeys(bytes32 keyId) internal {
        if (keyId == _activeKeys.id) return;
        if (_usableAt == 0 || keyId != _pendingKeys.id) revert Errors.UnknownKeys();
        // forge-lint: disable-next-line(block-timestamp)
        if (block.timestamp < _usableAt) revert Errors.KeysNotYetUsable();
        // Otherwise an old announcement could take over at once, under users who came long after it.
        // forge-lint: disable-next-line(block-timestamp)
        if (block.timestamp >= _keysLapseAt) revert Errors.KeysLapsed();
        _activeKeys = _pendingKeys;
        delete _pendingKeys;
        delete _usableAt;
        delete _keysLapseAt;
        emit IKeyStore.KeysActivated(keyId);
    }
}
