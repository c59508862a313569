// SPDX-License-Identifier: Apache-2.0
pragma solidity 0.8.39;

import {Errors} from "../src/interfaces/Errors.sol";
import {IProxy} from "../src/interfaces/IProxy.sol";
import {Batch, Status} from "../src/interfaces/Types.sol";
import {Steps} from "../src/libraries/Steps.sol";
import {Fixture} from "./support/Fixture.sol";
import {R, Trapdoor} from "./support/Trapdoor.sol";

contract FinalizeTest is Fixture {
    function test_BatchPinsItsRoots() public {
        uint64 deployedIn = proxy.status().finalizedIn;
        _mine(5);
        Batch memory batch = _batch(3);
        batch.header.nextVoterRoot = 9;
        _seal(batch);
        vm.expectEmit();
        emit IProxy.Finalized(1, batch.header.newRoot, deployedIn);
        _finalize(batch);
        Status memory status = proxy.status();
        assertEq(status.root, batch.chunks[2].data[OWN_MARK + 3]);
        assertEq(status.voterRoot, 9);
        assertEq(status.time, batch.header.time);
        assertEq(status.finalizedIn, deployedIn + 5);
    }

    function test_AllProofsShareOnePairingCall() public {
        Batch memory batch = _batch(4);
        vm.expectCall(address(0x0f), "", 1);
        _finalize(batch);
    }

    function testFuzz_ChangedProofIsRefused(uint8 which, uint16 position, uint8 bit) public {
        Batch memory batch = _batch(2);
        bytes memory proof = which % 3 == 2 ? batch.certificate : batch.chunks[which % 3].proof;
        proof[position % 512] ^= bytes1(0x01) << bit % 8;
        _refused(batch, Errors.InvalidProof.selector);
    }

    function test_WellFormedWrongProofIsRefused() public {
        Batch memory batch = _batch(1);
        batch.certificate = Trapdoor.shiftC(batch.certificate, 1);
        _refused(batch, Errors.InvalidProof.selector);
        batch = _batch(2);
        (batch.chunks[0].proof, batch.chunks[1].proof) = (batch.chunks[1].proof, batch.chunks[0].proof);
        _refused(batch, Errors.InvalidProof.selector);
    }

    function test_TwoBadProofsCannotCancel() public {
        Batch memory batch = _batch(2);
        batch.chunks[0].proof = Trapdoor.shiftC(batch.chunks[0].proof, 1);
        batch.chunks[1].proof = Trapdoor.shiftC(batch.chunks[1].proof, R - 1);
        _refused(batch, Errors.InvalidProof.selector);
    }

    /// @dev Whatever the hash left out could be chosen after the weights, so that errors cancel.
    function test_WeightsAreDrawnFromEveryKeyProofAndInput() public {
        Batch memory batch = _batch(2);
        bytes memory keys = proxy.keySet();
        bytes32 tag = "lockstep/1/batch";
        uint256 message = _word(abi.encode(tag, DEPLOYMENT, batch.header));
        bytes32 seed = keccak256(abi.encode(keccak256(keys), keccak256(Trapdoor.slice(keys, 672, 640)), 1));
        seed = keccak256(abi.encodePacked(seed, batch.certificate, batch.header.voterRoot, message));
        seed = keccak256(abi.encode(seed, keccak256(Trapdoor.slice(keys, 3488, 768)), 2));
        for (uint256 i; i < 2; ++i) {
            seed = keccak256(abi.encodePacked(seed, batch.chunks[i].proof, _inputs(batch.chunks[i])));
        }
        bytes memory cTerms;
        for (uint256 i; i < 2; ++i) {
            uint256 weight = (uint256(keccak256(abi.encode(seed, i + 1))) >> 128) + 1;
            cTerms = abi.encodePacked(cTerms, Trapdoor.slice(batch.chunks[i].proof, 384, 128), weight);
        }
        vm.expectCall(address(0x0c), cTerms, 1);
        _finalize(batch);
    }

    function test_PointAtInfinityIsRefused() public {
        uint16[4] memory bounds = [0, 128, 384, 512];
        for (uint256 point; point < 3; ++point) {
            Batch memory batch = _batch(1);
            for (uint256 i = bounds[point]; i < bounds[point + 1]; ++i) {
                batch.chunks[0].proof[i] = 0;
            }
            _refused(batch, Errors.MalformedProof.selector);
        }
    }

    function test_PointThatNegatesToInfinityIsRefused() public {
        Batch memory batch = _batch(1);
        batch.certificate = bytes.concat(
            new bytes(80),
            hex"1a0111ea397fe69a4b1ba7b6434bacd764774b84f38512bf6730d2a0f6b0f6241eabfffeb153ffffb9feffffffffaaab",
            Trapdoor.slice(batch.certificate, 128, 384)
        );
        _refused(batch, Errors.MalformedProof.selector);
    }

    function test_ProofOfWrongLengthIsRefused() public {
        Batch memory batch = _batch(1);
        batch.certificate = bytes.concat(batch.certificate, hex"00");
        _refused(batch, Errors.MalformedProof.selector);
        batch = _batch(2);
        batch.chunks[0].proof = Trapdoor.slice(batch.chunks[0].proof, 0, 511);
        _refused(batch, Errors.MalformedProof.selector);
    }

    function test_ChangedDataIsRefused() public {
        _fund();
        _pay(CHAIN, address(token), BOB, 5);
        Batch memory batch = _batch(1);
        batch.chunks[0].data[_payoutsAt(batch.chunks[0]) + 6] += 1;
        _refused(batch, Errors.DataHashMismatch.selector);
        // Even a quorum cannot stand in for the chunk's proof.
        _refused(_certify(batch), Errors.InvalidProof.selector);
    }

    function test_ChangedOutcomesAreRefused() public {
        Batch memory batch = _batch(1);
        batch.outcomes = hex"52";
        _refused(batch, Errors.DataHashMismatch.selector);
    }

    function test_ChangedCommitmentIsRefused() public {
        Batch memory batch = _batch(1);
        batch.chunks[0].commitment += 1;
        _refused(batch, Errors.InvalidProof.selector);
    }

    function test_ChangedHeaderIsRefused() public {
        for (uint256 field; field < 5; ++field) {
            Batch memory batch = _batch(1);
            if (field == 0) batch.header.payee = BOB;
            if (field == 1) batch.header.round += 1;
            if (field == 2) batch.header.nextVoterRoot += 1;
            if (field == 3) batch.header.producer = 0;
            if (field == 4) batch.header.number += 1;
            _refused(batch, Errors.InvalidProof.selector);
        }
    }

    function test_ReplayedBatchIsRefusedEvenWithRerandomisedProofs() public {
        _fund();
        _pay(CHAIN, address(token), BOB, 5);
        Batch memory batch = _batch(1);
        batch.certificate = Trapdoor.rerandomise(batch.certificate);
        _finalize(batch);
        _refused(batch, Errors.BatchReplayed.selector);
        batch.chunks[0].proof = Trapdoor.rerandomise(batch.chunks[0].proof);
        _refused(batch, Errors.BatchReplayed.selector);
        assertEq(token.balanceOf(BOB), 5);
    }

    function test_TimeCannotGoBack() public {
        _refused(_withTime(_batch(1), _start().time - 1), Errors.TimeWentBack.selector);
        _finalize(_withTime(_batch(1), _start().time));
    }

    function test_TimeBeyondFortyBitsIsRefused() public {
        _refused(_withTime(_batch(1), 1 << 40), Errors.TimeOutOfRange.selector);
        _finalize(_withTime(_batch(1), (1 << 40) - 1));
    }

    function test_WordPlusModulusIsRefused() public {
        changes.push(1);
        Batch memory batch = _batch(1);
        batch.chunks[0].data[AFTER_MARKS] += R;
        _refused(_seal(batch), Errors.NonCanonicalWord.selector);
        batch = _batch(1);
        batch.chunks[0].commitment += R;
        _refused(_seal(batch), Errors.NonCanonicalWord.selector);
        batch = _batch(1);
        batch.header.nextVoterRoot += R;
        _refused(_seal(batch), Errors.NonCanonicalWord.selector);
    }

    function test_ChunkWithWrongPreambleIsRefused() public {
        bytes4[4] memory reasons = [
            Errors.WrongDeployment.selector,
            Errors.ChunkRootMismatch.selector,
            Errors.WrongNewRoot.selector,
            Errors.ChunkTimeMismatch.selector
        ];
        for (uint256 i; i < 4; ++i) {
            Batch memory batch = _batch(2);
            batch.chunks[1].data[i] -= 1 << 48;
            _refused(_seal(batch), reasons[i]);
        }
    }

    function test_ChunkWithWrongLengthsIsRefused() public {
        Batch memory batch = _batch(1);
        batch.chunks[0].data[3] += 1 << 16;
        _refused(_seal(batch), Errors.MalformedChunk.selector);
        batch.chunks[0].data = new uint256[](3);
        _refused(_seal(batch), Errors.MalformedChunk.selector);
        terms.push(1 << 232);
        _refused(_batch(1), Errors.MalformedChunk.selector);
        payouts.push(5 << 232);
        _refused(_batch(1), Errors.MalformedChunk.selector);
    }

    function test_ChunkWithWrongKindsIsRefused() public {
        _addStep(Steps.exit(0, LEAF));
        _refused(_batch(1), Errors.MalformedChunk.selector);
        _addPayout([uint256(4 << 232), 0, 0, 0, 0, 0]);
        _refused(_batch(1), Errors.MalformedChunk.selector);
    }

    function test_ProofOfAnotherCircuitIsRefused() public {
        Batch memory batch = _batch(1);
        batch.header.circuit = 1;
        _refused(_certify(batch), Errors.InvalidProof.selector);
        batch.header.circuit = 2;
        _refused(_seal(batch), Errors.UnknownCircuit.selector);
        batch.header.circuit = 1;
        _finalize(_seal(batch));
    }

    function test_LaggingProxyCatchesUpAcrossVoterChanges() public {
        IProxy lagging = _deploy(_config(), _start(), proxy.keySet());
        Batch[] memory batches = new Batch[](4);
        for (uint256 i; i < batches.length; ++i) {
            batches[i] = _batch(1);
            batches[i].header.nextVoterRoot = 100 + i;
            _finalize(_seal(batches[i]));
        }
        proxy = lagging;
        _refused(batches[3], Errors.BatchOutOfOrder.selector);
        for (uint256 i; i < batches.length; ++i) {
            _finalize(batches[i]);
        }
        Batch memory stale = _batch(1);
        stale.header.voterRoot = 102;
        _refused(_seal(stale), Errors.WrongVoterRoot.selector);
    }

    function test_BatchSentByAContractIsRecorded() public {
        Batch memory batch = _batch(1);
        vm.expectEmit();
        emit IProxy.BatchRecorded(1, abi.encodeCall(IProxy.finalize, (batch)));
        proxy.finalize(batch);

        batch = _batch(1);
        vm.recordLogs();
        _finalize(batch);
        assertEq(vm.getRecordedLogs().length, 1);
    }

    function test_BatchSentByADelegatedAccountIsRecorded() public {
        Batch memory batch = _batch(1);
        vm.etch(RELAYER, abi.encodePacked(hex"ef0100", receiver));
        vm.expectEmit();
        emit IProxy.BatchRecorded(1, abi.encodeCall(IProxy.finalize, (batch)));
        _finalize(batch);
    }
}
