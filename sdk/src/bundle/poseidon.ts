// Poseidon over BLS12-381's scalar field: x^5, width 5, 8 full and 60 partial rounds.

import { grainGenConstants, poseidon } from "@noble/curves/abstract/poseidon.js";
import { jubjub } from "@noble/curves/misc.js";

/** The field of words, which is also the one that Jubjub is over. */
export const { Fp } = jubjub.Point;

/** What a hash is for. It fills the capacity element, so no hash can stand in for one of another kind. */
export const Domain = { owner: 2n, account: 3n, bundle: 5n, challenge: 6n } as const;

export type Block = readonly [bigint, bigint, bigint, bigint];

let permutation: ((state: bigint[]) => bigint[]) | undefined;

/** The constants come from the paper's Grain generator, on first use, so that loading the package costs nothing. */
function permute(state: bigint[]): bigint[] {
  const shape = { Fp, t: 5, roundsFull: 8, roundsPartial: 60, sboxPower: 5 };
  permutation ??= poseidon({ ...shape, ...grainGenConstants(shape) });
  return permutation(state);
}

/** Hashes whole blocks of four words, with no padding. */
export function hash(domain: bigint, ...blocks: Block[]): bigint {
  let state = [domain, 0n, 0n, 0n, 0n];
  for (const block of blocks) state = permute(state.map((element, i) => Fp.add(element, block[i - 1] ?? 0n)));
  return state[1] ?? 0n;
}
