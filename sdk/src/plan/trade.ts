// Choosing among offers.

import { max } from "../amount.js";
import type { Offer, Trade } from "../types.js";

/** Basis points in the whole. */
export const WHOLE = 10_000;

/** The best of the offers that can fill the whole amount; of equal ones, the first. */
export function bestTrade(offers: Offer[], amount: bigint, slippage: number): Trade | undefined {
  let best: Trade | undefined;
  for (const { leaf, price, available } of offers) {
    const output = (amount * price.give) / price.per;
    if (output > (best?.output ?? 0n) && output <= available) {
      best = { leaf, price, output, minOutput: output - (output * BigInt(slippage)) / BigInt(WHOLE) };
    }
  }
  return best;
}

/** The most that any one of these offers takes, with nothing lost to rounding. */
export const largestInput = (offers: Offer[]): bigint =>
  max(0n, ...offers.map(({ price, available }) => (available * price.per) / price.give));
