// SPDX-License-Identifier: Apache-2.0
pragma solidity 0.8.39;

import {Vm} from "forge-std/Vm.sol";
import {DevToken} from "../src/devnet/DevToken.sol";
import {IProxy} from "../src/interfaces/IProxy.sol";
import {Batch, Config, Request} from "../src/interfaces/Types.sol";
import {Steps} from "../src/libraries/Steps.sol";
import {Fixture} from "./support/Fixture.sol";
import {LingeringToken, Quirk, QuirkyReceiver, QuirkyToken} from "./support/Hostile.sol";
import {R} from "./support/Trapdoor.sol";

/// @notice The gas of whole transactions, calldata included. Running these rewrites `snapshots/GasTest.json`.
contract GasTest is Fixture {
    uint128 private constant AMOUNT = 1234.567890123456789 ether;
    uint256 private constant COUNT = 8;
    /// @dev The most that the aggregator seals in a batch.
    uint256 private constant MAX_CHUNKS = 16;
    uint256 private constant MAX_BUNDLES = 256;
    uint256 private constant MAX_BYTES = 96 * 1024;
    uint256 private constant MAX_EFFECT_GAS = 8_000_000;
    /// @dev EIP-7825's limit on a transaction.
    uint256 private constant MAX_GAS = 1 << 24;
    /// @dev What the aggregator charges for each part of a batch: `gas` in `primitives/src/fees.rs`.
    uint256 private constant BATCH = 450_000;
    uint256 private constant FURTHER_BATCH = 200_000;
    uint256 private constant CHUNK = 75_000;
    uint256 private constant ENTRY = 45_000;
    uint256 private constant LOCK = 60_000;
    uint256 private constant PAYOUT = 175_000;
    uint256 private constant CALL = 750_000;
    /// @dev A devnet's larger circuit. A transfer takes one slot.
    uint256 private constant CHUNK_SLOTS = 9;

    function setUp() public override {
        super.setUp();
        // So that each batch also pays for changing the least fee.
        legFee = 123 * FEE + 456_789;
    }

    function test_Proofs() public {
        uint256 one = _cost(1);
        _record("fixed cost, a batch of one chunk", one, BATCH);
        // The precompile's discount grows with the number of terms, so the second chunk is the dearest.
        (uint256 previous, uint256 dearest) = (one, 0);
        for (uint256 chunks = 2; chunks <= MAX_CHUNKS; ++chunks) {
            uint256 cost = _cost(chunks);
            if (cost - previous > dearest) dearest = cost - previous;
            previous = cost;
        }
        _record("dearest further chunk", dearest, CHUNK);
        _record("each further chunk, mean of 15", (previous - one) / (MAX_CHUNKS - 1), CHUNK);
    }

    function test_IdleChainPaysTheUsual() public {
        uint256 usual = _cost(1);
        uint256 used = _costOf(abi.encodeCall(IProxy.finalize, (_later(1001, 0))));
        _record("batch after 1000 idle batches", used, BATCH);
        assertLe(used, usual + 500);
    }

    function test_FurtherSettledBatch() public {
        _record("further settled batch", _dearestFurther(_batches(16)), FURTHER_BATCH);
    }

    /// @dev The last batch of each list is settled, and needs all before it.
    function test_FurtherRecordedBatch() public {
        (uint256 previous, uint256 dearest) = (_cost(1), 0);
        for (uint64 count = 1; count < 16; ++count) {
            Batch[] memory batches = new Batch[](count + 1);
            for (uint64 i; i < count; ++i) {
                batches[i] = _batch(1);
                batches[i].header.number = i + 1;
                _withManifest(batches[i], bytes.concat(_leg(0, i, legFee, 0), _leg(OTHER_CHAIN, i, legFee, 0)));
            }
            batches[count] = _later(count + 1, type(uint128).max >> 128 - count);
            uint256 cost = _costOf(abi.encodeCall(IProxy.finalizeMany, (batches)));
            if (cost - previous > dearest) dearest = cost - previous;
            previous = cost;
        }
        _record("further recorded batch", dearest, FURTHER_BATCH);
    }

    /// @dev Each circuit in a list needs a pair and four points of its own, once.
    function test_FurtherBatchOfAnotherCircuit() public {
        Batch[] memory batches = _batches(2);
        batches[1].header.circuit = 1;
        _seal(batches[1]);
        _record("further batch of another circuit", _dearestFurther(batches), FURTHER_BATCH + CHUNK);
    }

    function test_MarksAndLegsOfEveryChain() public {
        uint256 narrow = _cost(1);
        _touchEveryChain();
        _record("each further chain's mark and leg, mean of 14", (_cost(1) - narrow) / 14, 3000);
    }

    function test_LockFitsItsBudget() public {
        _invoke(_request(NATIVE, 1));
        _invoke(_request(NATIVE, 1));
        proxy.lock(1);
        _record("first lock", _lastCost(), LOCK);
        proxy.lock(2);
        _record("further lock", _lastCost(), LOCK);
    }

    function test_WholeTransfer() public {
        legFee = FEE;
        Config memory config = _config();
        config.chain = OTHER_CHAIN;
        DevToken[2] memory assets = [new DevToken("In", "I", 18), new DevToken("Out", "O", 18)];
        IProxy destination = _deploy(config, _start(), proxy.keySet());
        assets[1].mint(address(destination), 1e30);
        // A proxy in use already holds the token, and its payee has a claim.
        assets[0].mint(address(proxy), 1e30);
        _invokeLocked(NATIVE, 1);
        _outcome(CHAIN, REFUNDED);
        touched = [0];
        proxy.finalize(_withLeg(_batch(1), 0, 0));
        touched = [CHAIN, OTHER_CHAIN];

        uint256 state = vm.snapshotState();
        vm.snapshotValue("whole ERC-20 transfer, alone", _transfers(1, assets, destination));
        vm.revertToState(state);
        uint256 most = MAX_EFFECT_GAS / PAYOUT;
        vm.snapshotValue("transfers in the fullest batch", most);
        vm.snapshotValue(
            "whole ERC-20 transfer, share of the fullest batch", _transfers(most, assets, destination) / most
        );
    }

    function test_Changes() public {
        uint256 base = _cost(1);
        for (uint256 i; i < 64; ++i) {
            changes.push(2 << 232 | (0x212345 + i) << 128 | AMOUNT);
            changes.push(3 << 232 | (0x254321 + i) << 128 | AMOUNT);
        }
        _record("each further transfer, mean of 64", (_cost(1) - base) / 64, 1000);
    }

    function test_PayoutToANewHolder() public {
        DevToken plain = new DevToken("Plain", "P", 18);
        plain.mint(address(proxy), 1e30);
        uint256 base = _cost(1);
        _pay(CHAIN, address(plain), BOB, AMOUNT);
        _record("first ERC-20 payout to a new holder", _cost(1) - base, 40_000);
        for (uint256 i; i < COUNT; ++i) {
            _pay(CHAIN, address(plain), address(bytes20(keccak256(abi.encode(i)))), AMOUNT);
        }
        _record("each ERC-20 payout to a new holder, mean of 8", (_cost(1) - base) / COUNT, 40_000);
    }

    function test_WorstPayoutFitsItsBudget() public {
        uint256 base = _cost(1);
        for (uint256 i; i < COUNT; ++i) {
            _pay(CHAIN, _burner(), BOB, type(uint128).max);
        }
        _record("worst payout", (_cost(1) - base) / COUNT, PAYOUT);
    }

    function test_WorstCallFitsItsBudget() public {
        uint256 base = _cost(1);
        for (uint256 i; i < COUNT; ++i) {
            _call(CHAIN, _burner(), address(receiver), type(uint128).max, _longestData());
        }
        _record("call whose token fails", (_cost(1) - base) / COUNT, CALL);
        for (uint256 i; i < COUNT; ++i) {
            _worstCall(Quirk.HugeRevert);
        }
        _record("call whose target reverts at length", (_cost(1) - base) / COUNT, CALL);
        for (uint256 i; i < COUNT; ++i) {
            _worstCall(Quirk.BurnsGas);
        }
        _record("worst call", (_cost(1) - base) / COUNT, CALL);
    }

    function test_WorstRefundFitsItsBudget() public {
        for (uint256 i; i <= COUNT; ++i) {
            _lockWorstRefund();
        }
        _record("worst refund, with its entry", _costOfEntries(REFUNDED), PAYOUT + 30_000);
    }

    function test_ConsumedEntryFitsItsBudget() public {
        for (uint256 i; i <= COUNT; ++i) {
            _invokeLocked(address(token), AMOUNT);
        }
        _record("each applied deposit, with its terms", _costOfEntries(APPLIED), 30_000);
    }

    function test_LongestBundleFitsItsBudget() public {
        Request memory request = _request(address(token), AMOUNT);
        request.steps = new uint256[4][](7);
        request.lock = true;
        for (uint256 i; i < 7; ++i) {
            request.steps[i] = [R - 1, R - 1, R - 1, R - 1];
        }
        for (uint256 i; i <= COUNT; ++i) {
            _invoke(request);
        }
        _record("each applied bundle of 8 steps, with its terms", _costOfEntries(APPLIED), ENTRY);
    }

    function test_HeaviestBatchOfPayoutsAfterAnyRepricing() public {
        _setGasScale(type(uint16).max);
        test_HeaviestBatchOfPayouts();
    }

    function test_HeaviestBatchOfPayouts() public {
        for (uint256 i; i < MAX_EFFECT_GAS / PAYOUT; ++i) {
            _pay(CHAIN, _burner(), BOB, type(uint128).max);
        }
        _recordHeaviest("heaviest batch of payouts");
    }

    function test_HeaviestBatchOfCallsAfterAnyRepricing() public {
        _setGasScale(type(uint16).max);
        test_HeaviestBatchOfCalls();
    }

    function test_HeaviestBatchOfCalls() public {
        for (uint256 i; i < MAX_EFFECT_GAS % CALL / PAYOUT; ++i) {
            _pay(CHAIN, _burner(), BOB, type(uint128).max);
        }
        for (uint256 i; i < MAX_EFFECT_GAS / CALL; ++i) {
            _worstCall(Quirk.BurnsGas);
        }
        _recordHeaviest("heaviest batch of calls");
    }

    function test_HeaviestBatchOfRefundsAfterAnyRepricing() public {
        _setGasScale(type(uint16).max);
        test_HeaviestBatchOfRefunds();
    }

    function test_HeaviestBatchOfRefunds() public {
        for (uint256 i; i < MAX_EFFECT_GAS / (ENTRY + PAYOUT); ++i) {
            _lockWorstRefund();
            _outcome(CHAIN, REFUNDED);
        }
        _recordHeaviest("heaviest batch of refunds");
    }

    function test_FirstFeeClaim() public {
        uint256 base = _cost(1);
        _apply(_invokeLocked(address(token), AMOUNT));
        _record("first applied deposit, with a new payee's claim", _cost(1) - base, 85_000);
    }

    function test_Deposit() public {
        vm.prank(ALICE);
        proxy.deposit{value: FEE + AMOUNT}(NATIVE, AMOUNT, R - 1);
        vm.snapshotValue("first native deposit", _lastCost());
    }

    /// @dev Fills every other limit, with what is dearest to read: other chains' payouts and outcomes. A contract
    /// sends the batch, so it is logged too. It needs as many records as a leg can name.
    function _recordHeaviest(string memory name) private {
        while (outcomes.length < MAX_BUNDLES) _outcome(OTHER_CHAIN, REVOKED);
        uint256 room = MAX_BYTES - 32 * payouts.length - 1056 * payloads.length;
        for (uint256 i; i < room / (6 * 32); ++i) {
            _pay(OTHER_CHAIN, BOB, ALICE, type(uint128).max);
            for (uint256 j = payouts.length - 3; j < payouts.length; ++j) {
                payouts[j] = R - 1;
            }
        }
        Batch memory batch = _batch(MAX_CHUNKS);
        batch.header.number = 129;
        bytes memory manifest;
        for (uint8 chain; chain < 16; ++chain) {
            manifest = bytes.concat(manifest, _leg(chain, 0, legFee, type(uint128).max));
        }
        _withManifest(batch, manifest);
        for (uint64 number = 1; number <= 128; ++number) {
            proxy.finalize(_foreign(number));
        }
        proxy.finalize{gas: MAX_GAS}(batch);
        // The limit must also cover a last frame that is reserved in full and hardly used.
        uint256 cost = _lastCost();
        _record(proxy.gasScale() == 16 ? name : string.concat(name, ", after a repricing"), cost, MAX_GAS - CALL);
    }

    /// @dev A new token that uses all its gas and succeeds, then a new target that fails.
    function _worstCall(Quirk quirk) private {
        LingeringToken asset = new LingeringToken();
        asset.mint(address(proxy), type(uint128).max);
        QuirkyReceiver target = new QuirkyReceiver();
        target.set(quirk, proxy);
        _call(CHAIN, address(asset), address(target), type(uint128).max, _longestData());
    }

    function _lockWorstRefund() private {
        QuirkyToken asset = new QuirkyToken();
        asset.mint(ALICE, AMOUNT);
        _invokeLocked(address(asset), AMOUNT);
        asset.set(Quirk.HugeRevert, proxy);
    }

    function _longestData() private pure returns (bytes memory data) {
        for (uint256 i; i < 32; ++i) {
            data = abi.encodePacked(data, type(uint256).max);
        }
    }

    /// @dev Leaves out the first entry, which also bears what a batch pays once.
    function _costOfEntries(uint8 outcome) private returns (uint256) {
        uint256[2] memory costs;
        for (uint256 run; run < 2; ++run) {
            for (uint64 i; i <= run * COUNT; ++i) {
                if (outcome == APPLIED) _addTerms(i);
                _outcome(CHAIN, outcome);
            }
            costs[run] = _cost(1);
        }
        return (costs[1] - costs[0]) / COUNT;
    }

    /// @dev A token that is new to the proxy, and whose `transfer` uses up the whole frame.
    function _burner() private returns (address) {
        QuirkyToken asset = new QuirkyToken();
        asset.mint(address(proxy), type(uint128).max);
        asset.set(Quirk.HugeRevert, proxy);
        return address(asset);
    }

    /// @dev What all the transactions of so many transfers in one batch are charged, on both chains.
    function _transfers(uint256 count, DevToken[2] memory assets, IProxy destination) private returns (uint256 used) {
        for (uint256 i; i < count; ++i) {
            used += _transfer(i, assets);
        }
        proxy.lock(proxy.status().length);
        used += vm.lastCallGas().gasTotalUsed;
        Batch memory batch = _withLeg(_batch((count + CHUNK_SLOTS - 1) / CHUNK_SLOTS), 1, 0);
        uint256 fixedPart = BATCH + CHUNK * (batch.chunks.length - 1);
        _send(proxy, abi.encodeCall(IProxy.finalize, (batch)));
        used += vm.lastCallGas().gasTotalUsed;
        assertLe(_lastCost(), fixedPart + count * ENTRY);
        _send(destination, abi.encodeCall(IProxy.finalize, (batch)));
        used += vm.lastCallGas().gasTotalUsed;
        assertLe(_lastCost(), fixedPart + count * PAYOUT);
        assertEq(assets[1].balanceOf(address(destination)), 1e30 - count * AMOUNT);
    }

    /// @dev A new sender approves and invokes a transfer to a new holder, which is added to the next batch.
    function _transfer(uint256 seed, DevToken[2] memory assets) private returns (uint256 used) {
        address user = address(bytes20(keccak256(abi.encode(seed))));
        assets[0].mint(user, 2 * AMOUNT);
        vm.deal(user, 1 ether);
        vm.startPrank(user, user);
        assets[0].approve(address(proxy), AMOUNT);
        used = vm.lastCallGas().gasTotalUsed;
        vm.recordLogs();
        uint64 index = proxy.transfer{value: FEE}(
            address(assets[0]), AMOUNT, 0x512345, address(assets[1]), AMOUNT, Steps.account(user), Steps.NEVER
        );
        used += vm.lastCallGas().gasTotalUsed;
        vm.stopPrank();
        _noteTerms(index);
        _apply(index);
        changes.push(4 << 232 | 0x512345 << 128 | uint256(AMOUNT));
        changes.push(3 << 232 | 0x254321 << 128 | uint256(AMOUNT));
        _pay(OTHER_CHAIN, address(assets[1]), user, AMOUNT);
    }

    /// @dev The most that any of these batches adds to a list of those before it.
    function _dearestFurther(Batch[] memory batches) private returns (uint256 dearest) {
        uint256 previous = _costOf(abi.encodeCall(IProxy.finalize, (batches[0])));
        for (uint256 count = 2; count <= batches.length; ++count) {
            Batch[] memory list = new Batch[](count);
            for (uint256 i; i < count; ++i) {
                list[i] = batches[i];
            }
            uint256 cost = _costOf(abi.encodeCall(IProxy.finalizeMany, (list)));
            if (cost - previous > dearest) dearest = cost - previous;
            previous = cost;
        }
    }

    /// @dev Finalizes the next batch, then undoes it.
    function _cost(uint256 chunks) private returns (uint256) {
        return _costOf(abi.encodeCall(IProxy.finalize, (_batch(chunks))));
    }

    function _costOf(bytes memory input) private returns (uint256 used) {
        uint256 state = vm.snapshotState();
        _send(proxy, input);
        used = _lastCost();
        vm.revertToState(state);
    }

    /// @dev Before refunds for cleared storage, since a gas limit must cover that much.
    function _lastCost() private view returns (uint256) {
        Vm.Gas memory gas = vm.lastCallGas();
        return gas.gasTotalUsed + uint64(gas.gasRefunded);
    }

    function _record(string memory name, uint256 used, uint256 limit) private {
        vm.snapshotValue(name, used);
        assertLe(used, limit);
    }
}
