// SPDX-License-Identifier: Apache-2.0
pragma solidity 0.8.39;

import {Vm} from "forge-std/Vm.sol";
import {ICustody, IProxy} from "../src/interfaces/IProxy.sol";
import {Batch} from "../src/interfaces/Types.sol";
import {Fixture} from "./support/Fixture.sol";

/// @notice Compatibility with version 1. `test/v1` holds its released artifacts, which must never change.
contract V1Test is Fixture {
    function test_BothVersionsTakeTheSameBatch() public {
        IProxy[2] memory both = [_deployV1(), proxy];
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
            proxy.finalize(batch);
            effects[i] =
                abi.encode(_releasedLogs(), proxy.status(), proxy.claimable(NATIVE, BOB), address(proxy).balance);
            assertEq(proxy.status().consumed, 2);
        }
        assertEq(effects[0], effects[1]);
        assertEq(token.balanceOf(address(receiver)), 2 * 5);
    }

    function test_Version1HasNoVersion() public {
        IProxy old = _deployV1();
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
        IProxy old = _deployV1();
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
            if (!_is(name, "executor")) assertEq(reply, then, signature);
            ++functions;
        }
        assertEq(functions, 27);
    }

    function _deployV1() private returns (IProxy) {
        return _create(vm.parseBytes(vm.readFile("test/v1/Proxy.bin")), abi.encode(_config(), _start(), proxy.keySet()));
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
