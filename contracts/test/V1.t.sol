// SPDX-License-Identifier: Apache-2.0
pragma solidity 0.8.39;

import {Vm} from "forge-std/Vm.sol";
import {Errors} from "../src/interfaces/Errors.sol";
import {ICustody, IProxy} from "../src/interfaces/IProxy.sol";
import {Batch, Start, Status} from "../src/interfaces/Types.sol";
import {Fixture} from "./support/Fixture.sol";

/// @notice Compatibility with version 1. `test/v1` holds its released artifacts, which must never change.
contract V1Test is Fixture {
    function test_BothVersionsTakeTheSameBatch() public {
        IProxy[2] memory both = [_deployV1(_start()), proxy];
        for (uint256 i; i < 2; ++i) {
            proxy = both[i];
            _fund();
            _invoke(_request(address(token), 100));
            _invokeLocked(NATIVE, 20);
        }
        _apply(0);
        _outcome(CHAIN, REFUNDED);
        _outcome(OTHER_CHAIN, REVOKED);
        _pay(CHAIN, address(token), BOB, 3);
        _pay(CHAIN, NATIVE, address(token), 4);
        _call(CHAIN, address(token), address(receiver), 5, "succeeds");
        _call(CHAIN, NATIVE, ALICE, 6, "fails");
        Batch memory batch = _batch(2);

        bytes[2] memory effects;
        for (uint256 i; i < 2; ++i) {
            proxy = both[i];
            vm.recordLogs();
            _deliver(batch);
            Status memory status = proxy.status();
            assertEq(status.consumed, 2);
            assertEq(status.root, i == 0 ? batch.header.newRoot : batch.chunks[1].data[OWN_MARK + 3]);
            delete status.root;
            effects[i] = abi.encode(_releasedLogs(), status, proxy.claimable(NATIVE, BOB), address(proxy).balance);
        }
        assertEq(effects[0], effects[1]);
        assertEq(token.balanceOf(address(receiver)), 2 * 5);
    }

    function test_Version1SettlesEveryBatchWhateverItsManifest() public {
        proxy = _deployV1(_start());
        _deliver(_foreign(1));
        _deliver(_withLeg(_batch(1), 9, 1));
        _touchEveryChain();
        _deliver(_batch(2));
        assertEq(proxy.status().number, 3);
        assertEq(proxy.status().root, _stateRoot(3));
    }

    function test_Version1HasNoVersion() public {
        IProxy old = _deployV1(_start());
        vm.expectRevert(bytes(""));
        old.version();
    }

    /// @dev Names count too, since bindings are made from them.
    function test_EveryReleasedItemIsStillInTheAbi() public view {
        bytes32[] memory current = _items(vm.readFile("artifacts/Proxy.abi.json"));
        bytes32[] memory released = _items(vm.readFile("test/v1/Proxy.abi.json"));
        assertGt(released.length, 90);
        for (uint256 i; i < released.length; ++i) {
            bool found;
            for (uint256 j; j < current.length; ++j) {
                found = found || current[j] == released[i];
            }
            assertTrue(found, _at("", i));
        }
    }

    /// @dev Zeros decode as any arguments. An unknown selector would revert with no data.
    function test_EveryReleasedFunctionAnswersAsItDid() public {
        Start memory start = _start();
        start.root = proxy.status().root;
        IProxy old = _deployV1(start);
        string memory json = vm.readFile("test/v1/Proxy.abi.json");
        uint256 functions;
        for (uint256 i; vm.keyExistsJson(json, _at("", i)); ++i) {
            if (!_is(_text(json, _at("", i), ".type"), "function")) continue;
            string memory name = _text(json, _at("", i), ".name");
            string memory signature = string.concat(name, _types(json, string.concat(_at("", i), ".inputs")));
            bytes memory input = bytes.concat(bytes4(keccak256(bytes(signature))), new bytes(1024));
            (bool okThen, bytes memory then) = address(old).call(input);
            (bool ok, bytes memory reply) = address(proxy).call(input);
            assertTrue(ok || reply.length != 0, signature);
            assertEq(ok, okThen, signature);
            // Version 1 faults the number first. A partial proxy must find its leg before it can judge that.
            if (_is(name, "finalize")) then = abi.encodePacked(Errors.NonStandardEncoding.selector);
            if (!_is(name, "executor")) assertEq(reply, then, signature);
            ++functions;
        }
        assertEq(functions, 27);
    }

    function _deployV1(Start memory start) private returns (IProxy) {
        return _create(vm.parseBytes(vm.readFile("test/v1/Proxy.bin")), abi.encode(_config(), start, proxy.keySet()));
    }

    function _deliver(Batch memory batch) private {
        _send(proxy, abi.encodeCall(IProxy.finalize, (batch)));
    }

    function _releasedLogs() private returns (bytes memory all) {
        Vm.Log[] memory logs = vm.getRecordedLogs();
        for (uint256 i; i < logs.length; ++i) {
            if (logs[i].emitter != address(proxy) || logs[i].topics[0] == ICustody.Retryable.selector) continue;
            all = bytes.concat(all, abi.encode(logs[i].topics, logs[i].data));
        }
    }

    function _items(string memory json) private view returns (bytes32[] memory hashes) {
        uint256 count;
        while (vm.keyExistsJson(json, _at("", count))) ++count;
        hashes = new bytes32[](count);
        for (uint256 i; i < count; ++i) {
            hashes[i] = keccak256(vm.parseJson(json, _at("", i)));
        }
    }

    /// @dev The types of a list of parameters, as a signature spells them.
    function _types(string memory json, string memory list) private view returns (string memory types) {
        for (uint256 i; vm.keyExistsJson(json, _at(list, i)); ++i) {
            string memory kind = _text(json, _at(list, i), ".type");
            if (vm.indexOf(kind, "tuple") == 0) {
                kind = vm.replace(kind, "tuple", _types(json, string.concat(_at(list, i), ".components")));
            }
            types = string.concat(types, i == 0 ? "" : ",", kind);
        }
        return string.concat("(", types, ")");
    }

    function _text(string memory json, string memory item, string memory field) private pure returns (string memory) {
        return vm.parseJsonString(json, string.concat(item, field));
    }

    function _at(string memory list, uint256 index) private pure returns (string memory) {
        return string.concat(bytes(list).length == 0 ? "$" : list, "[", vm.toString(index), "]");
    }

    function _is(string memory a, string memory b) private pure returns (bool) {
        return keccak256(bytes(a)) == keccak256(bytes(b));
    }
}
