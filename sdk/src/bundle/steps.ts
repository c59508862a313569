// Bundles as values. A word, an owner and an address of any chain are 32 bytes in lower-case hex.

import type { Hex } from "viem";

/** A token on one chain. `token` is 20 bytes in lower-case hex, and zero for the chain's coin. */
export interface Asset {
  chain: number;
  token: Hex;
}

/** The part of a leaf that never changes. The `exit` address can empty the leaf without the owner's key. */
export interface Account {
  owner: Hex;
  asset: Asset;
  exit: Hex;
}

/** An offer gives `give` units of what it sells for every `per` units of what it wants. */
export interface Price {
  give: bigint;
  per: bigint;
}

/** `credit` is the id of the account that takers pay into. */
export interface OfferTerms {
  limit: bigint;
  price: Price;
  credit: Hex;
}

/** `rest` is all that the hand holds. */
export type Amount = bigint | "rest";

/** `take` and `offer` are the forms of format 1, which name a leaf by number alone. */
export type Step =
  | { do: "receive"; sender: Hex; asset: Asset; amount: bigint }
  | { do: "take"; leaf: number; nonce: number; asset: Asset; amount: bigint }
  | { do: "takeFrom"; leaf: number; nonce: number; account: Account; amount: bigint }
  | { do: "put"; to: Account; amount: Amount }
  | { do: "trade"; leaf: number; asset: Asset; minOutput: bigint }
  | { do: "pay"; to: Hex; asset: Asset; amount: Amount }
  | { do: "call"; to: Hex; asset: Asset; amount: Amount; fallback: Hex; data: Hex }
  | { do: "offer"; leaf: number; nonce: number; asset: Asset; terms: OfferTerms | undefined }
  | { do: "offerFrom"; leaf: number; nonce: number; account: Account; terms: OfferTerms | undefined }
  | { do: "exit"; leaf: number; asset: Asset };

export interface Bundle {
  /** The last Unix time at which it may be applied, by the aggregator's clock. */
  expiry: number;
  steps: Step[];
}

export interface SignedBundle {
  bundle: Bundle;
  /** 128 bytes from each owner of a leaf that it takes from or offers. */
  signatures: Hex[];
}

/** The expiry of a bundle that never expires. */
export const NEVER = 2 ** 40 - 1;
/** The token that stands for a chain's coin. */
export const COIN: Hex = `0x${"00".repeat(20)}`;

export const coinOf = (chain: number): Asset => ({ chain, token: COIN });

export const sameHex = (a: Hex, b: Hex): boolean => a.toLowerCase() === b.toLowerCase();

export const sameAsset = (a: Asset, b: Asset): boolean => a.chain === b.chain && sameHex(a.token, b.token);

/** The asset that a step moves, buys or offers. */
export const assetOf = (step: Step): Asset =>
  step.do === "put" ? step.to.asset : "account" in step ? step.account.asset : step.asset;
