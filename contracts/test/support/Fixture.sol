// SPDX-License-Identifier: Apache-2.0
pragma solidity 0.8.39;

import {TestBase} from "forge-std/Base.sol";
import {StdAssertions} from "forge-std/StdAssertions.sol";
import {Vm} from "forge-std/Vm.sol";
import {IProxy, IQueue} from "../../src/interfaces/IProxy.sol";
import {Batch, Chunk, Config, FailedCall, Request, Start, Status} from "../../src/interfaces/Types.sol";
import {Steps} from "../../src/libraries/Steps.sol";
import {QuirkyReceiver, QuirkyToken} from "./Hostile.sol";
import {R, Trapdoor} from "./Trapdoor.sol";

/// @notice A proxy, and a stand-in for the aggregator that encodes batches without the proxy's libraries.
/// @dev It takes only parts of forge-std: the consoles in `Test` raise so many warnings that solc hides any others.
abstract contract Fixture is TestBase, StdAssertions {
    uint256 internal constant DEPLOYMENT = R - 1;
    uint8 internal constant CHAIN = 2;
    uint8 internal constant OTHER_CHAIN = 5;
    uint24 internal constant LEAF = 0x200007;
    uint64 internal constant REVOKE_DELAY = 10;
    uint64 internal constant FREEZE_DELAY = 14 days;
    uint64 internal constant NOTICE = 3.5 days;
    uint64 internal constant KEY_DELAY = 42 days;
    uint64 internal constant KEY_WINDOW = 28 days;
    uint80 internal constant FEE = 1 gwei;
    uint256 internal constant OWNER = 77;

    uint8 internal constant APPLIED = 1;
    uint8 internal constant REFUNDED = 2;
    uint8 internal constant REVOKED = 3;

    /// @dev Where a chunk has this chain's mark, and what follows the other chain's.
    uint256 internal constant OWN_MARK = 4;
    uint256 internal constant AFTER_MARKS = 12;

    address internal constant NATIVE = address(0);
    address internal constant ALICE = address(bytes20(keccak256("alice")));
    address internal constant BOB = address(bytes20(keccak256("bob")));
    address internal constant PAYEE = address(bytes20(keccak256("payee")));
    address internal constant RELAYER = address(bytes20(keccak256("relayer")));

    IProxy internal proxy;
    QuirkyToken internal token;
    QuirkyReceiver internal receiver;
    /// @dev Which keys prove.
    uint256 internal keySeed = 1;
    /// @dev The chains that have a leg in each batch and a mark in each chunk, and the fee that the legs name.
    uint8[] internal touched = [CHAIN, OTHER_CHAIN];
    uint80 internal legFee = FEE;
    mapping(uint64 index => uint256[4][]) internal termsOf;

    // The next batch, until `_batch` takes it.
    uint256[] internal terms;
    uint256[] internal changes;
    uint256[] internal payouts;
    bytes internal outcomes;
    bytes[] internal payloads;

    function setUp() public virtual {
        vm.warp(1_800_000_000);
        proxy = _deploy(_config(), _start(), Trapdoor.keySet(keySeed));
        token = new QuirkyToken();
        receiver = new QuirkyReceiver();
        token.mint(ALICE, 1e30);
        vm.deal(ALICE, 1e30);
    }

    function _deploy(Config memory config, Start memory start, bytes memory keys) internal returns (IProxy) {
        return _create(_creationCode(), abi.encode(config, start, keys));
    }

    function _creationCode() internal view returns (bytes memory) {
        return vm.getCode("src/Proxy.sol:Proxy");
    }

    /// @dev Passes on the constructor's error, as `new` does.
    function _create(bytes memory code, bytes memory arguments) internal returns (IProxy created) {
        code = bytes.concat(code, arguments);
        assembly ("memory-safe") {
            created := create(0, add(code, 32), mload(code))
            if iszero(created) {
                returndatacopy(code, 0, returndatasize())
                revert(code, returndatasize())
            }
        }
    }

    function _config() internal pure returns (Config memory) {
        return Config(DEPLOYMENT, CHAIN, REVOKE_DELAY, FREEZE_DELAY, KEY_DELAY, FEE);
    }

    function _start() internal pure returns (Start memory) {
        return Start(0, 1_700_000_000, _stateRoot(0), _word("voters"));
    }

    function _request(address asset, uint128 amount) internal pure returns (Request memory request) {
        (request.token, request.amount, request.expiry) = (asset, amount, Steps.NEVER);
        request.steps = new uint256[4][](1);
        request.steps[0] = Steps.putRest(Steps.assetOf(CHAIN, asset), OWNER, Steps.account(ALICE));
    }

    function _invoke(Request memory request) internal returns (uint64 index) {
        vm.recordLogs();
        vm.prank(ALICE);
        index = proxy.invoke{value: FEE + (request.token == NATIVE ? request.amount : 0)}(request);
        _noteTerms(index);
    }

    function _invokeLocked(address asset, uint128 amount) internal returns (uint64) {
        Request memory request = _request(asset, amount);
        request.lock = true;
        return _invoke(request);
    }

    function _forceExit() internal returns (uint64 index) {
        vm.recordLogs();
        vm.prank(ALICE);
        index = proxy.forceExit{value: FEE}(address(token), LEAF);
        _noteTerms(index);
    }

    /// @dev Reads the terms from the event, as a relayer does.
    function _noteTerms(uint64 index) internal {
        Vm.Log[] memory logs = vm.getRecordedLogs();
        for (uint256 i; i < logs.length; ++i) {
            if (logs[i].topics[0] != IQueue.Invoked.selector) continue;
            (termsOf[index],,) = abi.decode(logs[i].data, (uint256[4][], bytes[], bytes));
        }
    }

    function _fund() internal {
        token.mint(address(proxy), 1e24);
        vm.deal(address(proxy), 1e24);
    }

    function _touchEveryChain() internal {
        delete touched;
        for (uint8 chain; chain < 16; ++chain) {
            touched.push(chain);
        }
    }

    function _outcome(uint8 chain, uint8 outcome) internal {
        outcomes.push(bytes1(chain << 4 | outcome));
    }

    function _addStep(uint256[4] memory step) internal {
        for (uint256 i; i < 4; ++i) {
            terms.push(step[i]);
        }
    }

    function _addTerms(uint64 index) internal {
        for (uint256 i; i < termsOf[index].length; ++i) {
            _addStep(termsOf[index][i]);
        }
    }

    function _apply(uint64 index) internal {
        _addTerms(index);
        _outcome(CHAIN, APPLIED);
    }

    function _pay(uint8 chain, address asset, address to, uint128 amount) internal {
        _addPayout([5 << 232 | uint256(amount), uint256(chain) << 160 | uint160(asset), uint160(to), 0, 0, 0]);
    }

    /// @dev A call that Alice invoked on the other chain, with Bob as its fallback.
    function _call(uint8 chain, address asset, address to, uint128 amount, bytes memory data) internal {
        bytes memory payload = bytes.concat(abi.encode(BOB), data);
        payloads.push(payload);
        _addPayout(
            [
                6 << 232 | uint256(amount),
                uint256(chain) << 160 | uint160(asset),
                uint160(to),
                _word(payload),
                uint160(ALICE),
                uint256(OTHER_CHAIN + 1) << 96
            ]
        );
    }

    /// @dev What `Retryable` should say of that call.
    function _failed(address asset, address to, uint128 amount, bytes memory data)
        internal
        pure
        returns (FailedCall memory)
    {
        return FailedCall(asset, to, amount, OTHER_CHAIN, Steps.account(ALICE), bytes.concat(abi.encode(BOB), data));
    }

    function _addPayout(uint256[6] memory words) internal {
        for (uint256 i; i < 6; ++i) {
            payouts.push(words[i]);
        }
    }

    /// @dev The next batch, proved, with all that was added in the last of its chunks.
    function _batch(uint256 chunks) internal returns (Batch memory) {
        return _batchAfter(proxy.status(), chunks);
    }

    /// @dev Likewise for a proxy that stands at `tip`, which it moves on.
    function _batchAfter(Status memory tip, uint256 chunks) internal returns (Batch memory batch) {
        batch.header.number = tip.number + 1;
        batch.header.oldRoot = _stateRoot(tip.number);
        batch.header.newRoot = _stateRoot(tip.number + 1);
        batch.header.voterRoot = batch.header.nextVoterRoot = tip.voterRoot;
        batch.header.keyId = tip.keyId;
        batch.header.time = tip.time += 6;
        batch.header.round = 4;
        batch.header.producer = keccak256("producer");
        batch.header.payee = PAYEE;
        batch.outcomes = outcomes;
        batch.payloads = new bytes[](1 + payloads.length);
        for (uint256 i; i < payloads.length; ++i) {
            batch.payloads[i + 1] = payloads[i];
        }
        for (uint256 i; i < touched.length; ++i) {
            batch.payloads[0] = bytes.concat(batch.payloads[0], _leg(touched[i], tip.number, legFee, 0));
        }
        batch.chunks = new Chunk[](chunks);
        tip.root = _fillChunks(batch, tip.root);
        ++tip.number;
        delete terms;
        delete changes;
        delete payouts;
        delete outcomes;
        delete payloads;
        _seal(batch);
    }

    /// @dev So many batches in a row, each of one chunk.
    function _batches(uint256 count) internal returns (Batch[] memory batches) {
        Status memory tip = proxy.status();
        batches = new Batch[](count);
        for (uint256 i; i < count; ++i) {
            batches[i] = _batchAfter(tip, 1);
        }
    }

    /// @dev A batch of this number that is only for the other chain.
    function _foreign(uint64 number) internal returns (Batch memory batch) {
        batch = _batch(1);
        batch.header.number = number;
        _withManifest(batch, _leg(OTHER_CHAIN, 0, legFee, 0));
    }

    /// @dev The next batch for this chain, after a gap. It needs these records.
    function _later(uint64 number, uint128 needs) internal returns (Batch memory batch) {
        batch = _batch(1);
        batch.header.number = number;
        _withLeg(batch, proxy.status().number, needs);
    }

    function _leg(uint8 chain, uint64 link, uint80 fee, uint128 needs) internal pure returns (bytes memory) {
        // forge-lint: disable-next-line(unsafe-typecast)
        return abi.encodePacked(chain, uint40(link), fee, needs);
    }

    function _withLeg(Batch memory batch, uint64 link, uint128 needs) internal view returns (Batch memory) {
        return _withManifest(batch, bytes.concat(_leg(CHAIN, link, legFee, needs), _leg(OTHER_CHAIN, 0, legFee, 0)));
    }

    function _withManifest(Batch memory batch, bytes memory manifest) internal view returns (Batch memory) {
        batch.payloads[0] = manifest;
        batch.chunks[0].data[_payoutsAt(batch.chunks[0]) + 3] = _word(manifest);
        return _seal(batch);
    }

    function _withTime(Batch memory batch, uint64 time) internal view returns (Batch memory) {
        batch.header.time = time;
        batch.chunks[0].data[3] = uint256(time) << 48 | uint48(batch.chunks[0].data[3]);
        return _seal(batch);
    }

    function _payoutsAt(Chunk memory chunk) internal pure returns (uint256) {
        return chunk.data.length - uint16(chunk.data[3]);
    }

    function _stateRoot(uint64 number) internal pure returns (uint256) {
        return _word(abi.encode("root", number));
    }

    /// @dev Every touched subtree starts at `subtree`, and then goes its own way. Gives where this chain's ends.
    function _fillChunks(Batch memory batch, uint256 subtree) private view returns (uint256) {
        uint256[16] memory roots;
        for (uint256 chain; chain < 16; ++chain) {
            roots[chain] = subtree;
        }
        uint256 root = batch.header.oldRoot;
        for (uint256 i; i < batch.chunks.length; ++i) {
            bool last = i + 1 == batch.chunks.length;
            bytes memory call;
            if (i == 0) call = abi.encode(6 << 232, 16 << 160, 0, _word(batch.payloads[0]), 0, 0);
            uint256[] memory data = _data(_marks(roots), call, last);
            (data[0], data[1]) = (DEPLOYMENT, root);
            data[2] = root = last ? batch.header.newRoot : _word(abi.encode(root));
            data[3] |= uint256(batch.header.time) << 48;
            batch.chunks[i] = Chunk(data, _word(abi.encode(root, "commitment")), "");
        }
        return roots[CHAIN];
    }

    function _marks(uint256[16] memory roots) private view returns (bytes memory words) {
        for (uint256 i; i < touched.length; ++i) {
            (uint256 chain, uint256 old) = (touched[i], roots[touched[i]]);
            roots[chain] = _word(abi.encode(old, chain));
            words = bytes.concat(words, abi.encode(1 << 232, 16 + chain << 160, old, roots[chain]));
        }
    }

    /// @dev Of the preamble, it writes only the lengths.
    function _data(bytes memory marks, bytes memory call, bool filled) private view returns (uint256[] memory) {
        bytes memory middle;
        if (filled) {
            marks = abi.encodePacked(marks, terms);
            middle = abi.encodePacked(changes);
            call = abi.encodePacked(call, payouts);
        }
        uint256 shape = marks.length / 32 << 32 | middle.length / 32 << 16 | call.length / 32;
        bytes memory words = bytes.concat(abi.encode(0, 0, 0, shape), marks, middle, call);
        return abi.decode(abi.encodePacked(uint256(32), words.length / 32, words), (uint256[]));
    }

    /// @dev Proves and certifies the batch as it stands, as a dishonest quorum with a broken circuit could.
    function _seal(Batch memory batch) internal view returns (Batch memory) {
        for (uint256 i; i < batch.chunks.length; ++i) {
            batch.chunks[i].proof =
                Trapdoor.prove(keySeed, Trapdoor.FIRST_CHUNK + batch.header.circuit, _inputs(batch.chunks[i]));
        }
        return _certify(batch);
    }

    function _certify(Batch memory batch) internal view returns (Batch memory) {
        bytes memory hashes = abi.encode(keccak256(batch.outcomes));
        for (uint256 i; i < batch.chunks.length; ++i) {
            hashes = bytes.concat(hashes, keccak256(abi.encodePacked(batch.chunks[i].data)));
        }
        batch.header.dataHash = keccak256(hashes);
        batch.certificate = _certificate(batch.header.voterRoot, "lockstep/1/batch", abi.encode(batch.header));
        return batch;
    }

    function _certificate(uint256 voterRoot, bytes32 tag, bytes memory fields) internal view returns (bytes memory) {
        uint256[] memory inputs = new uint256[](2);
        (inputs[0], inputs[1]) = (voterRoot, _word(abi.encodePacked(tag, DEPLOYMENT, fields)));
        return Trapdoor.prove(keySeed, Trapdoor.CERTIFICATE, inputs);
    }

    function _signal(bytes32 tag, bytes memory fields) internal view returns (bytes memory) {
        return _certificate(proxy.status().voterRoot, tag, fields);
    }

    function _inputs(Chunk memory chunk) internal pure returns (uint256[] memory inputs) {
        inputs = new uint256[](3);
        inputs[0] = chunk.commitment;
        inputs[1] = _word(abi.encode(keccak256(abi.encodePacked(chunk.data)), chunk.commitment));
        uint256 power = 1;
        for (uint256 i; i < chunk.data.length; ++i) {
            inputs[2] = addmod(inputs[2], mulmod(chunk.data[i], power, R), R);
            power = mulmod(power, inputs[1], R);
        }
    }

    function _exitProof(uint256 leaf, address asset, uint256 balance, address to) internal view returns (bytes memory) {
        uint256[] memory inputs = new uint256[](6);
        (inputs[0], inputs[1], inputs[2]) = (DEPLOYMENT, proxy.status().root, leaf << 128 | balance);
        (inputs[3], inputs[4]) = (uint256(CHAIN) << 160 | uint160(asset), uint160(to));
        return Trapdoor.prove(keySeed, Trapdoor.EXIT, inputs);
    }

    function _finalize(Batch memory batch) internal {
        vm.prank(RELAYER, RELAYER);
        proxy.finalize(batch);
        assertEq(proxy.status().number, batch.header.number);
    }

    /// @dev As a relayer does, with its aggregator account after the calldata.
    function _send(IProxy to, bytes memory input) internal {
        vm.prank(RELAYER, RELAYER);
        (bool landed,) = address(to).call(bytes.concat(input, keccak256("courier")));
        assertTrue(landed);
    }

    function _land() internal {
        _finalize(_batch(1));
    }

    function _refused(Batch memory batch, bytes4 reason) internal {
        bytes memory before = _state();
        vm.expectRevert(reason);
        proxy.finalize{gas: 3_000_000}(batch);
        assertEq(_state(), before);
    }

    function _refused(Batch[] memory batches, bytes4 reason) internal {
        vm.expectRevert(reason);
        proxy.finalizeMany(batches);
    }

    function _pair(Batch memory first, Batch memory second) internal pure returns (Batch[] memory batches) {
        batches = new Batch[](2);
        (batches[0], batches[1]) = (first, second);
    }

    function _state() internal view returns (bytes memory) {
        return abi.encode(
            proxy.status(),
            proxy.entry(0),
            address(proxy).balance,
            token.balanceOf(address(proxy)),
            proxy.totalClaimable(NATIVE),
            proxy.totalClaimable(address(token))
        );
    }

    function _freeze() internal {
        uint64 index = _forceExit();
        _wait(FREEZE_DELAY + 1);
        proxy.freeze(index);
        _wait(NOTICE + 1);
        proxy.freeze(index);
    }

    /// @dev As if the proxy had found storage to be dearer. The finding is the top 16 bits of its third slot.
    function _setGasScale(uint256 sixteenths) internal {
        uint256 rest = uint256(vm.load(address(proxy), bytes32(uint256(2)))) & type(uint240).max;
        vm.store(address(proxy), bytes32(uint256(2)), bytes32((sixteenths - 16) << 240 | rest));
        assertEq(proxy.gasScale(), sixteenths);
    }

    function _wait(uint256 time) internal {
        vm.warp(vm.getBlockTimestamp() + time);
    }

    function _mine(uint256 blocks) internal {
        vm.roll(vm.getBlockNumber() + blocks);
    }

    function _word(bytes memory data) internal pure returns (uint256) {
        return uint256(keccak256(data)) >> 8;
    }
}
