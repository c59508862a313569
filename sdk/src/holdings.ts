// What an address has, and what it has done.

import { type Address, type Hex, type RpcLog, parseEventLogs } from "viem";
import { parseEvmAddress, widen } from "./address.js";
import { type Asset, sameAsset } from "./bundle/steps.js";
import { hex32, word } from "./bundle/words.js";
import { EvmChain } from "./chains/evm.js";
import type { NativeChain } from "./chains/native.js";
import { type Proxy, topicOf } from "./chains/proxy.js";
import type { Context } from "./context.js";
import { isLockstepError } from "./errors.js";
import { proxyAbi } from "./generated/abi.js";
import { listedOn } from "./network.js";
import type { Balance, Gathered, History, HistoryItem, Leaf, TokenLike } from "./types.js";

/** The most windows of logs, and about the most items, that one page of history takes from a chain. */
const [PAGE_WINDOWS, PAGE_ITEMS] = [12, 50];
/** The most unlisted tokens whose claims are looked up on a chain. Anyone can leave a claim in a token of their own. */
const MAX_UNLISTED = 32;

export async function leavesOf(context: Context, owner: Hex): Promise<Leaf[]> {
  const canonical = hex32(word(owner, "owner"));
  return context.aggregator.read((view) => view.leavesOf(canonical));
}

export async function balance(context: Context, token: TokenLike, text: string, owner?: Hex): Promise<Balance> {
  const asset = context.asset(token);
  const address = await context.chain(asset.chain).parse(text);
  return balanceAt(context, asset, address, owner ? await leavesOf(context, owner) : []);
}

async function balanceAt(context: Context, asset: Asset, address: Hex, leaves: Leaf[]): Promise<Balance> {
  const { token, balance: wallet, claimable } = await context.inspect(asset, address);
  const held = leaves.filter(({ account }) => sameAsset(account.asset, asset));
  const leaf = held.find(({ account }) => account.exit === address);
  return { token, wallet, claimable, leaf, shared: held.filter((other) => other !== leaf) };
}

/** Each coin, each token that is listed or asked for, each token with a leaf, and each other token with a recent claim. */
export async function balances(
  context: Context,
  text: string,
  owner?: Hex,
  also: TokenLike[] = [],
): Promise<Gathered<Balance>> {
  const evm = text.trim().startsWith("0x") ? parseEvmAddress(text) : undefined;
  const chains = chainsOf(context).filter((chain) => chain instanceof EvmChain === (evm !== undefined));
  const leaves = owner ? await leavesOf(context, owner) : [];
  return gather(chains, async (chain) => {
    const address = await chain.parse(text);
    const own = leaves.filter(({ account }) => account.asset.chain === chain.config.index);
    const asked = also.map((token) => context.asset(token)).filter((asset) => asset.chain === chain.config.index);
    const known = distinct([...listedOn(chain.config), ...asked, ...own.map(({ account }) => account.asset)]);
    const deferred = evm && chain instanceof EvmChain ? await chain.read((proxy) => deferredTo(proxy, evm)) : [];
    const assets = distinct([...known, ...deferred]).slice(0, known.length + MAX_UNLISTED);
    const found = assets.map((asset) => balanceAt(context, asset, address, own));
    return (await Promise.all(found)).filter(({ claimable }, i) => i < known.length || claimable > 0n);
  });
}

/** `from` gives, for each chain that has more, the newest block that is yet to be read. */
export async function history(context: Context, text: string, from?: Record<number, number>): Promise<History> {
  const address = parseEvmAddress(text);
  const chains = chainsOf(context).filter((chain) => chain instanceof EvmChain);
  const next = { ...from };
  const { items, silent } = await gather(
    chains.filter(({ config }) => !from || (from[config.index] ?? -1) >= 0),
    async (chain) => {
      const { index } = chain.config;
      // A silent chain keeps its place, so the next page asks it again.
      const last = (next[index] ??= Number.MAX_SAFE_INTEGER);
      const page = await chain.read((proxy) => pageOf(proxy, address, Math.min(last, proxy.latest.number)));
      next[index] = page.reached - 1;
      return page.items;
    },
  );
  const more = Object.values(next).some((block) => block >= 0);
  return { items: items.sort((a, b) => b.time - a.time), silent, next: more ? next : undefined };
}

async function pageOf(proxy: Proxy, address: Address, last: number) {
  // The sender of an invocation and the recipient of a payout are both an event's second field.
  const { logs, reached } = await recent(
    proxy,
    [topicOf("Invoked"), topicOf("Paid"), topicOf("Deferred")],
    address,
    last,
  );
  const times = new Map<number, number>();
  const items: HistoryItem[] = [];
  for (const log of logs) {
    const block = Number(log.blockNumber);
    const time = times.get(block) ?? (await proxy.node.head(block)).time;
    times.set(block, time);
    for (const { invocation } of proxy.invocationsIn([log])) items.push({ kind: "invoked", time, ...invocation });
    for (const event of parseEventLogs({ abi: proxyAbi, eventName: ["Paid", "Deferred"], logs: [log] })) {
      const [kind, asset] = [
        event.eventName === "Paid" ? "paid" : "deferred",
        assetOn(proxy, event.args.token),
      ] as const;
      const { amount } = event.args;
      items.push({ kind, time, chain: asset.chain, asset, amount, transaction: event.transactionHash, block });
    }
  }
  return { items, reached };
}

async function deferredTo(proxy: Proxy, address: Address): Promise<Asset[]> {
  const { logs } = await recent(proxy, [topicOf("Deferred")], address, proxy.latest.number);
  return parseEventLogs({ abi: proxyAbi, eventName: "Deferred", logs }).map(({ args }) => assetOn(proxy, args.token));
}

/** One page of logs, which ends with a whole block: `reached`. */
async function recent(proxy: Proxy, events: Hex[], address: Address, last: number) {
  const filter = { address: proxy.config.proxy, topics: [events, null, widen(address)] };
  let [logs, reached, windows] = [[] as RpcLog[], last + 1, 0];
  for await (const window of proxy.node.logsBack(filter, 0, last)) {
    [logs, reached] = [logs.concat(window.logs), window.from];
    if (logs.length > PAGE_ITEMS) reached = Number(logs[PAGE_ITEMS - 1]?.blockNumber);
    if (logs.length > PAGE_ITEMS || ++windows === PAGE_WINDOWS) break;
  }
  return { logs: logs.filter(({ blockNumber }) => Number(blockNumber) >= reached), reached };
}

const assetOn = ({ config }: Proxy, token: Hex): Asset => ({ chain: config.index, token: token.toLowerCase() as Hex });

const chainsOf = (context: Context) => context.network.chains.map(({ index }) => context.chain(index));

const distinct = (assets: Asset[]) => assets.filter((x, i) => assets.findIndex((y) => sameAsset(x, y)) === i);

async function gather<C extends NativeChain, T>(chains: C[], read: (chain: C) => Promise<T[]>): Promise<Gathered<T>> {
  const silent: Gathered<T>["silent"] = [];
  const found = chains.map((chain) =>
    read(chain).catch((error: unknown) => {
      if (!isLockstepError(error, "unreachable", "wrong-network", "wrong-prefix")) throw error;
      silent.push({ chain: chain.config.index, error });
      return [];
    }),
  );
  return { items: (await Promise.all(found)).flat(), silent };
}
