// SPDX-License-Identifier: Apache-2.0
pragma solidity 0.8.39;

import {Proxy} from "../src/Proxy.sol";
import {Errors} from "../src/interfaces/Errors.sol";
import {Config, Start} from "../src/interfaces/Types.sol";
import {Fixture} from "./support/Fixture.sol";
import {R, Trapdoor} from "./support/Trapdoor.sol";
import {vm} from "./support/Vm.sol";

contract DeploymentTest is Fixture {
    function test_SettingsAndKeysReadBack() public view {
        vm.assertEq(abi.encode(proxy.config()), abi.encode(_config()));
        vm.assertEq(proxy.status().keyId, keccak256(Trapdoor.keySet(keySeed)));
        vm.assertEq(proxy.keySet(), Trapdoor.keySet(keySeed));
    }

    function test_CodeFitsTheSizeLimits() public view {
        vm.assertLe(address(proxy).code.length, 24_576);
        uint256 largestArguments = 12 * 32 + 9632;
        vm.assertLe(type(Proxy).creationCode.length + largestArguments, 49_152);
    }

    function test_LateProxyContinuesFromItsStart() public {
        Start memory start = _start();
        start.number = 41;
        proxy = new Proxy(_config(), start, proxy.keySet());
        _land();
        vm.assertEq(proxy.status().number, 42);
    }

    function test_UnsafeSettingsAreRefused() public {
        bytes memory keys = proxy.keySet();
        Config memory config = _config();
        config.chain = 16;
        _deployRefused(config, _start(), keys, Errors.ChainOutOfRange.selector);
        config = _config();
        config.keyDelay -= 1;
        _deployRefused(config, _start(), keys, Errors.KeyDelayTooShort.selector);
        config = _config();
        config.deployment = R;
        _deployRefused(config, _start(), keys, Errors.NonCanonicalWord.selector);
        _deployRefused(_config(), Start(0, 1 << 40, 0, 0), keys, Errors.TimeOutOfRange.selector);
        _deployRefused(_config(), Start(0, 0, R, 0), keys, Errors.NonCanonicalWord.selector);
        _deployRefused(_config(), Start(0, 0, 0, R), keys, Errors.NonCanonicalWord.selector);
    }

    function test_MalformedKeySetIsRefused() public {
        bytes memory keys = proxy.keySet();
        _keysRefused("");
        _keysRefused(bytes.concat(keys, hex"00"));
        keys[0] = 0x02;
        _keysRefused(keys);
        (keys[0], keys[2]) = (0x01, 0x00);
        _keysRefused(Trapdoor.slice(keys, 0, keys.length - 2 * 768));
        keys[2] = 0x09;
        _keysRefused(bytes.concat(keys, new bytes(7 * 768)));
    }

    function test_ChainWithoutThePrecompilesIsRefused() public {
        bytes memory keys = proxy.keySet();
        vm.mockCall(address(0x0f), "", "");
        _deployRefused(_config(), _start(), keys, Errors.PrecompilesMissing.selector);
    }

    function deploy(Config memory config, Start memory start, bytes memory keys) external {
        new Proxy(config, start, keys);
    }

    function _keysRefused(bytes memory keys) private {
        _deployRefused(_config(), _start(), keys, Errors.MalformedKeySet.selector);
    }

    function _deployRefused(Config memory config, Start memory start, bytes memory keys, bytes4 reason) private {
        vm.expectRevert(reason);
        this.deploy(config, start, keys);
    }
}
