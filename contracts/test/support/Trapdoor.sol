// SPDX-License-Identifier: Apache-2.0
pragma solidity 0.8.39;

uint256 constant R = 0x73eda753299d7d483339d80809a1d80553bda402fffe5bfeffffffff00000001;

/// @notice INSECURE test keys. Every secret follows from a seed, so any statement has a real Groth16 proof.
library Trapdoor {
    uint256 internal constant CERTIFICATE = 0;
    uint256 internal constant EXIT = 1;
    /// @dev After the ticket circuit, which no proxy verifies.
    uint256 internal constant FIRST_CHUNK = 3;

    /// @notice A key set with two chunk circuits.
    function keySet(uint256 seed) internal view returns (bytes memory keys) {
        keys = bytes.concat(
            hex"01020200080020",
            new bytes(25),
            g1(_secret(seed, "alpha", 0)),
            g2(_secret(seed, "beta", 0)),
            g2(_secret(seed, "gamma", 0))
        );
        uint8[5] memory inputs = [2, 6, 5, 3, 3];
        for (uint256 circuit; circuit < inputs.length; ++circuit) {
            keys = bytes.concat(keys, g2(_secret(seed, "delta", circuit)));
            for (uint256 i; i <= inputs[circuit]; ++i) {
                keys = bytes.concat(keys, g1(_secret(seed, "input", circuit << 8 | i)));
            }
        }
    }

    /// @notice Picks A and B, and solves ab = alpha beta + l gamma + c delta for C.
    function prove(uint256 seed, uint256 circuit, uint256[] memory inputs) internal view returns (bytes memory) {
        uint256 l = _secret(seed, "input", circuit << 8);
        for (uint256 i; i < inputs.length; ++i) {
            l = addmod(l, mulmod(inputs[i], _secret(seed, "input", circuit << 8 | i + 1), R), R);
        }
        (uint256 a, uint256 b) = (_secret(seed, "a", l), _secret(seed, "b", l));
        uint256 c = mulmod(_secret(seed, "alpha", 0), _secret(seed, "beta", 0), R);
        c = addmod(c, mulmod(l, _secret(seed, "gamma", 0), R), R);
        c = mulmod(addmod(mulmod(a, b, R), R - c, R), _invert(_secret(seed, "delta", circuit)), R);
        return bytes.concat(g1(a), g2(b), g1(c));
    }

    /// @notice Another valid proof of the same statement, made without any secret.
    function rerandomise(bytes memory proof) internal view returns (bytes memory) {
        return bytes.concat(
            _run(0x0c, abi.encodePacked(slice(proof, 0, 128), uint256(7))),
            _run(0x0e, abi.encodePacked(slice(proof, 128, 256), _invert(7))),
            slice(proof, 384, 128)
        );
    }

    /// @notice Adds `amount` generators to C: well-formed, but no longer a proof.
    function shiftC(bytes memory proof, uint256 amount) internal view returns (bytes memory) {
        return bytes.concat(slice(proof, 0, 384), _run(0x0b, bytes.concat(slice(proof, 384, 128), g1(amount))));
    }

    /// @dev Any point of a prime-order group generates it, so take the image of 1.
    function g1(uint256 scalar) internal view returns (bytes memory) {
        return _run(0x0c, abi.encodePacked(_run(0x10, abi.encode(0, 1)), scalar));
    }

    function g2(uint256 scalar) internal view returns (bytes memory) {
        return _run(0x0e, abi.encodePacked(_run(0x11, abi.encode(0, 1, 0, 0)), scalar));
    }

    function slice(bytes memory data, uint256 from, uint256 size) internal pure returns (bytes memory part) {
        part = new bytes(size);
        assembly ("memory-safe") {
            mcopy(add(part, 32), add(add(data, 32), from), size)
        }
    }

    function overwrite(bytes memory data, uint256 from, bytes memory part) internal pure {
        assembly ("memory-safe") {
            mcopy(add(add(data, 32), from), add(part, 32), mload(part))
        }
    }

    function negateG2(bytes memory point) internal view returns (bytes memory) {
        return _run(0x0e, abi.encodePacked(point, R - 1));
    }

    function _secret(uint256 seed, string memory name, uint256 index) private pure returns (uint256) {
        return uint256(keccak256(abi.encode(seed, name, index))) % R;
    }

    function _invert(uint256 x) private view returns (uint256) {
        return abi.decode(_run(0x05, abi.encode(32, 32, 32, x, R - 2, R)), (uint256));
    }

    function _run(uint160 precompile, bytes memory input) private view returns (bytes memory output) {
        bool ok;
        (ok, output) = address(precompile).staticcall(input);
        require(ok, "precompile failed");
    }
}
