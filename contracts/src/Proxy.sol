// SPDX-License-Identifier: Apache-2.0
pragma solidity 0.8.39;

import {SafeCast} from "@openzeppelin/contracts/utils/math/SafeCast.sol";
import {KeyStore} from "./KeyStore.sol";
import {Queue} from "./Queue.sol";
import {Errors} from "./interfaces/Errors.sol";
import {IProxy} from "./interfaces/IProxy.sol";
import {Batch, Config, Header, Request, Start, Status} from "./interfaces/Types.sol";
import {Bls} from "./libraries/Bls.sol";
import {Chunks, Extent, Payout} from "./libraries/Chunks.sol";
import {Groth16, Statement} from "./libraries/Groth16.sol";
import {Keys, KeySets} from "./libraries/KeySets.sol";
import {Messages} from "./libraries/Messages.sol";
import {Steps} from "./libraries/Steps.sol";
import {Words} from "./libraries/Words.sol";

/// @notice Lockstep's contract on an EVM chain: custody, the invocation queue and the pinned roots.
contract Proxy is IProxy, Queue, KeyStore {
    using KeySets for Keys;

    uint8 private constant MAX_CHAINS = 16;
    /// @dev The chunk circuit holds a time in 40 bits.
    uint64 private constant MAX_TIME = type(uint40).max;
    uint8 private constant OPEN = 0;
    uint8 private constant SKIPPED = 1;
    uint8 private constant REOPENED = 2;

    uint256 private immutable DEPLOYMENT;
    uint64 private immutable FREEZE_DELAY;

    uint256 private _root;
    uint256 private _voterRoot;
    uint64 private _number;
    uint64 private _time;
    uint64 private _finalizedIn;
    bool private _frozen;

    /// @inheritdoc IProxy
    mapping(uint64 round => uint8) public roundState;
    /// @inheritdoc IProxy
    mapping(uint24 leaf => bool) public exited;

    modifier whenLive() {
        _requireLive();
        _;
    }

    modifier whenFrozen() {
        _requireFrozen();
        _;
    }

    constructor(Config memory config_, Start memory start, bytes memory keySet_)
        Queue(config_)
        KeyStore(config_.keyDelay, keySet_)
    {
        if (config_.chain >= MAX_CHAINS) revert Errors.ChainOutOfRange();
        // Whoever distrusts new keys needs time to notice them, and then a whole `freezeDelay` to force an exit.
        if (config_.keyDelay < 2 * uint256(config_.freezeDelay)) revert Errors.KeyDelayTooShort();
        if (start.time > MAX_TIME) revert Errors.TimeOutOfRange();
        Words.requireCanonical(config_.deployment);
        Words.requireCanonical(start.root);
        Words.requireCanonical(start.voterRoot);
        if (!Bls.available()) revert Errors.PrecompilesMissing();

        DEPLOYMENT = config_.deployment;
        FREEZE_DELAY = config_.freezeDelay;
        _pin(start.number, start.time, start.root, start.voterRoot);
    }

    /// @inheritdoc IProxy
    function invoke(Request calldata request) external payable nonReentrant whenLive returns (uint64 index) {
        return _enqueue(request, false);
    }

    /// @inheritdoc IProxy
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
        return _enqueue(request, false);
    }

    /// @inheritdoc IProxy
    function transfer(
        address token,
        uint128 amount,
        uint24 offerLeaf,
        address outToken,
        uint128 minOutput,
        bytes32 recipient,
        uint40 expiry
    ) external payable nonReentrant whenLive returns (uint64) {
        uint256 outAsset = Steps.assetOf(_chainOf(offerLeaf), outToken);
        Request memory request = _request(token, amount, expiry, 2);
        request.steps[0] = Steps.trade(offerLeaf, outAsset, minOutput);
        request.steps[1] = Steps.payRest(outAsset, recipient);
        return _enqueue(request, false);
    }

    /// @inheritdoc IProxy
    function forceExit(address token, uint24 leaf) external payable nonReentrant whenLive returns (uint64) {
        if (_chainOf(leaf) != CHAIN) revert Errors.LeafOnOtherChain();
        uint256 asset = Steps.assetOf(CHAIN, token);
        Request memory request = _request(token, 0, Steps.NEVER, 2);
        request.steps[0] = Steps.exit(asset, leaf);
        request.steps[1] = Steps.payRest(asset, Steps.account(msg.sender));
        request.lock = true;
        return _enqueue(request, true);
    }

    /// @inheritdoc IProxy
    function lock(uint64 upTo) external nonReentrant whenLive {
        _lock(upTo);
    }

    /// @inheritdoc IProxy
    function revoke(uint64 index) external nonReentrant whenLive {
        _revoke(index);
    }

    /// @inheritdoc IProxy
    function finalize(Batch calldata batch) external nonReentrant whenLive {
        Header calldata header = batch.header;
        _checkHeader(header);
        Keys memory keys = _useKeys(header.keyId);
        (Statement[] memory chunks, Extent[] memory extents) = Chunks.check(batch, DEPLOYMENT);
        Statement memory certificate =
            KeySets.certified(_voterRoot, Messages.batch(DEPLOYMENT, header), batch.certificate);
        keys.verifyBatch(certificate, header.circuit, chunks);

        emit Finalized(header.number, header.newRoot, _finalizedIn);
        _pin(header.number, header.time, header.newRoot, header.nextVoterRoot);
        // Anyone must be able to carry this batch to another proxy, and a contract's calls leave no calldata behind.
        if (msg.sender != tx.origin || msg.sender.code.length != 0) emit BatchRecorded(header.number, msg.data);

        _consume(batch.outcomes, Chunks.invokedOn(extents, CHAIN, batch.outcomes.length), header.payee);
        _performPayouts(extents, batch.payloads);
    }

    /// @inheritdoc IProxy
    function skip(uint64 round, bytes calldata certificate) external nonReentrant whenLive {
        _requireCertified(Messages.skip(DEPLOYMENT, round), certificate);
        if (roundState[round] != OPEN) return;
        roundState[round] = SKIPPED;
        emit RoundSkipped(round);
    }

    /// @inheritdoc IProxy
    function revokeSkip(uint64 round, bytes calldata certificate) external nonReentrant whenLive {
        _requireCertified(Messages.revokeSkip(DEPLOYMENT, round), certificate);
        if (roundState[round] == REOPENED) return;
        roundState[round] = REOPENED;
        emit RoundReopened(round);
    }

    /// @inheritdoc IProxy
    function announceKeys(uint64 serial, bytes calldata keySet_, bytes calldata certificate)
        external
        nonReentrant
        whenLive
    {
        _requireCertified(Messages.keys(DEPLOYMENT, serial, keccak256(keySet_)), certificate);
        _announce(serial, keySet_);
    }

    /// @inheritdoc IProxy
    function freeze(uint64 index) external nonReentrant whenLive {
        uint256 lockedAt = _waiting(index).lockedAt;
        // forge-lint: disable-next-line(block-timestamp)
        if (lockedAt == 0 || block.timestamp <= lockedAt + FREEZE_DELAY) revert Errors.NotOverdue();
        _frozen = true;
        emit Frozen();
    }

    /// @inheritdoc IProxy
    function refund(uint64 index) external nonReentrant whenFrozen {
        _refund(index);
    }

    /// @inheritdoc IProxy
    function exit(uint24 leaf, address token, uint128 balance, address to, bytes calldata proof)
        external
        nonReentrant
        whenFrozen
    {
        if (_chainOf(leaf) != CHAIN) revert Errors.LeafOnOtherChain();
        if (exited[leaf]) revert Errors.AlreadyExited();
        // The last input is the exit address's high bits, which are 0 on an EVM chain.
        uint256[] memory inputs = new uint256[](6);
        inputs[0] = DEPLOYMENT;
        inputs[1] = _root;
        inputs[2] = uint256(leaf) << 128 | balance;
        inputs[3] = Steps.assetOf(CHAIN, token);
        inputs[4] = uint160(to);
        _activeKeys.verifyExit(Statement({proof: Groth16.locate(proof), inputs: inputs}));

        exited[leaf] = true;
        emit Exited(leaf);
        _payOrDefer(token, to, balance);
    }

    /// @inheritdoc IProxy
    function config() external view returns (Config memory) {
        return Config({
            deployment: DEPLOYMENT,
            chain: CHAIN,
            revokeDelay: REVOKE_DELAY,
            freezeDelay: FREEZE_DELAY,
            keyDelay: KEY_DELAY,
            minFee: MIN_FEE
        });
    }

    /// @inheritdoc IProxy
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

    function _pin(uint64 number, uint64 time, uint256 root, uint256 voterRoot) private {
        _number = number;
        _time = time;
        _finalizedIn = SafeCast.toUint64(block.number);
        _root = root;
        _voterRoot = voterRoot;
    }

    /// @dev Checks the payloads of every chain's calls, so that this calldata can serve any other proxy.
    function _performPayouts(Extent[] memory extents, bytes[] calldata payloads) private {
        Payout memory payout;
        uint256 used;
        for (uint256 i; i < extents.length; ++i) {
            uint256[] calldata words = Chunks.payouts(extents[i]);
            for (; words.length != 0; words = words[Chunks.PAYOUT_WORDS:]) {
                Chunks.readPayout(words, payout);
                if (payout.isCall) {
                    if (used == payloads.length) revert Errors.PayloadMismatch();
                    _performCall(payout, payloads[used++]);
                } else if (payout.chain == CHAIN) {
                    _payOrDefer(payout.token, payout.to, payout.amount);
                }
            }
        }
        if (used != payloads.length) revert Errors.PayloadMismatch();
    }

    function _performCall(Payout memory call, bytes calldata payload) private {
        if (!_isPayloadSize(payload.length) || Words.digest(payload) != call.payloadDigest) {
            revert Errors.PayloadMismatch();
        }
        if (call.chain == CHAIN) _callOrDefer(call, payload);
    }

    function _checkHeader(Header calldata header) private view {
        if (header.number <= _number) revert Errors.BatchReplayed();
        if (header.number != _number + 1) revert Errors.BatchOutOfOrder();
        if (header.oldRoot != _root) revert Errors.WrongOldRoot();
        if (header.voterRoot != _voterRoot) revert Errors.WrongVoterRoot();
        if (header.time < _time) revert Errors.TimeWentBack();
        // A batch without chunks could otherwise pin a time at which no chunk, not even a forced exit, has a proof.
        if (header.time > MAX_TIME) revert Errors.TimeOutOfRange();
        if (roundState[header.round] == SKIPPED) revert Errors.RoundIsSkipped();
        // It is the next certificate's public input: pinning an alias would stop the proxy.
        Words.requireCanonical(header.nextVoterRoot);
    }

    function _requireCertified(uint256 message, bytes calldata certificate) private view {
        _activeKeys.verifyCertificate(KeySets.certified(_voterRoot, message, certificate));
    }

    function _requireLive() private view {
        if (_frozen) revert Errors.ProxyFrozen();
    }

    function _requireFrozen() private view {
        if (!_frozen) revert Errors.NotFrozen();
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

    function _chainOf(uint24 leaf) private pure returns (uint8) {
        // forge-lint: disable-next-line(unsafe-typecast)
        return uint8(leaf >> 20);
    }
}
