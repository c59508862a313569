// Transactions that wait, are replaced or are lost. They run on a private fork of a chain, which has no relayers, and
// whose blocks the test makes.

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { createInterface } from "node:readline";
import { after, test } from "node:test";
import { type Handle, type Lockstep, coinOf } from "@lockstep/sdk";
import { parseEther, toHex } from "viem";
import { RpcError, failure } from "../test/support.js";
import { A, clientOn, forward, gated, injected, sendRequest, stranger, withChain } from "./devnet.js";

const options = [
  "--fork-url",
  A.rpc[0] ?? "",
  "--port",
  "0",
  "--no-mining",
  "--slots-in-an-epoch",
  "1",
  "--no-storage-caching",
];
const anvil = spawn(process.env.LOCKSTEP_ANVIL ?? "anvil", options, { stdio: ["ignore", "pipe", "inherit"] });
process.once("exit", () => anvil.kill());
after(() => anvil.kill());
let host: string | undefined;
for await (const line of createInterface(anvil.stdout)) if ((host = /^Listening on (\S+)/.exec(line)?.[1])) break;
anvil.stdout.resume();
assert.ok(host);

const fork = { ...A, rpc: [`http://${host}`] };
const lockstep = withChain(fork);
const mine = (blocks: number) => forward(fork, "anvil_mine", [toHex(blocks)]);
/** Two more blocks make one final. */
const FINAL = 3;

async function start(through: Lockstep = lockstep) {
  const user = stranger();
  await forward(fork, "anvil_setBalance", [user.address, toHex(parseEther("10"))]);
  await mine(FINAL);
  const request = { sender: user.address, send: coinOf(A.index), amount: parseEther("1"), to: stranger().address };
  return { user, request, plan: await through.planTransfer(request) };
}

/** Sends another transaction with the same nonce, at a higher price. */
async function replace(user: ReturnType<typeof stranger>, { transaction = "0x" }: Handle, cancel: boolean) {
  const client = clientOn(fork, user);
  const { to, input, value, nonce, gas, maxFeePerGas = 0n } = await client.getTransaction({ hash: transaction });
  const fees = { nonce, gas, maxFeePerGas: 2n * maxFeePerGas, maxPriorityFeePerGas: 2n * maxFeePerGas };
  return client.sendTransaction(cancel ? { to: user.address, ...fees } : { to, data: input, value, ...fees });
}

test("a second run finds the first, whether it is waiting or mined, and sends only when told to", async () => {
  const { user, request, plan } = await start();
  const results = await Promise.allSettled([lockstep.send(plan, user), lockstep.send(plan, user)]);
  assert.deepEqual(
    results.map(({ status }) => status),
    ["fulfilled", "rejected"],
  );
  const first = (results[0] as PromiseFulfilledResult<Handle>).value;
  assert.equal((await lockstep.progress(first)).stage, "pending");

  const rerun = withChain(fork);
  assert.match((await failure("repeat", rerun.send(plan, user))).message, /transaction waiting/);
  await mine(1);
  assert.ok((await failure("repeat", rerun.send(plan, user))).message.includes(first.transaction ?? "?"));
  const warned = async (amount: bigint) =>
    (await rerun.planTransfer({ ...request, amount })).warnings.map((x) => x.kind);
  assert.deepEqual([await warned(request.amount), await warned(1n)], [["repeat"], []]);

  const second = await rerun.send(plan, user, { again: true });
  await mine(1);
  const indexOf = async (handle: Handle) =>
    (await rerun.progress({ ...handle, transaction: undefined })).invocation?.index;
  assert.equal(await indexOf(second), ((await indexOf(first)) ?? NaN) + 1);
});

test("a transaction that the wallet speeds up is followed under its new hash", async () => {
  const { user, plan } = await start();
  const handle = await lockstep.send(plan, injected(user, fork));
  const faster = await replace(user, handle, false);
  await mine(1);
  const { stage, invocation, handle: updated } = await lockstep.progress(handle);
  assert.deepEqual([stage, invocation?.transaction, updated?.transaction], ["invoked", faster, faster]);
});

test("one that is cancelled is dropped, but only once that is final and its nonce is known", async () => {
  const { user, plan } = await start();
  const handle = await lockstep.send(plan, injected(user, fork));
  await replace(user, handle, true);
  await mine(1);
  assert.equal((await lockstep.progress(handle)).stage, "unseen");
  await mine(FINAL);
  assert.equal((await lockstep.progress(handle)).outcome?.kind, "dropped");
  assert.equal((await lockstep.progress({ ...handle, nonceKnown: false })).stage, "unseen");
});

test("one that a node forgets stays unseen until it has expired", async () => {
  const { user, plan } = await start();
  const handle = await lockstep.send(plan, user);
  await forward(fork, "anvil_dropTransaction", [handle.transaction]);
  await mine(FINAL);
  assert.equal((await lockstep.progress(handle)).stage, "unseen");
  assert.equal((await lockstep.progress({ ...handle, expiry: 1 })).outcome?.kind, "dropped");
});

test("a send whose reply is an error is never taken for one that failed", async (t) => {
  const lossy = await gated(t, fork, async (method, params) => {
    if (method !== "eth_sendRawTransaction") return;
    await forward(fork, method, params);
    throw new RpcError("nonce too low");
  });
  const own = await start(lossy);
  assert.equal((await lockstep.progress(await lossy.send(own.plan, own.user))).stage, "pending");

  const { user, plan } = await start();
  const wallet = injected(user, fork, async (method, params) => {
    if (method !== "eth_sendTransaction") return;
    await sendRequest(user, fork, params);
    throw new RpcError("Internal error", -32603);
  });
  const { handle } = await failure("unsettled", lockstep.send(plan, wallet));
  assert.ok(handle);
  await mine(1);
  assert.equal((await lockstep.progress(handle)).stage, "invoked");
});

test("the most that can be sent is mined, and one that runs out of gas is told as failed", async () => {
  const { user, request } = await start();
  const all = await lockstep.send(
    await lockstep.planTransfer({ ...request, amount: await lockstep.most(request) }),
    user,
  );
  await mine(1);
  assert.equal((await lockstep.progress(all)).stage, "invoked");
  assert.ok((await clientOn(fork).getBalance({ address: user.address })) < parseEther("0.01"));

  const other = await start();
  const stingy = injected(other.user, fork, (method, [call]) =>
    method === "eth_sendTransaction"
      ? sendRequest(other.user, fork, [{ ...(call as object), gas: toHex(40_000) }])
      : undefined,
  );
  const handle = await lockstep.send(other.plan, stingy);
  await mine(FINAL);
  assert.equal((await lockstep.progress(handle)).outcome?.kind, "reverted");
});

test("an invocation that nobody locks is revoked after the delay, while following outlasts a silent endpoint", async (t) => {
  const { user, plan } = await start();
  const handle = await lockstep.send(plan, user);
  await mine(1);
  const { revocableIn = 0 } = await lockstep.progress(handle);
  assert.ok(revocableIn > 0);
  assert.equal((await failure("refused", lockstep.revoke(handle, user))).reason, "RevokeTooEarly");
  await mine(revocableIn);

  let down = true;
  const troubles: unknown[] = [];
  const flaky = await gated(t, fork, () => (down ? Promise.reject(new RpcError("down")) : undefined));
  const following = flaky.follow(handle, {
    signal: t.signal,
    onTrouble: (error) => {
      troubles.push(error?.kind);
      down = false;
    },
  });
  await forward(fork, "evm_setAutomine", [true]);
  await lockstep.revoke(handle, user);
  assert.equal((await lockstep.progress(handle)).outcome, undefined);
  await mine(FINAL);
  const { kind, payouts } = await following;
  assert.deepEqual(
    [kind, payouts.map((x) => [x.amount, x.paid]), troubles],
    ["revoked", [[parseEther("1"), true]], ["unreachable", undefined]],
  );
});
