// SPDX-License-Identifier: Apache-2.0
pragma solidity 0.8.39;

import {IERC20Permit} from "@openzeppelin/contracts/token/ERC20/extensions/IERC20Permit.sol";
import {LowLevelCall} from "@openzeppelin/contracts/utils/LowLevelCall.sol";
import {State} from "./State.sol";
import {Claims} from "./desk/Claims.sol";
import {Queue} from "./desk/Queue.sol";
import {Errors} from "./interfaces/Errors.sol";
import {IProxy} from "./interfaces/IProxy.sol";
import {Config, Permit, Request, Status} from "./interfaces/Types.sol";
import {KeySets} from "./libraries/KeySets.sol";
import {Periods} from "./libraries/Periods.sol";
import {Steps} from "./libraries/Steps.sol";
import {Words} from "./libraries/Words.sol";

/// @notice The half of `IProxy` that needs no proof: invocations, claims, freezing and the views.
/// @dev Its proxy creates it, and runs this code on its own storage and funds. Nobody calls it at its own address.
contract Desk is Queue, Claims {
    constructor(Config memory settings) State(settings) {}

    function invoke(Request memory request) external payable nonReentrant whenLive returns (uint64 index) {
        return _enqueue(request);
    }

    function invokePaying(Request memory request, uint96 fee, Permit calldata permit)
        external
        payable
        nonReentrant
        whenLive
        returns (uint64)
    {
        if (msg.value != uint256(fee) + (request.token == NATIVE ? request.amount : 0)) {
            revert Errors.WrongValue();
        }
        if (permit.deadline != 0) _usePermit(request.token, request.amount, permit);
        return _enqueue(request);
    }

    function deposit(address token, uint128 amount, uint256 owner)
        external
        payable
        nonReentrant
        whenLive
        returns (uint64)
    {
        Words.requireCanonical(owner);
        Request memory request = _request(token, amount, Steps.NEVER, 1);
        request.steps[0] = Steps.putRest(Steps.assetOf(CHAIN, token), owner, Steps.account(msg.sender));
        return _enqueue(request);
    }

    function transfer(
        address token,
        uint128 amount,
        uint24 offerLeaf,
        address outToken,
        uint128 minOutput,
        bytes32 recipient,
        uint40 expiry
    ) external payable nonReentrant whenLive returns (uint64) {
        uint256 outAsset = Steps.assetOf(Steps.chainOf(offerLeaf), outToken);
        Request memory request = _request(token, amount, expiry, 2);
        request.steps[0] = Steps.trade(offerLeaf, outAsset, minOutput);
        request.steps[1] = Steps.payRest(outAsset, recipient);
        return _enqueue(request);
    }

    function forceExit(address token, uint24 leaf) external payable nonReentrant whenLive returns (uint64) {
        if (Steps.chainOf(leaf) != CHAIN) revert Errors.LeafOnOtherChain();
        uint256 asset = Steps.assetOf(CHAIN, token);
        Request memory request = _request(token, 0, Steps.NEVER, 2);
        request.steps[0] = Steps.exit(asset, leaf);
        request.steps[1] = Steps.payRest(asset, Steps.account(msg.sender));
        request.lock = true;
        return _enqueueForced(request);
    }

    function lock(uint64 upTo) external nonReentrant whenLive {
        _lock(upTo);
    }

    function revoke(uint64 index) external nonReentrant whenLive {
        _revoke(index);
    }

    /// @dev The notice lets batches that are already signed land here too, before a refund can contradict them.
    function freeze(uint64 index) external nonReentrant whenLive {
        if (!_isOverdue(_waiting(index).lockedAt)) revert Errors.NotOverdue();
        (uint64 time, uint64 noticedAt) = (_now(), _noticedAt);
        _noticedAt = time;
        // A time has 40 bits, and a notice 62.
        unchecked {
            uint64 notice = Periods.notice(FREEZE_DELAY);
            if (noticedAt == 0) {
                emit IProxy.NoticeGiven(index, time + notice);
                return;
            }
            if (time <= noticedAt + notice) revert Errors.NoticeRunning();
        }
        _frozen = true;
        emit IProxy.Frozen();
    }

    function refund(uint64 index) external nonReentrant whenFrozen {
        _refund(index);
    }

    /// @dev It touches no state of the proxy's. It is here so that the creation code holds it once, and not twice.
    function storeKeys(bytes memory keySet) external returns (address) {
        return KeySets.save(keySet);
    }

    function version() external pure returns (uint8) {
        return 2;
    }

    function config() external view returns (Config memory) {
        return Config({
            deployment: DEPLOYMENT,
            chain: CHAIN,
            revokeDelay: REVOKE_DELAY,
            freezeDelay: FREEZE_DELAY,
            keyDelay: KEY_DELAY,
            minFee: _leastFee
        });
    }

    function status() external view returns (Status memory) {
        return Status({
            number: _number,
            time: _time,
            finalizedIn: _finalizedIn,
            root: _root,
            voterRoot: _voterRoot,
            keyId: _activeKeys.id,
            consumed: _consumed,
            locked: _locked,
            length: _length,
            frozen: _frozen
        });
    }

    function height() external view returns (uint64) {
        return _height();
    }

    function gasScale() external view returns (uint256) {
        unchecked {
            return uint256(_dearer) + 16;
        }
    }

    function feeFloor() external view returns (uint96) {
        return FEE_FLOOR;
    }

    function recordedIn(uint64 number) external view returns (uint64) {
        return _recordedIn[number];
    }

    function lastRecorded() external view returns (uint64) {
        return _lastRecorded;
    }

    function timers()
        external
        view
        returns (uint64 noticePeriod, uint64 oldestLock, uint64 noticedAt, uint64 keysLapseAt)
    {
        return (Periods.notice(FREEZE_DELAY), _oldestLock, _noticedAt, _keysLapseAt);
    }

    function pendingKeys() external view returns (uint64 serial, bytes32 keyId, uint64 usableAt) {
        return (_serial, _pendingKeys.id, _usableAt);
    }

    function roundState(uint64 round) external view returns (uint8) {
        return _roundState[round];
    }

    function exited(uint24 leaf) external view returns (bool) {
        return _exited[leaf];
    }

    /// @dev No batch depends on these frames, so they have no cap, and no change of prices can starve them.
    function _runFrame(bytes memory frame) internal override returns (bool) {
        return LowLevelCall.callNoReturn(address(this), frame);
    }

    /// @dev Anyone who saw the permit may have used it already. If no allowance came of it, the transfer fails.
    function _usePermit(address token, uint256 amount, Permit calldata permit) private {
        bytes4 selector = IERC20Permit.permit.selector;
        assembly ("memory-safe") {
            let input := mload(0x40)
            mstore(input, selector)
            mstore(add(input, 4), caller())
            mstore(add(input, 36), address())
            mstore(add(input, 68), amount)
            calldatacopy(add(input, 100), permit, 128)
            pop(call(gas(), token, 0, input, 228, 0, 0))
        }
    }

    function _request(address token, uint128 amount, uint40 expiry, uint256 steps)
        private
        pure
        returns (Request memory request)
    {
        request.token = token;
        request.amount = amount;
        request.expiry = expiry;
        request.steps = new uint256[4][](steps);
    }
}
