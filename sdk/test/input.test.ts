import assert from "node:assert/strict";
import { test } from "node:test";
import { Lockstep, formatAmount, formatPrice, parseAmount, parseNetwork, parsePrice } from "@lockstep/sdk";
import { type Hex, pad, stringToHex } from "viem";
import { formatSs58, lossAt, parseEvmAddress, parseSs58 } from "../src/address.js";
import { chainOf } from "../src/network.js";
import { failure, filled } from "./support.js";

const rpc = ["http://127.0.0.1/SECRET"];
const A = { index: 0, name: "A", rpc, chainId: 1, proxy: filled("a0", 20), tokens: { ALPHA: filled("a1", 20) } };
const B = {
  ...A,
  index: 1,
  name: "B",
  proxy: filled("b0", 20),
  tokens: { BETA: filled("b1", 20) },
  decimals: { BETA: 6 },
};
const file = {
  version: 1,
  deployment: filled("01", 32),
  aggregator: rpc,
  chains: [A, B, { index: 2, name: "S", rpc, genesis: filled("02", 32) }],
};
const lockstep = new Lockstep(file);
const [coin, alpha, beta] = [lockstep.describe("A:coin"), lockstep.describe("a: alpha"), lockstep.describe("B:BETA")];

test("a token's name and decimals come from the network file", async () => {
  assert.deepEqual([coin.decimals, alpha.name, alpha.decimals, beta.decimals], [18, "A:ALPHA", undefined, 6]);
  assert.deepEqual(lockstep.describe(`B:${filled("B1", 20)}`), beta);
  assert.equal(lockstep.describe("S:coin").decimals, undefined);
  for (const name of ["ALPHA", "A:BETA", "Z:coin", "A:constructor"])
    await failure("input", () => lockstep.describe(name));
});

test("a network file's mistakes are refused without its URLs", async () => {
  const chains = [
    [A, { ...B, name: "a" }],
    [A, { ...B, index: 0 }],
    [{ ...A, index: 16 }],
    [{ ...A, rpc: [] }],
    [{ ...A, rpc: ["node.test/SECRET"] }],
    [{ ...A, genesis: filled("02", 32) }],
    [{ ...A, chainid: 1 }],
    [{ ...A, name: "<b>" }],
    [{ ...A, tokens: { Coin: filled("a1", 20) } }],
    [{ ...A, decimals: { BETA: 6 } }],
    [{ ...A, maxGasPrice: 5 }],
  ];
  const text = JSON.stringify(file);
  for (const bad of [
    null,
    text.replace('SECRET"', 'SECRET" x'),
    { ...file, version: 2 },
    ...chains.map((x) => ({ ...file, chains: x })),
  ]) {
    assert.doesNotMatch((await failure("input", () => parseNetwork(bad))).message, /SECRET/);
  }
  assert.deepEqual(parseNetwork(`\uFEFF${text}`), lockstep.network);
  assert.deepEqual(parseNetwork(lockstep.network), lockstep.network);
});

test("amounts are exact, or refused", async () => {
  assert.deepEqual(
    ["12.5", " 0.000001 ", "1.0000000", "7 units"].map((x) => parseAmount(x, beta)),
    [12_500_000n, 1n, 1_000_000n, 7n],
  );
  for (const bad of ["", "1,000", "1e3", "-1", ".5", "1.", "0.0000001", "1.5 units", `${2n ** 128n} units`]) {
    await failure("input", () => parseAmount(bad, beta));
  }
  await failure("input", () => parseAmount("1", alpha));
  assert.deepEqual([formatAmount(12_500_000n, beta), formatAmount(7n, alpha)], ["12.5", "7 units"]);
});

test("prices allow for both tokens' decimals", async () => {
  assert.deepEqual(parsePrice("2.5", beta, coin), { give: 1n, per: 400_000_000_000n });
  for (const text of ["2.5", "1/3"]) assert.equal(formatPrice(parsePrice(text, beta, coin), beta, coin), text);
  for (const bad of ["0", "1/0", "1/2/3", `${2n ** 96n} units`])
    await failure("input", () => parsePrice(bad, beta, coin));
});

test("a wrong checksum is caught, and a pasted private key is not repeated", async () => {
  const good = "0x5aAeb6053F3E94C9b9A09f33669435E7Ef1BeAed";
  assert.equal(parseEvmAddress(good.toLowerCase()), good);
  assert.match((await failure("bad-address", () => parseEvmAddress(good.replace("6053", "6054")))).message, /checksum/);
  assert.doesNotMatch((await failure("bad-address", () => parseEvmAddress(filled("5e", 32)))).message, /5e5e/);
});

test("an SS58 address needs its checksum, and the chain's prefix or the generic one", async () => {
  const generic = "5GrwvaEF5zXb26Fz9rcQpDWS57CtERHpNehXCPcNoHGKutQY";
  const kusama = "HNZata7iMYWmk5RvZRTiAsSDhV8366zq2YGb3tLH5Upf74F";
  const account = parseSs58(generic, "S", 0);
  assert.equal(parseSs58(kusama, "S", 2), account);
  for (const prefix of [63, 64, 255, 1284, 16383])
    assert.equal(parseSs58(formatSs58(account, prefix), "S", prefix), account);
  assert.match((await failure("wrong-prefix", () => parseSs58(kusama, "S", 0))).message, /prefix 2, and chain S has 0/);
  for (const bad of [generic.replace("Xb26", "Xb27"), "", filled("11", 20), formatSs58(filled("11", 33), 42)]) {
    await failure("bad-address", () => parseSs58(bad, "S", 42));
  }
});

test("addresses at which funds are plainly lost are named", () => {
  const { network } = lockstep;
  const lost = (chain: string) => (address: Hex) =>
    lossAt(network, chainOf(network, chain), pad(address), filled("cc", 20)) !== undefined;
  const evm: Hex[] = [
    "0x00",
    "0xdead",
    "0xffff",
    filled("cc", 20),
    A.proxy,
    B.proxy,
    A.tokens.ALPHA,
    B.tokens.BETA,
    filled("11", 32),
  ];
  assert.deepEqual(evm.filter(lost("A")), evm);
  assert.deepEqual((["0x010000", filled("11", 20)] as Hex[]).filter(lost("A")), []);
  const substrate: Hex[] = ["0x00", filled("11", 20), pad(filled("11", 20), { dir: "right" })];
  assert.deepEqual(substrate.filter(lost("S")), substrate);
  assert.deepEqual([filled("11", 32), stringToHex("modlpy/trsry", { size: 32 })].filter(lost("S")), []);
});
