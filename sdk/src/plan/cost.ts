// The whole cost of an invocation: its fee, and the gas of the sender's own transactions.

import { erc20Abi } from "viem";
import { COIN, type SignedBundle, coinOf } from "../bundle/steps.js";
import type { Reverted } from "../chains/node.js";
import type { Proxy } from "../chains/proxy.js";
import type { Context } from "../context.js";
import { dataFee, gasPrices, withMargin } from "../send/gas.js";
import { type Opening, approvalCall, invocationCall, openingOf } from "../send/invocation.js";
import { permitTerms } from "../send/permit.js";
import type { Fee, Plan } from "../types.js";
import { checkOpen } from "./caution.js";
import { priceOf } from "./price.js";

/** Gas for what cannot be tried before the user has signed. `send` estimates the real thing. */
const GAS = { invocation: 200_000n, transfer: 70_000n, permit: 70_000n, approval: 60_000n };

export interface Cost {
  fee: Fee;
  allowance: Plan["allowance"];
  /** The sender's coin. */
  balance: bigint;
  /** The coin that it needs besides the amount, at today's price of gas. */
  needed: bigint;
  /** The same if the base fee doubles. The most that can be sent leaves this much. */
  reserve: bigint;
}

export async function costOf(context: Context, signed: SignedBundle, economy = false): Promise<Cost> {
  const opening = openingOf(signed);
  const chain = context.evm(opening.asset.chain);
  const { index, proxy: address } = chain.config;
  const standing = await chain.standing();
  const offers = await context.aggregator.read(async (view) => {
    checkOpen(chain.config, standing, await view.safeguards());
    return priceOf(view, signed.bundle, index, standing);
  });
  const amount = economy ? offers.economy : offers.prompt;

  // A token cannot be taken before it is allowed, and a sender may lack the coin that it asks about.
  const [, ...rest] = signed.bundle.steps;
  const steps = signed.bundle.steps.slice(0, 1).map((first) => ({ ...first, amount: opening.coin === 0n ? 0n : 1n }));
  const trial = { ...signed, bundle: { ...signed.bundle, steps: [...steps, ...rest] } };
  const call = invocationCall(trial, { proxy: address, version: standing.version, fee: amount });

  return chain.read(async (proxy) => {
    const { node } = proxy;
    const [balance, prices, published, allowance] = await Promise.all([
      node.balance(opening.sender),
      gasPrices(proxy),
      dataFee(proxy, call),
      allowanceFor(proxy, opening, standing.version),
    ]);
    const or = (gas: bigint | Reverted | undefined, usual: bigint) => (typeof gas === "bigint" ? gas : usual);
    // Some nodes refuse to estimate for a sender who cannot pay for the gas.
    const funded = balance > amount + withMargin(GAS.invocation) * prices.cap;
    let gas = or(funded ? await node.estimate(call) : undefined, GAS.invocation);
    if (opening.amount > opening.coin) gas += GAS.transfer;
    if (allowance === "permit") gas += GAS.permit;
    if (allowance === "approval") {
      gas += or(funded ? await node.estimate(approvalCall(opening, address, opening.amount)) : undefined, GAS.approval);
    }
    const extra = allowance === "approval" ? 2n * published : published;
    const likely = gas * prices.going + extra;
    const { prompt, longestWait } = offers;
    const coin = context.describe(coinOf(index));
    return {
      fee: { coin, amount, prompt, economy: offers.economy, longestWait, gas: likely, total: amount + likely },
      allowance,
      balance,
      needed: amount + withMargin(gas) * prices.going + extra,
      reserve: amount + withMargin(withMargin(gas) * prices.cap + extra),
    };
  });
}

export async function allowed({ node, config }: Proxy, { sender, asset }: Opening): Promise<bigint> {
  return (await node.tryView(asset.token, erc20Abi, "allowance", [sender, config.proxy])) ?? 0n;
}

async function allowanceFor(proxy: Proxy, opening: Opening, version: number): Promise<Plan["allowance"]> {
  const { sender, asset, amount } = opening;
  if (asset.token === COIN || amount === 0n || (await allowed(proxy, opening)) >= amount) return "none";
  const permits = version > 1 && (await permitTerms(proxy.node, proxy.config.chainId, asset.token, sender));
  return permits ? "permit" : "approval";
}
