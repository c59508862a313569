// A Substrate chain's runtime at one block. Every layout comes from the chain's own metadata.

import { getDynamicBuilder, getLookupFn } from "@polkadot-api/metadata-builders";
import { Bytes, Option, decAnyMetadata, u32, unifyMetadata } from "@polkadot-api/substrate-bindings";
import { type Hex, toHex } from "viem";
import type { Rpc } from "./endpoints.js";
import { Fault } from "./transport.js";

/** The first version that describes runtime APIs. */
const METADATA_VERSION = 15;

interface Codecs {
  builder: ReturnType<typeof getDynamicBuilder>;
  calls: Set<string>;
}

/** How polkadot-api gives an enum. */
export interface Variant<Name extends string, Value = undefined> {
  type: Name;
  value: Value;
}

/** One chain's codecs, by the version of its runtime. */
export type Metadata = Map<number, Codecs>;

export class Runtime {
  private constructor(
    private readonly rpc: Rpc,
    private readonly block: Hex,
    private readonly codecs: Codecs,
  ) {}

  static async at(rpc: Rpc, known: Metadata, block: Hex): Promise<Runtime> {
    const { specVersion } = await rpc<{ specVersion: number }>("state_getRuntimeVersion", block);
    const codecs = known.get(specVersion) ?? (await fetchCodecs(rpc, block));
    known.set(specVersion, codecs);
    return new Runtime(rpc, block, codecs);
  }

  get ss58Prefix(): number {
    return this.codecs.builder.ss58Prefix ?? 42;
  }

  /** Whether the runtime API has this function, which one of version 1 may lack. */
  has(api: string, name: string): boolean {
    return this.codecs.calls.has(`${api}_${name}`);
  }

  encode(api: string, name: string, ...args: unknown[]): Hex {
    return toHex(this.codecs.builder.buildRuntimeCall(api, name).args.enc(args));
  }

  async call<T>(api: string, name: string, ...args: unknown[]): Promise<T> {
    const reply = await this.rpc<Hex>("state_call", `${api}_${name}`, this.encode(api, name, ...args), this.block);
    return this.codecs.builder.buildRuntimeCall(api, name).value.dec(reply) as T;
  }

  /** The events of a block that this runtime ran: so, of this block's child. */
  async eventsOf<T>(block: Hex): Promise<T[]> {
    const { keys, value } = this.codecs.builder.buildStorage("System", "Events");
    const stored = await this.rpc<Hex | null>("state_getStorage", keys.enc(), block);
    if (stored === null) throw new Fault("it lacks a block's events");
    return (value.dec(stored) as { event: T }[]).map(({ event }) => event);
  }
}

async function fetchCodecs(rpc: Rpc, block: Hex): Promise<Codecs> {
  const reply = await rpc<Hex>("state_call", "Metadata_metadata_at_version", toHex(u32.enc(METADATA_VERSION)), block);
  const opaque = Option(Bytes()).dec(reply);
  if (!opaque) throw new Fault(`it has no metadata of version ${METADATA_VERSION}`);
  const metadata = unifyMetadata(decAnyMetadata(opaque));
  const calls = metadata.apis.flatMap((api) => api.methods.map((method) => `${api.name}_${method.name}`));
  return { builder: getDynamicBuilder(getLookupFn(metadata)), calls: new Set(calls) };
}
