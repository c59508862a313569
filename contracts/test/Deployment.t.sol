// SPDX-License-Identifier: Apache-2.0
pragma solidity 0.8.39;

import {Errors} from "../src/interfaces/Errors.sol";
import {IProxy} from "../src/interfaces/IProxy.sol";
import {Config, Start} from "../src/interfaces/Types.sol";
import {Fixture} from "./support/Fixture.sol";
import {R, Trapdoor} from "./support/Trapdoor.sol";

contract DeploymentTest is Fixture {
    /// @dev Bytes, so that a limit is seen coming while there is still room for a fix.
    uint256 private constant SPARE = 1024;

    function test_SettingsAndKeysReadBack() public view {
        assertEq(abi.encode(proxy.config()), abi.encode(_config()));
        assertEq(proxy.status().keyId, keccak256(Trapdoor.keySet(keySeed)));
        assertEq(proxy.version(), 2);
        assertEq(proxy.keySet(), Trapdoor.keySet(keySeed));
    }

    function test_CodeFitsTheSizeLimitsWithRoomToSpare() public {
        uint256 largestArguments = 12 * 32 + 9632;
        assertLe(address(proxy).code.length + SPARE, 24_576);
        assertLe(_desk().code.length + SPARE, 24_576);
        assertLe(_creationCode().length + largestArguments + SPARE, 49_152);
        vm.snapshotValue("proxy", address(proxy).code.length);
        vm.snapshotValue("desk", _desk().code.length);
        vm.snapshotValue("creation code, with the largest key set", _creationCode().length + largestArguments);
    }

    /// @dev `lockstep doctor` relies on this when it compares a proxy with one that it makes in a call.
    function test_TwinsHaveTheSameCode() public {
        IProxy twin = _deploy(_config(), Start(0, 0, 0, 0), proxy.keySet());
        assertEq(proxy.executor(), vm.computeCreateAddress(address(proxy), 1));
        assertEq(address(twin).code, address(proxy).code);
        assertLt(vm.indexOf(_hex(_creationCode()), _blanked(proxy.executor(), address(proxy))), type(uint256).max);
    }

    function test_DeskTakesNoFundsAtItsOwnAddress() public {
        IProxy desk = IProxy(_desk());
        vm.expectRevert(Errors.OnlyProxy.selector);
        desk.deposit{value: FEE + 1}(NATIVE, 1, OWNER);
    }

    function test_UnknownCallsAndStrayCoinsAreRefused() public {
        bytes[3] memory inputs = [bytes(""), hex"01020304", abi.encodeCall(IProxy.lock, (0))];
        for (uint256 i; i < inputs.length; ++i) {
            (bool ok,) = address(proxy).call{value: 1}(inputs[i]);
            assertFalse(ok);
        }
    }

    function test_LateProxyContinuesFromItsStart() public {
        Start memory start = _start();
        start.number = 41;
        proxy = _deploy(_config(), start, proxy.keySet());
        _land();
        assertEq(proxy.status().number, 42);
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

    function test_DeltaEqualToGammaOrAnotherUpToSignIsRefused() public {
        // Gamma, then each circuit's delta.
        uint16[6] memory offsets = [416, 672, 1312, 2464, 3488, 4256];
        for (uint256 i; i < offsets.length; ++i) {
            for (uint256 j; j < i; ++j) {
                bytes memory keys = proxy.keySet();
                bytes memory point = Trapdoor.slice(keys, offsets[j], 256);
                Trapdoor.overwrite(keys, offsets[i], point);
                _deployRefused(_config(), _start(), keys, Errors.WeakKeySet.selector);
                Trapdoor.overwrite(keys, offsets[i], Trapdoor.negateG2(point));
                _deployRefused(_config(), _start(), keys, Errors.WeakKeySet.selector);
            }
        }
    }

    function test_LargestKeySetDeploysInOneTransaction() public {
        bytes memory keys = proxy.keySet();
        bytes memory points = Trapdoor.slice(keys, keys.length - 512, 512);
        for (uint256 i = 1; i <= 6; ++i) {
            keys = bytes.concat(keys, Trapdoor.g2(i), points);
        }
        keys[2] = 0x08;
        // The rest is for the calldata, of 16 gas a byte.
        this.deploy{gas: (1 << 24) - 1_000_000}(_config(), _start(), keys);
    }

    function test_ChainWithoutThePrecompilesIsRefused() public {
        bytes memory keys = proxy.keySet();
        vm.mockCall(address(0x0f), bytes(""), "");
        _deployRefused(_config(), _start(), keys, Errors.PrecompilesMissing.selector);
    }

    function deploy(Config memory config, Start memory start, bytes memory keys) external {
        _deploy(config, start, keys);
    }

    function _desk() private view returns (address) {
        bytes memory code = bytes.concat(vm.getCode("src/Desk.sol:Desk"), abi.encode(_config()));
        return vm.computeCreate2Address(0, keccak256(code), address(proxy));
    }

    /// @dev The code of `holder` in hex, with zeros wherever it names `other`.
    function _blanked(address holder, address other) private view returns (string memory) {
        return vm.replace(_hex(holder.code), _hex(abi.encodePacked(other)), _hex(new bytes(20)));
    }

    function _hex(bytes memory data) private pure returns (string memory) {
        return vm.replace(vm.toString(data), "0x", "");
    }

    function _keysRefused(bytes memory keys) private {
        _deployRefused(_config(), _start(), keys, Errors.MalformedKeySet.selector);
    }

    function _deployRefused(Config memory config, Start memory start, bytes memory keys, bytes4 reason) private {
        vm.expectRevert(reason);
        this.deploy(config, start, keys);
    }
}
