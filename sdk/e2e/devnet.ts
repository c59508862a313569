// The devnet that LOCKSTEP_NETWORK names. Each test has keys and tokens of its own, so none disturbs another.

import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { readFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import type { TestContext } from "node:test";
import { promisify } from "node:util";
import { type Asset, type EvmConfig, Lockstep, type Network, type Plan, type Wallet } from "@lockstep/sdk";
import {
  type Abi,
  type Address,
  type Hex,
  type LocalAccount,
  createWalletClient,
  http,
  parseAbi,
  parseEther,
  publicActions,
} from "viem";
import { generatePrivateKey, nonceManager, privateKeyToAccount } from "viem/accounts";
import { type Handler, RpcError, fileText, serve, walletOf } from "../test/support.js";

assert.ok(process.env.LOCKSTEP_NETWORK, "set LOCKSTEP_NETWORK to the network.json of a devnet with a Substrate chain");
export const networkFile = resolve(process.env.LOCKSTEP_NETWORK);
const file = JSON.parse(readFileSync(networkFile, "utf8")) as Network & {
  accounts: Record<"alice" | "voter-1", { privateKey: Hex; account: string }>;
};

export const POLL = { poll: 500, timeout: 60_000 };
export const lockstep = new Lockstep(file, POLL);
export const [A, B] = lockstep.network.chains.filter((chain) => chain.proxy !== undefined) as [EvmConfig, EvmConfig];
export const run = promisify(execFile);

/** A Substrate account that has the native coin, and no asset. */
export const coinHolder = file.accounts["voter-1"].account;

const bank = privateKeyToAccount(file.accounts.alice.privateKey, { nonceManager });

export function clientOn({ chainId: id, name, rpc }: EvmConfig, account: LocalAccount = bank) {
  const chain = {
    id,
    name,
    nativeCurrency: { name: "coin", symbol: "coin", decimals: 18 },
    rpcUrls: { default: { http: rpc } },
  };
  return createWalletClient({ account, chain, transport: http(undefined, POLL), pollingInterval: POLL.poll }).extend(
    publicActions,
  );
}

export async function confirmed(chain: EvmConfig, sending: Promise<Hex>) {
  const receipt = await clientOn(chain).waitForTransactionReceipt({ hash: await sending });
  assert.equal(receipt.status, "success");
  return receipt;
}

export const stranger = () => privateKeyToAccount(generatePrivateKey());

/** A new key, with ten coins on each of these chains and no LOCK. */
export async function newcomer(...chains: EvmConfig[]) {
  const privateKey = generatePrivateKey();
  const account = privateKeyToAccount(privateKey);
  const fund = (chain: EvmConfig) => clientOn(chain).sendTransaction({ to: account.address, value: parseEther("10") });
  await Promise.all(chains.map((chain) => confirmed(chain, fund(chain))));
  return Object.assign(account, { privateKey });
}

export async function deploy(chain: EvmConfig, contract: string, args: unknown[]): Promise<Address> {
  const abi = JSON.parse(fileText(`contracts/artifacts/${contract}.abi.json`)) as Abi;
  const bytecode = `0x${fileText(`contracts/artifacts/${contract}.bin`).replace(/^0x/, "")}` as const;
  const { contractAddress } = await confirmed(chain, clientOn(chain).deployContract({ abi, bytecode, args }));
  assert.ok(contractAddress);
  return contractAddress;
}

/** A new token of six decimals, of which each holder has 1,000. */
export async function newToken(chain: EvmConfig, contract: "DevToken" | "DevPermitToken", ...holders: LocalAccount[]) {
  const address = await deploy(chain, contract, ["Test", "TEST", 6]);
  const abi = parseAbi(["function mint(address, uint256)"]);
  const mint = (to: Address) =>
    clientOn(chain).writeContract({ address, abi, functionName: "mint", args: [to, whole(1000)] });
  await Promise.all(holders.map((holder) => confirmed(chain, mint(holder.address))));
  return { chain: chain.index, token: address.toLowerCase() as Hex } satisfies Asset;
}

export const whole = (tokens: number) => BigInt(tokens) * 1_000_000n;

export async function held(address: string, asset: Asset): Promise<bigint | undefined> {
  const { items } = await lockstep.balances(address, undefined, [asset]);
  return items.find(({ token }) => token.chain === asset.chain && token.token === asset.token)?.wallet;
}

/** Sends a plan, and follows it to its outcome. */
export async function settle(planning: Promise<Plan>, wallet: Wallet, through = lockstep) {
  return through.follow(await through.send(await planning, wallet));
}

/** A browser's wallet, on one chain. */
export function injected(account: LocalAccount, chain: EvmConfig, own: Handler = () => undefined) {
  return walletOf(account, async (method, params) => {
    const answer = await own(method, params);
    if (answer !== undefined) return answer;
    if (method === "eth_chainId") return `0x${chain.chainId.toString(16)}`;
    return method === "eth_sendTransaction" ? sendRequest(account, chain, params) : undefined;
  });
}

export function sendRequest(account: LocalAccount, chain: EvmConfig, params: unknown[]): Promise<Hex> {
  const { to, data, value, gas, chainId } = params[0] as Record<"to" | "data" | "value" | "gas" | "chainId", Hex>;
  assert.equal(Number(chainId), chain.chainId);
  return clientOn(chain, account).sendTransaction({ to, data, value: BigInt(value), gas: BigInt(gas) });
}

export async function forward(chain: EvmConfig, method: string, params: unknown[]): Promise<unknown> {
  const body = JSON.stringify({ jsonrpc: "2.0", id: 1, method, params });
  const response = await fetch(chain.rpc[0] ?? "", {
    method: "POST",
    body,
    headers: { "content-type": "application/json" },
  });
  const { result, error } = (await response.json()) as { result: unknown; error?: RpcError };
  if (error) throw new RpcError(error.message, error.code, error.data);
  return result;
}

/** The network, with one chain's entry changed. */
export function withChain(chain: EvmConfig): Lockstep {
  const chains = lockstep.network.chains.map((other) => (other.index === chain.index ? chain : other));
  return new Lockstep({ ...lockstep.network, chains }, POLL);
}

/** The network, with a gate before one chain. What `own` does not answer goes through. */
export async function gated(t: TestContext, chain: EvmConfig, own: Handler): Promise<Lockstep> {
  const url = await serve(t, async (method, params) => (await own(method, params)) ?? forward(chain, method, params));
  return withChain({ ...chain, rpc: [url] });
}

/** Runs the command as the devnet's Bob. */
export function command(...args: string[]) {
  const keys = join(dirname(networkFile), "keys");
  const env = { ...process.env, LOCKSTEP_KEY: join(keys, "bob.json"), LOCKSTEP_PASSWORD_FILE: join(keys, "password") };
  return run(process.env.LOCKSTEP_BIN ?? "lockstep", args, { env });
}
