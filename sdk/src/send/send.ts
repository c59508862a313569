// Sending a plan: the allowance, a last look, and the invocation.

import { sameHex } from "../bundle/steps.js";
import { hashTerms, termsOf } from "../bundle/terms.js";
import type { EvmChain } from "../chains/evm.js";
import { Reverted } from "../chains/node.js";
import type { Context } from "../context.js";
import { LockstepError, isLockstepError } from "../errors.js";
import { checkOpen } from "../plan/caution.js";
import { allowed } from "../plan/cost.js";
import { checkHeld, rehearse } from "../plan/plan.js";
import { priceOf } from "../plan/price.js";
import { repeatWarning } from "../plan/repeat.js";
import type { Handle, Plan, SendOptions, SendStep, Wallet } from "../types.js";
import { type Opening, type Permit, approvalCall, invocationCall, openingOf } from "./invocation.js";
import { permitTerms, permitTypes } from "./permit.js";
import { mined, prepare, transact } from "./transact.js";
import { checkWallet, signTyped } from "./wallet.js";

/** Seconds for which a permit holds, by its chain's clock. */
const PERMIT_LIFETIME = 6 * 3600;

export async function send(context: Context, plan: Plan, wallet: Wallet, options: SendOptions): Promise<Handle> {
  const sending = new Sending(context, plan, wallet, options);
  const turn = `${plan.chain}:${wallet.address.toLowerCase()}`;
  if (context.sending.has(turn)) {
    throw new LockstepError("repeat", "This account is already sending on this chain. Wait until that is through.");
  }
  context.sending.add(turn);
  try {
    return await sending.run();
  } finally {
    context.sending.delete(turn);
  }
}

class Sending {
  readonly #opening: Opening;
  readonly #chain: EvmChain;

  constructor(
    private readonly context: Context,
    private readonly plan: Plan,
    private readonly wallet: Wallet,
    private readonly options: SendOptions,
  ) {
    this.#opening = openingOf(plan);
    this.#chain = context.evm(this.#opening.asset.chain);
  }

  async run(): Promise<Handle> {
    const { sender, amount, coin } = this.#opening;
    await checkWallet(this.wallet, sender, this.#chain.config);
    if (!this.options.again) {
      const repeat = await this.#chain.read((proxy) => repeatWarning(proxy, sender, this.plan.bundle.steps));
      if (repeat) throw new LockstepError("repeat", repeat.message);
    }
    const version = await this.#recheck();
    if (amount === coin || (await this.#allowed())) return this.#invoke(version);

    const permit = version > 1 ? await this.#permit(version) : undefined;
    if (!permit) await this.#approve();
    // The user may have taken any time over the prompt.
    await this.#recheck();
    return this.#invoke(version, permit);
  }

  /** Refuses a plan that no longer holds. Gives the proxy's version. */
  async #recheck(): Promise<number> {
    const { context, plan } = this;
    const { config } = this.#chain;
    const [standing] = await Promise.all([this.#chain.standing(), checkHeld(context, this.#opening)]);
    await context.aggregator.read(async (view) => {
      checkOpen(config, standing, await view.safeguards());
      await rehearse(context, view, plan);
      if ((await priceOf(view, plan.bundle, config.index, standing)).least > plan.fee.amount) {
        throw new LockstepError("fee-rose", "The price has risen above the fee that was shown. No funds have moved.");
      }
    });
    return standing.version;
  }

  async #allowed(): Promise<boolean> {
    return (await this.#chain.read((proxy) => allowed(proxy, this.#opening))) >= this.#opening.amount;
  }

  /** A permit for just the amount, if the token has permits and the invocation then works. */
  async #permit(version: number): Promise<Permit | undefined> {
    const { sender: owner, asset, amount: value } = this.#opening;
    const { chainId, proxy: spender } = this.#chain.config;
    const [terms, now] = await this.#chain.read(
      async ({ node, latest }) => [await permitTerms(node, chainId, asset.token, owner), latest.time] as const,
    );
    if (!terms) return undefined;
    await this.#announce({ step: "permit" });
    await checkWallet(this.wallet, owner, this.#chain.config);
    const deadline = BigInt(now + PERMIT_LIFETIME);
    const message = { owner, spender, value, nonce: terms.nonce, deadline };
    const data = { domain: terms.domain, types: permitTypes, primaryType: "Permit", message };
    const signature = await signTyped(this.wallet, data).catch((error: unknown) => {
      // Some hardware wallets sign no typed data.
      if (isLockstepError(error, "wallet")) return undefined;
      throw error;
    });
    if (!signature) return undefined;
    const permit = { deadline, ...signature };
    try {
      await prepare(this.context, this.#chain, this.#call(version, permit));
      return permit;
    } catch (error) {
      // An error that the proxy names would stop an approved invocation too.
      if (isLockstepError(error, "refused") && [undefined, "SafeERC20FailedOperation"].includes(error.reason)) {
        return undefined;
      }
      throw error;
    }
  }

  async #approve(): Promise<void> {
    const { context, wallet, options } = this;
    const [chain, opening] = [this.#chain, this.#opening];
    const call = (amount: bigint) => approvalCall(opening, chain.config.proxy, amount);
    // Some tokens, such as USDT, change an allowance only from or to zero.
    const viaZero = await chain.read(
      async (proxy) =>
        (await allowed(proxy, opening)) > 0n && (await proxy.node.estimate(call(opening.amount))) instanceof Reverted,
    );
    for (const amount of viaZero ? [0n, opening.amount] : [opening.amount]) {
      const prepared = await prepare(context, chain, call(amount));
      await this.#announce({ step: "approve" });
      const hash = await transact(chain, wallet, prepared, (transaction) =>
        options.onStep?.({ step: "approving", transaction }),
      );
      const worked = async () => (await chain.read((proxy) => allowed(proxy, opening))) === amount;
      await mined(context, chain, prepared, hash, worked, options.signal);
    }
    if (!(await this.#allowed())) {
      throw new LockstepError("refused", "The approval is for less than the amount. No funds have moved.");
    }
  }

  async #invoke(version: number, permit?: Permit): Promise<Handle> {
    const { context, plan, wallet, options } = this;
    const [chain, { sender, coin }] = [this.#chain, this.#opening];
    const final = await chain.read(({ node }) => node.head("finalized"));
    const prepared = await prepare(context, chain, this.#call(version, permit), coin);
    let handle: Handle = {
      version: 1,
      deployment: context.network.deployment,
      chain: chain.config.index,
      sender,
      after: final.number,
      expiry: plan.bundle.expiry,
      steps: hashTerms(termsOf(plan.bundle).slice(1)),
      nonce: prepared.nonce,
      nonceKnown: !("provider" in wallet),
    };
    await this.#announce({ step: "invoke", handle });
    const hash = await transact(chain, wallet, prepared, async (transaction) => {
      handle = { ...handle, transaction };
      try {
        await options.onStep?.({ step: "sent", handle, transaction });
      } catch (error) {
        if (!("provider" in wallet)) throw error;
        throw new LockstepError("unsettled", `Transaction ${transaction} was sent, but noting it failed.`);
      }
    }).catch((error: unknown) => {
      throw isLockstepError(error, "unsettled") ? new LockstepError(error.kind, error.message, { handle }) : error;
    });
    if (handle.nonceKnown) return handle;
    // It is sent, so nothing may fail from here on.
    const seen = await chain.read(({ node }) => node.transaction(hash)).catch(() => undefined);
    return seen && sameHex(seen.from, sender) ? { ...handle, nonce: seen.nonce, nonceKnown: true } : handle;
  }

  #call(version: number, permit?: Permit) {
    return invocationCall(this.plan, { proxy: this.#chain.config.proxy, version, fee: this.plan.fee.amount, permit });
  }

  async #announce(step: SendStep): Promise<void> {
    this.options.signal?.throwIfAborted();
    await this.options.onStep?.(step);
  }
}
