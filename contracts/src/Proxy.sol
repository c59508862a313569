// SPDX-License-Identifier: Apache-2.0
pragma solidity 0.8.39;

import {Create2} from "@openzeppelin/contracts/utils/Create2.sol";
import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {Desk} from "./Desk.sol";
import {State} from "./State.sol";
import {Errors} from "./interfaces/Errors.sol";
import {IProxy} from "./interfaces/IProxy.sol";
import {Batch, Config, Header, Start} from "./interfaces/Types.sol";
import {Bls} from "./libraries/Bls.sol";
import {Chunks} from "./libraries/Chunks.sol";
import {Encoding} from "./libraries/Encoding.sol";
import {Groth16, Statement} from "./libraries/Groth16.sol";
import {Keys, KeySets} from "./libraries/KeySets.sol";
import {Manifests} from "./libraries/Manifests.sol";
import {Messages} from "./libraries/Messages.sol";
import {Periods} from "./libraries/Periods.sol";
import {Steps} from "./libraries/Steps.sol";
import {Words} from "./libraries/Words.sol";
import {Admission, Admitted} from "./settlement/Admission.sol";
import {Outcomes} from "./settlement/Outcomes.sol";
import {Payouts} from "./settlement/Payouts.sol";

/// @notice Lockstep's contract on an EVM chain. `IProxy` documents all that its address serves.
/// @dev That is more code than one contract may hold. This half has whatever verifies a proof, so a batch pays
/// nothing for the split. It delegates every other call to its `Desk`, which is fixed for good.
contract Proxy is Payouts, Outcomes, Admission {
    using KeySets for Keys;

    uint256 private constant MAX_BATCHES = 16;
    /// @dev How far above its floor voters can raise the least fee. Otherwise liars could price the way out.
    uint256 private constant MAX_FEE_FACTOR = 256;
    /// @dev The root of a subtree with no leaves.
    uint256 private constant EMPTY_SUBTREE = 0x708483f9274a74d6f7e12f7f1319cbd9bfb995eb03e73a5ab43c77f073b9b7df;

    /// @dev The desk's address follows from this hash of its creation code. So whoever has checked the proxy's code
    /// has checked the desk's too.
    bytes32 private immutable DESK_HASH;

    /// @dev Only a proxy of version 1 reverts with this. It is here so that one ABI serves both versions.
    error SafeCastOverflowedUintDowncast(uint8 bits, uint256 value);

    constructor(Config memory config_, Start memory start, bytes memory keySet_) State(config_) {
        if (config_.chain >= Chunks.CHAINS) revert Errors.ChainOutOfRange();
        if (config_.keyDelay < Periods.leastKeyDelay(config_.freezeDelay)) revert Errors.KeyDelayTooShort();
        if (start.time > MAX_TIME) revert Errors.TimeOutOfRange();
        Words.requireCanonical(config_.deployment);
        Words.requireCanonical(start.voterRoot);
        if (!Bls.available()) revert Errors.PrecompilesMissing();

        bytes memory desk = bytes.concat(type(Desk).creationCode, abi.encode(config_));
        DESK_HASH = keccak256(desk);
        // If this fails, so does the next call.
        assembly ("memory-safe") {
            pop(create2(0, add(desk, 32), mload(desk), 0))
        }
        _activeKeys = _store(keySet_);
        // Whatever the state held for this chain before, no funds here back it.
        _pin(start.number, start.time, EMPTY_SUBTREE, start.voterRoot);
        _leastFee = config_.minFee;
    }

    /// @dev Coins that came without an invocation would be nobody's.
    receive() external payable {
        revert Errors.InvalidRecipient();
    }

    /// @dev Hands the call to the desk, and its reply back.
    fallback() external payable {
        address desk = _desk();
        assembly ("memory-safe") {
            let buffer := mload(0x40)
            calldatacopy(buffer, 0, calldatasize())
            let ok := delegatecall(gas(), desk, buffer, calldatasize(), 0, 0)
            returndatacopy(buffer, 0, returndatasize())
            if iszero(ok) { revert(buffer, returndatasize()) }
            return(buffer, returndatasize())
        }
    }

    function finalize(Batch calldata batch) external nonReentrant whenLive {
        _finalize(Encoding.listOf(batch));
    }

    function finalizeMany(Batch[] calldata batches) external nonReentrant whenLive {
        Encoding.requireOnlyArgument(batches);
        if (batches.length == 0 || batches.length > MAX_BATCHES) revert Errors.BatchCountOutOfRange();
        _finalize(batches);
    }

    function skip(uint64 round, bytes calldata certificate) external nonReentrant whenLive {
        _requireCertified(Messages.skip(DEPLOYMENT, round), certificate);
        if (_roundState[round] != OPEN) return;
        _roundState[round] = SKIPPED;
        emit IProxy.RoundSkipped(round);
    }

    function revokeSkip(uint64 round, bytes calldata certificate) external nonReentrant whenLive {
        _requireCertified(Messages.revokeSkip(DEPLOYMENT, round), certificate);
        if (_roundState[round] == REOPENED) return;
        _roundState[round] = REOPENED;
        emit IProxy.RoundReopened(round);
    }

    function announceKeys(uint64 serial, bytes calldata keySet_, bytes calldata certificate)
        external
        nonReentrant
        whenLive
    {
        _requireCertified(Messages.keys(DEPLOYMENT, serial, keccak256(keySet_)), certificate);
        _announce(serial, _store(keySet_));
    }

    function exit(uint24 leaf, address token, uint128 balance, address to, bytes calldata proof)
        external
        nonReentrant
        whenFrozen
    {
        if (Steps.chainOf(leaf) != CHAIN) revert Errors.LeafOnOtherChain();
        if (_exited[leaf]) revert Errors.AlreadyExited();
        // The last input is the exit address's high bits, which are 0 on an EVM chain.
        uint256[] memory inputs = new uint256[](6);
        inputs[0] = DEPLOYMENT;
        inputs[1] = _root;
        inputs[2] = uint256(leaf) << 128 | balance;
        inputs[3] = Steps.assetOf(CHAIN, token);
        inputs[4] = uint160(to);
        _activeKeys.verifyExit(Statement({proof: Groth16.locate(proof), inputs: inputs}));

        _exited[leaf] = true;
        emit IProxy.Exited(leaf);
        _payOrDefer(token, to, balance);
    }

    function _finalize(Batch[] calldata batches) private {
        Admitted[] memory list = _admit(batches);
        // Anyone must be able to carry these batches to another proxy, and a contract's calls leave no calldata behind.
        if (msg.sender != tx.origin || msg.sender.code.length != 0) {
            emit IProxy.BatchRecorded(list[0].number, msg.data);
        }
        for (uint256 i; i < list.length; ++i) {
            if (list[i].isRecord) _record(list[i].number);
            else _settle(Encoding.batchAt(batches, i), list[i]);
        }
    }

    function _record(uint64 number) private {
        _recordedIn[number] = _height();
        if (number > _lastRecorded) _lastRecorded = number;
        emit IProxy.Recorded(number);
    }

    function _settle(Batch calldata batch, Admitted memory admitted) private {
        Header calldata header = batch.header;
        emit IProxy.Finalized(admitted.number, header.newRoot, _finalizedIn);
        _pin(admitted.number, header.time, admitted.root, header.nextVoterRoot);
        bytes calldata outcomes = batch.outcomes;
        // A leg's fee has 80 bits, and the floor 96.
        unchecked {
            uint256 capped = Math.min(Manifests.fee(admitted.leg), FEE_FLOOR * MAX_FEE_FACTOR);
            // forge-lint: disable-next-line(unsafe-typecast)
            _leastFee = uint96(Math.max(capped, FEE_FLOOR));
            _planned = admitted.planned + _refundGas(outcomes);
        }
        _consume(outcomes, Chunks.invokedOn(admitted.extents, CHAIN, outcomes.length), header.payee);
        _reviewNotice();
        _performPayouts(admitted.extents, batch.payloads);
    }

    function _pin(uint64 number, uint64 time, uint256 root, uint256 voterRoot) private {
        _number = number;
        _time = time;
        _finalizedIn = _height();
        _root = root;
        _voterRoot = voterRoot;
    }

    function _store(bytes memory keySet_) private returns (Keys memory) {
        return KeySets.saved(keySet_, Desk(_desk()).storeKeys(keySet_));
    }

    function _desk() private view returns (address) {
        return Create2.computeAddress(0, DESK_HASH);
    }

    function _requireCertified(uint256 message, bytes calldata certificate) private view {
        _activeKeys.verifyCertificate(KeySets.certified(_voterRoot, message, certificate));
    }
}
