// The aggregator's runtime API, read at a final block.

import { type Hex, hexToBytes, slice } from "viem";
import type { Amount, Asset, Bundle, Price, SignedBundle, Step } from "../bundle/steps.js";
import { termsOf } from "../bundle/terms.js";
import { bytes } from "../bundle/words.js";
import type { Network } from "../network.js";
import type { Leaf, Offer } from "../types.js";
import { Endpoints } from "./endpoints.js";
import { type Metadata, Runtime, type Variant } from "./runtime.js";
import { Fault } from "./transport.js";

const API = "LockstepApi";
const PAGE = 256;

// These name the fields that we read. The metadata says how they are laid out.

export interface Overview {
  block: number;
  time: bigint;
  deployment: Hex;
  chains: {
    chain: number;
    state: {
      kind: Variant<"Evm", { chain_id: bigint; proxy: Hex }> | Variant<"Substrate", { genesis: Hex }>;
      admitted: bigint;
    };
  }[];
}

export interface Safeguards {
  format: number;
  chains: { chain: number; under_notice: boolean; retired_after: bigint | undefined }[];
}

export interface Traffic {
  manifests: [bigint, { chain: number; fee: bigint }[]][];
  chains: { chain: number; least_fee: bigint }[];
}

export interface Prices {
  least: bigint;
  alone: bigint;
  longest_wait: number;
}

export interface Failure {
  step: number;
  reason: Variant<string>;
}

export interface RawPayout {
  to: Hex;
  asset: Asset;
  amount: bigint;
  call: unknown;
}

export interface BundleStatus {
  simulated: bigint;
  verdict: Variant<"Applied", RawPayout[]> | Variant<"Refunded", Failure> | Variant<"Revoked">;
  batch: [bigint, { sealed: bigint; signed: bigint | undefined; proved: bigint | undefined }] | undefined;
}

export type Result<T> = { success: true; value: T } | { success: false; value: Failure };

export type BundleId = { chain: number; index: number } | { digest: Hex };

type RawLeaf = Omit<Leaf, "index" | "offer"> & { offer: { limit: bigint; price: Price; credit: number } };

export class Aggregator {
  readonly #endpoints: Endpoints;
  readonly #deployment: Hex;
  readonly #metadata: Metadata = new Map();

  constructor(network: Network, timeout: number) {
    this.#endpoints = new Endpoints("the aggregator", network.aggregator, timeout);
    this.#deployment = network.deployment;
  }

  /** Runs a task on one final block of one endpoint, which is shown to be of our deployment. */
  read<T>(task: (view: View) => T | Promise<T>): Promise<T> {
    return this.#endpoints.read(async (rpc) => {
      const runtime = await Runtime.at(rpc, this.#metadata, await rpc<Hex>("chain_getFinalizedHead"));
      const overview = runtime.has(API, "overview") ? await runtime.call<Overview>(API, "overview") : undefined;
      if (overview?.deployment !== this.#deployment) {
        this.#metadata.clear();
        throw new Fault("it is of another network than the network file", "wrong-network");
      }
      this.#endpoints.sawHead(overview.block);
      return task(new View(runtime, overview));
    });
  }

  close(): void {
    this.#endpoints.close();
  }
}

/** The aggregator at one block. What a runtime of version 1 does not tell is `undefined`. */
export class View {
  constructor(
    private readonly runtime: Runtime,
    readonly overview: Overview,
  ) {}

  get time(): number {
    return Number(this.overview.time);
  }

  /** How many of a chain's invocations it has run. */
  admitted(chain: number): number {
    return Number(this.overview.chains.find((view) => view.chain === chain)?.state.admitted ?? 0n);
  }

  safeguards(): Promise<Safeguards | undefined> {
    return this.#since2("safeguards");
  }

  traffic(): Promise<Traffic | undefined> {
    return this.#since2("traffic");
  }

  quote(bundle: Bundle): Promise<Result<Prices> | undefined> {
    return this.#since2("quote", wireBundle(bundle));
  }

  /** Signatures are checked if there are any. */
  dryRun(signed: SignedBundle): Promise<Result<RawPayout[]>> {
    return this.runtime.call(API, "dry_run", wireSigned(signed));
  }

  encode(signed: SignedBundle): Hex {
    return this.runtime.encode(API, "dry_run", wireSigned(signed));
  }

  status(id: BundleId): Promise<BundleStatus | undefined> {
    const named = "digest" in id ? variant("Signed", id.digest) : variant("Invoked", [id.chain, BigInt(id.index)]);
    return this.runtime.call(API, "status", named);
  }

  async leavesOf(owner: Hex): Promise<Leaf[]> {
    const leaves = await this.#pages<[number, RawLeaf]>("leaves_of", owner, ([index]) => index);
    return leaves.map(([index, leaf]) => ({
      ...leaf,
      index,
      offer: leaf.offer.price.per === 0n ? undefined : leaf.offer,
    }));
  }

  async offers(sells: Asset): Promise<Offer[]> {
    const views = await this.#pages<{ index: number; leaf: RawLeaf; wants: Asset }>("offers", sells, (x) => x.index);
    return views.map(({ index, leaf: { account, balance, offer }, wants }) => ({
      leaf: index,
      owner: account.owner,
      sells: account.asset,
      wants,
      price: offer.price,
      available: offer.limit < balance ? offer.limit : balance,
    }));
  }

  async #since2<T>(name: string, ...args: unknown[]): Promise<T | undefined> {
    return this.runtime.has(API, name) ? this.runtime.call<T>(API, name, ...args) : undefined;
  }

  async #pages<T>(name: string, key: unknown, indexOf: (item: T) => number): Promise<T[]> {
    const all = new Map<number, T>();
    for (let after: number | undefined; ;) {
      const page = await this.runtime.call<T[]>(API, name, key, after);
      for (const item of page) {
        after = indexOf(item);
        if (all.has(after)) throw new Fault("it repeats a page");
        all.set(after, item);
      }
      if (page.length < PAGE) return [...all.values()].sort((a, b) => indexOf(a) - indexOf(b));
    }
  }
}

const variant = (type: string, value?: unknown) => ({ type, value });

function wireBundle(bundle: Bundle) {
  // The codecs wrap a number that is too wide, and the terms refuse it.
  termsOf(bundle);
  return { expiry: BigInt(bundle.expiry), steps: bundle.steps.map(wireStep) };
}

function wireSigned({ bundle, signatures }: SignedBundle) {
  const wireSignature = (signature: Hex) => {
    bytes(signature, 128, "signature");
    const [u, v, c, s] = [0, 32, 64, 96].map((start) => slice(signature, start, start + 32));
    return { key: { u, v }, c, s };
  };
  return { bundle: wireBundle(bundle), signatures: signatures.map(wireSignature) };
}

function wireStep(step: Step) {
  const type = step.do.charAt(0).toUpperCase() + step.do.slice(1);
  const wireAmount = (amount: Amount) => (amount === "rest" ? variant("Rest") : variant("Exact", amount));
  switch (step.do) {
    case "put":
    case "pay":
      return variant(type, { ...step, amount: wireAmount(step.amount) });
    case "call": {
      const payload = { fallback: step.fallback, data: hexToBytes(step.data) };
      return variant(type, { ...step, amount: wireAmount(step.amount), payload });
    }
    case "trade":
      return variant(type, { ...step, min_output: step.minOutput });
    default:
      return variant(type, step);
  }
}
