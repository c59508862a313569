// SPDX-License-Identifier: Apache-2.0
pragma solidity 0.8.39;

import {Create2} from "@openzeppelin/contracts/utils/Create2.sol";
import {SafeCast} from "@openzeppelin/contracts/utils/math/SafeCast.sol";
import {Desk} from "./Desk.sol";
import {State} from "./State.sol";
import {Errors} from "./interfaces/Errors.sol";
import {IProxy} from "./interfaces/IProxy.sol";
import {Batch, Config, Header, Start} from "./interfaces/Types.sol";
import {Bls} from "./libraries/Bls.sol";
import {Chunks, Extent} from "./libraries/Chunks.sol";
import {Groth16, Statement} from "./libraries/Groth16.sol";
import {Keys, KeySets} from "./libraries/KeySets.sol";
import {Messages} from "./libraries/Messages.sol";
import {Periods} from "./libraries/Periods.sol";
import {Steps} from "./libraries/Steps.sol";
import {Words} from "./libraries/Words.sol";
import {KeyStore} from "./settlement/KeyStore.sol";
import {Outcomes} from "./settlement/Outcomes.sol";
import {Payouts} from "./settlement/Payouts.sol";

/// @notice Lockstep's contract on an EVM chain. `IProxy` documents all that its address serves.
/// @dev That is more code than one contract may hold. This half has whatever verifies a proof, so a batch pays
/// nothing for the split. It delegates every other call to its `Desk`, which is fixed for good.
contract Proxy is Payouts, Outcomes, KeyStore {
    using KeySets for Keys;

    uint8 private constant MAX_CHAINS = 16;
    /// @dev The chunk circuit holds a time in 40 bits.
    uint64 private constant MAX_TIME = type(uint40).max;
    uint8 private constant OPEN = 0;
    uint8 private constant SKIPPED = 1;
    uint8 private constant REOPENED = 2;

    /// @dev The desk's address follows from this hash of its creation code. So whoever has checked the proxy's code
    /// has checked the desk's too.
    bytes32 private immutable DESK_HASH;

    constructor(Config memory config_, Start memory start, bytes memory keySet_) State(config_) {
        _activeKeys = KeySets.save(keySet_);
        if (config_.chain >= MAX_CHAINS) revert Errors.ChainOutOfRange();
        if (config_.keyDelay < Periods.leastKeyDelay(config_.freezeDelay)) revert Errors.KeyDelayTooShort();
        if (start.time > MAX_TIME) revert Errors.TimeOutOfRange();
        Words.requireCanonical(config_.deployment);
        Words.requireCanonical(start.root);
        Words.requireCanonical(start.voterRoot);
        if (!Bls.available()) revert Errors.PrecompilesMissing();

        bytes memory desk = bytes.concat(type(Desk).creationCode, abi.encode(config_));
        DESK_HASH = keccak256(desk);
        Create2.deploy(0, 0, desk);
        _pin(start.number, start.time, start.root, start.voterRoot);
    }

    /// @dev Coins that came without an invocation would be nobody's.
    receive() external payable {
        revert Errors.InvalidRecipient();
    }

    /// @dev Hands the call to the desk, and its reply back.
    fallback() external payable {
        address desk = Create2.computeAddress(0, DESK_HASH);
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
        Header calldata header = batch.header;
        _checkHeader(header);
        Keys memory keys = _useKeys(header.keyId);
        (Statement[] memory chunks, Extent[] memory extents) = Chunks.check(batch, DEPLOYMENT);
        Statement memory certificate =
            KeySets.certified(_voterRoot, Messages.batch(DEPLOYMENT, header), batch.certificate);
        keys.verifyBatch(certificate, header.circuit, chunks);

        emit IProxy.Finalized(header.number, header.newRoot, _finalizedIn);
        _pin(header.number, header.time, header.newRoot, header.nextVoterRoot);
        // Anyone must be able to carry this batch to another proxy, and a contract's calls leave no calldata behind.
        if (msg.sender != tx.origin || msg.sender.code.length != 0) emit IProxy.BatchRecorded(header.number, msg.data);

        _consume(batch.outcomes, Chunks.invokedOn(extents, CHAIN, batch.outcomes.length), header.payee);
        _reviewNotice();
        _performPayouts(extents, batch.payloads);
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
        _announce(serial, keySet_);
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

    function _pin(uint64 number, uint64 time, uint256 root, uint256 voterRoot) private {
        _number = number;
        _time = time;
        _finalizedIn = SafeCast.toUint64(block.number);
        _root = root;
        _voterRoot = voterRoot;
    }

    function _checkHeader(Header calldata header) private view {
        if (header.number <= _number) revert Errors.BatchReplayed();
        if (header.number != _number + 1) revert Errors.BatchOutOfOrder();
        if (header.oldRoot != _root) revert Errors.WrongOldRoot();
        if (header.voterRoot != _voterRoot) revert Errors.WrongVoterRoot();
        if (header.time < _time) revert Errors.TimeWentBack();
        // A batch without chunks could otherwise pin a time at which no chunk, not even a forced exit, has a proof.
        if (header.time > MAX_TIME) revert Errors.TimeOutOfRange();
        if (_roundState[header.round] == SKIPPED) revert Errors.RoundIsSkipped();
        // It is the next certificate's public input: pinning an alias would stop the proxy.
        Words.requireCanonical(header.nextVoterRoot);
    }

    function _requireCertified(uint256 message, bytes calldata certificate) private view {
        _activeKeys.verifyCertificate(KeySets.certified(_voterRoot, message, certificate));
    }
}
