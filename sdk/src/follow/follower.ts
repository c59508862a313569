// Following a bundle from its transaction to its outcome. Each look stands alone, so it can start anywhere.

import { type Hex, isAddress, isHash } from "viem";
import type { BundleId, BundleStatus, RawPayout } from "../chains/aggregator.js";
import { EvmChain } from "../chains/evm.js";
import type { Delivery } from "../chains/native.js";
import type { Context } from "../context.js";
import { LockstepError, isLockstepError, plain } from "../errors.js";
import { chainOf } from "../network.js";
import { explain } from "../reasons.js";
import type { FollowOptions, Handle, Invocation, Outcome, Progress, Reference, Stage } from "../types.js";
import { type Located, byHandle, byIndex, byTransaction } from "./locate.js";
import { payoutOutcome, returnOf, returnOutcome, wasPaid } from "./outcome.js";

const STAGES: Record<Exclude<Stage, "done">, string> = {
  unseen: "No endpoint knows the transaction yet. If your wallet still shows the request, answer it there.",
  pending: "The transaction is waiting for a block.",
  invoked: "The proxy has the invocation, and a relayer is to lock it.",
  locked: "Locked. The voters attest it once the lock is final.",
  simulated: "The aggregator has run it, and it waits for a batch.",
  sealed: "Sealed in a batch, which the voters are to sign.",
  signed: "Signed by a quorum, and being proved.",
  proved: "Proved, and on its way to a final block.",
};

const NEVER_APPLIED = {
  reverted: ["reverted", "The transaction failed. No funds moved, and only its gas was spent."],
  replaced: ["dropped", "Another transaction took its place, so it can never be mined. No funds moved."],
  expired: ["dropped", "It was not mined before it expired. No funds moved; if it is still mined, it is refunded."],
} as const;

type Step = Omit<Progress, "handle" | "invocation">;

const at = (stage: keyof typeof STAGES): Step => ({ stage, message: STAGES[stage] });
const done = (outcome: Outcome): Step => ({ stage: "done", message: outcome.message, outcome });
const ended = (kind: Outcome["kind"], message: string) => done({ kind, message, payouts: [] });

export class Follower {
  #target: Handle | { chain: number; transaction: Hex } | BundleId;
  #invocation: Invocation | undefined;
  /** Until its block is final, a reorganisation may give the invocation another index. */
  #isFinal = false;
  readonly #settled = new Map<string, Delivery[]>();

  constructor(
    private readonly context: Context,
    reference: Reference,
  ) {
    this.#target = parseReference(context, reference);
  }

  async follow({ onProgress, onTrouble, signal }: FollowOptions): Promise<Outcome> {
    let told: string | undefined;
    let troubled = false;
    signal?.throwIfAborted();
    for (;;) {
      const progress = await this.look().catch((error: unknown) => {
        if (!isLockstepError(error, "unreachable")) throw error;
        return error;
      });
      const silent = progress instanceof LockstepError;
      if (silent !== troubled) onTrouble?.(silent ? progress : undefined);
      troubled = silent;
      if (!silent) {
        const news = JSON.stringify([progress.message, progress.handle, progress.invocation?.id, progress.revocableIn]);
        if (news !== told) onProgress?.(progress);
        told = news;
        if (progress.outcome) return progress.outcome;
      }
      await this.context.pause(signal);
    }
  }

  async look(): Promise<Progress> {
    const step = await this.#step();
    const [target, invocation] = [this.#target, this.#invocation];
    return { ...step, ...("sender" in target ? { handle: target } : {}), ...(invocation ? { invocation } : {}) };
  }

  async #step(): Promise<Step> {
    const target = this.#target;
    if ("digest" in target || ("index" in target && !(this.context.chain(target.chain) instanceof EvmChain))) {
      return this.#byAggregator(target);
    }
    const located = this.#isFinal && this.#invocation ? this.#invocation : await this.#locate(target);
    if (typeof located !== "string") return this.#invoked(located);
    if (located === "unseen" || located === "pending") return at(located);
    const [kind, message] = NEVER_APPLIED[located];
    return ended(kind, message);
  }

  async #locate(target: Exclude<Reference, string> | { chain: number; index: number }): Promise<Located> {
    const { chain } = target;
    const admission = await this.context.aggregator.read((view) => ({
      time: view.time,
      admitted: view.admitted(chain),
    }));
    return this.context.evm(chain).read(async (proxy) => {
      const final = (await proxy.node.head("finalized")).number;
      let located;
      if ("sender" in target) {
        ({ located, handle: this.#target } = await byHandle(proxy, final, target, admission));
      } else {
        located = await ("index" in target
          ? byIndex(proxy, target.index)
          : byTransaction(proxy, final, target.transaction));
      }
      this.#invocation = typeof located === "string" ? undefined : located;
      this.#isFinal = typeof located !== "string" && located.block <= final;
      return located;
    });
  }

  async #invoked(invocation: Invocation): Promise<Step> {
    const { context } = this;
    const { chain, index } = invocation;
    const [status, admitted] = await context.aggregator.read(
      async (view) => [this.#isFinal ? await view.status(invocation) : undefined, view.admitted(chain)] as const,
    );
    const applied = status?.verdict.type === "Applied" && (await this.#applied(status, status.verdict.value));
    if (applied && applied.outcome) return applied;

    const origin = await context.evm(chain).read(async (proxy) => {
      const [queue, entry] = await Promise.all([proxy.view("status"), proxy.view("entry", [BigInt(index)])]);
      const gone = entry.revoked || (index < queue.consumed && !applied);
      const final = gone ? (await proxy.node.head("finalized")).number : 0;
      const wait = entry.blockNumber + Number(proxy.settings.revokeDelay) - proxy.latest.number;
      return { queue, wait, final, returned: gone ? await returnOf(proxy, invocation) : undefined };
    });
    const { queue, returned } = origin;
    const reason = status?.verdict.type === "Refunded" ? status.verdict.value.reason.type : undefined;
    if (returned) {
      if (returned.block <= origin.final) return done(await returnOutcome(context, invocation, returned, reason));
      const { stage } = status ? stageOf(status) : at("invoked");
      return { stage, message: "The funds have been returned, in a block that is not final yet." };
    }
    if (index < queue.consumed && !status && this.#isFinal && index < admitted) {
      return ended("forgotten", "It was applied so long ago that the aggregator no longer knows what it paid.");
    }
    const step = status ? stageOf(status) : at(index < queue.locked ? "locked" : "invoked");
    if (queue.frozen && index >= queue.consumed) {
      return { ...step, message: "The proxy has frozen. Revoke the invocation to get its funds back.", revocableIn: 0 };
    }
    return index < queue.locked ? step : { ...step, revocableIn: Math.max(0, origin.wait) };
  }

  /** A signed bundle, or one that was invoked on a Substrate chain, whose queue is not read. */
  async #byAggregator(id: BundleId): Promise<Step> {
    const status = await this.context.aggregator.read((view) => view.status(id));
    if (!status) return { stage: "unseen", message: "The aggregator does not have this bundle yet, or any more." };
    const { verdict, batch } = status;
    if (verdict.type === "Applied") return this.#applied(status, verdict.value);
    if (verdict.type === "Revoked") return ended("revoked", "Revoked.");
    if (!batch || !("chain" in id) || !(await this.#deliveries(id.chain, batch[0]))) return stageOf(status);
    const reason = verdict.value.reason.type;
    const message = `Refunded, because ${explain(reason)}. The funds are back with the sender, or are its claim.`;
    return done({ kind: "refunded", message, payouts: [], reason });
  }

  async #applied(status: BundleStatus, payouts: RawPayout[]): Promise<Step> {
    if (payouts.length === 0) return ended("applied", "Applied: the aggregator's balances and offers now show it.");
    const [batch, timeline] = status.batch ?? [];
    if (batch === undefined || timeline?.proved === undefined) return stageOf(status);
    const paid = [];
    for (const payout of payouts) {
      const deliveries = await this.#deliveries(payout.asset.chain, batch);
      if (!deliveries) return stageOf(status);
      paid.push(wasPaid(payout, deliveries));
    }
    return done(await payoutOutcome(this.context, payouts, paid));
  }

  async #deliveries(chain: number, batch: bigint): Promise<Delivery[] | undefined> {
    const key = `${chain}:${batch}`;
    const deliveries = this.#settled.get(key) ?? (await this.context.chain(chain).deliveries(batch));
    if (deliveries?.length) this.#settled.set(key, deliveries);
    return deliveries;
  }
}

function stageOf({ verdict, batch }: BundleStatus): Step {
  const timeline = batch?.[1];
  const reached = timeline?.signed === undefined ? "sealed" : timeline.proved === undefined ? "signed" : "proved";
  const step = at(timeline ? reached : "simulated");
  if (verdict.type === "Refunded") {
    step.message = `It will be refunded, because ${explain(verdict.value.reason.type)}. ${step.message}`;
  }
  return batch ? { ...step, batch: Number(batch[0]) } : step;
}

function parseReference({ network }: Context, reference: Reference) {
  if (typeof reference === "string") {
    const text = reference.trim();
    if (isHash(text)) return { digest: text };
    const [, chain, index] = /^([^:]+):(\d{1,15})$/.exec(text) ?? [];
    if (chain !== undefined) return { chain: chainOf(network, chain).index, index: Number(index) };
    throw new LockstepError("input", `"${plain(text)}" is not a bundle's id: expected CHAIN:INDEX or a digest.`);
  }
  // A handle comes out of storage, where anything may have happened to it.
  const fields = Object(reference) as Partial<Record<keyof Handle, unknown>>;
  const hash = (value: unknown) => typeof value === "string" && isHash(value);
  const whole = (...values: unknown[]) => values.every((value) => Number.isSafeInteger(value) && Number(value) >= 0);
  const { version, deployment, chain, sender, after, expiry, steps, nonce, transaction } = fields;
  const sound =
    "sender" in fields
      ? version === 1 &&
        whole(chain, after, expiry, nonce) &&
        isAddress(String(sender)) &&
        hash(steps) &&
        (transaction === undefined || hash(transaction))
      : whole(chain) && hash(transaction);
  if (!sound) throw new LockstepError("input", "That is neither a handle of version 1, nor a chain and a transaction.");
  if ("sender" in fields && deployment !== network.deployment) {
    throw new LockstepError("wrong-network", "That handle is of another network.");
  }
  return reference;
}
