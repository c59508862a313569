// What the tests do to the devnet behind the page's back. They use keys and tokens of their own, so no other
// offer on the devnet changes a quote.

import { Lockstep, type Plan, parseAmount, parsePrice } from "@lockstep/sdk";
import assert from "node:assert/strict";
import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import type { TestContext } from "node:test";
import { promisify } from "node:util";
import {
  type Address,
  type Hex,
  type LocalAccount,
  createTestClient,
  erc20Abi,
  http,
  parseAbi,
  parseEther,
  parseUnits,
  publicActions,
  walletActions,
} from "viem";
import { generatePrivateKey, privateKeyToAccount } from "viem/accounts";

interface ChainEntry {
  index: number;
  name: string;
  rpc: [string];
  chainId?: number;
  proxy?: Address;
  tokens: Record<string, Address>;
  decimals?: Record<string, number>;
}

export interface NetworkFile {
  aggregator: [string];
  chains: [ChainEntry, ChainEntry, ChainEntry];
}

export const setting = (name: string) => process.env[name] ?? assert.fail(`set ${name}`);

const TOKEN = parseAbi(["constructor(string, string, uint8)", "function mint(address, uint256)"]);
const file = setting("LOCKSTEP_NETWORK");
const { accounts, ...devnet } = JSON.parse(readFileSync(file, "utf8")) as NetworkFile & {
  accounts: Record<"voter-2", { account: string }>;
};
/** A Substrate account that has the native coin, and no asset. */
export const coinHolder = accounts["voter-2"].account;

export const connect = (url: string) =>
  createTestClient({ mode: "anvil", transport: http(url, { timeout: 60_000 }), pollingInterval: 500 })
    .extend(publicActions)
    .extend(walletActions);
export type Chain = ReturnType<typeof connect>;

export const [A, B] = [connect(devnet.chains[0].rpc[0]), connect(devnet.chains[1].rpc[0])];

/** A new key with 100 coins on both EVM chains. */
export async function fundedKey(): Promise<Hex> {
  const key = generatePrivateKey();
  for (const chain of [A, B])
    await chain.setBalance({ address: privateKeyToAccount(key).address, value: parseEther("100") });
  return key;
}

export async function deployToken(chain: Chain, artifact: string, symbol: string, decimals: number): Promise<Address> {
  const code = readFileSync(new URL(`../../contracts/artifacts/${artifact}.bin`, import.meta.url), "utf8");
  const hash = await chain.deployContract({
    abi: TOKEN,
    bytecode: `0x${code.trim().replace(/^0x/, "")}`,
    args: [symbol, symbol, decimals],
    account: privateKeyToAccount(await fundedKey()),
    chain: null,
  });
  return (await chain.waitForTransactionReceipt({ hash })).contractAddress ?? assert.fail("no contract");
}

export async function mint(chain: Chain, address: Address, to: Address, whole: string) {
  const decimals = await chain.readContract({ address, abi: erc20Abi, functionName: "decimals" });
  const [account, args] = [privateKeyToAccount(await fundedKey()), [to, parseUnits(whole, decimals)] as const];
  const hash = await chain.writeContract({ address, abi: TOKEN, functionName: "mint", args, account, chain: null });
  await chain.waitForTransactionReceipt({ hash });
}

export const held = (chain: Chain, address: Address, owner: Address) =>
  chain.readContract({ address, abi: erc20Abi, functionName: "balanceOf", args: [owner] });

/** ALPHA and SCARCE have permits. Only a test's own offer gives for SCARCE or GAMMA. */
export const [ALPHA, SCARCE, BETA, GAMMA] = await Promise.all([
  deployToken(A, "DevPermitToken", "ALPHA", 18),
  deployToken(A, "DevPermitToken", "SCARCE", 18),
  deployToken(B, "DevToken", "BETA", 6),
  deployToken(B, "DevToken", "GAMMA", 8),
]);

/** The devnet, with those tokens in place of its own. */
export const network: NetworkFile = {
  ...devnet,
  chains: [
    { ...devnet.chains[0], tokens: { ALPHA, SCARCE }, decimals: { ALPHA: 18 } },
    { ...devnet.chains[1], tokens: { BETA, GAMMA }, decimals: { BETA: 6 } },
    devnet.chains[2],
  ],
};
export const lockstep = new Lockstep(network, { timeout: 60_000 });

/** The network, with chain A at another endpoint. */
export const withA = (url: string): NetworkFile => ({
  ...network,
  chains: [{ ...network.chains[0], rpc: [url] }, network.chains[1], network.chains[2]],
});

async function apply(plan: Plan, account: LocalAccount) {
  const { kind, message } = await lockstep.follow(await lockstep.send(plan, account));
  assert.equal(kind, "applied", message);
}

/** Has a new provider offer 1,000 BETA at 2 for each of a token. The function that it returns sets another price. */
export async function provide(wanted: string) {
  const account = privateKeyToAccount(await fundedKey());
  await mint(B, BETA, account.address, "1000");
  const [sender, key] = [account.address, await lockstep.deriveKey(account)];
  const [sells, wants] = [await lockstep.token("B:BETA"), await lockstep.token(wanted)];
  const limit = parseAmount("1000", sells);
  await apply(await lockstep.planDeposit({ sender, key, token: sells, amount: limit }), account);
  const offer = async (price: string) =>
    apply(
      await lockstep.planOffer({ sender, key, sells, wants, limit, price: parsePrice(price, sells, wants) }),
      account,
    );
  await offer("2");
  return offer;
}

let market: Promise<unknown> | undefined;
/** Resolves once BETA is on offer for ALPHA. */
export const openMarket = () => (market ??= provide("A:ALPHA"));

/** Runs the command with one of the devnet's keys. */
export async function command(key: string, ...args: string[]): Promise<unknown> {
  const keys = join(dirname(file), "keys");
  const options = ["--json", "--key", join(keys, `${key}.json`), "--password-file", join(keys, "password")];
  const { stdout } = await promisify(execFile)(process.env.LOCKSTEP_BIN ?? "lockstep", [...args, ...options]);
  return JSON.parse(stdout);
}

/** A copy of chain A that no voter watches, so nothing on it is ever locked, and whose mining a test may stop. */
export async function forkA(t: TestContext): Promise<{ url: string; chain: Chain }> {
  const options = ["--host", "127.0.0.1", "--port", "0", "--block-time", "1", "--slots-in-an-epoch", "1"];
  const source = ["--fork-url", network.chains[0].rpc[0], "--no-storage-caching", "--no-rate-limit", "--accounts", "0"];
  const anvil = spawn(process.env.LOCKSTEP_ANVIL ?? "anvil", [...options, ...source], {
    stdio: ["ignore", "pipe", "inherit"],
  });
  t.after(() => void anvil.kill());
  const listening = new Promise<string>((resolve) =>
    anvil.stdout.on("data", (text: Buffer) => {
      const address = /Listening on (\S+)/.exec(text.toString())?.[1];
      if (address) resolve(`http://${address}`);
    }),
  );
  const url = await Promise.race([listening, once(anvil, "exit").then(() => "")]);
  assert(url, "anvil did not start");
  return { url, chain: connect(url) };
}
