// What is refused before any funds move.

import assert from "node:assert/strict";
import { test } from "node:test";
import { BundleKey, Lockstep, coinOf, proxyAbi } from "@lockstep/sdk";
import { type Hex, pad, parseEther } from "viem";
import { formatSs58 } from "../src/address.js";
import { RpcError, failure, filled, reverted, serve } from "../test/support.js";
import { bundleVectors, signedOf } from "../test/vectors.js";
import {
  A,
  B,
  POLL,
  clientOn,
  deploy,
  gated,
  injected,
  lockstep,
  newToken,
  newcomer,
  stranger,
  whole,
  withChain,
} from "./devnet.js";

const user = await newcomer(A);
const token = await newToken(A, "DevPermitToken", user);
const coin = coinOf(A.index);
const request = { sender: user.address, send: token, amount: whole(1), to: stranger().address };
const sentNothing = async () =>
  assert.equal(await clientOn(A).getTransactionCount({ address: user.address, blockTag: "pending" }), 0);

test("the chain's metadata encodes every vector as published", async () => {
  for (const [name, vector] of bundleVectors) assert.equal(await lockstep.encode(signedOf(vector)), vector.scale, name);
});

test("addresses that cannot own funds are refused, and other contracts are warned of", async () => {
  const executor = await clientOn(A).readContract({ address: A.proxy, abi: proxyAbi, functionName: "executor" });
  const unlisted = await newToken(A, "DevToken");
  for (const to of [
    filled("00", 20),
    pad("0xdead", { size: 20 }),
    token.token,
    unlisted.token,
    A.proxy,
    executor,
    ...Object.values(B.tokens),
  ]) {
    await failure("lost-address", lockstep.planTransfer({ ...request, to }));
  }
  const jar = await deploy(A, "TipJar", [A.proxy]);
  const kinds = async (receive: typeof coin) => {
    const plan = await lockstep.planTransfer({ ...request, receive, to: jar });
    return plan.warnings.map(({ kind }) => kind);
  };
  assert.deepEqual(await kinds(token), ["contract-recipient"]);
  await failure("no-bundle-key", lockstep.deriveKey({ ...injected(user, A), address: jar }));
});

test("a Substrate recipient needs the right prefix, and must not be a padded EVM address", async () => {
  const delta = lockstep.tokens().find(({ name }) => name.endsWith(":DELTA"));
  assert.ok(delta);
  const account = filled("12", 32);
  assert.equal(await lockstep.recipient(await lockstep.formatAddress(account, delta.chain), delta), account);
  await failure("wrong-prefix", lockstep.recipient(formatSs58(account, 2), delta));
  await failure("bad-address", lockstep.recipient(user.address, delta));
  await failure("lost-address", lockstep.recipient(formatSs58(pad(user.address), 42), delta));
});

test("too much is refused with the most that can be sent, and an empty account is told of the fee", async () => {
  assert.equal(
    (await failure("too-much", lockstep.planTransfer({ ...request, amount: whole(1001) }))).most,
    whole(1000),
  );
  const { most = 0n, message } = await failure(
    "too-much",
    lockstep.planTransfer({ ...request, send: coin, amount: parseEther("10") }),
  );
  assert.match(message, /at most 9\.9/);
  await lockstep.planTransfer({ ...request, send: coin, amount: most });
  await failure("no-gas", lockstep.planTransfer({ ...request, send: coin, sender: stranger().address }));
  await failure("input", lockstep.planTransfer({ ...request, amount: 0n }));
});

test("a bundle key serves only its own wallet and network", async () => {
  const deposit = (key: BundleKey) => lockstep.planDeposit({ sender: user.address, key, token, amount: 1n });
  await failure("changed-account", deposit(await lockstep.deriveKey(stranger())));
  await failure(
    "wrong-network",
    deposit(new BundleKey(filled("01", 32), { wallet: user.address, deployment: filled("01", 32) })),
  );
});

test("a wallet that says no, or switches after the permit, sends nothing", async () => {
  const plan = await lockstep.planTransfer(request);
  assert.equal((await failure("wrong-chain", lockstep.send(plan, injected(user, B)))).chainId, A.chainId);
  await failure("changed-account", lockstep.send(plan, injected(stranger(), A)));
  for (const prompt of ["eth_signTypedData_v4", "eth_sendTransaction"]) {
    const refusing = injected(user, A, (method) =>
      method === prompt ? Promise.reject(new RpcError("no", 4001)) : undefined,
    );
    await failure("rejected", lockstep.send(plan, refusing));
  }
  for (const [kind, asked, answer] of [
    ["wrong-chain", "eth_chainId", "0x1"],
    ["changed-account", "eth_accounts", []],
  ] as const) {
    const fickle = injected(user, A, (method) =>
      method === asked && fickle.asked.includes("eth_signTypedData_v4") ? answer : undefined,
    );
    await failure(kind, lockstep.send(plan, fickle));
  }
  await sentNothing();
});

test("a permit that does not work gives way to an approval", async (t) => {
  const phantom = await gated(t, A, (method, [call]) => {
    const { to, data } = (call ?? {}) as { to?: Hex; data?: Hex };
    if (method === "eth_estimateGas" && to === A.proxy && data?.includes(token.token.slice(2))) throw reverted();
  });
  const steps: string[] = [];
  const onStep = ({ step }: { step: string }) => {
    if (steps.push(step) === 2) throw new Error("enough");
  };
  await assert.rejects(phantom.send(await lockstep.planTransfer(request), user, { onStep }), /enough/);
  assert.deepEqual(steps, ["permit", "approve"]);
  await sentNothing();
});

test("a fee that no longer covers the price, and gas above the ceiling, stop the send", async () => {
  const plan = await lockstep.planTransfer(request);
  await failure("fee-rose", lockstep.send({ ...plan, fee: { ...plan.fee, amount: 1n } }, user));
  await failure("too-dear", withChain({ ...A, maxGasPrice: "0.000000001" }).planTransfer(request));
  await sentNothing();
});

test("a wrong network file is refused, and a wrong or failing endpoint is passed over", async (t) => {
  await failure(
    "wrong-network",
    new Lockstep({ ...lockstep.network, deployment: filled("01", 32) }, POLL).offers(token),
  );
  await failure("wrong-network", withChain({ ...A, proxy: token.token }).planTransfer({ ...request, send: coin }));
  await failure("wrong-network", withChain({ ...A, rpc: B.rpc }).planTransfer(request));

  const failing = await serve(t, () => Promise.reject(new RpcError("down")));
  const chains = lockstep.network.chains.map((chain) => ({
    ...chain,
    rpc: [failing, ...(chain.index === A.index ? B.rpc : []), ...chain.rpc],
  }));
  await new Lockstep(
    { ...lockstep.network, aggregator: [failing, ...lockstep.network.aggregator], chains },
    POLL,
  ).planTransfer(request);
  const { items, silent } = await withChain({ ...B, rpc: [failing] }).balances(user.address);
  assert.deepEqual([items[0]?.wallet, silent.map(({ chain }) => chain)], [parseEther("10"), [B.index]]);
});
