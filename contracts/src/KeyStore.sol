// SPDX-License-Identifier: Apache-2.0
pragma solidity 0.8.39;

import {SafeCast} from "@openzeppelin/contracts/utils/math/SafeCast.sol";
import {Errors} from "./interfaces/Errors.sol";
import {IKeyStore} from "./interfaces/IProxy.sol";
import {Keys, KeySets} from "./libraries/KeySets.sol";

/// @notice The active key set, and the one that may replace it once users have had time to leave.
abstract contract KeyStore is IKeyStore {
    uint64 internal immutable KEY_DELAY;

    Keys internal _activeKeys;
    Keys private _pendingKeys;
    uint64 private _serial;
    uint64 private _usableAt;

    constructor(uint64 keyDelay, bytes memory initialKeys) {
        KEY_DELAY = keyDelay;
        _activeKeys = KeySets.save(initialKeys);
    }

    /// @inheritdoc IKeyStore
    function pendingKeys() external view returns (uint64 serial, bytes32 keyId, uint64 usableAt) {
        return (_serial, _pendingKeys.id, _usableAt);
    }

    /// @inheritdoc IKeyStore
    function keySet() external view returns (bytes memory) {
        return KeySets.load(_activeKeys);
    }

    function _announce(uint64 serial, bytes calldata newKeys) internal {
        if (serial <= _serial) revert Errors.StaleSerial();
        _pendingKeys = KeySets.save(newKeys);
        _serial = serial;
        _usableAt = SafeCast.toUint64(block.timestamp + KEY_DELAY);
        emit KeysAnnounced(serial, _pendingKeys.id, _usableAt);
    }

    /// @dev The keys that a batch names. The first batch to name the pending keys retires the active ones.
    function _useKeys(bytes32 keyId) internal returns (Keys memory) {
        if (keyId != _activeKeys.id) {
            if (_usableAt == 0 || keyId != _pendingKeys.id) revert Errors.UnknownKeys();
            // forge-lint: disable-next-line(block-timestamp)
            if (block.timestamp < _usableAt) revert Errors.KeysNotYetUsable();
            _activeKeys = _pendingKeys;
            delete _pendingKeys;
            delete _usableAt;
            emit KeysActivated(keyId);
        }
        return _activeKeys;
    }
}
