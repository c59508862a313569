// The bundles of `primitives/vectors.json`.

import assert from "node:assert/strict";
import { type SignedBundle, bundleFrom } from "@lockstep/sdk";
import type { Hex } from "viem";
import type { Block } from "../src/bundle/poseidon.js";
import { fileText } from "./support.js";

export interface Vector {
  terms: Hex[];
  termsHash: Hex;
  digest: Hex;
  payloads: Hex[];
  signatures: Hex;
  scale: Hex;
}

export const vectors = JSON.parse(fileText("primitives/vectors.json")) as {
  deployment: Hex;
  alice: { seed: Hex; key: { u: Hex; v: Hex }; owner: Hex };
  bundles: Record<"call" | "offer" | "transfer", Vector>;
  format2: { bundles: Record<"takeFrom" | "offerFrom", Vector> };
};

export const bundleVectors = Object.entries({ ...vectors.bundles, ...vectors.format2.bundles });

export const blocksOf = ({ terms }: Vector): Block[] =>
  terms.flatMap((_, i) => (i % 4 === 0 ? [terms.slice(i, i + 4).map(BigInt) as unknown as Block] : []));

export function signedOf(vector: Vector): SignedBundle {
  const bundle = bundleFrom(blocksOf(vector), vector.payloads);
  assert.ok(bundle);
  return { bundle, signatures: vector.signatures === "0x" ? [] : [vector.signatures] };
}
