// The proxy pallet on a Substrate chain.

import { AccountId } from "@polkadot-api/substrate-bindings";
import { type Hex, toHex } from "viem";
import { formatSs58, parseSs58 } from "../address.js";
import type { SubstrateConfig } from "../network.js";
import { Endpoints, type Rpc } from "./endpoints.js";
import type { Delivery, Funds, NativeChain, Pace, Standing } from "./native.js";
import { type Metadata, Runtime, type Variant } from "./runtime.js";
import { Fault } from "./transport.js";

const [API, PALLET] = ["NativeProxyApi", "NativeProxy"];
/** The blocks over which the block time is averaged. */
const PACE_BLOCKS = 8;

interface Status {
  block: bigint;
  now: bigint;
  setup: { settings: { deployment: Hex; chain: number; freeze_delay: bigint; min_fee: bigint } };
  pin: { number: bigint };
  finalized_in: bigint;
  announcement: { usable_at: bigint | undefined };
  frozen: boolean;
}

type Timers = Record<"oldest_lock" | "noticed_at" | "keys_lapse_at", bigint | undefined>;

type ProxyEvent =
  | Variant<"Paid" | "Deferred", { token: Hex; to: string; amount: bigint }>
  | Variant<"Called", { target: string; success: boolean }>
  | Variant<"Finalized", { number: bigint }>
  | Variant<"Other">;

export class SubstrateChain implements NativeChain {
  readonly #endpoints: Endpoints;
  readonly #metadata: Metadata = new Map();
  #prefix: number | undefined;

  constructor(
    readonly config: SubstrateConfig,
    private readonly deployment: Hex,
    timeout: number,
  ) {
    this.#endpoints = new Endpoints(`chain ${config.name}`, config.rpc, timeout);
  }

  standing(): Promise<Standing> {
    return this.#read(async (rpc) => {
      const runtime = await this.#at(rpc, "best");
      const { now, setup, pin, announcement, frozen } = await this.#status(runtime);
      const timers = runtime.has(API, "timers") ? await runtime.call<Timers | undefined>(API, "timers") : undefined;
      return {
        version: timers ? 2 : 1,
        now: Number(now),
        batch: pin.number,
        minFee: setup.settings.min_fee,
        feeFloor: setup.settings.min_fee,
        freezeDelay: Number(setup.settings.freeze_delay),
        frozen,
        oldestLock: Number(timers?.oldest_lock ?? 0),
        noticedAt: Number(timers?.noticed_at ?? 0),
        keysUsableAt: Number(announcement.usable_at ?? 0),
        keysLapseAt: Number(timers?.keys_lapse_at ?? 0),
      };
    });
  }

  funds(token: Hex, of: Hex): Promise<Funds> {
    return this.#read(async (rpc) => {
      const runtime = await this.#at(rpc, "best");
      const funds = await runtime.call<Funds | undefined>(API, "funds", token, formatSs58(of, runtime.ss58Prefix));
      return { decimals: funds?.decimals, balance: funds?.balance, claimable: funds?.claimable ?? 0n };
    });
  }

  pace(): Promise<Pace> {
    return this.#read(async (rpc) => {
      const final = await this.#status(await this.#at(rpc, "final"));
      const best = await this.#status(await this.#at(rpc, "best"));
      // The genesis has no time.
      const earlier = await this.#statusIn(rpc, Math.max(1, Number(best.block) - PACE_BLOCKS));
      const blocks = Number(best.block - (earlier?.block ?? best.block));
      const block = earlier && blocks > 0 ? Number(best.now - earlier.now) / blocks : 0;
      return { block, finality: Number(best.now - final.now) };
    });
  }

  deliveries(batch: bigint): Promise<Delivery[] | undefined> {
    return this.#read(async (rpc) => {
      const status = await this.#status(await this.#at(rpc, "final"));
      this.#endpoints.sawHead(Number(status.block));
      if (status.pin.number < batch) return undefined;
      const block = await this.#blockOf(rpc, batch, Number(status.finalized_in));
      const parent = await this.#at(rpc, block - 1);
      const events = await parent.eventsOf<Variant<string, ProxyEvent>>(await hashOf(rpc, block));
      // A batch's `Finalized` comes after its payouts.
      let deliveries: Delivery[] = [];
      for (const { value: event } of events.filter(({ type }) => type === PALLET)) {
        if (event.type === "Finalized") {
          if (event.value.number === batch) return deliveries;
          deliveries = [];
        } else if (event.type === "Called") {
          deliveries.push({ kind: "call", to: accountOf(event.value.target), paid: event.value.success });
        } else if (event.type === "Paid" || event.type === "Deferred") {
          deliveries.push({ kind: "pay", ...event.value, to: accountOf(event.value.to), paid: event.type === "Paid" });
        }
      }
      throw new Fault(`it lacks the events of batch ${batch}`);
    });
  }

  async parse(text: string): Promise<Hex> {
    return parseSs58(text, this.config.name, await this.#ss58Prefix());
  }

  async format(address: Hex): Promise<string> {
    return formatSs58(address, await this.#ss58Prefix());
  }

  close(): void {
    this.#endpoints.close();
  }

  async #ss58Prefix(): Promise<number> {
    return (this.#prefix ??= await this.#read(async (rpc) => (await this.#at(rpc, "final")).ss58Prefix));
  }

  #read<T>(task: (rpc: Rpc) => Promise<T>): Promise<T> {
    return this.#endpoints.read(async (rpc) => {
      if ((await hashOf(rpc, 0)) !== this.config.genesis) throw new Fault("it serves another chain", "wrong-network");
      return task(rpc);
    });
  }

  async #at(rpc: Rpc, block: number | "best" | "final"): Promise<Runtime> {
    const hash = block === "final" ? await rpc<Hex>("chain_getFinalizedHead") : await hashOf(rpc, block);
    return Runtime.at(rpc, this.#metadata, hash);
  }

  async #status(runtime: Runtime): Promise<Status> {
    const status = await runtime.call<Status | undefined>(API, "status");
    if (status?.setup.settings.deployment !== this.deployment || status.setup.settings.chain !== this.config.index) {
      throw new Fault("its proxy is not the network file's", "wrong-network");
    }
    return status;
  }

  async #statusIn(rpc: Rpc, block: number): Promise<Status | undefined> {
    const runtime = await this.#at(rpc, block);
    return runtime.has(API, "status") ? runtime.call(API, "status") : undefined;
  }

  /** The first block by which the proxy had reached a batch. It gallops back, so a recent one needs no archive. */
  async #blockOf(rpc: Rpc, batch: bigint, reached: number): Promise<number> {
    for (let [before, stride] = [0, 1]; reached - before > 1; stride *= 2) {
      const probe = Math.max(reached - stride, Math.floor((before + reached) / 2));
      const status = await this.#statusIn(rpc, probe);
      if (status && status.pin.number >= batch) reached = Math.min(probe, Number(status.finalized_in));
      else before = probe;
    }
    return reached;
  }
}

const accountOf = (ss58: string): Hex => toHex(AccountId().enc(ss58));

async function hashOf(rpc: Rpc, block: number | "best"): Promise<Hex> {
  const hash = await rpc<Hex | null>("chain_getBlockHash", ...(block === "best" ? [] : [block]));
  if (hash === null) throw new Fault(`it lacks block ${block}`);
  return hash;
}
