// The fee that goes to the proxy, and the time that a bundle takes. The aggregator's quote decides the first.

import { max, min } from "../amount.js";
import type { Bundle } from "../bundle/steps.js";
import type { Prices, Traffic, View } from "../chains/aggregator.js";
import type { Standing } from "../chains/native.js";
import type { Context } from "../context.js";
import { wouldFail } from "../reasons.js";

/** A certified fee can raise a proxy's least fee to so many times its floor. */
const MAX_FEE_FACTOR = 256n;
/** Seconds to attest and run a bundle: a few blocks of the aggregator. */
const ADMISSION = 24;
/** Seconds from sealing to proofs, until the network has shown its own. */
const USUAL_PROVING = 120;

export interface Offers {
  /** With less than this it is refunded. */
  least: bigint;
  prompt: bigint;
  economy: bigint;
  longestWait: number;
}

export async function priceOf(view: View, bundle: Bundle, chain: number, proxy: Standing): Promise<Offers> {
  const [quote, traffic] = await Promise.all([view.quote(bundle), view.traffic()]);
  if (quote && !quote.success) throw wouldFail(quote.value);
  return offersFor(quote?.value, comingLeastFee(chain, proxy, traffic));
}

/** Each offer has a quarter added, so that a price that rises by less on the way changes nothing. */
export function offersFor(prices: Prices | undefined, leastFee: bigint): Offers {
  const { least = 0n, alone = 0n, longest_wait: longestWait = 0 } = prices ?? {};
  const offer = (price: bigint) => max(leastFee, price + price / 4n);
  return { least: max(least, leastFee), prompt: offer(alone), economy: offer(least), longestWait };
}

/** The highest least fee that a proxy may ask by the time that a transaction is mined: batches on their way move it. */
export function comingLeastFee(chain: number, proxy: Standing, traffic: Traffic | undefined): bigint {
  if (!traffic || proxy.version === 1) return proxy.minFee;
  const legs = traffic.manifests.flatMap(([number, manifest]) => (number > proxy.batch ? manifest : []));
  const next = traffic.chains.map((view) => ({ chain: view.chain, fee: view.least_fee }));
  const certified = [...legs, ...next].filter((leg) => leg.chain === chain);
  return max(proxy.minFee, ...certified.map(({ fee }) => min(fee, proxy.feeFloor * MAX_FEE_FACTOR)));
}

/**
 * Seconds from sending on `origin` until the payouts on `paying` are final, or with none until the bundle is applied.
 * `wait` is how long it may wait for a batch.
 */
export async function expectedSeconds(context: Context, origin: number, paying: number[], wait: number) {
  const paceOf = (chain: number) => context.chain(chain).pace();
  const [start, ends, proving] = await Promise.all([
    paceOf(origin),
    Promise.all([...new Set(paying)].map(paceOf)),
    paying.length === 0 ? 0 : context.aggregator.read(observedProving),
  ]);
  // One block for the invocation, and one for its lock, which must then be final.
  const applied = 2 * start.block + start.finality + ADMISSION;
  if (paying.length === 0) return Math.ceil(applied);
  return Math.ceil(applied + wait + proving + Math.max(...ends.map(({ block, finality }) => block + finality)));
}

/** The middle time from sealing to proofs, among each chain's last two invocations. */
async function observedProving(view: View): Promise<number> {
  const recent = view.overview.chains.flatMap(({ chain }) =>
    [1, 2].map((back) => ({ chain, index: view.admitted(chain) - back })).filter(({ index }) => index >= 0),
  );
  const timelines = (await Promise.all(recent.map((id) => view.status(id)))).map((status) => status?.batch?.[1]);
  const times = timelines.flatMap((x) => (x?.proved === undefined ? [] : [Number(x.proved - x.sealed)]));
  return times.sort((a, b) => a - b)[times.length >> 1] ?? USUAL_PROVING;
}
