// SPDX-License-Identifier: Apache-2.0
pragma solidity 0.8.39;

import {Vm} from "forge-std/Vm.sol";
import {DevToken} from "../src/devnet/DevToken.sol";
import {Batch, Request} from "../src/interfaces/Types.sol";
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

    function test_Proofs() public {
        uint256 one = _cost(1);
        _record("fixed cost, a batch of one chunk", one, 450_000);
        // The precompile's discount grows with the number of terms, so the second chunk is the dearest.
        (uint256 previous, uint256 dearest) = (one, 0);
        for (uint256 chunks = 2; chunks <= MAX_CHUNKS; ++chunks) {
            uint256 cost = _cost(chunks);
            if (cost - previous > dearest) dearest = cost - previous;
            previous = cost;
        }
        _record("dearest further chunk", dearest, 70_000);
        _record("each further chunk, mean of 15", (previous - one) / (MAX_CHUNKS - 1), 70_000);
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
        _record("worst payout", (_cost(1) - base) / COUNT, 175_000);
    }

    function test_WorstCallFitsItsBudget() public {
        uint256 base = _cost(1);
        for (uint256 i; i < COUNT; ++i) {
            _call(CHAIN, _burner(), address(receiver), type(uint128).max, _longestData());
        }
        _record("call whose token fails", (_cost(1) - base) / COUNT, 750_000);
        for (uint256 i; i < COUNT; ++i) {
            _worstCall(Quirk.HugeRevert);
        }
        _record("call whose target reverts at length", (_cost(1) - base) / COUNT, 750_000);
        for (uint256 i; i < COUNT; ++i) {
            _worstCall(Quirk.BurnsGas);
        }
        _record("worst call", (_cost(1) - base) / COUNT, 750_000);
    }

    function test_WorstRefundFitsItsBudget() public {
        for (uint256 i; i <= COUNT; ++i) {
            _lockWorstRefund();
        }
        _record("worst refund, with its entry", _costOfEntries(REFUNDED), 175_000 + 30_000);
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
        _record("each applied bundle of 8 steps, with its terms", _costOfEntries(APPLIED), 45_000);
    }

    function test_HeaviestBatchOfPayouts() public {
        for (uint256 i; i < MAX_EFFECT_GAS / 175_000; ++i) {
            _pay(CHAIN, _burner(), BOB, type(uint128).max);
        }
        _recordHeaviest("heaviest batch of payouts");
    }

    function test_HeaviestBatchOfCalls() public {
        for (uint256 i; i < MAX_EFFECT_GAS % 750_000 / 175_000; ++i) {
            _pay(CHAIN, _burner(), BOB, type(uint128).max);
        }
        for (uint256 i; i < MAX_EFFECT_GAS / 750_000; ++i) {
            _worstCall(Quirk.BurnsGas);
        }
        _recordHeaviest("heaviest batch of calls");
    }

    function test_HeaviestBatchOfRefunds() public {
        for (uint256 i; i < MAX_EFFECT_GAS / (45_000 + 175_000); ++i) {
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
    /// sends the batch, so it is logged too.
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
        proxy.finalize{gas: MAX_GAS}(batch);
        // The limit must also cover a last frame that is reserved in full and hardly used.
        _record(name, _lastCost(), MAX_GAS - 750_000);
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

    /// @dev Finalizes the next batch, then undoes it.
    function _cost(uint256 chunks) private returns (uint256 used) {
        Batch memory batch = _batch(chunks);
        uint256 state = vm.snapshotState();
        vm.prank(RELAYER, RELAYER);
        proxy.finalize(batch);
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
