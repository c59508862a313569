// SPDX-License-Identifier: Apache-2.0
pragma solidity 0.8.39;

import {Custody} from "../Custody.sol";
import {IFrames} from "../interfaces/IFrames.sol";
import {Gas} from "../libraries/Gas.sol";

/// @notice Caps the gas of a batch's frames (R3), and lets the caps follow the price of storage.
abstract contract Allowances is Custody {
    /// @dev Gas prices change and this code cannot, so a failure may be the allowance's fault.
    function _runFrame(bytes memory frame) internal override returns (bool success) {
        // forge-lint: disable-next-line(unsafe-typecast)
        uint256 plain = bytes4(frame) == IFrames.payFrame.selector ? Gas.PAYOUT : Gas.CALL_FRAME;
        do {
            uint256 cap = _allowance(plain);
            Gas.ensure(cap);
            assembly ("memory-safe") {
                success := call(cap, address(), 0, add(frame, 32), mload(frame), 0, 0)
            }
        } while (!success && _findsStorageDearer());
    }

    /// @dev The headroom is shared in proportion, so that no frame can use up another's part.
    function _allowance(uint256 plain) internal view returns (uint256) {
        (uint256 dearer, uint256 planned) = (_dearer, _planned);
        unchecked {
            return plain + (planned * dearer > 16 * Gas.HEADROOM ? plain * Gas.HEADROOM / planned : plain * dearer / 16);
        }
    }

    /// @dev Measures once in a transaction. A sender can make storage look cheaper than it is, with an access list
    /// or with gas set aside for new state, but never dearer. So the finding only rises.
    function _findsStorageDearer() private returns (bool dearer) {
        if (_gauged) return false;
        _gauged = true;
        uint256 cost = gasleft();
        assembly ("memory-safe") {
            sstore(_gauge.slot, 1)
            cost := sub(cost, gas())
            // The cost is never 0. But if the optimiser saw that this is the same slot, it would drop the first write.
            sstore(add(_gauge.slot, iszero(cost)), 0)
        }
        unchecked {
            uint256 sixteenths = 16 * cost / Gas.NEW_SLOT;
            dearer = sixteenths > uint256(_dearer) + 16;
            // forge-lint: disable-next-line(unsafe-typecast)
            if (dearer) _dearer = uint16(sixteenths - 16);
        }
    }
}
