// Finding what became of a transaction that was meant to invoke.

import { type Hex, toHex } from "viem";
import { sameHex } from "../bundle/steps.js";
import type { Proxy } from "../chains/proxy.js";
import { Fault, Refusal } from "../chains/transport.js";
import { LockstepError } from "../errors.js";
import type { Handle, Invocation } from "../types.js";

/** The last three are certain: it will never be applied. */
export type Located = Invocation | "unseen" | "pending" | "reverted" | "replaced" | "expired";

/** What the aggregator said before the chain was read. */
export interface Admission {
  time: number;
  admitted: number;
}

export async function byTransaction(proxy: Proxy, final: number, hash: Hex): Promise<Located> {
  const receipt = await proxy.node.receipt(hash);
  if (!receipt) return (await proxy.node.transaction(hash)) ? "pending" : "unseen";
  if (!receipt.success) return receipt.block <= final ? "reverted" : "pending";
  const [logged] = proxy.invocationsIn(receipt.logs);
  if (!logged) throw new LockstepError("input", `Transaction ${hash} invoked nothing on this network's proxy.`);
  return logged.invocation;
}

/** It goes by the proxy's logs, so the hash may be missing, or that of a transaction that was replaced. */
export async function byHandle(
  proxy: Proxy,
  final: number,
  handle: Handle,
  aggregator: Admission,
): Promise<{ located: Located; handle: Handle }> {
  const { node } = proxy;
  const { sender, transaction: hash } = handle;
  const seen = hash && (await node.transaction(hash));
  if (seen && sameHex(seen.from, sender)) handle = { ...handle, nonce: seen.nonce, nonceKnown: true };

  const alike = (await proxy.invokedBy(sender, handle.after))
    .filter(({ invocation, steps }) => steps === handle.steps && invocation.expiry === handle.expiry)
    .map(({ invocation }) => invocation);
  const own = alike.find(({ transaction }) => transaction === hash);
  if (own) return { located: own, handle };
  for (const invocation of alike.reverse()) {
    // The same plan may have been sent twice on purpose. A contract wallet's transaction has another's nonce.
    const other = await node.transaction(invocation.transaction);
    const direct = other !== undefined && sameHex(other.from, sender);
    if (direct && (handle.nonceKnown ? other.nonce !== handle.nonce : other.nonce < handle.nonce)) continue;
    return { located: invocation, handle: { ...handle, transaction: invocation.transaction } };
  }

  const receipt = hash && (await node.receipt(hash));
  if (receipt) {
    if (receipt.block > final) return { located: "pending", handle };
    if (proxy.invocationsIn(receipt.logs).length > 0) throw new Fault("it lacks the log of an invocation");
    return { located: "reverted", handle };
  }
  if (handle.nonceKnown && !seen && (await nonceUsed(proxy, final, handle))) return { located: "replaced", handle };
  // Whatever was applied in time has been admitted. So an endpoint that knows all of those would have shown it.
  if (aggregator.time > handle.expiry && !seen && (await knowsAll(proxy, aggregator.admitted))) {
    return { located: "expired", handle };
  }
  return { located: seen ? "pending" : "unseen", handle };
}

/** Whether a final block has used the nonce. A node that has pruned that state cannot tell, and then the expiry does. */
async function nonceUsed({ node, latest, config }: Proxy, final: number, { sender, nonce }: Handle): Promise<boolean> {
  // The logs were read up to `latest`, which was read before `final`.
  const block = Math.min(final, latest.number);
  try {
    if ((await node.nonce(sender, block)) <= nonce) return false;
    // Some nodes give a newer state's nonce in place of a pruned one's. A call there does fail.
    await node.run("eth_call", { to: config.proxy, data: "0x" }, toHex(block));
    return true;
  } catch (error) {
    if (error instanceof Refusal) return false;
    throw error;
  }
}

async function knowsAll(proxy: Proxy, admitted: number): Promise<boolean> {
  return (await proxy.view("status")).length >= admitted;
}

/** The invocation with an index, if the queue has reached it. */
export async function byIndex(proxy: Proxy, index: number): Promise<Invocation> {
  const { length } = await proxy.view("status");
  if (index >= length) throw new LockstepError("input", `There is no invocation ${proxy.config.name}:${index}.`);
  const { blockNumber } = await proxy.view("entry", [BigInt(index)]);
  const log = await proxy.find("Invoked", BigInt(index), blockNumber || proxy.latest.number);
  const [logged] = proxy.invocationsIn(log ? [log] : []);
  if (!logged) throw new Fault(`it lacks the log of invocation ${index}`);
  return logged.invocation;
}
