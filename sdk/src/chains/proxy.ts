// A Solidity proxy as one endpoint shows it: its views, its logs and its queue.

import {
  type Address,
  type ContractEventName,
  type ContractFunctionArgs,
  type ContractFunctionName,
  type ContractFunctionReturnType,
  type Hex,
  type RpcLog,
  encodeFunctionData,
  erc20Abi,
  getAbiItem,
  parseEventLogs,
  toEventSelector,
} from "viem";
import { widen } from "../address.js";
import { COIN, sameHex } from "../bundle/steps.js";
import { assetFrom, bundleFrom, hashTerms, openingOf } from "../bundle/terms.js";
import { hex32 } from "../bundle/words.js";
import { proxyAbi } from "../generated/abi.js";
import type { EvmConfig } from "../network.js";
import type { Invocation } from "../types.js";
import type { Rpc } from "./endpoints.js";
import type { Standing } from "./native.js";
import { EvmNode, type Head, Reverted } from "./node.js";
import { Fault } from "./transport.js";

/** The most windows of logs that one search reads. */
const MAX_WINDOWS = 256;

type ProxyAbi = typeof proxyAbi;
type ViewName = ContractFunctionName<ProxyAbi, "view" | "pure">;
type Viewed<Name extends ViewName> = ContractFunctionReturnType<ProxyAbi, "view" | "pure", Name>;
type EventName = ContractEventName<ProxyAbi>;

/** An invocation, and the hash of its steps after the receive. */
export interface Logged {
  invocation: Invocation;
  steps: Hex;
}

export const topicOf = (name: EventName): Hex => toEventSelector(getAbiItem({ abi: proxyAbi, name }));

export class Proxy {
  private constructor(
    readonly node: EvmNode,
    readonly config: EvmConfig,
    readonly latest: Head,
    readonly settings: Viewed<"config">,
  ) {}

  static async open(rpc: Rpc, config: EvmConfig, deployment: Hex): Promise<Proxy> {
    const node = new EvmNode(rpc);
    const [chainId, latest, settings] = await Promise.all([
      node.quantity("eth_chainId"),
      node.head("latest"),
      node.tryView(config.proxy, proxyAbi, "config"),
    ]);
    if (chainId !== BigInt(config.chainId)) {
      throw new Fault(`it serves chain id ${chainId}, not ${config.chainId}`, "wrong-network");
    }
    if (settings?.deployment !== BigInt(deployment) || settings.chain !== config.index) {
      throw new Fault("the network file's proxy is not this network's there", "wrong-network");
    }
    return new Proxy(node, config, latest, settings);
  }

  async view<Name extends ViewName>(
    name: Name,
    args?: ContractFunctionArgs<ProxyAbi, "view" | "pure", Name>,
  ): Promise<Viewed<Name>> {
    const value = await this.node.tryView(this.config.proxy, proxyAbi, name, args);
    if (value === undefined) throw new Fault(`its proxy does not answer ${name}`);
    return value;
  }

  /** Version 1 has no function that tells it, so there the call reverts. */
  async version(): Promise<number> {
    const data = encodeFunctionData({ abi: proxyAbi, functionName: "version" });
    const reply = await this.node.run("eth_call", { to: this.config.proxy, data }, "latest");
    return reply instanceof Reverted ? 1 : Number(BigInt(reply));
  }

  async standing(): Promise<Standing> {
    const [version, status, [, keyId, usableAt]] = await Promise.all([
      this.version(),
      this.view("status"),
      this.view("pendingKeys"),
    ]);
    const [timers, feeFloor] = version === 1 ? [] : await Promise.all([this.view("timers"), this.view("feeFloor")]);
    const [, oldestLock = 0, noticedAt = 0, keysLapseAt = 0] = timers?.map(Number) ?? [];
    return {
      version,
      now: this.latest.time,
      batch: status.number,
      minFee: this.settings.minFee,
      feeFloor: feeFloor ?? this.settings.minFee,
      freezeDelay: Number(this.settings.freezeDelay),
      frozen: status.frozen,
      oldestLock,
      noticedAt,
      keysUsableAt: BigInt(keyId) === 0n ? 0 : Number(usableAt),
      keysLapseAt,
    };
  }

  /** What an address holds, unless the token does not answer as one should. */
  held(token: Hex, owner: Address): Promise<bigint | undefined> {
    return token === COIN ? this.node.balance(owner) : this.node.tryView(token, erc20Abi, "balanceOf", [owner]);
  }

  /** The newest log with this number as its first field, from block `last` back to `first`. */
  async find(name: EventName | EventName[], key: bigint, last: number, first = 0): Promise<RpcLog | undefined> {
    for await (const log of this.#search([[name].flat().map(topicOf), hex32(key)], first, last)) return log;
    return undefined;
  }

  /** A sender's invocations from a block on, newest first. */
  async invokedBy(sender: Address, first: number): Promise<Logged[]> {
    const logs = [];
    for await (const log of this.#search([topicOf("Invoked"), null, widen(sender)], first, this.latest.number)) {
      logs.push(log);
    }
    return this.invocationsIn(logs);
  }

  invocationsIn(logs: RpcLog[]): Logged[] {
    const own = logs.filter(({ address }) => sameHex(address, this.config.proxy));
    return parseEventLogs({ abi: proxyAbi, eventName: "Invoked", logs: own }).map((log) => {
      const { index, sender, terms, payloads } = log.args;
      const [head = 0n, asset = 0n] = terms[0] ?? [];
      const invocation = {
        id: `${this.config.name}:${index}`,
        chain: this.config.index,
        index: Number(index),
        sender,
        transaction: log.transactionHash,
        block: Number(log.blockNumber),
        asset: assetFrom(asset),
        ...openingOf(head),
        steps: bundleFrom(terms, payloads)?.steps,
      };
      return { invocation, steps: hashTerms(terms.slice(1)) };
    });
  }

  async *#search(topics: (Hex | Hex[] | null)[], first: number, last: number): AsyncGenerator<RpcLog> {
    let windows = 0;
    for await (const { logs } of this.node.logsBack({ address: this.config.proxy, topics }, first, last)) {
      yield* logs;
      if (++windows === MAX_WINDOWS) throw new Fault("it serves too few blocks of logs at a time to look so far back");
    }
  }
}
