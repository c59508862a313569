// `network.json`: where a network's aggregator and proxies are, and what its tokens are called.

import { type Address, type Hex, getAddress, isHex } from "viem";
import { parseEvmAddress } from "./address.js";
import { parseAmount } from "./amount.js";
import { type Asset, COIN, sameHex } from "./bundle/steps.js";
import { assetWord } from "./bundle/words.js";
import { LockstepError, isLockstepError, plain } from "./errors.js";
import type { Token, TokenLike } from "./types.js";

const CHAINS = 16;
const GAS_PRICE_CEILING = "500";

interface CommonConfig {
  index: number;
  name: string;
  rpc: string[];
  /** Addresses in lower case, by name. */
  tokens: Record<string, Hex>;
  /** By name, and for `coin`. */
  decimals: Record<string, number>;
}

export interface EvmConfig extends CommonConfig {
  chainId: number;
  proxy: Address;
  /** The most that a unit of gas may cost, in gwei. */
  maxGasPrice: string;
  genesis?: undefined;
}

export interface SubstrateConfig extends CommonConfig {
  genesis: Hex;
  chainId?: undefined;
  proxy?: undefined;
}

export type ChainConfig = EvmConfig | SubstrateConfig;

export interface Network {
  version: 1;
  deployment: Hex;
  aggregator: string[];
  chains: ChainConfig[];
}

/** Checks a network file, as text or as parsed JSON. */
export function parseNetwork(file: unknown): Network {
  try {
    const parsed = typeof file === "string" ? parseJson(file) : file;
    const { version, deployment, aggregator, chains } = object(parsed, "the file", [
      "version",
      "deployment",
      "aggregator",
      "chains",
      "accounts",
    ]);
    need(version === 1, "`version` must be 1");
    need(Array.isArray(chains), "`chains` must be a list");
    const configs = chains.map(parseChain);
    need(distinct(configs.map(({ index }) => `${index}`)), "each chain needs an index of its own");
    need(distinct(configs.map(({ name }) => name)), "each chain needs a name of its own");
    return {
      version,
      deployment: hash(deployment, "deployment"),
      aggregator: urls(aggregator, "aggregator"),
      chains: configs,
    };
  } catch (error) {
    if (!isLockstepError(error)) throw error;
    throw new LockstepError("input", `The network file is wrong. ${error.message}`);
  }
}

export function chainOf(network: Network, which: number | string): ChainConfig {
  const found = network.chains.find(({ index, name }) =>
    typeof which === "number" ? index === which : name.toLowerCase() === which.trim().toLowerCase(),
  );
  if (!found) throw new LockstepError("input", `The network file has no chain "${plain(String(which))}".`);
  return found;
}

/** What the network file alone says of a token. Anyone can give a token any symbol, so names come only from here. */
export function describe(network: Network, which: TokenLike): Token {
  const asset = typeof which === "string" ? assetNamed(network, which) : which;
  assetWord(asset);
  const [config, token] = [chainOf(network, asset.chain), asset.token.toLowerCase() as Hex];
  const listed = Object.entries(config.tokens).find(([, address]) => address === token)?.[0];
  const name = listed ?? (token === COIN ? "coin" : getAddress(token));
  const decimals = Object.hasOwn(config.decimals, name) ? config.decimals[name] : undefined;
  const ether = token === COIN && config.proxy ? 18 : undefined;
  return { chain: asset.chain, token, name: `${config.name}:${name}`, decimals: decimals ?? ether };
}

/** A chain's coin, and the tokens that the file names there. */
export const listedOn = ({ index, tokens }: ChainConfig): Asset[] =>
  [...new Set([COIN, ...Object.values(tokens)])].map((token) => ({ chain: index, token }));

export const parseGwei = (text: string): bigint => parseAmount(text, { name: "gwei", decimals: 9 });

function assetNamed(network: Network, text: string): Asset {
  const [, chain, name] = /^([^:]*):(.*)$/.exec(text) ?? [];
  if (chain === undefined || name === undefined) {
    throw new LockstepError("input", `"${plain(text)}" does not name a token: write CHAIN:NAME or CHAIN:ADDRESS.`);
  }
  const [config, wanted] = [chainOf(network, chain), name.trim().toLowerCase()];
  const listed = Object.entries({ coin: COIN, ...config.tokens }).find(([known]) => known.toLowerCase() === wanted);
  const token = listed?.[1] ?? (wanted.startsWith("0x") ? parseEvmAddress(name) : undefined);
  if (!token) {
    throw new LockstepError("input", `Chain ${config.name} lists no token "${plain(name)}": give its address.`);
  }
  return { chain: config.index, token };
}

function parseChain(entry: unknown): ChainConfig {
  const known = ["index", "name", "rpc", "chainId", "proxy", "genesis", "tokens", "decimals", "maxGasPrice", "agree"];
  const fields = object(entry, "a chain", known);
  const { index, chainId, proxy, genesis, maxGasPrice = GAS_PRICE_CEILING } = fields;
  const name = simpleName(fields.name);
  need(below(index, CHAINS), `chain ${name} needs an index below ${CHAINS}`);
  const tokens = Object.entries(object(fields.tokens ?? {}, "`tokens`")).map(
    ([token, address]) => [simpleName(token), parseEvmAddress(String(address)).toLowerCase() as Hex] as const,
  );
  const hidesCoin = tokens.some(([token, address]) => token.toLowerCase() === "coin" && !sameHex(address, COIN));
  need(distinct(tokens.map(([token]) => token)) && !hidesCoin, `on chain ${name}, a token's name is taken`);
  const decimals = Object.entries(object(fields.decimals ?? {}, "`decimals`")).map(([token, places]) => {
    const listed = token === "coin" || tokens.some(([other]) => other === token);
    need(listed && below(places, 256), `chain ${name} has wrong \`decimals\` for "${plain(token)}"`);
    return [token, places] as const;
  });
  const common = {
    index,
    name,
    rpc: urls(fields.rpc, "rpc"),
    tokens: Object.fromEntries(tokens),
    decimals: Object.fromEntries(decimals),
  };
  if (genesis !== undefined && chainId === undefined && proxy === undefined) {
    return { ...common, genesis: hash(genesis, "genesis") };
  }
  need(
    below(chainId, 2 ** 53) && typeof proxy === "string" && genesis === undefined,
    `chain ${name} needs either \`chainId\` and \`proxy\`, or \`genesis\``,
  );
  need(typeof maxGasPrice === "string" && parseGwei(maxGasPrice) > 0n, "`maxGasPrice` must be gwei above 0, as text");
  return { ...common, chainId, proxy: parseEvmAddress(proxy), maxGasPrice };
}

function need(holds: boolean, rule: string): asserts holds {
  if (!holds) throw new LockstepError("input", `${rule.charAt(0).toUpperCase()}${rule.slice(1)}.`);
}

/** The parser's own message quotes the text, which may hold a URL's secret. */
function parseJson(text: string): unknown {
  try {
    return JSON.parse(text.replace(/^\uFEFF/, ""));
  } catch {
    throw new LockstepError("input", "It is not plain JSON.");
  }
}

function object(value: unknown, what: string, known?: string[]): Record<string, unknown> {
  need(typeof value === "object" && value !== null && !Array.isArray(value), `${what} must be an object`);
  const unknown = known && Object.keys(value).find((key) => !known.includes(key));
  need(unknown === undefined, `${what} has the unknown key "${plain(unknown ?? "")}"`);
  return value as Record<string, unknown>;
}

const below = (value: unknown, limit: number): value is number =>
  typeof value === "number" && Number.isInteger(value) && value >= 0 && value < limit;

const distinct = (names: string[]) => new Set(names.map((name) => name.toLowerCase())).size === names.length;

function simpleName(name: unknown): string {
  const simple = typeof name === "string" && /^(?!0x)[\p{Alphabetic}\p{N}_.-]{1,32}$/u.test(name);
  need(simple, "a name must be 1 to 32 letters, digits, `-`, `_` or `.`, without 0x");
  return name;
}

function hash(value: unknown, key: string): Hex {
  need(isHex(value) && value.length === 66, `\`${key}\` must be 0x and 64 hex digits`);
  return value.toLowerCase() as Hex;
}

function urls(value: unknown, key: string): string[] {
  const usable = (url: unknown): url is string =>
    typeof url === "string" && /^(https?|wss?):\/\//.test(url) && URL.canParse(url);
  need(Array.isArray(value) && value.length > 0 && value.every(usable), `\`${key}\` must list HTTP or WebSocket URLs`);
  return value;
}
