// What is read from a proxy on any kind of chain.

import type { Hex } from "viem";
import type { ChainConfig } from "../network.js";

/** A proxy at the latest block. A time that is not set is 0. */
export interface Standing {
  version: number;
  now: number;
  /** The last batch that it settled. */
  batch: bigint;
  minFee: bigint;
  feeFloor: bigint;
  freezeDelay: number;
  frozen: boolean;
  oldestLock: number;
  noticedAt: number;
  keysUsableAt: number;
  keysLapseAt: number;
}

export interface Funds {
  decimals: number | undefined;
  balance: bigint | undefined;
  claimable: bigint;
}

/** What a proxy did with one payout. `to` is 32 bytes. */
export type Delivery =
  { kind: "pay"; token: Hex; to: Hex; amount: bigint; paid: boolean } | { kind: "call"; to: Hex; paid: boolean };

/** A chain's pace as it is now, in seconds. */
export interface Pace {
  block: number;
  finality: number;
}

export interface NativeChain {
  readonly config: ChainConfig;
  standing(): Promise<Standing>;
  funds(token: Hex, of: Hex): Promise<Funds>;
  pace(): Promise<Pace>;
  /** What a batch that goes to this chain paid, once it is settled in a final block. */
  deliveries(batch: bigint): Promise<Delivery[] | undefined>;
  /** Reads an address as this chain writes it, into 32 bytes. */
  parse(text: string): Promise<Hex>;
  format(address: Hex): Promise<string>;
  close(): void;
}
