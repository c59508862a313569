// One transaction: pricing it, having the wallet send it, and waiting for it.

import { type Hex, isHex, keccak256, toHex } from "viem";
import { min } from "../amount.js";
import { coinOf, sameHex } from "../bundle/steps.js";
import type { EvmChain } from "../chains/evm.js";
import { type Call, Reverted } from "../chains/node.js";
import type { Context } from "../context.js";
import { LockstepError, isLockstepError } from "../errors.js";
import { wouldRevert } from "../reasons.js";
import type { Wallet } from "../types.js";
import { dataFee, gasPrices, shortOf, withMargin } from "./gas.js";
import { ask, checkWallet } from "./wallet.js";

/** Milliseconds that an approval, a claim or a revocation is waited for. */
const PATIENCE = 30 * 60_000;
/** Stands for the estimate, which a node does not give to a sender without the value. */
const USUAL_GAS = 300_000n;

export interface Prepared extends Call {
  nonce: number;
  gas: bigint;
  fees: { gasPrice: bigint } | { maxFeePerGas: bigint; maxPriorityFeePerGas: bigint };
}

/** Tries a call, and prices it within what its sender has. `sending` is the part of its value that is not a fee. */
export function prepare(context: Context, chain: EvmChain, call: Call, sending = 0n): Promise<Prepared> {
  const { from, value = 0n } = call;
  return chain.read(async (proxy) => {
    const { node, latest } = proxy;
    const [balance, nonce, { tip, going, cap }, published] = await Promise.all([
      node.balance(from),
      node.nonce(from, "pending"),
      gasPrices(proxy),
      dataFee(proxy, call),
    ]);
    const short = (gas: bigint) => {
      const costs = value - sending + withMargin(gas * cap + published);
      return shortOf(context.describe(coinOf(chain.config.index)), balance, sending, costs);
    };
    const spare = balance - value - published;
    if (spare <= 0n) throw short(USUAL_GAS);
    const estimate = await node.estimate(call);
    if (estimate instanceof Reverted) throw wouldRevert(estimate.data);
    const gas = min(withMargin(estimate), latest.gasLimit);
    const price = min(cap, spare / gas);
    if (price < going) throw short(gas);
    const fees = tip === undefined ? { gasPrice: price } : { maxFeePerGas: price, maxPriorityFeePerGas: tip };
    return { ...call, nonce, gas, fees };
  });
}

/** `onHash` hears the hash as soon as there is one: for a key in this process, before any node does. */
export async function transact(
  chain: EvmChain,
  wallet: Wallet,
  { from, to, data, value = 0n, nonce, gas, fees }: Prepared,
  onHash: (hash: Hex) => void | Promise<void> = () => undefined,
): Promise<Hex> {
  const { chainId } = chain.config;
  await checkWallet(wallet, from, chain.config);
  if ("provider" in wallet) {
    // The wallet keeps its own count of nonces. With the chain id in the request, it refuses after a late switch.
    const numbers = Object.entries({ value, gas, chainId, ...fees }).map(([key, x]) => [key, toHex(x)] as const);
    const request = { from, to, data, ...Object.fromEntries(numbers) };
    const hash = await ask(wallet.provider, "eth_sendTransaction", [request], "unsettled").catch((error: unknown) => {
      throw isLockstepError(error, "unsettled") ? unsettled(error.message) : error;
    });
    if (!isHex(hash) || hash.length !== 66) throw unsettled("The wallet gave no transaction hash.");
    await onHash(hash);
    return hash;
  }
  const signed = await wallet.signTransaction({ chainId, to, data, value, nonce, gas, ...fees });
  const hash = keccak256(signed);
  await onHash(hash);
  try {
    await chain.read(async ({ node }) => {
      await node.rpc("eth_sendRawTransaction", signed).catch(async (error: unknown) => {
        // An endpoint may fail after it has passed the transaction on, and the next then calls it a repeat.
        if (!(await node.transaction(hash))) throw error;
      });
    });
  } catch (error) {
    throw isLockstepError(error) ? unsettled(`Sending ${hash} failed. ${error.message}`) : error;
  }
  return hash;
}

const unsettled = (cause: string) =>
  new LockstepError("unsettled", `${cause} The transaction may have been sent: check before you send it again.`);

/**
 * Waits until a transaction is mined, or another with its nonce is. `worked` tells whether that other did the job, as
 * one that a wallet has sped up does.
 */
export async function mined(
  context: Context,
  chain: EvmChain,
  { from, nonce }: Prepared,
  hash: Hex,
  worked: () => Promise<boolean>,
  signal?: AbortSignal,
): Promise<void> {
  const deadline = Date.now() + PATIENCE;
  while (Date.now() < deadline) {
    try {
      const fate = await chain.read(async ({ node }) => {
        const seen = await node.transaction(hash);
        if (seen && sameHex(seen.from, from)) nonce = seen.nonce;
        const used = (await node.nonce(from, "latest")) > nonce;
        const receipt = await node.receipt(hash);
        return receipt ? (receipt.success ? "mined" : "failed") : used && !seen ? "replaced" : undefined;
      });
      if (fate === "failed") throw new LockstepError("refused", `Transaction ${hash} was mined, and failed.`);
      if (fate === "mined" || (await worked())) return;
      if (fate === "replaced") throw unsettled(`Another transaction seems to have taken the place of ${hash}.`);
    } catch (error) {
      if (!isLockstepError(error, "unreachable")) throw error;
    }
    await context.pause(signal);
  }
  throw unsettled(`Transaction ${hash} is still not mined.`);
}
