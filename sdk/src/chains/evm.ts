// The Solidity proxy on an EVM chain.

import { type Hex, erc20Abi, parseEventLogs } from "viem";
import { narrow, parseEvmAddress, widen } from "../address.js";
import { COIN } from "../bundle/steps.js";
import { hex32 } from "../bundle/words.js";
import { LockstepError } from "../errors.js";
import { proxyAbi } from "../generated/abi.js";
import type { EvmConfig } from "../network.js";
import { Endpoints } from "./endpoints.js";
import type { Delivery, Funds, NativeChain, Pace, Standing } from "./native.js";
import { Proxy } from "./proxy.js";
import { Fault } from "./transport.js";

/** The blocks over which the block time is averaged. */
const PACE_BLOCKS = 32;

export class EvmChain implements NativeChain {
  readonly #endpoints: Endpoints;

  constructor(
    readonly config: EvmConfig,
    private readonly deployment: Hex,
    timeout: number,
  ) {
    this.#endpoints = new Endpoints(`chain ${config.name}`, config.rpc, timeout);
  }

  /** Runs a task on one endpoint, which is shown in that same read to serve our chain and our proxy. */
  read<T>(task: (proxy: Proxy) => Promise<T>): Promise<T> {
    return this.#endpoints.read(async (rpc) => {
      const proxy = await Proxy.open(rpc, this.config, this.deployment);
      this.#endpoints.sawHead(proxy.latest.number);
      return task(proxy);
    });
  }

  standing(): Promise<Standing> {
    return this.read((proxy) => proxy.standing());
  }

  funds(token: Hex, of: Hex): Promise<Funds> {
    const owner = narrow(of);
    if (!owner) throw new LockstepError("bad-address", `Chain ${this.config.name} needs an EVM address.`);
    return this.read(async (proxy) => {
      const [decimals, balance, claimable] = await Promise.all([
        token === COIN ? undefined : proxy.node.tryView(token, erc20Abi, "decimals"),
        proxy.held(token, owner),
        proxy.view("claimable", [token, owner]),
      ]);
      return { decimals: decimals !== undefined && decimals < 256 ? decimals : undefined, balance, claimable };
    });
  }

  pace(): Promise<Pace> {
    return this.read(async ({ node, latest }) => {
      // The genesis may have any time.
      const first = Math.min(latest.number, Math.max(1, latest.number - PACE_BLOCKS));
      const [final, earlier] = await Promise.all([node.head("finalized"), node.head(first)]);
      return {
        block: (latest.time - earlier.time) / Math.max(1, latest.number - first),
        finality: Math.max(0, latest.time - final.time),
      };
    });
  }

  deliveries(batch: bigint): Promise<Delivery[] | undefined> {
    return this.read(async (proxy) => {
      // Finality is read first, and no state at that block: a node may have pruned it.
      const final = await proxy.node.head("finalized");
      const status = await proxy.view("status");
      if (status.number < batch) return undefined;
      const settled = await proxy.find("Finalized", batch, Number(status.finalizedIn));
      if (!settled) throw new Fault(`it lacks the log of batch ${batch}`);
      if (Number(settled.blockNumber) > final.number) return undefined;
      const filter = { address: this.config.proxy, blockHash: settled.blockHash };
      const events = parseEventLogs({ abi: proxyAbi, logs: await proxy.node.rpc("eth_getLogs", filter) });
      // A batch's `Finalized` comes before its payouts.
      const deliveries: Delivery[] = [];
      for (const event of events.filter(({ logIndex }) => logIndex > Number(settled.logIndex))) {
        if (event.eventName === "Finalized" || event.transactionHash !== settled.transactionHash) break;
        if (event.eventName === "Called") {
          deliveries.push({ kind: "call", to: widen(event.args.target), paid: event.args.success });
        } else if (event.eventName === "Paid" || event.eventName === "Deferred") {
          deliveries.push({ kind: "pay", ...event.args, to: widen(event.args.to), paid: event.eventName === "Paid" });
        }
      }
      return deliveries;
    });
  }

  parse(text: string): Promise<Hex> {
    return Promise.resolve(widen(parseEvmAddress(text)));
  }

  format(address: Hex): Promise<string> {
    return Promise.resolve(narrow(address) ?? hex32(BigInt(address)));
  }

  close(): void {
    this.#endpoints.close();
  }
}
