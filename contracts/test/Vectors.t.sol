// SPDX-License-Identifier: Apache-2.0
pragma solidity 0.8.39;

import {IProxy} from "../src/interfaces/IProxy.sol";
import {Batch, Chunk, Config, Header} from "../src/interfaces/Types.sol";
import {Chunks, Extent, Payout} from "../src/libraries/Chunks.sol";
import {Statement} from "../src/libraries/Groth16.sol";
import {Leg, Manifests} from "../src/libraries/Manifests.sol";
import {Messages} from "../src/libraries/Messages.sol";
import {Steps} from "../src/libraries/Steps.sol";
import {Words} from "../src/libraries/Words.sol";
import {Fixture} from "./support/Fixture.sol";
import {QuirkyToken} from "./support/Hostile.sol";

/// @notice Checks the wire formats against the vectors that the Rust code writes.
contract VectorsTest is Fixture {
    // The vectors' parties and tokens each repeat one byte. Token A is on chain 0, and token B on chain 1.
    uint160 private constant EVERY_BYTE = type(uint160).max / 0xff;
    address private constant SENDER = address(EVERY_BYTE);
    address private constant RECIPIENT = address(EVERY_BYTE * 2);
    address private constant TOKEN_A = address(EVERY_BYTE * 0xaa);
    address private constant TOKEN_B = address(EVERY_BYTE * 0xbb);
    uint24 private constant OFFER_LEAF = 1 << 20;

    function test_ShortcutsHashTheSameTerms() public {
        (IProxy a, IProxy b) = (_proxyOn(0), _proxyOn(1));
        vm.etch(TOKEN_A, address(token).code);
        QuirkyToken(TOKEN_A).mint(SENDER, 1100);
        uint256 owner = _uint(".alice.owner");

        vm.prank(SENDER);
        a.deposit(TOKEN_A, 1000, owner);
        assertEq(a.entry(0).termsHash, _hash(".bundles.deposit.termsHash"));
        vm.prank(SENDER);
        a.transfer(TOKEN_A, 100, OFFER_LEAF, TOKEN_B, 66, Steps.account(RECIPIENT), Steps.NEVER);
        assertEq(a.entry(1).termsHash, _hash(".bundles.transfer.termsHash"));
        vm.prank(RECIPIENT);
        b.forceExit(TOKEN_B, OFFER_LEAF);
        assertEq(b.entry(0).termsHash, _hash(".bundles.forcedExit.termsHash"));
    }

    function test_StepsWriteTheSameTerms() public view {
        (uint256 a, uint256 b) = (Steps.assetOf(0, TOKEN_A), Steps.assetOf(1, TOKEN_B));
        bytes memory payload = Steps.payloadOf(Steps.account(SENDER), "thanks");
        assertEq(payload, vm.parseJsonBytes(_json(), ".bundles.call.payloads[0]"));
        assertEq(
            abi.encode(
                _first(Steps.take(a, 30, 0, 0)),
                Steps.trade(OFFER_LEAF, b, 20),
                Steps.callRest(b, Steps.account(RECIPIENT), payload)
            ),
            abi.encodePacked(_words(".bundles.call.terms"))
        );
        // The account id is a Poseidon hash, which no contract computes.
        uint256[] memory offer = _words(".bundles.offer.terms");
        assertEq(abi.encode(_first(Steps.offer(b, 600, OFFER_LEAF, 0, 2, 3, offer[3]))), abi.encodePacked(offer));
    }

    function test_SignalsHaveTheSameDigests() public view {
        uint256 deployment = _uint(".deployment");
        assertEq(Messages.skip(deployment, 5), _uint(".messages.skipRound5"));
        assertEq(Messages.revokeSkip(deployment, 5), _uint(".messages.revokeSkipRound5"));
        assertEq(Messages.keys(deployment, 1, _hash(".header.keyId")), _uint(".messages.keysSerial1"));
    }

    function test_BatchReadsTheSame() public view {
        Batch memory batch;
        batch.header = _header();
        batch.chunks = new Chunk[](1);
        batch.chunks[0].data = _words(".chunk.data");
        batch.chunks[0].commitment = _uint(".chunk.commitment");
        // The vectors have no proof. `Chunks.check` looks only at its form.
        batch.chunks[0].proof = _signal(0, "");
        batch.outcomes = vm.parseJsonBytes(_json(), ".outcomes");
        this.checkBatch(batch);
    }

    /// @dev External, because the libraries read calldata. `Chunks.check` reverts on another data hash.
    function checkBatch(Batch calldata batch) external view {
        assertEq(Messages.batch(_uint(".deployment"), batch.header), _uint(".messages.batch"));
        (Statement[] memory statements, Extent[] memory extents) = Chunks.check(batch, _uint(".deployment"));
        assertEq(statements[0].inputs[1], _uint(".chunk.z"));
        assertEq(statements[0].inputs[2], _uint(".chunk.y"));
        assertEq(
            abi.encodePacked(Chunks.invokedOn(extents, 1, batch.outcomes.length)),
            abi.encode(_hash(".bundles.depositAndOpen.termsHash"), _hash(".bundles.forcedExit.termsHash"))
        );

        Payout memory call;
        Chunks.readPayout(Chunks.payouts(extents[0])[Chunks.PAYOUT_WORDS:], call);
        uint256 digest = Words.digest(vm.parseJsonBytes(_json(), ".bundles.call.payloads[0]"));
        assertEq(abi.encode(call), abi.encode(true, 1, TOKEN_B, RECIPIENT, 20, digest, 255, _uint(".alice.owner")));
    }

    function test_ProxyStartsAtTheEmptySubtree() public view {
        assertEq(proxy.status().root, _uint(".format2.emptySubtree"));
    }

    function test_MarksAndManifestReadTheSame() public view {
        Batch memory batch = _withPreamble(_words(".format2.batch.data"));
        batch.outcomes = hex"01";
        batch.payloads = new bytes[](1);
        batch.payloads[0] = vm.parseJsonBytes(_json(), ".format2.batch.manifest");
        _certify(batch);
        this.checkRouting(batch, 0);
        this.checkRouting(batch, 1);
    }

    function checkRouting(Batch calldata batch, uint8 chain) external view {
        (, Extent[] memory extents) = Chunks.check(batch, _uint(".deployment"));
        Chunks.checkPayloads(extents, batch.payloads, 0);
        (bool found, Leg leg) = Manifests.legOf(extents, batch.payloads, 2);
        assertFalse(found);
        (found, leg) = Manifests.legOf(extents, batch.payloads, chain);
        assertTrue(found);
        assertEq(Manifests.link(leg), _field("legs", chain, "link"));
        assertEq(Manifests.fee(leg), _field("legs", chain, "fee"));
        assertEq(Manifests.needs(leg), _field("legs", chain, "needs"));
        assertEq(Chunks.takeMarks(extents, chain, _field("marks", chain, "old")), _field("marks", chain, "new"));
        assertEq(Chunks.invokedOn(extents, 0, 1)[0], _hash(".bundles.transfer.termsHash"));
    }

    /// @dev A batch of this one chunk.
    function _withPreamble(uint256[] memory data) private view returns (Batch memory batch) {
        (batch.header.oldRoot, batch.header.newRoot, batch.header.time) = (data[1], data[2], uint64(data[3] >> 48));
        batch.chunks = new Chunk[](1);
        batch.chunks[0] = Chunk(data, 0, _signal(0, ""));
    }

    function _field(string memory list, uint8 index, string memory name) private view returns (uint256) {
        return _uint(string.concat(".format2.batch.", list, "[", vm.toString(index), "].", name));
    }

    function _header() private view returns (Header memory) {
        return abi.decode(
            bytes.concat(
                abi.encode(_uint(".header.number"), _uint(".header.oldRoot"), _uint(".header.newRoot")),
                abi.encode(_uint(".header.voterRoot"), _uint(".header.nextVoterRoot"), _uint(".header.dataHash")),
                abi.encode(_uint(".header.keyId"), _uint(".header.circuit"), _uint(".header.time")),
                abi.encode(_uint(".header.round"), _uint(".header.producer"), _uint(".header.payee"))
            ),
            (Header)
        );
    }

    function _proxyOn(uint8 chain) private returns (IProxy) {
        return _deploy(Config(_uint(".deployment"), chain, 0, 0, 0, 0), _start(), proxy.keySet());
    }

    /// @dev These bundles are signed, not invoked, so no receive carries their expiry.
    function _first(uint256[4] memory step) private pure returns (uint256[4] memory) {
        step[0] |= uint256(Steps.NEVER) << 184;
        return step;
    }

    function _hash(string memory key) private view returns (bytes32) {
        return bytes32(_uint(key));
    }

    function _uint(string memory key) private view returns (uint256) {
        return vm.parseJsonUint(_json(), key);
    }

    function _words(string memory key) private view returns (uint256[] memory) {
        return vm.parseJsonUintArray(_json(), key);
    }

    function _json() private view returns (string memory) {
        return vm.readFile("../primitives/vectors.json");
    }
}
