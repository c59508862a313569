// Telling how a bundle ended. A payout counts as paid only if its proxy said so.

import { type RpcLog, parseEventLogs } from "viem";
import { widen } from "../address.js";
import { showAmount } from "../amount.js";
import { sameHex } from "../bundle/steps.js";
import type { RawPayout } from "../chains/aggregator.js";
import type { Delivery } from "../chains/native.js";
import type { Proxy } from "../chains/proxy.js";
import { Fault } from "../chains/transport.js";
import type { Context } from "../context.js";
import { LockstepError } from "../errors.js";
import { proxyAbi } from "../generated/abi.js";
import { showPayouts } from "../plan/plan.js";
import { explain } from "../reasons.js";
import type { Invocation, Outcome } from "../types.js";

/** Of two like payouts in a batch, nothing tells which one failed, so then neither counts as paid. */
export function wasPaid({ to, asset, amount, call }: RawPayout, deliveries: Delivery[]): boolean {
  if (amount === 0n && call === undefined) return true;
  const like = deliveries.filter(
    (x) =>
      x.to === to &&
      (x.kind === "call"
        ? call !== undefined
        : call === undefined && sameHex(x.token, asset.token) && x.amount === amount),
  );
  if (like.length === 0) throw new LockstepError("unreachable", "An endpoint does not show what became of a payout.");
  return like.every(({ paid }) => paid);
}

/** The outcome of an applied bundle, once its payouts are final. */
export async function payoutOutcome(context: Context, raw: RawPayout[], paid: boolean[]): Promise<Outcome> {
  const payouts = (await showPayouts(context, raw)).map((payout, i) => ({ ...payout, paid: paid[i] === true }));
  const lines = payouts.map(async ({ asset, to, amount, call, paid }) => {
    const sum = showAmount(amount, await context.token(asset));
    if (paid) return `Paid ${sum} to ${to}.`;
    return call
      ? `Not paid: the call to ${to} failed. Its fallback address can claim the ${sum}, or anyone can retry the call.`
      : `Not paid: the transfer of ${sum} to ${to} failed. The proxy keeps it for that address, which must claim it.`;
  });
  const told = await Promise.all(lines);
  const message = [false, true].flatMap((state) => told.filter((_, i) => paid[i] === state)).join(" ");
  return { kind: paid.every(Boolean) ? "paid" : "claim", message, payouts };
}

/** How an invocation's funds went back to its sender. */
export interface Return {
  kind: "refunded" | "revoked";
  block: number;
  paid: boolean;
}

/** The revocation or the refund of an invocation, if its proxy has logged one. */
export async function returnOf(proxy: Proxy, invocation: Invocation): Promise<Return | undefined> {
  const { index, block, asset, sender, amount } = invocation;
  const log = await proxy.find(["Revoked", "Refunded"], BigInt(index), proxy.latest.number, block);
  if (!log) return undefined;
  const logs = await proxy.node.rpc<RpcLog[]>("eth_getLogs", { address: proxy.config.proxy, blockHash: log.blockHash });
  const [own, ...later] = parseEventLogs({ abi: proxyAbi, logs }).filter(
    ({ logIndex }) => logIndex >= Number(log.logIndex),
  );
  // The amount is the first thing that the proxy pays after that log.
  const next = later.find((event) => event.eventName === "Paid" || event.eventName === "Deferred");
  const shown = next && sameHex(next.args.token, asset.token) && widen(next.args.to) === widen(sender);
  if (!own || (amount > 0n && !shown)) throw new Fault(`it does not show the return of invocation ${index}`);
  const kind = own.eventName === "Revoked" ? "revoked" : "refunded";
  return { kind, block: Number(log.blockNumber), paid: amount === 0n || next?.eventName === "Paid" };
}

export async function returnOutcome(
  context: Context,
  { asset, sender, amount }: Invocation,
  { kind, paid }: Return,
  reason: string | undefined,
): Promise<Outcome> {
  const sum = showAmount(amount, await context.token(asset));
  const why = kind === "revoked" ? "Revoked." : `Refunded${reason ? `, because ${explain(reason)}` : ""}.`;
  const funds =
    amount === 0n
      ? "Only the fee was spent."
      : paid
        ? `${sum} is back at ${sender}.`
        : `The ${sum} could not be sent back to ${sender}, which must claim it.`;
  const payouts = amount === 0n ? [] : [{ asset, to: sender, amount, call: false, paid }];
  return { kind, message: `${why} ${funds}`, payouts, ...(kind === "refunded" && reason ? { reason } : {}) };
}
