import assert from "node:assert/strict";
import { test } from "node:test";
import { type EvmConfig, type Offer, type Step, coinOf } from "@lockstep/sdk";
import { type Hex, domainSeparator, encodeAbiParameters, toFunctionSelector, toHex } from "viem";
import type { Overview, Safeguards } from "../src/chains/aggregator.js";
import type { Delivery, Standing } from "../src/chains/native.js";
import { EvmNode } from "../src/chains/node.js";
import { Refusal } from "../src/chains/transport.js";
import { wasPaid } from "../src/follow/outcome.js";
import { checkOpen, checkProxy, proxyWarnings } from "../src/plan/caution.js";
import { comingLeastFee, offersFor } from "../src/plan/price.js";
import { isRepeat } from "../src/plan/repeat.js";
import { bestTrade, largestInput } from "../src/plan/trade.js";
import { dataFee, gasPrices } from "../src/send/gas.js";
import { permitTerms } from "../src/send/permit.js";
import { failure, filled } from "./support.js";

const config = { index: 1, name: "B", chainId: 5, proxy: filled("b0", 20), maxGasPrice: "100" } as EvmConfig;
const sound: Standing = {
  version: 2,
  now: 1000,
  batch: 4n,
  minFee: 20n,
  feeFloor: 10n,
  freezeDelay: 100,
  frozen: false,
  oldestLock: 900,
  noticedAt: 0,
  keysUsableAt: 0,
  keysLapseAt: 0,
};
const word = (value: bigint) => toHex(value, { size: 32 });

/** A node that answers by method, and calls by their function's signature. It refuses all else. */
function nodeOf(answers: Record<string, Hex>): EvmNode {
  return new EvmNode(<T>(method: string, call?: unknown) => {
    const asked = (key: string) =>
      method === "eth_call"
        ? key.endsWith(")") && (call as { data: Hex }).data.startsWith(toFunctionSelector(key))
        : key === method;
    const answer = Object.entries(answers).find(([key]) => asked(key))?.[1];
    return answer ? Promise.resolve(answer as T) : Promise.reject(new Refusal("execution reverted"));
  });
}

test("the best offer is one that can fill the trade", () => {
  const offer = (leaf: number, give: bigint, available: bigint) =>
    ({ leaf, price: { give, per: 1n }, available }) as Offer;
  const offers = [offer(0, 2n, 9999n), offer(1, 3n, 9999n), offer(2, 3n, 9999n), offer(3, 4n, 399n)];
  assert.deepEqual(bestTrade(offers, 100n, 50), {
    leaf: 1,
    price: { give: 3n, per: 1n },
    output: 300n,
    minOutput: 299n,
  });
  assert.equal(largestInput(offers), 4999n);
  assert.deepEqual([bestTrade(offers, 4999n, 0)?.leaf, bestTrade(offers, 5000n, 0)], [0, undefined]);
});

test("both fees have a margin, and neither is below the proxy's least fee", () => {
  const offers = [0n, 60n, 200n].map((least) => offersFor({ least: 40n, alone: 100n, longest_wait: 30 }, least));
  assert.deepEqual(
    offers.map((x) => [x.least, x.economy, x.prompt]),
    [
      [40n, 50n, 125n],
      [60n, 60n, 125n],
      [200n, 200n, 200n],
    ],
  );
  assert.deepEqual(offersFor(undefined, 7n), { least: 7n, prompt: 7n, economy: 7n, longestWait: 0 });
});

test("a least fee that is on its way is paid, unless the proxy ignores it", () => {
  const least = (proxy: Standing, batch: bigint, chain: number, fee: bigint) =>
    comingLeastFee(1, proxy, { manifests: [[batch, [{ chain, fee }]]], chains: [] });
  assert.deepEqual(
    [15n, 30n, 9999n].map((fee) => least(sound, 5n, 1, fee)),
    [20n, 30n, 2560n],
  );
  assert.deepEqual(
    [least(sound, 4n, 1, 30n), least(sound, 5n, 0, 30n), least({ ...sound, version: 1 }, 5n, 1, 30n)],
    [20n, 20n, 20n],
  );
});

test("a chain is closed if either its proxy or the aggregator says so", async () => {
  const view = (change = {}): Safeguards => ({
    format: 2,
    chains: [{ chain: 1, under_notice: false, retired_after: undefined, ...change }],
  });
  checkOpen(config, sound, undefined);
  checkOpen(config, sound, view());
  const cases = [
    [{ noticedAt: 990 }, {}, /under notice/],
    [{ now: 1001 }, {}, /under notice/],
    [{}, { under_notice: true }, /under notice/],
    [{}, { retired_after: 0n }, /retired/],
    [{ frozen: true }, {}, /frozen/],
  ] as const;
  for (const [proxy, aggregator, why] of cases) {
    assert.match(
      (await failure("closed", () => checkOpen(config, { ...sound, ...proxy }, view(aggregator)))).message,
      why,
    );
  }
});

test("waiting keys are warned of until they lapse, and so is version 1", () => {
  const kinds = (change: Partial<Standing>) => proxyWarnings("B", { ...sound, ...change }).map(({ kind }) => kind);
  const waiting = { keysUsableAt: 1060, keysLapseAt: 2000 };
  assert.deepEqual([kinds({}), kinds(waiting), kinds({ ...waiting, now: 2000 })], [[], ["new-keys"], []]);
  assert.deepEqual(kinds({ version: 1, keysUsableAt: 1 }), ["new-keys", "version-1"]);
});

test("the network file's proxy must be the aggregator's", async () => {
  const known = (chain: number, chain_id: bigint, proxy: Hex): Pick<Overview, "chains"> => ({
    chains: [{ chain, state: { admitted: 0n, kind: { type: "Evm", value: { chain_id, proxy } } } }],
  });
  checkProxy(config, known(1, 5n, config.proxy));
  for (const other of [known(0, 5n, config.proxy), known(1, 6n, config.proxy), known(1, 5n, filled("b1", 20))]) {
    await failure("wrong-network", () => checkProxy(config, other));
  }
});

test("a payment is a repeat at another offer or after a token's own fee, but not to another recipient", () => {
  const steps = (amount: bigint, leaf: number, to: string): Step[] => [
    { do: "receive", sender: filled("01", 32), asset: coinOf(0), amount },
    { do: "trade", leaf, asset: coinOf(1), minOutput: BigInt(leaf) },
    { do: "pay", to: filled(to, 32), asset: coinOf(1), amount: "rest" },
  ];
  const earlier = [
    steps(100n, 2, "aa"),
    steps(98n, 1, "aa"),
    steps(89n, 1, "aa"),
    steps(101n, 1, "aa"),
    steps(100n, 1, "bb"),
  ];
  assert.deepEqual(
    earlier.map((x) => isRepeat(x, steps(100n, 1, "aa"))),
    [true, true, false, false, false],
  );
});

test("a payout counts as paid only if its proxy said so", async () => {
  const payout = { to: filled("aa", 32), asset: coinOf(0), amount: 5n, call: undefined };
  const pay = (paid: boolean, amount = 5n): Delivery => ({
    kind: "pay",
    token: payout.asset.token,
    to: payout.to,
    amount,
    paid,
  });
  const batches = [[pay(true), pay(false, 6n)], [pay(false)], [pay(true), pay(false)]];
  assert.deepEqual(
    batches.map((x) => wasPaid(payout, x)),
    [true, false, false],
  );
  assert.equal(wasPaid({ ...payout, call: [] }, [pay(true), { kind: "call", to: payout.to, paid: false }]), false);
  await failure("unreachable", () => wasPaid(payout, [pay(true, 6n)]));
});

test("gas is never priced above the ceiling", async () => {
  const GWEI = 10n ** 9n;
  const prices = (baseFee: bigint | undefined, answers: Record<string, Hex>) =>
    gasPrices({ node: nodeOf(answers), latest: { number: 0, time: 0, gasLimit: 0n, baseFee }, config });
  assert.deepEqual(await prices(10n, { eth_maxPriorityFeePerGas: "0x2" }), { tip: 2n, going: 12n, cap: 22n });
  assert.deepEqual(await prices(10n, { eth_gasPrice: "0xd" }), { tip: 3n, going: 13n, cap: 23n });
  assert.deepEqual(await prices(undefined, { eth_gasPrice: "0xd" }), { tip: undefined, going: 13n, cap: 13n });
  assert.equal((await prices(90n * GWEI, { eth_maxPriorityFeePerGas: "0x0" })).cap, 100n * GWEI);
  await assert.rejects(prices(10n, { eth_maxPriorityFeePerGas: toHex(10n ** 15n) }), { kind: "too-dear" });
});

test("what a rollup charges for publishing is counted", async () => {
  const fee = (answers: Record<string, Hex>) =>
    dataFee({ node: nodeOf(answers) }, { from: config.proxy, to: config.proxy, data: "0x" });
  assert.deepEqual([await fee({ "getL1FeeUpperBound(uint256)": word(9n) }), await fee({})], [9n, 0n]);
});

test("a permit is offered only if the token's separator is that of its own address on this chain", async () => {
  const token = filled("cc", 20);
  const domain = { name: "Coin", version: "2", chainId: 5, verifyingContract: token };
  const terms = (change = {}, more: Record<string, Hex> = {}) => {
    const answers = {
      "DOMAIN_SEPARATOR()": domainSeparator({ domain: { ...domain, ...change } }),
      "name()": encodeAbiParameters([{ type: "string" }], ["Coin"]),
      "nonces(address)": word(3n),
      eth_getCode: "0x",
      ...more,
    } as const;
    return permitTerms(nodeOf(answers), 5, token, filled("aa", 20));
  };
  assert.deepEqual(await terms(), { domain, nonce: 3n });
  const without = [
    terms({ chainId: 1 }),
    terms({ verifyingContract: filled("dd", 20) }),
    terms({}, { "PERMIT_TYPEHASH()": word(1n) }),
    terms({}, { "nonces(address)": "0x" }),
    terms({}, { eth_getCode: "0x60" }),
  ];
  assert.deepEqual(await Promise.all(without), Array(5).fill(undefined));
});
